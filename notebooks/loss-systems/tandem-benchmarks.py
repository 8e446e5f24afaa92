# %% [markdown]
# # Three rivals on the tandem
#
# Algorithm 1 knows the shape of the problem. General methods know nothing, and learn it all from
# simulations. How much does the knowledge save? {cite:t}`patch-loss-systems` first ask this on the
# tandem of {doc}`tandem-optima`, in their Figures 5 and 6.

# %% tags=["parameters"]
profile = "standard"
seed = 0
starts = 50

# %% tags=["hide-input"]
from fractions import Fraction

import pandas as pd

from lossnets.reproduce import Chapter, figures, offer, published_table, say, statistics, table
from lossnets.reproduce.loss_systems import progress, tandem_rivals
from lossnets.reproduce.loss_systems.comparison import LABELS
from lossnets.reproduce.loss_systems.first_tandem import FirstTandem
from lossnets.reproduce.loss_systems.loss_systems import FOUR, MODELS
from lossnets.reproduce.loss_systems.scenario_claims import OUR_COSTS, REPOSITORY, cost_of
from lossnets.reproduce.loss_systems.tandem_readings import CODE, PRINTED
from lossnets.reproduce.stations import drawing

OURS, CLIMB, SURROGATE, BAYESIAN = FOUR
RIVALS = FOUR[1:]

size = f"{starts} starts for each model, method and reading; the paper has 10."
chapter = Chapter("loss-systems/tandem-benchmarks", profile, seed, size)

# %% [markdown]
# ## The rivals
#
# Stochastic approximation
# : estimates the gradient from two simulations a station, and steps along it. It tries up to 20
#   ever shorter steps, until one gains enough. We use Appendix B's constants.
#
# Surrogate search
# : interpolates the values seen with cubic radial basis functions, and next tries the allocation
#   that best mixes a high prediction with distance from all that was tried. Its first 20 points
#   cover the box. The paper uses MATLAB's `surrogateopt`; ours follows that function's
#   documentation.
#
# Bayesian search
# : fits a Gaussian process, and next tries the allocation of greatest expected improvement. The
#   paper uses MATLAB's `bayesopt`; ours is built on scikit-learn.
#
# As in the authors' code {cite:p}`patch-code`, the first gets ten iterations, and the other two get
# 25 evaluations on $[0, 100]^2$ and answer with the best that they saw. All four share the starts
# and the stopping rule. Each is `lossnets optimise --method M`. We run them under two readings.
#
# As printed
# : Ten simulations an estimate, to a width of 0.01. Every value on a path is such an estimate. If
#   no step gains enough, stochastic approximation takes the last and shortest.
#
# Authors' code
# : Five simulations, to a width of 0.1, and Algorithm 1 as in {doc}`tandem-optima`. The paths of
#   the two iterations show exact values, or nearly, and the two searches their best noisy estimate.
#   If no step gains enough, stochastic approximation stays put. Its line search also carries a
#   fifth of each estimate of blocking into the next.

# %%
readings = {"as printed": PRINTED, "authors' code": CODE}
tandems = {
    name: {routing: FirstTandem(routing, reading, FOUR, starts, seed) for routing in MODELS}
    for name, reading in readings.items()
}

