"""How long a service takes, and how customers arrive.

A distribution describes a duration. As a station's ``service`` it is the time that a customer
holds a server; as a route's ``arrivals`` it is the gap between customers. Give its ``mean`` or
its ``rate``, which is one over the mean. ``cv`` is the standard deviation over the mean: 0 for a
constant, 1 for an exponential, and more for bursts. ``sd``, the standard deviation itself, may
stand in its place.

Two are for arrivals only. :class:`Periodic` is a Poisson stream whose rate follows the clock, and
:class:`MMPP` one whose rate jumps at random among a few levels.

In a network that has a ``time_unit``, a time may be ``"120 min"`` and a rate ``"180/h"``.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

import numpy as np
import scipy
from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from lossnets._numerics.arrays import Floats
from lossnets._validation.errors import InputError, unknown
from lossnets._validation.spec import (
    OR_PERCENTAGE,
    OR_RATE,
    OR_TIME,
    NonNegative,
    Number,
    Positive,
    Spec,
    folded,
    normalised_keys,
)

__all__ = [
    "MMPP",
    "Coxian",
    "Deterministic",
    "Empirical",
    "Exponential",
    "Gamma",
    "Lognormal",
    "Periodic",
    "Poisson",
    "Uniform",
]


# A process has forgotten its start once all but this share of the start's effect is gone.
_FORGOTTEN = 1e-4
_E_FOLDS = -math.log(_FORGOTTEN)
_LARGEST_CV = 1000

_Time = Annotated[NonNegative, OR_TIME]
_Rate = Annotated[NonNegative, OR_RATE]
_PositiveTime = Annotated[Positive, OR_TIME]
_PositiveRate = Annotated[Positive, OR_RATE]


_TYPES: dict[str, type["_Process"]] = {}  # by the names that a file's `type` can take


class _Process(Spec):
    """What the evaluators need to know of any service time or arrival stream."""

    @classmethod
    def __pydantic_init_subclass__(cls, **settings: Any) -> None:
        super().__pydantic_init_subclass__(**settings)
        if "type" in cls.model_fields:
            for name in get_args(cls.model_fields["type"].annotation):
                _TYPES.setdefault(name, cls)

    @property
    def _mean(self) -> float:
        """The mean duration, or the mean gap between arrivals."""
        raise NotImplementedError

    @property
    def _memory(self) -> float:
        """The time that the process takes to forget its start."""
        return _E_FOLDS * self._mean

    def _stretched(self, factor: float) -> Self:
        """The same with each duration or gap multiplied, but not a cycle's or a burst's length."""
        powers = {"mean": 1, "sd": 1, "low": 1, "high": 1, "values": 1, "rate": -1, "rates": -1}
        own = {key: value for key, value in self if value is not None}
        timed = powers.keys() & own.keys()
        scaled = {key: np.multiply(own[key], factor ** powers[key]).tolist() for key in timed}
        return type(self)(**own | scaled)

    def _phases(self) -> tuple[Floats, Floats] | None:
        """As Markovian arrivals: the rates between phases without an arrival, and with one."""
        return None

    def _time_in_phases(self) -> Floats:
        """The long-run share of time in each phase. A process with none counts as having one."""
        phases = self._phases()
        if phases is None or len(phases[0]) == 1:
            return np.ones(1)
        switches = phases[0] + phases[1]
        np.fill_diagonal(switches, 0)
        balance = (switches - np.diag(switches.sum(axis=1))).T / switches.max()
        balance[-1] = 1
        return np.asarray(np.linalg.solve(balance, np.eye(len(balance))[-1]))

    def _peakedness(self, holding: Floats) -> Floats:
        """The variance over the mean of the customers in service, were there no lack of servers.

        `holding` is the mean of their exponential service, in an array. Poisson arrivals give 1.
        """
        phases = self._phases()
        assert phases is not None
        silent, arriving = phases
        generator = silent + arriving - np.diag((silent + arriving).sum(axis=1))
        rate, seen = 1 / self._mean, self._time_in_phases() @ arriving
        # How far the arrival rate stays above its mean after an arrival, while that one is served.
        decay = np.eye(len(silent)) / holding[:, None, None] - generator
        surplus = (arriving.sum(axis=1) - rate)[:, None]
        return 1 + np.linalg.solve(decay, surplus)[..., 0] @ seen / rate


class _Duration(_Process):
    """A new one fills in these three, and gets a sampler in `_compiled.samplers`."""

    def _sample(self, rng: np.random.Generator) -> float:
        """A draw for the SimPy model, which checks the compiled samplers and so shares none."""
        raise NotImplementedError

    def _log_odds(self, x: Floats) -> Floats:
        """log((1 - L) / L), for the Laplace transform L at `x` of the duration over its mean."""
        raise NotImplementedError

    @property
    def _cv(self) -> float:
        raise NotImplementedError

    def _peakedness(self, holding: Floats) -> Floats:
        if self._phases() is not None:
            return super()._peakedness(holding)
        # The formula for a renewal stream, as if its gaps were gamma.
        load, spread = holding / self._mean, max(self._cv**2, 1e-9)
        return -1 / np.expm1(-np.log1p(spread / load) / spread) - load


class _Scaled(_Duration):
    mean: _PositiveTime | None = None
    rate: _PositiveRate | None = None
    _EITHER: ClassVar[tuple[tuple[str, str], ...]] = (("mean", "rate"),)

    @property
    def _mean(self) -> float:
        return self.mean or 1 / (self.rate or 1)


class _Shaped(_Scaled):
    cv: Annotated[Positive, Field(le=_LARGEST_CV), OR_PERCENTAGE] | None = None
    sd: _PositiveTime | None = None
    _EITHER: ClassVar = (*_Scaled._EITHER, ("cv", "sd"))

    @model_validator(mode="after")
    def _spread_in_range(self) -> Self:
        if not (self._awaits_unit or 1e-50 < self._cv <= _LARGEST_CV):
            cause = f"must be from 1e-50 to {_LARGEST_CV:,} times the mean, not {self._cv:.3g}"
            raise InputError(cause, ("sd",))
        return self

    @property
    def _cv(self) -> float:
        return self.cv or (self.sd or 0) / self._mean


class Exponential(_Scaled):
    """Memoryless durations. As arrivals they make a Poisson process, so `Poisson` is the same."""

    type: Literal["exponential", "poisson"] = Field(default="exponential", repr=False)

    @property
    def _cv(self) -> float:
        return 1.0

    def _sample(self, rng: np.random.Generator) -> float:
        return rng.exponential(self._mean)

    def _log_odds(self, x: Floats) -> Floats:
        return np.log(x)

    def _phases(self) -> tuple[Floats, Floats]:
        return np.zeros((1, 1)), np.array([[1 / self._mean]])


Poisson = Exponential


class Deterministic(_Scaled):
    """The same duration every time."""

    type: Literal["deterministic"] = Field(default="deterministic", repr=False)

    @property
    def _cv(self) -> float:
        return 0.0

    def _sample(self, rng: np.random.Generator) -> float:
        return self._mean

    def _log_odds(self, x: Floats) -> Floats:
        return x + np.log(-np.expm1(-x))


class Gamma(_Shaped):
    """Gamma durations, of shape 1/cv². A whole shape k gives the Erlang-k distribution."""

    type: Literal["gamma"] = Field(default="gamma", repr=False)

    def _sample(self, rng: np.random.Generator) -> float:
        return rng.gamma(self._cv**-2, self._mean * self._cv**2)

    def _log_odds(self, x: Floats) -> Floats:
        exponent = np.log1p(x * self._cv**2) / self._cv**2
        return exponent + np.log(-np.expm1(-exponent))

    @property
    def _memory(self) -> float:
        # A duration caught in progress is length-biased, which adds one to the shape.
        longest = float(scipy.special.gammainccinv(self._cv**-2 + 1, _FORGOTTEN)) * self._cv**2
        return self._mean * max(longest, _E_FOLDS)


class Lognormal(_Shaped):
    """Durations whose logarithm is normal. `mean` and `cv` are those of the duration itself."""

    type: Literal["lognormal"] = Field(default="lognormal", repr=False)

    @property
    def _sigma(self) -> float:
        return math.sqrt(math.log1p(self._cv**2))

    def _sample(self, rng: np.random.Generator) -> float:
        return self._mean * rng.lognormal(-(self._sigma**2) / 2, self._sigma)

    def _log_odds(self, x: Floats) -> Floats:
        z = np.arange(-12, 12 + self._sigma, 0.05)  # the trapezium rule converges exponentially
        return _mixture(np.exp(self._sigma * z - self._sigma**2 / 2), np.exp(-(z**2) / 2), x)

    @property
    def _memory(self) -> float:
        # A duration caught in progress is length-biased, which adds sigma² to the log-mean.
        longest = math.exp(self._sigma**2 / 2 - self._sigma * scipy.special.ndtri(_FORGOTTEN))
        return self._mean * max(longest, _E_FOLDS)


class Coxian(_Shaped):
    """The two-stage Coxian of Patch, Squillante and van de Ven, for cv² ≥ 1/2.

    A duration is ``mean * (E1 + B * E2 / q) / 2``, where E1 and E2 are unit exponentials, B is
    1 with probability q and otherwise 0, and q = 1 / (2 cv²).
    """

    type: Literal["coxian"] = Field(default="coxian", repr=False)

    @model_validator(mode="after")
    def _variable_enough(self) -> Self:
        if not self._awaits_unit and self._cv**2 < 0.5 - 1e-12:
            cause = f"a coxian needs cv² ≥ 1/2 (cv ≥ 0.70711), not {self._cv}; use gamma below that"
            raise InputError(cause, ("cv" if self.cv else "sd",))
        return self

    @property
    def _second_stage(self) -> float:
        """The chance q of a second stage."""
        return min(1.0, 0.5 / self._cv**2)

    def _sample(self, rng: np.random.Generator) -> float:
        q = self._second_stage
        second = rng.exponential(1 / q) if rng.random() < q else 0.0
        return self._mean * (rng.exponential() + second) / 2

    def _log_odds(self, x: Floats) -> Floats:
        q = self._second_stage
        return np.log(x) + np.log((4 * q + x) / (4 * q + 2 * (1 - q) * x))

    @property
    def _memory(self) -> float:
        return _E_FOLDS * self._mean * max(1.0, self._cv**2)

    def _phases(self) -> tuple[Floats, Floats]:
        q, rate = self._second_stage, 2 / self._mean
        return rate * np.array([[0, q], [0, 0]]), rate * np.array([[1 - q, 0], [q, 0]])


class Uniform(_Duration):
    """Durations that are equally likely to be anything from `low` to `high`."""

    type: Literal["uniform"] = Field(default="uniform", repr=False)
    low: _Time
    high: _PositiveTime
    _RISING: ClassVar = (("low", "high"),)

    @property
    def _mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def _cv(self) -> float:
        return (self.high - self.low) / math.sqrt(12) / self._mean

    def _sample(self, rng: np.random.Generator) -> float:
        return rng.uniform(self.low, self.high)

    def _log_odds(self, x: Floats) -> Floats:
        # The closed form of the spread's part cancels near 0, where its series takes over.
        width = x * (self.high - self.low) / self._mean
        near = np.minimum(width, 1e-2)
        series = near / 2 - near**2 / 24 + near**4 / 2880
        exponent = np.where(width < 1e-2, series, -np.log(scipy.special.exprel(-width)))
        exponent += x * self.low / self._mean
        return exponent + np.log(-np.expm1(-exponent))


class Empirical(_Duration):
    """Observed durations, drawn with replacement."""

    type: Literal["empirical"] = Field(default="empirical", repr=False)
    values: tuple[_Time, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _takes_time(self) -> Self:
        if self._mean < 1e-50:
            raise InputError("at least one value must be greater than 0", ("values",))
        return self

    @property
    def _mean(self) -> float:
        return math.fsum(self.values) / len(self.values)

    @property
    def _cv(self) -> float:
        return float(np.std(self.values)) / self._mean

    def _sample(self, rng: np.random.Generator) -> float:
        return self.values[rng.integers(len(self.values))]

    def _log_odds(self, x: Floats) -> Floats:
        return _mixture(*np.unique(np.array(self.values) / self._mean, return_counts=True), x)

    @property
    def _memory(self) -> float:
        return max(_E_FOLDS * self._mean, 2 * max(self.values))


class Periodic(_Process):
    """Poisson arrivals at each of `rates` in turn, for `step` units of time, over and over."""

    type: Literal["periodic"] = Field(default="periodic", repr=False)
    step: _PositiveTime
    rates: tuple[_Rate, ...] = Field(min_length=1, max_length=20_000)

    @model_validator(mode="after")
    def _brings_someone(self) -> Self:
        if self._mean > 1e50:
            raise InputError("at least one rate must be greater than 0", ("rates",))
        return self

    @property
    def _mean(self) -> float:
        return len(self.rates) / (math.fsum(self.rates) or 1e-100)

    @property
    def _cycle(self) -> float:
        return self.step * len(self.rates)

    @property
    def _memory(self) -> float:
        return 0.0

    def _expected(self) -> Floats:
        """The mean arrivals from the cycle's start to that of each step, and lastly to its end."""
        return np.append(0, np.cumsum(self.rates) * self.step)


