"""Find a table's header, and which of its columns say when a stay starts and how long it lasts."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from lossnets._validation.errors import InputError, unknown
from lossnets._validation.units import SECONDS, UNITS
from lossnets.logs._reading.amounts import BARE, amount, cleaned, is_blank
from lossnets.logs._reading.dates import NO_DAY, readings
from lossnets.logs._reading.times import clock_in

SAMPLE_ROWS = 200  # from which all that is here is told

_WHEN = ("moment", "date", "clock")
_COMPACT = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?"
_MIDNIGHT = re.compile(r"00?([:.]?00)+(\.0+)?(?![\d:.])|12(:00)+\s*[Aa]")
_ROLES = {  # the first that fits a word of a column's name
    "other": r"wait|queue|ring$|delay|idle|updated|modified|birth|dob$",
    "end": r"end(ed|s|e|time|date)?$|stop|finish|depart|discharg|disch|disconn|unplug|dropoff|drop$"
    r"|exit|return|close|leave|left$|releas|hangup|checkout|log(out|off)|out(time)?$|off$|to$|until$|fin$",
    "start": r"start|begin|arriv|admi[st]|connect|plug|pickup|pick$|ent(ry|er)|open|checkin"
    r"|log[io]n|in(time)?$|from$|debut",
    "duration": r".*duration|dur$|stay|length|los$|hold|elapsed|talk|handle|service$|dauer|duree"
    r"|(milli)?seconds|secs?$|minutes|mins$|hours|hrs$|days$|nights$",
}
_PLAIN_WORDS = {"time", "date", "at", "ts", "timestamp", "datetime", "epoch", "unix", "utc", *UNITS}


@lru_cache(maxsize=1 << 14)
def kind_of(cell: str) -> str:
    """A moment, date, clock, number, duration, or text. A date may have a clock at midnight."""
    cell = cleaned(cell)
    if len(cell) > 64 or not re.search(r"\d", cell):
        return "text"
    value, form = min((amount(cell, point) for point in ".,"), key=lambda a: math.isnan(a[0]))
    if form == BARE and not math.isnan(value) and not re.fullmatch(_COMPACT, cell):
        return "number"
    clock = clock_in(re.sub("[0-9]", "0", cell))
    rest = f"{cell[: clock.start()]} {cell[clock.end() :]}" if clock else cell
    if max(readings(rest)) != NO_DAY:
        return "moment" if clock and not _MIDNIGHT.match(cell, clock.start()) else "date"
    if clock and not rest.strip():
        return "clock"
    return "text" if math.isnan(value) else "duration"


def folded(name: str) -> str:
    """Names and labels match in any letter case, and with stray spaces."""
    return unicodedata.normalize("NFKC", cleaned(name)).casefold()


def _words(name: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def _role(name: str) -> str | None:
    words = _words(name)
    return next(
        (r for r, pattern in _ROLES.items() if any(re.match(pattern, w) for w in words)), None
    )


def unit_in(name: str) -> str | None:
    """The unit of time that a column's name gives, as in ``Stay (min)`` and ``duration_s``."""
    if clock := re.search(r"\b(h+:mm|m+:ss)\b", name.lower()):
        return "hour" if clock[1][0] == "h" else "minute"
    words = ["day" if word == "nights" else word for word in _words(name)]
    units = {UNITS[word] for word in words if word in UNITS}
    units = units or {unit for unit in SECONDS if name.lower().endswith(f"{unit}s")} - {"second"}
    return units.pop() if len(units) == 1 else None


def _column_kind(cells: Sequence[str]) -> str:
    kinds = Counter(kind_of(cell) for cell in cells if not is_blank(cell))
    if kinds["moment"] > kinds["date"] / 20:
        kinds["moment"] += kinds.pop("date", 0)
    return kinds.most_common(1)[0][0] if kinds.total() else "text"


def header_in(rows: list[list[str]], named: Sequence[str]) -> int | None:
    """The row of names: above the values, and the likeliest of any titles and notes there."""
    counts = [sum(kind_of(cell) != "text" for cell in row) for row in rows]
    usual = Counter(count for count in counts if count).most_common(1)
    if not usual:
        return next((i for i, row in enumerate(rows) if any(row)), None)
    like_data = [count >= min(usual[0][0], 2) for count in counts]
    wanted, scores = set(map(folded, named)), {}
    for i, row in enumerate(rows):
        if all(like_data[i : i + 5]):
            break
        cells = [cell for cell in row if cell.strip()]
        if (
            len(cells) > 1
            and not any(kind_of(cell) in _WHEN for cell in cells)
            and not like_data[i]
        ):
            roles = {_role(cell) for cell in cells} - {None}
            scores[i] = len(wanted & set(map(folded, cells))), len(cells) + len(roles), i
    return max(scores, key=scores.__getitem__, default=None)


