"""Comparing methods: the runs, their failures, their summary, resuming, and the picture."""

import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import scipy
from package_copy import copy_package, edit

import lossnets as ln
from lossnets import testbed

PROBLEMS = testbed.suite("tandem")[:4]
compare = partial(testbed.compare, jobs=1, progress=False)


def stays(evaluate, start, rng):
    return start


def cheats(evaluate, start, rng):
    return next(p.best_servers for p in PROBLEMS if p.model == evaluate.model)


def overspends(evaluate, start, rng):
    while True:
        evaluate(start)


def test_there_is_a_row_for_each_run_and_all_methods_share_its_start():
    runs = compare({"a": stays, "b": stays}, PROBLEMS, budget=1e4, runs=3).to_frame()
    assert {"problem", "method", "run", "servers", "visits", "value"} <= set(runs)
    starts = {p.name: p.starts for p in PROBLEMS}
    assert len(runs) == 24
    assert [*runs.servers] == [starts[run.problem][run.run] for run in runs.itertuples()]


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (overspends, "testbed.BudgetError (in overspends"),
        (lambda *_: 1 / 0, "ZeroDivisionError"),
        (lambda *_: None, "its answer: must be 2 finite numbers"),
        (lambda *_: sys.exit(), "SystemExit"),
        (lambda evaluate: None, "takes 1 positional argument"),
    ],
)
def test_a_method_that_fails_or_overspends_loses_that_run_and_no_more(method, cause):
    result = compare({"bad": method, "good": cheats}, PROBLEMS, budget=1e4)
    for run in result.runs:
        assert run.visits <= 1e4
        assert (run.gap, cause in (run.failure or "")) == (
            (1, True) if run.method == "bad" else (0, False)
        )
    assert "'bad' failed in 4 of 4 runs" in str(result)


def test_the_scores_are_the_means_of_the_runs_and_have_intervals():
    result = compare(
        {"one": "functional-form"}, PROBLEMS, budget=[1e4, 1e5], runs=2, tolerance=0.02
    )
    runs, best = result.to_frame(), {p.name: p.best_value for p in PROBLEMS}
    gaps = (1 - runs.value / runs.problem.map(best)).clip(0, 1)
    for score in result.scores:
        own = gaps[runs.budget == score.budget]
        assert (score.gap, score.solved) == pytest.approx((own.mean(), (own <= 0.02).mean()))
        assert score.gap_ci[0] < score.gap < score.gap_ci[1]
        assert score.solved_ci[0] <= score.solved <= score.solved_ci[1]


def test_the_curves_follow_a_methods_recommendations():
    def late(evaluate, start, rng):
        evaluate.recommend([0, 0])
        evaluate(start, 0.35 * evaluate.budget)
        evaluate.recommend(best := cheats(evaluate, start, rng))
        return best

    scores = compare({"late": late}, PROBLEMS, budget=1e5).to_frame("method")
    assert scores.budget.tolist() == [1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000]
    assert scores.gap.tolist() == [1, 1, 1, 1, 1, 0, 0]


def test_without_a_best_known_answer_the_runs_are_measured_against_each_other():
    own = testbed.Problem("mine", ln.example("tandem-series"), [(20, 20)])
    result = compare({"poor": stays, "good": lambda *_: (25, 31)}, [own], budget=1e5)
    poor, good = result.runs
    assert (poor.gap, good.gap) == pytest.approx((1 - poor.value / good.value, 0))
    assert "No best answer is known for 1 problem" in str(result)


def test_beating_the_best_known_answer_is_reported_and_matching_it_is_not():
    modest = replace(PROBLEMS[0], best_value=PROBLEMS[0].best_value - 0.01)
    assert not compare({"a": cheats}, PROBLEMS, budget=1e3).warnings
    (warning,) = compare({"a": cheats}, [modest, *PROBLEMS[1:]], budget=1e3).warnings
    assert "beaten on 1 problem" in warning


def test_the_difference_from_the_first_method_is_that_of_a_paired_t_test():
    result = compare({"a": stays, "b": "surrogate"}, PROBLEMS, budget=[1e3, 1e4], runs=2)
    gaps = result.to_frame().pivot_table("gap", "problem", ["method", "budget"])
    for score in result.scores[2:]:
        own, first = gaps["b", score.budget], gaps["a", score.budget]
        ends = scipy.stats.ttest_rel(own, first).confidence_interval()
        assert score.difference == pytest.approx((own - first).mean())
        assert score.difference_ci == pytest.approx(np.clip(ends, -1, 1))


def test_a_seed_gives_one_result_whatever_else_is_compared():
    def answers(methods, problems, seed):
        runs = compare(methods, problems, budget=[1e3, 2e4], runs=3, seed=seed).to_frame()
        return runs[(runs.method == "a") & (runs.problem == PROBLEMS[1].name)].servers.tolist()

    alone = partial(answers, {"a": "surrogate"}, PROBLEMS[1:2])
    assert alone(1) == answers({"b": stays, "a": "surrogate"}, PROBLEMS[:2], 1) != alone(2)


