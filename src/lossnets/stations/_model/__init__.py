"""A network of stations: as the user writes it, as arrays (`layout`), and `compiled`."""

from lossnets.stations._model.network import MAX_SERVERS, Route, Share, Station, StationNetwork

__all__ = ["MAX_SERVERS", "Route", "Share", "Station", "StationNetwork"]
