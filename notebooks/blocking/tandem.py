# %% [markdown]
# # Which form? Two stations in series
#
# A patient needs a bed in intensive care and then one on a ward. Beds added to the first send more
# patients to the second, so the two cannot be sized apart. In their Appendix C.2,
# {cite:t}`patch-blocking` use this *tandem* to choose among four forms and ten powers $k$.

# %% tags=["parameters"]
profile = "standard"
seed = 0
powers = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
starts = 100
trial_starts = 20
scenarios = 100
horizon = 500

# %% tags=["hide-input"]
import pandas as pd

from lossnets.reproduce import Chapter, figures, offer, say, table
from lossnets.reproduce.blocking import appendix_a, blocking, forms, low_powers
from lossnets.reproduce.blocking.cells import Column
from lossnets.reproduce.blocking.forms import FAMILIES, PowerTable, ScenarioGaps
from lossnets.reproduce.blocking.setting import Setting
from lossnets.reproduce.stations import drawing, tandem
from lossnets.reproduce.stations.study import random_starts

size = f"""{len(powers)} powers, {starts} starts and {scenarios} scenarios;
the paper has 10, 100 and 100."""
chapter = Chapter("blocking/tandem", profile, seed, size)

# %% tags=["remove-input"]
figures.show(
    drawing.network(blocking.table_4_tandem(1, 1), shape="line", height=0.8),
    """**The tandem** (the paper's Figure 2b). Poisson customers arrive at rate 16, and each station
    earns 1 for each that it accepts. A server costs 0.2 at the first and 0.3 at the second.""",
    alt="An arrow into station 1, and an arrow from station 1 to station 2.",
)

# %% [markdown]
# ## The missing service rates
#
# Table 4 gives the optimal value as 20.4262, but not the service rates. The tandem is a small
# Markov chain, so we can try the likely ones exactly, and then solve for rates that fit.

# %%
rates = [(1, 1), (0.8, 0.6), blocking.calibrated(), blocking.calibrated(first=3)]
optima = [tandem.optimum(blocking.table_4_tandem(*pair), most=60) for pair in rates]

# %% tags=["remove-input"]
sources = ["the usual default", "the 2022 paper's tandem", "calibrated, equal", "calibrated"]
rows = [
    (why, f"{a:.7g} and {b:.7g}", *found)
    for why, (a, b), found in zip(sources, rates, optima, strict=True)
]
table(pd.DataFrame(rows, columns=["source", "service rates", "optimum", "value"]), ".4f")

# %% [markdown]
# Neither natural guess gives the printed value, and a whole curve of other pairs does. So the
# optimum is no evidence, and we cannot know which tandem the table describes.
#
# ## Appendix A's generator
#
# The paper values an allocation by a Markov chain with the generator
# $D = I \otimes Q_1 + Q_2 \otimes I$, where $Q_i$ counts the busy servers at station $i$. With $n$
# busy, the printed diagonal of $Q_i$ has services ending at rate $n\mu_i$, and the entry below it
# at $(n + 1)\mu_i$. We build $D$ as printed, and with either entry mended to fit the other.
#
# $Q_2$ also has an arrival rate $\lambda_2$, which is not defined. We take 16, or *thin* it to what
# the first station accepts. Here are the values at the optimum for service rates of 1.

# %%
generators = appendix_a.comparison(blocking.table_4_tandem(1, 1), optima[0][0])

# %% tags=["remove-input"]
table(generators, {"largest row sum": "g", "value": ".4f", "error": "+.4f"})
say(f"A generator's rows sum to zero. The exact value is {optima[0][1]:.4f}.")

