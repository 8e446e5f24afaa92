# %% [markdown]
# # Would the papers' method still win today?
#
# {cite:t}`patch-loss-systems` compare Algorithm 1 with three rivals by timing each method to its
# own best answer. A method that stops early at a poor answer then looks fast. Someone who has to
# choose a method needs to know something else: given the same amount of simulation, which one finds
# the best allocation?
#
# This chapter runs that race, from very small budgets to large ones. It also enters
# {doc}`our planner <comparison>`, and three general solvers that a researcher would reach for
# today.
#
# In the recorded race, no general solver beats Algorithm 1 on average over the networks, and
# with the smallest budget every one is far behind. But Algorithm 1 can get stuck, and more
# simulation does not free it. Given a large budget, CMA-ES does about as well: clearly better on
# networks of six stations, and perhaps worse on rings of ten. Our planner, which knows the most
# about the problem, comes first at every budget.
#
# The race is our own extension, so it adds no verdict to the scorecard. To enter a method of your
# own, follow {doc}`the guide to the testbed <../../guides/testbed>`.

# %% tags=["parameters"]
profile = "standard"
seed = 0
per_routing = 10
budgets = [10_000, 100_000, 1_000_000, 10_000_000, 100_000_000]

# %% tags=["hide-input"]
import warnings
from importlib.util import find_spec

import pandas as pd

from lossnets_book import Chapter, figures, offer, say, table, use_profile
from lossnets_book.record.agreement import Divergence
from lossnets_book.statistics import mean

notebook = use_profile("planner/race", globals())
chapter = Chapter(
    notebook,
    f"""Each method runs once on each of {8 * per_routing} problems, at each of {len(budgets)}
    budgets from {min(budgets):,} to {max(budgets):,} visits.""",
)
warnings.filterwarnings("ignore", "IProgress not found")  # from Optuna's unused progress bar

# %% [markdown]
# ## The rules
#
# - **The problems** are the paper's four families of random networks: tandems of two stations, and
#   criss-cross, ring and canonical networks. We take the first few of each family under each
#   routing. We skip a network whose best allocation is no servers at all.
# - **The budget** is counted in *visits*. A visit is one simulated arrival at one station. Each
#   method runs afresh at each budget, and all methods have the same start on a problem.
# - **The score** of a run is its *gap*: the share of the best known value that its answer misses.
#   An answer that loses money, or a run that fails, has a gap of 100%. Answers are valued exactly,
#   or by a long simulation that no method saw.

# %%
from contextlib import suppress
from functools import partial
from types import SimpleNamespace

import numpy as np

import lossnets
from lossnets import testbed

SUITES = ["tandem", "criss-cross", "ring", "canonical"]


def first_problems(suite, routing, count):
    problems = [p for p in testbed.suite(suite) if p.model.routing == routing]
    return [p for p in problems if not p.trivial][:count]


OURS = {
    "Algorithm 1": testbed.method("functional-form", solver="local"),
    "global step": "functional-form",
    "stochastic approximation": "stochastic-approximation",
    "surrogate search": "surrogate",
    "Bayesian search": "bayesian",
    "planner": "planner",
}

# %% [markdown]
# Each step of Algorithm 1 maximises a fitted curve. As elsewhere in this book, "Algorithm 1" takes
# the {doc}`local step <../loss-systems/tandem-optima>`, which is the nearer to its authors' solver.
# We also enter it with the *global step*, which is the library's default.
#
# Otherwise the papers' methods have their default settings. Each divides the budget evenly among
# the most evaluations that it could make, and an iteration stops early once it no longer moves. The
# planner simulates many allocations on the same customers, and pays for each of them in full.
#
# Before we trust the race, we check its rules on one tandem. No method may overspend, and the
# testbed must value an answer as the exact Markov chain does.

# %%
problem = first_problems("tandem", "overflow", 1)[0]
trial = testbed.compare(OURS, [problem], budget=[20_000, 50_000], jobs=1, progress=False)
for run in trial.runs:
    assert run.visits <= run.budget
    exact = lossnets.evaluate(problem.model, run.servers, method="exact")
    np.testing.assert_allclose(run.value, exact.value, atol=1e-6)

