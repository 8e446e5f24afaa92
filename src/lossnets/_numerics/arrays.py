"""The types of array that the library passes about."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Truths = NDArray[np.bool_]
Records = NDArray[np.void]  # a structured array
Record = Any  # one of its rows, whose fields compiled code reads as attributes
Index = int | np.uint64  # in compiled code it is unsigned, which spares a test for negative ones


def record(**fields: Any) -> np.dtype[np.void]:
    """The type of a `Record` with these fields, each on its natural boundary."""
    return np.dtype(list(fields.items()), align=True)
