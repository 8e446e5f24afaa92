# %% [markdown]
# # Erlang B and the single station
#
# One desk, a stream of callers, and no queue: how many agents should staff it? This is the one
# case with a formula, so it is where {cite:t}`patch-blocking` try out their idea, in their sections
# 4.1 and 5.1. It is also the place to see how the idea works.

# %% tags=["parameters"]
profile = "standard"
seed = 0
horizon = 500_000
start = 2
iterations = 10

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

import lossnets
from lossnets import erlang
from lossnets.reproduce import Chapter, figures, say, statistics, table
from lossnets.reproduce.blocking.single_station import LATER_POWERS, SingleStation, colour

size = f"""The paths are exact. The figures show {iterations} iterations, and the verdicts try 10
and 30; the paper's text does not give its number."""
chapter = Chapter("blocking/single-station", profile, seed, size)

# %% [markdown]
# ## Erlang's formula
#
# Customers arrive at random at rate $\lambda$, and hold a server for a mean time $1/\mu$. The
# *load* is $a = \lambda/\mu$. With $c$ servers, the share of customers who find them all busy is
#
# $$B(a, c) = \frac{a^c / c!}{\sum_{i=0}^{c} a^i / i!}.$$
#
# `lossnets.erlang` gives this *blocking*, and its inverses in $c$ and in $a$.

# %%
loads = np.array([1, 10, 100, 10_000, 1_000_000])
needed = erlang.servers(loads, blocking=0.01)
busy = loads * (1 - erlang.blocking(loads, needed)) / needed
table(pd.DataFrame({"load": loads, "servers for 1% blocking": needed, "busy": busy}), ".1%")

# %% [markdown]
# Scale pays: a small desk must stand mostly idle to lose only one caller in a hundred, and a large
# one hardly at all.
#
# The formula asks nothing of the service times but their mean. Here are five very different
# distributions of mean 1, each simulated at load 16 with 20 servers.

# %%
services = {
    "constant": lossnets.Deterministic(mean=1),
    "gamma, cv 0.5": lossnets.Gamma(mean=1, cv=0.5),
    "exponential": lossnets.Exponential(mean=1),
    "lognormal, cv 2": lossnets.Lognormal(mean=1, cv=2),
    "Coxian, cv 5": lossnets.Coxian(mean=1, cv=5),
}
calls = lossnets.Route(name="calls", path=["desk"], arrivals=lossnets.Poisson(rate=16))
losses = {}
for name, service in services.items():
    desk = lossnets.Station(name="desk", cost=0.2, servers=20, service=service)
    model = lossnets.StationNetwork(routing="series", stations=[desk], routes=[calls])
    result = lossnets.evaluate(model, method="simulate", horizon=horizon, seed=seed)
    losses[name] = result.to_frame("route").loc["calls"]

# %% tags=["remove-input"]
formula = erlang.blocking(16, 20)
losses = pd.DataFrame(losses).T.rename_axis("service")
table(losses.set_axis(["blocking", "95% interval, from", "to"], axis=1), ".4f")
say(f"Erlang's formula gives {formula:.4f}.")
simulated = [statistics.simulated(p, (low, high)) for p, low, high in losses.to_numpy()]
chapter.record("erlang-b", simulated)

# %% [markdown]
# ## The functional-form idea
#
# Each server costs $\theta$ per unit of time and each accepted customer earns $\omega$, so the
# *value* of $c$ servers is
#
# $$f(c) = \lambda \omega \, (1 - p(c)) - \theta c,$$
#
# where $p(c)$ is the blocking. In a network there is no formula for $p$, and each value of it
# costs a simulation. So the paper puts a simple curve with one parameter $\tau$ in its place:
#
# $$\text{ratio: } \frac{1}{1 + (\tau c)^k}, \qquad \text{Weibull: } e^{-(\tau c)^k}.$$
#
# Its Algorithm 1 measures the blocking at the current $c$, sets $\tau$ so that the curve passes
# through that point, moves to the $c$ that would be best if the curve were true, and repeats.
#
# The paper's example has $\lambda = 16$, $\theta = 0.2$ and $\omega = 1$. It gives no service rate,
# and we take 1. We solve for the blocking exactly, so the paths show the method and no noise. With
# 12.5 servers, a customer who finds 12 busy gets in half the time (the paper's Assumption 1).

