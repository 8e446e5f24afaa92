import re

import numpy as np
import pytest
from known_cases import case
from links import known_networks as known
from links.link_oracles import cheapest, enumerated, sizing_problem
from scipy import stats

from lossnets import InputError, Link, LinkNetwork, erlang, evaluate, example, optimise
from lossnets.links import _exhaustive


def problem(seed, **options):
    uses, loads, costs, targets = sizing_problem(seed, **options)
    return LinkNetwork.from_matrix(uses, loads, costs=costs, max_loss=targets)


def bounded(model, **bounds):
    links = [Link(**link.model_dump() | bounds.get(link.name, {})) for link in model.links]
    return LinkNetwork(links=links, routes=model.routes)


def meets_targets(model, capacities):
    table = evaluate(model, capacities, method="exact").to_frame()
    return not (table.loss > table.max_loss).any()


def test_finds_the_brute_force_optimum():
    for seed in range(100):
        uses, loads, costs, targets = sizing_problem(seed)
        result = optimise(problem(seed))
        capacities = np.array(list(result.capacities.values()))
        assert (enumerated(uses, loads, capacities) <= targets + 1e-12).all()
        assert result.cost == pytest.approx(cheapest(uses, loads, costs, targets))
        assert (result.optimal, result.meets_targets, result.evaluated_by) == (True, True, "exact")


def test_exchanges_alone_come_close_and_claim_no_proof(monkeypatch):
    best = [optimise(problem(seed)).cost for seed in range(20)]
    monkeypatch.setattr(_exhaustive, "MAX_POINTS", 1)
    for seed, cost in enumerate(best):
        result = optimise(problem(seed))
        assert not result.optimal
        assert meets_targets(problem(seed), result.capacities)
        assert cost - 1e-9 <= result.cost <= 1.05 * cost


@pytest.mark.parametrize(
    ("load", "units", "target"), [(10, 1, 0.01), (1, 1, 0.5), (1e4, 64, 1e-12)]
)
def test_one_route_needs_what_erlang_says(load, units, target):
    result = optimise(LinkNetwork.from_matrix([[units], [0]], load, max_loss=target))
    assert result.capacities == {"L1": units * erlang.servers(load, target), "L2": 0}


def test_a_simulation_can_vouch():
    result = optimise(example("trunks"), evaluator="simulate", horizon=1e4)
    assert result.evaluated_by == "simulate"
    assert all(route.loss_ci[1] <= route.max_loss for route in result.routes.values())
    assert meets_targets(example("trunks"), result.capacities)
    assert result.cost <= 1.05 * optimise(example("trunks")).cost


@pytest.mark.parametrize("evaluator", ["fixed-point", "belief-propagation"])
@pytest.mark.parametrize("method", ["auto", "fixed-point", "belief-propagation"])
def test_an_approximation_never_says_met(method, evaluator):
    result = optimise(case("strict-ring"), method=method, evaluator=evaluator)
    assert (result.approximate, result.meets_targets, result.converged) == (True, False, True)
    assert result.to_dict()["targets_status"] == "estimated, unchecked"
    assert "estimated and unchecked" in result.warnings[-1]
    assert not re.search(r"\b(met|meets|Checked)\b", repr(result))
    assert (result.to_frame("route").loss <= 1e-5).all()


@pytest.mark.parametrize("method", ["auto", "fixed-point"])
def test_the_strict_ring_gets_a_plan_that_holds(method):
    model = case("strict-ring")
    result = optimise(model, method=method)
    assert (result.cost, result.evaluated_by) == (696, "importance-sampling")
    assert (result.meets_targets, result.targets_status) == (True, "met")
    uses, loads, _ = model.to_matrix()
    assert known.ring_losses(uses, loads, list(result.capacities.values())).max() <= 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(9))
def test_a_plan_checked_by_sampling_meets_strict_targets_with_no_unit_to_spare(seed):
    kind, uses, loads, costs, targets = known.problem(seed)
    result = optimise(known.model(uses, loads, costs, targets), evaluator="importance-sampling")
    plan = np.array(list(result.capacities.values()))
    assert result.meets_targets
    assert (known.LOSSES[kind](uses, loads, plan) <= 1.01 * targets).all()
    for less in plan - np.diag(np.gcd.reduce(uses, axis=1)):
        assert (known.LOSSES[kind](uses, loads, less) > 0.98 * targets).any()


