"""The three ways in which a recorded chapter comes by its results, and what it says of each."""

import json
import platform
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lossnets._installation import digest
from lossnets._validation.errors import BuildError
from lossnets.reproduce._batch import Batch, Result
from lossnets.reproduce._record.agreement import objection, same
from lossnets.reproduce._record.files import DRAFT, REMEDY, Record, line_of, results_in
from lossnets.reproduce._store import library_key, versions
from lossnets.reproduce._tasks import computed
from lossnets.reproduce._workers import results_of

_SAMPLE_SECONDS = 0.05  # of recorded time for each method, unless one task takes more
_MOST_SAMPLED = 8  # tasks of each method, which is how many run once one has forked
_LONG_SECONDS = 10  # a task that took longer is sampled by its opening

Pairs = list[tuple[Result, Result]]  # fresh, and recorded


class Source:
    """Gives each batch's results. A batch that is asked for again costs nothing."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed = changed
        self._known: dict[str, list[Result]] = {}

    def __call__(self, batch: Batch) -> list[Result]:
        if (key := digest(*batch.keys)) not in self._known:
            self._known[key] = self._results(batch)
            self._changed()
        return self._known[key]

    def _results(self, batch: Batch) -> list[Result]:
        raise NotImplementedError

    def account(self) -> str:
        """What has been read and what has been run so far, in Markdown."""
        raise NotImplementedError


class Recording(Source):
    """Computes every task, and drafts the record."""

    def __init__(self, changed: Callable[[], None]) -> None:
        super().__init__(changed)
        self._draft = Path(DRAFT).resolve()
        self._draft.write_bytes(b"")

    def _results(self, batch: Batch) -> list[Result]:
        seconds, results = computed(batch)
        with self._draft.open("ab") as draft:
            draft.write(f"{line_of(batch, seconds, results)}\n".encode())
        return results

    def account(self) -> str:
        return "All of it was computed for the record."


class _Checking(Source):
    """Holds fresh results against a chapter's record."""

    def __init__(self, record: Record, changed: Callable[[], None]) -> None:
        super().__init__(changed)
        self._chapter, self._facts = record.chapter, record.facts()
        self._fresh = self._forked = 0
        # Two methods with the same settings have the same inputs, and come in the same order.
        self._lines: dict[str, deque[dict[str, Any]]] = defaultdict(deque)
        for line in record.lines():
            self._lines[line["inputs"]].append(line)

    def _line(self, batch: Batch) -> dict[str, Any]:
        if not self._lines[batch.inputs]:
            raise self._mismatch(
                batch.title, "its models, settings or seeds are not those recorded"
            )
        return self._lines[batch.inputs].popleft()

    def _check(self, batch: Batch, method: str, pairs: Pairs) -> None:
        if cause := objection(pairs, batch.forks):
            raise self._mismatch(batch.title + f": {method}" * bool(method), cause)
        self._fresh += len(pairs)
        self._forked += sum(not same(*pair) for pair in pairs)

    def _mismatch(self, study: str, cause: str) -> BuildError:
        then, now = self._facts["versions"], versions() | {"python": platform.python_version()}
        others = [
            f"{n} ({then[n]} then, {now[n]} now)" for n in then if then[n] != now.get(n, then[n])
        ]
        changes = f" These have changed since it was made: {', '.join(others)}." * bool(others)
        return BuildError(
            f"the study “{study}” of {self._chapter} does not match the record: {cause}.{changes}"
            f"\nIf a method was meant to change, {REMEDY}."
        )

    def _origin(self) -> str:
        facts, seconds = self._facts, self._facts["cpu_seconds"]
        took = f"{seconds / 60:.0f} minutes" if seconds >= 90 else f"{seconds:.0f} seconds"
        return (
            f"{facts['tasks']:,} tasks, which took {took} of CPU time at commit "
            f"`{facts['commit'][:7]}` ({facts['machine']['processor']})"
        )

    def _outcome(self) -> str:
        if not self._forked:
            return "and every one gave the recorded result"
        return (
            f"of which {self._forked:,} took another path on this machine, within sampling error, "
            "and the rest gave the recorded result"
        )


