"""How long a clock runs: a time that may be cut short by a planned replacement."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relkit.distributions import Distribution, Exponential, Fixed
from relkit.systems.unit import Unit

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_HAZARDS = np.geomspace(1e-13, 230, 64)  # cumulative: the last leaves a chance of 1e-100


@dataclass(frozen=True)
class Law:
    """The shorter of `time` and the age `limit`. A time that would end exactly at the limit is cut short."""

    time: Distribution
    limit: float = math.inf

    @classmethod
    def of_life(cls, unit: Unit) -> "Law":
        return cls(unit.life, unit.replace_at or math.inf)

    @property
    def has_memory(self) -> bool:
        return not isinstance(self.time, Exponential) or self.limit < math.inf

    @cached_property
    def end(self) -> float:
        """The greatest age that matters."""
        return min(self.limit, float(self._landmarks.max(initial=0)) or math.inf)

    @cached_property
    def chances(self) -> tuple[float, float]:
        """That the time ends of itself, and that it is cut short."""
        if self.limit == math.inf:
            return float(self.time.mean < math.inf), 0.0
        just_before = np.nextafter(self.limit, 0)
        return float(self.cdf(just_before)), float(self.sf(just_before))

    @cached_property
    def mean(self) -> float:
        if self.limit == math.inf:
            return self.time.mean
        ages, weights = self.quadrature(self.end)
        return float((weights * self.sf(ages)).sum())

    @cached_property
    def early(self) -> float:
        """An age by which about one time in a thousand has ended."""
        return float(self._landmarks[self.cdf(self._landmarks) > 1e-3][0])

    def sf(self, ages: ArrayLike) -> np.ndarray:
        """The chance that the time, if it were not cut short, lasts beyond each age."""
        return np.less(ages, self.time.mean) * 1.0 if self._frozen is None else self._frozen.sf(ages)

    def cdf(self, ages: ArrayLike) -> np.ndarray:
        return 1 - self.sf(ages) if self._frozen is None else self._frozen.cdf(ages)

    def quadrature(self, end: float, edges: ArrayLike = ()) -> tuple[np.ndarray, np.ndarray]:
        """Ages and weights for integrals from 0 to `end`: a row of Gauss's points for each panel.

        Panels end at `edges` and at quantiles, so that a narrow peak is found, and none spans more than a factor of 2.
        """
        marks = np.concatenate([self._landmarks, np.asarray(edges, float)])
        low = min(end, float(np.median(self._landmarks)) if len(self._landmarks) else end) / 2**30
        halves = end / 2.0 ** np.arange(min(math.ceil(math.log2(end) - math.log2(low)), 1000))
        marks = np.unique(np.concatenate([[0], halves, marks[(marks > 0) & (marks < end)]]))
        radius = np.diff(marks)[:, None] / 2
        return marks[:-1, None] + radius * (1 + _POINTS), radius * _WEIGHTS

    @cached_property
    def _frozen(self) -> Any:
        """None for a time that is certain."""
        return None if isinstance(self.time, Fixed) or self.time.mean == math.inf else self.time.to_scipy()

    @cached_property
    def _landmarks(self) -> np.ndarray:
        if self._frozen is None:
            marks = np.array([self.time.mean])
        else:
            early, late = _HAZARDS[_HAZARDS < 1], _HAZARDS[_HAZARDS >= 1]
            with np.errstate(over="ignore"):
                marks = np.r_[self._frozen.ppf(-np.expm1(-early)), self._frozen.isf(np.exp(-late))]
        return marks[(marks > 1e-250) & (marks < 1e250)]
