"""A System from the `units` and `works` of a model file."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from relkit import checks
from relkit.distributions import FAMILIES, Distribution
from relkit.files.models.document import Value
from relkit.systems.structure import Gate, at_least, parallel, series
from relkit.systems.system import System
from relkit.systems.unit import Unit


def read_system(root: Value) -> System:
    keys = root.mapping(["version", "units", "works", *POLICIES], required=["units", "works"])
    entries = [entry.mapping(_UNIT, required=["name", "life"]) for entry in keys["units"].list()]
    names = _names(entries)
    units = []
    for entry in entries:
        if "standby_for" in entry and not entry["standby_for"].is_null:
            entry["standby_for"].name("unit", names)
        with entry["name"].blamed():
            units.append(Unit(**_arguments(entry, _UNIT)))
    works = _structure(keys["works"], {unit.name: unit.count for unit in units})
    policies = _arguments(keys, POLICIES)
    if "crews" in policies:
        with keys["crews"].blamed():
            checks.whole("crews", policies["crews"])
    with keys["units"].blamed():
        return System(units, works, **policies)


def _arguments(keys: Mapping[str, Value], readers: Mapping[str, Callable[[Value], Any]]) -> dict[str, Any]:
    """`null` leaves an argument at its default. A key with nothing after it is refused, as unfinished."""
    given = {key: value for key, value in keys.items() if key in readers}
    return {
        key: readers[key](value)
        for key, value in given.items()
        if key in ("name", "life") or not (value.is_null and value.node.value)
    }


def _names(entries: list[dict[str, Value]]) -> Collection[str]:
    names: dict[str, None] = {}
    for entry in entries:
        if (name := entry["name"].text()) in names:
            raise entry["name"].error(f"a second unit is named {name!r}. Use count for identical copies")
        names[name] = None
    return names


def _distribution(value: Value) -> Distribution:
    keys = value.mapping()
    if "family" not in keys:
        value.mapping(["family", "mean", "rate", "shape", "scale", "cv", "value"], required=["family"])
    name = keys["family"].text().lower()
    family = FAMILIES[name if name in FAMILIES else keys["family"].name("family", FAMILIES)]
    parameters = inspect.signature(family).parameters
    required = [key for key, parameter in parameters.items() if parameter.default is parameter.empty]
    keys = value.mapping(["family", *parameters], required)
    with value.blamed():
        return family(**{key: number.number() for key, number in keys.items() if key != "family"})


def _structure(value: Value, copies: Mapping[str, int]) -> Gate | str:
    if value.is_text:
        return value.name("unit", copies)
    keys = value.mapping(["series", "parallel", "at_least", "of"])
    if keys.keys() not in ({"series"}, {"parallel"}, {"at_least", "of"}):
        raise value.error(f"expected series, or parallel, or at_least with of; got {' and '.join(keys) or 'none'}")
    listed = next(keys[key] for key in keys if key != "at_least")
    parts = [_structure(part, copies) for part in listed.list()]
    with value.blamed():
        if "of" not in keys:
            return series(*parts) if "series" in keys else parallel(*parts)
        gate = at_least(keys["at_least"].number(), *parts)  # type: ignore[arg-type]
    if gate.tolerates(copies) < 0:
        raise value.error(f"this can never work: it needs {gate.k} and has {gate.inputs(copies)}")
    return gate


_UNIT: dict[str, Callable[[Value], Any]] = {
    "name": Value.text,
    "life": _distribution,
    "repair": _distribution,
    "count": Value.number,
    "standby_for": Value.text,
    "start_failure": Value.number,
    "idle_life": _distribution,
    "keep_age": Value.flag,
}
POLICIES: dict[str, Callable[[Value], Any]] = {
    "crews": Value.number,
    "restart_repairs": Value.flag,
    "pause_when_down": Value.flag,
}
