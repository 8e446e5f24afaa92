# %% [markdown]
# # The ring
#
# Join the ends of the line, and let customers enter anywhere. Every station now serves ten routes,
# each at a different stage of its journey. In their section 4.3, {cite:t}`patch-loss-systems` ask
# whether a fitted curve for each of so many legs still beats a general search.

# %% tags=["parameters"]
profile = "standard"
seed = 0
scenarios = 6
starts = 1
shrink = 1
judge = 2_000_000

# %% tags=["hide-input"]
from lossnets.reproduce import Chapter, figures, say, table
from lossnets.reproduce.loss_systems import boxes, loss_systems, ranking
from lossnets.reproduce.loss_systems.comparison import compare
from lossnets.reproduce.loss_systems.loss_systems import FOUR, MODELS, RING
from lossnets.reproduce.loss_systems.scenario_claims import SOLVER, ScenarioClaims
from lossnets.reproduce.loss_systems.setups import BAYESIAN, CLIMB, GLOBAL, OURS, SURROGATE, Printed
from lossnets.reproduce.stations import drawing

size = f"For each model, scenarios × starts are {scenarios} × {starts}; the paper has 20 × 10."
chapter = Chapter("loss-systems/ring", profile, seed, size)

# %% [markdown]
# ## The study
#
# The paper draws the ring's parameters as for {doc}`criss-cross`. We take that to mean one bursty
# source, split evenly among the ten routes. In the authors' code {cite:p}`patch-code`, the ring's
# folder repeats the criss-cross scenarios. So we take their budgets, and have no reading of the
# code. The text is read with the local and the global step of {doc}`tandem-scenarios`.
#
# The paper leaves stochastic approximation out, as not competitive. We run it to see, and take
# that to mean that it finds less value. It could hardly fail to cost more, with two simulations a
# station for each gradient.

# %%
options = {"size": (scenarios, starts), "judge": judge, "seed": seed, "shrink": shrink}
printed = {routing: Printed(given) for routing, given in RING.items()}
results = compare(loss_systems.ring, printed, [*FOUR, GLOBAL], **options)

# %% tags=["remove-input"]
models = [c.models["0"] for c in results.values()]
legs = sum(len(route.path) for route in models[0].routes)
figures.show(
    drawing.network(*models, shape="ring", height=3.3),
    "**The ring** (the paper's Figure 4c). A route starts at each station and goes once round.",
    alt="Two circles of ten stations, one joined by solid arrows and one by dashed arrows.",
)

# %% [markdown]
# ```{admonition} Erratum
# Section 4.3 counts 1000 types of job, one for each pair of a route and a station. Ten routes
# through ten stations make 100.
# ```

# %% tags=["remove-input"]
boxes.show(
    results,
    """**Accuracy and effort over the scenarios** (Figure 11). On the left, a box to the right of
    zero beats Algorithm 1. The table gives medians.""",
    "ring",
)
claims = ScenarioClaims(chapter, results)
say("Here are the two steps side by side.")
table(claims.gains(CLIMB, SURROGATE))
say("""
    **Extension.** Our two searches only stand in for MATLAB's, and on {doc}`criss-cross` they do
    not match its printed values. So what they find is no test of the paper.
""")
ranking.show(results, surrogate={"series": ranking.LEVEL, "overflow": ranking.BEHIND})
say(f"""
    With the local step, Algorithm 1's last iterate is more than 1% below the best that any run
    found in {results["series"].stops_short():.0%} of the Model I scenarios, and in
    {results["overflow"].stops_short():.0%} of Model II's.
""")

# %% [markdown]
# Here are the median CPU seconds. They decide only the claim on Bayesian search, for the reason in
# {doc}`tandem-benchmarks`. That on surrogate search is judged in simulated visits.

# %% tags=["remove-input", "nbval-ignore-output"]
table(boxes.timings({r: c.runs for r, c in results.items()}, "ring", "median"), ".3g")

# %% [markdown]
# ## Our departures
#
# - One source feeds all ten routes, and the budgets are those of the criss-cross scenarios. The
#   paper states neither.
# - Our two steps stand in for MATLAB's interior-point solver, and our own searches for
#   `surrogateopt` and `bayesopt`.
# - Stochastic approximation gets as many iterations as Algorithm 1, and takes the last and shortest
#   step of a failed line search, as printed.
# - The scenarios and starts are our own draws, and a verdict takes the median over each scenario's
#   starts first.
# - A separate simulation of `judge` visits values each rounded answer. A start's value is the mean
#   of the methods' estimates there.
# - Simulated visits stand for the paper's CPU time, except against Bayesian search.
#
# ## Verdicts

# %% tags=["remove-input"]
slip = "Guess: a slip of one zero. The ten routes each visit the ten stations once."
chapter.record("ring-legs", legs, cause=slip)
claims.record("ring-climb", MODELS, lambda c: c.better(OURS, than=CLIMB), SOLVER)
for method in (SURROGATE, BAYESIAN):
    claims.record_effort(f"ring-effort-{method}", MODELS, [method])
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# `lossnets book --only loss-systems/ring -p scenarios 20` has as many scenarios as the paper.
