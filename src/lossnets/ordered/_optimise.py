"""Split a total rate among ordered servers so as to minimise the expected delay."""

from lossnets._presenting.progress import Progress
from lossnets._validation.arguments import finite_number, one_of
from lossnets.ordered._arrivals import Arrivals, Stream, stream
from lossnets.ordered._evaluate import check_load, on_grid
from lossnets.ordered._results import Optimisation

METHODS = ("auto", "gradient", "geometric")


def optimise(
    arrivals: Arrivals,
    capacity: float = 1,
    *,
    method: str = "auto",
    progress: Progress | None = None,
) -> Optimisation:
    """The service rates, fastest first, that minimise the expected delay.

    This is program (10) of Hassin and Ravner. The result lists as many servers as it takes for
    the rest not to matter: they would hold about 1e-9 of the capacity.

    Parameters
    ----------
    arrivals
        As for :func:`evaluate`.
    capacity
        The total rate, which must exceed the arrival rate.
    method
        ``"gradient"`` (which ``"auto"`` means) lets every rate move. ``"geometric"`` finds the
        best allocation in which each rate is a fixed share of the one before.
    progress
        Called now and then, during a long run, with a description and the share done.
    """
    one_of("method", method, METHODS)
    method = "gradient" if method == "auto" else method
    source, capacity = stream(arrivals), finite_number("capacity", capacity)
    check_load(source, capacity)
    from lossnets.ordered._search import RateSearch  # numba takes half a second to import

    search = RateSearch(
        Stream(source.rate / capacity, lambda s: source.log_odds(s * capacity), None), progress
    )
    shares, settled = search.geometric() if method == "geometric" else search.gradient()
    result = on_grid(source, capacity * shares, 0)
    doubts = () if settled else ("the search did not converge, so a lower delay may be possible",)
    return result._extended(
        Optimisation,
        method=method,
        converged=settled and result.converged,
        warnings=(*doubts, *result.warnings),
        evaluations=search.evaluations,
    )
