"""Workbooks, through calamine, and SPSS data files, through ReadStat."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from datetime import date, time, timedelta
from typing import Any

import pandas as pd

from relkit import checks
from relkit.files.tables.cells import Cell, kinds_of
from relkit.files.tables.layout import SAMPLE_ROWS, Rows, check_size, key
from relkit.files.text import tidy

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
SPSS_STARTS = (b"$FL2", b"$FL3")
MAX_UNPACKED_BYTES = 1_000_000_000
_ERROR_TYPE = re.compile(rb' t="e"(?=[^<>]*>)')


def read_sheet(data: bytes, name: str | None, columns: Sequence[str]) -> Rows:
    """The rows of the named sheet, or of the only visible one that holds a table with these columns."""
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(_with_errors_as_text(data)))
        if name is not None and name not in book.sheet_names:
            raise ValueError(checks.unknown("sheet", name, book.sheet_names))
        visible = [each.name for each in book.sheets_metadata if each.visible == calamine.SheetVisibleEnum.Visible]
        sheets = [book.get_sheet_by_name(each) for each in (visible if name is None else [name])]
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"not a workbook that can be read ({error})") from None
    sheets = [sheet for sheet in sheets if sheet.height]
    if len(sheets) > 1:
        sheets = [sheet for sheet in sheets if _holds_table(_rows(sheet, SAMPLE_ROWS), columns)] or sheets
    if len(sheets) > 1:
        names = [sheet.name for sheet in sheets]
        raise ValueError(f"the workbook has the sheets {names}. Choose one, like sheet={names[0]!r}")
    return _rows(sheets[0]) if sheets else []


def read_spss(data: bytes, encoding: str | None) -> pd.DataFrame:
    """User-missing codes become NaN. Labelled values keep their codes, which is what SPSS computes with."""
    import pyreadstat

    try:
        frame, _ = pyreadstat.read_sav(io.BytesIO(data), encoding=encoding, dates_as_pandas_datetime=True)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise ValueError(f"not an SPSS data file that can be read ({error})") from None
    return frame.mask(frame.eq(""))


def _with_errors_as_text(data: bytes) -> bytes:
    """calamine reads #DIV/0! and its like as empty, which would pass for a missing value."""
    if not data.startswith(b"PK"):
        return data
    archive, copy = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise ValueError(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB")
    with zipfile.ZipFile(copy, "w") as stored:
        for name in set(archive.namelist()):
            part = archive.read(name)
            stored.writestr(name, _ERROR_TYPE.sub(b' t="str"', part) if "worksheets/" in name else part)
    return copy.getvalue()


def _holds_table(rows: Rows, columns: Sequence[str]) -> bool:
    """Without columns to look for, a table is anything but a single column of words."""
    if columns:
        return any(set(map(key, columns)) <= set(map(key, row)) for row in rows)
    return any(kinds_of(cell for cell in row if cell != "") not in ([], ["text"]) for row in rows)


def _rows(sheet: Any, limit: int | None = None) -> Rows:
    check_size((sheet.end[0] + 1) * (sheet.end[1] + 1))
    return [tuple(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False, nrows=limit)]


def _cell(value: Any) -> Cell:
    """Spelled as in a text table, so that both are read by the same rules."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else value
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value).total_seconds(), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return value.isoformat() if isinstance(value, date | time) else tidy(str(value)).strip()
