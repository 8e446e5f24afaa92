"""Compute the entry-state matrix by any of the three methods."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from pydantic import Field

from lossnets._numerics.arrays import Floats
from lossnets._numerics.balance import check_balance
from lossnets._numerics.intervals import REPLICATIONS
from lossnets._presenting.progress import Progress
from lossnets._validation.arguments import (
    finite_number,
    job_count,
    one_of,
    seed_sequence,
    whole_number,
)
from lossnets._validation.errors import InputError
from lossnets._validation.spec import NonNegative, Positive, Spec
from lossnets.entry_state import _direct
from lossnets.entry_state._results import Evaluation

METHODS = ("auto", "direct", "contraction", "simulate")

# Each limit keeps a method within about a gigabyte.
_MOST_SERVERS = {"direct": 5000, "contraction": 5000, "simulate": 1000}
_TOLERANCE, _ITERATIONS, _CUSTOMERS = 1e-12, 100_000, 1_000_000


class _System(Spec):
    arrival_rates: tuple[NonNegative, ...] = Field(min_length=1)
    service_rate: Positive


def evaluate(
    arrival_rates: Sequence[float] | Floats,
    service_rate: float,
    *,
    method: str = "auto",
    tolerance: float = _TOLERANCE,
    iterations: int = _ITERATIONS,
    seed: int = 0,
    customers: int = _CUSTOMERS,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """Of the j customers in service, how many on average entered when i servers were busy.

    This is the matrix Ω of Nyotta, Bravo and Chen, for a loss system with exponential service
    and Poisson arrivals whose rate depends on the number of busy servers.

    Parameters
    ----------
    arrival_rates
        The rates with 0, 1, ..., n - 1 servers busy. Their number is the number of servers.
    service_rate
        The rate of one server.
    method
        ``"direct"`` (which ``"auto"`` means) solves the paper's equation (2) by elimination.
        ``"contraction"`` is the paper's algorithm. ``"simulate"`` tags each customer.
    tolerance, iterations
        For ``"contraction"``: stop once no entry moves by more than this (ε), or after this many
        steps.
    seed, customers, jobs
        For ``"simulate"``: the seed, the admitted customers measured over all replications, and
        the threads (one a core). Each replication first discards as many as it measures.
    progress
        Called now and then, during a long run, with a description and the share done.
    """
    one_of("method", method, METHODS)
    method = "direct" if method == "auto" else method
    loads = _loads(arrival_rates, service_rate, method)
    n = len(loads)
    reachable = loads[: np.append(loads, 0).argmin()]
    if method == "contraction":
        found = _contract(reachable, tolerance, iterations, progress)
    elif method == "simulate":
        found = _simulate(reachable, seed, customers, jobs, progress)
    else:
        found = {"expected": _solve(reachable)}
    if (top := len(reachable)) < n:
        cut = f"the arrival rate in state {top} is 0, so the states above it never occur"
        found["warnings"] = (cut, *found.get("warnings", ()))
        found |= {key: _padded(found[key], n) for key in found.keys() & {"expected", "expected_ci"}}
    options = [
        ("contraction", "tolerance", tolerance, _TOLERANCE),
        ("contraction", "iterations", iterations, _ITERATIONS),
        ("simulate", "seed", seed, 0),
        ("simulate", "customers", customers, _CUSTOMERS),
        ("simulate", "jobs", jobs, None),
    ]
    unused = {name: x for user, name, x, default in options if user != method and x != default}
    result = Evaluation(method=method, occupancy=_occupancy(loads), **found)
    return result._noting(f"the method is {method!r}", **unused)


def single_run(
    arrival_rates: Sequence[float] | Floats,
    service_rate: float,
    arrivals: int,
    seed: int | np.random.SeedSequence = 0,
) -> tuple[Floats, Floats]:
    """Simulate one run from empty, as section 4 of Nyotta, Bravo and Chen does.

    It is for studying that experiment. For an estimate with less noise, and with intervals, use
    `evaluate`.

    Parameters
    ----------
    arrival_rates
        The rates with 0, 1, ..., n servers busy. Those who come at the last rate are lost.
    service_rate
        The rate of one server.
    arrivals
        The length of the run, lost arrivals included. Its first half is discarded.
    seed
        The seed of the random numbers.

    Returns
    -------
    tuple
        The matrix Ω averaged over time, and the same averaged over events. The column of a state
        that the run never saw is NaN.
    """
    from lossnets.entry_state import _simulate

    loads = _loads(arrival_rates, service_rate, "simulate", full=True)
    if len(loads) < 2:
        raise InputError("needs a rate for the full system too", ("arrival_rates",))
    root = seed if isinstance(seed, np.random.SeedSequence) else seed_sequence(seed)
    arrivals = whole_number("arrivals", arrivals, 1)
    tallies = _simulate.tally_with_time(loads, arrivals, root)
    over_time, over_events = _simulate.shares(tallies) * np.arange(1, len(loads))
    return over_time, over_events


def _loads(
    arrival_rates: Sequence[float] | Floats, service_rate: float, method: str, *, full: bool = False
) -> Floats:
    """Check the rates, and return each state's offered load. They may include the `full` state."""
    system = _System(arrival_rates=cast(Any, arrival_rates), service_rate=service_rate)
    loads = np.array(system.arrival_rates) / system.service_rate
    if (n := len(loads) - full) > _MOST_SERVERS[method]:
        cause = f"the method {method!r} takes at most {_MOST_SERVERS[method]:,} servers, not {n:,}"
        raise InputError(cause, ("arrival_rates",))
    if loads[0] == 0:
        raise InputError("is 0, so nobody ever enters the empty system", ("arrival_rates", 0))
    return loads


