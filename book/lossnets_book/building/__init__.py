"""Build the book: jupytext sources, executed by papermill, rendered by jupyter-book."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from joblib import cpu_count

from lossnets import InputError
from lossnets.testbed import Batch, run_tasks
from lossnets_book.building.execute import execute
from lossnets_book.building.publish import check_destination, publish
from lossnets_book.building.render import render
from lossnets_book.building.stage import stage
from lossnets_book.common import ROOT, BuildError, versions
from lossnets_book.notebooks import RECORDING, Notebook, configured, selected


def build(
    profile: str,
    out: Path,
    *,
    only: Sequence[str] = (),
    overrides: Mapping[str, str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    sources: Path = ROOT,
    work: Path = Path("_build"),
) -> Path:
    """Execute what has changed, render the site into `out`, and return its front page.

    Executed notebooks and finished tasks are kept in `work`. `out` is touched only once every
    notebook has run and the whole site has rendered without a warning.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"must be a whole number of at least 1, not {jobs}", ("jobs",))
    if profile == RECORDING:
        raise InputError("only 'make record' writes the record", ("profile",))
    out, work = out.resolve(), work.resolve()
    notebooks = configured(sources, profile, only, overrides or {})
    check_destination(out, work)
    if scheduler:
        check_cluster(scheduler)
    with locked(work):
        staged = prepare(notebooks, profile, sources, work, only, jobs, scheduler)
        publish(render(staged, work), out)
    return out / "index.html"


def prepare(
    notebooks: Sequence[Notebook],
    profile: str,
    sources: Path,
    work: Path,
    only: Sequence[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Path:
    """Execute what has changed, and return a folder that jupyter-book can render."""
    chosen = selected(notebooks, only)
    for notebook in chosen:
        if notebook.uses_record:
            notebook.check_record()
    execute(chosen, work, jobs or cpu_count(), scheduler)
    return stage(notebooks, profile, sources, work)


def check_cluster(scheduler: str) -> None:
    """Find a wrong address, or a worker with another copy of the book, before any work is done."""
    (theirs,) = run_tasks(
        Batch("checking the cluster", versions, {(): ()}, ()), scheduler=scheduler
    )
    if others := [name for name, ours in versions().items() if theirs.get(name) != ours]:
        raise BuildError(f"a worker differs from us in {', '.join(others)}")


@contextmanager
def exit_on_error() -> Iterator[None]:
    """End the program with one line, and no traceback, if the build, its input or a file fails."""
    try:
        yield
    except (BuildError, InputError, OSError) as error:
        sys.exit(f"lossnets: error: {error}")


def locked(work: Path) -> AbstractContextManager[object]:
    """Keep other builds out of this folder."""
    try:
        work.mkdir(parents=True, exist_ok=True)
        return FileLock(work / "lock", timeout=0).acquire()
    except Timeout:
        raise BuildError(f"another build is using {work}") from None
    except OSError as error:
        raise InputError(f"cannot keep the build's files in {work}: {error.strerror}") from None
