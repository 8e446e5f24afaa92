# %% [markdown]
# # How the planner works
#
# Algorithm 1 of {cite:t}`patch-loss-systems` is quick, but it is local and it needs a start.
# Someone with a real network would gladly spend a few more seconds on an answer that can be
# trusted. That is the job of the *planner*, which `lossnets optimise` runs by default.
#
# This chapter explains its two ideas: a formula that allows for bursts of traffic, and a simulation
# that gives every allocation the same customers. {doc}`The next chapter <race>` races it against
# the papers' methods and today's general solvers.

# %% tags=["parameters"]
profile = "standard"
seed = 0
pairs = 30

# %% tags=["hide-input"]
from lossnets_book import Chapter, use_profile

notebook = use_profile("planner/comparison", globals())
chapter = Chapter(notebook, f"The comparison of two allocations has {pairs} pairs of runs.")

# %% [markdown]
# Our example is a tandem under overflow, with the rates, costs and rewards of
# {doc}`the paper's first experiment <../loss-systems/tandem-optima>`.

# %%
import heapq

import numpy as np

import lossnets
from lossnets import Exponential, Poisson, Route, Station, StationNetwork


def tandem(routing, rate, speeds, costs, rewards, max_loss=None):
    path = ["first", "second"]
    stations = [
        Station(name=name, cost=cost, service=Exponential(rate=speed))
        for name, cost, speed in zip(path, costs, speeds, strict=True)
    ]
    calls = Route(
        name="calls",
        path=path,
        rewards=rewards,
        arrivals=Poisson(rate=rate),
        max_loss=max_loss,
    )
    return StationNetwork(routing=routing, stations=stations, routes=[calls])


RATE, SPEEDS, COSTS, REWARDS = 16, (0.8, 0.6), (0.2, 0.3), (1, 0.9)
example = tandem("overflow", RATE, SPEEDS, COSTS, REWARDS)

# %% [markdown]
# ## First idea: a formula that knows about bursts
#
# Erlang B values a station in microseconds, but only for Poisson arrivals. What overflows a full
# station comes in bursts, and is blocked more. The *peakedness* $z$ of a stream measures this. It
# is the variance over the mean of the number in service, were there no lack of servers, and is 1
# for a Poisson stream.
#
# In a burst, many busy servers are a sign that more customers are coming. So we let the load that
# is offered rise with the number $j$ of busy servers {cite:p}`delbrouck`:
#
# $$a_j = \frac{a}{z} + \Bigl(1 - \frac{1}{z}\Bigr) j.$$
#
# With servers to spare, that gives the right mean $a$ and the right peakedness $z$. The chance
# $q_j$ that $j$ servers are busy then follows from the balance of flows,
# $(j + 1) q_{j+1} = a_j q_j$. The share of the load that $c$ servers block is
#
# $$p = \frac{z \, a_c \, q_c}{a}.$$
#
# For $z = 1$ this is Erlang B, which we write $B(c, a)$.
#
# When a Poisson load $a$ meets $c$ servers, the load that overflows is $b = a B(c, a)$, and
# Riordan's formula gives its peakedness:
#
# $$z = 1 - b + \frac{a}{c + 1 - a + b}.$$
#
# So we can work down the tandem, one station after the other. Riordan's formula takes the second
# station to serve as fast as the first, which is a further approximation here.


# %%
def second_blocking(rate, speeds, servers, bursts=True):
    load = rate / speeds[0]
    blocked = lossnets.erlang.blocking(load, servers[0])
    spilt = load * blocked
    z = 1 - spilt + load / (servers[0] + 1 - load + spilt) if bursts else 1
    offered, busy = rate * blocked / speeds[1], np.arange(servers[1] + 1)
    loads = offered / z + (1 - 1 / z) * busy
    chances = np.cumprod([1, *(loads[:-1] / busy[1:])])
    return z * loads[-1] * chances[-1] / chances.sum() / offered


# %% [markdown]
# Here is the blocking at the second station: exactly, by this formula, and by Erlang B with the
# bursts ignored. The formula is rough: we ask it to come within 15% of the exact value, and nearer
# than Erlang B.

# %%
for servers in [(10, 15), (15, 10), (20, 5)]:
    result = lossnets.evaluate(example, servers, method="exact")
    exact = result.legs["calls"][1].blocking
    formula = second_blocking(RATE, SPEEDS, servers)
    erlang = second_blocking(RATE, SPEEDS, servers, bursts=False)
    print(f"{servers}: exact {exact:.3f}, with bursts {formula:.3f}, Erlang B {erlang:.3f}")
    np.testing.assert_allclose(formula, exact, rtol=0.15)
    assert abs(formula - exact) < abs(erlang - exact)

