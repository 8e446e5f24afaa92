"""Compare your own optimiser or approximation with others, on the book's problems.

A method is a plain function. This one tries random neighbours of its best allocation until its
budget of simulation is spent:

>>> from lossnets import testbed
>>> def mine(evaluate, start, rng):
...     best, best_value = start, evaluate(start)
...     while evaluate.remaining > 0:
...         servers = (best + rng.normal(0, 10, len(best))).clip(*evaluate.bounds)
...         if (value := evaluate(servers)) > best_value:
...             best, best_value = servers, value
...     return best
>>> methods = {"mine": mine, "Algorithm 1": "functional-form"}
>>> result = testbed.compare(methods, testbed.suite("tandem")[:3], budget=500_000, runs=2)
>>> len(result.to_frame())
12
"""

from lossnets.testbed._compare import compare
from lossnets.testbed._evaluator import BudgetError, Evaluator
from lossnets.testbed._methods import method
from lossnets.testbed._problems import LinkProblem, Problem, suite
from lossnets.testbed._results import Comparison
from lossnets.testbed._tasks import Batch, run_tasks
from lossnets.testbed._values import true_values

__all__ = [
    "Batch",
    "BudgetError",
    "Comparison",
    "Evaluator",
    "LinkProblem",
    "Problem",
    "compare",
    "method",
    "run_tasks",
    "suite",
    "true_values",
]
