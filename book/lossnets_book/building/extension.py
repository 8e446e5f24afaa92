"""The Sphinx extension that makes ``jupyter-book build .`` give the same book as ``make book``.

jupyter-book expects executed notebooks, and the project holds only their sources. So before Sphinx
reads anything, this executes and stages them, and points Sphinx at the stage.
"""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from lossnets import InputError
from lossnets_book.building import exit_on_error, locked, prepare
from lossnets_book.building.publish import mark_as_site
from lossnets_book.building.source import Repository
from lossnets_book.building.stage import GENERATED
from lossnets_book.notebooks import configured


def setup(app: Any) -> dict[str, bool]:
    """Register with Sphinx, to run before the extension that reads the table of contents."""
    app.connect("config-inited", _configure, priority=0)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def _configure(app: Any, config: Any) -> None:
    if not (app.srcdir / GENERATED).is_dir():  # if it is there, `lossnets book` made this stage
        with exit_on_error():
            _move_to_stage(app, config)
    if repository := Repository.of(app.srcdir):
        config.html_theme_options |= repository.theme_options()


def _move_to_stage(app: Any, config: Any) -> None:
    sources, out = Path(app.srcdir), Path(app.outdir)
    if not (sources / "_toc.yml").exists():
        raise InputError("a page cannot be built by itself; run 'make book' for the whole book")
    notebooks, lock = configured(sources, "standard", (), {}), ExitStack()
    lock.enter_context(locked(out.parent))
    app.connect("build-finished", lambda *_: lock.close())
    app.srcdir = app.confdir = prepare(notebooks, "standard", sources, out.parent)
    config.external_toc_path = str(app.srcdir / "_toc.yml")
    mark_as_site(out)
