"""Probabilities at given times, by the method that suits the chain's size."""

import numpy as np
from scipy import sparse

from relkit.markov.solvers import longrun, squaring, uniformization

SQUARED_STATES = 1_024  # up to here, squaring always
MAX_SQUARED_STATES = 4_096  # up to here, squaring if uniformization turns out slower
MAX_WORK = 1e11  # transitions followed by uniformization: a minute or two
_MIN_STEPS = 10_000  # allowed however large the chain, since settling takes some thousands
_OVERHEAD = 20_000  # of one product, counted in transitions


def solve(
    rates: sparse.csr_array, start: np.ndarray, times: np.ndarray, sets: sparse.csr_array, integrate: bool = False
) -> np.ndarray:
    """The probability of each set at each time, or its integral from 0 to that time.

    Each column of `sets` holds 1 for its members, and no state is in two of them.
    """
    if len(start) > SQUARED_STATES:
        rates, start, sets = _reduced(rates, start, sets)
    size = len(start)
    if size <= SQUARED_STATES:
        return squaring.solve(rates, start, times, sets, integrate)

    can_square = size <= MAX_SQUARED_STATES
    work = size**3 / 2 if can_square else MAX_WORK
    budget = max(int(work / (rates.nnz + size + _OVERHEAD)), _MIN_STEPS)
    result = uniformization.solve(rates, start, times, sets, integrate, budget)
    if result is not None:
        return result
    if can_square:
        return squaring.solve(rates, start, times, sets, integrate)
    raise ValueError(
        f"cannot reach time {times.max():g}: this chain of {size:,} states is too stiff, and had not settled after "
        f"{budget:,} steps. Ask for times up to {budget / 2 / rates.sum(axis=1).max():.1g} or for the long run, "
        "or use simulate"
    )


def _reduced(
    rates: sparse.csr_array, start: np.ndarray, sets: sparse.csr_array
) -> tuple[sparse.csr_array, np.ndarray, sparse.csr_array]:
    """Drop the states that cannot be reached, and merge the absorbing states of each set.

    The rest stand nearest first, which also suits the processor's cache.
    """
    size = len(start)
    kept = longrun.reached(rates, start)
    is_moving, which_set = np.diff(rates.indptr)[kept] > 0, sets[kept] @ np.arange(1, sets.shape[1] + 1)
    label = np.where(is_moving, np.arange(len(kept)), size + which_set)
    _, first, merged = np.unique(label, return_index=True, return_inverse=True)
    merge = sparse.csr_array(
        (np.ones(len(kept)), (kept.astype(np.int32), merged.astype(np.int32))), shape=(size, len(first))
    )
    return rates[kept[first]] @ merge, start @ merge, sets[kept[first]]
