"""The wait for a first result: cold, with nothing compiled, and warm."""

import contextlib
import os
import pty
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.processes import ROOT, run
from benchmarks.timing import seconds_of
from sparseis.io.examples import write_example

AT_MOST = {"example": 7, "cold": 10, "warm": 3, "help": 1}


def in_terminal(arguments, cache):
    """The seconds that Python takes with these `arguments`, and what a user would see."""
    screen, terminal = pty.openpty()
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *arguments], stdout=terminal, stderr=terminal, env=environment
    )
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError):  # Linux's way to say that the other end has closed
        for piece in iter(partial(os.read, screen, 4096), b""):
            shown += piece
    os.close(screen)
    if process.wait():
        raise RuntimeError(f"the first result failed:\n{shown.decode()}")
    return time.perf_counter() - start, shown.decode()


def first_result(name, arguments, repeats):
    with tempfile.TemporaryDirectory() as cache:
        cold, shown = in_terminal(arguments, cache)
        warm = min(in_terminal(arguments, cache)[0] for _ in range(repeats))
    announced = "yes" if "compiling" in shown.lower() else "no"
    return {"name": name, "cold": cold, "warm": warm, "announced": announced}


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
        "example": ways[0]["cold"],
        "cold": max(way["cold"] for way in ways),
        "warm": max(way["warm"] for way in ways),
        "help": min(seconds_of(show_help) for _ in range(repeats)),
    }
