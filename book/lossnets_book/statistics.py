"""Estimates from independent runs, in the form that `Chapter.record` takes.

Each has a 95% interval, which can show that a claim holds. To show that one fails takes its
`bounds`, which are far wider: they also allow for a kind of run that we never happened to see.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lossnets_book.common import Floats, Interval

TAIL = 0.025  # the chance beyond each end of an interval
DOUBT = 0.0025  # and beyond each bound
REPLICATIONS = 20  # in one of the library's simulations

_EVERYWHERE = (-math.inf, math.inf)
_FEWEST_RESAMPLES = 2000
_IN_TAIL = 10  # resamples beyond each end, at the least
_TAIL_LENGTHS = 4  # the fewest that keep a true claim on lognormal runs (σ = 1.5) under 1 in 100
_HEAVIEST = 2  # beyond this, Hill's estimate reflects near ties and not a tail

Limits = tuple[Any, Any]  # numbers, or one for each column
Reach = Callable[[float, int | None, bool], Any]  # takes a tail, a size, and unseen or not


@dataclass(frozen=True)
class Estimate:
    """A statistic of `size` independent runs. As ``f"{estimate:.1%}"`` it shows its interval."""

    value: float
    size: int
    _reach: Reach = field(repr=False, compare=False)
    _known: dict[Any, Interval] = field(default_factory=dict, repr=False, compare=False)

    @property
    def interval(self) -> Interval:
        """Where the value of endless runs lies, at 95%."""
        return self.within()

    def within(self, tail: float = TAIL, paper_size: int | None = None) -> Interval:
        """Where the value of endless runs lies, or that of `paper_size` new ones should fall."""
        return self._ends(tail, paper_size, False)

    def bounds(self, tail: float = DOUBT, paper_size: int | None = None) -> Interval:
        """The same beyond doubt. Runs too few to bound even their median bound nothing."""
        return self._ends(tail, paper_size, True) if 0.5**self.size <= tail else _EVERYWHERE

    def grown(self, times: int) -> "Estimate":
        """Roughly what so many `times` the runs would give, if they came out as these did."""

        def reach(tail: float, paper_size: int | None, unseen: bool) -> Any:
            ends = np.array(self.within(tail, paper_size))
            if not np.isfinite(ends).all():
                return _EVERYWHERE
            wider = np.array(self.bounds(tail, paper_size) if unseen else ends) - ends
            # The paper's own chance stays. Our doubt shrinks, and a run that we missed weighs less.
            ours = 1 / self.size / (1 / self.size + 1 / (paper_size or math.inf))
            shrunk = self.value + (ends - self.value) * math.sqrt(1 - ours + ours / times)
            return shrunk + np.where(np.isfinite(wider), wider, 0) / times

        return Estimate(self.value, self.size * times, reach)

    def _ends(self, *key: Any) -> Interval:
        if key not in self._known:
            low, high = self._reach(*key) if self.size > 1 else _EVERYWHERE
            self._known[key] = (float(low), float(high)) if low <= high else _EVERYWHERE
        return self._known[key]

    def __format__(self, style: str) -> str:
        style = re.sub(r"^\+?", r"\g<0>z", style)  # no sign on what rounds to zero
        value, low, high = (
            format(x, style).replace("-", "−") for x in (self.value, *self.interval)
        )
        return f"{value} [{low}, {high}]" if np.isfinite(self.interval).all() else value


UNKNOWN = Estimate(math.nan, 0, lambda *_: _EVERYWHERE)  # from no runs at all


def mean(runs: ArrayLike, *, limits: Limits = _EVERYWHERE) -> Estimate:
    """The mean, with Student's interval. `limits` are the least and most that a run could give."""
    x = np.asarray(runs, float)

    def student(tail: float) -> Interval:
        reach = scipy.special.stdtrit(len(x) - 1, 1 - tail) * x.std(ddof=1) / math.sqrt(len(x))
        least, most = min(limits[0], x.min()), max(limits[1], x.max())
        return max(x.mean() - reach, least), min(x.mean() + reach, most)

    return _estimate(_means, x, limits, student)


