"""Putting files into a user's folder without overwriting any of theirs."""

import hashlib
import json
import shutil
from collections.abc import Iterable
from pathlib import Path

from relkit.compendium import bundled

# {"format": 1, "files": {name: hashes}}. A file is ours for as long as it has a hash listed here.
MANIFEST = ".relkit-report.json"


def init(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy the shipped notebooks and data. Gives the files copied, and those left alone since they were there."""
    copied, kept = [], []
    for shipped in (bundled.NOTEBOOKS, bundled.DATA):
        for name in _files(shipped):
            if name == "ruff.toml":  # it extends the pyproject.toml of a checkout
                continue
            target = folder / shipped.name / name
            if target.exists() or target.is_symlink():
                kept.append(target)
            else:
                _copy(shipped / name, target)
                copied.append(target)
    return copied, kept


def check_free(out: Path, names: Iterable[str]) -> None:
    """Refuse if one of these files is in `out` and is not as `deliver` left it."""
    ours = _manifest(out)
    for name in names:
        path = out / name
        if blocking := [parent for parent in path.parents if parent.is_file()]:
            raise ValueError(f"{blocking[0]} is a file, where a folder is needed")
        if path.is_symlink() or (path.exists() and not _is_ours(path, ours.get(name, []))):
            raise ValueError(
                f"{path} was not written by this command, or has been changed since; move it, or choose another --out"
            )


def deliver(draft: Path, out: Path) -> None:
    """Copy a finished folder into `out`, in place of what an earlier delivery left there."""
    new, old = {name: [_hash(draft / name)] for name in _files(draft)}, _manifest(out)
    check_free(out, new)
    out.mkdir(parents=True, exist_ok=True)
    # Both sets are ours until the copy ends, in case it never does.
    _write_manifest(out, {name: old.get(name, []) + new.get(name, []) for name in old | new})
    for name in new:
        _copy(draft / name, out / name)
    for name in old.keys() - new.keys():
        if (out / name).resolve().is_relative_to(out.resolve()) and _is_ours(out / name, old[name]):
            (out / name).unlink()
    _write_manifest(out, new)


def _files(folder: Path) -> list[str]:
    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return sorted(name.as_posix() for name in names if not any(part.startswith((".", "__")) for part in name.parts))


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)  # not its mode: an installed file may be read-only


def _hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _is_ours(path: Path, hashes: list[str]) -> bool:
    return path.is_file() and _hash(path) in hashes


def _manifest(out: Path) -> dict[str, list[str]]:
    try:
        return dict(json.loads((out / MANIFEST).read_text(encoding="utf-8"))["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _write_manifest(out: Path, files: dict[str, list[str]]) -> None:
    (out / MANIFEST).write_text(json.dumps({"format": 1, "files": files}, indent=1), encoding="utf-8")
