"""A network of stations: as the user writes it (`network`), as arrays (`layout`), `compiled`.

Its `parts` can be solved separately, and periodic arrivals give it a `cycle`.
"""

# A model that 0.1.0 pickled looks for its classes here.
from lossnets.stations._model.network import Route, Share, Station, StationNetwork  # noqa: F401
