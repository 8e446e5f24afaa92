"""Exact checks of the blocking paper's section 5.4: its factor γ, and its map's fixed point."""

from itertools import product

import numpy as np
import pandas as pd
import scipy

from lossnets import Exponential, Route, Station, StationNetwork
from lossnets._arrays import Floats
from lossnets.reproduce.blocking.printed_gamma import PrintedStationMove
from lossnets.reproduce.blocking.variants import PRINTED
from lossnets.stations._evaluate import Evaluator
from lossnets.stations._layout import Layout
from lossnets.stations._methods import Form, StationMove
from lossnets.stations._methods._search import Search

DERIVED = "γ as the derivative"
MOVES = {PRINTED: PrintedStationMove, DERIVED: StationMove}
_FORMS = (Form("ratio", 6), Form("weibull", 2))  # the powers that Appendix C.3 settles on
_CAPS = (15, 30)  # one that binds, and one that does not


def gammas(model: StationNetwork) -> pd.DataFrame:
    """Each station's γ where nobody is blocked, under each of `MOVES`."""
    layout = Layout(model)
    blocking, weights = np.zeros(layout.legs), np.ones(layout.legs)
    rows = {name: move(_FORMS[0]).gamma(layout, blocking, weights) for name, move in MOVES.items()}
    return pd.DataFrame(rows, index=layout.names).T.rename_axis("station")


def fixed_points() -> pd.DataFrame:
    """A fixed point of the capped map H on Table 4's tandem, and how far H moves it."""
    stations = [
        Station(name=name, cost=cost, service=Exponential(rate=1))
        for name, cost in ((1, 0.2), (2, 0.3))
    ]
    route = Route(name=1, path=[1, 2], rewards=[1, 1], arrivals=Exponential(rate=16))
    model = StationNetwork(routing="series", stations=stations, routes=[route])
    search = Search(Evaluator(Layout(model), "exact"), seed=0)

    def shift(servers: Floats, move: StationMove, cap: int) -> Floats:
        inside = np.clip(servers, 1, cap)
        update, _ = move(search, inside, search.estimate(inside).blocking, 1)
        return np.minimum(update, cap) - servers

    rows = []
    for (name, move), form, cap in product(MOVES.items(), _FORMS, _CAPS):
        found = scipy.optimize.root(shift, np.full(2, 0.7 * cap), (move(form), cap))
        rows.append((name, form.name.capitalize(), cap, *found.x, np.abs(found.fun).max()))
    return pd.DataFrame(
        rows, columns=["reading", "form", "cap", "station 1", "station 2", "residual"]
    )
