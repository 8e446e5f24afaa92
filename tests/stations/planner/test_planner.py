"""The default optimiser, against enumeration, Erlang's formula and the exact chain."""

from itertools import product

import numpy as np
import pytest
from chapter_code import defined
from simulations import on_lanes
from station_networks import changed, random_network, single

import lossnets as ln
from lossnets._files.models import example_path
from lossnets._planning.meter import Meter
from lossnets.stations._model.layout import Layout
from lossnets.stations._planner.measures import Solver
from lossnets_book.stations import tandem

ROUTINGS = ["series", "overflow"]
BRIEF = {"_budget": 3e6}
POISSONS = [None, ln.MMPP(rates=[10, 10], switch_rate=1)]  # the second needs a search


def servers(result):
    return tuple(result.servers.values())


@pytest.mark.parametrize("routing", ROUTINGS)
@pytest.mark.parametrize("seed", range(3))
def test_every_lane_of_a_shared_simulation_agrees_with_the_chain(routing, seed):
    model = random_network(seed, routing)
    allocations = np.random.default_rng(seed).integers(0, 4, (12, 3))
    comparison, exact = on_lanes(model, allocations), Solver(Layout(model), Meter())(allocations, 0)
    assert (np.abs(comparison.losses - exact.losses) <= 5 * comparison.loss_errors + 1e-5).all()
    gains, true = (each.all_earned[0] - each.all_earned[0, 0] for each in (comparison, exact))
    assert (np.abs(gains - true) <= 5 * comparison.gain_errors + 1e-9).all()


@pytest.mark.parametrize("routing", ROUTINGS)
@pytest.mark.parametrize("seed", range(8))
def test_finds_the_exact_optimum_of_a_tandem(routing, seed):
    rng = np.random.default_rng(seed)
    service, costs, rewards = rng.uniform([[0.5], [0.05], [0]], [[3], [0.4], [1.5]], (3, 2))
    network = defined("planner/comparison").tandem
    model = network(routing, rng.uniform(1, 12), service, costs, rewards)
    result = ln.optimise(model)
    assert result.value == pytest.approx(tandem.optimum(model, 60)[1], abs=1e-8)
    assert (result.method, result.evaluated_by, result.converged) == ("planner", "exact", True)


@pytest.mark.parametrize("routing", ROUTINGS)
@pytest.mark.parametrize("seed", range(4))
def test_finds_the_cheapest_allocation_that_meets_the_targets(routing, seed):
    targets = np.random.default_rng(seed).uniform(0.05, 0.3, 3)
    goals = [{"rewards": None, "max_loss": target} for target in targets]
    for goal, rate in zip(goals, (0.4, 0.6, 0.5), strict=True):
        goal["arrivals"] = ln.Poisson(rate=rate)
    model = changed(random_network(seed, routing), [{"max_servers": 5}] * 3, goals)
    costs = np.array([station.cost for station in model.stations])
    cheapest = next(
        allocation
        for allocation in sorted(product(range(6), repeat=3), key=costs.dot)
        if (ln.evaluate(model, allocation, method="exact").to_frame("route").loss <= targets).all()
    )
    assert servers(ln.optimise(model)) == cheapest


def test_climbs_from_the_runners_up_too():
    """The approximation favours (7, 0), which no small move improves, though (1, 5) is cheaper."""
    stations = [
        ln.Station(name=name, cost=cost, service=ln.Exponential(rate=rate), max_servers=10)
        for name, cost, rate in [("a", 1.4492, 1.1575), ("b", 1.7364, 1.4969)]
    ]
    streams = {0.04862: ln.Coxian(rate=2.0861, cv=1.5), 0.03268: ln.Poisson(rate=1.1668)}
    routes = [
        ln.Route(name=str(target), path=["a", "b"], arrivals=stream, max_loss=target)
        for target, stream in streams.items()
    ]
    model = ln.StationNetwork(routing="overflow", stations=stations, routes=routes)
    assert servers(ln.optimise(model)) == (1, 5)


@pytest.mark.parametrize("target", [0.1, 0.03, 0.01])
def test_by_simulation_a_target_is_met_by_its_whole_interval(target):
    model = single(ln.Lognormal(mean=1, cv=1), reward=0, max_loss=target)
    result = ln.optimise(model, evaluator="simulate", **BRIEF)
    assert result.servers["desk"] == ln.erlang.servers(10, target)
    assert result.routes["calls"].loss_ci[1] <= target
    assert result.targets["calls"].met
    assert result.one_fewer["desk"].misses == ("calls",)


