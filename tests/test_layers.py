"""Data flows one way: a layer imports only from those before it, and no modules form a circle."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import pybid

PACKAGE = Path(pybid.__file__).parent
LAYERS = [
    *("data", "io", "engines", "parallel", "market", "bidding"),
    *("monitor", "report", "run", "commands", "cli", "__main__"),
]


def imports_in(package):
    """By module, those of the package that it imports anywhere, in a function too."""
    files = {
        ".".join(p.relative_to(package.parent).with_suffix("").parts): p
        for p in package.rglob("*.py")
    }
    files = {name.removesuffix(".__init__"): path for name, path in files.items()}
    found = {name: set() for name in files if name != package.name}  # its exports load on first use
    for name, own in found.items():
        for node in ast.walk(ast.parse(files[name].read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                own.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{name} has a relative import"
                each = (f"{node.module}.{alias.name}" for alias in node.names)
                own.update(full if full in files else node.module for full in each)
        own.intersection_update(found)
    return found


def backwards(imports):
    def rank(module):
        return LAYERS.index(module.split(".")[1])

    return [
        (name, other) for name, own in imports.items() for other in own if rank(other) > rank(name)
    ]


def test_no_module_is_loose_at_the_root():
    assert {path.name for path in PACKAGE.glob("*.py")} == {"__init__.py", "__main__.py"}


def test_no_module_imports_from_a_later_layer_or_in_a_circle():
    imports = imports_in(PACKAGE)
    assert backwards(imports) == []
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)


def test_a_circle_hidden_in_a_function_would_be_caught(tmp_path):
    for layer, text in (
        ("data", "def f():\n    from pybid.io import a"),
        ("io", "import pybid.data.a"),
    ):
        (tmp_path / "pybid" / layer).mkdir(parents=True)
        (tmp_path / "pybid" / layer / "a.py").write_text(text)
    imports = imports_in(tmp_path / "pybid")
    assert backwards(imports) == [("pybid.data.a", "pybid.io.a")]
    with pytest.raises(CycleError):
        TopologicalSorter(imports).prepare()
