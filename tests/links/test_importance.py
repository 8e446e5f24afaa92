"""Importance sampling, against transfer matrices and the exact method."""

import re

import numpy as np
import pytest
from known_cases import case
from links import known_networks as known
from links.link_oracles import enumerated, small_network

from lossnets import InputError, LinkNetwork, erlang, evaluate
from lossnets.links import _belief, _blocks

RING = case("strict-ring")


def sampled(model, capacities=None, **options):
    """Each route's loss, and the ends of its interval."""
    result = evaluate(model, capacities, method="importance-sampling", **options)
    return np.transpose([(route.loss, *route.loss_ci) for route in result.routes.values()])


def assert_near(expected, found):
    loss, low, high = found
    assert (np.abs(loss - expected) <= 1.5 * (high - low) + 1e-12 * expected).all()


def test_sees_one_loss_in_a_billion():
    expected = known.ring_losses(*RING.to_matrix()[:2], [222] * 4)
    loss, low, high = sampled(RING, [222] * 4)
    assert 5e-10 < expected.max() < 2e-9
    assert_near(expected, (loss, low, high))
    assert (high - low < 0.01 * loss).all()


@pytest.mark.slow
def test_intervals_cover_95_times_in_100():
    expected, covered = known.ring_losses(*RING.to_matrix()[:2], [174] * 4), []
    for seed in range(200):
        _, low, high = sampled(RING, [174] * 4, seed=seed, horizon=4000, jobs=1)
        covered.append((low <= expected) & (expected <= high))
    assert 0.92 < np.mean(covered) < 0.98


def test_agrees_with_enumeration_from_idle_to_overloaded():
    for seed in range(150):
        network = small_network(seed)
        found = sampled(LinkNetwork.from_matrix(*network), horizon=4000, seed=seed)
        assert_near(enumerated(*network), found)


@pytest.mark.parametrize("seed", range(9))
def test_agrees_where_some_links_are_strict_and_their_neighbours_are_full(seed):
    kind, uses, loads, *_ = known.problem(seed)
    deviations = np.resize([9, 0.5], len(uses))
    capacities = np.ceil(uses @ loads + deviations * np.sqrt(uses**2 @ loads)).astype(int)
    found = sampled(LinkNetwork.from_matrix(uses, loads, capacities))
    assert_near(known.LOSSES[kind](uses, loads, capacities), found)


# A rare loss on the first link, whose calls the second, which is full, often refuses.
THROTTLED = np.array([[1, 1, 0], [0, 1, 1]]), np.array([1.0, 3, 8]), np.array([20, 11])


def test_poor_messages_and_small_blocks_do_not_bias_it(monkeypatch):
    monkeypatch.setattr(_belief, "_SWEEPS", 1)
    monkeypatch.setattr(_blocks, "_MOST_BUNDLES", 1)
    network = *THROTTLED[:2], np.array([13, 11])
    loss, low, high = sampled(LinkNetwork.from_matrix(*network), horizon=4e5)
    assert_near(enumerated(*network), (loss, low, high))
    assert (high - low < 0.1 * loss).all()


def test_says_when_too_few_draws_counted(monkeypatch):
    model = LinkNetwork.from_matrix(*THROTTLED)
    assert evaluate(model, method="importance-sampling").warnings == ()
    monkeypatch.setattr(_blocks, "_MOST_BUNDLES", 1)
    result = evaluate(model, method="importance-sampling", horizon=200)
    assert re.search(r"fewer than 100 losses were seen on routes? 'R1'", result.warnings[0])


def test_one_seed_gives_one_result_and_the_options_count_sweeps():
    def run(**options):
        return evaluate(RING, [150] * 4, method="importance-sampling", **options)

    assert run(jobs=1, horizon=4e4) == run(jobs=3, horizon=4e4) != run(seed=1, horizon=4e4)
    assert run(horizon=400, warm_up=3).visits == 400 + 20 * 3
    with pytest.raises(InputError, match=r"horizon: .* would never end"):
        run(horizon=1e14)


def test_a_loss_beyond_the_tables_is_not_said_to_be_zero():
    load, capacity = 2e5, 204_500
    (_,), (low,), (high,) = sampled(LinkNetwork.from_matrix([[1]], load, capacity), horizon=100)
    assert low <= erlang.blocking(load, capacity) <= high < 1e-14
