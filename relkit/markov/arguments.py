"""Checks on what users hand to a chain."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from relkit import checks
from relkit.markov.formulas import WORD

MAX_TABLE = 100_000_000  # probabilities in one result: 800 MB


def state_number(role: str, state: Any, numbers: Mapping[Hashable, int]) -> int:
    try:
        return numbers[state]
    except (KeyError, TypeError):
        raise ValueError(checks.unknown(role, state, numbers)) from None


def start(initial: Any, size: int, number: Callable[[Any], int]) -> np.ndarray:
    """The probability of each state at time 0, from one state or a mix. `number` finds a state's place."""
    result = np.zeros(size)
    for state, share in initial.items() if isinstance(initial, Mapping | pd.Series) else [(initial, 1)]:
        result[number(state)] += checks.number(f"the initial probability of {state!r}", share, high=1)
    total = math.fsum(result[result > 0])
    if abs(total - 1) > 1e-6:
        raise ValueError(f"the initial probabilities must add up to 1; got {total:.10g}")
    # What adds up but for rounding is left alone, so that `chain.initial` gives back what was typed.
    return result if abs(total - 1) < 1e-15 and np.count_nonzero(result) > 1 else result / total


def up_mask(up: Any, numbers: Mapping[Hashable, int]) -> np.ndarray:
    """True for each state listed in `up`."""
    if isinstance(up, str) or not isinstance(up, Iterable):
        raise ValueError(f"up must be a list of states, such as [{up!r}]; got {up!r}")
    mask = np.zeros(len(numbers), bool)
    for state in up:
        # True == 1, so a mask would otherwise be taken for the states 0 and 1.
        if isinstance(state, bool | np.bool_) and not any(isinstance(label, bool | np.bool_) for label in numbers):
            raise ValueError(f"up must list the states that are up, not True or False for each; got {state}")
        mask[state_number("up state", state, numbers)] = True
    return mask


def boolean_mask(up: Any, size: int) -> np.ndarray:
    """A copy of `up`. Integers are refused, since [0, 1] could be a mask or a list of states."""
    mask = np.array(up)
    if mask.dtype != bool or mask.shape != (size,):
        raise ValueError(f"up must be a boolean mask of {size:,} states; got {mask.dtype} in the shape {mask.shape}")
    return mask


def parameters(params: Any) -> dict[str, float]:
    if not isinstance(params, Mapping | pd.Series):
        raise ValueError(f"params must map names to numbers; got {params!r}")
    for name, _ in params.items():
        if not isinstance(name, str) or not WORD.fullmatch(name):
            raise ValueError(
                f"a parameter's name must be a word of letters, digits and _, no digit first; got {name!r}"
            )
    return {name: checks.number(f"parameter {name!r}", value, low=-math.inf) for name, value in params.items()}


def known_parameters(names: Iterable[Any], params: Mapping[str, float]) -> None:
    for name in names:
        if not isinstance(name, str) or name not in params:
            raise ValueError(checks.unknown("parameter", name, params))


def times(given: Any, earliest: float = 0) -> pd.Index:
    """One time or many, as the index of a result."""
    is_many = isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", 1) > 0
    listed = list(given) if is_many else [given.item() if hasattr(given, "ndim") else given]
    for time in listed:
        checks.number("a time", time, earliest)
    values = np.array(listed)
    return pd.Index(values if values.dtype.kind in "iu" else values.astype(float), name="time")


def check_table(rows: int, states: int, advice: str) -> None:
    if rows * states > MAX_TABLE:
        raise ValueError(f"{rows:,} times by {states:,} states is past the limit of {MAX_TABLE:,} numbers; {advice}")
