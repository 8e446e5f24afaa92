# %% [markdown]
# # The exact tandem, and the paths to its optimum
#
# To know whether a search method works, one needs a case where the answer is known. The tandem of
# {cite:t}`patch-loss-systems` is that case, in their section 4.1 and Appendix A: small enough to
# solve exactly, and large enough for a search to go wrong.

# %% tags=["parameters"]
profile = "standard"
seed = 0
starts = 100

# %% tags=["hide-input"]
import pandas as pd

import lossnets
from lossnets.reproduce import Chapter, figures, listing, offer, say, statistics, table
from lossnets.reproduce.loss_systems import first_tandem, tandem_matrices
from lossnets.reproduce.loss_systems.comparison import OURS
from lossnets.reproduce.loss_systems.first_tandem import FirstTandem
from lossnets.reproduce.loss_systems.loss_systems import MODELS
from lossnets.reproduce.loss_systems.tandem_map import ExactMap
from lossnets.reproduce.loss_systems.tandem_readings import CODE, LOCAL, ONE_CLIMB, PRINTED
from lossnets.reproduce.stations import drawing, tandem

size = f"{starts} paths for each model and reading; the paper has 10."
chapter = Chapter("loss-systems/tandem-optima", profile, seed, size)

# %% [markdown]
# ## The matrix-analytic solution
#
# Customers arrive at rate 16. The stations serve at rates 0.8 and 0.6, and their servers cost 0.2
# and 0.3. Model I earns 1.9 for a customer who gets through both; Model II earns 1 at the first
# station and 0.9 at the second.
#
# The numbers busy at the two stations form a Markov chain. Call the second its *level* and the
# first its *phase*. A service at the second station lowers the level by one, and all other moves
# are in two small matrices:

# %% tags=["remove-input"]
listing(tandem.blocks)

# %% [markdown]
# We eliminate the levels from the bottom up, which values every size of the second station in one
# sweep.

# %%
models = {routing: lossnets.example(f"tandem-{routing}") for routing in MODELS}
optima = {routing: tandem.optimum(model, most=100) for routing, model in models.items()}

# %% tags=["remove-input"]
figures.show(
    drawing.network(*models.values(), shape="line", height=1.1),
    "**The tandem** as Model I, in series, and as Model II, with overflow.",
    alt="Two stations joined by a solid arrow, and two joined by a dashed arrow.",
)
published = {"series": ["(26, 32)", "13.4975"], "overflow": ["(26, 0)", "10.2049"]}
rows = {MODELS[routing]: [*optima[routing], *published[routing]] for routing in MODELS}
columns = ["our optimum", "our value", "published optimum", "published value"]
table(pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("model"), ".6f")
for routing, (servers, value) in optima.items():
    chapter.record(f"optimum-{routing}", value)
    chapter.record(f"optimiser-{routing}", servers)

# %% [markdown]
# Appendix A assembles the same blocks into one generator by Kronecker products. We build that too,
# once as printed and once as the authors' code has it {cite:p}`patch-code`, and compare it with the
# library's general chain. Every row of a generator must sum to zero.

# %% tags=["remove-input"]
rows = {}
for name in ["as printed", "authors' code"]:
    for routing, servers in [("series", (26, 32)), ("overflow", (26, 0)), ("overflow", (20, 5))]:
        built = tandem_matrices.assemble(models[routing], servers, as_printed=name == "as printed")
        rows[name, MODELS[routing], str(servers)] = {
            "largest row sum, in size": built.imbalance,
            "its value": built.value if built.imbalance < 1e-9 else float("nan"),
            "the chain's value": lossnets.evaluate(models[routing], servers, method="exact").value,
        }
built = pd.DataFrame.from_dict(rows, "index").rename_axis(["matrices", "model", "servers"])
table(built, dict.fromkeys(built, ".6f") | {"largest row sum, in size": ".1f"})
matches = (built["its value"] - built["the chain's value"]).abs() < 1e-8
as_printed, as_coded = matches["as printed"], matches["authors' code"]
chapter.record(
    "appendix-a",
    bool(as_printed.all()),
    evidence=f"{as_printed.sum()} of {len(as_printed)} values match",
    cause=f"""Shown: a misprint in the diagonal of Q leaves rows that miss zero by as much as
    {built["largest row sum, in size"].max():.0f}, so the matrices make no generator. With the
    diagonal of bpatch/networks-of-stochastic-loss-systems at 015d148, and two misprinted rewards
    put right, {as_coded.sum()} of {len(as_coded)} values match.""",
)

