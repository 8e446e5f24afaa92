"""Small networks of stations for the tests."""

import numpy as np

import lossnets as ln


def single(service=None, arrivals=None, servers=12, cost=0.2, reward=1.0, **route):
    """One station; by default 10 erlangs of Poisson traffic."""
    service, arrivals = service or ln.Exponential(mean=1), arrivals or ln.Poisson(rate=10)
    return ln.StationNetwork(
        routing="series",
        stations=[ln.Station(name="desk", cost=cost, servers=servers, service=service)],
        routes=[
            ln.Route(name="calls", path=["desk"], arrivals=arrivals, rewards=[reward], **route)
        ],
    )


def random_network(seed, routing):
    """Three Markovian stations and three routes, two of which share a bursty source.

    The first station has a fractional number of servers, and in every third network the last has
    none.
    """
    rng = np.random.default_rng(seed)
    servers = [rng.uniform(1, 3), rng.integers(1, 4), 0 if seed % 3 == 0 else rng.integers(1, 3)]
    stations = [
        ln.Station(
            name=name,
            cost=rng.uniform(0.1, 0.3),
            servers=float(count),
            service=ln.Exponential(mean=rng.uniform(0.5, 1.5)),
        )
        for name, count in zip("abc", servers, strict=True)
    ]
    own = ln.Coxian(rate=rng.uniform(0.5, 2), cv=2) if seed % 2 else ln.Poisson(rate=1.5)
    arrivals = [ln.Share(source="burst", share=0.5), ln.Share(source="burst", share=0.3), own]
    routes = []
    for r, stream in enumerate(arrivals):
        path = rng.permutation(list("abc"))[: rng.integers(1, 4)].tolist()
        rewards = rng.uniform(0, 2, len(path)).tolist()
        routes.append(ln.Route(name=f"r{r}", path=path, arrivals=stream, rewards=rewards))
    source = ln.MMPP(rates=[0.5, rng.uniform(3, 6)], switch_rate=rng.uniform(0.5, 2))
    return ln.StationNetwork(
        routing=routing, sources={"burst": source}, stations=stations, routes=routes
    )


def demand_network(seed, routing):
    """Two Markovian stations under two periodic streams and a bursty one, with routes' own service.

    In series, the first route comes back to where it began.
    """
    rng = np.random.default_rng(seed)

    def service():
        return ln.Exponential(mean=rng.uniform(0.4, 1.5))

    stations = [
        ln.Station(name=name, cost=rng.uniform(0.1, 0.3), servers=count, service=service())
        for name, count in [("a", rng.uniform(2, 3)), ("b", 2)]
    ]
    first = list(["aba", "aab"][seed % 2] if routing == "series" else "ab")
    arrivals = [
        ln.Share(source="day", share=0.7),
        ln.Periodic(step=2, rates=rng.uniform(0.2, 2, 2).tolist()),
        ln.MMPP(rates=[0.2, 1], switch_rate=1) if seed // 2 else ln.Poisson(rate=0.5),
    ]
    routes = [
        ln.Route(name=f"r{r}", path=path, arrivals=stream, service=own, rewards=[1] * len(path))
        for r, (path, stream, own) in enumerate(
            zip(
                [first, ["b", "a"], ["b"]],
                arrivals,
                [{"b": service()}, None, {"b": service()}],
                strict=True,
            )
        )
    ]
    day = ln.Periodic(step=1, rates=[rng.uniform(2, 4), 0, rng.uniform(0.3, 1)])
    return ln.StationNetwork(
        routing=routing, sources={"day": day}, stations=stations, routes=routes
    )


def changed(model, stations=(), routes=()):
    """A copy of `model` with these keys set, in order, on its stations and its routes."""
    data = model.model_dump(exclude_none=True)
    for parts, changes in [(data["stations"], stations), (data["routes"], routes)]:
        for part, change in zip(parts, changes, strict=False):
            part.update(change)
    return ln.StationNetwork(**data)
