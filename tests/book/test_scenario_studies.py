"""The solvers, moves and measures behind the 2022 paper's criss-cross and scenario studies."""

from functools import partial

import numpy as np
import pytest
import scipy
from chapter_code import defined

import lossnets
from lossnets.stations._model.layout import Layout
from lossnets.stations._papers import Form
from lossnets.stations._papers.local import LocalStep, nearest_maximum
from lossnets_book.loss_systems import loss_systems, ranking
from lossnets_book.loss_systems.coded_moves import line_objective
from lossnets_book.loss_systems.comparison import _quantiles, compare_on_tandems
from lossnets_book.loss_systems.first_line import SHORT, FirstLine
from lossnets_book.loss_systems.setups import CLIMB, OURS, TEXT, Coded, Printed
from lossnets_book.stations import tandem
from lossnets_book.stations.scenario import Scenario, seed_of, whole
from lossnets_book.stations.study import Study

pytestmark = pytest.mark.usefixtures("own_tasks")

TANDEMS, LINE, RING, CANONICAL = (
    defined(f"loss-systems/{name}")
    for name in ("tandem-scenarios", "criss-cross", "ring", "canonical")
)


@pytest.mark.parametrize("routing", loss_systems.MODELS)
def test_the_planners_chapter_draws_the_same_models_and_so_shares_their_tasks(routing):
    again = defined("planner/comparison")
    for draw in (TANDEMS.random_tandem, LINE.criss_cross):
        first, second = (
            repr(d(np.random.default_rng(0), routing)) for d in (draw, vars(again)[draw.__name__])
        )
        assert first == second


@pytest.mark.parametrize(
    ("shown", "settings"),
    [
        (TANDEMS.SETTINGS, loss_systems.TANDEM_2),
        (LINE.SETTINGS, loss_systems.CRISS_CROSS_1),
        *[
            (RING.SETTINGS | {"iterations": RING.ITERATIONS[routing]}, settings)
            for routing, settings in loss_systems.RING.items()
        ],
        *[(CANONICAL.SETTINGS, settings) for settings in loss_systems.CANONICAL.values()],
    ],
)
def test_a_chapter_shows_the_settings_of_its_study(shown, settings):
    assert (shown["stopping_rule"], shown["warm_up"]) == settings.effort()
    assert (shown["iterations"], shown["tolerance"]) == (settings.iterations, 0)


def test_the_study_repeats_the_call_and_the_measures_that_the_chapter_shows():
    model = TANDEMS.random_tandem(np.random.default_rng(8), "series")
    setup = Printed(loss_systems.TANDEM_2)
    scenarios = [Scenario("one", model, ((72, 35),))]
    study = Study("", scenarios, setup.methods(OURS), setup.effort(), seed=0, answer="early")
    call = {"method": OURS, "solver": "local", "seed": seed_of(0, "one", 0, OURS)}
    path = lossnets.optimise(model, start=(72, 35), **call, **TANDEMS.SETTINGS).path
    arrived, run = TANDEMS.arrival(path), study.runs.iloc[0]
    assert arrived > 0
    assert (run.servers, run.visits) == (whole(path[arrived].servers), path[arrived - 1].visits)


@pytest.mark.parametrize(("routing", "seed"), [("series", 8), ("overflow", 2), ("overflow", 6)])
def test_brute_force_finds_the_optimum_that_the_studys_sweep_does(routing, seed):
    model = TANDEMS.random_tandem(np.random.default_rng(seed), routing)
    (servers, value), swept = TANDEMS.brute_force(model), tandem.optimum(model, 65)
    assert (servers, value) == (swept[0], pytest.approx(swept[1]))


def test_the_model_i_line_is_the_bundled_example():
    ours, bundled = Layout(LINE.first_line("series")), Layout(lossnets.example("criss-cross"))
    for name in ("costs", "service_means", "rewards", "route_rates", "leg_station"):
        assert getattr(ours, name) == pytest.approx(getattr(bundled, name))


def test_the_coded_line_objective_is_a_plain_sum_with_one_slip():
    layout, rng = Layout(LINE.first_line("overflow")), np.random.default_rng(0)
    tau, servers = rng.uniform(0.02, 0.2, 20), rng.uniform(1, 8, 10)

    def plain(c):
        value = -layout.costs @ c
        for route in range(2):
            rate = 10.0
            for step in range(10):
                leg = 10 * route + step
                count, t = c[layout.leg_station[leg]], tau[leg]
                exponent = count * t**2 if route == 0 and step else (count * t) ** 2
                value += rate * layout.rewards[leg] * (1 - np.exp(-exponent))
                rate *= np.exp(-((count * t) ** 2))
        return value

    value, gradient = line_objective(layout, tau, servers)
    assert value == pytest.approx(plain(servers))
    assert gradient == pytest.approx(scipy.optimize.approx_fprime(servers, plain), abs=1e-4)


