"""Station visits per CPU-second on one core: our two kernels against lean SimPy and Ciw.

The network is the criss-cross: stations in a line, 20 servers each at rate 1.2, crossed by ten
arrivals a time unit each way. The baseline is the faster of two SimPy models that keep only
counters and timeouts. Each figure but Ciw's is the best of 21 runs, and the losses show that all
simulate the same thing. For 100 and 1,000 stations the network is repeated side by side, which
keeps every station as busy as before. Under periodic arrivals the rate follows a day of 24 steps,
and only our kernel also counts the losses of each step.

One model has every feature of a step, on the same line: see `with_every_feature`.
"""

import math
import random
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import cycle, product
from unittest.mock import patch

import ciw
import simpy

import lossnets
from lossnets._simulator import markovian

STATIONS, SERVERS, ARRIVAL_RATE, SERVICE_RATE, CV = 10, 20, 10.0, 1.2, 2.0
TURNS, SIMPY_HORIZON = 21, 504
SECOND_STAGE = 0.5 / CV**2
DAY = [ARRIVAL_RATE * (1 - 0.8 * math.cos(math.tau * hour / 24)) for hour in range(24)]
ATTEMPTS, PAUSE, CHANCE, SPARES = 3, 0.2, 0.7, 8
PATHS = [list(range(STATIONS)), list(reversed(range(STATIONS)))]


def coxian():
    first = random.expovariate(2 * SERVICE_RATE)
    if random.random() < SECOND_STAGE:
        return first + random.expovariate(2 * SERVICE_RATE * SECOND_STAGE)
    return first


def poisson_gaps():
    return partial(random.expovariate, ARRIVAL_RATE)


def periodic_gaps():
    """Spend an exponential number of expected arrivals, step by step."""

    def gaps():
        due, gap = random.expovariate(1), 0.0
        for rate in cycle(DAY):
            left = rate
            while due < left:
                yield gap + due / rate
                left, due, gap = left - due, random.expovariate(1), 0.0
            due, gap = due - left, gap + left / rate

    return gaps().__next__


SERVICES = {
    "exponential": (
        partial(random.expovariate, SERVICE_RATE),
        lossnets.Exponential(rate=SERVICE_RATE),
    ),
    "Coxian": (coxian, lossnets.Coxian(rate=SERVICE_RATE, cv=CV)),
}
ARRIVALS = {
    "Poisson": (poisson_gaps, lossnets.Poisson(rate=ARRIVAL_RATE)),
    "periodic": (periodic_gaps, lossnets.Periodic(step=1, rates=DAY)),
}


def simpy_processes(service, gaps, horizon=SIMPY_HORIZON):
    """A process for each customer."""
    env, busy = simpy.Environment(), [0] * STATIONS
    timeout, visits, lost, arrived = env.timeout, 0, 0, 0

    def customer(path):
        nonlocal visits, lost
        for station in path:
            visits += 1
            if busy[station] == SERVERS:
                lost += 1
                return
            busy[station] += 1
            yield timeout(service())
            busy[station] -= 1

    def source(path, gap):
        nonlocal arrived
        while True:
            yield timeout(gap())
            arrived += 1
            env.process(customer(path))

    for path in PATHS:
        env.process(source(path, gaps()))
    env.run(until=horizon)
    return visits, lost / arrived


def simpy_callbacks(service, gaps, paths=PATHS, horizon=SIMPY_HORIZON):
    """No processes at all: a timeout carries the leg that it ends."""
    env, busy = simpy.Environment(), [0] * STATIONS
    timeout, visits, lost, arrived = env.timeout, 0, 0, 0

    def move(event):
        nonlocal visits, lost, arrived
        left, leg = event.value
        if type(left) is int:
            busy[left] -= 1
        else:  # a stream, which gives its next gap
            arrived += 1
            timeout(left(), event.value).callbacks.append(move)
        if leg:
            visits += 1
            if busy[leg[0]] == SERVERS:
                lost += 1
            else:
                busy[leg[0]] += 1
                timeout(service(), leg).callbacks.append(move)

    for path in paths:
        leg = None
        for station in reversed(path):
            leg = (station, leg)
        timeout(0, (gaps(), leg)).callbacks.append(move)
    env.run(until=horizon)
    return visits, lost / arrived


