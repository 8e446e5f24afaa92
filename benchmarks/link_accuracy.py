"""How far the answers for networks of links can be trusted: errors, plans and intervals.

Each line sets a figure against its bar, and the exit status is 1 if any misses.
"""

import argparse
import sys
import time

import numpy as np
import scipy

import lossnets as ln
from lossnets._installation import ROOT
from lossnets_book.links import networks

sys.path += [str(ROOT / "tests"), str(ROOT / "tests/links")]
import known_networks as known
from chapter_code import defined

METHODS = ("belief-propagation", "fixed-point", "slice")
CALLS = 4e7  # simulated for the true losses of a network that is too large to solve


def line(holds, text):
    print(f"{'ok' if holds else 'MISS':<5}{text}", flush=True)
    return holds


def losses(model, capacities=None, **options):
    result = ln.evaluate(model, capacities, **options)
    assert result.converged
    return np.array([route.loss for route in result.routes.values()])


def mean_errors(cases):
    """Each method's error, averaged over the routes and then over the networks."""
    errors = []
    for model, truth in cases:
        if truth is None:
            truth = losses(model, horizon=CALLS / sum(route.load for route in model.routes))
        errors.append([np.abs(losses(model, method=m) - truth).mean() for m in METHODS])
    return np.mean(errors, axis=0)


def wide_ring(seed):
    """One of the seeded rings, with capacities from critical to four deviations above it."""
    _, uses, loads, *_ = known.problem(3 * seed)
    capacities = np.ceil(uses @ loads + seed % 5 * np.sqrt(uses**2 @ loads)).astype(int)
    model = ln.LinkNetwork.from_matrix(uses, loads, capacities)
    return model, known.ring_losses(uses, loads, capacities)


def errors():
    """Belief propagation against the paper's methods, whose negative losses count as 0."""
    families = {
        f"{links} x {routes}, calls of up to {widest}": [
            (networks.generated(links, routes, seed, shared=shared, widest=widest), None)
            for seed, shared in enumerate(np.geomspace(0.25, 4, 8))
        ]
        for links, routes, widest in [(84, 37, 1), (132, 110, 1), (132, 110, 100)]
    } | {"rings with wide calls": map(wide_ring, range(40))}
    for name, cases in families.items():
        ours, fixed, sliced = mean_errors(cases)
        ratio = ours / min(fixed, sliced)
        finding = f"{ours:.2g} against {fixed:.2g} and {sliced:.2g}, a ratio of {ratio:.2g}"
        yield line(ratio <= 0.2, f"{name}: {finding}")
    for name in ("polska", "nobel-us", "abilene", "germany50"):
        ours, fixed, _ = mean_errors([(defined("links/large-networks").backbone(name), None)])
        finding = f"{ours:.2g} against {fixed:.2g}, a ratio of {ours / fixed:.2f}"
        yield line(ours <= fixed, f"{name}: {finding}")


def loops(count=3000):
    """Belief propagation's worst error on small random networks, with and without its warning."""
    rng, factors = np.random.default_rng(0), {True: [], False: []}
    for _ in range(count):
        shape = rng.integers(2, 5), rng.integers(3, 7)
        uses = rng.integers(1, 4, shape) * (rng.random(shape) < 0.45)
        uses[rng.integers(shape[0], size=shape[1]), range(shape[1])] |= 1
        loads = 10 ** rng.uniform(-1, 0.7, shape[1])
        room = uses @ loads + rng.uniform(0, 8, shape[0]) * np.sqrt(uses**2 @ loads)
        model = ln.LinkNetwork.from_matrix(uses, loads, np.maximum(room.round(), 3))
        result = ln.evaluate(model, method="belief-propagation")
        ratios = result.to_frame().loss / losses(model, method="exact")
        warned = any("short loops" in warning for warning in result.warnings)
        factors[warned].append(max(ratios.max(), 1 / ratios.min()))
    for warned, found in factors.items():
        yield line(
            warned or np.mean(np.greater(found, 2)) < 0.01,
            f"{len(found)} networks {'with' if warned else 'without'} short loops: some loss is "
            f"out by a factor of over 2 on {np.greater(found, 2).sum()}, of over 10 on "
            f"{np.greater(found, 10).sum()}, and of at most {max(found):.3g}",
        )


def best_mesh(uses, loads, costs, targets, plan):
    """The least cost over every allocation with at most 25 units more on any link."""
    constant = known.mesh_weights(uses, loads, plan + 25)
    for axis in range(len(plan)):
        constant = constant.cumsum(axis)
    meets = np.ones(constant.shape, bool)
    for own, target in zip(uses.T, targets, strict=True):
        less = np.pad(constant, [(a, 0) for a in own])[tuple(map(slice, constant.shape))]
        meets &= less >= constant * (1 - target)
    return (np.argwhere(meets) @ costs).min()


