"""Functional forms: one-parameter curves that stand in for blocking.

Each is a function of (τc)^k, for c servers. Fitting τ to one observed blocking gives a
closed-form objective, which is cheap to maximise. The equations are the blocking paper's.
"""

from dataclasses import dataclass

import numpy as np

from lossnets._numerics.arrays import Floats
from lossnets._validation.arguments import finite_number, one_of
from lossnets._validation.errors import InputError

FORMS = ("weibull", "ratio")
NEVER_BLOCKED = 1e-6  # what the 2022 paper puts in place of an estimate of zero


@dataclass(frozen=True)
class Form:
    """The Weibull form exp(-(τc)^k), equation (16), or the ratio form 1/(1 + (τc)^k), (15)."""

    name: str = "weibull"
    power: float = 2

    def __post_init__(self) -> None:
        one_of("form", self.name, FORMS)
        if not 0.1 <= finite_number("power", self.power) <= 20:
            raise InputError(f"must be from 0.1 to 20, not {self.power:g}", ("power",))

    def argument(self, blocking: Floats | float) -> Floats:
        """The τc at which the form equals `blocking`."""
        p = np.maximum(blocking, 1e-300)
        with np.errstate(over="ignore"):
            x = np.abs(np.log(p) if self.name == "weibull" else (1 - p) / p) ** (1 / self.power)
        return np.minimum(x, 1e12)

    def fit(self, servers: Floats, blocking: Floats) -> Floats:
        """The τ that puts the form through each observation: equations (17) and (18).

        Where nobody was blocked, or nobody came, one in a million is taken to be blocked. No
        servers say nothing of τ: it is then 0, as it is where everybody was blocked.
        """
        observed = np.where(blocking > 0, blocking, NEVER_BLOCKED)
        return self.argument(observed) / np.where(servers > 0, servers, np.inf)

    def explicit_update(self, servers: Floats, tau: Floats, worth: Floats) -> Floats:
        """Equations (37) and (38), where `worth` is γ/θ. It is 0 where they have no solution.

        They set the form's slope equal to -θ/γ, with the old `servers` in its polynomial factor.
        That makes it the *modified* form.
        """
        with np.errstate(all="ignore"):
            gain = worth * self.power * tau * (tau * servers) ** (self.power - 1)
            bracket = np.log(gain) if self.name == "weibull" else np.sqrt(gain) - 1
            return np.where(bracket > 0, bracket ** (1 / self.power) / tau, 0)
