import math

import numpy as np
import pandas as pd
import pytest

import relkit as rk

Estimate = rk.Estimate


@pytest.mark.parametrize(
    ("value", "digits", "written"),
    [
        (0.5, 4, "0.5000"),
        (0.99996, 4, "1.000"),
        (123456.0, 3, "123000"),
        (2.4485e-7, 3, "2.45e-07"),
        (np.int64(123456), 3, "123456"),
        (-1e-17, ".3f", "0.000"),
        (-0.25, ".1%", "-25.0%"),
        (math.inf, ".2f", "∞"),
        (np.True_, 4, "yes"),
        (math.nan, 4, ""),
        (None, 4, ""),
        (pd.NA, 4, ""),
        (Estimate(0.95012, 1e-4, 0.94992, 0.95032), 4, "0.95012 (0.94992 to 0.95032)"),
        (Estimate(2.44e-7, 5e-9, 2.3e-7, 2.55e-7), 4, "2.44e-07 (2.30e-07 to 2.55e-07)"),
        (Estimate(0.001, 0.5, -1.0, 1.002), 4, "0.0 (-1.0 to 1.0)"),
        (Estimate(0.0, 0.0, 0.0, 0.00021), 4, "never seen (below 0.00021)"),
        (Estimate(1e-9, 1e-9, 0.0, 1e-3), 4, "too few seen to tell"),
        (Estimate(50.0, math.inf, 10.0, math.inf), 4, "too few seen to tell"),
    ],
)
def test_a_value_in_words_or_digits(value, digits, written):
    assert rk.plots.text(value, digits) == written


@pytest.mark.parametrize(
    ("value", "against", "written"),
    [
        (Estimate(2.2, 0.1, 1.9, 2.5), 2, "+10.0% (-5.0% to +25.0%)"),
        (Estimate(0.0, 0.0, 0.0, 0.09), 4e-6, "never seen"),
        (1.0, 0, ""),
    ],
)
def test_a_change_in_per_cent(value, against, written):
    assert rk.plots.text(value, against=against) == written


def test_columns_of_any_kind_line_up_by_label():
    simulated = pd.DataFrame({"value": 0.5, "stderr": 0.05, "low": 0.4, "high": 0.6}, index=[10.0])
    shown = rk.plots.table({"runs": {5: 1000}, "exact": pd.Series({10: 0.512}), "simulated": simulated}, {"exact": 2})
    assert repr(shown).splitlines() == [
        " | runs | exact | simulated",
        "5 | 1000 |  |",
        "10 |  | 0.51 | 0.50 (0.40 to 0.60)",
    ]


def test_text_is_whole_and_stays_text():
    long = "<script>" + "x" * 500
    page = rk.plots.table(pd.DataFrame({"<i>": [long] * 100 + ["$1 or $2"]}).rename(index="<b>{}".format))._repr_html_()
    assert page.count("&lt;script&gt;" + "x" * 500) == 100
    assert not any(markup in page for markup in ("<script>", "<i>", "<b>", "$1 or $"))
