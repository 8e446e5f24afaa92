import math

import numpy as np
import pytest

from lossnets.reproduce.blocking import earning_starts, large_networks, rings, station_map, variants
from lossnets.reproduce.blocking.accuracy import SHORT, Accuracy
from lossnets.reproduce.blocking.printed_gamma import PrintedStationMove
from lossnets.reproduce.stations.study import Effort
from lossnets.stations._evaluate import Evaluator
from lossnets.stations._layout import Layout
from lossnets.stations._methods import Form, StationMove
from lossnets.stations._methods._search import Search

CANONICAL = large_networks.canonical_scenarios(1, 1, 0)[-1].model
RING = large_networks.rings(4, 1, 1, 0)[0].model


def literal_sum(layout, station, here, elsewhere):
    """Section 5.4's sum over routes and positions, with these factors by leg."""
    total = 0
    for route, (first, last) in enumerate(zip(layout.first_legs, layout.last_legs, strict=True)):
        for i in range(first, last + 1):
            factors = [
                here[j] if layout.leg_station[j] == station else elsewhere[j]
                for j in range(first, i + 1)
            ]
            total += layout.route_rates[route] * layout.rewards[i] * math.prod(factors)
    return total


@pytest.mark.parametrize("model", [CANONICAL, RING])
def test_one_gamma_is_the_printed_sum_and_the_other_the_derivative(model):
    layout = Layout(model)
    blocking, weights = np.random.default_rng(0).uniform(0.1, 0.9, (2, layout.legs))
    stations = range(len(model.stations))
    printed = [literal_sum(layout, s, weights, 1 - blocking) for s in stations]
    assert PrintedStationMove(Form()).gamma(layout, blocking, weights) == pytest.approx(printed)

    def rewards(station, p):  # linear in the station's blocking p
        return literal_sum(layout, station, 1 - weights * p, 1 - blocking)

    slopes = [rewards(s, 0) - rewards(s, 1) for s in stations]
    assert StationMove(Form()).gamma(layout, blocking, weights) == pytest.approx(slopes)


def test_the_capped_map_has_fixed_points():
    points = station_map.fixed_points()
    assert (points.residual < 1e-6).all()
    point = points.iloc[-1]
    assert (point.reading, point.form) == (station_map.DERIVED, "Weibull")
    assert 15 < point["station 2"] < point["station 1"] < point.cap


def test_table_6_is_sorted_once_its_columns_are_swapped_back():
    table, swapped = large_networks.table_6()
    assert list(table.index[swapped]) == list(range(1, 51))
    assert table.sort_values(["S2", "S1", "A2", "A1", "S3", "S4"]).index.is_monotonic_increasing


def test_no_start_earns_more_than_its_ceiling():
    layout = Layout(CANONICAL)
    search = Search(Evaluator(layout, "simulate", horizon=2000, jobs=1), seed=0)
    starts = np.random.default_rng(0).integers(1, 40, (8, 6)).astype(float)
    assert ([*map(search.value, starts)] < earning_starts.ceiling(layout, starts)).all()


def test_a_race_charges_a_gradient_two_evaluations_a_station(own_tasks):
    race = rings.Race(large_networks.rings(4, 2, 2, 0), Effort.fixed(100), 2, 0, rings.STEPS)
    assert all(8 < cost.value < 40 for cost in race.costs(variants.BASE, "visits"))
    assert [lead.size for lead in race.leads(variants.BASE)] == [2, 2]
    assert race.two_phases().shape == (2, 2)


def test_short_runs_flatter_and_few_cases_decide_nothing(own_tasks):
    accuracy = Accuracy(large_networks.canonical_scenarios(1, 1, 0), 100, 1, 50_000, 0)
    short = accuracy.runs[accuracy.runs.reading == SHORT]
    assert (short.value > short.judged).all()
    assert set(short.benchmark) == set(accuracy.short_benchmarks.value)
    assert [e.size for e in accuracy.iterations_to_a_hundredth(SHORT)] == [0, 0]
    accuracy.cases[0.1] = np.nan  # as if no case got within 10%
    assert accuracy.always_quick(SHORT, variants.THREE).size == 0
