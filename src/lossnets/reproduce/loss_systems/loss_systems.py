"""The networks and the methods of the 2022 paper's experiments. Model I is series routing, and
Model II overflow."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lossnets import MMPP, Coxian, Exponential, Route, Share, Station, StationNetwork, StoppingRule
from lossnets._arguments import whole_number
from lossnets._arrays import Floats
from lossnets.reproduce import published_table
from lossnets.reproduce.stations import tandem
from lossnets.reproduce.stations.study import Effort, Scenario, random_starts, seed_of
from lossnets.stations._layout import Layout
from lossnets.stations._methods import (
    Bayesian,
    Form,
    GradientMove,
    Iteration,
    JointMove,
    Optimiser,
    Surrogate,
)

MODELS = {"series": "Model I", "overflow": "Model II"}
AUTHORS_CODE = "authors' objective"

Draw = Callable[[np.random.Generator, str], StationNetwork]


class Settings(NamedTuple):
    """What the paper leaves to its code, for one experiment."""

    batch: float
    warm_up: float
    iterations: int
    evaluations: int
    most_servers: int = 100

    def effort(self, clock: float = 100) -> Effort:
        """The paper's stopping rule, whose `clock` stops at 100."""
        return Effort(StoppingRule(batch=self.batch, max_clock=clock), self.warm_up)

    def steps(self, shrink: float = 1) -> int:
        """The iterations, divided by `shrink`."""
        return max(1, round(self.iterations / shrink))

    def methods(self, *names: str, shrink: float = 1) -> dict[str, Optimiser]:
        """The named optimisers, with their budgets divided by `shrink`."""
        iterations = self.steps(shrink)
        box = max(1, round(self.evaluations / shrink)), self.most_servers
        known: dict[str, Optimiser] = {
            "functional-form": Iteration(JointMove(Form("weibull", 2)), iterations, 0),
            "stochastic-approximation": Iteration(GradientMove(), iterations, 0),
            "surrogate": Surrogate(*box),
            "bayesian": Bayesian(*box),
        }
        return {name: known[name] for name in names}


FOUR = ("functional-form", "stochastic-approximation", "surrogate", "bayesian")

TANDEM_1 = Settings(10, 20, 10, 25)
TANDEM_2 = Settings(10, 20, 10, 100)
CRISS_CROSS_1 = Settings(5, 10, 10, 300, 150)
CRISS_CROSS_2 = RING = {"series": Settings(10, 20, 20, 200), "overflow": Settings(10, 20, 10, 200)}
CANONICAL = dict.fromkeys(MODELS, Settings(10, 10, 30, 200))


def scenarios(draw: Draw, routing: str, count: int, starts: int, seed: int) -> list[Scenario]:
    """Random networks with random starts. More of either extend the lists."""
    rng = np.random.default_rng(seed_of(draw.__name__, routing, seed))
    models = [draw(rng, routing) for _ in range(whole_number("scenarios", count, 1))]
    return [
        Scenario(str(n), model, random_starts(starts, len(model.stations), seed, routing, n))
        for n, model in enumerate(models)
    ]


def random_tandems(
    routing: str, count: int, starts: int, seed: int, *, coded: bool = False
) -> tuple[list[Scenario], dict[str, tuple[tuple[int, ...], float]]]:
    """Tandem experiment 2's scenarios, and the exact optimum of each.

    The authors' code draws both models' costs alike, and keeps optima of 0 to 58 servers.
    """

    def draw(rng: np.random.Generator) -> StationNetwork:
        series = routing == "series"
        costs = rng.uniform(0.1, 0.3, 2) if series and not coded else rng.uniform(0, 0.4, 2)
        rewards = (0, rng.uniform(0, 5)) if series else tuple(rng.uniform(0, 3, 2))
        service = tuple(rng.uniform(0, 3, 2))
        return tandem.network(routing, rng.uniform(0, 20), service, tuple(costs), rewards)

    least, most = (0, 58) if coded else (1, 60)
    kept = tandem.with_optimum_in(least, most, draw, count, seed_of(seed, routing))
    return [
        Scenario(name, model, random_starts(starts, 2, seed, routing, name))
        for name, (model, _, _) in kept.items()
    ], {name: (servers, value) for name, (_, servers, value) in kept.items()}


def _rewards(routing: str, per_leg: Any) -> list[float]:
    """Model I pays once, at the last station: the first of the rewards drawn."""
    return list(per_leg) if routing == "overflow" else [0.0] * (len(per_leg) - 1) + [per_leg[0]]


