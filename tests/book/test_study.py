import subprocess
import sys

import pytest

import lossnets
from lossnets.testbed import Problem, method
from lossnets_book.stations.scenario import Effort, seed_of, whole
from lossnets_book.stations.study import Study, Trace


def two_kinds(iterations, evaluations):
    return {
        "iterates": method("functional-form", iterations=iterations, tolerance=0),
        "samples": method("surrogate", iterations=evaluations, most_servers=50),
    }


def test_an_iteration_is_not_charged_for_simulating_its_answer(chapter):
    scenario = Problem("one", lossnets.example("single-station"), ((30,),))
    methods = two_kinds(3, 4)
    steps = Study(chapter, "", [scenario], methods, Effort.fixed(2000), trace=Trace()).steps
    visits = steps.pivot(index="step", columns="method", values="visits")
    evaluations = visits / visits.samples[0]
    assert evaluations.iterates.tolist() == pytest.approx([0, 1, 2, 3], abs=0.1)
    assert evaluations.samples.tolist() == pytest.approx([1, 2, 3, 4], abs=0.1)


@pytest.mark.parametrize("solver", ["global", "local"])
def test_a_study_repeats_the_public_call_that_its_chapter_shows(chapter, solver):
    scenario = Problem("one", lossnets.example("tandem-overflow"), ((60, 40),))
    options = {"solver": solver, "iterations": 3, "tolerance": 0}
    effort = Effort(lossnets.StoppingRule(), 20)
    methods = {"ours": method("functional-form", **options)}
    steps = Study(chapter, "", [scenario], methods, effort, trace=Trace()).steps
    result = lossnets.optimise(
        scenario.model,
        method="functional-form",
        start=scenario.starts[0],
        stopping_rule=effort.rule,
        warm_up=effort.warm_up,
        seed=seed_of(0, "one", 0, "ours"),
        **options,
    )
    assert steps.servers.tolist() == [list(step.servers) for step in result.path]
    assert steps.estimate.tolist() == pytest.approx([s.value for s in result.path], rel=1e-4)


@pytest.mark.parametrize("answer", ["last", "early", "best"])
def test_a_runs_summary_is_that_of_its_path_whatever_is_traced(chapter, answer):
    scenario = Problem("one", lossnets.example("tandem-series"), ((60, 40), (10, 90), (5, 5)))
    methods = two_kinds(8, 25)
    everything, little = (
        Study(chapter, "", [scenario], methods, Effort.fixed(50), answer=answer, trace=trace)
        for trace in (Trace(), Trace(("estimate",), 2, ["iterates"]))
    )
    assert little.runs.drop(columns="seconds").equals(everything.runs.drop(columns="seconds"))
    kept = everything.steps.query("start < 2 and method == 'iterates'").reset_index(drop=True)
    assert little.steps.equals(kept[list(little.steps)])
    for run in everything.runs.itertuples():
        path = everything.steps.query(f"start == {run.start} and method == '{run.method}'")
        best = path.loc[path.estimate.idxmax()]
        near = path[path.estimate >= best.estimate - 0.01 * abs(best.estimate)].iloc[0]
        choices = {"last": path.iloc[-1], "early": near, "best": best}
        chosen = choices[answer] if run.method == "iterates" else best
        assert (run.servers, run.estimate) == (whole(chosen.servers), chosen.estimate)
        assert (run.visits, run.all_visits) == (near.visits, path.visits.max())


def test_no_run_is_charged_for_loading_a_kernel():
    script = """
from lossnets_book.stations.study import _rehearse
from lossnets._simulator import run
_rehearse()
print(len(run._run.signatures))"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["2"]