# %%
station = SingleStation(lossnets.example("single-station"))
paths = station.paths(powers=[0.5, 1, 1.5, 2], start=start, iterations=iterations)

# %% tags=["remove-input"]
figure, panels = figures.new(1, 2, sharey=True)
for axes, form in zip(panels, ["ratio", "weibull"], strict=True):
    station.draw_objective(axes)
    axes.set_title(f"{form.capitalize()} form")
    for k, path in paths.loc[form].iterrows():
        station.draw_fit(axes, form, k, path.iloc[:2].tolist(), f"k = {k:g}", colour(k))
figures.legend(figure, 5)
figures.show(
    figure,
    f"""**The first step** (the paper's Figure 3). Every curve is fitted at {start} servers, and its
    dot is the next iterate. A curve can be far from the true value and still peak near the optimum,
    which is {station.optimum} servers with value {station.value(station.optimum):.4f}.""",
    alt="The true value against servers, and eight fitted curves that peak at different places.",
)
gaps = pd.DataFrame(station.gap(paths), paths.index)
summary = {
    "first step": paths[1],
    "its gap": gaps[1],
    "last iterate": paths[iterations],
    "last gap": gaps[iterations],
}
table(
    pd.DataFrame(summary),
    {"its gap": ".1%", "last gap": ".1%", "k": "g"} | {"first step": ".1f", "last iterate": ".1f"},
)

# %% [markdown]
# A *gap* is the share of the optimal value that is missed, after rounding to whole servers.
#
# ## Where the iteration settles

# %% tags=["remove-input"]
later = paths.drop(0.5, level="k")
figure, panels = figures.new(1, 2, sharey=True)
station.draw_paths(panels, later)
figures.legend(figure)
figures.show(
    figure,
    """**The paths** (Figure 4). Each settles where the slope of its own curve equals the cost of a
    server. The true blocking falls faster than these curves, so they settle below the optimum.""",
    alt="Servers against iteration for both forms. The ratio paths oscillate; the Weibull settle.",
)

best = paths.loc["weibull", 2]
figure, axes = figures.new()
station.draw_objective(axes)
for n in range(1, 5):
    step = best.iloc[n - 1 : n + 1].tolist()
    station.draw_fit(axes, "weibull", 2, step, f"iteration {n}", figures.PALETTE[n - 1])
axes.legend(loc="lower right")
figures.show(
    figure,
    f"""**Four iterations of the Weibull form with k = 2** (Figures 1 and 5). Each curve crosses the
    true value at the peak of the one before. The fourth peaks at {best[4]:.1f} servers.""",
    alt="Four fitted curves that come to lie on the true value near its maximum.",
)

# %% [markdown]
# So the fixed point is not the optimum, even without noise. It is near the optimum when the form
# has about the right slope there, and that is what choosing $k$ is for.
#
# ## Doing without a solver
#
# Finding the fitted curve's peak takes a numerical solver. The paper's *modified* forms avoid it:
# in the equation for the peak, they replace one appearance of the new $c$ by the old, which leaves
# a formula. Where the iteration stands still the two are equal, so the fixed points are the same.

# %%
original = station.paths(LATER_POWERS, start=30, iterations=iterations)
modified = station.paths(LATER_POWERS, start=30, iterations=iterations, modified=True)

# %% tags=["remove-input"]
figure, panels = figures.new(1, 2, sharey=True, height=3.6)
station.draw_paths(panels, original)
station.draw_paths(panels, modified, modified=True)
figures.legend(figure)
apart = (original - modified).abs().drop(columns=0).mean(axis=1).groupby("form").max()
figures.show(
    figure,
    f"""**Original and modified forms from 30 servers** (Figure 9). For k = 1 they coincide
    here. The Weibull paths keep within {apart["weibull"]:.1f} servers of each other on average,
    and the ratio paths within {apart["ratio"]:.1f}. The ratio form oscillates and its modified form
    much less, so the modified path reaches their common fixed point first.""",
    alt="Paths of the original and the modified forms, which end close together.",
)

