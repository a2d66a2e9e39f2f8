import copy
import json
import math

import numpy as np
import pandas as pd
import pytest

import relkit as rk
from relkit.compendium import bundled
from relkit.compendium.kernels import records
from relkit.compendium.ledger import paper as ledger
from relkit.compendium.ledger import printed


@pytest.fixture
def shown(monkeypatch):
    """The outputs of a one-cell notebook that the test stands in for."""
    outputs = []
    monkeypatch.setattr(
        records, "display", lambda data, raw, metadata: outputs.append({"data": data, "metadata": metadata})
    )
    return outputs


def payloads(kind, outputs):
    return [payload for _, payload in records.published(kind, {"cells": [{"outputs": outputs}]})]


@pytest.mark.parametrize(
    ("text", "half"), [(".997", 5e-4), ("0.9900", 5e-5), ("-67.426", 5e-4), ("28", 0.5), ("MSD works", None)]
)
def test_the_tolerance_is_half_a_unit_of_the_last_digit(text, half):
    assert printed.half_unit(text) == half


@pytest.mark.parametrize(("ours", "verdict"), [(0.01349, "reproduced"), (0.01251, "reproduced"), (0.01351, "differs")])
def test_the_verdict_is_computed(shown, ours, verdict):
    rk.Paper("zaidi", {}).check("Table 2", {"total rate out of state 0": ours})
    ((claim,),) = payloads("claims", shown)
    assert (claim["published"], claim["computed"], claim["verdict"]) == ("0.013", ours, verdict)


def test_a_table_is_matched_by_time_and_must_be_whole(shown):
    paper = rk.Paper("zaidi", {})
    table = paper.published("Table 3", "reliability")
    paper.check("Table 3", {"reliability": table[::-1].mask(table == 0.95, 0.96)})
    assert [claim["quantity"] for claim in payloads("claims", shown)[0] if claim["verdict"] == "differs"] == [
        "reliability, month 10"
    ]
    with pytest.raises(ValueError, match="month 5"):
        paper.check("Table 3", {"reliability": table.iloc[1:]})


def test_a_wider_tolerance_needs_its_reason():
    with pytest.raises(ValueError, match="why"):
        rk.Paper("zaidi", {}).check("Table 2", {"total rate out of state 1": 0.26}, tolerance=1)


@pytest.mark.parametrize(("repair_rate", "files"), [(0.1, ["fig1_x.pdf", "fig1_x.png"]), (0.2, [])])
def test_only_the_papers_parameters_give_verdicts_and_figures(shown, monkeypatch, tmp_path, repair_rate, files):
    monkeypatch.setenv(ledger.FIGURES_VARIABLE, str(tmp_path))
    paper = rk.Paper("rao", {"repair_rate": repair_rate})
    paper.judge("Results", "more standbys", True, "a <b> c")
    paper.figure(rk.plots.axes("x", "y"), "fig1_x", "A caption.")
    assert sorted(path.name for path in tmp_path.rglob("*.*")) == files
    assert ["a &lt;b&gt; c" in output["data"]["text/html"] for output in shown] == [True] * bool(files)


def test_each_published_row_needs_exactly_one_verdict():
    saved = {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in bundled.NOTEBOOKS.glob("*.ipynb")}
    assert len(ledger.collect(saved)) == sum(len(printed.rows(paper)) for paper in printed.papers())
    with pytest.raises(ValueError, match="two verdicts"):
        ledger.collect(saved | {"again": copy.deepcopy(saved["01_standby_msd"])})
    with pytest.raises(ValueError, match="no verdict"):
        ledger.collect({name: notebook for name, notebook in saved.items() if not name.startswith("04")})


def test_results_keep_every_digit_and_infinity(shown):
    rk.record(third=np.float64(1) / 3, mttf=math.inf, estimate=rk.Estimate(2.0, 0.5, 1.0, 3.0))
    expected = {"third": 1 / 3, "mttf": math.inf, "estimate": 2, "estimate_low": 1, "estimate_high": 3}
    assert payloads("results", shown) == [expected]
    with pytest.raises(ValueError, match="curve"):
        rk.record(curve=pd.Series([1, 2]))