# %% tags=["remove-input"]
as_printed = tandems["as printed"]
each = {(MODELS[r], name): tandems[name][r] for r in MODELS for name in readings}
steps = {routing: t.steps for routing, t in as_printed.items()}
figures.show(
    drawing.network(*(t.model for t in as_printed.values()), shape="line", height=1.1),
    "**The tandem** as Model I, in series, and as Model II, with overflow.",
    alt="Two stations joined by a solid arrow, and two joined by a dashed arrow.",
)
figures.show(
    progress.quality(steps, {routing: t.best for routing, t in as_printed.items()}),
    """**The four methods' paths, as printed** (for the paper's Figure 5). Grey lines are single
    starts, the coloured line is their mean, and the dashed line is the optimum. The searches show
    their best estimate so far.""",
    alt="Estimated value against step, for four methods and both models.",
)
rows = {
    (model, name, LABELS[method]): {
        "improvement on the path": f"{statistics.mean(t.of(method).gained):.1%}",
        "by the answer's exact value": t.gained(t.of(method).value).mean(),
        "best answer": t.of(method).servers[t.of(method).value.round(9).idxmax()],
    }
    for (model, name), t in each.items()
    for method in FOUR
}
gains = pd.DataFrame.from_dict(rows, "index").rename_axis(["model", "reading", "method"])
table(gains, ".1%")
say("""
    The best of 25 noisy estimates is too high on average, so a search can seem to make more than
    the whole improvement. The paper warns of this.
""")
runs = {(*key, method): t.of(method) for key, t in each.items() for method in FOUR}
offer(pd.concat(runs, names=gains.index.names), "tandem-benchmarks", "a row for each run")

# %% [markdown]
# ## Effort
#
# The paper charges a method until its path first comes within 1% of its best value, and compares
# mean CPU times. An iteration is not charged for valuing the iterate that it has reached. We keep
# those accounts, and measure in two ways. For each rival, here and in the chapters that follow,
# only one of them decides a verdict.
#
# Simulated visits
# : decide for stochastic approximation and surrogate search. The authors simulate in interpreted
#   MATLAB, where simulation is nearly all of the time, as section 3.2 says of Algorithm 1. So
#   visits stand for the paper's CPU time.
#
# CPU time here
# : sets our compiled simulator against SciPy's solvers, so a method's own arithmetic weighs far
#   more than in the authors' program. A low ratio would be our doing, and no fault of the paper.
#   It decides only for Bayesian search, most of whose work is fitting, which visits leave out.

# %% tags=["remove-input", "nbval-ignore-output"]
figures.show(
    progress.efficiency(steps),
    """**Value against effort, as printed** (for the paper's Figure 6), as means over the starts.
    The effort is on a log scale, and a method further to the left is cheaper.""",
    alt="Mean value against simulated visits and against CPU seconds, for four methods.",
)
published = published_table("loss-systems-seconds").query("experiment == 'tandem-1'")
published = published.set_index(["routing", "method"]).seconds
costs = {"CPU time here": "seconds", "simulated visits": "visits"}
rows = {
    (model, LABELS[method], name): {
        "published": published[t.routing, method] / published[t.routing, OURS],
        **{cost: f"{tandem_rivals.effort(t, method, c):.1f}" for cost, c in costs.items()},
    }
    for method in RIVALS
    for (model, name), t in each.items()
}
say("Each rival's mean effort, as a multiple of Algorithm 1's:")
table(pd.DataFrame.from_dict(rows, "index").rename_axis(["model", "method", "reading"]), ".1f")
simulating = {m: tandem_rivals.simulating(tandems["authors' code"]["series"], m) for m in FOUR}
say(f"""
    Under the authors' code, on Model I, simulation here takes roughly {simulating[OURS]:.0%} of
    Algorithm 1's time, {simulating[SURROGATE]:.0%} of surrogate search's and
    {simulating[BAYESIAN]:.0%} of Bayesian search's.
""")

# %% tags=["remove-input"]
noisy = [tandem_rivals.effort(t, SURROGATE, "visits") for t in as_printed.values()]
exactly = [tandem_rivals.effort_by_exact_values(t, SURROGATE) for t in as_printed.values()]
say(f"""
    It matters how a path is seen to arrive. On noisy values, as the text has them, Algorithm 1 is
    charged until it happens on an estimate near its luckiest, though it may have settled long
    before. Surrogate search then takes {noisy[0]:.1f} and {noisy[1]:.1f} times its visits on the
    two models. Judge the very same paths of Algorithm 1 by their exact values, as the authors' code
    does, and the ratios are {exactly[0]:.1f} and {exactly[1]:.1f}. The paper has 5.6 and 7.6.
    The text says that its paths are noisy values, so we count the exact ones as a departure of the
    code {{cite:p}}`patch-code`, and not as filling a gap.
""")