def with_ciw(service, horizon=200):
    """With no room to queue Ciw holds a customer upstream, so baulking stands in for loss."""

    class Service(ciw.dists.Distribution):
        def sample(self, t=None, ind=None):
            return service()

    class Onward(ciw.routing.NodeRouting):
        def __init__(self, to):
            self.to = to

        def next_node(self, ind):
            nonlocal visits, lost
            if 1 <= self.to <= STATIONS:
                visits += 1
                if self.simulation.nodes[self.to].number_of_individuals < SERVERS:
                    return self.simulation.nodes[self.to]
                lost += 1
            return self.simulation.nodes[-1]

    def baulks(present, **_):
        nonlocal visits, lost, arrived
        visits, arrived, lost = visits + 1, arrived + 1, lost + (present >= SERVERS)
        return float(present >= SERVERS)

    visits = lost = arrived = 0
    ways, none = {"east": 1, "west": -1}, [None] * (STATIONS - 1)
    network = ciw.create_network(
        arrival_distributions={
            way: [ciw.dists.Exponential(ARRIVAL_RATE), *none][::step] for way, step in ways.items()
        },
        service_distributions={way: [Service()] * STATIONS for way in ways},
        baulking_functions={way: [baulks] * STATIONS for way in ways},
        routing={
            way: ciw.routing.NetworkRouting([Onward(s + 1 + step) for s in range(STATIONS)])
            for way, step in ways.items()
        },
        number_of_servers=[SERVERS] * STATIONS,
    )
    ciw.Simulation(network).simulate_until_max_time(horizon)
    return visits, lost / arrived


def criss_cross(service, arrivals=ARRIVALS["Poisson"][1], copies=1, stations=STATIONS):
    lines = [[f"s{copy}.{i}" for i in range(stations)] for copy in range(copies)]
    return lossnets.StationNetwork(
        routing="series",
        stations=[
            lossnets.Station(name=name, cost=0, servers=SERVERS, service=service)
            for line in lines
            for name in line
        ],
        routes=[
            lossnets.Route(name=f"{line[0]} {way}", path=line[::way], arrivals=arrivals)
            for line in lines
            for way in (1, -1)
        ],
    )


def with_every_feature(service, arrivals):
    """The line, with a pool of spares beside it, and with retries on both routes.

    Eastward, a customer who finds a station full takes two spares instead, unless that would leave
    fewer than one. Westward, a customer takes two servers of every third station, with a spare.
    """
    line = criss_cross(service, arrivals).stations
    detour = {"uses": {"spares": 2}, "reserve": 1}
    east = [{"first_of": [station.name, detour]} for station in line]
    west = [
        station.name if s % 3 else {"uses": {station.name: 2, "spares": 1}, "service": service}
        for s, station in enumerate(line)
    ][::-1]
    retry = lossnets.Retry(attempts=ATTEMPTS, after=lossnets.Exponential(mean=PAUSE), chance=CHANCE)
    spares = lossnets.Station(name="spares", cost=0, servers=SPARES * STATIONS, service=service)
    return lossnets.StationNetwork(
        stations=[*line, spares],
        routes=[
            lossnets.Route(name=name, steps=steps, arrivals=arrivals, retry=retry)
            for name, steps in [("east", east), ("west", west)]
        ],
    )


def simpy_every_feature(service, gaps, horizon=SIMPY_HORIZON):
    """That model by callbacks. An option is a station's servers, the spares, and those needed."""
    env, free, spares = simpy.Environment(), [SERVERS] * STATIONS, SPARES * STATIONS
    timeout, visits, lost, arrived = env.timeout, 0, 0, 0

    def move(event):
        nonlocal visits, lost, arrived, spares
        left, step, attempt = event.value
        if type(left) is tuple:
            free[left[0]] += left[1]
            spares += left[2]
        elif left:  # a stream, which gives its next gap
            arrived += 1
            timeout(left(), event.value).callbacks.append(move)
        if not step:
            return
        for option in step[0]:
            visits += 1
            station, servers, taken, needed = option
            if free[station] >= servers and spares >= needed:
                free[station] -= servers
                spares -= taken
                timeout(service(), (option, step[1], 1)).callbacks.append(move)
                return
        if attempt < ATTEMPTS and random.random() < CHANCE:
            timeout(random.expovariate(1 / PAUSE), (None, step, attempt + 1)).callbacks.append(move)
        else:
            lost += 1

    east = west = None
    for s in range(STATIONS):
        back = STATIONS - 1 - s
        east = [(back, 1, 0, 0), (back, 0, 2, 3)], east
        west = [(s, 1, 0, 0) if s % 3 else (s, 2, 1, 1)], west
    for first in (east, west):
        timeout(0, (gaps(), first, 1)).callbacks.append(move)
    env.run(until=horizon)
    return visits, lost / arrived


