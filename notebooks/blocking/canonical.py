# %% [markdown]
# # A network of twelve routes
#
# Real networks branch and merge, and their traffic is far burstier than Poisson. The *canonical*
# network of {cite:t}`patch-blocking`, in their section 6.1, has both features, and no exact
# solution. Does the method still land near the best allocation?

# %% tags=["parameters"]
profile = "standard"
seed = 0
scenarios = 12
starts = 1
horizon = 500
benchmark_iterations = 10
judge = 1_000_000
candidates = 40

# %% tags=["hide-input"]
from lossnets.reproduce import Chapter, figures, offer, published_table, say, table
from lossnets.reproduce.blocking import earning_starts, large_networks, station_map
from lossnets.reproduce.blocking.accuracy import (
    LONGER,
    LONGER_BY,
    READINGS,
    SHORT,
    SHORTER_BY,
    Accuracy,
)
from lossnets.reproduce.blocking.variants import BASE, LOCAL, PRINTED, THREE, TWO
from lossnets.reproduce.stations import drawing
from lossnets.reproduce.stations.study import Effort

size = f"""Rows of Table 6: {scenarios}, against the paper's 100. Starts for each row and reward
setting: {starts}, against 10."""
chapter = Chapter("blocking/canonical", profile, seed, size)

# %% tags=["remove-input"]
drawn = large_networks.canonical_scenarios(scenarios, starts, seed)
model = drawn[0].model
figures.show(
    drawing.network(model, shape="layers", height=1.9),
    """**The canonical network** (the paper's Example 4). Six classes enter at station 1, at rate 5
    each, and six at station 2, at rate 2.5. Each takes its own path of one, two or three
    stations.""",
    alt="Six stations in three layers of two, with arrows from each layer to both of the next.",
)

# %% [markdown]
# ## The scenarios
#
# Service takes 0.75 on average everywhere, and a server costs 1. Table 3 gives three settings of
# the reward that each station earns for a customer. Times between arrivals and service times are
# Coxian, and each row of Table 6 gives their coefficients of variation.

# %% tags=["remove-input"]
table(published_table("blocking-table-3"), "g")
cvs, swapped = large_networks.table_6()
in_order = cvs.index.equals(cvs.sort_values(["S2", "S1", "A2", "A1", "S3", "S4"]).index)
say(f"""
    ```{{admonition}} Erratum
    In rows {cvs.index[swapped].min()} to {cvs.index[swapped].max()} of Table 6, columns A1 and A2
    hold the values that section 6.1 gives to S3 and S4, and the reverse. The two pairs should
    change places. Section 6.1 also gives a rate to classes 1 to 6 twice. The second, 2.5, is that
    of classes 7 to 12.
    ```

    The authors' repository for their 2022 paper {{cite:p}}`patch-code` holds this network too. At
    commit a5e4df9, `canonical-networks/scenarios/AllScenarios.csv` has the same swap. We checked
    two of the files for single scenarios beside it, 30 and 70, and both agree with our mending.
""")

# %% [markdown]
# ## Algorithm 3, and its factor γ
#
# Algorithm 3 needs no solver. It holds the other stations still, differentiates the fitted
# objective in one station's servers, and solves for those explicitly. The derivative has a factor
# $\gamma_l$: the rewards that are lost for each unit of blocking at station $l$.
#
# A station can only cost the rewards that are earned there or later, on the routes that pass
# through it. The paper's formulas for the tandem, (29) to (32), count just those. Its general
# formula counts every reward in the network. Here are the two, when nobody is blocked.

# %% tags=["remove-input"]
gammas = station_map.gammas(model)
table(gammas, "g")
excess = gammas.loc[PRINTED] / gammas.loc[station_map.DERIVED]
points = station_map.fixed_points()

# %% [markdown]
# ```{admonition} Erratum
# In section 5.4, the sum that defines $\gamma_l$ runs over every route $r$ and every position $i$.
# It should run only over the routes through station $l$, and the positions from $l$ onwards. The
# same sum is in the derivative of $\tilde f_l$, and in step 6 of Algorithm 3.
# ```
#
# The paper also says that the map which Algorithm 3 iterates has a fixed point, if the servers are
# capped. Brouwer's theorem needs only that the map be continuous, which it is with either γ. On
# the tandem of Table 4, where blocking is exact, a root finder locates these points.

# %% tags=["remove-input"]
table(points.drop(columns="residual"), ".1f")

