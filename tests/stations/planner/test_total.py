"""`total_servers`, against trying every allocation."""

from itertools import product

import numpy as np
import pytest
from known_cases import case
from station_networks import changed

import lossnets as ln
from lossnets.stations._model.layout import Layout
from lossnets.stations._planner.problem import Problem


def with_total(model, total):
    return ln.StationNetwork(**model.model_dump() | {"total_servers": total})


def small_network(seed):
    """In turn with free servers, with costs, and with targets alone. Some are in several parts."""
    rng, mode = np.random.default_rng(seed), seed // 2 % 3
    stations = [
        ln.Station(
            name=name,
            cost=0 if mode == 0 else rng.uniform(0.05, 0.5),
            service=ln.Exponential(mean=rng.uniform(0.5, 1.5)),
        )
        for name in "abc"
    ]
    routes = [
        ln.Route(
            name=f"r{r}",
            path=list(path),
            arrivals=ln.Poisson(rate=rng.uniform(0.5, 3)),
            rewards=(rng.uniform(0, 2, len(path)) * (mode < 2)).tolist(),
            max_loss=rng.uniform(0.1, 0.4) if mode == 2 or r == seed % 5 == 0 else None,
        )
        for r, path in enumerate([["ab", "b", "c"], ["ab", "cb", "a"], "abc"][seed // 6 % 3])
    ]
    routing, total = ["series", "overflow"][seed % 2], rng.integers(4, 8) + 2 * (mode == 2)
    return ln.StationNetwork(routing=routing, stations=stations, routes=routes, total_servers=total)


@pytest.mark.parametrize("seed", range(18))
def test_the_plan_is_the_best_within_the_total(seed):
    model, values = small_network(seed), []
    for servers in product(range(model.total_servers + 1), repeat=3):
        if sum(servers) <= model.total_servers:
            result = ln.evaluate(model, servers, method="exact")
            if all(result.routes[r.name].loss <= (r.max_loss or 1) for r in model.routes):
                values.append(result.value)
    if not values:
        with pytest.raises(ln.InputError, match=r"cannot meet its max_loss.*total_servers"):
            ln.optimise(model)
        return
    plan = ln.optimise(model)
    assert sum(plan.servers.values()) <= model.total_servers
    assert plan.value == pytest.approx(max(values))


def test_thirty_beds():
    plan = ln.optimise(case("thirty-beds"))
    assert (plan.servers, plan.warnings) == ({"north": 15, "south": 15}, ())
    assert 5 - plan.value == pytest.approx(0.917182, abs=5e-7)
    assert (
        ln.optimise(case("thirty-beds"), evaluator="simulate", horizon=2e6).servers == plan.servers
    )


def test_stations_that_tie_still_use_up_the_total():
    model = changed(
        case("thirty-beds"),
        [{}, {"service": ln.Exponential(mean=4)}],
        [{}, {"arrivals": ln.Poisson(rate=3)}],
    )
    assert sorted(ln.optimise(with_total(model, 31)).servers.values()) == [15, 16]
    assert ln.optimise(with_total(model, 0)).servers == {"north": 0, "south": 0}


def test_a_total_that_does_not_bind_changes_nothing():
    model = ln.example("tandem-series")
    assert ln.optimise(with_total(model, 58)).servers == {"first": 26, "second": 32}


def test_a_simulated_plan_keeps_to_the_total_even_when_cut_short():
    model = with_total(ln.example("criss-cross"), 150)
    assert sum(ln.optimise(model, _budget=3e6).servers.values()) == 150
    assert sum(ln.optimise(model, time_limit=1e-6).servers.values()) <= 150


def test_what_cannot_keep_to_a_total_refuses():
    with pytest.raises(ln.InputError, match=r"total_servers: .* use the planner"):
        ln.optimise(case("thirty-beds"), method="functional-form")
    with pytest.raises(ln.InputError, match="below the stations' min_servers, 32 in all"):
        changed(case("thirty-beds"), [{"min_servers": 16}] * 2)


def test_a_surcharge_that_leads_to_more_servers_does_not_replace_the_plan():
    """A local search can end further from the total when servers cost more."""
    problem = Problem(Layout(ln.example("tandem-series")), total=20)
    plan = problem.rationed(lambda surcharge: np.array([2, 28] if surcharge else [11, 10]), 0.01)
    assert plan.tolist() == [10, 10]
