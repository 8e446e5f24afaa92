"""The keywords of `evaluate` and `optimise`, as a type checker and a running program meet them."""

import inspect
import re
import subprocess
import sys
import typing

import pytest
from known_cases import case

import lossnets as ln
from lossnets._solve import EVALUATE_METHODS

PROGRAM = """\
from typing import assert_type

import lossnets
from lossnets import LinkNetwork, StationNetwork, links, optimise, stations

def use(model: StationNetwork | LinkNetwork, wards: StationNetwork, trunks: LinkNetwork) -> None:
    assert_type(lossnets.evaluate(wards, {"a": 3}, horizon=5, seed=1), stations.Evaluation)
    assert_type(optimise(trunks, time_limit=1.5), links.Optimisation)
    either = optimise(model, method="functional-form", start=[1, 2])
    assert_type(either, stations.Optimisation | links.Optimisation)
    lossnets.plot(either)
    lossnets.evaluate(model, horizn=5)  # wrong
    lossnets.evaluate(wards, horizn=5)  # wrong
    optimise(model, seed="one")  # wrong
    optimise(trunks, seed="one")  # wrong
    optimise(wards, stopping_rule=0.01)  # wrong
"""


@pytest.mark.slow
def test_mypy_faults_a_users_wrong_keywords_and_no_others(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM, "utf-8")
    command = [sys.executable, "-m", "mypy", "--strict", "program.py"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    faulted = {int(line) for line in re.findall(r"^program.py:(\d+): error", report, re.M)}
    assert faulted == {n for n, line in enumerate(PROGRAM.splitlines(), 1) if "# wrong" in line}


@pytest.mark.parametrize("function", [ln.evaluate, ln.optimise])
def test_the_overloads_have_the_keywords_of_the_function(function):
    def keywords(function):
        parameters = list(inspect.signature(function).parameters.values())[1:]
        return [p.replace(annotation=None) if p.name in scales else p for p in parameters]

    scales = {"demand", "stays"}  # a list of either has an overload of its own
    assert [*map(keywords, typing.get_overloads(function)[:2])] == [keywords(function)] * 2
    assert all(keyword.kind != keyword.VAR_KEYWORD for keyword in keywords(function))


@pytest.mark.parametrize(
    ("function", "example", "options", "message"),
    [
        (ln.evaluate, "wards", {"horizn": 5}, "unknown option 'horizn'; did you mean 'horizon'"),
        (ln.optimise, "trunks", {"servers": [1]}, "unknown option 'servers'"),
        (ln.optimise, "wards", {"seed": "one"}, "seed: must be a whole number"),
        (ln.optimise, "trunks", {"method": "best"}, "unknown method 'best'"),
        (ln.optimise, "trunks", {"method": "surrogate"}, "'surrogate' does not apply to a model"),
        (ln.evaluate, "trunks", {"stopping_rule": ln.StoppingRule()}, "stopping_rule: does not"),
        *(
            (ln.optimise, "trunks", {name: 1}, f"{name}: does not apply to a model of kind 'links'")
            for name in ("start", "form", "power", "solver", "iterations", "tolerance", "norm")
        ),
    ],
)
def test_no_wrong_keyword_is_ignored(function, example, options, message):
    with pytest.raises(ln.InputError, match=message):
        function(ln.example(example), **options)


SIMULATING = {"seed": 1, "horizon": 300, "warm_up": 2, "jobs": 1}
ALL, SAMPLING = "seed horizon warm_up jobs", "importance-sampling"


def unused(result):
    notes = re.findall(r"the options? (.*?) (?:was|were) not used", " ".join(result.warnings))
    return set(re.findall(r"\w+", " ".join(notes))) - {"and"}


@pytest.mark.parametrize(
    ("function", "example", "options", "names"),
    [
        (ln.evaluate, "edge-core", {"method": "exact"}, ALL),
        (ln.evaluate, "edge-core", {"warm_up": None}, "seed horizon jobs"),
        (ln.evaluate, "edge-core", {}, ""),
        (ln.evaluate, "edge-core", {"method": "simpy"}, "jobs"),
        (ln.evaluate, "trunks", {"warm_up": None}, "seed horizon jobs"),
        *(
            (ln.evaluate, "trunks", {"method": m}, ALL * (m not in ("auto", "simulate", SAMPLING)))
            for m in EVALUATE_METHODS["links"]
        ),
        (ln.optimise, "single-station", {"evaluator": "exact", "start": [3]}, f"{ALL} start"),
        (ln.optimise, "single-station", {"_budget": 1e5}, ""),
        (ln.optimise, "tandem-series", {"evaluator": "exact"}, "horizon warm_up jobs"),
        (ln.optimise, "single-station", {"method": "per-station", "evaluator": "exact"}, ALL),
        (ln.optimise, "single-station", {"method": "per-station", "evaluator": "simpy"}, "jobs"),
        (ln.optimise, "single-station", {"method": "per-station"}, ""),
        (ln.optimise, "single-station", {"method": "surrogate", "warm_up": None}, "horizon jobs"),
        (ln.optimise, "trunks", {}, ALL),  # too short a simulation to see the targets
        (ln.optimise, "trunks", {"horizon": 1e4}, ""),
        (ln.optimise, "trunks", {"evaluator": SAMPLING}, ""),
        (ln.optimise, "trunks", {"evaluator": "belief-propagation"}, ALL),
    ],
)
def test_every_option_is_used_or_the_result_says_that_it_was_not(function, example, options, names):
    model, options = ln.example(example), SIMULATING | options
    result = function(model, **options)
    assert unused(result) == set(names.split())
    for name in {"horizon", "warm_up"} - unused(result):
        if options[name] is not None:
            assert function(model, **options | {name: 2 * options[name]}).visits != result.visits


def test_a_check_that_cannot_be_the_simulation_asked_for_says_so():
    result = ln.optimise(case("strict-ring"), **SIMULATING)
    assert (result.evaluated_by, unused(result)) == (SAMPLING, {"horizon", "warm_up"})


def test_the_planner_says_when_it_lengthens_a_horizon():
    result = ln.optimise(ln.example("wards"), horizon=1, _budget=1e5)
    assert result.evaluated_by == "simulate"
    assert any("the horizon was too short" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("method", "names"),
    [
        ("direct", "tolerance iterations seed customers jobs"),
        ("contraction", "seed customers jobs"),
        ("simulate", "tolerance iterations"),
    ],
)
def test_entry_states_name_their_unused_options(method, names):
    options = {"tolerance": 1e-6, "iterations": 500, "seed": 1, "customers": 2000, "jobs": 1}
    assert unused(ln.entry_state.evaluate([1], 1, method=method, **options)) == set(names.split())
    assert unused(ln.entry_state.evaluate([1], 1)) == set()


@pytest.mark.parametrize("method", ["grid", "recursion", "simulate"])
def test_ordered_servers_name_their_unused_options(method):
    options = {"seed": 1, "customers": 2000, "jobs": 1}
    result = ln.ordered.evaluate(ln.Poisson(rate=0.2), [1], method=method, **options)
    assert unused(result) == (set() if method == "simulate" else set(options))
