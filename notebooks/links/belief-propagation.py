# %% [markdown]
# # Beyond the paper: messages and rare losses
#
# *Belief propagation* is exact on the small network of {cite:t}`jung`, and on each of our networks
# with loops its mean error is less than that of any method in their paper, mostly by far.
# *Importance sampling* then checks a loss of one in a billion, in a fraction of a second. The whole
# chapter is an **extension**.
#
# A planner who promises that one video call in 100,000 will be lost needs both. At such targets the
# fixed point can be out by many orders of magnitude, and a simulation sees too few losses to
# notice. `lossnets optimise` sizes links by these two methods.

# %% tags=["parameters"]
profile = "standard"
seed = 0
largest = 32
width = 8
sharings = [0.25, 0.5, 1.0, 2.0, 4.0]
calls = 4_000_000

# %% tags=["hide-input"]
import pandas as pd

from lossnets_book import Chapter, figures, offer, say, table, use_profile
from lossnets_book.links import comparison, large, networks
from lossnets_book.links.comparison import BELIEF, NAMES

notebook = use_profile("links/belief-propagation", globals())
size = f"""The paper has no such run. Of {2 * len(sharings)} generated networks, those too large to
solve exactly are simulated for {calls:,} calls."""
chapter = Chapter(notebook, size)

# %% [markdown]
# ## Passing messages
#
# [The fixed point](model.ipynb) sums up a link in one number, its blocking. But the more calls a
# route already has, the likelier its links are to refuse the next. Belief propagation keeps that
# dependence. {cite:t}`ni-tatikonda` brought it to loss networks.
#
# Link $l$ sends route $r$ a *message* $M_{lr}(n)$: the chance that its other routes leave room for
# $n$ calls. Route $r$ answers with the distribution that its calls would have, if only its other
# links limited them:
#
# $$m_{rl}(n) \propto \frac{a_r^n}{n!} \prod_{k \ne l} M_{kr}(n).$$
#
# The link takes each other route's calls $n_s$ to be independent draws from its $m_{sl}$, so that
#
# $$M_{lr}(n) = P\Big(\sum_{s \ne r} A_{ls} n_s \le c_l - A_{lr} n\Big).$$
#
# That is a convolution. We start with every $M$ at 1, and sweep through the links until nothing
# moves. A route's *belief* $b_r(n)$ is then the first formula with all of its links. A call that
# finds $n$ others gets in with the chance $\prod_l M_{lr}(n + 1) / M_{lr}(n)$, and the loss is the
# mean of 1 less that.

# %%
import numpy as np
from scipy import stats

import lossnets
from lossnets import LinkNetwork


def held(chances, units, capacity):
    """From a distribution of calls to that of their units, up to the capacity."""
    return np.kron(chances, np.eye(1, units)[0])[: capacity + 1]


def belief_propagation(uses, loads, capacities, sweeps=30):
    n = np.arange(capacities.max() + 1)
    poisson, room = stats.poisson.pmf(n, np.c_[loads]), np.ones((*uses.shape, len(n)))
    for link in np.tile(range(len(uses)), sweeps):
        routes, capacity = np.flatnonzero(uses[link]), capacities[link]
        told = poisson * np.delete(room, link, axis=0).prod(axis=0)
        for r in routes:
            others = np.eye(1, capacity + 1)[0]
            for s in routes[routes != r]:
                others = np.convolve(others, held(told[s], uses[link, s], capacity))[: capacity + 1]
            left = capacity - uses[link, r] * n
            room[link, r] = (left >= 0) * others.cumsum()[left.clip(0)] / others.sum()
    belief = poisson * room.prod(axis=0)
    return 1 - belief @ n / belief.sum(axis=1) / loads


# %% [markdown]
# The code takes the short way to the loss, by Little's law. The library takes the long one, whose
# terms are all positive, so that a tiny loss keeps its digits.
#
# Join each route to its links. If that graph has no loops, the routes of a link really are
# independent once the link is taken away, and the method is exact. The paper's small network is
# such a tree. A *triangle* of three links, with a route over each pair, is the shortest ring.


# %%
def losses(arrays, method, **options):
    network = LinkNetwork.from_matrix(*arrays)
    return lossnets.evaluate(network, method=method, **options).to_frame().raw_loss.to_numpy()


