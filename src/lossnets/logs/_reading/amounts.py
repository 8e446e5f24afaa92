"""Columns of numbers and of durations, such as ``435``, ``1.523,5``, ``0:07:15`` and ``7 min``."""

import math
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from lossnets._numerics.arrays import Floats, Truths
from lossnets._validation.errors import InputError

# What a cell holds: a number in some unit, seconds, two parts such as 7:15, or nothing.
BARE, TIMED, TWO_PARTS, BLANK = range(4)
_BLANKS = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n", "<na>"}

_NUMBERS = {
    point: re.compile(
        rf"[-+]?([1-9]\d{{0,2}}([{other} '’]\d{{3}})+|\d*)([{point}]\d*)?(?<=[\d.,])([eE][-+]?\d+)?"
    )
    for point, other in [(".", ","), (",", ".")]
}
_CLOCK = re.compile(
    r"(-?)(?:(\d+)(?:[.:]|d? |d)(?=\d\d?:\d\d:))?(\d+):([0-5]?\d)(?::([0-5]?\d))?([.,]\d+)?"
)
_WORDED = re.compile(
    r"P(\d+D)?(T(\d+H)?(\d+M)?([\d.]+S)?)?|-?(\d+([.,]\d+)? ?[A-Za-z]+,? ?)+([\d:.+]{7,})?"
)
_SURE = 5  # different values with three digits after the mark, among whole ones, show thousands


def cleaned(cell: str) -> str:
    """Without the spaces, and the marks that keep a spreadsheet's hands off."""
    cell = " ".join(cell.replace("−", "-").replace("\u200b", "").replace("\ufeff", "").split())
    return cell[2:-1] if cell.startswith('="') else cell.removeprefix("'")


def is_blank(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cleaned(cell).lower() in _BLANKS


@lru_cache(maxsize=1 << 18)
def amount(cell: str, point: str) -> tuple[float, int]:
    """A cell's value, or NaN, and its form."""
    cell = cleaned(unicodedata.normalize("NFKC", cell))
    if cell.lower() in _BLANKS:
        return math.nan, BLANK
    if day := re.fullmatch(r"1900-01-(\d\d)(?: (.*))?", cell):  # as Excel shows 24 hours or more
        cell = f"{day[1]} {day[2] or '0:00:00'}"
    cell = re.sub(r"^(\d+) ?h ?(\d\d)$", r"\1:\2:00", cell)
    with suppress(ValueError, OverflowError):
        if _NUMBERS[point].fullmatch(cell):
            return float(re.sub(rf"[^-+\deE{point}]", "", cell).replace(",", ".")), BARE
        if clock := _CLOCK.fullmatch(cell):
            sign, days, first, second, third, part = clock.groups()
            value = (
                86_400.0 * int(days or 0) + 3600 * int(first) + 60 * int(second) + int(third or 0)
            )
            value += float((part or "0").replace(",", ".")) * (1 if third else 60)
            if third or not part:
                return (-value if sign else value), TIMED if third else TWO_PARTS
            return (-value if sign else value) / 60, TIMED  # only seconds have a fraction
        if _WORDED.fullmatch(cell):
            words = re.sub(r"(?<=\d),(?=\d)", ".", cell if cell[0] == "P" else cell.lower())
            words = re.sub(r"hrs", "h", re.sub(r"(?<![a-z])(min|sec)s", r"\1", words))
            return pd.Timedelta(
                re.sub(r"(?<![a-z])[dw]\b", lambda m: m[0].upper(), words)
            ).total_seconds(), TIMED
    return math.nan, BARE


class Amounts:
    """One column, read a part at a time.

    The first part that holds a point or a comma settles which is the decimal mark.
    """

    def __init__(self, point: str | None, usually_point: bool) -> None:
        self.point, self._usually_point = point, usually_point
        self.guessed: list[str] = []
        self._parts: list[tuple[Floats, Any]] = []

    def add(self, cells: Any) -> None:
        """Take a list of text, or a Series of numbers or of durations."""
        if isinstance(cells, pd.Series):
            timed = cells.dtype.kind == "m"
            values = (cells.dt.total_seconds() if timed else cells).to_numpy(float, na_value=np.nan)
            return self._keep(values, np.where(np.isnan(values), BLANK, TIMED if timed else BARE))
        if self.point is None and re.search("[.,]", "".join(cells)):
            self._settle({cleaned(cell) for cell in cells})
        if self.point != ",":
            with suppress(ValueError):
                values = np.array(cells, float)
                return self._keep(values, np.where(np.isnan(values), BLANK, BARE))
        codes, distinct = pd.factorize(np.array(cells, object))
        table = np.array([amount(cell, self.point or ".") for cell in distinct])
        return self._keep(table[codes, 0], table[codes, 1])

    def _keep(self, values: Floats, forms: Any) -> None:
        self._parts.append((values, forms.astype(np.int8)))

    def _settle(self, cells: set[str]) -> None:
        point, comma = ({c for c in cells if _NUMBERS[mark].fullmatch(c)} for mark in ".,")
        if len(point) != len(comma):
            self.point = "." if len(point) > len(comma) else ","
            return
        if not (marked := sorted(c for c in point if re.search("[.,]", c))):
            return
        mark, whole = "." if "." in marked[0] else ",", point.difference(marked)
        if mark == "." and (self._usually_point or not whole):
            self.point = "."
        elif len(marked) >= _SURE and whole and max(map(len, whole)) <= 3:
            self.point = "," if mark == "." else "."
            self.guessed.append(f"in {marked[0]}, the {mark!r} marks thousands (see --decimal)")
        else:
            cause = f"in {marked[0]}, the {mark!r} could mark decimals or thousands"
            raise InputError(f"{cause}; give --decimal . or --decimal ,")

    def whole(self) -> tuple[Floats, Any]:
        """Every value, and its form."""
        values, forms = map(np.concatenate, zip(*self._parts, strict=True))
        self._parts.clear()
        return values, forms


def in_seconds(values: Floats, forms: Any, unit: float | None, name: str) -> tuple[Floats, Truths]:
    """The durations, and which are blank. `unit` is the seconds in a bare number, if known."""
    if (two := forms == TWO_PARTS).any():
        if unit is None and (forms == TIMED).any() and values[two].max() < 60 * 3600:
            unit = 60 if np.nanmin(values[forms == TIMED]) >= 3600 else None  # hours only if needed
        if unit not in (1, 60, 3600):
            cause = f"in column {name!r}, a duration such as 7:15 could be hours or minutes"
            raise InputError(f"{cause}; give --unit h or --unit min")
        values[two] /= 1 if unit == 3600 else 60
    values[forms == BARE] *= unit or 1
    return values, forms == BLANK
