"""What is known exactly without a chain: a station fed only by Poisson streams is Erlang B.

That holds for any distribution of service, and whatever becomes of its customers afterwards.
"""

from dataclasses import replace

import numpy as np

from lossnets import erlang
from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets._numerics.balance import check_balance
from lossnets.stations._model.layout import Estimate, Layout


def poisson_loads(layout: Layout) -> Floats:
    """The load that each station gets straight from the streams."""
    return layout.loads(1 if layout.series else 0)


def blocking(loads: Floats, servers: Floats | Ints) -> Floats:
    """Erlang B, where a fraction of a server admits that share of those who find the rest busy."""
    whole, fraction = np.floor(servers), servers % 1
    load = np.minimum(loads, 1e15)
    full, one_fewer = erlang.blocking(load, np.array([whole, np.maximum(whole - 1, 0)]))
    # The flows between the two fullest states give the mean number busy without using `full`.
    busy = load * whole / np.maximum(whole + load * one_fewer, 1)
    check_balance(1, load * (1 - full), busy, np.broadcast_to(load, busy.shape))
    beyond = full * fraction * loads / (whole + 1)
    return (full * (1 - fraction) + beyond) / (1 + beyond)


def with_erlang(layout: Layout, servers: Floats | Ints, by_leg: Floats) -> Floats:
    """`by_leg`, with the exact blocking at each station that is fed only by Poisson streams.

    Both arrays may have a row for each of several allocations.
    """
    legs, result = layout.poisson_fed[layout.leg_station], by_leg.copy()
    if legs.any():
        stations = layout.leg_station[legs]
        result[..., legs] = blocking(poisson_loads(layout)[stations], servers[..., stations])
    return result


def overruled(estimate: Estimate, exact: Truths, by_leg: Floats) -> Estimate:
    """A simulation's estimate, with the blocking at the `exact` legs taken from `by_leg`."""
    assert estimate.sample is not None
    sample = estimate.sample._replace(
        offered=np.where(exact, 1.0, estimate.sample.offered),
        blocked=np.where(exact, by_leg, estimate.sample.blocked),
        exact=exact,
    )
    return replace(estimate, blocking=np.where(exact, by_leg, estimate.blocking), sample=sample)
