import numpy as np
import pytest
from numba import njit
from scipy import stats

from lossnets._compiled import random
from lossnets._compiled.random import bits, exponential, gamma, normal, uniform


def generator(seed=0):
    return random.generators(np.random.SeedSequence(seed), 1)


@njit
def _draws(generators, law, shape, count):
    rng, out = generators[0], np.empty(count)
    for i in range(count):
        if law < 2:
            out[i] = exponential(rng) if law else uniform(rng)
        else:
            out[i] = normal(rng) if law == 2 else gamma(rng, shape)
    return out


def test_bits_are_numpys_sfc64():
    ours, theirs = generator(), np.random.SFC64()
    theirs.state = theirs.state | {"state": {"state": ours.view(np.uint64).copy()}}
    draw = njit(bits.py_func)
    assert [draw(ours[0]) for _ in range(100)] == theirs.random_raw(100).tolist()


def test_a_generator_depends_on_the_seed_and_its_place_alone():
    few, many = (random.generators(np.random.SeedSequence(1), n).tolist() for n in (3, 50))
    assert few == many[:3]
    assert len(set(many)) == 50
    assert generator(2).tolist()[0] not in many


@pytest.mark.parametrize(
    ("law", "shape", "expected"),
    [
        (0, 0.0, stats.uniform()),
        (1, 0.0, stats.expon()),
        (2, 0.0, stats.norm()),
        *((3, shape, stats.gamma(shape)) for shape in (0.04, 0.5, 1.0, 4.0, 400.0)),
    ],
)
def test_samplers_match_scipy_in_the_body_and_both_tails(law, shape, expected):
    tail = np.array([1e-5, 1e-4, 1e-3])
    levels = np.concatenate([[0], tail, np.linspace(0.005, 0.995, 199), 1 - tail[::-1], [1]])
    draws = _draws(generator(law), law, shape, 2_000_000)
    observed, _ = np.histogram(draws, expected.ppf(levels))
    assert stats.chisquare(observed, np.diff(levels) * len(draws)).pvalue > 1e-3
    assert abs(np.corrcoef(draws[1:], draws[:-1])[0, 1]) < 4 / np.sqrt(len(draws))
