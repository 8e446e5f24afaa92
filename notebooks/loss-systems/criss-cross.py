# %% [markdown]
# # The criss-cross line
#
# Ten radio cells line a road, and calls drive through them both ways, in rush hours and lulls. With
# ten stations there is no exact answer and a vast box to search. This is section 4.2 of
# {cite:t}`patch-loss-systems`, and the place where knowing the problem's shape should pay most.

# %% tags=["parameters"]
profile = "standard"
seed = 0
first_starts = 3
cheap_starts = 40
rival_starts = 12
scenarios = 6
starts = 1
shrink = 1
judge = 5_000_000

# %% tags=["hide-input"]
import pandas as pd

from lossnets.reproduce import Chapter, figures, offer, say, statistics, table
from lossnets.reproduce.loss_systems import boxes, loss_systems, progress, ranking
from lossnets.reproduce.loss_systems.comparison import LABELS, START, compare
from lossnets.reproduce.loss_systems.first_line import SHORT, FirstLine
from lossnets.reproduce.loss_systems.loss_systems import CRISS_CROSS_2, FOUR, MODELS
from lossnets.reproduce.loss_systems.scenario_claims import (
    OUR_COSTS,
    REPOSITORY,
    SOLVER,
    ScenarioClaims,
)
from lossnets.reproduce.loss_systems.setups import CODE, GLOBAL, PLAIN, TEXT, Coded, Printed
from lossnets.reproduce.stations import drawing

OURS, CLIMB, SURROGATE, BAYESIAN = FOUR
size = f"""In experiment 1, Algorithm 1 has {cheap_starts} starts, and its rivals {first_starts}, or
{rival_starts} where they are cheap. In experiment 2, scenarios × starts are {scenarios} × {starts}.
The paper has 10, and 20 × 10."""
chapter = Chapter("loss-systems/criss-cross", profile, seed, size)

# %% tags=["remove-input"]
figures.show(
    drawing.network(loss_systems.first_criss_cross("series"), shape="line", height=0.9),
    """**The criss-cross line** (the paper's Figure 4b), as Model I. One source, whose rate jumps
    among 10, 20 and 30, sends half of its customers each way. Model II has the same paths.""",
    alt="Ten stations in a row, with arrows in both directions and an entry at each end.",
)

# %% [markdown]
# ## Experiment 1: one network
#
# The costs and rewards are those of Tables 1 and 2, and every station serves at rate 1.2. As in the
# authors' code {cite:p}`patch-code`, the iterations get ten steps, and the searches 300 evaluations
# on $[0, 150]^{10}$. A value is the method's own noisy estimate: an iteration's last, or a search's
# best. There are two readings.
#
# - The **text** names a local solver for each step of Algorithm 1, so we take the local step of
#   {doc}`tandem-scenarios`.
# - The **authors' code** also stops each simulation at a width of 0.1, not 0.01, and averages five,
#   not ten. Its source takes the three rates in turn, and its stochastic approximation has the line
#   search of that chapter. Under Model II its objective has $e^{-c\tau^2}$ for $e^{-(c\tau)^2}$
#   where the first route's overflow is accepted.
#
# The paper sees one Model II path trapped, and that turns on the solver. So there we also run a
# **plain climb**, which is the local step without its floor, and the library's global step.

# %%
few = {OURS: cheap_starts, CLIMB: first_starts, SURROGATE: first_starts}
more = few | {CLIMB: rival_starts, PLAIN: cheap_starts}
counts = {
    (TEXT, "series"): few,
    (CODE, "series"): few | {BAYESIAN: first_starts},
    (SHORT, "series"): {OURS: cheap_starts},
    (TEXT, "overflow"): more | {GLOBAL: cheap_starts},
    (CODE, "overflow"): more | {SURROGATE: rival_starts, BAYESIAN: first_starts},
}
first = {key: FirstLine(*key, given, seed, shrink) for key, given in counts.items()}

