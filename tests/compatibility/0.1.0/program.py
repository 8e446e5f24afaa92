"""A user's program, written for lossnets 0.1.0. It calls all that was public, and checks it."""

import json
import math
import pickle
import sys
from pathlib import Path

import numpy as np

import lossnets as ln
from lossnets import distributions, entry_state, erlang, ordered

MODELS = Path(__file__).parent / "models"


def close(found, expected, within=1e-9):
    assert np.allclose(found, expected, rtol=0, atol=within), (found, expected)


def refuses(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except ln.InputError:
        return
    raise AssertionError(f"{call} took {arguments} and {options}")


# Erlang B.
B = 10**12 / math.factorial(12) / sum(10**k / math.factorial(k) for k in range(13))
close(erlang.blocking(load=10, servers=12), B)
close(erlang.load(servers=12, blocking=B), 10)
assert erlang.servers(load=[10, 10], blocking=[0.01, 0.12]).tolist() == [18, 12]


# Stations. Erlang B holds for every distribution of service.
def shop(service, arrivals=None):
    station = ln.Station(
        name="tills", cost=0.2, service=service, servers=12, min_servers=0, max_servers=40
    )
    route = ln.Route(
        name="all", path=["tills"], arrivals=ln.Share(source="door", share=0.5), rewards=[1]
    )
    sources = {"door": arrivals or ln.Poisson(rate=20)}
    return ln.StationNetwork(routing="series", sources=sources, stations=[station], routes=[route])


for service in [
    ln.Deterministic(mean=1),
    ln.Gamma(rate=1, cv=0.5),
    ln.Lognormal(mean=1, cv=1.2),
    ln.Coxian(mean=1, cv=2),
    distributions.Empirical(values=[0.5, 1.5]),
]:
    run = ln.evaluate(shop(service), method="simulate", seed=1, horizon=2e4, warm_up=50, jobs=1)
    low, high = run.routes["all"].loss_ci
    assert low < run.routes["all"].loss < high
    close(run.routes["all"].loss, B, 0.01)

model = shop(ln.Exponential(mean=1), ln.MMPP(rates=[20, 20], switch_rate=1))
exact = ln.evaluate(model, {"tills": 12}, method="exact", progress=lambda doing, done: None)
assert isinstance(exact, ln.stations.Evaluation)
assert (exact.method, exact.servers, exact.value_ci) == ("exact", {"tills": 12}, None)
assert (exact.visits, exact.warnings) == (0, ())
assert exact == ln.evaluate(model, servers=np.array([12]), seed=0, horizon=None)
close(exact.value, 10 * (1 - B) - 2.4)
loss, loss_ci = exact.routes["all"]
blocking, blocking_ci, utilisation, utilisation_ci = exact.stations["tills"]
close([loss, blocking, utilisation], [B, B, 10 * (1 - B) / 12])
close(exact.to_frame().blocking["tills"], B)
close(exact.to_frame(by="route").loss["all"], B)
close(exact.to_frame("total").value["all"], json.loads(json.dumps(exact.to_dict()))["value"])
assert "tills" in str(exact)
assert len(ln.plot(result=exact).axes) == 2

rule = ln.StoppingRule(width=0.02, batch=10, max_clock=100, replications=10)
close(ln.evaluate(model, stopping_rule=rule).routes["all"].loss, B, 0.05)
close(ln.evaluate(model, method="simpy", horizon=1000).routes["all"].loss, B, 0.05)

BEST = max(range(41), key=lambda c: 10 * (1 - erlang.blocking(10, c)) - 0.2 * c)
plan = ln.optimise(
    model, method="auto", start=[5], seed=0, evaluator="auto", jobs=1, time_limit=600, progress=None
)
assert isinstance(plan, ln.stations.Optimisation)
assert (plan.servers, plan.current_servers) == ({"tills": BEST}, {"tills": 12})
assert (plan.method, plan.evaluated_by, plan.changes_by) == ("planner", "exact", "exact")
assert (plan.converged, plan.targets, plan.current_misses, plan.gain_ci) == (True, {}, (), None)
assert plan.path[-1].servers == (BEST,)
assert plan.stopped
assert min(plan.evaluations, plan.cpu_seconds) > 0
assert max(plan.one_more["tills"].value, plan.one_fewer["tills"].value) < 0
close(plan.gain, plan.value - exact.value)
for options in [
    {"method": "functional-form", "form": "ratio", "power": 3, "iterations": 30, "tolerance": 0.01},
    {"method": "per-station", "evaluator": "simulate", "horizon": 2000, "warm_up": 10},
    {"method": "functional-form", "stopping_rule": rule, "start": {"tills": 20}},
]:
    close(ln.optimise(model, **options).servers["tills"], BEST, 4)

# Links.
line = ln.LinkNetwork(
    links=[ln.Link(name="line", capacity=24, cost=2, min_capacity=0, max_capacity=90)],
    routes=[ln.LinkRoute(name="calls", load=10, uses={"line": 2}, max_loss=0.01)],
)
held = ln.evaluate(line)
assert isinstance(held, ln.links.Evaluation)
assert (held.method, held.capacities, held.cost) == ("exact", {"line": 24}, 48)
assert (held.approximate, held.converged, held.iterations) == (False, True, 0)
close([held.routes["calls"].loss, held.routes["calls"].raw_loss], B)
close(held.links["line"].utilisation, held.to_frame(by="link").utilisation["line"])
sized = ln.optimise(line, method="auto", seed=0, evaluator="exact", time_limit=600, jobs=1)
assert isinstance(sized, ln.links.Optimisation)
assert (sized.capacities, sized.meets_targets, sized.optimal) == ({"line": 36}, True, True)
plain = ln.LinkNetwork.from_matrix(uses=[[1]], loads=10, capacities=[3], costs=1, max_loss=0.01)
close(ln.evaluate(plain, [12], method="fixed-point").routes["R1"].loss, B)
close(ln.evaluate(plain, {"L1": 12}, method="simulate", horizon=2e4).routes["R1"].loss, B, 0.01)

# Ordered servers. Equal ones make Erlang's system again.
for arrivals, method in [(ln.Poisson(rate=10), "grid"), (lambda s: 10 / (10 + s), "recursion")]:
    close(ordered.evaluate(arrivals=arrivals, rates=[1] * 12, method=method).loss, B, 1e-7)
ranked = ordered.evaluate(
    ln.Poisson(rate=10), [1] * 12, method="simulate", seed=1, customers=200_000, jobs=1
)
close(ranked.to_frame().blocking[12], B, 0.01)
assert ordered.evaluate(ln.Poisson(rate=0.4), [0.5], tail=0.5, progress=None).first_unstable == 8
split = ordered.optimise(arrivals=ln.Poisson(rate=0.4), capacity=1, method="gradient")
assert isinstance(split, ordered.Optimisation)
close([split.rates[0], split.expected_delay], [0.31, 6.86], 0.005)

# Entry states.
for options, within in [
    ({"method": "direct", "progress": None}, 1e-9),
    ({"method": "contraction", "tolerance": 1e-12, "iterations": 1000}, 1e-9),
    ({"method": "simulate", "seed": 1, "customers": 100_000, "jobs": 1}, 0.05),
]:
    inside = entry_state.evaluate(arrival_rates=[3, 2, 1], service_rate=1, **options)
    assert isinstance(inside, entry_state.Evaluation)
    close([inside.expected[:, -1], inside.to_frame()[3]], [0.4, 1.2, 1.4], within)

# Files and errors.
close(ln.evaluate(ln.read_model(path=MODELS / "single.json")).routes["all"].loss, B)
assert ln.read_model(str(MODELS / "links.yaml")).routes[1].uses == {"north": 2, "south": 2}
assert ln.example(name="wards").routing == "overflow"
assert issubclass(ln.InputError, ValueError)
assert issubclass(ln.ConvergenceError, RuntimeError)
refuses(ln.evaluate, model, horizn=5)
refuses(ln.optimise, model, seed="one")
refuses(ln.optimise, line, form="ratio")
refuses(ln.evaluate, line, [1, 2])
refuses(ln.Exponential, mean=-1)

# What it saved reads as what it has just computed.
kept = [model, line, exact, plan, held, sized, split, inside]
saved = Path(__file__).with_name("saved.pickle")
if "--save" in sys.argv:
    saved.write_bytes(pickle.dumps(kept))
before = pickle.loads(saved.read_bytes())
assert before[:2] == [model, line]
for then, now in zip(before[2:], kept[2:], strict=True):
    assert type(then) is type(now)
    assert then.to_dict().keys() == now.to_dict().keys()
    assert then.to_frame().columns.equals(now.to_frame().columns)
    assert str(then).startswith("Method")
close(before[2].value, exact.value)
print("all as it was")
