"""The description of a network of stations."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from lossnets._validation.errors import InputError, Place, unknown
from lossnets._validation.spec import (
    OR_RATE,
    Fraction,
    Name,
    NonNegative,
    Number,
    Spec,
    Target,
    Whole,
    folded,
    in_unit,
    names_differ,
    normalised_keys,
    refuse_repeats,
)
from lossnets._validation.units import UNITS, unit_of_time
from lossnets.distributions import _Arrivals, _Process, _process, _Service
from lossnets.stations._model.steps import MAX_SERVERS, Retry, Steps, in_order


class Station(Spec):
    """A group of identical servers with no waiting room.

    Attributes
    ----------
    cost
        The cost of one server for one unit of time (θ in the papers).
    service
        The distribution of the time for which a customer holds a server, unless their route or
        their step has its own.
    servers
        Today's allocation (c). It may be zero, or fractional: with 12.5 servers, a customer who
        finds 12 busy is admitted with probability 0.5 (the papers' Assumption 1).
    min_servers, max_servers
        Bounds for an optimiser.
    """

    name: Name
    cost: Annotated[NonNegative, OR_RATE]
    service: _Service | None = None
    servers: Annotated[NonNegative, Field(le=MAX_SERVERS)] | None = None
    min_servers: Annotated[Whole, Field(le=MAX_SERVERS)] | None = None
    max_servers: Annotated[Whole, Field(le=MAX_SERVERS)] | None = None
    _RISING: ClassVar = (("min_servers", "max_servers"),)


class Share(Spec):
    """A route's part of a shared source: each arrival takes the route with probability `share`."""

    source: Name
    share: Fraction = 1.0


def _stream_or_share(value: Any) -> Spec:
    if isinstance(value, Mapping) and {"source", "share"} & normalised_keys(value).keys():
        return Share(**value)
    return value if isinstance(value, Share) else _process(value)


def _by_station(value: Any) -> Any:
    """A route's service is easily written as a station's is."""
    if isinstance(value, _Process) or (
        isinstance(value, Mapping) and isinstance(value.get("type"), str)
    ):
        example = "{ward: {type: exponential, mean: 3}}, or else go inside 'steps'"
        raise InputError(f"must name each station that it applies to, as in {example}")
    return names_differ(value)


class Route(Spec):
    """A class of customers, and the stations that they use. Give either `path` or `steps`.

    Attributes
    ----------
    path
        Names of stations (ψ in the papers), to be followed as the network's `routing` says. In
        series, a station may come again.
    steps
        What the customer needs, in order: each a station's name or a :class:`Step`. They are lost
        at the first step that cannot admit them.
    arrivals
        A distribution of gaps, a :class:`Periodic` or :class:`MMPP` stream, or a :class:`Share` of
        a source.
    rewards
        What is earned when each station of `path` accepts a customer (ω). Zeros by default.
    max_loss
        The largest acceptable share of customers lost.
    service
        By station of the path, this route's own distribution there, in place of the station's.
    retry
        A :class:`Retry`, if a blocked customer may try again.
    """

    name: Name
    path: Annotated[tuple[Name, ...], Field(min_length=1), BeforeValidator(in_order)] | None = None
    steps: Steps | None = None
    arrivals: Annotated[SerializeAsAny[Share | _Process], BeforeValidator(_stream_or_share)]
    rewards: tuple[Number, ...] | None = None
    max_loss: Target | None = None
    service: Annotated[dict[Name, _Service], BeforeValidator(_by_station)] | None = None
    retry: Retry | None = None
    _EITHER: ClassVar = (("path", "steps"),)
    _ADVICE: ClassVar = Spec._ADVICE | {"^(uses|first_of|reserve)$": "It belongs inside 'steps'"}

    @model_validator(mode="after")
    def _matches_path(self) -> Self:
        if self.path is None:
            for key, own in [("rewards", "reward"), ("service", "service")]:
                if getattr(self, key) is not None:
                    raise InputError(f"is for a path; give each step its own {own!r}", (key,))
            return self
        for name in sorted((self.service or {}).keys() - set(self.path)):
            cause = f"station {name!r} is not on the path of route {self.name!r}"
            raise InputError(cause, ("service", name))
        if self.rewards is not None and len(self.rewards) != len(self.path):
            cause = (
                f"route {self.name!r} needs one reward for each station on its path: "
                f"{len(self.path)}, not {len(self.rewards)}"
            )
            raise InputError(cause, ("rewards",))
        return self

    def _stations(self) -> Iterator[tuple[Place, str, bool]]:
        """Where each station is named, its name, and whether the route gives its own service."""
        for i, name in enumerate(self.path or ()):
            yield ("path", i), name, name in (self.service or ())
        for i, step in enumerate(self.steps or ()):
            for place, uses, option in step._options(("steps", i)):
                yield from ((place, name, option.service is not None) for name in uses)


class StationNetwork(Spec):
    """Stations, and the routes that customers take through them.

    Attributes
    ----------
    routing
        What a route's `path` means, and so needed only if some route has one. ``"series"``: a
        customer is served at every station on the path, and lost at the first that is full.
        ``"overflow"``: a customer is served once, by the first station with room, and lost if none
        has any.
    sources
        Named arrival streams that several routes split among them.
    time_unit
        The unit of bare numbers, such as ``"hour"``. With it, a time may be ``"120 min"`` and a
        rate or a cost ``"180/h"``. The network holds them as bare numbers.
    total_servers
        The most servers that :func:`optimise` may use, over all stations.
    """

    kind: Annotated[Literal["stations"], BeforeValidator(folded)] = Field(
        default="stations", repr=False
    )
    routing: Annotated[Literal["series", "overflow"], BeforeValidator(folded)] | None = None
    time_unit: (
        Annotated[str, BeforeValidator(unit_of_time), Field(json_schema_extra={"enum": [*UNITS]})]
        | None
    ) = None
    total_servers: Annotated[Whole, Field(le=10**15)] | None = None
    sources: dict[Name, _Arrivals] = Field(default_factory=dict)
    stations: tuple[Station, ...] = Field(min_length=1)
    routes: tuple[Route, ...] = Field(min_length=1)

    @field_validator("sources", mode="before")
    @classmethod
    def _sources_differ(cls, sources: Any) -> Any:
        return {} if sources is None else names_differ(sources)

    @field_validator("sources", "stations", "routes")
    @classmethod
    def _in_time_unit(cls, parts: Any, so_far: ValidationInfo) -> Any:
        return in_unit(parts, so_far.data.get("time_unit"))

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        refuse_repeats((station.name for station in self.stations), "name", ("stations",))
        refuse_repeats((route.name for route in self.routes), "name", ("routes",))
        services = {station.name: station.service for station in self.stations}
        for r, route in enumerate(self.routes):
            if route.path and not self.routing:
                raise InputError(f"the key 'routing' is missing; route {route.name!r} has a path")
            tried = set()
            for place, name, has_service in route._stations():
                if name not in services:
                    cause = f"route {route.name!r} names an {unknown('station', name, services)}"
                    raise InputError(cause, ("routes", r, *place))
                if not (has_service or services[name]):
                    cause = f"the key 'service' is missing, and route {route.name!r} relies on it"
                    raise InputError(cause, ("stations", list(services).index(name)))
                if route.path and self.routing == "overflow" and name in tried:
                    cause = f"the station {name!r} appears twice; only in series can it come again"
                    raise InputError(cause, ("routes", r, *place))
                tried.add(name)
        return self

    @model_validator(mode="after")
    def _total_suffices(self) -> Self:
        least = sum(station.min_servers or 0 for station in self.stations)
        if self.total_servers is not None and self.total_servers < least:
            cause = f"{self.total_servers} is below the stations' min_servers, {least} in all"
            raise InputError(cause, ("total_servers",))
        return self

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        taken: dict[str, float] = defaultdict(float)
        for r, route in enumerate(self.routes):
            if not isinstance(route.arrivals, Share):
                continue
            source, place = route.arrivals.source, ("routes", r, "arrivals")
            if source not in self.sources:
                raise InputError(unknown("source", source, self.sources), (*place, "source"))
            taken[source] += route.arrivals.share
            if taken[source] > 1 + 1e-9:
                cause = f"the shares of source {source!r} add up to {taken[source]:.9g}, over 1"
                raise InputError(cause, (*place, "share"))
        return self
