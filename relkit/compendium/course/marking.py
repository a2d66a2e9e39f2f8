"""Marking a class with nbgrader, which stops for everyone at one odd submission and gives 0 to a renamed one.

So nbgrader gets mended copies, in prepared/<student>/<lab>/. What the students handed in is never changed.
"""

import copy
import shutil
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from relkit import progress
from relkit.compendium.course.handout import failure, nbgrader, require_nbgrader
from relkit.compendium.kernels.parameters import read_notebook

Labs = dict[str, dict[str, NotebookNode]]  # for each lab, the released cells by their nbgrader id


def mark(course: Path) -> tuple[int, list[str]]:
    """Mark what is new or changed in submitted/. Gives the number that have marks, and the ones that need a look."""
    require_nbgrader()
    labs = {path.stem: _by_id(read_notebook(path)) for path in sorted(course.glob("release/*/*.ipynb"))}
    if not labs or not (course / "submitted").is_dir():
        raise ValueError(
            f"{course} must be a folder made by `relkit labs`, with the work in submitted/<student>/<lab>/"
        )
    remarks, ready = [], []
    for folder in sorted((course / "submitted").glob("[!.]*")):
        if not folder.is_dir():
            remarks.append(f"{folder.name}: NOT MARKED: move it to submitted/<student>/<lab>/")
            continue
        if not (course / "handouts" / folder.name).is_dir():
            remarks.append(
                f"{folder.name}: had no handout; the numbers follow the folder's name, so check its spelling"
            )
        for lab, path in _choose(folder, labs, remarks).items():
            notebook = _read(path)
            remarks += [f"{folder.name}/{lab}: {remark}" for remark in _mend(notebook, labs[lab])]
            ready.append(Path(folder.name, lab, f"{lab}.ipynb"))
            _prepare(course, ready[-1], notebook, path.parent)
    for gone in {path.relative_to(course / "prepared") for path in course.glob("prepared/*/*/*.ipynb")} - set(ready):
        shutil.rmtree(course / "prepared" / gone.parent)
    reason = _autograde(course, ready)
    failed = [name for name in ready if not (course / "autograded" / name).exists()]
    remarks += [f"{name.parent.as_posix()}: NOT MARKED: nbgrader could not run it ({reason})" for name in failed]
    return len(ready) - len(failed), sorted(remarks)


def _choose(folder: Path, labs: Labs, remarks: list[str]) -> dict[str, Path]:
    """One student's notebook for each lab, known by its cells and not by its name or place."""
    found: dict[str, list[Path]] = {}
    for path in sorted(folder.rglob("*.ipynb*")):
        inner = path.relative_to(folder)
        if not path.is_file() or any(part.startswith(".") for part in inner.parts):
            continue
        try:
            ids = _by_id(_read(path)).keys()
        except ValueError:
            remarks.append(f"{folder.name}/{inner.as_posix()}: NOT MARKED: it cannot be read as a notebook")
            continue
        lab = max(labs, key=lambda lab: (len(ids & labs[lab].keys()), lab in inner.parts))
        if any(labs[lab][name].metadata.nbgrader.solution for name in ids & labs[lab].keys()):
            found.setdefault(lab, []).append(path)
        else:
            remarks.append(f"{folder.name}/{inner.as_posix()}: NOT MARKED: it has none of a lab's answer cells")
    chosen = {}
    for lab, paths in found.items():
        names = ", ".join(repr(path.relative_to(folder).as_posix()) for path in paths)
        if len(paths) > 1:
            remarks.append(f"{folder.name}/{lab}: NOT MARKED: keep just one of {names}")
            continue
        chosen[lab] = paths[0]
        if paths[0] != folder / lab / f"{lab}.ipynb":
            remarks.append(f"{folder.name}/{lab}: marked from {names}")
    empty = [lab for lab in labs if (folder / lab).is_dir() and not any((folder / lab).rglob("*.ipynb*"))]
    remarks += [f"{folder.name}/{lab}: NOT MARKED: there is no notebook" for lab in empty if lab not in found]
    if not found and not empty and not any(folder.rglob("*.ipynb*")):
        remarks.append(f"{folder.name}: NOT MARKED: there is no notebook")
    return chosen


def _mend(notebook: NotebookNode, released: dict[str, NotebookNode]) -> list[str]:
    """Give each released id to one cell, with its metadata as released, and say what was odd. Every copy still runs."""
    counts = Counter(name for name in map(_id, notebook.cells) if name in released)
    remarks = [f"the cell {name!r} is there {count} times, and all ran" for name, count in counts.items() if count > 1]
    if missing := [repr(name) for name in released if name not in counts]:
        remarks.append(f"lacks the cell{'s' * (len(missing) > 1)} {', '.join(missing)}, which may have cost points")
    # Of several copies the last counts, as it did for the student, unless only an earlier one was answered.
    answered = [cell for cell in notebook.cells if _id(cell) in released and cell.source != released[_id(cell)].source]
    owners = {_id(cell): cell for cell in [*notebook.cells, *answered] if _id(cell) in released}
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        cell.metadata.pop("nbgrader", None)
    for name, cell in owners.items():
        cell.metadata.nbgrader = copy.deepcopy(released[name].metadata.nbgrader)
    return remarks


def _prepare(course: Path, name: Path, notebook: NotebookNode, origin: Path) -> None:
    """nbgrader skips what it has marked, so changed work loses its old copy in autograded/. Marks by hand stay."""
    from nbgrader.utils import rmtree  # which can remove read-only files

    target, marked = course / "prepared" / name, course / "autograded" / name.parent
    beside = [path for path in origin.iterdir() if path.is_file() and ".ipynb" not in path.suffixes]
    contents = {path.name: path.read_bytes() for path in beside} | {target.name: nbformat.v4.writes(notebook).encode()}
    if contents != {path.name: path.read_bytes() for path in target.parent.glob("*")}:
        for old in (target.parent, marked):
            if old.exists():
                rmtree(str(old))
        target.parent.mkdir(parents=True)
        for file, content in contents.items():
            target.with_name(file).write_bytes(content)


def _autograde(course: Path, ready: list[Path]) -> str:
    """Gives nbgrader's errors, if any."""

    def begun() -> int:
        return sum((course / "autograded" / name).exists() for name in ready)

    if begun() == len(ready):
        return ""
    with ThreadPoolExecutor(1) as thread, progress.bar("marking", logged=True, total=len(ready), unit="lab") as bar:
        running = thread.submit(nbgrader, course, "autograde", "*", "--CourseDirectory.submitted_directory=prepared")
        while not running.done():
            wait([running], timeout=1)
            bar.update(begun() - bar.n)
    return failure(running.result())


def _read(path: Path) -> NotebookNode:
    with warnings.catch_warnings(action="ignore"):  # of cells with the same id, which `_mend` renumbers
        return read_notebook(path)


def _id(cell: NotebookNode) -> str:
    return str((cell.metadata.get("nbgrader") or {}).get("grade_id", ""))


def _by_id(notebook: NotebookNode) -> dict[str, NotebookNode]:
    return {_id(cell): cell for cell in notebook.cells if _id(cell)}
