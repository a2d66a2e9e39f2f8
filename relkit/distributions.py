"""Distributions of times to failure and to repair.

Times are in whatever unit the model uses throughout, and rates in its inverse. `mean` and `cv` (standard deviation over
mean) always describe the times actually drawn.
"""

import math
from typing import Any, ClassVar

import scipy

from relkit import checks


class Distribution:
    """What all families share: they are immutable, compare by value, and print as they are written."""

    mean: float
    cv: float
    _arguments: ClassVar[tuple[str, ...]] = ("mean", "cv")

    def to_scipy(self) -> Any:
        """The same distribution as a frozen `scipy.stats` one, for `sf`, `cdf`, `ppf` and the rest."""
        raise NotImplementedError

    def _set(self, **values: float) -> None:
        for name, value in values.items():
            if not math.isfinite(value):
                raise ValueError(f"{type(self).__name__} has no finite {name} with these arguments: {values}")
        vars(self).update(values)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a distribution cannot be changed; make a new one with the {name} you want")

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((type(self), self.mean, self.cv))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={getattr(self, name):.6g}" for name in self._arguments)
        return f"{type(self).__name__}({arguments})"


class Exponential(Distribution):
    """Constant hazard: S(t) = exp(-rate t). Give `mean` or `rate` = 1 / mean.

    Either may be 0: a rate of 0 is a time that never ends, and a mean of 0 a time of no length.
    """

    rate: float
    _arguments = ("mean",)

    def __init__(self, *, mean: float | None = None, rate: float | None = None) -> None:
        name, value = _one_of("Exponential", mean=mean, rate=rate)
        other = "rate" if name == "mean" else "mean"
        if value := checks.number(name, value):
            self._set(**{name: value, other: 1 / value}, cv=1.0)
        else:
            vars(self).update({name: 0.0, other: math.inf}, cv=1.0)

    def to_scipy(self) -> Any:
        if not 0 < self.mean < math.inf:
            return scipy.stats.rv_discrete(values=([self.mean], [1.0]))()
        return scipy.stats.expon(scale=self.mean)

    def __repr__(self) -> str:
        return super().__repr__() if self.rate else "Exponential(rate=0)"


class Weibull(Distribution):
    """S(t) = exp(-(t / scale)^shape). Give `shape`, and `scale` or `mean` = scale Γ(1 + 1 / shape)."""

    shape: float
    scale: float
    _arguments: ClassVar[tuple[str, ...]] = ("shape", "scale")

    def __init__(self, *, shape: float, scale: float | None = None, mean: float | None = None) -> None:
        shape = checks.number("shape", shape, low=0.02)  # below this the moments overflow
        name, value = _one_of("Weibull", scale=scale, mean=mean)
        value, ratio = checks.positive(name, value), math.gamma(1 + 1 / shape)
        scale, mean = (value, value * ratio) if name == "scale" else (value / ratio, value)
        cv = math.sqrt(max(math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)), 0))
        self._set(shape=shape, scale=scale, mean=mean, cv=cv)

    def to_scipy(self) -> Any:
        return scipy.stats.weibull_min(self.shape, scale=self.scale)


class Rayleigh(Weibull):
    """The Weibull distribution of shape 2: its hazard rises in proportion to age."""

    _arguments = ("mean",)

    def __init__(self, *, mean: float) -> None:
        super().__init__(shape=2, mean=checks.positive("mean", mean))


class LogNormal(Distribution):
    """ln T is normal with deviation `shape` = √ln(1 + cv²) and mean ln(`scale`), so `scale` is the median.

    Give `mean` and `cv`, or `shape` and `scale`.
    """

    shape: float
    scale: float

    def __init__(
        self,
        *,
        mean: float | None = None,
        cv: float | None = None,
        shape: float | None = None,
        scale: float | None = None,
    ) -> None:
        given = _given(mean=mean, cv=cv, shape=shape, scale=scale)
        if list(given) == ["mean", "cv"]:
            mean, cv = checks.positive("mean", mean), checks.positive("cv", cv)
            shape, scale = math.sqrt(math.log1p(cv * cv)), mean / math.hypot(1, cv)
        elif list(given) == ["shape", "scale"]:
            shape, scale = checks.number("shape", shape, 1e-100, 25), checks.positive("scale", scale)
            mean, cv = scale * math.exp(shape**2 / 2), math.sqrt(math.expm1(shape**2))
        else:
            raise ValueError(f"LogNormal takes mean and cv, or shape and scale; got {given or 'none of them'}")
        self._set(mean=mean, cv=cv, shape=shape, scale=scale)

    def to_scipy(self) -> Any:
        return scipy.stats.lognorm(self.shape, scale=self.scale)


class TruncatedNormal(Distribution):
    """A normal variable of mean `location` and deviation `scale`, given that it is positive.

    The family tends to the exponential as cv tends to 1, which it cannot reach; cv may be at most 0.99.
    """

    location: float
    scale: float

    def __init__(self, *, mean: float, cv: float) -> None:
        mean, cv = checks.positive("mean", mean), checks.number("cv of a truncated normal", cv, 1e-6, 0.99)
        z = scipy.optimize.brentq(lambda z: self._moments(z)[1] - cv, -12, 2 / cv, xtol=1e-14)
        scale = mean / self._moments(z)[0]
        self._set(mean=mean, cv=cv, location=z * scale, scale=scale)

    @staticmethod
    def _moments(z: float) -> tuple[float, float]:
        """Mean and cv of N(z, 1) given that it is positive. Its variance is 1 - h(z + h), where h = φ(z) / Φ(z)."""
        h = math.sqrt(2 / math.pi) / float(scipy.special.erfcx(-z / math.sqrt(2)))
        return z + h, math.sqrt(1 - h * (z + h)) / (z + h)

    def to_scipy(self) -> Any:
        return scipy.stats.truncnorm(-self.location / self.scale, math.inf, loc=self.location, scale=self.scale)


class Gamma(Distribution):
    """Density proportional to t^(shape - 1) exp(-t / scale), with shape = 1 / cv² and scale = mean cv²."""

    shape: float
    scale: float

    def __init__(self, *, mean: float, cv: float) -> None:
        mean, cv = checks.positive("mean", mean), checks.positive("cv", cv)
        self._set(mean=mean, cv=cv, shape=1 / cv / cv, scale=mean * cv * cv)

    def to_scipy(self) -> Any:
        return scipy.stats.gamma(self.shape, scale=self.scale)


class Fixed(Distribution):
    """Always exactly `value`, which may be 0."""

    value: float
    _arguments = ("value",)

    def __init__(self, *, value: float) -> None:
        value = checks.number("value", value)
        self._set(value=value, mean=value, cv=0.0)

    def to_scipy(self) -> Any:
        return scipy.stats.rv_discrete(values=([self.value], [1.0]))()


FAMILIES: dict[str, type[Distribution]] = {
    "exponential": Exponential,
    "weibull": Weibull,
    "rayleigh": Rayleigh,
    "lognormal": LogNormal,
    "truncated_normal": TruncatedNormal,
    "gamma": Gamma,
    "fixed": Fixed,
}


def _given(**choices: float | None) -> dict[str, float]:
    return {name: value for name, value in choices.items() if value is not None}


def _one_of(family: str, **choices: float | None) -> tuple[str, float]:
    given = _given(**choices)
    if len(given) != 1:
        raise ValueError(f"{family} takes exactly one of {' and '.join(choices)}; got {given or 'neither'}")
    return given.popitem()
