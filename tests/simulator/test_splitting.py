"""Rare losses by splitting, against closed forms and exact chains."""

import networks
import numpy as np
import pytest
from known_cases import case
from station_networks import changed, single

import lossnets as ln

UNIT, POISSON = ln.Exponential(mean=1), ln.Poisson(rate=6)
BURSTS = ln.MMPP(rates=[3, 9], switch_rate=0.5)
BRIEF = {"method": "splitting", "horizon": 9e4}


def assert_near(route, truth, widest=5):
    """The interval is narrow enough to mean something, and twice its width holds the truth."""
    low, high = route.loss_ci
    assert high < widest * low
    assert low**2 / route.loss < truth < high**2 / route.loss


@pytest.mark.parametrize(
    ("arrivals", "service", "servers"),
    [
        (POISSON, ln.Deterministic(mean=1), [10, 14]),
        (POISSON, ln.Lognormal(mean=1, cv=0.8), [5, 20]),
        (BURSTS, UNIT, [10, 21]),
        (ln.Coxian(rate=6, cv=2), UNIT, [10, 21]),
        (ln.Periodic(step=3, rates=[2, 10, 6]), UNIT, [10, 22]),
    ],
)
def test_overflow_loses_what_one_station_of_all_its_servers_would(arrivals, service, servers):
    model = networks.overflowing(servers[:1], arrivals, service, None)
    result, truth = ln.evaluate(model, servers, **BRIEF), networks.pooled_loss(model, servers)
    assert (result.method, result.warnings, truth < 1e-7) == ("splitting", (), True)
    assert_near(result.routes["calls"], truth)


def test_regular_arrivals_lose_what_palms_formula_says():
    counts = np.arange(1, 17)
    odds = np.exp(counts / 6) - 1  # (1 - L) / L, for the transform L of a constant gap
    truth = 1 / (1 + np.cumprod(odds * counts[::-1] / counts).sum())
    result = ln.evaluate(single(UNIT, ln.Deterministic(rate=6)), [16], **BRIEF)
    assert truth < 1e-6
    assert_near(result.routes["calls"], truth, widest=10)  # regular arrivals are the hardest case


@pytest.mark.parametrize(
    ("name", "servers"),
    [("retry", [24]), ("reserve", [38]), ("pathway", [18, 3, 23])],
)
@pytest.mark.slow
def test_every_kind_of_step_agrees_with_the_chain(name, servers):
    exact = ln.evaluate(case(name), servers, method="exact")
    result = ln.evaluate(case(name), servers, method="splitting", horizon=1e6)
    assert min(route.loss for route in exact.routes.values()) < 1e-6
    for route, truth in exact.routes.items():
        assert_near(result.routes[route], truth.loss)


def test_a_request_for_several_stations_agrees_with_the_product_form():
    stations = [ln.Station(name=name, cost=1, service=UNIT) for name in "ab"]
    wide = {"uses": {"a": 3, "b": 1}, "service": UNIT}
    routes = [
        ln.Route(name="wide", steps=[wide], arrivals=ln.Poisson(rate=2)),
        ln.Route(name="narrow", steps=["a"], arrivals=POISSON),
    ]
    model = ln.StationNetwork(stations=stations, routes=routes)
    exact, result = ln.evaluate(model, [48, 14]), ln.evaluate(model, [48, 14], **BRIEF)
    for name, truth in exact.routes.items():
        assert truth.loss < 1e-6
        assert_near(result.routes[name], truth.loss)


def test_one_seed_gives_one_result_whatever_the_threads():
    model = single(UNIT, BURSTS)
    first, second, other = (
        ln.evaluate(model, [30], **BRIEF, jobs=jobs, seed=seed)
        for jobs, seed in [(1, 0), (2, 0), (2, 1)]
    )
    assert first == second != other


def test_auto_splits_only_for_a_target_that_a_plain_run_cannot_see():
    def result(target, **options):
        model = networks.overflowing([10], POISSON, ln.Gamma(mean=1, cv=0.5), target)
        return ln.evaluate(model, [10, 16], **options)

    assert_near(result(1e-8).routes["calls"], ln.erlang.blocking(6, 26))
    assert result(1e-3).method == result(1e-8, horizon=1e4).method == "simulate"
    assert "'splitting'" in result(1e-8, horizon=1e4).warnings[0]


def test_a_loss_too_rare_even_for_splitting_gets_a_bound_and_a_warning():
    result = ln.evaluate(single(UNIT, BURSTS), [60], **BRIEF)
    assert result.routes["calls"].loss == 0
    assert 1e-14 < result.routes["calls"].loss_ci[1] < 1e-12
    assert "too rare" in result.warnings[0]


def test_a_route_that_was_not_split_is_not_called_too_rare_for_splitting():
    model = single(UNIT, ln.Deterministic(rate=1), servers=26, max_loss=1e-8)
    other = ln.Route(name="other", path=["desk"], arrivals=POISSON)
    result = ln.evaluate(model.model_copy(update={"routes": (*model.routes, other)}))
    assert result.method == "splitting"
    (warning,) = result.warnings
    assert "route 'other'" in warning
    assert "the method 'splitting', would tell" in warning


def test_bursts_that_no_copy_might_see_are_refused_and_never_called_met():
    rare = ln.MMPP(rates=[6, 30], generator=[[-1e-7, 1e-7], [1, -1]])
    model = single(ln.Gamma(mean=1, cv=0.5), rare, reward=0, max_loss=1e-9)
    with pytest.raises(ln.InputError, match="could miss this model's bursts"):
        ln.evaluate(model, [30], **BRIEF)
    plan = ln.optimise(model, _budget=1e6)
    assert (plan.targets["calls"].met, plan.margin_servers) == (False, None)
    assert any("too strict" in warning for warning in plan.warnings)


def test_a_network_too_large_for_splitting_says_so():
    model = changed(networks.scattered("series", 100), [{"servers": 80}] * 100)
    with pytest.raises(ln.InputError, match="too large for splitting"):
        ln.evaluate(model, method="splitting", horizon=100)


@pytest.mark.slow
def test_the_strict_overflow_gets_within_a_twentieth_of_the_fewest_servers():
    model = case("strict-overflow")
    plan = ln.optimise(model)
    servers, truth = list(plan.servers.values()), networks.pooled_loss(model, plan.servers.values())
    assert (plan.targets["calls"].met, plan.evaluated_by) == (True, "splitting")
    assert 79 <= sum(servers) <= 82
    assert -plan.value <= 1.05 * 256
    assert truth <= 1e-8
    assert_near(plan.routes["calls"], truth)
