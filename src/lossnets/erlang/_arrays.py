"""Arguments that may be numbers or arrays: their checks, and a result of the same kind."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lossnets._numerics.arrays import Floats, Truths
from lossnets._validation.errors import InputError
from lossnets._validation.units import percentage

_LARGEST = 1e15  # whole numbers are still exact in floating point


def numbers(name: str, value: ArrayLike) -> Floats:
    try:
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"must be a number or an array, not {value!r:.60}", (name,)) from None


def require(name: str, value: Floats, holds: Truths, rule: str) -> Floats:
    if not holds.all():
        raise InputError(f"must be {rule}; got {value[~holds].flat[0]:g}", (name,))
    return value


def size(name: str, value: ArrayLike) -> Floats:
    x = numbers(name, value)
    return require(name, x, (x >= 0) & (x <= _LARGEST), f"a number from 0 to {_LARGEST:g}")


def shares(name: str, value: ArrayLike) -> Floats:
    listed = isinstance(value, list | tuple)
    return numbers(name, [*map(percentage, value)] if listed else percentage(value))  # type: ignore[arg-type]


def target(value: ArrayLike, *, one: bool) -> Floats:
    x = shares("blocking", value)
    rule = f"a probability above 0 and {'at most' if one else 'below'} 1 (write 1% as 0.01)"
    return require("blocking", x, (x > 0) & ((x <= 1) if one else (x < 1)), rule)


def broadcast(*arrays: Floats) -> tuple[Floats, ...]:
    try:
        return np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise InputError(f"arrays of shapes {shapes} do not broadcast") from None


def plain(result: NDArray[Any]) -> Any:
    return result.item() if result.ndim == 0 else result
