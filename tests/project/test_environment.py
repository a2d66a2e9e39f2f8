"""The imports, the lock file, the conda environment and the citation keep in step with pyproject.toml."""

import ast
import functools
import runpy
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from IPython.core.inputtransformer2 import TransformerManager
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from relkit.compendium.kernels.parameters import code_of, read_notebook

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
INSTALL = runpy.run_path(ROOT / "tools" / "install.py")
providers = functools.cache(metadata.packages_distributions)


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_the_conda_environment_has_the_same_dependencies():
    *conda, by_pip = yaml.safe_load(read("environment.yml"))["dependencies"]
    assert sorted(conda) == sorted([f"python{PROJECT['requires-python']}", "pip", *PROJECT["dependencies"]])
    assert by_pip == {"pip": ["--editable ."]}


def test_the_lock_satisfies_every_requirement():
    pins = [Requirement(line) for line in read("requirements.lock").splitlines() if not line.startswith("#")]
    extras = [line for name, lines in PROJECT["optional-dependencies"].items() if name != "benchmark" for line in lines]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        locked = [next(iter(pin.specifier)).version for pin in pins if pin.name == canonicalize_name(wanted.name)]
        assert locked and all(version in wanted.specifier for version in locked), wanted


def test_the_citation_has_the_current_version():
    assert yaml.safe_load(read("CITATION.cff"))["version"] == PROJECT["version"]


def imports(path):
    code = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        code = TransformerManager().transform_cell(code_of(read_notebook(path)))
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize(
    ("patterns", "extras"),
    [
        (["relkit/**/*.py", "tools/*.py", "notebooks/*.ipynb", "notebooks/labs/*.ipynb"], ["cluster", "teaching"]),
        (["tests/*.py", "tests/*/*.py"], ["cluster", "teaching", "test"]),
    ],
)
def test_every_imported_package_is_declared(patterns, extras):
    lines = PROJECT["dependencies"] + [line for name in extras for line in PROJECT["optional-dependencies"][name]]
    declared = {canonicalize_name(Requirement(line).name) for line in lines}
    ours = {"relkit", *(path.stem for path in ROOT.glob("tests/*.py"))}
    imported = {name for pattern in patterns for path in ROOT.glob(pattern) for name in imports(path)}
    others = imported - ours - sys.stdlib_module_names
    assert "numpy" in others
    assert [name for name in others if declared.isdisjoint(map(canonicalize_name, providers().get(name, [])))] == []


@pytest.mark.parametrize("command", ["reproduce", "lab", "test"])
def test_each_section_of_the_lock_has_what_its_packages_need(command):
    pins = [pin for pin in map(Requirement, INSTALL["pins"](command)) if not pin.marker or pin.marker.evaluate()]
    names = {pin.name for pin in pins}
    assert ("jupyterlab" in names, "playwright" in names) == (command != "reproduce", command == "test")
    installed = {(canonicalize_name(each.name), each.version): each for each in metadata.distributions()}
    for pin in pins:
        if package := installed.get((pin.name, next(iter(pin.specifier)).version)):
            needs = [
                need
                for need in map(Requirement, package.requires or [])
                if not need.marker or need.marker.evaluate({"extra": ""})
            ]
            assert {canonicalize_name(need.name) for need in needs} <= names, pin


def test_uv_gets_the_mirror_and_the_certificate_of_pip():
    listing = ":env:.cert='C:\\\\mine.pem'\nglobal.cert='other.pem'\nglobal.index-url='https://example.org/simple?a=b'"
    settings = INSTALL["uv_settings"](listing)
    assert (settings["SSL_CERT_FILE"], settings["UV_DEFAULT_INDEX"]) == (
        "C:\\mine.pem",
        "https://example.org/simple?a=b",
    )


@pytest.mark.parametrize(
    ("failing", "installers"), [("nothing", ["uv", "uv"]), ("uv==", ["pip", "pip"]), ("-m uv", ["uv", "pip", "pip"])]
)
def test_pip_installs_when_uv_fails_or_cannot_be_had(failing, installers, monkeypatch):
    commands = []

    def run(command, **_):
        commands.append(command)
        return subprocess.CompletedProcess(command, failing in " ".join(map(str, command)), stdout="")

    monkeypatch.setattr(subprocess, "run", run)
    INSTALL["main"]("reproduce")
    assert [command[2] for command in commands if "--no-deps" in command] == installers
