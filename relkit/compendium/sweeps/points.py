"""The points of a sweep: every row of a table, times every combination of a grid, with some values fixed."""

import itertools
import math
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

import relkit
from relkit import checks
from relkit.compendium.kernels.parameters import Parameter, check_names, split, unquoted

MAX_POINTS = 100_000

Point = dict[str, Any]
Table: TypeAlias = str | PathLike[str] | pd.DataFrame | list[Point]


def make_points(
    known: Mapping[str, Parameter], table: Table | None, grid: Mapping[str, Any], fixed: Mapping[str, Any]
) -> list[Point]:
    """The checked points, in order: the table's rows vary slowest, and the grid's last name fastest."""
    frame = _frame(table, known)
    names = [*frame.columns, *grid, *fixed]
    check_names(names, known)
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{repeated[0]} is given more than once")
    axes = [_axis(known[name], values) for name, values in grid.items()]
    _check_count(len(frame) * math.prod(map(len, axes)))
    rows = _rows(frame, known)
    constants = [known[name].accept(value) for name, value in fixed.items()]
    return [
        dict(zip(names, [*row, *values, *constants], strict=True)) for row, *values in itertools.product(rows, *axes)
    ]


def _check_count(count: int) -> None:
    if count > MAX_POINTS:
        raise ValueError(f"that makes {count:,} points, and a sweep takes at most {MAX_POINTS:,}")


def _axis(parameter: Parameter, values: Any) -> list[Any]:
    """The values of one name in the grid: any collection, or text as on the command line."""
    if isinstance(values, str):
        values = _spelled(parameter, values)
    if isinstance(values, Mapping) or not isinstance(values, Iterable):
        raise ValueError(f"the grid needs a list of values for {parameter.name}; got {values!r}")
    values = list(itertools.islice(values, MAX_POINTS + 1))
    if not 0 < len(values) <= MAX_POINTS:
        raise ValueError(f"the grid needs from 1 to {MAX_POINTS:,} values for {parameter.name}")
    return [parameter.accept(value) for value in values]


def _spelled(parameter: Parameter, text: str) -> list[Any]:
    if parameter.kind != "str" and text.strip().startswith(("lin:", "log:")):
        return _range(parameter.name, text.strip())
    pieces = split(text)
    if "" in pieces:
        raise ValueError(f"a value is missing in {parameter.name}={text}")
    if parameter.kind in ("int", "float") and ":" in text:
        raise ValueError(f"write a range as lin:FIRST:LAST:COUNT or log:FIRST:LAST:COUNT; got {parameter.name}={text}")
    return [unquoted(piece) for piece in pieces] if parameter.kind == "str" else pieces


def _range(name: str, text: str) -> list[float]:
    """`lin:FIRST:LAST:COUNT` in equal steps, or `log:...` in equal ratios, with both ends included."""
    scale, *numbers = text.split(":")
    try:
        first, last, count = map(float, numbers)
    except ValueError:
        raise ValueError(f"write a range as {scale}:FIRST:LAST:COUNT; got {name}={text}") from None
    if not math.isfinite(last - first) or (scale == "log" and min(first, last) <= 0):
        raise ValueError(f"the ends of a range must be finite, and above 0 on a log scale; got {name}={text}")
    count = checks.whole(f"the count in {name}={text}", count, 2, MAX_POINTS)
    if scale == "log":
        inner = [float(f"{value:.14g}") for value in np.geomspace(first, last, count)[1:-1]]
    else:  # rounded, so that the user sees 0.3 and 0 rather than 0.30000000000000004 and 1e-17
        digits = 14 - math.ceil(math.log10(max(abs(first), abs(last)) or 1))
        inner = [round(value, digits) + 0.0 for value in np.linspace(first, last, count)[1:-1].tolist()]
    return [first, *inner, last]


def _frame(table: Table | None, known: Mapping[str, Parameter]) -> pd.DataFrame:
    if table is None:
        return pd.DataFrame(index=[0])
    frame = _read(table, known) if isinstance(table, str | PathLike) else pd.DataFrame(table, dtype=object)
    if frame.empty:
        raise ValueError("the table of points has no rows")
    return frame


def _read(path: str | PathLike[str], known: Mapping[str, Parameter]) -> pd.DataFrame:
    """A header may differ from its parameter in case and spaces, and a column for text stays as it was typed."""
    spellings = {name.casefold(): name for name in known}
    frame = relkit.read_table(path)
    names = {head: head if head in known else spellings.get(head.casefold().replace(" ", "_"), head) for head in frame}
    if text := [head for head, name in names.items() if name in known and known[name].kind == "str"]:
        frame = relkit.read_table(path, text=text)
    return frame.rename(columns=names)


def _rows(frame: pd.DataFrame, known: Mapping[str, Parameter]) -> list[list[Any]]:
    rows = []
    for number, cells in enumerate(frame.to_numpy(dtype=object), start=1):
        try:
            rows.append([_cell(known[name], cell) for name, cell in zip(frame.columns, cells, strict=True)])
        except ValueError as error:
            raise ValueError(f"point {number} of the table: {error}") from None
    return rows


def _cell(parameter: Parameter, cell: Any) -> Any:
    if parameter.kind is None and isinstance(cell, float) and cell.is_integer():
        return int(cell)  # one gap makes floats of a whole column
    if cell is None or pd.isna(cell) is not True:
        return parameter.accept(cell)
    if parameter.default in (None, ""):
        return parameter.default
    raise ValueError(f"{parameter.name} is empty")
