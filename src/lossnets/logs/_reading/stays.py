"""From the chosen columns to the instants at which each row's stay starts and ends."""

from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from lossnets._numerics.arrays import Ints, Truths
from lossnets._validation.errors import InputError
from lossnets._validation.units import SECONDS
from lossnets.logs._log import DAY, HOUR, SECOND
from lossnets.logs._reading import dates
from lossnets.logs._reading.amounts import BARE, TWO_PARTS, Amounts, in_seconds
from lossnets.logs._reading.cells import unit_in, words_of
from lossnets.logs._reading.columns import Choice, Columns
from lossnets.logs._reading.options import Options
from lossnets.logs._reading.table import as_text
from lossnets.logs._reading.times import (
    NO_OFFSET,
    NO_TIME,
    TextTimes,
    Times,
    microseconds,
    numbered_times,
)

_LONGEST = 200 * 365 * 86_400  # seconds: a longer duration is a placeholder


class Stays(NamedTuple):
    """For every row, with `NO_TIME` where a time is blank or cannot be read."""

    start: Ints
    end: Ints
    wall: Ints
    no_start: Truths
    no_end: Truths


class StayReader:
    """Reads the chosen columns a part at a time, and notes what it guesses and doubts."""

    def __init__(
        self, columns: Columns, choice: Choice, options: Options, usually_point: bool
    ) -> None:
        self._columns, self._choice, self._options = columns, choice, options
        self._dates: dict[str, int] = {}
        self._counted: list[int] = []  # the columns whose times have no known origin
        self.readers: dict[int, Amounts | TextTimes] = {
            i: Amounts(options.decimal, usually_point)
            if i == choice.duration or columns.numeric[i]
            else TextTimes(self._dates)
            for i in [*choice.start, *choice.end, choice.duration]
            if i is not None
        }
        self.guessed, self.warnings = list[str](), list[str]()
        self.order: int | None = None
        self.unused = {
            "unit": options.unit,
            "decimal": options.decimal,
            "day_first": options.day_first,
        }

    def add(self, cells: dict[int, Any]) -> None:
        """Take the next rows."""
        for i, reader in self.readers.items():
            typed = getattr(cells[i], "dtype", np.dtype(object)).kind
            suits = typed == "M" if isinstance(reader, TextTimes) else typed != "M"
            reader.add(cells[i] if suits else as_text(cells[i]))

    def whole(self) -> Stays:
        """Every row's stay."""
        options, choice, days = self._options, self._choice, self._days()
        read = {i: self._times(i, days) for i in dict.fromkeys([*choice.start, *choice.end])}
        if self._counted and (dated := [i for i in read if i not in self._counted]):
            numbers, times = map(self._columns.listed, (self._counted, dated))
            raise InputError(
                f"{numbers} holds plain numbers, which cannot be set against the times in {times};"
                " check --start and --end, or give --duration"
            )
        first, *others = (self._joined(two, read) for two in (choice.start, choice.end) if two)
        read.clear()
        if first.undated.sum() > np.count_nonzero(first.wall != NO_TIME) / 2:
            cause = f"{self._columns.listed(choice.start or choice.end)} has no dates in most rows"
            advice = "; give --start twice, for a date column and a time column"
            raise InputError(cause + advice * (len(choice.start) == 1))
        first.wall[first.undated] = NO_TIME
        for last in others:
            self._place_after(first, last)
        self._refuse_mixed_offsets([first, *others])
        start, wall = _instants(first, options.zone, True), first.wall
        if choice.duration is None:
            (last,) = others
            end, no_end = _instants(last, options.zone, True), last.blank
            if options.zone and (early := end < start).any():  # in the hour that comes twice
                end[early] = _instants(Times._make(a[early] for a in last), options.zone, False)
        else:
            end, no_end = self._after(start, choice.duration)
            if not choice.start:  # it is the end that was read, and a stay comes before it
                stay = np.where(end == NO_TIME, 0, end - start)
                start, end, wall = (
                    start - stay,
                    np.where(end == NO_TIME, NO_TIME, start),
                    wall - stay,
                )
        for reader in self.readers.values():
            if isinstance(reader, Amounts):
                self.guessed += reader.guessed
                self.unused["decimal"] = None
        wall = wall if options.zone is None else on_wall(start, options.zone)
        return Stays(start, end, wall, first.blank, no_end)

    def _place_after(self, first: Times, last: Times) -> None:
        """Give each end that is only a time of day the date and offset that its start implies."""
        if (rows := last.undated & (last.wall != NO_TIME) & (first.wall != NO_TIME)).any():
            last.wall[rows] = first.wall[rows] + (last.wall[rows] - first.wall[rows]) % DAY
            rows &= last.offset == NO_OFFSET
            last.offset[rows] = first.offset[rows]
            self.guessed.append("an end with no date is within a day of its start")

    def _days(self) -> Ints:
        given = self._options.day_first
        self.order = None if given is None else dates.DAY_FIRST if given else dates.MONTH_FIRST
        days, first = dates.days_of(list(self._dates), self.order)
        if first is not None:
            self.unused["day_first"] = None
            self.order = {"day": dates.DAY_FIRST, "month": dates.MONTH_FIRST}.get(first)
            self.guessed += [f"dates have the {first} first"] * (given is None)
        return days

    def _times(self, column: int, days: Ints) -> Times:
        reader, name = self.readers[column], self._columns.names[column]
        two = self._choice.start if column in self._choice.start else self._choice.end
        paired = len(two) == 2 or self._columns.kinds[column] == "clock"
        if isinstance(reader, TextTimes):
            times = reader.whole(days, of_day=paired)
            if "utc" in words_of(name) and (bare := times.offset == NO_OFFSET).any():
                times.offset[bare] = 0
                self.guessed.append(f"{name!r} is in UTC")
            return times
        named = unit_in(name)
        unit = SECONDS[named] if named else self._options.unit
        times, meaning = numbered_times(reader, unit, paired)
        if meaning:
            self.guessed.append(f"{name!r} is in {meaning}")
        elif paired:
            raise InputError(
                f"column {name!r} holds numbers that are neither dates nor times of day"
            )
        else:
            self._unit(column)
            self._counted.append(column)
            self.guessed.append("times are counted from some start, which is shown as 1970-01-01")
        return times

    def _unit(self, column: int) -> float | None:
        """The seconds in a bare number of this column, if anything says."""
        name, given = self._columns.names[column], self._options.unit
        named, self.unused["unit"] = unit_in(name), None
        if named and given and SECONDS[named] != given:
            self.warnings.append(f"the name {name!r} suggests {named}s, but --unit says otherwise")
        if named and not given:
            self.guessed.append(f"{name!r} is in {named}s")
        if not (named or given):
            self.warnings.append(
                f"the numbers in {name!r} are taken as seconds; if not, give --unit"
            )
        return given or (SECONDS[named] if named else None)

    def _after(self, start: Ints, column: int) -> tuple[Ints, Truths]:
        reader = self.readers[column]
        assert isinstance(reader, Amounts)
        values, forms = reader.whole()
        name, unit = self._columns.names[column], None
        has_bare = ((forms == BARE) & (values > 0)).any()
        if has_bare or ((forms == TWO_PARTS).any() and (self._options.unit or unit_in(name))):
            unit = self._unit(column)
        seconds, blank = in_seconds(values, forms, unit, name)
        known = (np.abs(seconds) < _LONGEST) & (start != NO_TIME)
        seconds[~known] = 0
        return np.where(known, start + np.rint(seconds * SECOND).astype(np.int64), NO_TIME), blank

    def _joined(self, columns: list[int], read: dict[int, Times]) -> Times:
        """One column as it is, or the day of one with the time of day of the other."""
        if len(columns) == 1:
            return read[columns[0]]
        day, clock = (read[i] for i in columns)
        if day.undated.sum() > clock.undated.sum():
            day, clock = clock, day
        within = np.where(clock.undated, clock.wall, clock.wall % DAY)  # which may be 24:00
        known = (day.wall != NO_TIME) & (clock.wall != NO_TIME)
        if not clock.undated.any() and not within[known].any():
            raise InputError(f"{self._columns.listed(columns)} are not a date and a time of day")
        wall = np.where(known, day.wall // DAY * DAY + within, NO_TIME)
        # With the date alone missing, a time of day can still be placed after its start.
        undated = day.undated | (day.blank & clock.undated)
        wall[undated] = clock.wall[undated]
        return Times(wall, clock.offset.copy(), undated, clock.blank)

    def _refuse_mixed_offsets(self, columns: list[Times]) -> None:
        marked = [times.offset[times.wall != NO_TIME] != NO_OFFSET for times in columns]
        if (
            not self._options.zone
            and any(m.any() for m in marked)
            and not all(m.all() for m in marked)
        ):
            raise InputError(
                "some times have an offset from UTC and some have none; give --timezone for those"
            )


def _instants(times: Times, zone: ZoneInfo | None, summer: bool) -> Ints:
    """In UTC, as far as offsets or a zone tell. An hour that comes twice is the `summer` one."""
    known, marked = times.wall != NO_TIME, times.offset != NO_OFFSET
    if zone is None and not marked.any():
        return times.wall
    instants = times.wall - np.where(known & marked, times.offset, 0).astype(np.int64) * (
        60 * SECOND
    )
    if zone is not None and (rows := known & ~marked).any():
        local = pd.DatetimeIndex(times.wall[rows].view("datetime64[us]")).tz_localize(
            zone, ambiguous=np.full(rows.sum(), summer), nonexistent=pd.Timedelta(HOUR, "us")
        )
        instants[rows] = microseconds(local.tz_convert(None))
    return np.asarray(instants)


def on_wall(instants: Ints, zone: ZoneInfo) -> Ints:
    """By the clock in this zone."""
    utc = pd.DatetimeIndex(instants.view("datetime64[us]"), tz="UTC")
    return microseconds(utc.tz_convert(zone).tz_localize(None))