def _solve(loads: Floats) -> Floats:
    """Return the exact matrix, once its flows are shown to balance for each entry state."""
    expected, occupancy = _direct.solve(loads), _occupancy(loads)
    totals = expected.sum(axis=0) / np.arange(1, len(loads) + 1)
    check_balance(totals, loads * occupancy[:-1], expected @ occupancy[1:], loads)
    return expected


def _contract(
    loads: Floats, tolerance: float, iterations: int, progress: Progress | None
) -> dict[str, Any]:
    from lossnets.entry_state import _contraction

    if finite_number("tolerance", tolerance) >= 1:
        raise InputError(f"must be below 1, not {tolerance}", ("tolerance",))
    iterations = whole_number("iterations", iterations, 1)
    expected, distances = _contraction.iterate(loads, tolerance, iterations, progress)
    converged = distances[-1] <= tolerance
    doubt = f"the contraction did not converge: its last step moved an entry by {distances[-1]:.1e}"
    return {
        "expected": expected,
        "distances": tuple(distances),
        "iteration_bound": _contraction.iteration_bound(loads, tolerance),
        "converged": converged,
        "warnings": () if converged else (doubt,),
    }


def _simulate(
    loads: Floats, seed: int, customers: int, jobs: int | None, progress: Progress | None
) -> dict[str, Any]:
    from lossnets.entry_state._simulate import FEW, estimate, tally

    each = whole_number("customers", customers, 1000) // REPLICATIONS
    stream = seed_sequence(seed)
    jobs = job_count(jobs)
    expected, bounds, seen = estimate(
        tally(loads, REPLICATIONS, each, each, stream, jobs, progress)
    )
    doubts = [
        f"{which.sum()} of the {len(loads)} states {consequence}"
        for which, consequence in [
            (seen == 0, "went unvisited, so their columns are missing"),
            ((seen > 0) & (seen < FEW), "had few visits, so their intervals are rough"),
        ]
        if which.any()
    ]
    return {
        "expected": expected,
        "expected_ci": bounds,
        "visits": 2 * each * REPLICATIONS,
        "warnings": tuple(doubts),
    }


def _padded(matrix: Floats, n: int) -> Floats:
    """Nobody enters in a state that is cut off, and nothing can be said given one."""
    top = len(matrix)
    result = np.zeros((n, n, *matrix.shape[2:]))
    result[:top, :top] = matrix
    result[:, top:] = np.nan
    return result


def _occupancy(loads: Floats) -> Floats:
    """The birth-and-death chain's stationary distribution."""
    with np.errstate(divide="ignore"):
        logs = np.append(0, np.cumsum(np.log(loads / np.arange(1, len(loads) + 1))))
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()
