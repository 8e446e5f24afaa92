"""Made-up networks to plan. Each function draws one from a seed, and all figures are invented."""

import numpy as np

import lossnets as ln

ROUTINGS = ("series", "overflow")
WEEK = np.repeat([1.2, 1.1, 1.1, 1.1, 1.0, 0.75, 0.75], 3) * np.tile([0.5, 1.5, 1], 7)  # by shift
WEEKDAYS = np.repeat([1.6, 1.6, 1.5, 1.4, 0.9, 0, 0], 3) * np.tile([0, 3, 0], 7)


def changed(model, **keys):
    return ln.StationNetwork(**model.model_dump() | keys)


def random_stations(rng, count, costs, rates, **keys):
    return [
        ln.Station(
            name=f"s{i}",
            cost=rng.uniform(*costs),
            service=ln.Exponential(rate=rng.uniform(*rates)),
            **keys,
        )
        for i in range(count)
    ]


def small_with_targets(seed):
    """Two or three stations of at most ten servers, and two paths with targets and no rewards."""
    rng = np.random.default_rng(seed)
    size, routing = 2 + seed // 2 % 2, ROUTINGS[seed % 2]
    stations = random_stations(rng, size, (0.5, 2), (0.8, 2), max_servers=10)
    paths = [range(size), [size - 1] if routing == "series" else rng.permutation(size)[:2]]
    streams = [ln.Coxian(rate=rng.uniform(0.5, 2.5), cv=1.5), ln.Poisson(rate=rng.uniform(0.5, 2))]
    routes = [
        ln.Route(
            name=f"r{r}",
            path=[f"s{s}" for s in path],
            arrivals=stream,
            max_loss=10 ** rng.uniform(-1.7, -0.7),
        )
        for r, (path, stream) in enumerate(zip(paths, streams, strict=True))
    ]
    return ln.StationNetwork(routing=routing, stations=stations, routes=routes)


def small_with_total(seed):
    """Three stations that must share a few servers, and three paths that earn rewards."""
    rng = np.random.default_rng(seed)
    stations = random_stations(rng, 3, (0, 0.3), (0.7, 2), max_servers=10)
    routes = [
        ln.Route(
            name=f"r{r}",
            path=[f"s{s}" for s in rng.permutation(3)[:length]],
            rewards=rng.uniform(0, 2, length).tolist(),
            arrivals=ln.Poisson(rate=rng.uniform(0.5, 3)),
        )
        for r, length in enumerate([2, 2, 1])
    ]
    total = rng.integers(4, 11)
    return ln.StationNetwork(
        routing=ROUTINGS[seed % 2], stations=stations, routes=routes, total_servers=total
    )


def small_with_steps(seed):
    """Two or three stations, and two or three routes with targets.

    A step takes one server, two or three, two stations at once, or the first of two such options.
    It may have a reserve, which one network in three leaves to the planner. One in three has
    retries, and one in four has bursts.
    """
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 4))
    stations = random_stations(rng, size, (0.5, 2), (1, 2), max_servers=15 if size == 2 else 9)

    def option(s, kind):
        here, other = f"s{s % size}", f"s{(s + 1) % size}"
        return [
            {"uses": here},
            {"uses": {here: int(rng.integers(2, 4))}},
            {"uses": here, "reserve": int(rng.integers(1, 3))},
            {"uses": {here: 1, other: 1}, "service": stations[s % size].service},
        ][kind]

    def choice(s):
        return {"first_of": [option(s, rng.integers(3)), option(s + 1, rng.integers(4))]}

    steps = [
        [choice(0)] if rng.random() < 0.5 else [option(0, 0), choice(1)],
        [option(1, rng.integers(4))],
        [option(2, rng.integers(4))],
    ][: max(size, rng.integers(2, 4))]
    targets = 10 ** rng.uniform(-2, -0.8, len(steps))
    if seed % 3 == 0:
        steps[1][0]["reserve"], targets[1] = "auto", rng.uniform(0.15, 0.4)
    retry = ln.Retry(
        attempts=2, after=ln.Exponential(mean=rng.uniform(0.05, 0.5)), chance=rng.choice([0.7, 1])
    )
    streams = [ln.Poisson(rate=rate) for rate in rng.uniform(0.4, 1.8, len(steps))]
    if seed % 4 == 0:
        streams[0] = ln.MMPP(rates=streams[0].rate * np.array([0.4, 1.6]), switch_rate=0.5)
    routes = [
        ln.Route(
            name=f"r{r}",
            steps=own,
            arrivals=streams[r],
            max_loss=targets[r],
            retry=retry if seed % 3 == 1 and r == 1 else None,
        )
        for r, own in enumerate(steps)
    ]
    return ln.StationNetwork(stations=stations, routes=routes)