# %% [markdown]
# ## Three solvers of today
#
# Each solver comes from its authors' own package, with the defaults that the package documents. A
# short function connects it to the testbed. We had to choose one thing: how many evaluations to
# split the budget into. {ref}`A later section <race-evaluations>` tries other choices.
#
# **CMA-ES** {cite:p}`pycma` samples allocations from a normal distribution, and moves that
# distribution towards the better ones. As its documentation advises, the first step size is a
# quarter of the range, and the answer to a noisy problem is the distribution's mean.


# %%
def cma_es(evaluate, start, rng, evaluations=1000):
    import cma

    low, width = evaluate.bounds[0], np.ptp(evaluate.bounds, axis=0)
    options = {"bounds": [0, 1], "seed": rng.integers(1, 2**31), "verbose": -9}
    search = cma.CMAEvolutionStrategy((start - low) / width, 0.25, options)
    visits = evaluate.budget / evaluations
    with suppress(testbed.BudgetError):
        while not search.stop():
            points = search.ask()
            search.tell(points, [-evaluate(low + width * x, visits) for x in points])
    return low + width * search.result.xfavorite


# %% [markdown]
# **TPE**, the tree-structured Parzen estimator, is the default of Optuna {cite:p}`akiba-optuna`. It
# tries next what looks more like its good allocations than its bad ones. It is made for costly
# evaluations, and slows down as they accumulate, so we give it fewer and longer ones.


# %%
def tpe(evaluate, start, rng, evaluations=200):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=int(rng.integers(2**31)))
    study = optuna.create_study(direction="maximize", sampler=sampler)
    study.enqueue_trial({str(n): round(servers) for n, servers in enumerate(start)})
    ranges = np.transpose(evaluate.bounds).tolist()
    while evaluate.remaining > 0:
        trial = study.ask()
        servers = [trial.suggest_int(str(n), *ends) for n, ends in enumerate(ranges)]
        study.tell(trial, evaluate(servers, evaluate.budget / evaluations))
    return list(study.best_params.values())


# %% [markdown]
# **ASTRO-DF**, from SimOpt {cite:p}`simopt`, fits a quadratic model in a region that it trusts, and
# repeats evaluations until their noise is small for that region. It expects a SimOpt problem, so we
# give it an object with the parts that it reads.


