"""The blocking that each route meets at each station."""

import numpy as np
import pytest
from station_networks import random_network

import lossnets as ln


@pytest.mark.parametrize("routing", ["series", "overflow"])
@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_the_legs_make_up_each_routes_loss(routing, method):
    model = random_network(1, routing)
    result = ln.evaluate(model, [3, 2, 4], method=method, horizon=2000)
    for route in model.routes:
        stations, p, _ = zip(*result.legs[route.name], strict=True)
        loss = 1 - np.prod(1 - np.array(p)) if routing == "series" else np.prod(p)
        assert stations == route.path
        assert loss == pytest.approx(result.routes[route.name].loss)


def test_a_legs_interval_holds_the_exact_blocking():
    model = random_network(1, "series")

    def legs(**options):
        return [
            leg for path in ln.evaluate(model, [3, 2, 4], **options).legs.values() for leg in path
        ]

    exact = legs(method="exact")
    covered = [
        leg.blocking_ci[0] <= truth.blocking <= leg.blocking_ci[1]
        for seed in range(60)
        for leg, truth in zip(legs(method="simulate", horizon=2000, seed=seed), exact, strict=True)
    ]
    assert 0.9 < np.mean(covered) < 0.99
    assert {leg.blocking_ci for leg in exact} == {None}


@pytest.mark.parametrize("method", ["exact", "simulate", "simpy"])
def test_a_leg_that_nobody_reaches_has_no_blocking(method):
    result = ln.evaluate(ln.example("tandem-series"), [0, 5], method=method, horizon=20)
    certain = None if method == "exact" else [1, 1]
    assert result.to_dict()["legs"]["calls"] == [
        {"station": "first", "blocking": 1, "blocking_ci": certain},
        {"station": "second", "blocking": None, "blocking_ci": None},
    ]
