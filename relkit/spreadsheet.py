"""CSV that is safe to open in a spreadsheet, which would otherwise run text such as `=A1` as a formula."""

import re
from os import PathLike
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_csv(frame: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write UTF-8 at full precision, with an apostrophe before any text that could start a formula.

    The index is written too, unless it is just unnamed row numbers.
    """
    has_labels = frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index)
    safe = frame.rename(index=_inert, columns=_inert)
    safe.index = safe.index.set_names([_inert(name) for name in safe.index.names])
    safe.columns = safe.columns.set_names([_inert(name) for name in safe.columns.names])
    for position, (_, column) in enumerate(frame.items()):
        if not pd.api.types.is_numeric_dtype(column):
            safe.isetitem(position, pd.array([_inert(cell) for cell in column], dtype=object))
    # With CRLF as the line end, the writer quotes a text that holds either character.
    safe.to_csv(path, index=has_labels, encoding="utf-8", lineterminator="\r\n")


def _inert(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if is_formula else cell
