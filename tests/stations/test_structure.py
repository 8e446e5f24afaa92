"""Erlang's formula and separate parts, in place of a simulation."""

import re
import subprocess
import sys

import numpy as np
import pytest
from known_cases import CASES, case
from networks import pooled_loss
from station_networks import changed, random_network, single

import lossnets as ln
from lossnets.stations._evaluation.exact import Chain
from lossnets.stations._model.layout import Layout

BRIEF = {"_budget": 3e6}
UNEVEN = ln.Lognormal(mean=1, cv=1.5)


def side_by_side(*models):
    """One network of all these, with a number before each name. Sources of one name are shared."""
    stations, routes, sources = [], [], {}
    for i, model in enumerate(models):
        sources = model.sources | sources
        stations += [s.model_copy(update={"name": f"{i}{s.name}"}) for s in model.stations]
        routes += [
            r.model_copy(update={"name": f"{i}{r.name}", "path": tuple(f"{i}{s}" for s in r.path)})
            for r in model.routes
        ]
    routing = models[0].routing
    return ln.StationNetwork(
        routing=routing, sources=sources, stations=stations, routes=routes[::-1]
    )


def tandem(service=UNEVEN, routing="series", **route):
    return ln.StationNetwork(
        routing=routing,
        stations=[ln.Station(name=n, cost=0.2, servers=9, service=service) for n in "ab"],
        routes=[ln.Route(name="r", path=["a", "b"], arrivals=ln.Poisson(rate=8), **route)],
    )


@pytest.mark.parametrize("servers", [0, 0.4, 7, 12.5, 60])
def test_a_poisson_station_is_the_chain_for_any_service(servers):
    chain = Chain(Layout(single()), np.array([float(servers)])).solve().blocking[0]
    for method in ("auto", "exact"):
        result = ln.evaluate(single(UNEVEN, servers=servers), method=method)
        assert (result.method, result.routes["calls"].loss_ci) == ("exact", None)
        assert result.routes["calls"].loss == pytest.approx(chain, rel=1e-9)


@pytest.mark.parametrize("routing", ["series", "overflow"])
def test_parts_that_share_only_a_source_are_solved_as_the_whole_chain_solves_them(routing):
    model = side_by_side(random_network(1, routing), single(servers=2))
    model = changed(model, routes=[{"arrivals": ln.Share(source="burst", share=0.2)}])
    layout = Layout(model)
    whole = Chain(layout, layout.allocation(None)).solve().blocking
    found = [leg.blocking for legs in ln.evaluate(model).legs.values() for leg in legs]
    assert found == pytest.approx(whole, rel=1e-8)


def test_many_small_parts_are_exact_where_their_one_chain_would_be_vast():
    part = ln.example("tandem-series")
    result = ln.evaluate(side_by_side(*[part] * 30))
    assert (result.method, result.value) == ("exact", pytest.approx(30 * ln.evaluate(part).value))


def test_only_what_is_simulated_has_an_interval():
    result = ln.evaluate(
        side_by_side(ln.example("tandem-series"), tandem(), single(UNEVEN, servers=50))
    )
    assert result.method == "simulate"
    assert [n for n, s in result.stations.items() if s.blocking_ci or s.utilisation_ci] == ["1b"]
    assert [name for name, route in result.routes.items() if route.loss_ci] == ["1r"]
    assert result.stations["1a"].blocking == pytest.approx(ln.erlang.blocking(8, 9))
    assert result.routes["2calls"].loss == pytest.approx(ln.erlang.blocking(10, 50), abs=0)
    assert result.warnings == ()
    plain = ln.evaluate(tandem(), method="simulate", seed=1).routes["r"]
    assert result.routes["1r"].loss == pytest.approx(plain.loss, abs=2 * np.ptp(plain.loss_ci))


