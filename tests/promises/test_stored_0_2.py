"""What release 0.2.0 wrote still opens. The files in `stored` never change."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import command

import sparseis as sp
from sparseis.plot.report import claim_row
from sparseis.survey import runner
from sparseis.survey.options import COMMANDS

RELEASE = Path(__file__).parents[1] / "stored/0.2.0"
RUNS = sorted(path.parent.name for path in RELEASE.glob("*/run.json"))
REFINED = "avo-nmo-refined"  # its velocity had only a constant and a linear correction
pytestmark = pytest.mark.usefixtures("unrendered")


def record_of(name):
    return json.loads((RELEASE / name / "run.json").read_text(encoding="utf-8"))


def stored_volume(name):
    return next((RELEASE / name).glob("*.sgy"))


def assert_same_volume(name, folder):
    """To a thousandth of the volume's variation along time, since its mean may be large."""
    stored = stored_volume(name)
    now, then = (sp.read_seismic(path).data for path in (folder / stored.name, stored))
    variation = then - then.mean(axis=1, keepdims=True)
    assert np.linalg.norm(now - then) <= 1e-3 * np.linalg.norm(variation)


def correlation(name, folder):
    now, then = (sp.read_seismic(f / stored_volume(name).name) for f in (folder, RELEASE / name))
    return np.corrcoef(now.data.ravel(), then.data.ravel())[0, 1]


def test_a_refined_record_repeats_with_a_warning_and_a_close_result(tmp_path, capsys):
    assert (
        command("repeat", RELEASE / REFINED, "--inputs", RELEASE / "../0.1.0", "-o", tmp_path) == 0
    )
    assert "may differ" in capsys.readouterr().err
    record = json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))
    assert record["revision"] > record_of(REFINED)["revision"]
    assert record["results"]["explained"] > record_of(REFINED)["results"]["explained"] - 0.002
    assert correlation(REFINED, tmp_path) > 0.95


@pytest.mark.parametrize("name", [name for name in RUNS if name != REFINED])
def test_a_record_repeats_its_result(name, tmp_path):
    inputs = (RELEASE / record_of(name)["inputs"]["input"]["path"]).parent
    assert command("repeat", RELEASE / name, "--inputs", inputs, "-o", tmp_path) == 0
    assert_same_volume(name, tmp_path)


@pytest.mark.parametrize("name", RUNS)
def test_an_interrupted_run_resumes(name, tmp_path, capsys, monkeypatch):
    record, output = record_of(name), tmp_path / "out"
    finished = shutil.ignore_patterns("run.json", "*.sgy", "*.txt")
    shutil.copytree(RELEASE / name, output, ignore=finished)
    monkeypatch.chdir(RELEASE)
    options = COMMANDS[record["command"]].from_values(record["options"] | {"output": output})
    with warnings.catch_warnings(action="ignore"):  # the stored migration is coarse, and says so
        warned = runner.run_command(options).record["warnings"]
    said = capsys.readouterr().err
    # These chunks hold the fit before the well's scaling, or a simpler correction of the velocity.
    # A chunk does not record its μ or its treatment of density, which are now chosen otherwise.
    if name in ("impedance", "impedance-well", "elastic", "avo-nmo", REFINED):
        assert "are from another version" in " ".join(warned)
        assert correlation(name, output) > (0.95 if name == REFINED else 0.99)
    else:
        assert "Going on after" in said
        assert_same_volume(name, output)


def test_the_tables_of_a_tie_are_taken_as_inputs(tmp_path):
    tables = RELEASE / "impedance-well"
    flags = "--wavelet", tables / "wavelet.txt", "--trend", tables / "trend.txt"
    assert command("impedance", RELEASE / "well_stack.sgy", *flags, "-o", tmp_path) == 0
    now, then = (sp.read_seismic(folder / "impedance.sgy").data for folder in (tmp_path, tables))
    assert np.corrcoef(now.ravel(), then.ravel())[0, 1] > 0.95


def test_the_results_of_a_notebook_give_their_verdicts():
    claims = json.loads((RELEASE / "results.json").read_text(encoding="utf-8"))["claims"]
    for claim in claims:
        row = claim_row(claim)
        assert claim["measured"] in row and ("**no**" in row[-1]) == (claim["holds"] is False)
