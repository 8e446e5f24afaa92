# %% [markdown]
# # Two classes at one station
#
# Two kinds of customer share a desk. One kind arrives steadily and the other in bursts, so the
# second finds the desk full more often, and one blocking figure no longer describes it. In their
# Appendix C.3, {cite:t}`patch-blocking` test whether one curve a station is still enough.

# %% tags=["parameters"]
profile = "standard"
seed = 0
powers = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
starts = 100
scenarios = 100
horizon = 500

# %% tags=["hide-input"]
import pandas as pd

import lossnets
from lossnets.reproduce import Chapter, figures, offer, published_table, say, table
from lossnets.reproduce.blocking import blocking, forms
from lossnets.reproduce.blocking.cells import Column
from lossnets.reproduce.blocking.forms import FAMILIES, PowerTable, ScenarioGaps
from lossnets.reproduce.blocking.setting import Setting
from lossnets.reproduce.stations import drawing

size = f"""{len(powers)} powers, {starts} starts and {scenarios} scenarios;
the paper has 10, 100 and 100."""
chapter = Chapter("blocking/two-classes", profile, seed, size)

# %% tags=["remove-input"]
model = blocking.two_classes()
figures.show(
    drawing.network(model, shape="line", height=1.1),
    """**The station.** Class 1 arrives at rate 12 with gaps of cv 0.75, and pays 0.8. Class 2
    arrives at rate 20 with cv 1.25, and pays 1.2. A server costs 0.3, and service is exponential
    with mean 1.""",
    alt="Two arrows into one station.",
)

# %% [markdown]
# ## The benchmark is out of reach
#
# The paper measures its forms against 21.7773, found by stochastic approximation. But each class
# has Coxian gaps, with two exponential phases, so the system is a Markov chain of a few hundred
# states. We can solve it exactly, and check that against a long simulation.

# %%
best = blocking.best_single_station(model)
best

# %%
check = lossnets.evaluate(model, best.servers, method="simulate", seed=seed)
check

# %% [markdown]
# The text allows three other readings of the model. Servers may be fractional (Assumption 1). The
# "CoV" may be the square of the cv, although the printed formula for the gaps says not. And the
# table's caption points to Example 2, whose arrivals are Poisson. None comes near the benchmark.

# %%
optima = blocking.table_5_optima()

# %% tags=["remove-input"]
frame = pd.DataFrame.from_dict(optima, "index", columns=["servers", "optimal value"])
table(frame.rename_axis("reading"), {"servers": "g", "optimal value": ".4f"})
printed = published_table("blocking-table-5").set_index(["form", "k"])
above, benchmark = int((printed["mean"] > best.value).sum()), blocking.TABLE_5_BENCHMARK
chapter.finding(f"""
    **A benchmark of the blocking paper exceeds the true optimum.** Table 5 gives "approximately
    21.7773", from stochastic approximation, but the exact optimum is {best.value:.4f}. The authors
    treat their values as noisy estimates, and their forms are closer to optimal than the table
    suggests.
""")
say(f"""
    Of the table's 40 means, {above} exceed the optimum too, so they must be estimates by
    simulation. A run that starts empty blocks too few at first, which raises every value; and the
    best of several noisy values is higher still. Here is what single runs estimate at the optimum,
    with no warm-up.
""")
runs = {
    h: blocking.from_empty(model, best.servers["station"], h, 2000, seed)
    for h in (25, 50, 100, 500)
}
rows = {h: [v.mean(), v.var(), (v > benchmark).mean()] for h, v in runs.items()}
frame = pd.DataFrame.from_dict(rows, "index", columns=["mean", "variance", "above 21.7773"])
table(frame.rename_axis("time units"), {"mean": ".2f", "variance": ".2f", "above 21.7773": ".1%"})
say(f"""
    Table 5's best means are near 20.8, with variances near 0.2.

    ```{{admonition}} Erratum
    Table 5 and Appendix C.3 give the optimal value as approximately 21.7773. It is
    {best.value:.4f}, at {best.servers["station"]:.0f} servers.
    ```
""")

# %% [markdown]
# ## Table 5
#
# The method is that of {doc}`tandem`. Algorithm 2 fits a curve to each class's blocking. The
# modified forms fit one to the station's, and weight it for each class. The paper's 100 starts are
# unique, so we take each of 1 to 100 servers once.
#
# The paper does not say how long it simulates, or how it values an answer. *Long runs* have
# `horizon` time units after a warm-up, and we value their answers exactly. *Short runs* have a
# tenth of that from empty and a local solver, and a fresh short run estimates each answer's value.

# %%
settings = {
    "long runs, exact values": Setting.long(horizon),
    "short runs, own estimates": Setting.short(horizon / 10, "estimate"),
}
begin = blocking.unique_starts(starts, seed)
tables = {name: PowerTable(model, powers, begin, s, seed) for name, s in settings.items()}

