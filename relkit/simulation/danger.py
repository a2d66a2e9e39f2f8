"""How near a state is to an outage, by two rough measures. They steer the splitting, and cannot bias it.

The *level* comes from the structure. Take each unit's number of failed copies to be binomial, given that it is at least
the present number, and take all inputs of a gate to be independent. The level is the logarithm of the chance that the
system is then down. So it weighs unequal units, and counts the many ways in which a large group can fail.

The *stage* says how unusual the repairs under way are. It is for systems that one long repair can bring down, by
holding up a crew or wearing out a standby; in others it is always 0.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from relkit.distributions import Distribution, Exponential, Fixed, Gamma, LogNormal, Weibull
from relkit.simulation.compiling import compiled, kernel
from relkit.simulation.state import REPAIR, WAITING, Layout, State
from relkit.systems.system import System
from relkit.systems.unit import Unit

LEVEL_STEP = 0.25  # in the natural logarithm of a chance
STAGE_STEP = 1.5
AGE_STAGES = 20  # a repair is followed out to a chance of exp(-30)
_LEAST = 1e-300
_MEMO = np.dtype([("key", "u8"), ("level", "i4"), ("known", "?")], align=True)
_MEMO_BITS = 14


class Danger(NamedTuple):
    """What the two measures need to know of a system, and one worker's space to work in."""

    log_exactly: np.ndarray  # [unit, k]: of the binomial chance of k failed copies
    log_at_least: np.ndarray
    keys: np.ndarray  # random, by unit. Weighted by the failed copies, they add up to a state's key in the memo
    first_stages: np.ndarray  # by unit: the stage as soon as a copy has failed
    stage_ages: np.ndarray  # [unit, i]: the age at which its repair gains one more stage
    memo: np.ndarray
    lost: np.ndarray  # [gate, k]: the chance that k inputs are lost


def danger_of(system: System, layout: Layout) -> Danger:
    units = system.units
    counts, k = np.array([[unit.count] for unit in units]), np.arange(max(unit.count for unit in units) + 1)
    q = np.array([[_failed_share(system, unit)] for unit in units])
    ways = -np.log1p(counts) - special.betaln(np.maximum(counts - k, 0) + 1, k + 1)
    log_exactly = np.where(k <= counts, ways + k * np.log(q) + (counts - k) * np.log1p(-q), -np.inf)
    return Danger(
        log_exactly,
        np.logaddexp.accumulate(log_exactly[:, ::-1], axis=1)[:, ::-1].copy(),
        np.random.SeedSequence(0).generate_state(len(units), np.uint64),
        _first_stages(system),
        np.array([_stage_ages(system, unit) for unit in units]),
        np.zeros(2**_MEMO_BITS, _MEMO),
        np.zeros((len(layout.gates), layout.gates["tolerates"].max() + 2)),
    )


def for_worker(danger: Danger) -> Danger:
    return danger._replace(memo=danger.memo.copy(), lost=danger.lost.copy())


def count_stages(danger: Danger) -> int:
    return int((danger.first_stages + np.isfinite(danger.stage_ages).sum(axis=1)).max()) + 1


def _failed_share(system: System, unit: Unit) -> float:
    """Roughly, the chance that a copy is failed when it is wanted."""
    if unit.repair is None:
        return 0.5
    share = unit.repair.mean / unit.life.mean
    primary = next((other for other in system.units if other.name == unit.standby_for), None)
    if primary and primary.repair:
        share = unit.start_failure + _chance_to_give_out(unit, primary.repair)  # in this call
        share *= 1 + primary.count * unit.repair.mean / primary.life.mean  # or in an earlier one
        share += unit.repair.mean / unit.idle_life.mean if unit.idle_life else 0
    return min(max(share, _LEAST), 0.5)


def _chance_to_give_out(standby: Unit, call: Distribution) -> float:
    """That a standby fails during one call. If it starts as new, that can hang on the far tails of both times."""
    if standby.keep_age or isinstance(standby.life, Exponential):
        return call.mean / standby.life.mean
    chances = np.exp(-np.arange(0, STAGE_STEP * AGE_STAGES, 0.25))
    lengths = call.mean if isinstance(call, Fixed) else call.to_scipy().isf(chances[1:])
    return float(np.sum(standby.life.to_scipy().cdf(lengths) * -np.diff(chances)))


