"""The base of every part of a model: frozen, validated, and plain about what is wrong."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from inspect import Parameter, Signature
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from lossnets._validation.errors import InputError, Place, unknown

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


# The range leaves room for squares and quotients of any two inputs.
Number = Annotated[float, Field(ge=-1e50, le=1e50), BeforeValidator(_not_a_truth_value)]
NonNegative = Annotated[float, Field(ge=0, le=1e50), BeforeValidator(_not_a_truth_value)]
Positive = Annotated[float, Field(gt=1e-50, le=1e50), BeforeValidator(_not_a_truth_value)]
Fraction = Annotated[float, Field(gt=1e-50, le=1), BeforeValidator(_not_a_truth_value)]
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
        for key in data:
            if key not in fields:
                raise InputError(unknown("key", key, fields), (key,))
        try:
            super().__init__(**data)
        except ValidationError as error:
            raise _explain(error.errors()[0]) from None

    def __repr_args__(self) -> Iterable[tuple[str | None, Any]]:
        return [(key, value) for key, value in super().__repr_args__() if value is not None]


def refuse_repeats(names: Iterable[str], what: str, place: Place) -> None:
    """Raise at the second use of any name in the list at `place`."""
    seen = set()
    for index, name in enumerate(names):
        if name in seen:
            raise InputError(f"the {what} {name!r} appears twice", (*place, index))
        seen.add(name)
