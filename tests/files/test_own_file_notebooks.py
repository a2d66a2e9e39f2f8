"""The notebooks that take a user's file, run on one. nbval covers their default inputs."""

import json
from pathlib import Path

import papermill
import pytest

import relkit as rk
from relkit.compendium.kernels import records

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def run(name, folder, **parameters):
    papermill.execute_notebook(NOTEBOOKS / f"{name}.ipynb", folder / "out.ipynb", parameters, progress_bar=False)
    notebook = json.loads((folder / "out.ipynb").read_text(encoding="utf-8"))
    ((_, results),) = records.published("results", notebook)
    return results, list(records.published("claims", notebook))


def test_regression_of_a_user_s_table_passes_no_verdict(tmp_path):
    (tmp_path / "t.csv").write_text("A;B;Y\n-1;-1;0\n1;-1;2\n-1;1;2\n1;1;8\n0;0;\n", encoding="utf-8")
    table, export = str(tmp_path / "t.csv"), str(tmp_path / "tables")
    results, claims = run("05_spss_regression", tmp_path, table=table, y="y", x=["a", "b"], export=export)
    # The design is orthogonal: each predictor explains 16 of 36.
    assert (results["rows"], results["r_square"]) == (4, pytest.approx(32 / 36, rel=1e-12, abs=0))
    assert not claims
    assert (tmp_path / "tables" / "tables.tex").exists()


def test_a_table_of_rates(tmp_path):
    (tmp_path / "t.csv").write_text("from,to,rate\nok,down,0.01\ndown,ok,1\n", encoding="utf-8")
    results, _ = run("07_your_system", tmp_path, file=str(tmp_path / "t.csv"), up=["ok"], figures=False)
    assert (results["mttf"], results["unavailability"]) == pytest.approx((100, 1 / 101), rel=1e-12, abs=0)
    assert (results["weakest"], results["methods_agree"]) == ("ok → down", True)


def test_censored_lifetimes(tmp_path):
    path = rk.data_path("records/simulated_lifetimes.csv")
    settings = {"file": str(path), "time": "hours", "flag": "status", "failed": "failed", "figures": False}
    results, _ = run("08_your_data", tmp_path, **settings)
    table = rk.read_table(path)
    per_failure = table["hours"].sum() / (table["status"] == "failed").sum()
    assert results["mean_life_exponential"] == pytest.approx(per_failure, rel=1e-12, abs=0)
