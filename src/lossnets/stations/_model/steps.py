"""What a route can say beyond a plain path: its steps, and its retries."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    GetPydanticSchema,
    PlainSerializer,
    WrapValidator,
    model_validator,
)

from lossnets._validation.errors import InputError, Place
from lossnets._validation.spec import Name, Number, Spec, Target, Whole, folded, names_differ
from lossnets.distributions import _Service

MAX_SERVERS = 10**9
MAX_ATTEMPTS = 100

_Servers = dict[Name, Annotated[Whole, Field(ge=1, le=MAX_SERVERS)]]


def _servers_by_station(uses: Any) -> Any:
    """A name alone means one server."""
    if not isinstance(uses, Mapping | list | tuple):
        return {uses: 1}
    if not (uses and isinstance(uses, Mapping)):
        raise InputError("must be a station, or stations and their servers, as in {a: 1, b: 16}")
    return names_differ(uses)


def _number_or_auto(reserve: Any, as_number: Any) -> Any:
    if folded(reserve) == "auto":
        return "auto"
    if isinstance(reserve, str) and not any(map(str.isdigit, reserve)):
        raise InputError(f"must be a whole number or 'auto', not {reserve!r:.60}")
    return as_number(reserve)


_Count = Annotated[Whole, Field(le=MAX_SERVERS)]
_Reserve = Annotated[
    int | Literal["auto"],
    GetPydanticSchema(lambda _, schema_of: schema_of(_Count)),
    WrapValidator(_number_or_auto, json_schema_input_type=_Count | Literal["auto"]),
    PlainSerializer(lambda reserve: reserve),
]


def in_order(items: Any) -> Any:
    """Refuse a set, which would give another route on each run."""
    if isinstance(items, set | frozenset) and len(items) > 1:
        raise InputError("must be a list, since a set has no order")
    return items


def _as_step(step: Any) -> Any:
    """A name alone is a step that uses that station."""
    if isinstance(step, list | tuple | None):
        raise InputError(f"must be a station, {{uses: ...}} or {{first_of: [...]}}, not {step}")
    return step if isinstance(step, Mapping | Step) else {"uses": step}


class Step(Spec):
    """What a customer needs at one point of a route. A station's name alone is a step too.

    Give either `uses` or `first_of`.

    Attributes
    ----------
    uses
        The servers that the customer takes, all at once, by station. A name alone means one.
    first_of
        Other steps, of which the customer takes the first that can admit them.
    service
        The distribution of the time for which they hold the servers. By default it is the
        station's, so a step that uses several stations must have one.
    reserve
        Admit the customer only if each of the stations would still have so many servers free.
        With ``"auto"``, :func:`optimise` chooses the number.
    reward
        What is earned by admitting them.
    """

    uses: (
        Annotated[
            _Servers, BeforeValidator(_servers_by_station, json_schema_input_type=Name | _Servers)
        ]
        | None
    ) = None
    first_of: "Steps | None" = None
    service: _Service | None = None
    reserve: _Reserve | None = None
    reward: Number | None = None
    _EITHER: ClassVar = (("uses", "first_of"),)
    _ADVICE: ClassVar = Spec._ADVICE | {"^retry$": "It belongs on the route, beside 'steps'"}

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        for key in ("service", "reserve", "reward"):
            if self.first_of and getattr(self, key) is not None:
                raise InputError("belongs on a step with 'uses', inside 'first_of'", (key,))
        if len(self.uses or ()) > 1 and self.service is None:
            names = " and ".join(map(repr, self.uses or ()))
            raise InputError(f"a step that uses the stations {names} needs a 'service' of its own")
        return self

    def _options(self, place: Place = ()) -> Iterator[tuple[Place, dict[str, int], "Step"]]:
        """The steps that the customer tries in turn: where each is written, its `uses`, and it."""
        if self.uses:
            yield place, self.uses, self
        for i, step in enumerate(self.first_of or ()):
            yield from step._options((*place, "first_of", i))


Steps = Annotated[
    tuple[Annotated[Step, BeforeValidator(_as_step, json_schema_input_type=Name | Step)], ...],
    Field(min_length=1),
    BeforeValidator(in_order),
]


class Retry(Spec):
    """A customer who is blocked at a step pauses, holding no server, and tries that step again.

    Attributes
    ----------
    attempts
        The most attempts at one step, the first included. There must be a limit, of at most 100:
        if nobody ever gave up, the customers who are pausing could pile up without end.
    after
        The distribution of the pause.
    chance
        The probability that a blocked customer who has an attempt left will use it.
    """

    attempts: Annotated[Whole, Field(ge=1, le=MAX_ATTEMPTS)]
    after: _Service
    chance: Target = 1.0
