"""Tiny notebooks, and watching the processes that run them."""

import contextlib
import shutil
import sysconfig
import time

import nbformat
import psutil
from nbformat.v4 import new_code_cell, new_notebook

RELKIT = shutil.which("relkit", path=sysconfig.get_path("scripts"))


def notebook(parameters, *cells):
    """The first cell is tagged `parameters`, and the second imports os, time, Path and relkit."""
    imports = "import os, time\nfrom pathlib import Path\nimport relkit as rk"
    first = new_code_cell(parameters, metadata={"tags": ["parameters"]})
    return new_notebook(cells=[first, *map(new_code_cell, [imports, *cells])])


def save(path, parameters, *cells):
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook(parameters, *cells), path)
    return path


def until(condition, seconds=90):
    """Wait for `condition()` to give something true, and give that."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True
