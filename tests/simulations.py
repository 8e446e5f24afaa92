"""Choosing a kernel, and holding its estimates to exact values."""

import numpy as np

import lossnets as ln
from lossnets._planning.meter import Meter
from lossnets._simulator import markovian
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._model.layout import Layout
from lossnets.stations._planner.measures import Simulator

# Half-widths of a 95% interval. With 20 replications this is missed once in 20,000 comparisons.
FAR = 2.5


def use_kernel(name, monkeypatch):
    """Take the "fast" path wherever it is supported, or else always the event kernel."""
    monkeypatch.setattr(
        markovian, "suits", lambda graph, *_: name == "fast" and graph.shortcuts.fast_path
    )


def assert_near(expected, estimate, interval):
    low, high = interval
    assert estimate - FAR * (estimate - low) - 1e-12 <= expected
    assert expected <= estimate + FAR * (high - estimate) + 1e-12


def assert_agrees(truth, result, widest):
    """Every figure of `result` is near that of a far sharper one."""
    assert_near(truth.value, result.value, result.value_ci)
    for name, route in result.routes.items():
        assert_near(truth.routes[name].loss, *route)
        assert np.ptp(route.loss_ci) < widest
        for expected, place in zip(truth.served[name], result.served[name], strict=True):
            assert_near(expected.share, place.share, place.share_ci)
        for slot, loss in enumerate(route.loss_by_step or ()):
            if loss is not None:
                assert_near(
                    truth.routes[name].loss_by_step[slot], loss, route.loss_by_step_ci[slot]
                )
    for name, station in result.stations.items():
        for i in (0, 2):
            if station[i] is not None and truth.stations[name][i]:
                assert_near(truth.stations[name][i], *station[i : i + 2])


def assert_agrees_with_the_chain(model, widest, **options):
    assert_agrees(ln.evaluate(model, method="exact"), ln.evaluate(model, jobs=1, **options), widest)


def on_lanes(model, allocations, visits=1e6):
    """Compare allocations in one simulation, as the planner does."""
    layout = Layout(model)
    options, rate = Evaluator(layout, "simulate", jobs=1), layout.leg_rates.sum()
    simulator = Simulator(layout, options, lambda _: rate, Meter(), np.random.SeedSequence(0))
    return simulator(allocations, visits)
