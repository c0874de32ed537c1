"""The default sparse migration against the release's, on a window of Marmousi."""

import tempfile
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks.processes import LIBRARY, released_library, run_job
from sparseis.io import datasets
from sparseis.methods.result import explained_energy
from sparseis.physics.wave_data import finite_difference_line

AT_LEAST = {"gain": 4, "predicted_beyond_release": 0}
CELL = 12.5  # m
CENTRE = 600  # the column at 7500 m, as in the notebook
DT = 0.004
REMOVED = 0.7


def make_line(midpoints, offsets, depths, samples, frequency):
    """The arguments of `migrate`, with every trace still there, and the earth's name."""
    velocity, earth = datasets.marmousi1()
    columns = CENTRE + 2 * (np.arange(midpoints) - midpoints // 2)
    half_offsets = 2 * np.arange(offsets)  # in cells
    sources = columns[:, None] - half_offsets
    receivers = columns[:, None] + half_offsets
    grid = velocity[:, : depths + 10]
    data = datasets.remembered(
        finite_difference_line, grid, CELL, sources, receivers, frequency, DT, samples
    )
    metres = 2 * CELL * half_offsets
    after_direct_wave = DT * np.arange(samples) > metres[:, None] / 1500 + 3 / frequency
    smooth = 1 / gaussian_filter(1 / velocity, 4, mode="nearest")
    line = {
        "data": data * after_direct_wave,
        "midpoints": CELL * columns,
        "offsets": metres,
        "velocity": smooth[columns, :depths],
    }
    return line | {"dz": CELL, "frequency": frequency, "dt": DT}, earth


def measure(tiny):
    size = {"midpoints": 71, "offsets": 21, "depths": 100, "samples": 360, "frequency": 12}
    if tiny:
        size = {"midpoints": 11, "offsets": 5, "depths": 30, "samples": 150, "frequency": 10}
    line, earth = make_line(**size)
    complete = line["data"]
    removed = np.random.default_rng(0).random(complete.shape[:2]) < REMOVED
    figures = size | {"earth": earth, "removed": REMOVED}
    runs = {
        "release": (released_library(), 1, "sparse"),
        "ours": (LIBRARY, 1, "sparse"),
        "two_threads": (LIBRARY, 2, "sparse"),
        "adjoint": (LIBRARY, 1, "adjoint"),
    }
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder) / "line.npz"
        output = Path(folder) / "predicted.npy"
        np.savez(problem, **line | {"data": complete * ~removed[..., None]})
        for name, (library, threads, method) in runs.items():
            figures[name] = run_job(library, threads, "migrate", problem, output, method)
            error = (np.load(output) - complete) * (complete != 0)
            figures[name]["predicted"] = explained_energy(complete[removed], error[removed])
    ours = figures["ours"]
    return figures | {
        "gain": figures["release"]["seconds"] / ours["seconds"],
        "thread_gain": ours["seconds"] / figures["two_threads"]["seconds"],
        "predicted_beyond_release": ours["predicted"] - figures["release"]["predicted"],
    }