# %% tags=["remove-input"]
steps = {routing: first[CODE, routing].steps.query(f"method != '{PLAIN}'") for routing in MODELS}
shown = {routing: frame[frame.start < 10] for routing, frame in steps.items()}
figures.show(
    progress.quality(
        shown, {routing: first[TEXT, routing].of(OURS).median() for routing in MODELS}
    ),
    """**The four methods' paths, as coded** (Figure 8). Grey lines are single starts, ten at most,
    and the coloured line is their mean. The dashed line is where Algorithm 1 typically ends with
    the text's longer simulations.""",
    alt="Estimated value against step, for four methods and both models.",
)
published = {
    "series": [1.5387, 113.4697, None, 102.4320, 104.4699],
    "overflow": [31.4809, 161.5652, 108.6893, 147.4500, 111.0690, 161.5652, None],
}
rows = {}
for routing, model in MODELS.items():
    for method, theirs in zip([START, *FOUR, PLAIN, GLOBAL], published[routing], strict=False):
        means = {reading: first[reading, routing].mean(method) for reading in (TEXT, CODE)}
        ours = {reading: f"{mean:.1f}" for reading, mean in means.items() if mean.size}
        rows[model, LABELS[method]] = {"published": theirs} | ours
table(pd.DataFrame.from_dict(rows, "index").rename_axis(["model", "mean value"]), ".1f")
raw = {
    routing: pd.concat(first[r, routing].runs.assign(reading=r) for r in (TEXT, CODE))
    for routing in MODELS
}
offer(boxes.raw(raw), "criss-cross-1", "a row for each run")
series, overflow = ({r: first[r, routing] for r in (TEXT, CODE)} for routing in MODELS)
ends = {
    reading: f"{line.still_open().mean():.1f} and {line.range_of_ten().value:.1f}"
    for reading, line in (series | {SHORT: first[SHORT, "series"]}).items()
}
say(f"""
    **On Model I, the length of the simulations matters.** The paper's ten paths of Algorithm 1 end
    with a mean of 113.5 and a range of 29.7. With the text's simulations, ours have {ends[TEXT]}.
    With the code's shorter ones and no other change, they have {ends[SHORT]}. So the printed
    settings serve Algorithm 1 better than the paper shows.

    **On Model II, the solver matters.** With the plain climb,
    {overflow[TEXT].trapped(PLAIN).mean():.0%} of the paths end over 10% below the best, and the
    mean is {overflow[TEXT].of(PLAIN).mean():.1f}. The paper has one in ten, and 161.6. With the
    local step {overflow[TEXT].trapped().mean():.0%} do, and with the global step
    {overflow[TEXT].trapped(GLOBAL).mean():.0%}. The paper's mean includes its trapped path, and
    with the local step ours is {overflow[TEXT].of(OURS).mean():.1f}. We added the plain climb as a
    reading after seeing these runs.
""")
found = {
    (routing, m): first[CODE, routing].of(m).mean()
    for routing in MODELS
    for m in (OURS, SURROGATE, BAYESIAN)
}
behind = sum(found[routing, m] < found[routing, OURS] for routing, m in found)
say(f"""
    **Our two searches are not MATLAB's,** which we do not have. On the tandem they match what the
    paper reports. This is the one larger case where it prints their values, and on Model II they do
    not. As coded, our Bayesian search reaches {found["overflow", BAYESIAN]:.1f} where `bayesopt`
    reached 111.1, and our surrogate search {found["overflow", SURROGATE]:.1f} where `surrogateopt`
    reached 147.45. So beyond tandems, a claim that ranks Algorithm 1 against what MATLAB's searches
    find is not testable. We still test that Algorithm 1 is the quicker, on the same budgets.

    **Extension.** The paper's mean for each search is below Algorithm 1's, on both models. As
    coded, ours agree in {behind} of those 4 cases.
""")

