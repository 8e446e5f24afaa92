"""How a command hands over its result."""

import argparse
import io
import json
import os
import sys
import warnings
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from lossnets._files.writing import write_atomically
from lossnets._presenting.csv import csv_file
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
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{flag}: {path} cannot be written")
        # A file is written beside its place, and then moved there.
        folder = path.resolve().parent
        if (path.is_file() or not path.exists()) and not os.access(folder, os.W_OK):
            raise InputError(f"{flag}: the folder {folder} cannot be written")
        taken[path.resolve()] = f"also given to {flag}"


def write_files(result: Any, options: argparse.Namespace) -> None:
    """Write what ``--csv`` and ``--plot`` ask for."""
    if options.csv:
        write_atomically(options.csv, csv_file(result))
    if options.plot:
        with io.BytesIO() as picture, warnings.catch_warnings(record=True) as caught:
            plot(result).savefig(picture, format=options.plot.suffix[1:], dpi=200)
            write_atomically(options.plot, picture.getvalue())
        if any("Glyph" in str(warning.message) for warning in caught):
            print("lossnets: warning: the plot's font lacks letters of a name", file=sys.stderr)
