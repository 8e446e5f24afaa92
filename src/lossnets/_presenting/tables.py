"""Tables, numbers and lists of names as people read them."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from itertools import compress
from typing import Any, NamedTuple

from rich.cells import cell_len

Interval = tuple[float, float]

_MOST_ROWS = 200  # of a printed table


class Table(NamedTuple):
    """Cells of text. The first column names the rows."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def with_column(self, position: int, heading: str, cells: Iterable[str]) -> "Table":
        """A copy with one more column."""
        lines = zip([self.header, *self.rows], [heading, *cells], strict=True)
        header, *rows = ([*line[:position], cell, *line[position:]] for line, cell in lines)
        return Table(header, rows)

    def shortened(self) -> list["Table | str"]:
        """The table, or if it is very long, its top and a line that says so."""
        if len(self.rows) <= _MOST_ROWS:
            return [self]
        shown = _MOST_ROWS // 5
        rest = f"... and {len(self.rows) - shown:,} more: --csv, --json and to_frame() have all."
        return [Table(self.header, self.rows[:shown]), rest]

    def text(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

        def line(cells: Sequence[str]) -> str:
            gaps = [" " * (w - cell_len(cell)) for cell, w in zip(cells, widths, strict=True)]
            rest = [gap + cell for gap, cell in zip(gaps[1:], cells[1:], strict=True)]
            return "  ".join([cells[0] + gaps[0], *rest])

        return "\n".join(map(line, lines))

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        return f"<table><thead>{line('th', self.header)}</thead><tbody>{body}</tbody></table>"


def number(value: float | None, interval: Interval | None = None, exact: int = 6) -> str:
    """`exact` significant digits if exact, and otherwise as many as the interval can bear."""
    if value is None:
        return "–"
    if interval is None:
        return f"{value:.{exact}g}"
    low, high = interval
    if low == high:
        return f"{value:.6g}"
    size = max(abs(low), abs(high))
    digits = 2 + math.floor(math.log10(size / (high - low)))
    style = f".{min(max(digits, 2), 8)}g"
    return f"{value:{style}} [{low:{style}}, {high:{style}}]"


def counted(count: int, thing: str) -> str:
    """Such as "1 row" and "1,200 rows"."""
    return f"{count:,} {thing}{'s' * (count != 1)}"


def few(names: Sequence[str]) -> str:
    """The first three names, and how many more there are."""
    return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")


def route_names(routes: Sequence[Any], which: Iterable[bool]) -> str:
    """The chosen routes, for a message."""
    names = [repr(route.name) for route in compress(routes, which)]
    return f"route{'s' * (len(names) > 1)} {few(names)}"
