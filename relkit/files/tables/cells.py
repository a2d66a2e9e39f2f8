"""What kind of value a cell holds, and the numbers and clock times that cells spell."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

# Text, or a fraction that a workbook stored as a number, whose decimal mark is therefore not in doubt.
Cell = str | float

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_EXPONENT = r"(?:e[-+−]?\d+)?"
_SPACED = r"[1-9]\d{0,2}(?:[ '’]\d{3})+"
_KINDS = re.compile(
    rf"""(?P<code> 0\d+ )
    | [-+−]? (?:
        (?P<whole> \d+ | {_SPACED} )
      | (?P<either> [1-9]\d{{0,2}} [.,] \d{{3}} )
      | (?P<point> (?: \d* | {_SPACED} | [1-9]\d{{0,2}}(?:,\d{{3}})+ ) \.\d+ {_EXPONENT}
                   | [1-9]\d{{0,2}} (?:,\d{{3}}){{2,}} )
      | (?P<comma> (?: \d* | {_SPACED} | [1-9]\d{{0,2}}(?:\.\d{{3}})+ ) ,\d+ {_EXPONENT}
                   | [1-9]\d{{0,2}} (?:\.\d{{3}}){{2,}} )
      | (?P<real> \d+ \.? {_EXPONENT} | inf | infinity ) )
    | (?P<date> (?: \d{{4}}[-/.]\d\d?[-/.]\d\d? | \d\d?[-/.]\d\d?[-/.]\d{{4}}
                  | \d\d?[-/]\d\d?[-/]\d\d | \d\d\.\d\d\.\d\d
                  | \d\d?\.?[ -]{_MONTH}\.?[ -]\d\d(?:\d\d)? | {_MONTH}\.?\ \d\d?,?\ \d{{4}} ) (?: (?:t|,?\ +) \d.* )? )
    | (?P<clock> \d{{1,6}} :\d\d (?: :\d\d (?:\.\d+)? )? (?: \ ?[ap]m )? )
    | (?P<truth> true | false )
    | (?P<missing> | \#?n/a | na | nan | null | [-–—.] )
    | (?P<text> .* )""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
NUMBERS = {"whole", "either", "point", "comma", "real"}
_OUTLINE = str.maketrans("23456789", "1" * 8)
_PLAIN = {
    ".": str.maketrans({"−": "-"} | dict.fromkeys(", '’")),
    ",": str.maketrans({"−": "-", ",": "."} | dict.fromkeys(". '’")),
}


def kinds_of(cells: Iterable[Cell]) -> list[str]:
    """The name of the group of `_KINDS` that each cell matches.

    A "code" has leading zeros. "point" and "comma" show their decimal mark, and "either" (1,234) does not.
    """
    outlines = outlines_of(cells)
    kinds = {outline: _KINDS.fullmatch(outline).lastgroup for outline in set(outlines)}  # type: ignore[union-attr]
    return [kinds[outline] for outline in outlines]  # type: ignore[misc]


def outlines_of(cells: Iterable[Cell]) -> list[str]:
    """The cells with 1 for each digit but 0. A million cells have few outlines, and those decide their kinds."""
    return _translated([cell if isinstance(cell, str) else "1e1" for cell in cells], _OUTLINE)


def marks_shown(kinds: Iterable[str]) -> list[str]:
    """The decimal marks that some cell proves to be in use, commonest first."""
    marks = {"point": ".", "comma": ","}
    return [marks[kind] for kind, _ in Counter(kinds).most_common() if kind in marks]


def numbers(cells: Sequence[Cell], decimal: str) -> list[float]:
    """Cells of the kinds in NUMBERS as floats, correctly rounded."""
    texts = [cell if isinstance(cell, str) else repr(cell).replace(".", decimal) for cell in cells]
    return list(map(float, _translated(texts, _PLAIN[decimal])))


def seconds(clock: str) -> float:
    """11:40, 2:05:30 pm or a duration such as 36:15, always with hours first. NaN if a part is out of range."""
    digits, half_day = clock.lower().rstrip("apm "), clock[-2:].lower()
    hours, minutes, *rest = map(float, digits.split(":"))
    if half_day in ("am", "pm"):
        hours = hours % 12 + 12 * (half_day == "pm") if hours <= 12 else math.nan
    return 3600 * hours + 60 * minutes + sum(rest) if max([minutes, *rest]) < 60 else math.nan


def _translated(texts: list[str], table: Mapping[int, Any]) -> list[str]:
    """In one call, which is many times faster than one for each. No cell holds a NUL: `tidy` has removed them."""
    return "\0".join(texts).translate(table).split("\0") if texts else []
