"""The planning problems, in families, each with its best known answer.

The answers for made-up networks are in best.json. Run this file to work out again those that come
from trying every allocation. `planner.py --save` replaces any other that a run has beaten.
"""

import itertools
import json
from pathlib import Path
from typing import Any, NamedTuple

import networks
from exhaustive import by_trying_all
from networks import ROUTINGS, changed, scattered

import lossnets as ln

BEST = Path(__file__).with_name("best.json")
SUITES = ("tandem", "criss-cross", "ring", "canonical")
SMALL = {  # how each is drawn, and how many there are. A draw that has no plan is passed over.
    "small, targets": (networks.small_with_targets, 40),
    "small, totals": (networks.small_with_total, 20),
    "small, steps": (networks.small_with_steps, 100),
}


class Problem(NamedTuple):
    """`best` has the `servers` and any `reserves`, or is None if no answer is on record."""

    name: str
    model: Any
    best: dict | None


def _larger():
    """The families whose best answers are only the best that any run has found."""
    totals = {("series", 12): 70, ("overflow", 12): 30, ("series", 40): 200, ("overflow", 40): 100}
    return {
        "medium, targets": lambda: [
            *(scattered(routing, 12, 0.02) for routing in ROUTINGS),
            *(
                networks.bursty(r, size, seed)
                for r in ROUTINGS
                for size, seed in [(8, 0), (8, 1), (30, 0)]
            ),
        ],
        "medium, totals": lambda: [
            changed(ln.example("criss-cross"), total_servers=150),
            *(changed(scattered(*key), total_servers=total) for key, total in totals.items()),
            changed(scattered("overflow", 12, 0.02), total_servers=61),
        ],
        "medium, steps": lambda: [networks.stepped(size, 0) for size in (5, 20, 100)],
        "hospital": lambda: [networks.hospital(seed) for seed in range(3)],
        "100, targets": lambda: [scattered(routing, 100, 0.02) for routing in ROUTINGS],
        "100, rewards": lambda: [scattered(routing, 100) for routing in ROUTINGS],
        "ring of 100": lambda: [networks.ring()],
        "1,000, rewards": lambda: [scattered(routing, 1000) for routing in ROUTINGS],
        "links": lambda: [
            *(networks.trunks(size, seed) for size in (3, 4, 6, 10, 20) for seed in range(4)),
            networks.trunks(150, 0),
        ],
    }


IMPROVABLE = tuple(_larger())
FAMILIES = (*SUITES, *SMALL, *IMPROVABLE, "separate", "strict")


def family(name):
    """Return the problems of one family."""
    known = json.loads(BEST.read_text("utf-8"))
    if name in SUITES:
        return [
            Problem(p.name, p.model, {"servers": p.best_servers}) for p in ln.testbed.suite(name)
        ]
    if name in SMALL:
        own = {key: best for key, best in known.items() if key.startswith(f"{name}/")}
        return [Problem(key, SMALL[name][0](int(key.split("/")[1])), own[key]) for key in own]
    if name == "separate":
        model = networks.separate()
        servers = ln.erlang.servers([route.arrivals.rate for route in model.routes], 1e-3)
        return [Problem(name, model, {"servers": servers.tolist()})]
    if name == "strict":
        return [Problem(key, model, _fewest(model)) for key, model in networks.strict().items()]
    models = enumerate(_larger()[name]())
    return [Problem(f"{name}/{i}", model, known.get(f"{name}/{i}")) for i, model in models]


def published(path):
    """Return the scenarios in a file of the authors', which is no part of this project."""
    rows = map(json.loads, path.read_text("utf-8").splitlines())
    return [
        Problem(
            row["name"],
            ln.StationNetwork(**row["model"]),
            {"servers": row.get("better_servers", row["best_servers"])},
        )
        for row in rows
    ]


def _fewest(model):
    """Fill the cheaper stations, and give the last as few as will do."""
    full = [station.max_servers for station in model.stations[:-1]]
    plans = ([*full, last] for last in itertools.count())
    target = model.routes[0].max_loss
    return {"servers": next(x for x in plans if networks.pooled_loss(model, x) <= target)}


def save(answers):
    """Write these best answers over any that best.json has for the same problems."""
    known = json.loads(BEST.read_text("utf-8")) | answers
    lines = (
        f"{json.dumps(name)}: {json.dumps(best, separators=(',', ':'))}"
        for name, best in known.items()
    )
    BEST.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    for name, (draw, count) in SMALL.items():
        found = ((f"{name}/{seed}", by_trying_all(draw(seed))) for seed in itertools.count())
        save(dict(itertools.islice(((key, best) for key, best in found if best), count)))
