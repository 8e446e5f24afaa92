"""Running tasks, on real processes and a real Dask cluster on loopback."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import logged_tasks
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client
from logged_tasks import COUNT, run_tasks, runs
from package_copy import copy_package, edit

from lossnets import testbed
from lossnets.testbed import _tasks, _workers

EXPECTED = [np.random.default_rng(number).random() for number in range(COUNT)]


@pytest.fixture
def store(tmp_path):
    return lambda: sorted(tmp_path.glob("saved/**/output.pkl"))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def started(*arguments, **options):
    environment = os.environ | {"PYTHONPATH": str(Path(logged_tasks.__file__).parent)}
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, env=environment, **options) as process:
        try:
            yield process
        finally:
            process.kill()


LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def scheduler(tmp_path):
    """The address of ``dask scheduler``, which has no workers."""
    file = tmp_path / "scheduler.json"
    with started(
        "-m", "dask", "scheduler", "--port", 0, "--scheduler-file", file, *LOOPBACK, cwd=tmp_path
    ):
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"]


@contextmanager
def workers(address, count, folder):
    """``dask worker`` processes. They import lossnets from `folder`, if it has a copy."""
    command = ["-m", "dask", "worker", address, "--nthreads", 1, "--no-nanny", *LOOPBACK]
    with ExitStack() as stack:
        processes = [stack.enter_context(started(*command, cwd=folder)) for _ in range(count)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)
        yield processes


@pytest.fixture
def cluster(scheduler, tmp_path):
    with workers(scheduler, 2, tmp_path):
        yield scheduler


def test_a_killed_study_repeats_only_what_was_unfinished(tmp_path, store):
    (tmp_path / "hold").touch()
    with started(logged_tasks.__file__, tmp_path):
        wait_for(lambda: len(store()) == COUNT // 2 and len(runs(tmp_path)) == COUNT // 2 + 2)
    wait_for(lambda: not any(map(is_alive, {process for _, process in runs(tmp_path)})))
    (tmp_path / "hold").unlink()
    assert run_tasks(tmp_path) == EXPECTED
    repeated = [number for number, process in runs(tmp_path) if process == os.getpid()]
    assert repeated == list(range(COUNT // 2, COUNT))


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-9], lambda b: b[:20] + b"x" + b[21:], lambda b: b"\xff" + b],
)
def test_a_corrupt_saved_task_is_computed_again(tmp_path, store, damage):
    run_tasks(tmp_path)
    store()[0].write_bytes(damage(store()[0].read_bytes()))
    assert run_tasks(tmp_path) == EXPECTED
    assert len(runs(tmp_path)) == COUNT + 1


def test_other_library_code_gets_no_saved_task(tmp_path, monkeypatch):
    run_tasks(tmp_path)
    monkeypatch.setattr(_tasks, "versions", lambda: {"the code of lossnets": "other"})
    run_tasks(tmp_path)
    assert len(runs(tmp_path)) == 2 * COUNT


@pytest.mark.slow
def test_a_killed_dask_worker_loses_nothing(tmp_path, store, cluster):
    (tmp_path / "hold").touch()
    with started(logged_tasks.__file__, tmp_path, cluster, stdout=subprocess.PIPE) as study:

        def held():
            return [run for run in runs(tmp_path) if run[0] >= COUNT // 2]

        wait_for(lambda: len(held()) == 2 and len(store()) == len(runs(tmp_path)) - 2)
        time.sleep(0.5)  # for the scheduler to hear that those results are no longer wanted
        number, worker = held()[0]
        os.kill(worker, signal.SIGKILL)
        (tmp_path / "hold").unlink()
        assert json.loads(study.communicate(timeout=120)[0]) == EXPECTED
    assert [n for n, _ in runs(tmp_path)] == sorted([*range(COUNT), number])


@pytest.mark.slow
def test_one_process_many_and_a_cluster_give_the_same_comparison(cluster):
    def mine(evaluate, start, rng):
        return max(rng.integers(50, size=(9, 2)), key=evaluate)

    def crashes(evaluate, start, rng):
        os._exit(1)

    def compared(methods, **where):
        problems = testbed.suite("tandem")[:2]
        result = testbed.compare(methods, problems, budget=[1e4, 3e4], **where)
        return result.to_frame().drop(columns="seconds")

    methods = {"mine": mine, "Algorithm 1": "functional-form"}
    alone = compared(methods, jobs=1)
    pd.testing.assert_frame_equal(compared(methods, scheduler=cluster), alone, check_exact=True)
    pooled = compared({"crashes": crashes} | methods, jobs=2)
    assert pooled.query("method == 'crashes'").failure.tolist() == ["its process died"] * 4
    assert pooled.query("method != 'crashes'").value.tolist() == alone.value.tolist()


def test_a_script_with_no_main_guard_runs_once_and_on_several_processes(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import logged_tasks\nprint('started', flush=True)\n"
        "print(logged_tasks.run_tasks('.', jobs=2))\n"
    )
    with started(script, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        assert process.communicate(timeout=120)[0] == f"started\n{EXPECTED}\n"
    assert process.returncode == 0
    assert process.pid not in {worker for _, worker in runs(tmp_path)}


def test_a_task_that_fails_raises_here_and_the_pool_serves_again(tmp_path):
    with pytest.raises(ZeroDivisionError):
        testbed.run_tasks(testbed.Batch("", divmod, {(): (1, 0)}, ()), jobs=2)
    assert run_tasks(tmp_path, jobs=2) == EXPECTED


def test_a_pool_on_windows_has_at_most_61_processes(tmp_path, monkeypatch):
    sizes = []

    def pool(size, **_):
        sizes.append(size)
        return ThreadPoolExecutor(1)

    monkeypatch.setattr("loky.get_reusable_executor", pool)
    monkeypatch.setattr(_workers, "sys", SimpleNamespace(platform="win32"))
    assert run_tasks(tmp_path, jobs=128) == EXPECTED
    assert sizes == [61]


@pytest.mark.slow
def test_a_scheduler_with_no_workers_says_so_and_gives_up(tmp_path, scheduler, monkeypatch):
    monkeypatch.setenv("LOSSNETS_WORKER_WAIT", "2")
    with pytest.raises(ConnectionError, match=f"no workers for 2 s; .* 'dask worker {scheduler}'"):
        run_tasks(tmp_path, scheduler=scheduler)

    # A slow worker is waited for, but not one that has died.
    (tmp_path / "hold").touch()
    with workers(scheduler, 1, tmp_path) as (worker,), ThreadPoolExecutor() as thread:
        study = thread.submit(run_tasks, tmp_path, scheduler=scheduler)
        wait_for(lambda: any(number >= COUNT // 2 for number, _ in runs(tmp_path)))
        time.sleep(4)
        waiting = not study.done()
        worker.kill()
        with pytest.raises(ConnectionError, match="no workers"):
            study.result(timeout=120)
    assert waiting


@pytest.mark.slow
def test_a_worker_may_differ_in_line_ends_but_not_in_code(tmp_path, scheduler):
    package = copy_package(tmp_path)
    for path in [*package.rglob("*.py"), *package.rglob("*.yaml")]:
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    with workers(scheduler, 1, tmp_path):
        assert run_tasks(tmp_path, 2, scheduler=scheduler) == EXPECTED[:2]
    edit(package / "distributions.py", "import numpy", "import os\nimport numpy")
    with workers(scheduler, 1, tmp_path), pytest.raises(ConnectionError) as error:
        run_tasks(tmp_path, scheduler=scheduler)
    assert re.search(r"we do: the code of lossnets is \w+ there and \w+ here$", str(error.value))


def test_the_version_check_names_each_package_that_differs():
    ours = _workers.versions() | {"numpy": "1.0", "scipy": "0.9"}
    with pytest.raises(ConnectionError) as error:
        _workers._work(b"a task that cannot be unpacked", ours)
    assert str(error.value).partition(": ")[2] == (
        f"numpy is {np.__version__} there and 1.0 here; "
        f"scipy is {version('scipy')} there and 0.9 here"
    )
