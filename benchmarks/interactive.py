"""How long a person waits: for the command to start, and for a slider's picture."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import numpy as np
from tools import lab

from sparseis.io.examples import write_example
from sparseis.io.lessons import SETUP_TAGS

ROOT = Path(__file__).parents[1]


def rows():
    with tempfile.TemporaryDirectory() as name:
        yield from _start_up(Path(name))
    if not lab.CHROMIUM:
        yield "Sliders", "not measured: chromium is not on the PATH", ""
        return
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        seconds = _slider_seconds(path)
        found = f"{np.median(seconds):.2f} s; at worst {max(seconds):.2f} s"
        yield (
            f"Slider to picture, {path.stem}",
            found,
            "2 s" if "migration" in path.stem else "0.5 s",
        )


def _seconds(arguments, cache):
    start = time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment)
    return time.perf_counter() - start


def _start_up(folder):
    best = min(_seconds(["-m", "sparseis", "--help"], folder) for _ in range(3))
    yield "`sparseis --help`", f"{best:.2f} s", "1 s"
    readme = (ROOT / "README.md").read_text(encoding="utf-8").split("```python")[1].split("```")[0]
    command = ["-m", "sparseis", "ava", write_example(folder)[0], "-o", folder / "o", "--overwrite"]
    for k, (name, work) in enumerate(
        {"the README's code": ["-c", readme], "`sparseis ava`": command}.items()
    ):
        cold, *warm = (_seconds(work, folder / f"cache{k}") for _ in range(4))
        yield (
            f"A first result from {name}: cold, warm",
            f"{cold:.1f} s, {min(warm):.1f} s",
            "20 s, 3 s",
        )


def _slider_seconds(path):
    """Each slider there and back, in a notebook that is cut down to what they need."""
    notebook = nbformat.read(path, as_version=4)
    notebook.cells = [c for c in notebook.cells if SETUP_TAGS & set(c.metadata.get("tags", []))]
    with tempfile.TemporaryDirectory() as name, lab.run_in_lab(notebook, Path(name)) as page:
        page.locator(lab.LIVE_PICTURE).wait_for()
        count = page.locator(".noUi-handle").count()
        return [lab.move_slider(page, k, pixels) for k in range(count) for pixels in (30, -30)]
