"""The library's own optimisers, as functions that the testbed can run."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lossnets._numerics.arrays import Floats
from lossnets._validation.arguments import one_of
from lossnets._validation.errors import InputError
from lossnets.stations import _papers
from lossnets.stations._model.steps import MAX_SERVERS
from lossnets.stations._papers.box import BoxSearch
from lossnets.testbed._evaluator import BudgetError, Entry, Evaluator

Method = Callable[[Evaluator, Floats, np.random.Generator], ArrayLike]

NAMES = (*_papers.NAMES, "planner")


def method(name: str, **settings: Any) -> Method:
    """Return one of the library's optimisers, as a function ``(evaluate, start, rng)``.

    Under a budget, a paper's method divides it among the most evaluations that it could make. The
    planner pays for a visit once for each allocation that shares it.

    Parameters
    ----------
    name
        ``"functional-form"`` (Algorithm 1 of the 2022 paper), ``"per-station"``,
        ``"stochastic-approximation"``, ``"surrogate"``, ``"bayesian"`` or ``"planner"``.
    settings
        The papers' methods take ``form``, ``power``, ``solver``, ``iterations``, ``tolerance`` and
        ``norm``, as in :func:`lossnets.optimise`. The testbed's reference page lists the others.
    """
    if one_of("method", name, NAMES) != "planner":
        return _PapersMethod(name, settings)
    for key in settings:
        raise InputError("does not apply to the method 'planner'", (key,))
    return _planner


@dataclass(frozen=True)
class _PapersMethod:
    name: str
    settings: dict[str, Any]

    def __post_init__(self) -> None:
        _papers.configure(self.name, **self.settings)  # which refuses a wrong setting

    def __call__(self, evaluate: Evaluator, start: Floats, rng: np.random.Generator) -> ArrayLike:
        optimiser, account = _papers.configure(self.name, **self.settings), evaluate._account
        top, first = int(account.highest.max()), len(account.history)
        if isinstance(optimiser, BoxSearch) and not optimiser.most_servers and top < MAX_SERVERS:
            optimiser = replace(optimiser, most_servers=top)
        size, account.rng = account.size, rng
        account.size = account.remaining / optimiser.most_evaluations(len(start))
        with suppress(BudgetError):
            optimiser.run(account, account.checked(start))
        account.size = size  # for a method that calls this one, and then goes on by itself
        return incumbent(account.history[first:], start)


def _planner(evaluate: Evaluator, start: Floats, rng: np.random.Generator) -> ArrayLike:
    from lossnets.testbed._planner import plan  # imports numba

    return plan(evaluate._account, start, rng)


def name_of(given: object) -> str | None:
    """The name of one of the library's methods, whether it is given by name or with settings."""
    name = given.name if isinstance(given, _PapersMethod) else given
    return name if isinstance(name, str) else None


def incumbent(history: list[Entry], start: ArrayLike) -> ArrayLike:
    """The last recommendation, or else the allocation with the highest estimate, or the start."""
    recommended = [entry.servers for entry in history if entry.estimate is None]
    if recommended or not history:
        return [start, *recommended][-1]
    return max(history, key=lambda entry: entry.estimate or 0.0).servers
