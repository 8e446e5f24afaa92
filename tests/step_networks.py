"""Small random networks that mix every feature of a step, and a solver that needs no graph."""

from collections import defaultdict

import numpy as np
from scipy import sparse

import lossnets as ln

ARRIVALS = {
    "poisson": lambda rate: ln.Poisson(rate=rate),
    "bursty": lambda rate: ln.MMPP(rates=[0.3 * rate, 1.7 * rate], switch_rate=1),
    "periodic": lambda rate: ln.Periodic(step=1.5, rates=[1.6 * rate, 0.4 * rate]),
    "regular": lambda rate: ln.Gamma(rate=rate, cv=0.5),
}


def exponential(rng, mean):
    return ln.Exponential(mean=mean)


def any_duration(rng, mean):
    return [
        ln.Deterministic(mean=mean),
        ln.Gamma(mean=mean, cv=0.5),
        ln.Lognormal(mean=mean, cv=1),
        ln.Coxian(mean=mean, cv=1.5),
        ln.Uniform(low=0, high=2 * mean),
        ln.Empirical(values=[0, mean, 2 * mean]),
    ][rng.integers(6)]


def mixed_network(seed, arrivals="poisson", duration=exponential):
    """Three stations, of which one has a fraction of a server, and two routes.

    The first route has two steps, with alternatives at one of them, and the second has one. One
    route retries. Each option is drawn from one or two servers, two stations, and a reserve.
    """
    rng = np.random.default_rng(seed)

    def service():
        return duration(rng, rng.choice([0.6, 1.0]))

    def option():
        first, second = rng.permutation(list("abc"))[:2].tolist()
        return [
            {"uses": first},
            {"uses": {first: 2}},
            {"uses": first, "reserve": 1},
            {"uses": {first: 1, second: 1}, "reserve": int(rng.integers(2)), "service": service()},
        ][rng.integers(4)] | {"reward": rng.uniform(0, 2)}

    stations = [
        ln.Station(name=name, cost=0.1, servers=count, service=service())
        for name, count in zip("abc", [2, rng.uniform(1.2, 2), rng.integers(1, 4)], strict=True)
    ]
    steps = [[option(), {"first_of": [option(), option()]}][:: rng.choice([1, -1])], [option()]]
    retrying = int(rng.integers(2))
    retry = ln.Retry(attempts=2 + retrying, after=duration(rng, 0.15), chance=rng.choice([0.6, 1]))
    streams = [ARRIVALS[arrivals](rng.uniform(0.5, 1)), ln.Poisson(rate=rng.uniform(0.4, 0.8))]
    routes = [
        ln.Route(
            name=f"r{r}",
            steps=steps[r],
            arrivals=streams[r],
            retry=retry if r == retrying else None,
        )
        for r in range(2)
    ]
    return ln.StationNetwork(stations=stations, routes=routes)


def brute_force_losses(model, most_pausing=6):
    """Each route's loss under Poisson arrivals, from a chain that lists every customer.

    A customer is a route, a step, and either the option that serves them or minus the number of
    attempts that have failed.
    """
    stations = {station.name: station for station in model.stations}

    def options(r, step):
        return model.routes[r].steps[step].first_of or [model.routes[r].steps[step]]

    def fates(state, r, step, failed):
        """The states that follow a try at a step, with their chances and whether it is a loss."""
        if step == len(model.routes[r].steps):
            return [(state, 1.0, False)]
        free, found, left = {name: s.servers for name, s in stations.items()}, [], 1.0
        for route, at, choice in state:
            for name, units in options(route, at)[choice].uses.items() if choice >= 0 else ():
                free[name] -= units
        for choice, option in enumerate(options(r, step)):
            spare = [
                free[name] - units - (option.reserve or 0) for name, units in option.uses.items()
            ]
            admits = np.prod(np.clip(np.add(spare, 1), 0, 1))
            found.append(((*state, (r, step, choice)), left * admits, False))
            left *= 1 - admits
        retry, pausing = model.routes[r].retry, sum(choice < 0 for *_, choice in state)
        again = (
            retry.chance if retry and failed + 1 < retry.attempts and pausing < most_pausing else 0
        )
        found.append(((*state, (r, step, -failed - 1)), left * again, False))
        return [*found, (state, left * (1 - again), True)]

    def events(state):
        for r, route in enumerate(model.routes):
            yield r, route.arrivals.rate, fates(state, r, 0, 0)
        for i, (r, step, choice) in enumerate(state):
            rest = state[:i] + state[i + 1 :]
            if choice < 0:
                yield r, 1 / model.routes[r].retry.after.mean, fates(rest, r, step, -choice)
            else:
                option = options(r, step)[choice]
                service = option.service or stations[next(iter(option.uses))].service
                yield r, 1 / service.mean, fates(rest, r, step + 1, 0)

    numbers, states, rates, losing = {(): 0}, [()], defaultdict(float), defaultdict(float)
    for before, state in enumerate(states):  # which grows
        for r, rate, outcomes in events(state):
            for after, chance, lost in (outcome for outcome in outcomes if outcome[1] > 0):
                if (after := tuple(sorted(after))) not in numbers:
                    numbers[after] = len(states)
                    states.append(after)
                rates[numbers[after], before] += rate * chance
                rates[before, before] -= rate * chance
                losing[r, before] += rate * chance * lost
    balance = sparse.csc_array((list(rates.values()), tuple(np.transpose(list(rates)))))
    chances = np.append(1, sparse.linalg.spsolve(balance[1:, 1:], -balance[1:, [0]].toarray()))
    lost = np.zeros(len(model.routes))
    for (r, state), rate in losing.items():
        lost[r] += rate * chances[state] / chances.sum()
    return lost / [route.arrivals.rate for route in model.routes]
