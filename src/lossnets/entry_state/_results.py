"""What computing the entry-state matrix returns."""

from dataclasses import dataclass

import numpy as np

from lossnets._numerics.arrays import Floats
from lossnets._presenting.results import Frame, Result, effort
from lossnets._presenting.tables import Table, number

_SHOWN = 8  # rows and columns in the printed table


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation(Result):
    """Who is in service, by the state they entered in. The arrays are read-only.

    Attributes
    ----------
    method
        The method that was used, never ``"auto"``.
    expected
        Ω: with j servers busy, ``expected[i, j - 1]`` of their customers entered, on average,
        when i were busy. The column of a state that cannot occur, or that a simulation never
        reached, is NaN.
    occupancy
        The share of time with 0, 1, ..., n servers busy. It is exact under every method.
    expected_ci
        For a simulation, 95% intervals: ``expected_ci[i, j - 1]`` holds the low and the high end.
    converged, distances, iteration_bound
        For the contraction: whether it met its tolerance, the largest change of an entry in each
        iteration, and the paper's bound on their number (Theorem 2).
    visits
        The simulated customers, warm-ups included.
    """

    method: str
    expected: Floats
    occupancy: Floats
    expected_ci: Floats | None = None
    converged: bool = True
    distances: tuple[float, ...] = ()
    iteration_bound: float | None = None
    visits: int = 0
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for array in (self.expected, self.occupancy, self.expected_ci):
            if array is not None:
                array.flags.writeable = False

    def to_frame(self) -> Frame:
        """Ω, with a row for each entry state and a column for each number of busy servers."""
        import pandas as pd

        n = len(self.expected)
        busy = pd.RangeIndex(1, n + 1, name="busy")
        return pd.DataFrame(self.expected, pd.RangeIndex(n, name="entered"), busy, copy=True)

    def _headline(self) -> str:
        spent = effort(self.visits, "customers") or effort(len(self.distances), "iterations")
        return f"Method: {self.method}{spent}."

    def _cell(self, i: int, column: int) -> str:
        if np.isnan(value := self.expected[i, column]):
            return number(None)
        return number(
            value, None if self.expected_ci is None else tuple(self.expected_ci[i, column])
        )

    def _body(self) -> list[str | Table]:
        n = len(self.expected)
        shown = range(min(n, _SHOWN))
        return [
            "Expected customers in service, by the number of busy servers that they found:",
            Table(
                ["found", *(f"{column + 1} busy now" for column in shown)],
                [[f"{i}", *(self._cell(i, column) for column in shown)] for i in shown],
            ),
            *[f"The first {_SHOWN} of {n:,} rows and columns are shown."] * (n > _SHOWN),
        ]
