"""Where the header stands among titles, notes and empty rows."""

from collections import Counter
from collections.abc import Iterable, Sequence

from relkit.files.tables.cells import Cell, kinds_of

MAX_CELLS = 20_000_000
SAMPLE_ROWS = 200
Rows = Sequence[Sequence[Cell]]


def check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise ValueError(f"the table has {cells:,} cells; the limit is {MAX_CELLS:,}")


def key(name: object) -> str:
    """Names match whatever their letter case, spaces and underscores."""
    return "".join(str(name).casefold().replace("_", " ").split())


def address(row: int, column: int) -> str:
    """(0, 0) is A1, as in a spreadsheet."""
    return f"{letters(column)}{row + 1}"


def letters(column: int) -> str:
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def find_header(rows: Rows, wanted: Iterable[str] = ()) -> int | None:
    """The first row that holds all the `wanted` names, or else the fullest row of words above the data.

    Of equally full rows it is the first after the last gap, since notes are set off from a table and units are not.
    """
    filled = {number: row for number, row in enumerate(rows[:SAMPLE_ROWS]) if any(cell != "" for cell in row)}
    if keys := set(map(key, wanted)):
        for number, row in filled.items():
            if keys <= set(map(key, row)):
                return number
    values = {number: _value_columns(row) for number, row in filled.items()}
    usual = Counter(list(values.values())[len(values) // 2 :][::-1]).most_common(1)
    typed = usual[0][0] if usual else frozenset()
    start = next((number for number in filled if typed and typed <= values[number]), SAMPLE_ROWS)
    words = [number for number in filled if number < start and not values[number]]
    words = [number for number in words if not str(filled[number][0]).startswith("# ")] or words
    widths = {number: sum(cell != "" for cell in filled[number]) for number in words}
    fullest = [number for number in words if widths[number] == max(widths.values())]
    # The first column may go unnamed, as row labels do. With half of the names missing it is a title.
    if not fullest or 2 * (widths[fullest[0]] + (filled[fullest[0]][0] == "")) <= len(typed):
        return None
    after_gaps = [number for number in fullest if typed and any(n not in filled for n in range(fullest[0], number))]
    return next((n for n in reversed(after_gaps) if n - 1 not in fullest), fullest[0])


def _value_columns(row: Sequence[Cell]) -> frozenset[int]:
    return frozenset(column for column, kind in enumerate(kinds_of(row)) if kind not in ("text", "missing"))
