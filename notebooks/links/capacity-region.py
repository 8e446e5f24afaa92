# %% [markdown]
# # How much capacity is enough?
#
# The paper's Theorem 5 leaves a function open, so we cannot test it, but we can draw its smallest
# region. On the small network that holds many capacities that miss our targets, and its cheapest
# point loses several times too much, so it can narrow a search but cannot size a network. Its
# formula for a link's load also lacks a factor, which matters when a call takes several units.
#
# A planner's question runs backwards: given a target for each route's loss, which capacities meet
# it, and which of those is cheapest? {cite:t}`jung` enclose the answers in a region that
# polynomials describe. We draw that region over the exact one, and then find the cheapest point.

# %% tags=["parameters"]
profile = "standard"
seed = 0
scales = [10, 30]
max_loss = 0.05

# %% tags=["hide-input"]
from lossnets_book import Chapter, figures, say, table, use_profile

notebook = use_profile("links/capacity-region", globals())
size = f"Scales up to {max(scales)}; the paper draws no region. Nothing is random."
chapter = Chapter(notebook, size)

# %% [markdown]
# ## One link
#
# A single link of capacity $c$, which loses the share $L$ of a load $a$, satisfies the paper's
# equation (2):
#
# $$a (1 - L) < c < a (1 - L) + 1/L.$$
#
# The left side is the mean number of busy units, which must be less than $c$. The right side says
# that fewer than $1/L$ are idle on average: a link with many idle units is seldom full.
#
# We check this with $L$ as the link's own loss, and with $L$ as a target that $c$ is the least to
# meet. The cell counts the cases in which it holds.

# %%
import numpy as np
import pandas as pd
from scipy import optimize, special

import lossnets
from lossnets import Link, LinkNetwork, LinkRoute, erlang


def within(load, capacity, loss):
    carried = load * (1 - loss)
    return (carried < capacity) & (capacity < carried + 1 / loss)


sizes = np.arange(1, 201)[:, None]
offered, targets = sizes * np.geomspace(0.5, 10, 50), np.geomspace(1e-4, 0.9, 50)
holds = {
    "L is the link's own loss": within(offered, sizes, erlang.blocking(offered, sizes)),
    "L is a target": within(sizes, erlang.servers(sizes, targets), targets),
}
for reading, cases in holds.items():
    print(f"{reading}: {cases.sum():,} of {cases.size:,}")

# %% [markdown]
# ## The exact region
#
# We use [the small network](model.ipynb) at loads $(2N, N)$, with one target for both routes. We
# vary links 1 and 2, whose units cost 1 each, and leave link 3 its $2N$ units.
#
# A call on route $r$ fits when the state would fit in capacities that are smaller by its column
# $A_r$ of $A$. So the product form gives
#
# $$L_r = 1 - \frac{G(c - A_r)}{G(c)}.$$
#
# With two routes, $G$ is a single sum. For each number $k$ of calls on route 1, up to
# $\min(c_1, c_2)$, route 2 may have up to $\min(c_3, c_2 - k)$. We may use Poisson probabilities
# for the weights, since their constant factor cancels.

# %%
USES = np.array([[1, 0], [1, 1], [0, 1]])


def total_weight(loads, capacities):
    c1, c2, c3 = capacities
    k = np.arange(min(c1, c2) + 1)
    first = np.exp(k * np.log(loads[0]) - loads[0] - special.gammaln(k + 1))
    return first @ special.pdtr(np.minimum(c3, c2 - k), loads[1])  # Poisson's cdf


def worse_loss(scale, c1, c2):
    loads, capacities = (2 * scale, scale), np.array([c1, c2, 2 * scale])
    fitting = min(total_weight(loads, capacities - units) for units in USES.T)
    return 1 - fitting / total_weight(loads, capacities)


def sizing_problem(scale, target):
    fixed = {"cost": 0, "min_capacity": 2 * scale, "max_capacity": 2 * scale}
    links = [Link(name="L1"), Link(name="L2"), Link(name="L3", **fixed)]
    routes = [
        LinkRoute(name="R1", load=2 * scale, uses={"L1": 1, "L2": 1}, max_loss=target),
        LinkRoute(name="R2", load=scale, uses={"L2": 1, "L3": 1}, max_loss=target),
    ]
    return LinkNetwork(links=links, routes=routes)


