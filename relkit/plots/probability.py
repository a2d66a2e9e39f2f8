"""Probability plots of life data."""

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike

from relkit.plots import style
from relkit.stats.likelihood import sample

_PER_CENT = np.array([0.001, 0.01, 0.1, 1, 10, 50, 90, 99.9])
_MAX_POINTS = 1000


def probability_plots(times: ArrayLike, failed: ArrayLike | None, fits: pd.DataFrame, xlabel: str) -> list[Axes]:
    """A panel of Weibull paper for each family that `compare_fits` fitted, with the records and their 95% band.

    The paper sets ln(−ln S) against ln t, so a Weibull distribution is a straight line whose slope is its shape.
    """
    points = _kaplan_meier(times, failed)
    lives = fits["fit"].dropna()
    grid = np.geomspace(points.index[0] / 1.5, points.index[-1] * 1.5, 200)
    bottom, top = min(points["hazard"].iloc[0] / 2, 0.05), max(2 * points["hazard"].iloc[-1], 1)
    panels = style.panels(len(lives), xlabel, "failed by then (%)", xscale="log", yscale="log")
    for ax, (family, life) in zip(panels, lives.items(), strict=True):
        ax.fill_between(points.index, points["low"], points["high"], color="#DDDDDD", linewidth=0, label="95% band")
        ax.plot(points["hazard"], "o", color=style.INK, markersize=2.5, label="records")
        ax.plot(grid, -life.to_scipy().logsf(grid), "-", color=style.VERMILION, label="fit")
        ax.set_yticks(-np.log1p(-_PER_CENT / 100), [f"{share:g}" for share in _PER_CENT])
        ax.set(xlim=(grid[0], grid[-1]), ylim=(bottom, top))
        ax.set_title(f"{family}, ΔAIC = {fits.loc[family, 'delta_aic']:.1f}")
        ax.minorticks_off()
        if grid[-1] < 300 * grid[0]:
            ax.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
    return panels


def _kaplan_meier(times: ArrayLike, failed: ArrayLike | None) -> pd.DataFrame:
    """The cumulative hazard −ln S at the middle of each step of S, with Greenwood's pointwise interval for its log."""
    data = sample(times, failed)
    at, failures = np.unique(data.failures, return_counts=True)
    if not at.any():
        raise ValueError("every failure is at time 0, which a logarithmic axis cannot show")
    at_risk = len(data.times) - np.searchsorted(np.sort(data.times), at)
    after = np.cumprod(1 - failures / at_risk)
    hazard = -np.log((after + np.append(1, after[:-1])) / 2)
    # Where the last units all fail, Greenwood's term is infinite; the band stops before that step.
    variance = np.cumsum(failures / at_risk / np.where(at_risk > failures, at_risk - failures, np.nan))
    with np.errstate(divide="ignore"):
        factor = np.exp(scipy.special.ndtri(0.975) * np.sqrt(variance) / -np.log(after))
    points = pd.DataFrame({"hazard": hazard, "low": hazard / factor, "high": hazard * factor}, at)[at > 0]
    if len(points) <= _MAX_POINTS:
        return points
    from_an_end = np.geomspace(1, len(points), _MAX_POINTS // 2).round().astype(int)
    return points.iloc[np.union1d(from_an_end - 1, len(points) - from_an_end)]
