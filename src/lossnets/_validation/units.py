"""Numbers as people write them: the time ``120 min``, the rate ``180/h``, the share ``5%``."""

import re
from decimal import Decimal
from typing import Self

from lossnets._validation.errors import InputError, unknown

SECONDS = {
    "nanosecond": 1e-9,
    "microsecond": 1e-6,
    "millisecond": 0.001,
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": 86_400.0,
    "week": 7 * 86_400.0,
    "month": 365.25 / 12 * 86_400,
    "year": 365.25 * 86_400,
}
_SHORT = {
    "nanosecond": "ns",
    "microsecond": "us",
    "millisecond": "ms msec",
    "second": "s sec secs",
    "minute": "min mins mn",
    "hour": "h hr hrs",
    "day": "d",
    "week": "w wk wks",
    "month": "mo",
    "year": "y yr yrs",
}
UNITS = {
    word: unit for unit, short in _SHORT.items() for word in (unit, f"{unit}s", *short.split())
}

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
TIME = rf"^\s*({_NUMBER})\s*([A-Za-z]+)\s*$"
RATE = rf"^\s*({_NUMBER})\s*(?:/|per )\s*({_NUMBER})?\s*([A-Za-z]+)\s*$"
PERCENTAGE = rf"^\s*({_NUMBER})\s*%\s*$"


def unit_of_time(word: object) -> str:
    """The full name of a unit, from any of its spellings."""
    folded = str(word).strip().lower()
    if folded == "m":
        raise InputError("'m' could be minutes or months; write 'min' or 'month'")
    if folded not in UNITS:
        raise InputError(unknown("unit of time", word, SECONDS))
    return UNITS[folded]


class Measure(float):
    """A time in seconds, or a rate per second, that remembers how it was written."""

    text: str
    is_rate: bool
    _amount: float
    _seconds: float

    @classmethod
    def read(cls, value: object, *, rate: bool) -> Self | None:
        """The time or the rate that `value` spells, or None if it names no unit."""
        if not isinstance(value, str):
            return value if isinstance(value, cls) and value.is_rate == rate else None
        if re.match(TIME if rate else RATE, value):
            wanted, example = ("rate", "180/h") if rate else ("time", "120 min")
            raise InputError(f"must be a {wanted}, such as {example}, not {value!r:.60}")
        if not (parts := re.match(RATE if rate else TIME, value)):
            return None
        amount, seconds = float(parts[1]), SECONDS[unit_of_time(parts.groups()[-1])]
        if rate and (seconds := seconds * float(parts[2] or 1)) <= 0:
            raise InputError(f"{value!r:.60} is a rate over no time")
        measure = cls(amount / seconds if rate else amount * seconds)
        vars(measure).update(text=value.strip(), is_rate=rate, _amount=amount, _seconds=seconds)
        return measure

    def to(self, unit: str | None) -> float:
        """As a bare number, in a model's `time_unit`."""
        if unit is None:
            raise InputError(f"{self!r} has a unit, so the model needs a 'time_unit', such as hour")
        own, other = self._seconds, SECONDS[unit]
        return self._amount * (other / own) if self.is_rate else self._amount * own / other

    def __repr__(self) -> str:
        return repr(self.text)


def percentage(value: object) -> object:
    """``5%`` as 0.05, and anything else as it is."""
    if isinstance(value, str) and (parts := re.match(PERCENTAGE, value)):
        return float(Decimal(parts[1]).scaleb(-2))
    return value