def small(n):
    return np.array([[1, 0], [1, 1], [0, 1]]), n * np.array([2, 1]), n * np.array([2, 3, 2])


def triangle(n):
    return (
        np.array([[1, 0, 1], [1, 1, 0], [0, 1, 1]]),
        n * np.array([1, 2, 3]),
        n * np.array([4, 3, 5]),
    )


for name, network in {"small": small, "triangle": triangle}.items():
    ours = belief_propagation(*network(3))
    np.testing.assert_allclose(ours, losses(network(3), "belief-propagation"), rtol=1e-6)
    print(f"{name:9}", ours.round(5), "against", losses(network(3), "exact").round(5))

# %% [markdown]
# ## The errors, beside the paper's methods
#
# Both networks are critically loaded, and grow with a scale $N$ as in the paper's Figure 2.

# %% tags=["remove-input"]
methods = ["one-point", "slice", "fixed-point", BELIEF]
scales = np.unique(np.geomspace(1, largest, 11).round().astype(int))
figure, panels = figures.new(1, 2, sharey=True)
curves = {}
for axes, network, title in zip(
    panels, (small, triangle), ("The paper's small network", "The triangle"), strict=True
):
    found = [
        comparison.losses(LinkNetwork.from_matrix(*network(n)), ["exact", *methods]) for n in scales
    ]
    errors = [frame[methods].sub(frame.exact, axis=0).abs().mean() for frame in found]
    curves[network] = pd.DataFrame(errors, pd.Index(scales, name="scale"))
    comparison.draw(axes, curves[network].drop(columns=[BELIEF] * (network is small)))
    axes.set(xscale="log", yscale="log", xlabel="scale $N$", title=title)
assert curves[small][BELIEF].max() < 1e-12
panels[0].text(0.05, 0.05, "belief propagation is exact", color=figures.COLOURS[BELIEF],
               transform=panels[0].transAxes)  # fmt: skip
panels[0].set_ylabel("mean error")
figures.legend(figure)
ratios = curves[triangle]["fixed-point"] / curves[triangle][BELIEF]
figures.show(
    figure,
    f"""**Mean error against scale.** On the left, belief propagation's error is below 10⁻¹². On the
    triangle, the fixed point's is from {ratios.min():.0f} to {ratios.max():.0f} times as large.""",
    alt="Falling error curves of four methods, with belief propagation far below the others.",
)

# %% [markdown]
# Next come generated networks of 132 links and 110 routes, as in
# [the last chapter](large-networks.ipynb), which also has the results on real backbones.

# %% tags=["remove-input"]
families = {"calls of one unit": 1, "calls of up to 100 units": 100}
models = {
    (name, sharing): networks.generated(132, 110, seed, shared=sharing, widest=widest)
    for name, widest in families.items()
    for sharing in sharings
}
seeds = np.random.default_rng(seed).integers(2**31, size=len(models)).tolist()
seeded = {key: (models[key], own) for key, own in zip(models, seeds, strict=True)}
routes = large.study(chapter, "generated networks", seeded, calls)
errors, reach = large.errors(routes)[methods[1:]], large.by_network(routes.reach)
figure, panels = figures.new(1, 2, sharey=True)
for axes, name in zip(panels, families, strict=True):
    comparison.draw(axes, errors.loc[name].clip(lower=1e-5), "o-")
    axes.plot(reach[name][reach[name] > 0], "_", ms=14, color=figures.GREY, label="truth ±")
    axes.set(xscale="log", yscale="log", xlabel="sharing", title=name.capitalize())
    axes.set_xticks(sharings, [f"{sharing:g}" for sharing in sharings])
    axes.tick_params(which="minor", bottom=False, labelbottom=False)
panels[0].set_ylabel("mean error")
figures.legend(figure)
figures.show(
    figure,
    """**Mean error against sharing**, with anything below 10⁻⁵ drawn there. Where the truth is
    simulated, a grey dash marks the reach of its intervals. An error below that is mostly the
    simulation's own.""",
    alt="Error curves on generated networks, with belief propagation lowest by far.",
)
table(errors.groupby("family", sort=False).mean().rename(columns=NAMES), ".4f")
offer(errors, "belief-propagation", "each network's mean errors")

