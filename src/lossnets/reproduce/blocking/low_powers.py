"""Why the ratio form's k = 1 and 2 fall short of the blocking paper's Table 4: one change a row."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from lossnets import StationNetwork
from lossnets._arrays import Floats
from lossnets.reproduce import published_table
from lossnets.reproduce.blocking import appendix_a, blocking
from lossnets.reproduce.blocking.setting import Setting
from lossnets.reproduce.stations.study import Allocation, Effort, Scenario
from lossnets.stations._methods import JointMove
from lossnets.stations._methods._forms import NEVER_BLOCKED
from lossnets.stations._methods._iteration import Move
from lossnets.stations._methods._search import Search

POWERS = (1, 2)


@dataclass(frozen=True)
class _ZeroAs(Move):
    """A move of Algorithm 2, with `zero` in place of an estimated blocking of 0."""

    name: ClassVar[str] = JointMove.name
    move: Move
    zero: float

    def __call__(
        self, search: Search, servers: Floats, blocking: Floats, n: int
    ) -> tuple[Floats, bool]:
        return self.move(search, servers, np.where(blocking > 0, blocking, self.zero), n)


class Variant(NamedTuple):
    """One way to fill the paper's gaps."""

    model: StationNetwork
    setting: Setting
    zero: float = NEVER_BLOCKED
    iterations: int = blocking.CAP

    def runs(self, starts: tuple[Allocation, ...], seed: int) -> pd.DataFrame:
        """The ratio form at both powers."""
        methods = {}
        for k in POWERS:
            method = blocking.method("ratio", k, self.iterations, local=self.setting.local)
            methods[f"k = {k}"] = replace(method, move=_ZeroAs(method.move, self.zero))
        return self.setting.runs([Scenario("table", self.model, starts)], methods, seed)


def variants(model: StationNetwork, horizon: float, short: float) -> dict[str, Variant]:
    """Long runs on the `model`, and each change to them."""
    long = Setting.long(horizon)
    base = Variant(model, long)
    stations = tuple(station.model_copy(update={"min_servers": 0}) for station in model.stations)
    by_appendix = blocking.table_4_tandem(*blocking.calibrated(optimum=appendix_a.optimum))
    return {
        "no change": base,
        "a local solver": Variant(model, long._replace(local=True)),
        "0.01 for a blocking of zero": base._replace(zero=0.01),
        "short runs from empty": Variant(model, Setting(Effort.fixed(short, warm_up=0))),
        "stations may close": Variant(model.model_copy(update={"stations": stations}), long),
        "19 iterations": base._replace(iterations=blocking.CAP - 1),
        "values by Appendix A": Variant(by_appendix, long._replace(valuation="Appendix A")),
        **{
            f"first service rate {rate}": Variant(
                blocking.table_4_tandem(*blocking.calibrated(rate)), long
            )
            for rate in (3, 6)
        },
    }


def summary(runs: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The mean and variance of each variant's values, over the printed ones."""
    printed = published_table("blocking-table-4").set_index(["form", "k"]).loc["ratio"]
    rows = {
        name: frame.groupby("method").value.agg(["mean", "var"]).to_numpy().ravel()
        for name, frame in runs.items()
    }
    rows["**published**"] = printed.loc[list(POWERS), ["mean", "variance"]].to_numpy().ravel()
    columns = [f"k = {k}: {what}" for k in POWERS for what in ("mean", "variance")]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("change")
