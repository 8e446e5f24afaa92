"""Run many independent tasks, and resume.

A task is a call of a function, whose arguments' `repr` holds all of its inputs, seed included. It
gives something that JSON can hold. Each result is saved as it arrives, under a key of that call and
of the library's code, so an interrupted run repeats only what it had not finished.

A notebook's settings come from its environment, as they never change its results:

``LOSSNETS_JOBS``
    Local processes; by default one a core.
``LOSSNETS_SCHEDULER``
    The address of a Dask scheduler, to use in their place.
``LOSSNETS_WORKER_WAIT``
    The seconds for which that scheduler may have no workers; by default 60.
``LOSSNETS_TASKS``
    The folder of saved results; by default ``_build/tasks``.
``LOSSNETS_STATUS``
    A file that takes the progress, in place of standard error.
"""

import json
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from lossnets._installation import digest
from lossnets._presenting.progress import Progress, progress_bar
from lossnets.reproduce._store import library_key, write_atomically
from lossnets.reproduce._workers import results_of


def run(function: Callable[..., Any], calls: Iterable[tuple[Any, ...]], doing: str) -> list[Any]:
    """The function's result for each tuple of arguments, in order. Equal tasks run once."""
    folder = Path(os.environ.get("LOSSNETS_TASKS") or "_build/tasks") / library_key()
    tasks = [partial(function, *arguments) for arguments in calls]
    keys = [digest(function.__module__, function.__name__, repr(task.args)) for task in tasks]
    results = {key: _saved(folder / key) for key in set(keys)}
    left = {key: task for key, task in zip(keys, tasks, strict=True) if results[key] is None}
    if left:
        with _progress() as progress, closing(results_of(left)) as finished:
            for done, (key, text) in enumerate(finished, start=1):
                write_atomically(folder / key, f"{digest(key, text)}\n{text}".encode())
                results[key] = text
                progress(f"{doing}, {done} of {len(left)}", done / len(left))
    return [json.loads(results[key] or "") for key in keys]


def _saved(path: Path) -> str | None:
    """A saved result, unless it is missing or damaged."""
    with suppress(OSError, UnicodeDecodeError):
        checksum, _, text = path.read_text("utf-8").partition("\n")
        if checksum == digest(path.name, text):
            return text
    return None


@contextmanager
def _progress() -> Iterator[Progress]:
    status = os.environ.get("LOSSNETS_STATUS")
    if not status:
        with progress_bar() as progress:
            yield progress
        return
    started = due = time.monotonic()

    def report(doing: str, done: float) -> None:
        nonlocal due
        if (now := time.monotonic()) > due:
            minutes, seconds = divmod(round((now - started) * (1 - done) / done), 60)
            write_atomically(Path(status), f"{doing}, {minutes}:{seconds:02} left".encode())
            due = now + 0.5

    yield report
    with suppress(PermissionError):  # on Windows, while the build is reading it
        Path(status).unlink(missing_ok=True)
