# %% [markdown]
# # The network model, three ways
#
# A Markov chain, a compiled simulator and a SimPy program give the same value for a network of
# loss stations, to within sampling error. The formula by which {cite:t}`patch-loss-systems` stop a
# simulation gives too narrow an interval if it counts all of a run's arrivals, because losses come
# in bursts. That does little harm, as they go on to average ten runs.
#
# A planner pays for every server, and earns only from the customers who find one free. Both papers
# by Patch, Squillante and van de Ven ask how many to put at each station. Before searching for the
# best allocation we must be able to value one, and every later result rests on that.

# %% tags=["parameters"]
profile = "standard"
seed = 0
horizon = 1_000_000
simpy_horizon = 10_000
runs = 400

# %% tags=["hide-input"]
import pandas as pd

from lossnets_book import Chapter, figures, say, statistics, table, use_profile
from lossnets_book.loss_systems import coverage
from lossnets_book.stations import drawing

notebook = use_profile("loss-systems/network-model", globals())
size = f"The compiled simulator runs for {horizon:,} time units, and SimPy for {simpy_horizon:,}."
chapter = Chapter(notebook, size)

# %% [markdown]
# ## The model
#
# Station $l$ has $c_l$ servers and no waiting room. Each server costs $\theta_l$ per unit of time,
# busy or not. Customers of route $r$ arrive at rate $\lambda_r$ and have a path of stations; one
# step of it is a *leg*. The gaps between arrivals and the times of service may have any
# distribution. There are two ways to follow a path.
#
# Series (Model I)
# : The customer is served at every station, and is lost at the first that is full. A call that
#   moves from cell to cell is like this.
#
# Overflow (Model II)
# : The customer is served once, by the first station with room, and is lost if none has any. A
#   request for an ambulance is like this.
#
# Leg $i$ of route $r$ earns a reward $\omega_{r,i}$ for each customer that it accepts. Model I pays
# only at a path's last leg, so its other rewards are zero. The blocking paper pays at every leg of
# a series.
#
# Our example is the paper's *tandem*: two stations and one route, with Poisson arrivals and
# exponential service. It has 26 and 32 servers in series, and 20 and 5 under overflow.

# %%
from collections import Counter

import numpy as np
import scipy
import simpy

import lossnets
from lossnets import Exponential, Poisson, Route, Station, StationNetwork, StoppingRule


def tandem(routing, servers, rate=16):
    quick, slow = Exponential(rate=0.8), Exponential(rate=0.6)
    first = Station(name="first", cost=0.2, service=quick, servers=servers[0])
    second = Station(name="second", cost=0.3, service=slow, servers=servers[1])
    calls = Route(
        name="calls",
        path=["first", "second"],
        arrivals=Poisson(rate=rate),
        rewards=[0, 1.9] if routing == "series" else [1, 0.9],
    )
    return StationNetwork(routing=routing, stations=[first, second], routes=[calls])


models = {"series": tandem("series", [26, 32]), "overflow": tandem("overflow", [20, 5])}

# %% tags=["remove-input"]
figures.show(
    drawing.network(*models.values(), shape="line", height=1.1),
    """**The two routings** (the paper's Figure 2). Throughout the book a solid arrow carries
    customers who were served, and a dashed one those who found no room.""",
    alt="Two stations joined by a solid arrow, and two joined by a dashed arrow.",
)

# %% [markdown]
# ## The objective
#
# In the long run, leg $i$ of route $r$ blocks a share $p_{r,i}$ of those who reach it. Let
# $\lambda_{r,i}$ be the rate at which they reach it. All reach the first, so
# $\lambda_{r,1} = \lambda_r$. Those who go on are the served in series, and the blocked under
# overflow:
#
# $$\lambda_{r,i+1} = \begin{cases}
#   \lambda_{r,i} \, (1 - p_{r,i}) & \text{series}, \\
#   \lambda_{r,i} \, p_{r,i} & \text{overflow}.
# \end{cases}$$
#
# The *value* of an allocation $c$ is the rate of rewards less that of costs, which is the paper's
# equations (1) and (2) in one:
#
# $$\begin{aligned}
#   f(c) = {} & \sum_{r,i} \omega_{r,i} \, \lambda_{r,i} \, (1 - p_{r,i}) \\
#   & - \sum_l \theta_l \, c_l.
# \end{aligned}$$
#
# The planner wants the whole numbers $c_l \ge 0$ that make it greatest. The formula is exact, and
# assumes no independence: each $p_{r,i}$ is a share of those who got that far.


