"""The rows of a text table, whose separator is found from its first lines."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice

from relkit.files.tables.layout import SAMPLE_ROWS, Rows, address, find_header

# The comma comes last, so that it loses a tie: it is the one most often found inside cells.
_SEPARATORS = "\t;|,"
ONE_COLUMN = "\x1f"


def find_separator(text: str) -> str:
    """The one that Excel's `sep=` line declares, or else the one that splits the rows as it splits their header."""
    if declared := re.match(r'"?sep=([^\n"])"?\n', text):
        return declared[1]
    shares = {separator: _regularity(text[:1_000_000], separator) for separator in _SEPARATORS}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] else ONE_COLUMN


def split(text: str, separator: str) -> Rows:
    """Trimmed cells, in rows numbered as a spreadsheet would number them."""
    if '"' in text:  # the strict reader refuses spaces after a closing quote
        text = re.sub(rf'(?<=[^"{re.escape(separator)}\n ]") +(?=$|{re.escape(separator)})', "", text, flags=re.M)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[tuple[str, ...]] = []
    try:
        for row in reader:
            rows.append(tuple(map(str.strip, row)))
    except csv.Error as error:
        raise ValueError(f"row {len(rows) + 1} cannot be split ({error}). Check its quotation marks") from None
    return rows


def check_widths(rows: Rows, header: int) -> None:
    """A row longer than the header has been split in the wrong place, so its cells may be in the wrong columns."""
    width = len(rows[header])
    for number, row in enumerate(rows):
        if len(row) > width and number > header and any(row[width:]):
            raise ValueError(
                f"cell {address(number, width)}: {row[width]!r} lies beyond the header in row {header + 1}. "
                "Name its column, or put quotation marks round the cell of that row that holds a separator"
            )


def _regularity(text: str, separator: str) -> float:
    """The share of rows, from the header down, that are as long as the header. 0 if it does not split the header."""
    with suppress(csv.Error):
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows = [[cell.strip() for cell in row] for row in islice(reader, SAMPLE_ROWS)]
        header = find_header(rows)
        if header is None:
            header = next((number for number, row in enumerate(rows) if any(row)), None)
        if header is not None and len(rows[header]) > 1:
            lengths = Counter(len(row) for row in rows[header:] if any(row))
            if 2 * lengths[1] <= lengths.total():
                return lengths[len(rows[header])] / lengths.total()
    return 0
