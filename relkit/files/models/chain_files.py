"""A Chain from the `transitions` of a model file, or from a table of from, to and rate."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from relkit import checks
from relkit.files.models.document import Value
from relkit.files.tables import cells
from relkit.files.tables.layout import key
from relkit.files.tables.reading import read_numbered
from relkit.files.text import blaming
from relkit.markov import arguments, formulas
from relkit.markov.chain import Chain

KEYS = ["transitions", "up", "initial", "params"]
_COLUMNS = ["from", "to", "rate"]


class _Row(NamedTuple):
    place: str
    source: str
    target: str
    rate: str | float


def read_chain(root: Value) -> Chain:
    keys = root.mapping(["version", *KEYS], required=["transitions", "up", "initial"])
    params: dict[str, float] = {}
    for name, value in keys["params"].mapping().items() if "params" in keys and not keys["params"].is_null else ():
        with value.blamed():
            params |= arguments.parameters({name: value.number()})
    rows = [_row(entry) for entry in keys["transitions"].list()]
    states = _states(rows)
    up = [state.name("up state", states) for state in keys["up"].list()]
    return _chain(rows, up, keys["initial"].name("initial state", states), params)


def read_chain_table(path: Path, up: Any, initial: Any, params: Any, options: dict[str, Any]) -> Chain:
    table = read_numbered(path, _COLUMNS, _COLUMNS, options)
    if set(cells.kinds_of(table["rate"].dropna().astype(str))) <= cells.NUMBERS:
        table = read_numbered(path, _COLUMNS, _COLUMNS[:2], options)  # to settle its decimal mark as for any table
    with blaming(path):
        for number, row in table[table.isna().any(axis="columns")].iterrows():
            raise ValueError(f"row {number}: {row.index[row.isna()][0]!r} is empty")
        rows = [_Row(f"row {n}", _label(a), _label(b), _with_point(rate)) for n, a, b, rate in table.itertuples()]
        if not rows:
            raise ValueError("the table has no transitions")
        states = _states(rows)
        if up is None:
            raise ValueError(f"say in which states the system works, like up=[{rows[0].source!r}]")
        up = [_label(state) for state in (up if pd.api.types.is_list_like(up) else [up])]
        start = rows[0].source if initial is None else _label(initial)
        for role, state in [("initial state", start), *(("up state", state) for state in up)]:
            if state not in states:
                raise ValueError(checks.unknown(role, state, states))
        return _chain(rows, up, start, arguments.parameters(params or {}))


def _row(entry: Value) -> _Row:
    parts = entry.list()
    if len(parts) != 3:
        hint = ". Write numbers with a decimal point" * (len(parts) == 4)
        raise entry.error(f"a transition is [from, to, rate]; this one has {len(parts)} parts{hint}")
    return _Row(entry.place, *(part.text() for part in parts))


def _label(state: Any) -> str:
    return str(state).removesuffix(".0") if isinstance(state, float) else str(state)


def _with_point(rate: str | float) -> str | float:
    """Among formulas, a spreadsheet still writes its plain numbers with a decimal comma."""
    return cells.numbers([rate], ",")[0] if cells.kinds_of([rate]) == ["comma"] and "," in str(rate) else rate


def _states(rows: Iterable[_Row]) -> dict[str, str]:
    """Each state, with the place of its first mention."""
    states: dict[str, str] = {}
    for row in rows:
        states.setdefault(row.source, row.place)
        states.setdefault(row.target, row.place)
    return states


def _chain(rows: list[_Row], up: list[str], initial: str, params: Mapping[str, float]) -> Chain:
    """States that are all whole numbers become integers."""
    _refuse_misspelled(rows, initial)
    label = int if all(re.fullmatch(r"0|[1-9][0-9]{0,17}", state) for state in _states(rows)) else str
    transitions = [(label(row.source), label(row.target), _rate(row, params)) for row in rows]
    return Chain(transitions, up=list(map(label, up)), initial=label(initial), params=params)


def _rate(row: _Row, params: Mapping[str, float]) -> str | float:
    try:
        if not isinstance(row.rate, str):
            return checks.number("a rate", row.rate)
        formula = formulas.parse(row.rate.replace("−", "-"))
        value = formula.rate(params)
    except ValueError as error:
        raise ValueError(f"{row.place}: {error}") from None
    return formula.text if len(formula.postfix) > 1 or formula.text in params else value


def _refuse_misspelled(rows: list[_Row], initial: str) -> None:
    """A slip of the finger makes a new state, and so a valid chain that gives wrong answers.

    The new state is never entered or never left. That is right for a first or a last state, so those are refused only
    if they have a twin. Any other state that is never entered is of no use, and is refused if it has a near name.
    """
    states = _states(rows)
    left, entered = {row.source for row in rows}, {row.target for row in rows}
    for state in [state for state in states if state not in entered or state not in left][:100]:
        others = [other for other in list(states)[:1000] if _without_digits(other) != _without_digits(state)]
        if state in entered or state == initial:
            twins = [other for other in others if _bare(other) == _bare(state)]
            # AB, aB and Ab are a notation for which units are failed, not a slip.
            suspects = twins if len(twins) == 1 and len(state) > 1 else []
        else:
            suspects = difflib.get_close_matches(state, others, n=1, cutoff=0.7)
        if suspects:
            raise ValueError(
                f"{states[state]}: the state {state!r} is never {'left' if state in entered else 'entered'}; "
                f"is it {suspects[0]!r}? If not, give it a name that is less alike"
            )


def _without_digits(state: str) -> str:
    """States are often numbered, so names that differ only in their digits are not near."""
    return re.sub(r"\d+", "", state)


def _bare(state: str) -> str:
    return key(unicodedata.normalize("NFKC", state)).rstrip(".,;")
