"""The compendium itself: its layers, its lists of dependencies, and its notebooks' form."""

import re
import tomllib
from pathlib import Path

import pytest
import yaml
from matplotlib import pyplot
from tools import reproduce, reproduction

import sparseis as sp

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def test_every_public_name_can_be_imported():
    assert all(getattr(sp, name).__name__ == name for name in sp.__all__)


def test_environment_yml_is_in_step_with_pyproject():
    *listed, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    needed = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["notebooks"]
    python = "python" + PROJECT["requires-python"]
    assert sorted(listed + pip["pip"]) == sorted([*needed, python, "pip", "-e ."])


def test_lock_file_pins_every_dependency_and_names_no_registry():
    lock = (ROOT / "requirements.lock").read_text()
    assert "://" not in lock
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        for name in (re.match(r"[\w-]+", requirement)[0] for requirement in group):
            assert name == "sparseis" or re.search(rf"^{name}==", lock, re.MULTILINE), name


def test_the_verdicts_are_current():
    assert reproduction.PAGE.read_text(encoding="utf-8") == reproduction.page(), "run make docs"


def test_the_reference_lists_every_public_name_and_what_the_notebooks_import():
    listed = set((ROOT / "docs/reference.rst").read_text(encoding="utf-8").split())
    assert set(sp.__all__) <= listed
    code = "".join(path.read_text(encoding="utf-8") for path in NOTEBOOKS)
    modules = set(re.findall(r"from sparseis\.(\w+\.[\w.]+) import", code))
    assert modules and modules <= listed


@pytest.mark.parametrize("fails", [False, True])
def test_reproducing_without_make_renews_the_verdicts_only_after_a_whole_run(
    monkeypatch, tmp_path, fails
):
    calls = []

    def call(command, **_):
        calls.append(" ".join(map(str, command)))
        return int(fails and "03_tv" in calls[-1])

    monkeypatch.setattr(reproduce.subprocess, "call", call)
    monkeypatch.setattr(reproduce, "ROOT", tmp_path)
    monkeypatch.setattr("sys.argv", ["reproduce"])
    assert reproduce.main() == fails
    assert sum("-p size paper" in each for each in calls) == len(NOTEBOOKS) + 5
    assert ("--after-run" in calls[-1]) != fails


@pytest.mark.parametrize(
    "path", [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(path):
    text = path.read_text(encoding="utf-8")
    links = re.findall(r"\]\(([^)#:]+)[)#]", text) + re.findall(r'src="([^"]+)"', text)
    assert [link for link in links if not (path.parent / link).exists()] == []


def test_the_readmes_code_finds_its_reflector_and_shows_a_figure(monkeypatch):
    shown, namespace = [], {}
    pyplot.switch_backend("agg")
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf()))
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    exec(readme.split("```python")[1].split("```")[0], namespace)
    pyplot.close("all")
    assert namespace["result"].gradient[40] == pytest.approx(-0.2, abs=1e-3)
    assert shown == [namespace["figure"]] and shown[0].axes
