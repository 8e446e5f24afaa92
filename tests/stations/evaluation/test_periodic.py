"""The exact method under periodic arrivals, against dense matrix exponentials."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from known_cases import CASES, case
from scipy.linalg import expm
from station_networks import changed, single

import lossnets as ln


def line(routing, servers, means, arrivals):
    stations = [
        ln.Station(name=f"s{i}", cost=1, servers=int(count), service=ln.Exponential(mean=mean))
        for i, (count, mean) in enumerate(zip(servers, means, strict=True))
    ]
    route = ln.Route(name="calls", path=[s.name for s in stations], arrivals=arrivals)
    return ln.StationNetwork(routing=routing, stations=stations, routes=[route])


def generator(routing, servers, means, rate):
    """The rates between states, with a last column for the rate at which customers are lost."""
    states = list(product(*(range(count + 1) for count in servers)))
    rates, lost = np.zeros((len(states) + 1,) * 2), len(states)

    def offer(source, state, stations, rate):
        station = next((s for s in stations if state[s] < servers[s]), None)
        rates[source, lost] += rate * (station is None and bool(stations))
        after = [busy + (s == station) for s, busy in enumerate(state)]
        rates[source, states.index(tuple(after))] += rate
        rates[source, source] -= rate

    for source, state in enumerate(states):
        offer(source, state, [0] if routing == "series" else range(len(servers)), rate)
        for s in np.flatnonzero(state):
            onward = [s + 1] if routing == "series" and s + 1 < len(servers) else []
            offer(source, np.subtract(state, np.eye(len(state))[s]), onward, state[s] / means[s])
    return rates


def lost_in_each_step(routing, servers, means, rates, step):
    @cache
    def through_step(rate):
        """Square by hand, since the rows must be kept from drifting off a sum of 1."""
        exponent = generator(routing, servers, means, rate) * step
        squarings = int(np.log2(1 + np.abs(exponent).max()))
        whole = expm(exponent / 2**squarings)
        for _ in range(squarings):
            whole = whole @ whole
            whole[:-1, :-1] /= whole[:-1, :-1].sum(axis=1, keepdims=True)
        return whole[:-1, :-1], whole[:-1, -1]

    cycle = np.eye(len(through_step(rates[0])[0]))
    for rate in rates:
        cycle = cycle @ through_step(rate)[0]
    equations = np.vstack([(cycle - np.eye(len(cycle))).T[1:], np.ones(len(cycle))])
    state, lost = np.linalg.solve(equations, np.eye(len(cycle))[-1]), []
    for moves, losses in map(through_step, rates):
        lost.append(state @ losses)
        state = state @ moves
    return np.array(lost)


@pytest.mark.slow
@pytest.mark.parametrize("steps", [2, 7, 168, 8760])
@pytest.mark.parametrize("power", range(-8, 4))
def test_losses_are_exact_whatever_the_ratio_of_stay_to_cycle(power, steps):
    rng = np.random.default_rng([power + 8, steps])
    routing, stations = [("series", 1), ("series", 2), ("overflow", 2)][rng.integers(3)]
    servers, cycle = rng.integers(1, 8 // stations, stations), 10 ** rng.uniform(-2, 4)
    means = cycle * 10 ** (power + rng.uniform(-0.3, 0.3, stations))
    levels = np.append(rng.uniform(0.2, 2, 20), 0) * servers[0] / means[0]
    rates = [levels[0], *rng.choice(levels, steps - 1)]
    model = line(routing, servers, means, ln.Periodic(rates=rates, step=cycle / steps))

    route = ln.evaluate(model, method="exact").routes["calls"]
    lost = lost_in_each_step(routing, servers, means, rates, cycle / steps)
    arrived = np.multiply(rates, cycle / steps)
    assert route.loss == pytest.approx(lost.sum() / arrived.sum(), rel=1e-6)
    by_arrival = np.nan_to_num(np.array(route.loss_by_step, float)) * arrived
    assert by_arrival.sum() == pytest.approx(lost.sum(), rel=1e-6)
    if stations == 1 or routing == "overflow":  # where a customer is lost on arriving, or never
        assert by_arrival == pytest.approx(lost, rel=1e-6, abs=1e-9 * lost.max())


def test_short_stays_in_series_settle_at_each_steps_own_loss():
    servers, means, rates = [4, 3], [1e-7, 2e-7], [1e7, 4e7, 2e7]
    route = ln.evaluate(line("series", servers, means, ln.Periodic(rates=rates, step=8))).routes
    steady = [ln.evaluate(line("series", servers, means, ln.Poisson(rate=x))) for x in rates]
    expected = [result.routes["calls"].loss for result in steady]
    assert route["calls"].loss_by_step == pytest.approx(expected, rel=1e-6)


def test_a_slow_station_beside_a_fast_one_is_followed_to_the_end():
    servers, means, rates = [2, 3], [1e-4, 2], [300, 2000, 0, 900]
    model = line("overflow", servers, means, ln.Periodic(rates=rates, step=3))
    lost = lost_in_each_step("overflow", servers, means, rates, 3)
    loss = ln.evaluate(model, method="exact").routes["calls"].loss
    assert loss == pytest.approx(lost.sum() / (3 * sum(rates)), rel=1e-7)


def test_one_server_whose_jumps_would_alternate():
    model = single(ln.Exponential(mean=1e-9), ln.Periodic(rates=[1e9, 1e9], step=1), servers=1)
    assert ln.evaluate(model).routes["calls"].loss == pytest.approx(0.5)


def test_the_week_of_short_stays(run):
    result = run("evaluate", CASES / "short-stays.yaml", "--json")
    assert (result["method"], result["warnings"]) == ("exact", [])
    assert result["routes"]["requests"]["loss"] == pytest.approx(0.190591, abs=5e-7)
    one = ln.evaluate(changed(case("short-stays"), [{"servers": 1}]))
    assert one.routes["requests"].loss == pytest.approx(0.775308, abs=5e-7)
    plan = ln.optimise(case("short-stays"))
    assert (plan.servers, plan.targets["requests"].met) == ({"workers": 6}, True)
    assert plan.routes["requests"].loss == pytest.approx(0.118776, abs=5e-7)
