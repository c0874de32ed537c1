"""The form of the lessons, the claims and the solutions. nbval and `acceptance` run them."""

import re
import subprocess
import sys

import nbformat
import pytest
from course import CLAIMS, EVERY, LESSONS, PAPER_PARAMETERS, PAPERS, SOLUTIONS, each
from helpers import command, refusal

from sparseis._checks import quoted
from sparseis.plot.digest import MIME_TYPE
from sparseis.plot.report import Report, claim_row
from sparseis.survey.commands import compile as compile_command
from sparseis.survey.commands import lab

LONGEST_CELL = 30  # lines


def cells_of(path, kind):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


def text_of(path):
    return "\n".join(cell.source for cell in cells_of(path, "markdown"))


def links_of(path):
    return re.findall(r"\]\(([^)#: ]+)[)#]", text_of(path))


def parameters_of(path):
    (cell,) = (c for c in cells_of(path, "code") if "parameters" in c.metadata.get("tags", []))
    return set(re.findall(r"^(\w+) =", cell.source, re.MULTILINE))


@each(EVERY)
def test_a_notebook_is_small_and_every_picture_can_be_checked(path):
    assert path.stat().st_size < 1_500_000 and "widgets" not in nbformat.read(path, 4).metadata
    for cell in cells_of(path, "code"):
        assert cell.execution_count and "nbval-skip" not in cell.metadata.get("tags", [])
        for data in (output.get("data", {}) for output in cell.outputs):
            assert (MIME_TYPE in data) == ("image/png" in data)
    assert [link for link in links_of(path) if not (path.parent / link).is_file()] == []


@each(LESSONS)
def test_a_lesson_has_its_code_in_sight_in_short_cells(path):
    for cell in cells_of(path, "code"):
        assert not cell.metadata.get("jupyter", {}).get("source_hidden")
        assert len(cell.source.splitlines()) <= LONGEST_CELL, cell.source


@each(PAPERS)
def test_a_papers_lesson_takes_every_parameter_and_leads_to_its_code_and_claims(path):
    assert parameters_of(path) >= {*PAPER_PARAMETERS, "size", "output_dir"}
    links = links_of(path)
    assert {f"claims/{path.name}", f"../solutions/{path.name}"} <= set(links)
    assert any(link.startswith("../lib/sparseis/papers/") for link in links)


@each(CLAIMS)
def test_the_claims_of_a_paper_hold_no_surprise(path):
    assert parameters_of(path) >= {"seed", "size", "output_dir"}
    last = cells_of(path, "code")[-1]
    assert last.outputs[0].text == "Claims that fail for no known reason: []\n"


@each(SOLUTIONS)
def test_each_exercise_has_a_solution_that_checks_itself(path):
    lesson = text_of(path.parents[1] / "notebooks" / path.name)
    numbers = re.findall(r"\*\*Exercise (\d+)", lesson)
    worked = "\n".join(cell.source for cell in nbformat.read(path, 4).cells)
    parts = re.split(r"^## (\d+)\. ", worked, flags=re.MULTILINE)
    assert numbers and parts[1::2] == numbers and all("assert " in part for part in parts[2::2])


@pytest.mark.parametrize("value", [0, 1001, -1.0, "ten", True, float("nan"), [5, 0], []])
def test_a_parameter_out_of_range_is_an_error(value):
    report = Report("test", {"size": "classroom", "output_dir": "", "snr": value, "phase": None})
    with pytest.raises(ValueError, match=r"snr is .*; give a number from 1 to 1000"):
        report.allow(phase=(-90, 90), snr=(1, 1000))


@pytest.fixture
def started(monkeypatch):
    """The commands that start JupyterLab. Each must come after the solvers are compiled."""
    commands, compiled = [], []

    def run(start, check):
        assert compiled
        commands.append(start)

    monkeypatch.setattr(compile_command, "compile_solvers", lambda: compiled.append(True))
    monkeypatch.setattr(lab.subprocess, "run", run)
    return commands


def test_lab_writes_what_is_missing_and_keeps_a_students_work(tmp_path, started):
    mine = tmp_path / LESSONS[1].name
    mine.write_text("mine")
    assert command("lab", tmp_path) == 0
    assert mine.read_text() == "mine" and len(list(tmp_path.rglob("*.ipynb"))) == len(EVERY)
    assert "--LabApp.default_url=/lab/tree/00_start_here.ipynb" in started[0]


def test_lab_opens_a_clone_at_its_top_so_that_links_reach_the_library(monkeypatch, started):
    clone = LESSONS[0].parents[1]
    monkeypatch.chdir(clone)
    assert command("lab") == 0 and not (clone / "00_start_here.ipynb").exists()
    assert f"--ServerApp.root_dir={clone}" in started[0]
    assert "--LabApp.default_url=/lab/tree/notebooks/00_start_here.ipynb" in started[0]


def test_the_notebooks_command_keeps_a_readers_changes(tmp_path, capsys):
    assert command("notebooks", tmp_path) == command("notebooks", tmp_path, "--solutions") == 0
    assert len(list(tmp_path.rglob("*.ipynb"))) == len(EVERY)
    mine = tmp_path / LESSONS[2].name
    ours = mine.read_bytes()
    for path in tmp_path.rglob("*.ipynb"):
        assert [link for link in links_of(path) if not (path.parent / link).is_file()] == [], path
    mine.write_text("mine")
    assert "--overwrite" in refusal(capsys, "notebooks", tmp_path) and mine.read_text() == "mine"
    assert command("notebooks", tmp_path, "--overwrite") == 0
    assert mine.read_bytes() == ours


def test_a_misspelt_parameter_is_an_error(tmp_path):
    arguments = [LESSONS[1], tmp_path / "out.ipynb", "-k", "python3", "-p", "sede", "1"]
    run = subprocess.run([sys.executable, "-m", "papermill", *arguments], capture_output=True)
    assert run.returncode != 0 and b"unknown parameter 'sede'" in run.stderr


@pytest.mark.parametrize(
    "keywords, verdict, is_surprise",
    [
        ({"holds": True}, "yes", False),
        ({"holds": True, "condition": "it is dry"}, "**holds if** it is dry", False),
        ({"holds": False, "reason": "Rain."}, "**no**. Rain.", False),
        ({"holds": None, "baseline_holds": True}, "not run", False),
        ({"holds": False, "undecided": True, "reason": "Luck."}, "**undecided**. Luck.", False),
        ({"holds": False, "condition": "it is dry"}, "**no**. ", True),
        ({"holds": True, "reason": "Rain."}, "yes", True),
        ({"holds": True, "baseline_holds": True}, "yes", True),
    ],
)
def test_a_verdict_that_was_not_expected_is_caught(keywords, verdict, is_surprise):
    report = Report("test", {"size": "classroom", "output_dir": ""})
    report.verdict("A claim", where="figure 1", measured="1", baseline="0", **keywords)
    assert claim_row(report.claims[0])[-1] == verdict
    assert report.surprises() == (["A claim"] if is_surprise else [])


@pytest.mark.parametrize(
    "platform, path, typed",
    [
        ("win32", r"C:\data\line.sgy", r"C:\data\line.sgy"),
        ("win32", r"C:\my data\a&b.sgy", r'"C:\my data\a&b.sgy"'),
        ("linux", "my data/line.sgy", "'my data/line.sgy'"),
    ],
)
def test_a_suggested_command_can_be_pasted_into_the_shell(monkeypatch, platform, path, typed):
    monkeypatch.setattr(sys, "platform", platform)
    assert quoted(path) == typed
