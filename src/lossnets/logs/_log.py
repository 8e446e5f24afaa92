"""A log as arrays: when each customer came and went, and the hours that it covers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from lossnets._numerics.arrays import Ints

SECOND = 10**6  # times are whole microseconds, so that an end and a start can be the same instant
HOUR, DAY, WEEK = 3600 * SECOND, 86_400 * SECOND, 604_800 * SECOND
HOURS_A_WEEK = 168
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_FIRST_MONDAY = 4 * 24  # in hours since 1970
# Empty hours are a gap if other weeks make that a chance of exp(-20), or would bring so many.
_SURPRISE, _MISSING = 20, 300
_STRAYS = 0.01  # of the rows, at most, may lie too far from the rest to count towards the period


@dataclass(frozen=True)
class Account:
    """What became of a table's rows, by reason, and what its reader should know."""

    skipped: dict[str, int]
    unselected: dict[str, int]
    guessed: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Log:
    """Stays in order of their starts. `wall` is each start by the local clock."""

    start: Ints
    end: Ints
    wall: Ints
    group: Any  # a number for each row, or None
    groups: tuple[str, ...]
    account: Account

    def __len__(self) -> int:
        return len(self.start)

    def only(self, rows: Any) -> Self:
        """Some of the rows, as a log with no groups."""
        return replace(
            self,
            start=self.start[rows],
            end=self.end[rows],
            wall=self.wall[rows],
            group=None,
            groups=(),
        )

    def rows_by_group(self) -> dict[str, Ints]:
        """The rows of each group."""
        if self.group is None:
            return {}
        order, ends = np.argsort(self.group, kind="stable"), np.bincount(self.group).cumsum()
        return dict(zip(self.groups, np.split(order, ends[:-1]), strict=True))

    @cached_property
    def bulk(self) -> slice:
        """The rows, but for a few at either end that are further from the rest than those last."""
        few = int(_STRAYS * len(self))
        length = max(self.start[-1 - few] - self.start[few], WEEK)
        early = np.flatnonzero(np.diff(self.start[: few + 1]) > length)
        late = np.flatnonzero(np.diff(self.start[len(self) - 1 - few :]) > length)
        return slice(
            early[-1] + 1 if len(early) else 0,
            len(self) - few + late[0] if len(late) else len(self),
        )

    @cached_property
    def hours(self) -> range:
        """The hours since 1970 that the bulk covers, by the local clock.

        A log of two days or more is taken to cover its first and its last day whole, unless it
        misses hours in which others have arrivals.
        """
        hours = self.wall[self.bulk] // HOUR
        first, last = int(hours.min()), int(hours.max())
        if last - first >= 48:
            usual = np.bincount(hours % 24, minlength=24) * 24 / (last - first)
            first -= first % 24 * bool(usual[: first % 24].sum() < 10)
            last += (23 - last % 24) * bool(usual[last % 24 + 1 :].sum() < 10)
        return range(first, last + 1)

    @cached_property
    def gaps(self) -> list[range]:
        """Runs of hours with no arrival, in which the week's pattern would have many."""
        hours = self.hours
        counts = np.bincount((self.wall[self.bulk] // HOUR - hours.start), minlength=len(hours))
        slots = hour_of_week(np.arange(hours.start, hours.stop))
        slots, open_ = slots % (HOURS_A_WEEK if len(hours) >= 2 * HOURS_A_WEEK else 24), counts > 0
        turns = np.bincount(slots) + 1
        chance = np.bincount(slots, open_) / turns
        # What a few events brought to an hour that is mostly closed hardly counts.
        usual = np.bincount(slots, counts) / turns * chance**4
        weights = np.maximum(-np.log1p(-chance) / _SURPRISE, usual / _MISSING)
        so_far = np.append(0, np.cumsum(weights[slots]))
        runs = np.flatnonzero(np.diff(open_, prepend=True, append=True)).reshape(-1, 2)
        runs = runs[so_far[runs[:, 1]] - so_far[runs[:, 0]] >= 1] + hours.start
        return [range(*run) for run in runs.tolist()]

    @cached_property
    def hours_logged(self) -> Ints:
        """How often the log covers each hour of the week, its gaps aside."""
        spans = [
            np.bincount(hour_of_week(np.arange(r.start, r.stop)), minlength=HOURS_A_WEEK)
            for r in [self.hours, *self.gaps]
        ]
        return np.asarray(spans[0] - sum(spans[1:]))

    @cached_property
    def weeks_cut_off(self) -> int:
        """An export often lacks the stays that were not over. This is how far back that tells."""
        long = float(np.quantile(self.end - self.start, 0.9))
        return round(long / WEEK) if self.end.max() - self.start[-1] < long / 4 else 0


def hour_of_week(hours: Any) -> Ints:
    """From 0 at the start of Monday, for hours since 1970."""
    return np.asarray((hours - _FIRST_MONDAY) % HOURS_A_WEEK)


def moment(time: int, unit: str = "m") -> str:
    """A time as people read it: to the minute, or with the unit "D", the date."""
    return str(np.datetime64(int(time), "us").astype(f"datetime64[{unit}]")).replace("T", " ")


def span(seconds: float) -> str:
    """A duration as people say it."""
    units = [("day", 86_400), ("hour", 3600), ("minute", 60)]
    unit, size = next(((u, s) for u, s in units if seconds >= 2 * s or seconds == s), ("second", 1))
    return f"{float(f'{seconds / size:.3g}'):,g} {unit}{'s' * (seconds != size)}"


def listed(counts: dict[str, int]) -> str:
    """Rows by reason, for a message."""
    return ", ".join(f"{count:,} {reason}" for reason, count in counts.items())
