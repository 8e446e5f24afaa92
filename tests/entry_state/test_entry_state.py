"""Each way of computing the entry-state matrix, against another that shares nothing with it."""

import itertools
import json
import math

import numpy as np
import pytest
import scipy

from lossnets import InputError, entry_state, erlang
from lossnets._cli import main
from lossnets.entry_state import _contraction

KNOWN = np.array([[7 / 15, 0.4, 0.4], [0.4, 1.2, 1.2], [2 / 15, 0.4, 1.4]])


def instance(seed, servers):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, 10, servers), rng.uniform(0.1, 5)


@pytest.mark.parametrize("method", ["direct", "contraction"])
def test_known_values(method):
    assert entry_state.evaluate([3, 2, 1], 1, method=method).expected == pytest.approx(KNOWN, 1e-10)
    assert entry_state.evaluate([7], 2, method=method).expected.tolist() == [[1]]


def test_direct_solve_matches_the_chain_of_tagged_customers():
    rates, mu = instance(0, 4)
    states = [s for j in range(5) for s in itertools.combinations_with_replacement(range(4), j)]
    generator = np.zeros((len(states), len(states)))
    for row, tags in enumerate(states):
        if len(tags) < 4:
            generator[row, states.index(tuple(sorted((*tags, len(tags)))))] += rates[len(tags)]
        for k in range(len(tags)):
            generator[row, states.index(tags[:k] + tags[k + 1 :])] += mu
    weights = scipy.linalg.null_space((generator - np.diag(generator.sum(axis=1))).T)[:, 0]
    totals, occupancy = np.zeros((4, 5)), np.zeros(5)
    for tags, weight in zip(states, weights / weights.sum(), strict=True):
        totals[:, len(tags)] += weight * np.bincount(np.array(tags, int), minlength=4)
        occupancy[len(tags)] += weight
    result = entry_state.evaluate(rates, mu)
    assert result.occupancy == pytest.approx(occupancy, rel=1e-9)
    assert result.expected == pytest.approx((totals / occupancy)[:, 1:], rel=1e-9)


