"""A problem as the compiled approximation reads it."""

from typing import Any, NamedTuple

import numpy as np

from lossnets._numerics.arrays import Floats, Ints, record
from lossnets.stations._planner.problem import Problem
from lossnets.stations._planner.station import KIND, WIDEST


class Network(NamedTuple):
    """The claims stand for the legs, and a leg's traffic is kept at its first claim."""

    claims: Any
    by_station: np.ndarray  # the claims' numbers, in order of station
    kinds: Any  # in the same order
    starts: Ints  # by station, where it begins in those two; and lastly their lengths
    grains: Ints  # by station, the servers that it is counted in
    factors: Floats  # by station, a correction that multiplies its peakedness
    route_rates: Floats
    scratch: Floats  # a zero for each claim, and one more
    ahead: Floats  # room for `occupy` to work in
    work: Ints  # one count, of the claims that have been worked out


def tabulate(problem: Problem) -> Network:
    """Return the network. A pause has no claim, so the links between legs pass over it."""
    layout, stations = problem.layout, np.arange(problem.stations + 1)
    grains = np.maximum(problem.steps, -(-problem.widest // WIDEST))[: problem.stations]
    widths = layout.claim_units / grains[layout.claim_station]
    keys = [layout.claim_station, layout.leg_columns[layout.claim_leg], layout.claim_needs]
    found, kind = np.unique([*keys, np.rint(widths).clip(1)], axis=1, return_inverse=True)
    kinds = np.zeros(found.shape[1], KIND)
    kinds["station"], kinds["column"], kinds["need"], kinds["width"] = found

    first = np.searchsorted(layout.claim_leg, np.arange(layout.legs + 1)).astype(np.uint32)
    pauses = np.append(layout.leg_pauses, False)
    waits = [route.retry.after._mean if route.retry else np.inf for route in layout.network.routes]
    repeats = ~np.isin(np.arange(layout.legs), np.unique(layout.leg_option, return_index=True)[1])
    by_leg = {
        "first": first[:-1],  # its claims
        "end": first[1:],
        "if_served": first[layout.if_served],
        "if_blocked": first[layout.if_blocked],
        "route": layout.leg_route.astype(np.uint32),
        "source": problem.bursts.sources.astype(np.uint32),
        "entering": layout.leg_rates * (layout.leg_position == 0),
        "mean": layout.leg_means,
        "reward": layout.rewards,
        # The share of the blocked who go on, and if they do so at once, their next mean service.
        "goes_on": np.append(layout.leg_chances, 0)[layout.if_blocked],
        "next_mean": (np.append(layout.leg_means, 0) * ~pauses)[layout.if_blocked],
        # 1 over the mean pause before this attempt, or 0 for the first.
        "retry_pace": repeats / np.array(waits)[layout.leg_route],
    }
    fields = {name: values[layout.claim_leg] for name, values in by_leg.items()}
    fields |= {
        "station": layout.claim_station.astype(np.uint32),
        "kind": kind.ravel().astype(np.uint32),
        "width": widths,
        "bursts": problem.bursts.excess,
    }
    row = record(**{name: values.dtype for name, values in fields.items()})
    starts = [np.searchsorted(own, stations) for own in (np.sort(layout.claim_station), found[0])]
    return Network(
        claims=np.asarray(np.rec.fromarrays([*fields.values()], row)),
        by_station=np.argsort(layout.claim_station, kind="stable").astype(np.uint32),
        kinds=kinds,
        starts=np.array(starts),
        grains=grains,
        factors=np.zeros(problem.stations),
        route_rates=layout.route_rates,
        scratch=np.zeros(len(widths) + 1),
        ahead=np.zeros(WIDEST + 1),
        work=np.zeros(1, np.int64),
    )
