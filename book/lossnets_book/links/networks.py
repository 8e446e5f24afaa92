"""The generated networks of the chapter on large networks, at any size and load.

That chapter shows the same draws in plain code. This sparse form serves the chapter on
convergence, the tests and the benchmarks.
"""

import numpy as np
import scipy

from lossnets import LinkNetwork


def generated(
    links: int,
    routes: int,
    seed: int,
    *,
    shared: float = 4.0,
    widest: int = 1,
    scale: int = 1,
    load_factor: float = 1.0,
) -> LinkNetwork:
    """A sparse random network, in which every link's load is `load_factor` times its capacity.

    Each link belongs to one route, and each route has at least one link. A route then takes a
    Poisson number of further links, `shared` on average. It holds from 1 to `widest` units of
    each, and its load is `scale` times a whole number from 1 to 20, before `load_factor`.
    """
    rng = np.random.default_rng([seed, links, routes])
    base = np.arange(max(links, routes))
    extra = np.repeat(np.arange(routes), rng.poisson(shared, routes))
    link = np.append(base % links, rng.integers(links, size=len(extra)))
    owner = np.where(base < routes, base, rng.integers(routes, size=len(base)))
    pairs = np.unique([link, np.append(owner, extra)], axis=1)
    units = rng.integers(1, widest + 1, pairs.shape[1])
    uses = scipy.sparse.csc_array((units, tuple(pairs)), (links, routes))
    loads = scale * rng.integers(1, 21, routes)
    return LinkNetwork.from_matrix(uses, load_factor * loads, uses @ loads)
