"""What evaluating and sizing a network of links return."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

from lossnets._presenting.results import Frame, NetworkResult, effort, frame
from lossnets._presenting.tables import Interval, Table, number
from lossnets._validation.arguments import one_of


class RouteResult(NamedTuple):
    """The share of a route's calls that are lost, the same before clipping, and its target."""

    loss: float
    loss_ci: Interval | None
    raw_loss: float
    max_loss: float | None


class LinkResult(NamedTuple):
    """The share of a link's units that are held on average, or None if it has none."""

    utilisation: float | None
    utilisation_ci: Interval | None


@dataclass(frozen=True, repr=False)
class Evaluation(NetworkResult):
    """The long-run losses of a network of links. Each ``_ci`` is a 95% interval, if random.

    Attributes
    ----------
    method
        The method that was used, never ``"auto"``.
    approximate
        Whether the numbers come from an approximation, whose error is not known.
    cost
        The cost of the capacities.
    converged, iterations
        Whether an iterative method settled, and its sweeps through the links.
    visits
        The simulated calls, lost or not, or the sweeps of importance sampling, warm-ups included.
    warnings
        Whatever calls for care in reading the numbers.
    """

    method: str
    approximate: bool
    capacities: dict[str, int]
    cost: float
    routes: dict[str, RouteResult]
    links: dict[str, LinkResult]
    converged: bool
    iterations: int
    visits: int
    warnings: tuple[str, ...]

    _TABLES: ClassVar = ("link", "route", "total")

    def to_frame(self, by: Literal["link", "route", "total"] = "route") -> Frame:
        """A row for each route, each link or the total. Intervals have two columns each."""
        if one_of("table", by, self._TABLES) == "link":
            sized = zip(self.links.items(), self.capacities.values(), strict=True)
            return frame({name: {"capacity": c, **r._asdict()} for (name, r), c in sized}, by)
        if by == "route":
            return frame({name: route._asdict() for name, route in self.routes.items()}, by)
        return frame({"all": {"cost": self.cost}}, by)

    def _key_figures(self) -> Iterator[tuple[str, str]]:
        """What a "what if" shows of each case, above the losses."""
        yield from ((f"utilisation of {name}", number(*link)) for name, link in self.links.items())

    def _headline(self) -> str:
        return f"Method: {self._qualified(self.method)}."

    def _qualified(self, method: str) -> str:
        spent = effort(self.visits, "sweeps" if method == "importance-sampling" else "calls")
        return f"{method}{', an approximation' * self.approximate}{spent}"

    def _body(self) -> list[str | Table]:
        links = [[name, str(self.capacities[name]), number(*r)] for name, r in self.links.items()]
        width = 2 + any(r.max_loss is not None for r in self.routes.values())
        routes = [
            [name, number(r.loss, r.loss_ci), number(r.max_loss)][:width]
            for name, r in self.routes.items()
        ]
        return [
            f"Cost: {self.cost:.10g}",
            *Table(["link", "capacity", "utilisation"], links).shortened(),
            *Table(["route", "loss", "max_loss"][:width], routes).shortened(),
        ]


@dataclass(frozen=True, repr=False)
class Optimisation(Evaluation):
    """The cheapest capacities found that meet every route's ``max_loss``.

    Attributes
    ----------
    method, evaluated_by
        The approximation that guided the search, and the method that gave these losses.
    meets_targets
        Whether a method that is no approximation puts every loss, or the top of its interval,
        within ``max_loss``.
    targets_status
        ``"met"`` if so. Otherwise ``"estimated, unchecked"`` if the losses are an
        approximation's, and ``"not shown"`` if the check did not pass them.
    optimal
        Whether every cheaper allocation has been ruled out. False means not known.
    converged, stopped
        Whether the search ran to its end, and why it ended.
    evaluations, visits, cpu_seconds
        The effort, the last check included.
    """

    evaluated_by: str
    meets_targets: bool
    optimal: bool
    stopped: str
    evaluations: int
    cpu_seconds: float = field(compare=False)
    targets_status: str = field(default="", kw_only=True)  # it follows from the others

    def __post_init__(self) -> None:
        checked = "met" if self.meets_targets else "not shown"
        vars(self)["targets_status"] = "estimated, unchecked" if self.approximate else checked

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()  # a result pickled by 0.1.0 has no status

    def to_frame(self, by: Literal["link", "route", "total"] = "link") -> Frame:
        """A row for each link, each route or the total. Intervals have two columns each."""
        return super().to_frame(by)

    def _key_figures(self) -> Iterator[tuple[str, str]]:
        yield "cost", f"{self.cost:.10g}"
        yield from ((f"capacity of {name}", str(units)) for name, units in self.capacities.items())

    def _headline(self) -> str:
        checked = self._qualified(self.evaluated_by)
        basis = f"Checked by: {checked}"
        if self.approximate:
            basis = f"The losses are unchecked, and only estimated by {checked}"
        return f"Method: {self.method}. Stopped: {self.stopped}. {basis}."
