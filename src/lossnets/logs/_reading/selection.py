"""Which rows the user asks for: by a column's value, and by when they start."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lossnets._numerics.arrays import Truths
from lossnets._validation.errors import InputError, placed, unknown
from lossnets.logs._log import SECOND
from lossnets.logs._reading import dates
from lossnets.logs._reading.amounts import cleaned
from lossnets.logs._reading.cells import folded
from lossnets.logs._reading.stays import Stays
from lossnets.logs._reading.times import NO_OFFSET, NO_TIME, TextTimes

MAX_GROUPS = 1000


def _label(cell: object) -> str:
    """As it is shown. A whole number is one label however a spreadsheet wrote it."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", cleaned(str(cell)))


def _printable(label: str) -> str:
    """Fit to be a route's name. Some scripts and emoji are spelt with joiners."""
    return "".join(c for c in label if c.isprintable() or c in "\u200c\u200d")


class Labels:
    """One column's different values, and a code for each row."""

    def __init__(self, name: str) -> None:
        self.name, self.labels = name, list[str]()
        self._codes: dict[str, int] = {}
        self._parts: list[Any] = []

    def add(self, cells: Any) -> None:
        """Take the next rows."""
        kinds, distinct = pd.factorize(
            cells if isinstance(cells, pd.Series) else np.array(cells, object)
        )
        codes = []
        for label in [*map(_label, distinct), *[""] * bool((kinds < 0).any())]:
            codes.append(self._codes.setdefault(folded(label), len(self.labels)))
            self.labels += [label] * (codes[-1] == len(self.labels))
        if len(self.labels) > 1000 * MAX_GROUPS:
            raise InputError(
                f"column {self.name!r} has over a million values, so it holds no groups"
            )
        self._parts.append(np.array(codes, np.int32)[kinds])

    def codes(self) -> Any:
        """Every row's."""
        return np.concatenate(self._parts)

    def warnings(self) -> list[str]:
        """Values that look like one value, mistyped."""
        firsts: dict[str, str] = {}
        for label in self.labels[: 10 * MAX_GROUPS]:
            key = re.sub(r"(?<!\d)[\W_]|[\W_](?!\d)", "", folded(label))
            if (first := firsts.setdefault(key, label)) != label and not key[:1].isdigit() and key:
                return [f"column {self.name!r} has both {first!r} and {label!r}, which count apart"]
        return []

    def among(self, values: Sequence[str]) -> Truths:
        """Whether each row has one of these values, each of which must occur."""
        for value in values:
            if folded(_label(value)) not in self._codes:
                raise InputError(
                    f"--where {self.name}: {unknown('value', value, self.labels[:MAX_GROUPS])}"
                )
        return np.isin(self.codes(), [self._codes[folded(_label(value))] for value in values])

    def groups(self, rows: Any) -> tuple[Any, tuple[str, ...]]:
        """The group of each of these rows, and the groups' names, in order."""
        codes = self.codes()[rows]
        present = np.flatnonzero(np.bincount(codes)).tolist()
        if len(present) > MAX_GROUPS:
            raise InputError(
                f"--by {self.name}: {len(present):,} groups are over the limit of {MAX_GROUPS:,}"
            )
        names = {code: _printable(self.labels[code]) or "(blank)" for code in present}
        present.sort(key=lambda code: re.sub(r"\d+", lambda n: n[0].zfill(20), folded(names[code])))
        numbers = np.zeros(len(self.labels), np.int32)
        numbers[present] = np.arange(len(present))
        return numbers[codes], tuple(names[code] for code in present)


def before(name: str, limit: object, stays: Stays, order: int | None) -> Truths:
    """Whether each stay starts before a time: by the local clock, unless that has an offset."""
    texts: dict[str, int] = {}
    reader = TextTimes(texts)
    reader.add([str(limit)])
    with placed(name):
        wall, offset, undated, _ = (
            a[0] for a in reader.whole(dates.days_of(list(texts), order)[0])
        )
    if wall == NO_TIME or undated:
        raise InputError(f"must be a date, such as 2024-07-01, not {limit!r:.60}", (name,))
    if offset == NO_OFFSET:
        return np.asarray(stays.wall < wall)
    return np.asarray(stays.start < wall - int(offset) * 60 * SECOND)
