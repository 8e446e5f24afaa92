# %% [markdown]
# # The planner against the papers' methods
#
# The functional-form iteration is quick, but it is local and it needs a start. Someone with a real
# network would gladly spend a few more seconds on an answer that can be trusted. That is the job of
# the *planner*, which `lossnets optimise` runs by default. Here it meets the four methods of
# {cite:t}`patch-loss-systems` on the scenarios of this book's own chapters.

# %% tags=["parameters"]
profile = "standard"
seed = 0
tandems = 20
lines = 6
starts = 1
tandem_budgets = [300_000, 3_000_000]
line_budgets = [2_000_000, 20_000_000]
shrink = 1
line_shrink = 1
judge = 5_000_000

# %% tags=["hide-input"]
from lossnets.reproduce import Chapter, figures, offer, say, table
from lossnets.reproduce.loss_systems import planner
from lossnets.reproduce.loss_systems.comparison import OURS, compare, compare_on_tandems
from lossnets.reproduce.loss_systems.loss_systems import CRISS_CROSS_2, FOUR, criss_cross

size = f"""For each model, {tandems} tandems and {lines} criss-cross lines. The papers' methods run
from {starts} of the paper's 10 starts."""
chapter = Chapter("planner/comparison", profile, seed, size)

# %% [markdown]
# ## How it works
#
# 1. **Survey.** An approximation values an allocation in microseconds. It is Erlang's formula,
#    corrected for the *peakedness* (variance over mean) of bursty and overflow traffic. On it the
#    planner tries the moves that no gradient sees: close a station, open a route, or send a route
#    to another of its stations.
# 2. **Heats.** It simulates the best few finds, and corrects the approximation at each.
# 3. **Climb.** From the winner it tries whole-number moves. Nobody waits in a loss network, so one
#    stream of customers can drive 64 allocations at once, and their differences have little noise.
#    Where candidates are close, it simulates for longer.
# 4. **Confirm.** A last run, on fresh random numbers, gives the figures that it reports.
#
# Where the Markov chain is small, the planner solves that instead. Here we make it simulate, and
# cap its *budget* of visits, so that all five methods pay in the same coin. Its default budget is
# 80 million. A visit is counted once, however many allocations it serves, so this measure is kind
# to the planner: {doc}`/benchmarks` has its seconds.
#
# ## Random tandems
#
# These are the text's scenarios in {doc}`../loss-systems/tandem-scenarios`, and Algorithm 1 takes
# the global step. A run's *shortfall* is the share of the optimal value that its answer misses.
# Each method is charged for its whole run.

# %%
rivals = compare_on_tandems(FOUR, size=(tandems, starts), seed=seed, shrink=shrink)
small = planner.contest(rivals, tandem_budgets, seed)

# %% tags=["remove-input"]
figures.show(
    planner.figure(small),
    """**Quality against effort on the tandems**, with a dot for each run. Low and to the left is
    good, and a dot at 0 is the exact optimum.""",
    alt="Shortfall against simulated visits for five methods. The planner's dots lie lowest.",
)
table(planner.summary(small), ".2%")
offer(small, "planner-tandems", "a row for each run")

# %% [markdown]
# ## Random criss-cross lines
#
# These are the text's random lines in {doc}`../loss-systems/criss-cross`. With ten stations the
# optimum is unknown, so the mark is the best allocation that any run found, as valued by one
# separate simulation of `judge` visits. A run counts as short only beyond that simulation's noise,
# which can be several per cent on a line that barely pays.

# %%
options = {"size": (lines, starts), "judge": judge, "seed": seed, "shrink": line_shrink}
rivals = compare(criss_cross, CRISS_CROSS_2, FOUR, **options)
large = planner.contest(rivals, line_budgets, seed)

# %% tags=["remove-input"]
figures.show(
    planner.figure(large),
    """**Quality against effort on ten stations.** The dashed line is 1%. A shortfall of 100% is an
    answer that earns nothing, or loses money.""",
    alt="Shortfall against simulated visits for five methods. The planner's dots lie lowest.",
)
table(planner.summary(large), ".2%")
offer(large, "planner-lines", "a row for each run")
theirs, ours = large[large.method == OURS], large[large.budget == max(line_budgets)]
say(f"""
    Against this stronger mark, Algorithm 1 as printed ends more than 1% short in
    {theirs.short.sum()} of its {len(theirs)} runs, on a median of
    {theirs.visits.median() / 1e6:.1f} million visits. The planner does in {ours.short.sum()} of
    {len(ours)}, on {ours.visits.median() / 1e6:.1f} million.
""")

# %% [markdown]
# The planner proves nothing: it is a local search from good starts. And the papers' methods were
# built to need nothing but a simulator, where the planner leans on an approximation made for this
# model.
#
# ## Try it
#
# How little simulation does it need?
# `lossnets book --only planner/comparison -p line_budgets "[100000, 1000000]"`.
