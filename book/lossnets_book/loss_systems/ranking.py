"""Whether our two searches rank against Algorithm 1 as MATLAB's do in the 2022 paper."""

from collections.abc import Mapping

import pandas as pd

from lossnets_book import say, table
from lossnets_book.loss_systems.experiments import BAYESIAN, LABELS, MODELS, SURROGATE
from lossnets_book.loss_systems.scenario_study import ScenarioStudy

AHEAD, LEVEL, BEHIND = "ahead", "level", "behind"
_MARGIN = 1  # the paper calls a lead of 0.8 very similar, and one of 2.2 slightly better


def place(lead: float) -> str:
    """Where a search stands that finds so much more value than Algorithm 1."""
    return LEVEL if abs(lead) < _MARGIN else AHEAD if lead > 0 else BEHIND


def show(studies: Mapping[str, ScenarioStudy], surrogate: Mapping[str, str]) -> None:
    """Our places beside the paper's: `surrogate` by routing, and Bayesian search always behind."""
    rows = {}
    for routing, c in studies.items():
        for method, theirs in {SURROGATE: surrogate[routing], BAYESIAN: BEHIND}.items():
            lead = c.lead(method)
            rows[MODELS[routing], LABELS[method]] = {
                "in the paper": theirs,
                "ours": place(lead.value),
                "our median lead": f"{lead:.2f}",
            }
    places = pd.DataFrame.from_dict(rows, "index").rename_axis(["model", "search"])
    agree = (places["in the paper"] == places["ours"]).sum()
    say(f"""
        Against Algorithm 1 with the local step, our searches take the place that the paper gives
        MATLAB's in {agree} of {len(places)} cases. That is by the median lead alone, and one of
        under {_MARGIN} counts as level.
    """)
    table(places)
