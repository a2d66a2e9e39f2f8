"""The parts of `reproduce`, `init` and the refresh script. test_install.py runs the real `reproduce`."""

import json
import runpy
from pathlib import Path

import nbformat
import pandas as pd
import pytest
import tiny
from nbformat.v4 import new_markdown_cell

from relkit.compendium import bundled, delivery
from relkit.compendium.cli import main
from relkit.compendium.ledger import markup
from relkit.compendium.ledger.reproduce import verdict_lines

REFRESH = Path(__file__).parents[2] / "tools" / "refresh.py"


def files(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def draft(folder, **texts):
    folder.mkdir()
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def test_a_delivery_replaces_only_what_the_last_one_left(tmp_path):
    out = draft(tmp_path / "out", mine="mine")
    delivery.deliver(draft(tmp_path / "first", a="1", dropped="1", edited="1"), out)
    (out / "edited").write_text("mine", encoding="utf-8")
    delivery.deliver(draft(tmp_path / "second", a="2"), out)
    before = files(out)
    assert before | {delivery.MANIFEST: b""} == {"mine": b"mine", "edited": b"mine", "a": b"2", delivery.MANIFEST: b""}
    with pytest.raises(ValueError, match="mine was not written by this command"):
        delivery.deliver(draft(tmp_path / "third", a="3", mine="3"), out)
    assert files(out) == before


@pytest.mark.parametrize("name", ["index.html", "notebooks/01_standby_msd.ipynb", "figures/rao/fig6_reliability.png"])
def test_a_clash_is_refused_before_anything_runs(tmp_path, name, capsys):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_bytes(b"mine")
    assert main(["reproduce", "--out", str(tmp_path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert str(tmp_path / name) in line
    assert files(tmp_path) == {name: b"mine"}


def test_a_failing_notebook_is_named_and_nothing_is_written(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(bundled, "NOTEBOOKS", tmp_path)
    tiny.save(tmp_path / "01_bad.ipynb", "", "1 / 0  # rk.Paper(")
    assert main(["reproduce", "--out", str(tmp_path / "out")]) == 2
    assert "01_bad failed: ZeroDivisionError" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_init_overwrites_nothing(tmp_path, capsys):
    mine = tmp_path / "notebooks" / "01_standby_msd.ipynb"
    mine.parent.mkdir()
    mine.write_bytes(b"mine")
    assert main(["init", str(tmp_path)]) == 0
    assert "left alone 1 " in capsys.readouterr().out
    assert mine.read_bytes() == b"mine"
    assert files(tmp_path / "data" / "published") == files(bundled.DATA / "published")


def test_every_claim_is_in_the_printed_verdicts():
    quantities = ["R, day 5", "R, day 10", "R, day 15", "t, Time", "t, (Constant)"]
    verdicts = ["reproduced", "differs", "differs", "reproduced", "reproduced"]
    claims = pd.DataFrame({"paper": "a", "item": "Table 2", "quantity": quantities, "verdict": verdicts})
    assert [" ".join(line.split()) for line in verdict_lines(claims)[3:]] == [
        "reproduced R, day 5",
        "differs R: 2 values, day 10 to day 15",
        "reproduced t, Time",
        "reproduced t, (Constant)",
    ]
    table = pd.DataFrame({"paper": "a", "item": "Table 8", "quantity": list("abcdefghij"), "verdict": "differs"})
    assert verdict_lines(table)[3:] == ["    differs        all 10 entries"]


def test_prose_has_mathml_and_no_link_to_a_missing_file():
    text = "$a<b$ [one](a.ipynb) [gone](b.md) [far](https://example.org)\n\n$$\\frac{1}{2}$$"
    page = markup.prose(text, {"a.ipynb": "a.html"}.get)
    assert (page.count("<math"), page.count("<mfrac>"), page.count("<a "), page.count("$")) == (2, 1, 2, 0)
    assert '<a href="a.html">one</a> gone' in page
    assert "<b<" not in page


def test_printed_text_is_escaped():
    shown = nbformat.v4.new_output("stream", text="<script>")
    assert markup.output(shown, str) == "<pre>&lt;script&gt;</pre>"


def test_refresh_runs_the_index_last_and_gives_no_diff(tmp_path):
    notebooks, figures = tmp_path / "notebooks", tmp_path / "figures" / "paper"
    draw = "folder = Path(os.environ['RELKIT_FIGURES'], 'paper')\nfolder.mkdir()\n"
    draw += "for kind in ('png', 'pdf'):\n    (folder / f'fig1_new.{kind}').touch()\nprint(6 * 7)"
    lab = tiny.save(notebooks / "labs" / "a.ipynb", "", draw)
    index = tiny.notebook("", f"print('42\\\\n' in Path({str(lab)!r}).read_text())")
    index.cells.append(new_markdown_cell("λ"))
    nbformat.write(index, notebooks / "00_index.ipynb")
    figures.mkdir(parents=True)
    (figures / "fig1_old.png").touch()
    refresh = runpy.run_path(REFRESH)["refresh"]
    refresh(tmp_path, [])
    first = files(tmp_path)
    assert json.loads(first["notebooks/00_index.ipynb"])["cells"][2]["outputs"][0]["text"] == ["True\n"]
    assert list(files(figures)) == ["fig1_new.png"]
    refresh(tmp_path, [lab])
    assert files(tmp_path) == first
