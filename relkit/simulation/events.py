"""The rules of a system, as events. Every estimator drives the same loop:

    begin(s, run)
    while (time := next_time(s)) <= horizon:
        wait_until(s, time)
        fire(s)

No event allocates, and none looks at a copy that it does not change.
"""

import math

import numpy as np

from relkit.simulation import streams
from relkit.simulation.compiling import compiled, inlined
from relkit.simulation.containers import append, earliest, earliest_time, remove, schedule, time_of
from relkit.simulation.laws import Law, draw
from relkit.simulation.state import IDLE, NOBODY, REPAIR, RUNNING, WAITING, State, overwrite


@compiled
def begin(s: State, run: int) -> None:
    """Start run number `run`, with every unit new."""
    overwrite(s.memory, s.blank)
    streams.start(s.stream, run)
    for pool in range(len(s.pools)):
        s.pools[pool].left = s.pools[pool].size = 0
    for copy in range(len(s.copies)):
        _renew(s, np.uint32(copy))


@inlined
def next_time(s: State) -> float:
    if s.run.called != NOBODY:
        return s.run.now
    return max(min(earliest_time(s.repairs), _next_failure_time(s)), s.run.now)


@inlined
def wait_until(s: State, time: float) -> None:
    if is_paused(s):
        s.run.paused += time - s.run.now
    s.run.now = time


@inlined
def fire(s: State) -> int:
    """Let the next event happen. Returns the copy that failed, or NOBODY.

    Of events at one instant, a start belongs to the failure that called for it; then come repairs, then failures.
    """
    if s.run.called != NOBODY:
        victim = _try_start(s)
    elif earliest_time(s.repairs) <= _next_failure_time(s):
        _finish_repair(s, earliest(s.repairs))
        victim = NOBODY
    else:
        victim = earliest(s.failures)
    if victim != NOBODY:
        fail(s, np.uint32(victim))
    return victim


@inlined
def is_paused(s: State) -> bool:
    return s.run.pause_when_down and s.run.down


@inlined
def _next_failure_time(s: State) -> float:
    return math.inf if is_paused(s) else earliest_time(s.failures) + s.run.paused


@inlined
def ageing_time(s: State) -> float:
    return max(s.run.now - s.run.paused, 0.0)


# Failure and repair


@inlined
def fail(s: State, copy: int) -> None:
    unit = s.units[s.copies[copy].unit]
    s.run.called = NOBODY
    schedule(s.failures, copy, math.inf)
    _count(s, s.copies[copy].unit, 1)
    if unit.is_standby:
        _leave_post(s, copy)
    s.copies[copy].mode = WAITING
    if s.run.restart_repairs:
        _restart_repairs(s)
    if unit.repairable and s.run.free_crews:
        _start_repair(s, copy)
    elif unit.repairable:
        append(s.links, _queue(s), copy)
    if unit.is_standby or unit.has_standbys:
        _call_standby(s, unit.primary)


@inlined
def _start_repair(s: State, copy: int) -> None:
    s.run.free_crews -= 1
    s.copies[copy].mode = REPAIR
    _time_repair(s, copy)
    if s.run.restart_repairs:
        append(s.links, _under_way(s), copy)


@inlined
def _time_repair(s: State, copy: int) -> None:
    s.copies[copy].began = s.run.now
    schedule(s.repairs, copy, s.run.now + draw(s.units[s.copies[copy].unit].repair, s.pools, s.stream))


@inlined
def _restart_repairs(s: State) -> None:
    copy = s.links[_under_way(s)].after
    while copy != _under_way(s):
        _time_repair(s, copy)
        copy = s.links[copy].after


@inlined
def _finish_repair(s: State, copy: int) -> None:
    number = s.copies[copy].unit
    schedule(s.repairs, copy, math.inf)
    s.run.free_crews += 1
    if s.run.restart_repairs:
        remove(s.links, copy)
    _count(s, number, -1)
    _renew(s, copy)
    if s.tallies[number].covered > s.tallies[number].failed:
        _switch(s, s.links[_on_duty(s, number)].before, IDLE)  # the last one called
    first = s.links[_queue(s)].after
    if first != _queue(s):
        remove(s.links, first)
        _start_repair(s, first)


@inlined
def _renew(s: State, copy: int) -> None:
    record = s.copies[copy]
    unit = s.units[record.unit]
    record.mode = RUNNING
    if unit.is_standby:
        _take_post(s, copy, RUNNING if _needs_cover(s, unit.primary) else IDLE)
        record.paused_age, record.paused_rest = 0.0, draw(paused_law(s, copy), s.pools, s.stream)
    record.began = ageing_time(s)
    schedule(s.failures, copy, record.began + draw(ageing_law(s, copy), s.pools, s.stream))