# %% [markdown]
# ## Short loops
#
# A message that comes back round a loop is counted twice, and the shorter the loop, the more that
# matters. The worst are made by two routes that share two links. Here three routes share four
# identical links, which are really one.

# %%
chain = np.ones((4, 3), int), np.array([2, 3, 4]), np.full(4, 12)
print(f"as written: {belief_propagation(*chain)[0]:.4f}")
print(f"library:    {losses(chain, 'belief-propagation')[0]:.4f}")
print(f"Erlang B:   {lossnets.erlang.blocking(9, 12):.4f}")

# %% [markdown]
# So the library first removes the loops that it can. It drops each link that another always fills
# first. And it treats routes whose calls are multiples of one another as one, by counting the units
# that they hold together. The loops that remain are why it is still an approximation. Where a short
# one remains, a rare loss can be wrong by many orders of magnitude, so the library gives a warning.
# The {doc}`benchmarks </benchmarks>` say how often that happens.
#
# ## Wide calls at strict targets
#
# Take a ring of four links. Each pair of neighbours carries 20 erlangs of voice calls, of one unit,
# and 2 erlangs of video calls, of eight by default. At strict targets the ring is too large for
# `exact`, but it has a solution of its own.
#
# Let $w(x)$ be the chance that a pair's calls would hold $x$ units of unlimited links. A link joins
# two pairs, so its *transfer matrix* is $T_{xy} = w(y)$ if $x + y \le c$, and otherwise 0. The
# trace of the product round the ring is $G(c)$, up to a constant.


# %%
def ring(capacity):
    pairs = np.eye(4, dtype=int) + np.eye(4, k=-1, dtype=int) + np.eye(4, k=3, dtype=int)
    return np.hstack([pairs, width * pairs]), np.repeat([20, 2], 4), np.full(4, capacity)


def pair_chances(capacity):
    voice, video = stats.poisson.pmf(np.arange(capacity + 1), [[20], [2]])
    return np.convolve(voice, held(video, width, capacity))[: capacity + 1]


def video_loss(capacity):
    free = capacity - np.add.outer(*2 * [np.arange(capacity + 1)])
    fits, roomy = (pair_chances(capacity) * (free >= least) for least in (0, width))
    # The first link blocks the call, or else the second does.
    blocked = (fits - roomy) @ fits + roomy @ (fits - roomy)
    return np.trace(blocked @ fits @ fits) / np.trace(np.linalg.matrix_power(fits, 4))


# %% tags=["remove-input"]
mean, spread = 2 * (20 + 2 * width), np.sqrt(2 * (20 + 2 * width**2))
capacities = np.round(mean + spread * np.linspace(0, 9, 10)).astype(int)
video = pd.DataFrame(
    [
        {m: losses(ring(c), m)[-1] for m in methods[1:]} | {"exact": video_loss(c)}
        for c in capacities
    ],
    pd.Index(capacities, name="capacity"),
)
figure, axes = figures.new()
comparison.draw(axes, video[methods[2:]].clip(lower=1e-100))
comparison.draw(axes, video[["exact"]], "o")
axes.set(yscale="log", ylim=(1e-16, 2), xlabel="capacity of each link", ylabel="video calls lost")
figures.legend(figure)
row = video.iloc[5]
figures.show(
    figure,
    f"""**The video calls' loss on the ring.** At a capacity of {row.name} it is {row.exact:.2e},
    and the fixed point says {row["fixed-point"]:.0e}: it takes a wide call for many independent
    narrow ones. The slice method gives no loss, or a negative one, at {(video.slice <= 0).sum()} of
    these {len(video)} capacities.""",
    alt="The exact loss falls steadily on a log scale, and only belief propagation follows it.",
)

# %% [markdown]
# ## Checking a rare loss
#
# An approximation can propose a plan, but it cannot vouch for one. A simulation would need
# about a million million calls to measure a loss of $10^{-9}$. The product form offers a short
# cut, since we can draw states from it directly, and can choose to draw the rare ones.
#
# In unlimited links the routes are independent. A route's loss is the chance that such a state fits
# and blocks it, over the chance that it fits. {cite:t}`lassila-virtamo` split the first by link:
#
# 1. A convolution gives the exact chance $v$ that the link is too full for the call, and not
#    overfull.
# 2. Draw the link's total from that range. Then undo the convolution, to split the total among its
#    routes. Draw the other routes freely.
# 3. Score $v$ if the state fits. If several links block the call, share the score among them.
#
# On the ring, a video call's two links are alike, so we draw for one and double its score.