def _first_stages(system: System) -> np.ndarray:
    """A unit that fails seldom, and then holds a crew for long, matters whatever its place in the structure."""
    commonest = min(system.units, key=lambda unit: unit.life.mean / unit.count if unit.repair else math.inf)
    stages = np.zeros(len(system.units), np.int64)
    for number, unit in enumerate(system.units):
        if system.crews and unit.repair and commonest.repair and unit.repair.mean > 2 * commonest.repair.mean:
            rarity = math.log(unit.life.mean / unit.count) - math.log(commonest.life.mean / commonest.count)
            stages[number] = min(rarity / STAGE_STEP, AGE_STAGES)
    return stages


def _stage_ages(system: System, unit: Unit) -> np.ndarray:
    repair = unit.repair
    long_tailed = isinstance(repair, LogNormal) or (isinstance(repair, Weibull | Gamma) and repair.shape < 1)
    wearing = [other for other in system.units if other.standby_for and not isinstance(other.life, Exponential)]
    outlasts = any(other.standby_for == unit.name for other in wearing)
    if repair is None or isinstance(repair, Fixed) or not (outlasts or (long_tailed and system.crews)):
        return np.full(AGE_STAGES, math.inf)
    return repair.to_scipy().isf(np.exp(-STAGE_STEP * np.arange(1, AGE_STAGES + 1)))


@compiled
def find_levels(s: State, danger: Danger, after: np.ndarray) -> int:
    """The level, in steps from an outage. `after[unit]` becomes the level if one more of its copies fails."""
    key = np.uint64(0)
    for number in range(len(s.units)):
        key += np.uint64(s.tallies[number].failed) * danger.keys[number]
    for number in range(len(s.units)):
        if s.tallies[number].failed < s.units[number].count:
            s.tallies[number].failed += 1
            after[number] = _level(s, danger, key + danger.keys[number])
            s.tallies[number].failed -= 1
    return _level(s, danger, key)


@compiled
def _level(s: State, danger: Danger, key: np.uint64) -> int:
    entry = danger.memo[key >> np.uint64(64 - _MEMO_BITS)]
    if entry.key != key or not entry.known:
        level = math.ceil(-math.log(max(_chance_down(s, danger), _LEAST)) / LEVEL_STEP - 1e-9)
        entry.key, entry.level, entry.known = key, max(level, 0), True
    return entry.level


@kernel
def count_levels(s: State, danger: Danger, after: np.ndarray) -> int:
    """From a state with nothing failed."""
    return find_levels(s, danger, after) + 1


@compiled
def _chance_down(s: State, danger: Danger) -> float:
    for gate in range(len(s.gates)):
        danger.lost[gate, :] = 0
        danger.lost[gate, 0] = 1
    for number in range(len(s.units)):
        unit, failed = s.units[number], s.tallies[number].failed
        for gate in s.feeds[unit.feeds_from : unit.feeds_to]:
            lost = danger.lost[gate, : s.gates[gate].tolerates + 2]
            _add_copies(lost, danger.log_exactly[number, : unit.count + 1], failed, danger.log_at_least[number, failed])
    for gate in range(len(s.gates) - 1, 0, -1):
        parent = s.gates[gate].parent
        _add_input(danger.lost[parent, : s.gates[parent].tolerates + 2], danger.lost[gate, s.gates[gate].tolerates + 1])
    return danger.lost[0, s.gates[0].tolerates + 1]


@compiled
def _add_copies(lost: np.ndarray, log_exactly: np.ndarray, least: int, log_total: float) -> None:
    """Convolve with a count that is at least `least`. The last entry of `lost` stands for "too many"."""
    last = len(lost) - 1
    for i in range(last - 1, -1, -1):
        chance, lost[i] = lost[i], 0
        for k in range(least, len(log_exactly) if chance > 0 else 0):
            lost[min(i + k, last)] += chance * math.exp(log_exactly[k] - log_total)


@compiled
def _add_input(lost: np.ndarray, chance: float) -> None:
    for i in range(len(lost) - 2, -1, -1):
        lost[i + 1] += lost[i] * chance
        lost[i] *= max(1 - chance, 0.0)


@compiled
def stage_of(s: State, danger: Danger) -> tuple[int, int, float]:
    """The stage; what it would be if all repairs were restarted; and when a repair next gains one."""
    stage, restarted, when = 0, 0, math.inf
    for copy in range(len(s.copies)):
        record = s.copies[copy]
        if record.mode not in (WAITING, REPAIR):
            continue
        passed = 0
        while record.mode == REPAIR and passed < AGE_STAGES:
            time = record.began + danger.stage_ages[record.unit, passed]
            if time > s.run.now:
                when = min(when, time)
                break
            passed += 1
        restarted = max(restarted, danger.first_stages[record.unit])
        stage = max(stage, danger.first_stages[record.unit] + passed)
    return stage, restarted, when
