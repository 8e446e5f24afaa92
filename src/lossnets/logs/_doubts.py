"""Signs that a log is not what it seems. Nothing here changes it."""

from collections.abc import Iterator

import numpy as np

from lossnets._numerics.arrays import Ints
from lossnets._presenting.tables import counted, few
from lossnets.logs._log import DAY, HOUR, SECOND, WEEK, Log, moment, span

_FREAK = 100  # times the median: a stay that looks like an error
_SAMPLE = 10**6  # the first rows, in which to look for copies
_UNSEEN = 8  # arrivals who should have needed one more server than any did; empirical


def doubts(log: Log, ranks: Ints) -> tuple[str, ...]:
    """A warning for each."""
    return (*_odd_stays(log), *_repeats(log), *_gaps(log), *_ceiling(log, np.bincount(ranks)))


def _odd_stays(log: Log) -> Iterator[str]:
    stays = log.end - log.start
    if (none := np.count_nonzero(stays == 0)) > len(log) / 20:
        yield f"{none:,} stays take no time; each needs a free server, and holds it for none"
    if none == len(log):
        return
    median = float(np.median(stays[stays > 0]))
    limit = next((t for t in (HOUR, DAY, WEEK) if t >= _FREAK * median), _FREAK * median)
    if (long := stays > limit).any():
        count, share = int(long.sum()), stays[long].sum(dtype=float) / stays.sum(dtype=float)
        yield (
            f"{count:,} stay{'s last' if count > 1 else ' lasts'} over {span(limit / SECOND)}, "
            f"against a median of {span(median / SECOND)}. That is {share:.1%} of the busy time, "
            "and it is kept; to leave such stays out as errors, give --max-stay"
        )
        swapped = _swapped(log.wall[long] + stays[long]) - _swapped(log.wall[long])
        is_short = swapped < (stays[long] // 10).view("timedelta64[us]")
        mended = np.count_nonzero(is_short & (swapped >= np.timedelta64(0, "us")))
        if mended > max(count / 4, 2):
            yield (
                f"{mended:,} of those would be short with the day and the month swapped. If the "
                "log swaps them, other rows are on the wrong day too: ask for it afresh"
            )
    tick = int(np.gcd.reduce(np.diff(log.start)))
    dated = [
        name
        for name, times in [("start", log.wall), ("end", log.wall + stays)]
        if not (times[:_SAMPLE] % DAY).any()
    ]
    if len(log) > 10 and dated:
        yield f"every {' and '.join(dated)} is at midnight; name any column of times of day too"
    if len(log) > 50 and tick > median / 2:
        yield (
            f"starts come in steps of {span(tick / SECOND)}, against a median stay of "
            f"{span(median / SECOND)}. If they were rounded, the replay's crowds are not real"
        )


def _repeats(log: Log) -> Iterator[str]:
    """Friends arrive and leave together. But then others leave just a moment apart."""
    stays = log.end[:_SAMPLE] - log.start[:_SAMPLE]
    order = np.lexsort([stays, log.start[:_SAMPLE]])
    apart = np.diff(stays[order])[np.diff(log.start[:_SAMPLE][order]) == 0]
    same, nearly = (np.count_nonzero(apart == gap) for gap in (0, max(np.gcd.reduce(stays), 1)))
    if same > 10 + 3 * nearly + len(stays) / 100:
        yield (
            f"{same / len(stays):.0%} of rows have the start and the end of another. They are "
            "kept; if exports overlap, remove the copies"
        )


def _swapped(times: Ints) -> np.ndarray:
    """Each time with its day as the month and its month as the day, where that can be."""
    moments = times.view("datetime64[us]")
    year, month, day = (moments.astype(f"datetime64[{unit}]") for unit in "YMD")
    months, days = (month - year).astype(int), (day - month).astype(int)
    other = year + days.astype("timedelta64[M]") + months.astype("timedelta64[D]") + (moments - day)
    return np.where(days < 12, other, moments)


def _gaps(log: Log) -> Iterator[str]:
    if weeks := log.weeks_cut_off:
        yield (
            "no stay outlasts the log, so those that were not over are missing. That understates "
            f"its last {counted(weeks, 'week')}, which the forecast leaves out"
        )
    if strays := len(log) - len(log.start[log.bulk]):
        example = log.wall[0 if log.bulk.start else -1]
        yield (
            f"a long gap parts {counted(strays, 'row')} from the rest, as on "
            f"{moment(example, 'D')}; the forecast and the week's pattern go by the rest"
        )
    if found := sorted(log.gaps, key=len, reverse=True):
        shown = few([f"{span(3600 * len(gap))} from {moment(gap.start * HOUR)}" for gap in found])
        count = f"{len(found):,} gaps" if len(found) > 1 else "a gap"
        yield f"the log has {count}, with no arrivals where many are usual: {shown}"


def _ceiling(log: Log, counts: Ints) -> Iterator[str]:
    """Each further server is used less than the last. Where that ends abruptly, there were no more.

    A few overlapping rows may stand above a real ceiling.
    """
    taken, above = counts[1:].astype(float), (counts.sum() - np.cumsum(counts))[1:]
    expected = taken * np.minimum(taken / np.roll(taken, 1), 1) / 2  # the fall steepens
    # Arrivals at random would find a single server busy as often as it is.
    busy = (log.end - log.start).sum(dtype=float) / max(log.end.max() - log.start[0], 1)
    expected[0] = taken[0] * min(busy, 1) / 2
    abrupt = np.flatnonzero((expected >= _UNSEEN) & (above < expected / 10))
    if len(abrupt):
        top = int(abrupt[0]) + 1
        yield (
            f"the log sits at a ceiling of {top:,} in service, which "
            f"{taken[top - 1] / taken.sum():.2%} of arrivals reach. It holds only those who were "
            "served, so it cannot show that so many servers are enough: real demand may be higher"
        )
