# %% [markdown]
# # The network model, three ways
#
# Both papers by Patch, Squillante and van de Ven ask how many servers to put at each station of a
# network. This chapter states their model, in the form of {cite:t}`patch-loss-systems`, and
# evaluates it in three independent ways. Every later result rests on their agreement.

# %% tags=["parameters"]
profile = "standard"
seed = 0
horizon = 1_000_000
simpy_horizon = 10_000
runs = 400

# %% tags=["hide-input"]
import pandas as pd

import lossnets
from lossnets.reproduce import Chapter, figures, listing, say, statistics, table
from lossnets.reproduce.loss_systems import coverage
from lossnets.reproduce.stations import drawing
from lossnets.stations import _simpy

size = f"The compiled simulator runs for {horizon:,} time units, and SimPy for {simpy_horizon:,}."
chapter = Chapter("loss-systems/network-model", profile, seed, size)

# %% [markdown]
# ## The model
#
# Station $l$ has $c_l$ servers, which cost $\theta_l$ each per unit of time. Customers of route $r$
# arrive at rate $\lambda_r$ and have a path of stations; one step of it is a *leg*. There are two
# ways to follow a path.
#
# Series (Model I)
# : The customer is served at every station, and is lost at the first that is full. A call that
#   moves from cell to cell is like this.
#
# Overflow (Model II)
# : The customer is served once, by the first station with room, and is lost if none has any. A
#   request for an ambulance is like this.

# %% tags=["remove-input"]
models = {routing: lossnets.example(f"tandem-{routing}") for routing in ["series", "overflow"]}
figures.show(
    drawing.network(*models.values(), shape="line", height=1.1),
    """**The two routings** (the paper's Figure 2). Throughout the book a solid arrow carries
    customers who were served, and a dashed one those who found no room.""",
    alt="Two stations joined by a solid arrow, and two joined by a dashed arrow.",
)

# %% [markdown]
# Leg $i$ of route $r$ blocks a share $p_{r,i}$ of those who reach it, and earns $\omega_{r,i}$ for
# each that it accepts. The *value* of an allocation is the rate of rewards less that of costs:
#
# $$f(c) = \sum_r \lambda_r \sum_i \omega_{r,i} \, (1 - p_{r,i}) \prod_{j < i} q_{r,j}
#   - \sum_l \theta_l c_l.$$
#
# Here $q$ is the chance of going on: $1 - p$ in series, and $p$ under overflow. Model I pays only
# at a path's last leg. The earlier paper pays at every leg of a series.
#
# ## The definition, in SimPy
#
# Words leave room for doubt, so here is the model as a program. This is the code that
# `method="simpy"` runs.

# %% tags=["remove-input"]
listing(_simpy.start)

# %% [markdown]
# ## Three evaluators
#
# `exact`
# : builds the Markov chain of the whole network and solves it. It needs exponential service, and
#   its states multiply with every station.
#
# `simulate`
# : runs compiled code that keeps only counts. It takes any network.
#
# `simpy`
# : runs the program above. It is slow, and shares no sampler or table with the compiled code.
#
# The test is the paper's tandem. Customers arrive at rate 16, and the two stations serve at rates
# 0.8 and 0.6. It has 26 and 32 servers in series, and 20 and 5 under overflow.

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
# A *visit* is one arrival at a station, blocked or not. Visits are this book's measure of effort,
# because they are the same on any computer. {doc}`/benchmarks` gives the speed of each simulator.
#
# ## Part of a server
#
# The searches need a value between whole numbers of servers. By the paper's Assumption 1, a station
# with 20.3 has a twenty-first server, which admits a customer with chance 0.3.


# %%
def exact(model, servers):
    return lossnets.evaluate(model, servers, method="exact").value


nudge = 1e-7
change = max(
    abs(exact(model, [20 + first, 5 + second]) - exact(model, [20, 5]))
    for model in models.values()
    for first in (-nudge, nudge)
    for second in (-nudge, nudge)
)

# %% tags=["remove-input"]
moved = f"{nudge:.7f} of a server either way moves the value by at most {change:.7f}"
say(f"At 20 and 5 servers, on either tandem, {moved}.")
chapter.record("relaxation", change < 100 * nudge, evidence=moved)

# %% [markdown]
# ## How wide is the interval?
#
# The paper stops a simulation when its equation (17) is below 0.01 at every leg. That is the width
# of a 95% interval for independent trials, which the paper offers as an approximation. But a
# station that is full for one customer is often full for the next. We simulate the series tandem
# many times, and count how often an interval holds the exact blocking at the first station. The
# paper's runs last from one batch, of 10 time units, up to 100, so we try both ends. The text
# counts one batch's arrivals in (17), and the authors' code the whole run's. We try both.

# %%
lengths = {"one batch of 10": 10, "whole run of 100": 100}
tried = {
    name: coverage.coverage(models["series"], length, runs, seed)
    for name, length in lengths.items()
}

# %% tags=["remove-input"]
covers = pd.DataFrame({name: frame.apply(statistics.share) for name, frame in tried.items()})
table(covers.map(lambda share: f"{share:.0%}").rename_axis("interval from"))
blocking = results["series", "exact"].stations["first"].blocking
again = 16 / (16 + 26 * 0.8)  # the next arrival comes before the next departure
whole_run = covers["whole run of 100"]
say(f"""
    The station blocks {blocking:.1%} of its customers, but after one loss the next customer is lost
    with a chance of at least {again:.0%}. The second row shows that this is the cause: with
    independent trials in their place, the formula does as it should.

    With one batch's arrivals (the fourth row), the interval of a whole run is about three times as
    wide, and holds the exact value in {whole_run[coverage.ONE_BATCH].value:.0%} of runs.

    Little harm is done. The paper uses the formula only to decide when to stop, and then
    averages ten runs, which makes up the difference (the third row). The next chapters do
    the same. Every interval that the library reports comes from independent replications.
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
# - For one batch's arrivals we take the run's mean a batch. We added that reading after the others.

# %% [markdown]
# ## Verdicts

# %% tags=["remove-input"]
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# `lossnets example edge-core > my.yaml` saves a network with a bursty source. Compare
# `lossnets evaluate my.yaml --method M` for the three methods.