class MMPP(_Process):
    """A Markov-modulated Poisson process: the arrival rate jumps among `rates`.

    Give either `switch_rate`, the total rate of leaving a level for any other alike, or
    `generator`, the full matrix of the levels' Markov chain, whose rows sum to zero.
    """

    type: Literal["mmpp"] = Field(default="mmpp", repr=False)
    rates: tuple[_Rate, ...] = Field(min_length=1, max_length=200)
    switch_rate: _PositiveRate | None = None
    generator: tuple[tuple[Annotated[Number, OR_RATE], ...], ...] | None = None
    _EITHER: ClassVar = (("switch_rate", "generator"),)

    @model_validator(mode="after")
    def _is_a_chain(self) -> Self:
        if max(self.rates) < 1e-50:
            raise InputError("at least one rate must be greater than 0", ("rates",))
        if self.generator is not None and not self._awaits_unit:
            _check_generator(self.generator, len(self.rates))
        return self

    def _phases(self) -> tuple[Floats, Floats]:
        levels = len(self.rates)
        switches = (
            np.array(self.generator)
            if self.switch_rate is None
            else np.full((levels, levels), self.switch_rate / max(levels - 1, 1))
        )
        np.fill_diagonal(switches, 0)
        return switches, np.diag(np.array(self.rates))

    @property
    def _mean(self) -> float:
        return 1 / float(self._time_in_phases() @ self.rates)

    @property
    def _memory(self) -> float:
        if len(self.rates) == 1:
            return 0.0
        switches, _ = self._phases()
        fastest = float(switches.sum(axis=1).max())
        generator = (switches - np.diag(switches.sum(axis=1))) / fastest
        gap = -np.sort(np.linalg.eigvals(generator).real)[-2]
        return _E_FOLDS / (max(float(gap), 1e-15) * fastest)