# %% tags=["remove-input"]
figures.show(
    forms.powers_figure(tables, "blocking-table-5", best.value),
    """**Value and iterations against the power.** Solid lines are ours, and dotted lines the
    paper's. Exact values cannot pass the optimum. Estimates from short runs can, as the printed
    means do.""",
    alt="Mean value and mean iterations against k for four forms, ours beside the published.",
)
long, short = tables.values()
by_length = {"long runs": long, "short runs": short}
counts = {name: t.cells("iterations") for name, t in by_length.items()}
counts["short runs, last move not counted"] = short.cells("iterations", last_move=False)
columns = {
    claim: Column("blocking-table-5", column, ours)
    for claim, column, ours in [
        ("table-5-digits", "mean", {n: t.cells("mean") for n, t in tables.items()}),
        ("table-5-variances", "variance", {n: t.cells("variance") for n, t in tables.items()}),
        ("table-5-iterations", "iterations", counts),
    ]
}
say("""
    Each cell below has the **printed** figure, then ours with long runs, then ours with short. A
    mark says whether the printed one is a plausible result of 100 such runs: ✓ plausible,
    ? undecided, ✗ out of reach.

    The iterations have a third figure, for short runs without the move that meets the stopping
    condition. The paper counts the iterations "before" that is reached. We tried this reading
    after finding our counts too high.
""")
for title, column in zip(["Mean values", "Variances", "Iterations"], columns.values(), strict=True):
    say(f"**{title}**")
    table(column.shown())
matched = [(column.verdicts.iloc[:, -1] == "reproduced").sum() for column in columns.values()]
say(f"""
    Short runs, valued by their own estimates and without the last move, reproduce {sum(matched)} of
    the 120 cells. Their length is our choice, made after seeing the printed variances.
""")
offer(forms.all_runs(tables), "table-5", "a row for each run")

# %% [markdown]
# The large variances at high powers have a simple source. From one or two servers a steep form
# takes a step of under one server, which meets the stopping condition at once. One such run in a
# hundred, worth almost nothing, adds about 4 to the variance.

# %% tags=["remove-input"]
stuck = long.runs.assign(stuck=long.runs.exact < best.value / 4).groupby(["form", "k"]).stuck.mean()
frame = pd.DataFrame({"printed variance": printed.variance, "our runs that stall": stuck}).dropna()
frame = frame[(frame["printed variance"] > 1) | (frame["our runs that stall"] > 0)]
table(frame, {"printed variance": ".1f", "our runs that stall": ".0%"})

# %% [markdown]
# ## Figure 11: random stations
#
# The rates, the burstiness and the service time are now drawn at random. The paper does not say
# what becomes of the rewards and the cost, and we keep them.

# %%
chosen = {"ratio": 8, "modified ratio": 6, "Weibull": 2, "modified Weibull": 2}
drawn = blocking.random_two_classes(scenarios, seed)
studies = {name: ScenarioGaps(*drawn, chosen, setting, seed) for name, setting in settings.items()}

# %% tags=["remove-input"]
figures.show(
    forms.gaps_figure(studies),
    """**Gaps and iterations over the scenarios** (Figure 11). A curve that lies higher is better.
    The gap is measured against the exact optimum, and an estimate above that has a gap of zero.""",
    alt="Cumulative distributions of the optimality gap and of the iterations, for four forms.",
)
table(pd.concat({name: s.summary() for name, s in studies.items()}, names=["setting"]), ".1%")
offer(forms.all_runs(studies), "figure-11", "a row for each run")

# %% [markdown]
# ## Our departures
#
# - The length of a simulation, the solver, the bound of one server and the stand-in for a blocking
#   of zero are ours, as in {doc}`tandem`. We also take the stopping condition from Table 4.
# - Table 5's caption has starts in two dimensions, for one station. We take 1 to 100 servers.
# - A short run's estimate is made at the last iterate, before it is rounded.
# - We do not run stochastic approximation here. Figure 11's gaps are measured against the exact
#   optimum, and its stations keep Table 5's rewards and cost.
#
# ## Verdicts

# %% tags=["remove-input"]
chapter.record(
    "table-5-benchmark",
    {reading: value for reading, (_, value) in optima.items()},
    cause=f"""Guess: it is a short simulation's estimate, perhaps the best of several. At the
    optimum, {(runs[25] > benchmark).mean():.0%} of runs of 25 time units from empty exceed it.""",
)
for claim, cause in {
    "table-5-digits": f"""Shown: how an answer is valued, which the paper does not state. No exact
    value can give the {above} means above the optimum, and short runs' estimates come close. Noisy
    estimates would explain the table's benchmark too.""",
    "table-5-variances": """Shown: how an answer is valued, which the paper does not state. Most of
    a typical variance is the noise of an estimate, which exact values lack.""",
    "table-5-iterations": """Shown: the length of the simulations, and whether the last move counts.
    The paper states neither.""",
}.items():
    chapter.record(claim, columns[claim].readings, cause=cause)
lengths = dict(zip(by_length, studies.values(), strict=True))
for claim, results, measure in [
    ("table-5-pattern", tables, lambda t: t.pattern(chosen)),
    ("classes-modified-accuracy", tables, lambda t: [t.modification("value", f) for f in FAMILIES]),
    ("classes-variance", tables, lambda t: t.variance_ratio(7)),
    ("classes-powers", by_length, lambda t: t.shortfalls(chosen, "exact")),
    (
        "classes-modified-iterations",
        by_length,
        lambda t: [t.modification("steps", f) for f in FAMILIES],
    ),
    ("figure-11-many", studies, lambda s: s.share("gap < 0.01")),
    ("figure-11-three", studies, lambda s: s.far()),
    ("figure-11-five", lengths, lambda s: s.share("steps < 5")),
    ("figure-11-ten", lengths, lambda s: s.share("steps > 10")),
]:
    cause = "Guess: the length of the simulations, which the paper does not state."
    chapter.record(claim, {name: measure(r) for name, r in results.items()}, cause=cause)
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# `lossnets book --only blocking/two-classes -p horizon 1000` doubles both lengths of run. Do the
# short runs' means and variances come closer to the published ones?
