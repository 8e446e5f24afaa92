"""``lossnets book``."""

import argparse
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from lossnets._cli.options import Add
from lossnets._validation.errors import BuildError, missing_extra


def add_options(add: Add) -> None:
    add("--profile", default="standard", help="quick, live, standard (the default) or paper")
    add("--out", type=Path, default=Path("_build/html"), metavar="DIR", help="default: %(default)s")
    add("--only", action="append", default=[], metavar="NOTEBOOK",
        help="execute this notebook or folder of them, and no others")  # fmt: skip
    add("-p", "--parameter", action="append", default=[], nargs=2, metavar=("NAME", "VALUE"),
        help="set a parameter in every notebook that has it")  # fmt: skip
    add("--jobs", type=int, metavar="N", help="processes at once (default: one a core)")
    add("--scheduler", metavar="ADDR", help="run the studies on this Dask cluster")


def run(options: argparse.Namespace) -> None:
    """Execute the notebooks and render the book."""
    with missing_extra("book", "the book"):
        # The build loads these late or in other processes, and would miss them only then.
        for tool in ("ipykernel", "jupyter_book", "jupytext", "papermill", "topohub"):
            if find_spec(tool) is None:
                raise ModuleNotFoundError(name=tool)
        book = import_module("lossnets_book.building")
    given = {"only": options.only, "jobs": options.jobs, "scheduler": options.scheduler}
    try:
        front_page = book.build(
            options.profile, options.out, overrides=dict(options.parameter), **given
        )
    except book.BuildError as error:
        raise BuildError(str(error)) from None
    print(f"The book is at {front_page}")
