"""State diagrams and stock-and-flow diagrams, drawn from a chain. Lengths are in inches."""

import re
import textwrap
from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Patch, Polygon

from relkit.markov.chain import Chain
from relkit.plots import layout, style

MAX_STATES = 24
_GREEK = {"lam": "lambda"} | {name: name for name in ("alpha", "beta", "gamma", "delta", "lambda", "mu", "nu", "rho")}
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_HALO = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none"}


def state_diagram(chain: Chain) -> Axes:
    """States as boxes and transitions as arrows, labelled by formula where the names are symbols, else by rate."""
    ax, at, boxes = _draw_states(chain, gap=1.0, rounding=0.18)
    flows = _flows(chain)
    for (source, target), rate in flows.items():
        start, end = at[source], at[target]
        bend = 0.17 if (target, source) in flows or _is_blocked(start, end, at) else 0
        ends: dict[str, Any] = {"patchA": boxes[source], "patchB": boxes[target], "shrinkA": 1, "shrinkB": 1}
        look: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 13, "color": style.INK, "linewidth": 1}
        ax.add_patch(FancyArrowPatch(start, end, connectionstyle=f"arc3,rad={-bend}", **ends, **look))
        x, y = (start + end) / 2 + _left_of(end - start) * bend / 2
        ax.text(x, y, rate, ha="center", va="center", bbox=_HALO, fontsize=10 if "$" in rate else 8.5)
    return ax


def stock_and_flow(chain: Chain) -> Axes:
    """The chain as system dynamics: a stock for each state, and for each transition a pipe with a valve.

    The thin arrow to a valve comes from the stock that sets its flow.
    """
    ax, at, boxes = _draw_states(chain, gap=2.0, rounding=0)
    flows = _flows(chain)
    for (source, target), rate in flows.items():
        along = (at[target] - at[source]) / np.linalg.norm(at[target] - at[source])
        paired, side = (target, source) in flows, _left_of(along)
        if not paired and side @ (at[source] + at[target]) < 0:
            side = -side  # a lone flow is labelled on the outside
        start, end = at[source] + 0.12 * paired * side, at[target] + 0.12 * paired * side
        ends: dict[str, Any] = {"patchA": boxes[source], "patchB": boxes[target], "shrinkA": 0, "shrinkB": 1}
        pipe = "simple,tail_width=3.5,head_width=10,head_length=10"
        ax.add_patch(FancyArrowPatch(start, end, arrowstyle=pipe, fc="white", ec=style.INK, linewidth=0.8, **ends))
        valve = (start + end) / 2
        corners = [valve + 0.07 * x * along + 0.1 * y * side for x, y in [(-1, 1), (1, 1), (-1, -1), (1, -1)]]
        ax.add_patch(Polygon(corners, color=style.INK, zorder=3))
        curve = f"arc3,rad={-0.4 * np.sign(side @ _left_of(along))}"
        link: dict[str, Any] = {"arrowstyle": "->", "mutation_scale": 9, "color": style.BLUE, "linewidth": 0.9}
        ax.add_patch(FancyArrowPatch(start, valve + 0.12 * side, connectionstyle=curve, patchA=boxes[source], **link))
        x, y = valve + 0.2 * side + 0.12 * along
        ha, va = ["right", "center", "left"][_third(side[0])], ["top", "center", "bottom"][_third(side[1])]
        ax.text(x, y, f"{rate} · {_wrapped(source)}", ha=ha, va=va)
    return ax