# %% [markdown]
# ```{admonition} Erratum
# Equations (21) to (23) print the right-hand side with a minus sign, so they have no solution. It
# is positive, as in (24) and (25). The text before them calls the fitted objective concave, which
# holds only for $k \le 1$; for larger $k$ the peak is the larger of two roots.
# ```
#
# ## What the paper leaves open
#
# The text gives neither the service rate nor the number of iterations in its figures. The authors'
# 2022 paper has a station with the same arrivals and cost and a rate of 0.8, so we try 0.8, 1 and
# 1/0.8, each with 10 and with 30 iterations.

# %%
stations = {f"service rate {rate}": station.with_service_rate(rate) for rate in (0.8, 1, 1.25)}
long_paths = {name: s.paths([0.5, *LATER_POWERS], 2, 30) for name, s in stations.items()}
distances = {name: s.apart(30, 30) for name, s in stations.items()}

# %% tags=["remove-input"]
missed = {n: pd.DataFrame(stations[n].gap(p), p.index) for n, p in long_paths.items()}
lengths = {f"{name}, {n} iterations": (name, n) for name in stations for n in (10, 30)}
tracking = pd.DataFrame(
    {
        reading: distances[name].loc[:, :n].mean(axis=1).groupby("form").max()
        for reading, (name, n) in lengths.items()
    }
).T
at_last = {r: distances[name].loc["ratio", n].max() for r, (name, n) in lengths.items()}
frame = tracking.assign(last=pd.Series(at_last)).rename_axis("reading")
table(frame.set_axis(["ratio: mean", "Weibull: mean", "ratio: at the end"], axis=1), ".2f")
say("""
    These are the servers between the modified path and the original, for the worst $k$. The Weibull
    paths are close under every reading. The ratio paths part while they oscillate and then draw
    together, so their mean distance depends on how many iterations a figure shows.
""")

# %% [markdown]
# ## Our departures
#
# - We solve for the blocking exactly, where Algorithm 1 simulates it.
# - The service rate and the number of iterations are ours. We make every iteration, with no
#   stopping condition.
# - The solver seeks the fitted curve's highest peak, and may go below one server. The modified
#   forms may not, as printed.
# - We have not seen the plots. "Close", "poorly" and "very closely" are read by the marks that the
#   verdicts give. Those always start from the paper's 2 or 30 servers.
#
# ## Verdicts


# %% tags=["remove-input"]
def record_rank(claim, keys, word):
    """`keys` has the form and power that come first, by reading."""
    chapter.record(
        claim,
        {reading: key == ("weibull", 2) for reading, key in keys.items()},
        evidence={r: f"{word} is {form.capitalize()} {k:g}" for r, (form, k) in keys.items()},
    )


for claim, keys, step in [
    ("figure-3-ratio", [("ratio", 1), ("ratio", 1.5)], 1),
    ("figure-3-half", [("ratio", 0.5), ("weibull", 0.5)], 1),
    ("figure-5", [("weibull", 2)], 4),
]:
    chapter.record(claim, {name: gap.loc[keys, step].tolist() for name, gap in missed.items()})
six = {name: gap.drop(0.5, level="k") for name, gap in missed.items()}
record_rank("figure-4-best", {r: six[name][n].idxmin() for r, (name, n) in lengths.items()}, "best")
record_rank("figure-4-slow", {name: gap[1].idxmax() for name, gap in six.items()}, "worst")
chapter.record("figure-9-weibull", tracking["weibull"].to_dict())
early, late = (tracking.loc[f"service rate 1, {n} iterations", "ratio"] for n in (10, 30))
chapter.record(
    "figure-9-ratio",
    tracking["ratio"].to_dict(),
    cause=f"""Shown: two settings that the text leaves open. The paths part while they oscillate and
    then draw together, so at a service rate of 1 their mean distance is {early:.2f} over 10
    iterations and {late:.2f} over 30. With faster service they take longer to meet. The mark of
    one server is ours, and we have not seen the plot.""",
)
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# Start far above the optimum, where almost nobody is blocked:
# `lossnets book --only blocking/single-station -p start 40`. Which forms overshoot?
