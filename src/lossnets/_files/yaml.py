"""YAML as lists, dictionaries and text, in one pass over the parser's events.

Scalars stay text until the model says what they are, so that ``no`` and ``1`` can be names and
``8e-1`` is a number.
"""

import re
from itertools import pairwise
from typing import Any

import yaml

from lossnets._validation.errors import Place

MAX_DEPTH = 30
MAX_VALUES = 2_000_000  # with every alias written out

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_ENDS = (yaml.MappingEndEvent, yaml.SequenceEndEvent)


class YAMLError(Exception):
    """The arguments are a line, or None, and what is wrong there."""


def load(text: str) -> Any:
    """The data of the text's one document."""
    try:
        return _Reader(text).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        cause = ", ".join(filter(None, [error.context, error.problem]))
        if line and re.match(r" *\t", "".join(text.split("\n")[line - 1 : line])):
            cause = "indent with spaces, and not with tabs"
        raise YAMLError(line, f"not valid YAML: {cause}") from None
    except yaml.YAMLError as error:
        raise YAMLError(None, f"not valid YAML: {str(error).splitlines()[0]}") from None


def line_of(text: str, place: Place) -> int | None:
    """The line of a place in text that `load` has accepted."""
    try:
        node = yaml.compose(text, _LOADER) if place else None
    except yaml.YAMLError:  # the composer is stricter about anchors
        return None
    if node is None:
        return None
    line = node.start_mark.line
    for part in place:
        if isinstance(node, yaml.SequenceNode) and isinstance(part, int):
            node = node.value[part]
            line = node.start_mark.line
        elif isinstance(node, yaml.MappingNode):
            keys = {key.value.strip().lower(): (key, value) for key, value in node.value}
            if str(part).lower() not in keys:
                break
            key, node = keys[str(part).lower()]
            line = key.start_mark.line
    return line + 1


def _error(event: Any, cause: str) -> YAMLError:
    return YAMLError(event.start_mark.line + 1, cause)


class _Reader:
    def __init__(self, text: str) -> None:
        self._next = _LOADER(text).get_event
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # the value, its size and its height
        self._values = self._deepest = 0
        self._has_tight_commas = bool(re.search(r"\d,\d", text))

    def document(self) -> Any:
        self._next()
        if isinstance(self._next(), yaml.StreamEndEvent):
            return None
        data = self._value(self._next(), 0)
        self._next()
        if not isinstance(event := self._next(), yaml.StreamEndEvent):
            raise _error(event, "a second document begins; a file holds one model")
        return data

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise _error(event, f"nested past the limit of {MAX_DEPTH} levels")
        if self._values > MAX_VALUES:
            raise _error(event, f"expands past the limit of {MAX_VALUES:,} values")

    def _value(self, event: Any, depth: int) -> Any:
        value: Any
        if type(event) is yaml.ScalarEvent:
            value = None if not event.style and event.value in _NULLS else event.value
            self._values += 1
            size, height = 1, 0
        elif type(event) is yaml.AliasEvent:
            if (name := str(event.anchor)) not in self._anchors:
                raise _error(event, f"*{name} names no anchor that has ended before it")
            value, size, height = self._anchors[name]
            self._count(event, size, depth + height)
            return value
        else:
            before, deepest, self._deepest = self._values, self._deepest, 0
            value = self._collection(event, depth + 1)
            size, height = self._values - before, self._deepest - depth
            self._deepest = max(self._deepest, deepest)
        if event.anchor:
            self._anchors[event.anchor] = value, size, height
        return value

    def _collection(self, start: Any, depth: int) -> Any:
        self._count(start, 1, depth)
        events, items = [], []
        while type(event := self._next()) not in _ENDS:
            events.append(event)
            items.append(self._value(event, depth))
            if self._values > MAX_VALUES:
                self._count(event, 0, depth)
        if self._has_tight_commas:
            _refuse_decimal_commas(events)
        return items if type(start) is yaml.SequenceStartEvent else _mapping(events, items)


def _mapping(events: list[Any], items: list[Any]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, item in zip(events[::2], items[1::2], strict=True):
        if type(key) is not yaml.ScalarEvent:
            raise _error(key, "a key must be a plain word")
        if key.value in own:
            raise _error(key, f"the key {key.value!r} is given twice")
        if key.value != "<<":
            own[key.value] = item
            continue
        for base in item if isinstance(item, list) else [item]:
            if not isinstance(base, dict):
                raise _error(key, "'<<' merges mappings only")
            merged = base | merged
    return merged | own


def _refuse_decimal_commas(events: list[Any]) -> None:
    """Refuse ``[0, 1,9]`` and ``{rate: 0,8}``. With no spaces at all, ``[0,1,9]`` is fine."""
    neighbours: list[tuple[Any, Any, bool]] = [
        (left, right, right.start_mark.index - left.end_mark.index == 1)
        for left, right in pairwise(events)
        if {type(left), type(right)} == {yaml.ScalarEvent}
    ]
    if all(tight for *_, tight in neighbours):
        return
    for left, right, tight in neighbours:
        written = f"{left.value},{right.value}"
        if tight and not (left.style or right.style) and re.fullmatch(r"-?\d+,\d+", written):
            advice = f"write {left.value}.{right.value}, or put a space after the comma"
            raise _error(left, f"{written} could be one number or two: {advice}")