def test_the_last_resort_still_allows_for_wide_calls():
    loads, target = np.array([2e7, 1e6]), 1e-6
    result = optimise(LinkNetwork.from_matrix([[1, 20]], loads, max_loss=target))
    assert (result.evaluated_by, result.targets_status) == ("fixed-point", "estimated, unchecked")
    # So large a link's load is normal, and a call is lost if fewer than its units are free.
    spread = np.sqrt(loads @ [1, 400])
    wide = 20 * stats.norm.pdf(result.capacities["L1"], loads @ [1, 20], spread)
    assert wide == pytest.approx(target, rel=0.35)


def test_a_check_that_cannot_tell_does_not_say_met():
    model = LinkNetwork.from_matrix([[1]], 10, max_loss=erlang.blocking(10, 25))
    result = optimise(bounded(model, L1={"max_capacity": 25}), evaluator="importance-sampling")
    assert (result.meets_targets, result.targets_status) == (False, "not shown")
    assert "may miss the targets" in result.warnings[-1]


def test_says_what_the_margin_for_noise_may_have_cost():
    model = LinkNetwork.from_matrix([[1]], 100, max_loss=1.02 * erlang.blocking(100, 110))
    plans = [optimise(model, evaluator="simulate", horizon=2000, seed=seed) for seed in range(8)]
    cautious = [plan for plan in plans if plan.capacities["L1"] > 110]  # a lucky run shows 110
    assert len(cautious) > len(plans) / 2
    for plan in cautious:
        assert re.search(r"margin for noise may have cost about [1-3] unit", plan.warnings[-1])


def test_links_too_large_for_the_recursion_are_sized_by_haywards_rule():
    result = optimise(LinkNetwork.from_matrix([[1]], 5e7, max_loss=1e-4), evaluator="fixed-point")
    assert result.capacities["L1"] == erlang.servers(5e7, 1e-4)


def test_keeps_to_the_bounds_and_spends_nothing_needless_on_a_free_link():
    model = bounded(
        example("trunks"), north={"cost": 0}, south={"max_capacity": 34}, coast={"min_capacity": 25}
    )
    result = optimise(model)
    assert (result.capacities["south"] <= 34, result.capacities["coast"]) == (True, 25)
    assert meets_targets(model, result.capacities)
    assert not meets_targets(model, result.capacities | {"north": result.capacities["north"] - 1})


def test_throttles_one_route_to_protect_another():
    model = LinkNetwork.from_matrix([[1, 1], [0, 1]], [3, 10], max_loss=[0.01, 0.75])
    result = optimise(bounded(model, L1={"max_capacity": 11}))
    assert meets_targets(model, result.capacities)
    assert not meets_targets(model, result.capacities | {"L2": 11})


@pytest.mark.parametrize(
    ("targets", "most", "message"),
    [
        ([0.1, 0], None, "route 'R2' cannot meet its max_loss of 0: no plan"),
        ([0.5, 0.01], 12, "route 'R2' cannot meet its max_loss of 0.01: link 'L1'"),
        ([0.05, 0.05], 17, "routes 'R1', 'R2' would hold more than the 17 units"),
        ([0.5, 0.01], 22, "route 'R2' cannot meet .* in the best allocation found"),
        (None, None, "no route has a max_loss"),
    ],
)
def test_names_the_route_whose_target_cannot_be_met(targets, most, message):
    model = LinkNetwork.from_matrix([[1, 1]], 10, max_loss=targets)
    with pytest.raises(InputError, match=message):
        optimise(bounded(model, L1={"max_capacity": most}))


def test_refuses_a_simulation_too_short_for_the_target():
    with pytest.raises(InputError, match=r"horizon: .* too short .* 'north-hub'"):
        optimise(example("trunks"), evaluator="simulate", horizon=10)


def test_a_time_limit_returns_what_there_is_and_says_so():
    result = optimise(example("trunks"), time_limit=1e-9)
    assert (result.stopped, result.converged, result.meets_targets) == (
        "time limit reached",
        False,
        False,
    )
    assert "the targets may not be met" in result.warnings[0]


def test_an_interrupt_returns_the_best_so_far():
    def interrupt(doing, done):
        if "nearby" in doing:
            raise KeyboardInterrupt

    result = optimise(example("trunks"), progress=interrupt)
    assert (result.stopped, result.converged, result.optimal) == ("interrupted", False, False)
    assert result.meets_targets
    assert meets_targets(example("trunks"), result.capacities)
