import csv

import pandas as pd
import pytest

from relkit.spreadsheet import write_csv


def written(frame, tmp_path):
    write_csv(frame, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "\r=1", " =1", "-1+2"])
def test_formulas_are_inert_in_cells_headers_and_index(text, tmp_path):
    frame = pd.DataFrame({text: [text]}, index=pd.Index([text], name=text))
    assert written(frame, tmp_path) == [[f"'{text}"] * 2] * 2
    assert frame.iloc[0, 0] == frame.index.name == text


def test_numbers_keep_their_sign_and_every_digit(tmp_path):
    frame = pd.DataFrame({"x": [-1 / 3], "mixed": pd.Series([-2], dtype=object), "text": ["-.997"], "name": ["Süd"]})
    assert written(frame, tmp_path) == [["x", "mixed", "text", "name"], [repr(-1 / 3), "-2", "-.997", "Süd"]]


def test_a_line_break_does_not_start_a_row(tmp_path):
    assert written(pd.DataFrame({"x": ["a\r=1"]}), tmp_path) == [["x"], ["a\r=1"]]
