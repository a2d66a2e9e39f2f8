"""Units, the structure that joins them, and the policy for their repair."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from relkit import checks
from relkit.systems.structure import Gate, series
from relkit.systems.unit import MAX_COPIES, Unit


@dataclass(frozen=True, init=False)
class System:
    """A repairable system.

    works: which units must not be failed: a name, or `series`, `parallel` and `at_least` of names and of one another.
    crews: how many repairs can go on at once, first failed first repaired. None: any number.
    restart_repairs: every failure restarts the repairs under way, with fresh times.
    pause_when_down: nothing ages or fails while the system is down, though repairs go on.
    """

    units: tuple[Unit, ...]
    works: Gate
    crews: int | None
    restart_repairs: bool
    pause_when_down: bool

    def __init__(
        self,
        units: Iterable[Unit],
        works: Gate | str,
        crews: int | None = None,
        restart_repairs: bool = False,
        pause_when_down: bool = False,
    ) -> None:
        if not isinstance(units, Iterable):
            raise ValueError(f"units must be a list of Unit; got {units!r}")
        vars(self).update(
            units=tuple(units),
            works=works if isinstance(works, Gate) else series(works),
            crews=None if crews is None else checks.whole("crews", crews),
            restart_repairs=checks.flag("restart_repairs", restart_repairs),
            pause_when_down=checks.flag("pause_when_down", pause_when_down),
        )
        _check_units(self.units)
        _check_structure(self.works, {unit.name: unit.count for unit in self.units})


def _check_units(units: tuple[Unit, ...]) -> None:
    if not units or not all(isinstance(unit, Unit) for unit in units):
        raise ValueError(f"units must be a list of one Unit or more; got {units!r}")
    name, uses = Counter(unit.name for unit in units).most_common(1)[0]
    if uses > 1:
        raise ValueError(f"{uses} units are named {name!r}; use count={uses} for identical copies")
    if (copies := sum(unit.count for unit in units)) > MAX_COPIES:
        raise ValueError(f"a system may have at most {MAX_COPIES:,} copies of units in all; got {copies:,}")
    backs = {unit.name: unit.standby_for for unit in units}
    for name, backed in backs.items():
        if backed is not None and backed not in backs:
            raise ValueError(f"standby_for of unit {name!r}: {checks.unknown('unit', backed, backs)}")
        if backed is not None and backs[backed] is not None:
            raise ValueError(f"unit {name!r} backs {backed!r}, which is a standby; a standby has none of its own")


def _check_structure(works: Gate, copies: dict[str, int]) -> None:
    for gate in works.walk():
        for part in gate.parts:
            if isinstance(part, str) and part not in copies:
                raise ValueError(f"works: {checks.unknown('unit', part, copies)}")
        if gate.tolerates(copies) < 0:
            raise ValueError(f"{gate} can never work: it needs {gate.k} and has {gate.inputs(copies)}")
