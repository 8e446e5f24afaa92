"""Run many independent tasks, and save each result so that an interrupted run can resume."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from lossnets._installation import digest
from lossnets._presenting.progress import Progress, progress_bar
from lossnets._validation.arguments import job_count
from lossnets._validation.errors import InputError
from lossnets.testbed._fingerprint import fingerprint
from lossnets.testbed._workers import Result, results_of, versions


class Batch(NamedTuple):
    """Independent calls of one function, each of which returns a dictionary.

    Attributes
    ----------
    title
        The batch's name, for progress and errors.
    calls
        The arguments of each task, under a tuple that labels it.
    by
        What each part of a label stands for, such as ``("problem", "method")``.
    """

    title: str
    function: Callable[..., Result]
    calls: Mapping[tuple[Any, ...], tuple[Any, ...]]
    by: Sequence[str]


def run_tasks(
    batch: Batch,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: Progress | bool = True,
) -> list[Result]:
    """Return the result of each task in order, with its ``cpu_seconds`` added.

    A task whose process dies gives ``{"failure": cause}``. No result with a ``failure`` is saved.
    The options are those of :func:`compare`.
    """
    calls = list(batch.calls.values())
    keys = [str(n) for n in range(len(calls))] if store is None else _keys(batch)
    results: dict[str, Result] = {}
    if store is not None:
        from joblib import Memory

        try:
            # A folder of its own, as joblib adds a .gitignore that hides all of it from git.
            (folder := Path(store, "saved-tasks")).mkdir(parents=True, exist_ok=True)
        except (OSError, TypeError) as error:
            raise InputError(f"must be a folder that can be written: {error}", ("store",)) from None
        saved = Memory(folder, compress=True, verbose=0).cache(_saved, ignore=["result"])
        for key in set(keys):
            with suppress(Exception):  # a result that is missing or damaged is computed again
                if saved.check_call_in_cache(key, None):
                    results[key] = {**saved.call_and_shelve(key, None).get()}
    tasks = {
        key: partial(batch.function, *call)
        for key, call in zip(keys, calls, strict=True)
        if key not in results
    }
    with ExitStack() as stack:
        report = stack.enter_context(progress_bar()) if progress is True else progress
        finished = stack.enter_context(closing(results_of(tasks, job_count(jobs), scheduler)))
        for done, (key, result) in enumerate(finished, start=1):
            results[key] = result
            if store is not None and not result.get("failure"):
                saved.call(key, result)
            if report:
                report(f"{batch.title}, {done} of {len(tasks)}", done / len(tasks))
    return [results[key] for key in keys]


def _saved(key: str, result: Result) -> Result:
    """Results are computed elsewhere, so joblib only has to keep each under its key."""
    return result


def _keys(batch: Batch) -> list[str]:
    """A name for each task, which holds until its arguments or the code that it runs change."""
    parts = {id(part): part for call in batch.calls.values() for part in (batch.function, *call)}
    package = batch.function.__module__.partition(".")[0]
    try:
        names = {key: fingerprint(part, package) for key, part in parts.items()}
    except (TypeError, ValueError) as error:
        raise InputError(f"cannot tell whether a task has changed: {error}", ("store",)) from None
    return [
        digest(*versions().values(), *(names[id(part)] for part in (batch.function, *call)))
        for call in batch.calls.values()
    ]
