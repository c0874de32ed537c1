"""The wait from the release of a slider to its new picture, in JupyterLab and Chromium."""

import tempfile
from pathlib import Path

import nbformat
import numpy as np
from tools import lab

from benchmarks.processes import ROOT
from sparseis.io.lessons import SETUP_TAGS

AT_MOST = {"worst_in_migration": 2, "worst_elsewhere": 0.5}


def time_sliders(path):
    """Each slider there and back, in a notebook that is cut down to what they need."""
    notebook = nbformat.read(path, as_version=4)
    notebook.cells = [c for c in notebook.cells if SETUP_TAGS & set(c.metadata.get("tags", []))]
    with tempfile.TemporaryDirectory() as name, lab.run_in_lab(notebook, Path(name)) as page:
        page.locator(lab.LIVE_PICTURE).wait_for()
        count = page.locator(".noUi-handle").count()
        seconds = [lab.move_slider(page, k, pixels) for k in range(count) for pixels in (30, -30)]
    return {"name": path.stem, "median": np.median(seconds), "worst": max(seconds)}


def measure(tiny):
    if not lab.CHROMIUM:
        print("The sliders are not measured: chromium is not on the PATH.")
        return None
    paths = sorted((ROOT / "notebooks").glob("*.ipynb"))
    notebooks = [time_sliders(path) for path in (paths[:1] if tiny else paths)]
    migration = [each["worst"] for each in notebooks if "migration" in each["name"]]
    others = [each["worst"] for each in notebooks if "migration" not in each["name"]]
    return {
        "notebooks": notebooks,
        "worst_in_migration": max(migration, default=np.nan),
        "worst_elsewhere": max(others),
    }
