"""Imports run one way, and the paths of earlier releases still lead somewhere."""

import ast
import importlib
from pathlib import Path

import pytest

import sparseis as sp
from sparseis._moved import MOVED

PACKAGE = Path(sp.__file__).parent
# Each may import those before it.
LAYERS = "__version__ _moved _notes _checks _kernel_cache _quick_compiler _compute papers"
LAYERS += " physics solvers inputs"
LAYERS = [*LAYERS.split(), "methods", "io", "plot", "survey", "cli", "__main__"]
METHODS = ("ava", "blind", "impedance", "migration", "avo_nmo", "elastic")


def imports(path):
    """The dotted name of all that a file imports, as lists."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def own_imports(path):
    return [parts for package, *parts in imports(path) if package == "sparseis"]


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def modules(folder=PACKAGE):
    return [path for path in folder.rglob("*.py") if path != PACKAGE / "__init__.py"]


def test_imports_run_one_way():
    upwards = [
        (path, parts)
        for path in modules()
        for parts in own_imports(path)
        if LAYERS.index(parts[0]) > LAYERS.index(layer_of(path))
    ]
    assert upwards == []


def test_solvers_know_no_physics_and_files_no_methods():
    for layer, other in (("solvers", "physics"), ("io", "methods"), ("plot", "io")):
        imported = {parts[0] for path in modules(PACKAGE / layer) for parts in own_imports(path)}
        assert other not in imported, layer


@pytest.mark.parametrize("method", METHODS)
def test_a_method_is_reached_only_through_its_steps(method):
    for path in set(modules(PACKAGE / "methods")) - set(modules(PACKAGE / "methods" / method)):
        for parts in own_imports(path):
            if parts[:2] == ["methods", method]:
                assert parts[2] == "steps", (path, parts)


def test_the_library_uses_no_old_path():
    for path in modules():
        for parts in own_imports(path):
            assert not {".".join(parts[:end]) for end in (2, 3)} & MOVED.keys(), (path, parts)


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_names_of_its_new_modules(old):
    module = importlib.import_module(f"sparseis.{old}")
    for new in MOVED[old].split():
        for name, member in vars(importlib.import_module(f"sparseis.{new}")).items():
            if getattr(member, "__module__", None) == f"sparseis.{new}":
                assert getattr(module, name) is member