def _shared_source(
    routing: str, source: MMPP, costs: Any, service: Any, paths: Sequence[Any], rewards: Any
) -> StationNetwork:
    stations = [
        Station(name=s, cost=cost, service=Exponential(rate=rate))
        for s, (cost, rate) in enumerate(zip(costs, service, strict=True), start=1)
    ]
    share = Share(source="callers", share=1 / len(paths))
    routes = [
        Route(name=r, path=path, rewards=_rewards(routing, earned), arrivals=share)
        for r, (path, earned) in enumerate(zip(paths, rewards, strict=True), start=1)
    ]
    return StationNetwork(
        routing=routing, sources={"callers": source}, stations=stations, routes=routes
    )


CANONICAL_PATHS = (
    *[(1,), (1, 3), (1, 3, 5), (1, 4), (1, 4, 5), (1, 4, 6)],
    *[(2,), (2, 4), (2, 4, 6), (2, 3), (2, 3, 6), (2, 3, 5)],
)
_LINE = list(range(1, 11))
_RATES = [10, 20, 30]


def _cycling(rates: Any, switch_rate: float) -> MMPP:
    """The source of the authors' code, which takes its three rates in turn."""
    generator = switch_rate * (np.roll(np.eye(3), 1, axis=1) - np.eye(3))
    return MMPP(rates=list(rates), generator=generator.tolist())


def first_criss_cross(routing: str, *, coded: bool = False) -> StationNetwork:
    """Criss-cross experiment 1, from Tables 1 and 2. Table 2 lists rewards by station."""
    table = published_table("loss-systems-tables-1-2")
    rewards = [table.east_reward.tolist(), table.west_reward.tolist()[::-1]]
    if routing == "series":
        rewards = [[9.8628] * 10, [8.7339] * 10]
    source = _cycling(_RATES, 1) if coded else MMPP(rates=_RATES, switch_rate=1)
    costs, paths = table[f"{routing}_cost"], [_LINE, _LINE[::-1]]
    return _shared_source(routing, source, costs, [1.2] * 10, paths, rewards)


def _ten_stations(
    rng: np.random.Generator, routing: str, paths: Sequence[Any], source: MMPP | None = None
) -> StationNetwork:
    if source is None:
        source = MMPP(rates=rng.uniform(0, (20, 40, 60)).tolist(), switch_rate=rng.uniform(0, 2))
    costs, service = rng.uniform(0.1, 0.3, 10), rng.uniform(0, 2.4, 10)
    rewards = rng.uniform(0, 10, (len(paths), 10))
    return _shared_source(routing, source, costs, service, paths, rewards)


def criss_cross(rng: np.random.Generator, routing: str) -> StationNetwork:
    """A scenario of criss-cross experiment 2."""
    return _ten_stations(rng, routing, [_LINE, _LINE[::-1]])


def coded_criss_cross(rng: np.random.Generator, routing: str) -> StationNetwork:
    """The same as the authors' code draws it: one factor scales all three of the source's rates."""
    source = _cycling(rng.uniform(0, 2) * np.array(_RATES), rng.uniform(0, 2))
    return _ten_stations(rng, routing, [_LINE, _LINE[::-1]], source)


def ring(rng: np.random.Generator, routing: str) -> StationNetwork:
    """A scenario of the ring experiment: one source, split evenly among ten routes."""
    return _ten_stations(rng, routing, [_LINE[r:] + _LINE[:r] for r in range(10)])


def canonical(rng: np.random.Generator, routing: str, scale: str = "rate") -> StationNetwork:
    """A scenario of the canonical experiment, as the text has it: λ is each class's rate."""
    cvs = [*rng.choice([2, 3.75, 5], 2), *rng.choice([1.5, 3, 4.5], 2), 1.5, 1.5]
    stations = [
        Station(name=s, cost=rng.uniform(0.1, 0.3), service=Coxian(mean=rng.uniform(0, 0.2), cv=cv))
        for s, cv in enumerate(cvs, start=1)
    ]
    routes = [
        Route(
            name=r,
            path=path,
            rewards=_rewards(routing, rng.uniform(0, 50, len(path))),
            arrivals=Coxian(cv=rng.choice([0.75, 2, 3.25]), **{scale: rng.uniform(0, 0.2)}),
        )
        for r, path in enumerate(CANONICAL_PATHS, start=1)
    ]
    return StationNetwork(routing=routing, stations=stations, routes=routes)


def loaded_canonical(rng: np.random.Generator, routing: str) -> StationNetwork:
    """The same, with λ as each class's mean gap."""
    return canonical(rng, routing, "mean")


def loads(model: StationNetwork) -> Floats:
    """Each station's load if every customer of every route through it came."""
    layout = Layout(model)
    return layout.by_station(layout.route_rates[layout.leg_route]) * layout.service_means
