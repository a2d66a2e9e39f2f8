"""What a point depends on, besides the notebook's code: its values, the files they name, and the user's own modules."""

import functools
import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path

from nbformat import NotebookNode

from relkit.compendium.kernels.parameters import code_of
from relkit.compendium.sweeps.folder import digest
from relkit.compendium.sweeps.points import Point

_IMPORT = re.compile(r"^[ \t]*(?:from[ \t]+(\w+)|import[ \t]+([\w., \t]+))", re.MULTILINE)


def keys_of(points: list[Point], modules: Mapping[str, Path]) -> list[str]:
    """A name for each point that changes whenever one of its inputs does. Part of the folder's format."""

    @functools.cache
    def contents(path: Path) -> str:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    files = ({name: contents(path) for name, path in {**named_files(point), **modules}.items()} for point in points)
    return [digest(pair)[:16] for pair in zip(points, files, strict=True)]


def named_files(point: Point) -> dict[str, Path]:
    """The parameters that name an existing file."""
    texts = {name: value for name, value in point.items() if isinstance(value, str)}
    return {name: Path(text) for name, text in texts.items() if os.path.isfile(text)}  # noqa: PTH113 (never raises)


def local_modules(notebook: NotebookNode, home: Path) -> dict[str, Path]:
    """The .py files, beside the notebook or in the working folder, that it imports directly or through one another."""
    found: dict[str, Path] = {}
    unread = [code_of(notebook)]
    while unread:
        for word in re.findall(r"\w+", " ".join(map("".join, _IMPORT.findall(unread.pop())))):
            for path in (home / f"{word}.py", Path(f"{word}.py")):
                if path.name not in found and path.is_file():
                    found[path.name] = path
                    unread.append(path.read_text(encoding="utf-8", errors="replace"))
    return found
