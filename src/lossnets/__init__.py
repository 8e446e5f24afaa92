"""Capacity in loss systems, where a customer who finds no free server is lost.

The names in `__all__` are the library's public surface.
"""

from lossnets import entry_state, erlang, links, logs, ordered, stations, testbed
from lossnets._files.models import example, read_model
from lossnets._presenting.plot import plot
from lossnets._solve import evaluate, optimise
from lossnets._validation.errors import ConvergenceError, InputError
from lossnets._what_if import WhatIf
from lossnets.distributions import (
    MMPP,
    Coxian,
    Deterministic,
    Empirical,
    Exponential,
    Gamma,
    Lognormal,
    Periodic,
    Poisson,
    Uniform,
)
from lossnets.links._model import Link, LinkNetwork, LinkRoute
from lossnets.logs._calls import fit, size
from lossnets.stations._evaluation.run_length import StoppingRule
from lossnets.stations._model.network import Route, Share, Station, StationNetwork
from lossnets.stations._model.steps import Retry, Step

__version__ = "0.3.0"

__all__ = [
    "MMPP",
    "ConvergenceError",
    "Coxian",
    "Deterministic",
    "Empirical",
    "Exponential",
    "Gamma",
    "InputError",
    "Link",
    "LinkNetwork",
    "LinkRoute",
    "Lognormal",
    "Periodic",
    "Poisson",
    "Retry",
    "Route",
    "Share",
    "Station",
    "StationNetwork",
    "Step",
    "StoppingRule",
    "Uniform",
    "WhatIf",
    "entry_state",
    "erlang",
    "evaluate",
    "example",
    "fit",
    "links",
    "logs",
    "optimise",
    "ordered",
    "plot",
    "read_model",
    "size",
    "stations",
    "testbed",
]
