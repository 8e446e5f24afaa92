"""What sizing from a log, and fitting a model to one, return."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from lossnets._presenting.results import Frame, Result, frame
from lossnets._presenting.style import as_percentage
from lossnets._presenting.tables import Interval, Table, counted, number
from lossnets._validation.arguments import one_of
from lossnets.logs._curve import fewest, loss_at
from lossnets.logs._log import WEEKDAYS, listed, span
from lossnets.stations._model.network import StationNetwork


class Check(NamedTuple):
    """A plan made on the log before `since`, and how it fared from then to `until`."""

    since: str
    until: str
    servers: int
    loss: float
    met: bool
    hindsight_servers: int  # what those weeks needed
    replay_servers: int  # the plan with no headroom
    replay_loss: float

    def _cells(self) -> list[str]:
        plan = [f"{self.servers:,}", as_percentage(self.loss), "met" if self.met else "missed"]
        plain = f"{self.replay_servers:,} lose {as_percentage(self.replay_loss)}"
        return [self.since, self.until, *plan, f"{self.hindsight_servers:,}", plain]


class Hour(NamedTuple):
    """An hour of the week: its mean arrivals, and the share of them lost, if any came."""

    arrivals: float | None
    loss: float | None


class Day(NamedTuple):
    """A day's arrivals, those of them lost, and the servers that would have met the target."""

    arrivals: int
    lost: int
    loss: float
    hindsight_servers: int


class Group(NamedTuple):
    """A group's loss on the shared `hindsight_servers`, and what it would need by itself."""

    arrivals: int
    shared_loss: float
    hindsight_servers: int
    servers: int


class Comparison(NamedTuple):
    """The share lost with so many servers, in the replay and in the model."""

    servers: int
    replay_loss: float
    model_loss: float
    model_loss_ci: Interval | None


@dataclass(frozen=True, repr=False)
class _FromLog(Result):
    arrivals: int
    skipped: int
    skipped_by_reason: dict[str, int]
    unselected: dict[str, int]
    first: str
    last: str
    guessed: tuple[str, ...]
    warnings: tuple[str, ...]
    max_loss: float

    def _headline(self) -> str:
        skipped = f" Left out: {self.skipped:,}." * bool(self.skipped)
        unselected = f" Not selected: {listed(self.unselected)}." * bool(self.unselected)
        return (
            f"Arrivals: {self.arrivals:,}, from {self.first} to {self.last}.{skipped}{unselected}"
        )

    def _guesses(self) -> list[str]:
        return [f"Guessed: {'; '.join(self.guessed)}."] * bool(self.guessed)


