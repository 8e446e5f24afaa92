# %% [markdown]
# # Do the iterations converge?
#
# The descent for the mode converges exponentially fast, as the paper proves, though the rate can be
# very poor. The usual iteration for the fixed point can oscillate for ever, and does so on our
# generated networks at critical load. Updating one link at a time cures it.
#
# An approximation is only as good as the iteration that computes it, and a planner who stops an
# oscillating one may read off a loss of zero. {cite:t}`jung` print both iterations. They prove that
# the first converges, and promise nothing for the second.

# %% tags=["parameters"]
profile = "standard"
seed = 0
networks = 5
horizon = 1000

# %% tags=["hide-input"]
import numba
import pandas as pd
from scipy import special

from lossnets_book import Chapter, figures, say, table, use_profile
from lossnets_book.links import comparison, iterations
from lossnets_book.links.comparison import NAMES
from lossnets_book.links.networks import generated

notebook = use_profile("links/convergence", globals())
size = f"{networks} generated networks at each load; the paper has no such experiment."
chapter = Chapter(notebook, size)

# %% [markdown]
# ## The descent for the mode
#
# The 1-point and slice methods find a mode by [descending the dual](model.ipynb). Each link passes
# a share $z_l$ of its calls. A *sweep* visits the links in turn, and gives each the largest
# $z_l \le 1$ at which its flow fits its capacity. If calls take single units, the flow is
# proportional to $z_l$, so the update is a division:
#
# $$z_l \leftarrow \min\Big(1, \; \frac{z_l \, c_l}{\sum_r A_{lr} x_r}\Big),$$
#
# where $x_r = a_r \prod_l z_l^{A_{lr}}$, and every $z_l$ starts at one half.
#
# Theorem 4 says that after $t$ sweeps, $z^{(t)}$ is within $\alpha e^{-\beta t}$ of a solution
# $z^*$, for some positive $\alpha$ and $\beta$. On the small network at loads (4, 1.5) we can find
# $\beta$ by hand. After the first sweep, $z_3$ stays at 1. Link 1 sets $4 z_1 z_2 = 2$, and link 2
# then sets $(4 z_1 + 1.5) z_2 = 3$. Together,
#
# $$\frac{1}{z_2^{(t+1)}} = \frac{2}{3} \cdot \frac{1}{z_2^{(t)}} + \frac{1}{2}.$$
#
# So each sweep leaves two thirds of the gap, and $\beta = \log(3/2)$, or 0.405.

# %%
import numpy as np

import lossnets
from lossnets import LinkNetwork

SMALL = np.array([[1, 0], [1, 1], [0, 1]]), np.array([4, 1.5]), np.array([2, 3, 2])


def descent(uses, loads, capacities, sweeps):
    z = np.full(len(capacities), 0.5)
    x = loads * 0.5 ** uses.sum(axis=0)
    path = np.full((sweeps + 1, len(z)), 0.5)
    for sweep in range(1, sweeps + 1):
        for link in range(len(z)):
            new = min(1, z[link] * capacities[link] / (uses[link] * x).sum())
            x[uses[link] > 0] *= new / z[link]
            z[link] = new
        path[sweep] = z
    return path


# %% [markdown]
# It should end at the library's 1-point losses, at that rate. Here are $z^*$ and $\beta$.

# %%
z = descent(*SMALL, sweeps=100)
library = lossnets.evaluate(LinkNetwork.from_matrix(*SMALL), method="one-point")
passed = (z[-1][:, None] ** SMALL[0]).prod(axis=0)
np.testing.assert_allclose(1 - passed, library.to_frame().loss, atol=1e-8)

distance = np.linalg.norm(z - z[-1], axis=1)
beta = np.log(distance[30] / distance[31])
np.testing.assert_allclose(beta, np.log(3 / 2), atol=1e-4)
print(z[-1].round(4), f"{beta:.3f}")

# %% [markdown]
# The study repeats this descent, compiled, on that network and on two
# [generated ones](large-networks.ipynb). Those have a sharing of 4, are drawn from this run's seed,
# and then have their loads raised by half. Sizes are links × routes. We fit a line to the logarithm
# of the distance as it falls from $10^{-5}$ to $10^{-9}$, and $R^2$ says how straight that is.

# %% tags=["remove-input"]
models = {
    "small, loads (4, 1.5)": LinkNetwork.from_matrix(*SMALL),
    "84 × 37, load 150%": generated(84, 37, seed, load_factor=1.5),
    "132 × 110, load 150%": generated(132, 110, seed, load_factor=1.5),
}
compiled = numba.njit(descent)
distances = {name: iterations.dual_distances(model, compiled) for name, model in models.items()}

# %% tags=["remove-input"]
figure, panels = figures.new(1, 3, height=2.6, sharey=True)
for axes, (name, distance) in zip(panels, distances.items(), strict=True):
    axes.semilogy(distance, color=figures.COLOURS["one-point"])
    axes.set(xlabel="sweep", title=name)
