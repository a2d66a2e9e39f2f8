"""Records with a row for each life: how long it lasted, and whether it ended in failure."""

from os import PathLike
from typing import Any

import pandas as pd

from relkit import checks
from relkit.files.tables.reading import read_numbered
from relkit.files.text import blaming


def read_lifetimes(
    path: str | PathLike[str],
    time: str,
    flag: str | None = None,
    failed: Any = None,
    censored: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """The columns `time` and `failed`, for `fit_life`. Durations such as 36:15 become hours.

    time: the column of times.
    flag: the column that says how each life ended. None: all ended in failure.
    failed: the value of `flag` that means failed, or a list of them. It is never guessed.
    censored: the values that mean still working. Needed only if there are several, so that a typo is not taken for one.
    options: those of `read_table`.
    """
    if flag is None and (failed is not None or censored is not None):
        raise ValueError("failed and censored are values of a column: name it with flag=")
    flags = [] if flag is None else [flag]
    table = read_numbered(path, [time, *flags], flags, options)
    with blaming(path):
        refuse_empty(table, table.columns)
        times = table[time] / pd.Timedelta(hours=1) if table[time].dtype.kind == "m" else table[time]
        for row, value in times.items() if times.dtype.kind not in "iuf" else times[~times.between(0, 1e300)].items():
            checks.number(f"row {row}: {time!r}", value)
        ended = True if flag is None else _failures(table[flag], failed, censored)
        return pd.DataFrame({"time": times.astype(float), "failed": ended}).reset_index(drop=True)


def refuse_empty(table: pd.DataFrame, columns: Any) -> None:
    """Leaving such a row out could bias a fit, so that is for the user to decide."""
    if table.empty:
        raise ValueError("the table has no records")
    for name in columns:
        for row in table.index[table[name].isna()]:
            raise ValueError(f"row {row}: {name!r} is empty. Fill it in, or delete the row")


def _failures(flags: pd.Series, failed: Any, censored: Any) -> pd.Series:
    values = flags.map({flag: _plain(flag) for flag in flags.unique()})
    counts = values.value_counts()
    if failed is None:
        found = ", ".join(f"{value!r} ({count} rows)" for value, count in counts[:10].items())
        raise ValueError(f"say which value of {flags.name!r} means failed, with failed=. It holds {found}")
    failures, others = _listed(failed), _listed(censored)
    if failures & others:
        raise ValueError(f"{min(failures & others)!r} cannot mean both failed and censored")
    if not failures & set(counts.index):
        raise ValueError(checks.unknown(f"value of {flags.name!r}", failed, counts.index))
    unexplained = [value for value in counts.index if value not in failures | others]
    if len(unexplained) > (censored is None):
        raise ValueError(
            f"row {(values == unexplained[-1]).idxmax()}: does {unexplained[-1]!r} mean failed or censored? "
            f"Correct it, or list each of {unexplained[:10]} in failed= or censored="
        )
    return values.isin(failures)


def _listed(values: Any) -> set[str]:
    return set(map(_plain, values if pd.api.types.is_list_like(values) else [] if values is None else [values]))


def _plain(value: Any) -> str:
    """So that 1, "1" and "1.0" are one value, and so are "Failed" and "failed"."""
    text = str(value).strip().casefold()
    try:
        return f"{float(text.replace(',', '.')):.15g}"
    except ValueError:
        return text
