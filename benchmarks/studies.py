"""The CPU time of the simulations behind the papers' studies, by family of networks.

A study makes very many short evaluations, so the cost of setting each up counts as much as the
kernel does. Here allocations are evaluated on the first problems of each of the testbed's suites,
under the 2022 paper's stopping rule. The best of five turns counts. The script uses public names
alone, so it can compare two versions of the library: run it with each.
"""

import time

import numpy as np

import lossnets
from lossnets import testbed

PROBLEMS, EVALUATIONS, TURNS = 6, 40, 5


def evaluations(problem):
    """Random allocations in the problem's box, and as many near its best."""
    rng, size = np.random.default_rng(0), len(problem.model.stations)
    near = problem.best_servers + rng.normal(0, 3, (EVALUATIONS // 2, size))
    return [*rng.uniform(*problem.bounds, (EVALUATIONS // 2, size)), *near]


def seconds(problem):
    evaluate = testbed.Evaluator(problem.model, stopping_rule=lossnets.StoppingRule(), warm_up=20)
    started = time.process_time()
    for servers in evaluations(problem):
        evaluate(servers)
    return time.process_time() - started


if __name__ == "__main__":
    for name in ("tandem", "criss-cross", "ring", "canonical"):
        problems = testbed.suite(name)[:PROBLEMS]
        best = np.min([[seconds(problem) for problem in problems] for _ in range(TURNS)], axis=0)
        print(f"{name}: {1000 * best.mean() / EVALUATIONS:.2f} ms an evaluation", flush=True)
