"""A system laid out as arrays of records, for the compiled event loop to work on.

A *unit* is a kind of component and a *copy* is one of its `count` members. Copies are numbered in the order listed.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from relkit.simulation.compiling import compiled
from relkit.simulation.containers import empty_calendar, empty_lists
from relkit.simulation.laws import LAW, POOL, law_of
from relkit.simulation.streams import STREAM
from relkit.systems.structure import Gate
from relkit.systems.system import System

RUNNING, IDLE, WAITING, REPAIR = range(4)
NOBODY = -1
_ROLES = ("life", "idle_life", "repair")

_UNIT = [
    ("life", LAW),
    ("idle_life", LAW),
    ("repair", LAW),
    ("start_failure", "f8"),
    ("code", "i8"),  # what it adds to run.pattern while a copy is failed
    ("count", "u4"),
    ("primary", "u4"),  # the unit that it backs, or itself
    ("feeds_from", "u4"),  # its part of State.feeds
    ("feeds_to", "u4"),
    ("idle_from", "u4"),  # its part of State.idle, which is a calendar of its standbys
    ("idle_to", "u4"),
    ("standbys_from", "u4"),  # where its standbys start in State.standbys
    ("is_standby", "?"),
    ("has_standbys", "?"),
    ("repairable", "?"),
    ("keep_age", "?"),
]
_TALLY = [("failed", "i4"), ("covered", "i4")]  # of a unit: failed copies, and standbys running in their place
_COPY = [
    ("unit", "u4"),
    ("rank", "u4"),  # its place among the standbys of its primary
    ("mode", "i8"),
    ("began", "f8"),  # when the clock that it is using up (life, idle life or repair) was at age 0
    ("paused_age", "f8"),  # a standby's other clock
    ("paused_rest", "f8"),
]
_GATE = [("parent", "u4"), ("tolerates", "i4"), ("lost", "i4")]
_RUN = [
    ("now", "f8"),
    ("paused", "f8"),  # time so far in which nothing aged
    ("events", "i8"),
    ("failed", "i8"),
    ("pattern", "i8"),  # which units have a failed copy
    ("free_crews", "i8"),
    ("called", "i8"),  # the standby that is about to try to start, or NOBODY
    ("down", "?"),
    ("restart_repairs", "?"),
    ("pause_when_down", "?"),
]


class State(NamedTuple):
    """Everything about one run. The fields from `run` on are views of `memory`, so one copy saves them all."""

    units: np.ndarray
    feeds: np.ndarray  # unit by unit, the gates that name it
    standbys: np.ndarray  # unit by unit, the copies that back it
    stream: Any
    pools: np.ndarray
    blank: np.ndarray  # `memory` before a run starts
    memory: np.ndarray
    run: Any
    tallies: np.ndarray
    copies: np.ndarray
    gates: np.ndarray  # parents first
    failures: np.ndarray  # a calendar of copies, in ageing time: now - paused
    repairs: np.ndarray  # a calendar of copies
    idle: np.ndarray
    links: np.ndarray  # the copies; then heads: each unit's running standbys, the repair queue, the repairs under way


class Layout:
    """A system in arrays, from which each worker makes a `State` of its own."""

    def __init__(self, system: System) -> None:
        check_system(system)
        self.units = _units(system)
        self._pools = 1 + max(self.units[role]["pool"].max() for role in _ROLES)
        copies = _records(self.units["count"].sum(), _COPY)
        copies["unit"] = np.repeat(np.arange(len(self.units)), self.units["count"])
        self.gates, self.feeds = _wire_gates(system, self.units)
        idle, self.standbys = _wire_standbys(self.units, copies)
        calendar, links = empty_calendar(len(copies)), empty_lists(len(copies) + len(self.units) + 2)
        tallies = _records(len(self.units), _TALLY)
        self._parts = [_run(system, len(copies)), tallies, copies, self.gates, calendar, calendar, idle, links]
        padded = [part.tobytes() + bytes(-part.nbytes % 8) for part in self._parts]
        self._starts = np.cumsum([0] + [len(part) for part in padded[:-1]])
        self._blank = np.frombuffer(b"".join(padded), np.int64).copy()
        self.copies, self.words = len(copies), len(self._blank)

    def state(self, key: np.ndarray) -> State:
        stream, memory = np.zeros(1, STREAM), self._blank.copy()
        stream["key"] = key
        places = zip(self._parts, self._starts, strict=True)
        run, *views = (np.frombuffer(memory.data, part.dtype, len(part), start) for part, start in places)
        pools = np.zeros(self._pools, POOL)
        return State(self.units, self.feeds, self.standbys, stream[0], pools, self._blank, memory, run[0], *views)


def check_system(system: object) -> None:
    if not isinstance(system, System):
        raise ValueError(f"only a System can be simulated; got a {type(system).__name__}")


@compiled
def overwrite(target: np.ndarray, source: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


def _records(size: int, fields: list[Any]) -> np.ndarray:
    return np.zeros(size, np.dtype(fields, align=True))


def _run(system: System, copies: int) -> np.ndarray:
    run = _records(1, _RUN)
    run["free_crews"], run["called"] = min(system.crews or copies, copies), NOBODY
    run["restart_repairs"], run["pause_when_down"] = system.restart_repairs, system.pause_when_down
    return run


def _units(system: System) -> np.ndarray:
    units = _records(len(system.units), _UNIT)
    numbers = {unit.name: number for number, unit in enumerate(system.units)}
    pools: dict[tuple[int, float], int] = {}
    for role in _ROLES:
        laws = (law_of(getattr(unit, role)) for unit in system.units)
        units[role] = [(kind, scale, shape, pools.setdefault((kind, shape), len(pools))) for kind, scale, shape in laws]
    for field in ("start_failure", "count", "keep_age"):
        units[field] = [getattr(unit, field) for unit in system.units]
    units["primary"] = [numbers[unit.standby_for or unit.name] for unit in system.units]
    units["is_standby"] = [unit.standby_for is not None for unit in system.units]
    units["repairable"] = [unit.repair is not None for unit in system.units]
    return units


def _wire_gates(system: System, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    counts = {unit.name: unit.count for unit in system.units}
    feeds: dict[str, list[int]] = {name: [] for name in counts}
    gates: list[tuple[int, int, int]] = []

    def add(gate: Gate, parent: int) -> None:
        number = len(gates)
        gates.append((parent, gate.tolerates(counts), 0))
        for part in gate.parts:
            if isinstance(part, Gate):
                add(part, number)
            else:
                feeds[part].append(number)

    add(system.works, 0)
    ends = np.cumsum([0] + [len(fed) for fed in feeds.values()])
    units["feeds_from"], units["feeds_to"] = ends[:-1], ends[1:]
    return np.array(gates, np.dtype(_GATE, align=True)), np.array([g for fed in feeds.values() for g in fed], np.uint32)


def _wire_standbys(units: np.ndarray, copies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    calendars = [empty_calendar(0)]
    standbys: list[int] = []
    used = len(calendars[0])
    for primary, backers in _backers(units, copies):
        calendars.append(empty_calendar(len(backers)))
        unit = units[primary]
        unit["has_standbys"], unit["standbys_from"] = True, len(standbys)
        unit["idle_from"], unit["idle_to"] = used, used + len(calendars[-1])
        used += len(calendars[-1])
        copies["rank"][backers] = np.arange(len(backers))
        standbys += backers
    return np.concatenate(calendars, dtype=calendars[0].dtype), np.array(standbys, np.uint32)


def _backers(units: np.ndarray, copies: np.ndarray) -> Iterator[tuple[int, list[int]]]:
    groups: dict[int, list[int]] = {}
    for copy in np.flatnonzero(units["is_standby"][copies["unit"]]):
        groups.setdefault(units["primary"][copies["unit"][copy]], []).append(int(copy))
    yield from groups.items()
