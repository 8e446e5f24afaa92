"""The networks of the blocking paper's section 6."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from lossnets import MMPP, Coxian, Exponential, Route, Station, StationNetwork
from lossnets._arguments import whole_number
from lossnets.reproduce import published_table
from lossnets.reproduce.stations.study import Scenario, random_starts, seed_of

CANONICAL_PATHS = (
    *[(1,), (1, 3), (1, 3, 5), (1, 4), (1, 4, 5), (1, 4, 6)],
    *[(2,), (2, 4), (2, 4, 6), (2, 3), (2, 3, 6), (2, 3, 5)],
)


def table_6() -> tuple[pd.DataFrame, pd.Series]:
    """Table 6 with its swapped columns put back, and which rows those were."""
    table = published_table("blocking-table-6").set_index("scenario")
    swapped = table.A1.isin([1.5, 3, 4.5])
    columns = ["A1", "A2", "S3", "S4"]
    table.loc[swapped, columns] = table.loc[swapped, columns[2:] + columns[:2]].to_numpy()
    return table, swapped


def canonical(cvs: Any, rewards: Iterable[float]) -> StationNetwork:
    """Section 6.1's network, for one row of Table 6 and one of Table 3."""
    earns = dict(enumerate(rewards, start=1))
    stations = [
        Station(name=s, cost=1, min_servers=1, service=Coxian(mean=0.75, cv=cvs[f"S{s}"]))
        for s in earns
    ]
    arrivals = {1: Coxian(rate=5, cv=cvs["A1"]), 2: Coxian(rate=2.5, cv=cvs["A2"])}
    routes = [
        Route(name=r, path=path, rewards=[earns[s] for s in path], arrivals=arrivals[path[0]])
        for r, path in enumerate(CANONICAL_PATHS, start=1)
    ]
    return StationNetwork(routing="series", stations=stations, routes=routes)


def canonical_scenarios(
    scenarios: int, starts: int, seed: int, *, exchanged: bool = False
) -> list[Scenario]:
    """So many rows of Table 6, drawn at random, each under the three settings of Table 3.

    If `exchanged`, each station has the reward of the other in its layer.
    """
    cvs, settings = table_6()[0], published_table("blocking-table-3").set_index("rewards")
    if exchanged:
        settings = settings[["S2", "S1", "S4", "S3", "S6", "S5"]]
    order = np.random.default_rng(seed_of("canonical", seed)).permutation(cvs.index)
    return [
        Scenario(
            f"{setting} {row}",
            canonical(cvs.loc[row], rewards),
            random_starts(starts, 6, seed, int(row), setting),
        )
        for row in order[: whole_number("scenarios", scenarios, 1)]
        for setting, rewards in settings.iterrows()
    ]


def rings(size: int, draws: int, starts: int, seed: int, service_rate: float = 1) -> list[Scenario]:
    """Independent draws from section 6.2's scheme, which gives no service rate."""
    return [
        Scenario(
            f"ring {draw} of {size} stations",
            _ring(size, service_rate, np.random.default_rng(seed_of("ring", size, draw, seed))),
            random_starts(starts, size, seed, "ring", draw),
        )
        for draw in range(1, whole_number("draws", draws, 1) + 1)
    ]


def _ring(size: int, service_rate: float, rng: np.random.Generator) -> StationNetwork:
    names, service = list(range(1, size + 1)), Exponential(rate=service_rate)
    stations = [
        Station(name=name, cost=rng.uniform(0, 0.2), min_servers=1, service=service)
        for name in names
    ]
    routes = [
        Route(
            name=name,
            path=names[r:] + names[:r],
            rewards=rng.uniform(1, 2, size).tolist(),
            arrivals=MMPP(rates=[2, 2, rng.uniform(0, 4)], switch_rate=rng.uniform(0, 1)),
        )
        for r, name in enumerate(names)
    ]
    return StationNetwork(routing="series", stations=stations, routes=routes)
