"""Rows of totals and subtotals, which would pass for records. They show by a label, or by adding up."""

import re

import numpy as np
import pandas as pd

from relkit.files.tables.cells import kinds_of
from relkit.files.tables.layout import SAMPLE_ROWS, address
from relkit.files.tables.table import Table

_WORD = r"(?:grand |sub-?|zwischen|gesamt)?(?:totals?|sum|summe|gesamt|ergebnis|totale|totaal|average|avg|mean|median)"
_BARE = re.compile(rf"{_WORD}:?", re.IGNORECASE)
_LABEL = re.compile(rf"{_WORD}\b.{{0,30}}|.{{0,30}}\b{_WORD}\W?", re.IGNORECASE)


def reject_summaries(table: Table) -> None:
    """One sign alone may be chance, or a record such as "Total loss", so it only warns."""
    sums = {
        row: f"{table.cell(row, name)}: {column[row]:g} is the sum of other cells of its column"
        for name, column in table.values.select_dtypes("number", exclude="timedelta").items()
        for row in _sums(column.dropna())
    }
    for name, column in table.values.select_dtypes("timedelta").items():
        rows = _sums(column.dropna().dt.total_seconds() / 3600)
        sums |= {row: f"{table.cell(row, name)}: this time is the sum of other cells of its column" for row in rows}
    words = _first_words(table.cells)
    labels = words[words.isin([word for word in words.unique().tolist() if _LABEL.fullmatch(str(word))])].astype(object)
    labels = labels[labels.index.isin(sums) | ~labels.duplicated(keep=False) | labels.str.match("(?i)sub|zwischen")]
    labelled = {
        row: f"cell {address(row - 1, labels.name)}: {label!r} starts a summary" for row, label in labels.items()
    }
    last = table.cells.index[-1] if len(table.cells) > 1 else None
    certain = [row for row in labelled if row in sums or (row == last and _BARE.fullmatch(labels[row]))]

    signs = sums | labelled
    table.reject(sorted(signs) if table.skips else certain, signs.__getitem__, "Delete its row")
    if signs and not table.skips:
        listed = ", ".join(map(str, sorted(signs)[:20]))
        table.doubts.append(
            f"{signs[min(signs)]}, it seems. It is read as a record. "
            f"If it is none, delete the rows of this kind ({listed}), or leave them out with skip_bad_rows=True"
        )


def _first_words(cells: pd.DataFrame) -> pd.Series:
    """The leftmost column that holds any text."""
    for _, column in cells.items():
        if column.dtype.kind == "O" and "text" in kinds_of([*column.head(SAMPLE_ROWS), *column.tail(SAMPLE_ROWS)]):
            return column
    return pd.Series([], dtype=object)


def _sums(column: pd.Series) -> list[int]:
    """The rows that add up the others: a total, subtotals or both, below their groups or above them."""
    values = column.to_numpy(float)
    if len(values) < 3 or not 0 <= values.min() < values.max() < 1e15:
        return []
    tolerance = 0 if column.dtype.kind == "i" else 2e-4  # fractions may have been rounded for printing
    for step in (1, -1):
        ordered = values[::step]
        places = _closing_sums(ordered, tolerance)
        if not places and np.isclose(ordered[:-1].sum(), 2 * ordered[-1], rtol=tolerance, atol=0):
            subtotals = _closing_sums(ordered[:-1], tolerance)
            places = [len(ordered) - 1, *subtotals] if subtotals else []
        # Small round numbers, as in 1, 2, 3, add up by chance, and so do groups of one.
        terms = np.count_nonzero(values) - len(places)
        if terms > len(places) > 0 and (terms > 2 * len(places) or float(f"{values.max():.1g}") != values.max()):
            return column.index[::step][places].tolist()
    return []


def _closing_sums(values: np.ndarray, tolerance: float) -> list[int]:
    """If the values fall into groups that each end with their own sum, the places of those."""
    before = np.append(0, values.cumsum())
    places, end = [], len(values)
    while end > 0:
        total = values[end - 1]
        start = np.searchsorted(before, before[end - 1] - total * (1 + tolerance))
        if start >= end - 1 or abs(before[end - 1] - before[start] - total) > total * tolerance:
            return []
        places.append(end - 1)
        if len(places) == 100 and len(set(values[places])) < 3:  # flags pair off, for a million rows perhaps
            return []
        end = int(start)
    return places
