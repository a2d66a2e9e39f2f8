"""Probabilities at given times, by the method that suits the chain's size."""

import numpy as np
from scipy import sparse

from relkit.markov import squaring


def solve(
    rates: sparse.csr_array, start: np.ndarray, times: np.ndarray, sets: sparse.csr_array, integrate: bool = False
) -> np.ndarray:
    """The probability of each set (a column of `sets`) at each time, or its integral from 0 to that time."""
    return squaring.solve(rates, start, times, sets, integrate)
