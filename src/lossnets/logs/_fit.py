"""A model file from a log: arrivals by the hour, and stays as they were."""

import json
import textwrap
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from lossnets._files import yaml
from lossnets._numerics.arrays import Floats, Ints
from lossnets._presenting.progress import Progress
from lossnets._presenting.tables import counted
from lossnets._solve import evaluate
from lossnets._validation.errors import InputError
from lossnets.logs._curve import curve_of, fewest, loss_at
from lossnets.logs._doubts import doubts
from lossnets.logs._log import HOUR, HOURS_A_WEEK, WEEKDAYS, Log, hour_of_week
from lossnets.logs._replay import ranks_of
from lossnets.logs._results import Comparison, Fit
from lossnets.logs._size import described
from lossnets.stations._model.network import StationNetwork

_STAYS = 50  # values that stand for a group's stays
_LOSSES = (0.2, 0.05, 0.01)  # in the replay, at which the model is compared with it
_VISITS = 4e6  # in each of those simulations
_APART = 1.25  # the ratio of two losses that is worth a warning
_WIDTH = 100

_PREFACE = (
    "Arrivals are Poisson, at the log's mean rate for each hour, and each value of a service is "
    "the mean of an equal share of the log's stays. The model knows nothing of growth or of busy "
    "days, for which `lossnets size` allows."
)


def fitted(log: Log, max_loss: float, seed: int, progress: Progress | None) -> Fit:
    """The arguments are those of `fit`, checked."""
    if not (log.end > log.start).any():
        raise InputError("every stay in the log takes no time, so there is nothing to model")
    ranks, hours = ranks_of(log), log.hours_logged
    curve = curve_of(np.bincount(ranks))
    hindsight = fewest(curve, max_loss)
    text = "\n".join(_lines(log, hours, hindsight, max_loss)) + "\n"
    model = StationNetwork(**yaml.load(text))

    comparison, horizon = [], _VISITS * hours.sum() / len(log)
    for servers in sorted({fewest(curve, loss) for loss in (*_LOSSES, max_loss)}):
        result = evaluate(
            model, [servers], method="simulate", seed=seed, horizon=horizon, progress=progress
        )
        blocking, interval, *_ = result.stations["servers"]
        comparison.append(Comparison(servers, loss_at(curve, servers), blocking or 0.0, interval))
    warnings = (*doubts(log, ranks), *_cautions(hours, comparison, hindsight))
    fit = Fit(
        **described(log, warnings),
        max_loss=max_loss,
        comparison=tuple(comparison),
        text="",
        model=model,
    )
    blocks = [
        textwrap.fill(block, _WIDTH - 2, break_on_hyphens=False)
        if isinstance(block, str)
        else block.text()
        for block in [*fit._blocks(), _PREFACE]
    ]
    comments = (
        "".join(filter(str.isprintable, f"# {line}")).rstrip()
        for line in "\n\n".join(blocks).split("\n")
    )
    return replace(fit, text="\n".join([*comments, text]))


def _cautions(hours: Ints, comparison: list[Comparison], servers: int) -> Iterator[str]:
    if not hours.reshape(7, 24).sum(axis=0).all():
        yield "the log misses some hours of the day, to which the model gives its mean rate"
    for _, replayed, modelled, _ in (row for row in comparison if row.servers == servers):
        if max(replayed, modelled) <= _APART * min(replayed, modelled):
            continue
        why = "the log is smoother than Poisson arrivals, or too short to tell"
        if replayed > modelled:
            why = "real days vary more than Poisson ones, so the model's plans will be too small"
        losses = f"the model loses {modelled:.2%} and the replay {replayed:.2%}"
        yield f"with {counted(servers, 'server')}, {losses}: {why}"


def _lines(log: Log, hours: Ints, servers: int, max_loss: float) -> Iterator[str]:
    stays, slots = (log.end - log.start) / HOUR, hour_of_week(log.wall // HOUR)
    in_bulk = np.zeros(len(log), bool)
    in_bulk[log.bulk] = True
    yield from ["kind: stations", "routing: series", "time_unit: hour", "stations:"]
    yield from ["  - name: servers", "    cost: 1", f"    servers: {servers}", "    service:"]
    yield from _service(stays, " " * 6)
    yield "routes:"
    for name, rows in (log.rows_by_group() or {"all": np.arange(len(log))}).items():
        if not (counts := np.bincount(slots[rows[in_bulk[rows]]], minlength=HOURS_A_WEEK)).any():
            continue
        yield f"  - name: {json.dumps(name, ensure_ascii=False)}"
        yield "    path: [servers]"
        yield from [f"    max_loss: {100 * max_loss:.12g}%"] * (max_loss > 0)
        yield from ["    arrivals:", "      type: periodic", "      step: 1", "      rates: ["]
        days = _rates(counts, hours).reshape(-1, 24)
        for day, rates in zip(WEEKDAYS if len(days) > 1 else ["Every day"], days, strict=True):
            yield f"        # {day}, from midnight"
            yield from _numbers(rates, 12, " " * 8)
        yield "      ]"
        if log.groups:
            yield from ["    service:", "      servers:"]
            yield from _service(stays[rows], " " * 8)


def _numbers(values: Floats, in_line: int, indent: str) -> Iterator[str]:
    for i in range(0, len(values), in_line):
        digits = (
            np.format_float_positional(x, 4, fractional=False, trim="-")
            for x in values[i : i + in_line]
        )
        yield f"{indent}{', '.join(digits)},"


def _service(stays: Floats, indent: str) -> Iterator[str]:
    """The mean of each equal share of the stays, in order, which keeps the mean of them all."""
    count = min(_STAYS, len(stays))
    totals = np.append(0, np.cumsum(np.sort(stays)))
    values = np.diff(
        np.interp(np.linspace(0, len(stays), count + 1), np.arange(len(totals)), totals)
    )
    values[-1] = max(values[-1], 1e-9)  # a group's stays may all take no time
    yield from [
        f"{indent}type: empirical",
        f"{indent}values: [  # in hours; the mean is {stays.mean():.4g}",
    ]
    yield from _numbers(values * count / len(stays), 10, f"{indent}  ")
    yield f"{indent}]"


def _rates(counts: Ints, hours: Ints) -> Floats:
    """A day's rates or a week's, whichever Akaike's criterion prefers: a sparse log's are noise.

    Between them lies a week of days with one shape, and a level for each.
    """
    seen, logged = counts.reshape(7, 24), hours.reshape(7, 24)
    daily = np.full(24, counts.sum() / hours.sum())
    np.divide(seen.sum(axis=0), logged.sum(axis=0), out=daily, where=logged.any(axis=0))
    if not logged.all():
        return daily
    levels = seen.sum(axis=1) / (logged @ daily)
    patterns = [(daily, 24), (np.outer(levels, daily).ravel(), 30), (counts / hours, HOURS_A_WEEK)]

    def criterion(pattern: tuple[Floats, int]) -> float:
        expected = np.resize(pattern[0], HOURS_A_WEEK) * hours
        return float((expected - scipy.special.xlogy(counts, expected)).sum()) + pattern[1]

    return min(patterns, key=criterion)[0]
