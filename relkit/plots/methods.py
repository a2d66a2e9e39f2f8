"""The curves of a comparison of methods."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from relkit.comparing.comparison import TWIN, Comparison
from relkit.plots import charts, style


def method_curves(comparison: Comparison, xlabel: str = "time") -> list[Axes]:
    """Unreliability and unavailability over the mission, by each method that gives them, and of the twin in grey."""
    curves = comparison.curves()
    measures = list(dict.fromkeys(measure for measure, _ in sorted(curves, reverse=True))) or ["unreliability"]
    panels = dict(zip(measures, style.panels(len(measures), xlabel), strict=True))
    for (measure, method), curve in curves.items():
        ax = panels[measure]
        if isinstance(curve, pd.DataFrame):
            charts.intervals(ax, curve, method, color="grey" if TWIN in method else style.INK)
        elif TWIN in method:
            ax.plot(curve, label=method, color="grey", linestyle=":")
        else:
            charts.lines(ax, {method: curve})
    keys: dict[str, Artist] = {}
    for measure, ax in panels.items():
        ax.set(ylabel=measure, ylim=(0, None))
        keys |= {label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    ax.figure.legend(handles=list(keys.values()), labels=list(keys), loc="outside upper center", ncols=2)
    return list(panels.values())
