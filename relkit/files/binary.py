"""Workbooks, through calamine, and SPSS data files, through ReadStat."""

import io
import zipfile
from datetime import date, time, timedelta
from typing import Any

import pandas as pd

from relkit import checks
from relkit.files.cells import Cell
from relkit.files.layout import Rows
from relkit.files.text import tidy

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
SPSS_STARTS = (b"$FL2", b"$FL3")
MAX_UNPACKED_BYTES = 1_000_000_000


def read_sheet(data: bytes, sheet: str | None) -> Rows:
    """The rows of the named sheet, or of the only visible one that holds anything."""
    import python_calamine as calamine

    try:
        _check_unpacked_size(data)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is None:
            visible = [each.name for each in book.sheets_metadata if each.visible == calamine.SheetVisibleEnum.Visible]
            used = [name for name in visible if len(visible) == 1 or book.get_sheet_by_name(name).height]
            if len(used) > 1:
                raise ValueError(f"the workbook has the sheets {used}. Choose one, like sheet={used[0]!r}")
            sheet = (used or book.sheet_names)[0]
        if sheet not in book.sheet_names:
            raise ValueError(checks.unknown("sheet", sheet, book.sheet_names))
        rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise ValueError(f"not a workbook that can be read ({error}). Save it again, without a password") from None
    return [tuple(map(_cell, row)) for row in rows]


def read_spss(data: bytes, encoding: str | None) -> pd.DataFrame:
    """User-missing codes become NaN. Labelled values keep their codes, which is what SPSS computes with."""
    import pyreadstat

    try:
        frame, _ = pyreadstat.read_sav(io.BytesIO(data), encoding=encoding, dates_as_pandas_datetime=True)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise ValueError(f"not an SPSS data file that can be read ({error})") from None
    return frame.mask(frame.eq(""))


def _check_unpacked_size(data: bytes) -> None:
    if data.startswith(b"PK"):
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if size > MAX_UNPACKED_BYTES:
            raise ValueError(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB")


def _cell(value: Any) -> Cell:
    """Spelled as in a text table, so that both are read by the same rules."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else value
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value).total_seconds(), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return value.isoformat() if isinstance(value, date | time) else tidy(str(value)).strip()