# %% [markdown]
# ## Figures 6 and 7
#
# Algorithms 2 and 3 use the Weibull form with $k = 2$. A *gap* is the share of a benchmark's value
# that an answer misses. The benchmark is stochastic approximation, which is described in
# {doc}`../loss-systems/tandem-benchmarks`. The paper leaves much open, so we run a base case, and
# four readings that depart from it.

# %% tags=["remove-input"]
say(f"""
    | Reading | What is run |
    |:--|:--|
    | {BASE} | γ is the derivative. Algorithm 2 seeks the highest summit of its fitted objective, \
with at least one server a station. An evaluation takes {horizon:,} time units. The benchmark is \
*refined*: it climbs for {benchmark_iterations} iterations from an answer of Algorithm 2. |
    | {PRINTED} | Algorithm 3 takes the sum over every reward. |
    | {LOCAL} | Algorithm 2 climbs from its last iterate to the nearest summit. It also drops the \
floor of one server, which Assumption 2 suggests but equation (20) does not have. We added this \
reading while looking for a cause of its weakness with unordered rewards. |
    | {LONGER} | The algorithms' evaluations are {LONGER_BY} times as long. |
    | {SHORT} | Every evaluation takes {horizon / SHORTER_BY:g} time units from empty, like the \
short runs of {{doc}}`two-classes`. The benchmark is one run of 20 iterations from a random start, \
with the 2022 paper's constants. Each run is valued by its own best estimate. We added this \
reading late, after the others had missed the paper's gaps, and fixed its details before running \
it. |
""")

# %%
accuracy = Accuracy(drawn, horizon, benchmark_iterations, judge, seed)

# %% tags=["remove-input"]
figures.show(
    accuracy.figure(),
    """**Accuracy and efficiency** (Figures 6 and 7), against the refined benchmark. The two
    algorithms end close together, unless γ is as printed. A scenario is missing below if its gap
    stays over 10%.""",
    alt="For three reward settings, each scenario's optimality gap and its iterations.",
)
say("The median gap under each reading is as follows. A negative gap beats the benchmark.")
table(accuracy.summary(), ".1%")
offer(accuracy.runs, "canonical", "a row for each run under each reading")

# %% tags=["remove-input"]
earns, other = accuracy.earnings(), accuracy.other_gaps()
margin = earns["refined benchmark"]
servers = {reading: accuracy.servers(reading, THREE) for reading in (BASE, PRINTED)}
refined_servers = accuracy.benchmarks.servers.map(sum).mean()
losing = (accuracy.short_benchmarks.judged < 0).mean()
loses = f" It loses money in {losing:.0%} of the cases." if losing else ""
fitting = " or ".join(f"“{r}”" for r in READINGS if accuracy.fits_both(r)) or "no reading"
both = f"In this run, {fitting} gives both algorithms both the paper's 1% and its 1–10%."
say(f"""
    **The margin is thin.** The refined benchmark pays for {refined_servers:.0f} servers on average,
    and nets only {margin.equal:.0f} with equal rewards and {margin.increasing:.0f} with increasing
    ones. In the base case the algorithms' median shortfall is {other.shortfall.equal:.1f} and
    {other.shortfall.increasing:.1f}, where a server costs 1. So a small shortfall is a large gap.
    The refined benchmark can only fall short of the optimum, so the true gaps are if anything
    larger.

    **Short runs hide the shortfall.** Their benchmark is weak: it tends to stop short too.{loses}
    And the best of many estimates from empty is far too high, which makes any difference a smaller
    share. So their gaps can be as small as the paper's, or negative, with no better answers.
    {both} Here are the mean values, by a long simulation unless stated.
""")
table(earns.T.rename_axis("answer").add_suffix(" rewards"), ".1f")

