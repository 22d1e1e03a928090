"""What docs/architecture.md promises of the source, beyond the contracts of import-linter."""

import ast
import collections
import re
import tomllib
from pathlib import Path

from operating_models.settings.methods import METHODS

ROOT = Path(__file__).parents[1]
PACKAGES = ("mse", "procedures", "operating_models")
NODES = [
    (path.relative_to(ROOT), node)
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
]


def test_no_class_name_has_two_meanings():
    names = collections.Counter(node.name for _, node in NODES if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_code_compares_the_name_of_a_method():
    def names_one(node):
        parts = list(ast.walk(node))
        named = any(isinstance(part, ast.Constant) and part.value in METHODS for part in parts)
        return named and "method" in ast.unparse(node)

    assert [f"{path}:{node.lineno}" for path, node in NODES if isinstance(node, ast.Compare) and names_one(node)] == []


def test_the_page_on_architecture_has_every_layer():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    contracts = project["tool"]["importlinter"]["contracts"]
    ordered = {one["containers"][0]: one["layers"] for one in contracts if one.get("exhaustive")}
    assert set(ordered) == set(PACKAGES)
    for package, layers in ordered.items():
        section = page.partition(f"### `{package}`")[2].partition("\n#")[0]
        rows = [set(re.findall(r"`(\w+)`", line.split("|")[1])) for line in section.splitlines() if line[:3] == "| `"]
        assert rows == [set(layer.split(" | ")) for layer in reversed(layers)]
