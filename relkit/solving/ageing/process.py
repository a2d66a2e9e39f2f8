"""The course of some units that depend on one another, at any level of refinement."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from relkit.markov.solvers import longrun, transient
from relkit.solving.ageing import dense, krylov, profiles, resolution, settling
from relkit.solving.calendar import Calendar
from relkit.systems.outline import Outline, TooLargeError
from relkit.systems.phases import Expansion
from relkit.systems.system import System

MAX_ENTRIES = 15_000_000  # of the matrix of rates
MAX_TESTED = 2_000  # rows, since tests need dense matrices
_MAX_TESTED_WORK = 1e12  # multiplications: half a minute
_MAX_DENSE = 400  # rows: up to here dense matrices are quicker than Krylov's methods


class Process:
    """Results have a row for each quantity. The first are the chances of the `patterns`: how many copies of each unit
    are failed. In the long run there follow the flows of the `pairs` of patterns that a failure leads from and to, the
    failures of each unit, and its replacements. With `until_failure` the rows are just up and down."""

    def __init__(self, system: System, rel_error: float, until_failure: bool = False) -> None:
        self.calendar, self._rel_error, self._until_failure = Calendar(system.units), rel_error, until_failure
        tests = {names for _, names in self.calendar.opening() + self.calendar.cycle()}
        self.outline = Outline(system, sorted(tests, key=sorted), until_failure)
        self.is_exact = not self.outline.clocks
        self._latest: tuple[Any, Any] = None, None
        self._long_runs: dict[int, np.ndarray] = {}

    @cached_property
    def is_insensitive(self) -> bool:
        """Whether only the means matter to the long run. So it is for a series that pauses while any unit is out:
        on the clock of its time up, each unit is renewed independently of the others."""
        outline, system = self.outline, self.outline.system
        if not system.pause_when_down or self.calendar or system.common_causes or outline.rules.backs:
            return False
        is_series = all(outline.is_down(step.worst) for step in outline.steps if any(step.worst))
        is_repaired = all(unit.repair for unit in system.units)
        return is_series and is_repaired and len(resolution.sharp_lives(outline, math.inf)) == 0

    @cached_property
    def patterns(self) -> list[tuple[int, ...]]:
        seen = [state.failed for state in self.outline.states] + [step.worst for step in self.outline.steps]
        return list(dict.fromkeys(map(self._pattern, dict.fromkeys(seen))))

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return self._tallies[0]

    def at(self, level: int, times: np.ndarray, horizon: float, integrate: bool = False) -> np.ndarray:
        """The patterns' chances at `times`, or their integrals. `horizon` is a time that none of them passes."""
        if self.is_exact and not self.calendar:
            start = np.eye(1, len(self.outline.states))[0]
            return transient.solve(self._twin, start, times, self._sets, integrate).T
        return self._evolution(level, horizon, integrate).at(times).T

    def long_run(self, level: int) -> np.ndarray:
        """A column of averages over time."""
        level *= not (self.is_exact or self.is_insensitive)
        if level not in self._long_runs:
            if self.calendar:
                means = self._evolution(level, math.inf, integrate=True, in_full=True).settled_mean()
            elif self.is_exact or self.is_insensitive:
                chances, steps = longrun.limit(self._twin, 0), self.outline.steps
                flows = chances[[step.source for step in steps]] * settling.twin_rates(self.outline, steps)
                means = np.r_[chances @ self._sets, flows @ self._tallies[1]]
            else:
                expansion = self._expansion(self._terms(level, math.inf), math.inf, is_dense=False)
                means = (settling.long_run(expansion) @ self._readout(expansion, in_full=True)).real
            self._long_runs[level] = means[:, None]
        return self._long_runs[level]

    def settled(self, level: int, times: np.ndarray) -> np.ndarray:
        """The long run at the points of the calendar's period that `times` fall on."""
        return self._evolution(level, math.inf, integrate=False, in_full=True).settled(times).T

    def mean_time_to_failure(self, level: int) -> float:
        if settling.may_last(self.outline):
            return math.inf
        if self.calendar:
            return self._evolution(level, math.inf, integrate=True).total()[0]
        if self.is_exact:
            return longrun.mean_time_to_leave(self._twin, 0, self._sets.toarray()[:, 0] > 0).real
        return settling.mean_time_to_failure(self._expansion(self._terms(level, math.inf), math.inf, is_dense=False))

    def _evolution(self, level: int, horizon: float, integrate: bool, in_full: bool = False) -> Any:
        """Only the latest is kept, since it may be large."""
        key = (0, math.inf, integrate, in_full) if self.is_exact else (level, horizon, integrate, in_full)
        if self._latest[0] != key:
            terms = self._terms(level, horizon, at_instants=not (integrate or in_full or self._until_failure))
            is_dense = bool(self.calendar) or sum(self.outline.sizes(terms)) <= _MAX_DENSE
            expansion = self._expansion(terms, horizon, is_dense)
            readout = self._readout(expansion, in_full)
            if is_dense:
                self._latest = key, dense.Evolution(expansion, readout, self.calendar, integrate)
            else:
                self._latest = key, krylov.Evolution(expansion, readout, integrate, self._rel_error)
        return self._latest[1]

    def _terms(self, level: int, horizon: float, at_instants: bool = False) -> dict:
        """Refused at once unless the three levels that a first verdict needs will all fit."""
        terms, most = (
            resolution.terms(self.outline, n, horizon, self._rel_error, at_instants) for n in (level, max(level, 2))
        )
        if max(most.values(), default=0) > resolution.MAX_TERMS:
            raise TooLargeError(f"an age would need more than {resolution.MAX_TERMS} terms")
        rows = sum(self.outline.sizes(most))
        if self.calendar:
            tests = [at for at, _ in self.calendar.cycle()]
            products = len(tests) + 30 * len(set(np.diff([0, *tests])))
            if rows > MAX_TESTED or products * rows**3 > _MAX_TESTED_WORK:
                limit = min(MAX_TESTED, int((_MAX_TESTED_WORK / products) ** (1 / 3)))
                raise TooLargeError(f"they would take {rows:,} states, past the limit of {limit:,} with such tests")
        if most and (rows > MAX_ENTRIES or self.outline.entries(most) > MAX_ENTRIES):
            raise TooLargeError(f"their ages would take more than {MAX_ENTRIES:,} rates, which is the limit")
        return terms

    def _expansion(self, terms: dict, horizon: float, is_dense: bool) -> Expansion:
        phases = {}
        for clock, count in terms.items():
            time = profiles.profile(self.outline.law(clock), count, resolution.young(self.outline, clock), horizon)
            phases[clock] = time if is_dense else profiles.triangular(time)
        return Expansion(self.outline, phases)

    def _readout(self, expansion: Expansion, in_full: bool) -> sparse.csr_array:
        states = np.repeat(np.arange(len(expansion.sizes)), expansion.sizes)
        chances = sparse.diags_array(expansion.mass) @ self._sets[states]
        parts = [chances, expansion.flows(self.outline.steps) @ self._tallies[1]] if in_full else [chances]
        return sparse.csr_array(sparse.hstack(parts))

    def _pattern(self, failed: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(self.outline.by_name(failed).values())

    @cached_property
    def _twin(self) -> sparse.csr_array:
        return settling.twin(self.outline, self.outline.steps)

    @cached_property
    def _numbers(self) -> dict[tuple[int, ...], int]:
        return {pattern: number for number, pattern in enumerate(self.patterns)}

    @cached_property
    def _sets(self) -> sparse.csr_array:
        """For each state, a 1 in the column of its pattern."""
        states = np.arange(len(self.outline.states))
        if self._until_failure:
            columns, count = (states == self.outline.down) * 1, 2
        else:
            columns = np.array([self._numbers[self._pattern(state.failed)] for state in self.outline.states])
            count = len(self.patterns)
        return sparse.csr_array((np.ones(len(states)), (states, columns)), shape=(len(states), count))

    @cached_property
    def _tallies(self) -> tuple[list[tuple[int, int]], sparse.csr_array]:
        """The pairs; and what each step adds to their flows, to each unit's failures and to its replacements."""
        outline, names = self.outline, [unit.name for unit in self.outline.system.units]
        pairs: dict[tuple[int, int], int] = {}
        entries = []  # of a step, a column counted back from the end if negative, and an amount
        for k, step in enumerate(outline.steps):
            if step.event[0] == "work":
                continue
            before, worst = self._pattern(outline.states[step.source].failed), self._pattern(step.worst)
            lost = [new - old for old, new in zip(before, worst, strict=True)]
            if step.event[0] == "replace_at":
                unit = outline.rules.units[step.event[1]]
                lost[names.index(unit.name)] -= bool(unit.replacement)
                entries.append((k, names.index(unit.name) - len(names), 1))
            entries += [(k, u - 2 * len(names), copies) for u, copies in enumerate(lost) if copies]
            if worst != before:
                entries.append((k, pairs.setdefault((self._numbers[before], self._numbers[worst]), len(pairs)), 1))
        steps, columns, amounts = np.array(entries, int).reshape(-1, 3).T
        width = len(pairs) + 2 * len(names)
        return list(pairs), sparse.csr_array((amounts * 1.0, (steps, columns % width)), (len(outline.steps), width))