# %% tags=["remove-input"]
closing = {s: accuracy.closing(s) for s in ("equal", "increasing", "unordered")}
exchanged = large_networks.canonical_scenarios(scenarios, starts, seed, exchanged=True)
misled = accuracy.loss_if_misled(exchanged, "unordered")
gap = {reading: accuracy.gaps(reading, "equal")[1].value for reading in READINGS}
rising = {reading: accuracy.gaps(reading, "increasing")[1].value for reading in READINGS}
say(f"""
    **Two other meanings of the gap are ruled out.** As a share of the possible improvement on the
    start, the base case's gaps with equal and increasing rewards would be
    {other.improvement.equal:.1%} and {other.improvement.increasing:.1%}. As a share of the
    benchmark's gross revenue they would be {other.revenue.equal:.1%} and
    {other.revenue.increasing:.1%}. Those are of the paper's size, but neither fits what it says of
    its starts. By the first, no start could have a gap over 100%, as many of the paper's do. By the
    second, a start that earns anything could have at most
    {(accuracy.benchmarks.value / accuracy.revenues()).max():.0%}, and the paper's average 55%.

    **Why might Algorithm 2 trail with unordered rewards?** In the base case Algorithm 3 leads it
    there by {accuracy.lead(BASE, "unordered"):.2f} in value. Against a local solver with no floor
    it leads by {accuracy.lead(LOCAL, "unordered"):.1f}, for that solver ends with a station closed
    in {closing["unordered"]:.0%} of the runs. But it does so in {closing["equal"]:.0%} of the runs
    with equal rewards too, where the lead is {accuracy.lead(LOCAL, "equal"):.1f} and the paper
    finds both accurate. A cause must tell the two settings apart.

    We have one guess that does. Unordered rewards alone differ between the two stations of a layer.
    If Algorithm 2's objective has their rewards the other way round, it loses {misled:.1f} in that
    setting, and nothing in the others. It is only a guess: the authors' repository has this network
    as their 2022 paper uses it, but we found no code there for this paper's experiments.
""")
chapter.finding(f"""
    **The general formula for Algorithm 3 of the blocking paper has a slip.** The printed factor γ
    counts rewards that a station cannot affect. On the paper's canonical network with equal
    rewards, that leaves a median gap of {gap[PRINTED]:.0%}, against {gap[BASE]:.0%} with the
    derivative. The paper's own tandem formulas have the derivative, and its results suggest that
    its experiments did too.
""")

# %% [markdown]
# ## Our departures
#
# - We swap the columns of Table 6 back, and draw `scenarios` of its rows at random.
# - Starts have 1 to 100 servers a station, as in the paper's appendices. The algorithms stop as
#   in its Table 4: after 20 iterations, or a move of at most one server in all.
# - An evaluation is two replications, of `horizon` time units together, each after a warm-up
#   unless the runs are short. Where nobody is blocked we take one in a million to be.
# - In the base case γ is the derivative. Algorithm 2 keeps a server at every station, by the
#   paper's Assumption 2, and its solver tries up to two starts and the smallest allocation.
# - The refined benchmark is a single run of `benchmark_iterations` iterations. Its differences are
#   five times as wide as Appendix B's, as in the authors' 2022 paper. With the printed ones, our
#   simulations were too short for it to reach an allocation that earns anything in most cases.
# - Appendix B gives no constants for the line search. We take the 2022 paper's first step of 150
#   and its test, on the gradient's squared length, and halve the step up to six times. If no step
#   passes we take the last, as printed. A difference is cut short at one server. The short
#   benchmark has the whole of the 2022 line search: up to 20 tries, each 0.8 of the last.
# - Short runs aside, a separate simulation of `judge` visits values every rounded answer. If a
#   benchmark loses money, the gap is a share of that loss.
# - Iterations are counted on an algorithm's own estimates, averaged over the starts. In short runs
#   each is the best so far.
# - For the initial gap we draw further starts. We skip those that would lose money even if their
#   servers were never idle, simulate `candidates` of the rest for each row, and compare them with
#   the refined benchmark.
# - The fixed points are for service rates of 1, with $k = 6$ in the ratio form.
#
# ## Verdicts

# %% tags=["remove-input"]
printed_lead = accuracy.lead(PRINTED, "equal")
slip = f"""With γ as printed, Algorithm 3 keeps {servers[PRINTED]:.0f} servers on average, against
{servers[BASE]:.0f} with the derivative"""
chapter.record(
    "gamma",
    bool((excess.round(9) == 1).all()),
    evidence=f"it is {excess.min():.1f} to {excess.max():.1f} times the derivative",
    cause=f"""Shown: the sum takes in rewards that the station cannot affect. {slip}. With equal
    rewards it then trails Algorithm 2 by {-printed_lead.value:.1f}, where the benchmark earns
    {margin.equal:.1f}.""",
)
settled = (points.residual < 1e-6).groupby(points.reading)
chapter.record(
    "fixed-point",
    {name: True if found.all() else None for name, found in settled},
    evidence={name: f"found in {found.sum()} of {len(found)} cases" for name, found in settled},
)
chapter.record(
    "table-6",
    not swapped.any() and not cvs.duplicated().any(),
    evidence=f"{swapped.sum()} rows have swapped columns",
    cause=f"""Shown: a misprint. With the columns swapped back, {len(cvs.drop_duplicates())} rows
    are unique{", and the whole table is in one sorted order" * in_order}. The swap is also in
    AllScenarios.csv of bpatch/networks-of-stochastic-loss-systems at a5e4df9, whose files for
    scenarios 30 and 70 agree with our mending.""",
)