def scattered(routing, size, max_loss=None, seed=0):
    """A route for each station, over two to four stations drawn at random."""
    rng = np.random.default_rng(seed)
    stations, routes = random_stations(rng, size, (0.1, 0.3), (0.5, 2)), []
    for r in range(size):
        path, rate = rng.choice(size, rng.integers(2, 5), replace=False), rng.uniform(1, 6)
        routes.append(
            ln.Route(
                name=f"r{r}",
                path=[f"s{s}" for s in path],
                rewards=None if max_loss else rng.uniform(0, 2, len(path)).tolist(),
                arrivals=ln.Coxian(rate=rate, cv=2) if r % 2 else ln.Poisson(rate=rate),
                max_loss=max_loss,
            )
        )
    return ln.StationNetwork(routing=routing, stations=stations, routes=routes)


def bursty(routing, size, seed):
    """The same paths with targets, under slow bursts or a weekly pattern, with uneven stays."""
    data = scattered(routing, size, 0.02, seed).model_dump()
    rng = np.random.default_rng(seed)
    for station in data["stations"]:
        station["service"] = ln.Lognormal(rate=station["service"]["rate"], cv=rng.uniform(0.3, 1.2))
    for route in data["routes"]:
        rate = 3 * route["arrivals"]["rate"]
        route["max_loss"] = 10 ** rng.uniform(-2.5, -1)
        route["arrivals"] = (
            ln.Periodic(step=1, rates=rate * WEEK)
            if seed % 2
            else ln.MMPP(rates=[0.4 * rate, 1.6 * rate], switch_rate=rng.uniform(0.1, 1))
        )
    return ln.StationNetwork(**data)


def ring(size=100, seed=0):
    """Section 6.2 of the paper on networks with blocking, with a service rate of 1."""
    rng = np.random.default_rng(seed)
    stations = random_stations(rng, size, (0, 0.2), (1, 1))
    routes = [
        ln.Route(
            name=f"r{r}",
            path=[f"s{(r + step) % size}" for step in range(size)],
            rewards=rng.uniform(1, 2, size).tolist(),
            arrivals=ln.MMPP(rates=[2, 2, rng.uniform(0, 4)], switch_rate=rng.uniform(0, 1)),
        )
        for r in range(size)
    ]
    return ln.StationNetwork(routing="series", stations=stations, routes=routes)


def hospital(seed, wards=12):
    """An intensive care unit and other wards, with three groups of patients for each of those.

    An emergency takes the next ward if its own is full. A critical patient does the same after
    intensive care. A planned patient comes on a weekday, and must leave a reserve of beds free.
    """
    rng = np.random.default_rng(seed)
    icu = ln.Station(name="icu", cost=2500, service=ln.Lognormal(mean=3, cv=1))
    stations, routes = [icu], []
    for w in range(1, wards):
        own, stay = f"ward {w}", ln.Lognormal(mean=rng.uniform(3, 7), cv=rng.uniform(0.6, 1))
        stations.append(ln.Station(name=own, cost=rng.uniform(400, 700), service=stay))
        outlier = {"uses": f"ward {w % (wards - 1) + 1}", "service": stay, "reward": -1500}
        bed = {"first_of": [own, outlier]}
        for group, steps, rates, max_loss in [
            ("emergency", [bed], rng.uniform(2, 5) * WEEK, 0.01),
            ("critical", ["icu", bed], rng.uniform(0.2, 0.6) * WEEK, 0.02),
            ("planned", [{"uses": own, "reserve": "auto"}], rng.uniform(1, 3) * WEEKDAYS, 0.2),
        ]:
            arrivals = ln.Periodic(step=1 / 3, rates=rates)
            routes.append(
                ln.Route(name=f"{group} {w}", steps=steps, arrivals=arrivals, max_loss=max_loss)
            )
    return ln.StationNetwork(time_unit="day", stations=stations, routes=routes)