# %% tags=["remove-input", "nbval-ignore-output"]
figures.show(
    progress.efficiency({routing: frame[frame.visits > 0] for routing, frame in steps.items()}),
    """**Value against effort, as coded** (Figure 9), as means over the starts. The effort is on a
    log scale, so an iteration's start, which costs nothing, is left out.""",
    alt="Mean value against simulated visits and against CPU seconds, for four methods.",
)

# %% tags=["remove-input"]
whole = {r: line.effort(SURROGATE, whole_run=True).value for r, line in series.items()}
say(f"""
    **Is surrogate search as quick on Model I?** The paper calls its CPU time comparable to
    Algorithm 1's. Over a whole run, ours simulates {whole[TEXT]:.0f} times as many visits under the
    text, and {whole[CODE]:.0f} times under the code. But the paper prints no times here, and we do
    not know what share went on solving Algorithm 1's steps, so we give no verdict.

    We have not seen Figure 9, and can only guess at a cause. The authors' `ModelOnePlotter.m`
    {{cite:p}}`patch-code`, which we read at commit 5c64ec2, takes a running sum of Algorithm 1's
    times. They are already cumulative, and the sum runs across the ten paths, which would draw
    their mean about 5.5 times too high. Stochastic approximation's times are summed likewise, and
    the searches' are not. If the figure was drawn so, the paper understates Algorithm 1's advantage
    over surrogate search.
""")

# %% [markdown]
# ## Experiment 2: random networks
#
# The source's three rates are uniform on (0, 20), (0, 40) and (0, 60), its rate of switching on
# (0, 2), the service rates on (0, 2.4), the costs on (0.1, 0.3) and the rewards on (0, 10). The
# iterations get 20 steps on Model I and 10 on Model II, and the searches 200 evaluations on
# $[0, 100]^{10}$. A separate simulation of `judge` visits values each answer. The *best* allocation
# of a scenario is the best that any of its runs found.
#
# The readings are those of {doc}`tandem-scenarios`: the text with a local or a global step, and the
# authors' code {cite:p}`patch-code`. Here the code has the text's width of 0.01, but its other
# departures stay, and it scales all three of the source's rates by one draw.

# %%
options = {"size": (scenarios, starts), "judge": judge, "seed": seed, "shrink": shrink}
printed = {routing: Printed(given) for routing, given in CRISS_CROSS_2.items()}
coded = {routing: Coded(given, "line", routing, 0.01) for routing, given in CRISS_CROSS_2.items()}
text = compare(loss_systems.criss_cross, printed, [*FOUR, GLOBAL], **options)
code = compare(loss_systems.coded_criss_cross, coded, FOUR[:3], **options)

# %% tags=["remove-input"]
boxes.show(
    text,
    """**Accuracy and effort, as printed** (Figure 10). On the left, a box to the right of zero
    beats Algorithm 1. The table gives medians. What our two searches find is an extension.""",
    "criss-cross-2",
)
claims = ScenarioClaims(chapter, text, code)
say("Here are the three readings side by side.")
table(claims.gains(CLIMB, SURROGATE))
offer(boxes.raw({r: c.runs for r, c in code.items()}), "criss-cross-2-code", "the runs as coded")
say("**Extension.** What our two searches find is no test of the paper, but here is how they rank.")
ranking.show(text, surrogate=dict.fromkeys(MODELS, ranking.LEVEL))
say(f"""
    **Extension.** With the local step, Algorithm 1's last iterate is more than 1% below the best in
    {text["series"].stops_short():.0%} of the text's Model I scenarios, and in
    {text["overflow"].stops_short():.0%} of Model II's. The best may itself be short, so this is a
    lower bound: {{doc}}`../planner/comparison` has a stronger mark.
""")

# %% [markdown]
# Here are the median CPU seconds, as printed. The paper gives none for this experiment, except that
# surrogate search on Model I takes 23.67 at the upper quartile and 46.84 at most. Ours decide only
# for Bayesian search, for the reason in {doc}`tandem-benchmarks`. The other two rivals are judged
# in simulated visits.

# %% tags=["remove-input", "nbval-ignore-output"]
timings = boxes.timings({r: c.runs for r, c in text.items()}, "criss-cross", "median")
table(timings.iloc[:, :2], ".3g")