# %% [markdown]
# ## Two phases
#
# The paper suggests using Algorithm 1's answer as the start of a slower, surer method. It reports
# no such run, and its code has none, so we make one on its tandems with the methods as printed.
# Stochastic approximation runs until its iterate is truly within 1% of the optimum, or for its ten
# iterations. In two phases it is also charged all ten iterations of Algorithm 1.

# %%
phases = {MODELS[r]: tandem_rivals.two_phases(t, CLIMB) for r, t in as_printed.items()}
warm = [tandem_rivals.warm_lead(t, SURROGATE) for t in as_printed.values()]

# %% tags=["remove-input"]
savings = {
    model: tandem_rivals.ratio_of_means(frame["alone", "visits"], frame["two phases", "visits"])
    for model, frame in phases.items()
}
rows = {
    model: {
        "within 1%, alone": frame["alone", "arrives"].mean(),
        "in two phases": frame["two phases", "arrives"].mean(),
        "visits alone, over those in two phases": f"{savings[model]:.2f}",
    }
    for model, frame in phases.items()
}
table(pd.DataFrame.from_dict(rows, "index").rename_axis("model"), ".0%")
say(f"""
    **Extension.** The paper suggests the same start for surrogate search, and names no measure of
    the benefit. With its usual 25 evaluations, that start adds {warm[0]:.2f} to the value of its
    answer on Model I, and {warm[1]:.2f} on Model II.
""")

# %% [markdown]
# ## Would stochastic approximation converge?
#
# Appendix B's conditions (18) ask of the steps $\alpha_n$ and the differences $\delta_n$ that
# $\sum \alpha_n$ be infinite, and $\sum \alpha_n \delta_n$ and $\sum \alpha_n^2 / \delta_n^2$
# finite. A sum of $n^{-p}$ is finite only if $p > 1$. The line search changes a step by a bounded
# factor, which makes no difference to that.


# %%
def powers(step, difference):
    return step, step + difference, 2 * (step - difference)


def converges(step, difference):
    return [power > 1 for power in powers(step, difference)] == [False, True, True]


# %% tags=["remove-input"]
choices = {
    "Appendix B": (Fraction(1, 3), Fraction(1, 6)),
    "with steps of 1/n": (Fraction(1), Fraction(1, 6)),
}
rows = {name: [*map(str, powers(*c)), converges(*c)] for name, c in choices.items()}
columns = ["$p$ in the first sum", "in the second", "in the third", "(18) holds"]
table(pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("choice"))
_, second, third = powers(*choices["Appendix B"])
chapter.record(
    "step-conditions",
    converges(*choices["Appendix B"]),
    evidence="the second and third sums are infinite",
    cause=f"""Shown: their terms fall as n^(−{second}) and n^(−{third}), which is too slowly. Steps
    that fall as 1/n would meet the conditions.""",
)

# %% [markdown]
# :::{admonition} Erratum
# Appendix B says that steps $\beta n^{-1/3}$ and differences $\delta n^{-1/6}$ meet (18). They meet
# only its first condition. Steps $\beta n^{-1}$, with the same differences, meet all three. The
# paper's experiments stop after a few iterations, and do not rest on this.
# :::
#
# ## Our departures
#
# - Our surrogate and Bayesian searches are stand-ins for MATLAB's, which we cannot run. Ours uses
#   plain expected improvement, where the authors' code asks for a variant that explores more, and
#   it refits its kernel only as the data grow. A claim that fails with them may hold with MATLAB's.
# - As printed, Algorithm 1 takes each step's global maximum. The departures of
#   {doc}`tandem-optima` apply here too. One bears on effort: where nobody overflows, our copy of
#   the authors' code simulates for longer than theirs, for all four methods.
# - As printed, stochastic approximation cuts a difference short at zero servers, and divides by the
#   shorter width.
# - The authors' code values most of stochastic approximation's iterates by 50 simulations, and our
#   copy exactly. It times by the clock on the wall, and we count CPU time.
# - Visits stand for CPU time, except against Bayesian search.
# - The design of the two-phase runs is ours.
# - We have the paper's text, and have not seen Figures 5 and 6.
#
# ## Verdicts


