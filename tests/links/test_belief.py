"""Belief propagation, against enumeration, transfer matrices and the exact method."""

import numpy as np
import pytest
from known_cases import case
from links import known_networks as known
from links.link_oracles import enumerated, losses, small_network

from lossnets import InputError, LinkNetwork, erlang, evaluate
from lossnets.links import _belief, _sums
from lossnets_book.links.networks import generated

BELIEF = "belief-propagation"


def capacities_for(uses, loads, deviations):
    return np.ceil(uses @ loads + deviations * np.sqrt(uses**2 @ loads)).astype(int).clip(0)


@pytest.mark.parametrize("seed", range(6))
def test_the_known_losses_are_those_of_the_exact_method(seed):
    kind, uses, loads, *_ = known.problem(seed)
    capacities = 5 + np.random.default_rng(seed).integers(12, size=len(uses))
    expected = losses(uses, loads, capacities, "exact")
    assert known.LOSSES[kind](uses, loads, capacities) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("deviations", [-2, 0, 4, 12, 30])
@pytest.mark.parametrize("seed", [1, 4, 7, 10])
def test_is_exact_on_a_tree_however_small_the_loss(seed, deviations):
    _, uses, loads, *_ = known.problem(seed)
    network = uses, loads, capacities_for(uses, loads, deviations)
    assert losses(*network, BELIEF) == pytest.approx(known.tree_losses(*network), rel=1e-7, abs=0)


def test_is_exact_on_one_link_with_idle_routes_and_calls_that_never_fit():
    for seed in range(100):
        uses, loads, capacities = small_network(seed)
        network = np.maximum(uses[:1], 1), loads, capacities[:1]
        assert losses(*network, BELIEF) == pytest.approx(enumerated(*network), rel=1e-9, abs=0)


@pytest.mark.parametrize(("load", "capacity"), [(1, 80), (1e6, 50), (1e5, 101_000), (1e5, 50_000)])
def test_one_route_is_erlang_b(load, capacity):
    expected = erlang.blocking(load, capacity)
    assert losses([[1]], load, capacity, BELIEF) == pytest.approx([expected], rel=1e-7, abs=0)


def test_a_tiny_loss_keeps_its_digits_beside_a_large_one():
    network = np.array([[100, 1]]), np.array([3, 0.01]), np.array([215])
    expected = known.mesh_losses(*network)
    assert expected[1] < 1e-40 < 0.1 < expected[0]
    assert losses(*network, BELIEF) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("factor", [0.93, 1, 1.5])
def test_long_convolutions_by_transform_agree_with_the_exact_method(factor):
    network = [[1, 1, 0], [0, 1, 2]], factor * np.array([2000, 1500, 400]), [3500, 2300]
    assert losses(*network, BELIEF) == pytest.approx(losses(*network, "exact"), rel=1e-6)


def test_repeated_links_and_routes_make_no_loops():
    expected = erlang.blocking(9, 12)
    assert losses(np.ones((4, 3)), [2, 3, 4], 12, BELIEF) == pytest.approx([expected] * 3)
    # Neither link is always the first to fill, but the first two routes are one bundle.
    network = np.array([[1, 3, 1, 0], [2, 6, 0, 1]]), np.array([2, 1, 3, 2]), np.array([9, 13])
    assert losses(*network, BELIEF) == pytest.approx(enumerated(*network), rel=1e-8)


def test_the_strict_ring():
    uses, loads, _ = case("strict-ring").to_matrix()
    network, right = (uses, loads, [146, 147, 146, 147]), [5.015389e-5, 7.016019e-4]
    assert known.ring_losses(*network)[:2] == pytest.approx(right, rel=1e-6)
    assert losses(*network, BELIEF)[:2] == pytest.approx(right, rel=1e-4)


@pytest.mark.parametrize("widest", [1, 20])
def test_has_a_fifth_of_the_error_of_the_papers_methods_on_a_mesh(widest):
    network = generated(40, 30, 0, shared=2, widest=widest).to_matrix()
    truth = losses(*network, "simulate", horizon=2e4)
    ours, *theirs = (
        np.abs(losses(*network, method) - truth).mean()
        for method in (BELIEF, "fixed-point", "slice")
    )
    assert ours < min(theirs) / 5


def test_running_out_of_sweeps_is_reported(monkeypatch):
    monkeypatch.setattr(_belief, "_SWEEPS", 2)
    result = evaluate(generated(20, 20, 0), method=BELIEF)
    assert (result.converged, result.iterations, result.approximate) == (False, 2, True)
    assert "did not converge" in result.warnings[0]
    assert evaluate(generated(30, 20, 0, scale=1000)).method == "fixed-point"


@pytest.mark.parametrize("method", [BELIEF, "importance-sampling"])
def test_refuses_tables_that_it_cannot_hold(method):
    with pytest.raises(InputError, match=r"too many calls.*'fixed-point'"):
        evaluate(LinkNetwork.from_matrix([[1]], 1e9, 10**9), method=method)


@pytest.mark.parametrize("width", [1, 2, 5, 7, 30])
def test_moving_sums_are_a_convolution(width):
    terms = np.random.default_rng(width).random(14)
    expected = np.convolve(terms, 0.7 ** np.arange(width))
    assert _sums.moving_sums(terms, width, 0.7) == pytest.approx(expected)


def test_short_loops_get_a_warning():
    model = case("short-loop")
    believed, exact = (evaluate(model, method=method) for method in (BELIEF, "exact"))
    assert (exact.routes["local"].loss, exact.warnings) == (pytest.approx(5.20322e-7, rel=1e-6), ())
    assert believed.routes["local"].loss > 200 * exact.routes["local"].loss
    (warning,) = believed.warnings
    assert "short loops" in warning
    assert "routes 'through', 'widest'" in warning


@pytest.mark.parametrize(
    ("uses", "capacities", "warned"),
    [
        ([[1, 0], [1, 1], [0, 1]], [5, 7, 5], False),  # a tree
        ([[1, 0, 1], [1, 1, 0], [0, 1, 1]], [6, 6, 6], False),  # a longer loop
        ([[1, 2, 1, 0], [1, 2, 0, 1]], [8, 8], False),  # one call is a multiple of the other
        ([[1, 2, 1, 0], [1, 3, 0, 1]], [8, 9000], False),  # the second link never blocks
        ([[1, 2, 1, 0], [1, 3, 0, 1]], [8, 9], True),
        ([[1, 1, 0], [1, 1, 1], [1, 0, 1]], [6, 8, 6], True),
    ],
)
def test_only_the_short_loops_that_remain_count(uses, capacities, warned):
    model = LinkNetwork.from_matrix(uses, [2] * len(uses[0]), capacities)
    assert bool(evaluate(model, method=BELIEF).warnings) == warned
