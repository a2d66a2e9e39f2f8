"""nbval does not compare pictures, so these tests read what is drawn."""

import io
import itertools

import pandas as pd
import pytest
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

import relkit as rk

AWKWARD = r"cost $\oops$ <b>"


def texts(ax):
    ax.figure.savefig(io.BytesIO(), dpi=20)  # text is parsed only when it is drawn
    return [text for text in ax.texts if text.get_text()]


@pytest.mark.parametrize("draw", [rk.plots.state_diagram, rk.plots.stock_and_flow])
def test_eleven_states_are_readable(draw):
    ax = draw(rk.load_model(rk.data_path("models/five_components.yaml")))
    boxes = [patch.get_bbox() for patch in ax.patches if isinstance(patch, FancyBboxPatch)]
    labels = [text.get_window_extent() for text in texts(ax)]
    assert (len(boxes), len(labels)) == (11, 11 + 20)
    assert not any(a.overlaps(b) for group in (boxes, labels) for a, b in itertools.combinations(group, 2))


def test_an_arrow_for_each_rate_with_its_formula():
    chain = rk.Chain([("a", "b", "2*lam_A"), ("b", "a", "mu*(1 - Q)")], ["a"], "a", {"lam_A": 1, "mu": 2, "Q": 0.5})
    ax = rk.plots.state_diagram(chain)
    assert sum(isinstance(patch, FancyArrowPatch) for patch in ax.patches) == 2
    expected = {"a", "b", r"$2\,{\lambda}_{\mathrm{A}}$", r"${\mu}\,(1 - {Q})$"}
    assert {text.get_text() for text in texts(ax)} == expected


def test_long_parameter_names_give_way_to_rates():
    chain = rk.Chain([("a", "b", "3*pump_failure_rate")], ["a"], "a", {"pump_failure_rate": 0.25})
    assert "0.75" in [text.get_text() for text in texts(rk.plots.state_diagram(chain))]


def test_names_are_never_read_as_mathematics():
    unit = rk.Unit(AWKWARD, rk.Exponential(mean=3), rk.Exponential(mean=1), count=3)
    system = rk.System([unit], rk.at_least(2, AWKWARD))
    assert "2 of 3" in [text.get_text() for text in texts(rk.plots.block_diagram(system))]
    assert len(texts(rk.plots.state_diagram(system.chain()))) == 4 + 6
    timeline = rk.plots.timeline(rk.simulate_trace(system, horizon=10, seed=1))
    assert not texts(timeline)
    assert len(timeline.get_yticklabels()) == 3 + 1


def test_a_chain_too_large_to_read_is_refused():
    with pytest.raises(ValueError, match="24 states"):
        rk.plots.state_diagram(rk.Chain([(k, k + 1, 1) for k in range(30)], up=[0], initial=0))


def test_bars_span_the_interval():
    ax = rk.plots.axes("x", "y")
    rk.plots.intervals(ax, pd.DataFrame({"value": [2, 3], "low": [1, 2], "high": [5, 4]}, index=[7, 7]))
    assert [bar.tolist() for bar in ax.collections[0].get_segments()] == [[[7, 1], [7, 5]], [[7, 2], [7, 4]]]
