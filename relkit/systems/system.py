"""Units, the structure that joins them, and the policy for their repair."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from relkit import checks
from relkit.distributions import Exponential
from relkit.markov.chain import Chain
from relkit.systems import state_space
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

    def chain(self) -> Chain:
        """The exact chain, if every time is exponential. Identical copies are counted rather than told apart.

        Its parameters are `<unit>_failure_rate`, and where they apply `<unit>_repair_rate`, `<unit>_idle_failure_rate`
        and `<unit>_start_failure`.
        """
        return state_space.build(self.units, self.works, self.crews, self.pause_when_down)

    def exponential(self) -> "System":
        """The system that a Markov analysis assumes: the same, with each time exponential of the same mean."""
        return replace(self, units=tuple(map(_exponential, self.units)))

    def importance(self) -> pd.DataFrame:
        """The units, weakest first, by what 1% more failures of each would cost.

        The columns are the per cent rise in long-run unavailability U and the per cent fall in MTTF:
        Σ ∂ln U / ∂ln λ and -Σ ∂ln MTTF / ∂ln λ, over the unit's failure rates and start-failure probability. Unlike
        Birnbaum's measure they hold for units that depend on one another. For an independent unit the first is
        its criticality importance times its availability.
        """
        chain = self.chain()
        values = pd.Series(dict(chain.params))
        # Rounding lets the MTTF decide where no unit moves the long run, as in a system that ends up down for good.
        rise = (chain.sensitivity("unavailability") * values / (chain.unavailability() or 1)).round(12) + 0.0
        fall = -chain.sensitivity("mttf") * values / chain.mttf()
        rows = {}
        for unit, names in state_space.parameters(self.units).items():
            failures = [name for name in names if not name.endswith("_repair_rate")]
            rows[unit] = {"unavailability rise (%)": rise[failures].sum(), "MTTF fall (%)": fall[failures].sum()}
        table = pd.DataFrame(rows).T.rename_axis("unit")
        return table.sort_values(list(table.columns), ascending=False)


def _exponential(unit: Unit) -> Unit:
    times = {role: getattr(unit, role) for role in ("life", "repair", "idle_life")}
    changes: dict[str, Any] = {role: Exponential(mean=time.mean) for role, time in times.items() if time}
    return replace(unit, **changes)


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
