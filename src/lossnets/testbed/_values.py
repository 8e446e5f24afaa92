"""What allocations are truly worth: exactly, or by one long simulation that they share."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lossnets._numerics.arrays import Floats
from lossnets._numerics.intervals import jackknife_error, t_quantile
from lossnets._planning.meter import Meter
from lossnets._validation.arguments import finite_number, seed_sequence
from lossnets._validation.errors import InputError
from lossnets.distributions import Exponential
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._evaluation.exact import Chain
from lossnets.stations._model import reserves
from lossnets.stations._model.layout import Layout
from lossnets.stations._model.network import StationNetwork

Reference = tuple[float, float] | None  # a known value, and the half-width of its interval

SIDE_BY_SIDE = 64  # allocations in one simulation
_NEVER = 1e-15  # the chance of a state that an exact value leaves out
_MOST_STATES = 15_000  # in a chain that `answer_values` solves


def true_values(
    model: StationNetwork, allocations: ArrayLike, visits: float | None = None, seed: int = 0
) -> tuple[Floats, Floats]:
    """Return the value of each whole allocation, and the half-width of its 95% interval.

    Parameters
    ----------
    allocations
        A row for each, and a column for each station.
    visits
        Without this, the values are exact, from the Markov chain. With it, up to 64 allocations
        are simulated on the same customers, so their differences have little noise. The simulation
        lasts as long as this many visits would if every customer reached every leg.
    """
    layout = Layout(reserves.filled_in(model, None))
    rows = np.array([layout.allocation(row, "allocations") for row in np.asarray(allocations)])
    if visits is None:
        return np.array([_exact(layout, row) for row in rows]), np.zeros(len(rows))
    if not 0 < len(rows) <= SIDE_BY_SIDE or (rows % 1).any():
        raise InputError(f"must be 1 to {SIDE_BY_SIDE} rows of whole numbers", ("allocations",))
    values, without = _simulated(layout, rows, finite_number("visits", visits), seed)
    return values, _margins(without)


def answer_values(
    model: StationNetwork, rows: Floats, reference: Reference, visits: float, seed: int
) -> tuple[Floats, Floats]:
    """The same for the answers of a comparison: exact if that is quick, and else simulated.

    Given the first row's value and margin as a `reference`, a simulation only has to measure how
    far each other row is from that, which it does far more precisely.
    """
    layout, values, margins = Layout(model), np.zeros(len(rows)), np.zeros(len(rows))
    has_chain = not layout.shortcuts.no_chain
    solved = np.array([has_chain and _chain(layout, row).states <= _MOST_STATES for row in rows])
    if not solved.all():
        values, without = _simulated(layout, rows, visits, seed)
        margins = _margins(without)
        if reference:
            values += reference[0] - values[0]
            margins = np.hypot(_margins(without - without[:, :1]), reference[1])
    values[solved] = [_exact(layout, row) for row in rows[solved]]
    closed = ~rows.any(axis=1)  # which earns and costs exactly nothing
    return np.where(closed, 0, values), np.where(solved | closed, 0, margins)


def _chain(layout: Layout, servers: Floats) -> Chain:
    poisson = all(isinstance(stream.process, Exponential) for stream in layout.streams)
    if poisson and not layout.shortcuts.no_paths:
        # No more are ever busy than if all came here and found room, and that number is Poisson.
        used = scipy.stats.poisson.isf(_NEVER, layout.loads(1)) + 1
        servers = np.fmin(servers, used)
    return Chain(layout, servers)


def _exact(layout: Layout, servers: Floats) -> float:
    return layout.value(servers, _chain(layout, servers).solve().blocking)


def _simulated(layout: Layout, rows: Floats, visits: float, seed: int) -> tuple[Floats, Floats]:
    """The values, and the rewards with each replication left out in turn."""
    from lossnets.stations._planner.measures import Simulator  # it imports numba

    servers, rate = rows.astype(int), float(layout.leg_rates.sum())
    options = Evaluator(layout, "simulate", jobs=1)
    lanes = Simulator(layout, options, lambda _: rate, Meter(), seed_sequence(seed))
    found = lanes(servers, lanes.visits(servers, visits / rate))
    return found.values(layout.costs), found.all_earned[1:]


def _margins(without: Floats) -> Floats:
    return t_quantile(len(without)) * jackknife_error(without)
