import re

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.stattools import durbin_watson

import relkit as rk

RANDOM = np.random.default_rng(1)
DATA = pd.DataFrame(RANDOM.normal(size=(25, 3)).cumsum(axis=1) + np.array([5, -3, 9]), columns=["a", "b", "y"])


def assert_close(actual, expected, rtol=1e-10):
    np.testing.assert_allclose(np.asarray(actual, float), np.asarray(expected, float), rtol=rtol, atol=0)


def test_every_table_against_a_plain_fit():
    fit, plain = rk.regress(DATA, y="y", x=["a", "b"]), OLS(DATA["y"], DATA.assign(one=1)[["one", "a", "b"]]).fit()
    assert_close(fit.coefficients.drop(columns="Beta").T, [plain.params, plain.bse, plain.tvalues, plain.pvalues])
    assert_close(
        fit.coefficients["Beta"][1:], OLS(stats.zscore(DATA["y"]), stats.zscore(DATA[["a", "b"]])).fit().params
    )
    assert_close(fit.coefficient_details.iloc[:, :2], plain.conf_int())
    assert_close(fit.coefficient_details.loc["a", "Tolerance"], 1 - DATA["a"].corr(DATA["b"]) ** 2)
    assert_close(fit.model_summary, [plain.rsquared**0.5, plain.rsquared, plain.rsquared_adj, plain.scale**0.5])
    assert_close(fit.anova.loc["Regression"], [plain.ess, 2, plain.mse_model, plain.fvalue, plain.f_pvalue])
    assert_close(fit.correlations.loc["a", "y"], [*stats.pearsonr(DATA["a"], DATA["y"]), 25])
    assert_close(fit.cases["Std. Residual"], plain.resid_pearson)
    assert_close(fit.residuals_statistics.loc["Std. Residual", "Std. Deviation"], (22 / 24) ** 0.5)
    assert_close(fit.pp_points.iloc[-1], [24.625 / 25.25, stats.norm.cdf(plain.resid_pearson.max())])
    assert_close(fit.diagnostics["Durbin-Watson"], durbin_watson(plain.resid))


def test_a_polynomial_of_degree_ten_keeps_six_digits():
    """As ill-conditioned as NIST's Filip problem, against the normal equations in 80 digits."""
    x = np.linspace(-9, -3, 40)
    data = pd.DataFrame({f"x{k}": x**k for k in range(11)}).assign(y=np.tanh(x + 6) + RANDOM.normal(0, 0.01, 40))
    with mpmath.workdps(80):
        design, y = mpmath.matrix(data.drop(columns="y").to_numpy().tolist()), mpmath.matrix(data["y"].tolist())
        inverse = (design.T * design) ** -1
        b = inverse * design.T * y
        stderr = [mpmath.norm(y - design * b) * mpmath.sqrt(inverse[k, k] / 29) for k in range(11)]
    fit = rk.regress(data, y="y", x=data.columns[1:-1])
    assert_close(fit.coefficients[["B", "Std. Error"]].T, [list(b), stderr], rtol=1e-6)


def test_missing_values_drop_listwise():
    holed = DATA.assign(a=DATA["a"].mask(DATA.index == 3), y=DATA["y"].mask(DATA.index == 7), unused=np.nan)
    fit, expected = (rk.regress(data, y="y", x=["a", "b"]) for data in (holed, DATA.drop([3, 7])))
    pd.testing.assert_frame_equal(fit.correlations, expected.correlations)
    assert list(fit.cases.index) == list(DATA.drop([3, 7]).index)


@pytest.mark.parametrize(
    ("data", "x", "message"),
    [
        (DATA.assign(c=0.1), ["a", "c"], "'c' is constant"),
        (DATA.assign(y=3), ["a"], "'y' is constant"),
        (DATA.assign(c=1e6 + 1.8 * DATA["a"]), ["a", "b", "c"], "'c' is exactly collinear with 'a'. Leave"),
        (DATA.assign(c=DATA["a"] - DATA["b"]), ["a", "b", "c"], "'c' is exactly collinear with 'a', 'b'"),
        (DATA.assign(y=2 - 0.3 * DATA["a"]), ["a"], "the fit is perfect"),
        (DATA.head(3), ["a", "b"], "too few rows: 3 coefficients need 4 complete rows; got 3"),
        (DATA.assign(a="x"), ["a"], "'a' must hold numbers; got 'x'"),
        (DATA.assign(a=np.inf), ["a"], "got inf"),
        (DATA, ["aa"], "did you mean 'a'"),
        (DATA, ["y"], "'y' is there twice"),
        (DATA, [], "number of predictors"),
    ],
)
def test_plain_messages(data, x, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        rk.regress(data, y="y", x=x)


def test_shown_as_spss_shows_it():
    """By hand: y = 0.5 + 0.8 x, with sums of squares 3.2 and 1.8."""
    fit = rk.regress(pd.DataFrame({"x": [1, 2, 3, 4], "y": [1, 3, 2, 4]}), y="y", x="x")
    lines = [" ".join(line.split()) for line in repr(fit).splitlines()]
    assert "1 .800 (a) .640 .460 .94868" in lines
    assert "1 Regression 3.200 1 3.200 3.556 .200 (b)" in lines
    assert "Residual -.90000 .90000 .00000 .77460 4" in lines
    assert "b. Predictors: (Constant), x" in lines


def test_export_escapes_names_and_overwrites_nothing(tmp_path):
    name = r"=<b>50% & \input{x}_$"
    fit = rk.regress(DATA.rename(columns={"a": name}), y="y", x=[name])
    fit.export(tmp_path)
    fit.export(tmp_path)
    page, latex = ((tmp_path / f"tables.{kind}").read_text(encoding="utf-8") for kind in ("html", "tex"))
    assert "<b>" not in page and "=&lt;b&gt;50% &amp; " in page
    assert r"\input" not in latex and r"50\% \& \textbackslash{}input\{x\}\_\$" in latex
    saved = pd.read_csv(tmp_path / "coefficients.csv", index_col=0, dtype=str)
    assert float(saved.loc[f"'{name}", "B"]) == fit.coefficients.loc[name, "B"]
    assert f"\n'{name},N," in (tmp_path / "correlations.csv").read_text(encoding="utf-8")
    with pytest.raises(ValueError, match="exists and differs"):
        rk.regress(DATA, y="y", x=["b"]).export(tmp_path)
    assert (tmp_path / "tables.html").read_text(encoding="utf-8") == page
