"""What if demand grows, or stays shorten: one model at several scales, side by side."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from lossnets._numerics.rounding import within
from lossnets._presenting.progress import Progress
from lossnets._presenting.results import Frame, Result
from lossnets._presenting.tables import Table, number
from lossnets._validation.arguments import finite_number
from lossnets._validation.errors import InputError
from lossnets._validation.spec import Spec, refuse_repeats
from lossnets._validation.units import percentage
from lossnets.distributions import _Process

Scale = float | str  # such as 1.1 or "110%"
Scales = list[Any] | tuple[Scale, ...] | np.ndarray

_LARGEST_BARE = 10  # as text, a larger number is more likely a percentage that lacks its sign


class Case(NamedTuple):
    """One combination of scales, and its result. If no plan meets the targets, `error` says why."""

    demand: float
    stays: float
    result: Any
    error: str | None = None


@dataclass(frozen=True, repr=False)
class WhatIf(Result):
    """What `evaluate` or `optimise` returns for a list of scales.

    Attributes
    ----------
    rows
        For each combination, its ``demand``, its ``stays`` and its whole ``result``. If a target
        is then out of reach, the result is None and ``error`` says why.
    max_losses
        The targets, by route.
    """

    rows: tuple[Case, ...]
    max_losses: dict[str, float]

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """Those of the cases. One that only some of them have names those."""
        labels: dict[str, list[str]] = {}
        for case, label in zip(self.rows, self._labels, strict=True):
            for text in [case.error] if case.error else case.result.warnings:
                labels.setdefault(text, []).append(label)
        return tuple(
            text if len(own) == len(self.rows) else f"with {' or '.join(own)}, {text}"
            for text, own in labels.items()
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as ``--json`` prints it."""
        return {
            "rows": [
                {"demand": demand, "stays": stays}
                | ({"error": error} if error else result.to_dict())
                for demand, stays, result, error in self.rows
            ]
        }

    def to_frame(self, by: str = "route") -> Frame:
        """The cases' own tables, one under another, with columns for ``demand`` and ``stays``."""
        return self._stacked(lambda result: result.to_frame(by))

    def _frames(self) -> dict[str, Frame]:
        kinds = self._results[0]._frames()
        return {by: self._stacked(lambda result, by=by: result._frames()[by]) for by in kinds}  # type: ignore[misc]

    def _stacked(self, table_of: Callable[[Any], Frame]) -> Frame:
        import pandas as pd

        tables = {case[:2]: table_of(case.result) for case in self.rows if case.result}
        return pd.concat(tables, names=["demand", "stays"]).reset_index(["demand", "stays"])

    @property
    def _results(self) -> list[Any]:
        return [case.result for case in self.rows if case.result]

    @property
    def _scales(self) -> dict[str, list[str]]:
        """Each case's demand, and its stays. A scale that is always 100% is left out."""
        scales = {key: [getattr(case, key) for case in self.rows] for key in ("demand", "stays")}
        shown = [key for key, own in scales.items() if set(own) != {1}] or ["demand"]
        return {key: [f"{100 * scale:.6g}%" for scale in scales[key]] for key in shown}

    @property
    def _labels(self) -> list[str]:
        named = ([f"{key} {scale}" for scale in own] for key, own in self._scales.items())
        return [" and ".join(parts) for parts in zip(*named, strict=True)]

    def _headline(self) -> str:
        methods = dict.fromkeys(getattr(r, "evaluated_by", r.method) for r in self._results)
        planned = "Each case has a plan of its own. " * hasattr(self._results[0], "evaluated_by")
        return f"{planned}Evaluated by: {', '.join(methods)}."

    def _body(self) -> list[str | Table]:
        columns = [dict(self._cells(case.result)) if case.result else {} for case in self.rows]
        header, *rows = ([key, *own] for key, own in self._scales.items())
        rows += [[key, *(own.get(key, "–") for own in columns)] for key in max(columns, key=len)]
        marked = any(cell.startswith("*") for row in rows for cell in row[1:])
        parts = Table(header, rows).shortened()
        return [
            *(_intervals_below(part) if isinstance(part, Table) else part for part in parts),
            *["* Not shown to be within its target."] * marked,
        ]

    def _cells(self, result: Any) -> Iterator[tuple[str, str]]:
        yield from result._key_figures()
        for name, route in result.routes.items():
            label, shown = f"loss of {name}", number(route.loss, route.loss_ci)
            if (target := self.max_losses.get(name)) is not None:
                rough = getattr(result, "approximate", False)
                rough |= getattr(result, "evaluated_by", None) == "approximation"
                met = not rough and within((route.loss_ci or [route.loss])[-1], target)
                label, shown = f"{label} (target {target:g})", "* " * (not met) + shown
            yield label, shown


