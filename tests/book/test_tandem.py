"""The tandem's exact methods, against the library's sparse chain and against formulas."""

import numpy as np
import pytest
import scipy
from chapter_code import defined

import lossnets as ln
from lossnets_book.loss_systems import coverage
from lossnets_book.stations import tandem

MODEL, OPTIMA = (defined(f"loss-systems/{name}") for name in ["network-model", "tandem-optima"])


@pytest.mark.parametrize("routing", ["series", "overflow"])
@pytest.mark.parametrize("seed", range(4))
def test_the_surface_matches_the_chain_and_the_optimum_is_its_top(routing, seed):
    rng = np.random.default_rng(seed)
    service, costs, rewards = rng.uniform([[0.5], [0.1], [0.2]], [[2], [0.4], [2]], (3, 2))
    stations = [
        ln.Station(name=name, cost=cost, service=ln.Exponential(rate=mu))
        for name, cost, mu in zip("ab", costs, service, strict=True)
    ]
    arrivals = ln.Poisson(rate=rng.uniform(2, 8))
    calls = ln.Route(name="calls", path=["a", "b"], rewards=list(rewards), arrivals=arrivals)
    model = ln.StationNetwork(routing=routing, stations=stations, routes=[calls])
    surface = tandem.surface(model, 25)
    for servers in [(0, 0), (0, 4), (4, 0), *rng.integers(1, 26, (4, 2)).tolist()]:
        exact = ln.evaluate(model, servers, method="exact").value
        assert surface[tuple(servers)] == pytest.approx(exact, abs=1e-8)
    best, value = tandem.optimum(model, 25)
    assert value == pytest.approx(surface.max(), abs=1e-8) == surface[best]


@pytest.mark.parametrize(
    ("routing", "servers", "value"),
    [("series", (26, 32), 13.497504), ("overflow", (26, 0), 10.204877)],
)
def test_the_published_optima(routing, servers, value):
    found = tandem.optimum(ln.example(f"tandem-{routing}"), 45)
    assert found == (servers, pytest.approx(value, abs=5e-7))


@pytest.mark.parametrize("routing", ["series", "overflow"])
@pytest.mark.parametrize("servers", [(1, 1), (4, 0), (0, 4), (5, 3), (4.2, 0.5)])
def test_the_chapters_generator_matches_the_chain(routing, servers):
    exact = ln.evaluate(ln.example(f"tandem-{routing}"), servers, method="exact").value
    assert abs(OPTIMA.generator(routing, servers).sum(axis=1)).max() < 1e-9
    assert OPTIMA.value(routing, servers, OPTIMA.blocking(routing, servers)) == pytest.approx(exact)


@pytest.mark.parametrize("routing", ["series", "overflow"])
@pytest.mark.parametrize("first", [1, 20, 40])
def test_the_chapters_sweep_matches_the_fast_one(routing, first):
    surface = tandem.surface(OPTIMA.tandem(routing), 40)
    assert OPTIMA.sweep(routing, first, 40) == pytest.approx(surface[first], abs=1e-8)


@pytest.mark.parametrize(("first", "closed"), [(16.2, 1), (16.5, 0)])
def test_the_maps_jump_is_that_of_the_true_maximum(first, closed):
    tau = np.sqrt(-np.log(OPTIMA.blocking("overflow", (first, 6)))) / (first, 6)
    grid = np.mgrid[0:30:0.25, 0:30:0.25].reshape(2, -1).T
    top = max(grid, key=lambda c: OPTIMA.value("overflow", c, np.exp(-((tau * c) ** 2))))
    options = {"method": "functional-form", "evaluator": "exact", "iterations": 1}
    step = ln.optimise(OPTIMA.tandem("overflow"), start=(first, 6), **options).path[1]
    assert top[closed] == 0
    assert step.servers == pytest.approx(top, abs=0.25)


def test_the_fixed_point_meets_the_first_order_condition_of_one_station():
    servers, second = OPTIMA.algorithm_1("overflow", (26, 0), OPTIMA.blocking, tolerance=0)[-1]
    alone = ln.evaluate(ln.example("tandem-overflow"), [servers, 0], method="exact")
    p = alone.stations["first"].blocking
    assert second == 0
    assert 16 * 2 * p * -np.log(p) / servers == pytest.approx(0.2, abs=1e-4)


def test_the_score_interval_is_wilsons():
    wilson = scipy.stats.binomtest(12, 160).proportion_ci(method="wilson")
    assert MODEL.score_interval(12 / 160, 160) == pytest.approx(tuple(wilson), abs=1e-5)


def test_equation_17_covers_only_independent_trials():
    model = ln.example("tandem-series")
    covers = coverage.coverage(model, MODEL.score_interval, 10, 200, seed=0).mean()
    assert covers[coverage.SCORE] < 0.75 < 0.9 < covers[coverage.INDEPENDENT]
    assert covers[coverage.ONE_BATCH] == covers[coverage.SCORE]
    longer = coverage.coverage(model, MODEL.score_interval, 100, 200, seed=0).mean()
    assert longer[coverage.SCORE] < 0.75 < 0.95 < longer[coverage.ONE_BATCH]
