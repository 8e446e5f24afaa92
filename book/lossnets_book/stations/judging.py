"""What the answers of a study are truly worth: exactly, or on fresh random numbers."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from lossnets import StationNetwork, evaluate, testbed
from lossnets_book import Chapter
from lossnets_book.common import Floats
from lossnets_book.record.files import Call, Result, significant
from lossnets_book.stations.scenario import Allocation, Effort, seed_of, whole

EXACT = 0  # as the number of visits by which to judge
_ONE_BY_ONE, _TOGETHER = 8, 64  # allocations in a task


def _values(
    model: StationNetwork, allocations: tuple[Allocation, ...], size: float | Effort, seed: int
) -> Result:
    if size == EXACT:
        return {"value": testbed.true_values(model, allocations)[0].round(10).tolist()}
    if isinstance(size, Effort):
        rule, warm_up = size
        runs = [
            evaluate(model, c, stopping_rule=rule, warm_up=warm_up, seed=seed, jobs=1)
            for c in allocations
        ]
        values, errors = np.transpose([(run.value, np.ptp(run.value_ci or 0) / 2) for run in runs])
    else:
        values, errors = testbed.true_values(model, allocations, size, seed)
    return {"value": significant(values), "error": significant(errors)}


class Judge:
    """Values allocations of these `models`, as one batch for each call.

    `size` is `EXACT`; or an `Effort` for each allocation; or the visits of a simulation that up to
    64 allocations of a model share, so that their differences have little noise.
    """

    def __init__(
        self,
        chapter: Chapter,
        title: str,
        models: Mapping[str, StationNetwork],
        size: float | Effort,
    ) -> None:
        self._chapter, self._title, self._models, self._size = chapter, title, models, size
        self._exact: dict[tuple[str, Allocation], tuple[float, float]] = {}

    def __call__(self, scenarios: Iterable[str], allocations: Iterable[Any]) -> Floats:
        """Two columns: the value of each allocation, once rounded, and its interval's reach."""
        asked = [(name, whole(c)) for name, c in zip(scenarios, allocations, strict=True)]
        known, new = self._exact if self._size == EXACT else {}, dict[str, list[Allocation]]()
        for name, servers in dict.fromkeys(asked):
            if (name, servers) not in known:
                new.setdefault(name, []).append(servers)

        most = _ONE_BY_ONE if self._size == EXACT or isinstance(self._size, Effort) else _TOGETHER
        calls: dict[Any, Call] = {}
        for name, own in new.items():
            seed = seed_of(self._chapter.seed, name)
            for n in range(0, len(own), most):
                calls[name, n] = self._models[name], tuple(own[n : n + most]), self._size, seed
        title, by = f"{self._title}, valuing the answers", ("scenario", "first")
        results = self._chapter.run(testbed.Batch(title, _values, calls, by))
        for ((name, _), call), result in zip(calls.items(), results, strict=True):
            errors = result.get("error") or [0.0] * len(call[1])
            for servers, value, error in zip(call[1], result["value"], errors, strict=True):
                known[name, servers] = value, error
        return np.array([known[key] for key in asked])
