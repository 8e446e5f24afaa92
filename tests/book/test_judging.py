import numpy as np
import pytest
from station_networks import random_network

import lossnets as ln
from lossnets_book.stations.judging import EXACT, Judge
from lossnets_book.stations.scenario import Effort


@pytest.mark.parametrize("size", [400_000, Effort.fixed(20_000)], ids=["together", "one by one"])
@pytest.mark.parametrize("routing", ["series", "overflow"])
def test_simulated_values_agree_with_the_chain(chapter, routing, size):
    models = {name: random_network(seed, routing) for seed, name in enumerate("ab")}
    asked = [(name, servers) for servers in np.ndindex(5, 5, 3) for name in models]  # over 64 each
    asked += asked[:3]
    names, allocations = zip(*asked, strict=True)
    exact = [ln.evaluate(models[name], c, method="exact").value for name, c in asked]
    assert Judge(chapter, "", models, EXACT)(names, allocations)[:, 0] == pytest.approx(
        exact, abs=1e-9
    )
    values, errors = Judge(chapter, "", models, size)(names, allocations).T
    assert values == pytest.approx(exact, abs=0.15)
    if not isinstance(size, Effort):  # whose two replications give wide intervals
        assert (abs(values - exact) <= 2.5 * errors + 1e-3).all()
        assert errors.max() < 0.1