# %% [markdown]
# ```{admonition} Erratum
# In Appendix A, the entries below the diagonals of $Q_1$ and $Q_2$ should be $i\mu$, not
# $(i + 1)\mu$. Even then $D$ moves the stations independently, where a service that ends at the
# first should bring a customer to the second. Appendix A of the authors' 2022 paper couples them.
# In equation (32), $\lambda_2$ should be $\lambda_1$.
# ```
#
# ## Table 4
#
# Algorithm 2 fits a form to each station's blocking, and maximises the fitted value with a solver.
# The modified forms update each station by a formula while the other is held still. Each run starts
# at random on $[1, 100]^2$. It stops when the two stations together move by at most one server, or
# after 20 iterations.
#
# The paper gives neither the rates, nor the length of its simulations, nor its solver. We run the
# table under two settings, at opposite ends of what seems plausible.
#
# | | long runs, equal rates | short runs, Appendix A's chain |
# |:--|:--|:--|
# | time simulated an iteration | `horizon`, after a warm-up | a tenth of that, from empty |
# | solver | seeks the highest peak | climbs from the last iterate |
# | value of an answer | exact | by Appendix A, with its diagonal mended |
# | calibrated service rates | equal | 3 at the first station, the fastest in Figure 10 |
#
# We came to the second setting only after the first had missed the table, by experiments such as
# those of the next section. It shows what could give the printed figures, and not what did.

# %%
model = blocking.table_4_tandem(*rates[2])
unequal = blocking.table_4_tandem(*blocking.calibrated(3, appendix_a.optimum))
settings = {
    "long runs, equal rates": (model, Setting.long(horizon)),
    "short runs, Appendix A's chain": (unequal, Setting.short(horizon / 10, "Appendix A")),
}
begin, best = random_starts(starts, 2, seed), blocking.TABLE_4_OPTIMUM
tables = {
    name: PowerTable(network, powers, begin, setting, seed, best)
    for name, (network, setting) in settings.items()
}

# %% tags=["remove-input"]
figures.show(
    forms.powers_figure(tables, "blocking-table-4", best),
    """**Value and iterations against the power.** Solid lines are ours, and dotted lines the
    paper's. Under both settings the ratio forms need a high power and the Weibull forms a low one,
    as printed. The ratio forms with k = 1 are far below the left panels.""",
    alt="Mean value and mean iterations against k for four forms, ours beside the published.",
)
columns = {
    claim: Column("blocking-table-4", column, {n: t.cells(column) for n, t in tables.items()})
    for claim, column in [
        ("table-4-digits", "mean"),
        ("table-4-variances", "variance"),
        ("table-4-iterations", "iterations"),
    ]
}
say("""
    Each cell below has the **printed** figure, then ours with long runs, then ours with short. A
    mark says whether the printed one is a plausible result of 100 such runs: ✓ plausible,
    ? undecided, ✗ out of reach.
""")
for title, column in zip(["Mean values", "Variances", "Iterations"], columns.values(), strict=True):
    say(f"**{title}**")
    table(column.shown())
agreement = ", ".join(
    f"{column.verdicts.eq('reproduced').any(axis=1).sum()} {what}"
    for what, column in zip(["means", "variances", "counts"], columns.values(), strict=True)
)
say(f"""
    Of the 40 cells of each kind, one setting or the other matches {agreement}. The
    printed means of the best powers tend to lie a little below ours, and we have not found why. As
    the rates are our own, no cell is evidence against the paper.
""")
offer(forms.all_runs(tables), "table-4", "a row for each run")

# %% [markdown]
# ## The ratio form with k = 1 and 2
#
# With long runs and equal rates, these two cells lie far below the printed ones. To see why, we
# change one thing at a time. Wherever the rates or the chain change, we calibrate again.

# %%
variants = low_powers.variants(model, horizon, short=horizon / 10)
few = random_starts(trial_starts, 2, seed)
trials = {name: variant.runs(few, seed) for name, variant in variants.items()}

# %% tags=["remove-input"]
changes = low_powers.summary(trials)
table(changes, ".2f")
ends = trials["no change"].query("method == 'k = 1'")
ends = pd.concat([ends, trials["19 iterations"].query("method == 'k = 1'")])
ends = ends.assign(first=ends.servers.str[0], second=ends.servers.str[1])
phases = ends.groupby(ends["first"] > ends["second"])[["first", "second", "value"]].median()
swing = ", and ".join(
    f"({a:.0f}, {b:.0f}) servers, worth {value:.1f}".replace("-", "−")
    for a, b, value in phases.to_numpy()
)
fast = changes.loc["first service rate 6"]
say(f"""
    At these powers the iteration overshoots and seldom settles. With $k = 1$ it swings between
    about {swing}. The start decides where the twentieth swing ends. So one iteration fewer changes
    the cell greatly, and these rows, with {trial_starts} starts, differ from the table's.

    The solver and the bounds do not help. Shorter runs, or a larger stand-in for a blocking of
    zero, close part of the gap. The service rates can close all of it: with a first rate of 6 the
    means are {fast["k = 1: mean"]:.2f} and {fast["k = 2: mean"]:.2f}, on a tandem with the same
    optimal value. Appendix A's chain helps too, and would explain the small printed variance at
    $k = 1$. Its second station earns even when the first is nearly shut, so both ends of the swing
    are worth about the same. These two cells are therefore no evidence against the paper.
""")

