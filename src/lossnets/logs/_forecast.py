"""How many servers the coming weeks will need, and how such forecasts have fared in the log.

A week's demand is its mean number in service. A forecast takes what recent weeks needed, and scales
it to the demand that their trend points to.
Its margin comes from making the same forecast at earlier weeks, and seeing what followed.
Servers are fractional here, and errors are in their logarithm. A constant that is *empirical* has
no derivation: ``benchmarks/forecasts.py`` is its only warrant.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from lossnets import erlang
from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.rounding import snapped
from lossnets.logs._curve import curve_of, fewest
from lossnets.logs._log import HOUR, HOURS_A_WEEK, WEEK, Log

FEWEST_WEEKS = 8  # without long gaps: four to plan on, and four for trials
_QUARTER, _HALF, _YEAR = 13, 26, 52  # weeks
_MOST_WEEKS, _MOST_RANKS = 3 * _YEAR, 10_000  # beyond which weeks are dropped, and ranks are pooled
_ROUND = 4  # weeks: the fewest to plan on, and those that show the present level
_MOST_MISSING = 0.3  # of a week's hours, which may lie in gaps: two days

# All empirical. A rise is followed past the middle of the weeks ahead, as the busier lose more.
_REACH = 0.6
_DOUBT = 3  # standard errors, at which half of a trend is believed
_BORNE_OUT = [(_QUARTER, 1), (2 * _ROUND, 3)]  # the last so many weeks, to so many standard errors
_JUMP = math.log(1.3)  # in one week, that is worth a warning
_DEEPEST_FALL, _HIGHEST_RISE = -0.15, math.log(10)  # of demand, in logarithms, that a plan follows
_USUAL_ERROR, _USUAL_TRIALS = 0.07, 4  # of a quarter's forecast, and how many trials that is worth
_WORST_ERROR = 0.25  # that a trial's shortfall can count for; too large a plan counts for 0
_MARGIN = 1.1  # errors, which a normal one passes once in seven times


class Forecaster:
    """A log's whole weeks, counted back from its end. A forecast `at` one knows only those before.

    Attributes
    ----------
    weeks
        How many there are.
    """

    def __init__(self, log: Log, ranks: Ints, max_loss: float) -> None:
        self._max_loss = max_loss
        self.weeks = min(len(log.hours) * HOUR // WEEK, _MOST_WEEKS)
        self._begins = log.hours.stop * HOUR - self.weeks * WEEK
        starts = (log.wall - self._begins) / WEEK
        week = (
            np.floor(starts).clip(-1, self.weeks).astype(np.int32) + 1
        )  # from 1, with a spare at each end
        self._pooled = math.ceil(ranks.max() / _MOST_RANKS)
        width = math.ceil(ranks.max() / self._pooled) + 1
        counts = np.bincount(
            week * width - -ranks // self._pooled, minlength=(self.weeks + 2) * width
        )
        self._counts = counts.reshape(-1, width)[1:-1]
        # The first weeks say what stays are like, as no trial may know of later ones.
        stays = (log.end - log.start) / WEEK
        first = stays[week <= np.flatnonzero(np.bincount(week))[:_ROUND].max()]
        long, freak = np.quantile(first, [0.9, 0.99])
        ends = starts + stays.clip(1e-9, max(2 * freak, 1e-9))
        self._demand = (_time_since(starts, self.weeks) - _time_since(ends, self.weeks)).clip(1e-9)
        self._memory = max(
            2 * float(np.minimum(first, freak).mean()), 1
        )  # weeks that move together
        self._seen = self._whole_weeks(log, round(long))
        self._forecast = cache(self._without_margin)

    def _whole_weeks(self, log: Log, stay: int) -> Ints:
        """Those with no long gap, and not so near an end of the log as to lack its longer stays."""
        missing, first = np.zeros(self.weeks * HOURS_A_WEEK, bool), self._begins // HOUR
        for gap in log.gaps:
            missing[max(gap.start - first, 0) : max(gap.stop - first, 0)] = True
        whole = missing.reshape(-1, HOURS_A_WEEK).mean(axis=1) < _MOST_MISSING
        whole[:stay] = whole[max(self.weeks - log.weeks_cut_off, 0) :] = False
        return np.flatnonzero(whole & self._counts.any(axis=1))

    @property
    def has_enough(self) -> bool:
        """Whether a forecast can be tried."""
        return len(self._seen) >= FEWEST_WEEKS

    def begins(self, week: int) -> int:
        """When a week begins, by the local clock."""
        return self._begins + week * WEEK

    def trials(self, at: int, ahead: float) -> tuple[list[int], int]:
        """The earlier weeks at which a forecast can be tried, and for how many weeks."""
        seen = self._seen[self._seen < at]
        length = max(min(math.ceil(snapped(ahead)), len(seen) // 3), 1)
        starts = seen[max(_ROUND, min(len(seen) // 3, _QUARTER)) :]
        return starts[starts + length <= seen[-1] + 1][-_YEAR:].tolist(), length

    def servers(self, at: int, ahead: float, hindsight: int) -> int:
        """The recommendation for so many weeks. Only a clear fall takes it below `hindsight`."""
        starts, length = self.trials(at, ahead)
        errors = [self._need(slice(s, s + length)) - self._forecast(s, length) for s in starts]
        # Trials overlap, and so count for as many as would fit end to end.
        worth = (len(starts) + length - 1) / length if starts else 0
        seen = np.mean(np.clip(errors, 0, _WORST_ERROR) ** 2) if starts else 0
        variance = (worth * seen + _USUAL_TRIALS * _USUAL_ERROR**2) / (worth + _USUAL_TRIALS)
        margin = _MARGIN * math.sqrt(variance * max(ahead / max(length, _QUARTER), 1))
        servers = math.ceil(math.exp(self._forecast(at, ahead) + margin))
        return max(servers, hindsight) if servers > (1 - _USUAL_ERROR) * hindsight else servers

    def trend(self, at: int) -> tuple[float, float]:
        """The logarithm of the last week's demand, and as much of its weekly rise as is sure."""
        weeks = self._seen[self._seen < at][-_HALF:]
        levels = np.log(self._demand[weeks])
        slope, error = _slope(weeks, levels)
        for count, errors in _BORNE_OUT:  # a launch or a step that is over is no trend
            if len(weeks) > count:
                recent, its_error = _slope(weeks[-count:], levels[-count:])
                slope = min(slope, max(recent + errors * its_error, 0))
        sure = slope**3 / (slope**2 + self._memory * (_DOUBT * error) ** 2 + 1e-30)
        now = levels + slope * (weeks[-1] - weeks) + max(sure, 0) * (at - 1 - weeks[-1])
        level = max(np.median(now[-_ROUND:]), np.median(now[-2 * _ROUND :]))  # holidays pass
        return float(level), sure

    def jump(self) -> float | None:
        """The last week's demand over what the trend expects of it, if that is no chance."""
        levels = np.log(self._demand[self._seen[-_HALF:]])
        excess = levels[-1] - self.trend(self._seen[-1] + 1)[0]
        return math.exp(excess) if excess > max(_JUMP, 3 * np.diff(levels[:-1]).std()) else None

    def _without_margin(self, at: int, ahead: float) -> float:
        seen, (level, slope) = self._seen[self._seen < at], self.trend(at)
        coming = level + max(slope, 0) * _REACH * (ahead + 1)
        windows = seen[-_QUARTER:], seen[-_HALF:]
        by_trend = sum(self._scaled(weeks, coming - self._level(weeks)) for weeks in windows) / 2
        last_year = seen[(seen >= at - _YEAR) & (seen < at - _YEAR + ahead)]
        if at < _YEAR or not len(last_year):
            return by_trend
        # With a year to go by, the same weeks then say more of the season than a trend can.
        pairs = windows[0][np.isin(windows[0] - _YEAR, seen)]
        if len(pairs) < _ROUND:
            return max(self._need(last_year), by_trend)
        growth = float(np.median(np.log(self._demand[pairs] / self._demand[pairs - _YEAR])))
        by_season = self._scaled(last_year, growth * max(ahead / _YEAR, 1))
        return max(by_season, (by_season + by_trend) / 2)

    def _level(self, weeks: Ints) -> float:
        """The demand that these weeks' need answers to, which is that of the busier ones."""
        demand = self._demand[weeks]
        return math.log(np.average(demand, weights=demand**2))

    def _need(self, weeks: Any) -> float:
        curve = curve_of(self._counts[weeks].sum(axis=0))
        whole = fewest(curve, self._max_loss)
        spare = (self._max_loss - curve[whole]) / (curve[whole - 1] - curve[whole])
        return math.log((whole - spare) * self._pooled)

    def _scaled(self, weeks: Ints, growth: float) -> float:
        need = self._need(weeks)
        growth = min(max(growth, _DEEPEST_FALL), _HIGHEST_RISE)
        halfway = math.ceil(math.exp(round(need + growth / 3, 1)))
        return need + _elasticity(halfway, self._max_loss) * growth


def _time_since(times: Floats, weeks: int) -> Floats:
    """For each week, the sum of its parts that come after each of these times."""
    times = times.clip(0, weeks)
    week = times.astype(np.int32)
    return np.asarray(
        np.bincount(week, minlength=weeks + 1).cumsum() - np.bincount(week, times - week, weeks + 1)
    )[:weeks]


@cache
def _elasticity(servers: int, max_loss: float) -> float:
    """By Erlang B, the share more servers that a share more demand needs. It is below 1."""
    fewer, more = erlang.load([servers, servers + 1], max(max_loss, 1e-6))
    return math.log1p(1 / servers) / math.log(more / fewer)


def _slope(weeks: Ints, levels: Floats) -> tuple[float, float]:
    """Theil and Sen's slope, which odd weeks do not move, and its standard error."""
    one, other = np.triu_indices(len(weeks), 1)
    slope = float(np.median((levels[other] - levels[one]) / (weeks[other] - weeks[one])))
    rest = levels - slope * weeks
    spread = 1.48 * np.median(np.abs(rest - np.median(rest)))  # a normal deviation's
    return slope, float(spread / math.sqrt(len(weeks) * weeks.var()))
