"""Records with a row for each outage, turned into times up and times down."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from relkit import checks
from relkit.files.records.lifetimes import refuse_empty
from relkit.files.tables.layout import key
from relkit.files.tables.reading import read_numbered
from relkit.files.text import blaming

_DAY = pd.Timedelta(days=1)
_EPOCH = pd.Timestamp("1899-12-30")  # as in a spreadsheet, so that its serial numbers and its dates agree


@dataclass(frozen=True, eq=False)
class Outages:
    """up, down: `time` and `failed` for `fit_life`. In `down`, `failed` means that the repair was finished.

    notes: what was found in the log, how often, and what was done with it.
    dated: whether the log had dates or clock times, in which case times are in days.
    """

    up: pd.DataFrame
    down: pd.DataFrame
    notes: pd.DataFrame
    dated: bool


def read_outages(
    path: str | PathLike[str],
    start: str | Sequence[str],
    end: str | Sequence[str],
    unit: str | None = None,
    *,
    since: Any = None,
    until: Any = None,
    fleet: int | None = None,
    **options: Any,
) -> Outages:
    """Read an outage log of identical units, each as good as new after an outage.

    start, end: the columns, of numbers or of dates. Give a pair where the date and the clock time stand apart.
    unit: the column that says which unit was out. None: the log is of one unit.
    since: when every unit was new. None: not known, so the time before a unit's first outage is left out.
    until: when the log closed. None: at the last time in it.
    fleet: the number of units, with those that never failed. It needs `since`.
    options: those of `read_table`.
    """
    starts, ends = ([names] if isinstance(names, str) else list(names) for names in (start, end))
    units = [] if unit is None else [unit]
    table = read_numbered(path, list(dict.fromkeys([*starts, *ends, *units])), units, options)
    with blaming(path):
        refuse_empty(table, [*starts, *units])
        begun, ended = _moments(table, starts), _moments(table, ends)
        if ended.notna().any() and _sort_of(begun) != _sort_of(ended):
            raise ValueError(f"{start!r} holds {_sort_of(begun)}, but {end!r} holds {_sort_of(ended)}")
        log = pd.DataFrame({"unit": table[unit] if units else "", "start": _days(begun), "end": _days(ended)})
        for row in log.index[log["end"] < log["start"]]:
            raise ValueError(f"row {row}: the outage ends at {ended[row]}, before it starts at {begun[row]}")
        first, last = _window(log, _limit("since", since, begun), _limit("until", until, begun))
        _refuse_near_twins(log["unit"])
        return _spells(log, first, last, _never_failed(log["unit"].nunique(), fleet, first), begun.dtype.kind in "mM")


def _moments(table: pd.DataFrame, names: list[str]) -> pd.Series:
    kinds = "".join(table[name].dtype.kind for name in names)
    if kinds == "Mm":
        return table[names[0]] + table[names[1]]
    if len(names) != 1:
        raise ValueError(f"{names} must be one column, or one of dates and one of clock times")
    column = table[names[0]]
    odd = column.dropna() if kinds not in "ifMm" else column[column.isin([np.inf, -np.inf])] if kinds == "f" else {}
    for row, value in odd.items():
        raise ValueError(f"row {row}: {value!r} in {names[0]!r} is no finite number, nor a date like 2024-01-31 11:40")
    return column


def _sort_of(moments: pd.Series) -> str:
    if moments.dtype.kind == "M":
        return "dates with a time zone" if moments.dt.tz else "dates without a time zone"
    return "clock times" if moments.dtype.kind == "m" else "numbers"


def _days(moments: pd.Series) -> pd.Series:
    """Numbers stay as they are."""
    if moments.dtype.kind == "M":
        moments = moments.dt.tz_localize(None) - _EPOCH
    return moments / _DAY if moments.dtype.kind == "m" else moments.astype(float)


def _limit(name: str, value: Any, like: pd.Series) -> float | None:
    if value is None or like.dtype.kind != "M":
        return None if value is None else checks.number(name, value, low=-np.inf)
    moment = pd.to_datetime(pd.Series([str(value)]), format="ISO8601", errors="coerce", utc=like.dt.tz is not None)
    if moment.isna().any() or _sort_of(moment) != _sort_of(like) or isinstance(value, int | float):
        raise ValueError(f"the log has {_sort_of(like)}, so write {name} like '2024-01-31 11:40'; got {value!r}")
    return _days(moment).iloc[0]


def _window(log: pd.DataFrame, since: float | None, until: float | None) -> tuple[float | None, float]:
    latest = log[["start", "end"]].max(axis="columns")
    if since is not None and since > log["start"].min():
        raise ValueError(f"row {log['start'].idxmin()}: the outage starts before `since`, when every unit was new")
    if until is not None and until < latest.max():
        raise ValueError(f"row {latest.idxmax()}: the outage goes past `until`, when the log closed")
    return since, latest.max() if until is None else until


def _refuse_near_twins(units: pd.Series) -> None:
    names = units.drop_duplicates().astype(str)
    plain = names.map(key)
    for row in names.index[plain.duplicated()]:
        raise ValueError(
            f"row {row}: is the unit {names[row]!r} {names[plain == plain[row]].iloc[0]!r}? Spell it one way"
        )


def _never_failed(seen: int, fleet: int | None, since: float | None) -> int:
    if fleet is not None and since is None:
        raise ValueError("fleet needs since=, the time from which the units that never failed have been running")
    return 0 if fleet is None else checks.whole(f"fleet (the log names {seen} units)", fleet, seen, 10**7) - seen


def _merged(log: pd.DataFrame) -> pd.DataFrame:
    """One row for each run of a unit's outages that overlap or touch. Its end is NaN if its last outage has none."""
    log = log.sort_values(["unit", "start", "end"])
    reach = log["end"].fillna(log["start"]).groupby(log["unit"]).cummax()
    is_new = ~(log["start"] <= reach.groupby(log["unit"]).shift())
    # An outage without an end leaves the run open, unless one that starts later, or at the same time, has an end.
    is_open = log["end"].isna() & ~log.duplicated(["unit", "start"])
    is_last = is_new.shift(-1, fill_value=True)
    runs = log.loc[is_new, ["unit", "start"]]
    return runs.assign(end=reach.mask(is_open)[is_last].to_numpy()).reset_index(drop=True)