def geometric_mean(ratios: ArrayLike) -> Estimate:
    """The typical size of ratios."""
    logs = mean(np.log(np.asarray(ratios, float)))
    return Estimate(math.exp(logs.value), logs.size, lambda *key: np.exp(logs._ends(*key)))


def variance(runs: ArrayLike, *, limits: Limits = _EVERYWHERE) -> Estimate:
    """The sample variance."""
    return _estimate(_variances, np.asarray(runs, float), limits, fewest=2)


def median(runs: ArrayLike) -> Estimate:
    """The median, between order statistics. That takes six runs or more, of any distribution."""
    x = np.sort(np.asarray(runs, float))
    if not x.size:
        return UNKNOWN
    ordered = np.concatenate([[-np.inf], x, [np.inf]])

    def reach(tail: float, paper_size: int | None, _: bool) -> Interval:
        if paper_size:  # how many of our runs lie under the lower middle one of the new
            middle = (paper_size + 1) // 2
            under = scipy.stats.betabinom(len(x), middle, paper_size + 1 - middle)
        else:
            under = scipy.stats.binom(len(x), 0.5)
        rank = int(under.ppf(tail))
        return ordered[rank], ordered[-1 - rank]

    return Estimate(float(np.median(x)), len(x), reach)


def share(truths: ArrayLike) -> Estimate:
    """The share of runs that are true, with Clopper and Pearson's interval."""
    x = np.asarray(truths, bool)
    if not x.size:
        return UNKNOWN
    true, false = int(x.sum()), int((~x).sum())

    def reach(tail: float, paper_size: int | None, _: bool) -> Interval:
        def least(yes: int, no: int) -> float:
            if yes and paper_size:
                return scipy.stats.betabinom.ppf(tail, paper_size, yes, no + 1) / paper_size
            return scipy.stats.beta.ppf(tail, yes, no + 1) if yes else 0

        return least(true, false), 1 - least(false, true)

    return Estimate(float(x.mean()), x.size, reach)


def wins(leads: ArrayLike) -> Estimate:
    """The sign test: the share of the leads that are positive, of those that are no tie."""
    x = np.round(np.asarray(leads, float), 9)
    return share(x[x != 0] > 0)


def resampled(
    statistic: Callable[[Any], float], runs: ArrayLike, *, limits: Limits = _EVERYWHERE
) -> Estimate:
    """Any `statistic` of the `runs`, a row each, with a percentile interval."""

    def of_each(pool: Floats, picks: Any) -> Floats:
        return np.array([statistic(pool[sample]) for sample in picks])

    return _estimate(of_each, np.asarray(runs, float), limits)


def simulated(value: float, interval: Interval, replications: int = REPLICATIONS) -> Estimate:
    """A result of one of the library's simulations, whose replications are close to normal."""
    errors = scipy.special.stdtrit(replications - 1, 1 - TAIL)  # in half of the interval
    error = max(value - interval[0], interval[1] - value) / errors

    def reach(tail: float, paper_size: int | None, _: bool) -> Interval:
        if (tail, paper_size) == (TAIL, None):
            return interval
        half = scipy.special.stdtrit(replications - 1, 1 - tail) * error
        half *= math.sqrt(1 + replications / (paper_size or math.inf))
        return value - half, value + half

    return Estimate(value, replications, reach)


def _sums(pool: Floats, picks: Any) -> Floats:
    """The sum of each resample. A sparse product never writes the resamples out."""
    starts = np.arange(0, picks.size + 1, picks.shape[1], dtype=picks.dtype)
    chosen = _ones(picks.size), picks.ravel(), starts
    return scipy.sparse.csr_array(chosen, shape=(len(picks), len(pool))) @ pool


@lru_cache(maxsize=2)
def _ones(count: int) -> Floats:
    return np.ones(count)


def _means(pool: Floats, picks: Any) -> Floats:
    middle = np.median(pool)  # from which runs that tie differ by exactly nothing
    return middle + _sums(pool - middle, picks) / picks.shape[1]


def _variances(pool: Floats, picks: Any) -> Floats:
    x, size = pool - np.median(pool), picks.shape[1]
    return np.maximum(_sums(x**2, picks) - _sums(x, picks) ** 2 / size, 0) / (size - 1)