# %% [markdown]
# ## Figure 10: random tandems
#
# The paper then keeps one power for each form, and draws rates, costs and rewards at random. It
# keeps the tandems whose optimum lies strictly between 1 and 30 servers at both stations. We use
# the same long and short runs, and value every answer exactly.

# %%
chosen = {"ratio": 7, "modified ratio": 8, "Weibull": 2, "modified Weibull": 2}
drawn = blocking.random_tandems(scenarios, seed)
lengths = {"long runs": Setting.long(horizon), "short runs": Setting.short(horizon / 10)}
studies = {name: ScenarioGaps(*drawn, chosen, setting, seed) for name, setting in lengths.items()}

# %% tags=["remove-input"]
figures.show(
    forms.gaps_figure(studies),
    """**Gaps and iterations over the scenarios** (Figure 10). A curve that lies higher is better.
    Noise alone can move an iterate by more than the one server that stops it, so short runs take
    more iterations.""",
    alt="Cumulative distributions of the optimality gap and of the iterations, for four forms.",
)
table(pd.concat({name: s.summary() for name, s in studies.items()}, names=["setting"]), ".1%")
offer(forms.all_runs(studies), "figure-10", "a row for each run")

# %% [markdown]
# ## Our departures
#
# - Table 4's service rates are calibrated to its optimum, and service is exponential.
# - The length of a simulation is ours, and is split into two replications.
# - The solver is L-BFGS-B. With long runs it tries two starts, and one server a station.
# - An estimated blocking of zero becomes one in a million, as in the authors' 2022 paper.
# - Every station keeps at least one server (Assumption 2). Iterates are fractional (Assumption 1),
#   and only the answer is rounded.
# - The modified forms follow (29) and (30). The move that meets the stopping condition counts as an
#   iteration, and a move of exactly one server meets it.
# - Starts are drawn independently, so two may coincide.
# - Figure 10's optima and gaps come from the exact chain, not from Appendix A's.
#
# ## Verdicts

# %% tags=["remove-input"]
errors = generators.error
chapter.record(
    "appendix-a",
    (errors.abs() < 5e-5).to_dict(),
    evidence={
        reading: f"{value:.4f} for {optima[0][1]:.4f}" if value == value else "not a generator"
        for reading, value in generators.value.items()
    },
    cause=f"""Shown: the printed rows do not sum to zero. Once they do, D still moves the stations
    independently, and the best mending misses by {errors.abs().min():.3f}.""",
)
noise = "Shown: how each iteration is simulated, which the paper does not state."
for claim, column in columns.items():
    chapter.record(claim, None, evidence=column.tally())
for claim, measure in {
    "table-4-pattern": lambda t: t.pattern(chosen),
    "tandem-modified-accuracy": lambda t: [t.modification("value", f) for f in FAMILIES],
    "tandem-ratio-iterations": lambda t: t.modification("steps", "ratio"),
    "tandem-weibull-iterations": lambda t: t.modification("steps", "Weibull"),
    "tandem-powers": lambda t: t.shortfalls(chosen),
}.items():
    guess = "Guess: the service rates or the length of the simulations, which are not stated."
    chapter.record(claim, {name: measure(t) for name, t in tables.items()}, cause=guess)
for claim, measure in {
    "figure-10-many": lambda s: s.share("gap < 0.01"),
    "figure-10-one": lambda s: s.far(),
    "figure-10-bulk": lambda s: s.share("steps < 10"),
    "figure-10-five": lambda s: s.share("4 <= steps <= 6"),
    "figure-10-few": lambda s: s.share("steps > 15"),
}.items():
    chapter.record(claim, {name: measure(s) for name, s in studies.items()}, cause=noise)
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# `lossnets book --only blocking/tandem -p horizon 50` runs the whole table on far shorter
# simulations. Does the best power change when the estimates are noisy?
