import math

import numpy as np
import pytest
from chapter_code import defined

import lossnets
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._model.layout import Layout
from lossnets.stations._papers import Form, StationMove
from lossnets.stations._papers.oracle import Oracle
from lossnets_book import published_table
from lossnets_book.blocking import earning_starts, rings, variants
from lossnets_book.blocking.accuracy import SHORT, Accuracy
from lossnets_book.blocking.printed_gamma import PrintedStationMove
from lossnets_book.stations.scenario import Effort, Scenario, random_starts

CHAPTER, RINGS = defined("blocking/canonical"), defined("blocking/rings")
CANONICAL = CHAPTER.canonical(CHAPTER.ROW_53, CHAPTER.REWARDS["unordered"])
RING = RINGS.ring(4, np.random.default_rng(0))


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


@pytest.mark.parametrize(("printed", "move"), [(True, PrintedStationMove), (False, StationMove)])
@pytest.mark.parametrize("servers", [[20, 9, 12, 14, 1, 6.5], [500] * 6])
def test_the_chapters_update_is_the_one_that_the_study_runs(printed, move, servers):
    measured = lossnets.evaluate(CANONICAL, servers, **CHAPTER.EFFORT)
    blocking = np.array([leg.blocking for legs in measured.legs.values() for leg in legs])
    oracle = Oracle(Evaluator(Layout(CANONICAL)), seed=0)
    expected, _ = move(Form())(oracle, np.array(servers, float), blocking, 1)
    assert CHAPTER.update(CANONICAL, measured, printed=printed) == pytest.approx(expected)


def test_the_chapters_climb_has_the_constants_that_the_study_runs():
    oracle = Oracle(Evaluator(Layout(RINGS.PAIR), "exact"), seed=0)
    run = variants.algorithm_4(4)[variants.CLIMB].run(oracle, np.array([1.0, 14.0]))
    ours = RINGS.climb(RINGS.exact_value, [1, 14], 4, most=15)
    np.testing.assert_allclose(ours, [step.servers for step in run.path], atol=0.002)


def test_the_capped_map_has_a_fixed_point_where_algorithm_3_settles():
    point, residual = CHAPTER.fixed_point(CHAPTER.TANDEM, 30, "weibull", 2, printed=False)
    assert residual < 1e-6
    assert 15 < point[1] < point[0] < 30
    options = {"method": "per-station", "evaluator": "exact", "tolerance": 0.001}
    assert lossnets.optimise(CHAPTER.TANDEM, **options).path[-1].servers == pytest.approx(
        point, abs=0.01
    )


def test_table_6_is_from_the_sets_and_sorted_once_its_first_half_is_swapped_back():
    table = published_table("blocking-table-6").set_index("scenario")
    pairs = ["A1", "A2", "S3", "S4"]
    table.loc[:50, pairs] = table.loc[:50, pairs[2:] + pairs[:2]].to_numpy()
    assert [sorted(set(table[column])) for column in table] == CHAPTER.CHOICES
    assert table.sort_values(["S2", "S1", "A2", "A1", "S3", "S4"]).index.is_monotonic_increasing


def test_no_start_earns_more_than_its_ceiling():
    layout = Layout(CANONICAL)
    oracle = Oracle(Evaluator(layout, "simulate", horizon=2000, jobs=1), seed=0)
    starts = np.random.default_rng(0).integers(1, 40, (8, 6)).astype(float)
    assert ([*map(oracle.value, starts)] < earning_starts.ceiling(layout, starts)).all()


def test_a_race_charges_a_gradient_two_evaluations_a_station(own_tasks):
    drawn = [
        Scenario(str(n), RINGS.ring(4, np.random.default_rng(n)), random_starts(2, 4, n))
        for n in range(2)
    ]
    race = rings.Race(drawn, Effort.fixed(100), 2, 0, rings.STEPS)
    assert all(8 < cost.value < 40 for cost in race.costs(variants.BASE, "visits"))
    assert [lead.size for lead in race.leads(variants.BASE)] == [2, 2]
    assert race.two_phases().shape == (2, 2)


def test_short_runs_flatter_and_few_cases_decide_nothing(own_tasks):
    cases = [
        Scenario(f"{name} 53", CHAPTER.canonical(CHAPTER.ROW_53, rewards), random_starts(1, 6))
        for name, rewards in CHAPTER.REWARDS.items()
    ]
    accuracy = Accuracy(cases, 100, 1, 50_000, 0)
    short = accuracy.runs[accuracy.runs.reading == SHORT]
    assert (short.value > short.judged).all()
    assert set(short.benchmark) == set(accuracy.short_benchmarks.value)
    assert [e.size for e in accuracy.iterations_to_a_hundredth(SHORT)] == [0, 0]
    accuracy.cases[0.1] = np.nan  # as if no case got within 10%
    assert accuracy.always_quick(SHORT, variants.THREE).size == 0
    assert accuracy.times_to_estimate(SHORT, 0.1, variants.THREE) == 9
