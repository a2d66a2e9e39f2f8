"""The likelihood of right-censored times: the product of f(t) over the failures and S(t) over the rest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from relkit import checks
from relkit.distributions import Distribution, Exponential, Gamma, LogNormal, Weibull

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True, eq=False)
class Sample:
    failures: np.ndarray
    survivals: np.ndarray

    @property
    def times(self) -> np.ndarray:
        return np.concatenate([self.failures, self.survivals])

    def log_likelihood(self, life: Distribution) -> float:
        with np.errstate(all="ignore"):
            return float(_log_density(life, self.failures).sum() + _log_survival(life, self.survivals).sum())


def sample(times: ArrayLike, failed: ArrayLike | None) -> Sample:
    """Checked times. Those censored at 0 tell nothing, and are left out."""
    values = np.asarray(times)
    if values.ndim != 1 or not values.size:
        raise ValueError(f"times must be a flat list of one time or more; got {times!r:.80}")
    if values.dtype.kind in "mM":
        raise ValueError(f"times must be numbers in a unit of your choice; got {values.dtype}")
    if values.dtype.kind not in "iuf" or not (np.isfinite(values) & (values >= 0)).all():
        for place, value in enumerate(values.tolist(), start=1):
            checks.number(f"time number {place}", value)
    mask = np.ones(len(values), bool) if failed is None else _mask(failed, len(values))
    if not mask.any():
        raise ValueError(f"all {len(mask)} times are censored, and a fit needs at least one failure")
    values = values.astype(float)
    if not values.any():
        raise ValueError("every time is 0")
    return Sample(values[mask], values[~mask & (values > 0)])


def _mask(failed: ArrayLike, size: int) -> np.ndarray:
    flags = np.asarray(failed)
    if flags.shape != (size,):
        raise ValueError(f"failed must have one entry for each of the {size} times; got the shape {flags.shape}")
    for flag in set(flags.tolist()):
        if not isinstance(flag, bool | int | float) or flag not in (True, False):
            raise ValueError(f"failed must hold True or False, as `status == 'failed'` does; got {flag!r}")
    return flags.astype(bool)


# These are written out, since making a scipy.stats distribution takes longer than evaluating it.


def _log_density(life: Any, t: np.ndarray) -> np.ndarray:
    if isinstance(life, Exponential):
        return np.log(life.rate) - life.rate * t
    x = t / life.scale
    if isinstance(life, Weibull):
        return np.log(life.shape / life.scale) + (life.shape - 1) * np.log(x) - x**life.shape
    if isinstance(life, LogNormal):
        return -0.5 * (np.log(x) / life.shape) ** 2 - np.log(life.shape * t) - _LOG_ROOT_2PI
    if isinstance(life, Gamma):
        return (life.shape - 1) * np.log(x) - x - scipy.special.gammaln(life.shape) - np.log(life.scale)
    z = life.location / life.scale
    return -0.5 * (x - z) ** 2 - np.log(life.scale) - _LOG_ROOT_2PI - scipy.special.log_ndtr(z)


def _log_survival(life: Any, t: np.ndarray) -> np.ndarray:
    if isinstance(life, Exponential):
        return -life.rate * t
    x = t / life.scale
    if isinstance(life, Weibull):
        return -(x**life.shape)
    if isinstance(life, LogNormal):
        return scipy.special.log_ndtr(-np.log(x) / life.shape)
    if isinstance(life, Gamma):
        return np.log(scipy.special.gammaincc(life.shape, x))
    z = life.location / life.scale
    return scipy.special.log_ndtr(z - x) - scipy.special.log_ndtr(z)
