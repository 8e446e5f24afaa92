"""A switch for each of the planner's heuristics, and the families on which it should matter."""

import importlib
from typing import NamedTuple

import numpy as np


class Heuristic(NamedTuple):
    """`changes` gives a new value for each private name, from the package down."""

    families: list[str]
    changes: dict[str, object]

    def places(self):
        """Yield the owner of each name, the name, and its new value."""
        for path, value in self.changes.items():
            module, names = path.split(":")
            *owners, name = names.split(".")
            owner = importlib.import_module(f"lossnets.{module}")
            for each in owners:
                owner = getattr(owner, each)
            yield owner, name, value


def _first_start(self, starts, goals):
    return starts[0]


def _no_move(self, start, goals):
    return start


_P = "stations._planner"
_REWARDS = ["criss-cross", "ring", "100, rewards", "ring of 100"]
_TARGETS = ["medium, targets", "100, targets", "medium, steps", "hospital"]
_ALL = [*_REWARDS, *_TARGETS]

HEURISTICS = {
    "jumps": Heuristic(_ALL, {f"{_P}.survey:_WORK": -np.inf}),
    "rising penalties": Heuristic(_TARGETS, {f"{_P}.approximation:_RISING_PENALTIES": np.zeros(0)}),
    "fitted peakedness": Heuristic(_ALL, {f"{_P}.approximation:_NEWTON_STEPS": 0}),
    "burstiness": Heuristic(_ALL, {f"{_P}.approximation:_TAIL_ERROR": 0}),
    "smoothed bursts": Heuristic(_ALL, {f"{_P}.bursts:_holding": lambda graph: graph.leg_means}),
    "rivals": Heuristic(
        [*_REWARDS[:2], *_TARGETS[:2]], {f"{_P}.search:RIVALS": 1, f"{_P}.search:_CANDIDATES": 1}
    ),
    "neighbours": Heuristic(
        ["small, targets", "small, steps"], {f"{_P}.local_model:LocalModel.promising": _no_move}
    ),
    "pooling": Heuristic(["ring"], {f"{_P}.survey:_pooling": lambda *_: []}),
    "measured slopes": Heuristic(
        _REWARDS[:2], {f"{_P}.local_model:LocalModel.long_move": _no_move}
    ),
    "local optimum": Heuristic(
        ["hospital"], {f"{_P}.local_model:LocalModel.optimum": _first_start}
    ),
    "early stop": Heuristic(["canonical"], {f"{_P}.search:Search._is_clear": lambda *_: False}),
    "trimming": Heuristic([*_TARGETS, "strict", "links"], {"_planning.confirming:_TRIMMINGS": 0}),
    "link exchanges": Heuristic(["links"], {"links._descent:Descent._exchange": lambda *_: None}),
    "curve exchanges": Heuristic(
        ["links"], {"links._descent:EXCHANGE": 1, "links._sizing:EXCHANGE": 1}
    ),
}
