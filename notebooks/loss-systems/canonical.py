# %% [markdown]
# # The canonical network, light and loaded
#
# The last network of {cite:t}`patch-loss-systems`, in their section 4.4, has twelve bursty routes
# and very variable service. It is meant as the hardest test. As printed it is almost idle, so we
# run it twice.

# %% tags=["parameters"]
profile = "standard"
seed = 0
scenarios = 6
starts = 1
loaded_scenarios = 2
loaded_clock = 10
shrink = 1
judge = 2_000_000

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from lossnets.reproduce import Chapter, figures, say, table
from lossnets.reproduce.loss_systems import boxes, loss_systems, ranking
from lossnets.reproduce.loss_systems.comparison import compare
from lossnets.reproduce.loss_systems.loss_systems import CANONICAL, FOUR, MODELS
from lossnets.reproduce.loss_systems.scenario_claims import REPOSITORY, ScenarioClaims
from lossnets.reproduce.loss_systems.setups import BAYESIAN, CLIMB, GLOBAL, OURS, SURROGATE, Printed
from lossnets.reproduce.stations import drawing

size = f"""For each model, scenarios × starts are {scenarios} × {starts}; the paper has 20 × 10. The
loaded network has {loaded_scenarios} scenarios, and a clock limit of {loaded_clock} for the paper's
100."""
chapter = Chapter("loss-systems/canonical", profile, seed, size)

# %% [markdown]
# ## The text's network
#
# Gaps and service times are Coxian, with coefficients of variation from 0.75 to 5. The text draws
# each station's mean service time from (0, 0.2), and each class's *rate* $\lambda$ from (0, 0.2).
# The costs are on (0.1, 0.3) and the rewards on (0, 50). As in the authors' code
# {cite:p}`patch-code`, Algorithm 1 gets 30 iterations, and the searches 200 evaluations on
# $[0, 100]^6$. The text is read with the local and the global step of {doc}`tandem-scenarios`.
#
# The paper leaves stochastic approximation out, as not competitive. We run it, and read that as on
# {doc}`ring`.

# %%
options = {"judge": judge, "seed": seed, "shrink": shrink}
printed = {routing: Printed(given) for routing, given in CANONICAL.items()}
sizes = (scenarios, starts)
light = compare(loss_systems.canonical, printed, [*FOUR, GLOBAL], size=sizes, **options)


# %% tags=["remove-input"]
def load(comparisons):
    models = [model for c in comparisons.values() for model in c.models.values()]
    return np.median([loss_systems.loads(model) for model in models])


def servers(comparisons):
    runs = pd.concat([c.runs[c.runs.method == OURS] for c in comparisons.values()])
    return np.median(runs["last"].tolist())


figures.show(
    drawing.network(*(c.models["0"] for c in light.values()), shape="layers", height=1.8),
    """**The canonical network** (the paper's Figure 4d). Six classes enter at station 1 and six at
    station 2, each with its own path of one, two or three stations.""",
    alt="Six stations in three layers of two, with solid arrows and again with dashed arrows.",
)
say(f"""
    A rate of about 0.1 times a service time of about 0.1 is a hundredth of a server. Even if every
    customer came, the median station's load would be {load(light):.3f}, and Algorithm 1 gives the
    median station {servers(light):.0f}. The starts have about 50. So this experiment mostly
    measures how quickly a method takes idle servers away.
""")
boxes.show(
    light,
    """**Accuracy and effort on the text's network** (Figure 12). On the left, a box to the right of
    zero beats Algorithm 1. The table gives medians.""",
    "canonical-light",
)
claims = ScenarioClaims(chapter, light)
say("Here are the two steps side by side.")
table(claims.gains(CLIMB, SURROGATE))
say("""
    **Extension.** Our two searches only stand in for MATLAB's, and on {doc}`criss-cross` they do
    not match its printed values. So what they find is no test of the paper.
""")
level = dict.fromkeys(MODELS, ranking.LEVEL)
ranking.show(light, surrogate=level)

# %% [markdown]
# Here are the median CPU seconds. They decide only the claim on Bayesian search, for the reason in
# {doc}`tandem-benchmarks`. That on surrogate search is judged in simulated visits.

# %% tags=["remove-input", "nbval-ignore-output"]
table(boxes.timings({r: c.runs for r, c in light.items()}, "canonical", "median"), ".3g")

# %% [markdown]
# ## Extension: a loaded network
#
# The printed values are not those of the text's model. The authors' code {cite:p}`patch-code` takes
# $\lambda$ as a mean *gap*, which makes the network busy, while its objective still takes $\lambda$
# as a rate. Among other things, it also has two streams in place of twelve; under Model I half of
# the servers start held by customers who never leave; and under Model II every service is drawn as
# at the entry station.
#
# We did not recreate that model. To see the methods under load, we give each of the text's twelve
# streams a mean gap of $\lambda$, and use the local step. This network is our own, and decides no
# verdict.

# %%
draw, sizes = loss_systems.loaded_canonical, (loaded_scenarios, starts)
three = [OURS, SURROGATE, BAYESIAN]
loaded = compare(draw, printed, three, size=sizes, clock=loaded_clock, **options)

# %% tags=["remove-input"]
boxes.show(
    loaded,
    f"""**Accuracy and effort on the loaded network.** The median station's load is
    {load(loaded):.1f}, and Algorithm 1 gives the median station {servers(loaded):.0f} servers.""",
    "canonical-loaded",
)
ranking.show(loaded, surrogate=level)

# %% [markdown]
# ## Our departures
#
# - We test the text's model, and not the code's. The loaded network is neither, and its clock stops
#   at `loaded_clock`.
# - Our two steps stand in for MATLAB's interior-point solver, and our own searches for
#   `surrogateopt` and `bayesopt`.
# - Stochastic approximation gets as many iterations as Algorithm 1, and takes the last and shortest
#   step of a failed line search, as printed.
# - Each station and class draws its own coefficient of variation. The scenarios and starts are our
#   own draws, and a verdict takes the median over each scenario's starts first.
# - A separate simulation of `judge` visits values each rounded answer. A start's value is the mean
#   of the methods' estimates there.
# - Simulated visits stand for the paper's CPU time, except against Bayesian search.
#
# ## Verdicts

# %% tags=["remove-input"]
idle = f"""Guess: the text's network is almost idle, with a median load of {load(light):.3f} a
station, so the task is mostly to take servers away. The paper's results come from a busy one
({REPOSITORY})."""
claims.record("canonical-climb", MODELS, lambda c: c.better(OURS, than=CLIMB), idle)
for routing in MODELS:
    claims.record(f"canonical-improves-{routing}", [routing], lambda c: c.least_gain(three), idle)
for method in (SURROGATE, BAYESIAN):
    claims.record_effort(f"canonical-effort-{method}", MODELS, [method])
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# `lossnets book --only loss-systems/canonical -p loaded_scenarios 10` gives the loaded network a
# fairer trial.
