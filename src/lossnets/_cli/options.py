"""What the commands' options share."""

import argparse
from collections.abc import Callable
from pathlib import Path

Add = Callable[..., object]  # a parser's `add_argument`


def numbers(text: str) -> list[float]:
    """The type of an option such as ``--servers 26,32``."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        cause = f"must be numbers with commas between, such as 26,32, not {text!r}"
        raise argparse.ArgumentTypeError(cause) from None


def whole_numbers(text: str) -> list[float]:
    """The same, for an option whose numbers must be whole. The library refuses any other."""
    return [int(number) if number.is_integer() else number for number in numbers(text)]


def one_or_more(text: str) -> str | list[str]:
    """The type of an option such as ``--demand 100%,110%``, whose parts the library reads."""
    return text.split(",") if "," in text else text


def number_or_text(text: str) -> float | str:
    """The type of an option that may have a unit, which the library reads."""
    try:
        return float(text)
    except ValueError:
        return text


def add_file_options(add: Add) -> None:
    """The files that a result can go to."""
    add("--csv", type=Path, metavar="FILE", help="also write the result as a table")
    add("--plot", type=Path, metavar="FILE", help="also draw it: .png, .svg or .pdf")
