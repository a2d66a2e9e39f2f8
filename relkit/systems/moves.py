"""The rules of a system whose times are all exponential: from a state, where it can go and at what rate.

Exponential times have no memory, so ages, `keep_age` and `restart_repairs` play no part.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from relkit.systems.unit import Unit

# An ordered list of copies, with equal neighbours counted: ((0, 2), (1, 1)) is two of unit 0, then one of unit 1.
Line = tuple[tuple[int, int], ...]


class State(NamedTuple):
    failed: tuple[int, ...]  # how many copies of each unit
    waiting: Line  # the failed copies that no crew has reached, first failed first
    running: tuple[Line, ...]  # for each unit, the standbys that run in its place, in the order called


Move = tuple[State, str]  # the next state, and the rate as arithmetic on parameter names


class Rules:
    """The moves of a group of units that holds the standbys of each. `stems` begin their parameters' names."""

    def __init__(self, units: Sequence[Unit], stems: Sequence[str], crews: int | None) -> None:
        self.units, self.stems, self.crews = units, stems, crews
        index = {unit.name: place for place, unit in enumerate(units)}
        self.backs = {place: index[unit.standby_for] for place, unit in enumerate(units) if unit.standby_for}
        self.standbys: dict[int, list[int]] = {}
        for standby, primary in self.backs.items():
            self.standbys.setdefault(primary, []).append(standby)
        self.new = State((0,) * len(units), (), ((),) * len(units))

    def failures(self, state: State) -> Iterator[Move]:
        for u, unit in enumerate(self.units):
            rate = f"{self.stems[u]}_failure_rate"
            if u not in self.backs:
                if working := unit.count - state.failed[u]:
                    yield from self._call_standby(self._fail(state, u), u, _times(working, rate))
                continue
            primary = self.backs[u]
            for place, (standby, copies) in enumerate(state.running[primary]):
                if standby == u:
                    stopped = _with_running(state, primary, _without(state.running[primary], place))
                    yield from self._call_standby(self._fail(stopped, u), primary, _times(copies, rate))
            if unit.idle_life and (idle := self._idle(state, u)):
                yield self._fail(state, u), _times(idle, f"{self.stems[u]}_idle_failure_rate")

    def repairs(self, state: State) -> Iterator[Move]:
        for u, unit in enumerate(self.units):
            if unit.repair and state.failed[u] and (under_way := state.failed[u] - _count(state.waiting, u)):
                yield self._restore(state, u), _times(under_way, f"{self.stems[u]}_repair_rate")

    def _fail(self, state: State, u: int) -> State:
        waiting = state.waiting
        if self.crews and self.units[u].repair:
            repairable = sum(failed for failed, unit in zip(state.failed, self.units, strict=True) if unit.repair)
            if repairable >= self.crews:
                waiting = _merged((*waiting, (u, 1)))
        return State(_added(state.failed, u, 1), waiting, state.running)

    def _restore(self, state: State, u: int) -> State:
        state = State(_added(state.failed, u, -1), _without(state.waiting, 0), state.running)
        primary = self.backs.get(u, u)
        running = state.running[primary]
        lacking = state.failed[primary] - sum(copies for _, copies in running)
        if u == primary and lacking < 0:  # the last standby called is released
            return _with_running(state, primary, _without(running, len(running) - 1))
        if u != primary and lacking > 0:  # straight into service, with no start trial
            return _with_running(state, primary, _merged((*running, (u, 1))))
        return state

    def _call_standby(self, state: State, primary: int, rate: str) -> Iterator[Move]:
        """Try the idle standbys of `primary` in the order listed, until one starts or none is left."""
        for u in self.standbys.get(primary, ()):
            chance, idle = f"{self.stems[u]}_start_failure", self._idle(state, u)
            for misses in range(idle):
                started = _with_running(state, primary, _merged((*state.running[primary], (u, 1))))
                if not self.units[u].start_failure:
                    yield started, rate
                    return
                yield started, f"{rate}{_power(chance, misses)}*(1 - {chance})"
                state = self._fail(state, u)
            rate += _power(chance, idle)
        yield state, rate

    def _idle(self, state: State, u: int) -> int:
        return self.units[u].count - state.failed[u] - _count(state.running[self.backs[u]], u)


def _with_running(state: State, primary: int, line: Line) -> State:
    return State(state.failed, state.waiting, (*state.running[:primary], line, *state.running[primary + 1 :]))


def _added(counts: tuple[int, ...], u: int, change: int) -> tuple[int, ...]:
    return (*counts[:u], counts[u] + change, *counts[u + 1 :])


def _count(line: Line, u: int) -> int:
    return sum(copies for unit, copies in line if unit == u)


def _without(line: Line, place: int) -> Line:
    """The line with one copy fewer at `place`. An empty line stays empty."""
    return _merged(tuple((u, copies - (at == place)) for at, (u, copies) in enumerate(line)))


def _merged(line: Line) -> Line:
    neighbours = groupby((entry for entry in line if entry[1]), key=lambda entry: entry[0])
    return tuple((u, sum(copies for _, copies in entries)) for u, entries in neighbours)


def _times(copies: int, rate: str) -> str:
    return rate if copies == 1 else f"{copies}*{rate}"


def _power(factor: str, exponent: int) -> str:
    return {0: "", 1: f"*{factor}"}.get(exponent, f"*{factor}**{exponent}")