# %%
def astro_df(evaluate, start, rng, evaluations=1000):
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Objective, RepResult
    from simopt.solvers.astrodf import ASTRODF

    visits = max(evaluate.budget / evaluations, 1000)  # no evaluation is shorter

    def simulate(solution, replications=1):
        for _ in range(replications):
            value = evaluate(solution.x, visits)
            solution.add_replicate_result(RepResult([Objective(value)]))

    problem = SimpleNamespace(
        dim=len(start),
        lower_bounds=tuple(evaluate.bounds[0]),
        upper_bounds=tuple(evaluate.bounds[1]),
        minmax=(1,),
        gradient_available=False,
        factors={"budget": evaluate.budget // visits, "initial_solution": start},
        get_random_solution=lambda _: rng.uniform(*evaluate.bounds),
        vector_to_factor_dict=lambda _: {},
        simulate=simulate,
    )
    solver = ASTRODF()
    solver.attach_rngs([MRG32k3a(), MRG32k3a()])
    try:
        answers, _ = solver.run(problem)
    except testbed.BudgetError:
        answers = solver.recommended_solns
    return answers[-1].x if answers else start


SOLVERS = {"CMA-ES": cma_es, "TPE": tpe, "ASTRO-DF": astro_df}

# %% [markdown]
# ## The race

# %% tags=["hide-input"]
PACKAGES = {"CMA-ES": "cma", "TPE": "optuna", "ASTRO-DF": "simopt"}
missing = [name for name in SOLVERS if profile == "quick" or not find_spec(PACKAGES[name])]
solvers = SOLVERS
if missing and not notebook.uses_record and profile != "record":
    solvers = {name: solver for name, solver in SOLVERS.items() if name not in missing}
    say(f"This run leaves out {', '.join(missing)}. `make solvers` installs them.")

routings = ["series", "overflow"]
problems = [p for s in SUITES for r in routings for p in first_problems(s, r, per_routing)]


def race(methods, budget):
    absent = [label for label in methods if label.partition(",")[0] in missing]
    runner = partial(chapter.run, divergence=Divergence("answers"), absent=absent)
    return testbed.compare(methods, problems, budget=budget, seed=seed, runner=runner)


result = race(OURS | solvers, budgets)
runs = result.to_frame().assign(suite=lambda runs: runs.problem.str.split("/").str[0])
for warning in result.warnings:
    say(warning)

figure = lossnets.plot(result)
figure.set_size_inches(figures.WIDTH, 4)
figures.show(
    figure,
    """Each method's mean gap over all the problems (left, lower is better), and the share of
    problems on which its gap is at most 1% (right). Bands are 95% intervals.""",
    alt="The mean gap and the share of problems solved, against the budget, for each method.",
)

# %% [markdown]
# The table has the left panel's numbers. To tell a real lead from chance, we subtract Algorithm 1's
# gap from the rival's on each problem. ▲ marks a rival whose 95% interval for that difference shows
# it to be better than Algorithm 1, and ▼ one that is worse.

# %% tags=["hide-input"]
gaps = runs.pivot(index="problem", columns=["method", "budget"], values="gap")
labels, budgets = list(OURS | solvers), sorted(set(budgets))


def standing(own, budget):
    """▲ if these gaps are smaller than Algorithm 1's beyond chance, and ▼ if they are larger."""
    low, high = mean(own - gaps["Algorithm 1", budget][own.index]).interval
    return "▲" if high < 0 else "▼" if low > 0 else ""


def cell(own, budget):
    return f"{own.mean():.{1 if own.mean() >= 0.001 else 2}%} {standing(own, budget)}".strip()


def power(budget):
    return f"$10^{{{np.log10(budget):.3g}}}$"


def listed(words):
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


cells = {power(b): [cell(gaps[label, b], b) for label in labels] for b in budgets}
table(pd.DataFrame(cells, pd.Index(labels, name="mean gap at a budget of")))

for budget in sorted({budgets[0], budgets[len(budgets) // 2], budgets[-1]}):
    marks = {label: standing(gaps[label, budget], budget) for label in labels[1:]}
    groups = {
        words: [label for label in marks if marks[label] == mark]
        for mark, words in [("▲", "Better than it"), ("", "Too close to call"), ("▼", "Worse")]
    }
    own = gaps["Algorithm 1", budget]
    say(f"""
        **With {budget:,} visits,** Algorithm 1 misses {own.mean():.1%} of the best known value on
        average, and {own.median():.1%} on the median problem.
        {" ".join(f"{words}: {listed(group)}." for words, group in groups.items() if group)}
    """)

# %% [markdown]
# ## Does the kind of network matter?

# %% tags=["hide-input"]
looks = {line.get_label(): line for line in figure.axes[0].lines}
by_suite = runs.groupby(["suite", "method", "budget"]).gap.mean()
figure, panels = figures.new(2, 2, height=2.5, sharex=True, sharey=True)
for suite, axes in zip(SUITES, panels.flat, strict=True):
    for label in labels:
        look = {"color": looks[label].get_color(), "marker": looks[label].get_marker()}
        axes.plot(by_suite[suite, label], label=label, clip_on=False, **look)
    axes.set_yscale("symlog", linthresh=1e-3, linscale=0.5)
    axes.set(title=suite, xscale="log", ylim=(0, 1), xlabel="budget, in visits", ylabel="mean gap")
    axes.yaxis.set_major_formatter(lambda gap, _: f"{100 * gap:g}%")
    axes.label_outer()
figures.legend(figure)
figures.show(
    figure,
    """The mean gap in each family of networks. Each point is a mean of only a quarter of the
    problems, so small differences are chance.""",
    alt="The mean gap against the budget for each method, in a panel for each family of networks.",
)

last = runs[runs.budget == budgets[-1]]
families = {suite: gaps[gaps.index.str.startswith(suite)] for suite in SUITES}
cells = {s: [cell(families[s][x, budgets[-1]], budgets[-1]) for x in labels] for s in SUITES}
say(f"""These are the mean gaps with {budgets[-1]:,} visits, marked as above. A lead that comes
    from only a few problems gets no mark, however large it is.""")
table(pd.DataFrame(cells, pd.Index(labels, name="method")))
solved = last.assign(solved=last.gap <= 0.01).pivot_table("solved", "method", "suite")
say("And this is the share of the problems that each method then solves to within 1%:")
table(solved.loc[labels, SUITES], ".0%")

# %% [markdown]
# (race-evaluations)=
# ## Did our choice of evaluations handicap the solvers?
#
# With few evaluations a solver takes few steps, and with many each one is noisy. So we run each
# solver again at the second largest budget, with fewer evaluations and with more.

# %% tags=["hide-input"]
COUNTS = {"CMA-ES": (250, 1000, 4000), "TPE": (50, 200, 600), "ASTRO-DF": (250, 1000, 4000)}
budget = budgets[-2:][0]
variants = {
    f"{name}, {count}": partial(solver, evaluations=count)
    for name, solver in solvers.items()
    for count in COUNTS[name][::2]
}
if variants:
    varied = race(variants, budget).to_frame().set_index(["method", "problem"]).gap
    rows = [
        (name, count, cell(varied.get(f"{name}, {count}", gaps[name, budget]), budget))
        for name in solvers
        for count in COUNTS[name]
    ]
    table(pd.DataFrame(rows, columns=["solver", "evaluations", f"mean gap at {power(budget)}"]))
    say(f"Algorithm 1's mean gap at that budget is {gaps['Algorithm 1', budget].mean():.1%}.")
    most = {name: varied[f"{name}, {COUNTS[name][-1]}"] for name in solvers}
    if helped := [name for name in solvers if most[name].mean() < gaps[name, budget].mean()]:
        say(f"""More evaluations lower the mean gap of {listed(helped)}, so tuning can improve on
            the race's figures.""")
else:
    say("This run has no solver to try.")

# %% [markdown]
# ## What the race does not show
#
# - **The methods do not know the same things.** The general solvers, and surrogate and Bayesian
#   search, see only an allocation's value. Algorithm 1 and stochastic approximation see each leg's
#   blocking, and know the costs and rewards. The planner reads the whole model, and finds its first
#   answer from a formula, without any simulation. The race measures what that knowledge is worth on
#   loss networks. It says nothing about which solver is best on other problems.
# - **The planner has an advantage.** We developed and tested it on these families of networks.
# - **The best known answers are ours.** For tandems they are exact. For the other families each is
#   the best of long runs of the planner and of Algorithm 1, so a gap of zero is no proof of an
#   optimum.
# - **Small budgets mean short simulations.** Each starts from an empty network, so it sees too
#   little blocking. All methods face that bias, and those that make many evaluations face the most.
# - **Evaluations are independent.** By default, ASTRO-DF expects every allocation to be simulated
#   with the same random numbers. The testbed does not offer that, which counts against it.
# - **Only simulation is charged.** A method's own arithmetic is free, although it takes time too.

# %% tags=["hide-input", "nbval-ignore-output"]
say("The median CPU seconds of one run:")
seconds = runs.pivot_table("seconds", "method", "budget", "median").loc[labels]
table(seconds.rename(columns=power).rename_axis("CPU seconds at a budget of"), ".2f")
offer(runs.drop(columns="suite"), "race", "a row for each run")

# %% [markdown]
# ## Try it
#
# Does the order hold on other random numbers? This runs a small race afresh, with those of the
# solvers that are installed: `lossnets book --only planner/race -p seed 1`.

# %% [markdown]
# ## Exercise
#
# The simplest rival of all tries allocations at random, and keeps the one that looked best. Write
# it, and race it against Algorithm 1 on four overflow tandems, with ten thousand visits and with a
# million. Why would you not expect the result to carry over to a ring of ten stations?


# %% tags=["answer"]
def random_search(evaluate, start, rng):
    estimates = {}
    while evaluate.remaining > 0:
        servers = tuple(rng.integers(*evaluate.bounds, endpoint=True))
        estimates[servers] = evaluate(servers)
    return max(estimates, key=estimates.get)


rivals = {"random search": random_search, "Algorithm 1": OURS["Algorithm 1"]}
tandems = first_problems("tandem", "overflow", 4)
print(testbed.compare(rivals, tandems, budget=[1e4, 1e6], jobs=1, progress=False))

# %% [markdown] tags=["answer"]
# Four problems are too few to name a winner, as the intervals show. A million visits buy a hundred
# random points, which cover a square fairly well, so some land near a tandem's optimum. To cover
# ten dimensions as finely would take ten billion. Algorithm 1 does not search in that way: from one
# evaluation it learns the blocking at every station, and moves them all at once.