# %%
def sampled_loss(capacity, draws, rng):
    chances, units = pair_chances(capacity), np.arange(capacity + 1)
    full = np.convolve(chances, chances)[capacity - width + 1 : capacity + 1]
    totals = capacity - width + 1 + rng.choice(width, draws, p=full / full.sum())
    split = (chances * chances[totals[:, None] - units] * (units <= totals[:, None])).cumsum(axis=1)
    first = (split < rng.random((draws, 1)) * split[:, -1:]).sum(axis=1)

    pairs = rng.poisson(20, (4, draws)) + width * rng.poisson(2, (4, draws))
    fitting = (pairs + np.roll(pairs, 1, axis=0) <= capacity).all(axis=0).mean()
    pairs[:2] = first, totals - first
    free = capacity - pairs - np.roll(pairs, 1, axis=0)
    return 2 * full.sum() * (free >= 0).all(axis=0) / (1 + (free[2] < width)) / fitting


capacity, draws = round(72 + 18.75 * width), 10_000
scores, exact = sampled_loss(capacity, draws, np.random.default_rng(0)), video_loss(capacity)
model = LinkNetwork.from_matrix(*ring(capacity))
loss, (low, high), *_ = lossnets.evaluate(model, method="importance-sampling").routes["R8"]
assert abs(scores.mean() - exact) < 6 * scores.std() / np.sqrt(draws)
assert abs(loss - exact) < 2 * (high - low)
print(f"exact {exact:.3e}, these lines {scores.mean():.3e}, the library {loss:.3e}")

# %% [markdown]
# Those lines fail on a large or busy network, where hardly any free draw fits. The library draws
# afresh only the routes near one link, and takes the rest from a Markov chain that wanders over the
# product form. It also draws each route from its message $m_{rl}$, so that the routes make
# allowance for their other links. Poor messages widen its interval, and do not bias it.
#
# Sizing puts the two methods together. Belief propagation guides the search, and importance
# sampling has the last word.

# %%
problem = LinkNetwork.from_matrix(*ring(0)[:2], max_loss=1e-5)
plan = lossnets.optimise(problem, evaluator="importance-sampling", seed=seed)
print(f"cost {plan.cost:g}, targets {plan.targets_status}")

# %% tags=["remove-input"]
hopeful = lossnets.optimise(problem, evaluator="fixed-point")
truth = lossnets.evaluate(problem, hopeful.capacities, method="importance-sampling", seed=seed)
say(
    f"""With the fixed point as its judge, the search spends only {hopeful.cost:g}, and loses
    {truth.to_frame().loss.max() / 1e-5:.0f} times the target. The library reports that plan's
    targets as "{hopeful.targets_status}", and never as met."""
)

# %% [markdown]
# ## Our departures
#
# - Neither method is in the paper, and every network but the small one is ours.
# - We have not had the two sources' full text, and derived the formulas ourselves. Removing short
#   loops, and the Markov chain in the sampling, may differ from what those authors do.
# - We take an error to be absolute, and keep the slice method's negative losses.
#
# ## Try it
#
# How far out is the fixed point for wider calls?
# `lossnets book --only links/belief-propagation -p width 12`.
#
# ## Exercise
#
# The triangle is a ring of three links. Make rings of 3 to 6 links, with capacity 4 and a load of 2
# on each pair of neighbours. How does belief propagation's error change with the length of the
# loop, and how does the fixed point's?

# %% tags=["answer"]
for links in range(3, 7):
    uses = np.eye(links, dtype=int) + np.roll(np.eye(links, dtype=int), 1, axis=0)
    exact, believed, fixed = (
        losses((uses, 2, 4), method)[0] for method in ("exact", "belief-propagation", "fixed-point")
    )
    print(f"{links} links: errors of {abs(believed - exact):.1e} and {abs(fixed - exact):.1e}")

# %% [markdown] tags=["answer"]
# Belief propagation's error falls geometrically, as each link passes on only a part of what it
# hears. It gives every ring the loss of an endless chain, and a long ring is much like one. The
# fixed point's error stays, because it comes from treating two neighbours as independent.
