"""Plans for alternatives, several units, reserves and retries, against every allocation."""

import json

import networks
import numpy as np
import problems
import pytest
from exhaustive import by_trying_all
from heuristics import HEURISTICS
from known_cases import CASES, case
from simulations import on_lanes
from step_networks import mixed_network

import lossnets as ln
from lossnets._planning.meter import Meter
from lossnets.stations._model.layout import Layout
from lossnets.stations._planner.measures import Solver


def with_reserve(reserve, **keys):
    data = case("reserve").model_dump()
    data["routes"][1]["steps"][0]["reserve"] = reserve
    return ln.StationNetwork(**data | keys)


@pytest.mark.parametrize(
    ("model", "servers", "cost"),
    [
        (case("pathway"), [7, 3, 13], 64),
        (case("reserve"), [24], 24),
        (with_reserve(None), [27], 27),
        (with_reserve("auto"), [21], 21),
        (case("sizes"), [106, 5], 126),
        (case("retry"), [14], 14),
    ],
)
@pytest.mark.parametrize("evaluator", ["auto", "simulate"])
def test_the_known_cheapest_plans(model, servers, cost, evaluator):
    plan = ln.optimise(model, evaluator=evaluator, _budget=None if evaluator == "auto" else 2e7)
    assert all(target.met for target in plan.targets.values())
    exact = ln.evaluate(model, plan.servers, reserves=plan.reserves, method="exact")
    assert all(exact.routes[route.name].loss <= route.max_loss for route in model.routes)
    if evaluator == "auto":
        assert (list(plan.servers.values()), plan.value) == (servers, -cost)
        assert (plan.evaluated_by, plan.routes) == ("exact", exact.routes)
    else:  # the margin for noise may cost a server
        assert cost <= -plan.value <= cost + 1


def test_the_commands_report_a_reserve_and_take_it_back(run, refused, tmp_path):
    path, table = tmp_path / "model.yaml", tmp_path / "plan.csv"
    path.write_text((CASES / "reserve.yaml").read_text().replace("reserve: 2", "reserve: Auto"))
    plan = run("optimise", path, "--json", "--csv", table)
    reserve = plan["reserves"]["elective"]["beds"]
    assert (plan["servers"], reserve in (4, 5)) == ({"beds": 21}, True)
    assert table.read_text().splitlines()[-1].startswith("reserve,elective,")
    again = run("evaluate", path, "--servers", 21, "--reserves", reserve, "--json")
    assert again["routes"] == plan["routes"]
    assert "route 'elective' at 'beds' is 'auto'" in refused("evaluate", path)
    assert "1, not 2" in refused("evaluate", path, "--reserves", "1,2")
    assert "whole number" in refused("evaluate", path, "--reserves", 1.5)


@pytest.mark.parametrize(
    ("model", "reserves", "message"),
    [
        (with_reserve("auto"), {"electve": {"beds": 1}}, "did you mean 'elective'"),
        (with_reserve("auto"), {"elective": {"bed": 1}}, "did you mean 'beds'"),
        (with_reserve("auto"), [-1], "at least 0"),
        (with_reserve(2), [1], "0, not 1"),
        (ln.example("trunks"), [1], "does not apply"),
    ],
)
def test_reserves_that_do_not_fit_the_model_are_refused(model, reserves, message):
    with pytest.raises(ln.InputError, match=f"reserves.*{message}"):
        ln.evaluate(model, reserves=reserves)


def test_auto_is_kept_in_a_saved_model():
    model = with_reserve("auto")
    assert ln.StationNetwork(**json.loads(model.model_dump_json())) == model
    with pytest.raises(ln.InputError, match="a whole number or 'auto', not 'best'"):
        with_reserve("best")


def test_steps_that_share_a_station_share_a_reserve():
    service = ln.Exponential(mean=1)
    stations = [ln.Station(name=name, cost=1, service=service) for name in "abc"]
    uses = [{"a": 1}, {"c": 1}, {"a": 1, "b": 1}]
    steps = [{"uses": own, "reserve": "auto", "service": service} for own in uses]
    route = ln.Route(name="r", steps=steps, arrivals=ln.Poisson(rate=1))
    model = ln.StationNetwork(stations=stations, routes=[route])
    assert [choice.stations for choice in Layout(model).choices] == [("c",), ("a", "b")]
    with pytest.raises(ln.InputError, match="'a' and 'b' needs one number"):
        ln.evaluate(model, [3, 3, 3], reserves={"r": {"a": 1, "b": 2, "c": 0}})


