"""The compiled fluid, against the layout's own flows."""

import numpy as np
import pytest

import lossnets as ln
from lossnets.stations._kernels.fluid import Fluid
from lossnets.stations._model.layout import Layout


@pytest.mark.parametrize("name", ["tandem-series", "tandem-overflow", "criss-cross"])
@pytest.mark.parametrize("seed", range(5))
def test_each_station_spills_what_it_cannot_hold(name, seed):
    layout = Layout(ln.example(name))
    servers = np.random.default_rng(seed).uniform(-5, 30, len(layout.names)).clip(0)
    spilt = np.zeros(len(servers))
    for _ in range(4):
        flows = layout.performance(servers, spilt[layout.leg_station])
        load = np.maximum(flows.offered * layout.service_means, 1e-100)
        spilt = np.maximum(1 - servers / load, 0)
    fluid = Fluid.at(layout, servers)
    assert fluid.served == pytest.approx(flows.offered - flows.blocked)
    assert fluid.in_service == pytest.approx(flows.busy.sum())
    assert fluid.event_rate == pytest.approx(max(flows.offered.sum(), layout.stream_event_rate))