# %%
def value(network, blocking):
    """The objective, from the blocking at each leg of each route."""
    total = -sum(station.cost * station.servers for station in network.stations)
    for route in network.routes:
        reaching = route.arrivals.rate
        for reward, p in zip(route.rewards, blocking[route.name], strict=True):
            total += reward * reaching * (1 - p)
            reaching *= 1 - p if network.routing == "series" else p
    return total


# %% [markdown]
# We give it the exact blocking, which the library finds from the network's Markov chain, and
# compare the result with the library's value.

# %%
for routing, model in models.items():
    exact = lossnets.evaluate(model, method="exact")
    p = [leg.blocking for leg in exact.legs["calls"]]
    ours = value(model, {"calls": p})
    print(f"{routing}: blocking {p[0]:.4f} and {p[1]:.4f}, value {ours:.4f}")
    np.testing.assert_allclose(ours, exact.value)

# %% [markdown]
# All the difficulty is in the blocking. The tandem's first station sees Poisson arrivals, so its
# blocking is Erlang B. The second sees what the first lets through or spills, which is not
# Poisson. In general every $p_{r,i}$ depends on the whole of $c$, and has no formula.
#
# ## Part of a server
#
# The searches move by small steps, so they need a value between whole numbers of servers. By the
# paper's Assumption 1, a station with 20.3 has a twenty-first server, which admits a customer with
# chance 0.3. A customer who finds $n$ busy at station $l$ gets in with chance
#
# $$h_l(n) = \min\{\max\{c_l - n, 0\}, 1\}.$$
#
# The station pays for 20.3 servers. At a whole $c_l$ the chance is 1 or 0, so nothing has changed.
# The rates of the chain move continuously with $c_l$, and so should the value. We nudge a whole
# allocation to see.

# %%
nudge = 1e-7
change = max(
    abs(
        lossnets.evaluate(model, [20 + first, 5 + second], method="exact").value
        - lossnets.evaluate(model, [20, 5], method="exact").value
    )
    for model in models.values()
    for first in (-nudge, nudge)
    for second in (-nudge, nudge)
)

# %% tags=["remove-input"]
moved = f"{nudge:.7f} of a server either way moves the value by at most {change:.7f}"
say(f"At 20 and 5 servers, on either tandem, {moved}.")
chapter.record("relaxation", change < 100 * nudge, evidence=moved)

# %% [markdown]
# ## The model in SimPy
#
# Words leave room for doubt, so here is the model as a program. Each customer is a process that
# walks its path. Nobody waits, so a station needs no queue, only a count of its busy servers. With
# a uniform draw $u$, the test $n + u < c_l$ admits with chance $h_l(n)$.


# %%
def start(network, rng):
    """An empty network, and its live counts of arrivals and of blocks at each leg."""
    env, busy, arrived, blocked = simpy.Environment(), Counter(), Counter(), Counter()
    stations = {station.name: station for station in network.stations}

    def customer(route):
        for name in route.path:
            arrived[route.name, name] += 1
            if busy[name] + rng.random() < stations[name].servers:
                busy[name] += 1
                yield env.timeout(rng.exponential(1 / stations[name].service.rate))
                busy[name] -= 1
                if network.routing == "overflow":
                    return  # served once is enough
            else:
                blocked[route.name, name] += 1
                if network.routing == "series":
                    return  # lost at the first full station

    def source(route):
        while True:
            yield env.timeout(rng.exponential(1 / route.arrivals.rate))
            env.process(customer(route))

    for route in network.routes:
        env.process(source(route))
    return env, arrived, blocked


# %% [markdown]
# We try it on a small tandem, with arrivals at rate 2 and with 2.5 and 1.5 servers. Each leg's
# simulated blocking is a mean of 20 runs, and must come within five standard errors of the chain's.

# %%
LEGS = [("calls", "first"), ("calls", "second")]
rng = np.random.default_rng(1)
for routing in models:
    small, shares = tandem(routing, [2.5, 1.5], rate=2), []
    for _ in range(20):
        env, arrived, blocked = start(small, rng)
        env.run(until=20)  # a warm-up, to forget the empty start
        arrived.clear(), blocked.clear()
        env.run(until=220)
        shares.append([blocked[leg] / arrived[leg] for leg in LEGS])
    mean, error = np.mean(shares, axis=0), scipy.stats.sem(shares)
    p = [leg.blocking for leg in lossnets.evaluate(small, method="exact").legs["calls"]]
    print(f"{routing}: SimPy {mean.round(3)}, exact {np.round(p, 3)}")
    assert (abs(mean - p) < 5 * error).all()