@pytest.mark.parametrize("total", [20, 21])
def test_a_reserve_is_no_part_of_the_total(total):
    if total == 21:
        assert ln.optimise(with_reserve("auto", total_servers=total)).servers == {"beds": 21}
        return
    with pytest.raises(ln.InputError, match="total_servers of 20"):
        ln.optimise(with_reserve("auto", total_servers=total))


def test_a_reserve_is_chosen_for_its_rewards_too():
    data = with_reserve("auto").model_dump()
    data["stations"][0].update(min_servers=12, max_servers=12)
    for route, reward in zip(data["routes"], [10, 1], strict=True):
        route["max_loss"], route["steps"][0]["reward"] = None, reward
    model = ln.StationNetwork(**data)
    best = max(range(13), key=lambda reserve: ln.evaluate(model, [12], reserves=[reserve]).value)
    assert ln.optimise(model).reserves == {"elective": {"beds": best}} != {"elective": {"beds": 0}}


@pytest.mark.parametrize("units", [4, 1000])
def test_wide_requests_get_whole_multiples(units):
    data = case("retry").model_dump()
    data["routes"][0]["steps"] = [{"uses": {"slots": units}}]
    assert ln.optimise(ln.StationNetwork(**data)).servers == {"slots": 14 * units}


def test_a_request_too_wide_for_its_station_names_the_bound():
    data = case("sizes").model_dump()
    data["stations"][0]["max_servers"] = 15
    with pytest.raises(ln.InputError, match=r"routes\[2\].*'memory' has a max_servers of 15"):
        ln.optimise(ln.StationNetwork(**data))


@pytest.mark.parametrize("seed", range(6))
def test_every_lane_agrees_with_the_chain_at_its_own_reserves(seed):
    data = mixed_network(seed).model_dump()
    data["routes"][1]["steps"][0]["reserve"] = "auto"
    model, rng = ln.StationNetwork(**data), np.random.default_rng(seed)
    rows = np.column_stack([rng.integers(1, 4, (5, 3)), rng.integers(0, 2, 5)])
    seen, exact = on_lanes(model, rows), Solver(Layout(model), Meter())(rows, 0)
    assert len(exact.losses) == len(rows)
    assert (np.abs(seen.losses - exact.losses) <= 5 * seen.loss_errors + 1e-5).all()


@pytest.mark.parametrize("problem", problems.family("small, steps")[5::7], ids=lambda p: p.name)
def test_small_random_models_get_the_cheapest_plan(problem):
    assert ln.optimise(problem.model).value == pytest.approx(problem.best["value"])


def test_the_stored_answers_are_those_of_trying_every_allocation():
    problem = problems.family("small, steps")[9]
    assert by_trying_all(problem.model) == problem.best | {
        "value": pytest.approx(problem.best["value"])
    }


@pytest.mark.slow
def test_a_hospitals_plan_holds_in_a_separate_simulation():
    model = networks.hospital(0, wards=4)
    plan = ln.optimise(model, _budget=2e7)
    assert all(target.met for target in plan.targets.values())
    assert sorted(plan.reserves) == ["planned 1", "planned 2", "planned 3"]
    check = ln.evaluate(model, plan.servers, reserves=plan.reserves, seed=1)
    assert all(check.routes[route.name].loss <= route.max_loss for route in model.routes)


@pytest.mark.parametrize("name", HEURISTICS)
def test_each_switch_of_the_benchmark_still_names_something(name):
    assert all(hasattr(owner, attribute) for owner, attribute, _ in HEURISTICS[name].places())


def test_measurements_overrule_an_approximation_that_is_far_too_hopeful():
    """Both alternatives need the memory, so they are blocked together, which it does not know."""
    service = ln.Gamma(mean=1, cv=0.5)
    stations = [
        ln.Station(name=name, cost=1, min_servers=20 * (name != "memory"))
        for name in ("memory", "a", "b")
    ]
    step = {"first_of": [{"uses": {"memory": 1, name: 1}, "service": service} for name in "ab"]}
    route = ln.Route(name="jobs", steps=[step], arrivals=ln.Poisson(rate=5), max_loss=1e-3)
    plan = ln.optimise(ln.StationNetwork(stations=stations, routes=[route]), _budget=1e7)
    assert (plan.servers["memory"], plan.targets["jobs"].met) == (ln.erlang.servers(5, 1e-3), True)


def test_a_loose_target_is_not_given_up_to_save_wide_requests():
    data = with_reserve("auto").model_dump()
    data["routes"][1]["max_loss"], data["routes"][1]["steps"][0]["uses"] = 0.6, {"beds": 30}
    plan = ln.optimise(ln.StationNetwork(**data), _budget=3e6)
    assert all(target.met for target in plan.targets.values())
    assert plan.reserves["elective"]["beds"] < plan.servers["beds"]
