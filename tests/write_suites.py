"""Write the testbed's suites: the book's own draws, each with its best known answer.

``make suites`` runs this. It resumes, and takes about an hour of CPU time.
"""

import json
import lzma
from itertools import zip_longest

import numpy as np
from chapter_code import NOTEBOOKS, defined

import lossnets
from lossnets import testbed
from lossnets_book import Chapter
from lossnets_book.common import DATA
from lossnets_book.links import large
from lossnets_book.loss_systems import experiments
from lossnets_book.record.files import significant
from lossnets_book.stations import tandem
from lossnets_book.stations.scenario import seed_of, whole

# Each suite's chapter, and its function that draws a network, whose name seeds the draws.
SUITES = {
    "tandem": ("loss-systems/tandem-scenarios", "random_tandem"),
    "criss-cross": ("loss-systems/criss-cross", "criss_cross"),
    "ring": ("loss-systems/ring", "ring"),
    "canonical": ("loss-systems/canonical", "canonical"),
}
FEWEST_WORTH_SOLVING = 20  # problems of each routing
CHOOSING_VISITS, VALUING_VISITS = 3e7, 1e8


def drawn(suite, routing, how_many=None):
    """The first problems of a chapter's study, by default as many as it has."""
    name, family = SUITES[suite]
    notebook, draw = NOTEBOOKS[name].at("standard"), getattr(defined(name), family)
    size = how_many or notebook.defaults["scenarios"], notebook.defaults["starts"]
    if suite == "tandem":
        return experiments.random_tandems(Chapter(notebook.at("live"), ""), draw, routing, *size)
    return experiments.scenarios(family, draw, routing, *size, notebook.defaults["seed"])


def most_servers(model):
    """The paper's 100, or twice a station's greatest load if its servers could pay their way."""
    legs = testbed.Evaluator(model, 1000)
    reward = max(max(route.rewards) for route in model.routes)
    speeds = np.array([s.service.rate or 1 / s.service.mean for s in model.stations])
    pays = reward * speeds > [station.cost for station in model.stations]
    loads = np.bincount(legs.leg_stations, legs.leg_rates) / speeds
    return np.maximum(np.ceil(2 * loads * pays), 100).astype(int).tolist()


def solved(model, starts, seed):
    """A tandem's exact optimum, or the best of several searches, valued afresh."""
    if len(model.stations) == 2:
        servers, value = tandem.optimum(model, 100)
        found_by = "the exact value of every allocation within the bounds"
        return {"bounds": (0, 100), "best_servers": servers, "best_value": round(value, 10),
                "best_found_by": found_by}  # fmt: skip
    plans = [lossnets.optimise(model, seed=seed + n, jobs=1) for n in range(2)]
    candidates = [(0,) * len(model.stations), *(tuple(plan.servers.values()) for plan in plans)]
    for n, start in enumerate(starts):
        evaluate = testbed.Evaluator(model, 3e6, seed=seed + 2 + n)
        candidates.append(whole(testbed.method("functional-form")(evaluate, start, evaluate.rng)))
    values, _ = testbed.true_values(model, candidates, CHOOSING_VISITS, seed - 1)
    servers = candidates[values.round(9).argmax()]
    (value,), (margin,) = testbed.true_values(model, [servers], VALUING_VISITS, seed - 2)
    return {
        "bounds": (0, most_servers(model)),
        "best_servers": servers,
        "best_value": significant(value, 6) if any(servers) else 0.0,
        "best_value_ci": significant([value - margin, value + margin], 6) if any(servers) else None,
        "best_found_by": "the best of no servers, two runs of the planner and ten of Algorithm 1, "
        "valued by a separate simulation",
    }


def station_rows(suite, routing):
    """The study's own problems, and the next draws until enough have something to find."""
    problems = drawn(suite, routing)
    while True:
        names = [f"{suite}/{routing}/{problem.name}" for problem in problems]
        pairs = list(zip(names, problems, strict=True))
        calls = {(name,): (p.model, p.starts, seed_of("best known", name)) for name, p in pairs}
        batch = testbed.Batch(f"{suite}, {routing}", solved, calls, ["problem"])
        results = testbed.run_tasks(batch, store="_build/suites")
        lacking = FEWEST_WORTH_SOLVING - sum(any(best["best_servers"]) for best in results)
        if lacking <= 0:
            break
        problems = drawn(suite, routing, len(problems) + lacking)
    return [
        {"name": name, "model": p.model, "starts": p.starts} | best
        for (name, p), best in zip(pairs, results, strict=True)
    ]


def link_rows():
    """The chapter's generated networks, with the true losses from its record."""
    notebook, code = (
        NOTEBOOKS["links/large-networks"].at("standard"),
        defined("links/large-networks"),
    )
    code.draw.__globals__["seed"], calls = notebook.defaults["seed"], notebook.defaults["calls"]
    keys = [(family, n) for family in code.FAMILIES for n in range(notebook.defaults["networks"])]
    networks = {key: (code.draw(*key)[1], int(code.stream(*key).integers(2**31))) for key in keys}
    routes = large.study(Chapter(notebook, ""), "generated networks", networks, calls)
    for family, n in sorted(keys, key=lambda key: key[1]):
        own = routes.loc[family].loc[n]
        simulated = f"a simulation of {calls:,} calls"
        yield {
            "name": f"links/{family.replace(' × ', 'x').replace(', ', '-')}/{n}",
            "model": networks[family, n][0],
            "losses": own.truth.tolist(),
            "margins": own.reach.tolist(),
            "losses_found_by": simulated if own.reach.any() else "the exact formula",
        }


def write(suite, rows):
    lines = []
    for row in filter(None, rows):
        row.pop("cpu_seconds", None)
        lines.append(json.dumps(row | {"model": row["model"].model_dump(exclude_none=True)}) + "\n")
    (DATA / "suites" / f"{suite}.jsonl.xz").write_bytes(lzma.compress("".join(lines).encode()))


if __name__ == "__main__":
    write("links", link_rows())
    for suite in SUITES:
        by_routing = [station_rows(suite, routing) for routing in experiments.MODELS]
        write(suite, [row for pair in zip_longest(*by_routing) for row in pair])
