# %% [markdown]
# # Random tandems
#
# One example can flatter a method. In their tandem experiment 2, {cite:t}`patch-loss-systems` draw
# the rates, costs and rewards at random, and measure every answer against the exact optimum. This
# is the one place where we can say exactly how often Algorithm 1 stops short.

# %% tags=["parameters"]
profile = "standard"
seed = 0
scenarios = 20
starts = 1
shrink = 1

# %% tags=["hide-input"]
import pandas as pd

from lossnets.reproduce import Chapter, figures, say, table
from lossnets.reproduce.loss_systems import boxes
from lossnets.reproduce.loss_systems.comparison import START, compare_on_tandems
from lossnets.reproduce.loss_systems.loss_systems import AUTHORS_CODE, FOUR, MODELS, TANDEM_2
from lossnets.reproduce.loss_systems.scenario_claims import REPOSITORY, ScenarioClaims
from lossnets.reproduce.loss_systems.setups import CLIMB, GLOBAL, OURS, Coded, Printed
from lossnets.reproduce.stations import drawing

size = f"For each model, scenarios × starts are {scenarios} × {starts}; the paper has 20 × 10."
chapter = Chapter("loss-systems/tandem-scenarios", profile, seed, size)

# %% [markdown]
# ## The study as printed
#
# The arrival rate is uniform on (0, 20) and the service rates on (0, 3). Model I draws its reward
# from (0, 5) and its costs from (0.1, 0.3); Model II draws rewards from (0, 3) and costs from
# (0, 0.4). A scenario is kept if its optimum has 1 to 60 servers at both stations.
#
# The authors' code {cite:p}`patch-code` fills the gaps. The iterations get ten steps and answer
# with their first iterate within 1% of their best, and the searches get 100 evaluations.
#
# Each step of Algorithm 1 asks for a maximum, which the authors seek with MATLAB's interior-point
# solver. We do not have it, so we read the text in two ways:
#
# - The **local step** climbs from the last iterate to the nearest summit, as their solver aims to.
#   It is the one that our figures and tables call Algorithm 1.
# - The **global step** is the library's. It also climbs from an ample allocation, and tries closing
#   everything.
#
# The local step is L-BFGS-B, with a floor that keeps it from striding over the summit. We added the
# floor on finding that one plain climb closes a whole network far more often than SciPy's
# interior-point solver does.
#
# The code's objective, from {doc}`tandem-optima`, runs beside them with the local step.

# %%
options = {"size": (scenarios, starts), "seed": seed, "shrink": shrink}
printed = dict.fromkeys(MODELS, Printed(TANDEM_2))
text = compare_on_tandems([*FOUR, GLOBAL, AUTHORS_CODE], settings=printed, **options)

# %% tags=["remove-input"]
figures.show(
    drawing.network(*(c.models["0"] for c in text.values()), shape="line", height=1.1),
    "**The tandem** as Model I, in series, and as Model II, with overflow.",
    alt="Two stations joined by a solid arrow, and two joined by a dashed arrow.",
)
boxes.show(
    text,
    """**Accuracy and effort, as printed** (Figure 7). On the left, a box to the right of zero beats
    Algorithm 1. The table gives medians; *improvement made* is the share of the way from the
    start's value to the optimum.""",
    "tandem-scenarios",
)

# %% [markdown]
# ## The study as coded
#
# The third reading is the **authors' code** {cite:p}`patch-code`, which departs from the text:
#
# - Algorithm 1 fits $\tau$ for $e^{-(c\tau)^2}$, and then maximises with $e^{-c\tau}$.
# - A simulation stops at a width of 0.1, not 0.01, and an estimate averages five, not ten.
# - Model I's costs come from (0, 0.4), and an optimum may close a station.
# - Stochastic approximation stays put after a failed line search. Each try of that search also
#   carries over a fifth of the last estimate of the blocking, so good steps look worse.
# - An iteration's answer is picked by the exact values of its iterates.

# %%
coded = {routing: Coded(TANDEM_2, "tandem", routing, width=0.1) for routing in MODELS}
code = compare_on_tandems(FOUR, settings=coded, **options)

# %% tags=["remove-input"]
boxes.show(code, "**Accuracy and effort, as coded** (Figure 7).", "tandem-scenarios-code")
claims = ScenarioClaims(chapter, text, code)


def shortfall(c, method=OURS):
    return c.estimate(c.best - c.values[method])


def distance(c, method):
    low, middle, high = c.distances[method].quantile([0.25, 0.5, 0.75])
    return f"{middle:.1f} ({high - low:.1f})"


readings = claims.side_by_side(
    {
        "Algorithm 1's improvement": lambda c: f"{c.lead(OURS, over=START).value:.2f}",
        "its shortfall": lambda c: f"{shortfall(c).value:.2f}",
        "its distance": lambda c: distance(c, OURS),
        "stochastic approximation's": lambda c: distance(c, CLIMB),
    }
)
readings["published"] = [
    *("13.22", "1.51", "3.9 (8.7)", "15.1 (39.8)"),
    *("19.65", "0.12", "2.0 (2.3)", "11.6 (31.6)"),
]
say("Here are the three readings beside the paper. A distance has its interquartile range.")
table(readings)

# %% [markdown]
# ## Extension: how often it stops short
#
# A share of the improvement flatters every method, because a random start is so poor. A planner
# cares about the share of the *value* that is missed. Here we take the last iterate, as the printed
# algorithm does, and count the text's scenarios whose median run is more than 1% below the optimum.