class Choice(NamedTuple):
    """The columns of the start, and of the end or else the duration. Two are a date and a time."""

    start: list[int]
    end: list[int]
    duration: int | None


class Columns:
    """A table's names, and the kind of each column's first cells."""

    def __init__(self, names: Sequence[str], sample: list[list[str]]) -> None:
        self.names = [cleaned(name).lstrip("# ") or str(i) for i, name in enumerate(names, 1)]
        kinds = [
            _column_kind([row[i] for row in sample if i < len(row)]) for i in range(len(names))
        ]
        self.numeric = [kind == "number" for kind in kinds]
        self.kinds = [
            "date" if kind == "number" and _words(name)[-1:] == ["date"] else kind
            for kind, name in zip(kinds, self.names, strict=True)
        ]
        self._roles = [_role(name) for name in self.names]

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

    def choose(
        self, start: list[str], end: list[str], duration: str | None
    ) -> tuple[Choice, list[str]]:
        """The columns that were named, with any that are safe to guess, and those guesses."""
        starts, ends = (
            [self.find(n, flag) for n in names]
            for names, flag in [(start, "--start"), (end, "--end")]
        )
        stay = None if duration is None else self.find(duration, "--duration")
        free = [i for i in range(len(self.names)) if i not in [*starts, *ends, stay]]
        unnamed = [i for i in free if self._roles[i] is None and self.kinds[i] in _WHEN]
        lengths = [
            i
            for i in free
            if self._roles[i] == "duration" and self.kinds[i] in ("number", "clock", "duration")
        ]
        wants_end = not ends and stay is None
        if wants_end:
            ends = self._one_time(self._named(free, "end"))
        if not starts:
            own = self._named(free, "start")
            dates = [i for i in unnamed if self.kinds[i] == "date"]
            only_clocks = all(self.kinds[i] == "clock" for i in own)
            starts = self._one_time(
                own + dates * only_clocks if own else unnamed + self._named(free, None)
            )
        if wants_end and not ends and not self._named(free, "end") and len(lengths) == 1:
            stay = lengths[0]
        if (
            not (starts or ends or lengths)
            and stay is None
            and [self.kinds[i] for i in unnamed] == ["moment"] * 2
        ):
            starts, ends = unnamed[:1], unnamed[1:]  # the wrong order would soon show
        if not starts or not (ends or stay is not None):
            flags = "--start COLUMN" if not starts else "--end COLUMN or --duration COLUMN"
            shown = ", ".join(map(repr, self.names[:30]))
            raise InputError(
                f"cannot tell which column to use; give {flags}. The columns are {shown}"
            )
        guesses = [f"the start is {self.listed(starts)}"] * (not start)
        if wants_end:
            guesses.append(
                f"the end is {self.listed(ends)}"
                if stay is None
                else f"the duration is {self.listed([stay])}"
            )
        if starts == ends or stay in starts:
            raise InputError(f"the start and the stay's end cannot both be {self.listed(starts)}")
        return Choice(starts, ends, stay), guesses

    def _named(self, free: list[int], role: str | None) -> list[int]:
        """The times with this role. A number is one only if its name says nothing else."""

        def plain(i: int) -> bool:
            words = _words(self.names[i])
            others = [word for word in words if word not in _PLAIN_WORDS]
            if role is None:
                return not others and bool({"time", "timestamp", "ts"} & set(words))
            return len(others) == 1 and not re.search("station|id$|soc$", others[0])

        own = [i for i in free if self._roles[i] == role]
        times = [i for i in own if self.kinds[i] in _WHEN and role]
        return times or [i for i in own if self.kinds[i] == "number" and plain(i)]

    def _one_time(self, columns: list[int]) -> list[int]:
        """The column that gives a time, or the date and the clock, if there is only one way."""
        moments, dates, clocks = ([i for i in columns if self.kinds[i] == kind] for kind in _WHEN)
        if moments:
            return moments if len(moments) == 1 else []
        if dates or clocks:
            return dates + clocks if max(len(dates), len(clocks)) == 1 else []
        return columns if len(columns) == 1 else []