@pytest.mark.parametrize(
    ("rate", "target", "servers"),
    [(400, 1e-5, 480), (10, 1e-6, 29), (100, 1e-5, 143), (5000, 1e-3, 5133)],
)
def test_a_rare_loss_gets_erlangs_answer(rate, target, servers):
    route = {"arrivals": ln.Poisson(rate=rate), "max_loss": target}
    result = ln.optimise(changed(case("rare-loss"), routes=[route]))
    assert (result.servers, result.evaluated_by, result.visits) == ({"pool": servers}, "exact", 0)
    assert result.targets["jobs"].met
    assert (result.one_fewer["pool"].misses, result.one_more["pool"].misses) == (("jobs",), ())


@pytest.mark.parametrize(("n", "target", "servers"), [(40, 0.01, 1650), (200, 0.001, 9456)])
def test_separate_stations_get_erlangs_answer(n, target, servers):
    rates = 20 * (1 + np.arange(n) / n)
    models = [single(UNEVEN, ln.Poisson(rate=r), reward=0, max_loss=target) for r in rates]
    assert sum(ln.optimise(side_by_side(*models)).servers.values()) == servers


def test_erlangs_answer_needs_no_compiler():
    script = """
import sys, lossnets as ln
model = ln.read_model(sys.argv[1])
print(ln.evaluate(model, ln.optimise(model).servers).method, "numba" in sys.modules)
"""
    path = CASES / "rare-loss.yaml"
    assert subprocess.check_output([sys.executable, "-c", script, path]).split() == [
        b"exact",
        b"False",
    ]


@pytest.mark.parametrize("seed", range(20))
def test_a_lone_station_gets_the_best_of_all_allocations(seed):
    rng = np.random.default_rng(seed)
    load, reward, cost = rng.uniform([0.5, -0.5, 0.05], [30, 2, 1])
    target, least = [None, 0.2, 1e-4][seed % 3], int(rng.integers(6))
    model = single(UNEVEN, ln.Poisson(rate=load), 7.5, cost, reward, max_loss=target)
    result = ln.optimise(changed(model, [{"min_servers": least}]))
    servers = np.arange(least, 100)
    blocking = ln.erlang.blocking(load, servers)
    values = np.where(
        blocking <= (target or 1), load * reward * (1 - blocking) - cost * servers, -np.inf
    )
    assert result.servers["desk"] == servers[values.argmax()]
    assert result.gain == pytest.approx(values.max() - ln.evaluate(model).value)


def test_the_joined_plan_is_what_evaluating_the_whole_gives():
    parts = ln.example("tandem-series"), single(max_loss=0.01), ln.example("edge-core")
    model = side_by_side(*parts)
    result, now = ln.optimise(model), ln.evaluate(model, method="exact")
    alone = [count for part in parts for count in ln.optimise(part).servers.values()]
    assert (list(result.servers.values()), result.evaluated_by) == (alone, "exact")
    whole = ln.evaluate(model, result.servers, method="exact")
    assert list(result.routes) == list(whole.routes)
    assert result.to_frame("route").loss.tolist() == pytest.approx(whole.to_frame("route").loss)
    assert (result.value, result.gain) == pytest.approx((whole.value, whole.value - now.value))
    assert (result.current_servers, result.current_misses) == (now.servers, ("1calls",))
    assert (result.path[-1].servers, result.path[-1].value) == (
        tuple(alone),
        pytest.approx(whole.value),
    )
    shares = Layout(model).route_rates / Layout(model).route_rates.sum()
    for name, change in result.one_more.items():
        more = ln.evaluate(model, result.servers | {name: result.servers[name] + 1}, method="exact")
        lost = (more.to_frame("route").loss - whole.to_frame("route").loss) @ shares
        assert (change.value, change.loss) == pytest.approx((more.value - whole.value, lost))


