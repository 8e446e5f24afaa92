"""Where a chapter's results come from: its own runs, or its record checked by a sample of them.

These settings come from the environment, as they never change a result:

``LOSSNETS_JOBS``, ``LOSSNETS_SCHEDULER``
    The local processes, by default one a core; or the address of a Dask scheduler.
``LOSSNETS_TASKS``
    The folder of saved results; by default ``_build/tasks``.
``LOSSNETS_STATUS``
    A file that takes the progress, in place of standard error.
"""

import json
import os
import platform
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from lossnets.testbed import Batch, run_tasks
from lossnets_book.common import BuildError, digest, versions
from lossnets_book.notebooks import RECORDING, Notebook
from lossnets_book.record.agreement import Divergence, objection, same
from lossnets_book.record.files import DRAFT, REMEDY, Call, Result, inputs_of, line_of, results_in

_SAMPLE_SECONDS = 0.05  # of recorded time for each method, unless one task takes more
_MOST_SAMPLED = 8  # tasks of each method, which is how many run once one has diverged
_LONG_SECONDS = 10  # a task that took longer is shortened for a sample, if it can be

Pairs = list[tuple[Result, Result]]  # fresh, and recorded
Shorten = Callable[[Call, Result], tuple[Call, Result]]


class Runner:
    """Runs the batches of one chapter, as its profile says."""

    def __init__(self, notebook: Notebook) -> None:
        self._name, self._profile = notebook.name, notebook.profile
        self._known: dict[str, list[Result]] = {}
        self._facts: dict[str, Any] = {}
        self._compared = self._diverged = self._unmatched = 0
        self._absent: set[str] = set()
        if notebook.profile == RECORDING:
            Path(DRAFT).write_bytes(b"")
        elif notebook.record and notebook.uses_record:
            self._facts = notebook.check_record()
            self._lines = {line["inputs"]: line for line in notebook.record.lines()}

    def __call__(
        self,
        batch: Batch,
        divergence: Divergence | None = None,
        shorten: Shorten | None = None,
        absent: Collection[str] = (),
    ) -> list[Result]:
        """Return each task's result, in order. A batch that is asked for again costs nothing.

        Parameters
        ----------
        divergence
            If a task can take another path on another CPU, how to compare it then.
        shorten
            For tasks too long to sample: from a call and its result, a brief call and its result.
        absent
            Methods that are not installed here. Their recorded results are taken unchecked.
        """
        if absent and not self._facts:
            raise BuildError(f"{', '.join(absent)} must be installed: run 'make solvers'")
        if not batch.calls or not (self._facts or self._profile == RECORDING):
            return _computed(batch)[1]
        if (inputs := inputs_of(batch)) in self._known:
            return self._known[inputs]
        self._absent.update(absent)
        if self._profile == RECORDING:
            seconds, results = _computed(batch)
            with Path(DRAFT).open("a", encoding="utf-8") as draft:
                draft.write(f"{line_of(batch, seconds, results)}\n")
        elif inputs in self._lines:
            check = self._sample if self._profile == "standard" else self._repeat
            results = check(batch, self._lines[inputs], divergence, shorten)
        elif self._diverged and self._profile == "paper":  # it starts from such a task's answer
            results = _computed(batch)[1]
            self._unmatched += len(results)
        else:
            raise self._mismatch(
                batch.title, "its models, settings or seeds are not those recorded"
            )
        self._known[inputs] = results
        return results

    def _sample(
        self, batch: Batch, line: Any, divergence: Divergence | None, shorten: Shorten | None
    ) -> list[Result]:
        """The recorded results, once some of each method's have been computed afresh."""
        recorded, seconds = results_in(line), np.array(line["cpu_seconds"])
        calls = list(batch.calls.values())
        # Any change to the code or the record draws a new sample.
        key = digest(*versions().values(), self._facts["sha256"], line["inputs"])
        rng = np.random.default_rng(int(key, 16))

        def rerun(places: Iterable[int]) -> Pairs:
            cases = [
                shorten(calls[n], recorded[n])
                if shorten and seconds[n] > _LONG_SECONDS
                else (calls[n], recorded[n])
                for n in places
            ]
            fresh = _computed(_only(batch, [call for call, _ in cases]), saved=False)[1]
            return list(zip(fresh, [result for _, result in cases], strict=True))

        for method, own in self._methods(batch).items():
            places = rng.permutation(own)
            slow = seconds[places] > max(np.median(seconds[places]), _SAMPLE_SECONDS)
            places = places[np.argsort(slow, kind="stable")][:_MOST_SAMPLED]
            count = max(int((seconds[places].cumsum() <= _SAMPLE_SECONDS).sum()), 1)
            pairs = rerun(places[:count])
            if divergence and not all(same(*pair) for pair in pairs):
                pairs += rerun(places[count:])
            self._check(batch, method, pairs, divergence)
        return recorded

    def _repeat(
        self, batch: Batch, line: Any, divergence: Divergence | None, _: Any
    ) -> list[Result]:
        """Every result computed afresh, once it has been compared with the recorded one."""
        results, calls = results_in(line), list(batch.calls.values())
        methods = self._methods(batch)
        places = sorted(n for own in methods.values() for n in own)
        fresh = dict(
            zip(places, _computed(_only(batch, [calls[n] for n in places]))[1], strict=True)
        )
        for method, own in methods.items():
            self._check(batch, method, [(fresh[n], results[n]) for n in own], divergence)
        return [fresh.get(n, result) for n, result in enumerate(results)]

    def _methods(self, batch: Batch) -> dict[str, list[int]]:
        """The places of the tasks of each method that can run here."""
        places = defaultdict(list)
        for n, label in enumerate(batch.calls):
            places[dict(zip(batch.by, label, strict=True)).get("method", "")].append(n)
        return {method: own for method, own in places.items() if method not in self._absent}

    def _check(
        self, batch: Batch, method: str, pairs: Pairs, divergence: Divergence | None
    ) -> None:
        if cause := objection(pairs, divergence):
            raise self._mismatch(batch.title + f": {method}" * bool(method), cause)
        self._compared += len(pairs)
        self._diverged += sum(not same(*pair) for pair in pairs)

    def _mismatch(self, study: str, cause: str) -> BuildError:
        then, now = self._facts["versions"], versions() | {"python": platform.python_version()}
        others = [
            f"{n} ({then[n]} then, {now[n]} now)" for n in then if then[n] != now.get(n, then[n])
        ]
        changes = f" These have changed since it was made: {', '.join(others)}." * bool(others)
        return BuildError(
            f"the study “{study}” of {self._name} does not match the record: {cause}.{changes}"
            f"\nIf a method was meant to change, {REMEDY}."
        )

    def account(self) -> str:
        """What has been read and what has been run so far, in Markdown."""
        if not (facts := self._facts):
            return "All of it was computed for this page."
        seconds = facts["cpu_seconds"]
        took = f"{seconds / 60:.0f} minutes" if seconds >= 90 else f"{seconds:.0f} seconds"
        origin = f"""{facts["tasks"]:,} tasks, which took {took} of CPU time at commit
            `{facts["commit"][:7]}` ({facts["machine"]["processor"]})"""
        outcome = "and every one gave the recorded result"
        if self._diverged:
            outcome = f"""of which {self._diverged:,} took another path on this machine, within
                sampling error, and the rest gave the recorded result"""
        which = "installed method" if self._absent else "method"
        text = f"""*Recorded:* the studies' raw results, from {origin}. *Run for this page:*
            {self._compared:,} of those tasks, some of every {which} in every study, {outcome}; and
            all else that the page shows. To compute it all, run
            `lossnets book --profile paper --only {self._name}`."""
        if self._profile == "paper":
            text = f"""All of it was computed for this page. The record has {origin}. We compared
                {self._compared:,} with ours, {outcome}."""
        if self._unmatched:
            text += f" Another {self._unmatched:,} began from such answers, and were not compared."
        if self._absent:
            text += """ Some solvers are not installed here, so their recorded results are
                unchecked. `make solvers` installs them."""
        return " ".join(text.split())


def _only(batch: Batch, calls: Sequence[Call]) -> Batch:
    return batch._replace(calls={(n,): call for n, call in enumerate(calls)})


def _computed(batch: Batch, saved: bool = True) -> tuple[list[float], list[Result]]:
    """Each task's CPU seconds, and its result as the record would give it."""
    status, due = os.environ.get("LOSSNETS_STATUS"), 0.0

    def report(doing: str, _: float) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + 0.5
            with suppress(OSError):  # Windows refuses while the build is reading it
                Path(str(status)).write_text(doing, "utf-8")

    results = run_tasks(
        batch,
        jobs=int(os.environ.get("LOSSNETS_JOBS") or 0) or None,
        scheduler=os.environ.get("LOSSNETS_SCHEDULER") or None,
        store=(os.environ.get("LOSSNETS_TASKS") or "_build/tasks") if saved else None,
        progress=report if status else True,
    )
    if any("cpu_seconds" not in result for result in results):
        raise BuildError(f"a process died in the study “{batch.title}”")
    results = json.loads(json.dumps(results))
    return [float(f"{result.pop('cpu_seconds'):.2g}") for result in results], results
