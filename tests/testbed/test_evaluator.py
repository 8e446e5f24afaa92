"""The evaluator's estimates, its budget, and the library's methods under that budget."""

import numpy as np
import pytest
from station_networks import random_network

import lossnets as ln
from lossnets import testbed
from lossnets._simulator import run as simulator
from lossnets.testbed._methods import NAMES

TANDEM = ln.example("tandem-series")


@pytest.mark.parametrize("routing", ["series", "overflow"])
def test_estimates_and_each_legs_blocking_agree_with_the_chain(routing):
    model, servers = random_network(0, routing), [3, 2.5, 2]
    exact, evaluate = ln.evaluate(model, servers, method="exact"), testbed.Evaluator(model, 3e6)
    blocking = np.array([evaluate.blocking(servers) for _ in range(40)])
    values = np.array([evaluate(servers) for _ in range(40)])
    legs = [leg.blocking for route in exact.legs.values() for leg in route]
    assert blocking.mean(axis=0) == pytest.approx(legs, abs=0.01)
    assert abs(values.mean() - exact.value) < 4 * values.std() / np.sqrt(40)
    assert evaluate.value(servers, legs) == pytest.approx(exact.value)
    assert len(set(values)) == 40


@pytest.mark.parametrize("budget", [1000, 12_345, 500_000])
@pytest.mark.parametrize("visits", [None, 1, 7000, 1e12])
@pytest.mark.parametrize("suite", ["tandem", "canonical"])
def test_the_budget_binds_and_every_visit_that_is_shown_is_charged(
    monkeypatch, suite, budget, visits
):
    run, simulated = simulator.simulate, []
    monkeypatch.setattr(
        simulator, "simulate", lambda *a: simulated.append(run(*a)) or simulated[-1]
    )
    problem, shown = testbed.suite(suite)[1], 0
    evaluate = testbed.Evaluator(problem.model, budget)
    while evaluate.remaining > 0:
        evaluate(problem.starts[0], visits)
        shown += simulated[-1].visits
        assert shown <= budget - evaluate.remaining <= budget
    assert shown > 0.8 * budget
    with pytest.raises(testbed.BudgetError, match=f"{budget:,} visits is spent"):
        evaluate(problem.starts[0])


@pytest.mark.parametrize("suite", ["tandem", "criss-cross", "ring", "canonical"])
@pytest.mark.parametrize("sizes", [[None] * 100, [123_457 / 7] * 7, [100_000, 22_457, 1000]])
def test_a_method_can_plan_to_spend_exactly_its_budget(suite, sizes):
    for problem in testbed.suite(suite)[:2]:
        evaluate = testbed.Evaluator(problem.model, 123_457)
        for size in sizes:
            evaluate(evaluate.rng.integers(0, 60, len(problem.starts[0])), size)
        assert evaluate.remaining == 0
        assert evaluate.history[0].visits == int(sizes[0] or 1234)


def test_a_value_needs_every_legs_blocking_and_extends_below_zero():
    evaluate = testbed.Evaluator(TANDEM, 1e4)
    with pytest.raises(ln.InputError, match="a share for each of 2 legs"):
        evaluate.value([5, 5], [0.3])
    below, at, above = (evaluate.value([5, 5], [share, 0.2]) for share in (-0.1, 0, 0.1))
    assert below - at == pytest.approx(at - above)
    assert below > at


def test_a_method_cannot_change_the_problem_through_its_arrays():
    evaluate = testbed.Evaluator(TANDEM, 1e4)
    before = evaluate.value([5, 5], [0.3, 0.2])
    evaluate.leg_rates *= 2
    evaluate.leg_stations[:] = 0
    assert evaluate.value([5, 5], [0.3, 0.2]) == before


def test_an_allocation_outside_the_bounds_is_moved_inside():
    evaluate = testbed.Evaluator(TANDEM, 1e5, bounds=(1, [30, 40]))
    evaluate([-3, 1e9])
    assert evaluate.history[0].servers == (1, 40)


@pytest.mark.parametrize("servers", [[1], [1, np.nan], "many", None, [[1, 2]]])
def test_a_malformed_allocation_is_refused_and_costs_nothing(servers):
    evaluate = testbed.Evaluator(TANDEM, 1e5)
    with pytest.raises(ln.InputError, match="must be 2 finite numbers"):
        evaluate(servers)
    assert evaluate.remaining == 1e5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give one of"),
        ({"budget": 1e4, "horizon": 5}, "give one of"),
        ({"budget": -1}, "budget"),
        ({"budget": 1e4, "bounds": (5, 4)}, "leave no number"),
        ({"budget": 1e4, "bounds": (0, [1, 2, 3])}, "the fewest and the most"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ln.InputError, match=message):
        testbed.Evaluator(TANDEM, **options)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("budget", [1000, 2e6])
def test_a_named_method_keeps_to_its_budget_and_gains_from_a_large_one(name, budget):
    evaluate, start = testbed.Evaluator(TANDEM, budget, bounds=(0, 100)), np.array([60.0, 70.0])
    answer = testbed.method(name)(evaluate, start, evaluate.rng)
    assert evaluate.remaining >= 0
    if budget > 1000:
        assert ln.evaluate(TANDEM, answer, method="exact").value > 0.85 * 13.4975


def test_a_setting_that_does_not_apply_is_refused():
    for name in ("planner", "surrogate"):
        with pytest.raises(ln.InputError, match="does not apply"):
            testbed.method(name, form="ratio")
