"""The lock file, the conda environment and the citation keep in step with pyproject.toml."""

import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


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
