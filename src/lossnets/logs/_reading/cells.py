"""What a cell or a column's name says: the kind of its value, its role, its unit."""

import math
import re
import unicodedata
from functools import lru_cache

from lossnets._validation.units import SECONDS, UNITS
from lossnets.logs._reading.amounts import BARE, amount, cleaned
from lossnets.logs._reading.dates import NO_DAY, NO_REAL_DAYS, readings
from lossnets.logs._reading.times import clock_in

WHEN = ("moment", "date", "clock")
_COMPACT = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?"
_MIDNIGHT = re.compile(r"00?([:.]?00)+(\.0+)?(?![\d:.])|12(:00)+\s*[Aa]")
_ROLES = {  # the first that fits a word of a column's name
    "other": r"wait|queue|ring$|delay|idle|updated|modified|birth|dob$"
    r"|estimat|expect|plann|schedul|due$",
    "end": r"end(ed|s|e)?$|end(time|date)|stop|finish|depart|disch|disconn|unplug|dropoff|drop$"
    r"|exit|return|close|leave|left$|releas|hangup|checkout|log(out|off)|out(time)?$|off$|to$"
    r"|until$|fin$|complet",
    "start": r"start|begin|arriv|admi[st]|connect(?!or)|plug|pickup|pick$|ent(ry|er)|open"
    r"|checkin|log[io]n|in(time)?$|from$|debut",
    "duration": r".*duration|dur$|stay|length|los$|hold|elapsed|talk|handle|service$|dauer|duree"
    r"|(milli)?seconds|secs?$|minutes|mins$|hours|hrs$|days$|nights$",
}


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
    if clock and rest.strip(" T") in ("", *NO_REAL_DAYS):
        return "clock"
    return "text" if math.isnan(value) else "duration"


def folded(name: str) -> str:
    """Names and labels match in any letter case, and with stray spaces."""
    return unicodedata.normalize("NFKC", cleaned(name)).casefold()


def words_of(name: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def role_of(name: str) -> str | None:
    words = words_of(name)
    return next(
        (r for r, pattern in _ROLES.items() if any(re.match(pattern, w) for w in words)), None
    )


def unit_in(name: str) -> str | None:
    """The unit of time that a column's name gives, as in ``Stay (min)`` and ``duration_s``."""
    if clock := re.search(r"\b(h+:mm|m+:ss)\b", name.lower()):
        return "hour" if clock[1][0] == "h" else "minute"
    if re.search(r"\d\s*/\s*\d|10+\s?m?s", name):  # tenths and the like
        return None
    words = ["day" if word == "nights" else word for word in words_of(name)]
    units = {UNITS[word] for word in words if word in UNITS}
    units = units or {unit for unit in SECONDS if name.lower().endswith(f"{unit}s")} - {"second"}
    return units.pop() if len(units) == 1 else None
