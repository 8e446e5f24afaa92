"""How good the planner's answers are, and how long they take on two cores.

Each line sums up one planner on one family of problems. A plan's *gap* is the share by which its
value falls short of the best known. It *misses* if it is called met, and an exact solution or a
long simulation shows a loss over a target. The exit status is 1 if any bar is not reached.
"""

import argparse
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np

import lossnets as ln

FOLDER = Path(__file__).with_name("planning")
sys.path.append(str(FOLDER))
import networks  # noqa: E402
import problems  # noqa: E402
from heuristics import HEURISTICS  # noqa: E402

JUDGE = {"seed": 2022}
VISITS = 1e8  # of the simulation that judges a plan
SLOWEST = {"hospital": 30, "strict": 60}  # seconds
COLUMNS = " plans  best  mean gap worst gap  met misses  seconds  slowest    MB"


class Planner:
    """A process that plans models, with one version of the library."""

    def __init__(self, checkout=None, without=(), **options):
        paths = {"PYTHONPATH": str(checkout / "src")} if checkout else {}
        command = [sys.executable, FOLDER / "worker.py", json.dumps(options), *without]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen(command, env=os.environ | paths, text=True, **pipes)
        for model in (ln.example("tandem-series"), networks.trunks(6, 0)):
            self.plan(model)  # loads most of the kernels before the clock starts

    def plan(self, model):
        print(model.model_dump_json(exclude_none=True), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def close(self):
        self.process.communicate()


def judged(family, model, plans):
    """Return each plan's value, and whether it is shown to miss a target."""
    targets = np.array([route.max_loss or 1 for route in model.routes])
    if family == "strict" or isinstance(model, ln.LinkNetwork):
        return [_priced(model, plan["servers"], targets) for plan in plans]
    if (targets == 1).all() and len(plans) == 1:  # there is nothing to compare, and nothing to miss
        return [(0, False)]
    if (targets == 1).all() and ln.evaluate(model, plans[0]["servers"], horizon=1).visits:
        # The same customers for every plan, so that differences have little noise.
        rows = [plan["servers"] for plan in plans]
        return [(value, False) for value in ln.testbed.true_values(model, rows, VISITS, **JUDGE)[0]]
    horizon = VISITS / ln.evaluate(model, **_given(plans[0]), horizon=1e3, method="simulate").visits
    results = [ln.evaluate(model, **_given(plan), horizon=1e3 * horizon, **JUDGE) for plan in plans]
    return [(result.value, _misses(result, targets)) for result in results]


def _given(plan):
    return {"servers": plan["servers"], "reserves": plan.get("reserves")}


def _priced(model, servers, targets):
    if isinstance(model, ln.LinkNetwork):
        result = ln.evaluate(model, servers, method="importance-sampling", **JUDGE)
        return -result.cost, _misses(result, targets)
    cost = np.dot(servers, [station.cost for station in model.stations])
    return -cost, networks.pooled_loss(model, servers) > targets[0]


def _misses(result, targets):
    return any(
        (r.loss_ci or [r.loss])[0] > t for r, t in zip(result.routes.values(), targets, strict=True)
    )


def race(family, chosen, planners, save):
    """Plan each problem with each planner in turn. Return their answers, with gaps and misses."""
    answers = {label: [] for label in planners}
    for problem in chosen:
        found = {label: planner.plan(problem.model) for label, planner in planners.items()}
        plans = [plan for plan in [problem.best, *found.values()] if plan and "servers" in plan]
        distinct = {str(_given(plan)): plan for plan in plans}
        verdicts = dict(
            zip(distinct, judged(family, problem.model, [*distinct.values()]), strict=True)
        )
        for plan in plans:
            plan["value"], plan["misses"] = verdicts[str(_given(plan))]
        best = max(
            (p for p in plans if p.get("met", True) and not p["misses"]),
            key=lambda p: p["value"],
            default=plans[0],
        )
        if save and best is not problem.best:
            problems.save({problem.name: _given(best)})
        best = best if save else problem.best or best
        for label, plan in found.items():
            if "error" not in plan:
                plan["gap"] = (best["value"] - plan["value"]) / max(abs(best["value"]), 1)
                plan["excess"] = sum(plan["servers"]) / max(sum(best["servers"]), 1) - 1
                answers[label].append(plan)
    return answers


def column(answers, key):
    return np.array([answer[key] for answer in answers])


def reaches_its_bars(family, count, ours, before):
    """`before` are an earlier version's answers, if it could give them."""
    if len(ours) < count:  # it refused a problem
        return False
    gaps, seconds = column(ours, "gap"), column(ours, "seconds")
    bars = [column(ours, "met").all(), not column(ours, "misses").any()]
    bars.append(seconds.max() < SLOWEST.get(family, np.inf))
    if family.startswith(("small", "tandem", "separate")):
        bars += [np.mean(gaps < 1e-9) >= 0.95, gaps.max() <= 0.03]
    if family == "strict":
        bars.append(column(ours, "excess").max() <= 0.05)
    elif len(before) == count:
        # As good within two standard errors or a part in a thousand, and as quick within a tenth.
        worse = gaps - column(before, "gap")
        bars.append(worse.mean() <= max(2 * worse.std() / np.sqrt(count), 1e-3))
        bars.append(seconds.sum() <= 1.1 * column(before, "seconds").sum())
    return all(bars)


def show(family, label, answers, verdict=""):
    if not answers:
        print(f"{family:<22}{label:<26}takes none of these models")
        return
    gaps, seconds = column(answers, "gap"), column(answers, "seconds")
    met = column(answers, "met")
    print(
        f"{family:<22}{label:<26}{len(gaps):6}{np.sum(gaps < 1e-9):6}{gaps.mean():10.3%}"
        f"{gaps.max():10.3%}{met.sum():5}{np.sum(met & column(answers, 'misses')):7}"
        f"{seconds.sum():9.2f}{seconds.max():9.2f}{answers[-1]['megabytes']:6.0f}  {verdict}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--only", nargs="*", choices=problems.FAMILIES, default=problems.FAMILIES, metavar="FAMILY")
    add("--every", type=int, default=1, metavar="N", help="every Nth problem of a large family")
    add("--published", nargs="+", type=Path, default=[], metavar="FILE", help="more scenarios")
    add("--before", type=Path, metavar="CHECKOUT", help="also run this version of the library")
    add("--without", nargs="*", choices=HEURISTICS, metavar="HEURISTIC",
        help="also switch off each of these, or of all, in turn")  # fmt: skip
    add("--budget", type=float, metavar="VISITS", help="of simulation, for each plan of stations")
    add("--save", action="store_true", help="keep any answer that beats the best known")
    options = parser.parse_args()
    families = {name: problems.family(name) for name in options.only}
    families |= {f"{path.stem}, authors'": problems.published(path) for path in options.published}
    switches = [] if options.without is None else options.without or HEURISTICS

    print(f"{'family':<22}{'planner':<26}{COLUMNS}")
    start = partial(Planner, _budget=options.budget)
    planners, reached = {"this version": start()}, []
    if options.before:
        planners["before"] = start(checkout=options.before)
    for family, chosen in families.items():
        off = {f"no {h}": start(without=[h]) for h in switches if family in HEURISTICS[h].families}
        if switches and not off:
            continue
        off |= {"another seed": start(seed=1)} if off else {}
        chosen = chosen[:: options.every if family in problems.SUITES else 1]
        can_save = options.save and family in problems.IMPROVABLE
        answers = race(family, chosen, planners | off, can_save)
        ours = answers.pop("this version")
        reached.append(reaches_its_bars(family, len(chosen), ours, answers.get("before", [])))
        show(family, "this version", ours, "ok" if reached[-1] else "MISS")
        for label, theirs in answers.items():
            show("", label, theirs)
        for planner in off.values():
            planner.close()
    for planner in planners.values():
        planner.close()
    sys.exit(not all(reached))


if __name__ == "__main__":
    main()
