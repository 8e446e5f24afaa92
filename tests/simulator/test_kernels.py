import subprocess
import sys

import numpy as np
import pytest
from known_cases import case
from numba import njit
from simulations import assert_agrees_with_the_chain, assert_near, use_kernel
from station_networks import changed, random_network, single

import lossnets as ln
from lossnets._simulator import markovian, run
from lossnets._simulator.fluid import Fluid
from lossnets._simulator.records import RunLength
from lossnets.stations._model.layout import Layout
from lossnets.stations._planner import measures


@pytest.fixture(params=["fast", "event"])
def kernel(request, monkeypatch):
    use_kernel(request.param, monkeypatch)


@pytest.mark.usefixtures("kernel")
@pytest.mark.parametrize("routing", ["series", "overflow"])
@pytest.mark.parametrize("seed", range(12))
def test_each_kernel_agrees_with_the_chain(routing, seed):
    model = random_network(seed, routing)
    assert_agrees_with_the_chain(model, 0.015, method="simulate", seed=seed, horizon=3e5)


@pytest.mark.parametrize("routing", ["series", "overflow"])
@pytest.mark.parametrize("seed", range(4))
def test_simpy_agrees_with_the_chain(routing, seed):
    model = random_network(seed, routing)
    assert_agrees_with_the_chain(model, 0.1, method="simpy", seed=seed, horizon=5000)


@pytest.mark.parametrize("routing", ["series", "overflow"])
def test_the_event_kernel_agrees_with_simpy_where_there_is_no_chain(routing):
    model = ln.StationNetwork(
        routing=routing,
        stations=[
            ln.Station(name="a", cost=0, servers=2.5, service=ln.Deterministic(mean=1)),
            ln.Station(name="b", cost=0, servers=2, service=ln.Lognormal(mean=1, cv=1)),
        ],
        routes=[
            ln.Route(name="ab", path=["a", "b"], arrivals=ln.Gamma(rate=2, cv=2)),
            ln.Route(name="ba", path=["b", "a"], arrivals=ln.Empirical(values=[0, 0.3, 2])),
        ],
    )
    sharp = ln.evaluate(model, horizon=1e6, jobs=1)
    for name, route in ln.evaluate(model, method="simpy", horizon=1e4).routes.items():
        assert_near(sharp.routes[name].loss, *route)


def test_coxian_service_under_bursts_agrees_with_a_chain_of_its_stages():
    """One server, and arrivals at the rate 0 or 4. A state is a level, and idle or a stage."""
    q, switch = 1 / (2 * 2**2), np.array([[-0.5, 0.5], [0.5, -0.5]])
    ends = np.array([[0, 0, 0], [2 * (1 - q), 0, 2 * q], [2 * q, 0, 0]])
    rates = np.kron(switch, np.eye(3)) + np.kron(np.eye(2), ends)
    rates[3, 4] = 4
    balance = rates - np.diag(rates.sum(axis=1))
    balance[:, 0] = 1
    chances = np.linalg.solve(balance.T, np.eye(6)[0])
    model = single(ln.Coxian(mean=1, cv=2), ln.MMPP(rates=[0, 4], switch_rate=0.5), servers=1)
    route = ln.evaluate(model, horizon=1e6, jobs=1).routes["calls"]
    assert_near(chances[4:].sum() / 0.5, *route)
    assert np.ptp(route.loss_ci) < 0.004


@pytest.mark.usefixtures("kernel")
def test_every_desk_of_a_wide_network_gives_erlang_b():
    """The stays differ tenfold, and the last desk is almost idle."""
    means, servers = np.geomspace(0.3, 3, 16), [2] * 15 + [5000]
    stations = [
        ln.Station(name=n, cost=0, service=ln.Exponential(mean=m)) for n, m in enumerate(means)
    ]
    routes = [ln.Route(name=n, steps=[n], arrivals=ln.Poisson(rate=1)) for n in range(16)]
    model = ln.StationNetwork(stations=stations, routes=routes)
    result = ln.evaluate(model, servers, method="simulate", horizon=1e5, jobs=1)
    for n, (load, count) in enumerate(zip(means, servers, strict=True)):
        blocking = ln.erlang.blocking(load, count)
        assert_near(blocking, *result.routes[str(n)])
        assert_near(load * (1 - blocking) / count, *result.stations[str(n)][2:4])


