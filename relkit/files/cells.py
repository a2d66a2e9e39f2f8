"""What kind of value a cell holds, and the numbers and clock times that cells spell."""

import re
from collections import Counter
from collections.abc import Iterable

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
    | (?P<clock> \d+ :[0-5]\d (?: :[0-5]\d (?:\.\d+)? )? | (?:0?[1-9]|1[0-2]) (?: :[0-5]\d ){{1,2}} \ ?[ap]m )
    | (?P<truth> true | false )
    | (?P<missing> | \#?n/a | na | nan | null | [-–—.] )
    | (?P<text> .* )""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
NUMBERS = {"whole", "either", "point", "comma", "real"}
_PLAIN = {
    ".": str.maketrans({"−": "-"} | dict.fromkeys(", '’")),
    ",": str.maketrans({"−": "-", ",": "."} | dict.fromkeys(". '’")),
}


def kinds_of(cells: Iterable[Cell]) -> list[str]:
    """The name of the group of `_KINDS` that each cell matches.

    A "code" has leading zeros. "point" and "comma" show their decimal mark, and "either" (1,234) does not.
    """
    match = _KINDS.fullmatch
    return [match(cell).lastgroup if isinstance(cell, str) else "real" for cell in cells]  # type: ignore[union-attr,misc]


def marks_shown(kinds: Iterable[str]) -> list[str]:
    """The decimal marks that some cell proves to be in use, commonest first."""
    marks = {"point": ".", "comma": ","}
    return [marks[kind] for kind, _ in Counter(kinds).most_common() if kind in marks]


def numbers(cells: Iterable[Cell], decimal: str) -> list[float]:
    """Cells of the kinds in NUMBERS as floats, correctly rounded."""
    plain = _PLAIN[decimal]
    return [float(cell.translate(plain)) if isinstance(cell, str) else cell for cell in cells]


def seconds(clock: str) -> float:
    """11:40, 2:05:30 pm or a duration such as 36:15, always with hours first."""
    digits, half_day = clock.lower().rstrip("apm "), clock[-2:].lower()
    hours, minutes, *rest = map(float, digits.split(":"))
    if half_day in ("am", "pm"):
        hours = hours % 12 + 12 * (half_day == "pm")
    return 3600 * hours + 60 * minutes + sum(rest)
