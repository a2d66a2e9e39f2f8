"""Elimination of states on formulas: the symbolic twin of `elimination`.

A small problem is worked in ratios of polynomials, which cancel as they go and end as a single ratio. A larger one
stays as nested fractions, as one would derive it by hand, since multiplying it out would give thousands of terms.
"""

import math
from collections import defaultdict
from functools import cache, lru_cache
from typing import Any

import sympy

MAX_OPERATIONS = 20_000  # in one nested formula, written out
_MAX_EFFORT = 20_000  # a few seconds
_READABLE_TERMS, _READABLE_DEGREES = 100, 24

Rates = dict[tuple[int, int], Any]


def workable(rates: Rates) -> Rates:
    """The rates as ratios of polynomials, if the results will have few terms. Otherwise as they are."""
    if not rates or _effort(rates) > _MAX_EFFORT:
        return rates
    return dict(zip(rates, sympy.sfield(list(rates.values()))[1], strict=True))


def _effort(rates: Rates) -> float:
    """Terms × degree² of a result, roughly. A term takes a factor from each state's exit rate, and like terms merge."""
    exits = defaultdict(set)
    for (i, _), rate in rates.items():
        exits[i] |= rate.free_symbols or {1}
        if not rate.is_rational_function() or not all(power.exp.is_Integer for power in rate.atoms(sympy.Pow)):
            return math.inf
    degree, kinds = len(exits), len(set().union(*exits.values()))
    return degree**2 * min(math.prod(map(len, exits.values())), math.comb(degree + kinds - 1, degree))


def finished(result: Any) -> sympy.Expr:
    """A result as an ordinary expression."""
    if isinstance(result, int | sympy.Expr):
        return sympy.sympify(result)
    above, below = (_factored(polynomial) for polynomial in (result.numer, result.denom))
    return above / below


@lru_cache(maxsize=8)  # the states share their denominator
def _factored(polynomial: Any) -> sympy.Expr:
    """Factoring is slow, and it is worth it only for a formula short enough to read."""
    is_short = len(polynomial) <= _READABLE_TERMS and sum(polynomial.degrees()) <= _READABLE_DEGREES
    return sympy.factor(polynomial.as_expr()) if is_short else polynomial.as_expr()


def add(rates: Rates, i: int, j: int, rate: Any) -> None:
    if i != j:
        rates[i, j] = rates.get((i, j), 0) + rate


def weights(rates: Rates, root: int) -> dict[int, Any]:
    """The stationary probabilities of an irreducible chain, as multiples of the root's. Leaves are removed first."""
    rates, removed = dict(rates), []
    while rates:
        sources, targets = (list(ends) for ends in zip(*rates, strict=True))
        k = min(set(sources) - {root}, key=lambda k: (sources.count(k) * targets.count(k), -k))
        entering = {i: rates.pop((i, j)) for i, j in list(rates) if j == k}
        leaving = {j: rates.pop((i, j)) for i, j in list(rates) if i == k}
        total = _within_limit(sum(leaving.values()))
        for i, into in entering.items():
            for j in leaving.keys() - {i}:
                add(rates, i, j, into * leaving[j] / total)
        removed.append((k, entering, total))
    result = {root: sympy.S.One}
    for k, entering, total in reversed(removed):
        result[k] = _within_limit(sum(rate * result[i] for i, rate in entering.items()) / total)
    return result


def _within_limit(formula: Any) -> Any:
    @cache
    def operations(part: sympy.Expr) -> int:
        return sum(map(operations, part.args)) + max(len(part.args) - 1, 0)

    if isinstance(formula, sympy.Expr) and operations(formula) > MAX_OPERATIONS:
        raise ValueError(
            f"this formula would pass the limit of {MAX_OPERATIONS:,} operations; "
            "keep fewer symbols with symbolic(keep=[...]), or use the numeric results"
        )
    return formula
