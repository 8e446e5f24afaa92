"""Methods that the library does not have: a misprinted one, and those of the authors' code.

Each is a plain function on the testbed's evaluator, as a reader's own method would be.
"""

from collections.abc import Callable

import numpy as np
import scipy

from lossnets.testbed import Evaluator
from lossnets_book.common import Floats, Ints

NEVER_BLOCKED = 1e-6  # what the 2022 paper puts in place of an estimate of zero
CODED_REPLICATIONS = 5  # of each estimate, on tandems and criss-cross lines

Move = Callable[[Evaluator, Floats, Floats], Floats]  # from an iterate and its blocking to the next


def iterate(
    move: Move, iterations: int, tolerance: float, evaluate: Evaluator, servers: Floats, _: object
) -> Floats:
    """Evaluate, move, and repeat until a move is of at most `tolerance` servers in all."""
    blocking = _reach(evaluate, servers)
    for _ in range(iterations):
        previous, servers = servers, _allowed(evaluate, move(evaluate, servers, blocking))
        blocking = _reach(evaluate, servers)
        if np.abs(servers - previous).sum() <= tolerance:
            break
    return servers


def _reach(evaluate: Evaluator, servers: Floats) -> Floats:
    evaluate.recommend(servers)
    return evaluate.blocking(servers)


def _allowed(evaluate: Evaluator, servers: Floats) -> Floats:
    return np.clip(servers, *evaluate.bounds).round(3)


def _known(evaluate: Evaluator, servers: Floats, blocking: Floats) -> Floats:
    """A leg that nobody reached blocks everyone if it is closed, and otherwise nobody."""
    return np.where(np.isnan(blocking), servers[evaluate.leg_stations] == 0, blocking)


def _tau(servers: Floats, blocking: Floats) -> Floats:
    """The τ that puts exp(-(τc)²) through each observation."""
    return -np.log(misfitted(blocking)) / np.where(servers > 0, servers, np.inf)


def _prices(evaluate: Evaluator) -> tuple[Floats, Floats]:
    """Each leg's reward times its route's arrival rate, and each station's cost."""
    rewards = np.concatenate([route.rewards or () for route in evaluate.model.routes])
    return evaluate.leg_rates * rewards, np.array([s.cost for s in evaluate.model.stations])


def zero_as(zero: float, blocking: Floats) -> Floats:
    """The blocking, with `zero` at each leg that blocked nobody or that nobody reached."""
    return np.where(blocking > 0, blocking, zero)


def misfitted(blocking: Floats) -> Floats:
    """The blocking at which exp(-τc) has the τ that was fitted for exp(-(τc)²)."""
    return np.exp(-np.sqrt(np.abs(np.log(zero_as(NEVER_BLOCKED, blocking)))))


def printed_gamma_move(evaluate: Evaluator, servers: Floats, blocking: Floats) -> Floats:
    """Algorithm 3 of the blocking paper, with the Weibull form, k = 2, and γ as it is printed.

    That sum runs over every leg of every route. So it also counts rewards that the station cannot
    affect: those earned before it, and on routes that avoid it.
    """
    at, (earnings, costs) = evaluate.leg_stations, _prices(evaluate)
    ends = np.cumsum([len(route.path or ()) for route in evaluate.model.routes])[:-1]
    known = _known(evaluate, servers, blocking)
    reach = [np.cumprod([1, *passed[:-1]]) for passed in np.split(1 - known, ends)]
    offered = evaluate.leg_rates * np.concatenate(reach)
    with np.errstate(all="ignore"):
        overall = np.nan_to_num(np.bincount(at, offered * known) / np.bincount(at, offered))
        known = np.where(np.isnan(blocking), overall[at], blocking)
        weights = np.where(overall[at] > 0, known / overall[at], 1)
        factors = np.where(at == np.arange(len(servers))[:, None], weights, 1 - known)
        gamma = np.hstack([np.cumprod(f, axis=1) for f in np.split(factors, ends, 1)]) @ earnings
        tau = _tau(servers, overall)
        bracket = np.log(gamma / costs * 2 * tau * (tau * servers))
        return np.maximum(np.where(bracket > 0, np.sqrt(bracket) / tau, 0), 1)


def coded_line_move(floor: float, evaluate: Evaluator, servers: Floats, blocking: Floats) -> Floats:
    """Algorithm 1's step on the Model II criss-cross line, as the authors' code makes it.

    A leg that nobody reached takes the blocking of the other route at its station. Each station
    stays above a `floor`, a share of its servers, until the climb comes to rest there.
    """
    seen = np.where(np.isnan(blocking), blocking[::-1], blocking)
    fixed = evaluate.leg_stations, _tau(servers[evaluate.leg_stations], seen), *_prices(evaluate)
    least = floor * servers
    while True:
        bounds = np.column_stack([least, evaluate.bounds[1]])
        servers = scipy.optimize.fmin_l_bfgs_b(
            line_loss, servers, None, fixed, 0, bounds, factr=1e5
        )[0]
        if not (resting := (servers <= least + 1e-9) & (least > 0)).any():
            return servers
        least = np.where(resting, 0, least)


def line_loss(
    servers: Floats, at: Ints, tau: Floats, earnings: Floats, costs: Floats
) -> tuple[float, Floats]:
    """Minus equation (16), and its gradient. But a customer who overflows on the first of the two
    routes is accepted with chance 1 - exp(-cτ²), and not 1 - exp(-(cτ)²)."""
    c, squared = servers[at].reshape(2, -1), tau.reshape(2, -1) ** 2
    power = np.full(c.shape, 2)
    power[0, 1:] = 1
    passed, refused = c**2 * squared, np.exp(-(c**power) * squared)
    at_stake = earnings.reshape(2, -1) * np.exp(passed - passed.cumsum(axis=1))
    earned = at_stake * (1 - refused)
    later = earned.sum(axis=1, keepdims=True) - earned.cumsum(axis=1)
    slopes = squared * (at_stake * refused * power * c ** (power - 1) - 2 * c * later)
    return float(costs @ servers - earned.sum()), costs - np.bincount(at, slopes.ravel())


def coded_climb(iterations: int, evaluate: Evaluator, servers: Floats, _: object) -> Floats:
    """Stochastic approximation with the line search of the authors' code.

    Its differences keep their full width even where a bound cuts them short. Its first try is
    already shrunk once. Each try adds its replications to the last estimate of the blocking, not
    to zero, and must beat the last value that was accepted. If none does, it stays put.
    """
    blocking = _reach(evaluate, servers)
    accepted = evaluate.value(servers, blocking)
    for n in range(1, iterations + 1):
        shifts = (reach := 5 * n ** (-1 / 6)) * np.eye(len(servers))
        rises = [evaluate(servers + shift) - evaluate(servers - shift) for shift in shifts]
        gradient, blocking = np.array(rises) / (2 * reach), _known(evaluate, servers, blocking)
        for tries in range(1, 20):
            size = 150 * n ** (-1 / 3) * 0.8**tries
            trial = _allowed(evaluate, servers + size * gradient)
            fresh = _known(evaluate, trial, evaluate.blocking(trial))
            blocking = fresh + blocking / CODED_REPLICATIONS
            value = evaluate.value(trial, blocking)
            if value >= accepted + 0.5 * size * (gradient @ gradient):
                servers, accepted = trial, value
                break
        blocking = _reach(evaluate, servers)
    return servers
