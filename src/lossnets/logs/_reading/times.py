"""Columns of dates and times, in any mixture of spellings, at millions of rows a second or so.

With every digit put to 0, a column has only a few *shapes*. A pattern finds the clock in each
shape, and its digits are then read from all the cells of that shape at once. What is left is the
date, which is kept as a code until the whole log has shown whether the day or the month is first.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets._validation.units import SECONDS
from lossnets.logs._log import DAY, SECOND
from lossnets.logs._reading.amounts import BLANK, Amounts, cleaned, is_blank
from lossnets.logs._reading.dates import NO_DAY, NO_REAL_DAYS

NO_TIME, NO_OFFSET = np.iinfo(np.int64).min, np.iinfo(np.int16).min
_EMPTY, _UNREADABLE, _UNDATED, _FROM_1970 = range(4)  # the codes that stand for no text of a date

_LONGEST = 64  # characters
_ZONES = {
    name: hours * 60
    for hours, names in {
        -10: "HST", -9: "AKST", -8: "PST AKDT", -7: "PDT MST", -6: "MDT CST", -5: "CDT EST",
        -4: "EDT", 0: "Z UTC GMT WET", 1: "BST WEST CET MEZ", 2: "CEST MESZ EET", 3: "EEST",
        9: "JST", 10: "AEST", 11: "AEDT", 12: "NZST", 13: "NZDT",
    }.items()
    for name in names.split()
}  # fmt: skip
_HALF = r"(?:\s*(?P<half>[AaPp])\.?\s?[Mm]\b\.?)"
_ZONE = (
    r"(?:\s*Uhr|\s*h\b)?\s*(?P<zone>(?!(?:JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC))[A-Z]{1,5}\b|Z|UTC|GMT)?"
    r"\s*(?:(?P<sign>[-+−])(?P<oh>00?):?(?P<om>00)?(?!0))?(?:\s*[(\[].*[)\]]|\s*(?:UTC|GMT))?"
)
_PART = r"(?:[.,](?P<part>0+))?"
_CLOCKS = [
    re.compile(pattern + _ZONE + tail)
    for pattern, tail in [
        (rf"(?<!0)(?P<h>00?):(?P<m>00?)(?::(?P<s>00?){_PART})?(?!0){_HALF}?", ""),
        (rf"(?:(?<=0[ T])|(?<=, )|^)(?P<h>00?)[.h](?P<m>00)(?:\.(?P<s>00){_PART})?{_HALF}?", "$"),
        (rf"(?:(?<=0[T_ ])|(?<=^0{{8}}))(?P<h>00)(?P<m>00)(?:(?P<s>00){_PART})?", "$"),
        (rf"(?<!0)(?P<h>00?){_HALF}", ""),
    ]
]
_MIX = np.random.default_rng(0).integers(1, 2**63, _LONGEST, dtype=np.uint64) | np.uint64(1)


class Times(NamedTuple):
    """Microseconds since 1970 by the clock on the wall, or `NO_TIME`; and minutes ahead of UTC."""

    wall: Ints
    offset: Any
    undated: Truths  # a time of day alone
    blank: Truths


def clock_in(shape: str) -> re.Match[str] | None:
    """Where the time of day is in a cell whose digits are all 0."""
    if "年" in shape or re.search(r"(?<![0:])0{4}(?!0)|0([-/.])\s?0+\1|[^\W\d]{3}|0{8}", shape):
        patterns = _CLOCKS
    else:  # with no date beside it, 14.30 is a number
        patterns = [_CLOCKS[0], _CLOCKS[3]]
    for pattern in patterns:
        match = pattern.search(shape)
        # What looks like 14.30 or 1430 at the end may be a part of the date.
        if match and (pattern in (_CLOCKS[0], _CLOCKS[3]) or _holds_a_date(shape[: match.start()])):
            return match
    return None


def _holds_a_date(shape: str) -> bool:
    return (
        "0" * 8 in shape or len(re.findall("0+", shape)) + bool(re.search(r"[^\W\d]{3}", shape)) > 2
    )


def _alike(characters: Any) -> tuple[Ints, Ints]:
    """A code for each different row, and a row that has each code."""
    codes, distinct = pd.factorize(characters @ _MIX[: characters.shape[1]])
    examples = np.zeros(len(distinct), np.int64)
    examples[codes] = np.arange(len(codes))
    return codes, examples


def _text(characters: Any) -> str:
    return str(characters.tobytes().decode("utf-32-le", "replace").rstrip("\0"))


class TextTimes:
    """One column, read a part at a time. It shares the `dates` and their codes with the others."""

    def __init__(self, dates: dict[str, int]) -> None:
        self._dates = dates
        self._parts: list[tuple[Any, Ints, Any]] = []

    def add(self, cells: Any) -> None:
        """Take a list of text, or a Series of datetimes."""
        codes, clocks = np.zeros(len(cells), np.int32), np.zeros(len(cells), np.int64)
        offsets = np.full(len(cells), NO_OFFSET, np.int16)
        self._parts.append((codes, clocks, offsets))
        if isinstance(cells, pd.Series):
            codes[cells.notna()] = _FROM_1970
            clocks[:] = microseconds(cells.dt.tz_localize(None))
            if cells.dt.tz is not None:
                offsets[:] = (clocks - microseconds(cells.dt.tz_convert(None))) // (60 * SECOND)
            return
        if (width := max(max(map(len, cells)), 1)) > _LONGEST:
            cells, width = (
                [c if len(c) <= _LONGEST else cleaned(c)[:_LONGEST] for c in cells],
                _LONGEST,
            )
        characters = np.array(cells, f"<U{width}").view("<u4").reshape(-1, width)
        shapes = np.where(characters - ord("0") < 10, np.uint32(ord("0")), characters)
        kinds, examples = _alike(shapes)
        order = np.argsort(kinds, kind="stable")
        for example, rows in zip(
            examples, np.split(order, np.bincount(kinds).cumsum()), strict=False
        ):
            if not is_blank(shape := _text(shapes[example])):
                codes[rows], clocks[rows], offsets[rows] = self._read(
                    shape, characters[rows, : len(shape)]
                )

    def _read(self, shape: str, characters: Any) -> tuple[Any, Any, Any]:
        match = clock_in(shape)
        if match is None:
            return self._coded(characters), 0, NO_OFFSET
        found = match.groupdict()

        def number(name: str, digits: int = 2) -> Any:
            start, end = match.span(name) if found.get(name) else (0, 0)
            total = np.zeros(len(characters), np.int64)
            for column in range(start, min(end, start + digits)):
                total = 10 * total + (characters[:, column] - ord("0"))
            return total

        hours, minutes, seconds = number("h"), number("m"), number("s")
        valid = (minutes < 60) & (seconds <= 60) & (hours + (minutes + seconds > 0) <= 24)
        if found.get("half"):
            valid &= hours <= 12
            hours = hours % 12 + 12 * (found["half"] in "Pp")
        clocks = ((hours * 60 + minutes) * 60 + seconds) * SECOND
        clocks += number("part", 6) * 10 ** max(6 - len(found.get("part") or ""), 0)
        offsets = _ZONES.get(found["zone"], NO_OFFSET)
        if found["sign"]:
            offsets = (60 * number("oh") + number("om")) * (1 if found["sign"] == "+" else -1)
        codes: Any = _UNDATED
        if cleaned(shape[: match.start()] + shape[match.end() :]).strip("T"):
            characters[:, match.start() : match.end()] = ord(" ")
            codes = self._coded(characters)
        return np.where(valid, codes, _UNREADABLE), clocks, offsets

    def _coded(self, characters: Any) -> Ints:
        kinds, examples = _alike(characters)
        texts, dates = (cleaned(_text(characters[row])) for row in examples), self._dates
        return np.array([dates.setdefault(text, len(dates) + 4) for text in texts])[kinds]

    def whole(self, days: Ints, *, of_day: bool = False) -> Times:
        """Every time, given the day of each of the `dates`, and whether it may be one `of_day`."""
        codes, wall, offsets = map(np.concatenate, zip(*self._parts, strict=True))
        self._parts.clear()
        days = np.append([NO_DAY, NO_DAY, 0, 0], days)
        for text, code in self._dates.items():
            if of_day and text.strip("T") in NO_REAL_DAYS:
                codes[codes == code] = _UNDATED
        wall += (days * DAY)[codes]
        wall[(days == NO_DAY)[codes]] = NO_TIME
        return Times(wall, offsets, codes == _UNDATED, codes == _EMPTY)


def microseconds(moments: Any) -> Ints:
    """Since 1970, of a Series or an index with no time zone."""
    return np.asarray(moments, "datetime64[us]").view(np.int64)


_EPOCHS, _EPOCH_SECONDS = (
    ("second", "millisecond", "microsecond", "nanosecond"),
    (6e8, 5e9),
)  # 1989 to 2128
_FRACTIONS, _HHMM = "fractions of a day", "hours and minutes, such as 0930"
_EXCEL_1970, _EXCEL_DAYS = 25_569, (29_000, 73_000)  # from 1979 to 2099


def numbered_times(column: Amounts, unit: float | None, of_day: bool) -> tuple[Times, str | None]:
    """Times that are numbers, and what they count. With None, it is `unit` from some start."""
    values, forms = column.whole()
    known = values[np.isfinite(values)]
    low, typical, high = np.quantile(known, [0.01, 0.5, 0.99]) if len(known) else (0, 0, 0)
    seconds: Floats = values * (unit or 1)
    meaning = None
    if of_day and low >= 0 and high <= 1:
        seconds, meaning = np.round(values * 86_400), _FRACTIONS
    elif of_day and low >= 0 and high <= 2400 and not (known % 1).any() and high > 24:
        hours, minutes = np.divmod(values, 100)
        seconds, meaning = np.where(minutes < 60, 3600 * hours + 60 * minutes, np.nan), _HHMM
    elif unit in (None, 86_400) and _EXCEL_DAYS[0] < low and high < _EXCEL_DAYS[1]:
        seconds, meaning = np.round((values - _EXCEL_1970) * 86_400), "Excel's days"
    for name in _EPOCHS:
        if _EPOCH_SECONDS[0] < typical * SECONDS[name] < _EPOCH_SECONDS[1] and low > typical / 2:
            seconds, meaning = values * SECONDS[name], f"{name}s since 1970"
    valid = np.abs(seconds) < 7e9
    wall = np.where(valid, np.rint(np.where(valid, seconds, 0) * SECOND), NO_TIME).astype(np.int64)
    offset = 0 if meaning and "1970" in meaning else NO_OFFSET
    undated = np.full(len(wall), meaning in (_FRACTIONS, _HHMM))
    return Times(wall, np.full(len(wall), offset, np.int16), undated, forms == BLANK), meaning
