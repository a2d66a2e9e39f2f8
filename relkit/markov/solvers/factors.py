"""One implicit step, y (I − hQ) = x, by sparse GTH elimination.

Read I − hQ as a chain with the rates hQ from which every state also leaks at the rate 1. Removing a state sends what
entered it straight on, leak included, and each pivot is the sum of the rates that remain. An ordinary LU finds the
pivot as a difference, in which a leak of 1 beside a rate of 1e16 is lost.

The communicating classes are solved one after another, so only transitions within a class cause fill. States go in
rounds, each a set with no transition among them, which takes one sparse product. The last few go as a dense matrix.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from relkit.markov.solvers import elimination, longrun

_DENSE_STATES = 150  # so few are quicker as a dense matrix
_DENSE_SHARE = 0.15  # and so are any number that have this share of all possible transitions
_GROWTH = 6  # the factors come to hold about this many entries for each transition that is left at the fullest

_Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # rows, columns and values


class TooFull(Exception):
    """The factors would hold more entries than were allowed."""


class Factors:
    """I − hQ as one triangular system, whose solution needs no subtraction.

    Each state k has two unknowns: z, all that reaches it before it is removed, and then y.

        z[k] = x[k] + Σ y[i] q[i, k] over earlier classes + Σ z[i] q[i, k] / s[i] over states removed before k
        y[k] s[k] = z[k] + Σ y[i] q[i, k] over states removed after k
    """

    def __init__(self, rates: sparse.csr_array, step: float, max_entries: float) -> None:
        size, (classes, _) = rates.shape[0], longrun.communicating(rates)
        across = _between(rates * step, classes).tocoo()
        states, terms = np.arange(size), [(size + across.row, across.col, -across.data)]
        terms += [(states, states, np.ones(size)), (states, size + states, -np.ones(size))]
        turn, removed = np.zeros(size, int), 0
        for gone, pivots, onward, entering in _rounds(rates * step - across, 1 + across.sum(axis=1), max_entries):
            turn[gone], removed = removed + np.arange(len(gone)), removed + len(gone)
            terms += [(size + gone, size + gone, pivots), (onward[0], onward[1], -onward[2])]
            terms += [(size + entering[0], size + entering[1], -entering[2])]
        # Class by class; scipy numbers them so that each leads only to lower ones. In each, z forwards and y backwards.
        self._place = np.argsort(np.lexsort((np.r_[turn, 2 * size - turn], -np.tile(classes, 2)))).reshape(2, size)
        unknowns, equations, values = map(np.concatenate, zip(*terms, strict=True))
        triangle = sparse.csc_array((values, (self._place.take(equations), self._place.take(unknowns))))
        # SuperLU finds nothing left to eliminate, and serves to substitute.
        self._triangle = linalg.splu(triangle, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)
        self._cost = 2 * len(values) + 40 * size
        self.work = 300 * len(values)  # counted in transitions followed

    def solve(self, x: np.ndarray) -> np.ndarray:
        self.work += self._cost
        given = np.zeros(2 * len(x))
        given[self._place[0]] = x
        return self._triangle.solve(given)[self._place[1]]


def _rounds(
    rates: sparse.csr_array, leak: np.ndarray, max_entries: float
) -> Iterator[tuple[np.ndarray, np.ndarray, _Entries, _Entries]]:
    """The states removed, their pivots s, and among the states that are left their q[k, :] / s and their q[:, k]."""
    left = np.arange(len(leak))
    while len(left) > _DENSE_STATES and rates.nnz < _DENSE_SHARE * len(left) ** 2:
        fill = np.diff(rates.indptr) * np.bincount(rates.indices, minlength=len(left))
        gone = _cheapest(rates, fill)
        if _GROWTH * max(rates.nnz, fill[gone].sum()) > max_entries:
            raise TooFull
        kept = ~gone
        onward, others = rates[gone][:, kept], rates[kept]
        entering, pivots = others[:, gone], leak[gone] + onward.sum(axis=1)
        onward.data /= np.repeat(pivots, np.diff(onward.indptr))
        yield left[gone], pivots, _entries(onward, left[gone], left[kept]), _entries(entering, left[kept], left[gone])
        left, leak = left[kept], leak[kept] + entering @ (leak[gone] / pivots)
        rates = _between(others[:, kept] + entering @ onward, left)
    if len(left) ** 2 > max_entries:
        raise TooFull
    dense = np.pad(np.c_[leak, rates.toarray()], [(1, 0), (0, 0)])  # state 0 is where the leaks lead
    pivots, dense = elimination.remove_dense(dense), dense[1:, 1:]
    yield left[::-1], pivots, _entries(np.tril(dense, -1), left, left), _entries(np.triu(dense, 1), left, left)


def _entries(part: sparse.csr_array | np.ndarray, rows: np.ndarray, columns: np.ndarray) -> _Entries:
    entries = sparse.coo_array(part)
    return rows[entries.row], columns[entries.col], entries.data


def _between(rates: sparse.csr_array, labels: np.ndarray) -> sparse.csr_array:
    """Only the transitions between states whose labels differ."""
    rates = rates.copy()
    rates.data[np.repeat(labels, np.diff(rates.indptr)) == labels[rates.indices]] = 0
    rates.eliminate_zeros()
    return rates


def _cheapest(rates: sparse.csr_array, fill: np.ndarray) -> np.ndarray:
    """A mask of states that cause little fill and are not neighbours. Ties are drawn by lot."""
    cost = fill + np.random.default_rng(0).random(len(fill))
    chosen, free = np.zeros(len(cost), bool), cost <= 2 * np.median(cost)
    ends = np.array(rates.tocoo().coords)
    for _ in range(3):
        ends = ends[:, free[ends].all(axis=0)]
        winners = free.copy()
        winners[np.where(cost[ends[0]] > cost[ends[1]], *ends)] = False
        chosen |= winners
        free[winners] = free[ends[:, winners[ends].any(axis=0)]] = False
    return chosen
