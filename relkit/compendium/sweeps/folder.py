"""A sweep's folder, format 1.

    sweep.json          the format, the notebook's name and hash, its defaults, the seeds and the versions used
    points/KEY.ipynb    a point's executed notebook
    points/KEY.json     its parameters, results, error and versions; written last, so it marks the point as done
    results.csv         the table, made from those

KEY is a hash of the point's inputs (see `inputs`). Every file is replaced in one step, so a sweep that is killed
leaves none half written.
"""

import hashlib
import json
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from nbformat import NotebookNode

from relkit.spreadsheet import write_csv

FORMAT = 1
OWN_COLUMNS = ("status", "error", "notebook")


@dataclass(frozen=True)
class Outcome:
    """What came of one point. `error` is "" if nothing went wrong."""

    error: str
    results: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def code_hash(notebook: NotebookNode) -> str:
    """The hash of what runs. Prose and saved outputs cannot change a result, and do not change this."""
    running = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
    ignored = {"injected-parameters", "skip-execution"}
    return digest([cell.source for cell in running if not ignored.intersection(cell.metadata.get("tags", []))])


class Folder:
    def __init__(self, path: Path, name: str, notebook: NotebookNode, defaults: Mapping[str, Any]) -> None:
        """Claim `path` for this notebook, unless it holds another's results or files that we would overwrite."""
        self.path = path
        self.versions: list[dict[str, str]] = []  # each set of versions behind the latest table
        self._header = {"format": FORMAT, "notebook": name, "code_sha256": code_hash(notebook), "defaults": defaults}
        if (path / "sweep.json").exists():
            self._check_header()
        else:
            for own in ("results.csv", "points"):
                if (path / own).exists():
                    raise ValueError(f"{path / own} was not written by a sweep; choose another folder")
            path.mkdir(parents=True, exist_ok=True)
            self._write("sweep.json", json.dumps(self._header, indent=1))
        (path / "points").mkdir(exist_ok=True)

    def load(self, key: str) -> Outcome:
        try:
            saved = json.loads((self.path / "points" / f"{key}.json").read_text(encoding="utf-8"))
            outcome = Outcome(saved["error"], saved["results"], saved["versions"])
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return Outcome("not run yet")
        return outcome if outcome.error or self._notebook(key) else Outcome("its executed notebook is missing")

    def save(self, key: str, point: Mapping[str, Any], outcome: Outcome, notebook: str) -> None:
        if notebook:
            self._write(f"points/{key}.ipynb", notebook)
        self._write(f"points/{key}.json", json.dumps({"parameters": point, **asdict(outcome)}, indent=1))

    def tabulate(self, keys: Sequence[str], points: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
        """Write results.csv, a row per point, and note the seeds and versions behind it."""
        results, states, versions = [], [], []
        for key in keys:
            outcome = self.load(key)
            results.append(outcome.results)
            states.append(("failed" if outcome.error else "ok", outcome.error, self._notebook(key)))
            if not outcome.error and outcome.versions not in versions:
                versions.append(outcome.versions)
        given = _columns(points, OWN_COLUMNS, "_parameter")
        recorded = _columns(results, [*OWN_COLUMNS, *given], "_result")
        table = pd.concat([given, recorded, pd.DataFrame(states, columns=OWN_COLUMNS)], axis="columns")
        seeds = list({repr(point["seed"]): point["seed"] for point in points if "seed" in point}.values())
        self._write("sweep.json", json.dumps(self._header | {"seeds": seeds, "versions": versions}, indent=1))
        self.versions = versions
        with self._replacing("results.csv") as draft:
            write_csv(table, draft)
        return table

    def _check_header(self) -> None:
        path = self.path / "sweep.json"
        try:
            header = json.loads(path.read_text(encoding="utf-8"))
            version, code = header["format"], header.get("code_sha256")
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{path} was not written by a sweep; choose another folder") from None
        if version != FORMAT:
            raise ValueError(f"{path} has format {version!r}, and this relkit reads format {FORMAT}; upgrade relkit")
        if code != self._header["code_sha256"]:
            raise ValueError(
                f"{self.path} holds results of other code than {self._header['notebook']} has now; "
                "choose another folder, or delete that one"
            )

    def _notebook(self, key: str) -> str:
        name = f"points/{key}.ipynb"
        return name if (self.path / name).exists() else ""

    def _write(self, name: str, text: str) -> None:
        with self._replacing(name) as draft:
            draft.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")

    @contextmanager
    def _replacing(self, name: str) -> Iterator[Path]:
        draft = self.path / f".{uuid.uuid4().hex}.part"
        try:
            yield draft
            draft.replace(self.path / name)
        finally:
            draft.unlink(missing_ok=True)


def _columns(rows: Sequence[Mapping[str, Any]], taken: Sequence[str], suffix: str) -> pd.DataFrame:
    """The rows as a frame. A name that is taken gets the suffix, and a large integer is never rounded to a float."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    columns = {}
    for name in names:
        values = [row.get(name) for row in rows]
        label = name
        while label in taken or (label != name and label in names):
            label += suffix
        exact = any(type(value) is int and abs(value) > 2**53 for value in values)
        columns[label] = pd.Series(values, dtype=object if exact else None)
    return pd.DataFrame(columns, index=range(len(rows)))
