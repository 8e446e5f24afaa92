"""What the 2022 paper says of Algorithm 1's three rivals on the tandem, as estimates."""

import numpy as np
import pandas as pd

from lossnets_book import statistics
from lossnets_book.loss_systems.experiments import CLIMB, OURS
from lossnets_book.loss_systems.first_tandem import FirstTandem, near_best
from lossnets_book.stations.study import NEAR
from lossnets_book.statistics import Estimate


def ratio_of_means(top: pd.Series, bottom: pd.Series) -> Estimate:
    """One mean effort over another, from the same starts."""
    pairs = np.column_stack([top, bottom])
    return statistics.resampled(lambda x: x[:, 0].sum() / x[:, 1].sum(), pairs, limits=(0, np.inf))


def effort(experiment: FirstTandem, method: str, column: str, over: str = OURS) -> Estimate:
    """How many times as much as `over` a method spends on coming within 1% of its best."""
    return ratio_of_means(experiment.of(method)[column], experiment.of(over)[column])


def effort_by_exact_values(experiment: FirstTandem, method: str) -> Estimate:
    """The same in visits, if Algorithm 1's arrival is judged by its iterates' exact values."""
    ours = experiment.spent(OURS, "visits", near_best(experiment.along(OURS, "value")))
    return ratio_of_means(experiment.of(method).visits, ours)


def simulating(experiment: FirstTandem, method: str) -> float:
    """Roughly the share of a method's CPU time that goes on simulation.

    Stochastic approximation does next to nothing else, so it gives the time of a visit.
    """
    own, climb = (
        experiment.along(m, "seconds").max().sum() / experiment.along(m, "visits").max().sum()
        for m in (method, CLIMB)
    )
    return float(min(climb / own, 1))


def full_gain(experiment: FirstTandem, method: str) -> Estimate:
    """The mean share of the improvement, where any above the whole counts as the whole."""
    gained = experiment.of(method).gained
    return statistics.resampled(lambda x: min(x.sum() / len(x), 1), gained, limits=(0, np.inf))


def early_lead(experiment: FirstTandem, method: str) -> Estimate:
    """The share of starts from which Algorithm 1 is ahead at the second iteration."""
    ours, theirs = (experiment.along(m).loc[:2].iloc[-1] for m in (OURS, method))
    return statistics.wins(ours - theirs)


def longest_stall(values: pd.Series) -> int:
    """The most steps in a row that leave a best value so far unchanged."""
    return int(values.value_counts().max()) - 1


def from_answers(experiment: FirstTandem, method: str, starts: pd.Series) -> FirstTandem:
    """The second phase: `method`, from these allocations."""
    chapter, model, reading = experiment.chapter, experiment.model, experiment.reading
    return FirstTandem(chapter, model, reading, [method], starts.tolist())


def warm_lead(experiment: FirstTandem, method: str) -> Estimate:
    """How much more the method's answer is worth when it starts from Algorithm 1's."""
    warm = from_answers(experiment, method, experiment.of(OURS).servers)
    leads = warm.of(method).value - experiment.of(method).value
    return statistics.mean(leads, limits=(-experiment.best, experiment.best))


def two_phases(experiment: FirstTandem, method: str) -> pd.DataFrame:
    """Whether and at what cost in visits an iteration comes within 1% of the exact optimum.

    The columns are by "alone" and "two phases", and there is a row a start. The first phase is
    charged all its iterations, and so is a second that never gets there.
    """
    mark = (1 - NEAR) * experiment.best

    def approach(run: FirstTandem) -> pd.DataFrame:
        near = run.along(method, "value") >= mark
        return pd.DataFrame({"arrives": near.any(), "visits": run.spent(method, "visits", near)})

    answers = experiment.of(OURS)
    both = pd.DataFrame({"arrives": True, "visits": experiment.along(OURS, "visits").max()})
    if len(short := answers.servers[answers.value < mark]):
        second = approach(from_answers(experiment, method, short)).set_axis(short.index)
        both.loc[short.index, "arrives"] = second.arrives
        both.loc[short.index, "visits"] += second.visits
    return pd.concat({"alone": approach(experiment), "two phases": both}, axis=1)
