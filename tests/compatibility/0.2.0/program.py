"""A user's program, written for lossnets 0.2.0. It calls what that release added, and checks it."""

import json
import math
import pickle
import sys
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import lossnets as ln
from lossnets import erlang, logs

HERE = Path(__file__).parent


def close(found, expected, within=1e-9):
    assert np.allclose(found, expected, rtol=0, atol=within), (found, expected)


# The calculator.
B = erlang.blocking(10, 12)
assert erlang.servers(load=10, blocking="1%") == 18
assert erlang.solve(rate="180/h", service="4 min", blocking="1%")["servers"] == 20
close(erlang.solve(carried=10 * (1 - B), servers=12)["load"], 10)
close(erlang.solve(load=10, servers=[12, 13])["blocking"][0], B)
weights = [math.comb(19, n) * 0.25**n for n in range(7)]
close(erlang.solve(load=5, servers=6, sources=20)["blocking"], weights[-1] / sum(weights))
again = erlang.solve(load=15, servers=16, retry="50%")
close(again["attempts"] * (1 - again["blocking"] / 2), 15)

# Periodic arrivals and units. A pattern that never varies is Poisson.
desk = ln.Station(name="desk", cost=1, servers=12, service=ln.Exponential(mean="60 min"))
calls = ln.Route(
    name="calls", path=["desk"], arrivals=ln.Periodic(rates=[10, 10], step=4), max_loss="1%"
)
flat = ln.StationNetwork(routing="series", time_unit="hour", stations=[desk], routes=[calls])
steady = ln.evaluate(flat, method="exact")
loss, loss_ci = steady.routes["calls"]
close([loss, *steady.routes["calls"].loss_by_step, steady.legs["calls"][0].blocking], B)
assert (steady.routes["calls"].step, steady.time_unit, loss_ci) == (4, "hour", None)
close(steady.to_frame("step").loss, B)
run = ln.evaluate(flat, method="simulate", horizon="500 days", warm_up="1 day")
close(run.routes["calls"].loss_by_step, B, 0.02)
assert len(run.routes["calls"].loss_by_step_ci) == 2
plan = ln.optimise(flat)
assert (plan.servers, plan.targets["calls"].met, plan.margin_servers) == ({"desk": 18}, True, 0)

# A route's own stays, and a total of servers.
ward = ln.Station(name="ward", cost=0, service=ln.Uniform(low=1, high=3))
short = ln.Route(name="short", path=["ward"], rewards=[1], arrivals=ln.Poisson(rate=2))
long = ln.Route(
    name="long",
    path=["ward"],
    rewards=[1],
    arrivals=ln.Poisson(rate=1),
    service={"ward": ln.Empirical(values=[2, 10])},
)
beds = ln.StationNetwork(routing="series", total_servers=12, stations=[ward], routes=[short, long])
rationed = ln.optimise(beds)
assert rationed.servers == {"ward": 12}
close(rationed.routes["long"].loss, B)

# The papers' methods.
shop = ln.example("single-station")
climbed = ln.optimise(shop, method="functional-form", solver="local", norm=1)
close(climbed.value, ln.optimise(shop).value, 0.5)

# Links. Belief propagation is exact on a tree.
line = ln.LinkNetwork.from_matrix([[1, 0], [1, 1], [0, 1]], [4, 2], [14, 16, 9], max_loss=1e-5)
exact = ln.evaluate(line, method="exact").to_frame().loss
believed = ln.evaluate(line, method="belief-propagation")
assert (believed.approximate, believed.converged) == (True, True)
close(believed.to_frame().loss, exact)
sampled = ln.evaluate(line, method="importance-sampling", seed=1, horizon=2000, warm_up=10)
close(sampled.to_frame().loss / exact, 1, 0.2)
sized = ln.optimise(line, method="belief-propagation", evaluator="importance-sampling")
assert (sized.targets_status, sized.evaluated_by) == ("met", "importance-sampling")
assert ln.optimise(line, evaluator="fixed-point").targets_status == "estimated, unchecked"

# Logs, from a DataFrame and from a file.
starts = pd.to_datetime(["2025-01-06 09:00", "2025-01-06 09:10", "2025-01-06 09:20"] * 2)
starts += pd.to_timedelta([0, 0, 0, 1, 1, 1], unit="D")
frame = pd.DataFrame({"came": starts, "stayed": [30, 5, 30, 30, 30, 30]})
small = ln.size(frame, max_loss=0.2, start="came", duration="stayed", unit="min", headroom="50%")
assert isinstance(small, logs.Sizing)
close(small.curve, [1, 4 / 6, 1 / 6, 0])
assert (small.arrivals, small.hindsight_servers, small.servers) == (6, 2, 3)

VISITS = HERE / "logs" / "visits.csv"
sizing = ln.size(
    log=VISITS,
    max_loss="2%",
    ahead=timedelta(weeks=4),
    start="start",
    end="end",
    by="kind",
    where={"site": ["north", "south"]},
    since="2025-01-01",
    until="2026-01-01",
    timezone="UTC",
    max_stay="2 days",
    progress=lambda doing, done: None,
)
assert (sizing.skipped, sizing.ahead_weeks, set(sizing.groups)) == (1, 4, {"car", "van"})
assert sizing.curve[sizing.hindsight_servers] <= 0.02 < sizing.curve[sizing.hindsight_servers - 1]
assert sum(day.arrivals for day in sizing.days.values()) == sizing.arrivals
assert all(check.met == (check.loss <= 0.02) for check in sizing.checks)
assert all(len(sizing.to_frame(by)) for by in ["servers", "hour", "day", "check", "group", "total"])
assert json.loads(json.dumps(sizing.to_dict()))["servers"] == sizing.servers
assert ln.plot(sizing).axes

fitted = ln.fit(str(VISITS), max_loss=0.02, seed=1, by="kind")
assert isinstance(fitted, logs.Fit)
assert {route.name for route in fitted.model.routes} == {"car", "van"}
Path("fitted.yaml").write_text(fitted.text, "utf-8")
assert ln.read_model("fitted.yaml") == fitted.model
assert ln.StationNetwork(**fitted.model.model_dump()) == fitted.model
close([row.model_loss - row.replay_loss for row in fitted.comparison], 0, 0.1)

# What it saved reads as what it has just computed.
kept = [flat, beds, steady, run, plan, believed, sampled, sized, sizing, fitted]
saved = HERE / "saved.pickle"
if "--save" in sys.argv:
    saved.write_bytes(pickle.dumps(kept))
before = pickle.loads(saved.read_bytes())
assert before[:2] == [flat, beds]
for then, now in zip(before[2:], kept[2:], strict=True):
    assert type(then) is type(now)
    assert then.to_dict().keys() == now.to_dict().keys()
    assert then.to_frame().columns.equals(now.to_frame().columns)
    assert str(then)
close(before[2].routes["calls"].loss_by_step, B)
assert before[-1].model == fitted.model
print("all as it was")
