"""A network as it is scaled up: each method's error, and the rate at which it falls."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from lossnets import LinkNetwork
from lossnets_book.links.comparison import losses

FLOOR = 1e-9  # a smaller error may be the solvers' own
LARGE = 70  # the scale from which section 6.1 takes the rates to have set in


def scaled(network: Callable[[int], LinkNetwork], scales: Iterable[int]) -> pd.DataFrame:
    """Every method's losses, with a row for each scale N and route."""
    return pd.concat({int(n): losses(network(int(n))) for n in scales}, names=["N"])


def errors(frame: pd.DataFrame, relative: bool = False) -> pd.DataFrame:
    """The mean over routes of each column's distance from the exact loss, by N."""
    gaps = frame.drop(columns="exact").sub(frame.exact, axis=0).abs()
    return (gaps.div(frame.exact, axis=0) if relative else gaps).groupby("N").mean()


def distances(frame: pd.DataFrame, order: float, origin: str = "exact") -> pd.DataFrame:
    """The norm over routes of each column's distance from `origin`, by N."""
    gaps = frame.drop(columns=origin).sub(frame[origin], axis=0)
    return gaps.groupby("N").agg(lambda gap: np.linalg.norm(gap, order))


def lag(error: pd.DataFrame, rival: str = "fixed-point") -> pd.Series:
    """The slice method's error over a rival's."""
    return error.slice / error[rival].clip(FLOOR)


def ahead_from(error: pd.Series, rival: pd.Series) -> int | None:
    """The N from which `error` stays the smaller of the two, if there is one."""
    stays = (error < rival)[::-1].cummin()[::-1]
    return int(stays.idxmax()) if stays.any() else None


def slope(error: pd.Series) -> float:
    """The power of N that `error` follows over the last three scales at which it can be seen."""
    last = error[error > FLOOR].tail(3)
    return float(np.polyfit(np.log(last.index), np.log(last), 1)[0]) if len(last) > 1 else np.nan


def rates(quantities: Iterable[pd.Series]) -> list[float] | None:
    """Their slopes, as evidence on large N. None if the scales do not go beyond `LARGE`."""
    series = list(quantities)
    return [slope(x) for x in series] if all(x.index.max() > LARGE for x in series) else None


def worst_rate(quantities: Iterable[pd.Series]) -> float | None:
    """The greatest of those `rates`."""
    slopes = rates(quantities)
    return max(slopes) if slopes else None
