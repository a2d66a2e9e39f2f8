import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import relkit as rk


@pytest.mark.parametrize("family", [rk.LogNormal, rk.Gamma, rk.TruncatedNormal])
@given(mean=st.floats(1e-6, 1e9), cv=st.floats(0.01, 0.99))
def test_mean_and_cv_are_those_of_the_times_drawn(family, mean, cv):
    times = family(mean=mean, cv=cv).to_scipy()
    assert (times.mean(), times.std() / mean) == pytest.approx((mean, cv), rel=1e-8, abs=0)


def test_weibull_by_mean_or_scale():
    assert rk.Weibull(shape=0.5, scale=3).mean == pytest.approx(6, rel=1e-14)
    assert rk.Weibull(shape=0.5, mean=6).cv == pytest.approx(math.sqrt(5), rel=1e-14)
    assert rk.Rayleigh(mean=1).cv == pytest.approx(math.sqrt(4 / math.pi - 1), rel=1e-14)
    assert rk.Rayleigh(mean=1).to_scipy().sf(2) == pytest.approx(math.exp(-math.pi), rel=1e-14)


def test_a_lognormal_by_shape_and_scale():
    life = rk.LogNormal(shape=0.8, scale=50)
    assert (life.to_scipy().median(), life.to_scipy().mean()) == pytest.approx((50, life.mean), rel=1e-14)
    assert rk.LogNormal(mean=life.mean, cv=life.cv).shape == pytest.approx(0.8, rel=1e-14)


def test_times_that_never_end_or_have_no_length():
    never = rk.Exponential(rate=0)
    assert (never.mean, repr(never), never.to_scipy().sf(1e300)) == (math.inf, "Exponential(rate=0)", 1)
    assert rk.Unit("a", never, repair=never).repair is None
    assert rk.Unit("a", never, repair=rk.Exponential(mean=0)).repair == rk.Fixed(value=0)
    with pytest.raises(ValueError, match="life of unit 'a' has no length"):
        rk.Unit("a", rk.Fixed(value=0))


def test_distributions_are_values():
    life = rk.Exponential(rate=np.float64(0.25))
    assert life == rk.Exponential(mean=4) == pickle.loads(pickle.dumps(life))
    assert len({life, rk.Exponential(mean=4), rk.Fixed(value=4)}) == 2
    assert repr(life) == "Exponential(mean=4)"
    with pytest.raises(AttributeError):
        life.mean = 5


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: rk.Exponential(), "neither"),
        (lambda: rk.Exponential(mean=1, rate=1), "exactly one"),
        (lambda: rk.Exponential(mean=-2), "-2"),
        (lambda: rk.Exponential(rate=math.nan), "nan"),
        (lambda: rk.Exponential(rate=1e-320), "mean"),
        (lambda: rk.Exponential(mean=10**400), "finite"),
        (lambda: rk.Weibull(shape="2", mean=1), "'2'"),
        (lambda: rk.Gamma(mean=True, cv=1), "True"),
        (lambda: rk.TruncatedNormal(mean=1, cv=1.2), "1.2"),
        (lambda: rk.Fixed(value=-1), "-1"),
        (lambda: rk.Weibull(shape=2, mean=0), "above 0"),
        (lambda: rk.LogNormal(mean=1, shape=1), "mean and cv, or shape and scale"),
    ],
)
def test_bad_arguments_are_named(make, named):
    with pytest.raises(ValueError, match=named):
        make()