def test_a_loss_that_equals_its_target_is_not_shown_to_be_met():
    model = single(ln.Gamma(mean=1, cv=0.5), reward=0, max_loss=ln.erlang.blocking(10, 14))
    result = ln.optimise(changed(model, [{"max_servers": 14}]), evaluator="simulate", **BRIEF)
    assert not result.targets["calls"].met
    assert "the max_loss of route 'calls' is not shown to be met" in result.warnings


def test_gain_and_single_steps_are_differences_of_exact_values():
    model = changed(ln.example("tandem-series"), [{"servers": 20}])
    result = ln.optimise(model)
    assert servers(result) == (26, 32)
    assert result.gain == pytest.approx(result.value - ln.evaluate(model).value)
    for change, moved in [
        (result.one_more["first"], (27, 32)),
        (result.one_fewer["second"], (26, 31)),
    ]:
        other = ln.evaluate(model, moved)
        assert change.value == pytest.approx(other.value - result.value)
        assert change.loss == pytest.approx(
            other.routes["calls"].loss - result.routes["calls"].loss
        )


@pytest.mark.parametrize("arrivals", POISSONS)
def test_closes_a_network_that_loses_money_and_keeps_to_bounds(arrivals):
    model = single(arrivals=arrivals, reward=0.1)
    assert servers(ln.optimise(model)) == (0,)
    assert servers(ln.optimise(changed(model, [{"min_servers": 3}]))) == (3,)
    assert servers(ln.optimise(changed(single(arrivals=arrivals), [{"max_servers": 9}]))) == (9,)


@pytest.mark.parametrize("arrivals", [None, ln.Coxian(rate=10, cv=1.1), ln.Gamma(rate=10, cv=0.9)])
def test_a_free_station_gets_a_finite_answer_and_a_warning(arrivals):
    result = ln.optimise(single(arrivals=arrivals, cost=0), **BRIEF)
    assert 20 < result.servers["desk"] < 60
    assert any("servers are free" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("most", "target", "cause"),
    [(10, 0.01, "it loses 0.215"), (0, 0.5, "max_servers of 0"), (None, 0, "allow a small loss")],
)
@pytest.mark.parametrize("arrivals", POISSONS)
def test_an_impossible_target_names_its_route(most, target, cause, arrivals):
    with pytest.raises(ln.InputError, match=f"route 'calls' cannot meet .*{cause}"):
        ln.optimise(changed(single(None, arrivals, max_loss=target), [{"max_servers": most}]))


def test_units_of_time_and_money_change_nothing():
    def model(hour, euro):
        service = ln.Lognormal(mean=hour, cv=1.5)
        arrivals = ln.MMPP(rates=[5 / hour, 20 / hour], switch_rate=1 / hour)
        return single(service, arrivals, cost=0.2 * euro / hour, reward=euro)

    first, second = (ln.optimise(model(*units), **BRIEF) for units in [(1, 1), (3600, 137)])
    assert first.servers == second.servers
    assert second.value == pytest.approx(first.value * 137 / 3600, rel=0.01)


@pytest.mark.parametrize("routing", ROUTINGS)
def test_is_no_worse_than_the_papers_algorithm_on_ten_stations_whatever_the_threads(routing):
    model = defined("loss-systems/criss-cross").first_line(routing)
    result = ln.optimise(model, jobs=1, _budget=1e7)
    assert result == ln.optimise(model, jobs=3, _budget=1e7)
    theirs = ln.optimise(model, method="functional-form", horizon=1000)
    # Both are near the optimum, so it takes a long run to tell them apart.
    ours, theirs = (ln.evaluate(model, r.servers, seed=1, horizon=1e6) for r in (result, theirs))
    assert ours.value >= theirs.value


def test_a_time_limit_returns_the_best_so_far_and_says_so(run):
    result = run("optimise", example_path("criss-cross"), "--time-limit", 0.001, "--json")
    assert (result["stopped"], result["converged"]) == ("time limit reached", False)
    assert "best allocation so far" in result["warnings"][0]
    assert result["value_ci"][0] < result["value"] < result["value_ci"][1]


def ring(name):
    return next(p.model for p in ln.testbed.suite("ring") if p.name == f"ring/{name}")


def test_routes_move_to_one_station_together_where_none_would_gain_alone():
    """Moving the routes one at a time ends at a value of 47.5."""
    plan = ln.optimise(ring("overflow/1"))
    assert servers(plan) == (0, 0, 0, 13, 2, 0, 0, 0, 0, 0)


def test_measured_slopes_lead_far_from_the_approximations_optimum():
    """The approximation asks for 460 servers here, and long simulations favour 353."""
    assert sum(servers(ln.optimise(ring("series/27")))) == pytest.approx(353, abs=10)
