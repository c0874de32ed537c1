"""Whole commands on generated surveys: memory and time as the file grows, and the tiles' seams."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import sparseis as sp
from sparseis.io import datasets
from sparseis.io.segy_output import SegyOutput, new_headers
from sparseis.io.seismic import SeismicFile
from sparseis.physics import synthetic
from sparseis.physics.earths import impedance_in_time
from sparseis.physics.wavelets import ricker_at
from sparseis.survey.gathers import CHUNK_VALUES
from sparseis.survey.tiles import cut_tiles

DT, TIMES = 0.004, np.arange(1000) * 0.004
ANGLES, OFFSETS = np.arange(1, 41), np.arange(1, 41) * 60
WAVELET = sp.ricker(30, dt=DT)


def rows():
    earths = [synthetic.random_reflectors(k, count=60, duration=4, dt=None) for k in range(25)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        flat = np.array([0.1 * synthetic.shuey_gather(e, ANGLES, TIMES) for e in earths])
        yield from _growth(folder, flat, ANGLES, (0.3, 3), ["ava"], against_solver=True)
        # These two take ten and more times as long for a gigabyte, so their files are smaller.
        stack = synthetic.stacked_section(_marmousi(TIMES * 0.7)[:1000], WAVELET)[:, None]
        yield from _growth(folder, stack, [0], (0.04, 0.4), ["impedance", "--trend", 6000])
        curved = np.array([_with_moveout(earth) for earth in earths])
        yield from _growth(folder, curved, OFFSETS, (0.02, 0.2), ["avo-nmo", "--velocity", 2500])
    yield from _seams()


def _marmousi(times):
    return impedance_in_time(datasets.marmousi2()[0], 10, times)


def _with_moveout(earth):
    arrivals = np.hypot(earth.times, OFFSETS[:, None] / 2500)
    amplitudes = earth.intercept + earth.gradient * (1 - (earth.times / arrivals) ** 2)
    return 0.1 * synthetic.moveout_gather(amplitudes, arrivals, TIMES, lambda t: ricker_at(t, 30))


def _write_survey(path, clean, values, gigabytes):
    """The `clean` gathers over and over, with fresh noise each time."""
    rng, output = np.random.default_rng(0), SegyOutput(path, TIMES.size, 4000, ["Generated"])
    traces = clean.reshape(-1, TIMES.size).astype(np.float32)
    for block in range(round(gigabytes * 1e9 / (len(traces) * (240 + 4 * TIMES.size)))):
        places = block * len(traces) + np.arange(len(traces))
        headers = new_headers(
            places.size, cdp=places // len(values), offset=np.tile(values, len(clean))
        )
        output.write(places, headers, traces + 0.01 * rng.standard_normal(traces.shape, np.float32))
    return path


def _run(arguments):
    """Seconds and peak resident bytes of a command, which reports its own peak as it ends."""
    program = (
        "import sys; from sparseis.cli import main; assert main(sys.argv[1:]) == 0;"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    start = time.perf_counter()
    command = [sys.executable, "-c", program, *map(str, arguments)]
    output = subprocess.run(command, check=True, capture_output=True).stdout
    return time.perf_counter() - start, 1024 * int(output.split()[-1])


def _growth(folder, clean, values, sizes, command, against_solver=False):
    path, out = folder / "survey.sgy", folder / "out"
    arguments = [command[0], path, *command[1:], "--ricker", 30, "-o", out, "--overwrite"]
    _write_survey(path, clean, values, sizes[0] / 4)
    _run(arguments)  # compiles the kernels
    measured = []
    for size in sizes:
        _write_survey(path, clean, values, size)
        os.sync()  # or the command would share the disk with the writing of its input
        measured.append(_run(arguments))
    (short, small), (long, large) = measured
    what = f"`{command[0]}`, {sizes[0]:g} and {sizes[1]:g} GB"
    memory = f"{small / 1e9:.2f} and {large / 1e9:.2f} GB, {large / small:.2f}×"
    yield f"{what}: peak memory", memory, "within 1.3×, under 1.5 GB"
    yield f"{what}: time", f"{short:.0f} and {long:.0f} s, {long / short:.1f}×", "at most 11×"
    if against_solver:
        solver, read = _solver_seconds(path, out), _read_seconds(path)
        found = f"{long / (solver + read):.2f}× (solver {solver:.0f} s, read {read:.1f} s)"
        yield f"The whole `ava` on {sizes[1]:g} GB against solver plus read", found, "within 1.5×"


def _solver_seconds(path, out):
    """`invert_ava` alone, on all cores, with the command's settings and its data in memory."""
    chosen, file, total = json.loads((out / "run.json").read_text())["chosen"], SeismicFile(path), 0
    settings = {name: chosen[name] for name in ("noise", "tradeoff")}
    gathers, size = np.arange(file.count).reshape(-1, ANGLES.size), CHUNK_VALUES // 40_000
    sp.invert_ava(file.select(gathers[:2]).read()[0], ANGLES, WAVELET, **settings)
    for first in range(0, len(gathers), size):
        data = file.select(gathers[first : first + size]).read()[0].astype(float)
        start = time.perf_counter()
        sp.invert_ava(data, ANGLES, WAVELET, **settings)
        total += time.perf_counter() - start
    return total


def _read_seconds(path):
    start, buffer = time.perf_counter(), bytearray(2**23)
    with path.open("rb", buffering=0) as file:
        while file.readinto(buffer):
            pass
    return time.perf_counter() - start


def _seams():
    """Tiles against one solve, on the traces at the edges of their cores."""
    impedance = _marmousi(0.8 + TIMES[:400])
    trend = np.exp(gaussian_filter(np.log(impedance), (30, 25)))
    skewed = np.add.outer(np.arange(96) // 2, np.arange(96))
    for kind, places, window, side in (
        ("lines", np.arange(600), 400, 100),
        ("cubes", skewed, 150, 48),
    ):
        errors = []
        for seed, (first, snr) in enumerate([(100, 10), (500, 5), (700, 3), (1000, 2)]):
            clean = synthetic.stacked_section(impedance[first + places, :window], WAVELET)
            data, low = (
                synthetic.add_noise(clean, snr, seed, rms=True),
                trend[first + places, :window],
            )
            whole = sp.invert_impedance(data, WAVELET, low, dt=DT)
            tiled, inner = np.empty_like(data), np.zeros(places.shape, bool)
            for tile in cut_tiles(places.shape, window, side):
                parts = data[tile.whole], WAVELET, low[tile.whole]
                found = sp.invert_impedance(*parts, dt=DT, tradeoff=whole.tradeoff).impedance
                tiled[tile.whole][tile.core] = found[tile.core]
                ends = zip(tile.whole, tile.core, places.shape, strict=True)
                inside = [
                    slice(c.start + (c.start > 0), c.stop - (w.start + c.stop < n))
                    for w, c, n in ends
                ]
                inner[tile.whole][tuple(inside)] = True
            errors.append((tiled / whole.impedance - 1)[~inner])
        rms, worst = (
            max(np.sqrt(np.mean(e**2)) for e in errors),
            max(np.abs(e).max() for e in errors),
        )
        found = f"{rms:.2%} RMS; {worst:.1%} at the worst sample"
        yield f"Seams against the whole solve, worst of four {kind}", found, "under 0.5%"