def separate(size=200):
    """Stations that share nothing, so that Erlang's formula sizes each."""
    stations = random_stations(np.random.default_rng(0), size, (1, 1), (1, 1))
    routes = [
        ln.Route(name=s.name, path=[s.name], arrivals=ln.Poisson(rate=20 + i / 10), max_loss=1e-3)
        for i, s in enumerate(stations)
    ]
    return ln.StationNetwork(routing="series", stations=stations, routes=routes)


def overflowing(bounds, arrivals, service, max_loss):
    """Ever dearer stations that pass their overflow on. All but the last have a bound.

    Their servers are alike, so they lose what a single station with all of them would.
    """
    stations = [
        ln.Station(name=f"s{i}", cost=i + 1, max_servers=most, service=service)
        for i, most in enumerate([*bounds, None])
    ]
    path = [station.name for station in stations]
    route = ln.Route(name="calls", path=path, arrivals=arrivals, max_loss=max_loss)
    return ln.StationNetwork(routing="overflow", stations=stations, routes=[route])


def strict():
    """Such networks with targets from 1e-6 to 1e-9, by name. None has a chain that is quick."""
    unit, bursts = ln.Exponential(mean=1), ln.MMPP(rates=[10, 40], switch_rate=0.1)
    three_levels = ln.MMPP(rates=[5, 20, 60], switch_rate=2)
    return {
        "slow bursts": overflowing([10, 10, 10], bursts, unit, 1e-8),
        "fast bursts": overflowing([15, 15, 15], three_levels, unit, 1e-6),
        "coxian gaps": overflowing([12, 12, 12], ln.Coxian(rate=20, cv=2), unit, 1e-9),
        "a week": overflowing([20, 20], ln.Periodic(step=4, rates=20 * WEEK), unit, 1e-7),
        "lognormal stays": overflowing([20], ln.Poisson(rate=20), ln.Lognormal(mean=1, cv=1), 1e-9),
        "constant stays": overflowing([8, 8], ln.Poisson(rate=15), ln.Deterministic(mean=1), 1e-7),
        "light load": overflowing([2, 3], ln.Poisson(rate=2), ln.Gamma(mean=1, cv=0.5), 1e-8),
        "heavy load": overflowing([100, 50], ln.Poisson(rate=150), ln.Gamma(mean=1, cv=0.7), 1e-6),
    }


def pooled_loss(model, servers):
    """The exact loss of an `overflowing` network, from its one equivalent station."""
    station, route = model.stations[-1], model.routes[0].model_dump()
    single = changed(model, stations=[station], routes=[route | {"path": [station.name]}])
    return ln.evaluate(single, [sum(servers)], method="exact").routes["calls"].loss


def stepped(size, seed):
    """Stations in a ring, with requests of two sizes, detours, reserves and retries."""
    rng = np.random.default_rng(seed)
    stations, routes = random_stations(rng, size, (0.5, 2), (0.8, 1.25)), []
    retry = ln.Retry(attempts=3, after=ln.Exponential(mean=0.2), chance=0.8)
    for s, station in enumerate(stations):
        here, others = station.name, {f"s{(s + 1) % size}": 1, f"s{(s + 2) % size}": 1}
        detour = {"uses": others, "service": station.service, "reserve": 2}
        for name, step, rate, keys in [
            ("call", {"first_of": [here, detour]}, rng.uniform(5, 15), {"max_loss": 0.01}),
            ("wide", {"uses": {here: 4}}, rng.uniform(1, 2), {"max_loss": 0.05, "retry": retry}),
        ]:
            arrivals = ln.Poisson(rate=rate)
            routes.append(ln.Route(name=f"{name} {s}", steps=[step], arrivals=arrivals, **keys))
    return ln.StationNetwork(stations=stations, routes=routes)


def trunks(links, seed):
    """Links, and twice as many routes over up to three of them, with calls of up to eight units."""
    rng, uses = np.random.default_rng(seed), np.zeros((links, 2 * links), int)
    for column in uses.T:
        column[rng.integers(links, size=rng.integers(1, 4))] = rng.choice([1, 1, 2, 8])
    loads, costs = rng.uniform(1, 15, 2 * links) / uses.max(axis=0) ** 0.5, rng.uniform(1, 3, links)
    targets = 10 ** rng.uniform(-6, -1.5, 2 * links)
    return ln.LinkNetwork.from_matrix(uses, loads, costs=costs, max_loss=targets)
