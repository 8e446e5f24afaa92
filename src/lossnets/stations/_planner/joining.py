"""One plan for a network, from the plans for its parts."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from lossnets._presenting.tables import Interval
from lossnets.stations._model.layout import Layout
from lossnets.stations._model.parts import Part
from lossnets.stations._results import Change, Optimisation, Step

_METHODS = (
    "exact",
    "simulate",
    "splitting",
    "approximation",
)  # the whole takes the last of its parts'


def joined(whole: Layout, plans: Sequence[tuple[Part, Optimisation]]) -> Optimisation:
    """Add up the values and the efforts, and list everything else in the model's order."""
    results = [result for _, result in plans]
    stations, routes = whole.names, [route.name for route in whole.network.routes]

    def merged(tables: Iterable[dict[str, Any]], order: list[str]) -> dict[str, Any]:
        found = {name: row for table in tables for name, row in table.items()}
        return {name: found[name] for name in order if name in found}

    def rescaled(field: str) -> Iterator[dict[str, Change]]:
        """A change in loss is a share of all of the network's customers."""
        for part, result in plans:
            share = float(whole.route_rates[part.routes].sum() / whole.route_rates.sum())
            yield {
                name: c._replace(
                    loss=share * c.loss,
                    loss_ci=c.loss_ci and (share * c.loss_ci[0], share * c.loss_ci[1]),
                )
                for name, c in getattr(result, field).items()
            }

    fields: dict[str, Any] = {
        field: merged((getattr(result, field) for result in results), order)
        for order, names in [
            (stations, ("servers", "stations")),
            (routes, ("routes", "legs", "served", "targets", "reserves")),
        ]
        for field in names
    }
    for field in ("one_more", "one_fewer"):
        fields[field] = merged(rescaled(field), stations)
    for field in ("visits", "evaluations", "cpu_seconds", "margin_servers"):
        terms = [getattr(result, field) for result in results]
        fields[field] = None if None in terms else sum(terms)
    for field in ("evaluated_by", "changes_by"):
        fields[field] = max((getattr(result, field) for result in results), key=_METHODS.index)
    fields["value"], fields["value_ci"] = _total((r.value, r.value_ci) for r in results)
    if all(result.gain is not None for result in results):
        fields["gain"], fields["gain_ci"] = _total((r.gain or 0.0, r.gain_ci) for r in results)
        fields["current_servers"] = merged((r.current_servers or {} for r in results), stations)
        misses = (dict.fromkeys(result.current_misses) for result in results)
        fields["current_misses"] = tuple(merged(misses, routes))
    if fields["evaluated_by"] == "approximation":  # whose error no interval covers
        fields["value_ci"] = None
    last = max(results, key=lambda r: (r.stopped == "time limit reached", not r.converged))
    return Optimisation(
        **fields,
        method="planner",
        time_unit=whole.network.time_unit,
        warnings=tuple(warning for result in results for warning in result.warnings),
        path=tuple(_path(len(stations), plans)),
        converged=last.converged,
        stopped=last.stopped,
    )


def _total(terms: Iterable[tuple[float, Interval | None]]) -> tuple[float, Interval | None]:
    """The sum of independent estimates, and its interval if any has one."""
    values, intervals = zip(*terms, strict=True)
    total, reach = sum(values), math.hypot(*((i[1] - i[0]) / 2 for i in intervals if i))
    return total, (total - reach, total + reach) if any(intervals) else None


def _path(size: int, plans: Sequence[tuple[Part, Optimisation]]) -> Iterator[Step]:
    """Every part at its first step, and then each in turn at its last."""
    ends = [r.path or (Step(tuple(r.servers.values()), r.value, r.visits),) for _, r in plans]
    servers, value, visits = np.zeros(size, np.int64), sum(path[0].value for path in ends), 0
    for (part, _), path in zip(plans, ends, strict=True):
        servers[part.stations] = path[0].servers
    yield Step(tuple(servers.tolist()), value, 0)
    for (part, result), path in zip(plans, ends, strict=True):
        if len(path) > 1:
            servers[part.stations], value = path[-1].servers, value + path[-1].value - path[0].value
            yield Step(tuple(servers.tolist()), value, visits + path[-1].visits)
        visits += result.visits