@dataclass(frozen=True, repr=False)
class Sizing(_FromLog):
    """A log's replay, and the servers to have from now on. Nothing in it is random.

    Attributes
    ----------
    arrivals, skipped, skipped_by_reason, unselected
        The rows that were used; those left out as faulty; and those that were not asked for.
    curve
        The share lost in the replay with 0, 1, 2, ... servers, until none is.
    hindsight_servers
        The fewest that would have met `max_loss` over the whole log.
    servers, headroom, ahead_weeks
        The recommendation for so many weeks, and its share above `hindsight_servers`.
    trend
        The share by which demand has lately grown in a week, or None if the log is too short.
    checks
        How the same rule fared when it planned on an early part of the log.
    week, days, groups
        The replay on `hindsight_servers`: by the hour from Monday's first, by date, and by group.
    """

    curve: tuple[float, ...]
    hindsight_servers: int
    servers: int
    headroom: float
    ahead_weeks: float
    trend: float | None
    checks: tuple[Check, ...]
    week: tuple[Hour, ...]
    days: dict[str, Day]
    groups: dict[str, Group]

    def to_frame(
        self, by: Literal["servers", "hour", "day", "check", "group", "total"] = "servers"
    ) -> Frame:
        """A row for each number of servers, hour of the week, day, check or group, or in all."""
        tables = self._rows()
        return frame(tables[one_of("table", by, tables)], by)

    def _rows(self) -> dict[str, dict[Any, dict[str, Any]]]:
        totals = (
            "arrivals",
            "skipped",
            "max_loss",
            "hindsight_servers",
            "servers",
            "headroom",
            "ahead_weeks",
        )
        return {
            "servers": {servers: {"loss": loss} for servers, loss in enumerate(self.curve)},
            "hour": {_hour_name(i): hour._asdict() for i, hour in enumerate(self.week)},
            "day": {date: day._asdict() for date, day in self.days.items()},
            "check": {i: check._asdict() for i, check in enumerate(self.checks, 1)},
            "group": {name: group._asdict() for name, group in self.groups.items()},
            "total": {"all": {key: getattr(self, key) for key in totals}},
        }

    def _frames(self) -> dict[str, Frame]:
        return {by: frame(rows, by) for by, rows in self._rows().items() if rows}

    def _body(self) -> Iterator[str | Table]:
        hindsight = counted(self.hindsight_servers, "server")
        yield from self._guesses()
        target, servers = as_percentage(self.max_loss), counted(self.servers, "server")
        yield f"In hindsight, {hindsight} would have lost at most {target}."
        trend = "" if self.trend is None else f" Demand's trend is {self.trend:+z.1%} a week."
        weeks = self.ahead_weeks
        ahead = f"{weeks:.3g} weeks" if weeks >= 2 else span(weeks * 604_800)
        yield f"For the next {ahead}: {servers}, a headroom of {self.headroom:.0%}.{trend}"
        if self.checks:
            yield Table(
                ["tried from", "until", "planned", "lost", "target", "needed", "with no headroom"],
                [check._cells() for check in self.checks],
            )
        yield self._curve_table()
        yield f"On {hindsight}, by the day of the week and on the worst days:"
        yield self._week_table()
        worst = sorted(self.days.items(), key=lambda item: -item[1].lost)[:5]
        if rows := [
            [date, f"{d.arrivals:,}", as_percentage(d.loss), f"{d.hindsight_servers:,}"]
            for date, d in worst
            if d.lost
        ]:
            yield Table(["worst days", "arrivals", "lost", "needed"], rows)
        if self.groups:
            yield from Table(
                [
                    "group",
                    "arrivals",
                    "lost if shared",
                    "alone, in hindsight",
                    "alone, from now on",
                ],
                [
                    [
                        name,
                        f"{g.arrivals:,}",
                        as_percentage(g.shared_loss),
                        f"{g.hindsight_servers:,}",
                        f"{g.servers:,}",
                    ]
                    for name, g in self.groups.items()
                ],
            ).shortened()

    def _curve_table(self) -> Table:
        marks = [fewest(self.curve, loss) for loss in (0.2, 0.05, 0.01, 0.001, 0)]
        shown = sorted({*marks, self.hindsight_servers, self.servers})
        return Table(
            ["servers", "lost in the replay"],
            [[f"{c:,}", as_percentage(loss_at(self.curve, c))] for c in shown],
        )

    def _week_table(self) -> Table:
        rows = []
        for d, name in enumerate(WEEKDAYS):
            hours = [(h.arrivals or 0, h.loss or 0) for h in self.week[24 * d : 24 * d + 24]]
            if arrivals := sum(count for count, _ in hours):
                busiest, worst = (max(range(24), key=lambda h: hours[h][i]) for i in (0, 1))
                lost = sum(count * loss for count, loss in hours) / arrivals
                peak = f"{as_percentage(hours[worst][1])} at {worst:02}:00" if lost else "–"
                rows.append(
                    [
                        name,
                        f"{arrivals:,.{int(arrivals < 100)}f}",
                        f"{busiest:02}:00",
                        as_percentage(lost),
                        peak,
                    ]
                )
        return Table(["day", "arrivals", "busiest hour", "lost", "worst hour"], rows)


def _hour_name(hour: int) -> str:
    return f"{WEEKDAYS[hour // 24]} {hour % 24:02}:00"


@dataclass(frozen=True, repr=False)
class Fit(_FromLog):
    """A model of a log, and how its losses compare with the replay's.

    Attributes
    ----------
    model, text
        The network, and its model file.
    comparison
        For a few numbers of ``servers``: the ``replay_loss``, and the simulated ``model_loss``.
    """

    comparison: tuple[Comparison, ...]
    text: str
    model: StationNetwork = field(compare=False)

    def to_frame(self) -> Frame:
        """The comparison, with a row for each number of servers."""
        rows = [(row.servers, row._asdict()) for row in self.comparison]
        return frame(rows, "servers").drop(columns="servers")

    def _body(self) -> Iterator[str | Table]:
        yield from self._guesses()
        yield Table(
            ["servers", "loss in the replay", "loss in the model"],
            [
                [f"{c.servers:,}", number(c.replay_loss, exact=3), number(*c[2:])]
                for c in self.comparison
            ],
        )
