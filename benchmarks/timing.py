"""Timing on a noisy machine: rivals take turns, and each keeps its best time."""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

from sparseis._compute import map_threads


def best_times(rivals, rounds=5):
    """The least seconds that each function in the dict `rivals` takes, after a run to warm up."""
    best = dict.fromkeys(rivals, float("inf"))
    for turn in range(rounds + 1):
        for name, work in rivals.items():
            start = time.perf_counter()
            work()
            if turn:
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def least_effort(solve, good_enough):
    """The least iteration count, to 10%, whose result is good enough."""
    effort = 4
    while not good_enough(solve(effort)):
        effort *= 2
    while good_enough(solve(lower := int(effort / 1.1))) and lower > 1:
        effort = lower
    return effort


def peak_bytes(work):
    """The most memory that `work` holds at once, arrays made inside Numba kernels included."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def thread_ceiling():
    """A row with what a second thread gains on this machine when nothing is shared."""
    values = np.linspace(0, 1, 50_000)

    def run(threads):
        map_threads(lambda _: np.sinh(np.cos(values) + 9), range(400), threads)

    seconds = best_times({n: partial(run, n) for n in (1, 2)})
    return "Two threads: bare arithmetic, for scale", f"{seconds[1] / seconds[2]:.2f}×", ""


def growth(what, small, large, target="at most 12"):
    """A row that compares time and memory on a problem and on one ten times the size."""
    seconds = best_times({"small": small, "large": large}, rounds=3)
    slower, bigger = seconds["large"] / seconds["small"], peak_bytes(large) / peak_bytes(small)
    return f"Ten times the {what}", f"{slower:.1f}× the time, {bigger:.1f}× the memory", target


def notebook_row(name, target):
    """A row with the time that a notebook takes at the paper's size."""
    source = Path(__file__).parents[1] / "notebooks" / f"{name}.ipynb"
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "papermill", source, Path(folder) / source.name]
        command += ["-k", "python3", "-p", "size", "paper", "-r", "output_dir", folder]
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
    return "The notebook at the paper's size", f"{time.perf_counter() - start:.0f} s", target
