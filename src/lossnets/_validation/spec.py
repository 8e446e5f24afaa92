"""The base of every part of a model: frozen, validated, and plain about what is wrong."""

import gc
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from inspect import Parameter, Signature
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic.fields import FieldInfo
from pydantic_core import core_schema

from lossnets._validation import units
from lossnets._validation.errors import InputError, Place, placed, unknown

_BEYOND_US = "There are no waiting rooms, pre-emption or staff shifts here; Ciw simulates those"
# Wide and no-break spaces, and the joiners that some scripts and emoji are spelt with.
_HARMLESS = "[\u00a0\u2000-\u200a\u200c\u200d\u202f\u3000]"


def _not_a_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {value}")
    return value


def _as_number(value: object) -> object:
    """Text such as ``1e3`` is a whole number too."""
    if isinstance(value, str):
        with suppress(ValueError):
            return float(value)
    return _not_a_truth_value(value)


def _printable(name: str) -> str:
    """The name with its accents composed, so that it matches however a system stored them."""
    if not (name.isprintable() or re.sub(_HARMLESS, "", name).isprintable()):
        raise ValueError(f"{name!r} holds a control character")
    return unicodedata.normalize("NFC", name)


def folded(value: object) -> object:
    """Keywords match in any letter case and with stray spaces."""
    return value.strip().lower() if isinstance(value, str) else value


class _Spelling(NamedTuple):
    """Lets a number be written as text of this `pattern`, which `read` turns into the number."""

    pattern: str
    read: Callable[[object], object]

    def _validate(self, value: object, check: Callable[[object], float]) -> object:
        number = self.read(value)
        checked = check(value if number is None else number)
        return number if isinstance(number, units.Measure) else checked

    def __get_pydantic_core_schema__(self, source: Any, schema_of: Any) -> Any:
        as_written = core_schema.plain_serializer_function_ser_schema(
            lambda number: getattr(number, "text", number)
        )
        return core_schema.no_info_wrap_validator_function(
            self._validate, schema_of(source), serialization=as_written
        )

    def __get_pydantic_json_schema__(self, schema: Any, json_of: Any) -> Any:
        return {"anyOf": [json_of(schema), {"type": "string", "pattern": self.pattern}]}


OR_TIME = _Spelling(units.TIME, lambda value: units.Measure.read(value, rate=False))
OR_RATE = _Spelling(units.RATE, lambda value: units.Measure.read(value, rate=True))
OR_PERCENTAGE = _Spelling(units.PERCENTAGE, units.percentage)

# The range leaves room for squares and quotients of any two inputs.
Number = Annotated[float, Field(ge=-1e50, le=1e50), BeforeValidator(_not_a_truth_value)]
NonNegative = Annotated[float, Field(ge=0, le=1e50), BeforeValidator(_not_a_truth_value)]
Positive = Annotated[float, Field(gt=1e-50, le=1e50), BeforeValidator(_not_a_truth_value)]
Fraction = Annotated[
    float, Field(gt=1e-50, le=1), BeforeValidator(_not_a_truth_value), OR_PERCENTAGE
]
Target = Annotated[NonNegative, Field(le=1), OR_PERCENTAGE]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_as_number)]
Name = Annotated[str, Field(min_length=1), AfterValidator(_printable)]

_CAUSES = {
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "finite_number": "must be a finite number",
    "string_type": "must be a name",
    "string_too_short": "must be a name",
    "tuple_type": "must be a list",
    "too_short": "must have at least {min_length} in its list",
    "too_long": "must have at most {max_length:,} in its list",
    "dict_type": "must be a mapping of keys to values",
    "model_type": "must be a mapping of keys to values",
    "literal_error": "must be {expected}",
    "greater_than": "must be greater than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than_equal": "must be at most {le:g}",
}


def _explain(error: Mapping[str, Any]) -> InputError:
    """Turn one of pydantic's findings into a place and a cause."""
    place: Place = tuple(part for part in error["loc"] if part != "[key]")
    context, given = error.get("ctx", {}), error["input"]
    inner = context.get("error")
    if isinstance(inner, InputError):
        return InputError(inner.cause, place + inner.place)
    if inner is not None:
        return InputError(str(inner), place)
    if error["type"] == "missing":
        return InputError(f"the key {place[-1]!r} is missing", place[:-1])
    cause = _CAUSES[error["type"]].format(**context) if error["type"] in _CAUSES else error["msg"]
    if error["type"] == "greater_than" and float(given) <= 0:
        cause = "must be greater than 0"
    shown = given if error["type"].startswith(("greater", "less", "finite")) else f"{given!r:.60}"
    return InputError(f"{cause}, not {shown}", place)


