import numpy as np
import pytest
from station_networks import random_network

import lossnets as ln
from lossnets_book.stations.judging import EXACT, Judge
from lossnets_book.stations.scenario import Effort

pytestmark = pytest.mark.usefixtures("own_tasks")


@pytest.mark.parametrize("size", [400_000, Effort.fixed(20_000)], ids=["together", "one by one"])
@pytest.mark.parametrize("routing", ["series", "overflow"])
def test_simulated_values_agree_with_the_chain(routing, size):
    models = {name: random_network(seed, routing) for seed, name in enumerate("ab")}
    asked = [(name, servers) for servers in np.ndindex(5, 5, 3) for name in models]  # over 64 each
    asked += asked[:3]
    names, allocations = zip(*asked, strict=True)
    exact = [ln.evaluate(models[name], c, method="exact").value for name, c in asked]
    assert Judge("", models, EXACT, 0)(names, allocations)[:, 0] == pytest.approx(exact, abs=1e-9)
    values, errors = Judge("", models, size, 0)(names, allocations).T
    assert values == pytest.approx(exact, abs=0.15)
    if not isinstance(size, Effort):  # whose two replications give wide intervals
        assert (abs(values - exact) <= 2.5 * errors + 1e-3).all()
        assert errors.max() < 0.1


def test_neighbours_that_share_their_customers_differ_with_little_noise():
    models, pair = {"t": ln.example("tandem-series")}, [(26, 32), (26, 33)]
    runs = np.array([Judge("", models, 50_000, seed)("tt", pair)[:, 0] for seed in range(12)])
    assert np.diff(runs).std() < runs[:, 0].std() / 2


@pytest.mark.parametrize("name", ["tandem-series", "tandem-overflow"])
def test_servers_that_are_never_busy_are_left_out_of_the_chain_and_still_paid_for(name):
    model, allocations = ln.example(name), [(100, 100), (100, 20), (20, 100), (0, 100), (64, 0)]
    exact = [ln.evaluate(model, c, method="exact").value for c in allocations]
    values = Judge("", {"t": model}, EXACT, 0)("t" * len(exact), allocations)[:, 0]
    assert values == pytest.approx(exact, abs=1e-9)
