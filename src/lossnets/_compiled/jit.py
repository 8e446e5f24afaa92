"""The one way to compile a function, and to keep the result for the next process.

numba notices a change only in a kernel's own file, and not in the helpers and constants that are
compiled into it. pip leaves its cache behind on an upgrade, too. So here a kernel's name, after
which numba names its files, ends in a digest of all of the package's source.

The cache only saves time, so no fault in it is an error: the kernel is compiled afresh.
"""

import logging
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import caching, serialize
from numba.extending import is_jitted

from lossnets._installation import SOURCE, source_digest


def compiled(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """``numba.njit`` with these options, and with a cache wherever one is safe and possible."""
    if function is None:
        return partial(compiled, **options)
    function.__qualname__ = f"{function.__name__}_{SOURCE}"
    kernel = njit(no_cfunc_wrapper=True, **options)(function)
    if is_jitted(kernel) and _unchanged_since_import(function.__module__):
        with suppress(RuntimeError, OSError):  # the first means that no folder can be written
            kernel._cache = _Cache(function)
            _remove_stale(Path(kernel.stats.cache_path))
    return kernel


# For a function that only compiled code calls, and that makes no arrays. It compiles much sooner,
# since it needs no way in from Python. To call one from Python, pass its `py_func` to `compiled`.
_inner = partial(
    njit, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, error_model="numpy"
)
# Unless `forceinline` is set, numba copies it from the first caller that it compiles.
helper, inlined = _inner(forceinline=False), _inner(forceinline=True)


class _Checksummed(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Stores a kernel by zlib, whose checksum keeps damaged machine code from being run."""

    def reduce(self, kernel: Any) -> bytes:
        return zlib.compress(serialize.dumps(super().reduce(kernel)), 1)

    def rebuild(self, context: Any, stored: bytes) -> Any:
        return super().rebuild(context, pickle.loads(zlib.decompress(stored)))


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """numba's cache, made to survive damaged files and a full disk."""

    _impl_class = _Checksummed

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            kernel = super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            kernel = None
        # After a failed write, the index can name a file that holds code for other arguments.
        if kernel and kernel.signature.args == tuple(signature):
            return kernel
        _explain_the_wait()
        return None

    def save_overload(self, signature: Any, kernel: Any) -> None:
        with suppress(Exception):  # it reads the index too, which may still be damaged
            super().save_overload(signature, kernel)


@cache
def _explain_the_wait() -> None:
    """Once in a process. Unless logging is set up otherwise, it goes to standard error."""
    logging.getLogger("lossnets").warning(
        "lossnets: compiling this method for your machine, which takes a few seconds. "
        "Later runs skip this."
    )


@cache
def _unchanged_since_import(module: str) -> bool:
    """A module that is first loaded after an upgrade would mix its code with the old version's."""
    return source_digest() == SOURCE


@cache
def _remove_stale(folder: Path) -> None:
    """Delete what other versions left. numba gives each folder of modules a cache of its own."""
    for path in folder.glob("*.nb[ic]"):
        if SOURCE not in path.name:
            path.unlink(missing_ok=True)
