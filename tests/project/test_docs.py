"""The README and the manual stay true."""

import re
import shutil
from pathlib import Path

import pytest

import relkit as rk

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def read(path):
    return path.read_text(encoding="utf-8")


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", read(page), flags=re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    for folder in ("notebooks", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), names)
    assert names["rk"] is rk


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", read(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_gives_the_verdicts_of_the_ledger():
    claims, readme = rk.claims(), read(ROOT / "README.md")
    for paper, counts in rk.claims(by="paper").iterrows():
        assert f"| {paper} | {counts['reproduced']} | {counts['differs']} | {counts['not checkable']} |" in readme
    claims = claims.set_index(["item", "quantity"])
    for key in [("Table 2", "reliability by Markov, day 30"), ("Table 3", "reliability, month 150")]:
        claim = claims.loc[[key]].iloc[0]
        assert f"prints {claim['published']} where its model gives {claim['computed']:.6f}" in readme
    regression = claims.query("paper == 'zaidi' and item in ['Table 4', 'Table 5', 'Table 6', 'Table 7', 'Table 8']")
    assert set(regression.dropna(subset="tolerance")["verdict"]) == {"reproduced"}


def test_every_page_and_public_name_is_listed():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in read(PAGES[0])] == []
    names = [name for name in rk.__all__ if name != "plots"] + [f"plots.{name}" for name in rk.plots.__all__]
    assert [name for name in names if not re.search(rf"`{name}\b", read(ROOT / "docs" / "api.md"))] == []
