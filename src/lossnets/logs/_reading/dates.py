"""Dates as people spell them. A log has few different ones, so each is read by itself."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache

import numpy as np
from dateutil import parser

from lossnets._numerics.arrays import Ints
from lossnets._validation.errors import InputError

NO_DAY = -(10**6)
DAY_FIRST, MONTH_FIRST, _YEAR_FIRST = range(3)

NO_REAL_DAYS = ("1899-12-30", "1899-12-31")  # which Access and Excel put before a time of day

_YEARS = range(1902, 2200)  # beyond which a date is a placeholder, as Excel's 1899 and 1900 are
_EPOCH = date(1970, 1, 1).toordinal()
_NUMERIC = re.compile(
    r"(?:[^\W\d]{2,10}\W+)?(\d{1,4})([-/. 年])\s*(\d\d?)(?:\2|月)\s*(\d{1,4})[.日]?"
)
_MONTHS = """
    jan january januar janvier janv enero ene gennaio gen januari janeiro janner
    feb february februar fevrier fevr fev febrero febbraio februari fevereiro
    mar march marz mrz mars marzo maart mrt marco
    apr april avril avr abril abr aprile
    may mai mayo maggio mag mei maio maj
    jun june juni juin junio giugno giu junho
    jul july juli juillet juil julio luglio lug julho
    aug august aout agosto ago augustus augusti
    sep sept september septembre septiembre settembre set setembro
    oct october oktober okt octobre octubre ottobre ott outubro out
    nov november novembre noviembre novembro
    dec december dezember dez decembre diciembre dic dicembre dezembro
"""


class _Words(parser.parserinfo):  # type: ignore[misc]
    MONTHS = [tuple(line.split()) for line in _MONTHS.strip().splitlines()]  # noqa: RUF012
    JUMP = [*parser.parserinfo.JUMP, "de"]  # noqa: RUF012


_PARSER = parser.parser(_Words())


@lru_cache(maxsize=1 << 16)
def readings(text: str) -> tuple[int, int, int]:
    """The days since 1970 if the day comes first, the month or the year. Most dates give one."""
    text = text.strip(" ,:;@[]_-'\t").removesuffix("T")
    if parts := re.fullmatch(r"(\d{4})()(\d\d)(\d\d)", text) or _NUMERIC.fullmatch(text):
        a, b, c = (int(parts[i]) for i in (1, 3, 4))
        if len(parts[1]) > 2:
            return (_day(a, b, c),) * 3
        if len(parts[4]) > 2:
            return _day(c, b, a), _day(c, a, b), NO_DAY
        last, first = (year + (2000 if year < 69 else 1900) for year in (c, a))
        return _day(last, b, a), _day(last, a, b), _day(first, b, c)
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    if any(_PARSER.info.month(word) for word in re.findall("[A-Za-z]+", plain)):
        try:  # dateutil fills in whatever is missing, which two different defaults show up
            one, other = (
                _PARSER.parse(plain, datetime(year, year % 9, year % 9)) for year in (2000, 2004)
            )
        except (ValueError, OverflowError):
            return (NO_DAY,) * 3
        if one == other:
            return (_day(one.year, one.month, one.day),) * 3
    return (NO_DAY,) * 3


def _day(year: int, month: int, day: int) -> int:
    try:
        return date(year, month, day).toordinal() - _EPOCH if year in _YEARS else NO_DAY
    except ValueError:
        return NO_DAY


def days_of(texts: Sequence[str], given: int | None) -> tuple[Ints, str | None]:
    """The day of each text, in the one order that suits them all; and that order, if it matters."""
    table = np.array([readings(text) for text in texts], np.int64).reshape(-1, 3)
    valid, names = table != NO_DAY, ("day", "month", "year")
    only = [valid[:, order] & ~valid[:, 1 - order] for order in (DAY_FIRST, MONTH_FIRST)]
    shown = [repr(texts[rows.argmax()].strip()) for rows in only if rows.any()]
    doubtful = table[:, DAY_FIRST] != table[:, MONTH_FIRST]
    if given is None and _year_comes_first(table):
        return table[:, _YEAR_FIRST], names[_YEAR_FIRST]
    if not doubtful.any():
        return table[:, DAY_FIRST], None
    if given is None and len(shown) != 1:
        example = texts[doubtful.argmax()].strip()
        cause = f"in a date such as {example!r}, the day or the month could come first"
        if shown:
            cause = f"the day comes first in {shown[0]}, but the month in {shown[1]}"
        raise InputError(f"{cause}; give --day-first or --month-first")
    order = int(only[MONTH_FIRST].any()) if given is None else given
    if shown and not only[order].any():
        raise InputError(f"--{names[order]}-first cannot be right: there is a date {shown[0]}")
    return table[:, order], names[order]


def _year_comes_first(table: Ints) -> bool:
    """Dates such as 24-03-15 also read with the day first, but then they jump by years."""
    dated = table[(table != NO_DAY).any(axis=1)]
    if not len(dated) or (dated[:, _YEAR_FIRST] == NO_DAY).any():
        return False
    spans = [np.ptp(days) if NO_DAY not in days else np.inf for days in dated.T]
    return bool(10 * spans[_YEAR_FIRST] < min(spans[:_YEAR_FIRST]))
