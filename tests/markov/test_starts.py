"""A start in a mix of states, the time spent in each state, and rates of 0."""

import math
import pickle

import numpy as np
import pytest
import sympy
from chains import close, disks, independent, product_form, unit

import relkit as rk

# Two closed classes, one of them down, and three states that are left for good.
ROWS = [("a", "b", "x"), ("b", "a", 3), ("b", "c", 0.5), ("a", "d", "y"), ("d", "e", 2), ("e", "d", 1), ("f", "a", 1)]
MIX = {"a": 0.5, "b": 0.2, "c": 0.1, "e": 0.2}


def branching(initial):
    return rk.Chain(ROWS, ["a", "b", "d", "f"], initial, {"x": 2, "y": 1e-9})


@pytest.mark.parametrize(
    "measure",
    [
        lambda chain: chain.probabilities([0, 0.3, 1e6]),
        lambda chain: chain.steady_state(),
        lambda chain: chain.occupancy([0, 2, 1e9]),
        lambda chain: chain.occupancy(),
        lambda chain: chain.unreliability([0, 2]),
        lambda chain: chain.mean_availability([1, 5], start=1),
        lambda chain: chain.failure_frequency(),
        lambda chain: chain.with_params(x=7).mttf(),
        lambda chain: chain.until_failure().availability(3),
        lambda chain: chain.sensitivity("mttf"),
        lambda chain: rk.system_dynamics(chain, 1, 0.125),
    ],
)
def test_a_measure_of_a_mix_is_the_mix_of_the_measures(measure):
    expected = sum(share * measure(branching(state)) for state, share in MIX.items())
    np.testing.assert_allclose(measure(branching(MIX)), expected, rtol=1e-12, atol=0)


def test_sensitivity_of_the_long_run_from_a_mix():
    chain = rk.Chain([(0, 1, "a"), (0, 2, 3)], [0, 1], {0: 0.4, 2: 0.6}, {"a": 1})
    assert chain.sensitivity("unavailability")["a"] == close(-0.4 * 3 / 16, 1e-13)


def test_formulas_from_a_mix():
    mixed, pure = branching(MIX).symbolic(), {state: branching(state).symbolic() for state in MIX}

    def gap(formula):
        parts = (sympy.Rational(str(share)) * formula(pure[state]) for state, share in MIX.items())
        return sympy.cancel(formula(mixed) - sum(parts))

    assert gap(lambda f: f.mttf()) == gap(lambda f: f.steady_state()["d"]) == gap(lambda f: f.laplace()["e"]) == 0
    formulas = unit(1, 3, {"up": 0.5, "down": 0.5}).symbolic()
    assert float(formulas.inverse_laplace()["down"].subs(formulas.t, 1)) == close((1 + math.exp(-4)) / 4, 1e-13)


def test_initial_reads_back():
    assert branching(MIX).initial == branching(branching(MIX).initial).initial == MIX
    assert pickle.loads(pickle.dumps(branching(MIX))).with_params(x=1).until_failure().initial == MIX
    assert branching({"a": 0, "b": 1}).initial == "b"
    assert rk.Chain.from_matrix([[-1, 1], [3, -3]], [True, False], {1: 0.25, 0: 0.75}).initial == {0: 0.75, 1: 0.25}


def test_a_start_in_the_long_run_stays_there():
    chain = unit(1e-9, 2, initial=unit(1e-9, 2).steady_state())
    assert list(chain.unavailability([0, 0.1, 50])) == close([1e-9 / (2 + 1e-9)] * 3, 1e-13)


def test_a_large_chain_from_a_mix():
    rates = np.geomspace(1e-6, 1e-2, 11), np.linspace(0.5, 2, 11)
    rows, start = independent(*rates).transitions(), dict(enumerate(product_form(*rates, 1)))
    at = rk.Chain(rows, [0], start).probabilities(2).iloc[0].sort_index()
    np.testing.assert_allclose(at, product_form(*rates, 3), rtol=1e-10, atol=0)


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        ({}, "add up to 1; got 0"),
        ({"up": 0.9, "down": 0.2}, "add up to 1; got 1.1"),
        ({"up": 90, "down": 10}, "probability of 'up'.*from 0 to 1; got 90"),
        ({"up": 1, "down": math.nan}, "got nan"),
        ({"upp": 1}, "did you mean 'up'"),
    ],
)
def test_bad_mixes(initial, message):
    with pytest.raises(ValueError, match=message):
        unit(initial=initial)


def test_occupancy_up_to_given_times():
    times = np.array([3, 0, 1e9])
    down = 1e-9 / (2 + 1e-9) * (times + np.expm1(-(2 + 1e-9) * times) / (2 + 1e-9))
    np.testing.assert_allclose(unit(1e-9, 2).occupancy(times), np.c_[times - down, down], rtol=1e-12, atol=0)


def test_total_occupancy():
    assert list(disks(2, 1e-9).until_failure().occupancy()) == close([(1 + 1e-9) / 2e-18, 1e9, math.inf], 1e-13)
    assert branching("c").occupancy().to_dict() == {"a": 0, "b": 0, "c": math.inf, "d": 0, "e": 0, "f": 0}
    assert list(unit().occupancy()) == [math.inf] * 2
    assert disks(60, 1e-9).until_failure().occupancy()[0] == math.inf


@pytest.mark.parametrize("size", [2, 1_100])
def test_a_chain_with_no_rate_above_zero(size):
    chain = rk.Chain.from_matrix(np.zeros((size, size)), np.arange(size) > 0, dict.fromkeys(range(size), 1 / size))
    for value in chain.unavailability(), *chain.unreliability([0, 1e9]), *chain.mean_unavailability([5]):
        assert value == close(1 / size, 1e-12)
    assert (chain.mttf(), chain.failure_frequency(), len(chain.transitions())) == (math.inf, 0, 0)
    assert chain.occupancy(4).iloc[0, 0] == close(4 / size, 1e-12)
    assert rk.system_dynamics(chain, 1, 0.5).iloc[-1, 0] == close(1 / size, 1e-12)