# %% [markdown]
# At $N = 10$ and a target of 5%, we try every $c_1$ from 19 to 34 with every $c_2$ from 28 to 44.
# The cheapest pair that meets the target should cost what `lossnets.optimise` finds. Here are its
# units in all, and the library's answer with its worse loss.

# %%
box = [(c1, c2) for c1 in range(19, 35) for c2 in range(28, 45)]
fewest = min(c1 + c2 for c1, c2 in box if worse_loss(10, c1, c2) <= 0.05)
best = lossnets.optimise(sizing_problem(10, 0.05))
worse = worse_loss(10, best.capacities["L1"], best.capacities["L2"])
assert fewest == best.cost
np.testing.assert_allclose(worse, best.to_frame("route").loss.max())
print(fewest, best.capacities, f"{worse:.4f}")

# %% [markdown]
# ## The theorem's region
#
# Theorem 5 applies the bounds for one link to each link of [the fixed point](model.ipynb). There,
# link $l$ has blocking $p_l$ and reduced load $\rho_l$, so
#
# $$\begin{gathered}
# \rho_l (1 - p_l) < c_l, \\
# c_l < \rho_l (1 - p_l) + 1/p_l,
# \end{gathered}$$
#
# where $\rho_l (1 - p_l)$ is the load that the link carries:
#
# $$\sum_r A_{lr} \, a_r \prod_{l'} (1 - p_{l'})^{A_{l'r}}.$$
#
# A route meets its target $T_r$ if that product is at least $1 - T_r$. Take logarithms, and use
# $p \le -\log(1 - p)$. This leaves a linear condition for each route:
#
# $$\sum_l A_{lr} \, p_l \le -\log(1 - T_r - \Delta).$$
#
# The region is every $c$ for which some $p$ meets all these conditions. Erlang's formula has gone,
# and only polynomials in $p$ are left.
#
# The term $\Delta = \delta(N) N^{-1/2 + \epsilon}$ allows for the fixed point's error, with a small
# $\epsilon > 0$. The theorem says only that some function $\delta$ will do, so **we take
# $\delta = 0$**, which gives its smallest region. To draw it:
#
# 1. Give each $p_l$ 60 evenly spaced values, from $10^{-6}$ to $1 - 10^{-6}$ times
#    $-\log(1 - T_r)$.
# 2. Keep each $p$ that meets both routes' conditions, and whose bounds admit link 3's $2N$ units.
# 3. Each such $p$ bounds $c_1$ and $c_2$ by an open box. The region is the union of the boxes.


# %%
def in_region(scale, target, points):
    allowed = -np.log(1 - target)
    values = np.linspace(1e-6, 1 - 1e-6, 60) * allowed
    p = np.stack(np.meshgrid(values, values, values), axis=-1).reshape(-1, 3)
    p = p[(p @ USES <= allowed + 1e-12).all(axis=1)]

    accepted = np.exp(np.log(1 - p) @ USES)
    low = (scale * np.array([2, 1]) * accepted) @ USES.T
    high = low + 1 / p
    keep = (low[:, 2] < 2 * scale) & (2 * scale < high[:, 2])
    (low1, low2, _), (top1, top2, _) = low[keep].T, high[keep].T
    return [np.any((low1 < x) & (x < top1) & (low2 < y) & (y < top2)) for x, y in points]


inside = np.array(box)[in_region(10, 0.05, box)]
c1, c2 = inside[inside.sum(axis=1).argmin()]
print(f"({c1}, {c2}) loses {worse_loss(10, c1, c2):.1%}")

# %% [markdown]
# That is the region's cheapest point among the same pairs, and its exact loss. The figure repeats
# both calculations for each scale and the target in the parameters. The table counts the points
# within the figure's frame.