def normalised_keys(data: Mapping[Any, Any]) -> dict[str, Any]:
    """Fold the keys of one part of a model, refusing two that fold to the same."""
    result: dict[str, Any] = {}
    for key, value in data.items():
        name = str(folded(key))
        if name in result:
            raise InputError(f"the key {name!r} is given twice", (name,))
        result[name] = value
    return result


def _default(field: FieldInfo) -> object:
    return Parameter.empty if field.is_required() else field.get_default(call_default_factory=True)


class Spec(BaseModel):
    """A frozen part of a model. Wrong arguments raise :class:`InputError`."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        defer_build=True,
    )
    _EITHER: ClassVar[tuple[tuple[str, str], ...]] = ()  # pairs of keys, of which one must be given
    _RISING: ClassVar[tuple[tuple[str, str], ...]] = ()  # and pairs that are a low and a high end
    _ADVICE: ClassVar[dict[str, str]] = {  # on an unknown key that matches the pattern
        "priorit": "To keep servers for some customers, give the others' steps a 'reserve'",
        "queue|wait|patience|pre.?empt|shift|schedule": _BEYOND_US,
    }

    @model_validator(mode="after")
    def _pairs_agree(self) -> Self:
        for first, second in self._RISING:
            low, high = getattr(self, first) or 0, getattr(self, second)
            if high is not None and high < low and not self._awaits_unit:
                raise InputError(f"{high:.10g} is below {first}, {low:.10g}", (second,))
        for first, second in self._EITHER:
            if (getattr(self, first) is None) == (getattr(self, second) is None):
                raise InputError(f"give exactly one of {first!r} and {second!r}")
        return self

    @classmethod
    def __pydantic_init_subclass__(cls, **settings: Any) -> None:
        """Show the keys in help and in the reference, though the validator is not yet built."""
        keys = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=_default(field))
            for name, field in cls.model_fields.items()
            if field.repr
        ]
        cls.__signature__ = Signature(keys)

    def __init__(self, /, **data: Any) -> None:
        data = normalised_keys(data)
        fields = type(self).model_fields
        for key in (key for key in data if key not in fields):
            for pattern, advice in self._ADVICE.items():
                if re.search(pattern, key):
                    raise InputError(f"unknown key {key!r}. {advice}", (key,))
            raise InputError(unknown("key", key, fields), (key,))
        try:
            super().__init__(**data)
        except ValidationError as error:
            raise _explain(error.errors()[0]) from None

    def __repr_args__(self) -> Iterable[tuple[str | None, Any]]:
        return [(key, value) for key, value in super().__repr_args__() if value is not None]

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(state)
        for name, field in type(self).model_fields.items():  # an older release had fewer keys
            vars(self).setdefault(name, _default(field))

    @property
    def _awaits_unit(self) -> bool:
        """Whether a number here has a unit. Only a network's `time_unit` lets them be compared."""
        return _has_units(tuple(vars(self).values()))


def _has_units(value: object) -> bool:
    if isinstance(value, Spec | dict):
        value = tuple((value if isinstance(value, dict) else vars(value)).values())
    if isinstance(value, tuple):
        return any(_has_units(item) for item in value if not isinstance(item, str | None))
    return isinstance(value, units.Measure)


def in_unit(value: Any, unit: str | None) -> Any:
    """A part of a model, checked again, with each time and rate as a bare number in this unit."""

    def part(key: str | int, item: object) -> Any:
        with placed(key):
            return in_unit(item, unit)

    if not _has_units(value):
        return value
    if isinstance(value, units.Measure):
        return value.to(unit)
    if isinstance(value, tuple):
        return tuple(part(*entry) for entry in enumerate(value))
    return type(value)(**{key: part(key, item) for key, item in dict(value).items()})


@contextmanager
def without_collection() -> Iterator[None]:
    """A large model makes a million objects and no garbage. Looking for some doubles the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def names_differ(mapping: Any) -> Any:
    """Refuse a mapping with names that differ only in stray spaces, which would merge."""
    if isinstance(mapping, Mapping):
        refuse_repeats((str(name).strip() for name in mapping), "name", ())
    return mapping


def refuse_repeats(names: Iterable[str], what: str, place: Place) -> None:
    """Raise at the second use of any name in the list at `place`."""
    seen = set()
    for index, name in enumerate(names):
        if name in seen:
            raise InputError(f"the {what} {name!r} appears twice", (*place, index))
        seen.add(name)
