import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import relkit as rk

RANDOM = np.random.default_rng(1)
LIVES, LIMITS = 100 * RANDOM.weibull(2.2, 60), RANDOM.uniform(40, 200, 60)
TIMES, FAILED = np.minimum(LIVES, LIMITS), LIVES <= LIMITS
FAMILIES = ["exponential", "weibull", "rayleigh", "lognormal", "truncated_normal", "gamma"]


def close(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def log_likelihood(frozen):
    return frozen.logpdf(TIMES[FAILED]).sum() + frozen.logsf(TIMES[~FAILED]).sum()


@pytest.fixture(scope="module")
def table():
    return rk.compare_fits(TIMES, FAILED)


@pytest.mark.parametrize(
    ("family", "peer"), [("weibull", stats.weibull_min), ("lognormal", stats.lognorm), ("gamma", stats.gamma)]
)
def test_censored_fits_against_scipy(family, peer):
    shape, _, scale = peer.fit(stats.CensoredData.right_censored(TIMES, ~FAILED), floc=0)
    fit = rk.fit_life(TIMES, FAILED, family)
    assert (fit.shape, fit.scale) == close((shape, scale), 1e-4)


def test_closed_forms():
    assert rk.fit_life(TIMES, FAILED, "exponential").mean == close(TIMES.sum() / FAILED.sum(), 1e-14)
    assert rk.fit_life(TIMES, FAILED, "rayleigh").scale ** 2 == close((TIMES**2).sum() / FAILED.sum(), 1e-13)
    lognormal, normal = rk.fit_life(LIVES, family="lognormal"), rk.fit_life(LIVES, family="truncated_normal")
    assert (np.log(lognormal.scale), lognormal.shape) == close((np.log(LIVES).mean(), np.log(LIVES).std()), 1e-6)
    # An exponential family in t and t², so its fit matches the first two moments.
    assert (normal.mean, normal.cv) == close((LIVES.mean(), stats.variation(LIVES)), 1e-6)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_time_does_not_matter(family, unit, table):
    fit, usual = rk.fit_life(unit * TIMES, FAILED, family), table.loc[family, "fit"]
    assert (fit.mean / unit, fit.cv) == close((usual.mean, usual.cv), 1e-5)


def test_ranking_and_test_against_scipy_s_likelihoods(table):
    likelihoods = table["fit"].map(lambda fit: log_likelihood(fit.to_scipy()))
    aic = 2 * (np.where(table.index.isin(["exponential", "rayleigh"]), 1, 2) - likelihoods)
    np.testing.assert_allclose(table["log_likelihood"], likelihoods, rtol=1e-12, atol=0)
    np.testing.assert_allclose(table["delta_aic"], np.sort(aic) - aic.min(), rtol=1e-8, atol=0)
    gain = likelihoods["weibull"] - likelihoods["exponential"]
    assert table.loc["weibull", "p_exponential"] == close(stats.chi2.sf(2 * gain, 1), 1e-8)


@pytest.mark.parametrize("end", ["low", "high"])
def test_intervals_end_where_the_profile_has_dropped(end, table):
    row = table.loc["weibull"]
    shape = row[f"shape_{end}"]
    scale = ((TIMES**shape).sum() / FAILED.sum()) ** (1 / shape)
    of_mean = optimize.minimize_scalar(
        lambda k: -log_likelihood(rk.Weibull(shape=k, mean=row[f"mean_{end}"]).to_scipy()), bounds=(1, 5)
    )
    for profile in (log_likelihood(stats.weibull_min(shape, scale=scale)), -of_mean.fun):
        assert 2 * (row["log_likelihood"] - profile) == close(stats.chi2.ppf(0.95, 1), 1e-6)
    assert row["mean_low"] < row["mean"] < row["mean_high"]


def test_one_failure_among_many_survivors_has_a_limit_far_away():
    row = rk.compare_fits([5] + [100] * 50, [True] + [False] * 50).loc["weibull"]
    shape = np.geomspace(0.005, 0.1, 200_000)
    log_scale = np.log(row["mean_high"]) - special.gammaln(1 + 1 / shape)
    first, rest = shape * (np.log(5) - log_scale), shape * (np.log(100) - log_scale)
    profile = (np.log(shape / 5) + first - np.exp(first) - 50 * np.exp(rest)).max()
    assert row["mean_high"] > 1e100
    assert 2 * (row["log_likelihood"] - profile) == close(stats.chi2.ppf(0.95, 1), 1e-6)


def test_a_family_that_cannot_fit_is_listed_last_with_the_reason():
    table = rk.compare_fits([0, 1, 2, 9])
    assert table["fit"].iloc[0] == rk.Exponential(mean=3)
    assert "time 0" in table.loc["weibull", "note"]


def test_a_time_censored_at_zero_changes_nothing():
    assert rk.fit_life([0, 3, 5], [False, True, True]) == rk.fit_life([3, 5])


@pytest.mark.parametrize(
    ("times", "arguments", "message"),
    [
        ([], {}, "one time or more"),
        ([3, -1], {}, "time number 2 .* got -1"),
        ([3, np.nan], {}, "got nan"),
        (["3", "4"], {}, "got '3'"),
        (pd.to_timedelta([1, 2], unit="h"), {}, "must be numbers"),
        ([0, 2, 5], {}, "time 0"),
        ([0, 0], {"family": "exponential"}, "every time is 0"),
        ([5, 5, 5], {}, "no spread"),
        ([2, 5], {"failed": [False, True], "family": "gamma"}, "no spread"),
        ([5, 5 + 1e-12], {}, "shape from"),
        ([2, 5], {"failed": [False, False]}, "at least one failure"),
        ([2, 5], {"failed": [1, 2]}, "True or False.* got 2"),
        ([2, 5], {"failed": ["yes", "yes"]}, "got 'yes'"),
        ([2, 5], {"failed": [True]}, "each of the 2 times"),
        ([2, 5], {"family": "fixed"}, "unknown family"),
    ],
)
def test_refusals(times, arguments, message):
    with pytest.raises(ValueError, match=message):
        rk.fit_life(times, **arguments)


def test_probability_plots_show_kaplan_meier(table):
    panels = rk.plots.probability_plots(TIMES, FAILED, table, "life (hours)")
    at, hazard = panels[0].lines[0].get_data()
    survival = stats.ecdf(stats.CensoredData.right_censored(TIMES, ~FAILED)).sf.evaluate
    np.testing.assert_allclose(np.exp(-hazard), (survival(at) + survival(at - 1e-9)) / 2, rtol=1e-12, atol=0)
    assert (len(panels), len(at)) == (len(FAMILIES), FAILED.sum())