panels[0].set_ylabel("distance from the solution")
figures.show(
    figure,
    """**Theorem 4.** Each descent ends in a straight line, but the slopes differ widely.""",
    alt="Distance against sweep for three networks, each falling to a billionth.",
)
fits = pd.DataFrame(
    [iterations.decay(d) for d in distances.values()], pd.Index(models, name="network")
)
table(fits, {"sweeps": ",.0f", "β": ".3f", "R²": ".3f"})
twins = [LinkNetwork.from_matrix([[1], [1]], 4 * c, [c + 1, c]) for c in (100, 10_000)]
slow = [lossnets.evaluate(model, method="one-point").iterations for model in twins]
say(
    f"""The theorem's constants depend on the network, and can be poor. One route of 400 erlangs
    over links of 101 and 100 units takes {slow[0]:,} sweeps. With 40,000 erlangs over 10,001 and
    10,000 it takes {slow[1]:,}, as the blocking passes from one link to the other a little at a
    time."""
)

# %% [markdown]
# ## Extension: the printed fixed-point iteration can oscillate
#
# The [printed iteration](small-network.ipynb) of section 3.1 starts every $p_l$ at one half, and
# replaces them all at once by $B(c_l, \rho_l)$. Try it on a network of ours: one route of load 100
# over five links of 50 units.

# %%
FIVE = np.ones((5, 1)), np.array([100]), np.full(5, 50)


def printed_losses(uses, loads, capacities, steps):
    blocking, path = np.full(len(capacities), 0.5), []
    for _ in range(steps + 1):
        accepted = np.exp(np.log1p(-blocking) @ uses)  # the product over the links
        path.append(1 - accepted)
        reduced = uses @ (loads * accepted) / (1 - blocking)
        blocking = lossnets.erlang.blocking(reduced, capacities)
    return np.array(path)


# %% [markdown]
# The library's copy of this iteration gives up after 1,000 steps. Ours should be at the same point
# of the cycle after any large even number. Here are the losses after steps 97 to 100.

# %%
five = LinkNetwork.from_matrix(*FIVE)
library = lossnets.evaluate(five, method="fixed-point-printed")
last = printed_losses(*FIVE, steps=100)[-4:, 0]
assert not library.converged
np.testing.assert_allclose(last[-1], library.routes["R1"].loss, atol=1e-9)
print(last.round(4))

# %% tags=["remove-input"]
path = pd.Series(printed_losses(*FIVE, steps=20)[:, 0])
truth = comparison.losses(five, ["exact", "fixed-point"]).iloc[0]
figure, axes = figures.new(height=2.8)
comparison.draw(axes, path.to_frame(comparison.PRINTED), "o-")
comparison.draw(axes, pd.DataFrame([truth, truth], [0, 20]))
axes.set(xlabel="iteration", ylabel="loss", xticks=range(0, 21, 5))
figures.legend(figure)
figures.show(
    figure,
    f"""**A cycle of two.** The loss alternates between {path.iloc[-2:].max():.4f} and
    {path.iloc[-2:].min():.4f}. The fixed point is {truth["fixed-point"]:.6f}, and the exact loss
    {truth.exact:.6f}.""",
    alt="A zigzag between nearly one and zero, around two level lines near one half.",
)

# %% [markdown]
# When all five links block heavily, each sees almost no load, so in the next step none blocks. Then
# each sees the whole load, and all block heavily again.
#
# The cure is to [update one link at a time](model.ipynb). To see why, put $y_l = -\log(1 - p_l)$.
# Let $U_l(y)$ be the load that link $l$ carries, by Erlang B, when it is offered just enough to
# block the share $1 - e^{-y}$. The fixed-point equations say that this is what the routes put on
# the link. That is the condition for a minimum of
#
# $$\sum_r a_r e^{-\sum_l A_{lr} y_l} + \sum_l \int_0^{y_l} U_l(y) \, dy.$$
#
# As $U_l$ rises with $y$, this function is strictly convex, which is a result of Kelly's. So the
# fixed point is unique. Solving one link's equation minimises the function along one axis, so the
# sweeps must converge. With $c_l$ in place of $U_l$ it is the dual function of the mode, which is
# why the two methods agree in large networks.
#
# Nor is the trouble confined to contrived cases. Here is how often each iteration converges on
# generated networks of 84 links and 37 routes, with a sharing of 4, from successive seeds.

# %% tags=["remove-input"]
counts = iterations.convergence_counts([0.5, 0.7, 0.85, 1, 2], networks, seed)
table(counts.map(lambda n: f"{n} of {networks}").rename(columns=NAMES), "g")

