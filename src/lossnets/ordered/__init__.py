"""Ranked servers that share a fixed total rate (Hassin and Ravner).

A computing budget is split among machines. Each job takes the fastest idle one and stays there,
and no job waits. Put nearly everything into the first machine, and the jobs that find it busy
crawl. Spread it evenly, and every job does. With jobs arriving at 40% of the total rate, the best
split gives the first machine 31%, and a job then takes 6.86 units of time on average:

>>> from lossnets import Poisson, ordered
>>> best = ordered.optimise(Poisson(rate=0.4))
>>> round(best.rates[0], 2), round(best.expected_delay, 2)
(0.31, 6.86)

Spare capacity does not make a split stable. Halving the rate from each machine to the next leaves
too little for the overflow from the first eight:

>>> ordered.evaluate(Poisson(rate=0.4), [0.5], tail=0.5).first_unstable
8
"""

from lossnets.ordered._evaluate import evaluate, series
from lossnets.ordered._optimise import optimise
from lossnets.ordered._results import Evaluation, Optimisation
from lossnets.ordered._series import Series

__all__ = ["Evaluation", "Optimisation", "Series", "evaluate", "optimise", "series"]
