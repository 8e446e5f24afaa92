"""`evaluate` and `optimise` for any kind of model."""

import inspect
from collections.abc import Mapping, Sequence
from functools import cache
from types import ModuleType
from typing import Any, overload

from numpy.typing import NDArray

from lossnets import links, stations
from lossnets._errors import InputError, unknown
from lossnets.links import _evaluate as _evaluate_links
from lossnets.links import _optimise as _optimise_links
from lossnets.links._model import LinkNetwork
from lossnets.stations import _evaluate as _evaluate_stations
from lossnets.stations import _optimise as _optimise_stations
from lossnets.stations._model import StationNetwork

_Amounts = Sequence[float] | Mapping[str, float] | NDArray[Any] | None

# Each module has a function named after the command, and its METHODS.
_SOLVERS: dict[str, dict[str, ModuleType]] = {
    "evaluate": {"stations": _evaluate_stations, "links": _evaluate_links},
    "optimise": {"stations": _optimise_stations, "links": _optimise_links},
}


@overload
def evaluate(
    model: StationNetwork, servers: _Amounts = None, **options: Any
) -> stations.Evaluation: ...
@overload
def evaluate(model: LinkNetwork, servers: _Amounts = None, **options: Any) -> links.Evaluation: ...
def evaluate(
    model: StationNetwork | LinkNetwork, servers: _Amounts = None, **options: Any
) -> stations.Evaluation | links.Evaluation:
    """The long-run losses of a network, at one allocation of servers or capacity.

    Parameters
    ----------
    servers
        One number for each station or link, in order, or a mapping from some of their names. The
        model's own ``servers`` or ``capacity`` fill in the rest.
    method : str, default "auto"
        ``"exact"`` or ``"simulate"``. For stations also ``"simpy"``, the plain SimPy model. For
        links also the approximations ``"fixed-point"``, ``"one-point"``, ``"slice"``,
        ``"slice-3"`` and ``"fixed-point-printed"``. ``"auto"`` is exact where that is quick, and
        else simulates; links with too much load for that get the fixed point.
    seed : int, default 0
        One seed gives one result, whatever `jobs` is.
    horizon : float, optional
        The simulated time that is measured, over all replications; for links, in mean holding
        times. By default about a second's work.
    warm_up : float, optional
        The time discarded at the start of each replication, on top of the horizon. By default it
        follows from the model's slowest time scale.
    stopping_rule : StoppingRule, optional
        For stations: size the simulation as the 2022 paper does, in place of a horizon.
    jobs : int, optional
        Threads for ``"simulate"``; by default one a core.
    progress : callable, optional
        Called now and then, during a long run, with a description and the share done.
    """
    return _dispatch("evaluate", model, {"servers": servers, **options})


@overload
def optimise(model: StationNetwork, **options: Any) -> stations.Optimisation: ...
@overload
def optimise(model: LinkNetwork, **options: Any) -> links.Optimisation: ...
def optimise(
    model: StationNetwork | LinkNetwork, **options: Any
) -> stations.Optimisation | links.Optimisation:
    """The best whole numbers of servers, or the cheapest capacities that meet the targets.

    For stations, the search maximises rewards less costs, within each station's bounds and each
    route's ``max_loss``. With no rewards, that is the cheapest allocation that meets the targets.
    For links, it minimises the cost of capacity in the same way. It raises :class:`InputError`,
    naming the route, if a target is out of reach.

    Parameters
    ----------
    method : str, default "auto"
        ``"auto"`` is the best that the library has: for stations, the ``"planner"``. The papers'
        methods for stations are ``"functional-form"``, ``"per-station"``,
        ``"stochastic-approximation"``, ``"surrogate"`` and ``"bayesian"``. They may settle short
        of the optimum, and only report whether each ``max_loss`` is met.
    evaluator : str, default "auto"
        The method of each evaluation. For links, what checks the fixed point's proposals and
        vouches for the answer: ``"exact"``, ``"simulate"`` or ``"fixed-point"``.
    time_limit : float, optional
        Seconds after which ``"auto"`` returns the best allocation so far, as it does on Ctrl-C.
    seed, horizon, warm_up, stopping_rule, jobs, progress
        As for :func:`evaluate`, and for every evaluation. The planner takes `horizon` for its last
        evaluation, lengthens its search to match, and takes no stopping rule.
    start : optional
        For stations, given like `servers` in :func:`evaluate`. The planner adds it to its own
        starts. The papers' methods begin there, or else a little above each station's load.
    form, power : optional
        For the functional forms: the curve fitted to the blocking at c servers. ``"weibull"`` is
        exp(-(τc)ᵏ) and ``"ratio"`` is 1/(1 + (τc)ᵏ), where k is the power.
    solver : str, default "global"
        How ``"functional-form"`` maximises each fitted objective. ``"global"`` takes the best of
        two climbs and of closing every station. ``"local"`` climbs from the last iterate alone.
    iterations, tolerance : optional
        The papers' methods stop after this many moves, or after one no longer than this many
        servers. For ``"surrogate"`` and ``"bayesian"``, `iterations` counts evaluations.
    norm : int, default 2
        How `tolerance` measures a move: 2 by its length, and 1 by its sum over the stations.
    """
    return _dispatch("optimise", model, options)


def methods(command: str) -> str:
    """The methods of "evaluate" or "optimise", for the command's help."""
    solvers = _SOLVERS[command].items()
    return "; ".join(f"for {kind}: {', '.join(module.METHODS)}" for kind, module in solvers)


def _dispatch(command: str, model: object, options: dict[str, Any]) -> Any:
    if not isinstance(model, StationNetwork | LinkNetwork):
        cause = f"must be a StationNetwork or a LinkNetwork, not {model!r:.60}"
        raise InputError(f"{cause}; read_model reads one from a file", ("model",))
    solvers, accepted = _SOLVERS[command], _options(command, model.kind)
    for name in options:
        if name not in accepted:
            if not any(name in _options(command, kind) for kind in solvers):
                raise InputError(unknown("option", name, (a for a in accepted if a[0] != "_")))
            raise InputError(f"does not apply to a model of kind {model.kind!r}", (name,))
    method, known = options.get("method", "auto"), solvers[model.kind].METHODS
    if method not in known and any(method in module.METHODS for module in solvers.values()):
        cause = f"the method {method!r} does not apply to a model of kind {model.kind!r}"
        raise InputError(f"{cause}; choose from {', '.join(known)}")
    return getattr(solvers[model.kind], command)(model, **options)


@cache
def _options(command: str, kind: str) -> list[str]:
    return list(inspect.signature(getattr(_SOLVERS[command][kind], command)).parameters)[1:]
