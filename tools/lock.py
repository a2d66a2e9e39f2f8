"""Rewrite requirements.lock from pyproject.toml, with a section for each of `make reproduce`, `lab` and `test`.

usage: python tools/lock.py [--upgrade]    (without it, a version that still fits is kept)
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LOCK = ROOT / "requirements.lock"


def wanted() -> dict[str, list[str]]:
    """What each command adds to the one before."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    needed, extras = settings["project"]["dependencies"], settings["project"]["optional-dependencies"]
    for_people = [line for line in needed if line.startswith(("jupyterlab", "ipywidgets"))]
    to_install = ["uv", "editables", *settings["build-system"]["requires"]]
    return {
        "reproduce": [line for line in needed if line not in for_people] + to_install,
        "lab": for_people + extras["teaching"],
        "test": extras["cluster"] + extras["test"],
    }


def resolve(requirements: list[str], preferred: str, *options: str) -> list[str]:
    """uv keeps the versions that it finds in its output file."""
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "pins.txt")
        output.write_text(preferred, encoding="utf-8")
        command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--universal", "--python-version", "3.11"]
        command += ["--quiet", "--no-annotate", "--no-header", "--output-file", str(output), *options]
        subprocess.run(command, input="\n".join(requirements), text=True, check=True)
        return output.read_text(encoding="utf-8").splitlines()


def main(*options: str) -> None:
    sections = wanted()
    left = resolve([line for lines in sections.values() for line in lines], LOCK.read_text(encoding="utf-8"), *options)
    everything, requirements, text = "\n".join(left), [], ""
    for command, lines in sections.items():
        requirements += lines
        names = {pin.partition("==")[0] for pin in resolve(requirements, everything)}
        text += "\n".join([f"# make {command}", *(pin for pin in left if pin.partition("==")[0] in names), ""])
        left = [pin for pin in left if pin.partition("==")[0] not in names]
    LOCK.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
