"""Euler's scheme on stocks and flows."""

import math

import numpy as np
import pytest
from chains import close, disks, unit

import relkit as rk


def test_steps_by_hand():
    stocks = rk.system_dynamics(unit(0.5, 0.25), until=2.5, dt=1)
    assert stocks["up"].to_dict() == {0: 1, 1: 0.5, 2: 0.375, 2.5: 0.359375}
    assert list(stocks.sum(axis=1)) == [1] * 4


@pytest.mark.parametrize(
    ("until", "dt", "times"),
    [(0, 1, [0]), (0.5, 1, [0, 0.5]), (0.4, 0.1, [0, 0.1, 0.2, 0.3, 0.4]), (2.1, 0.7, [0, 0.7, 1.4, 2.1])],
)
def test_times(until, dt, times):
    assert list(rk.system_dynamics(unit(), until, dt).index) == times


def test_error_is_of_first_order():
    chain = disks(3, 0.3)
    errors = [rk.system_dynamics(chain, 2, dt)[3].iloc[-1] - chain.unavailability(2).iloc[0] for dt in (0.01, 0.005)]
    assert errors[0] / errors[1] == close(2, 0.01)


def test_a_rising_hazard_gives_a_weibull_life():
    stocks = rk.system_dynamics(unit(mu=0), until=1, dt=1e-3, varying={"lam": lambda t: 2 * t})
    assert stocks["up"].iloc[-1] == close(np.prod(1 - 2e-6 * np.arange(1000)), 1e-12)
    assert stocks["up"].iloc[-1] == close(math.exp(-1), 1e-3)


def test_the_longest_step_empties_a_stock_and_self_loops_do_not_count():
    chain = rk.Chain([(0, 1, 10), (0, 0, 1e6)], [0], 0)
    assert list(rk.system_dynamics(chain, until=0.1, dt=0.1).iloc[-1]) == [0, 1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dt": 2.5}, "'down' empties at the rate 0.5, so dt must be at most 2"),
        ({"dt": 0}, "dt must be"),
        ({"until": -1}, "until must be"),
        ({"dt": 1e-320}, "limit is 1,000,000"),
        ({"varying": {"lam": lambda t: t}}, "rate 2 at time 2"),
        ({"varying": {"lam": lambda t: 0.5 - t}}, "got -0.5 at time 1"),
        ({"varying": {"lam": lambda t: 0.5 * t**-0.5}}, "'lam' has no value at time 0"),
        ({"varying": {"lamb": math.exp}}, "did you mean 'lam'"),
        ({"varying": {"lam": 0.1}}, "functions of time"),
        ({"chain": None}, "needs a Chain"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        rk.system_dynamics(**{"chain": unit(), "until": 10, "dt": 1} | change)


def test_until_failure_turns_availability_into_reliability():
    pump = rk.Chain([("up", "down", "lam"), ("down", "up", 5)], up=["up"], initial="up", params={"lam": 0.1})
    stocks = rk.system_dynamics(pump.until_failure().with_params(lam=0.2), until=3, dt=1)
    assert list(stocks["up"]) == pytest.approx([1, 0.8, 0.8**2, 0.8**3], rel=1e-14, abs=0)
    lost = rk.Chain([("down", "up", 5)], up=["up"], initial="down").until_failure()
    assert rk.system_dynamics(lost, until=1, dt=1)["down"].iloc[-1] == lost.unavailability() == 1
    assert lost.transitions().empty
