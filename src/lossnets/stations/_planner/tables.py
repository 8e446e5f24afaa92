"""A problem as the compiled approximation reads it."""

import numpy as np

from lossnets._numerics.arrays import Ints, Records
from lossnets.stations._model.layout import Layout
from lossnets.stations._planner import fixed_point as compiled
from lossnets.stations._planner.problem import Problem
from lossnets.stations._planner.station import KIND, WIDEST


def tabulate(problem: Problem) -> compiled.Network:
    """Return the network, with no traffic yet past its routes' first legs."""
    layout, size = problem.layout, len(problem.layout.names)
    # A station is counted in grains, which are coarser than its step only if claims are very wide.
    grain = np.maximum(problem.steps, np.ceil(problem.widest / WIDEST))[:size]
    claims = np.zeros(len(layout.claim_leg), compiled.CLAIM)
    claims["leg"], claims["station"] = layout.claim_leg, layout.claim_station
    claims["grains"] = layout.claim_units / grain[layout.claim_station]
    claims["bursts"] = problem.bursts.excess

    widths, columns = np.rint(claims["grains"]).clip(1), layout.leg_columns[layout.claim_leg]
    keys = np.column_stack([layout.claim_station, widths, layout.claim_needs, columns])
    distinct, numbers = np.unique(keys, axis=0, return_inverse=True)
    kinds, claims["kind"] = np.zeros(len(distinct), KIND), numbers.ravel()
    kinds["width"], kinds["need"], kinds["column"] = distinct[:, 1:].T

    stations, numbered = np.zeros(size + 1, compiled.STATION), np.arange(size + 1)
    stations["claims"] = np.searchsorted(np.sort(layout.claim_station), numbered)
    stations["kinds"], stations["grain"][:size] = np.searchsorted(distinct[:, 0], numbered), grain
    routes = np.zeros(len(layout.route_rates), compiled.ROUTE)
    routes["first"], routes["end"] = layout.first_legs, [*layout.first_legs[1:], layout.legs]
    routes["rate"] = layout.route_rates

    def state() -> compiled.State:
        traffic = np.zeros(layout.legs + 1, compiled.TRAFFIC)
        traffic["flow"][layout.first_legs] = layout.route_rates
        outcomes = np.zeros(len(routes), compiled.OUTCOME)
        return compiled.State(problem.lowest.copy(), traffic, np.zeros(len(claims)), outcomes)

    return compiled.Network(
        legs=_legs(layout, problem.bursts.sources),
        claims=claims,
        by_station=np.argsort(layout.claim_station, kind="stable").astype(np.uint32),
        stations=stations,
        kinds=kinds,
        routes=routes,
        now=state(),
        kept=state(),
        queue=np.zeros(size, np.int64),
        touched=np.zeros(size, np.int64),
        counts=np.zeros(3, np.int64),
        by_source=np.zeros(len(layout.streams)),
        reach=np.zeros(layout.legs + 1),
        ahead=np.zeros(WIDEST + 1),
    )


def _legs(layout: Layout, sources: Ints) -> Records:
    """The legs, linked past their pauses."""
    legs = np.zeros(layout.legs, compiled.LEG)
    edges = np.searchsorted(layout.claim_leg, np.arange(layout.legs + 1))
    legs["first"], legs["end"], legs["if_served"] = edges[:-1], edges[1:], layout.if_served
    legs["route"], legs["source"] = layout.leg_route, sources
    legs["mean"], legs["reward"] = layout.leg_means, layout.rewards

    pauses = np.append(layout.leg_pauses, False)[layout.if_blocked]
    legs["if_blocked"] = layout.if_blocked + pauses
    legs["goes_on"] = np.append(layout.leg_chances, 0)[layout.if_blocked]
    legs["next_mean"] = np.append(layout.leg_means, 0)[layout.if_blocked] * ~pauses
    for pause in np.flatnonzero(layout.leg_pauses):  # it comes before the rest of its step
        end = pause + np.argmax(layout.if_blocked[pause + 1 :] == layout.legs) + 1
        legs["retry_pace"][pause + 1 : end + 1] = 1 / layout.leg_means[pause]
    return legs
