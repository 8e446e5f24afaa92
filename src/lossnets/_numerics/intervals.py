"""95% intervals from independent replications."""

import numpy as np
import scipy

from lossnets._numerics.arrays import Floats

REPLICATIONS = 20
FEW_LOSSES = 100  # a handful of bursts: too few for the replications to show their spread


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and NaN where `bottom` is zero."""
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)


def t_quantile(replications: int) -> float:
    """How many standard errors a 95% interval reaches to either side."""
    return float(scipy.special.stdtrit(replications - 1, 0.975))


def jackknife_error(leave_one_out: Floats) -> Floats:
    """The standard error of an estimate, from its values with each replication (row) left out."""
    return np.sqrt((len(leave_one_out) - 1) * leave_one_out.var(axis=0))


def mean_share(shares: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean of a share over the replications (rows), and the ends of its interval."""
    mean, count = shares.mean(axis=0), len(shares)
    reach = t_quantile(count) * shares.std(axis=0, ddof=1) / np.sqrt(count)
    return mean.clip(0, 1), (mean - reach).clip(0, 1), (mean + reach).clip(0, 1)


def pooled_share(hits: np.ndarray, trials: np.ndarray) -> tuple[Floats, Floats, Floats]:
    """The share of all replications' (rows') trials that hit, and the ends of its interval.

    It is NaN where there were no trials, and so is the interval if there is only one row.
    """
    all_hits, all_trials = hits.sum(axis=0), trials.sum(axis=0)
    share = np.minimum(ratio(all_hits, all_trials), 1)
    error = np.nan_to_num(jackknife_error(ratio(all_hits - hits, all_trials - trials)))
    return share, *share_interval(share, error, all_trials, t_quantile(len(hits)))


def share_interval(share: Floats, error: Floats, trials: Floats, t: float) -> tuple[Floats, Floats]:
    """Wilson's interval, for as many independent trials as would give this standard error.

    Losses come in bursts, so that is usually far fewer than the customers seen. The interval
    stays within [0, 1], and leans away from 0 as the error of a rare loss does. Where every
    customer fared alike there is no error to measure, and the `trials` seen stand in.
    """
    spread = share * (1 - share)
    measured = (spread > 1e-15) & (error > 1e-12 * spread) & (trials > 0)
    n = np.where(measured, spread / np.where(measured, error, 1) ** 2, trials)
    half = t * np.sqrt(t**2 / 4 + n * spread)
    low, high = (
        (n * share + t**2 / 2 - half) / (n + t**2),
        (n * share + t**2 / 2 + half) / (n + t**2),
    )
    return np.clip(low, 0, share), np.clip(high, share, 1)