# %% tags=["remove-input"]
names = {OURS: "local step", GLOBAL: "global step", AUTHORS_CODE: "authors' objective"}
short = {(r, m): c.stops_short(m) for r, c in text.items() for m in names}
rows = {name: {MODELS[r]: f"{short[r, m]:.0%}" for r in MODELS} for m, name in names.items()}
table(pd.DataFrame.from_dict(rows, "index").rename_axis("over 1% short"))
counts = {m: round(scenarios * sum(short[r, m].value for r in MODELS)) for m in names}
chapter.finding(f"""
    **Algorithm 1 is quick, but local,** as its authors say: they offer it for speed, or as a start
    for a slower search. By a mark of our own, it ends more than 1% below the exact optimum in
    {counts[OURS]} of {2 * scenarios} random tandems with one solver for its steps, and in
    {counts[GLOBAL]} with another. With the objective of the authors' code ({REPOSITORY}), which is
    not the printed one, it does in {counts[AUTHORS_CODE]}.
""")
say("""
    Outside this build, we made the same count on 20 of the 40 tandems in the authors' own result
    files {cite:p}`patch-code`. Their implementation does so in 11.

    The printed algorithm has two ways to fall short. Its fixed point is near the optimum and not at
    it, and a few servers matter where the optimum is small. And it can close a station that should
    be open, from which there is no way back.
""")

# %% [markdown]
# ## CPU time
#
# The paper measures effort as the CPU time to come within 1% of a run's best. Ours is shown here
# and decides nothing, for the reason in {doc}`tandem-benchmarks`: the claims on effort are judged
# in simulated visits, with the local step.
#
# These are the medians as printed. For stochastic approximation and surrogate search, the paper
# says only that its own lie between 0.5756 and 1.2012 seconds.

# %% tags=["remove-input", "nbval-ignore-output"]
table(boxes.timings({r: c.runs for r, c in text.items()}, "tandem-2", "median"), ".3g")

# %% [markdown]
# ## Our departures
#
# - The scenarios and starts are our own draws, so a printed median is judged as a plausible draw.
# - Our two steps stand in for MATLAB's solver, and our own searches for `surrogateopt` and
#   `bayesopt`. On two stations ours and theirs typically end within a server or two of the optimum.
# - A verdict takes the median over each scenario's starts first, as only scenarios are independent.
#   Ties pin the searches' median distances, so we compare those run against run, by the sign test.
# - A start's value is the mean of the methods' estimates there, not its exact value.
# - As printed, stochastic approximation takes the last and shortest step of a failed line search.
#   At a bound, we cut its difference short on that side.
# - A leg that nobody reaches keeps our simulation going until the clock stops at 100. The authors'
#   code ignores such a leg, and has no clock on tandems.
# - Their code picks some of stochastic approximation's answers by long simulations; we are exact.
# - Simulated visits stand for the paper's CPU time.
#
# ## Verdicts

# %% tags=["remove-input"]
searches, within = FOUR[2:], {"series": 1.5, "overflow": 0.3}
for routing, c in text.items():
    objective = f"""Shown: how far Algorithm 1 stops short turns on its objective and its solver. On
    the text's scenarios its median shortfall is {shortfall(c, GLOBAL).value:.2f} with the global
    step, {shortfall(c).value:.2f} with the local step, and {shortfall(c, AUTHORS_CODE).value:.2f}
    with the local step and the objective of {REPOSITORY}."""
    climbing = f"""Guess: the line search of {REPOSITORY}, which makes good steps look worse. The
    median (and interquartile range) of stochastic approximation's distance is {distance(c, CLIMB)}
    as printed, and {distance(code[routing], CLIMB)} as coded."""
    room = [shortfall(study, START).value for study in (c, code[routing])]
    drawn = f"""Guess: which scenarios are kept. {REPOSITORY} keeps optima with a closed station.
    The median room for improvement is {room[0]:.1f} on the text's scenarios, and {room[1]:.1f} on
    the code's."""
    unmatched = f"""Guess: either Algorithm 1 stops short, or stochastic approximation does. Their
    median shortfalls are {shortfall(c).value:.2f} and {shortfall(c, CLIMB).value:.2f} as printed,
    and {shortfall(code[routing]).value:.2f} and {shortfall(code[routing], CLIMB).value:.2f} as
    coded."""
    measures = {
        "improves": (lambda c: c.lead(OURS, over=START), drawn),
        "matched": (lambda c, r=routing: c.excess_lead(FOUR[1:], within[r]), unmatched),
        "shortfall": (shortfall, objective),
        "distance": (lambda c: [c.closer(m, than=OURS) for m in searches], objective),
        "climb": (lambda c: c.farther(CLIMB), climbing),
        "spread": (lambda c: c.extra_spread(c.distances[list(FOUR)], CLIMB), climbing),
    }
    if routing == "series":
        for m in searches:
            bounded = f"{objective} No search can lead it by more than it falls short."
            measures[m] = (lambda c, m=m: c.lead(m), bounded)
    else:
        measures["variability"] = (lambda c: c.extra_spread(c.leads(FOUR[1:]), CLIMB), climbing)
    for claim, (measure, cause) in measures.items():
        claims.record(f"tandem-{claim}-{routing}", [routing], measure, cause)
    claims.record_effort(f"tandem-effort-{routing}", [routing], FOUR[1:3])
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# `lossnets book --only loss-systems/tandem-scenarios -p shrink 4` gives every method a quarter of
# its budget. Which suffers least?
