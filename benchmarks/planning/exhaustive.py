"""The best allocation of a small network, by trying every one."""

import itertools

import numpy as np

import lossnets as ln


def by_trying_all(model):
    """Return the best plan's servers, reserves and value, or None if no plan meets the targets.

    Every station needs a ``max_servers``. At most one reserve may be ``auto``.
    """
    costs = np.array([station.cost for station in model.stations])
    allocations = itertools.product(*(range(s.max_servers + 1) for s in model.stations))
    allowed = [x for x in allocations if sum(x) <= (model.total_servers or np.inf)]
    plans = (plan for x in sorted(allowed, key=costs.dot) for plan in _passing(model, x))
    if any(route.rewards for route in model.routes):
        return max(plans, key=lambda plan: plan["value"], default=None)
    return next(plans, None)


def _passing(model, servers):
    """Yield a plan for each reserve at which these servers meet every target, by the exact chain.

    To save time, a short simulation first rules out those that miss by far.
    """
    targets = np.array([route.max_loss or 1 for route in model.routes])
    choosers = ["'auto'" in repr(route.steps) for route in model.routes]
    for reserve in range(max(servers) + 1) if any(choosers) else [None]:
        reserves = None if reserve is None else [reserve]
        rough = ln.evaluate(model, servers, reserves=reserves, method="simulate", horizon=3000)
        hopeless = np.array([route.loss_ci[0] for route in rough.routes.values()]) > 1.5 * targets
        if hopeless[choosers].any():  # a larger reserve would only lose more of that route
            return
        if not hopeless.any():
            exact = ln.evaluate(model, servers, reserves=reserves, method="exact")
            if all(np.array([route.loss for route in exact.routes.values()]) <= targets):
                yield {"servers": list(servers), "reserves": reserves, "value": exact.value}
