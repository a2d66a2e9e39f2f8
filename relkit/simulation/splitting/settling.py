"""How long a run must warm up before it stands for the long run, and how long it is then watched.

A run starts with nothing failed, and with each unit at the age that it would have at a random moment. For units that
are independent and seldom failed that is nearly the long-run condition already. The warm-up is for what is left.
"""

import math

from relkit.distributions import Exponential, Fixed
from relkit.systems.system import System
from relkit.systems.unit import Unit

MAX_WARMUP_EVENTS = 1e8
WINDOW_EVENTS = 100


def warmup_and_window(system: System) -> tuple[float, float]:
    """For a system in which something can be repaired."""
    repairable = [unit for unit in system.units if unit.repair]
    events_per_time = 2 * sum(unit.count * _failure_rate(system, unit) for unit in repairable)
    needs = {
        "a few failures of each unit": 20 * sum(unit.count for unit in repairable) / events_per_time,
        "the longest repairs": _time_for_repairs(system, repairable),
    }
    ages = {f"the age of standby {name!r}": time for name, time in _time_for_standbys(system).items()}
    reason, warmup = max((needs | ages).items(), key=lambda item: item[1])
    if warmup * events_per_time > MAX_WARMUP_EVENTS:
        raise ValueError(
            f"to allow for {reason}, each run would need a warm-up of {warmup * events_per_time:.0e} events, and the "
            f"limit is {MAX_WARMUP_EVENTS:.0e}; with exponential times, system.chain() gives the exact answer"
        )
    return warmup, max(WINDOW_EVENTS / events_per_time, max(needs.values()) / 10, warmup / 100)


def check_what_stays_failed(system: System) -> None:
    """Runs start with the unrepairable units failed, which is right only if they are sure to fail some day."""
    for unit in system.units:
        if unit.repair is None and unit.standby_for and unit.idle_life is None:
            group = [other for other in system.units if unit.standby_for in (other.name, other.standby_for)]
            if system.pause_when_down or any(isinstance(other.life, Fixed) for other in group):
                raise ValueError(
                    f"standby {unit.name!r} is never repaired, and may or may not fail in the long run; give it a "
                    "repair time, or use simulate with a horizon"
                )


def _cycle(unit: Unit) -> float:
    return unit.life.mean + _repair_time(unit)


def _repair_time(unit: Unit) -> float:
    return unit.repair.mean if unit.repair else math.inf


def _failure_rate(system: System, unit: Unit) -> float:
    """Of a copy, roughly. A standby runs for as much of the time as its primary is failed."""
    primary = next((other for other in system.units if other.name == unit.standby_for), None)
    if primary is None or primary.repair is None:
        return 1 / _cycle(unit)
    duty = min(1, primary.count * primary.repair.mean / _cycle(primary) / unit.count)
    rate = duty / unit.life.mean + (1 / unit.idle_life.mean if unit.idle_life else 0)
    return rate / (1 + rate * _repair_time(unit))


def _time_for_repairs(system: System, repairable: list[Unit]) -> float:
    """A repair met at a random moment lasts mean (1 + cv²) on average, and may wait for all the others."""
    met = [(unit, unit.repair.mean * (1 + unit.repair.cv**2)) for unit in repairable if unit.repair]
    backlog = sum(unit.count * time for unit, time in met) / (system.crews or math.inf)
    # Starting with nothing failed leaves a ripple of about repair / life in the ages, which a few lives smooth out.
    ripples = [min(10 * unit.life.mean, 1000 * time) for unit, time in met if not isinstance(unit.life, Exponential)]
    return max(6 * backlog, *(6 * time for _, time in met), *ripples)


def _time_for_standbys(system: System) -> dict[str, float]:
    """Several renewals of each standby that ages, if anything but the end of that one life can renew it."""
    times = {}
    for primary in system.units:
        calls, length = primary.count / _cycle(primary), primary.repair.mean if primary.repair else 0
        busy = calls * length
        for unit in (unit for unit in system.units if unit.standby_for == primary.name and unit.repair and calls):
            wear = length / unit.life.mean
            idle_failures = 1 / unit.idle_life.mean if unit.idle_life else 0
            passed_on = min(1, busy + unit.start_failure + wear + idle_failures * _repair_time(unit))
            calls *= passed_on ** (unit.count - 1)  # to its last copy
            renewals = calls * (unit.start_failure + wear if unit.keep_age else 1) + idle_failures
            if _has_unsettled_age(unit):
                times[unit.name] = 5 / max(renewals, 1e-300)
            calls = max(calls * passed_on, 1e-300)
    return times


def _has_unsettled_age(unit: Unit) -> bool:
    if not isinstance(unit.idle_life, Exponential | None):
        return True
    return unit.keep_age and not isinstance(unit.life, Exponential) and bool(unit.start_failure or unit.idle_life)