def _check_generator(generator: tuple[tuple[float, ...], ...], levels: int) -> None:
    if len(generator) != levels or any(len(row) != levels for row in generator):
        raise InputError(f"must be {levels} by {levels}, to match the rates", ("generator",))
    for i, row in enumerate(generator):
        for j, rate in enumerate(row):
            if i != j and rate < 0:
                cause = f"a rate between two levels must be at least 0, not {rate:g}"
                raise InputError(cause, ("generator", i, j))
        if abs(sum(row)) > 1e-6 * abs(row[i]):
            raise InputError(f"a row must sum to 0, not {sum(row):g}", ("generator", i))
    reaches = (np.array(generator) > 0) | np.eye(levels, dtype=bool)
    if not np.linalg.matrix_power(reaches, levels).all():
        raise InputError("every level must be reachable from every other", ("generator",))


def _mixture(values: Floats, weights: Any, x: Floats) -> Floats:
    """`_log_odds` for durations that take these values, in proportion to these weights."""
    pieces = []
    for part in np.array_split(x, 1 + len(x) * len(values) // 2**20):
        exponents = -np.outer(part, values)
        transform = scipy.special.logsumexp(exponents, axis=1, b=weights)
        pieces.append(np.log(-np.expm1(exponents) @ weights) - transform)
    return np.concatenate(pieces)


def _process(value: Any) -> _Process:
    """Build the class that a mapping's ``type`` names."""
    if isinstance(value, _Process):
        return value
    if not isinstance(value, Mapping):
        example = "{type: exponential, mean: 2}"
        raise InputError(f"must be a distribution, such as {example}, not {value!r:.60}")
    data = normalised_keys(value)
    if "type" not in data:
        keys = {key for kind in _TYPES.values() for key in kind.model_fields} | {"share", "source"}
        for key in data.keys() - keys:
            raise InputError(unknown("key", key, sorted(keys)), (key,))
        raise InputError(f"the key 'type' is missing; choose from {', '.join(_TYPES)}")
    name = data["type"] = str(folded(data["type"]))
    if name not in _TYPES:
        raise InputError(unknown("type", name, _TYPES), ("type",))
    return _TYPES[name](**data)


def _duration(value: Any) -> _Duration:
    process = _process(value)
    if not isinstance(process, _Duration):
        cause = f"{type(process).__name__.lower()} describes arrivals, not service times"
        raise InputError(cause, ("type",))
    return process


_Service = Annotated[SerializeAsAny[_Duration], BeforeValidator(_duration)]
_Arrivals = Annotated[SerializeAsAny[_Process], BeforeValidator(_process)]