# %% [markdown]
# :::{admonition} Erratum
# Appendix A.1 gives $(\mathcal{Q}_j)_{i,i} = -(\lambda_1 + i\mu_1 + j\mu_2)$ for $i \le c_1$, and
# no last entry. Row $i$ has $i - 1$ busy, so the entry is $-(\lambda_1 + (i - 1)\mu_1 + j\mu_2)$,
# and the last is $-(c_1\mu_1 + j\mu_2)$. The rates that result are multiplied by the rewards
# $\omega$, where the text has $\theta_1$; and $\kappa_{1,1}$ takes $\omega_{1,1}$. The authors'
# code has all of this right.
# :::
#
# ## Algorithm 1's paths
#
# Algorithm 1 is the iteration of {doc}`../blocking/single-station`, with the form
# $e^{-(\tau c)^2}$ fitted to every leg. Each evaluation is ten simulations of at most 100 time
# units. The paper leaves the rest to its code: a warm-up of 20, batches of 10, and ten iterations.
# We read it in three ways, from the same starts.
#
# Global maximum
# : As printed. Each step goes to the highest point that we can find of the fitted objective.
#
# Local solver
# : The same, but each step climbs to the summit nearest the last iterate. The paper uses MATLAB's
#   interior-point method, which is local too.
#
# Authors' code
# : The public code {cite:p}`patch-code` fits $\tau$ for $e^{-(\tau c)^2}$, and then, on both
#   tandems, maximises an objective with $e^{-\tau c}$ in its place. That curve does not pass
#   through the observation. It solves locally, and averages five simulations that stop at a width
#   of 0.1. It plots each iterate's exact value, where the text speaks of noisy ones.

# %%
readings = {"global maximum": PRINTED, "local solver": LOCAL, "authors' code": CODE}
tandems = {
    routing: {name: FirstTandem(routing, r, [OURS], starts, seed) for name, r in readings.items()}
    for routing in MODELS
}

# %% tags=["remove-input"]
shown = min(starts, 10)
figures.show(
    first_tandem.landscapes({r: t["global maximum"] for r, t in tandems.items()}, shown),
    f"""**{shown} paths of the printed algorithm, over the exact values.** The orange line encloses
    all that is within 10% of the optimum. Under Model II a path can close the first station and
    serve everyone at the second. It is then trapped: nothing reopens a closed station.""",
    alt="Contour maps of value over the servers at both stations, with paths that converge.",
)
figures.show(
    first_tandem.side_by_side(tandems),
    """**The three readings** (for the paper's Figure 5). Grey lines are single paths, the coloured
    line is their mean, and the dashed line is the optimum.""",
    alt="Value against iteration for three readings and both models.",
)
each = {(MODELS[r], name): t for r in MODELS for name, t in tandems[r].items()}


def summary(experiment):
    ends = experiment.of(OURS)
    return {
        "mean exact value": f"{statistics.mean(ends.value):.2f}",
        "improvement made": ends.gained.mean(),
        "first station closed": ends.first_closed.mean(),
        "commonest end": ends.servers.mode().iloc[0],
    }


rows = {key: summary(t) for key, t in each.items()}
table(pd.DataFrame.from_dict(rows, "index").rename_axis(["model", "reading"]), ".1%")
steps = pd.concat({key: t.steps for key, t in each.items()}, names=["model", "reading", None])
offer(steps.droplevel(-1), "tandem-paths", "a row for each step")
agrees = max(t.chain_error() for t in each.values()) < 1e-8
say(f"""
    At every allocation where one of these paths ends, our sweep and the library's general chain
    {"agree" if agrees else "do not agree"} to eight decimal places.
""")
series = tandems["series"]["global maximum"]
short = {n: 1 - t.of(OURS).value.median() / t.best for n, t in tandems["series"].items()}
chapter.finding(f"""
    **On the Model I tandem, the printed Algorithm 1 does better than the paper reports.** Its
    median path ends {short["global maximum"]:.1%} below the exact optimum, and the paper's best
    {1 - series.surface[23, 30] / series.best:.1%} below. The authors' code
    (bpatch/networks-of-stochastic-loss-systems at 015d148) maximises another objective, on shorter
    simulations; our copy of that ends {short["authors' code"]:.1%} below.
""")

# %% [markdown]
# Which of the code's two main departures matters? On Model I we try each without the other.

# %% tags=["remove-input"]
short_runs, long_runs = LOCAL._replace(effort=CODE.effort), CODE._replace(effort=LOCAL.effort)
mixed = {
    ("printed", "printed"): tandems["series"]["local solver"],
    ("printed", "the code's"): FirstTandem("series", short_runs, [OURS], starts, seed),
    ("the code's", "printed"): FirstTandem("series", long_runs, [OURS], starts, seed),
    ("the code's", "the code's"): tandems["series"]["authors' code"],
}
below = {key: 1 - t.of(OURS).value / t.best for key, t in mixed.items()}
rows = {key: [gaps.median(), gaps.quantile(0.1)] for key, gaps in below.items()}
columns = ["median path's shortfall", "best tenth's shortfall, at most"]
table(
    pd.DataFrame.from_dict(rows, "index", columns=columns).set_axis(
        pd.MultiIndex.from_tuples(rows, names=["objective", "simulations"])
    ),
    ".1%",
)

# %% [markdown]
# ### Extension: a solver that leaps
#
# Our local solver climbs in stages. One plain run of SciPy's L-BFGS-B, which we tried first,
# is no stand-in for the paper's solver. From an ample allocation the fitted objective is a long
# even slope, and one step can leap the summit and close every station.

