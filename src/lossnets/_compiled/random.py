"""Random numbers for compiled kernels, cheap enough to inline.

Calling NumPy's generators from numba costs more than a whole simulated visit. This is NumPy's
SFC64 bit for bit, with the samplers that the kernels need. A generator is one `STATE` record.
"""

import math
from typing import Any

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from lossnets._compiled.intrinsics import likely
from lossnets._compiled.jit import helper, inlined
from lossnets._numerics.arrays import Floats, record

STATE = record(a=uint64, b=uint64, c=uint64, counter=uint64)


def generators(seed: np.random.SeedSequence, count: int) -> NDArray[np.void]:
    """Independent generators. The i-th depends on `seed` and i alone."""
    words = np.ones((count, 4), dtype=uint64)
    words[:, :3] = seed.generate_state(3 * count, uint64).reshape(count, 3)
    return words.view(STATE).reshape(count)


@inlined
def bits(rng: Any) -> Any:
    """64 random bits."""
    b, c = rng.b, rng.c
    result = rng.a + b + rng.counter
    rng.a, rng.b = b ^ (b >> uint64(11)), c + (c << uint64(3))
    rng.c = ((c << uint64(24)) | (c >> uint64(40))) + result
    rng.counter += uint64(1)
    return result


@inlined
def copied(source: Any, target: Any) -> Any:
    """Put one generator in the state of another, and return it."""
    target.a, target.b, target.c, target.counter = source.a, source.b, source.c, source.counter
    return target


@inlined
def uniform(rng: Any) -> float:
    """Uniform on [0, 1)."""
    return np.int64(bits(rng) >> uint64(11)) * 2.0**-53


def _ziggurat_edges(layers: int, tail: float) -> Floats:
    """The right edges of layers of equal area under exp(-x), from the base up."""
    area = (tail + 1) * math.exp(-tail)
    edges = [tail + 1, tail]
    while len(edges) < layers:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


_TAIL = 7.69711747013105  # where the tail starts if 256 layers are to end at the peak
_EDGES = _ziggurat_edges(256, _TAIL)
_HEIGHTS = np.exp(-_EDGES)


@inlined
def exponential(rng: Any) -> float:
    """Exponential of mean 1, by Marsaglia and Tsang's ziggurat."""
    word = bits(rng)
    layer = word & uint64(255)
    x = np.int64(word >> uint64(11)) * 2.0**-53 * _EDGES[layer]
    return x if likely(x < _EDGES[layer + uint64(1)]) else _exponential_at_edge(rng, layer, x)


@helper
def _exponential_at_edge(rng: Any, layer: int, x: float) -> float:
    if layer == 0:
        return _TAIL - math.log1p(-uniform(rng))
    low, high = _HEIGHTS[layer], _HEIGHTS[layer + uint64(1)]
    if low + uniform(rng) * (high - low) < math.exp(-x):
        return x
    return -math.log1p(-uniform(rng))


@inlined
def normal(rng: Any) -> float:
    """Standard normal: an exponential, thinned to a half-normal and given a sign."""
    while True:
        x = exponential(rng)
        if 2 * exponential(rng) > (x - 1) ** 2:
            return math.copysign(x, np.int64(bits(rng)))


@inlined
def gamma(rng: Any, shape: float) -> float:
    """Gamma of scale 1, by Marsaglia and Tsang's squeeze."""
    boost = 1.0
    if shape < 1:
        boost = math.exp(-exponential(rng) / shape)
        shape += 1
    d = shape - 1 / 3
    spread = 1 / math.sqrt(9 * d)
    while True:
        x = normal(rng)
        v, u = (1 + spread * x) ** 3, 1 - uniform(rng)
        if v > 0 and (u < 1 - 0.0331 * x**4 or math.log(u) < x * x / 2 + d * (1 - v + math.log(v))):
            return boost * d * v
