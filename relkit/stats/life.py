"""Maximum-likelihood fits to times that may be right-censored."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from relkit import checks
from relkit.distributions import (
    FAMILIES,
    Distribution,
    Exponential,
    Gamma,
    LogNormal,
    Rayleigh,
    TruncatedNormal,
    Weibull,
)
from relkit.stats.likelihood import Sample, sample

FITTED = [family for family in FAMILIES if family != "fixed"]
# The second parameter of the families that have one, and the range in which it is sought.
SPREADS = {
    "weibull": ("shape", 0.02, 1e6),
    "lognormal": ("shape", 1e-6, 25),
    "gamma": ("shape", 1e-6, 1e8),
    "truncated_normal": ("cv", 1e-6, 0.99),
}
_IMPOSSIBLE = 1e100  # finite, so that an optimiser can do arithmetic with it


def fit_life(times: ArrayLike, failed: ArrayLike | None = None, family: str = "weibull") -> Distribution:
    """The member of `family` that makes these times most likely, ready for a `Unit`.

    failed: False where a time is right-censored: the unit was still working then. None: all of them failed.
    """
    if family not in FITTED:
        raise ValueError(checks.unknown("family to fit", family, FITTED))
    return fit(sample(times, failed), family)


def fit(data: Sample, family: str) -> Distribution:
    if family == "exponential":
        return Exponential(mean=data.times.sum() / len(data.failures))
    if family != "truncated_normal" and not data.failures.all():
        raise ValueError(f"a failure at time 0 fits no {family} distribution. Correct it, or leave it out")
    if family == "rayleigh":
        return Rayleigh(mean=_weibull_of_shape(data, 2).mean)
    if data.failures.min() == data.times.max():
        raise ValueError(f"every failure is at {data.failures[0]:g} and no time is longer, so a {family} has no spread")
    return _weibull(data) if family == "weibull" else _search(data, family)


def member(family: str, log_mean: float, log_spread: float) -> Distribution:
    """The distribution at a point of the plane in which fits and their intervals are sought."""
    mean, spread = math.exp(log_mean), math.exp(log_spread)
    match family:
        case "weibull":
            return Weibull(mean=mean, shape=spread)
        case "lognormal":
            return LogNormal(mean=mean, cv=math.sqrt(math.expm1(spread**2)))
        case "gamma":
            return Gamma(mean=mean, cv=spread**-0.5)
        case "truncated_normal":
            return TruncatedNormal(mean=mean, cv=spread)
    return Rayleigh(mean=mean) if family == "rayleigh" else Exponential(mean=mean)


def cost(data: Sample, family: str, log_mean: float, log_spread: float) -> float:
    """Minus the log-likelihood of `member`."""
    try:
        value = -data.log_likelihood(member(family, log_mean, log_spread))
    except (ValueError, ArithmeticError):  # the family has no such member
        return _IMPOSSIBLE
    return value if abs(value) < _IMPOSSIBLE else _IMPOSSIBLE


def _weibull_of_shape(data: Sample, shape: float) -> Weibull:
    """scale^shape = Σ t^shape / failures. Times are taken as shares of the longest, so that no power overflows."""
    longest = data.times.max()
    total = ((data.times / longest) ** shape).sum()
    return Weibull(shape=shape, scale=longest * (total / len(data.failures)) ** (1 / shape))


def _weibull(data: Sample) -> Weibull:
    """The shape k is the root of  Σ t^k ln t / Σ t^k − 1/k − (the failures' mean ln t),  which rises with k."""
    logs = np.log(data.times / data.times.max())
    of_failures = logs[: len(data.failures)].mean()

    def score(log_shape: float) -> float:
        weights = np.exp(math.exp(log_shape) * logs)
        return weights @ logs / weights.sum() - math.exp(-log_shape) - of_failures

    ends = np.log(SPREADS["weibull"][1:])
    if not score(ends[0]) < 0 < score(ends[1]):
        raise _beyond("weibull")
    return _weibull_of_shape(data, math.exp(scipy.optimize.brentq(score, *ends, xtol=1e-14)))


def _search(data: Sample, family: str) -> Distribution:
    """Nelder and Mead's search, begun again where it stops, in case its simplex had collapsed."""
    _, low, high = SPREADS[family]
    point, tolerances = np.log([data.times.mean(), 0.9]), {"xatol": 1e-9, "fatol": math.inf, "maxfev": 4000}
    for step in (0.5, 1e-3):
        options = tolerances | {"initial_simplex": point - step * np.eye(3, 2, -1)}
        found = scipy.optimize.minimize(lambda p: cost(data, family, *p), point, method="Nelder-Mead", options=options)
        point = found.x
    if not found.success or found.fun == _IMPOSSIBLE or not low <= math.exp(point[1]) <= high:
        raise _beyond(family)
    return member(family, *point)


def _beyond(family: str) -> ValueError:
    name, low, high = SPREADS[family]
    return ValueError(f"these times fit no {family} distribution with a {name} from {low:g} to {high:g}")
