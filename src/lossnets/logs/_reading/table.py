"""A file's or a DataFrame's columns, a part at a time."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lossnets._validation.errors import InputError
from lossnets.logs._reading import files
from lossnets.logs._reading.columns import Columns
from lossnets.logs._reading.header import SAMPLE_ROWS, header_in

WHOLE, EMPTY, TOO_WIDE, CUT_SHORT = range(4)  # the shapes of a row

_PART = 1 << 15  # rows


class Part(NamedTuple):
    """The cells of the wanted columns, the shape of each row, and the share read so far."""

    cells: dict[int, Any]
    shapes: Any
    done: float


class FileTable:
    """The rows under a file's header. `first_row` is the number of the first, from 1."""

    def __init__(self, file: files.Rows, named: Sequence[str]) -> None:
        self._file, self.guessed = file, list(file.guessed)
        self.usually_point = file.separator in (",", None)
        top = list(islice(file.rows, SAMPLE_ROWS))
        header = header_in(top, named)
        self.first_row = 1 if header is None else header + 2
        self._top = top[self.first_row - 1 :]
        filled = [row for row in self._top if any(row)]
        if not filled:
            raise InputError("holds no rows")
        width = Counter(map(len, filled)).most_common(1)[0][0]
        names = [""] * width if header is None else top[header]
        if header is None:
            self.guessed.append("there is no header, so the columns are called 1, 2 and so on")
        elif any(map(any, top[:header])):
            self.guessed.append(f"the header is row {header + 1}")
        firsts = {row[0] for row in filled}
        if width == len(names) + 1 and len(firsts) == len(filled) and "".join(firsts).isdecimal():
            names = ["", *names] if any(row[-1] for row in filled) else names  # R's row numbers
        self.columns = Columns(names, filled)

    def parts(self, wanted: Sequence[int]) -> Iterator[Part]:
        """Every row in turn. One that has no cells to read gets empty ones."""
        rows, row_number = chain(self._top, self._file.rows), self.first_row
        width, needed, lines = len(self.columns.names), max(wanted) + 1, 0
        while part := list(islice(rows, _PART)):
            shapes = np.zeros(len(part), np.int8)
            lengths = np.fromiter(map(len, part), np.int64, len(part))
            for i in np.flatnonzero(lengths != width).tolist():
                if lengths[i] > width and "".join(part[i][width:]).strip():
                    shapes[i] = TOO_WIDE
                elif len(part) < _PART and i == len(part) - 1 and lengths[i] - 1 in wanted:
                    shapes[i] = CUT_SHORT * bool(
                        lengths[i] < width and (lengths[:i] >= width).all()
                    )
                part[i] += [""] * (needed - lengths[i])
            cells = {column: list(map(itemgetter(column), part)) for column in wanted}
            if not all(map(str.strip, cells[wanted[0]])):
                shapes[[not "".join(row).strip() for row in part]] = EMPTY
            row_number += len(part)
            if (more := getattr(self._file.rows, "line_num", 0) - row_number + 1) > lines:
                lines = more
                self._look_for_swallowed_rows(part, row_number - len(part))
            yield Part(cells, shapes, self._file.done())

    def _look_for_swallowed_rows(self, part: list[list[str]], first: int) -> None:
        """A cell may hold several lines. But after a stray quotation mark, those are whole rows."""
        for number, row in enumerate(part, first):
            for cell in row:
                many = cell.count(self._file.separator or ",") >= len(self.columns.names) - 1
                if many and re.search(r"[\r\n].*\d[-/.:]\d+[-/.:]\d|[\r\n].*\d{10}", cell):
                    raise InputError(
                        f"row {number} has a quotation mark that is not closed before the rows "
                        "after it; close or remove it"
                    )


class FrameTable:
    """A DataFrame, with its index as a column if that has a name or holds times."""

    first_row, usually_point = 1, True

    def __init__(self, frame: pd.DataFrame) -> None:
        if len(frame) > files.MAX_ROWS:
            raise files.too_long(f"{len(frame):,}")
        if not len(frame):
            raise InputError("holds no rows")
        if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
            frame = (
                frame.reset_index(allow_duplicates=True)
                if not set(frame.index.names) & set(frame)
                else frame
            )
        self._frame, self.guessed = frame, list[str]()
        top = [as_text(frame.iloc[:SAMPLE_ROWS, i]) for i in range(frame.shape[1])]
        self.columns = Columns(
            [str(name) for name in frame], [list(row) for row in zip(*top, strict=True)]
        )

    def parts(self, wanted: Sequence[int]) -> Iterator[Part]:
        """Numbers, times and durations stay as they are, and all else becomes text."""
        for start in range(0, len(self._frame), 8 * _PART):
            part = self._frame.iloc[start : start + 8 * _PART]
            series = {column: part.iloc[:, column] for column in wanted}
            cells = {c: s if s.dtype.kind in "iufmM" else as_text(s) for c, s in series.items()}
            yield Part(cells, np.zeros(len(part), np.int8), (start + len(part)) / len(self._frame))


def as_text(cells: Any) -> list[str]:
    """A Series as a file would hold it."""
    if not isinstance(cells, pd.Series):
        return cells
    return list(map(str, cells.astype(object).where(cells.notna(), "")))
