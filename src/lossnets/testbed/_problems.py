"""The testbed's problems, and the suites of them that are stored in ``data/suites``."""

import json
import lzma
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from lossnets._installation import DATA
from lossnets._validation.arguments import one_of
from lossnets._validation.errors import InputError
from lossnets.links._model import LinkNetwork
from lossnets.stations._model.network import StationNetwork

SUITES = ("tandem", "criss-cross", "ring", "canonical", "links")


@dataclass(frozen=True)
class Problem:
    """A network of stations, whose servers are to be chosen for the highest value.

    Attributes
    ----------
    name
        Such as ``"ring/series/7"``. Each run's random numbers are derived from it.
    starts
        The allocations to start from. Run 0 takes the first, run 1 the second, and so on round.
    bounds
        The fewest and the most servers, such as ``(0, 100)``. Either may be a list with a number
        for each station, as in ``(0, [30, 60])``. The starts must lie within them.
    best_servers, best_value, best_value_ci, best_found_by
        The best known allocation, its value, that value's 95% interval unless it is exact, and how
        they were found. Without them, runs are measured against the best answer among themselves.
    """

    name: str
    model: StationNetwork = field(repr=False)
    starts: Sequence[Sequence[float]] = field(repr=False)
    bounds: tuple[int | Sequence[int], int | Sequence[int]] = (0, 100)
    best_servers: tuple[int, ...] | None = None
    best_value: float | None = None
    best_value_ci: tuple[float, float] | None = None
    best_found_by: str = ""

    def __post_init__(self) -> None:
        if not len(self.starts):
            raise InputError("needs at least one allocation", ("starts",))
        if (self.best_servers is None) != (self.best_value is None):
            raise InputError("give both best_servers and best_value, or neither")

    @property
    def trivial(self) -> bool:
        """Whether the best known allocation is no servers at all, as nothing else pays."""
        return self.best_servers is not None and not any(self.best_servers)


@dataclass(frozen=True)
class LinkProblem:
    """A network of links, whose losses are to be approximated.

    Attributes
    ----------
    losses, margins, losses_found_by
        The true loss of each route, the half-width of its 95% interval, and how it was found.
    """

    name: str
    model: LinkNetwork = field(repr=False)
    losses: Sequence[float] = field(repr=False)
    margins: Sequence[float] = field(default=(), repr=False)
    losses_found_by: str = ""


@cache
def suite(name: str) -> tuple[Any, ...]:
    """Return the problems of one of the book's studies, each a `Problem` or a `LinkProblem`.

    Parameters
    ----------
    name
        ``"tandem"``, ``"criss-cross"``, ``"ring"`` or ``"canonical"``: the random networks of
        Patch et al. (2022), with series and overflow routing in turn. Or ``"links"``: generated
        networks of the sizes in Jung et al. (2008).
    """
    path = DATA / "suites" / f"{one_of('suite', name, SUITES)}.jsonl.xz"
    kinds: Any = (LinkProblem, LinkNetwork) if name == "links" else (Problem, StationNetwork)
    kind, network = kinds
    return tuple(
        kind(model=network(**row.pop("model")), **{key: _frozen(x) for key, x in row.items()})
        for row in map(json.loads, lzma.decompress(path.read_bytes()).splitlines())
    )


def _frozen(value: object) -> object:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