def _three_solvers(model, start):
    """Where SciPy's interior-point solver, the local step and one plain climb end."""
    layout, step = Layout(model), LocalStep(Form())
    objective = step.objective(layout, step.fit(layout, start, np.zeros(layout.legs)))
    interior = scipy.optimize.minimize(
        lambda c: tuple(-part for part in objective(c)),
        start,
        jac=True,
        method="trust-constr",
        bounds=scipy.optimize.Bounds(0, np.inf, keep_feasible=True),
    )
    problem = objective, start, 0 * start, 1e6 + start
    return interior.x, nearest_maximum(*problem)[0], nearest_maximum(*problem, 0)[0]


@pytest.mark.filterwarnings("ignore:delta_grad")
def test_the_local_step_finds_the_summit_that_an_interior_point_solver_does():
    model = LINE.first_line("series")
    interior, local, _ = _three_solvers(model, np.linspace(40, 85, 10))
    assert local.all()
    assert local == pytest.approx(interior, abs=0.05)


@pytest.mark.filterwarnings("ignore:delta_grad")
def test_the_plain_climb_closes_whole_networks_that_the_other_two_keep_open():
    drawn = loss_systems.scenarios("canonical", CANONICAL.canonical, "overflow", 8, 1, 0)
    ends = np.array([_three_solvers(s.model, np.array(s.starts[0], float)) for s in drawn])
    interior, local, plain = (ends < 0.05).all(axis=2).sum(axis=0)
    assert max(interior, local) <= 1
    assert plain >= 4


@pytest.mark.parametrize("chance", [0.25, 0.5, 0.75])
@pytest.mark.parametrize("shape", [(1, 1, 2), (5, 1, 2), (4, 3, 3)])
def test_quick_quantiles_are_numpys(chance, shape):
    rows = np.random.default_rng(0).normal(size=shape)
    assert _quantiles(rows, chance) == pytest.approx(np.quantile(rows, chance, axis=(0, 1)))


def test_the_coded_tandem_study_runs_every_iteration_and_answers_by_exact_value():
    settings = {"series": Coded(loss_systems.TANDEM_2, "tandem", "series", 0.1)}
    draw = partial(TANDEMS.random_tandem, coded=True)
    study = compare_on_tandems(draw, settings, [OURS, CLIMB], size=(2, 1), seed=0)["series"]
    steps = study.study.steps
    assert (study.runs[study.runs.method == CLIMB].steps == 10).all()
    for run in study.runs.itertuples():
        own = steps[(steps.scenario == run.scenario) & (steps.method == run.method)]
        path = [whole(servers) for servers in own.servers]
        surface = tandem.surface(study.models[run.scenario], int(np.max(path)))
        best = max(surface[servers] for servers in path)
        near = [s for s in path if surface[s] >= best - 0.01 * max(best, 0) - 1e-6]
        assert run.servers == near[0]


def test_the_codes_short_simulations_explain_the_printed_mean_on_the_model_i_line():
    model = LINE.first_line("series")
    means = {r: FirstLine(model, r, {OURS: 12}, 0).of(OURS).mean() for r in (TEXT, SHORT)}
    assert means[TEXT] == pytest.approx(127.6, abs=1)
    assert means[SHORT] == pytest.approx(113.47, abs=8)


def test_the_excess_lead_is_the_size_of_the_median_lead_beyond_the_mark():
    settings = {"series": Printed(loss_systems.TANDEM_2)}
    options = {"size": (4, 2), "seed": 0, "shrink": 5}
    c = compare_on_tandems(TANDEMS.random_tandem, settings, [OURS, CLIMB], **options)["series"]
    size = abs(c.lead(CLIMB).value)
    assert size > 0
    assert c.excess_lead([OURS, CLIMB], size / 4).value == pytest.approx(0.75 * size)
    assert c.excess_lead([OURS, CLIMB], 2 * size).value == 0


def test_a_search_is_placed_as_the_paper_words_its_own_leads():
    assert {ranking.place(lead) for lead in (0, -0.3598, 0.3239, 0.6316, 0.7953)} == {ranking.LEVEL}
    assert {ranking.place(lead) for lead in (-2.1895, -11.0364)} == {ranking.BEHIND}
    assert ranking.place(1.4595) == ranking.AHEAD


@pytest.mark.parametrize("further", [0, 5])
def test_further_scenarios_count_once_each_and_weigh_as_much_as_the_others(further):
    settings, methods = {"series": Printed(loss_systems.TANDEM_2)}, [OURS, CLIMB]
    deep, wide = (
        compare_on_tandems(TANDEMS.random_tandem, settings, methods, size=size, seed=0, shrink=5)
        for size in [(2, 3), (2 + further, 1)]
    )
    deep, wide = deep["series"], wide["series"]
    both = deep.widened(wide)
    assert (both.size, both.lead(CLIMB).size, deep.size) == (6 + further, 2 + further, 6)
    visits = np.vstack([deep.visits[methods], *[wide.visits[methods][2:]] * 3])
    ours, theirs = np.median(visits, axis=0)
    assert both.effort(CLIMB, "visits").value == pytest.approx(theirs / ours)
