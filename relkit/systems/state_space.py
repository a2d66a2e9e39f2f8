"""The exact chain of a system: find its states by search, group by group, and multiply independent groups out.

Without a shortage of crews or a pause, each unit with its standbys moves independently of the rest. The generator is
then the Kronecker sum of the groups' own, which array arithmetic builds at a million states. Otherwise all units form
one group.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from relkit.distributions import Exponential
from relkit.markov.chain import Chain, assemble
from relkit.systems.moves import Line, Rules, State
from relkit.systems.structure import Gate
from relkit.systems.unit import Unit

MAX_STATES = 1_500_000
MAX_SEARCHED = 250_000  # states of one group; fewer beyond 100 units, as each state lists them all


@dataclass(frozen=True)
class _Group:
    rules: Rules
    states: list[State]
    moves: np.ndarray  # a row of (source, target, index of the rate) for each transition


def build(units: Sequence[Unit], works: Gate, crews: int | None, pause_when_down: bool) -> Chain:
    params = {name: value for by_name in parameters(units).values() for name, value in by_name.items()}
    copies, stems = {unit.name: unit.count for unit in units}, _stems(units)
    if crews and crews >= sum(unit.count for unit in units if unit.repair):
        crews = None
    if not pause_when_down:
        _refuse_early(units, crews)

    def is_paused(state: State) -> bool:
        return pause_when_down and works.is_down(dict(zip(copies, state.failed, strict=True)), copies)

    rates: dict[str, int] = {}
    groups: list[_Group] = []
    for members in [units] if crews or pause_when_down else _families(units):
        groups.append(_search(Rules(members, [stems[unit.name] for unit in members], crews), is_paused, rates))
        _refuse_above(MAX_STATES, math.prod(len(group.states) for group in groups))
    source, target, rate_index, failed = _multiply(groups)
    return assemble(_labels(groups), source, target, rate_index, list(rates), ~works.is_down(failed, copies), 0, params)


def parameters(units: Sequence[Unit]) -> dict[str, dict[str, float]]:
    """The chain's parameters, by unit. Refused if a time is not exponential."""
    found: dict[str, dict[str, float]] = {}
    for unit, stem in zip(units, _stems(units).values(), strict=True):
        found[unit.name] = {}
        for role, rate in [("life", "failure_rate"), ("idle_life", "idle_failure_rate"), ("repair", "repair_rate")]:
            if isinstance(time := getattr(unit, role), Exponential):
                found[unit.name][f"{stem}_{rate}"] = time.rate
            elif time is not None:
                raise ValueError(
                    f"a chain needs exponential times, but the {role} of unit {unit.name!r} is {time}; "
                    "use simulate, or system.exponential().chain() for the same means"
                )
        if unit.start_failure:
            found[unit.name][f"{stem}_start_failure"] = unit.start_failure
    return found


def _stems(units: Sequence[Unit]) -> dict[str, str]:
    """Each name as a word that can begin a parameter's name, with underscores added until no two parameters clash."""
    stems: dict[str, str] = {}
    taken: set[str] = set()
    for unit in units:
        stem = re.sub(r"^(?=\d)", "unit_", re.sub(r"\W", "_", unit.name))
        while taken & (claimed := {stem, f"{stem}_idle"} if unit.idle_life else {stem}):
            stem += "_"
        stems[unit.name] = stem
        taken |= claimed
    return stems


def _families(units: Sequence[Unit]) -> list[list[Unit]]:
    families: dict[str, list[Unit]] = {}
    for unit in units:
        families.setdefault(unit.standby_for or unit.name, []).append(unit)
    return list(families.values())


def _refuse_early(units: Sequence[Unit], crews: int | None) -> None:
    """Count states that are sure to exist: any number of each running unit can be failed, queuing in any order."""
    primaries = [unit for unit in units if not unit.standby_for]
    _refuse_above(MAX_SEARCHED if crews else MAX_STATES, math.prod(unit.count + 1 for unit in primaries))
    if crews:
        counts = [unit.count for unit in primaries if unit.repair]
        log_orders = math.lgamma(sum(counts) + 1) - sum(math.lgamma(count + 1) for count in [*counts, crews])
        _refuse_above(MAX_SEARCHED, math.exp(min(log_orders, 700)))


def _refuse_above(limit: int, states: float) -> None:
    if states > limit:
        raise ValueError(f"this system's chain has more than {limit:,} states, the limit for its kind; use simulate")


def _search(rules: Rules, is_paused: Callable[[State], bool], rates: dict[str, int]) -> _Group:
    """Breadth-first from the state in which all is new. Rates not met before are added to `rates`."""
    limit = MAX_SEARCHED * 100 // max(len(rules.units), 100)
    states, index, moves = [rules.new], {rules.new: 0}, []
    for source, state in enumerate(states):  # the list grows as it is read
        for after, rate in [*(() if is_paused(state) else rules.failures(state)), *rules.repairs(state)]:
            if index.setdefault(after, len(states)) == len(states):
                states.append(after)
            moves.append((source, index[after], rates.setdefault(rate, len(rates))))
        _refuse_above(limit, len(states))
    return _Group(rules, states, np.array(moves, dtype=np.int32))


def _multiply(groups: list[_Group]) -> tuple[np.ndarray, np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """Transitions of the whole, and each unit's failed copies by state. A state's number has a digit for each group."""
    numbers = np.arange(math.prod(len(group.states) for group in groups), dtype=np.int32)
    sources, targets, rates, stride = [], [], [], 1
    failed: dict[str, np.ndarray] = {}
    for group in groups:
        digit = numbers // stride % len(group.states)
        others = numbers[digit == 0]
        source, target, rate = group.moves.T
        sources.append(np.add.outer(source * stride, others).ravel())
        targets.append(np.add.outer(target * stride, others).ravel())
        rates.append(np.repeat(rate, len(others)))
        counts = np.array([state.failed for state in group.states], dtype=np.int32)
        failed |= {unit.name: counts[digit, u] for u, unit in enumerate(group.rules.units)}
        stride *= len(group.states)
    return np.concatenate(sources), np.concatenate(targets), np.concatenate(rates), failed


def _labels(groups: list[_Group]) -> list[str]:
    """Such as "none failed", "grid, diesel failed", "2 × pump, valve failed; waiting: valve"."""
    failed, notes = [""], [""]
    for group in groups:
        own = [_listed(group.rules, tuple(enumerate(state.failed))) for state in group.states]
        failed = [f"{before}, {last}" if before and last else before or last for last in own for before in failed]
        notes = [before + last for last in (_notes(group.rules, state) for state in group.states) for before in notes]
    return [f"{names or 'none'} failed{note}" for names, note in zip(failed, notes, strict=True)]


def _notes(rules: Rules, state: State) -> str:
    """What the failed copies alone leave open: the queue, and which standbys run."""
    is_mixed = sum(map(bool, state.failed)) > 1
    notes = f"; waiting: {_listed(rules, state.waiting)}" if state.waiting and is_mixed else ""
    for primary, standbys in rules.standbys.items():
        if len(standbys) > 1 and state.running[primary]:
            notes += f"; running: {_listed(rules, state.running[primary])}"
    return notes


def _listed(rules: Rules, line: Line) -> str:
    return ", ".join(f"{copies} × " * (copies > 1) + _quoted(rules.units[u].name) for u, copies in line if copies)


def _quoted(name: str) -> str:
    """In quotes, if the name could be mistaken for part of a label."""
    return repr(name) if name == "none" or any(mark in name for mark in ",;×'\"") else name
