"""The compiled fluid, against the layout's own flows."""

import numpy as np
import pytest

import lossnets as ln
from lossnets._simulator.fluid import Fluid
from lossnets.stations._model.layout import Layout


@pytest.mark.parametrize("name", ["tandem-series", "tandem-overflow", "criss-cross"])
@pytest.mark.parametrize("seed", range(5))
def test_each_station_spills_what_it_cannot_hold(name, seed):
    layout = Layout(ln.example(name))
    servers = np.random.default_rng(seed).uniform(-5, 30, len(layout.names)).clip(0)
    spilt = 1.0 * (servers == 0)
    for _ in range(4):
        flows = layout.performance(servers, spilt[layout.leg_station])
        load = np.maximum(layout.loads(layout.reach(spilt[layout.leg_station])), 1e-100)
        spilt = np.maximum(1 - servers / load, 0)
    fluid = Fluid.at(layout, servers)
    assert fluid.service_rate == pytest.approx((flows.offered - flows.blocked).sum())
    assert fluid.in_service == pytest.approx(flows.busy.sum())
    assert fluid.event_rate == pytest.approx(max(flows.offered.sum(), layout.stream_event_rate))


@pytest.mark.parametrize("most", [20, 40, 80])
def test_on_a_long_overloaded_ring_it_serves_about_as_many_as_a_simulation(most):
    names, service = list(range(40)), ln.Exponential(mean=1)
    model = ln.StationNetwork(
        routing="series",
        stations=[ln.Station(name=name, cost=1, service=service) for name in names],
        routes=[
            ln.Route(name=r, path=names[r:] + names[:r], arrivals=ln.Poisson(rate=2)) for r in names
        ],
    )
    servers = np.random.default_rng(0).integers(most // 2, most, len(names))
    stations = ln.evaluate(model, servers, method="simulate", horizon=400).stations.values()
    busy = servers @ [station.utilisation for station in stations]
    served = Fluid.at(Layout(model), servers.astype(float)).service_rate
    assert served == pytest.approx(busy, rel=0.35)
