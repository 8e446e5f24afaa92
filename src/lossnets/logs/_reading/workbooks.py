"""The rows of a workbook's sheets."""

from collections.abc import Sequence
from typing import IO, Any

from python_calamine import CalamineError, CalamineWorkbook

from lossnets._presenting.tables import few
from lossnets._validation.errors import InputError, unknown
from lossnets.logs._reading.cells import folded, kind_of
from lossnets.logs._reading.header import SAMPLE_ROWS, header_in


def as_text(cell: object) -> str:
    """A cell as a text file would hold it."""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


class _Sheet:
    def __init__(self, book: CalamineWorkbook, name: str) -> None:
        self.name = name
        self.rows: list[list[Any]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        top = [[*map(as_text, row)] for row in self.rows[:SAMPLE_ROWS]]
        header = header_in(top, [])
        self.first = 0 if header is None else header + 1
        self.names = [] if header is None else [*map(folded, top[header])]
        self.has_times = any(kind_of(cell) in ("moment", "date") for row in top for cell in row)


def rows_of(file: IO[bytes], names: Sequence[str]) -> tuple[list[list[Any]], list[str]]:
    """The named sheets as one table, or else the one that is a log; and that guess."""
    try:
        book = CalamineWorkbook.from_filelike(file)
        for name in set(names) - set(book.sheet_names):
            raise InputError(unknown("sheet", name, book.sheet_names))
        first, *others = (_Sheet(book, name) for name in dict.fromkeys(names or book.sheet_names))
    except CalamineError as error:
        raise InputError(f"cannot be read as a workbook: {error}") from None
    if names or not others:
        for sheet in others:
            if sheet.names != first.names:
                raise InputError(f"sheets {first.name!r} and {sheet.name!r} have different columns")
        return first.rows + [row for sheet in others for row in sheet.rows[sheet.first :]], []
    best = max([first, *others], key=lambda sheet: (sheet.has_times, len(sheet.rows)))
    alike = [repr(s.name) for s in [first, *others] if s.has_times and s.names == best.names]
    if len(alike) > 1:
        raise InputError(f"sheets {few(alike)} are all logs; give --sheet for each one to use")
    return best.rows, [f"the log is the sheet {best.name!r}"]