# %% tags=["remove-input"]
def by_reading(measure, methods, routings=MODELS):
    return {
        name: [measure(pair[routing], method) for routing in routings for method in methods]
        for name, pair in tandems.items()
    }


def efforts(methods, routings=MODELS, over=OURS):
    ratios = by_reading(
        lambda t, m: tandem_rivals.effort(t, m, cost_of(m), over), methods, routings
    )
    return {name: chapter.timed(r) if BAYESIAN in methods else r for name, r in ratios.items()}


def mean_gain(t, method):
    return statistics.mean(t.of(method).gained, limits=(0, 1))


def stalls(t, method):
    return statistics.share(t.along(method).apply(tandem_rivals.longest_stall) > 10)


def shortfall(t, method):
    return t.best_of_ten(method, solutions[t.routing][RIVALS.index(method)], most=0)


def trapped(t, method):
    return statistics.share(t.of(method).first_closed)


solutions = {"series": [(25, 30), (24, 30), (26, 30)], "overflow": [(26, 0), (27, 0), (26, 0)]}
stand_in = "Guess: our searches stand in for MATLAB's, and may not behave as they do."
for routing in MODELS:
    gained = as_printed[routing].of(CLIMB).gained
    cause = f"""Shown: a few slow paths set the mean. As printed, the median path makes
    {gained.median():.1%} and the worst {gained.min():.1%}."""
    chapter.record(f"climb-{routing}", by_reading(mean_gain, [CLIMB], [routing]), cause=cause)
    chapter.record(f"climb-effort-{routing}", efforts([CLIMB], [routing]), cause=OUR_COSTS)
    chapter.record(f"bayesian-effort-{routing}", efforts([BAYESIAN], [routing]), cause=stand_in)
for method in (SURROGATE, BAYESIAN):
    t = tandems["authors' code"]["series"]
    seeming, true = t.of(method).gained.mean(), t.gained(t.of(method).value).mean()
    cause = f"""Shown: the best of 25 estimates is too high, and more so with the short simulations
    of {REPOSITORY}. With those, on Model I, our search seems to make {seeming:.1%}, and its answers
    truly make {true:.1%}."""
    chapter.record(f"{method}-gain", by_reading(tandem_rivals.full_gain, [method]), cause=cause)
trap = "Guess: on Model II, a path of Algorithm 1 that is trapped falls behind."
chapter.record("jump-lead", by_reading(tandem_rivals.early_lead, RIVALS), cause=trap)
chapter.record("surrogate-stalls", by_reading(stalls, [SURROGATE]), cause=stand_in)
chapter.record("benchmark-solutions", by_reading(shortfall, RIVALS), cause=stand_in)
chapter.record("benchmarks-untrapped", by_reading(trapped, RIVALS, ["overflow"]))
chapter.record("surrogate-next", efforts([CLIMB, BAYESIAN], over=SURROGATE), cause=OUR_COSTS)
chapter.record(
    "five-times",
    efforts([SURROGATE]),
    cause=f"""Shown: the ratio rests on how a path is seen to arrive. The text's noisy values give
    {noisy[0].value:.1f} and {noisy[1].value:.1f} in visits. The same paths give
    {exactly[0].value:.1f} and {exactly[1].value:.1f} when Algorithm 1's iterates are valued
    exactly, as in {REPOSITORY}.""",
)
design = "Guess: our design, which charges the first phase all ten of its iterations."
chapter.record("two-phase", list(savings.values()), cause=design)
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# `lossnets book --only loss-systems/tandem-benchmarks -p starts 200` narrows every interval.
