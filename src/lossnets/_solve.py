"""`evaluate` and `optimise` for any kind of model."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import wraps
from typing import Any, TypeVar, cast, overload

from numpy.typing import NDArray

from lossnets import links, stations
from lossnets._presenting.progress import Progress
from lossnets._presenting.results import NetworkResult
from lossnets._validation.arguments import one_of, optional_number
from lossnets._validation.errors import InputError, unknown
from lossnets._what_if import Scale, Scales, WhatIf, what_if
from lossnets.links import _evaluate as evaluate_links
from lossnets.links import _layout as link_layout
from lossnets.links import _optimise as optimise_links
from lossnets.links._model import LinkNetwork
from lossnets.stations import _optimise as optimise_stations
from lossnets.stations._evaluation import evaluator as evaluate_stations
from lossnets.stations._evaluation.run_length import StoppingRule
from lossnets.stations._model.layout import Layout
from lossnets.stations._model.network import StationNetwork
from lossnets.stations._model.reserves import filled_in

Amounts = Sequence[float] | Mapping[str, float] | NDArray[Any]
Model = StationNetwork | LinkNetwork
Reserves = Sequence[int] | Mapping[str, Mapping[str, int]]
Time = float | str  # a number, or in a model with a `time_unit`, text such as "30 days"
_Function = TypeVar("_Function", bound=Callable[..., Any])
_Result = TypeVar("_Result", bound=NetworkResult)

EVALUATE_METHODS = {"stations": evaluate_stations.METHODS, "links": evaluate_links.METHODS}
OPTIMISE_METHODS = {"stations": optimise_stations.METHODS, "links": optimise_links.METHODS}


def _naming_unknown_options(function: _Function) -> _Function:
    """Make a misspelt keyword an `InputError` that offers the nearest, and not a `TypeError`."""
    known = [name for name in function.__annotations__ if name != "return"]

    @wraps(function)
    def checked(*arguments: Any, **options: Any) -> Any:
        for name in sorted(options.keys() - known):
            raise InputError(unknown("option", name, (k for k in known if k[0] != "_")))
        return function(*arguments, **options)

    return cast(_Function, checked)


@overload
def evaluate(
    model: StationNetwork, servers: Amounts | None = None, *, method: str = "auto", seed: int = 0,
    horizon: Time | None = None, warm_up: Time | None = None,
    stopping_rule: StoppingRule | None = None, jobs: int | None = None,
    progress: Progress | None = None, reserves: Reserves | None = None, demand: Scale = 1,
    stays: Scale = 1,
) -> stations.Evaluation: ...  # fmt: skip
@overload
def evaluate(
    model: LinkNetwork, servers: Amounts | None = None, *, method: str = "auto", seed: int = 0,
    horizon: Time | None = None, warm_up: Time | None = None,
    stopping_rule: StoppingRule | None = None, jobs: int | None = None,
    progress: Progress | None = None, reserves: Reserves | None = None, demand: Scale = 1,
    stays: Scale = 1,
) -> links.Evaluation: ...  # fmt: skip
@overload
def evaluate(
    model: Model, servers: Amounts | None = None, *, demand: Scales, **options: Any
) -> WhatIf: ...
@overload
def evaluate(
    model: Model, servers: Amounts | None = None, *, stays: Scales, **options: Any
) -> WhatIf: ...
@_naming_unknown_options  # type: ignore[misc]
def evaluate(
    model: Model,
    servers: Amounts | None = None,
    *,
    method: str = "auto",
    seed: int = 0,
    horizon: Time | None = None,
    warm_up: Time | None = None,
    stopping_rule: StoppingRule | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    reserves: Reserves | None = None,
    demand: Scale | Scales = 1,
    stays: Scale | Scales = 1,
) -> stations.Evaluation | links.Evaluation | WhatIf:
    """The long-run losses of a network, at one allocation of servers or capacity.

    Parameters
    ----------
    servers
        One number for each station or link, in order, or a mapping from some of their names. The
        model's own ``servers`` or ``capacity`` fill in the rest.
    method : str, default "auto"
        ``"exact"`` or ``"simulate"``. For stations also ``"splitting"``, for rare losses, and
        ``"simpy"``, the plain SimPy model. For links also ``"importance-sampling"``, for rare
        losses, and the approximations ``"belief-propagation"``, ``"fixed-point"``,
        ``"one-point"``, ``"slice"``, ``"slice-3"`` and ``"fixed-point-printed"``. ``"auto"`` is
        exact where that is quick, and else simulates; links with too much load for that get belief
        propagation. The result warns of any option that its method did not use.
    seed : int, default 0
        One seed gives one result, whatever `jobs` is.
    horizon : float or str, optional
        The simulated time that is measured, over all replications; for links, in mean holding
        times, or in sweeps of importance sampling. By default about a second's work. Periodic
        arrivals raise it to a whole number of cycles in each replication. With a ``time_unit``, it
        and `warm_up` may be written as ``"30 days"``.
    warm_up : float or str, optional
        The time discarded at the start of each replication, on top of the horizon. By default it
        follows from the model's slowest time scale. Giving it makes ``"auto"`` simulate.
    stopping_rule : StoppingRule, optional
        For stations: size the simulation as the 2022 paper does, in place of a horizon.
    jobs : int, optional
        Threads for a simulation; by default one a core.
    progress : callable, optional
        Called now and then, during a long run, with a description and the share done.
    reserves : optional
        For stations: a number for each ``reserve: auto``, as a plan's ``reserves`` has them, or in
        a list.
    demand, stays : float, str or list, default 1
        Multiply every arrival rate, or every service time, by a factor such as 1.1 or ``"110%"``.
        A link's load is multiplied by both. If either is a list, the result is a :class:`WhatIf`
        with a row for each combination.
    """
    _check(model, method, EVALUATE_METHODS, stopping_rule=stopping_rule, reserves=reserves)

    def solve(model: Model, _: int, progress: Progress | None) -> NetworkResult:
        evaluator: evaluate_links.Evaluator | evaluate_stations.Evaluator
        settings = method, horizon, warm_up
        if isinstance(model, LinkNetwork):
            evaluator = evaluate_links.Evaluator(link_layout.Layout(model), *settings, jobs)
        else:
            layout = Layout(filled_in(model, reserves))
            evaluator = evaluate_stations.Evaluator(layout, *settings, stopping_rule, jobs)
        return _accounted(evaluator.evaluate(servers, seed, progress), seed, horizon, warm_up, jobs)

    return cast(WhatIf, what_if(solve, model, demand, stays, progress))


@overload
def optimise(
    model: StationNetwork, *, method: str = "auto", start: Amounts | None = None, seed: int = 0,
    evaluator: str = "auto", horizon: Time | None = None, warm_up: Time | None = None,
    stopping_rule: StoppingRule | None = None, form: str | None = None, power: float | None = None,
    solver: str | None = None, iterations: int | None = None, tolerance: float | None = None,
    norm: int | None = None, jobs: int | None = None, time_limit: float | None = None,
    progress: Progress | None = None, demand: Scale = 1, stays: Scale = 1,
    _budget: float | None = None,
) -> stations.Optimisation: ...  # fmt: skip
@overload
def optimise(
    model: LinkNetwork, *, method: str = "auto", start: Amounts | None = None, seed: int = 0,
    evaluator: str = "auto", horizon: Time | None = None, warm_up: Time | None = None,
    stopping_rule: StoppingRule | None = None, form: str | None = None, power: float | None = None,
    solver: str | None = None, iterations: int | None = None, tolerance: float | None = None,
    norm: int | None = None, jobs: int | None = None, time_limit: float | None = None,
    progress: Progress | None = None, demand: Scale = 1, stays: Scale = 1,
    _budget: float | None = None,
) -> links.Optimisation: ...  # fmt: skip
@overload
def optimise(model: Model, *, demand: Scales, **options: Any) -> WhatIf: ...
@overload
def optimise(model: Model, *, stays: Scales, **options: Any) -> WhatIf: ...
@_naming_unknown_options  # type: ignore[misc]
def optimise(
    model: Model,
    *,
    method: str = "auto",
    start: Amounts | None = None,
    seed: int = 0,
    evaluator: str = "auto",
    horizon: Time | None = None,
    warm_up: Time | None = None,
    stopping_rule: StoppingRule | None = None,
    form: str | None = None,
    power: float | None = None,
    solver: str | None = None,
    iterations: int | None = None,
    tolerance: float | None = None,
    norm: int | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    demand: Scale | Scales = 1,
    stays: Scale | Scales = 1,
    _budget: float | None = None,
) -> stations.Optimisation | links.Optimisation | WhatIf:
    """The best whole numbers of servers, or the cheapest capacities that meet the targets.

    For stations, the search maximises rewards less costs, within each station's bounds, each
    route's ``max_loss`` and any ``total_servers``. With no rewards, that is the cheapest allocation
    that meets the targets. It also chooses each ``reserve: auto``. For links, it minimises the cost
    of capacity in the same way. It raises :class:`InputError`, naming the route, if a target is out
    of reach.

    Parameters
    ----------
    method : str, default "auto"
        ``"auto"`` is the best that the library has: for stations, the ``"planner"``. The papers'
        methods for stations are ``"functional-form"``, ``"per-station"``,
        ``"stochastic-approximation"``, ``"surrogate"`` and ``"bayesian"``. They may settle short
        of the optimum, and only report whether each ``max_loss`` is met. For links it is the
        approximation that guides the search: ``"belief-propagation"`` or ``"fixed-point"``.
    evaluator : str, default "auto"
        The method of each evaluation. For links, what checks the plan: ``"exact"``,
        ``"importance-sampling"`` or ``"simulate"``. Either approximation leaves it unchecked.
    time_limit : float, optional
        Seconds after which ``"auto"`` returns the best allocation so far, as it does on Ctrl-C.
    demand, stays
        As for :func:`evaluate`. Each case gets its own plan, and an equal share of any time limit.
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
        two climbs and of closing every station. ``"local"`` climbs from the last iterate alone, and
        ``"plain"`` does so with no guard against striding over the nearest maximum.
    iterations, tolerance : optional
        The papers' methods stop after this many moves, or after one no longer than this many
        servers. For ``"surrogate"`` and ``"bayesian"``, `iterations` counts evaluations.
    norm : int, default 2
        How `tolerance` measures a move: 2 by its length, and 1 by its sum over the stations.
    """
    move = {"form": form, "power": power, "solver": solver}
    settings = move | {"iterations": iterations, "tolerance": tolerance, "norm": norm}
    own = {"start": start, "stopping_rule": stopping_rule, "_budget": _budget}
    _check(model, method, OPTIMISE_METHODS, **own, **settings)

    def solve(model: Model, cases: int, progress: Progress | None) -> NetworkResult:
        seconds = optional_number("time_limit", time_limit)
        seconds = seconds and seconds / cases
        if isinstance(model, LinkNetwork):
            sized = optimise_links.optimise(
                model, method, seed, evaluator, horizon, warm_up, seconds, jobs, progress
            )
            if evaluator == "auto" and sized.evaluated_by == "importance-sampling":
                why = "a simulation of that length could not see losses as rare as the targets"
                return sized._noting(why, horizon=horizon, warm_up=warm_up)
            return _accounted(sized, seed, horizon, warm_up, jobs)
        estimator = evaluate_stations.Evaluator(
            Layout(model), evaluator, horizon, warm_up, stopping_rule, jobs
        )
        best = optimise_stations.optimise(
            estimator, method, start, seed, settings, seconds, progress, _budget
        )
        return _accounted(best, 0, horizon, warm_up, jobs)  # a search may use the seed itself

    return cast(WhatIf, what_if(solve, model, demand, stays, progress))


def _accounted(
    result: _Result, seed: int, horizon: Time | None, warm_up: Time | None, jobs: int | None
) -> _Result:
    """The result, with a warning of any option for a simulation that had none to apply to."""
    method = getattr(result, "evaluated_by", result.method)
    if method == "simpy":
        return result._noting("SimPy runs on one thread", jobs=jobs)
    if result.visits or method in ("simulate", "importance-sampling"):
        return result
    why = f"the method {method!r} simulates nothing"
    return result._noting(why, seed=seed or None, horizon=horizon, warm_up=warm_up, jobs=jobs)


def _check(
    model: object, method: str, methods: Mapping[str, Collection[str]], **for_stations: object
) -> None:
    """Refuse what is no model, and a method or an option that is for another kind."""
    if not isinstance(model, StationNetwork | LinkNetwork):
        cause = f"must be a StationNetwork or a LinkNetwork, not {model!r:.60}"
        raise InputError(f"{cause}; read_model reads one from a file", ("model",))
    misplaced, known = f"does not apply to a model of kind {model.kind!r}", methods[model.kind]
    for name, value in for_stations.items():
        if value is not None and isinstance(model, LinkNetwork):
            raise InputError(misplaced, (name,))
    if method not in known and any(method in others for others in methods.values()):
        raise InputError(f"the method {method!r} {misplaced}; choose from {', '.join(known)}")
    one_of("method", method, known)
