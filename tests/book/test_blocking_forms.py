"""The blocking paper's single station, Appendix A, and Tables 4 and 5."""

from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from chapter_code import defined

import lossnets as ln
from lossnets import erlang
from lossnets.testbed import Evaluator, Problem
from lossnets_book import statistics
from lossnets_book.blocking import cells
from lossnets_book.blocking.setting import Setting

SINGLE, TANDEM, CLASSES = (
    defined(f"blocking/{name}") for name in ("single-station", "tandem", "two-classes")
)
FORMS = ("ratio", "weibull")


@pytest.mark.parametrize("modified", [False, True])
@pytest.mark.parametrize("start", [0, 0.5, 2, 25])
def test_algorithm_1_by_hand_takes_the_librarys_path(start, modified):
    step = SINGLE.explicit_step if modified else SINGLE.solver_step
    method = "per-station" if modified else "functional-form"
    model = SINGLE.desk(ln.Exponential(rate=1))
    for form, k in product(FORMS, [0.5, 1, 1.5, 2]):
        rule = {"form": form, "power": k, "tolerance": 0.1, "iterations": 4}
        found = ln.optimise(model, method=method, evaluator="exact", start=[start], **rule)
        ours = SINGLE.algorithm_1(form, k, start, 0.1, 4, step=step)
        assert ours == pytest.approx([s.servers[0] for s in found.path], abs=0.01), (form, k)


def test_the_modified_steps_solve_equations_24_and_25():
    for form, k in product(FORMS, [1, 1.5, 2]):
        for old, new in pairwise(SINGLE.algorithm_1(form, k, 20, 0, 3, step=SINGLE.explicit_step)):
            p = SINGLE.blocking(old, 16)
            tau = (-np.log(p) if form == "weibull" else 1 / p - 1) ** (1 / k) / old
            x = (tau * new) ** k
            shape = np.exp(-x) if form == "weibull" else (1 + x) ** -2
            assert k * old ** (k - 1) * tau**k * shape == pytest.approx(0.2 / 16, rel=1e-3)


def test_figure_9s_distance_depends_on_the_iterations():
    def path(k, step):
        iterates = SINGLE.algorithm_1("ratio", k, 30, 0, 30, step=step)
        return np.pad(iterates, (0, 31 - len(iterates)), "edge")

    apart = np.abs([path(k, SINGLE.solver_step) - path(k, SINGLE.explicit_step) for k in (1.5, 2)])
    means = [apart[:, 1 : n + 1].mean(axis=1).max() for n in (10, 20, 30)]
    assert means == pytest.approx([2.01, 1.21, 0.85], abs=0.005)


def test_appendix_a_is_no_generator_and_once_mended_is_two_separate_stations():
    rates = (1.5, 0.7)
    leak, value = TANDEM.appendix_a((9, 12), rates, diagonal=0, below=1)
    assert leak == pytest.approx(1.5 + 0.7)
    assert np.isnan(value)
    separate = 16 * (1 - erlang.blocking(16 / np.array(rates), [9, 12])).sum() - 1.8 - 3.6
    assert TANDEM.appendix_a((9, 12), rates, 0, 0)[1] == pytest.approx(separate)
    surface = TANDEM.mended_values(TANDEM.tandem(rates), 12)
    for servers in [(1, 1), (9, 12), (12, 3)]:
        assert TANDEM.appendix_a(servers, rates, 1, 1)[1] == pytest.approx(surface[servers])


def test_unequal_rates_give_table_4s_optimum_too():
    assert TANDEM.true_value((11, 26), (3, 0.69765)) == pytest.approx(20.4262, abs=5e-5)


def test_the_ratio_form_with_power_1_swings(chapter):
    scenario = Problem("table", TANDEM.tandem((1.071967, 1.071967)), ((80, 80),))
    even, odd = (
        Setting.long(100)
        ._replace(cap=n)
        .runs(chapter, "", [scenario], {"k = 1": ("ratio", 1)})
        .iloc[0]
        for n in (8, 9)
    )
    assert even.servers[1] == odd.servers[0] == 1
    assert even.value > 9 > 0 > odd.value


def test_no_reading_of_table_5_reaches_its_benchmark():
    def optimum(cvs):
        return CLASSES.optimum(CLASSES.two_classes(cvs=cvs))

    assert optimum((0.75, 1.25)) == pytest.approx((39, 20.579615))
    assert optimum((1, 1))[1] == pytest.approx(33.6 * (1 - erlang.blocking(32, 39)) - 11.7)
    assert optimum(np.sqrt([0.75, 1.25]))[1] < 21


def test_the_climb_finds_a_random_stations_optimum():
    rng = np.random.default_rng(0)
    for model in (CLASSES.random_station(rng) for _ in range(3)):
        values = [ln.evaluate(model, [c], method="exact").value for c in range(70)]
        assert CLASSES.optimum(model) == pytest.approx((np.argmax(values), max(values)))


def test_short_runs_from_empty_overvalue_the_optimum():
    once = Evaluator(CLASSES.two_classes(), horizon=10, warm_up=0)
    assert np.mean([once([39]) for _ in range(500)]) > 20.579615 + 0.1


def test_a_steep_form_stalls_at_one_server(chapter):
    scenario = Problem("table", CLASSES.two_classes(), ((1,), (60,)))
    runs = Setting.long(200).runs(chapter, "", [scenario], {"steep": ("modified Weibull", 9)})
    assert runs.steps[0] == 1
    assert runs.value[1] == pytest.approx(
        ln.evaluate(scenario.model, runs.servers[1], method="exact").value
    )


def test_each_printed_cell_gets_its_own_mark():
    rng = np.random.default_rng(0)
    ours = {("ratio", 1): rng.normal(12.43, 1, 100), ("Weibull", 1): rng.normal(10, 1, 100)}
    estimates = pd.Series({key: statistics.mean(runs) for key, runs in ours.items()})
    shown = cells.Column("blocking-table-4", "mean", {"ours": estimates}).shown()
    assert [cell[-1] for cell in shown.loc[1]] == ["✓", "?", "✗", "?"]
