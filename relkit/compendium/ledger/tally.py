"""The ledger in brief: each table, figure or statement once, however many numbers it holds."""

import re
from typing import Any

import pandas as pd

from relkit.compendium.ledger import printed
from relkit.compendium.ledger.printed import EXTENSION, KINDS, RESULT

VERDICTS = REPRODUCED, DIFFERS, NOT_CHECKABLE = "reproduced", "differs", "not checkable"
# Nothing was published for an extension to reproduce.
OURS = {REPRODUCED: "holds", DIFFERS: "does not hold", NOT_CHECKABLE: "open"}


def compact(claims: pd.DataFrame) -> pd.DataFrame:
    """One paper's claims as a reader wants them: results first, and a printed table's numbers in one row."""
    is_cell = claims["item"].str.match(r"Table \d") & claims["tolerance"].notna()
    groups = claims.groupby(["kind", "item", claims["quantity"].mask(is_cell, "")], sort=False)
    rows = sorted((_row(rows) for _, rows in groups), key=lambda row: KINDS.index(row["kind"]))
    return pd.DataFrame(rows).set_index(["kind", "item"])


def _row(claims: pd.DataFrame) -> dict[str, str]:
    first, verdict = claims.iloc[0], _verdict(claims["verdict"])
    if len(claims) > 1:
        claim, found = f"{len(claims)} numbers", _agreement(claims)
    elif pd.notna(first["tolerance"]):
        claim, found = f"{first['quantity']}: {first['published']}", computed(first)
    else:
        is_sentence = re.match(r"[A-Z]", first["published"])
        claim = first["published"] if is_sentence else first["quantity"]
        found = first["computed"]
    notes = [note for note in claims["note"].unique() if note]
    return {
        "kind": first["kind"],
        "item": first["item"],
        "claim": claim,
        "verdict": OURS[verdict] if first["kind"] == EXTENSION else verdict,
        "we find": " ".join([found, *(f"({note})" for note in notes)]) if found else " ".join(notes),
    }


def _verdict(verdicts: pd.Series) -> str:
    """A whole differs if any part does, and is reproduced if all that can be checked is."""
    return next(verdict for verdict in (DIFFERS, REPRODUCED, NOT_CHECKABLE) if verdict in set(verdicts))


def _agreement(numbers: pd.DataFrame) -> str:
    wrong = numbers[numbers["verdict"] == DIFFERS]
    if wrong.empty:
        return "all agree"
    worst = wrong.loc[(wrong["computed"].astype(float) - wrong["published"].astype(float)).abs().idxmax()]
    return f"{len(wrong)} differ; most of all {worst['quantity']}: {computed(worst)} against {worst['published']}"


def computed(claim: Any) -> str:
    """Ours, with two digits more than were printed: enough to judge by, and the same on every machine."""
    if isinstance(claim["computed"], str):
        return claim["computed"]
    _, point, decimals = claim["published"].partition(".")
    return f"{claim['computed']:z.{len(decimals) + 2}f}" if point else f"{claim['computed']:z.6g}"


def entries(claims: pd.DataFrame) -> pd.DataFrame:
    """The results that count: a row with `paper`, `entry` and `verdict` for each table, figure or other statement."""
    results = claims[claims["kind"] == RESULT]
    is_whole = results["item"].str.match(r"(Table|Fig\.|Formula) \d")
    entry = results["item"].where(is_whole, results["item"] + ": " + results["quantity"]).rename("entry")
    return results.groupby(["paper", entry], sort=False)["verdict"].agg(_verdict).reset_index()


def counts(claims: pd.DataFrame) -> pd.DataFrame:
    """By paper's name: how many of its `entries` have each verdict and, apart, our own findings."""
    found = entries(claims)
    rows = {
        printed.name(str(paper)): {
            **{verdict: ((found["paper"] == paper) & (found["verdict"] == verdict)).sum() for verdict in VERDICTS},
            "our own findings": (rows["kind"] == EXTENSION).sum(),
        }
        for paper, rows in claims.groupby("paper", sort=False)
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("paper")