# %% tags=["remove-input"]
trap = f"""A local solver with no floor leaves Algorithm 2 with a station closed in
{closing["equal"]:.0%}, {closing["increasing"]:.0%} and {closing["unordered"]:.0%} of the runs with
equal, increasing and unordered rewards"""
same = "A failure with γ as printed follows from the row on γ, and is no second fault"


def weak(setting: str, gaps: dict[str, float]) -> str:
    values = earns.loc[setting]
    return f"""Shown: the gap turns on how the runs are simulated and valued, which the paper does
    not say. Algorithm 3's is {gaps[BASE]:.0%} in the base case, where the algorithms fall
    {other.shortfall[setting]:.1f} short of a benchmark of {margin[setting]:.1f}, and
    {gaps[SHORT]:.0%} with short runs. Where the claim holds with those, it is because their
    benchmark is weak and their estimates are high: it earns {values["short benchmark"]:.1f}, and
    reports {values["short benchmark, by its own estimate"]:.1f}. {both} A local solver with no
    floor can close a station, which widens the gap. {same}."""


late = f"""Guess: it turns on the benchmark and the simulation effort, which the paper does not
give. Where the final gap is close to the mark, noise decides when a path first crosses it. With
equal rewards, 1% of the refined benchmark is only {margin.equal / 100:.1f}. In short runs the
benchmark is the best of many noisy estimates, so a path must wait for a lucky one of its own."""
for claim, (measure, cause) in {
    "figure-6-most": (
        accuracy.within_a_tenth,
        f"""Shown: {slip.replace("With", "with", 1)}. {same}. {trap}. Short runs raise the share,
        because their benchmark is weak and their estimates are high.""",
    ),
    "figure-6-equal": (lambda r: accuracy.gaps(r, "equal"), weak("equal", gap)),
    "figure-6-increasing": (lambda r: accuracy.gaps(r, "increasing"), weak("increasing", rising)),
    "figure-6-no-loss": (
        lambda r: [accuracy.lead(r, s) for s in ("equal", "increasing")],
        f"Shown: the misprint in γ. {slip}. {same}.",
    ),
    "figure-6-unordered": (
        lambda r: [accuracy.lead(r, "unordered"), accuracy.lead(r, "unordered", beyond="equal")],
        f"""Guess: Algorithm 2's objective may have had the rewards exchanged within each layer.
        That costs it {misled.value:.1f} with unordered rewards, and nothing with the others. Our
        base case has the two algorithms level. {trap}, so it does not single out one setting.
        {same}.""",
    ),
}.items():
    value = {reading: measure(reading) for reading in READINGS}
    chapter.record(claim, value, cause=cause.replace(" -", " −"), size=scenarios * starts)

derived = [reading for reading in READINGS if reading != PRINTED]
for claim, (measure, readings, mark, methods) in {
    "figure-7-three": (
        lambda r: accuracy.always_quick(r, THREE),
        [BASE, LONGER, SHORT],
        0.1,
        [THREE],
    ),
    "figure-7-two": (lambda r: accuracy.usually_quick(r, TWO), derived, 0.1, [TWO]),
    "figure-7-ten": (accuracy.iterations_to_a_hundredth, derived, 0.01, [TWO, THREE]),
}.items():
    chapter.record(
        claim,
        {r: measure(r) for r in readings},
        evidence={r: accuracy.getting_there(r, mark, *methods) for r in readings},
        cause=late,
        size=scenarios * starts,
    )

initial = {
    f"starts of 1 to {most}": earning_starts.initial_gap(
        drawn, accuracy.benchmarks.value, most, candidates, Effort.fixed(horizon), seed
    )
    for most in (100, 30)
}
chapter.record(
    "initial-gap",
    {name: estimate for name, (estimate, _) in initial.items()},
    evidence={name: f"from {count:,} starts" for name, (_, count) in initial.items()},
    size=min(count for _, count in initial.values()),
)
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# `lossnets book --only blocking/canonical -p benchmark_iterations 40` gives the refined benchmark
# longer to climb. See how much the gaps grow.
