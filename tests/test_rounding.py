"""The last digit of an input never decides a count."""

import math

import numpy as np
import pandas as pd
import pytest
from known_cases import case
from station_networks import changed, single

import lossnets as ln
from lossnets._numerics.rounding import snapped, within

LINKS = ln.LinkNetwork.from_matrix([[1, 0], [1, 1], [0, 1]], [4, 1], [4, 6, 4])
TANDEM = ln.example("tandem-series")


def nearby(x):
    return [x * (1 - 1e-15), x, x * (1 + 1e-15)]


def test_only_rounding_errors_are_removed():
    values = [0.1 * 3 * 10, 0.57 * 100, 1e6 + 1e-3, 1e-20, 2.5, math.inf]
    assert snapped(values).tolist() == [3, 57, 1e6 + 1e-3, 1e-20, 2.5, math.inf]
    assert within([0.1 + 0.2, 0.300001, 1e-300], [0.3, 0.3, 0]).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (LINKS, "simulate"),
        (LINKS, "importance-sampling"),
        (TANDEM, "simulate"),
        (case("chargers"), "simulate"),
    ],
)
def test_the_length_of_a_simulation(model, method):
    runs = [
        ln.evaluate(model, method=method, horizon=horizon, warm_up=warm_up)
        for horizon, warm_up in zip(nearby(960), nearby(10), strict=True)
    ]
    assert len({(run.visits, *run.to_frame("route").loss) for run in runs}) == 1


def test_the_batches_of_the_stopping_rule():
    rules = [ln.StoppingRule(width=1e-6, batch=x, max_clock=100) for x in nearby(10)]
    assert len({ln.evaluate(TANDEM, stopping_rule=rule).visits for rule in rules}) == 1


def test_the_servers_that_utilisation_is_a_share_of():
    results = [ln.evaluate(single(), [servers]) for servers in nearby(12)]
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize("method", ["functional-form", "surrogate"])
def test_where_a_search_starts(method):
    models = [single(arrivals=ln.Poisson(rate=rate)) for rate in nearby(16)]
    paths = [ln.optimise(model, method=method, iterations=3).path for model in models]
    assert len({(path[0].servers, path[1].servers) for path in paths}) == 1


@pytest.mark.parametrize("target", nearby(0.2))
def test_a_loss_that_equals_its_target_meets_it(target):
    """Two servers lose exactly a fifth of one erlang."""
    poisson = single(None, ln.Poisson(rate=1), reward=0, max_loss=target)
    for arrivals in [ln.MMPP(rates=[1, 1], switch_rate=1), ln.Periodic(rates=[1, 1], step=1), None]:
        plan = ln.optimise(changed(poisson, routes=[{"arrivals": arrivals} if arrivals else {}]))
        assert (plan.servers, plan.targets["calls"].met) == ({"desk": 2}, True)
    assert ln.optimise(ln.LinkNetwork.from_matrix([[1]], [1], max_loss=target)).cost == 2
    log = pd.DataFrame({"start": np.array([0, 1, 10, 20, 30]) + 1.7e9, "duration_s": 5})
    assert ln.size(log, target).hindsight_servers == 1
