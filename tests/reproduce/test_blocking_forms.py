"""The blocking paper's single station, Appendix A, and Tables 4 and 5."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import lossnets as ln
from lossnets import erlang
from lossnets.reproduce import statistics
from lossnets.reproduce.blocking import appendix_a, blocking, cells, low_powers
from lossnets.reproduce.blocking.setting import Setting
from lossnets.reproduce.blocking.single_station import SingleStation
from lossnets.reproduce.stations.study import Scenario

STATION = SingleStation(ln.example("single-station"))

pytestmark = pytest.mark.usefixtures("own_tasks")


def test_the_modified_steps_solve_equations_24_and_25():
    for (form, k), path in STATION.paths([1, 1.5, 2], 20, 3, modified=True).iterrows():
        for old, new in pairwise(path):
            p = 1 - (ln.evaluate(STATION.model, [old], method="exact").value + 0.2 * old) / 16
            tau = (-np.log(p) if form == "weibull" else 1 / p - 1) ** (1 / k) / old
            x = (tau * new) ** k
            shape = np.exp(-x) if form == "weibull" else (1 + x) ** -2
            assert k * old ** (k - 1) * tau**k * shape == pytest.approx(0.2 / 16, rel=1e-3)


def test_figure_9s_distance_depends_on_the_iterations():
    apart = STATION.apart(30, 30).loc["ratio"]
    means = [apart.loc[:, :n].mean(axis=1).max() for n in (10, 20, 30)]
    assert means == pytest.approx([2.01, 1.21, 0.85], abs=0.005)


def test_appendix_a_is_no_generator_and_once_mended_is_two_separate_stations():
    model = blocking.table_4_tandem(1.5, 0.7)
    leak, value = appendix_a.value(model, (9, 12), "as printed")
    assert leak == pytest.approx(1.5 + 0.7)
    assert np.isnan(value)
    separate = 16 * (1 - erlang.blocking(16 / np.array([1.5, 0.7]), [9, 12])).sum() - 1.8 - 3.6
    assert appendix_a.value(model, (9, 12), "subdiagonal mended")[1] == pytest.approx(separate)
    surface = appendix_a.surface(model, 12)
    for servers in [(1, 1), (9, 12), (12, 3)]:
        assert appendix_a.value(model, servers, "diagonal mended")[1] == pytest.approx(
            surface[servers]
        )


def test_unequal_rates_give_table_4s_optimum_too():
    assert blocking.calibrated(3) == pytest.approx((3, 0.69765), abs=1e-5)
    exact = ln.evaluate(blocking.table_4_tandem(3, 0.69765), (11, 26), method="exact")
    assert exact.value == pytest.approx(20.4262, abs=5e-5)


def test_the_ratio_form_with_power_1_swings():
    variant = low_powers.Variant(blocking.table_4_tandem(1.071967, 1.071967), Setting.long(100))
    even, odd = (variant._replace(iterations=n).runs(((80, 80),), 0).iloc[0] for n in (8, 9))
    assert even.servers[1] == odd.servers[0] == 1
    assert even.value > 9 > 0 > odd.value


def test_no_reading_of_table_5_reaches_its_benchmark():
    optima = blocking.table_5_optima()
    assert optima["as printed"] == pytest.approx((39, 20.579615))
    assert optima["Poisson arrivals"][1] == pytest.approx(
        33.6 * (1 - erlang.blocking(32, 39)) - 11.7
    )
    assert max(value for _, value in optima.values()) < 21


def test_a_steep_form_stalls_at_one_server():
    starts = blocking.unique_starts(100, 0)
    assert sorted(starts) == [(c,) for c in range(1, 101)]
    scenario = Scenario("table", blocking.two_classes(), ((1,), (60,)))
    methods = {"steep": blocking.method("modified Weibull", 9)}
    runs = Setting.long(200).runs([scenario], methods, 0)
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
