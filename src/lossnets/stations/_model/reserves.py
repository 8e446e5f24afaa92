"""The reserves that a model leaves to the planner, by writing ``reserve: auto``."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from lossnets._validation.arguments import by_name, whole_number
from lossnets._validation.errors import InputError
from lossnets.stations._model.network import Route, StationNetwork
from lossnets.stations._model.steps import MAX_SERVERS, Step

Reserves = dict[str, dict[str, int]]  # by route, and then by station


class Choice(NamedTuple):
    """One number to choose: the reserve that a route keeps at some stations.

    A step has one reserve for all of its stations, and a route has one reserve at each station. So
    the steps of a route that share a station share a choice.
    """

    route: str
    stations: tuple[str, ...]


def choices(network: StationNetwork) -> list[Choice]:
    """Return the network's choices, route by route."""
    found: list[Choice] = []
    for route in network.routes:
        groups: list[dict[str, int]] = []
        for _, uses, option in (each for step in route.steps or () for each in step._options()):
            if option.reserve == "auto":
                shared = [group for group in groups if group.keys() & uses]
                merged = {name: 0 for group in [*shared, uses] for name in group}
                groups = [*(group for group in groups if group not in shared), merged]
        found += [Choice(route.name, tuple(group)) for group in groups]
    return found


def named(wanted: list[Choice], counts: Iterable[Any]) -> Reserves:
    """Return a number for each choice, as a result shows them."""
    reserves: Reserves = {}
    for (route, stations), count in zip(wanted, counts, strict=True):
        reserves.setdefault(route, {}).update(dict.fromkeys(stations, count))
    return reserves


def filled_in(network: StationNetwork, given: object) -> StationNetwork:
    """Return the network with a number in place of each ``auto``.

    The numbers are `given` as a plan reports them, or as a list with one for each choice.
    """
    wanted = choices(network)
    reserves = named(wanted, _numbers(wanted, given))

    def step(old: Step, own: dict[str, int]) -> Step:
        if old.first_of:
            return old.model_copy(update={"first_of": tuple(step(s, own) for s in old.first_of)})
        if old.reserve == "auto" and old.uses:
            return old.model_copy(update={"reserve": own[next(iter(old.uses))]})
        return old

    def route(old: Route) -> Route:
        if old.name not in reserves or not old.steps:
            return old
        steps = tuple(step(each, reserves[old.name]) for each in old.steps)
        return old.model_copy(update={"steps": steps})

    return network.model_copy(update={"routes": tuple(map(route, network.routes))})


def _numbers(wanted: list[Choice], given: Any) -> list[int]:
    """Check what a user gave, and return a number for each choice."""
    if given is None or isinstance(given, Mapping):
        blank = named(wanted, [None] * len(wanted))
        known = by_name("reserves", given, blank, "route with 'reserve: auto'")
        for route, own in blank.items():
            known[route] = by_name(f"reserves.{route}", known[route], own, "such station")
        listed = [[known[route][name] for name in stations] for route, stations in wanted]
    else:
        places = dict.fromkeys(map(str, wanted))
        listed = [[n] for n in by_name("reserves", given, places, "'reserve: auto'").values()]
    for (route, stations), counts in zip(wanted, listed, strict=True):
        where = f"route {route!r} at {' and '.join(map(repr, stations))}"
        if None in counts:
            cause = f"the reserve of {where} is 'auto', which only optimise can choose"
            raise InputError(f"{cause}; write a number in the model, or pass one", ("reserves",))
        numbers = {whole_number("reserves", count, 0) for count in counts}
        if len(numbers) > 1 or max(numbers) > MAX_SERVERS:
            raise InputError(f"{where} needs one number, of at most {MAX_SERVERS:,}", ("reserves",))
    return [int(counts[0]) for counts in listed]
