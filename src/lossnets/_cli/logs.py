"""``lossnets size`` and ``lossnets fit``."""

import argparse
from typing import Any

import lossnets
from lossnets._cli.options import Add, add_file_options, number_or_text
from lossnets._cli.output import check_files, show, warn, write_files
from lossnets._presenting.progress import progress_bar
from lossnets._validation.errors import InputError

_OWN_OPTIONS = ("command", "json", "csv", "plot", "orders")  # the others go to the library


def add_size_options(add: Add) -> None:
    add("--max-loss", type=number_or_text, required=True, metavar="P", help="such as 1%%")
    add("--ahead", metavar="T", help="how long the plan must last (default: '13 weeks')")
    add("--headroom", type=number_or_text, metavar="P", help="such as 20%%, in place of a forecast")
    _add_reading_options(add)
    add_file_options(add)


def add_fit_options(add: Add) -> None:
    add("--max-loss", type=number_or_text, metavar="P", help="each route's target (default: 1%%)")
    add("--seed", type=int, metavar="S", help="of the comparison with the replay; default: 0")
    _add_reading_options(add)


def _add_reading_options(add: Add) -> None:
    add("log", metavar="LOG", help="a CSV, TSV or Excel file, with a row for each customer")
    add("--start", action="append", metavar="COLUMN", help="give it twice for a date and a time")
    add("--end", action="append", metavar="COLUMN", help="likewise")
    add("--duration", metavar="COLUMN", help="in place of the end")
    add("--unit", metavar="U", help="of durations that are bare numbers: s, min, h, day, ...")
    add("--since", metavar="DATE", help="use the stays that start from then on")
    add("--until", metavar="DATE", help="and before then")
    add("--where", action="append", metavar="COLUMN=VALUE", help="use these rows; may be repeated")
    add("--by", action="append", metavar="COLUMN", help="its values are groups of customers")
    for flag, day_first in [("--day-first", True), ("--month-first", False)]:
        add(flag, action="append_const", const=day_first, dest="orders", help="in 01/02/2024")
    add("--timezone", metavar="ZONE", help="the local clock, such as Europe/London")
    add("--decimal", metavar="MARK", help="'.' or ',', if the numbers leave it in doubt")
    add("--sheet", action="append", metavar="NAME", help="of a workbook; may be repeated")
    add("--max-stay", metavar="T", help="leave out longer stays, such as '2 days'")
    add("--json", action="store_true", help="print JSON")


def _arguments(options: argparse.Namespace) -> dict[str, Any]:
    given = {k: v for k, v in vars(options).items() if v is not None and k not in _OWN_OPTIONS}
    if options.orders:
        if len(set(options.orders)) > 1:
            raise InputError("give --day-first or --month-first, and not both")
        given["day_first"] = options.orders[0]
    where = given["where"] = dict[str, list[str]]()
    for condition in options.where or []:
        column, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"--where: must be COLUMN=VALUE, not {condition!r}")
        where.setdefault(column, []).append(value)
    return given


def size(options: argparse.Namespace) -> None:
    """Replay a log of arrivals and stays, and say how many servers to have from now on."""
    check_files(options, options.log, "the log")
    with progress_bar() as progress:
        result = lossnets.size(progress=progress, **_arguments(options))
    show(result, options.json)
    write_files(result, options)


def fit(options: argparse.Namespace) -> None:
    """Print a model file with a log's hourly arrivals and its stays."""
    with progress_bar() as progress:
        result = lossnets.fit(progress=progress, **_arguments(options))
    if options.json:
        show(result, True)
    else:
        warn(result)
        print(result.text, end="")
