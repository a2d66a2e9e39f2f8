"""What nbval cannot see in the saved notebooks, and proof that it sees a changed model."""

import ast
import json
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from relkit.compendium.kernels import records
from relkit.compendium.ledger import printed

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted([*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("notebooks/labs/*.ipynb")])


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_saved_executed_clean_and_readable(path):
    cells = code_cells(path)
    assert "parameters" in cells[0].metadata.tags
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert max(len(cell.source.splitlines()) for cell in cells) <= 25
    outputs = [output for cell in cells for output in cell.outputs]
    assert not [output for output in outputs if output.get("name") == "stderr" or output.output_type == "error"]
    assert not re.search(r"[\s\"'(](/(home|root|tmp|Users|work)/|[A-Z]:\\\\)", json.dumps(outputs))
    assert "NBVAL_" not in path.read_text(encoding="utf-8"), "nbval is strict on every cell"


@pytest.mark.parametrize("path", NOTEBOOKS[1:6], ids=lambda path: path.stem)
def test_every_parameter_of_a_paper_is_guarded(path):
    """A parameter that data/published/parameters.csv lacks could be changed and still give verdicts."""
    defaults = {line.targets[0].id: ast.literal_eval(line.value) for line in ast.parse(code_cells(path)[0].source).body}
    _, claims = next(records.published("claims", nbformat.read(path, 4)))
    guarded = {name: value for name, value in defaults.items() if name not in ("seed", "figures", "export")}
    assert guarded.items() <= printed.parameters(claims[0]["paper"]).items()


def test_figures_holds_what_the_notebooks_draw():
    drawn = [figure for path in NOTEBOOKS for _, figure in records.published("figure", nbformat.read(path, 4))]
    kept = {path.relative_to(ROOT / "figures").as_posix() for path in ROOT.glob("figures/*/*")}
    assert kept == {f"{figure['paper']}/{figure['name']}.png" for figure in drawn}


def test_nbval_fails_when_a_rate_in_a_model_changes(tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / "01_standby_msd.ipynb", 4)
    last = next(place for place, cell in enumerate(notebook.cells) if "history.head" in cell.source)
    del notebook.cells[last + 1 :]
    (model,) = (cell for cell in notebook.cells if '("S2", "S4", "lambda_2")' in cell.source)
    model.source = model.source.replace(": standby_running", ": 1.1 * standby_running")
    nbformat.write(notebook, tmp_path / "changed.ipynb")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "changed.ipynb"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 1
    assert "Cell outputs differ" in done.stdout
    assert "history.head" in done.stdout
