"""The tandem's exact methods, against the library's sparse chain and against formulas."""

import numpy as np
import pytest
import scipy

import lossnets as ln
from lossnets.reproduce.loss_systems import coverage, tandem_matrices
from lossnets.reproduce.loss_systems.tandem_map import ExactMap
from lossnets.reproduce.stations import tandem


@pytest.mark.parametrize("routing", ["series", "overflow"])
@pytest.mark.parametrize("seed", range(4))
def test_the_surface_matches_the_chain_and_the_optimum_is_its_top(routing, seed):
    rng = np.random.default_rng(seed)
    service, costs, rewards = rng.uniform([[0.5], [0.1], [0.2]], [[2], [0.4], [2]], (3, 2))
    model = tandem.network(routing, rng.uniform(2, 8), *map(tuple, (service, costs, rewards)))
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
@pytest.mark.parametrize("servers", [(1, 1), (4, 0), (5, 3)])
def test_appendix_a_matches_the_chain_but_for_its_printed_diagonal(routing, servers):
    model = ln.example(f"tandem-{routing}")
    mended = tandem_matrices.assemble(model, servers, as_printed=False)
    exact = ln.evaluate(model, servers, method="exact").value
    assert mended == pytest.approx((0, exact), abs=1e-9)
    assert tandem_matrices.assemble(model, servers, as_printed=True).imbalance > 0.5


def test_the_fixed_point_meets_the_first_order_condition_of_one_station():
    servers, second = ExactMap(ln.example("tandem-overflow")).fixed_point((26, 0))
    alone = ln.evaluate(ln.example("tandem-overflow"), [servers, 0], method="exact")
    p = alone.stations["first"].blocking
    assert second == 0
    assert 16 * 2 * p * -np.log(p) / servers == pytest.approx(0.2, abs=1e-4)


def test_the_score_interval_is_wilsons():
    wilson = scipy.stats.binomtest(12, 160).proportion_ci(method="wilson")
    assert coverage.score_interval(12 / 160, 160) == pytest.approx(tuple(wilson), abs=1e-5)


def test_equation_17_covers_only_independent_trials():
    covers = coverage.coverage(ln.example("tandem-series"), 10, 200, seed=0).mean()
    assert covers[coverage.SCORE] < 0.75 < 0.9 < covers[coverage.INDEPENDENT]
    assert covers[coverage.ONE_BATCH] == covers[coverage.SCORE]
    longer = coverage.coverage(ln.example("tandem-series"), 100, 200, seed=0).mean()
    assert longer[coverage.SCORE] < 0.75 < 0.95 < longer[coverage.ONE_BATCH]
