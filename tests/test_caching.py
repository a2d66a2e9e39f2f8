"""Compiled code is kept on disk where that is possible, and runs where it is not."""

import importlib.util
import re
from pathlib import Path

import numba
import pytest

import relkit

SOURCE = "from relkit.caching import cached\n\n@cached\ndef double(x):\n    return 2 * x\n"


@pytest.mark.parametrize("writable", [True, False])
def test_a_function_runs_whether_or_not_it_can_be_kept(writable, tmp_path, monkeypatch):
    (tmp_path / "module.py").write_text(SOURCE)
    if not writable:
        (tmp_path / "__pycache__").touch()  # unlike permissions, a file in the way stops root too
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "module.py"))
    spec = importlib.util.spec_from_file_location("module", tmp_path / "module.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    assert module.double(21) == 42
    assert bool(list(tmp_path.rglob("*.nbi"))) == writable


def test_no_other_module_asks_numba_for_a_cache():
    sources = Path(relkit.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if re.search(r"\bcache=True", path.read_text())] == ["caching.py"]