# %% [markdown]
# ## Three evaluators
#
# `lossnets.evaluate` has three methods.
#
# `exact`
# : builds the Markov chain of the whole network and solves it, as {doc}`tandem-optima` shows. It
#   needs exponential service, and its states multiply with every station.
#
# `simulate`
# : runs compiled code that keeps only counts. It takes any network.
#
# `simpy`
# : runs a program like the one above, for any distributions. It is slow, and shares no sampler or
#   table with the compiled code.

# %%
horizons = {"exact": None, "simulate": horizon, "simpy": simpy_horizon}
results = {
    (routing, method): lossnets.evaluate(model, method=method, horizon=time, seed=seed)
    for routing, model in models.items()
    for method, time in horizons.items()
}


# %% tags=["remove-input"]
def cell(value, interval):
    return f"{statistics.simulated(value, interval):.4f}" if interval else f"{value:.4f}"


rows = {
    key: {"value": cell(r.value, r.value_ci), "loss": cell(*r.routes["calls"]), "visits": r.visits}
    for key, r in results.items()
}
table(pd.DataFrame.from_dict(rows, orient="index").rename_axis(["routing", "method"]))

# %% [markdown]
# The brackets hold 95% intervals, so about one in twenty misses the exact figure.
#
# A *visit* is one arrival at a station, blocked or not. Visits are this book's measure of effort,
# because they are the same on any computer. {doc}`/benchmarks` gives the speed of each simulator.
#
# ## When to stop a simulation
#
# A search values hundreds of allocations, so each simulation should be no longer than it must be.
# Suppose that a leg has blocked a share $\hat p$ of $m$ arrivals. If they were independent trials,
# Wilson's score method would give a 95% interval for $p$. With $z = 1.96$, its centre and its
# width are
#
# $$\begin{gathered}
#   \frac{m \hat p + z^2 / 2}{m + z^2}, \\[1ex]
#   w = \frac{z \sqrt{z^2 + 4 m \hat p \, (1 - \hat p)}}{m + z^2}.
# \end{gathered}$$
#
# The width is the paper's equation (17). Unlike the usual one it is not zero when nobody has been
# blocked, so a short lucky run cannot pass for a precise one. The paper estimates blocking thus.
#
# 1. Start empty, simulate a warm-up of 20 time units, and discard its counts.
# 2. Simulate a batch of 10 time units, and add its counts to the run's.
# 3. Stop if $w < 0.01$ at every leg, or if 100 time units have passed since the warm-up.
#    Otherwise go back to step 2. A leg that nobody has reached has $w = 1$.
# 4. Make ten such runs. A leg's estimate is the plain mean of its $\hat p$ over the runs that
#    reached it.
#
# The warm-up and the batch are those of the authors' code for the tandem {cite:p}`patch-code`.
# Like that code, we take for $m$ all the arrivals since the warm-up.


# %%
def score_interval(p, m, z=1.96):
    centre = (m * p + z**2 / 2) / (m + z**2)
    width = z * np.sqrt(z**2 + 4 * m * p * (1 - p)) / (m + z**2)
    return centre - width / 2, centre + width / 2


def one_run(network, rng, width=0.01, warm_up=20, batch=10, max_clock=100):
    """Steps 1 to 3: the blocking at each leg, and the visits that it took."""
    legs = [(route.name, name) for route in network.routes for name in route.path]
    env, arrived, blocked = start(network, rng)
    env.run(until=warm_up)
    discarded = arrived.total()
    arrived.clear(), blocked.clear()
    while True:
        env.run(until=env.now + batch)
        m = np.array([arrived[leg] for leg in legs])
        p = np.array([blocked[leg] for leg in legs]) / np.maximum(m, 1)
        low, high = score_interval(p, m)
        if (high - low < width).all() or env.now >= warm_up + max_clock:
            return np.where(m > 0, p, np.nan), discarded + arrived.total()


# %% [markdown]
# The interval must be SciPy's, and the rule must stop when the library's `StoppingRule` does. We
# compare the mean visits of a run on the small tandem in series, its warm-up of 20 included. The
# width is 0.25, which it can reach in time.

# %%
wilson = scipy.stats.binomtest(12, 160).proportion_ci(method="wilson")
np.testing.assert_allclose(score_interval(12 / 160, 160), wilson, atol=1e-5)