# %% [markdown]
# ## Our departures
#
# - Our solvers stand in for MATLAB's interior-point one, and our own searches for
#   `surrogateopt` and `bayesopt`. We run Bayesian search under one reading of each experiment.
# - The starts and scenarios are our own draws. A verdict takes the median over each scenario's
#   starts first, and tests an ordering of two medians by the sign test.
# - In experiment 1 the paper speaks of both "best" and "final" values. We take an iteration's last.
# - In experiment 2 we value the rounded answer, by a simulation of our own length. A start's value
#   is the mean of the methods' estimates there.
# - As printed, stochastic approximation takes the last and shortest step of a failed line search.
#   At a bound, we cut its difference short on that side.
# - We do not recreate three details of the authors' simulators {cite:p}`patch-code`. They start the
#   source at its lowest rate. They stop without regard to a leg that nobody reaches, where ours
#   runs on to the clock's limit. And under Model I they round a fractional server up.
# - Simulated visits stand for the paper's CPU time, except against Bayesian search.
#
# ## Verdicts

# %% tags=["remove-input"]
noisy = f"""Shown: the shorter simulations of {REPOSITORY}. With those and no other change, ten
paths of Algorithm 1 have a mean and a range of {ends[SHORT]}. With the text's it does better:
{ends[TEXT]}."""
solver = f"""Shown: how often a path is trapped is the doing of the solver, where we lack MATLAB's.
Of the text's paths, {overflow[TEXT].trapped(PLAIN).mean():.0%} are trapped with the plain climb.
The local step adds a floor of our own, which keeps a climb from striding over the summit, and with
it {overflow[TEXT].trapped().mean():.0%} are."""
climbing = f"Guess: the line search of {REPOSITORY}, which makes good steps look worse."
lowest = 113.4697 - 29.7253  # none of the paper's paths can have ended below this
limits = (lowest, float("inf"))
for claim, lines, measure, cause in [
    ("value-series", series, lambda f: statistics.mean(f.still_open(), limits=limits), noisy),
    ("ranges", series, FirstLine.range_of_ten, noisy),
    ("start-series", series, lambda f: f.mean(START), ""),
    ("start-overflow", overflow, lambda f: f.mean(START), ""),
    ("climb-overflow", overflow, FirstLine.climb_lead, climbing),
]:
    chapter.record(f"first-{claim}", {r: measure(f) for r, f in lines.items()}, cause=cause)
solvers = {f"{reading}, plain climb": (line, PLAIN) for reading, line in overflow.items()}
solvers["text, local step"] = overflow[TEXT], OURS
means = {r: f.mean(m) for r, (f, m) in solvers.items()}
cause = f"{solver} The paper's mean includes a trapped path."
chapter.record("first-value-overflow", means, cause=cause)
trapped = {r: statistics.share(f.trapped(m)) for r, (f, m) in solvers.items()}
chapter.record("first-trapped", trapped, cause=solver)
for claim, method in [("climb", CLIMB), ("surrogate", SURROGATE)]:
    ratios = {
        reading: [first[reading, r].effort(method, whole_run=method == CLIMB) for r in MODELS]
        for reading in (TEXT, CODE)
    }
    chapter.record(f"first-effort-{claim}", ratios, cause=OUR_COSTS)

claims.record("cross-improves", MODELS, lambda c: c.least_gain(FOUR), climbing)
claims.record("cross-climb", MODELS, lambda c: c.better(OURS, than=CLIMB), SOLVER)
claims.record("cross-distance", MODELS, lambda c: c.closer(OURS, than=CLIMB), SOLVER)
claims.record_effort("cross-effort-others", MODELS, [CLIMB, BAYESIAN])
claims.record_effort("cross-effort-surrogate", MODELS, [SURROGATE])
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# `lossnets book --only loss-systems/criss-cross -p first_starts 10` gives every method in
# experiment 1 at least the paper's ten starts.