class Reading(_Checking):
    """Gives the recorded results, once a sample of them has been computed afresh."""

    def _results(self, batch: Batch) -> list[Result]:
        line = self._line(batch)
        recorded, seconds = results_in(line), np.array(line["cpu_seconds"])
        # Any change to the code or the record draws a new sample.
        rng = np.random.default_rng(
            int(digest(library_key(), self._facts["sha256"], batch.inputs), 16)
        )
        for method, places in _methods(batch).items():
            places = rng.permutation(places)
            dear = seconds[places] > max(np.median(seconds[places]), _SAMPLE_SECONDS)
            places = places[np.argsort(dear, kind="stable")][:_MOST_SAMPLED]
            count = max(int((seconds[places].cumsum() <= _SAMPLE_SECONDS).sum()), 1)
            pairs = _rerun(batch, places[:count], recorded, seconds)
            if batch.forks and not all(same(*pair) for pair in pairs):
                pairs += _rerun(batch, places[count:], recorded, seconds)
            self._check(batch, method, pairs)
        return recorded

    def account(self) -> str:
        return (
            f"*Recorded:* the studies' raw results, from {self._origin()}. *Run for this page:* "
            f"{self._fresh:,} of those tasks, some of every method in every study, "
            f"{self._outcome()}; and all else that the page shows. To compute it all, run "
            f"`lossnets book --profile paper --only {self._chapter}`."
        )


class Comparing(_Checking):
    """Computes every task, and compares it with the record."""

    _unmatched = 0

    def _results(self, batch: Batch) -> list[Result]:
        _, results = computed(batch)
        if self._forked and not self._lines[batch.inputs]:  # it starts from a forked task's answer
            self._unmatched += len(results)
            return results
        recorded = results_in(self._line(batch))
        for method, places in _methods(batch).items():
            self._check(batch, method, [(results[n], recorded[n]) for n in places])
        return results

    def account(self) -> str:
        rest = f" Another {self._unmatched:,} began from such answers, and so have no counterpart."
        return (
            f"All of it was computed for this page. The record has {self._origin()}. We compared "
            f"{self._fresh:,} with ours, {self._outcome()}.{rest * bool(self._unmatched)}"
        )


def source(
    chapter: str, profile: str, variables: Mapping[str, Any], changed: Callable[[], None]
) -> Source | None:
    """What a chapter with these parameters does with its record. None means nothing at all."""
    if profile == "record":
        return Recording(changed)
    if profile not in ("standard", "paper"):
        return None
    record = Record(chapter)
    parameters = record.facts()["parameters"]
    if any(
        not np.array_equal(variables.get(name, ()), value) for name, value in parameters.items()
    ):
        return None
    return (Reading if profile == "standard" else Comparing)(record, changed)


def _methods(batch: Batch) -> dict[str, Any]:
    """The places of each method's tasks."""
    places = defaultdict(list)
    for place, method in enumerate(batch.labels.get("method") or [""] * len(batch.calls)):
        places[method].append(place)
    return places


def _rerun(batch: Batch, places: Any, recorded: Sequence[Result], seconds: Any) -> Pairs:
    """These tasks' results beside the recorded ones. No saved task stands in for them."""
    calls, tasks, expected = list(batch.calls.values()), {}, {}
    for place in places:
        call, result = calls[place], recorded[place]
        if batch.opening and seconds[place] > _LONG_SECONDS:
            call, result = batch.opening(call, result)
        tasks[str(place)], expected[str(place)] = batch.task(call), result
    fresh = dict(results_of(tasks)) if tasks else {}
    return [(json.loads(fresh[key])[1], result) for key, result in expected.items()]
