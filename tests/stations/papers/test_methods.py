"""The papers' five optimisers."""

from itertools import product

import numpy as np
import pytest
import scipy
from station_networks import changed, random_network, single

import lossnets as ln
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._model.layout import Layout
from lossnets.stations._papers import NAMES
from lossnets.stations._papers.forms import Form
from lossnets.stations._papers.iteration import GradientMove
from lossnets.stations._papers.objective import FittedObjective
from lossnets.stations._papers.oracle import Oracle

FORMS = [Form("weibull", 2), Form("weibull", 1), Form("ratio", 1.5), Form("ratio", 7)]
ROUTINGS = ["series", "overflow"]


def curve(form, x):
    return np.exp(-(x**form.power)) if form.name == "weibull" else 1 / (1 + x**form.power)


@pytest.mark.parametrize("form", FORMS)
def test_a_fitted_form_passes_through_the_observation(form):
    servers, blocking = np.array([0.5, 12, 300]), np.array([0.9, 0.1, 1e-4])
    assert curve(form, form.fit(servers, blocking) * servers) == pytest.approx(blocking)


@pytest.mark.parametrize("routing", ROUTINGS)
@pytest.mark.parametrize("form", FORMS)
def test_the_fitted_objective_is_the_value_and_its_gradient_is_its_slope(form, routing):
    layout, rng = Layout(random_network(1, routing)), np.random.default_rng(0)
    tau, servers = rng.uniform(0.1, 0.5, layout.legs), rng.uniform(1, 6, 3)

    def value(c):
        return layout.value(c, curve(form, tau * c[layout.leg_station]))

    found, gradient = FittedObjective(layout, form, tau).value_and_gradient(servers)
    slopes = [(value(servers + h) - value(servers - h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    assert found == pytest.approx(value(servers))
    assert gradient == pytest.approx(slopes, abs=1e-7)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("start", [1, 30, 90])
def test_the_inner_solver_beats_a_grid_in_series(form, start):
    layout = Layout(ln.example("tandem-series"))
    fitted = FittedObjective(layout, form, form.fit(np.array([20, 25]), np.array([0.16, 0.1])))
    best, solved = fitted.maximise(np.full(2, float(start)), np.zeros(2), np.full(2, 100.0))
    grid = (fitted.value_and_gradient(np.array(c, float))[0] for c in product(range(101), repeat=2))
    assert solved
    assert fitted.value_and_gradient(best)[0] >= max(grid) - 1e-9


@pytest.mark.parametrize("power", [0.5, 1, 2, 7])
@pytest.mark.parametrize("name", ["ratio", "weibull"])
@pytest.mark.parametrize("start", [30, 40, 70, 100])
def test_a_step_from_where_next_to_nobody_is_blocked_reaches_the_fitted_peak(name, power, start):
    model, form = single(arrivals=ln.Poisson(rate=16)), Form(name, power)
    tau = form.fit(np.array(start), np.array(ln.erlang.blocking(16, start)))
    grid = np.linspace(0, 100, 100_001)
    peak = grid[(16 * (1 - curve(form, tau * grid)) - 0.2 * grid).argmax()]
    options = {"form": name, "power": power, "start": [start], "iterations": 1}
    result = ln.optimise(model, method="functional-form", **options)
    assert result.path[1].servers[0] == pytest.approx(peak, abs=0.01)


def test_after_a_failed_line_search_the_climb_takes_its_last_step():
    oracle = Oracle(Evaluator(Layout(single()), "exact"), 0)
    start = np.array([6.0])
    slope = (oracle.value(start + 5) - oracle.value(start - 5)) / 10
    move = GradientMove(sufficient=1e9)
    found, _ = move(oracle, start, oracle.estimate(start).blocking, 1)
    assert slope > 0.1
    assert found == pytest.approx(start + 150 * 0.8**19 * slope)


@pytest.mark.parametrize("method", ["functional-form", "per-station"])
@pytest.mark.parametrize("form", [Form("weibull", 2), Form("ratio", 3)])
def test_both_inner_steps_settle_where_the_forms_slope_is_the_cost(method, form):
    model = single(arrivals=ln.Poisson(rate=16))

    def marginal_value(c):
        tau = form.fit(np.array(c), np.array(ln.evaluate(model, [c]).routes["calls"].loss))
        return 16 * (curve(form, tau * (c - 1e-6)) - curve(form, tau * (c + 1e-6))) / 2e-6 - 0.2

    settings = {"form": form.name, "power": form.power, "tolerance": 0.002, "iterations": 200}
    result = ln.optimise(model, method=method, start=[20], **settings)
    assert result.converged
    assert result.path[-1].servers[0] == pytest.approx(
        scipy.optimize.brentq(marginal_value, 14, 30), abs=0.02
    )


@pytest.mark.parametrize("method", ["surrogate", "bayesian"])
@pytest.mark.parametrize("most", [(0, 0), (0, 3), (2, 2), (4, 5)])
def test_a_search_exhausts_a_small_box(method, most):
    model = changed(ln.example("tandem-overflow"), [{"max_servers": m} for m in most])
    box = product(*(range(m + 1) for m in most))
    result = ln.optimise(model, method=method)
    assert result.stopped == "tried every allocation"
    assert result.value == pytest.approx(max(ln.evaluate(model, c).value for c in box))


@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize("evaluator", ["exact", "simulate", "simpy"])
def test_any_method_takes_any_evaluator_and_accounts_for_its_effort(method, evaluator):
    model = changed(single(), [{"min_servers": 5, "max_servers": 14}])
    options = {"method": method, "evaluator": evaluator, "iterations": 2, "horizon": 20}
    result = ln.optimise(model, warm_up=1, **options)
    assert (result.method, result.evaluated_by) == (method, evaluator)
    assert all(5 <= step.servers[0] <= 14 for step in result.path)
    assert result.evaluations > len(result.path) > 1
    assert (result.visits > result.path[-1].visits) == (evaluator != "exact")
    assert result == ln.optimise(model, warm_up=1, **options)


def test_the_answer_is_evaluated_on_unused_random_numbers():
    result = ln.optimise(single(), method="surrogate", evaluator="simulate", horizon=200)
    assert result.value not in [step.value for step in result.path]


def test_the_norm_measures_the_move_that_ends_an_iteration():
    options = {"method": "functional-form", "start": [40, 45], "evaluator": "exact"}
    model = ln.example("tandem-series")
    move = np.diff([s.servers for s in ln.optimise(model, iterations=1, **options).path], axis=0)[0]
    between = (np.hypot(*move) + np.abs(move).sum()) / 2
    for norm, settled in [(1, False), (2, True)]:
        result = ln.optimise(model, iterations=1, tolerance=between, norm=norm, **options)
        assert result.converged == settled


def test_only_the_global_solver_leaves_a_summit_that_loses_money():
    model = single(arrivals=ln.Poisson(rate=10), reward=0.24)
    options = {"method": "functional-form", "start": [10], "iterations": 1}
    local, best = (ln.optimise(model, solver=solver, **options) for solver in ("local", "global"))
    assert local.value < 0 == best.value == best.path[-1].servers[0]


def test_an_iteration_that_is_cut_short_says_so():
    result = ln.optimise(single(), method="functional-form", start=[90], iterations=1)
    assert not result.converged
    assert "did not converge" in str(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "surrogate", "power": 2}, "power: does not apply"),
        ({"method": "functional-form", "form": "weibul"}, "did you mean 'weibull'"),
        ({"method": "functional-form", "start": [1, 2]}, "start: needs one number for each"),
        ({"method": "bayesian", "time_limit": 1}, "time_limit: is for the planner"),
        ({"method": "per-station", "solver": "local"}, "solver: does not apply"),
        ({"method": "functional-form", "solver": "locl"}, "did you mean 'local'"),
        ({"method": "functional-form", "norm": 3}, "norm: must be 1 or 2"),
        ({"method": "bayesian", "norm": 1}, "norm: does not apply"),
        ({"solver": "local"}, "solver: 'local' is for the papers' methods"),
        ({"power": 2}, "power: 2 is for the papers' methods"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ln.InputError, match=message):
        ln.optimise(single(), **options)