@pytest.mark.parametrize(
    ("model", "time", "fast"),
    [
        (single(), 100, True),
        (single(servers=5000), 100, True),
        (single(), 1, False),  # too few arrivals
        (single(ln.Coxian(mean=1, cv=2)), 100, False),
        (single(arrivals=ln.Periodic(step=1, rates=[5, 15])), 100, False),
        (single(arrivals=ln.MMPP(rates=[1] * 99 + [1000], switch_rate=1)), 100, False),  # wasteful
        (single(ln.Exponential(mean=1e-9)), 100, False),  # beyond fixed point
        (single(ln.Exponential(mean=1e9)), 100, False),
    ],
)
def test_the_fast_path_takes_only_what_suits_it(model, time, fast):
    layout = Layout(model)
    fluid = Fluid.at(layout, layout.allocation(None))
    assert markovian.suits(layout, fluid, RunLength(0.0, time, 1, 0.0, 20)) == fast


def observed(model, length, **guesses):
    layout, seed = Layout(model), np.random.SeedSequence(0)
    servers = layout.allocation(None)
    fluid = Fluid.at(layout, servers)._replace(**guesses)
    return run.simulate(layout, servers, fluid, length, seed, 1, None)


def test_an_idle_stream_brings_a_poisson_number_of_customers():
    """Most batches are empty."""
    length = RunLength(warm_up=1.0, batch=2.0, batches=10, width=0.0, replications=5003)
    seen = observed(single(arrivals=ln.Poisson(rate=0.01)), length).tries.sum(axis=(1, 2))
    assert [seen.mean(), seen.var()] == pytest.approx([0.2] * 2, rel=0.12)


@pytest.mark.usefixtures("kernel")
def test_where_the_warm_up_and_the_batches_end_does_not_change_the_customers():
    lengths = [(0.0, 900.0, 1), (300.0, 600.0, 1), (100.0, 8.0, 100)]
    model = single(servers=11.5)
    assert len({observed(model, RunLength(*own, 0.0, 2)).visits for own in lengths}) == 1


@pytest.mark.usefixtures("kernel")
def test_a_run_that_outgrows_its_memory_gives_the_same_result():
    model = single(arrivals=ln.Poisson(rate=2000), servers=1900)
    length = RunLength(5.0, 5.0, 1, 0.0, 4)
    roomy, cramped = observed(model, length), observed(model, length, in_service=0.0)
    assert (roomy.tries == cramped.tries).all()
    assert cramped.busy == pytest.approx(roomy.busy)
    assert cramped.busy.min() > 1800


@pytest.mark.parametrize(
    "service",
    [
        ln.Exponential(mean=1),
        ln.Deterministic(mean=1),
        ln.Gamma(mean=1, cv=0.3),
        ln.Gamma(mean=1, cv=3),
        ln.Lognormal(mean=1, cv=2),
        ln.Coxian(mean=1, cv=5),
        ln.Empirical(values=[0, 0.5, 2.5]),
    ],
    ids=repr,
)
def test_erlang_b_holds_for_every_service_distribution(service):
    route = ln.evaluate(single(service), method="simulate", horizon=3e5, jobs=1).routes["calls"]
    assert_near(ln.erlang.blocking(10, 12), *route)
    assert np.ptp(route.loss_ci) < 0.006


@pytest.mark.parametrize("method", ["simulate", "simpy"])
def test_a_server_freed_at_the_instant_of_an_arrival_takes_it(method):
    model = single(ln.Deterministic(mean=0.3), ln.Deterministic(mean=0.1), servers=3)
    assert ln.evaluate(model, method=method, horizon=200).routes["calls"].loss == 0


BURSTY = single(arrivals=ln.MMPP(rates=[2, 18], switch_rate=0.2))


@pytest.mark.parametrize(
    ("model", "solvable", "horizon"),
    [
        (single(), single(), 2000),
        (BURSTY, BURSTY, 4000),
        (single(ln.Coxian(mean=1, cv=5)), single(), 10_000),
        (ln.example("edge-core"), ln.example("edge-core"), 2000),
    ],
    ids=["poisson", "bursty", "cv 5", "network"],
)
@pytest.mark.slow
def test_intervals_cover_the_exact_value_95_times_in_100(model, solvable, horizon):
    exact, covered = ln.evaluate(solvable, method="exact"), []
    name = model.routes[0].name
    for seed in range(400):
        result = ln.evaluate(model, method="simulate", seed=seed, horizon=horizon, jobs=1)
        (low, high), (least, most) = result.value_ci, result.routes[name].loss_ci
        covered.append([low <= exact.value <= high, least <= exact.routes[name].loss <= most])
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.03 + 1e-9)


