from itertools import islice

import numpy as np
import pytest
from links.link_oracles import CANONICAL, losses, random_uses
from scipy import optimize, sparse, special

from lossnets import LinkNetwork, erlang, evaluate
from lossnets.links import _fixed_point
from lossnets.links._layout import Layout

USES, CAPACITIES = CANONICAL


@pytest.mark.parametrize(
    ("scale", "fixed_point", "slices"),
    [
        (1, [0.480877, 0.350589], [0.268941, -0.070733]),
        (10, [0.195573, 0.094607], [0.148538, 0.013721]),
        (70, [0.079364, 0.036630], [0.063131, 0.012766]),
    ],
)
def test_check_values(scale, fixed_point, slices):
    network = USES, [2 * scale, scale], scale * CAPACITIES
    for method in ("fixed-point", "fixed-point-printed"):
        assert losses(*network, method) == pytest.approx(fixed_point, abs=5e-7)
    for method in ("slice", "slice-3"):
        assert losses(*network, method) == pytest.approx(slices, abs=5e-7)
    assert losses(*network, "one-point") == pytest.approx([0, 0], abs=1e-9)


def test_a_negative_loss_is_clipped_with_a_warning():
    result = evaluate(LinkNetwork.from_matrix(CANONICAL[0], [2, 1], CANONICAL[1]), method="slice")
    assert result.routes["R2"].loss == 0 > result.routes["R2"].raw_loss
    assert "negative loss on route 'R2'" in result.warnings[0]
    assert result.approximate
    assert "an approximation" in repr(result)


def test_the_fixed_point_converges_where_the_printed_iteration_oscillates():
    chain = LinkNetwork.from_matrix(np.ones((5, 1)), 100, 50)
    assert evaluate(chain, method="fixed-point").routes["R1"].loss == pytest.approx(
        0.541928, abs=5e-7
    )
    printed = evaluate(chain, method="fixed-point-printed")
    assert not printed.converged
    assert "did not converge" in printed.warnings[0]
    iterates = _fixed_point.printed_iterates(Layout(chain), np.full(5, 50))
    cycle = sorted(loss[0] for _, loss in islice(iterates, 100, 102))
    assert cycle == pytest.approx([0, 0.9716], abs=5e-5)


def test_the_fixed_point_converges_on_a_thousand_networks():
    cases = []
    for seed, factor in enumerate(np.geomspace(0.1, 10, 1000)):
        rng = np.random.default_rng(seed)
        uses = random_uses(rng, rng.integers(1, 20), rng.integers(1, 20), widest=1 + seed % 4)
        loads = rng.uniform(0.1, 1, uses.shape[1]) * 10 ** rng.uniform(0, 3.5)
        capacities = np.ceil(uses @ loads * rng.uniform(1, 1 + seed % 2, len(uses))).astype(int)
        capacities = np.maximum(capacities, uses.max(axis=1))
        loss = losses(uses, factor * loads, capacities, "fixed-point")
        cases.append((uses, loss, uses @ (factor * loads * (1 - loss)), capacities))

    # A link's blocking follows from the load that it carries. Together they must give the losses.
    matrices, found, carried, capacities = zip(*cases, strict=True)
    carried, capacities = np.concatenate(carried), np.concatenate(capacities)
    y = np.zeros(len(carried))
    for step in 2.0 ** np.arange(2, -35, -1):
        accepted = np.exp(-y - step)
        y += step * (1 - erlang.blocking(carried / accepted, capacities) < accepted)
    implied = -np.expm1(
        -sparse.block_diag([*map(sparse.coo_array, matrices)]).T @ (y * (carried > 0))
    )
    assert np.abs(implied - np.concatenate(found)).max() < 1e-5


@pytest.mark.parametrize("capacity", [5000, 10**6, 10**8])
def test_the_fixed_point_converges_on_vast_links_that_are_full_together(capacity):
    (loss,) = losses(np.ones((5, 1)), 2 * capacity, capacity, "fixed-point")
    each = (1 - loss) ** 0.2
    assert 1 - erlang.blocking(2 * capacity * each**4, capacity) == pytest.approx(each, abs=1e-8)
    (uneven,) = losses(np.ones((5, 1)), 2 * capacity, capacity + np.arange(5), "fixed-point")
    assert 0.5 < uneven < loss


@pytest.mark.parametrize(
    "method", ["belief-propagation", "fixed-point", "one-point", "slice", "slice-3"]
)
def test_empty_links_idle_routes_and_extreme_loads(method):
    loss = losses([[1, 1, 1], [0, 1, 0], [0, 0, 0]], [8, 5, 0], [6, 0, 4], method)
    assert loss[1] == 1
    assert loss[0] == pytest.approx(losses([[1]], 8, 6, method)[0])
    assert loss[2] == pytest.approx(losses([[1, 1]], [8, 1e-9], 6, method)[1], abs=1e-6)
    extreme = losses([[2000, 1], [1, 1]], [1e9, 1e-9], [10**5, 10**9], method)
    assert 49 < 1e9 * (1 - extreme[0]) < 50.001  # the first link has room for 50 calls


def _mode_by_general_solver(uses, loads, room):
    """The maximum of q, from the primal problem."""
    x, live = np.zeros(len(loads)), (uses[room == 0] == 0).all(axis=0)
    if live.any():
        found = optimize.minimize(
            lambda x: -_q(x, loads[live]),
            np.full(live.sum(), 0.01),
            jac=lambda x: np.log(x / loads[live]),
            bounds=[(1e-12, None)] * live.sum(),
            constraints=optimize.LinearConstraint(uses[:, live], ub=room),
            method="SLSQP",
            options={"ftol": 1e-13, "maxiter": 500},
        )
        x[live] = found.x
    return x


def _q(x, loads):
    return (x * np.log(loads) + x - special.xlogy(x, x)).sum()


@pytest.mark.parametrize("seed", range(8))
def test_the_mode_and_the_slices_match_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    uses, loads, capacities = (
        random_uses(rng, 3, 3, 2),
        rng.uniform(1, 8, 3),
        rng.integers(4, 13, 3),
    )
    mode = _mode_by_general_solver(uses, loads, capacities)
    assert losses(uses, loads, capacities, "one-point") == pytest.approx(1 - mode / loads, abs=1e-5)

    own = uses[:, 0]
    calls = np.arange((capacities[own > 0] // own[own > 0]).min() + 1)
    full = [
        np.append(k, _mode_by_general_solver(uses[:, 1:], loads[1:], capacities - k * own))
        for k in calls
    ]
    knots = np.array([full[0], mode, full[-1]][: 2 + (mode[0] < calls[-1] - 1e-6)])
    straight = np.transpose([np.interp(calls, knots[:, 0], column) for column in knots.T])
    for method, points in [("slice", full), ("slice-3", straight)]:
        mean = calls @ special.softmax([_q(x, loads) for x in points])
        found = losses(uses, loads, capacities, method)[0]
        assert found == pytest.approx(1 - mean / loads[0], abs=1e-5)


def test_skipping_slices_changes_nothing():
    calls = np.arange(5001)
    mean = calls @ special.softmax([_q(np.array([k]), 4900.0) for k in calls])
    assert losses([[1]], 4900, 5000, "slice")[0] == pytest.approx(1 - mean / 4900, abs=1e-11)


def test_running_out_of_iterations_is_reported(monkeypatch):
    monkeypatch.setattr(_fixed_point, "_ROUNDS", 1)
    result = evaluate(LinkNetwork.from_matrix(np.ones((5, 1)), 1e4, 5000), method="fixed-point")
    assert not result.converged
    assert "did not converge" in result.warnings[0]
