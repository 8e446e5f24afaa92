"""Whether fresh results are the recorded ones.

A task repeats itself on any CPU, but for its last digits. Now and then those tip a solver's answer
or a search's choice, and from there the task takes another path: it *diverges*.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import scipy

from lossnets_book.record.files import Result

_CLOSE = {"rel_tol": 1.5e-4, "abs_tol": 1e-8}  # one unit in the last of five digits
_FALSE_ALARM = 1e-4
_EXAMPLES = 3  # of the values that differ, in a message


class Divergence(NamedTuple):
    """The result whose mean must stay within sampling error, and the share that may diverge.

    About one Bayesian search in six does between two kinds of CPU, and other methods seldom do.
    """

    figure: str = "estimate"
    share: float = 0.75


def same(fresh: Any, recorded: Any) -> bool:
    """Whether a fresh result is the recorded one."""
    return not any(_differences(fresh, recorded, ""))


def _differences(fresh: Any, recorded: Any, place: str) -> Iterator[str]:
    """Describe each value that differs, and where it is.

    Whole numbers must be equal, and others agree to their last digit. Times may differ.
    """
    if isinstance(recorded, dict):
        for name in recorded:
            if not name.endswith("seconds"):
                yield from _differences(fresh.get(name), recorded[name], f"{place}.{name}")
    elif isinstance(recorded, list) and isinstance(fresh, list):
        for n, (new, old) in enumerate(zip(fresh, recorded, strict=False)):
            yield from _differences(new, old, f"{place}[{n}]")
        if len(fresh) != len(recorded):
            yield f"{place[1:]} with {len(fresh)} values for the recorded {len(recorded)}"
    else:
        are_floats = isinstance(recorded, float) and isinstance(fresh, float)
        if not (math.isclose(fresh, recorded, **_CLOSE) if are_floats else fresh == recorded):
            yield f"{place[1:]} = {fresh!s:.60} for the recorded {recorded!s:.60}"


def objection(pairs: Sequence[tuple[Result, Result]], divergence: Divergence | None) -> str | None:
    """Why these fresh and recorded results of one method cannot be of the same code, if so."""
    others = [pair for pair in pairs if not same(*pair)]
    if not others:
        return None
    if divergence is None or len(others) > divergence.share * len(pairs):
        examples = ", and ".join(islice(_differences(*others[0], ""), _EXAMPLES))
        return f"{len(others)} of {len(pairs)} tasks gave other results, such as {examples}"
    figure = divergence.figure
    shifts = np.array(
        [np.mean(new.get(figure, 0)) - np.mean(old.get(figure, 0)) for new, old in others]
    )
    if len(shifts) > 1:
        error = shifts.std(ddof=1) / math.sqrt(len(shifts))
        if abs(shifts.mean()) > -scipy.special.stdtrit(len(shifts) - 1, _FALSE_ALARM) * error:
            return (
                f"{len(others)} of {len(pairs)} tasks took another path, and their {figure} moved "
                f"by {shifts.mean():.3g} on average, with a standard error of {error:.2g}"
            )
    return None
