"""A network of stations: as the user writes it (`network`, `steps`), and as a graph (`layout`).

`routes` makes the one from the other. The network's `parts` can be solved separately, and the
optimisers read it as `paths`.
"""

# A model that 0.1.0 pickled looks for its classes here.
from lossnets.stations._model.network import Route, Share, Station, StationNetwork  # noqa: F401