def _spells(log: pd.DataFrame, since: float | None, until: float, never_failed: int, dated: bool) -> Outages:
    runs = _merged(log)
    is_first, is_last = ~runs["unit"].duplicated(), ~runs["unit"].duplicated(keep="last")
    is_open, is_instant = runs["end"].isna(), runs["end"] == runs["start"]
    opened = np.nan if since is None else since
    lives = runs["start"] - runs["end"].shift().mask(is_first, opened)
    running = np.append(until - runs["end"][is_last], np.full(never_failed, until - opened))
    up = _records(lives, running)
    down = _records(runs["end"] - runs["start"], until - runs["start"][is_open & is_last])
    first_lives = "left out: the unit's age is not known" if since is None else "a life from new"
    notes = {
        "rows": (len(log), "read"),
        "units": (is_first.sum() + never_failed, "pooled, as identical"),
        "overlapping or touching": (len(log) - len(runs), "merged with the unit's outage under way"),
        "zero length": (is_instant.sum(), "a failure, but no time down"),
        "unfinished": ((is_open & is_last).sum(), "a time down, censored when the log closed"),
        "no end, but a later outage": (
            (is_open & ~is_last).sum(),
            "a failure; its time down and next time up left out",
        ),
        "down from the start": ((lives == 0).sum(), "a time down, but no time up"),
        "up before a first outage": ((is_first & (lives != 0)).sum(), first_lives),
        "up when the log closed": ((~up["failed"]).sum(), "a time up, censored"),
    }
    return Outages(up, down, pd.DataFrame(notes.values(), list(notes), ["count", "what was done"]), dated)


def _records(ended: Any, censored: Any) -> pd.DataFrame:
    """Without the times that are zero or not known."""
    times = np.concatenate([ended, censored])
    table = pd.DataFrame({"time": times, "failed": np.arange(len(times)) < len(ended)})
    return table[times > 0].reset_index(drop=True)