# %% tags=["remove-input"]
figure, panels = figures.new(1, len(scales), height=3.6, squeeze=False)
rows = {}
for axes, n in zip(panels.flat, scales, strict=True):
    loads = n * np.array([2, 3])
    lowest = (loads * (1 - max_loss) - np.sqrt(loads)).astype(int).clip(0)
    highest = erlang.servers(loads, max_loss / 2) + np.sqrt(loads).astype(int)
    pairs = pd.MultiIndex.from_product(map(range, lowest, highest + 1), names=["L1", "L2"])
    points = pairs.to_frame(index=False).assign(
        loss=[worse_loss(n, *pair) for pair in pairs], theorem=in_region(n, max_loss, pairs)
    )
    points = points.assign(exact=points.loss <= max_loss, units=points.L1 + points.L2)
    sized = lossnets.optimise(sizing_problem(n, max_loss))
    for chosen, colour, dot, label in [
        (points[points.theorem], figures.SKY, 5.5, "Theorem 5, with δ = 0"),
        (points[points.exact], figures.BLACK, 2, "meets the targets"),
    ]:
        axes.plot(chosen.L1, chosen.L2, "s", color=colour, ms=dot, mew=0, label=label)
    star = sized.capacities["L1"], sized.capacities["L2"]
    axes.plot(*star, "*", color=figures.RED, ms=13, label="cheapest")
    axes.set(xlabel="capacity of link 1", ylabel="capacity of link 2", title=f"N = {n}")
    axes.set(xlim=(lowest[0], None), ylim=(lowest[1], None))
    axes.locator_params(integer=True)
    corner = points[points.theorem].sort_values(["units", "loss"]).iloc[0]
    rows[n] = {
        "points that meet the targets": points.exact.sum(),
        "of which outside the region": (points.exact & ~points.theorem).sum(),
        "fewest units that meet them": round(sized.cost),
        "fewest in the region": corner.units,
        "loss there": corner.loss,
    }
figures.legend(figure)
figures.show(
    figure,
    f"""**Theorem 5's region over the exact one**, for a loss of at most {max_loss:.0%} on both
    routes. The theorem's region reaches well below and to the left of the capacities that
    suffice.""",
    alt="A block of dots that meet the targets, inside a larger shaded block.",
)
summary = pd.DataFrame.from_dict(rows, orient="index").rename_axis("N")
table(summary, {"loss there": ".1%"})
say(
    f"""Theorem 5 states only a necessary condition, though the abstract and section 4.5 speak of
    capacities that ensure the targets. Its lower edge asks only that a link have room for the calls
    that it carries on average, with nothing spare for chance. Building to its cheapest point would
    lose up to {summary["loss there"].max():.1%} of a route's calls, against a target of
    {max_loss:.0%}."""
)

# %% [markdown]
# ## Calls of several units
#
# Above, we took the reduced load $\rho_l$ from the fixed point. The theorem prints it with a
# product over the *other* links only. That is the same if calls take single units. But a call of
# $A$ units is also thinned by its other $A - 1$ units on the link itself. On one link, the fixed
# point solves
#
# $$p = B\big(c, \; A \, a \, (1 - p)^{A - 1}\big),$$
#
# and the theorem's load leaves out the last factor. The loss is $1 - (1 - p)^A$.


# %%
def wide_call_loss(load, units, capacity, with_factor):
    def excess(p):
        factor = (1 - p) ** (units - 1) if with_factor else 1
        return erlang.blocking(units * load * factor, capacity) - p

    return 1 - (1 - optimize.brentq(excess, 0, 1)) ** units


# %% [markdown]
# Offer 10 erlangs of two-unit calls to 20 units. Only with the factor is the loss that of the
# library's fixed point.

# %%
wide = LinkNetwork.from_matrix([[2]], loads=10, capacities=20)
solved = lossnets.evaluate(wide, method="fixed-point").routes["R1"].loss
printed, restored = (wide_call_loss(10, 2, 20, x) for x in (False, True))
np.testing.assert_allclose(restored, solved)
print(f"without the factor {printed:.3f}, with it {restored:.3f}")