small, rng = tandem("series", [2.5, 1.5], rate=2), np.random.default_rng(1)
visits = [one_run(small, rng, width=0.25)[1] for _ in range(40)]
rule = StoppingRule(width=0.25, batch=10, max_clock=100, replications=1000)
library = lossnets.evaluate(small, stopping_rule=rule, warm_up=20).visits / 1000
print(f"visits a run: {np.mean(visits):.0f} here, {library:.0f} in the library")
assert abs(np.mean(visits) - library) < 5 * scipy.stats.sem(visits)

# %% [markdown]
# ## How wide is the interval?
#
# The paper offers equation (17) as an approximation, and arrivals are not independent trials: a
# station that is full for one customer is often full for the next. So we simulate the series tandem
# many times, and count how often the interval above holds the exact blocking at the first station.
#
# The paper's runs last from one batch, of 10 time units, up to 100, so we try both ends. Its text
# takes for $m$ one batch's arrivals, and the authors' code the whole run's. We try both of those.

# %% tags=["remove-input"]
tried = {
    name: coverage.coverage(models["series"], score_interval, length, runs, seed)
    for name, length in {"one batch of 10": 10, "whole run of 100": 100}.items()
}
covers = pd.DataFrame({name: frame.apply(statistics.share) for name, frame in tried.items()})
table(covers.map(lambda share: f"{share:.0%}").rename_axis("interval from"))
blocking = results["series", "exact"].stations["first"].blocking
again = 16 / (16 + 26 * 0.8)  # the next arrival comes before the next departure
whole_run = covers["whole run of 100"]
say(f"""
    Each share is of {runs:,} runs. The station blocks {blocking:.1%} of its customers, but after
    one loss the next customer is lost with a chance of at least {again:.0%}. The second row shows
    that this is the cause: with independent trials in their place, the formula does as it should.

    With one batch's arrivals (the fourth row), the interval of a whole run is about three times as
    wide, and holds the exact value in {whole_run[coverage.ONE_BATCH].value:.1%} of runs.

    Little harm is done. The paper uses the formula only to decide when to stop, and then
    averages ten runs, which makes up the difference (the third row). The next chapters do
    the same. Every interval that the library reports comes from independent replications (the
    last row).
""")
chapter.record(
    "equation-17",
    covers.loc[coverage.SCORE].to_dict()
    | {"whole run with one batch's arrivals": whole_run[coverage.ONE_BATCH]},
    cause=f"""Shown: losses come in bursts. With independent trials in their place, the interval
    holds the exact value in {whole_run[coverage.INDEPENDENT].value:.0%} of whole runs. Round the
    mean of ten runs, which is the estimate that the paper goes on to use, it does so in
    {whole_run[coverage.AVERAGED].value:.0%}. The text's count of one batch's arrivals widens a
    whole run's interval enough to pass.""",
)

# %% [markdown]
# ## Our departures
#
# - We write both objectives, the paper's (1) and (2), as one formula with a reward at every leg.
# - The comparison of the three evaluators is a check of our own code, and no claim of the paper's.
# - We try equation (17) at one leg of one allocation, on runs of a fixed length, with the warm-up
#   of 20 from the authors' code {cite:p}`patch-code`. We centre it as the score method does.
# - The text does not say whether a warm-up counts towards the limit of 100. Ours does not.
# - For one batch's arrivals we take the run's mean a batch. We added that reading after the others.
#
# ## Verdicts

# %% tags=["remove-input"]
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# `lossnets example edge-core > my.yaml` saves a network with a bursty source. Run
# `lossnets evaluate my.yaml --method exact`, and compare the methods `simulate` and `simpy`.
# `lossnets book --only loss-systems/network-model -p runs 2000` narrows the last table's intervals.
#
# ## Exercise
#
# Why not use Erlang B at the second station too, with the load that reaches it,
# $\lambda_{r,2} / \mu_2$? Try that on both tandems. Does it give too much blocking or too little,
# and why?

# %% tags=["answer"]
for routing, model in models.items():
    first, second = lossnets.evaluate(model, method="exact").legs["calls"]
    reaching = 16 * (1 - first.blocking if routing == "series" else first.blocking)
    guess = lossnets.erlang.blocking(reaching / 0.6, model.stations[1].servers)
    print(f"{routing}: Erlang B {guess:.4f}, exact {second.blocking:.4f}")

# %% [markdown] tags=["answer"]
# It gives too much in series, and far too little under overflow. In series the first station clips
# the peaks, so what it passes on is smoother than a Poisson stream. Under overflow the second
# station gets nothing but those peaks. The error has no fixed sign, which is why the paper measures
# the blocking by simulation.