def _intervals_below(table: Table) -> Table:
    """Move each interval under its figure, so that the figures line up and more cases fit."""
    rows = []
    for label, *cells in table.rows:
        figures, _, ends = zip(*(cell.partition("[") for cell in cells), strict=True)
        rows.append([label, *map(str.rstrip, figures)])
        if any(ends):
            rows.append(["", *(end and f"[{end}" for end in ends)])
    return Table(table.header, rows)


def what_if(
    solve: Callable[[Any, int, Progress | None], Any],
    model: Any,
    demand: Scale | Scales,
    stays: Scale | Scales,
    progress: Progress | None,
) -> Any:
    """Solve the model at one scale of each kind, or at every combination if either is a list.

    `solve` takes a model, the number of cases, and a callback for its progress.
    """
    cases, rows = list(product(_factors("demand", demand), _factors("stays", stays))), list[Case]()
    if not (np.ndim(demand) or np.ndim(stays)):
        return solve(_scaled(model, *cases[0]), 1, progress)

    def report(doing: str, done: float) -> None:
        if progress:
            progress(doing, (len(rows) + done) / len(cases))

    refusals = []
    for case, scaled in [(case, _scaled(model, *case)) for case in cases]:
        if any(getattr(row.result, "stopped", None) == "interrupted" for row in rows):
            rows.append(Case(*case, None, "nothing was planned, because of the interruption"))
            continue
        try:
            rows.append(Case(*case, solve(scaled, len(cases), report)))
        except InputError as error:
            if error.place[-1:] != ("max_loss",):
                raise
            refusals.append(error)
            rows.append(Case(*case, None, error.cause))
    if len(refusals) == len(cases):
        raise refusals[0]
    targets = {route.name: route.max_loss for route in model.routes if route.max_loss is not None}
    return WhatIf(tuple(rows), targets)


def _factors(name: str, given: Scale | Scales) -> list[float]:
    """Check a scale, or a list of them, and return the factors."""
    factors = []
    for scale in np.atleast_1d(np.array(given, object)).tolist():
        factor = percentage(scale)
        if isinstance(factor, str) and factor.replace(".", "", 1).strip().isdecimal():
            factor = float(factor) if float(factor) <= _LARGEST_BARE else factor
        if isinstance(factor, str | bool) or str(scale).strip().startswith("+"):
            cause = "must be a share of the model's own, such as 110% or 1.1 for a tenth more"
            raise InputError(f"{cause}, not {scale!r}", (name,))
        factors.append(finite_number(name, factor))
    if not factors:
        raise InputError("needs at least one scale", (name,))
    refuse_repeats((f"{100 * factor:.6g}%" for factor in factors), "scale", (name,))
    return factors


def _scaled(part: Any, demand: float, stays: float, key: object = None) -> Any:
    """A part of a model, with its arrival rates and its service times multiplied.

    `key` is the nearest that names a distribution's role. A pause before a retry stays as it is.
    """
    if demand == stays == 1:
        return part
    if isinstance(part, _Process):
        return part._stretched(stays if key == "service" else 1 if key == "after" else 1 / demand)
    if isinstance(part, tuple):
        return tuple(_scaled(item, demand, stays, key) for item in part)
    if isinstance(part, dict):
        return {name: _scaled(item, demand, stays, key) for name, item in part.items()}
    if isinstance(part, Spec):
        return type(part)(**{key: _scaled(item, demand, stays, key) for key, item in part})
    return part * demand * stays if key == "load" else part
