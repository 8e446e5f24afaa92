"""Run many independent tasks, and resume.

Each result is saved as it arrives, under a key of its call and of the library's code, so an
interrupted run repeats only what it had not finished.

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
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from lossnets._files.writing import write_atomically
from lossnets._installation import digest
from lossnets._presenting.progress import Progress, progress_bar
from lossnets.reproduce._batch import Batch
from lossnets.reproduce._store import library_key
from lossnets.reproduce._workers import results_of

# Each `Chapter` sets this: where its results come from, if it has a record.
source: Callable[[Batch], list[Any]] | None = None


def run(batch: Batch) -> list[Any]:
    """Each task's result, in order."""
    return source(batch) if source and batch.calls else computed(batch)[1]


def computed(batch: Batch) -> tuple[list[float], list[Any]]:
    """Each task's CPU seconds, and each one's result. Equal tasks run once."""
    folder = Path(os.environ.get("LOSSNETS_TASKS") or "_build/tasks") / library_key()
    calls = dict(zip(batch.keys, batch.calls.values(), strict=True))
    texts = {key: _saved(folder / key) for key in calls}
    left = {key: batch.task(call) for key, call in calls.items() if texts[key] is None}
    if left:
        with _progress() as progress, closing(results_of(left)) as finished:
            for done, (key, text) in enumerate(finished, start=1):
                _save(folder / key, f"{digest(key, text)}\n{text}")
                texts[key] = text
                progress(f"{batch.title}, {done} of {len(left)}", done / len(left))
    timed = [json.loads(texts[key] or "") for key in batch.keys]
    return [seconds for seconds, _ in timed], [result for _, result in timed]


def _save(path: Path, text: str) -> None:
    """Write a result or a line of progress.

    Windows cannot replace a file that is being read. The old one then stays, which does no harm
    to a line of progress, or to a result that is the same each time.
    """
    try:
        write_atomically(path, text.encode())
    except PermissionError:
        if not path.exists():
            raise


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
            _save(Path(status), f"{doing}, {minutes}:{seconds:02} left")
            due = now + 0.5

    yield report
    with suppress(PermissionError):  # on Windows, while the build is reading it
        Path(status).unlink(missing_ok=True)
