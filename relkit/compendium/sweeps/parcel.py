"""The files that go with a point to a worker that shares no disk. Before a point has run, they can only be guessed."""

import contextlib
import glob
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from relkit.compendium.kernels import files
from relkit.compendium.sweeps.inputs import Inputs
from relkit.compendium.sweeps.job import Job, Outcome, digest
from relkit.compendium.sweeps.points import Point

MAX_BYTES = 20_000_000  # of one file, or of all the files of one folder or pattern
# Not by `ast`, to which the code under a magic such as %%time is only text.
_TEXT = re.compile(r""""([^"\n]+)"|'([^'\n]+)'|%run +(?:-\w+ +)*([\w./-]+)""")
_IMPORT = re.compile(r"(?:^|[;:])[ \t]*(?:from[ \t]+(\w+)|import[ \t]+([\w., \t]+))", re.MULTILINE)


class Parcels:
    def __init__(self, job: Job) -> None:
        self._job, self._folder = job, Path.cwd()
        self._origins: dict[str, Path] = {}  # of whatever has another name on a worker
        self._common: dict[str, Path] = {}
        for cell in job.notebook.cells:
            if cell.cell_type == "code":
                self._follow(cell.source)
        self._common.pop(job.name, None)  # the notebook travels in the job

    def pack(self, point: Point) -> tuple[Point, dict[str, bytes]]:
        """The point as a worker must see it, and the contents of its files by their names there."""
        sent = dict(self._common)

        def moved(value: Any) -> Any:
            """A file outside the working folder gets a name inside the worker's."""
            if isinstance(value, list):
                return [moved(item) for item in value]
            if isinstance(value, dict):
                return {key: moved(item) for key, item in value.items()}
            if isinstance(value, str) and _is_outside(value) and os.path.isfile(value) and _if_small([Path(value)]):  # noqa: PTH113
                name = f"inputs/{digest(value)[:8]}/{Path(value).name}"
                sent[name] = self._origins[name] = Path(value)
                return name
            if isinstance(value, str):
                sent.update(_named(value))
            return value

        defaults = {name: parameter.default for name, parameter in self._job.known.items() if not parameter.computed}
        values = {name: moved(value) for name, value in (defaults | point).items()}
        changed = {name: value for name, value in values.items() if name in point or value != defaults[name]}
        return changed, {name: path.read_bytes() for name, path in sent.items()}

    def receive(self, outcome: Outcome) -> Outcome:
        """The outcome with its inputs under the names that they have here. A point that missed one has failed."""
        assert outcome.inputs
        read, remote, missed = {}, {}, []
        for name, content in outcome.inputs.read.items():
            here = self._here(name)
            if _is_outside(name) and not Path(name).exists():
                remote[name] = content
            else:
                read[here] = content
                missed += [here] * (content is None and Path(here).is_file())
        listed = {
            pattern: names
            for pattern, names in outcome.inputs.listed.items()
            if not _is_outside(pattern) or files.matches(pattern, self._folder)
        }
        wrote = list(map(self._here, outcome.inputs.wrote))
        home = files.name_of(self._job.home, self._folder, self._job.home)
        outcome = replace(outcome, inputs=Inputs(read, listed, wrote, remote, home))
        if missed:
            advice = f"a parameter must name it or its folder, of at most {MAX_BYTES // 10**6} MB"
            return replace(outcome, error=f"{missed[0]} was not sent to the worker: {advice}", results={})
        return outcome

    def _here(self, name: str) -> str:
        return files.name_of(self._origins.get(name, name), self._folder, self._job.home)

    def _follow(self, code: str) -> None:
        """Add the modules that this code imports and the files that it names, and so on through each script."""
        found: dict[str, Path] = {}
        for text in map("".join, _TEXT.findall(code)):
            found |= _named(text)
        for name in re.findall(r"\w+", " ".join(map("".join, _IMPORT.findall(code)))):
            for root in (self._folder, self._job.home):  # the second comes first on a kernel's path
                for path in _if_small([root / f"{name}.py", *(root / name).glob("**/*.py")]):
                    there = path.relative_to(root).as_posix()
                    found[there] = self._origins[there] = path
        new = {name: path for name, path in found.items() if name not in self._common}
        self._common |= new
        for path in new.values():
            if path.suffix == ".py":
                self._follow(path.read_text(encoding="utf-8", errors="replace"))


def _named(text: str) -> dict[str, Path]:
    """The files in the working folder that `text` names as a file, a folder or a pattern."""
    if _is_outside(text) or not re.search(r"\w", text):
        return {}
    with contextlib.suppress(OSError, ValueError):  # most texts are no paths, and some could not be
        pattern = f"{glob.escape(text)}/**" if Path(text).is_dir() else text
        paths = [Path(text)] if Path(text).is_file() else map(Path, files.matches(pattern, Path.cwd()))
        return {path.as_posix(): path for path in _if_small(paths)}
    return {}


def _if_small(paths: Iterable[Path]) -> list[Path]:
    existing = [path for path in paths if path.is_file()]
    return existing if sum(path.stat().st_size for path in existing) <= MAX_BYTES else []


def _is_outside(text: str) -> bool:
    return bool(Path(text).anchor) or ".." in Path(text).parts
