"""The wait for a first result: cold, with nothing compiled, and warm."""

import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.processes import ROOT, run
from benchmarks.timing import seconds_of
from sparseis.io.examples import write_example

AT_MOST = {"cold": 10, "warm": 3, "help": 1}


def first_result(name, arguments, repeats):
    with tempfile.TemporaryDirectory() as cache:
        work = partial(run, [sys.executable, *arguments], {"NUMBA_CACHE_DIR": cache})
        cold = seconds_of(work)
        warm = min(seconds_of(work) for _ in range(repeats))
    return {"name": name, "cold": cold, "warm": warm}


def measure(tiny):
    repeats = 1 if tiny else 2
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = readme.split("```python")[1].split("```")[0]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        gathers = write_example(folder)[0]
        command = ["-m", "sparseis", "ava", gathers, "-o", folder / "out", "--overwrite"]
        ways = [
            first_result("The README's first example", ["-c", example], repeats),
            first_result("`sparseis ava` on a small file", command, repeats),
        ]
    show_help = partial(run, [sys.executable, "-m", "sparseis", "--help"])
    return {
        "ways": ways,
        "cold": max(way["cold"] for way in ways),
        "warm": max(way["warm"] for way in ways),
        "help": min(seconds_of(show_help) for _ in range(repeats)),
    }
