"""``lossnets erlang``."""

import argparse
import json
import math
import re
from decimal import Decimal, DecimalException
from itertools import product

from lossnets import InputError, erlang
from lossnets._cli.options import Add, number_or_text
from lossnets._presenting.tables import Table

_MOST_ROWS = 10_000
_QUANTITIES = [
    ("load", "ERLANGS", "arrival rate times mean service time; with --sources, the load that "
        "the sources would offer if all were idle"),
    ("rate", "R", "such as 180/h, with --service in place of the load; with --sources, the "
        "measured rate of attempts, blocked ones included"),
    ("service", "T", "the mean service time, such as '4 min'"),
    ("carried", "ERLANGS", "the mean number of busy servers, in place of the load"),
    ("servers", "N", "whole or fractional; any option takes a range, such as 12:14 or 10:50:5"),
    ("blocking", "P", "the share of customers lost, such as 0.01 or 1%%"),
    ("sources", "N", "there are only so many customers (Engset); the result has two loads: "
        "'load' if all were idle, and the 'attempts' that they do make"),
    ("retry", "P", "the share of blocked attempts that are made again (extended Erlang B); --load "
        "and --rate count first attempts only"),
]  # fmt: skip


def add_options(add: Add) -> None:
    for name, metavar, meaning in _QUANTITIES:
        add(f"--{name}", type=_one_or_range, metavar=metavar, help=meaning)
    add("--json", action="store_true", help="print JSON")


def _one_or_range(text: str) -> float | str | list[float | str]:
    """A value, or FIRST:LAST[:STEP]. A unit or a % after any of those holds for all."""
    if ":" not in text:
        return number_or_text(text)
    parts = [re.fullmatch(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)(.*)", part) for part in text.split(":")]
    try:
        first, last, step, *others = [Decimal(part[1] if part else "") for part in parts] + [
            Decimal(1)
        ]
        units = {part[2].strip() for part in parts if part} - {""}
        count = int((last - first) // step) + 1 if last >= first and step > 0 else 0
    except DecimalException:
        count = 0
    if re.search(r":0\d", text):
        raise argparse.ArgumentTypeError(f"{text!r} is no range; write a time as '3.5 min'")
    if not count or len(others) > 1 or len(units) > 1:
        raise argparse.ArgumentTypeError(f"a range is FIRST:LAST[:STEP], rising, not {text!r}")
    if count > _MOST_ROWS:
        raise argparse.ArgumentTypeError(f"a range may have at most {_MOST_ROWS:,} values")
    return [number_or_text(f"{first + i * step}{''.join(units)}") for i in range(count)]


def run(options: argparse.Namespace) -> None:
    """Erlang B and its relatives: give two of load, servers and blocking, and get the third."""
    given = {n: value for n, *_ in _QUANTITIES if (value := getattr(options, n)) is not None}
    ranges = {name: values for name, values in given.items() if isinstance(values, list)}
    if math.prod(map(len, ranges.values())) > _MOST_ROWS:
        raise InputError(f"the ranges make more than {_MOST_ROWS:,} rows")
    choices = [dict(zip(ranges, values, strict=True)) for values in product(*ranges.values())]
    rows = [erlang.solve(**given | choice) for choice in choices]
    if options.json:
        print(json.dumps({"rows": rows} if ranges else rows[0]))
    elif ranges:
        print(_table(rows, choices).text())
    else:
        print("\n".join(f"{name:<9}{value:.12g}" for name, value in rows[0].items()))


def _table(rows: list[dict[str, float]], choices: list[dict[str, float | str]]) -> Table:
    """The rows, after any quantity that varies and is not in them as it was given."""
    cells = [[f"{x:.6g}" if x % 1 else f"{x:.0f}" for x in row.values()] for row in rows]
    table = Table(list(rows[0]), cells)
    for name in reversed(choices[0]):
        if heading := {"rate": "rate", "service": "service", "blocking": "target"}.get(name):
            table = table.with_column(0, heading, (str(choice[name]) for choice in choices))
    return table
