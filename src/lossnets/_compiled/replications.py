"""Run a compiled kernel's replications on threads, with progress and a prompt Ctrl-C."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

from lossnets._compiled.random import generators
from lossnets._numerics.arrays import record
from lossnets._presenting.progress import Progress

PULSE = 1 << 16  # events between two looks at the stop flag
# Why a kernel stopped: for that look, at the time that it was given, or for lack of memory.
RUNNING, REACHED, FULL = 0, 1, 2

# One record a worker. The kernel writes how far it is, and reads whether to give up.
_SIGNALS = record(stop=np.int64, done=np.float64)
# A run of fewer events is over in a few hundredths of a second: threads would not pay.
_BRIEF = 1e6
_CACHE_LINE = 128  # bytes, at most


@intrinsic
def stop_requested(context: Any, signals: Any) -> Any:
    """Read `signals.stop` atomically, so that the compiler cannot lift the read out of a loop."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flag = builder.bitcast(arguments[0], context.get_value_type(types.int64).as_pointer())
        return builder.load_atomic(flag, "monotonic", 8, typ=context.get_value_type(types.int64))

    return types.int64(signals), emit


def replicate(
    kernel: Callable[..., int],
    tables: Sequence[NDArray[Any]],
    seed: np.random.SeedSequence,
    *,
    duration: float,
    events: float,
    jobs: int,
    progress: Progress | None,
) -> int:
    """Fill each row of the `tables` with one replication, and add up what the kernel returns.

    ``kernel(generators, *tables, signals)`` runs a replication for each generator and row that it
    is given. It adds its simulated time to ``signals[0].done``, and returns as soon as
    ``stop_requested(signals[0])``. `duration` and `events` are rough totals over all rows. Each
    replication has a generator of its own, so `jobs` changes nothing.
    """
    streams = generators(seed, len(tables[0]))
    if events < _BRIEF:
        return kernel(streams, *tables, np.zeros(1, _SIGNALS))

    # Compiled code never sees Ctrl-C, so this thread only watches, even for a single job.
    signals = np.zeros((len(streams), 1), _SIGNALS)
    pool = ThreadPoolExecutor(jobs)

    def run(i: int) -> int:
        rows = [apart(table[i : i + 1]) for table in (streams, *tables)]
        result = kernel(*rows, signals[i])
        for table, row in zip(tables, rows[1:], strict=True):
            table[i] = row[0]
        return result

    try:
        tasks = [pool.submit(run, i) for i in range(len(streams))]
        while wait(tasks, timeout=0.1).not_done:
            if progress:
                progress("simulating", min(signals["done"].sum() / duration, 1))
    finally:
        signals["stop"] = 1
        pool.shutdown(wait=False, cancel_futures=True)
    return sum(task.result() for task in tasks)


def apart(array: NDArray[Any]) -> NDArray[Any]:
    """Return a copy that shares no cache line with another thread's data, which would slow both."""
    copy = padded(array.size, array.dtype).reshape(array.shape)
    copy[:] = array
    return copy


def padded(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Return zeros that lie `apart`."""
    memory = np.zeros(size * np.dtype(dtype).itemsize + 2 * _CACHE_LINE, np.uint8)
    return np.frombuffer(memory.data, dtype, size, -memory.ctypes.data % _CACHE_LINE)
