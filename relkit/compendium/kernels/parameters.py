"""A notebook's parameters, read from its `parameters` cell without running it, and the values that each may take."""

import ast
import contextlib
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import nbformat
from IPython.core.inputtransformer2 import TransformerManager
from nbformat import NotebookNode

from relkit import checks

KINDS = {"bool": "true or false", "int": "a whole number", "float": "a number", "str": "text"}
KINDS |= {"list": "a list such as [1,2]", "dict": "a mapping such as {a:1}"}
WORDS = {"true": True, "false": False, "none": None, "null": None}
NUMBER = re.compile(r"[+-]?((\d+(_\d+)*\.?\d*|\.\d+)(e[+-]?\d+)?|inf)", re.IGNORECASE)
MAX_DEPTH = 20


@dataclass(frozen=True)
class Parameter:
    """`kind` is a key of KINDS, or None for any value. A computed default is kept as code, and `uses` its names."""

    name: str
    default: Any
    kind: str | None
    uses: frozenset[str] = frozenset()

    def accept(self, given: Any) -> Any:
        """`given` as the notebook should receive it. Text is read as a value, unless the parameter is text."""
        value = _plain(self.name, given)
        if isinstance(value, str) and self.kind in ("int", "float"):
            value = _parse(re.sub(r"^\s*0+(?=\d)", "", value))
        elif isinstance(value, str) and self.kind != "str":
            value = _parse(value)
        if self.kind in ("int", "float") and type(value) in (int, float):
            value = self._number(value)
        kinds = {self.kind, "int"} if self.kind == "float" else {self.kind}
        if self.kind and type(value).__name__ not in kinds and (value is not None or self.kind == "bool"):
            raise ValueError(f"{self.name} takes {KINDS[self.kind]}; got {given!r}")
        return value

    def _number(self, value: float) -> float:
        """The default's type if that loses nothing: `runs=1e3` must do for `range`, and `days=0.5` must stay."""
        if abs(value) > 2**53:
            return value
        return int(value) if value == int(value) and type(self.default) is not float else float(value)


def read_notebook(path: Path) -> NotebookNode:
    """A Python notebook, in the current format."""
    try:
        notebook = nbformat.v4.upgrade(nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4))
        language = notebook.metadata.get("kernelspec", {}).get("language") or "python"
    except (ValueError, AttributeError, TypeError, KeyError, nbformat.ValidationError) as error:
        raise ValueError(f"{path} is not a Jupyter notebook") from error
    if not language.lower().startswith("python"):
        raise ValueError(f"{path} is written in {language}; only Python notebooks can be run")
    return notebook


def code_of(notebook: NotebookNode) -> str:
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")


def parameters_of(notebook: NotebookNode, name: str) -> dict[str, Parameter]:
    """What the one cell tagged `parameters` assigns, in its order."""
    cells = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    if len(cells) != 1:
        raise ValueError(f"{name} needs exactly one cell tagged 'parameters', and has {len(cells)}")
    try:
        statements = ast.parse(TransformerManager().transform_cell(cells[0].source)).body
    except SyntaxError as error:
        raise ValueError(f"the parameters cell of {name} is not valid Python: {error}") from error
    found: dict[str, Parameter] = {}
    for statement in statements:
        if isinstance(statement, ast.Assign):
            for target in statement.targets:
                found |= _assigned(target, statement.value)
        elif isinstance(statement, ast.AnnAssign) and statement.value:
            found |= _assigned(statement.target, statement.value, ast.unparse(statement.annotation))
    return found


def check_names(names: Collection[str], known: Mapping[str, Parameter]) -> None:
    """Refuse an unknown name, and a change that a computed default would ignore."""
    for name in names:
        if name not in known:
            raise ValueError(checks.unknown("parameter", name, known))
    for parameter in known.values():
        if parameter.name not in names and (stale := sorted(parameter.uses.intersection(names))):
            raise ValueError(
                f"{parameter.name} is computed from {stale[0]} inside the parameters cell, so it would keep its "
                f"default; compute it in a later cell, or set {parameter.name} too"
            )


def split(text: str, separator: str = ",") -> list[str]:
    """The pieces of `text` between separators that are outside brackets and quotes."""
    pieces, depth = [""], 0
    for token in re.findall(r"""(?<![\w.])(?:"[^"]*"|'[^']*')|.""", text, re.DOTALL):
        depth += (token in ("[", "(", "{")) - (token in ("]", ")", "}"))
        if depth > MAX_DEPTH:
            raise ValueError(f"brackets may nest {MAX_DEPTH} deep; got {text[:40]!r}...")
        if token == separator and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += token
    if depth:
        raise ValueError(f"the brackets in {text!r} do not match")
    return [piece.strip() for piece in pieces]


def unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'" else text


def _assigned(target: ast.expr, value: ast.expr, annotation: str = "") -> dict[str, Parameter]:
    if isinstance(target, ast.Tuple):
        paired = isinstance(value, ast.Tuple) and len(value.elts) == len(target.elts)
        values = value.elts if paired else [ast.Subscript(value, ast.Constant(i)) for i in range(len(target.elts))]  # type: ignore[attr-defined]
        return {name: p for pair in zip(target.elts, values, strict=True) for name, p in _assigned(*pair).items()}
    if not isinstance(target, ast.Name):
        return {}
    try:
        default = _plain(target.id, ast.literal_eval(value))
    except (ValueError, TypeError):
        uses = frozenset(node.id for node in ast.walk(value) if isinstance(node, ast.Name))
        return {target.id: Parameter(target.id, ast.unparse(value), annotation if annotation in KINDS else None, uses)}
    # `days = 30` may well take 30.5; only `runs: int = 30` insists on a whole number.
    kind = annotation or ("float" if type(default) is int else type(default).__name__)
    return {target.id: Parameter(target.id, default, kind if kind in KINDS else None)}


def _parse(text: str) -> Any:
    """The value that `text` spells, never by evaluating it. What spells nothing else is text."""
    text = text.strip()
    if text.lower() in WORDS:
        return WORDS[text.lower()]
    if NUMBER.fullmatch(text) and not re.fullmatch(r"0\d+", text):
        with contextlib.suppress(ValueError):
            return int(text)
        return float(text)
    brackets = text[:1] + text[-1:]
    if brackets in ("[]", "()", "{}"):
        items = split(text[1:-1])
        items = items if items[-1] else items[:-1]
        if brackets != "{}":
            return [_parse(item) for item in items]
        pairs = [split(item, ":") for item in items]
        if all(len(pair) == 2 for pair in pairs):
            return {unquoted(key): _parse(value) for key, value in pairs}
    return unquoted(text)


def _plain(name: str, value: Any) -> Any:
    """`value` in the types that papermill hands on unchanged; it would turn any other into text."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, list | tuple | range):
        return [_plain(name, item) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _plain(name, item) for key, item in value.items()}
    if not isinstance(value, str | int | float | None) or (isinstance(value, float) and math.isnan(value)):
        raise ValueError(f"{name} must be a number, text, true or false, or a list or mapping of those; got {value!r}")
    return value