# %% [markdown]
# The planner carries a rate and a peakedness along every leg of a network in this way, bursty
# sources included. The same balance of flows extends to customers who take several servers, and to
# reserves: a customer moves $j$ up by their size, and only from the states that admit them. The
# planner also allows that someone who retries soon may find the station still full. All this is
# near enough to say which stations are worth opening, but not to choose the last server.
#
# ## Second idea: the same customers for every allocation
#
# Near the optimum, neighbouring allocations differ in value by far less than a simulation's noise.
# But we need only their difference. For two estimates $\hat f$ and $\hat f'$,
#
# $$
# \begin{aligned}
# \operatorname{Var}(\hat f - \hat f') = {} & \operatorname{Var} \hat f
#   + \operatorname{Var} \hat f' \\
# & - 2 \operatorname{Cov}(\hat f, \hat f').
# \end{aligned}
# $$
#
# Give both allocations the very same customers, with the same service times, and the covariance
# cancels most of the noise. This is the method of *common random numbers*. Below, a seed fixes each
# customer's arrival and a stay at each station. The first 20 units of time are a warm-up.


# %%
def simulated_value(servers, seed, horizon=200, warm_up=20):
    rng = np.random.default_rng(seed)
    end = warm_up + horizon
    arrivals = np.sort(rng.uniform(0, end, rng.poisson(RATE * end)))
    stays = rng.exponential(size=(len(arrivals), 2)) / SPEEDS
    free_at = [[0.0] * count for count in servers]  # a heap for each station
    earned = 0.0
    for now, stay in zip(arrivals.tolist(), stays.tolist(), strict=True):
        for station, heap in enumerate(free_at):
            if heap and heap[0] <= now:
                heapq.heapreplace(heap, now + stay[station])
                earned += REWARDS[station] * (now > warm_up)
                break
    return earned / horizon - np.dot(COSTS, servers)


# %% [markdown]
# What does a twenty-first server at the first station add, with 5 at the second? We estimate that
# from pairs of runs, first on separate customers and then on shared ones. Each estimate has its
# standard error, and must lie within five of those of the library's exact answer.

# %%
fewer, more = (20, 5), (21, 5)
low, high = (lossnets.evaluate(example, c, method="exact").value for c in (fewer, more))
print(f"exact     {high - low:.3f}")
base = np.array([simulated_value(fewer, [seed, run]) for run in range(pairs)])
for name, offset in [("separate", pairs), ("shared", 0)]:
    gains = [simulated_value(more, [seed, offset + run]) for run in range(pairs)] - base
    error = gains.std(ddof=1) / np.sqrt(pairs)
    print(f"{name:9} {gains.mean():.3f} ± {error:.3f}")
    assert abs(gains.mean() - (high - low)) < 5 * error

# %% [markdown]
# Noise falls with the square root of the effort, so an error several times smaller saves tens of
# times the simulation. And nobody waits in a loss network: when a customer would reach a station
# does not depend on the allocation, only whether they do. So the planner lets one calendar of
# events drive 64 allocations at once.
#
# ## The planner
#
# 1. **Survey.** On the approximation, it climbs one station or reserve at a time. It also tries
#    jumps that no gradient sees: close a station, open a route, or send routes to a later
#    alternative. It keeps the best allocation for each set of open stations.
# 2. **Compare.** It simulates the best of those, and at each rescales every station's
#    peakedness so that the approximation agrees with what was seen.
# 3. **Climb.** From the winner it tries a server more or fewer at each station, and the moves that
#    the corrected approximation favours, all on the same customers. Each run is longer than the
#    last, until the answer is clear.
# 4. **Confirm.** A last run, on fresh random numbers, gives the figures that it reports. If that
#    misses a target, the plan is repaired and checked again.
#
# Where the Markov chain is small, the planner solves that in place of simulating. It needs no start
# and no settings:

# %%
plan = lossnets.optimise(example)
print(f"{plan.servers}, value {plan.value:.4f}, evaluated by: {plan.evaluated_by}")

# %% [markdown]
# That is the {doc}`exact optimum <../loss-systems/tandem-optima>`. The four steps are an outline:
# the planner has many constants of its own, such as how it shares its effort among them.
# {doc}`A benchmark <../../benchmarks>` switches off each heuristic, to see what it is worth.
#
# The planner proves nothing: it is a local search from good starts. And the papers' methods were
# built to need little but a simulator, where the planner leans on an approximation made for this
# model.
#
# ## Try it
#
# How few runs on shared customers does it take to see which allocation is better?
# `lossnets book --only planner/comparison -p pairs 10`.

# %% [markdown]
# ## Exercise
#
# Unlike the papers' methods, the planner can keep to a target. What share of its customers does the
# example's most profitable plan lose? What does it cost to bring that under 1%, and under 0.1%?

# %% tags=["answer"]
for target in (None, 0.01, 0.001):
    model = tandem("overflow", RATE, SPEEDS, COSTS, REWARDS, max_loss=target)
    plan = lossnets.optimise(model)
    servers, loss = tuple(plan.servers.values()), plan.routes["calls"].loss
    print(f"target {target}: {servers}, loss {loss:.2%}, value {plan.value:.2f}")

# %% [markdown] tags=["answer"]
# The most profitable plan loses nearly 4%. Four more servers bring that under 1%, for about 3% of
# the value, and five more again bring it under 0.1%, for about 12% in all. The second station stays
# closed: its servers are slower and dearer, so they are not the cheap way to save a customer.
