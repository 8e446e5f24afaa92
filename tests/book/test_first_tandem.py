"""The local solver and the accounts of the 2022 paper's first tandem experiment."""

import numpy as np
import pandas as pd
import pytest
from chapter_code import defined

import lossnets as ln
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._model.layout import Layout
from lossnets.stations._papers import Form
from lossnets.stations._papers.oracle import Oracle
from lossnets_book.loss_systems import tandem_rivals
from lossnets_book.loss_systems.coded_moves import CodedStep
from lossnets_book.loss_systems.first_tandem import FirstTandem
from lossnets_book.loss_systems.loss_systems import FOUR
from lossnets_book.loss_systems.tandem_readings import CODE, PRINTED

OURS, CLIMB, SURROGATE, _ = FOUR
OVERFLOW = ln.example("tandem-overflow")

pytestmark = pytest.mark.usefixtures("own_tasks")


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("servers", [(95, 90), (60, 99), (30, 30)])
def test_the_nearest_maximum_is_the_top_of_a_grid(power, servers):
    oracle = Oracle(Evaluator(Layout(ln.example("tandem-series")), "exact"), 0)
    here, blocking = np.array(servers, float), np.array([1e-6, 1e-5])
    summit, solved = CodedStep(Form("weibull", power))(oracle, here, blocking, 1)
    grid = np.arange(10, 100, 0.1)  # beyond the valley, where closing cannot compete
    first, second = (1 - np.exp(-((t * grid) ** power)) for t in np.sqrt(-np.log(blocking)) / here)
    values = 16 * 1.9 * np.outer(first, second) - 0.2 * grid[:, None] - 0.3 * grid
    assert solved
    assert summit == pytest.approx(grid[list(divmod(values.argmax(), len(grid)))], abs=0.1)


def test_a_start_at_the_optimum_costs_nothing_where_values_are_exact():
    run = FirstTandem(OVERFLOW, CODE, [OURS], [(26, 0), (90, 90)], seed=0).of(OURS)
    assert run.visits[0] == 0 < run.visits[1]
    assert run.gained[0] == 1


def test_algorithm_1_beats_surrogate_search_five_times_over_by_the_codes_accounts():
    experiment = FirstTandem(OVERFLOW, CODE, [OURS, SURROGATE], 10, seed=0)
    assert tandem_rivals.effort(experiment, SURROGATE, "visits").value > 5


def test_two_phases_are_charged_for_the_first_and_any_second():
    experiment = FirstTandem(OVERFLOW, PRINTED, [OURS, CLIMB], [(90, 90), (25, 6)], seed=0)
    first = experiment.along(OURS, "visits").max()
    both = tandem_rivals.two_phases(experiment, CLIMB)["two phases", "visits"]
    assert experiment.of(OURS).first_closed.tolist() == [False, True]
    assert both[0] == first[0]
    assert both[1] > first[1]


def test_the_chapters_share_their_tandems_and_so_their_saved_runs():
    one, other = (defined(f"loss-systems/tandem-{name}") for name in ["optima", "benchmarks"])
    for routing in ["series", "overflow"]:
        assert repr(one.tandem(routing)) == repr(other.tandem(routing))


def test_the_longest_stall_counts_steps_without_progress():
    assert tandem_rivals.longest_stall(pd.Series([1, 2, 2, 2, 3, 3])) == 2
