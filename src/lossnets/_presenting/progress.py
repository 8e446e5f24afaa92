"""Progress of long runs: a callback in the library, a bar on standard error in the commands."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, float], None]
"""Called now and then with what is going on, and the share of it that is done."""

_PATIENCE = 1.0  # seconds before a bar appears
_LOG_INTERVAL = 10.0  # seconds between lines, where standard error is not a terminal


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A callback that draws a bar with the time left, once a run has proved slow."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
    )
    task = bar.add_task("", total=1)
    due = time.monotonic() + _PATIENCE

    def report(doing: str, done: float) -> None:
        nonlocal due
        bar.update(task, description=doing, completed=done)
        if time.monotonic() < due:
            return
        if console.is_terminal:
            bar.start()
        else:
            console.out(f"{doing}: {done:.0%}", highlight=False)
            due = time.monotonic() + _LOG_INTERVAL

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
