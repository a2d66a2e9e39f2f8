"""Curves, published values, simulated values and timelines."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from relkit.plots import style

_SPELLS: dict[str, dict[str, Any]] = {
    "running": {"facecolor": style.BLUE},
    "idle": {"facecolor": "#DDDDDD"},
    "hidden": {"facecolor": style.PINK, "hatch": "...."},
    "waiting": {"facecolor": style.ORANGE, "hatch": "////"},
    "repair": {"facecolor": style.VERMILION},
    "replacement": {"facecolor": style.SKY, "hatch": "xxxx"},
    "up": {"facecolor": "#BFE6DA"},
    "down": {"facecolor": "black"},
}


def lines(ax: Axes, curves: pd.DataFrame | dict[str, pd.Series]) -> None:
    """A labelled line for each column, against the index: for what we computed exactly.

    A label that another panel of the figure has keeps its colour and dashes, since the panels share a legend.
    """
    drawn = {line.get_label(): line for other in ax.figure.axes if other is not ax for line in other.lines}
    for label, curve in curves.items():
        (line,) = ax.plot(curve.index, curve.to_numpy(), label=style.literal(label))
        if first := drawn.get(line.get_label()):
            line.set(color=first.get_color(), linestyle=first.get_linestyle())


def markers(ax: Axes, points: pd.DataFrame | dict[str, pd.Series]) -> None:
    """Open black markers for each column, against the index: for what a paper printed."""
    for place, (label, values) in enumerate(points.items()):
        marker: dict[str, Any] = {
            "marker": "ox^s"[place % 4],
            "fillstyle": "none",
            "linestyle": "none",
            "color": style.INK,
        }
        ax.plot(values.index, values.to_numpy(), label=style.literal(label), clip_on=False, zorder=3, **marker)


def intervals(ax: Axes, estimates: pd.DataFrame | dict[Any, Any], label: str = "", **settings: Any) -> None:
    """Simulated values with their 95% intervals: a frame of `value`, `low` and `high`, or Estimates by position."""
    places, rows = zip(
        *(estimates.iterrows() if isinstance(estimates, pd.DataFrame) else estimates.items()), strict=True
    )
    value, low, high = np.array([(row.value, row.low, row.high) for row in rows]).T
    settings = {"marker": "o", "markersize": 4, "linestyle": "none", "capsize": 3, "elinewidth": 1, **settings}
    ax.errorbar(places, value, yerr=[value - low, high - value], label=style.literal(label), **settings)


def timeline(trace: pd.DataFrame, xlabel: str = "time") -> Axes:
    """What each unit, and the system, did in the run that `simulate_trace` recorded."""
    lanes = list(trace.groupby([trace["state"].isin(["up", "down"]), "unit"], sort=False))
    lanes.sort(key=lambda lane: lane[0][0])
    if len(lanes) > 41:
        raise ValueError(f"a timeline is readable for at most 40 copies; this run has {len(lanes) - 1}")
    ax = style.new_figure(7.2, 1.2 + 0.38 * len(lanes)).add_subplot(xlabel=style.literal(xlabel))
    for row, (_, spells) in enumerate(lanes):
        for state, found in spells.groupby("state"):
            spans = list(zip(found["start"], found["end"] - found["start"], strict=True))
            ax.broken_barh(spans, (row - 0.32, 0.64), linewidth=0, **_SPELLS[str(state)])
    ax.set_yticks(range(len(lanes)), [style.literal(name) for (_, name), _ in lanes])
    ax.set(xlim=(0, trace["end"].max()), ylim=(len(lanes) - 0.5, -0.5))
    ax.grid(visible=False, axis="y")
    keys = [Patch(label=state, linewidth=0, **look) for state, look in _SPELLS.items() if state in set(trace["state"])]
    ax.figure.legend(
        handles=keys, loc="outside upper center", ncols=len(keys) if len(keys) <= 6 else 4, handlelength=1.4
    )
    return ax