def _estimate(
    statistic: Callable[[Floats, Any], Floats],
    x: Floats,
    limits: Limits,
    formula: Callable[[float], Interval] | None = None,
    fewest: int = 1,
) -> Estimate:
    """`statistic` takes a pool of runs, and a row of picks from it for each sample.

    A `formula` gives the interval without resampling.
    """
    if len(x) < fewest:
        return UNKNOWN

    def reach(tail: float, paper_size: int | None, unseen: bool) -> Interval:
        if formula and not (paper_size or unseen):
            return formula(tail)
        if 0.5 ** len(x) > tail or not np.isfinite(x).all():
            return _EVERYWHERE
        pool = np.concatenate([x, _unseen(x, limits)]) if unseen else x
        if unseen and (pool == pool[0]).all():
            return _EVERYWHERE  # all alike, so nothing says how far off another could be
        picks = _picks(len(pool), paper_size, max(_FEWEST_RESAMPLES, round(_IN_TAIL / tail)))
        with np.errstate(all="ignore"):
            draws = statistic(pool, picks)
        # A resample whose statistic is undefined could lie on either side.
        low, high = (
            np.quantile(np.where(np.isnan(draws), end, draws), chance, method="inverted_cdf")
            for end, chance in zip(_EVERYWHERE, (tail, 1 - tail), strict=True)
        )
        if unseen:  # a run at each extreme can also cancel, as in a spread's lower bound
            plain = reach(tail, paper_size, False)
            return min(low, plain[0]), max(high, plain[1])
        return low, high

    return Estimate(float(statistic(x, np.arange(len(x))[None])[0]), len(x), reach)


def _unseen(x: Floats, limits: Limits) -> Floats:
    """The runs that we may have missed, one to either side.

    Each lies at its limit, if there is one. Of several columns, the first goes with the rest in one
    pair and against them in another, so that a difference or a ratio meets its extremes too.
    """
    low = np.where(np.isfinite(limits[0]), np.minimum(limits[0], x.min(axis=0)), -_beyond(-x))
    high = np.where(np.isfinite(limits[1]), np.maximum(limits[1], x.max(axis=0)), _beyond(x))
    runs = np.array([low, high])
    if x.ndim > 1 and x.shape[-1] > 1:
        crossed = runs.copy()
        crossed[..., 0] = runs[::-1, ..., 0]
        runs = np.concatenate([runs, crossed])
    return runs


def _beyond(x: Floats) -> Floats:
    """A run well above the largest: three times as far from the median, or farther if the top √n
    runs show a heavy tail. Hill's estimate of that is their mean logarithmic spread."""
    least, middle, most = np.quantile(x, [0, 0.5, 1], axis=0)
    origin = np.minimum(least, 0)
    top = np.sort(x - origin, axis=0)[-math.ceil(math.sqrt(len(x))) - 1 :]
    # Neither ties nor runs that are all negative show a tail towards large values.
    tailed = (most > 0) & (top[0] > 0) & ((np.diff(top, axis=0) > 0).mean(axis=0) > 0.5)
    with np.errstate(all="ignore"):
        hill = np.where(tailed, np.log(top[1:] / top[0]).mean(axis=0), 0)
    heavy = origin + (most - origin) * np.exp(_TAIL_LENGTHS * np.minimum(hill, _HEAVIEST))
    return np.maximum(most + 2 * (most - np.where(most > middle, middle, least)), heavy)


@lru_cache(maxsize=8)
def _picks(runs: int, paper_size: int | None, resamples: int) -> Any:
    """Which runs make up each resample. They only work out an integral, so their seed is fixed.

    New runs come from Pólya's urn, which puts each pick back twice. That allows both for their
    own chance and for our doubt about the population.
    """
    rng = np.random.default_rng(0)
    if not paper_size:
        return rng.integers(runs, size=(resamples, runs), dtype=np.int32)
    picks = np.zeros((paper_size, resamples), np.int32)
    for n in range(paper_size):
        picks[n] = ball = rng.integers(runs + n, size=resamples)
        again = np.flatnonzero(ball >= runs)
        picks[n, again] = picks[ball[again] - runs, again]
    return np.ascontiguousarray(picks.T)
