"""The keywords of `evaluate` and `optimise`, as a type checker and a running program meet them."""

import inspect
import re
import subprocess
import sys
import typing

import pytest

import lossnets as ln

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


def test_mypy_faults_a_users_wrong_keywords_and_no_others(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM, "utf-8")
    command = [sys.executable, "-m", "mypy", "--strict", "program.py"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    faulted = {int(line) for line in re.findall(r"^program.py:(\d+): error", report, re.M)}
    assert faulted == {n for n, line in enumerate(PROGRAM.splitlines(), 1) if "# wrong" in line}


@pytest.mark.parametrize("function", [ln.evaluate, ln.optimise])
def test_the_overloads_have_the_keywords_of_the_function(function):
    def keywords(function):
        return list(inspect.signature(function).parameters.values())[1:]

    assert [*map(keywords, typing.get_overloads(function))] == [keywords(function)] * 2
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
