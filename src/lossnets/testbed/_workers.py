"""Where tasks run: in this process, on a pool of local ones, or on a Dask cluster."""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from queue import Empty, SimpleQueue
from typing import Any

from lossnets._installation import SOURCE
from lossnets._validation.arguments import finite_number
from lossnets._validation.errors import InputError, missing_extra

Result = dict[str, Any]
Task = Callable[[], Result]
Finished = Generator[tuple[str, Result], None, None]

_DIED = {"failure": "its process died"}
_CONNECT_SECONDS, _WORKER_WAIT = 15, 60
_MOST_ON_WINDOWS = 61  # processes in a pool


@cache
def versions() -> dict[str, str]:
    """All that the library's results depend on."""
    return {"the code of lossnets": SOURCE} | {n: version(n) for n in ("numba", "numpy", "scipy")}


def results_of(tasks: Mapping[str, Task], jobs: int, scheduler: str | None) -> Finished:
    """Each task's key and result, as it finishes."""
    if not tasks or (jobs == 1 and not scheduler):
        return ((key, _timed(task)) for key, task in tasks.items())
    import cloudpickle

    try:
        packed = {key: cloudpickle.dumps(task) for key, task in tasks.items()}
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"cannot send a task to a worker ({error}); try jobs=1") from None
    return _on_cluster(packed, scheduler) if scheduler else _on_processes(packed, jobs)


def _timed(task: Task) -> Result:
    with _threads().limit(limits=1):  # so that the digits are the same on any worker
        started = time.process_time()
        return task() | {"cpu_seconds": time.process_time() - started}


@cache
def _threads() -> Any:
    import scipy.linalg  # noqa: F401  (the controller knows only what is loaded by now)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _work(task: bytes, ours: dict[str, str]) -> Result:
    """A worker's part. It compares versions first, as other code might not unpack the task."""
    theirs = versions()
    if wrong := [
        f"{n} is {theirs[n]} there and {v} here" for n, v in ours.items() if theirs[n] != v
    ]:
        raise ConnectionError(f"a worker has other versions than we do: {'; '.join(wrong)}")
    return _timed(pickle.loads(task))


def _on_processes(tasks: dict[str, bytes], jobs: int) -> Finished:
    """A dead process breaks the whole pool. So the tasks that were running then run one by one."""
    from loky import get_reusable_executor  # its workers do not run the main script again

    left, suspects = dict(tasks), list[str]()
    while left:
        pool = get_reusable_executor(
            min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs,
            timeout=None,
            initializer=_follow,
            initargs=(os.getpid(),),
            env={"LOKY_MAX_MEMORY_LEAK_SIZE": "4e9"},  # or it takes compiling for a leak, and warns
        )
        keys = [suspects.pop()] if suspects else list(left)
        try:
            futures = {pool.submit(_work, left[key], versions()): key for key in keys}
            for future in as_completed(futures):
                yield futures[future], future.result()
                del left[futures[future]]
        except BrokenExecutor:
            if len(keys) > 1:
                suspects = list(left)[:jobs]
            else:
                yield keys[0], _DIED
                del left[keys[0]]
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit with it, however it dies."""

    def watch() -> None:
        while os.getppid() == parent or sys.platform == "win32":
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(tasks: dict[str, bytes], scheduler: str) -> Finished:
    """Results come back here to be saved, so the workers need no shared disk."""
    with missing_extra("cluster", "a cluster"):
        from distributed import Client, KilledWorker
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler at {scheduler!r}: {error}") from None
    with client:
        futures = client.map(_work, list(tasks.values()), ours=versions(), pure=False)
        keys, done = dict(zip(futures, tasks, strict=True)), SimpleQueue[Any]()
        for future in futures:
            future.add_done_callback(done.put)
        for _ in futures:
            future = _next(done, client)
            died = isinstance(future.exception(), KilledWorker)
            yield keys[future], _DIED if died else future.result()
            future.release()  # or the cluster would compute it again if its worker died


def _next(done: SimpleQueue[Any], client: Any) -> Any:
    """The next future to finish, for as long as the cluster has had a worker lately."""
    given: Any = os.environ.get("LOSSNETS_WORKER_WAIT") or _WORKER_WAIT
    with suppress(ValueError):
        given = float(given)
    patience, staffed = finite_number("LOSSNETS_WORKER_WAIT", given), time.monotonic()
    while time.monotonic() - staffed < patience:
        with suppress(Empty):
            return done.get(timeout=1)
        if client.nthreads():
            staffed = time.monotonic()
    address = client.scheduler.address
    raise ConnectionError(
        f"the Dask scheduler at {address} has had no workers for {patience:g} s; start one "
        f"with 'dask worker {address}', or set LOSSNETS_WORKER_WAIT to wait for longer"
    )
