"""One column of cells as numbers, dates, clock times, truth values or text."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from relkit.files.tables import cells as spelling
from relkit.files.tables import dates

_TYPES = dict.fromkeys(spelling.NUMBERS, "a number") | {"date": "a date", "clock": "a time", "truth": "true or false"}


@dataclass(frozen=True)
class Convention:
    """How to read 1,234 and 03/04/2024. None where it is not known."""

    decimal: str | None
    dayfirst: bool | None


class CellError(Exception):
    """Raised with the position of a cell in its column, and what is wrong with it."""


def as_text(cells: pd.Series) -> pd.Series:
    return pd.Series([None if cell == "" else str(cell) for cell in cells.tolist()], cells.index)


def convert(cells: pd.Series, given: Convention, elsewhere: Convention) -> pd.Series:
    """A column has the type of at least half of its cells, and then every cell must have it. Otherwise it is text.

    The convention is the `given` one, else the one that the column shows, else the one seen `elsewhere` in the table.
    """
    # Each distinct cell is read once, under the label of the first row that holds it.
    codes, _ = pd.factorize(cells)
    _, first, repeats = np.unique(codes, return_index=True, return_counts=True)
    distinct = cells.iloc[first]
    kinds = pd.Series(spelling.kinds_of(distinct.tolist()), distinct.index, dtype="category")
    counts = pd.Series(repeats, distinct.index).groupby(kinds, observed=True).sum().drop("missing", errors="ignore")
    if counts.empty:
        return pd.Series(np.nan, cells.index) if set(distinct) <= {""} else as_text(cells)
    votes = counts.groupby(lambda kind: _TYPES.get(kind)).sum()
    present = distinct[kinds != "missing"]
    if 2 * max(votes, default=0) < counts.sum() or _are_serial_numbers(present, set(counts.index)):
        return as_text(cells)
    wanted = votes.idxmax()
    strangers = [kind for kind in counts.index if _TYPES.get(kind) != wanted]
    _refuse(distinct[kinds.isin(strangers)], f"is not {wanted}, as other cells of its column are. Correct it")
    values = _READERS[wanted](present, kinds[present.index], given, elsewhere)
    return values.reindex(distinct.index).iloc[codes].set_axis(cells.index)


def _are_serial_numbers(cells: pd.Series, kinds: set[str]) -> bool:
    """Leading zeros, or more digits than a float holds, would be lost in a number."""
    return "code" in kinds or (kinds == {"whole"} and max(map(len, cells.tolist())) > 15)


def _numbers(cells: pd.Series, kinds: pd.Series, given: Convention, elsewhere: Convention) -> pd.Series:
    decimal = given.decimal or next(iter(spelling.marks_shown(kinds.tolist())), elsewhere.decimal)
    if decimal is None:
        doubt = "may have a decimal mark or a thousands mark. Say which is the decimal mark: decimal='.' or decimal=','"
        _refuse(cells[kinds == "either"], doubt)
    other = "point" if decimal == "," else "comma"
    _refuse(cells[kinds == other], f"does not have the decimal mark {decimal!r} of its column. Correct it")
    values = pd.Series(spelling.numbers(cells.tolist(), decimal or "."), cells.index)
    return values.astype("int64") if (kinds == "whole").all() else values


def _dates(cells: pd.Series, kinds: pd.Series, given: Convention, elsewhere: Convention) -> pd.Series:
    outlines = pd.Series(spelling.outlines_of(cells.tolist()), cells.index, dtype="category")
    dayfirst = given.dayfirst
    if not any(map(dates.has_year_last, outlines.cat.categories)):
        dayfirst = False
    if dayfirst is None:
        dayfirst = next(iter(dates.orders_shown(cells.tolist())), elsewhere.dayfirst)
    if dayfirst is None:
        doubt = "may start with the day or the month. Say which: dayfirst=True or dayfirst=False"
        _refuse(cells[cells.map(dates.needs_order)], doubt)
    times = dates.parse(cells, bool(dayfirst))
    _refuse(cells[times.isna()], "is not a date and time as its column spells them. Write it like 2024-01-31 11:40")
    zoned = outlines.map(dates.has_zone).astype(bool)
    if not zoned.any():
        return times.dt.tz_localize(None)
    _refuse(cells[~zoned], "has no time zone, as other cells of its column have. Add its offset, like +01:00")
    return times


def _clocks(cells: pd.Series, *_: object) -> pd.Series:
    seconds = cells.map(spelling.seconds)
    _refuse(cells[seconds.isna()], "is not a time. Correct it")
    return pd.to_timedelta(seconds, unit="s").dt.as_unit("us")


def _truths(cells: pd.Series, *_: object) -> pd.Series:
    return cells.str.lower() == "true"


_READERS: dict[str, Callable[..., pd.Series]] = {
    "a number": _numbers,
    "a date": _dates,
    "a time": _clocks,
    "true or false": _truths,
}


def _refuse(offenders: pd.Series, problem: str) -> None:
    if len(offenders):
        raise CellError(offenders.index[0], problem)
