"""Dates in their usual spellings. Only listed formats are tried, so day and month are never swapped to make one fit."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from itertools import product

import pandas as pd

_NUMERIC = re.compile(r"(\d\d?)([-/.])(\d\d?)\2\d\d")
_NAMED = ["%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %y", "%d. %b %Y", "%d. %B %Y"]
_NAMED += ["%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%B %d %Y"]
_CLOCKS = ["%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p", "%I:%M%p", "%I:%M:%S%p"]
_TIMES = ["", *map("".join, product([" ", "T", ", "], _CLOCKS, ["", "%z", " %z", " UTC"]))]
_ZONE = re.compile(r":\d\d(\.\d+)? ?([AP]M ?)?(Z|UTC|[-+]\d\d:?\d\d)$", re.IGNORECASE)


def orders_shown(cells: Iterable[object]) -> list[bool]:
    """The values of `dayfirst` that some date proves, first seen first. Dates written with dots start with the day."""
    shown = {}
    for cell in cells:
        if isinstance(cell, str) and (match := _NUMERIC.match(cell)):
            if int(match[3]) > 12:
                shown[False] = cell
            elif int(match[1]) > 12 or match[2] == ".":
                shown[True] = cell
    return list(shown)


def has_year_last(cell: str) -> bool:
    return _NUMERIC.match(cell) is not None


def needs_order(cell: str) -> bool:
    """Whether it could be two different dates, as 03/04/2024 could."""
    match = _NUMERIC.match(cell)
    return match is not None and int(match[1]) != int(match[3])


def has_zone(cell: str) -> bool:
    return _ZONE.search(cell) is not None


def parse(cells: pd.Series, dayfirst: bool) -> pd.Series:
    """Times in UTC, taking those without a zone as UTC. The first NaT is a cell that fits no format."""
    times = pd.Series(pd.NaT, cells.index, dtype="datetime64[us, UTC]")
    while len(cells) and (form := _format_of(cells.iloc[0], dayfirst)):
        parsed = pd.to_datetime(cells, format=form, errors="coerce", utc=True).dt.as_unit("us")
        if pd.isna(parsed.iloc[0]):
            break
        times[parsed.index] = parsed
        cells = cells[parsed.isna()]
    return times


def _format_of(cell: str, dayfirst: bool) -> str | None:
    first, second = ("%d", "%m") if dayfirst else ("%m", "%d")
    orders = [("%Y", "%m", "%d"), (first, second, "%Y"), (first, second, "%y")]
    days = [mark.join(order) for mark in "-/." if mark in cell[:5] for order in orders]
    for day, time in product(days + _NAMED, _TIMES):
        with suppress(ValueError):
            datetime.strptime(cell, day + time)
            return day + time
    return None
