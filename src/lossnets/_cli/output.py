"""How a command hands over its result."""

import argparse
import json
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from lossnets._presenting.csv import write_csv
from lossnets._presenting.plot import plot
from lossnets._presenting.results import Result
from lossnets._validation.errors import InputError

_PICTURES = (".png", ".svg", ".pdf")


def show(result: Result, as_json: bool, *, indent: int | None = 2) -> None:
    """Print a result. With JSON, standard output holds nothing else."""
    if not as_json:
        print(result)
        return
    warn(result)
    text = to_json(result.to_dict(), indent=indent).decode()  # quick, but it escapes no accents
    print(text if text.isascii() else json.dumps(result.to_dict(), indent=indent))


def warn(result: Result) -> None:
    """Put a result's warnings where they are seen when its output goes to a file."""
    for warning in result.warnings:
        print(f"lossnets: warning: {warning}", file=sys.stderr)


def check_files(options: argparse.Namespace, source: str, what: str) -> None:
    """Refuse a ``--csv`` or ``--plot`` that could not be written, before any work is done."""
    if options.plot and options.plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot: {options.plot} must end in one of {', '.join(_PICTURES)}")
    taken = {Path(source).resolve(): what}
    for flag, path in [("--csv", options.csv), ("--plot", options.plot)]:
        if path is None:
            continue
        if path.resolve() in taken:
            raise InputError(f"{flag}: {path} is {taken[path.resolve()]}")
        if path.is_dir():
            raise InputError(f"{flag}: {path} is a folder, not a file")
        if not path.parent.is_dir():
            raise InputError(f"{flag}: there is no folder {path.parent}")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{flag}: {path} cannot be written")
        taken[path.resolve()] = f"also given to {flag}"


def write_files(result: Any, options: argparse.Namespace) -> None:
    """Write what ``--csv`` and ``--plot`` ask for."""
    if options.csv:
        with _writing("--csv", options.csv):
            write_csv(result, options.csv)
    if options.plot:
        with _writing("--plot", options.plot), warnings.catch_warnings(record=True) as caught:
            plot(result).savefig(options.plot, dpi=200)
        if any("Glyph" in str(warning.message) for warning in caught):
            print("lossnets: warning: the plot's font lacks letters of a name", file=sys.stderr)


@contextmanager
def _writing(flag: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{flag}: {path} cannot be written: {error.strerror}") from None
