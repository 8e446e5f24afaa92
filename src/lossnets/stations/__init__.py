"""Networks in which a customer visits loss stations one after another.

A patient needs a bed in intensive care and then one on a ward, and is sent elsewhere if either is
full: that is *series* routing. A caller tries the local desk and then the regional one, and is
served by the first with a free agent: that is *overflow* routing. A route of steps can mix the
two, and add reserves and retries. Servers cost money, accepted customers earn it, and the question
is how many servers to put where.

Build a :class:`~lossnets.StationNetwork`, and give it to :func:`lossnets.evaluate` or
:func:`lossnets.optimise`.
"""

from lossnets.stations._results import Evaluation, Optimisation

__all__ = ["Evaluation", "Optimisation"]
