"""`solve` on independent groups, against closed forms and against counting every state."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from simulated import disks, exponential, fixed

import relkit as rk


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def unit(name, down, **settings):
    """Down for the share `down` of the time, for one unit of time at a stretch."""
    return rk.Unit(name, rk.Weibull(shape=2, mean=(1 - down) / down), rk.LogNormal(mean=1, cv=1), **settings)


def gates(parts):
    return st.lists(parts, min_size=1, max_size=4).flatmap(
        lambda chosen: st.integers(1, len(chosen)).map(lambda k: rk.at_least(k, *chosen))
    )


@given(gates(st.recursive(st.sampled_from("abcd"), gates, max_leaves=8)), st.floats(1e-30, 0.3))
def test_any_structure_against_counting_every_state(works, scale):
    copies, downs = (
        dict(zip("abcd", (1, 2, 3, 1), strict=True)),
        dict(zip("abcd", scale * np.array([1, 2, 3, 0.1]), strict=True)),
    )
    down = frequency = 0
    for counts in itertools.product(*(range(count + 1) for count in copies.values())):
        failed = dict(zip("abcd", counts, strict=True))
        chance = math.prod(
            math.comb(copies[u], k) * downs[u] ** k * (1 - downs[u]) ** (copies[u] - k) for u, k in failed.items()
        )
        if works.is_down(failed, copies):
            down += chance
            frequency += chance * sum(
                k for u, k in failed.items() if k and not works.is_down(failed | {u: k - 1}, copies)
            )
    answer = rk.solve(rk.System([unit(name, downs[name], count=copies[name]) for name in "abcd"], works))
    assert (answer.unavailability(), answer.failure_frequency()) == close((down, frequency))


def test_a_ring_of_a_thousand_units():
    names, q = [f"u{i}" for i in range(1000)], 1e-12
    works = rk.series(*(rk.parallel(names[i], names[i - 1]) for i in range(1000)))
    answer = rk.solve(rk.System([unit(name, q) for name in names], works))
    assert (answer.unavailability(), answer.mean_down_time()) == close((1000 * q * q, 0.5))
    assert answer.probability(count=2) == close(math.comb(1000, 2) * q * q, 1e-8)
    assert answer.probability(failed=["u7"]) == close(q, 1e-8)


def test_importance_is_criticality_times_availability():
    table = rk.solve(rk.System([unit("a", 0.01), unit("b", 0.2)], rk.series("a", "b"))).importance()
    down = 1 - 0.99 * 0.8
    assert dict(table["unavailability rise (%)"]) == close(
        {"b": 0.99 * 0.2 * 0.8 / down, "a": 0.8 * 0.01 * 0.99 / down}, 1e-7
    )
    # Two Weibull lives of shape 2 in series make a third, whose scale goes as (Σ scale⁻²)^(−1/2).
    assert table.loc["b", "MTTF fall (%)"] == close(4**-2 / (4**-2 + 99**-2), 1e-7)


def test_many_copies_are_binomial():
    answer = rk.solve(rk.System([unit("a", 0.01, count=20_000)], rk.at_least(19_700, "a")))
    assert answer.unavailability() == close(stats.binom.sf(300, 20_000, 0.01))
    assert list(answer.by_unit().loc["a"]) == close([0.01, 200, 0])


def test_units_that_are_never_repaired():
    units = [rk.Unit("a", rk.Weibull(shape=0.5, scale=100), count=2), rk.Unit("b", fixed(400))]
    answer = rk.solve(rk.System(units, rk.series(rk.parallel("a"), "b")))
    assert list(answer.unreliability([1e-18, 100, 400])) == close([1e-20, math.expm1(-1) ** 2, 1])
    area = lambda rate: 200 * (1 - math.exp(-2 * rate) * (1 + 2 * rate)) / rate**2  # noqa: E731
    assert answer.mttf() == close(2 * area(1) - area(2))
    assert answer.mean_availability(800).item() == close((2 * area(1) - area(2)) / 800)


def test_a_heavy_tail_is_integrated_to_its_end():
    assert rk.solve(rk.System([rk.Unit("a", rk.LogNormal(mean=7, cv=30))], "a")).mttf() == close(7)


def test_groups_in_series_multiply_their_reliabilities():
    units = [rk.Unit(f"pair {i}", exponential(100), fixed(1), count=2) for i in range(200)]
    answer = rk.solve(rk.System(units, rk.series(*(rk.parallel(unit.name) for unit in units))))
    one = rk.solve(disks(exponential(100), fixed(1), count=2), 1e-6).reliability(50).item()
    assert answer.reliability(50).item() == close(one**200, 1e-3)


def test_a_rate_of_zero_and_a_repair_of_no_length():
    never, at_once = rk.Unit("never", rk.Exponential(rate=0), fixed(1)), rk.Unit("at once", exponential(4), fixed(0))
    safe = rk.solve(rk.System([never, at_once], rk.parallel("never", "at once")))
    assert (safe.unavailability(), safe.mttf(), safe.unreliability(9).item()) == (0, math.inf, 0)
    with pytest.raises(ValueError, match="no spells"):
        safe.mean_down_time()
    blinks = rk.solve(rk.System([never, at_once], rk.series("never", "at once")))
    assert (blinks.unavailability(), blinks.mean_unavailability(9).item(), blinks.mean_down_time()) == (0, 0, 0)
    assert (blinks.mttf(), blinks.failure_frequency()) == close((4, 0.25))


def test_units_that_keep_a_timetable_are_not_taken_for_independent():
    assert rk.solve(disks(fixed(9), fixed(1), count=1)).unavailability() == close(0.1)
    with pytest.raises(ValueError, match=r"timetable.*simulate"):
        rk.solve(disks(fixed(9), fixed(1), count=2)).unavailability()
