"""One kind of component, in one or more identical copies."""

from dataclasses import dataclass

from relkit import checks
from relkit.distributions import Distribution

MAX_COPIES = 100_000


@dataclass(frozen=True)
class Unit:
    """A component that is running, idle or failed. It starts new, and repair makes it new.

    life: running time to failure.
    repair: time to repair, once a crew is at work. None: it stays failed.
    count: number of identical copies.
    standby_for: name of the unit that it backs. It is idle until a copy of that unit fails.
    start_failure: probability that a start from idle fails.
    idle_life: idle time to failure. None: it cannot fail while idle.
    keep_age: whether `life` and `idle_life` pause at a switch, rather than being drawn afresh.
    """

    name: str
    life: Distribution
    repair: Distribution | None = None
    count: int = 1
    standby_for: str | None = None
    start_failure: float = 0
    idle_life: Distribution | None = None
    keep_age: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise ValueError(f"a unit's name must be text that is not empty; got {self.name!r}")
        of = f"of unit {self.name!r}"
        for role in ("life", "repair", "idle_life"):
            time = getattr(self, role)
            if not isinstance(time, Distribution) and (time is not None or role == "life"):
                raise ValueError(f"{role} {of} must be a distribution, such as Exponential(mean=10); got {time!r}")
        object.__setattr__(self, "count", checks.whole(f"count {of}", self.count, high=MAX_COPIES))
        checks.number(f"start_failure {of}", self.start_failure, high=1)
        checks.flag(f"keep_age {of}", self.keep_age)
        if self.standby_for is None and (self.start_failure or self.idle_life):
            raise ValueError(f"start_failure and idle_life {of} need standby_for: only a standby is ever idle")
        if not isinstance(self.standby_for, str | None):
            raise ValueError(f"standby_for {of} must be the name of one unit; got {self.standby_for!r}")
