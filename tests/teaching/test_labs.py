"""The labs' round trip through nbgrader: hand out, fill in, mark."""

import copy
import shutil
from pathlib import Path

import nbformat
import pytest
from nbgrader.api import Gradebook

from relkit.compendium.cli import main
from relkit.compendium.course.marking import mark

LABS = sorted(path.stem for path in (Path(__file__).parents[2] / "notebooks" / "labs").glob("*.ipynb"))
# For each lab: a typical mistake, the one check that it should fail, and a word of the hint that it should get.
MISTAKES = {
    "lab_a_markov": ("2 * fine - coarse", "(fine + coarse) / 2", "check_extrapolate", "same side"),
    "lab_b_simulation": ("scipy.stats.t.ppf(0.975, n - 1)", "1.96", "check_interval", "known spread"),
    "lab_c_distributions": ("other_survives * mtbf / 2", "other_survives * mtbf", "check_one_crew", "both pumps"),
    "lab_d_audit": ("<= 0.5 * 10.0", "<= 10.0", "check_agrees", "half a unit"),
}


def read(course, *parts):
    return nbformat.read(course.joinpath(*parts, f"{parts[-1]}.ipynb"), 4)


def hand_in(course, student, lab, owner):
    """`owner`'s handout, filled in from the solutions unless the student is "blank"."""
    solutions = {cell.id: cell.source for cell in read(course, "source", lab).cells}
    notebook = read(course, "handouts", owner, lab)
    for cell in notebook.cells:
        if "injected-parameters" in cell.metadata.get("tags", []):
            cell.source += "figures = False"
        if student != "blank" and cell.metadata.get("nbgrader", {}).get("solution"):
            cell.source = solutions[cell.id].replace(*MISTAKES[lab][:2]) if student == "slip" else solutions[cell.id]
    (course / "submitted" / student / lab).mkdir(parents=True)
    nbformat.write(notebook, course / "submitted" / student / lab / f"{lab}.ipynb")


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("term") / "my course"
    roster = folder.with_name("roster.csv")
    roster.write_text("Name;Student\nA;007\nB;blank\nC;slip\n")
    assert main(["labs", str(folder), "--students", str(roster)]) == 0
    return folder


def test_handouts_hold_no_solution_and_no_output(course):
    assert sorted(MISTAKES) == LABS
    for lab in LABS:
        handout = read(course, "handouts", "007", lab)
        text = "\n".join(cell.source for cell in handout.cells)
        assert 'student = "007"' in text
        assert not any(secret in text for secret in ["SOLUTION", "HIDDEN", "A good answer", MISTAKES[lab][0]])
        assert not any(cell.get("outputs") for cell in handout.cells)


@pytest.fixture(scope="module")
def marked(course):
    # "slip" hands in a copy of another's handout, and is marked on their own numbers all the same.
    for lab in LABS:
        for student, owner in {"007": "007", "blank": "blank", "slip": "007"}.items():
            hand_in(course, student, lab, owner)
    # Oddities that must cost nobody a point: an answer cell copied, a file renamed, and work that cannot be marked.
    submitted, lab = course / "submitted", LABS[0]
    notebook = read(course, "submitted", "007", lab)
    place = next(
        place for place, cell in enumerate(notebook.cells) if cell.metadata.get("nbgrader", {}).get("solution")
    )
    notebook.cells.insert(place, copy.deepcopy(notebook.cells[place]))
    (submitted / "007" / lab / f"{lab}.ipynb").write_text(nbformat.v4.writes(notebook), encoding="utf-8")
    (submitted / "slip" / lab / f"{lab}.ipynb").rename(submitted / "slip" / lab / f"{lab} (1).ipynb")
    for student in ("crash", "torn", "twice"):
        shutil.copytree(course / "handouts" / "blank" / lab, submitted / student / lab)
        (course / "handouts" / student).mkdir()
    notebook = read(course, "submitted", "crash", lab)
    notebook.cells.insert(0, nbformat.v4.new_code_cell("import os\nos._exit(1)"))
    nbformat.write(notebook, submitted / "crash" / lab / f"{lab}.ipynb")
    (submitted / "torn" / lab / f"{lab}.ipynb").write_text('{"cells": [', encoding="utf-8")
    shutil.copy(submitted / "twice" / lab / f"{lab}.ipynb", submitted / "twice" / "final.ipynb")
    return mark(course)


def test_odd_submissions_are_named_and_the_rest_are_marked(course, marked):
    count, remarks = marked
    assert count == 3 * len(LABS)
    expected = {
        "007": "2 times",
        "crash": "Kernel died",
        "slip": "(1).ipynb",
        "torn": "cannot be read",
        "twice": "final",
    }
    for remark, (student, words) in zip(remarks, expected.items(), strict=True):
        assert remark.startswith(f"{student}/{LABS[0]}") and words in remark
        assert ("NOT MARKED" in remark) == (student not in ("007", "slip"))
    assert (course / "submitted" / "slip" / LABS[0] / f"{LABS[0]} (1).ipynb").exists()


def test_marking_again_runs_only_what_has_changed(course, marked, capsys):
    before = {path: path.stat().st_mtime_ns for path in course.glob("autograded/*/*/*.ipynb")}
    shutil.rmtree(course / "submitted" / "crash")
    with (course / "submitted" / "blank" / LABS[0] / "notes.txt").open("w", encoding="utf-8") as notes:
        notes.write("sent late")
    assert main(["mark", str(course)]) == 1
    assert f"marked: {3 * len(LABS)}." in capsys.readouterr().out
    assert [path.parts[-3:-1] for path in before if path.stat().st_mtime_ns != before[path]] == [("blank", LABS[0])]


@pytest.mark.parametrize("lab", LABS)
def test_marks(course, marked, lab):
    with Gradebook(f"sqlite:///{course / 'gradebook.db'}", "reliability") as book:
        right, blank, slip = (book.find_submission_notebook(lab, lab, student) for student in ["007", "blank", "slip"])
        assert right.code_score == right.max_code_score >= 10
        assert right.needs_manual_grade
        assert blank.score == 0
        assert [grade.name for grade in slip.grades if grade.failed_tests] == [MISTAKES[lab][2]]

    def outputs(student, grade_id):
        cells = read(course, "autograded", student, lab).cells
        return next(cell.outputs for cell in cells if cell.metadata.get("nbgrader", {}).get("grade_id") == grade_id)

    assert MISTAKES[lab][3] in outputs("slip", MISTAKES[lab][2])[0].evalue
    assert outputs("slip", "numbers") != outputs("007", "numbers")


def test_a_second_run_adds_late_students_and_overwrites_nothing(course, tmp_path):
    edited = course / "handouts" / "slip" / LABS[0] / f"{LABS[0]}.ipynb"
    edited.write_text("my notes")
    (tmp_path / "roster.csv").write_text("student\nslip\nlate\n")
    assert main(["labs", str(course), "--students", str(tmp_path / "roster.csv")]) == 0
    assert edited.read_text() == "my notes"
    assert len(list((course / "handouts" / "late").rglob("*.ipynb"))) == len(LABS)


@pytest.mark.parametrize(
    ("roster", "named"), [("student\n../up\n", "../up"), ("student\nab\nAB\n", "2 times"), ("id\n1\n", "student")]
)
def test_a_bad_roster_makes_nothing(roster, named, tmp_path, capsys):
    (tmp_path / "roster.csv").write_text(roster)
    assert main(["labs", str(tmp_path / "course"), "--students", str(tmp_path / "roster.csv")]) == 2
    assert named in capsys.readouterr().err
    assert not (tmp_path / "course").exists()
