"""One reader for tables as people save them."""

import re
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from relkit import checks
from relkit.files.tables import binary, dates, delimited
from relkit.files.tables.cells import kinds_of, marks_shown
from relkit.files.tables.columns import CellError, Convention, as_text, convert
from relkit.files.tables.layout import SAMPLE_ROWS, Rows, address, check_size, find_header, key, letters
from relkit.files.text import blaming, decode, read_bytes

MAX_BYTES = 200_000_000
_OPTIONS = "sheet", "header", "encoding", "decimal", "dayfirst"
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|totale|totaal|average|mean):?", re.IGNORECASE)


def read_table(
    path: str | PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    text: Sequence[str] = (),
    sheet: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
) -> pd.DataFrame:
    """Read CSV, TSV, a workbook or an SPSS .sav file. What is ambiguous or unreadable is refused, naming the cell.

    columns: read only these, under these spellings. They match whatever their letter case, spaces and underscores.
    text: columns to keep as text, even if they look like numbers or dates.
    sheet: name of the sheet, if several hold a table.
    header: number of the header's row, from 1.
    encoding: of a text file that is not Unicode or Windows-1252, such as "cp1251".
    decimal: "." or ",".
    dayfirst: whether 03/04/2024 is in April.
    """
    options = {"sheet": sheet, "header": header, "encoding": encoding, "decimal": decimal, "dayfirst": dayfirst}
    return read_numbered(path, columns, text, options).reset_index(drop=True)


def read_numbered(
    path: str | PathLike[str], columns: Sequence[str] | None, text: Sequence[str], options: dict[str, Any]
) -> pd.DataFrame:
    """`read_table` with each row labelled by its number in the file, for readers whose messages name rows."""
    for name in options.keys() - _OPTIONS:
        raise ValueError(checks.unknown("option", name, _OPTIONS))
    sheet, header, encoding, decimal, dayfirst = map(options.get, _OPTIONS)
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ','; got {decimal!r}")
    given = Convention(decimal, None if dayfirst is None else checks.flag("dayfirst", dayfirst))
    columns, text = ([names] if isinstance(names, str) else list(names or ()) for names in (columns, text))
    with blaming(path):
        data = read_bytes(Path(path), MAX_BYTES)
        if sheet is not None and not data.startswith(binary.WORKBOOK_STARTS):
            raise ValueError(f"sheet={sheet!r} was given, but this is not a workbook")
        if data.startswith(binary.SPSS_STARTS):
            frame = binary.read_spss(data, encoding)
            frame.index += 1
            chosen = _choose(dict(enumerate(frame.columns)), columns)
            return frame.iloc[:, list(chosen)].set_axis(list(chosen.values()), axis="columns")
        rows, separator = _rows(data, sheet, encoding, columns)
        top = _header(rows, header, columns)
        if separator:
            delimited.check_widths(rows, top)
        body = _body(rows, top)
        names = _names(rows[top], body)
        verbatim, elsewhere = _choose(names, text) if text else {}, _convention(body, separator)
        return pd.DataFrame(
            {
                name: as_text(body[column]) if column in verbatim else _read(body[column], name, top, given, elsewhere)
                for column, name in _choose(names, columns).items()
            }
        )


def _rows(data: bytes, sheet: str | None, encoding: str | None, columns: Sequence[str]) -> tuple[Rows, str | None]:
    """The cells, and what separated them."""
    if data.startswith(binary.WORKBOOK_STARTS):
        return binary.read_sheet(data, sheet, columns), None
    text = decode(data, encoding, ", or name its code page, like encoding='cp1251'")
    separator = delimited.find_separator(text)
    check_size(text.count(separator) + text.count("\n"))
    return delimited.split(text, separator), separator


def _header(rows: Rows, header: int | None, columns: Iterable[str]) -> int:
    if not any(map(any, rows)):
        raise ValueError("the table is empty")
    top = find_header(rows, columns) if header is None else checks.whole("header", header, high=len(rows)) - 1
    if top is None or not any(rows[top]):
        raise ValueError("found no row of column names above the data. Add one, or give its number, like header=1")
    return top


def _body(rows: Rows, top: int) -> pd.DataFrame:
    """The rows below the header that hold anything, labelled by their number in the file."""
    width = len(rows[top])
    check_size(width * (len(rows) - top))
    numbers = [number for number in range(top + 1, len(rows)) if any(rows[number])]
    if numbers and set(rows[numbers[0]]) <= {"", "-"}:  # a row of units, for columns that have none
        del numbers[0]
    padded = [row if len(row) == width else (*row, *[""] * width)[:width] for row in map(rows.__getitem__, numbers)]
    body = pd.DataFrame(padded, index=pd.Index(numbers, dtype=int) + 1, columns=range(width), dtype=object)
    if len(body) > 1:
        column, label = next((column, cell) for column, cell in enumerate(padded[-1]) if cell != "")
        if _TOTAL.fullmatch(str(label)) and (body[column] == label).sum() == 1:
            raise ValueError(
                f"cell {address(numbers[-1], column)}: {label!r} starts a summary, not a record. Delete it"
            )
    return body


def _names(header: Sequence[object], body: pd.DataFrame) -> dict[int, str]:
    """By position. A column with cells but no name is called by its letter."""
    return {
        column: " ".join(str(name).split()) or f"column {letters(column)}"
        for column, name in enumerate(header)
        if name != "" or (body[column] != "").any()
    }


def _choose(names: dict[int, str], wanted: Sequence[str]) -> dict[int, str]:
    """The position of each wanted name, or of every name if none is asked for."""
    chosen: dict[int, str] = {}
    for name in wanted or names.values():
        found = [column for column in names if names[column] == name]
        found = found or [column for column in names if key(names[column]) == key(name)]
        if not found:
            raise ValueError(checks.unknown("column", name, names.values()))
        if len(found) > 1:
            raise ValueError(f"columns {' and '.join(map(letters, found))} are both named {name!r}. Rename one")
        chosen[found[0]] = name
    return chosen


def _convention(body: pd.DataFrame, separator: str | None) -> Convention:
    """What the first rows of all columns agree on, for a column that shows nothing itself."""
    sample = body.head(5 * SAMPLE_ROWS).to_numpy().ravel().tolist()
    kinds = kinds_of(sample)
    marks, orders = marks_shown(kinds), dates.orders_shown(sample)
    doubtful = "".join(cell for cell, kind in zip(sample, kinds, strict=True) if kind == "either")
    if not marks and separator in (",", delimited.ONE_COLUMN) and "." in doubtful and "," not in doubtful:
        marks = ["."]  # where a point marks thousands, files are separated by semicolons
    return Convention(marks[0] if len(marks) == 1 else None, orders[0] if len(orders) == 1 else None)


def _read(cells: pd.Series, name: str, top: int, given: Convention, elsewhere: Convention) -> pd.Series:
    try:
        return convert(cells, given, elsewhere)
    except CellError as error:
        row, problem = error.args
        place = f"cell {address(row - 1, cells.name)}: {cells[row]!r}"
        is_word = row == top + 2 and not any(character.isdigit() for character in str(cells[row]))
        hint = f". If it is part of the header, keep only one of rows {top + 1} and {row}" if is_word else ""
        raise ValueError(f"{place} {problem}, or keep the column with text=[{name!r}]{hint}") from None
