"""The compendium itself: its layers, its lists of dependencies, and its notebooks' form."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml

import sparseis as sp
from sparseis._arguments import CHOICES
from sparseis.methods import ava, avo_nmo, impedance, migration

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
MAY_IMPORT = {
    "solvers": set(),
    "physics": set(),
    "methods": {"physics", "solvers"},
    "io": {"physics"},
    "plot": {"physics", "methods"},
    "survey": {"physics", "methods", "io", "plot"},
}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    for path in (ROOT / "lib/sparseis" / layer).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("sparseis."):
                used = node.module.split(".")[1]
                assert used in {layer, *MAY_IMPORT[layer]} or used.startswith("_"), path


def test_the_commands_offer_the_librarys_choices():
    offered = {"priors": avo_nmo.PRIORS, "densities": avo_nmo.DENSITIES}
    offered |= {m.__name__.split(".")[-1]: m.METHODS for m in (ava, avo_nmo, impedance, migration)}
    assert {name: tuple(choices) for name, choices in offered.items()} == CHOICES


def test_every_public_name_can_be_imported():
    assert all(getattr(sp, name).__name__ == name for name in sp.__all__)


def test_environment_yml_is_in_step_with_pyproject():
    *listed, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    needed = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["notebooks"]
    assert set(listed) == {*needed, "python" + PROJECT["requires-python"], "make", "pip"}
    assert pip == {"pip": ["-e .[dev]"]}


def test_lock_file_pins_every_dependency_and_names_no_registry():
    lock = (ROOT / "requirements.lock").read_text()
    assert "://" not in lock
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        for name in (re.match(r"[\w-]+", requirement)[0] for requirement in group):
            assert re.search(rf"^{name}==", lock, re.MULTILINE), name


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_small_and_hold_no_widget_state(path):
    notebook = nbformat.read(path, as_version=4)
    assert path.stat().st_size < 1_500_000 and "widgets" not in notebook.metadata
    assert notebook.cells[-1].outputs[0].text == "Claims that fail for no known reason: []\n"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_slider_callbacks_draw_at_both_ends(path):
    """An error in a callback does not fail its cell, so nbval would miss it."""
    namespace = {}
    for cell in nbformat.read(path, as_version=4).cells:
        if {"parameters", "setup", "sliders"} & set(cell.metadata.get("tags", [])):
            exec(cell.source, namespace)
    draw, sliders = namespace["draw"], namespace["sliders"]
    start = {name: slider.value for name, slider in sliders.items()}
    for name, slider in sliders.items():
        ends = (draw(**start | {name: value}) for value in (slider.low, slider.high))
        low, high = (namespace["pl"].png(figure, dpi=30) for figure in ends)
        assert low != high, name


def test_a_misspelt_parameter_is_an_error(tmp_path):
    arguments = [NOTEBOOKS[0], tmp_path / "out.ipynb", "-k", "python3", "-p", "sede", "1"]
    run = subprocess.run([sys.executable, "-m", "papermill", *arguments], capture_output=True)
    assert run.returncode != 0 and b"unknown parameter 'sede'" in run.stderr


def test_the_readmes_code_finds_its_reflector():
    namespace = {}
    exec(
        (ROOT / "README.md").read_text(encoding="utf-8").split("```python")[1].split("```")[0],
        namespace,
    )
    assert namespace["result"].gradient[40] == pytest.approx(-0.2, abs=1e-3)
