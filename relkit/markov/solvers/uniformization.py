"""Transient probabilities of a large chain, by uniformization, cut short once the chain has settled.

With Λ the largest exit rate, P = I + Q/Λ is a matrix of probabilities, and p(t) = Σ Poisson(k; Λt) p(0) P^k. No term is
negative. The sum takes about Λt products, which is too many when repairs are fast and t is long.

But after a few repair times the distribution over the states that are not absorbing keeps its shape: it is
quasi-stationary, and only its total falls, as exp(−θt). The rate θ is the flow into the absorbing states, a sum of
positive terms. So time advances in legs, and once a leg leaves the shape unchanged the rest is a closed form.
"""

import math

import numpy as np
from scipy import sparse, special

from relkit import progress
from relkit.markov.solvers import longrun

_FIRST_LEG, _LONGEST_LEG = 16, 2048  # in expected jumps
_BATCH = 8  # products between two tests of the sum
_TOLERANCE = 5e-11
_UNSEEN = 1e-14  # a relative change of shape that rounding may hide
_STILL = 1e-12  # one that rounding may cause
_FLOOR = 1e-290  # anything less is dropped, since subnormal numbers are slow
_NEGLIGIBLE = 1e-230


def solve(
    rates: sparse.csr_array, start: np.ndarray, times: np.ndarray, sets: sparse.csr_array, integrate: bool, budget: int
) -> np.ndarray | None:
    """As `squaring.solve`, or None if that takes more than `budget` products."""
    walk = _Walk(rates, sets, integrate)
    result = np.zeros((len(times), sets.shape[1]))
    pending = np.arange(len(times))
    x, now, leg = start, 0.0, _FIRST_LEG / walk.rate
    with progress.bar("transient", unit=" steps") as bar:
        while len(pending):
            if walk.products > budget:
                return None
            spans = times[pending] - now
            leg = min(leg, spans.max())
            # An integral gathers something in every leg; a probability is read only in the leg that holds its time.
            seen = (spans <= leg) | integrate
            before, (x, gained) = x, walk.advance(x, leg, np.minimum(spans[seen], leg))
            result[pending[seen]] += gained
            pending, now = pending[spans > leg], now + leg
            if len(pending) and walk.has_settled(before, x, leg, times[pending] - now):
                result[pending] += walk.extrapolate(x, times[pending] - now, integrate)
                break
            leg = min(2 * leg, _LONGEST_LEG / walk.rate)
            bar.update(walk.products - bar.n)
    return result


class _Walk:
    """The uniformized chain, and what is to be seen of it: the probability of each set, or its integral."""

    def __init__(self, rates: sparse.csr_array, sets: sparse.csr_array, integrate: bool) -> None:
        exits = rates.sum(axis=1)
        self.rates, self.members, self.integrate = rates, sets.T.tocsr(), integrate
        self.rate, self.moving = float(exits.max()) or 1.0, exits > 0
        self.jump = (rates.T + sparse.diags_array(self.rate - exits)).tocsr() / self.rate
        self.jump.sort_indices()  # absorbing states come last, so their tiny inflows are summed before they are added
        self.products = self.next_proof = 0

    def advance(self, x: np.ndarray, leg: float, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distribution after `leg`, and what is seen after each span within it."""
        jumps = self.rate * leg
        poisson = _poisson(jumps, math.ceil(jumps + 45 * math.sqrt(jumps) + 200))  # as far as they do not underflow
        spans, which = np.unique(spans, return_inverse=True)
        weights = np.array([self._weights(span, len(poisson)) for span in spans]).reshape(-1, len(poisson))
        seen, total = np.zeros((len(spans), self.members.shape[0])), np.zeros_like(x)
        for k, weight in enumerate(poisson):
            if len(spans):
                seen += np.outer(weights[:, k], self.members @ x)
            term = weight * x
            total += term
            if k % _BATCH == 0:
                # Once one term is negligible in every entry, so are all the later ones.
                if k > jumps and (term <= 1e-16 * total + _FLOOR).all():
                    break
                x = np.where(x > _FLOOR, x, 0)
            x = self.jump @ x
            self.products += 1
        return total / total.sum(), seen[which]

    def _weights(self, span: float, count: int) -> np.ndarray:
        """The probability of exactly k jumps in `span`, or the mean time for which that is the count."""
        poisson = _poisson(self.rate * span, count)
        return np.append(np.cumsum(poisson[:0:-1])[::-1], 0) / self.rate if self.integrate else poisson

    def has_settled(self, before: np.ndarray, x: np.ndarray, leg: float, spans: np.ndarray) -> bool:
        """Whether the shape, which went from `before` to x in a leg, will hold for these further spans.

        No later leg changes an entry by a larger fraction than the largest in this one. That bounds the relative error.
        States that still move more than this allows are harmless if all they hold is nothing beside the results.
        """
        if x[self.moving].sum() < _NEGLIGIBLE:
            return True
        change, shape = self._change(before, x)
        allowed = _TOLERANCE * leg / max(spans.max(), leg) - _UNSEEN
        excess = np.maximum(change - allowed * shape, 0).sum()
        if allowed > 0 and excess <= _TOLERANCE:
            least = self.extrapolate(x, spans[[spans.argmin(), spans.argmax()]], integrate=False).min()
            if excess * max(self.rate * spans.max(), 1) <= _TOLERANCE * least:
                return True
        return bool((change <= _STILL * shape).all()) and self._is_quasi_stationary(x)

    def _change(self, before: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each entry of x is from the shape of `before`, and the size to judge that by."""
        before, x = before[self.moving], x[self.moving]
        return abs(before * (x.sum() / before.sum()) - x), np.maximum(x, _NEGLIGIBLE)

    def _is_quasi_stationary(self, x: np.ndarray) -> bool:
        """Whether x is the long run of the chain in which whatever is absorbed starts again as x.

        This exposes a drift that hides in the rounding of one leg, and yet adds up over the very many that are left.
        """
        if self.products < self.next_proof:
            return False
        self.next_proof = 2 * self.products
        absorbed = sparse.csr_array(~self.moving[:, None] * self.rate)
        again = sparse.csr_array((x * self.moving / x[self.moving].sum() * self.rate)[None])
        restarted = sparse.block_array([[self.rates, absorbed], [again, None]], format="csr")
        change, shape = self._change(longrun.limit(restarted, len(x))[:-1], x)
        return bool((change <= 2 * _TOLERANCE * shape).all())

    def extrapolate(self, x: np.ndarray, spans: np.ndarray, integrate: bool) -> np.ndarray:
        """What is seen after each span, from a quasi-stationary x."""
        moving, resting, spans = x * self.moving, x * ~self.moving, spans[:, None]
        inflow = moving @ self.rates * ~self.moving
        decay = spans * (inflow.sum() / moving.sum() if moving.any() else 0)
        resting, moving, inflow = (self.members @ part for part in (resting, moving, inflow))
        # exprel and hyp1f1 give the integrals of exp(−θu) in forms that do not cancel when θ is tiny.
        once = spans * special.exprel(-decay)
        if integrate:
            return spans * (resting + spans / 2 * special.hyp1f1(1, 3, -decay) * inflow) + once * moving
        return resting + once * inflow + np.exp(-decay) * moving


def _poisson(mean: float, count: int) -> np.ndarray:
    """Poisson probabilities, built outwards from the mode so that none overflows or loses digits."""
    mode = int(mean)
    below = np.cumprod(np.arange(mode, 0, -1) / mean)[::-1]
    weights = np.concatenate([below, [1], np.cumprod(mean / np.arange(mode + 1, count))])
    return weights / weights.sum()
