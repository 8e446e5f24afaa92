"""The rule that turns our value into a verdict. The book's list of claims states it in words."""

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from statistics import NormalDist
from typing import Any, NamedTuple

from lossnets import InputError
from lossnets_book.common import Interval, unknown
from lossnets_book.statistics import DOUBT, TAIL, Estimate

REPRODUCED, DEPENDS, DIFFERS, UNDECIDED, NOT_TESTABLE = VERDICTS = (
    "reproduced",
    "depends",
    "differs",
    "undecided",
    "not testable",
)
AUTHORS_CODE = "authors' code"  # how the name of such a reading begins

_ORDERS = {
    "above": operator.gt,
    "at-least": operator.ge,
    "below": operator.lt,
    "at-most": operator.le,
}
_NUMBERS = dict.fromkeys(_ORDERS, 1) | {"between": 2, "holds": 0, "table": 0, "not-testable": 0}
_STANDARD_ERRORS = 4  # of our estimate, between reproducing a sample and rejecting it
_GROWTH = [first * 10**power for power in range(5) for first in (2, 5, 10)]

Part = float | Estimate  # exact, or random
Cell = tuple[str, Part]  # as printed, and ours
Value = Part | Sequence[Part] | Sequence[Cell] | bool | None


class Printed(NamedTuple):
    """A number as printed: it stands for anything within half a unit of its last digit."""

    value: float
    slack: float

    @classmethod
    def parse(cls, text: str) -> "Printed":
        try:
            number = Decimal(text.removesuffix("%")).scaleb(-2 if text.endswith("%") else 0)
            return cls(float(number), 0.5 * 10.0 ** int(number.as_tuple().exponent))
        except (InvalidOperation, ValueError):
            raise InputError(f"{text!r} is not a number") from None

    def meets(self, interval: Interval) -> bool:
        slack = self.slack * (1 + 1e-9)
        return interval[0] - slack <= self.value <= interval[1] + slack


