"""Ours: the velocity that leaves the least misfit, and checks of a gather's moveout."""

from functools import cache

import numpy as np

from sparseis._compute import Array
from sparseis.methods.avo_nmo.estimators import banded_problem
from sparseis.methods.avo_nmo.geometry import NmoGeometry
from sparseis.physics.moveout import hyperbola, resample, semblance
from sparseis.solvers.banded import misfit
from sparseis.solvers.least_squares import fit_all, largest_diagonal

REACH = 0.03  # of the scan, as a share of the velocity
SCAN_STEP = 0.0075


def refined_velocity(gather: Array, geometry: NmoGeometry) -> Array:
    """RMS velocities times ``1 + a + b (t - t̄) / duration``, with t̄ the centre of the energy.

    A scan finds a, since a far trace can lock on to the wrong cycle. Newton's steps then find
    both. The angles are held, so that every trial is judged on the same samples.
    """
    flat = resample(gather * geometry.live, geometry.places)
    energy = np.square(flat).sum(axis=0)
    if not energy.any():
        return geometry.rms
    centre = np.average(geometry.times, weights=energy)
    tilt = (geometry.times - centre) / np.ptp(geometry.times)

    @cache
    def leftover(a: float, b: float) -> float:
        trial = geometry.with_velocity(geometry.rms * (1 + a + b * tilt))
        problem = banded_problem(gather, trial)
        fit = fit_all(problem, 1e-3 * largest_diagonal(problem))
        return misfit(problem, fit.x.ravel())

    scan = np.arange(-REACH, 1.01 * REACH, SCAN_STEP)
    best_scanned = min(scan, key=lambda a: leftover(a, 0.0))
    best = np.array([best_scanned, 0])
    noise = leftover(*best) / geometry.live.sum()
    for axis, step in ((0, SCAN_STEP), (0, 0.002), (1, 0.005), (0, 0.0005)):
        move = step * np.eye(2)[axis]
        before = leftover(*(best - move))
        after = leftover(*(best + move))
        curvature = before - 2 * leftover(*best) + after
        if curvature <= 0:
            continue
        gain = (before - after) ** 2 / (8 * curvature)
        # A tilt is taken only if it gains more than chance would.
        if axis == 0 or gain > 9 * noise:
            newton_steps = (before - after) / (2 * curvature)
            best = best + np.clip(newton_steps, -4, 4) * move
    return np.asarray(geometry.rms * (1 + best[0] + best[1] * tilt))


def looks_flat(gather: Array, geometry: NmoGeometry) -> bool:
    """Whether the gather stacks far better as it is than after NMO."""
    within = geometry.angles <= geometry.max_angle
    samples = gather.shape[1]
    moved = resample(gather, geometry.places)
    before_nmo = semblance(gather * within, samples)[samples // 2]
    after_nmo = semblance(moved * within, samples)[samples // 2]
    return bool(before_nmo > 1.5 * after_nmo and before_nmo > 3 / len(gather))


def hyperbola_error(geometry: NmoGeometry) -> float:
    """The most by which a hyperbola misses the ray-traced time (s), among the arrivals used."""
    places = geometry.places
    last = geometry.times.size - 1
    nearest = np.clip(np.rint(places).astype(int), 0, last)
    used = (geometry.angles <= geometry.max_angle) & (places <= last)
    used &= np.take_along_axis(geometry.recorded, nearest, axis=1)
    misses = hyperbola(geometry.offsets, geometry.rms, geometry.times) - geometry.rays.arrivals
    return float(np.abs(misses[used]).max(initial=0))