# %% [markdown]
# ## Extension: where could a loss of zero come from?
#
# In section 6.2, the paper's fixed point gives a loss of 0 on most routes, whose true losses range
# over all of (0, 1). Its networks are not public, so we can only try three guesses.
#
# **The iteration stopped on the low side of a cycle**, as above.
#
# **The calls were wide.** The fixed point treats a call of 100 units as 100 independent calls, and
# so misses how lumpy the demand is. One erlang of such calls on 150 units loses every other call:

# %%
wide = LinkNetwork.from_matrix([[100]], loads=1, capacities=150)
for method in ("exact", "fixed-point", "slice"):
    print(f"{method:12}{lossnets.evaluate(wide, method=method).routes['R1'].loss:.4f}")

# %% [markdown]
# The table counts the routes, of 110, that get a loss of 0.0000 in three generated networks with
# their load on the boundary. For the printed iteration we take the lower of its 100th and 101st
# steps.

# %% tags=["remove-input"]
slack = generated(132, 110, seed, widest=100, load_factor=0.7).to_matrix()
slack[2][0] = np.ceil(slack[0][0] @ slack[1] - 1e-9)
boundary = {
    "1 unit; every link critical": generated(132, 110, seed).to_matrix(),
    "1 to 10 units; every link critical": generated(132, 110, seed, widest=10).to_matrix(),
    "1 to 100 units; one link critical, the rest at 70%": slack,
}
zeros = {}
for name, case in boundary.items():
    model = LinkNetwork.from_matrix(*case)
    simulated = lossnets.evaluate(model, method="simulate", horizon=horizon, seed=seed)
    found = {
        "printed iteration": printed_losses(*case, steps=101)[-2:].min(axis=0),
        "fixed point": lossnets.evaluate(model, method="fixed-point").to_frame().loss,
        "simulation": simulated.to_frame().loss,
    }
    zeros[name] = {method: (loss < 5e-5).sum() for method, loss in found.items()}
table(pd.DataFrame(zeros).T.rename_axis("a call takes"))

# %% tags=["remove-input"]
offered, units = np.arange(1.0, 800)[:, None], np.arange(401.0)
with np.errstate(all="ignore"):
    terms = offered**units / special.factorial(units)
    naive = terms / terms.cumsum(axis=1)
missed = lossnets.erlang.blocking(offered, units)[naive == 0]
say(
    f"""**Erlang's formula overflowed.** Computed as printed, in double precision, for whole loads
    below 800 and capacities up to 400, it fails to give a number in
    {(~np.isfinite(naive)).mean():.0%} of cases. But where it gives 0, the true blocking is
    never above {missed.max():.0e}."""
)

# %% [markdown]
# So overflow explains the zeros only if its failures became 0, as they do in
# [our guess at Figure 2](small-network.ipynb). The other two guesses both point to calls of several
# units. A cycle or an overflow would overstate the fixed point's error. Wide calls on slack links
# would not: there the fixed point really is poor, as the paper says. We cannot tell which it was.
#
# ## Our departures
#
# - Theorem 4 is about every network, and the paper does not measure it. We try its small network at
#   a heavy load of ours, and two generated networks.
# - For the solution $z^*$ we take a much later step of the same descent.
# - The paper gives no stopping rule for the fixed point. We say that its iteration has converged if
#   a step moves $p$ by less than $10^{-10}$, within 1,000 steps.
#
# ## Verdicts

# %% tags=["remove-input"]
chapter.record("theorem-4", fits["R²"].min())
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# Count convergence on more networks: `lossnets book --only links/convergence -p networks 20`.
#
# ## Exercise
#
# A common remedy for oscillation is *damping*: move $p$ only a share $s$ of the way to its new
# value. On the five links, all $p_l$ stay equal, so the iteration is a map of one number. Find its
# slope at the fixed point. Which shares converge? Is one half enough?


# %% tags=["answer"]
def step(p):
    return lossnets.erlang.blocking(100 * (1 - p) ** 4, 50)


loss = lossnets.evaluate(five, method="fixed-point").routes["R1"].loss
solution = 1 - (1 - loss) ** (1 / 5)
slope = (step(solution + 1e-6) - step(solution - 1e-6)) / 2e-6
print(f"slope {slope:.2f}, so the share must be below {2 / (1 - slope):.2f}")
for share in (1, 0.7, 0.5, 0.25):
    p = 0.5
    for _ in range(200):
        p += share * (step(p) - p)
    print(f"share {share}: {'settles' if abs(p - solution) < 1e-6 else 'oscillates'}")

# %% [markdown] tags=["answer"]
# If the map has slope $-m$, a damped step multiplies a small error by $1 - s (1 + m)$. That shrinks
# it only if $s < 2 / (1 + m)$. Here one half is enough, and 0.7 is not.
#
# But each of the other links on the route adds to $m$, so a longer route needs a smaller share. No
# one share suits every network, whereas updating one link at a time needs no tuning.