# %% tags=["remove-input"]
chapter.record(
    "theorem-5-load",
    abs(printed - solved) < 1e-9,
    evidence=f"a loss of {printed:.3f}, against {solved:.3f} by (3)",
    cause=f"""Shown: the theorem's load leaves out a factor, which matters only for calls of several
    units. With it restored, the loss is {restored:.3f}.""",
)
chapter.erratum(
    "Theorem 5, and equation (43)",
    printed=r"""Route $r$'s term of the load $\rho_j$ has the product
    $\prod_{i \ne j} (1 - E_i)^{A_{ir}}$.""",
    holds=r"""To agree with the fixed point (3), the term also needs the factor
    $(1 - E_j)^{A_{jr} - 1}$. Nothing changes if every $A_{jr}$ is 0 or 1.""",
    evidence=f"""For 10 erlangs of two-unit calls on one link of 20 units, equations (3) give a loss
    of {solved:.3f}. The printed load gives {printed:.3f}, and with the factor {restored:.3f}.""",
    claims=["theorem-5-load"],
)

# %% [markdown]
# ## Extension: finding the cheapest point
#
# The stars come from `lossnets.optimise`, which keeps the theorem's idea and sharpens it. In terms
# of $-\log(1 - p_l)$ each route's target is a linear constraint, so it shares the targets out among
# the links where that saves most. In place of the bounds for one link, it uses that link's exact
# blocking, corrected by [belief propagation](belief-propagation.ipynb). Last, it checks and repairs
# the answer with the exact method or by sampling.
#
# Those corrections earn their place when calls differ in width. In the bundled example, whose
# figures are invented, a video call takes four units.

# %%
trunks = lossnets.example("trunks")
checked = lossnets.optimise(trunks)
checked

# %% tags=["remove-input"]
unchecked = lossnets.optimise(trunks, evaluator="fixed-point")
truth = lossnets.evaluate(trunks, unchecked.capacities, method="exact").to_frame()
excess = truth.loss / truth.max_loss
say(
    f"""Trusting the fixed point alone gives a design that costs {unchecked.cost:g}, against
    {checked.cost:g}. But {(excess > 1).sum()} of its {len(excess)} routes miss their targets, and
    the {excess.idxmax()} route loses {excess.max():.1f} times what it may."""
)

# %% [markdown]
# The guide [Size trunks](../../guides/trunks.md) takes this example further.
#
# ## Our departures
#
# - The paper draws no region. The loads, the scales and the target are ours.
# - We take $\delta = 0$, and search for $p$ on a grid. Both can only shrink the region.
# - We let $p$ be any vector, as the statement allows. That admits every capacity above the offered
#   load, so the picture is no test of the theorem. The proof takes the fixed point's own $p$.
# - We scale the loads in $\rho_l$ by $N$, as equation (43) does. The theorem's statement leaves
#   that implicit.
# - We try equation (2) on links of 1 to 200 units at half to ten times that load, and on loads of 1
#   to 200 with targets from 0.0001 to 0.9.
#
# ## Verdicts

# %% tags=["remove-input"]
chapter.record(
    "equation-2",
    {name: cases.all() for name, cases in holds.items()},
    evidence={name: f"in {x.sum():,} of {x.size:,} cases" for name, x in holds.items()},
)
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# Tighten the target, with `lossnets book --only links/capacity-region -p max_loss 0.02`. The exact
# region retreats. How far does the theorem's?
#
# ## Exercise
#
# A rule of thumb sizes each link alone, by Erlang B under its whole load, for half of the target,
# since each route has two links. Try it on links 1 and 2 for a target of 5%, at $N = 10$, 30 and
# 100. Is it safe? What does it waste?

# %% tags=["answer"]
for n in (10, 30, 100):
    c1, c2 = erlang.servers([2 * n, 3 * n], 0.05 / 2)
    least = lossnets.optimise(sizing_problem(n, 0.05)).cost
    print(
        f"N = {n:3}: {c1 + c2} units lose {worse_loss(n, c1, c2):.1%};",
        f"the cheapest has {least:.0f}",
    )

# %% [markdown] tags=["answer"]
# The rule meets the target at each scale, and buys a few per cent more units than it needs. It
# ignores that each link thins the other's load, and that the two are often full together. Both
# mistakes are on the safe side. So here it gives a design that works, which the theorem's cheapest
# point does not.