# %% tags=["remove-input"]
rows = {MODELS[r]: summary(FirstTandem(r, ONE_CLIMB, [OURS], starts, seed)) for r in MODELS}
table(pd.DataFrame.from_dict(rows, "index").rename_axis("model"), ".1%")

# %% [markdown]
# ## Does it have a fixed point?
#
# With exact blocking in place of simulation, an iteration maps one allocation to the next. Section
# 3.2 says that, given a cap on the servers, Brouwer's theorem provides a fixed point. It leaves
# convergence open.

# %%
maps = {routing: ExactMap(model, cap=100) for routing, model in models.items()}
fixed = {routing: maps[routing].fixed_point(optima[routing][0]) for routing in MODELS}


# %% tags=["remove-input"]
def pair(servers):
    return "none" if servers is None else f"({servers[0]:.1f}, {servers[1]:.1f})"


found = " and ".join(f"{pair(fixed[routing])} on {name}" for routing, name in MODELS.items())
edge, one, other = maps["overflow"].jump((26, 6), (10, 6))
say(f"""
    Iterating from the optima, we find {found}. These are near the optima, but not at them: the
    fitted curve has the right height, and not quite the right slope.

    The theorem needs a continuous map, so a proof would have to keep to a smaller region. On
    Model II, allocations on either side of {pair(edge)} go to {pair(one)} and to {pair(other)}.
""")
exists = all(point is not None for point in fixed.values())
chapter.record("fixed-point-exists", exists or None, evidence=found)

# %% [markdown]
# :::{admonition} Erratum
# Below equation (14), section 3.2 restates the form as $\exp(-c\tau^2)$. Equation (11) and
# Algorithm 1 have $\exp(-(c\tau)^2)$, which is the form that step 5 fits.
# :::
#
# ## Our departures
#
# - We have no MATLAB. For the global maximum we take the best of two climbs by L-BFGS-B and of
#   closing everything. The local solver, and our copy of the authors' code, climb by L-BFGS-B with
#   a floor at a fifth of each station, which is lifted where the climb rests on it. We added the
#   floor after seeing it leap.
# - A station that closes stays closed. An interior-point solver leaves it a sliver of a server.
# - The authors' code has no limit on a simulation's clock, and does not wait for a leg that nobody
#   has reached. Our copy waits for every leg, and stops at 100, warm-up included.
# - A path's answer is its last iterate, rounded. Its improvement is measured from the exact value
#   of its start.
# - We have the paper's text, and have not seen Figure 5.
#
# ## Verdicts
#
# The paper's figures are from ten paths, so an interval marked "10 runs" says where ten new paths
# should fall.

# %% tags=["remove-input"]
closed = {name: t.of(OURS).first_closed for name, t in tandems["overflow"].items()}
traps = ", ".join(f"{truths.mean():.0%} ({name})" for name, truths in closed.items())
trapping = f"Shown: the share of paths that are trapped varies with the reading: {traps}."
chapter.record("trapped", {n: statistics.share(c) for n, c in closed.items()}, cause=trapping)
printed_gap, short_gap, coded_gap, both_gap = (gaps.median() for gaps in below.values())
objective = f"""Shown: the printed algorithm does better than the paper reports, and its median path
    ends {printed_gap:.1%} below the optimum. With the objective of
    bpatch/networks-of-stochastic-loss-systems at 015d148 it ends {coded_gap:.1%} below, with that
    code's shorter simulations {short_gap:.1%}, and with both {both_gap:.1%}."""
near_miss = f"""Shown: the iteration's fixed point is {pair(fixed["overflow"])}, so few paths round
    to (26, 0). With one server fewer the value is only
    {optima["overflow"][1] - tandems["overflow"]["local solver"].surface[25, 0]:.3f} less."""

marks = {"series": (0.88, (23, 30)), "overflow": (0.99, (26, 0))}
for routing, (jump, printed) in marks.items():
    measured = {}
    for name, t in tandems[routing].items():
        plotted = t.along(OURS).reindex(range(11)).ffill()
        measured[name] = {
            "gain": statistics.mean(t.of(OURS).gained, limits=(0, 1)),
            "jump": statistics.share(t.gained(plotted.loc[2]) > jump),
            "swing": statistics.median(plotted.loc[3:].max() - plotted.loc[3:].min()),
            "best": t.best_of_ten(OURS, printed),
        }
    spans = ", ".join(f"{m['swing'].value:.2f} ({name})" for name, m in measured.items())
    causes = {
        "gain": objective if routing == "series" else trapping,
        "jump": objective if routing == "series" else trapping,
        "swing": f"Guess: the noise of each reading's simulations sets the range: {spans}.",
        "best": objective if routing == "series" else near_miss,
    }
    for claim, cause in causes.items():
        values = {name: estimates[claim] for name, estimates in measured.items()}
        chapter.record(f"{claim}-{routing}", values, cause=cause)
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# Save Model II with `lossnets example tandem-overflow > tandem.yaml`, and look for the trap with
# `lossnets optimise tandem.yaml --method functional-form --start 25,6`. Then leave out both flags.
