"""The largest loss that each route may have, and the margin that a random check needs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from lossnets._numerics.arrays import Floats, Truths
from lossnets._numerics.rounding import within
from lossnets._presenting.tables import counted
from lossnets._validation.errors import InputError

_MOST_FAILURES = 0.15  # the chance that is allowed for one route to fail its next check by luck


class Targets:
    """The targets of some routes. If the model has others too, `listed` names all in order.

    Attributes
    ----------
    limits
        Each route's ``max_loss``, or 1.
    given
        Whether that is below 1.
    """

    def __init__(self, routes: Sequence[Any], listed: Sequence[str] = ()) -> None:
        self._routes, self._listed = routes, listed
        self.limits = np.array([1.0 if r.max_loss is None else r.max_loss for r in routes])
        self.given: Truths = self.limits < 1
        for r in np.flatnonzero(self.limits == 0).tolist():
            cause = "no plan can be shown to lose nobody, so allow a small loss, such as 1e-6"
            raise self.impossible(r, cause)

    def met(self, losses: Floats | Sequence[float]) -> Truths:
        """Whether each loss is within its route's target."""
        return np.asarray(within(losses, self.limits) | ~self.given)

    def margin(self, caution: int) -> float:
        """The standard errors by which the top of an interval should clear its target.

        The estimate that a plan rests on can be unlucky, and so can its check, hence √2. The more
        targets there are, the unluckier the worst of them. Each failed check adds to `caution`.
        """
        worst = -scipy.special.ndtri(min(_MOST_FAILURES, 1 / max(self.given.sum(), 1)))
        return float(worst * math.sqrt(2 * caution))

    def impossible(self, r: int, cause: str) -> InputError:
        """The error for a target that cannot be met."""
        name = self._routes[r].name
        place = "routes", self._listed.index(name) if self._listed else r, "max_loss"
        return InputError(
            f"route {name!r} cannot meet its max_loss of {self.limits[r]:g}: {cause}", place
        )


def margin_warning(count: int, unit: str) -> str:
    """Say that a plan has about so many servers, or units, only for the sake of its margin."""
    cost = counted(count, unit)
    return f"the margin for noise may have cost about {cost}; a longer horizon would narrow it"