class Rule:
    """A ledger's rule, such as ``equals 26 32``, on a claim made from `paper_size` runs."""

    def __init__(self, text: str, paper_size: int | None = None) -> None:
        self.name, *numbers = text.split() or [""]
        self._text, self._paper_size = text, paper_size
        if self.name not in (names := ["equals", *_NUMBERS]):
            raise InputError(unknown("rule", self.name, names))
        self._targets = [Printed.parse(number) for number in numbers]
        if len(numbers) != _NUMBERS.get(self.name, len(numbers) or 1):
            raise InputError(f"the rule {text!r} has the wrong numbers")

    def verdict(self, value: Value) -> str:
        """Whether the claim holds under one reading. Of several parts, all must."""
        if self.name == "not-testable":
            return NOT_TESTABLE
        if value is None:
            return UNDECIDED
        if self.name == "holds":
            if value not in (True, False):
                raise InputError(f"needs True, False or None, not {value!r}")
            return REPRODUCED if value else DIFFERS
        verdicts = self.each(value)
        return next((v for v in (DIFFERS, DEPENDS, UNDECIDED) if v in verdicts), REPRODUCED)

    def each(self, value: Value) -> list[str]:
        """The verdict on each part. The random ones share one allowance for chance."""
        ours = parts(value)
        count = sum(isinstance(part, Estimate) for part in ours)
        if self.name == "table":
            targets = [Printed.parse(cell[0]) for cell in value]  # type: ignore[union-attr,index]
        else:
            targets = self._targets
        if not ours or (self.name == "equals" and len(ours) != len(targets)):
            raise InputError(f"{value!r} does not fit the rule {self._text!r}")
        if self.name in ("equals", "table"):
            return [self._equals(*pair, count) for pair in zip(ours, targets, strict=True)]
        return [self._ordered(part, count) for part in ours]

    def _equals(self, ours: Part, target: Printed, count: int) -> str:
        if math.isnan(_number(ours)):
            return UNDECIDED
        if not isinstance(ours, Estimate):
            return REPRODUCED if target.meets((ours, ours)) else DIFFERS
        likely = self._likely(ours, count)
        if target.meets(likely):
            # Fewer runs than the paper's would find almost anything plausible.
            enough = ours.size >= (self._paper_size or 0) and all(map(math.isfinite, likely))
            return REPRODUCED if enough else UNDECIDED
        return UNDECIDED if target.meets(ours.bounds(DOUBT / count, self._paper_size)) else DIFFERS

    def _likely(self, ours: Estimate, count: int) -> Interval:
        """Where a printed value is reproduced: the 95% interval, for each of `count` parts.

        Between that and the bounds a claim is undecided, so that no seed can turn it about. As
        our runs come to outnumber the paper's that gap narrows, so enough runs always decide.
        """
        tail = TAIL / count
        if self._paper_size and ours.size:
            margin = _STANDARD_ERRORS * math.sqrt(self._paper_size / ours.size)
            tail = min(tail, NormalDist().cdf(NormalDist().inv_cdf(DOUBT / count) + margin))
        return ours.within(tail, self._paper_size)

    def _ordered(self, ours: Part, count: int) -> str:
        def met(ends: Interval) -> list[list[bool]]:
            names = ("at-least", "at-most") if self.name == "between" else (self.name,)
            pairs = zip(names, self._targets, strict=True)
            return [[_ORDERS[name](end, target.value) for end in ends] for name, target in pairs]

        def possible(ends: Interval) -> bool:
            return all(map(any, met(ends)))

        if math.isnan(_number(ours)):
            return UNDECIDED
        if not isinstance(ours, Estimate):
            return REPRODUCED if all(map(all, met((ours, ours)))) else DIFFERS
        if all(map(all, met(ours.interval))):
            return REPRODUCED
        tail, size = DOUBT / count, self._paper_size
        if possible(ours.interval) or possible(ours.bounds(tail)):
            return UNDECIDED
        if size and ours.size >= size and possible(ours.within(tail, size)):
            return DEPENDS  # not so in the long run, but the paper's own runs may have shown it
        return UNDECIDED if size and possible(ours.bounds(tail, size)) else DIFFERS

    def format(self, value: Value) -> str:
        """Our value in the published one's manner, with a digit or two more."""
        if value is None or self.name in ("holds", "not-testable"):
            return ""
        if self.name == "table":
            verdicts = self.each(value)
            words = {REPRODUCED: "matched", DIFFERS: "missed", UNDECIDED: UNDECIDED}
            counts = [f"{verdicts.count(v)} {word}" for v, word in words.items() if v in verdicts]
            return f"of {len(verdicts)} cells, {', '.join(counts)}"
        ours = parts(value)
        targets = self._targets if self.name == "equals" else self._targets[:1] * len(ours)
        count = sum(isinstance(part, Estimate) for part in ours)
        return ", ".join(self._format(*pair, count) for pair in zip(ours, targets, strict=True))

    def _format(self, ours: Part, target: Printed, count: int) -> str:
        if math.isnan(_number(ours)):
            return "–"
        scale, sign = (100, "%") if self._text.endswith("%") else (1, "")
        printed = math.ceil(math.log10(max(round(abs(target.value) / (2 * target.slack), 6), 1)))
        digits = min(max(3, printed), 5) if isinstance(ours, Estimate) else max(3, printed + 2)

        def text(x: float) -> str:
            rounded = float(f"{x * scale:.{digits}g}") + 0.0
            grouping = "" if isinstance(ours, Estimate) else ","  # commas part an interval's ends
            return f"{rounded:{grouping}.{max(digits, 9)}g}{sign}".replace("-", "−")

        if not isinstance(ours, Estimate):
            return text(ours)
        draws = self._paper_size if self.name == "equals" else None
        ends = self._likely(ours, count) if self.name == "equals" else ours.interval
        if not all(map(math.isfinite, ends)):
            return text(ours.value)
        return f"{text(ours.value)} [{f'{draws} runs: ' * bool(draws)}{', '.join(map(text, ends))}]"


def parts(value: Value) -> list[Part]:
    """The numbers and estimates in a value."""
    if value is None:
        return []
    listed = value if isinstance(value, Iterable) else [value]
    return [part[1] if isinstance(part, tuple) else part for part in listed]


def _number(part: Part) -> float:
    return part.value if isinstance(part, Estimate) else float(part)


def overall(readings: Mapping[str, str]) -> str:
    """The verdict on a claim, from that under each of its readings."""
    found = set(readings.values())
    if DEPENDS in found or {REPRODUCED, DIFFERS} <= found:
        return DEPENDS
    as_printed = {v for name, v in readings.items() if not name.startswith(AUTHORS_CODE)}
    if as_printed == {REPRODUCED}:
        return REPRODUCED
    return found.pop() if len(found) == 1 else UNDECIDED


def times_to_decide(rule: Rule, readings: Mapping[str, Value]) -> int:
    """How many times our runs would decide a claim, if our estimates stayed where they are.

    It is 0 if no number within reach would, as when an estimate lies on the claim's very mark.
    """

    def grown(value: Any, times: int) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(grown(part, times) for part in value)
        return value.grown(times) if isinstance(value, Estimate) else value

    for times in _GROWTH:
        verdicts = {name: rule.verdict(grown(value, times)) for name, value in readings.items()}
        if overall(verdicts) != UNDECIDED:
            return times
    return 0
