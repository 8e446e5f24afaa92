"""The planner's approximation, against the exact chain."""

import numpy as np
import pytest
from known_cases import case
from station_networks import single
from step_networks import mixed_network

import lossnets as ln
from lossnets._planning.meter import Meter
from lossnets.stations._model.layout import Layout
from lossnets.stations._planner.approximation import Approximation
from lossnets.stations._planner.measures import Solver
from lossnets.stations._planner.problem import Problem


def approximation(model):
    return Approximation(Problem(Layout(model)), Meter())


def both(model, rows):
    """The predicted and the exact losses."""
    exact = [
        [r.loss for r in ln.evaluate(model, row, method="exact").routes.values()] for row in rows
    ]
    return approximation(model).predict(np.array(rows))[1], np.array(exact)


@pytest.mark.parametrize(("load", "servers"), [(10, range(30)), (1e4, [10, 9000, 10000, 10500])])
def test_is_exact_for_one_poisson_station(load, servers):
    losses = approximation(single(arrivals=ln.Poisson(rate=load))).predict(np.c_[list(servers)])[1]
    assert losses[:, 0] == pytest.approx(ln.erlang.blocking(load, list(servers)))


def test_is_exact_for_a_reserve_among_equal_stays():
    predicted, exact = both(case("reserve"), [[1], [3], [15], [30]])
    assert predicted == pytest.approx(exact)


def test_is_exact_for_requests_of_several_sizes_at_one_station():
    data = case("sizes").model_dump()
    data["routes"][2]["steps"][0]["uses"] = {"memory": 16}
    predicted, exact = both(ln.StationNetwork(**data), [[c, 0] for c in (3, 17, 64, 106)])
    assert predicted == pytest.approx(exact)


@pytest.mark.parametrize("name", ["pathway", "detour", "sizes", "retry"])
def test_is_within_a_third_on_the_worked_cases(name):
    predicted, exact = both(case(name), [[int(s.servers) for s in case(name).stations]])
    assert predicted == pytest.approx(exact, rel=1 / 3)


def test_knows_that_a_quick_retry_finds_the_station_still_full():
    data, found = case("retry").model_dump(), []
    for pause in (0.01, 0.2, 30):
        data["routes"][0]["retry"]["after"]["mean"] = pause
        found.append(approximation(ln.StationNetwork(**data)).predict(np.array([[10]]))[1].item())
    assert found[0] > found[1] > 2 * found[2]
    assert found[0] == pytest.approx(ln.erlang.blocking(8, 10), rel=0.15)
    extended = ln.erlang.blocking(8, 10)
    for _ in range(200):  # attempts that are far apart are a Poisson stream
        extended = ln.erlang.blocking(8 * (1 + extended + extended**2), 10)
    assert found[2] == pytest.approx(extended**3, rel=0.1)


def test_knows_that_overflow_comes_in_bursts():
    predicted, exact = both(ln.example("tandem-overflow"), [[10, 15], [15, 10], [20, 10]])
    assert predicted == pytest.approx(exact, rel=0.5)  # Erlang B at each station gives far less
    assert ln.erlang.blocking(20, 20) * ln.erlang.blocking(16 / 0.6 * 0.159, 10) < exact[2] / 10


@pytest.mark.parametrize("seed", range(5))
def test_agrees_with_an_exact_solution_once_it_is_fitted(seed):
    model, rows = mixed_network(seed), np.array([[3, 3, 3]])
    exact, original = Solver(Layout(model), Meter())(rows, 0), approximation(model)
    before = original.predict(rows)[1]
    assert original.fitted(rows[0], exact.estimate(0)).predict(rows)[1] == pytest.approx(
        exact.losses, rel=1e-2
    )
    assert original.predict(rows)[1] == pytest.approx(before, rel=1e-2)
