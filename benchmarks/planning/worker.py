"""Plan each model on standard input, in whichever version of the library is on the path.

The arguments are the options of `optimise` in JSON, and any heuristics to switch off.
"""

import json
import resource
import sys
import time

import lossnets as ln


def answer(data, options):
    model = (ln.LinkNetwork if "links" in data else ln.StationNetwork)(**data)
    if "links" in data:  # only the planner for stations has a budget
        options = options | {"_budget": None}
    started, result = time.perf_counter(), ln.optimise(model, jobs=2, **options)
    seconds, found = time.perf_counter() - started, result.to_dict()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "servers": list((found.get("servers") or found["capacities"]).values()),
        "reserves": found.get("reserves") or None,
        "met": found.get("meets_targets", all(t["met"] for t in found.get("targets", {}).values())),
        "seconds": seconds,
        "megabytes": peak / (2**20 if sys.platform == "darwin" else 2**10),
    }


if __name__ == "__main__":
    options, *switched_off = sys.argv[1:]
    for name in switched_off:
        from heuristics import HEURISTICS

        for place in HEURISTICS[name].places():
            setattr(*place)
    for line in sys.stdin:
        try:
            print(json.dumps(answer(json.loads(line), json.loads(options))), flush=True)
        except ln.InputError as error:
            print(json.dumps({"error": str(error)}), flush=True)
