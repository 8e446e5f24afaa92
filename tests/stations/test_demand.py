"""A route's own service, return visits and periodic arrivals, in every method of evaluation."""

import numpy as np
import pandas as pd
import pytest
from known_cases import CASES, case
from scipy.linalg import expm, null_space
from simulations import on_lanes
from station_networks import changed, demand_network, single

import lossnets as ln
from lossnets.stations._evaluation.report import report
from lossnets.stations._model.layout import Layout

LOSSES = {
    "chargers": {"drivers": 0.218211},
    "two-stays": {"short": 0.083087, "long": 0.083087},
    "outliers": {"short": 0.051196, "long": 0.124182},
    "return-visit": {"patients": 0.154194},
}


def near(loss, interval, truth):
    """Within twice the interval's reach, which chance misses once in two thousand."""
    return abs(loss - truth) <= interval[1] - interval[0]


@pytest.mark.parametrize(
    "method", ["auto", "exact", "simulate", pytest.param("simpy", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("name", LOSSES)
def test_the_known_cases(name, method):
    result = ln.evaluate(case(name), method=method, horizon={"simulate": 5e5}.get(method))
    for route, truth in LOSSES[name].items():
        loss, interval = result.routes[route]
        if method in ("auto", "exact"):
            assert (loss, interval) == (pytest.approx(truth, abs=5e-7), None)
        else:
            assert near(loss, interval, truth)


def test_the_wards_stay_for_all_would_double_the_losses():
    result = ln.evaluate(changed(case("outliers"), routes=[{"service": None}]))
    assert [r.loss for r in result.routes.values()] == pytest.approx([0.0986, 0.2729], abs=5e-5)


def test_the_chargers_plan():
    plan = ln.optimise(case("chargers"))
    assert (plan.servers, plan.targets["drivers"].met) == ({"chargers": 10}, True)
    assert plan.routes["drivers"].loss == pytest.approx(0.034218, abs=6e-7)
    assert max(plan.routes["drivers"].loss_by_step) > 0.1


def by_matrix_exponentials(rates, step, mean, servers):
    """Each step's blocking at one station. A last column adds up the time spent full."""
    n, moves = servers + 1, []
    for rate in rates:
        q = np.diag(np.full(servers, rate), 1) + np.diag(np.arange(1, n) / mean, -1)
        whole = np.zeros((n + 1, n + 1))
        whole[:n, :n], whole[n - 1, n] = q - np.diag(q.sum(axis=1)), 1 / step
        moves.append(expm(whole * step))
    cycle = np.linalg.multi_dot([np.eye(n), *(move[:n, :n] for move in moves)])
    state = null_space((cycle - np.eye(n)).T, rcond=1e-9)[:, 0]
    state, blocking = state / state.sum(), []
    for move in moves:
        *state, full = np.append(state, 0) @ move
        blocking.append(full)
    return blocking


@pytest.mark.parametrize(("step", "mean"), [(1, 2), (0.002, 2), (300, 2), (1, 40)])
def test_each_step_is_exact_however_fast_the_cycle(step, mean):
    rates = [0.5, 6, 0, 2]
    model = single(ln.Exponential(mean=mean), ln.Periodic(rates=rates, step=step), servers=9)
    route = ln.evaluate(model, method="exact").routes["calls"]
    truth = by_matrix_exponentials(rates, step, mean, 9)
    first, second, idle, last = route.loss_by_step
    assert idle is None
    assert [first, second, last] == pytest.approx(np.delete(truth, 2), rel=1e-6)
    assert route.loss == pytest.approx(np.average(truth, weights=rates), rel=1e-7)
    assert (route.step, route.loss_by_step_ci) == (step, None)


def test_constant_rates_are_poisson():
    route = ln.evaluate(single(arrivals=ln.Periodic(rates=[10] * 3, step=2))).routes["calls"]
    assert route.loss_by_step == pytest.approx([ln.erlang.blocking(10, 12)] * 3, rel=1e-9)


def by_lanes(model):
    layout = Layout(model)
    servers = layout.allocation(None)
    return report(layout, servers, on_lanes(model, np.array([servers, servers + 1])).estimate(0))


@pytest.mark.parametrize("routing", ["series", "overflow"])
@pytest.mark.parametrize("seed", range(4))
def test_the_chain_and_all_three_simulators_agree(seed, routing):
    model = demand_network(seed, routing)
    exact = ln.evaluate(model, method="exact")
    simulated = [ln.evaluate(model, method="simulate", horizon=2e5), by_lanes(model)]
    simulated.append(ln.evaluate(model, method="simpy", horizon=1e4))
    for result in simulated:
        for name, truth in exact.routes.items():
            route = result.routes[name]
            assert near(*route, truth.loss)
            steps = zip(route.loss_by_step, route.loss_by_step_ci, truth.loss_by_step, strict=True)
            assert all(
                loss is None if true is None else near(loss, ci, true) for loss, ci, true in steps
            )
        for name, truth in exact.stations.items():
            assert near(*result.stations[name][2:], truth.utilisation)
    rates, shared = model.sources["day"].rates, exact.routes["r0"]
    by_step = [loss or 0 for loss in shared.loss_by_step]
    assert np.average(by_step, weights=rates) == pytest.approx(shared.loss, rel=1e-9)


def test_a_loss_counts_in_the_step_in_which_the_customer_came():
    """Those of the first step reach the second station in the third, when others fill it."""
    stay = ln.Deterministic(mean=20)
    model = ln.StationNetwork(
        routing="series",
        stations=[
            ln.Station(name="a", cost=0, servers=1000, service=stay),
            ln.Station(name="b", cost=0, servers=5, service=ln.Exponential(mean=0.01)),
        ],
        routes=[
            ln.Route(
                name="slow", path=["a", "b"], arrivals=ln.Periodic(step=10, rates=[1, 1, 0, 0])
            ),
            ln.Route(name="rush", path=["b"], arrivals=ln.Periodic(step=10, rates=[0, 0, 2000, 0])),
        ],
    )
    first, second, *rest = ln.evaluate(model, horizon=4000).routes["slow"].loss_by_step
    assert (first > 0.6, second < 0.02, rest) == (True, True, [None, None])


def test_a_horizon_is_raised_to_whole_cycles_and_says_so():
    result = ln.evaluate(case("chargers"), method="simulate", horizon=100)
    assert "the horizon was raised to 480," in result.warnings[0]
    assert ln.evaluate(case("chargers"), method="simulate", horizon=48_000).warnings == ()
    by_unit = ln.evaluate(case("chargers"), method="simulate", horizon="2000 days", warm_up="1 d")
    assert by_unit == ln.evaluate(case("chargers"), method="simulate", horizon=48_000, warm_up=24)


def test_cycles_with_no_common_length_are_simulated():
    routes = [
        ln.Route(name=f"r{step}", path=["desk"], arrivals=ln.Periodic(step=step, rates=[0, 10]))
        for step in (100, 100 * 2**0.5)
    ]
    model = ln.StationNetwork(routing="series", stations=single().stations, routes=routes)
    with pytest.raises(ln.InputError, match="no common cycle"):
        ln.evaluate(model, method="exact")
    # The steps are long, and half of each route's customers meet the other's.
    steady = ln.erlang.blocking([10, 20], 12).mean()
    assert ln.evaluate(model).routes["r100"].loss == pytest.approx(steady, rel=0.03)


def test_only_a_part_with_periodic_arrivals_lists_its_steps():
    data = case("chargers").model_dump(exclude_none=True)
    desk = single(arrivals=ln.Coxian(rate=10, cv=2)).model_dump(exclude_none=True)
    model = ln.StationNetwork(**data | {k: data[k] + desk[k] for k in ("stations", "routes")})
    for result in (
        ln.evaluate(model),
        ln.evaluate(model, warm_up=9, horizon=1e4),
        ln.optimise(model),
    ):
        routes = result.to_dict()["routes"]
        assert list(routes["calls"]) == ["loss", "loss_ci"]
        assert len(routes["drivers"]["loss_by_step"]) == 24


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: ln.evaluate(m, stopping_rule=ln.StoppingRule()), "part way through a cycle"),
        (lambda m: ln.evaluate(m, [300_000], method="exact"), "too long to follow"),
        (lambda m: ln.ordered.optimise(m.routes[0].arrivals), "periodic"),
        (lambda m: single(service=m.routes[0].arrivals), "periodic describes arrivals"),
        (lambda m: ln.StationNetwork(
            **case("return-visit").model_dump() | {"routing": "overflow"}), "only in series"),
        (lambda m: ln.evaluate(changed(case("outliers"), routes=[
            {"service": {"rehab": ln.Deterministic(mean=3)}}]), method="exact"),
            "route 'short' at station 'rehab' has Deterministic service"),
    ],
)  # fmt: skip
def test_a_method_that_cannot_cope_says_why(call, message):
    with pytest.raises(ln.InputError, match=message):
        call(case("chargers"))


@pytest.mark.parametrize("method", ["functional-form", "per-station"])
def test_the_papers_methods_take_the_new_models(method):
    model = changed(case("chargers"), routes=[{"rewards": [6], "max_loss": None}])
    best = ln.optimise(model).value
    assert best - 0.3 < ln.optimise(model, method=method).value <= best


def test_the_cycle_is_printed_written_and_drawn(run, tmp_path):
    text = run("evaluate", CASES / "chargers.yaml", "--csv", tmp_path / "out.csv")
    assert "18:00                    0.405" in text
    result, table = ln.evaluate(case("chargers")), pd.read_csv(tmp_path / "out.csv")
    losses = result.routes["drivers"].loss_by_step
    assert table[table.kind == "step"].loss.tolist() == pytest.approx(losses)
    assert ln.plot(result).axes[2].patches[0].get_data().values.tolist() == list(losses)


def test_a_long_cycle_prints_its_worst_steps():
    rates = [1] * 100 + [9] + [1] * 67
    model = changed(case("chargers"), routes=[{"arrivals": ln.Periodic(step=1, rates=rates)}])
    text = str(ln.evaluate(model))
    assert "day 5, 04:00" in text
    assert text.count("day ") == 24
