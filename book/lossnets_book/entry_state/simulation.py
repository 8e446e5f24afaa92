"""Section 4's simulation, under each reading of the three things that the paper leaves open."""

import itertools
from typing import NamedTuple

import numba
import numpy as np

from lossnets_book.common import Floats

DEVIATIONS = ("largest deviation", "mean deviation")
AVERAGES = ("over time", "over events")
COUNTS = ("admitted arrivals", "all arrivals")
FILLS = ("unseen states even", "unseen states zero")


class Reading(NamedTuple):
    """How M is averaged, which arrivals count, and what stands for a state that is never seen."""

    average: str = AVERAGES[0]
    counted: str = COUNTS[0]
    fill: str = FILLS[0]

    def column(self, measure: str) -> str:
        """Where a study keeps this reading's `measure`."""
        return f"{measure} ({', '.join(self)})"


READINGS = [Reading(*choice) for choice in itertools.product(AVERAGES, COUNTS, FILLS)]


def readings(c: int) -> dict[str, Reading]:
    """The ledger's readings. A small system is often full, and a large one has unseen states."""
    if c <= 5:
        return {f"{a}, {c}": Reading(a, counted=c) for a in AVERAGES for c in COUNTS}
    return {f"{a}, {f}": Reading(a, fill=f) for a in AVERAGES for f in FILLS}


def estimates(
    loads: Floats, arrivals: int, seed: np.random.SeedSequence
) -> dict[tuple[str, str], Floats]:
    """The simulated M, by average and count. `loads` are those of states 0 to c."""
    found = {}
    for count, offered in zip(COUNTS, (np.append(loads[:-1], 0), loads), strict=True):
        tallies = _tally(offered, arrivals, np.random.default_rng(seed)).transpose(0, 2, 1)
        with np.errstate(invalid="ignore"):  # NaN for a state that was never seen
            shares = tallies / tallies.sum(axis=1, keepdims=True)
        for average, seen in zip(AVERAGES, shares, strict=True):
            found[average, count] = seen * np.arange(1, len(loads))
    return found


def deviations(simulated: Floats, exact: Floats, even: bool) -> tuple[float, float]:
    """The largest and the mean deviation. An unseen state's column is NaN, and is filled in."""
    fill = even * np.arange(1, len(exact) + 1) / len(exact)
    gaps = np.abs(np.where(np.isnan(simulated), fill, simulated) - exact)
    return gaps.max(), gaps.mean()


@numba.njit
def _tally(loads: Floats, arrivals: int, rng: np.random.Generator) -> Floats:
    """By n and k, the customers in service in the run's second half: over time, and over events.

    The library's simulation knows neither time nor lost arrivals, and so has less noise.
    """
    c = len(loads) - 1
    tags, tallies = np.zeros(c, np.int64), np.zeros((2, c, c))
    busy = arrived = 0
    while arrived < arrivals:
        event = rng.random() * (busy + loads[busy])
        if event < busy:
            busy -= 1
            tags[int(event)] = tags[busy]
        else:
            arrived += 1
            if busy < c:
                tags[busy] = busy
                busy += 1
        if arrived > arrivals // 2:
            stay = rng.exponential()  # its mean is the same throughout a column, and cancels
            for customer in range(busy):
                tallies[0, busy - 1, tags[customer]] += stay
                tallies[1, busy - 1, tags[customer]] += 1
    return tallies
