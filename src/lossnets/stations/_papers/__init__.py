"""The optimisers of the two papers by Patch, Squillante and van de Ven, as printed."""

from typing import Any

from lossnets._validation.arguments import one_of
from lossnets._validation.errors import InputError
from lossnets.stations._papers.bayesian import Bayesian
from lossnets.stations._papers.forms import Form
from lossnets.stations._papers.iteration import GradientMove, Iteration, JointMove, StationMove
from lossnets.stations._papers.local import LocalStep
from lossnets.stations._papers.solving import Optimiser, solve
from lossnets.stations._papers.surrogate import Surrogate

__all__ = [
    "NAMES",
    "Bayesian",
    "Form",
    "GradientMove",
    "Iteration",
    "JointMove",
    "Optimiser",
    "StationMove",
    "Surrogate",
    "configure",
    "solve",
]

_FITTING: dict[str, Any] = {move.name: move for move in (JointMove, StationMove)}
_SOLVERS = {"global": JointMove, "local": LocalStep}
_SAMPLING: dict[str, Any] = {search.name: search for search in (Surrogate, Bayesian)}
NAMES = (*_FITTING, GradientMove.name, *_SAMPLING)


def configure(method: str, **options: Any) -> Optimiser:
    """The optimiser called `method`. An option that is None keeps its default."""
    given = {name: value for name, value in options.items() if value is not None}
    optimiser: Optimiser
    if method in _SAMPLING:
        optimiser = _SAMPLING[method](given.pop("iterations", None))
    else:
        move = GradientMove()
        if method in _FITTING:
            kind = _FITTING[method]
            if kind is JointMove:
                kind = _SOLVERS[one_of("solver", given.pop("solver", "global"), tuple(_SOLVERS))]
            move = kind(Form(given.pop("form", Form.name), given.pop("power", Form.power)))
        names = ("iterations", "tolerance", "norm")
        stop = {name: given.pop(name) for name in names if name in given}
        optimiser = Iteration(move, **stop)
    for name in given:
        raise InputError(f"does not apply to the method {method!r}", (name,))
    return optimiser
