"""``lossnets evaluate`` and ``lossnets optimise``."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import lossnets
from lossnets import StoppingRule
from lossnets._cli.options import (
    Add,
    add_file_options,
    number_or_text,
    numbers,
    one_or_more,
    whole_numbers,
)
from lossnets._cli.output import check_files, show, write_files
from lossnets._presenting.progress import progress_bar
from lossnets._solve import EVALUATE_METHODS, OPTIMISE_METHODS

_OWN_OPTIONS = ("command", "model", "json", "csv", "plot")  # the others go to the library


def add_evaluate_options(add: Add) -> None:
    add("--method", metavar="M", help=_listed(EVALUATE_METHODS))
    add("--servers", type=numbers, metavar="N,N,...", help="in place of the model's own")
    add("--reserves", type=whole_numbers, metavar="N,N,...", help="one for each 'reserve: auto'")
    _add_shared_options(add)


def add_optimise_options(add: Add) -> None:
    add("--method", metavar="M", help=_listed(OPTIMISE_METHODS))
    add("--start", type=numbers, metavar="N,N,...", help="the allocation to start from")
    add("--evaluator", metavar="M", help="the method of each evaluation")
    add("--time-limit", type=float, metavar="SECONDS", help="then return the best so far")
    _add_shared_options(add)


def _listed(methods: Mapping[str, Sequence[str]]) -> str:
    return "; ".join(f"for {kind}: {', '.join(names)}" for kind, names in methods.items())


def _add_shared_options(add: Add) -> None:
    add("model", metavar="MODEL", help="a YAML or JSON model file")
    add("--demand", type=one_or_more, metavar="P,P,...", help="scale arrivals: 100%%,110%%,120%%")
    add("--stays", type=one_or_more, metavar="P,P,...", help="scale service times likewise")
    add("--seed", type=int, metavar="S", help="default: 0")
    add("--horizon", type=number_or_text, metavar="T", help="measured time, over all replications")
    add("--warm-up", type=number_or_text, metavar="T", help="time discarded from each replication")
    add("--stopping-rule", type=float, nargs="?", const=StoppingRule().width, metavar="WIDTH",
        help="size simulations by equation (17) of Patch et al. (2022)")  # fmt: skip
    add("--jobs", type=int, metavar="N", help="threads (default: one a core)")
    add("--json", action="store_true", help="print JSON")
    add_file_options(add)


def evaluate(options: argparse.Namespace) -> None:
    """The losses and the value of an allocation."""
    _solve(lossnets.evaluate, options)


def optimise(options: argparse.Namespace) -> None:
    """Search for the best allocation."""
    _solve(lossnets.optimise, options)


def _solve(function: Callable[..., Any], options: argparse.Namespace) -> None:
    model = lossnets.read_model(options.model)
    check_files(options, options.model, "the model file")
    given = {k: v for k, v in vars(options).items() if v is not None and k not in _OWN_OPTIONS}
    if "stopping_rule" in given:
        given["stopping_rule"] = StoppingRule(width=given["stopping_rule"])
    with progress_bar() as progress:
        result = function(model, progress=progress, **given)
    show(result, options.json)
    write_files(result, options)
