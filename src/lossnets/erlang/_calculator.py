"""The calculator: Erlang B with retries, Engset's formula, and traffic given in other ways."""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lossnets._numerics.arrays import Floats
from lossnets._numerics.rounding import within
from lossnets._validation.errors import ConvergenceError, InputError, placed
from lossnets._validation.units import Measure
from lossnets.erlang import _arrays as arrays
from lossnets.erlang import _formula as formula

_MOST_SOURCES = 10**9


def solve(
    *,
    load: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    service: ArrayLike | None = None,
    carried: ArrayLike | None = None,
    servers: ArrayLike | None = None,
    blocking: ArrayLike | None = None,
    sources: ArrayLike | None = None,
    retry: ArrayLike | None = None,
) -> dict[str, Any]:
    """From two of the traffic, the `servers` and the `blocking`, find the third.

    The result has the ``load``, ``servers``, ``blocking`` and ``carried``. With ``sources`` or
    ``retry`` it has that too, and ``attempts``: the load of all attempts, blocked or not. Servers
    that are solved for are the fewest whole ones that meet the target, and ``blocking`` is then
    what they achieve.

    Parameters
    ----------
    load
        The traffic in erlangs, before any is blocked or tries again.
    rate, service
        In its place: the arrival rate and the mean service time. Both are bare numbers, or both
        have units, as in ``"180/h"`` and ``"4 min"``.
    carried
        In its place: the mean number of busy servers, which is what a meter shows.
    sources
        Engset's formula. There are only so many customers, and those in service make no attempts.
        `load` is what they would offer if all were idle. `rate` is the measured rate of attempts,
        and so gives ``attempts``, which is less. Blocking is a share of attempts, and not of time.
    retry
        Extended Erlang B. This share of blocked attempts is made again, much later. Blocking is a
        share of all attempts. `load` and `rate` count first attempts only.
    """
    if (rate is None) != (service is None):
        raise InputError("give a rate and a service time together")
    if sum(way is not None for way in (load, rate, carried)) > 1:
        raise InputError("give only one of a load, a rate and a carried load")
    if rate is not None and service is not None:
        load = _erlangs(rate, service)
    if sum(x is None for x in (load if carried is None else carried, servers, blocking)) != 1:
        raise InputError(
            "give exactly two of the load (or a rate, or the carried load), servers and blocking"
        )
    if sources is not None and retry is not None:
        raise InputError("Engset's formula has no retries: give sources or retry, and not both")
    traffic = "attempts" if rate is not None and sources is not None else "load"
    sizes = {traffic: load, "carried": carried, "servers": servers, "sources": sources}
    given = {name: arrays.size(name, x) for name, x in sizes.items() if x is not None}
    if blocking is not None:
        given["blocking"] = arrays.target(blocking, one=servers is None and load is not None)
    if retry is not None:
        share = arrays.shares("retry", retry)
        given["retry"] = arrays.require(
            "retry", share, (share >= 0) & (share <= 1), "from 0 to 100%"
        )
    columns = arrays.broadcast(*given.values())
    if not columns[0].size:
        raise InputError("the arrays are empty")
    solver: Callable[..., dict[str, float]] = _unlimited if sources is None else _limited
    rows = [
        solver(**dict(zip(given, row, strict=True)))
        for row in zip(*(c.ravel().tolist() for c in columns), strict=True)
    ]
    table = {key: np.reshape([row[key] for row in rows], columns[0].shape) for key in rows[0]}
    for key in table.keys() & {"servers", "sources"}:
        if not (table[key] % 1).any():
            table[key] = table[key].astype(np.int64)
    return {key: arrays.plain(column) for key, column in table.items()}


def _erlangs(rate: ArrayLike, service: ArrayLike) -> Floats:
    values, with_units = [], set()
    for name, given in [("rate", rate), ("service", service)]:
        items = np.array(given, object)
        with placed(name):
            read = [Measure.read(item, rate=name == "rate") for item in items.flat]
        with_units |= {measure is not None for measure in read}
        numbers: Any = [m if m is not None else x for m, x in zip(read, items.flat, strict=True)]
        values.append(arrays.size(name, numbers if items.ndim else numbers[0]).reshape(items.shape))
    if len(with_units) > 1:
        raise InputError("give units to both the rate and the service time, or to neither")
    return np.asarray(np.multiply(*arrays.broadcast(*values)))


