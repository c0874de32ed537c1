"""What the first release wrote, in formats 1, still opens. The files in `stored` never change."""

import shutil
from pathlib import Path

import numpy as np
from helpers import command

import sparseis as sp

STORED = Path(__file__).parent / "stored"


def test_its_record_repeats_its_result(tmp_path):
    assert command("repeat", STORED / "run.json", "-o", tmp_path) == 0
    now, then = (sp.read_seismic(folder / "gradient.sgy") for folder in (tmp_path, STORED))
    np.testing.assert_allclose(now.data, then.data, atol=1e-5)


def test_its_checkpoint_goes_on(tmp_path, capsys):
    shutil.copy(STORED / "checkpoint.npz", tmp_path)
    options = "--velocity 2000 --depth 200 --dz 20 --ricker 15 --iterations 2 --updates 1"
    options += " --ray-count 3"
    assert command("migrate", STORED / "line.sgy", "-o", tmp_path, *options.split()) == 0
    assert "Going on after iteration 2" in capsys.readouterr().err
