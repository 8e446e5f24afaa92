import numpy as np
import pytest
from links.link_oracles import CANONICAL, enumerated, losses, small_network

from lossnets import InputError, LinkNetwork, erlang, evaluate
from lossnets.links import _convolution, _lattice
from lossnets_book.links.networks import generated

USES, CAPACITIES = CANONICAL


def test_matches_brute_force_on_random_networks():
    networks = [small_network(seed) for seed in range(300)]
    assert any((capacities == 0).any() for *_, capacities in networks)
    assert any((uses > 1).any() for uses, *_ in networks)
    for network in networks:
        assert losses(*network, "exact") == pytest.approx(enumerated(*network), rel=1e-11, abs=0)


def test_each_algorithm_alone_matches_brute_force():
    for seed in range(100):
        uses, loads, capacities = small_network(seed)
        capacities = capacities + 3  # so that every route fits
        expected = pytest.approx(enumerated(uses, loads, capacities), rel=1e-11, abs=0)
        by_route = [{j: int(a) for j, a in enumerate(column) if a} for column in uses.T]
        part = _convolution.Part(by_route, list(loads), dict(enumerate(capacities)))
        assert _convolution.losses(part, _convolution.plan(part, 1e12)[1]) == expected
        assert _lattice.losses(uses, loads, capacities) == expected


@pytest.mark.parametrize(
    ("uses", "loads", "capacities", "expected"),
    [
        (USES, [2, 1], CAPACITIES, [0.434783, 0.304348]),
        (USES, [20, 10], 10 * CAPACITIES, [0.179049, 0.090191]),
        (USES, [140, 70], 70 * CAPACITIES, [0.072827, 0.034237]),
        ([[1, 2]], [2, 1], [5], [0.1721854, 0.3818984]),
        ([[1, 1], [1, 2]], [3, 1.5], [4, 5], [0.33436533, 0.52941176]),
        (np.ones((5, 1)), [100], [50] * 5, [0.509305]),
    ],
)
def test_check_values(uses, loads, capacities, expected):
    assert losses(uses, loads, capacities, "exact") == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize(("load", "capacity"), [(1e6, 10**6), (1000, 2000), (1e9, 5), (1e-9, 3)])
def test_neither_overflows_nor_loses_a_tiny_loss(load, capacity):
    expected = erlang.blocking(load, capacity)
    assert losses([[1, 1]], load / 2, capacity, "exact") == pytest.approx(expected, rel=1e-8, abs=0)


def test_the_algorithms_agree_far_past_the_range_of_a_float():
    part = _convolution.Part([{0: 1}, {0: 2, 1: 1}, {1: 3}], [3e3, 40.0, 1e4], {0: 900, 1: 400})
    recursion = _lattice.losses(
        np.array([[1, 2, 0], [0, 1, 3]]), np.array(part.loads), np.array([900, 400])
    )
    assert _convolution.losses(part, [0, 1, 2]) == pytest.approx(recursion, rel=1e-10)


def test_splits_independent_parts():
    many = losses(np.kron(np.eye(200), USES), [20, 10] * 200, [20, 30, 20] * 200, "exact")
    assert many == pytest.approx([0.179049, 0.090191] * 200, abs=5e-7)


def test_a_long_chain_is_symmetric_and_a_vast_link_is_ignored():
    uses = np.vstack([np.eye(40, 41) + np.eye(40, 41, 1), np.ones(41)])
    loss = losses(uses, 4, [10] * 40 + [10**9], "exact")
    assert loss == pytest.approx(loss[::-1], rel=1e-12)
    assert loss == pytest.approx(
        losses(uses, 4, [10] * 40 + [10**9], "simulate", horizon=2e4), abs=0.01
    )


def test_few_routes_over_many_wide_links():
    uses = np.array([[a, 40 - a, 1 + a % 7] for a in range(1, 40)]) * 101 + 1
    capacities = (1.3 * np.linalg.norm(uses, axis=1) * 5).astype(int)
    expected = enumerated(uses, [3, 3, 3], capacities)
    assert losses(uses, 3, capacities, "exact") == pytest.approx(expected, rel=1e-11)


def test_refuses_a_large_network_and_names_the_alternatives():
    with pytest.raises(InputError, match=r"too large.*'simulate'.*'fixed-point'"):
        evaluate(generated(132, 110, 0), method="exact")


def test_a_call_wider_than_its_link_is_always_lost():
    result = evaluate(LinkNetwork.from_matrix([[1, 6]], 1, 5))
    assert result.routes["R1"].loss == pytest.approx(erlang.blocking(1, 5))
    assert result.routes["R2"].loss == 1
    assert "route 'R2' needs more than a link has" in result.warnings[0]
