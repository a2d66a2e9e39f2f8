"""Running the papers' notebooks, and writing the ledger, the figures and the report."""

import tempfile
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path

import nbformat
import pandas as pd
from nbformat import NotebookNode

from relkit import checks, progress
from relkit.compendium import bundled
from relkit.compendium.delivery import check_free, deliver
from relkit.compendium.kernels import records
from relkit.compendium.kernels.parameters import code_of, read_notebook
from relkit.compendium.kernels.runner import Runner, tidied
from relkit.compendium.ledger import paper as ledger
from relkit.compendium.ledger import report
from relkit.spreadsheet import write_csv

INDEX = "00_index"
LONG_TABLE = 8


def reproduce(out: Path) -> pd.DataFrame:
    """Gives the ledger. Nothing in `out` changes unless every notebook runs and every claim has its verdict."""
    saved = {path.stem: read_notebook(path) for path in sorted(bundled.NOTEBOOKS.glob("*.ipynb"))}
    check_free(out, _planned(saved))
    chosen = {name: notebook for name, notebook in saved.items() if name == INDEX or "rk.Paper(" in code_of(notebook)}
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch)
        executed = execute(chosen, figures=draft / "figures")
        claims = ledger.collect(executed)
        write_csv(claims, draft / "claims.csv")
        (draft / "notebooks").mkdir()
        for name, notebook in (saved | executed).items():
            write_notebook(notebook, draft / "notebooks" / f"{name}.ipynb")
        report.write(draft, claims, saved | executed, list(executed))
        deliver(draft, out)
    return claims


def execute(notebooks: Mapping[str, NotebookNode], figures: Path) -> dict[str, NotebookNode]:
    """Run notebooks side by side in an empty folder, saving the papers' figures. The first failure stops the rest."""
    # Longest first, so that no core stands idle at the end. Simulating takes longest, and then drawing.
    codes = {name: code_of(notebook) for name, notebook in notebooks.items()}
    weights = {name: 3 * code.count("simulate") + code.count("if figures") for name, code in codes.items()}
    executed = {}
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty,
        ThreadPoolExecutor(checks.workers(None)) as threads,
        Runner({ledger.FIGURES_VARIABLE: str(figures.resolve())}) as runner,
        progress.bar("running", logged=True, total=len(notebooks), unit="notebook") as bar,
    ):
        order = sorted(notebooks, key=lambda name: -weights[name])
        running = {threads.submit(runner.run, notebooks[name], Path(empty)): name for name in order}
        while running:
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                name, run = running.pop(future), future.result()
                if run.error:
                    raise ValueError(f"the notebook {name} failed: {run.error}")
                executed[name] = tidied(run.notebook)
                bar.update()
    return {name: executed[name] for name in notebooks}


def write_notebook(notebook: NotebookNode, path: Path) -> None:
    path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")


def verdict_lines(claims: pd.DataFrame) -> list[str]:
    """A verdict on every claim, by paper and item."""
    lines = []
    for paper, of_paper in claims.groupby("paper", sort=False):
        lines += ["", str(paper)]
        for item, rows in of_paper.groupby("item", sort=False):
            lines += [f"  {item}", *(f"    {verdict:<13}  {what}" for verdict, what in _verdicts(rows))]
    return lines


def _verdicts(claims: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Those of one item. A table that has one verdict throughout takes one line, and so does a series over time."""
    series = claims["quantity"].str.replace(r", \w+ [\d.]+$", "", regex=True)
    if series.nunique() > LONG_TABLE and claims["verdict"].nunique() == 1:
        yield claims["verdict"].iloc[0], f"all {len(claims)} entries"
        return
    for (name, verdict), rows in claims.groupby([series, "verdict"], sort=False):
        first, last = rows["quantity"].iloc[[0, -1]]
        span = " to ".join(end.removeprefix(f"{name}, ") for end in (first, last))
        yield verdict, first if len(rows) == 1 else f"{name}: {len(rows)} values, {span}"


def _planned(saved: Mapping[str, NotebookNode]) -> list[str]:
    """The files that a run will write, so that a clash is found before the work rather than after."""
    figures = [figure for notebook in saved.values() for _, figure in records.published("figure", notebook)]
    return [
        "index.html",
        "claims.csv",
        *(f"notebooks/{name}.{kind}" for name in saved for kind in ("ipynb", "html")),
        *(f"figures/{figure['paper']}/{figure['name']}.{kind}" for figure in figures for kind in ("png", "pdf")),
    ]
