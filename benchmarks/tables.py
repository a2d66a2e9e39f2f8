"""Time `read_table` on a million rows, beside pandas told how the file is written. Prints the table of docs/data.md.

python benchmarks/tables.py
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

import relkit as rk

ROWS = 1_000_000
WORKBOOK_ROWS = 100_000  # writing a larger one takes minutes


def records() -> pd.DataFrame:
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "unit": random.choice([f"pump {n}" for n in range(500)], ROWS),
            "start": pd.Timestamp("2015-01-01") + pd.to_timedelta(random.integers(0, 5_000_000, ROWS), unit="min"),
            "hours": (1000 * random.weibull(1.5, ROWS)).round(4),
            "failed": random.integers(0, 2, ROWS),
        }
    )


def files(frame: pd.DataFrame, folder: Path) -> dict[str, tuple[Path, Callable]]:
    """Each file, and the peer's call that reads it."""
    plain, european, spss, book = (folder / name for name in ("plain.csv", "european.csv", "t.sav", "t.xlsx"))
    style = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M", "encoding": "utf-16"}
    frame.to_csv(plain, index=False)
    frame.to_csv(european, index=False, **style)
    pyreadstat.write_sav(frame, spss)
    frame.head(WORKBOOK_ROWS).to_excel(book, index=False)
    return {
        "CSV": (plain, partial(pd.read_csv, parse_dates=["start"])),
        "CSV: UTF-16, `;`, `1,5`, `31.01.2024`": (european, partial(pd.read_csv, parse_dates=["start"], **style)),
        "SPSS .sav": (spss, pd.read_spss),
        "xlsx": (book, partial(pd.read_excel, engine="calamine")),
    }


def timed(read: Callable, path: Path) -> tuple[float, pd.DataFrame]:
    start = time.process_time()
    frame = read(path)
    return time.process_time() - start, frame


def main() -> None:
    frame = records()
    print("| file, of four columns | rows | `read_table` (s) | pandas, told the format (s) |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, (path, peer) in files(frame, Path(folder)).items():
            (ours, read), (theirs, _) = timed(rk.read_table, path), timed(peer, path)
            pd.testing.assert_frame_equal(read, frame.head(len(read)), check_dtype=False)
            print(f"| {name} | {len(read):,} | {ours:.1f} | {theirs:.1f} |", flush=True)


if __name__ == "__main__":
    main()
