"""Shocks that fail several units at once."""

from dataclasses import dataclass

from relkit import checks


@dataclass(frozen=True, init=False)
class CommonCause:
    """A Poisson stream of shocks. Each fails every copy of the named units that is not yet failed. Give one of:

    rate: shocks per unit of time, on top of the units' own failures.
    beta: the share of the units' one exponential failure rate λ that is due to shocks. These then come at beta × λ,
        and each copy keeps (1 − beta) λ.
    """

    names: tuple[str, ...]
    rate: float | None
    beta: float | None

    def __init__(self, *names: str, rate: float | None = None, beta: float | None = None) -> None:
        if not names or not all(isinstance(name, str) for name in names):
            raise ValueError(
                f"CommonCause takes the names of units, as in CommonCause('a', 'b', beta=0.1); got {names}"
            )
        if (rate is None) == (beta is None):
            raise ValueError(f"CommonCause takes exactly one of rate and beta; got {rate=} and {beta=}")
        vars(self).update(
            names=tuple(dict.fromkeys(names)),
            rate=None if rate is None else checks.number("rate of a common cause", rate),
            beta=None if beta is None else checks.number("beta of a common cause", beta, high=1),
        )

    def __repr__(self) -> str:
        size = f"rate={self.rate:.6g}" if self.beta is None else f"beta={self.beta:.6g}"
        return f"CommonCause({', '.join(map(repr, self.names))}, {size})"
