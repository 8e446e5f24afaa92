import numpy as np
import pytest
from numba import njit
from scipy import stats

import lossnets as ln
from lossnets._compiled.random import generators
from lossnets._compiled.samplers import draw, duration_table
from lossnets.distributions import _TYPES, _Duration


@njit
def _compiled_draws(table, pool, streams, count):
    return np.array([draw(table[0], pool, streams[0]) for _ in range(count)])


def compiled(duration):
    streams = generators(np.random.SeedSequence(0), 1)
    return _compiled_draws(*duration_table([duration]), streams, 200_000)


def plain(duration):
    rng = np.random.default_rng(0)
    return np.array([duration._sample(rng) for _ in range(20_000)])


def coxian_cdf(x, mean=3, q=1 / 8):
    """One exponential stage, or with chance q that and a slower one."""
    fast, slow = np.exp(-2 * x / mean), np.exp(-2 * q * x / mean)
    return 1 - (1 - q) * fast - q * (slow - q * fast) / (1 - q)


@pytest.mark.parametrize("sample", [compiled, plain])
@pytest.mark.parametrize(
    ("duration", "cdf"),
    [
        (ln.Exponential(rate=4), stats.expon(scale=0.25).cdf),
        (ln.Gamma(mean=3, cv=0.5), stats.gamma(4, scale=0.75).cdf),
        (ln.Gamma(mean=3, cv=2), stats.gamma(0.25, scale=12).cdf),
        (ln.Lognormal(mean=3, cv=2), stats.lognorm(np.sqrt(np.log(5)), scale=3 / np.sqrt(5)).cdf),
        (ln.Coxian(mean=3, cv=2), coxian_cdf),
        (ln.Coxian(mean=3, cv=np.sqrt(0.5)), stats.gamma(2, scale=1.5).cdf),
    ],
)
def test_both_samplers_follow_the_stated_law(sample, duration, cdf):
    assert stats.kstest(sample(duration), cdf).pvalue > 1e-3


@pytest.mark.parametrize("sample", [compiled, plain])
def test_listed_values(sample):
    assert set(sample(ln.Deterministic(rate=4))) == {0.25}
    values, counts = np.unique(sample(ln.Empirical(values=[0, 2, 2, 7])), return_counts=True)
    assert values.tolist() == [0, 2, 7]
    assert stats.chisquare(counts, counts.sum() * np.array([0.25, 0.5, 0.25])).pvalue > 1e-3


EXAMPLES = {"mean": 3, "cv": 0.8, "values": [1, 2, 6], "low": 1, "high": 4}


@pytest.mark.parametrize("kind", [k for k in _TYPES.values() if issubclass(k, _Duration)])
def test_every_duration_agrees_with_its_samplers_and_its_transform(kind):
    duration = kind(**{key: EXAMPLES[key] for key in EXAMPLES.keys() & kind.model_fields})
    x = np.array([0.1, 1, 3])
    for draws in (compiled(duration), plain(duration)):
        assert draws.mean() == pytest.approx(duration._mean, rel=0.03)
        assert draws.std() / draws.mean() == pytest.approx(duration._cv, abs=0.04)
        transform = np.exp(-np.outer(x, draws / duration._mean)).mean(axis=1)
        assert 1 / (1 + np.exp(duration._log_odds(x))) == pytest.approx(transform, abs=0.01)


def test_a_duration_with_no_compiled_sampler_is_not_taken_for_another():
    class Unknown(_Duration):
        _mean = property(lambda self: 1.0)

    with pytest.raises(NotImplementedError, match="Unknown has no compiled sampler"):
        compiled(Unknown())


def test_a_coxians_phases_give_its_mean_and_cv():
    silent, arriving = ln.Coxian(mean=3, cv=2)._phases()
    times = np.linalg.inv(np.diag((silent + arriving).sum(axis=1)) - silent)
    assert times[0].sum() == pytest.approx(3)
    assert 2 * (times @ times)[0].sum() == pytest.approx(3**2 * (1 + 2**2))


def test_an_mmpp_weighs_its_rates_by_the_time_at_each():
    assert 1 / ln.MMPP(rates=[10, 20, 30], switch_rate=1)._mean == pytest.approx(20)
    assert 1 / ln.MMPP(rates=[0, 8], generator=[[-1, 1], [3, -3]])._mean == pytest.approx(2)


def test_switch_rate_is_the_total_rate_of_leaving():
    switches, _ = ln.MMPP(rates=[1, 2, 3], switch_rate=5)._phases()
    assert switches.sum(axis=1).tolist() == [5, 5, 5]


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (ln.Exponential, {}, "exactly one of 'mean' and 'rate'"),
        (ln.Exponential, {"mean": 1, "rate": 1}, "exactly one"),
        (ln.Exponential, {"rate": 0}, "rate: must be greater than 0"),
        (ln.Exponential, {"rate": True}, "rate: must be a number"),
        (ln.Gamma, {"mean": 1}, "exactly one of 'cv' and 'sd'"),
        (ln.Coxian, {"mean": 1, "cv": 0.5}, "cv: .* use gamma"),
        (ln.Empirical, {"values": [0, 0]}, "values: at least one"),
        (ln.MMPP, {"rates": [1, 2]}, "exactly one of 'switch_rate' and 'generator'"),
        (ln.MMPP, {"rates": [1, 2], "generator": [[-1, 1]]}, "2 by 2"),
        (ln.MMPP, {"rates": [1, 2], "generator": [[-1, 2], [1, -1]]}, "sum to 0"),
        (ln.MMPP, {"rates": [1, 2], "generator": [[-1, 1], [0, 0]]}, "reachable"),
    ],
)
def test_bad_parameters(kind, arguments, message):
    with pytest.raises(ln.InputError, match=message):
        kind(**arguments)
