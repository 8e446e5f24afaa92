"""``lossnets entry-state``."""

import argparse

from lossnets import entry_state
from lossnets._cli.options import Add, numbers
from lossnets._cli.output import show
from lossnets._presenting.progress import progress_bar


def add_options(add: Add) -> None:
    add("--arrival-rates", type=_rates, required=True, metavar="R,R,...",
        help="with 0, 1, ... servers busy: one rate for each server")  # fmt: skip
    add("--service-rate", type=float, required=True, metavar="R", help="of one server")
    add("--method", default="auto", metavar="M", help="auto, direct, contraction, simulate")
    add("--seed", type=int, default=0, metavar="S", help="default: 0")
    add("--json", action="store_true", help="print JSON")


def _rates(text: str) -> list[float]:
    if not text.strip():
        raise argparse.ArgumentTypeError("the list is empty; give one rate for each server")
    return numbers(text)


def run(options: argparse.Namespace) -> None:
    """Who is in service, by the number of busy servers that they found on entry."""
    with progress_bar() as progress:
        result = entry_state.evaluate(
            options.arrival_rates,
            options.service_rate,
            method=options.method,
            seed=options.seed,
            progress=progress,
        )
    # A matrix of millions of entries is no easier to read with a line for each.
    show(result, options.json, indent=None)