def test_a_rare_target_at_a_poisson_station_is_exact_inside_a_simulated_part():
    data = tandem(max_loss=0.05).model_dump(exclude_none=True)
    data["routes"] += (
        ln.Route(name="rare", path=["a"], arrivals=ln.Poisson(rate=2), max_loss=1e-9),
    )
    result = ln.optimise(ln.StationNetwork(**data), **BRIEF)
    assert (result.evaluated_by, result.routes["rare"].loss_ci) == ("simulate", None)
    assert result.servers["a"] == ln.erlang.servers(10, 1e-9)
    assert all(target.met for target in result.targets.values())


def test_an_impossible_target_names_its_place_in_the_whole():
    tight = changed(single(max_loss=0.01), [{"max_servers": 10}])
    with pytest.raises(ln.InputError, match=r"routes\[1\].max_loss: route '0calls' cannot meet"):
        ln.optimise(side_by_side(tight, tandem()))


@pytest.mark.parametrize("stopped", ["interrupted", "time limit reached"])
def test_a_search_cut_short_still_plans_every_part(stopped):
    calls = []

    def interrupt(*_):
        calls.append(None)
        if len(calls) == 3:
            raise KeyboardInterrupt

    options = {"progress": interrupt} if stopped == "interrupted" else {"time_limit": 1e-6}
    result = ln.optimise(side_by_side(single(), *[tandem(rewards=[0, 1])] * 4), **options)
    assert (result.stopped, result.converged, len(result.servers)) == (stopped, False, 9)
    assert result.warnings[0].startswith(stopped)
    assert min(result.servers.values()) > 0


@pytest.mark.parametrize("seed", range(6))
def test_a_plan_is_repaired_until_even_a_short_run_shows_its_target_met(seed):
    model = single(UNEVEN, ln.Poisson(rate=100), reward=0, max_loss=1e-3)
    assert ln.optimise(model, evaluator="simulate", _budget=1e6, seed=seed).targets["calls"].met


def test_says_what_the_margin_for_noise_may_have_cost():
    model = single(UNEVEN, ln.Poisson(rate=100), reward=0, max_loss=1e-3)
    result = ln.optimise(model, evaluator="simulate", _budget=1e6)
    spare = result.servers["desk"] - ln.erlang.servers(100, 1e-3)
    assert spare >= 1
    assert result.margin_servers == pytest.approx(spare, abs=1)
    assert re.search(rf"may have cost about {result.margin_servers} server", result.warnings[0])
    assert ln.optimise(model).margin_servers == 0


@pytest.mark.slow
def test_plain_simulation_says_that_a_target_is_too_strict_and_suggests_one_that_is_not(run):
    model, path = case("strict-overflow"), CASES / "strict-overflow.yaml"
    assert (
        pooled_loss(model, [78])
        > 1e-8
        > pooled_loss(model, [79])
        == pytest.approx(9.56e-9, abs=5e-12)
    )
    result = run("optimise", path, "--evaluator", "simulate", "--json")
    assert (result["margin_servers"], result["targets"]["calls"]["met"]) == (None, False)
    assert not any("may have cost" in warning for warning in result["warnings"])
    (advice,) = [warning for warning in result["warnings"] if "how many is unknown" in warning]
    assert "give a horizon of 4.8e+08" in advice

    suggested = float(re.search(r"a max_loss of (\S+) or more", advice)[1])
    plan = ln.optimise(changed(model, routes=[{"max_loss": suggested}]), evaluator="simulate")
    fewest = next(n for n in range(60, 80) if pooled_loss(model, [n]) <= suggested)
    assert plan.targets["calls"].met
    assert plan.margin_servers == pytest.approx(sum(plan.servers.values()) - fewest, abs=1)


def test_one_part_with_an_unknown_margin_leaves_the_whole_unknown():
    strict = single(arrivals=ln.Gamma(rate=10, cv=2), reward=0, max_loss=1e-9)
    plan = ln.optimise(side_by_side(single(), strict), evaluator="simulate", _budget=1e6)
    assert plan.margin_servers is None