def best_nearby(kind, uses, loads, costs, targets, plan):
    """Improve on a plan by integer programming, on the measured effect of moving each link.

    Belief propagation measures, as it is all but exact here. The exact losses have the last word.
    """
    model, moves = known.model(uses, loads, costs, targets), np.arange(-12, 13)
    best, centre, seen, eye = costs @ plan, plan, set(), np.eye(len(plan), dtype=int)
    while tuple(centre) not in seen and len(seen) < 4:
        seen.add(tuple(centre))
        tried = np.maximum(centre + np.kron(eye, moves[:, None]), 0)
        shares = np.array([losses(model, c, method="belief-propagation") / targets for c in tried])
        now = shares[len(moves) // 2]
        choose_one = scipy.optimize.LinearConstraint(np.kron(eye, np.ones(len(moves))), 1, 1)
        within = scipy.optimize.LinearConstraint((shares - now).clip(max=1e4).T, ub=1 - now)
        found = scipy.optimize.milp(
            (tried - centre) @ costs, constraints=[choose_one, within], integrality=1, bounds=(0, 1)
        )
        if not found.success:
            break
        centre = centre + (tried - centre)[found.x > 0.5].sum(axis=0)
        if (known.LOSSES[kind](uses, loads, centre) <= targets).all():
            best = min(best, costs @ centre)
    return best


def plans(count=200):
    """Sizing with the exact method switched off."""
    rows = []
    for seed in range(count):
        kind, *problem = known.problem(seed)
        uses, loads, _, targets = problem
        started = time.perf_counter()
        result = ln.optimise(known.model(*problem), evaluator="importance-sampling", seed=seed)
        seconds, plan = time.perf_counter() - started, np.array(list(result.capacities.values()))
        best = best_mesh(*problem, plan) if kind == "mesh" else best_nearby(kind, *problem, plan)
        worst = (known.LOSSES[kind](uses, loads, plan) / targets).max()
        rows.append([result.meets_targets, worst, result.cost / best - 1, seconds])
    met, worst, excess, seconds = np.transpose(rows)
    yield line(
        met.all() and worst.max() <= 1.05,
        f"{met.sum():.0f} of {count} plans are called met, and lose at most {worst.max():.4f} "
        f"times a target; they take {np.median(seconds):.1f} s, and at most {seconds.max():.1f}",
    )
    yield line(
        excess.max() <= 0.01,
        f"{(excess < 1e-9).sum()} cost the least known; the excess is {excess.mean():.3%} on "
        f"average, and at most {excess.max():.2%} (seed {excess.argmax()})",
    )


def intervals(seeds=400):
    """Importance sampling on the strict ring, and on one problem of each kind at its plan."""
    ring = ln.read_model(ROOT / "tests/cases/strict-ring.yaml")
    uses, loads, _ = ring.to_matrix()
    cases = [("the strict ring", ring, np.full(4, 222), "ring", uses, loads)]
    for kind, *problem in map(known.problem, (3, 7, 5)):
        model = known.model(*problem)
        plan = np.array(list(ln.optimise(model).capacities.values()))
        cases.append((f"a {kind}", model, plan, kind, *problem[:2]))
    for name, model, capacities, kind, uses, loads in cases:
        truth, covered, reach = known.LOSSES[kind](uses, loads, capacities), [], 0
        started = time.perf_counter()
        for seed in range(seeds):
            result = ln.evaluate(model, capacities, method="importance-sampling", seed=seed)
            low, high = np.transpose([route.loss_ci for route in result.routes.values()])
            covered.append((low <= truth) & (truth <= high))
            reach = max(reach, ((high - low) / 2 / truth).max())
        seconds, shares = (time.perf_counter() - started) / seeds, np.mean(covered, axis=0)
        yield line(
            0.92 <= shares.mean() <= 0.98 and reach <= 0.1 and seconds < 5,
            f"{name}, losses of {truth.min():.1e} to {truth.max():.1e}: {shares.mean():.1%} of "
            f"intervals cover ({shares.min():.1%} to {shares.max():.1%} by route), and reach at "
            f"most ±{reach:.2%} in {seconds:.2f} s",
        )


PARTS = {part.__name__: part for part in (errors, loops, plans, intervals)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="these parts")
    names = parser.parse_args().only
    ln.optimise(ln.example("trunks"), evaluator="importance-sampling")  # compiles the kernels
    results = [holds for name in names for holds in PARTS[name]()]
    print(f"{sum(results)} of {len(results)} hold.")
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