def ours(model, fast):
    """The whole of `evaluate`, with its set-up and intervals, on one kernel."""
    horizon = 4.8e5 / len(model.stations)
    with patch.object(markovian, "suits", return_value=fast):
        result = lossnets.evaluate(model, horizon=horizon, warm_up=20, jobs=1)
    return result.visits, sum(route.loss for route in result.routes.values()) / len(result.routes)


def timed(runs):
    """Each run's nanoseconds of CPU time a visit, and its loss. They take turns: speed drifts."""
    best = {}
    for turn in range(TURNS):
        for label, (run, *arguments) in runs.items():
            if turn and run is with_ciw:
                continue
            random.seed(0)
            ciw.seed(0)
            started = time.process_time()
            visits, loss = run(*arguments)
            found = (time.process_time() - started) / visits * 1e9, loss
            best[label] = min(best.get(label, found), found)
    return best


def show(title, rows):
    baseline = min(cost for label, (cost, _) in rows.items() if label.startswith("SimPy"))
    print(f"{title:<30}{'visits/s':>13}{'ns/visit':>10}{'× SimPy':>9}{'loss':>7}")
    for label, (cost, loss) in rows.items():
        print(f"{label:<30}{1e9 / cost:13,.0f}{cost:10.1f}{baseline / cost:9.2f}{loss:7.3f}")
    print()


def compile_kernels():
    """Fill the cache. In the process that compiles it, a kernel runs some 7% slower."""
    service, arrivals = SERVICES["exponential"][1], ARRIVALS["periodic"][1]
    ours(criss_cross(service), True)
    ours(criss_cross(service), False)
    ours(with_every_feature(service, arrivals), False)


def main():
    with ProcessPoolExecutor(1) as pool:
        pool.submit(compile_kernels).result()
    for stream, name in product(ARRIVALS, SERVICES):
        (gaps, arrivals), (sample, service) = ARRIVALS[stream], SERVICES[name]
        runs = {
            "SimPy, processes": (simpy_processes, sample, gaps),
            "SimPy, callbacks": (simpy_callbacks, sample, gaps),
            "event kernel": (ours, criss_cross(service, arrivals), False),
        }
        if stream == "Poisson":
            runs["Ciw"] = with_ciw, sample
        if (stream, name) == ("Poisson", "exponential"):
            runs["fast path"] = ours, criss_cross(service), True
        show(f"{stream}, {name}", timed(runs))
    (gaps, arrivals), (sample, service) = ARRIVALS["periodic"], SERVICES["Coxian"]
    for stations in (1, 2):
        line = list(range(stations))
        runs = {
            "SimPy, callbacks": (simpy_callbacks, sample, gaps, [line, line[::-1]]),
            "event kernel": (ours, criss_cross(service, arrivals, stations=stations), False),
        }
        show(f"periodic, Coxian, a line of {stations}", timed(runs))
    runs = {
        "SimPy, callbacks": (simpy_every_feature, sample, gaps),
        "event kernel": (ours, with_every_feature(service, arrivals), False),
    }
    show("periodic, Coxian, all features", timed(runs))

    print(f"{'ns/visit, by stations':<22}{10:7}{100:7}{1000:7}{'growth':>8}")
    for kernel, name in [("fast path", "exponential"), ("event, Coxian", "Coxian")]:
        models = {copies: criss_cross(SERVICES[name][1], copies=copies) for copies in (1, 10, 100)}
        rows = timed({n: (ours, model, name == "exponential") for n, model in models.items()})
        costs = [cost for cost, _ in rows.values()]
        print(f"{kernel:<22}{''.join(f'{c:7.1f}' for c in costs)}{costs[-1] / costs[0]:8.2f}")


if __name__ == "__main__":
    main()
