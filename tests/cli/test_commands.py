import json
import signal
import subprocess
import sys
import time

import pytest

import lossnets as ln
from lossnets._files.models import example_path
from lossnets.stations._papers import NAMES

TANDEM = str(example_path("tandem-series"))


def interrupt(*arguments):
    """Press Ctrl-C at the first sign of progress. Return the process, its output and its delay."""
    script = (
        "import lossnets._presenting.progress as p, lossnets._cli as c; p._PATIENCE = 0.5; c.run()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert any("%" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            pressed = time.monotonic()
            output, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert "Traceback" not in errors
    return process, output, time.monotonic() - pressed


def test_erlang_gives_the_third(run):
    assert "0.119739188445" in run("erlang", "--load", 10, "--servers", 12)
    assert run("erlang", "--load", 10, "--blocking", 0.01, "--json")["servers"] == 18
    load = run("erlang", "--servers", 20, "--blocking", 0.01, "--json")["load"]
    assert load == pytest.approx(12.031, abs=5e-4)


def test_example_lists_and_prints(run):
    assert "tandem-series" in run("example")
    assert run("example", "tandem-series") == example_path("tandem-series").read_text("utf-8")


def test_evaluate(run):
    assert "13.4975" in run("evaluate", TANDEM)
    exact = run("evaluate", TANDEM, "--servers", "20,30.5", "--json")
    assert (exact["method"], exact["value_ci"], exact["visits"]) == ("exact", None, 0)
    assert exact["servers"] == {"first": 20, "second": 30.5}
    options = {"method": "simulate", "seed": 3, "horizon": 500}
    simulated = run("evaluate", TANDEM, *(f"--{k}={v}" for k, v in options.items()), "--json")
    assert simulated == ln.evaluate(ln.read_model(TANDEM), **options).to_dict()
    low, high = simulated["routes"]["calls"]["loss_ci"]
    assert low < simulated["routes"]["calls"]["loss"] < high


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[first, second]", "[first, third]", "line 9: routes[0].path[1]: route 'calls' names an"),
        ("rate: 0.8", "rate: -1", "line 6: stations[0].service.rate: must be greater than 0"),
        ("rate: 0.8", "rate: nan", "line 6: stations[0].service.rate: must be a finite number"),
        ("cost: 0.3", "cots: 0.3", "line 7: stations[1].cots: unknown key 'cots'; did you mean"),
        ("[0, 1.9]", "[1.9]", "line 9: routes[0].rewards: route 'calls' needs one reward for"),
    ],
)
def test_a_bad_model_exits_2_with_one_message(refused, tmp_path, old, new, message):
    path = tmp_path / "bad.yaml"
    path.write_text(example_path("tandem-series").read_text("utf-8").replace(old, new), "utf-8")
    assert f"{path}, {message}" in refused("evaluate", path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["evaluate", "missing.yaml"], "missing.yaml: no such file"),
        (["evaluate", "."], "cannot be read"),
        (["evaluate", TANDEM, "--servers", "1;2"], "--servers: must be numbers with commas"),
        (["evaluate", TANDEM, "--servers", "1"], "one number for each station"),
        (["evaluate", TANDEM, "--horizon", "nan"], "horizon: must be a finite number"),
        (["evaluate", TANDEM, "--servers", "-3,2"], "servers.first: must be a finite number"),
        (["evaluate", TANDEM, "--horizon", "-1e-3"], "horizon: must be a finite number"),
        (["evaluate", TANDEM, "--sed", "1"], "--sed"),
        (["optimise", TANDEM, "--method", "best"], "unknown method 'best'"),
        (["erlang", "--load", "1"], "exactly two"),
        (["erlang", "--load", "-1", "--servers", "2"], "load: must be a number from 0"),
        (["example", "tandem-serie"], "did you mean 'tandem-series'"),
        ([], "COMMAND"),
    ],
)
def test_bad_arguments_exit_2_with_one_message(refused, arguments, message):
    assert message in refused(*arguments)


@pytest.mark.parametrize("method", ["simulate", "simpy"])
def test_ctrl_c_stops_a_long_simulation_within_two_seconds(method):
    horizon = {"simulate": 1e11, "simpy": 2e4}[method]
    process, output, delay = interrupt(
        "evaluate", TANDEM, "--method", method, "--horizon", horizon, "--jobs", 1
    )
    assert (process.returncode, output) == (130, "")
    assert delay < 2


@pytest.mark.slow
def test_ctrl_c_makes_the_planner_return_its_best_so_far():
    model = example_path("criss-cross")
    process, output, _ = interrupt("optimise", model, "--horizon", 1e8, "--jobs", 1, "--json")
    result = json.loads(output)
    assert (process.returncode, result["stopped"], result["converged"]) == (0, "interrupted", False)
    assert len(result["servers"]) == 10


@pytest.mark.parametrize("method", NAMES)
def test_each_of_the_papers_methods_comes_near_the_tandems_optimum(run, method):
    found = run("optimise", TANDEM, "--method", method, "--json")
    assert found["method"] == method
    assert ln.evaluate(ln.read_model(TANDEM), found["servers"], method="exact").value > 12
