"""`sparseis compile`: compile the solvers now, so that no lesson has to wait for that.

Numba compiles a kernel when it is first called with arguments of certain types, and keeps the
machine code on disk. So each method is run here on a tiny problem, in each of the ways in which the
lessons call it. The results are of no interest.
"""

import sys
import warnings

import numpy as np
from tqdm import tqdm

from sparseis._compute import Array
from sparseis.methods import ava
from sparseis.methods.ava import invert_ava
from sparseis.methods.avo_nmo import invert_avo_nmo
from sparseis.methods.blind import invert_ava_blind
from sparseis.methods.elastic import invert_elastic
from sparseis.methods.impedance import invert_impedance
from sparseis.methods.migration import migrate
from sparseis.physics.poststack import poststack_operator
from sparseis.physics.synthetic import add_noise
from sparseis.physics.wave_data import finite_difference_line, green_traces, mirror_paths
from sparseis.physics.wavelets import VaryingRicker, ricker, ricker_at
from sparseis.solvers.fista import fista
from sparseis.solvers.tv_fista import tv_fista

DT = 0.004
TIMES = DT * np.arange(100)
ANGLES = np.arange(0.0, 37, 4)
WAVELET = ricker(30, DT)


def compile_solvers() -> str:
    """Compile whatever is not yet in Numba's cache, and show the progress on stderr."""
    steps = {
        "sparse AVA": _sparse_ava,
        "the unknown wavelet": _unknown_wavelet,
        "impedance": _impedance,
        "migration": _migration,
        "AVO before NMO": _avo_before_nmo,
    }
    print("Preparing the solvers. Only the first time takes a minute or so.", file=sys.stderr)
    layout = "{bar:20} {n} of {total} {desc}"
    with tqdm(total=len(steps), bar_format=layout) as bar, warnings.catch_warnings(action="ignore"):
        for name, step in steps.items():
            bar.set_description_str(f"done; now {name}")
            step()
            bar.update()
        bar.set_description_str("done")
    return "The solvers are compiled."


def _gather() -> Array:
    amplitudes = 0.1 - 0.2 * np.sin(np.radians(ANGLES)) ** 2
    return add_noise(np.outer(amplitudes, ricker_at(TIMES - 0.2, 30)), 20, 0)


def _sparse_ava() -> None:
    muted = _gather()
    muted[-1, :20] = 0
    for method in ava.METHODS:
        invert_ava(_gather(), ANGLES, WAVELET, method=method)
        invert_ava(muted, ANGLES, WAVELET, method=method)
    invert_ava(_gather(), ANGLES, WAVELET, terms=3)
    invert_ava(_gather(), np.outer(ANGLES, 1 - TIMES), WAVELET)
    fista(np.eye(4), np.arange(4.0), 1.0)
    invert_ava(_gather(), ANGLES, VaryingRicker((30, 25), DT))


def _unknown_wavelet() -> None:
    for method in ("refined", "fista-vfsa", "peak-vfsa"):
        invert_ava_blind(_gather(), ANGLES, DT, method=method)


def _impedance() -> None:
    gathers = add_noise(np.tile(_gather(), (60, 1, 1)), 10, 1)
    section = gathers[:, 0]
    for method in ("tv", "tv-published", "l1", "l2", "adaptive"):
        invert_impedance(section, WAVELET, 6e6, method=method)
    operator = poststack_operator(WAVELET, TIMES.shape)
    tv_fista(operator, section[0], np.zeros(TIMES.size), 0.01)
    log = np.where(TIMES > 0.2, 7.3e6, 6e6)
    invert_impedance(section, WAVELET, method="adaptive", wells={5: log, 50: log})
    invert_elastic(gathers, ANGLES, WAVELET, 6e6, 3e6)


def _migration() -> None:
    midpoints, offsets = np.arange(0, 201, 20.0), np.arange(0, 101, 50.0)
    wavelet = ricker(15, 2 * DT)
    distances, _ = mirror_paths(midpoints, offsets, depth=100, dip=0)
    data = green_traces(distances, 2000, wavelet, samples=40)
    velocity = np.tile(2000 + 2 * midpoints[:, None], 20)
    migrate(data, midpoints, offsets, wavelet, velocity, iterations=2)
    finite_difference_line(velocity, 10.0, np.array([2]), np.array([[4]]), 15.0, 2 * DT, 10)


def _avo_before_nmo() -> None:
    offsets = np.arange(0, 1000, 50.0)
    arrivals = np.hypot(0.6, offsets / 2500)[:, None]
    gather = add_noise(0.1 * ricker_at(0.4 + TIMES - arrivals, 30), 20, 0)
    for method in ("reweighted", "reweighted-published", "traditional"):
        invert_avo_nmo(gather, offsets, WAVELET, 2500, 0.4, method=method)
    invert_avo_nmo(gather, offsets, WAVELET, 2500, 0.4, refine_velocity=True)
