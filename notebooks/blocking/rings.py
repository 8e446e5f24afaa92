# %% [markdown]
# # Rings of 10 and 100 stations
#
# A gradient costs two simulations a station, and a fitted form costs one simulation in all. So the
# method's advantage should grow with the network. {cite:t}`patch-blocking` show this in their
# section 6.2, on a ring like a row of radio cells round a city.

# %% tags=["parameters"]
profile = "standard"
seed = 0
draws = 8
starts = 1
iterations = 10
service_rate = 1
large = 100
large_draws = 1
large_starts = 1
large_climb_starts = 1
large_climb_iterations = 1
large_difference = 20

# %% tags=["hide-input"]
import numpy as np

from lossnets.reproduce import Chapter, figures, offer, say, statistics, table
from lossnets.reproduce.blocking import large_networks, rings
from lossnets.reproduce.blocking.variants import BASE, CLIMB, THREE, TWO
from lossnets.reproduce.stations import drawing
from lossnets.reproduce.stations.study import Effort

size = f"""Rings × starts: {draws} × {starts} with 10 stations, and {large_draws} × {large_starts}
with {large}; the paper has 1 × 5 of each. On a large ring, stochastic approximation runs from
{large_climb_starts} of the starts, for {large_climb_iterations} of the {iterations} iterations."""
chapter = Chapter("blocking/rings", profile, seed, size)

# %% tags=["remove-input"]
small_rings = large_networks.rings(10, draws, starts, seed, service_rate)
large_rings = large_networks.rings(large, large_draws, large_starts, seed, service_rate)
figures.show(
    drawing.network(small_rings[0].model, shape="ring", height=3),
    """**The ring.** Customers enter at every station, at a rate near 2 that wanders, and go once
    round. Each station earns between 1 and 2 for each, and a server costs between 0 and 0.2.""",
    alt="Ten stations in a circle, each with an arrow from outside and an arrow to the next.",
)

# %% [markdown]
# ## Figure 8
#
# The paper draws one ring of each size at random, and does not print it. We draw rings from the
# same scheme. The readings *base case*, *γ as printed* and *local solver* are those of
# {doc}`canonical`, so the last also drops the floor of one server. The paper gives no step size
# $\beta$ for stochastic approximation. We take the 150 of the authors' 2022 paper, and on the small
# ring also 500, in the reading *larger steps*.

# %%
small = rings.Race(small_rings, Effort.fixed(500), iterations, seed, rings.STEPS)
big = rings.Race(
    large_rings,
    Effort.fixed(100, warm_up=1.3 * large / service_rate),
    iterations,
    seed,
    {BASE: rings.STEPS[BASE]},
    climb=(large_climb_starts, large_climb_iterations),
    difference=large_difference,
)

# %% tags=["remove-input"]
figures.show(
    rings.figure(small, big),
    f"""**Paths on the rings** (Figure 8): each method's own estimates, as a share of the best value
    that any found. Grey lines are single paths, and coloured lines their mean. Every customer
    visits every station, so a large ring needs about {2 * large / service_rate:.0f} servers a
    station.""",
    alt="Value against iteration for four methods, on the small rings and on the large ones.",
)
for race in (small, big):
    table(race.summary(), {"iterations": ".1f", "share of the best value": ".1%", "visits": ",.0f"})
offer(rings.raw(small, big), "rings", "a row for each step under each reading")
needed = {method: small.needed(BASE, method).mean() for method in (CLIMB, TWO, THREE)}
dearer = [min(cost.value for cost in race.costs(BASE, "visits")) for race in (small, big)]
cut_short = "That run is cut short, so the claims on 100 stations wait for the `paper` profile."
ends = {method: small.share_of_best(BASE, method) for method in needed}
say(f"""
    On the small ring, stochastic approximation ends with {ends[CLIMB]:.0%} of the best value found,
    and takes {needed[CLIMB]:.1f} iterations on average to come within 1% of that. Algorithm 2 gets
    there in {needed[TWO]:.1f}, and Algorithm 3 in {needed[THREE]:.1f}. The misprint in γ costs
    little on a ring, where servers are cheap.

    For equally many iterations, stochastic approximation simulates {dearer[0]:.0f} times as many
    visits as the dearer of the two algorithms on the small ring, and {dearer[1]:.0f} times on the
    large one. {cut_short * (not big.complete)}
""")

