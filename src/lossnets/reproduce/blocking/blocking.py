"""The networks and the methods of the blocking paper's experiments."""

from collections.abc import Callable, Iterable

import numpy as np
import scipy

import lossnets
from lossnets import Coxian, Exponential, Route, Station, StationNetwork
from lossnets._arguments import whole_number
from lossnets._arrays import Floats
from lossnets.reproduce.stations import tandem
from lossnets.reproduce.stations.study import Allocation, Effort, Scenario, random_starts, seed_of
from lossnets.stations._evaluate import Evaluator
from lossnets.stations._layout import Layout
from lossnets.stations._methods import Form, Iteration, JointMove, StationMove
from lossnets.stations._methods._local import LocalStep

FORMS = ("ratio", "modified ratio", "Weibull", "modified Weibull")
CAP = 20  # iterations, in Tables 4 and 5
MOST = 100  # servers a station, at a start
TABLE_4_OPTIMUM = 20.4262
TABLE_5_BENCHMARK = 21.7773


def method(form: str, power: float, iterations: int = CAP, *, local: bool = False) -> Iteration:
    """Algorithm 2, or with a modified form Algorithm 3, stopping as in Table 4.

    With `local`, Algorithm 2's solver climbs from the last iterate alone.
    """
    curve = Form(form.split()[-1].lower(), power)
    joint = LocalStep(curve, floor=0) if local else JointMove(curve)
    move = StationMove(curve) if form.startswith("modified") else joint
    return Iteration(move, iterations, tolerance=1, norm=1)


def _with_assumption_2(model: StationNetwork) -> StationNetwork:
    stations = [station.model_copy(update={"min_servers": 1}) for station in model.stations]
    return model.model_copy(update={"stations": tuple(stations)})


def table_4_tandem(first: float, second: float) -> StationNetwork:
    """Appendix C.2's example, with these service rates."""
    return _with_assumption_2(tandem.network("series", 16, (first, second), (0.2, 0.3), (1, 1)))


def exact_optimum(first: float, second: float) -> float:
    """The optimal value of Table 4's tandem, with these service rates."""
    return tandem.optimum(table_4_tandem(first, second), 45)[1]


def calibrated(
    first: float | None = None, optimum: Callable[[float, float], float] = exact_optimum
) -> tuple[float, float]:
    """Service rates whose `optimum` is Table 4's: equal ones, unless the `first` is given."""

    def excess(rate: float) -> float:
        return optimum(first or rate, rate) - TABLE_4_OPTIMUM

    second = round(scipy.optimize.brentq(excess, 0.5, 2, xtol=1e-8), 6)
    return first or second, second


def random_tandems(scenarios: int, seed: int) -> tuple[list[Scenario], dict[str, float]]:
    """Figure 10's scenarios, and the optimal value of each."""

    def draw(rng: np.random.Generator) -> StationNetwork:
        costs = rng.uniform(0.1, 0.3), rng.uniform(0.1, 0.4)
        service, rewards = tuple(1 / rng.uniform(1 / 3, 1, 2)), tuple(rng.uniform(0, 2, 2))
        return tandem.network("series", rng.uniform(10, 20), service, costs, rewards)

    kept = tandem.with_optimum_in(2, 29, draw, scenarios, seed)
    return [
        Scenario(name, _with_assumption_2(model), random_starts(1, 2, seed, name))
        for name, (model, _, _) in kept.items()
    ], {name: value for name, (_, _, value) in kept.items()}


def two_classes(
    rates: Iterable[float] = (12, 20), cvs: Iterable[float] = (0.75, 1.25), service: float = 1
) -> StationNetwork:
    """Appendix C.3's station, by default with the parameters of Table 5."""
    station = Station(name="station", cost=0.3, min_servers=1, service=Exponential(mean=service))
    routes = [
        Route(
            name=f"class {r}", path=["station"], rewards=[reward], arrivals=Coxian(rate=rate, cv=cv)
        )
        for r, reward, rate, cv in zip((1, 2), (0.8, 1.2), rates, cvs, strict=True)
    ]
    return StationNetwork(routing="series", stations=[station], routes=routes)


def best_single_station(model: StationNetwork) -> lossnets.stations.Evaluation:
    """The exact optimum of one station, whose value rises with its servers and then falls."""
    best = lossnets.evaluate(model, [1], method="exact")
    for stride in (8, -1, 1):
        while (servers := best.servers["station"] + stride) > 0:
            result = lossnets.evaluate(model, [servers], method="exact")
            if result.value <= best.value:
                break
            best = result
    return best


def from_empty(
    model: StationNetwork, servers: float, horizon: float, runs: int, seed: int
) -> Floats:
    """The values that single runs estimate, if they start empty and discard nothing."""
    layout, allocation = Layout(model), np.array([servers], float)
    rule = Effort.fixed(2 * horizon).rule.model_copy(update={"replications": runs})
    estimate = Evaluator(layout, warm_up=0, stopping_rule=rule)(
        allocation, np.random.SeedSequence(seed)
    )
    assert estimate.sample is not None
    return np.array([layout.performance(allocation, row).value for row in estimate.sample.blocked])


def table_5_optima() -> dict[str, tuple[float, float]]:
    """The best servers and their value, under each reading of Table 5's model."""
    models = {
        "as printed": two_classes(),
        "cv read as its square": two_classes(cvs=np.sqrt([0.75, 1.25])),
        "Poisson arrivals": two_classes(cvs=(1, 1)),  # that Coxian is the exponential
    }
    best = {name: best_single_station(model) for name, model in models.items()}
    optima = {name: (found.servers["station"], found.value) for name, found in best.items()}
    near = optima["as printed"][0] + np.arange(-20, 21) / 10
    values = [lossnets.evaluate(models["as printed"], [c], method="exact").value for c in near]
    return optima | {"fractional servers": (near[np.argmax(values)], max(values))}


def unique_starts(count: int, seed: int) -> tuple[Allocation, ...]:
    """One station's starts: 1 to 100 servers, each once in a random order, and then again."""
    order = np.random.default_rng(seed_of("unique starts", seed)).permutation(MOST) + 1
    return tuple((int(c),) for c in np.resize(order, whole_number("starts", count, 1)))


def random_two_classes(scenarios: int, seed: int) -> tuple[list[Scenario], dict[str, float]]:
    """Figure 11's scenarios, and the optimal value of each. Rewards and cost are Table 5's."""
    rng, drawn = np.random.default_rng(seed_of("two classes", seed)), []
    for name in map(str, range(whole_number("scenarios", scenarios, 1))):
        rates, cvs = rng.uniform((4, 8), (9, 18)), rng.uniform(1, 2, 2)
        model = two_classes(rates, cvs, rng.uniform(2 / 3, 2))
        drawn.append(Scenario(name, model, random_starts(1, 1, seed, name)))
    return drawn, {name: best_single_station(model).value for name, model, _ in drawn}
