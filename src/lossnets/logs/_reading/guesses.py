"""What was guessed of the columns, and the signs that a guess was wrong."""

from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np

from lossnets._validation.errors import InputError
from lossnets.logs._log import SECOND
from lossnets.logs._reading import dates
from lossnets.logs._reading.cells import folded
from lossnets.logs._reading.columns import Choice, Columns
from lossnets.logs._reading.options import Options
from lossnets.logs._reading.stays import StayReader, Stays
from lossnets.logs._reading.times import NO_TIME

_ROUNDING = 120 * SECOND  # by which an end and a duration may differ, besides a tenth


def guesses(columns: Columns, choice: Choice, options: Options) -> Iterator[str]:
    """The columns that the user did not name."""
    duration = [] if choice.duration is None else [choice.duration]
    for what, chosen in [("start", choice.start), ("end", choice.end), ("duration", duration)]:
        if chosen and not getattr(options, what):
            yield f"the {what} is {columns.listed(chosen)}"


def half_days(columns: Columns) -> Iterator[str]:
    """A warning of a column that holds what belongs in a time."""
    for name, cells in zip(columns.names, columns.cells, strict=True):
        if {*map(folded, cells)} - {""} in ({"am"}, {"pm"}, {"am", "pm"}):
            yield f"column {name!r} says AM or PM, and is not read; join it to its time"


def disagreement(
    columns: Columns, other: Choice, options: Options, order: int | None, cells: Any, stays: Stays
) -> Iterator[str]:
    """A warning if, in the first rows, a duration does not fit the end that was guessed."""
    options = copy(options)
    options.day_first = None if order is None else order == dates.DAY_FIRST
    reader = StayReader(columns, other, options, True)
    try:
        reader.add(cells)
        second = reader.whole()
    except InputError:
        return
    start, end = stays.start[: len(second.end)], stays.end[: len(second.end)]
    rows = (start != NO_TIME) & (end != NO_TIME) & (second.end != NO_TIME)
    apart = np.abs(second.end - end)[rows] > _ROUNDING + (end - start)[rows] / 10
    if not reader.warnings and other.duration is not None and apart.sum() > len(apart) / 20:
        yield (
            f"{columns.listed([other.duration])} disagrees with the end in {apart.mean():.0%} of "
            "the first rows. The end is used; if that is wrong, give --duration"
        )
