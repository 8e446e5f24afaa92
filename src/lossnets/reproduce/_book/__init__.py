"""Build the book: jupytext sources, executed by papermill, rendered by jupyter-book."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from lossnets._installation import ROOT
from lossnets._validation.arguments import job_count, one_of
from lossnets._validation.errors import BuildError, InputError
from lossnets.reproduce._book._execute import execute
from lossnets.reproduce._book._publish import check_destination, publish
from lossnets.reproduce._book._render import render
from lossnets.reproduce._book._stage import stage
from lossnets.reproduce._notebooks import PROFILES, Notebook, configured, selected
from lossnets.reproduce._workers import check_cluster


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
    jobs = job_count(jobs)
    out, work = out.resolve(), work.resolve()
    notebooks = configured(sources, one_of("profile", profile, PROFILES), only, overrides or {})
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
        notebook.check_record()
    execute(chosen, work, job_count(jobs), scheduler)
    return stage(notebooks, profile, sources, work)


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
