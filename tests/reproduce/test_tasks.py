"""The study runner, on real processes and a real Dask cluster on loopback."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import logged_tasks
import numpy as np
import pandas as pd
import pytest
from logged_tasks import COUNT, runs, tasks

import lossnets as ln
from lossnets.reproduce import _tasks
from lossnets.reproduce.loss_systems.loss_systems import FOUR, TANDEM_1
from lossnets.reproduce.stations.study import EXACT, Scenario, Study

EXPECTED = [np.random.default_rng(number).random() for number in range(COUNT)]


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("LOSSNETS_TASKS", str(tmp_path / "saved"))
    return lambda: sorted(tmp_path.glob("saved/*/[!.]*"))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def started(*arguments, **options):
    environment = os.environ | {"PYTHONPATH": str(Path(logged_tasks.__file__).parent)}
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, env=environment, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def cluster(tmp_path):
    """The address of ``dask scheduler``, which has two ``dask worker`` processes."""
    file, dask = tmp_path / "scheduler.json", ["-m", "dask"]
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        scheduler = [*dask, "scheduler", "--port", 0, "--scheduler-file", file, *shared]
        stack.enter_context(started(*scheduler, cwd=tmp_path))
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            worker = [*dask, "worker", address, "--nthreads", 1, "--no-nanny", *shared]
            stack.enter_context(started(*worker, cwd=tmp_path))
        with _tasks.connect(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address


def test_a_killed_study_repeats_only_what_was_unfinished(tmp_path, store, monkeypatch):
    monkeypatch.setenv("LOSSNETS_JOBS", "2")
    (tmp_path / "hold").touch()
    with started(logged_tasks.__file__, tmp_path):
        wait_for(lambda: len(store()) == COUNT // 2 and len(runs(tmp_path)) == COUNT // 2 + 2)
    (tmp_path / "hold").unlink()
    monkeypatch.setenv("LOSSNETS_JOBS", "1")
    assert _tasks.run(tasks(tmp_path), "testing") == EXPECTED
    repeated = [number for number, process in runs(tmp_path) if process == os.getpid()]
    assert repeated == list(range(COUNT // 2, COUNT))


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-3], lambda b: b[:-1] + b"x", lambda b: b"\xff" + b]
)
def test_a_corrupt_saved_task_is_computed_again(tmp_path, store, damage):
    _tasks.run(tasks(tmp_path), "testing")
    store()[0].write_bytes(damage(store()[0].read_bytes()))
    assert _tasks.run(tasks(tmp_path), "testing") == EXPECTED
    assert len(runs(tmp_path)) == COUNT + 1


def test_other_library_code_gets_no_saved_task(tmp_path, monkeypatch):
    _tasks.run(tasks(tmp_path), "testing")
    monkeypatch.setattr(_tasks, "library_key", lambda: "other")
    _tasks.run(tasks(tmp_path), "testing")
    assert len(runs(tmp_path)) == 2 * COUNT


def test_a_killed_dask_worker_loses_nothing(tmp_path, store, cluster, monkeypatch):
    monkeypatch.setenv("LOSSNETS_SCHEDULER", cluster)
    (tmp_path / "hold").touch()
    with started(logged_tasks.__file__, tmp_path, stdout=subprocess.PIPE) as study:

        def held():
            return [run for run in runs(tmp_path) if run[0] >= COUNT // 2]

        wait_for(lambda: len(held()) == 2 and len(store()) == len(runs(tmp_path)) - 2)
        time.sleep(0.5)  # for the scheduler to hear that those results are no longer wanted
        number, worker = held()[0]
        os.kill(worker, signal.SIGKILL)
        (tmp_path / "hold").unlink()
        assert json.loads(study.communicate(timeout=120)[0]) == EXPECTED
    assert [n for n, _ in runs(tmp_path)] == sorted([*range(COUNT), number])


def test_one_process_many_and_a_cluster_give_the_same_study(tmp_path, cluster, monkeypatch):
    scenario = Scenario("tandem", ln.example("tandem-series"), ((10, 50), (60, 20)))
    methods, studies = TANDEM_1.methods(*FOUR, shrink=2), []
    for n, (jobs, scheduler) in enumerate([("1", ""), ("2", ""), ("1", cluster)]):
        monkeypatch.setenv("LOSSNETS_TASKS", str(tmp_path / str(n)))
        monkeypatch.setenv("LOSSNETS_JOBS", jobs)
        monkeypatch.setenv("LOSSNETS_SCHEDULER", scheduler)
        study = Study([scenario], methods, TANDEM_1.effort(), seed=0, judge=EXACT)
        studies.append(study.steps.drop(columns="seconds"))
    for other in studies[1:]:
        pd.testing.assert_frame_equal(other, studies[0], check_exact=True)
