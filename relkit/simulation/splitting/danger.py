"""How near a state is to an outage, by two rough measures. They steer the splitting, and cannot bias it.

The *level* comes from the structure. Take each unit's number of failed copies to be binomial, given that it is at least
the present number, and independent of the others. The level is the logarithm of the chance that the system is then
down. So it weighs unequal units, and counts the many ways in which a large group can fail. In a small system that
chance only puts the states in order, and each has a level of its own.

The *stage* says what is unusual about a state, beyond the numbers failed: a repair that is rare or has lasted long,
which may hold up a crew or wear out a standby; or a standby that runs out of turn. In many systems it is always 0.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from relkit.distributions import Distribution, Exponential, Fixed, Gamma, LogNormal, Weibull
from relkit.simulation.state import Layout
from relkit.systems.system import System
from relkit.systems.unit import Unit

LEVEL_STEP, STAGE_STEP = 0.25, 1.5  # in the natural logarithm of a chance
AGE_STAGES = 20  # a repair is followed out to a chance of exp(-30)
MAX_RANKED = MAX_CASES = 256
LEAST = 1e-300  # chance that is told from zero
_MEMO = np.dtype([("key", "u8"), ("level", "i4"), ("known", "?")], align=True)
MEMO_BITS = 14


class Danger(NamedTuple):
    """What the two measures need to know of a system, and one worker's space to work in."""

    log_exactly: np.ndarray  # [unit, k]: of the binomial chance of k failed copies
    log_at_least: np.ndarray
    keys: np.ndarray  # by unit. Weighted by the failed copies, they add up to a state's key
    first_stages: np.ndarray  # by unit: the stage as soon as a copy has failed
    stage_ages: np.ndarray  # [unit, i]: the age at which its repair gains one more stage
    last_stage: int  # that of a standby running out of turn, if one can
    repeated: np.ndarray  # the units that are named more than once, as many as MAX_CASES allows
    ranks: np.ndarray  # of a small system: the level of each state, by its key. Otherwise empty
    memo: np.ndarray
    given: np.ndarray  # by unit: the number of failed copies that is being supposed, or -1
    lost: np.ndarray  # [gate, k]: the chance that k inputs are lost


def danger_of(system: System, layout: Layout) -> Danger:
    units = system.units
    counts, k = np.array([[unit.count] for unit in units]), np.arange(max(unit.count for unit in units) + 1)
    q = np.array([[_failed_share(system, unit)] for unit in units])
    ways = -np.log1p(counts) - special.betaln(np.maximum(counts - k, 0) + 1, k + 1)
    log_exactly = np.where(k <= counts, ways + k * np.log(q) + (counts - k) * np.log1p(-q), -np.inf)
    mentions = layout.units["feeds_to"] - layout.units["feeds_from"]
    repeated = np.flatnonzero(mentions > 1)
    states = math.prod(unit.count + 1 for unit in units)
    first_stages, stage_ages = _first_stages(system), np.array([_stage_ages(system, unit) for unit in units])
    backed = [unit.standby_for for unit in units if unit.standby_for]
    return Danger(
        log_exactly,
        np.logaddexp.accumulate(log_exactly[:, ::-1], axis=1)[:, ::-1].copy(),
        _keys(counts[:, 0], states),
        first_stages,
        stage_ages,
        int((first_stages + np.isfinite(stage_ages).sum(axis=1)).max()) + (len(set(backed)) < len(backed)),
        repeated[np.cumsum(np.log2(counts[repeated, 0] + 1)) <= math.log2(MAX_CASES)],
        np.zeros(states if states <= MAX_RANKED else 0, np.int64),
        np.zeros(2**MEMO_BITS, _MEMO),
        np.full(len(units), -1),
        np.zeros((len(layout.gates), layout.gates["tolerates"].max() + 2)),
    )


def for_worker(danger: Danger) -> Danger:
    return danger._replace(memo=danger.memo.copy(), given=danger.given.copy(), lost=danger.lost.copy())


def _keys(counts: np.ndarray, states: int) -> np.ndarray:
    """Place values, which number the states of a small system; for a large one, random numbers, which hash them."""
    if states <= MAX_RANKED:
        return np.cumprod([1, *counts[:-1] + 1]).astype(np.uint64)
    return np.random.SeedSequence(0).generate_state(len(counts), np.uint64)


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
    return min(max(share, LEAST), 0.5)


def _chance_to_give_out(standby: Unit, call: Distribution) -> float:
    """That a standby fails during one call. If it starts as new, that can hang on the far tails of both times."""
    if standby.keep_age or isinstance(standby.life, Exponential):
        return call.mean / standby.life.mean
    chances = np.exp(-np.arange(0, STAGE_STEP * AGE_STAGES, 0.25))
    lengths = call.mean if isinstance(call, Fixed) else call.to_scipy().isf(chances[1:])
    return float(np.sum(standby.life.to_scipy().cdf(lengths) * -np.diff(chances)))


def _first_stages(system: System) -> np.ndarray:
    """A rare failure that calls a standby, or holds a crew for long, matters whatever its place in the structure."""
    running = [unit for unit in system.units if unit.standby_for is None]
    common = min(running, key=lambda unit: unit.life.mean / unit.count if unit.repair else math.inf)
    backed = {unit.standby_for for unit in system.units}
    stages = np.zeros(len(system.units), np.int64)
    for number, unit in enumerate(system.units):
        if not unit.repair or not common.repair:
            continue
        if unit.name in backed or (system.crews and unit.repair.mean > 2 * common.repair.mean):
            rarity = math.log(unit.life.mean / unit.count) - math.log(common.life.mean / common.count)
            stages[number] = np.clip(rarity / STAGE_STEP, 0, AGE_STAGES)
    return stages


def _stage_ages(system: System, unit: Unit) -> np.ndarray:
    repair = unit.repair
    long_tailed = isinstance(repair, LogNormal) or (isinstance(repair, Weibull | Gamma) and repair.shape < 1)
    wearing = [other for other in system.units if other.standby_for and not isinstance(other.life, Exponential)]
    outlasts = any(other.standby_for == unit.name for other in wearing)
    if repair is None or isinstance(repair, Fixed) or not (outlasts or (long_tailed and system.crews)):
        return np.full(AGE_STAGES, math.inf)
    return repair.to_scipy().isf(np.exp(-STAGE_STEP * np.arange(1, AGE_STAGES + 1)))