SCRIPT = """
import functools
from lossnets import testbed
STEP = 1
def scaled(factor):
    return lambda f: functools.wraps(f)(lambda start: factor * f(start))
@scaled(1)
def helper(start):
    return start + STEP
def mine(evaluate, start, rng):
    return helper(start)
ran = []
methods = {"mine": mine, "theirs": testbed.method("functional-form", iterations=1)}
testbed.compare(methods, testbed.suite("tandem")[:1], budget=[1e3, 2e3], jobs=1, store="saved",
                progress=lambda doing, _: ran.append(doing))
print(sum(doing.startswith("running") for doing in ran))
"""


@pytest.mark.slow
def test_a_store_resumes_and_runs_again_only_what_has_changed(tmp_path):
    def runs(script):
        (tmp_path / "race.py").write_text(script)
        return int(subprocess.check_output([sys.executable, "race.py"], cwd=tmp_path))

    assert runs(SCRIPT) == 4
    assert runs(f"# A comment, which moves every line.\n{SCRIPT}") == 0
    assert runs(SCRIPT.replace("STEP = 1", "STEP = 2").replace("2e3]", "2e3, 3e3]")) == 3 + 1
    assert runs(SCRIPT.replace("start + STEP", "start - STEP")) == 2
    assert runs(SCRIPT.replace("@scaled(1)", "@scaled(2)")) == 2


def test_a_store_does_not_hide_the_users_folder_from_git(tmp_path):
    compare({"a": stays}, PROBLEMS[:1], budget=1e3, store=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["saved-tasks"]


def test_editing_a_plot_keeps_the_compiled_kernels_and_the_saved_tasks(tmp_path):
    def key():
        script = "from lossnets.testbed._workers import versions; print(versions())"
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)

    package, before = copy_package(tmp_path), key()
    edit(package / "_presenting" / "plot_comparison.py", "alpha=0.12", "alpha=0.2")
    assert key() == before
    edit(package / "testbed" / "_evaluator.py", "= 0.25", "= 0.2")
    assert key() != before


def test_an_approximation_on_links_is_scored_against_the_true_losses():
    problems = testbed.suite("links")[:3]

    def no_loss(uses, loads, capacities):
        assert uses.shape == (len(capacities), len(loads))
        return 0 * loads

    methods = {"none": no_loss, "Erlang": "fixed-point", "short": lambda *_: [0.1]}
    result = compare(methods, problems)
    gaps = result.to_frame().groupby("method").gap.agg(list)
    assert gaps["none"] == pytest.approx([np.mean(p.losses) for p in problems])
    found = [
        ln.evaluate(p.model, method="fixed-point").to_frame().loss - list(p.losses)
        for p in problems
    ]
    assert gaps["Erlang"] == pytest.approx([errors.abs().mean() for errors in found])
    assert "one for each route" in result.warnings[0]
    assert ln.plot(result).axes[0].get_xlabel() == "CPU seconds"


def test_the_plot_has_the_gap_and_the_share_solved_against_the_budget():
    result = compare({"mine": stays, "Algorithm 1": "functional-form"}, PROBLEMS, budget=1e5)
    scores, panels = result.to_frame("method"), ln.plot(result).axes
    for axes, column in zip(panels, ["gap", "solved"], strict=True):
        drawn = np.vstack([line.get_xydata() for line in axes.lines])
        assert drawn.tolist() == scores[["budget", column]].to_numpy().tolist()
        assert len(axes.collections) == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"methods": [stays]}, "must map labels to methods"),
        ({"methods": {"a": "plannr"}}, "did you mean 'planner'"),
        ({"methods": {"a": 3}}, "must be a function or a name"),
        ({"problems": "tandem"}, "such as suite"),
        ({"problems": []}, "one or more problems"),
        ({"problems": [PROBLEMS[0]] * 2}, "different names"),
        ({"problems": [replace(PROBLEMS[0], starts=[(1, 2, 3)])]}, "must be 2 finite numbers"),
        ({"problems": testbed.suite("links")[:1]}, "budget: does not apply"),
        ({"problems": [replace(PROBLEMS[0], bounds=[(0, 99), (0, 99)])]}, r"from \[0, 99] to"),
        ({"problems": [replace(PROBLEMS[0], model=PROBLEMS[0])]}, "must be a StationNetwork"),
        ({"budget": None}, "budget: is needed"),
        ({"tolerance": 5}, "such as 0.05"),
        ({"store": True}, "must be a folder"),
        ({"store": __file__}, "must be a folder"),
        ({"budget": 999}, "at least 1,000"),
        ({"runs": 0}, "runs"),
        ({"runner": print}, "takes the place of"),
    ],
)
def test_bad_input_is_refused_before_any_run(changes, message):
    with pytest.raises(ln.InputError, match=message):
        compare(**{"methods": {"a": stays}, "problems": PROBLEMS, "budget": 1e4} | changes)


def test_an_unknown_suite_is_refused():
    with pytest.raises(ln.InputError, match="did you mean 'ring'"):
        testbed.suite("rings")
