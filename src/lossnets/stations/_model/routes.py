"""From the routes as the user wrote them to legs. Only here does `routing` have any effect."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from lossnets._graph.legs import LEAVES, Claim, Leg
from lossnets._graph.streams import Stream
from lossnets.stations._model.network import Route, Share, StationNetwork
from lossnets.stations._model.reserves import Choice

PAUSE = -1  # in place of an option's number


class Option(NamedTuple):
    """One way to be served on a route, at a step that is counted from 1."""

    route: int
    step: int
    leg: Leg  # with no next leg as yet


def options(network: StationNetwork, choices: list[Choice]) -> Iterator[Option]:
    """Yield every route's options in order.

    A path in series has a step for each station. Under overflow it is a single step.
    """
    services = {station.name: station.service for station in network.stations}
    numbers = {name: s for s, name in enumerate(services)}
    columns = {
        (choice.route, station): column
        for column, choice in enumerate(choices, len(numbers))
        for station in choice.stations
    }
    for r, route in enumerate(network.routes):
        for i, name in enumerate(route.path or ()):
            service = (route.service or {}).get(name) or services[name]
            assert service
            leg = Leg((Claim(numbers[name]),), service, route.rewards[i] if route.rewards else 0)
            yield Option(r, i + 1 if network.routing == "series" else 1, leg)
        for i, step in enumerate(route.steps or ()):
            for _, uses, own in step._options():
                first, auto = next(iter(uses)), own.reserve == "auto"
                service = own.service or services[first]
                assert service
                reserve, column = (0, columns[route.name, first]) if auto else (own.reserve, 0)
                claims = tuple(Claim(numbers[s], n, int(reserve or 0)) for s, n in uses.items())
                yield Option(r, i + 1, Leg(claims, service, own.reward or 0, column=column))


def linked(route: Route, numbered: list[tuple[int, Option]]) -> Iterator[tuple[int, Leg]]:
    """Yield a route's legs, each with the number of its option, or with `PAUSE`.

    A blocked customer goes on to the step's next option, and then through a pause to the next
    attempt. A customer who has been served skips the rest of the step.
    """
    last_step = numbered[-1][1].step
    for step, own in groupby(numbered, key=lambda pair: pair[1].step):
        tries = [(number, option.leg) for number, option in own]
        if retry := route.retry:
            pause = Leg((), retry.after, served=1, chance=retry.chance)
            tries += [(PAUSE, pause), *tries] * (retry.attempts - 1)
        for i, (number, leg) in enumerate(tries):
            left = len(tries) - i
            served, blocked = left if step < last_step else LEAVES, 1 if left > 1 else LEAVES
            yield number, leg if number == PAUSE else Leg(*leg[:3], served, blocked, *leg[5:])


def streams(network: StationNetwork) -> list[Stream]:
    """Return a stream for each source in use, and for each route with arrivals of its own."""
    found: dict[str | int, Stream] = {}
    for r, route in enumerate(network.routes):
        given = route.arrivals
        key, process, share = (
            (given.source, network.sources[given.source], given.share)
            if isinstance(given, Share)
            else (r, given, 1.0)
        )
        stream = found.setdefault(key, Stream(process, [], []))
        stream.routes.append(r)
        stream.shares.append(share)
    return list(found.values())
