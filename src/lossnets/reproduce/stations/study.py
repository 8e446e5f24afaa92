"""A study: scenarios × starts × methods, with every answer judged on fresh random numbers."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import lossnets
from lossnets import StationNetwork, StoppingRule
from lossnets._installation import digest
from lossnets._numerics.arrays import Floats
from lossnets._validation.arguments import whole_number
from lossnets.reproduce import _tasks
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._model.layout import Layout
from lossnets.stations._papers import Iteration, Optimiser
from lossnets.stations._papers.oracle import Oracle
from lossnets.stations._papers.solving import rounded
from lossnets.stations._results import Step

Allocation = tuple[int, ...]

EXACT = 0  # as the number of visits by which to judge
NEAR = 0.01  # the papers' mark for "as good as"


class Scenario(NamedTuple):
    """A network, and the allocations from which every method starts."""

    name: str
    model: StationNetwork
    starts: tuple[Allocation, ...]


class Effort(NamedTuple):
    """How a method simulates each allocation that it tries. No `warm_up` means the library's."""

    rule: StoppingRule
    warm_up: float | None = None

    @classmethod
    def fixed(cls, horizon: float, warm_up: float | None = None) -> "Effort":
        """So many time units, in two replications."""
        half = horizon / 2
        return cls(StoppingRule(width=1e-12, batch=half, max_clock=half, replications=2), warm_up)

    def evaluator(self, model: StationNetwork) -> Evaluator:
        return Evaluator(Layout(model), "simulate", None, self.warm_up, self.rule, jobs=1)


def seed_of(*identity: object) -> int:
    """A seed that follows from what a task is, and so not from who runs it or when."""
    return int(digest(repr(identity)), 16)


def random_starts(count: int, stations: int, *identity: object) -> tuple[Allocation, ...]:
    """Allocations drawn uniformly from 1 to 100 a station. More of them extend the list."""
    rng = np.random.default_rng(seed_of("starts", *identity))
    size = (whole_number("starts", count, 1), stations)
    return tuple(map(tuple, rng.integers(1, 101, size).tolist()))


@cache
def _rehearse(method: str) -> None:
    """Load what a method needs, and both kernels, so that no run's CPU time is charged for it."""
    model = lossnets.example("single-station")
    iterations = 22 if method in ("surrogate", "bayesian") else 1  # past their opening designs
    lossnets.optimise(model, method=method, evaluator="simulate", horizon=20, iterations=iterations)
    lossnets.evaluate(model, [500], method="simulate", horizon=20)


class _Accounts(Oracle):
    """An oracle that notes the visits and CPU seconds spent on reaching each step.

    An iteration reaches an iterate before it simulates it, so the 2022 paper does not charge it
    for that. A sampling search knows a point only by simulating it.
    """

    def __init__(self, evaluator: Evaluator, seed: int, iterates: bool) -> None:
        super().__init__(evaluator, seed)
        self.spent: list[tuple[int, float]] = []
        self._iterates = iterates

    def step(self, servers: Floats) -> tuple[Step, Floats]:
        before = self.visits, self.seconds
        result = super().step(servers)
        self.spent.append(before if self._iterates else (self.visits, self.seconds))
        return result


def _trial(
    model: StationNetwork, start: Allocation, optimiser: Optimiser, effort: Effort, seed: int
) -> dict[str, Any]:
    _rehearse(optimiser.name)
    oracle = _Accounts(effort.evaluator(model), seed, isinstance(optimiser, Iteration))
    run = optimiser.run(oracle, oracle.projected(np.array(start, float)))
    servers, estimates, _ = zip(*run.path, strict=True)
    visits, seconds = zip(*oracle.spent, strict=True)
    return {
        "servers": servers,
        "estimate": estimates,
        "visits": visits,
        "seconds": seconds,
        "evaluations": oracle.evaluations,
    }


