"""The optimisers of the two papers by Patch, Squillante and van de Ven, as printed."""

from dataclasses import fields
from typing import Any

from lossnets._validation.errors import InputError
from lossnets.stations._papers.bayesian import Bayesian
from lossnets.stations._papers.forms import Form
from lossnets.stations._papers.iteration import GradientMove, Iteration, JointMove, StationMove
from lossnets.stations._papers.solving import Optimiser, solve
from lossnets.stations._papers.surrogate import Surrogate

__all__ = ["NAMES", "configure", "solve"]

_KINDS: dict[str, Any] = {
    kind.name: kind for kind in (JointMove, StationMove, GradientMove, Surrogate, Bayesian)
}
NAMES = tuple(_KINDS)


def configure(method: str, **options: Any) -> Optimiser:
    """The optimiser called `method`. An option that is None keeps its default."""
    given = {name: value for name, value in options.items() if value is not None}

    def built(kind: Any, *first: Any) -> Any:
        names = [field.name for field in fields(kind)[len(first) :]]
        return kind(*first, **{name: given.pop(name) for name in names if name in given})

    kind = _KINDS[method]
    if kind in (Surrogate, Bayesian):
        optimiser = built(kind, given.pop("iterations", None))
    elif kind is GradientMove:
        optimiser = built(Iteration, built(kind))
    else:
        form = built(Form, given.pop("form", Form.name))
        optimiser = built(Iteration, built(kind, form))
    for name in given:
        raise InputError(f"does not apply to the method {method!r}", (name,))
    return optimiser