def _unlimited(
    load: float | None = None,
    carried: float | None = None,
    servers: float | None = None,
    blocking: float | None = None,
    retry: float | None = None,
) -> dict[str, float]:
    """Attempts are Poisson, and their load is the first ones' over 1 - retry × blocking.

    The carried load is that too, with a retry of 1.
    """
    known, again = (load, retry or 0.0) if carried is None else (carried, 1.0)
    if servers is None:
        assert known is not None and blocking is not None  # noqa: PT018
        servers = formula.servers(min(known / max(1 - again * blocking, 1e-15), 1e15), blocking)
    if known is None:
        assert blocking is not None
        attempts = formula.load(servers, blocking)
    else:
        attempts = known
        if again == 1 and known >= servers and known > 0:
            what = "load, if everyone tries again," if carried is None else "carried load"
            raise InputError(f"the {what} must be below the {servers:g} servers, not {known:g}")
        if again:
            attempts = _root(lambda a: a * (1 - again * formula.blocking(a, servers)), known)
        blocking = formula.blocking(attempts, servers)
    row = {
        "load": attempts * (1 - (retry or 0) * blocking) if load is None else load,
        "servers": servers,
        "blocking": blocking,
        "carried": min(attempts * (1 - blocking), servers) if carried is None else carried,
    }
    return row if retry is None else row | {"retry": retry, "attempts": attempts}


def _limited(
    sources: float,
    load: float | None = None,
    attempts: float | None = None,
    carried: float | None = None,
    servers: float | None = None,
    blocking: float | None = None,
) -> dict[str, float]:
    """Engset's formula. The load of `attempts` is `load` times the mean share of idle sources."""
    if sources % 1 or not 1 <= sources <= _MOST_SOURCES:
        raise InputError(f"must be a whole number from 1 to 1e9, not {sources:g}", ("sources",))
    if servers is not None and servers % 1:
        raise InputError(f"must be whole for Engset's formula, not {servers:g}", ("servers",))
    if carried and carried >= (most := min(sources, math.inf if servers is None else servers)):
        raise InputError(f"must be below {most:g}, the most that can be busy", ("carried",))

    def flows(load: float) -> dict[str, float]:
        assert servers is not None
        lost = _engset(load, servers, sources)
        attempts = load / (1 + load * (1 - lost) / sources)
        return {"blocking": lost, "carried": attempts * (1 - lost), "attempts": attempts}

    if servers is None:
        assert blocking is not None
        offered = load
        if offered is None:  # find the load that would give this traffic, just at the target
            tried = (carried or 0) / (1 - blocking) if attempts is None else attempts
            idle = 1 - tried * (1 - blocking) / sources
            offered = tried / idle if idle > 0 else math.inf
        servers = bisect_left(
            range(int(sources)), True, key=lambda n: within(_engset(offered, n, sources), blocking)
        )
    if attempts is not None:
        if min(attempts, servers) >= sources:
            raise InputError(
                f"{sources:g} sources cannot attempt {attempts:g} erlangs unless many attempts are "
                "blocked, since a source that is in service makes none",
                ("rate",),
            )
        load = _root(lambda a: flows(a)["attempts"], attempts)
    elif carried is not None:
        load = _root(lambda a: flows(a)["carried"], carried)
    elif load is None:
        assert blocking is not None
        if not 0 < servers < sources:
            cause = "must be above 0 and below the sources, or the blocking is the same at any load"
            raise InputError(cause, ("servers",))
        load = _root(lambda a: _engset(a, servers, sources), blocking)
    found = flows(load)
    return {
        "load": load,
        "servers": servers,
        "blocking": found["blocking"],
        "carried": found["carried"],
        "sources": sources,
        "attempts": found["attempts"],
    }


def _engset(load: float, servers: float, sources: float) -> float:
    """The chance that a caller finds every server held by the other sources."""
    if servers == 0 or servers >= sources or load == 0:
        return float(servers == 0)
    # Each state's chance over that of the full one. Further terms vanish, or the sum overflows.
    busy = servers - np.arange(min(servers, 1000 + 100 * math.sqrt(servers)))
    ratios = np.log(busy / (sources - busy)) + (math.log(sources) - math.log(load))
    return math.exp(-scipy.special.logsumexp(np.append(0, np.cumsum(ratios))))


def _root(rising: Callable[[float], float], value: float) -> float:
    """The load at which a function that rises from 0 reaches this value."""
    if value == 0 or rising(1e-300) >= value:
        return value * (value < 1e-300)
    if rising(1e15) < value:
        raise InputError("that would need a load of over 1e15 erlangs")
    log_load, report = scipy.optimize.brentq(
        lambda x: rising(min(math.exp(x), 1e15)) - value,
        -691,
        35,
        xtol=1e-15,
        maxiter=500,
        full_output=True,
        disp=False,
    )
    if not report.converged:
        raise ConvergenceError("the search for the load did not converge")
    return math.exp(log_load)
