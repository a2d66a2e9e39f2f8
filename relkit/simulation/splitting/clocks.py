"""What splitting does to the clocks of a run, beyond the events: read their ages, redraw them, and reset the time."""

import math

from relkit.simulation.compiling import compiled
from relkit.simulation.containers import schedule, time_of
from relkit.simulation.laws import FIXED, Law, draw_age, draw_rest
from relkit.simulation.rules.lives import ageing_time, law_in
from relkit.simulation.state import IDLE, REPAIR, RUNNING, State


@compiled
def redraw(s: State) -> None:
    """Draw what is left of every clock afresh, given its age, so that the copies of a run go their own ways."""
    for copy in range(len(s.copies)):
        record = s.copies[copy]
        unit = s.units[record.unit]
        if record.mode == REPAIR:
            schedule(s.repairs, copy, s.run.now + draw_rest(unit.repair, s.run.now - record.began, s.stream))
        elif record.mode in (RUNNING, IDLE):
            now = ageing_time(s)
            schedule(
                s.failures,
                copy,
                now + draw_rest(law_in(s, copy, s.copies[copy].mode == RUNNING), now - record.began, s.stream),
            )
            if unit.is_standby:
                record.paused_rest = draw_rest(
                    law_in(s, copy, s.copies[copy].mode != RUNNING), record.paused_age, s.stream
                )


@compiled
def age_at_random(s: State) -> None:
    """Give the units of a new run the ages that they would have at a random moment, long after the start."""
    for copy in range(len(s.copies)):
        record = s.copies[copy]
        unit = s.units[record.unit]
        record.began = -_random_age(s, law_in(s, copy, s.copies[copy].mode == RUNNING), unit.repair)
        record.paused_age = _random_age(s, law_in(s, copy, s.copies[copy].mode != RUNNING), unit.repair)
    redraw(s)


@compiled
def _random_age(s: State, life: Law, repair: Law) -> float:
    """A unit with no random time never forgets when it started."""
    return 0.0 if life.family == repair.family == FIXED else draw_age(life, s.stream)


@compiled
def reset_time(s: State) -> None:
    """Call the present time 0, so that a short repair is not lost in rounding after a very long life."""
    for copy in range(len(s.copies)):
        calendar, now = (s.repairs, s.run.now) if s.copies[copy].mode == REPAIR else (s.failures, ageing_time(s))
        s.copies[copy].began -= now
        if time_of(calendar, copy) < math.inf:
            schedule(calendar, copy, max(time_of(calendar, copy) - now, 0.0))
    s.run.now = s.run.paused = 0.0
