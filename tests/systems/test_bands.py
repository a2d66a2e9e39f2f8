"""`system.chain(stages=)`: a stock for each band of age."""

import pytest
from simulated import all_failed_with_one_crew, disks, exponential, fixed

import relkit as rk

TIMES = [rk.Weibull(shape=0.5, mean=3), rk.LogNormal(mean=3, cv=4), rk.TruncatedNormal(mean=3, cv=0.02), fixed(3)]


@pytest.mark.parametrize("time", TIMES, ids=str)
@pytest.mark.parametrize("stages", [1, 7, 40])
def test_bands_keep_every_mean(time, stages):
    chain = rk.System([rk.Unit("a", time, rk.Gamma(mean=1, cv=2))], "a").chain(stages=stages)
    assert (chain.mttf(), chain.unavailability()) == pytest.approx((3, 0.25), rel=1e-9)
    assert len(set(chain.states)) == 2 * stages


def test_a_fixed_time_becomes_an_erlang_one():
    chain = rk.System([rk.Unit("a", fixed(3))], "a").chain(stages=4)
    assert chain.reliability(2).item() == pytest.approx(rk.Gamma(mean=3, cv=0.5).to_scipy().sf(2), rel=1e-9)
    assert chain.states[1] == "none failed; bands: a life 2"


@pytest.mark.parametrize("repair", [fixed(1), rk.LogNormal(mean=1, cv=0.5)], ids=str)
def test_the_error_is_of_first_order(repair):
    system, truth = disks(exponential(5), repair, count=3, crews=1), all_failed_with_one_crew(5, repair, count=3)
    coarse, fine = (system.chain(stages=stages).unavailability() - truth for stages in (32, 64))
    assert coarse / fine == pytest.approx(2, rel=0.1)


def test_identical_copies_are_counted():
    assert len(disks(rk.Rayleigh(mean=9), exponential(1), count=3).chain(stages=4).states) == 20 + 10 + 4 + 1


def test_planned_replacement_has_its_own_way_out():
    pump = rk.Unit("pump", rk.Rayleigh(mean=9), exponential(3), replace_at=6, replacement=exponential(1))
    system = rk.System([pump], "pump")
    assert system.chain(stages=3).unavailability() == pytest.approx(rk.solve(system).unavailability(), rel=1e-9)
    with pytest.raises(ValueError, match="stages=16"):
        system.exponential().chain()


def test_too_many_bands_are_refused():
    with pytest.raises(ValueError, match="fewer stages"):
        disks(rk.Rayleigh(mean=9), fixed(1), count=8).chain(stages=64)