# %% [markdown]
# ## Two phases
#
# Section 2 suggests starting stochastic approximation from the method's answer, where that needs
# refining. We count the visits that are simulated until a path is within 1% of the best value
# found, on the small rings. Those of two phases include all of Algorithm 2's.

# %%
phases = small.two_phases()

# %% tags=["remove-input"]
there = np.isfinite(phases)
cost = f", in {phases.after[there.after].mean() / 1e6:.1f} million visits on average"
spent = small.paths(BASE, CLIMB, "visits").iloc[:, -1].mean()
say(f"""
    Two phases get there on {there.after.sum()} of the {draws} rings{cost * any(there.after)}.
    Alone, stochastic approximation gets there on {there.alone.sum()}, in runs of {spent / 1e6:.0f}
    million visits.
    There is little to refine here: Algorithm 2 alone finds {ends[TWO]:.0%} of the best value.
""")

# %% [markdown]
# ## The benchmark's convergence
#
# Appendix B asks that $\sum \alpha_n = \infty$, $\sum \alpha_n \delta_n < \infty$ and
# $\sum \alpha_n^2 / \delta_n^2 < \infty$, for steps $\alpha_n$ and differences $\delta_n$. A sum
# of $n^{-s}$ is finite only for $s > 1$.
#
# ```{admonition} Erratum
# Appendix B says that $\alpha_n \propto n^{-1/3}$ and $\delta_n = n^{-1/6}$ meet the conditions
# (39). They meet the first. The other two sums have $s = 1/2$ and $s = 1/3$, and so diverge. Steps
# $\alpha_n \propto n^{-1}$, with the same differences, meet all three.
# ```
#
# ## Our departures
#
# - Our rings are other draws than the paper's. A route goes round in order from its own station.
# - The paper gives no service times, starts or number of iterations. We take exponential times of
#   rate `service_rate`, starts of 1 to 100 servers a station, and `iterations` for every method.
#   The algorithms have $k = 2$, and stop sooner after a move of at most one server in all.
# - An evaluation takes 500 time units on a small ring and 100 on a large one, in two replications.
#   Each has a warm-up that lets a customer go all the way round. A separate evaluation values
#   every rounded answer.
# - The algorithms, and the line search of stochastic approximation, are those of {doc}`canonical`.
#   The differences are Appendix B's, cut short at one server.
# - On a large ring the differences are `large_difference` times as wide. With the printed ones,
#   our simulations were too short for stochastic approximation to climb at all.
# - The optimum is unknown, so the best value that any run found stands for it. A second phase has
#   half as many iterations as a whole run.
#
# ## Verdicts

# %% tags=["remove-input"]
unsettled = f"""Guess: the paper's runs may have had other starts, longer simulations or more
iterations than our {iterations}. It states none of these."""
full = big.complete and large == 100
sizes = {10: draws * starts, 100: large_draws * min(large_starts, large_climb_starts) * full}
for stations, race, whole in [(10, small, True), (100, big, full)]:
    for name, measure in {"value": race.leads, "fewer": race.sooner}.items():
        chapter.record(
            f"figure-8-{stations}-{name}",
            {reading: measure(reading) if whole else None for reading in race.readings},
            evidence="" if whole else "not run in full",
            cause=unsettled,
            size=sizes[stations],
        )
chapter.record(
    "figure-8-100-effort",
    {r: chapter.timed(big.costs(r, "seconds")) if full else None for r in big.readings},
    evidence="" if full else "not run in full",
    size=sizes[100],
    cause="""Guess: the paper's stochastic approximation ran for more iterations than its
    algorithms, or its simulator's share of the time was larger than ours.""",
)
cheaper = (phases.after < phases.alone).astype(int) - (phases.after > phases.alone)
chapter.record("two-phase", statistics.wins(cheaper), size=draws * starts)
step, difference = 1 / 3, 1 / 6
finite = [s > 1 for s in (step, step + difference, 2 * step - 2 * difference)]
chapter.record(
    "appendix-b",
    finite == [False, True, True],
    evidence=f"{finite[1:].count(False)} of the 2 sums that must be finite diverge",
    cause="Shown: the steps shrink too slowly. Steps of β/n would meet all three conditions.",
)
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# `lossnets book --only blocking/rings -p iterations 30` lets the algorithms finish their climb on
# the large ring, and gives stochastic approximation longer on the small ones.
