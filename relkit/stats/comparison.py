"""Every family fitted to the same times, ranked, with likelihood-ratio intervals and tests."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd
import scipy
from numpy.typing import ArrayLike

from relkit.stats.life import FITTED, SPREADS, cost, fit
from relkit.stats.likelihood import Sample, sample

COLUMNS = ["fit", "log_likelihood", "delta_aic", "p_exponential", "mean", "mean_low", "mean_high"]
COLUMNS += ["shape", "shape_low", "shape_high", "note"]
_DROP = 3.841458820694124 / 2  # half the 95% point of χ² with one degree of freedom
_FARTHEST = 48  # in the logarithm: an interval that reaches e⁴⁸ times the estimate is taken to have no end


def compare_fits(times: ArrayLike, failed: ArrayLike | None = None) -> pd.DataFrame:
    """A row for each family, best first. The arguments are those of `fit_life`.

    fit: the distribution, or NaN with the reason in `note`.
    delta_aic: Akaike's criterion, 2 × (parameters − log_likelihood), less that of the best family.
    p_exponential: the likelihood-ratio test of the exponential, in the two families that include it.
    mean_low, mean_high, shape_low, shape_high: 95% profile-likelihood intervals.
    """
    data = sample(times, failed)
    rows = {family: _row(data, family) for family in FITTED}
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="family"), COLUMNS)
    aic = 2 * (1 + table.index.isin(SPREADS) - table["log_likelihood"])
    gain = table["log_likelihood"][["weibull", "gamma"]] - table["log_likelihood"]["exponential"]
    table = table.assign(delta_aic=aic - aic.min(), p_exponential=scipy.special.chdtrc(1, 2 * gain.clip(lower=0)))
    return table.sort_values("delta_aic", kind="stable")


def _row(data: Sample, family: str) -> dict[str, Any]:
    try:
        life: Any = fit(data, family)
    except ValueError as error:
        return {"note": str(error)}
    row = {"fit": life, "log_likelihood": data.log_likelihood(life), "mean": life.mean, "note": ""}
    at_mean = math.log(life.mean)
    if family not in SPREADS:
        ends = _interval(lambda mean: cost(data, family, mean, 0), at_mean)
        return row | {"mean_low": math.exp(ends[0]), "mean_high": math.exp(ends[1])}

    at_spread = math.log(getattr(life, SPREADS[family][0]))
    ends = _interval(lambda mean: _least(lambda spread: cost(data, family, mean, spread), at_spread), at_mean)
    row |= {"mean_low": math.exp(ends[0]), "mean_high": math.exp(ends[1])}
    if family == "truncated_normal":
        return row | ({"note": "at the family's largest cv"} if life.cv > SPREADS[family][2] - 1e-6 else {})
    ends = _interval(lambda spread: _least(lambda mean: cost(data, family, mean, spread), at_mean), at_spread)
    return row | {"shape": life.shape, "shape_low": math.exp(ends[0]), "shape_high": math.exp(ends[1])}


def _least(function: Callable[[float], float], start: float) -> float:
    return scipy.optimize.minimize_scalar(function, bracket=(start, start - 0.01), options={"xtol": 1e-6}).fun


def _interval(profile: Callable[[float], float], best: float) -> tuple[float, float]:
    """On either side of `best`, where the cost has risen by _DROP."""
    level = profile(best) + _DROP
    return best - _reach(lambda d: profile(best - d) - level), best + _reach(lambda d: profile(best + d) - level)


def _reach(excess: Callable[[float], float]) -> float:
    """The step at which `excess` rises through 0, or inf if the family ends first."""
    near, far = 0.0, _FARTHEST / 4**5
    while excess(far) < 0:
        near, far = far, 4 * far
        if far > _FARTHEST:
            return math.inf
    step = scipy.optimize.brentq(excess, near, far, xtol=1e-11)
    return step if abs(excess(step)) < 0.01 else math.inf