@inlined
def ageing_law(s: State, copy: int) -> Law:
    """The life that a copy which is not failed is using up."""
    unit = s.units[s.copies[copy].unit]
    return unit.life if s.copies[copy].mode == RUNNING else unit.idle_life


@inlined
def paused_law(s: State, copy: int) -> Law:
    """A standby's other life."""
    unit = s.units[s.copies[copy].unit]
    return unit.idle_life if s.copies[copy].mode == RUNNING else unit.life


# Standbys


@inlined
def _needs_cover(s: State, primary: int) -> bool:
    return s.tallies[primary].covered < s.tallies[primary].failed


@inlined
def _call_standby(s: State, primary: int) -> None:
    unit = s.units[primary]
    idle = s.idle[unit.idle_from : unit.idle_to]
    if _needs_cover(s, primary) and earliest_time(idle) < math.inf:
        s.run.called = s.standbys[unit.standbys_from + earliest(idle)]


@inlined
def _try_start(s: State) -> int:
    """Returns the standby that was called if it fails to start, and otherwise NOBODY."""
    copy, s.run.called = s.run.called, NOBODY
    if streams.uniform(s.stream) < s.units[s.copies[copy].unit].start_failure:
        return copy
    _switch(s, copy, RUNNING)
    return NOBODY


@inlined
def _switch(s: State, copy: int, mode: int) -> None:
    """Between running and idle: one clock pauses and the other goes on."""
    record, now = s.copies[copy], ageing_time(s)
    _leave_post(s, copy)
    _take_post(s, copy, mode)
    if s.units[record.unit].keep_age:
        age, rest = record.paused_age, record.paused_rest
    else:
        age, rest = 0.0, draw(ageing_law(s, copy), s.pools, s.stream)
    record.paused_age, record.paused_rest = now - record.began, max(time_of(s.failures, copy) - now, 0.0)
    record.began = now - age
    schedule(s.failures, copy, now + rest)


@inlined
def _take_post(s: State, copy: int, mode: int) -> None:
    primary = s.units[s.copies[copy].unit].primary
    s.copies[copy].mode = mode
    if mode == RUNNING:
        append(s.links, _on_duty(s, primary), copy)
        s.tallies[primary].covered += 1
    else:
        _mark_idle(s, copy, 1.0)


@inlined
def _leave_post(s: State, copy: int) -> None:
    if s.copies[copy].mode == RUNNING:
        remove(s.links, copy)
        s.tallies[s.units[s.copies[copy].unit].primary].covered -= 1
    else:
        _mark_idle(s, copy, math.inf)


@inlined
def _mark_idle(s: State, copy: int, time: float) -> None:
    """The idle standbys of a unit all stand in its calendar at one time, and the first listed wins the tie."""
    primary = s.units[s.units[s.copies[copy].unit].primary]
    schedule(s.idle[primary.idle_from : primary.idle_to], s.copies[copy].rank, time)


# The structure


@inlined
def _count(s: State, number: int, change: int) -> None:
    """Count a failure (1) or a repair (-1) of a copy of a unit, and tell the gates that name it."""
    unit, tally = s.units[number], s.tallies[number]
    s.run.events += 1
    s.run.failed += change
    is_first_or_last = tally.failed == (0 if change > 0 else 1)
    tally.failed += change
    s.run.pattern += change * unit.code * is_first_or_last
    feed = np.uint64(unit.feeds_from)
    while feed != unit.feeds_to:  # a range would be unrolled, at a loss where there is just one
        _tell_gate(s, s.feeds[feed], change)
        feed += np.uint64(1)


@inlined
def _tell_gate(s: State, number: int, change: int) -> None:
    """The news travels up only as long as it changes a gate."""
    while number != 0:
        gate = s.gates[number]
        was_down = gate.lost > gate.tolerates
        gate.lost += change
        if was_down == (gate.lost > gate.tolerates):
            return
        number = gate.parent
    lost = s.gates[0].lost + change
    s.gates[0].lost, s.run.down = lost, lost > s.gates[0].tolerates


# The heads of the lists in State.links


@inlined
def _on_duty(s: State, primary: int) -> int:
    return len(s.copies) + primary


@inlined
def _queue(s: State) -> int:
    return len(s.links) - 2


@inlined
def _under_way(s: State) -> int:
    return len(s.links) - 1
