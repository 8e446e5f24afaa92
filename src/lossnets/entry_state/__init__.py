"""Who is in service, by the state they entered in (Nyotta, Bravo and Chen).

A car park with three spaces raises its price as it fills, so cars come at rates 3, 2 and 1 when
0, 1 and 2 spaces are taken. Each stays for one unit of time on average, and pays the price that it
found on entry. When the car park is full, only 1.4 of the three cars are paying the top price:

>>> from lossnets import entry_state
>>> result = entry_state.evaluate(arrival_rates=[3, 2, 1], service_rate=1)
>>> result.expected[:, -1].round(6).tolist()
[0.4, 1.2, 1.4]
"""

from lossnets.entry_state._evaluate import evaluate, single_run
from lossnets.entry_state._results import Evaluation

__all__ = ["Evaluation", "evaluate", "single_run"]
