"""What evaluating and optimising a network of stations return."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Literal, NamedTuple

from lossnets._presenting.results import Frame, NetworkResult, effort, frame
from lossnets._presenting.tables import Interval, Table, few, number
from lossnets._validation.arguments import one_of
from lossnets.stations._routes import RouteResult, steps_frame, steps_tables


class StationResult(NamedTuple):
    """The share of arrivals that a station blocks, and the share of its servers that are busy.

    Blocking is None if nobody comes to the station, and utilisation if it has no servers.
    """

    blocking: float | None
    blocking_ci: Interval | None
    utilisation: float | None
    utilisation_ci: Interval | None


class LegResult(NamedTuple):
    """The share that a station blocks of one route's customers who reach it, or None if none do."""

    station: str
    blocking: float | None
    blocking_ci: Interval | None


class Served(NamedTuple):
    """The share of a route's customers whom a station serves at a step, which is counted from 1."""

    step_number: int
    station: str
    share: float
    share_ci: Interval | None


@dataclass(frozen=True, repr=False)
class Evaluation(NetworkResult):
    """The long-run performance of one allocation. Each ``_ci`` is a 95% interval, or None if exact.

    Attributes
    ----------
    method
        The method that was used, never ``"auto"``.
    value
        Rewards less the cost of the servers, per unit of time.
    legs
        For each route, the ``station``, ``blocking`` and ``blocking_ci`` of each place where it
        tries for servers, in order. Stations that are used together are named as ``"a + b"``.
    served
        For the same places: the ``step_number``, the ``station``, and the ``share`` of the route's
        customers who are served there, with its ``share_ci``.
    time_unit
        The model's, if it has one.
    visits
        The simulated effort: arrivals at stations, blocked or not, warm-ups included.
    warnings
        Whatever calls for care in reading the numbers.
    """

    method: str
    servers: dict[str, float]
    value: float
    value_ci: Interval | None
    routes: dict[str, RouteResult]
    stations: dict[str, StationResult]
    legs: dict[str, tuple[LegResult, ...]] = field(default_factory=dict, kw_only=True)
    served: dict[str, tuple[Served, ...]] = field(default_factory=dict, kw_only=True)
    time_unit: str | None = field(default=None, kw_only=True)
    visits: int
    warnings: tuple[str, ...]

    _TABLES: ClassVar = ("station", "route", "total")

    def __setstate__(self, state: dict[str, Any]) -> None:
        tables = (key.name for key in fields(self) if key.default_factory is dict)
        vars(self).update({name: {} for name in tables} | state)  # an older release had fewer

    def to_frame(
        self, by: Literal["station", "route", "total", "served", "step"] = "station"
    ) -> Frame:
        """A row for each station, route, place where a route is served, or step of a cycle.

        ``"total"`` gives a single row. Intervals have two columns each.
        """
        if one_of("table", by, (*self._TABLES, "served", "step")) == "step":
            return steps_frame(self.routes)
        if by == "served":
            rows = [(name, row._asdict()) for name, own in self.served.items() for row in own]
            return frame(rows, "route")
        if by == "station":
            return frame({name: self._station(name) for name in self.stations}, by)
        if by == "route":
            return frame({name: self._route(name) for name in self.routes}, by)
        return frame({"all": self._totals()}, by)

    def _frames(self) -> dict[str, Frame]:
        more = {
            "served": self.to_frame("served").loc[[*self._choices]],
            "step": self.to_frame("step"),
        }
        return super()._frames() | {by: table for by, table in more.items() if len(table)}

    @property
    def _choices(self) -> dict[str, tuple[Served, ...]]:
        """Where customers are served, on the routes that have alternatives at some step."""
        return {name: own for name, own in self.served.items() if len(own) > own[-1].step_number}

    def _station(self, name: str) -> dict[str, Any]:
        return {"servers": self.servers[name], **self.stations[name]._asdict()}

    def _route(self, name: str) -> dict[str, Any]:
        return {"loss": self.routes[name].loss, "loss_ci": self.routes[name].loss_ci}

    def _totals(self) -> dict[str, Any]:
        return {"value": self.value, "value_ci": self.value_ci}

    def _key_figures(self) -> Iterator[tuple[str, str]]:
        """What a "what if" shows of each case, above the losses."""
        yield f"value per {self.time_unit or 'unit of time'}", number(self.value, self.value_ci)
        for name, station in self.stations.items():
            yield f"utilisation of {name}", number(*station[2:])

    def _headline(self) -> str:
        return f"Method: {self.method}{effort(self.visits, 'visits')}."

    def _summary(self) -> list[str]:
        return [
            f"Value per {self.time_unit or 'unit of time'}: {number(self.value, self.value_ci)}"
        ]

    def _tables(self) -> list[Table]:
        stations = [
            [name, f"{self.servers[name]:.10g}", number(*result[:2]), number(*result[2:])]
            for name, result in self.stations.items()
        ]
        return [
            Table(["station", "servers", "blocking", "utilisation"], stations),
            Table(["route", "loss"], [[name, number(*r)] for name, r in self.routes.items()]),
        ]

    def _body(self) -> list[str | Table]:
        tables = (part for table in self._tables() for part in table.shortened())
        rows = [
            [name, str(step), station, number(share, interval)]
            for name, own in self._choices.items()
            for step, station, share, interval in own
        ]
        served = Table(["route", "step", "served at", "share"], rows).shortened() if rows else []
        return [*self._summary(), *tables, *served, *steps_tables(self.routes, self.time_unit)]


class Target(NamedTuple):
    """A route's largest acceptable loss. It is `met` only if the whole interval is within it."""

    max_loss: float
    met: bool


