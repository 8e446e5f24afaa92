"""Each exact solver is spoilt in turn, and its result must not get out."""

import numpy as np
import pytest
from known_cases import CASES, case
from station_networks import single

import lossnets as ln
from lossnets._cli import main
from lossnets._numerics import markov
from lossnets._numerics.balance import check_balance
from lossnets.entry_state import _direct
from lossnets.links import _convolution, _lattice
from lossnets.stations._evaluation import periodic_chain

BURSTY = single(arrivals=ln.MMPP(rates=[5, 15], switch_rate=1))
DAILY = single(arrivals=ln.Periodic(rates=[5, 15], step=2), max_loss=0.1)
CHAIN = ln.LinkNetwork.from_matrix(np.eye(9, 8) + np.eye(9, 8, -1), [30] * 8, [50] * 9)


def spoil(monkeypatch, module, name, change):
    original = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *a, **k: change(original(*a, **k)))


def tilted(chances):
    """Another distribution, with the same total."""
    weights = chances * np.linspace(1, 1.1, len(chances))
    return weights / weights.sum()


FAULTS = {
    "no mass": (DAILY, periodic_chain, "_unchanged", np.zeros_like, "sum to 0"),
    "no mass left": (DAILY, periodic_chain, "_unchanged", lambda x: x * np.nan, "sum to nan"),
    "not periodic": (DAILY, periodic_chain, "_unchanged", tilted, "accepts a load"),
    "too much mass": (BURSTY, markov, "stationary", lambda x: 1.001 * x, "sum to 1.001"),
    "not stationary": (BURSTY, markov, "stationary", tilted, "accepts a load"),
    "recursion": (
        case("short-loop"),
        _lattice,
        "_weights",
        lambda weights: (tilted(weights[0]), weights[1]),
        "accepts a load",
    ),
    "convolution": (CHAIN, _convolution.scipy.special, "gammaln", lambda x: 1.01 * x, "accepts"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_exact_refuses_a_wrong_result_and_auto_simulates_and_says_so(fault, monkeypatch):
    model, *target, message = FAULTS[fault]
    truth = ln.evaluate(model, method="exact").to_frame("route").loss
    spoil(monkeypatch, *target)
    with pytest.raises(ln.ConvergenceError, match=f"failed its check: .*{message}.*'simulate'"):
        ln.evaluate(model, method="exact")
    result = ln.evaluate(model)
    assert result.method == "simulate"
    assert message in result.warnings[0]
    assert result.warnings[0].endswith("come from a simulation")
    assert result.to_frame("route").loss.tolist() == pytest.approx(truth.tolist(), abs=0.003)


def test_the_planner_does_the_same(monkeypatch):
    best = ln.optimise(DAILY)
    spoil(monkeypatch, periodic_chain, "_unchanged", np.zeros_like)
    with pytest.raises(ln.ConvergenceError, match="sum to 0"):
        ln.optimise(DAILY, evaluator="exact")
    plan = ln.optimise(DAILY, _budget=3e6)
    assert (plan.servers, plan.evaluated_by) == (best.servers, "simulate")
    assert any("failed its check" in warning for warning in plan.warnings)


def test_the_command_gives_one_line(monkeypatch, capsys):
    spoil(monkeypatch, periodic_chain, "_unchanged", np.zeros_like)
    assert main(["evaluate", str(CASES / "short-stays.yaml"), "--method", "exact"]) == 1
    output, message = capsys.readouterr()
    assert (output, message.count("\n")) == ("", 1)


def test_losses_by_step_in_series_must_add_up(monkeypatch):
    arrivals = ln.Periodic(rates=[5, 15], step=2)
    data = ln.example("tandem-series").model_dump()
    data["routes"][0]["arrivals"] = arrivals
    spoil(monkeypatch, periodic_chain, "_unchanged", lambda x: x * (1 if x.sum() < 1.1 else 0.9))
    with pytest.raises(ln.ConvergenceError, match="accepts a load"):
        ln.evaluate(ln.StationNetwork(**data), [4, 3], method="exact")


def test_erlangs_formula_and_the_entry_states_are_checked_too(monkeypatch):
    spoil(monkeypatch, ln.erlang, "blocking", lambda x: 0.99 * x)
    with pytest.raises(ln.ConvergenceError, match="accepts a load"):
        ln.evaluate(single(), method="exact")
    spoil(monkeypatch, _direct, "solve", lambda x: x[::-1])
    with pytest.raises(ln.ConvergenceError, match="accepts a load"):
        ln.entry_state.evaluate([5, 3, 1], 1)


@pytest.mark.parametrize("load", 10.0 ** np.arange(-12, 13, 3))
@pytest.mark.parametrize("servers", [0, 1, 2.5, 40, 10**6, 10**9])
def test_a_right_result_passes_at_any_load(load, servers):
    arrivals = [ln.Poisson(rate=load)]
    if servers < 100 and 1e-7 < load < 1e7:  # the same stream, but solved as a chain
        arrivals.append(ln.MMPP(rates=[load] * 2, switch_rate=1))
    results = [ln.evaluate(single(None, x, servers), method="exact") for x in arrivals]
    assert results[-1].routes["calls"].loss == pytest.approx(results[0].routes["calls"].loss)
    assert {result.method for result in results} == {"exact"}


def test_rounding_passes_and_a_wrong_sixth_digit_does_not():
    check_balance(1 + 1e-9, [2 + 1e-9, 1e-14], [2, 0], [3, 3])
    with pytest.raises(ln.ConvergenceError, match=r"a load of 2\.00001, but keeps 2 servers busy"):
        check_balance(1, [1, 2.00001], [1, 2], [3, 3])
