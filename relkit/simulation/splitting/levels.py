"""The level and the stage of a state, as `danger` defines them, in compiled code."""

import math

import numpy as np

from relkit.simulation.compiling import compiled, inlined, kernel
from relkit.simulation.containers import earliest, earliest_time
from relkit.simulation.splitting.danger import AGE_STAGES, LEAST, LEVEL_STEP, MEMO_BITS, Danger
from relkit.simulation.state import REPAIR, RUNNING, WAITING, State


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
    if len(danger.ranks):
        return danger.ranks[key]
    entry = danger.memo[key >> np.uint64(64 - MEMO_BITS)]
    if entry.key != key or not entry.known:
        entry.key, entry.level, entry.known = key, math.ceil(_distance(s, danger) / LEVEL_STEP), True
    return entry.level


def prepare_levels(s: State, danger: Danger) -> int:
    """Rank the states, if the system is small, and return the number of levels. Nothing in `s` may be failed."""
    if not len(danger.ranks):
        return math.ceil(_distance(s, danger) / LEVEL_STEP) + 1
    failed = np.arange(len(danger.ranks))[:, None] // danger.keys.astype(int) % (s.units["count"] + 1)
    distances = np.empty(len(failed))
    for key, counts in enumerate(failed):
        s.tallies["failed"] = counts
        distances[key] = _distance(s, danger)
    order = [key for key in np.lexsort((-failed.sum(axis=1), distances)) if distances[key] > 0]
    danger.ranks[order] = 1 + np.arange(len(order))
    return len(order) + 1


@kernel
def _distance(s: State, danger: Danger) -> float:
    """Minus the logarithm of the chance of being down, rounded so that all machines put the states in one order."""
    return max(math.floor(-math.log(max(_chance_down(s, danger), LEAST)) * 1e6 + 0.5) / 1e6, 0.0)


@compiled
def _chance_down(s: State, danger: Danger) -> float:
    """A unit that is named twice ties its gates together, so sum over each number of its copies that may be failed."""
    cases = 1
    for number in danger.repeated:
        cases *= s.units[number].count + 1 - s.tallies[number].failed
    total = 0.0
    for case in range(cases):
        weight, digits = 0.0, case
        for number in danger.repeated:
            failed = s.tallies[number].failed
            digits, more = divmod(digits, s.units[number].count + 1 - failed)
            danger.given[number] = failed + more
            weight += danger.log_exactly[number, failed + more] - danger.log_at_least[number, failed]
        total += math.exp(weight) * _chance_down_given(s, danger)
    return total


@compiled
def _chance_down_given(s: State, danger: Danger) -> float:
    for gate in range(len(s.gates)):
        danger.lost[gate, :] = 0
        danger.lost[gate, 0] = 1
    for number in range(len(s.units)):
        unit, given, failed = s.units[number], danger.given[number], s.tallies[number].failed
        least, most = (given, given) if given >= 0 else (np.int64(failed), np.int64(unit.count))
        log_total = danger.log_exactly[number, given] if given >= 0 else danger.log_at_least[number, failed]
        for gate in s.feeds[unit.feeds_from : unit.feeds_to]:
            lost = danger.lost[gate, : s.gates[gate].tolerates + 2]
            _add_copies(lost, danger.log_exactly[number, : most + 1], least, log_total)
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
        if record.mode == RUNNING and _is_out_of_turn(s, copy):
            stage = restarted = danger.last_stage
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


@inlined
def _is_out_of_turn(s: State, copy: int) -> bool:
    """Whether a standby runs while one of a unit listed earlier is idle. Only a repair can bring that about."""
    number = s.copies[copy].unit
    if not s.units[number].is_standby:
        return False
    primary = s.units[s.units[number].primary]
    idle = s.idle[primary.idle_from : primary.idle_to]
    return earliest_time(idle) < math.inf and s.copies[s.standbys[primary.standbys_from + earliest(idle)]].unit < number