class Change(NamedTuple):
    """What a change of servers adds to the value, and to the share of all customers lost.

    `misses` names the routes whose ``max_loss`` would then no longer be shown to be met.
    """

    value: float
    value_ci: Interval | None
    loss: float
    loss_ci: Interval | None
    misses: tuple[str, ...]


class Step(NamedTuple):
    """An allocation that a search tried, its estimated value, and the visits spent so far."""

    servers: tuple[float, ...]
    value: float
    visits: int


@dataclass(frozen=True, repr=False)
class Optimisation(Evaluation):
    """The allocation that a search ended on, evaluated afresh on unused random numbers.

    Attributes
    ----------
    method, evaluated_by
        The optimiser, and the method of the last evaluation.
    path
        The allocations on the way, from the start to the last before rounding.
    converged, stopped
        Whether the search settled, and why it ended. Settling does not prove optimality.
    evaluations, visits, cpu_seconds
        The effort, the last evaluation included. The planner tries many allocations on each
        simulated visit, and counts it once.
    targets
        For each route with a ``max_loss``. This and all that follow are the planner's alone.
    current_servers, current_misses, gain
        The model's own servers, the routes whose targets those miss, and the plan's value less
        theirs. They need ``servers`` at every station.
    one_more, one_fewer, changes_by
        By station, what one server would change, and the method that found it.
    margin_servers
        About how many servers are there only to keep simulated losses clear of their targets.
        It is None if that is unknown, because a target is too strict for the simulation to see.
    reserves
        By route and then by station, the number chosen for each ``reserve: auto``.
    """

    evaluated_by: str
    path: tuple[Step, ...]
    converged: bool
    stopped: str
    evaluations: int
    cpu_seconds: float = field(compare=False)
    targets: dict[str, Target] = field(default_factory=dict)
    current_servers: dict[str, float] | None = None
    current_misses: tuple[str, ...] = ()
    gain: float | None = None
    gain_ci: Interval | None = None
    one_more: dict[str, Change] = field(default_factory=dict)
    one_fewer: dict[str, Change] = field(default_factory=dict)
    changes_by: str | None = None
    margin_servers: int | None = 0
    reserves: dict[str, dict[str, int]] = field(default_factory=dict)

    def _frames(self) -> dict[str, Frame]:
        rows = [(route, {"station": at, "reserve": count}) for route, at, count in self._reserves]
        return super()._frames() | ({"reserve": frame(rows, "route")} if rows else {})

    @property
    def _reserves(self) -> list[tuple[str, str, int]]:
        return [(route, *entry) for route, own in self.reserves.items() for entry in own.items()]

    def _station(self, name: str) -> dict[str, Any]:
        row = super()._station(name)
        if self.current_servers:
            row["current_servers"] = self.current_servers[name]
        if self.changes_by:
            for label, changes in [("one_more", self.one_more), ("one_fewer", self.one_fewer)]:
                for key in ("value", "value_ci", "loss", "loss_ci"):
                    row[f"{label}_{key}"] = getattr(changes.get(name), key, None)
        return row

    def _route(self, name: str) -> dict[str, Any]:
        target = {key: getattr(self.targets.get(name), key, None) for key in Target._fields}
        return super()._route(name) | (target if self.targets else {})

    def _totals(self) -> dict[str, Any]:
        gain = {} if self.gain is None else {"gain": self.gain, "gain_ci": self.gain_ci}
        return super()._totals() | gain

    def _key_figures(self) -> Iterator[tuple[str, str]]:
        yield next(super()._key_figures())
        yield from ((f"servers at {name}", f"{n:.10g}") for name, n in self.servers.items())
        yield from ((f"reserve left by {route} at {at}", str(n)) for route, at, n in self._reserves)

    def _summary(self) -> list[str]:
        if self.gain is None:
            return super()._summary()
        missed = few(self.current_misses)
        misses = missed and f" (they miss the target of {missed})"
        gain = f"Gain over the current servers: {number(self.gain, self.gain_ci)}{misses}"
        return [*super()._summary(), gain]

    def _tables(self) -> list[Table]:
        stations, routes = super()._tables()
        if self.current_servers:
            stations = stations.with_column(
                1, "current", (f"{c:.10g}" for c in self.current_servers.values())
            )
        if self.targets:
            targets = [self.targets.get(name) for name in self.routes]
            routes = routes.with_column(2, "max_loss", (number(t and t.max_loss) for t in targets))
            verdicts = ("–" if t is None else "met" if t.met else "not shown" for t in targets)
            routes = routes.with_column(3, "target", verdicts)
        if not self.changes_by:
            return [stations, routes]
        kept = [[route, at, str(count)] for route, at, count in self._reserves]
        reserves = [Table(["route", "station", "reserve that it must leave"], kept)] if kept else []
        steps = [
            (f"{name} {sign}", changes[name])
            for name in self.stations
            for sign, changes in [("+1", self.one_more), ("-1", self.one_fewer)]
            if name in changes
        ]
        rough = " (approximate)" * (self.changes_by == "approximation")
        changes = Table(
            [f"one server{rough}", "change in value", "change in total loss"],
            [[label, number(*change[:2], 3), number(*change[2:4], 3)] for label, change in steps],
        )
        if self.targets:
            changes = changes.with_column(
                3, "targets at risk", (few(c.misses) or "–" for _, c in steps)
            )
        return [stations, *reserves, routes, changes]

    def _headline(self) -> str:
        return f"{super()._headline()} Stopped: {self.stopped}. Evaluated by: {self.evaluated_by}."