@pytest.mark.parametrize("servers", [2, 3, 5, 25, 100])
@pytest.mark.parametrize("seed", range(5))
def test_contraction_matches_direct_solve(seed, servers):
    direct = entry_state.evaluate(*instance(seed, servers))
    iterated = entry_state.evaluate(*instance(seed, servers), method="contraction")
    assert iterated.converged
    assert iterated.distances[-1] <= 1e-12 < iterated.distances[-2]
    assert np.abs(iterated.expected - direct.expected).max() < 1e-9
    for result in direct, iterated:
        assert result.expected.sum(axis=0) == pytest.approx(np.arange(1, servers + 1), rel=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_direct_solve_is_accurate_under_extreme_loads(seed):
    rates = 10 ** np.random.default_rng(seed).uniform(-20, 20, 8)
    result = entry_state.evaluate(rates, 1)
    assert result.expected.sum(axis=0) == pytest.approx(np.arange(1, 9), rel=1e-13)
    # Little's law for those who entered in each state.
    in_service = result.expected @ result.occupancy[1:]
    assert in_service == pytest.approx(rates * result.occupancy[:-1], rel=1e-11, abs=0)


def test_two_thousand_servers():
    result = entry_state.evaluate([1900] * 2000, 1)
    assert result.expected.sum(axis=0) == pytest.approx(np.arange(1, 2001), rel=1e-12)
    assert result.occupancy[-1] == pytest.approx(erlang.blocking(1900, 2000), rel=1e-9)
    assert "The first 8 of 2,000" in str(result)


@pytest.mark.parametrize("seed", range(5))
def test_each_step_shrinks_by_the_modulus(seed):
    rates, mu = instance(seed, 12)
    result = entry_state.evaluate(rates, mu, method="contraction", tolerance=1e-9)
    modulus = _contraction.moduli(_contraction.arrival_shares(rates / mu)).max()
    assert (np.divide(result.distances[1:], result.distances[:-1]) <= modulus).all()
    assert result.iteration_bound == pytest.approx(math.log(1e-9, modulus) + 1)
    assert len(result.distances) <= result.iteration_bound


@pytest.mark.parametrize("servers", [1, 2, 3, 4])
def test_the_bound_holds_for_few_servers(servers):
    for load in np.geomspace(1e-3, 1e3, 25):
        result = entry_state.evaluate([1, *[load] * (servers - 1)], 1, method="contraction")
        assert len(result.distances) <= result.iteration_bound


def test_two_servers_take_the_modulus_of_table_a1():
    result = entry_state.evaluate([1, 1], 1, method="contraction")  # α₁ = 1/2
    assert result.iteration_bound == pytest.approx(math.log(1e-12, 3 / 4) + 1)


def test_a_contraction_that_is_cut_short_says_so():
    result = entry_state.evaluate([3, 2, 1], 1, method="contraction", iterations=3)
    assert (result.converged, len(result.distances)) == (False, 3)
    assert "Warning: the contraction did not converge" in str(result)


def test_simulation_agrees_and_its_intervals_cover():
    rates = [5, 4, 4, 3, 2]
    exact = entry_state.evaluate(rates, 1).expected
    runs = [
        entry_state.evaluate(rates, 1, method="simulate", customers=20_000, seed=seed)
        for seed in range(100)
    ]
    low, high = np.moveaxis([run.expected_ci for run in runs], -1, 0)
    assert 0.93 < ((low <= exact) & (exact <= high)).mean() < 0.98
    assert np.mean([run.expected for run in runs], axis=0) == pytest.approx(exact, abs=0.005)


def test_a_seed_gives_one_result_whatever_the_threads():
    def run(seed, jobs):
        settings = {"method": "simulate", "customers": 200_000, "seed": seed, "jobs": jobs}
        return entry_state.evaluate([3, 2, 1], 1, **settings).to_dict()

    assert run(1, 1) == run(1, 2) != run(2, 1)


def test_a_state_that_is_never_reached_is_missing():
    result = entry_state.evaluate([1] * 25, 1, method="simulate", customers=10_000)
    assert np.isnan(result.expected[:, -1]).all()
    assert np.isnan(result.expected_ci[:, -1]).all()
    assert result.expected[:, :3].sum(axis=0) == pytest.approx([1, 2, 3])
    assert "columns are missing" in result.warnings[0]
    assert result.to_dict()["expected"][0][-1] is None


@pytest.mark.parametrize("method", ["direct", "contraction", "simulate"])
def test_a_zero_rate_cuts_off_the_states_above_it(method):
    result = entry_state.evaluate([3, 2, 1, 0, 4], 1, method=method, customers=200_000)
    assert result.expected[:3, :3] == pytest.approx(KNOWN, abs=0.02 if result.visits else 1e-10)
    assert (result.expected[3:, :3] == 0).all()
    assert np.isnan(result.expected[:, 3:]).all()
    assert result.occupancy == pytest.approx(np.array([1, 3, 3, 1, 0, 0]) / 8)
    assert "the arrival rate in state 3 is 0" in result.warnings[0]


def test_tables_and_frozen_arrays():
    result = entry_state.evaluate([3, 2, 1], 1)
    assert result.to_frame().loc[2, 3] == pytest.approx(1.4)
    assert "<td>0.466667</td>" in result._repr_html_()
    with pytest.raises(ValueError, match="read-only"):
        result.expected[0, 0] = 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arrival_rates": []}, "arrival_rates: must have at least 1"),
        ({"arrival_rates": [1] * 5001}, "at most 5,000 servers"),
        ({"method": "contraction", "tolerance": 1}, "tolerance: must be below 1"),
        ({"method": "contraction", "iterations": 0}, "iterations: must be a whole number"),
        ({"method": "simulate", "seed": -1}, "seed: must be a whole number"),
        ({"method": "simulation"}, "did you mean 'simulate'"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        entry_state.evaluate(**{"arrival_rates": [3, 2, 1], "service_rate": 1} | change)


def test_the_command(capsys):
    assert main(["entry-state", "--arrival-rates", "6,4,2,0", "--service-rate", "2", "--json"]) == 0
    printed = capsys.readouterr()
    expected = json.loads(printed.out)["expected"]
    assert np.array([row[:3] for row in expected[:3]]) == pytest.approx(KNOWN)
    assert [row[3] for row in expected] == [None] * 4
    assert "warning: the arrival rate in state 3 is 0" in printed.err


@pytest.mark.parametrize(
    ("rates", "service_rate", "message"),
    [
        ("", "1", "the list is empty"),
        ("3,-2,1", "1", "arrival_rates[1]: must be at least 0"),
        ("-3,2,1", "1", "arrival_rates[0]: must be at least 0"),
        ("3,inf", "1", "arrival_rates[1]: must be"),
        ("3,x", "1", "must be numbers"),
        ("0,2,1", "1", "nobody ever enters"),
        ("3,2,1", "0", "service_rate: must be greater than 0"),
        ("3,2,1", "-1", "service_rate: must be greater than 0"),
    ],
)
def test_bad_options(rates, service_rate, message, capsys):
    assert main(["entry-state", "--arrival-rates", rates, "--service-rate", service_rate]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out


def test_a_single_run_tends_to_the_direct_solve_whatever_comes_when_it_is_full():
    exact = entry_state.evaluate([6, 4, 2], 2).expected
    for lost in (0, 10):
        for matrix in entry_state.single_run([6, 4, 2, lost], 2, 1_000_000, seed=1):
            assert matrix == pytest.approx(exact, abs=0.015)


@pytest.mark.parametrize(
    ("rates", "arrivals", "message"),
    [
        ([1], 10, "the full system"),
        ([0, 1], 10, "nobody ever enters"),
        ([1, 1], 0, "at least 1"),
        ([1] * 1002, 10, "at most 1,000 servers, not 1,001"),
    ],
)
def test_a_single_run_refuses_what_it_cannot_simulate(rates, arrivals, message):
    with pytest.raises(InputError, match=message):
        entry_state.single_run(rates, 1, arrivals)