def _draw_states(chain: Chain, gap: float, rounding: float) -> tuple[Axes, dict[Any, Any], dict[Any, Patch]]:
    """Lay out and draw the boxes, `gap` apart. Gives the axes, and the centre and box of each state."""
    if len(chain.states) > MAX_STATES:
        raise ValueError(f"a diagram is readable up to {MAX_STATES} states; this chain has {len(chain.states):,}")
    index = {state: place for place, state in enumerate(chain.states)}
    linked = np.zeros((len(index), len(index)))
    for source, target in _flows(chain):
        linked[index[source], index[target]] = 1
    labels = [_wrapped(state) for state in index]
    width = max(0.6, 0.2 + 0.082 * max(len(line) for label in labels for line in label.split("\n")))
    height = 0.32 + 0.16 * max(label.count("\n") + 1 for label in labels)
    points = layout.place(linked, index[chain.initial])
    points *= (width + gap * (1 if points[:, 1].any() else 0.7)) * np.array([1, 0.85])
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    margin = max(width / 2 + 0.2, 1.7 - (right - left) / 2)
    ax = style.canvas(left - margin, right + margin, bottom - height / 2 - 0.6, top + height / 2 + 0.25)
    looks = {True: {"fc": style.UP_FILL, "ec": style.BLUE}, False: {"fc": style.DOWN_FILL, "ec": style.VERMILION}}
    boxes = {}
    for state, label, (x, y) in zip(index, labels, points, strict=True):
        look: dict[str, Any] = looks[state in chain.up] | {"ls": "-" if state in chain.up else "--"}
        shape, weight = f"round,pad=0,rounding_size={rounding}", 2.6 if state == chain.initial else 1.2
        box = FancyBboxPatch((x - width / 2, y - height / 2), width, height, shape, lw=weight, zorder=4, **look)
        boxes[state] = ax.add_patch(box)
        ax.text(x, y, label, ha="center", va="center", fontsize=9.5, zorder=5)
    keys = [Patch(fc="white", ec=style.BLUE, lw=2.6), Patch(fc=style.UP_FILL, ec=style.BLUE)]
    keys.append(Patch(fc=style.DOWN_FILL, ec=style.VERMILION, ls="--"))
    ax.legend(keys, ["initial", "up", "down"], loc="lower center", ncols=3, handlelength=1.4)
    return ax, dict(zip(index, points, strict=True)), boxes


def _flows(chain: Chain) -> dict[tuple[Hashable, Hashable], str]:
    rows = chain.transitions()
    formulas = [_typeset(formula) for formula in rows["formula"]]
    labels = formulas if all(formulas) else [f"{rate:.3g}" for rate in rows["rate"]]
    return dict(zip(zip(rows["from"], rows["to"], strict=True), labels, strict=True))


def _typeset(formula: str) -> str:
    """A formula in symbols, such as "2*lam_A", as mathematics; "" if it is long or has names that are words."""
    words = _WORD.findall(formula)
    symbols = {word: _symbol(word) for word in words}
    if not words:
        return f"{float(formula):.3g}" if re.fullmatch(r"[\d.]+(e[-+]?\d+)?", formula) else formula
    if not all(symbols.values()) or len(words) > 4 or "**" in formula:
        return ""
    text = re.sub(r"\*\s*(?=[\d.])", r"\\cdot ", _WORD.sub(lambda word: symbols[word[0]], " ".join(formula.split())))
    return "$" + text.replace("*", r"\,") + "$"


def _symbol(word: str) -> str:
    match = re.fullmatch(r"([A-Za-z]+|[α-ω])_?((?<=_)[A-Za-z0-9]{1,4}|\d{0,2})", word)
    if not match or (len(match[1]) > 1 and match[1] not in _GREEK):
        return ""
    head = "\\" + _GREEK[match[1]] if match[1] in _GREEK else match[1]
    return f"{{{head}}}_{{\\mathrm{{{match[2]}}}}}" if match[2] else f"{{{head}}}"


def _wrapped(state: Hashable) -> str:
    return style.literal(textwrap.fill(str(state), 14, max_lines=5, placeholder="…"))


def _left_of(vector: np.ndarray) -> np.ndarray:
    return np.array([-vector[1], vector[0]])


def _third(component: float) -> int:
    """0, 1 or 2 as a component of a unit vector is negative, about zero or positive."""
    return int(component > -0.3) + int(component > 0.3)


def _is_blocked(start: np.ndarray, end: np.ndarray, at: dict[Any, np.ndarray]) -> bool:
    """Whether a straight arrow would pass through another state."""
    length = np.linalg.norm(end - start)
    detours = [np.linalg.norm(point - start) + np.linalg.norm(end - point) - length for point in at.values()]
    return sum(detour < 0.08 for detour in detours) > 2
