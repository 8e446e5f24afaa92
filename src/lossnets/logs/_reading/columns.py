"""Which of a table's columns say when a stay starts, and how long it lasts."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from lossnets._validation.errors import InputError, unknown
from lossnets._validation.units import UNITS
from lossnets.logs._reading.amounts import amount, cleaned, is_blank
from lossnets.logs._reading.cells import WHEN, folded, kind_of, role_of, words_of

_PLAIN_WORDS = {"time", "date", "at", "ts", "timestamp", "datetime", "epoch", "unix", "utc", *UNITS}


class Choice(NamedTuple):
    """The columns of two of these. A start or an end may have two: a date and a time."""

    start: list[int]
    end: list[int]
    duration: int | None


def _column_kind(cells: Sequence[str]) -> str:
    kinds = Counter(kind_of(cell) for cell in cells if not is_blank(cell))
    if kinds["moment"] > kinds["date"] / 20:
        kinds["moment"] += kinds.pop("date", 0)
    return kinds.most_common(1)[0][0] if kinds.total() else "text"


class Columns:
    """A table's names, and the kind of each column's first cells."""

    def __init__(self, names: Sequence[str], sample: list[list[str]]) -> None:
        self.names = [cleaned(name).lstrip("# ") or str(i) for i, name in enumerate(names, 1)]
        self.cells = [[row[i] for row in sample if i < len(row)] for i in range(len(names))]
        self.kinds = [_column_kind(cells) for cells in self.cells]
        self.numeric = [kind == "number" for kind in self.kinds]
        self._roles = [role_of(name) for name in self.names]
        for i, name in enumerate(self.names):
            if self.numeric[i] and words_of(name)[-1:] == ["date"]:
                self.kinds[i] = "date"
        if {"date", "moment"} & set(self.kinds):
            self._sort_small_numbers()
        for i in range(1, len(names)):
            if self.kinds[i - 1 : i + 1] == ["date", "clock"]:
                self._roles[i] = self._roles[i] or self._roles[i - 1]

    def _sort_small_numbers(self) -> None:
        """Beside dates, one is a time of day such as 0930, or a label such as a plug's number."""
        pairs = zip(self._roles, self.kinds, strict=True)
        timed = {role for role, kind in pairs if kind in ("moment", "clock")}
        for i, (name, role) in enumerate(zip(self.names, self._roles, strict=True)):
            small = not any(amount(cell, ".")[0] > 2400 for cell in self.cells[i])
            if self.kinds[i] == "number" and small and role != "duration" and self._is_plain(i):
                follows = i and self.kinds[i - 1] in ("date", "clock")
                named = _PLAIN_WORDS.intersection(words_of(name))
                if "date" in self.kinds and role not in timed and (named or follows):
                    self.kinds[i] = "clock"
                else:
                    self._roles[i] = "other"

    def find(self, name: str, flag: str) -> int:
        """The column of this name, or of this number from 1."""
        found = [i for i, own in enumerate(self.names) if own == name]
        found = found or [
            i for i, own in enumerate(self.names) if folded(own) == folded(name).lstrip("# ")
        ]
        if len(found) > 1:
            numbers = " or ".join(str(i + 1) for i in found)
            raise InputError(f"{flag}: several columns are called {name!r}; give {numbers} instead")
        if not found and name.isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        if not found:
            raise InputError(f"{flag}: {unknown('column', name, self.names)}")
        return found[0]

    def listed(self, columns: Sequence[int]) -> str:
        """Their names, for a message."""
        return " and ".join(repr(self.names[i]) for i in columns)

    def choose(self, start: list[str], end: list[str], duration: str | None) -> Choice:
        """The columns that were named, with any others that are safe to guess."""
        starts = [self.find(name, "--start") for name in start]
        ends = [self.find(name, "--end") for name in end]
        stay = None if duration is None else self.find(duration, "--duration")
        free = [i for i in range(len(self.names)) if i not in [*starts, *ends, stay]]
        if not ends and stay is None:
            ends = self._one_time(self._named(free, "end"))
        starts = starts or self._start(free)
        if stay is None and not (starts and (ends or self._named(free, "end"))):
            stay = self.lone_duration(free)
        moments = [i for i in free if self.kinds[i] == "moment" and self._roles[i] != "other"]
        if (
            not (starts or end or duration)
            and len(moments) == 2
            and not (ends and stay is not None)
        ):
            starts, ends, stay = moments[:1], moments[1:], None  # the wrong order would soon show
        may_start = self._named(free, "start") or (not duration and self._named(free, None))
        if not starts and ends and stay is not None and not may_start:
            return Choice([], ends, stay)
        if not starts or not (ends or stay is not None):
            flags = "--start COLUMN" if not starts else "--end COLUMN or --duration COLUMN"
            shown = ", ".join(map(repr, self.names[:30]))
            raise InputError(
                f"cannot tell which column to use; give {flags}. The columns are {shown}"
            )
        if ends and stay is not None:
            raise InputError("give an end or a duration, and not both")
        if starts == ends or stay in starts:
            raise InputError(f"the start and the stay's end cannot both be {self.listed(starts)}")
        return Choice(starts, ends, stay)

    def lone_duration(self, among: Sequence[int]) -> int | None:
        """The column that looks like a duration, if only one does."""
        kinds = ("number", "clock", "duration")
        found = [i for i in among if self._roles[i] == "duration" and self.kinds[i] in kinds]
        return found[0] if len(found) == 1 else None

    def _start(self, free: list[int]) -> list[int]:
        unnamed, own = self._named(free, None), self._named(free, "start")
        if own and all(self.kinds[i] == "clock" for i in own):
            own += [i for i in unnamed if self.kinds[i] == "date"]
        return self._one_time(own or unnamed)

    def _named(self, free: list[int], role: str | None) -> list[int]:
        """The times with this role, or failing those, the numbers that may be times."""
        own = [i for i in free if self._roles[i] == role]
        times = [i for i in own if self.kinds[i] in WHEN]
        return times or [i for i in own if self.numeric[i] and self._is_plain(i)]

    def _is_plain(self, column: int) -> bool:
        """Whether its name could be a time's: "start_ts" could, and "start_station_id" not."""
        words = words_of(self.names[column])
        others = [word for word in words if word not in _PLAIN_WORDS]
        if self._roles[column] is None:
            return not others and bool({"time", "timestamp", "ts"} & set(words))
        return len(others) == 1 and not re.search("station|id$|soc$", others[0])

    def _one_time(self, columns: list[int]) -> list[int]:
        """The column that gives a time, or the date and the clock, if there is only one way."""
        moments, dates, clocks = ([i for i in columns if self.kinds[i] == kind] for kind in WHEN)
        if moments:
            return moments if len(moments) == 1 else []
        if dates or clocks:
            return dates + clocks if max(len(dates), len(clocks)) == 1 else []
        return columns if len(columns) == 1 else []
