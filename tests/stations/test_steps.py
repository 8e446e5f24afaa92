"""Routes of steps: alternatives, several servers, reserves and retries."""

import numpy as np
import pytest
from known_cases import CASES, case
from simulations import assert_agrees, assert_near, use_kernel
from station_networks import changed, random_network, single
from step_networks import any_duration, brute_force_losses, mixed_network

import lossnets as ln
from lossnets.stations._evaluation import states

LOSSES = {
    "pathway": [0.124378, 0.132199],
    "reserve": [0.034409, 0.321154],
    "sizes": [0.008770, 0.040113, 0.252270],
    "detour": [0.133197, 0.056950, 0.108379],
    "retry": [0.068608],
    "slow retry": [0.020541],  # by a separate chain, with room for 50 in each pause
}


def known(name):
    if name != "slow retry":
        return case(name)
    retry = {"attempts": 3, "after": ln.Exponential(mean=3)}
    return changed(case("retry"), routes=[{"retry": retry}])


def losses(result):
    return [route.loss for route in result.routes.values()]


@pytest.mark.parametrize("name", LOSSES)
def test_exact_losses(name):
    assert losses(ln.evaluate(known(name), method="exact")) == pytest.approx(LOSSES[name], abs=5e-7)


@pytest.mark.parametrize("method", ["fast", "event", pytest.param("simpy", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", LOSSES)
def test_simulated_losses(name, method, monkeypatch):
    use_kernel(method, monkeypatch)
    options = {"method": "simpy"} if method == "simpy" else {"method": "simulate", "horizon": 2e5}
    result = ln.evaluate(known(name), **options)
    for expected, route in zip(LOSSES[name], result.routes.values(), strict=True):
        assert_near(expected, *route)
        assert np.ptp(route.loss_ci) < (0.08 if method == "simpy" else 0.015)


@pytest.mark.parametrize("seed", range(6))
def test_the_chain_agrees_with_one_that_lists_every_customer(seed):
    model = mixed_network(seed)
    expected = pytest.approx(brute_force_losses(model), abs=1e-6)
    assert losses(ln.evaluate(model, method="exact")) == expected


@pytest.mark.parametrize("arrivals", ["poisson", "bursty", "periodic"])
@pytest.mark.parametrize(
    "seed", [0, 1, 2, *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, 10))]
)
def test_the_kernels_simpy_and_the_chain_agree_on_every_feature(seed, arrivals, monkeypatch):
    model = mixed_network(seed, arrivals)
    exact = ln.evaluate(model, method="exact")
    assert_agrees(exact, ln.evaluate(model, method="simpy", seed=seed, horizon=6000), 0.08)
    for kernel in ("fast", "event"):
        use_kernel(kernel, monkeypatch)
        assert_agrees(exact, ln.evaluate(model, method="simulate", seed=seed, horizon=3e5), 0.012)


@pytest.mark.parametrize("arrivals", ["periodic", "regular"])
@pytest.mark.parametrize("seed", range(4))
def test_the_kernel_and_simpy_agree_for_every_distribution(seed, arrivals):
    model = mixed_network(seed, arrivals, any_duration)
    sharp = ln.evaluate(model, method="simulate", horizon=1e6)
    assert_agrees(sharp, ln.evaluate(model, method="simpy", seed=seed, horizon=8000), 0.08)


@pytest.mark.parametrize("method", [pytest.param("exact", marks=pytest.mark.slow), "simulate"])
@pytest.mark.parametrize("routing", ["series", "overflow"])
def test_a_path_is_the_same_as_its_steps(routing, method):
    model = random_network(1, routing)
    data = model.model_dump(exclude_none=True, exclude={"routing"})
    for route in data["routes"]:
        pairs = zip(route.pop("path"), route.pop("rewards"), strict=True)
        steps = [{"uses": name, "reward": reward} for name, reward in pairs]
        route["steps"] = steps if routing == "series" else [{"first_of": steps}]
    options = {"method": method} | ({"horizon": 1e4} if method == "simulate" else {})
    assert ln.evaluate(ln.StationNetwork(**data), **options) == ln.evaluate(model, **options)
    if method == "exact":
        assert ln.optimise(ln.StationNetwork(**data)).servers == ln.optimise(model).servers


def test_alternatives_may_be_nested_and_a_path_may_retry():
    nested = [{"steps": ["icu", {"first_of": [{"first_of": ["step-down"]}, "ward"]}]}]
    assert ln.evaluate(changed(case("pathway"), routes=nested)) == ln.evaluate(case("pathway"))
    model = single(arrivals=ln.Poisson(rate=8), servers=10, retry=case("retry").routes[0].retry)
    assert losses(ln.evaluate(model)) == pytest.approx(LOSSES["retry"], abs=5e-7)


@pytest.mark.parametrize("retry", [{"attempts": 1}, {"attempts": 5, "chance": 0}])
@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_a_retry_that_nobody_makes_changes_nothing(retry, method):
    model = single(retry=retry | {"after": ln.Exponential(mean=1)})
    loss, interval = ln.evaluate(model, method=method).routes["calls"]
    assert_near(ln.erlang.blocking(10, 12), loss, interval or (loss, loss))


@pytest.mark.parametrize("method", ["exact", "simulate", "simpy"])
def test_a_step_that_can_never_fit_loses_everyone(method):
    steps = [{"first_of": [{"uses": {"desk": 13}}, {"uses": "desk", "reserve": 12}]}]
    model = changed(single(), routes=[{"path": None, "rewards": None, "steps": steps}])
    result = ln.evaluate(model, method=method, **{"horizon": 100} if method != "exact" else {})
    assert (losses(result), result.stations["desk"].utilisation) == ([1], 0)
    assert "a step of route 'calls' needs more servers" in result.warnings[0]


def test_a_station_with_no_servers_is_taken_to_be_closed_on_purpose():
    assert not ln.evaluate(single(servers=0)).warnings


@pytest.mark.parametrize("key", ["path", "steps"])
def test_a_set_of_stations_is_refused(key):
    with pytest.raises(ln.InputError, match=f"{key}: must be a list, since a set has no order"):
        ln.Route(name="r", arrivals=ln.Poisson(rate=1), **{key: {"icu", "ward"}})


def sizes(servers, service, scale=1):
    return ln.StationNetwork(
        stations=[ln.Station(name="memory", cost=1, servers=servers, service=service)],
        routes=[
            ln.Route(
                name=n, steps=[{"uses": {"memory": n}}], arrivals=ln.Poisson(rate=scale * 4 / n)
            )
            for n in (1, 3, 7)
        ],
    )


@pytest.mark.parametrize("scale", [1, 3000])
def test_one_station_with_several_sizes_is_exact_for_any_service(scale):
    """The chain of the larger would have 10^12 states."""
    servers, weights = 13 * scale - 900 * (scale > 1), [1.0]
    for busy in range(1, servers + 1):  # Kaufman and Roberts, rescaled as it goes
        weights.append(sum(4 * scale * weights[busy - n] for n in (1, 3, 7) if n <= busy) / busy)
        if weights[-1] > 1e100:
            weights = [weight * 1e-100 for weight in weights]
    result = ln.evaluate(sizes(servers, ln.Lognormal(mean=1, cv=3), scale))
    assert result.method == "exact"
    assert losses(result) == pytest.approx([sum(weights[-n:]) / sum(weights) for n in (1, 3, 7)])


def test_several_sizes_and_a_fraction_of_a_server_take_the_chain():
    model = sizes(12.5, ln.Exponential(mean=1))
    assert losses(ln.evaluate(model)) == pytest.approx(brute_force_losses(model))
    assert ln.evaluate(sizes(12.5, ln.Gamma(mean=1, cv=2)), horizon=100).method == "simulate"


def test_the_product_form_overrules_a_simulation_of_what_follows():
    model = sizes(13, ln.Gamma(mean=1, cv=2))
    data = model.model_dump(exclude_none=True)
    data["stations"] += ({"name": "disk", "cost": 1, "servers": 2, "service": ln.Poisson(rate=2)},)
    data["routes"][0]["steps"] += ("disk",)
    alone, result = ln.evaluate(model), ln.evaluate(ln.StationNetwork(**data), horizon=1e4)
    assert (result.method, result.routes["7"]) == ("simulate", alone.routes["7"])
    assert result.legs["1"][0] == alone.legs["1"][0]
    assert result.routes["1"].loss_ci[0] > alone.routes["1"].loss


def test_results_say_where_customers_were_served():
    result = ln.evaluate(case("pathway"))
    icu, step_down, ward = result.served["critical"]
    assert [place[:2] for place in (icu, step_down, ward)] == [
        (1, "icu"),
        (2, "step-down"),
        (2, "ward"),
    ]
    assert icu.share == pytest.approx(1 - ln.erlang.blocking(3.6, 6))
    assert step_down.share + ward.share == pytest.approx(1 - LOSSES["pathway"][0], abs=5e-7)
    assert step_down.share * 1.2 * 2 == pytest.approx(3 * result.stations["step-down"].utilisation)
    assert "critical     2       ward  0.170568" in repr(result)
    assert result.to_dict()["served"]["critical"][2] == ward._asdict()
    assert result.to_frame("served").loc["critical"].share.tolist() == [
        icu.share,
        step_down.share,
        ward.share,
    ]
    assert ln.evaluate(case("detour")).served["a-b"][1].station == "ac + cb"


def test_attempts_at_one_step_are_pooled():
    result = ln.evaluate(case("retry"))
    ((_, blocking, _),), ((*_, share, _),) = result.legs["requests"], result.served["requests"]
    assert blocking == pytest.approx(result.stations["slots"].blocking)
    assert share == pytest.approx(1 - LOSSES["retry"][0], abs=5e-7)
    assert "served at" not in repr(result)


def test_the_plot_and_the_csv_show_where_customers_were_served(run, tmp_path):
    run("evaluate", CASES / "pathway.yaml", "--csv", tmp_path / "out.csv")
    assert "\nserved,critical," in (tmp_path / "out.csv").read_text()
    result = ln.evaluate(case("pathway"))
    axes = ln.plot(result).axes[2]
    assert axes.get_yticklabels()[2].get_text() == "critical, step 2: ward"
    assert [bar.get_width() for bar in axes.patches] == [p.share for p in result.served["critical"]]


def test_a_pause_is_no_visit():
    model = single(servers=0, retry={"attempts": 4, "after": ln.Exponential(mean=0.01)})
    for method in ("simulate", "simpy"):
        visits = ln.evaluate(model, method=method, warm_up=0, horizon=1000).visits
        assert visits == pytest.approx(4 * 10 * 1000, rel=0.04)


def test_a_chain_with_too_little_room_to_pause_says_so(monkeypatch):
    monkeypatch.setattr(states, "_CUT_OFF", 0.1)
    with pytest.raises(ln.ConvergenceError, match="too little room for those who retry"):
        ln.evaluate(case("retry"), method="exact")


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (single(retry={"attempts": 100, "after": ln.Poisson(rate=1)}), r"10\^\d+ states, past"),
        (single(retry={"attempts": 2, "after": ln.Deterministic(mean=1)}), "Deterministic pauses"),
        (sizes(2000.5, ln.Exponential(mean=1)), "too many states"),
    ],
)
def test_exact_refuses_what_has_no_small_chain(model, message):
    with pytest.raises(ln.InputError, match=message):
        ln.evaluate(model, method="exact")
    assert ln.evaluate(model, horizon=1000).method == "simulate"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("pathway", "route 'critical' has alternatives"),
        ("reserve", "route 'elective' has a reserve"),
        ("sizes", "route 'medium' takes several servers"),
        ("retry", "route 'requests' retries"),
    ],
)
def test_the_papers_methods_refuse_what_is_no_plain_path(name, cause, refused):
    assert cause in refused("optimise", CASES / f"{name}.yaml", "--method", "functional-form")


