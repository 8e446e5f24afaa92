"""How to read a log, as the user says it: checked, and in the reader's own terms."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, TypedDict
from zoneinfo import ZoneInfo, available_timezones

from lossnets._validation.errors import InputError, placed, unknown
from lossnets._validation.units import SECONDS, Measure, unit_of_time


class Reading(TypedDict, total=False):
    """The keywords that `size` and `fit` share. `size` describes them."""

    start: str | Sequence[str] | None
    end: str | Sequence[str] | None
    duration: str | None
    unit: str | None
    since: str | date | None
    until: str | date | None
    where: Mapping[str, Any] | None
    by: str | None
    day_first: bool | None
    timezone: str | None
    decimal: str | None
    sheet: str | Sequence[str] | None
    max_stay: Any


def seconds_of(name: str, value: Any) -> float:
    """A length of time: text with a unit, or a timedelta."""
    with placed(name):
        seconds = (
            value.total_seconds()
            if hasattr(value, "total_seconds")
            else Measure.read(value, rate=False)
        )
    if seconds is None or not 0 < seconds < 1e11:
        raise InputError(
            f"must be a time with its unit, such as '13 weeks', not {value!r:.60}", (name,)
        )
    return float(seconds)


def _listed(value: Any) -> list[str]:
    several = isinstance(value, Sequence | set) and not isinstance(value, str)
    return [str(item) for item in (value if several else [value]) if item is not None]


class Options:
    """`Reading`, checked before any row is read."""

    def __init__(self, given: Reading) -> None:
        for name in sorted(given.keys() - Reading.__annotations__.keys()):
            known = [*Reading.__annotations__, "max_loss", "ahead", "headroom", "seed"]
            raise InputError(unknown("option", name, (key for key in known if key != name)))
        self.start, self.end = _listed(given.get("start")), _listed(given.get("end"))
        self.duration, self.by = (
            next(iter(_listed(given.get(key))), None) for key in ("duration", "by")
        )
        if max(len(self.start), len(self.end)) > 2:
            raise InputError("a start or an end is one column, or a date column and a time column")
        if len(_listed(given.get("by"))) > 1:
            raise InputError("takes one column", ("by",))
        if self.start and self.end and self.duration is not None:
            raise InputError("give an end or a duration, and not both")
        with placed("unit"):
            self.unit = None if given.get("unit") is None else SECONDS[unit_of_time(given["unit"])]
        where = given.get("where") or {}
        if not isinstance(where, Mapping):
            raise InputError("must be a mapping from columns to their values", ("where",))
        self.where = {str(column): _listed(values) for column, values in where.items()}
        self.since, self.until = given.get("since"), given.get("until")
        self.day_first, self.sheets = given.get("day_first"), _listed(given.get("sheet"))
        if self.day_first not in (None, True, False):
            raise InputError("must be True or False", ("day_first",))
        self.decimal = given.get("decimal")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"must be '.' or ',', not {self.decimal!r}", ("decimal",))
        stay = given.get("max_stay")
        self.max_stay = None if stay is None else seconds_of("max_stay", stay)
        self.zone = None
        if (zone := given.get("timezone")) is not None:
            try:
                self.zone = ZoneInfo(str(zone))
            except (KeyError, ValueError, OSError):
                alike = (
                    z
                    for z in sorted(available_timezones())
                    if z.lower().endswith(f"/{zone}".lower())
                )
                cause = f"must be a name such as {next(alike, 'Europe/London')!r}, not {zone!r}"
                raise InputError(cause, ("timezone",)) from None
