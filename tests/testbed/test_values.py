"""The suites' best known answers, and the true values that answers are given."""

import numpy as np
import pytest
import scipy

import lossnets as ln
from lossnets import testbed

SUITES = ["tandem", "criss-cross", "ring", "canonical"]


def chain_value(model, servers):
    """A tandem's value from its balance equations, with none of the library's numerical code."""
    (route,), series = model.routes, model.routing == "series"
    rate, (one, two) = route.arrivals.rate, (station.service.rate for station in model.stations)
    states = {state: n for n, state in enumerate(np.ndindex(*np.add(servers, 1)))}
    flows, earned = scipy.sparse.dok_array((len(states),) * 2), np.zeros(len(states))
    for (i, j), n in states.items():
        room = j < servers[1]
        moves = [
            ((i - 1, j + (series and room)), i * one, series and room),
            ((i, j - 1), j * two, 0),
        ]
        if i < servers[0]:
            moves.append(((i + 1, j), rate, False))
            earned[n] += rate * route.rewards[0]
        elif room and not series:
            moves.append(((i, j + 1), rate, True))
        for state, speed, enters_second in moves:
            if speed:
                flows[states[state], n] += speed
                flows[n, n] -= speed
                earned[n] += speed * enters_second * route.rewards[1]
    equations = scipy.sparse.vstack([np.ones((1, len(states))), flows.tocsr()[1:]]).tocsc()
    chances = scipy.sparse.linalg.spsolve(equations, np.eye(1, len(states))[0])
    return np.atleast_1d(chances) @ earned - np.dot(servers, [s.cost for s in model.stations])


@pytest.mark.parametrize("problem", testbed.suite("tandem")[:6], ids=lambda p: p.name)
def test_a_tandems_values_agree_with_an_independent_solver_and_its_best_is_a_maximum(problem):
    steps = np.array([*np.ndindex(3, 3)]) - 1
    around = [chain_value(problem.model, c) for c in problem.best_servers + steps]
    assert max(around) == pytest.approx(problem.best_value) == around[4]
    methods = {"stays": lambda evaluate, start, rng: start / 2, "Algorithm 1": "functional-form"}
    for run in testbed.compare(methods, [problem], budget=[1e3, 1e5], jobs=1).runs:
        assert run.value == pytest.approx(chain_value(problem.model, run.servers), abs=1e-7)
        assert run.value_ci is None


@pytest.mark.slow
@pytest.mark.parametrize("routing", ["series", "overflow"])
@pytest.mark.parametrize("suite", SUITES[1:])
def test_a_large_networks_values_agree_with_simpy(suite, routing):
    problem = next(p for p in testbed.suite(suite) if p.model.routing == routing and not p.trivial)
    fewer = {"fewer": lambda *_: 0.7 * np.array(problem.best_servers)}
    (run,) = testbed.compare(fewer, [problem], budget=1000, jobs=1).runs
    for servers, value in [(problem.best_servers, problem.best_value), (run.servers, run.value)]:
        theirs = ln.evaluate(problem.model, servers, method="simpy", horizon=400, jobs=1)
        assert abs(theirs.value - value) < np.ptp(theirs.value_ci)


@pytest.mark.parametrize("suite", SUITES)
def test_each_routing_has_twenty_problems_with_something_to_find(suite):
    problems = testbed.suite(suite)
    for routing in ("series", "overflow"):
        assert sum(p.model.routing == routing and not p.trivial for p in problems) >= 20
    for p in problems:
        assert p.trivial == (p.best_value <= 0)
        assert (np.array([p.best_servers, *p.starts]) <= p.bounds[1]).all()


def test_neighbours_that_share_their_customers_differ_with_little_noise():
    model, pair = ln.example("tandem-series"), [(26, 32), (26, 33)]
    runs = np.array([testbed.true_values(model, pair, 50_000, seed)[0] for seed in range(12)])
    assert np.diff(runs).std() < runs[:, 0].std() / 2


@pytest.mark.parametrize("name", ["tandem-series", "tandem-overflow"])
def test_servers_that_are_never_busy_are_left_out_of_the_chain_and_still_paid_for(name):
    model, allocations = ln.example(name), [(100, 100), (100, 20), (20, 100), (0, 100), (64, 0)]
    exact = [ln.evaluate(model, c, method="exact").value for c in allocations]
    assert testbed.true_values(model, allocations)[0] == pytest.approx(exact, abs=1e-9)


def test_the_true_losses_on_links_agree_with_a_fresh_simulation():
    for problem in testbed.suite("links")[:4]:
        fresh = ln.evaluate(problem.model, method="simulate", seed=1, jobs=1).to_frame()
        noise = (fresh.loss_high - fresh.loss_low) / 2 + list(problem.margins)
        assert (abs(fresh.loss - list(problem.losses)) <= 2.5 * noise + 1e-4).all()