@pytest.mark.usefixtures("kernel")
def test_one_seed_gives_one_result_for_any_jobs():
    def run(seed, jobs):  # long enough to go to threads
        return ln.evaluate(ln.example("criss-cross"), seed=seed, horizon=8000, jobs=jobs)

    assert run(1, 1) == run(1, 2) == run(1, 7)
    assert run(1, 1).value != run(2, 1).value


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's peak memory")
@pytest.mark.slow
def test_memory_does_not_grow_with_the_horizon():
    script = """
import re, lossnets as ln
for horizon in (2e5, 2e6):
    for service in (ln.Exponential(mean=1), ln.Gamma(mean=1, cv=1)):
        station = ln.Station(name="s", cost=1, servers=12, service=service)
        retry = ln.Retry(attempts=100, after=service)
        route = ln.Route(name="r", path=["s"], arrivals=ln.Poisson(rate=10), retry=retry)
        model = ln.StationNetwork(routing="series", stations=[station], routes=[route])
        ln.evaluate(model, method="simulate", horizon=horizon, jobs=1)
    print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    short, long = map(int, output.split())
    assert long - short < 4000  # kB, where a byte a visit would be 18,000


def test_the_stopping_rule_is_equation_17():
    width = 1.96 * np.sqrt(1.96**2 + 4 * 1000 * 0.1 * 0.9) / (1.96**2 + 1000)
    counts = np.array([(0, 10**6), (100, 900)], [("blocked", int), ("accepted", int)])
    narrow_enough = njit(run.narrow_enough.py_func)
    assert narrow_enough(counts, width * 1.001)
    assert not narrow_enough(counts, width * 0.999)


@pytest.mark.usefixtures("kernel")
def test_the_stopping_rule_ends_at_its_width_or_its_clock():
    def run(**rule):
        return ln.evaluate(single(), stopping_rule=ln.StoppingRule(**rule), warm_up=0)

    p = ln.erlang.blocking(10, 12)
    needed = 4 * 1.96**2 * p * (1 - p) / 0.01**2
    assert run(max_clock=1e6).visits == pytest.approx(10 * needed, rel=0.05)
    assert run(max_clock=100).visits == pytest.approx(10 * 100 * 10, rel=0.05)
    assert run(width=1, replications=100).visits == pytest.approx(100 * 10 * 10, rel=0.05)


@pytest.mark.parametrize("method", ["fast", "event", "simpy", "lanes"])
def test_a_first_day_from_empty_is_measured_and_not_inferred(method, monkeypatch):
    """The right values are from the transient Markov chain."""
    use_kernel(method, monkeypatch)
    monkeypatch.setattr(measures, "_FEWEST_VISITS", 1000)
    model, options, found = case("first-day"), {"warm_up": 0, "horizon": 200}, []
    for seed in range(20):
        if method == "lanes":
            fixed = changed(model, [{"min_servers": 20, "max_servers": 20}])
            result = ln.optimise(fixed, seed=seed, _budget=1e4, **options)
        else:
            own = {"method": "simpy"} if method == "simpy" else {}
            result = ln.evaluate(model, seed=seed, **options, **own)
        found.append([result.routes["cars"].loss, result.stations["spaces"].utilisation])
    error = np.std(found, axis=0, ddof=1) / np.sqrt(len(found))
    assert (np.abs(np.mean(found, axis=0) - [0.161652, 0.738634]) < 4 * error).all()
    assert error.max() < 0.01


@pytest.mark.parametrize("options", [{"horizon": 2e4}, {"stopping_rule": ln.StoppingRule()}])
def test_utilisation_counts_the_service_that_straddles_a_run(options):
    model = single(ln.Deterministic(mean=700), ln.Deterministic(mean=100), servers=10)
    assert ln.evaluate(model, **options).stations["desk"].utilisation == pytest.approx(0.7, 1e-4)


def test_the_warm_up_outlasts_a_slow_service():
    model = single(ln.Exponential(mean=1000), ln.Poisson(rate=1), servers=900)
    route = ln.evaluate(model, method="simulate", horizon=20_000).routes["calls"]
    assert_near(ln.erlang.blocking(1000, 900), *route)
    assert route.loss_ci[0] > 0.05


def test_too_few_losses_draw_a_warning():
    result = ln.evaluate(single(servers=60), method="simulate", horizon=1000)
    assert result.routes["calls"].loss == 0 < result.routes["calls"].loss_ci[1]
    assert "fewer than 100 customers were lost on route 'calls'" in result.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "simulat"}, "did you mean 'simulate'"),
        ({"servers": [1, 2]}, "servers: needs one number for each station"),
        ({"servers": {"dsk": 1}}, "did you mean 'desk'"),
        ({"servers": [np.nan]}, "servers.desk: must be a finite number"),
        ({"horizon": 0}, "horizon: must be a finite number greater than 0"),
        ({"method": "simulate", "horizon": 1e30}, "would never end"),
        ({"seed": -1}, "seed: must be a whole number"),
        ({"jobs": 0}, "jobs: must be a whole number"),
        ({"stopping_rule": ln.StoppingRule(), "horizon": 5}, "no horizon"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ln.InputError, match=message):
        ln.evaluate(single(), **options)