def test_routing_without_a_path_is_not_ignored_in_silence():
    model = ln.StationNetwork(**case("reserve").model_dump() | {"routing": "overflow"})
    assert "routing was not used" in ln.evaluate(model).warnings[0]


def test_times_may_have_units():
    hourly = {"type": "exponential", "mean": "60 min"}
    retry = {"attempts": 3, "after": {"type": "exponential", "mean": "12 min"}, "chance": "100%"}
    steps = [{"first_of": [{"uses": "slots", "service": hourly}]}]
    data = case("retry").model_dump()
    data["routes"][0].update(retry=retry, steps=steps)
    model = ln.StationNetwork(**data | {"time_unit": "hour"})
    assert losses(ln.evaluate(model)) == pytest.approx(LOSSES["retry"], abs=5e-7)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("retry", "attempts: 3, ", "", "line 9: routes[0].retry: the key 'attempts' is missing"),
        ("retry", "attempts: 3", "attempts: .inf", "routes[0].retry.attempts: must be"),
        ("retry", "attempts: 3", "attempts: 1000000", "attempts: must be at most 100"),
        ("retry", "attempts: 3", "attempts: 0", "attempts: must be at least 1"),
        ("retry", "attempts: 3", "attempts: 3, chance: 1.5", "chance: must be at most 1"),
        ("retry", "[slots]", "[]", "steps: must have at least 1"),
        ("retry", "[slots]", "slots", "steps: must be a list"),
        ("retry", "[slots]", "[[slots]]", "steps[0]: must be a station, {uses: ...} or {first_of"),
        ("retry", "[slots]", "[slot]", "unknown station 'slot'; did you mean 'slots'?"),
        ("retry", "[slots]", "[{slots: 2}]", "unknown key 'slots'"),
        ("retry", "steps:", "reserve: 1\n    steps:", "'reserve'. It belongs inside 'steps'"),
        ("reserve", "reserve: 2", "priority: 2", "give the others' steps a 'reserve'"),
        ("reserve", "reserve: 2", "retry: 2", "'retry'. It belongs on the route"),
        ("sizes", "{memory: 4}", "{memory: 4, reserve: 1}", "stations 'memory' and 'reserve'"),
        ("retry", "steps:", "path:", "the key 'routing' is missing"),
        ("retry", "steps:", "path: [slots]\n    steps:", "exactly one of 'path' and 'steps'"),
        ("retry", "steps:", "rewards: [1]\n    steps:", "give each step its own 'reward'"),
        ("reserve", "reserve: 2", "reserve: -1", "steps[0].reserve: must be at least 0"),
        ("reserve", "reserve: 2", "reserve: 1.5", "reserve: must be a whole number"),
        ("reserve", "uses: beds", "first_of: [beds]", "reserve: belongs on a step with 'uses'"),
        ("reserve", "uses: beds", "uses: beds, first_of: [beds]", "exactly one of 'uses' and"),
        ("reserve", "uses: beds", "uses: [beds]", "uses: must be a station, or stations and"),
        ("reserve", "uses: beds", "uses: {}", "uses: must be a station, or stations and"),
        ("reserve", "uses: beds", "uses: {beds: 0}", "uses.beds: must be at least 1"),
        ("reserve", "uses: beds", "uses: {beds: 1, 'beds ': 1}", "'beds' appears twice"),
        ("pathway", "[step-down, ward]", "[step-down, wrd]", "steps[1].first_of[1]: route"),
        ("sizes", "{memory: 4}", "{memory: 4, workers: 1}", "needs a 'service' of its own"),
        ("sizes", "{memory: 4}", "workers", "stations[1]: the key 'service' is missing"),
    ],
)
def test_a_mistake_is_named(name, old, new, message, refused, tmp_path):
    text = (CASES / f"{name}.yaml").read_text("utf-8")
    (path := tmp_path / "model.yaml").write_text(text.replace(old, new, 1), "utf-8")
    assert message in refused("evaluate", path)
