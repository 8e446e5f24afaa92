"""From a log of arrivals and stays to a number of servers, or to a model.

A car park records when each car came and left. Played again with only 12 chargers, that record
shows who would have been turned away, with no assumption about how people arrive. Next season will
differ from the last, though, and the log can show by about how much: plan on its early weeks, and
see how that plan would have fared in the later ones.

Give a path or a DataFrame to :func:`lossnets.size` or :func:`lossnets.fit`.
"""

from lossnets.logs._results import Fit, Sizing

__all__ = ["Fit", "Sizing"]