def _judgement(
    model: StationNetwork, servers: Allocation, judge: float | Effort, seed: int
) -> tuple[float, float]:
    """The value, and the half-width of its interval."""
    if judge == EXACT:
        return lossnets.evaluate(model, servers, method="exact").value, 0.0
    size: dict[str, Any]
    if isinstance(judge, Effort):
        size = {"stopping_rule": judge.rule, "warm_up": judge.warm_up}
    else:
        layout = Layout(model)
        size = {"horizon": judge / layout.route_rates[layout.leg_route].sum()}
    result = lossnets.evaluate(model, servers, method="simulate", seed=seed, jobs=1, **size)
    return result.value, float(np.ptp(result.value_ci or 0)) / 2


class Study:
    """Run every method from every start of every scenario.

    Parameters
    ----------
    judge
        The separate simulation that values an allocation, as visits or an `Effort`; or `EXACT`.
    early
        Take as an iteration's answer its first iterate within 1% of its best, as the authors of
        the 2022 paper do in their scenario studies, and not its last.

    Attributes
    ----------
    steps
        A row for each step of each path: its servers, the method's own noisy estimate of their
        value, and the visits and CPU seconds spent on reaching it.
    runs
        A row for each run: the whole `servers` that it answers, their judged `value` and its
        `error`, and the effort spent until it first came within 1% of its best estimate.
    """

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        methods: Mapping[str, Optimiser],
        effort: Effort,
        *,
        seed: int,
        judge: float | Effort,
        early: bool = False,
    ) -> None:
        self.models = {scenario.name: scenario.model for scenario in scenarios}
        self._judge, self._seed = judge, seed
        trials = {
            (name, n, label): (model, start, optimiser, effort, seed_of(seed, name, n, label))
            for name, model, starts in scenarios
            for n, start in enumerate(starts)
            for label, optimiser in methods.items()
        }
        paths = _tasks.run(_trial, trials.values(), "optimising")
        self._paths = dict(zip(trials, paths, strict=True))
        rows = [
            _summary(path, isinstance(methods[key[2]], Iteration), early)
            for key, path in self._paths.items()
        ]
        keys = pd.DataFrame(list(trials), columns=["scenario", "start", "method"])
        self.runs = keys.join(pd.DataFrame(rows))
        self.runs[["value", "error"]] = self.judged(self.runs.scenario, self.runs.servers)

    @property
    def steps(self) -> pd.DataFrame:
        columns = ["servers", "estimate", "visits", "seconds"]
        rows = [
            (*key, n, *step)
            for key, path in self._paths.items()
            for n, step in enumerate(zip(*(path[column] for column in columns), strict=True))
        ]
        return pd.DataFrame(rows, columns=["scenario", "start", "method", "step", *columns])

    def judged(
        self, scenarios: Iterable[str], allocations: Iterable[Any], judge: float | None = None
    ) -> Any:
        """Two columns: the value of each allocation, once rounded, and its error."""
        tasks = [
            (self.models[name], whole(servers), judge or self._judge, seed_of(self._seed, name))
            for name, servers in zip(scenarios, allocations, strict=True)
        ]
        return np.array(_tasks.run(_judgement, tasks, "judging"))


def whole(servers: Any) -> Allocation:
    return tuple(int(count) for count in rounded(servers))


def _summary(path: dict[str, Any], iterates: bool, early: bool) -> dict[str, Any]:
    estimates = np.array(path["estimate"])
    best = estimates.max()
    near = int(np.argmax(estimates >= best - NEAR * abs(best)))
    answer = (near if early else -1) if iterates else int(estimates.argmax())
    return {
        "first": whole(path["servers"][0]),
        "last": whole(path["servers"][-1]),
        "servers": whole(path["servers"][answer]),
        "first_estimate": estimates[0],
        "estimate": estimates[answer],
        "steps": len(estimates) - 1,
        "evaluations": path["evaluations"],
        "visits": path["visits"][near],
        "all_visits": path["visits"][-1],
        "seconds": path["seconds"][near],
    }
