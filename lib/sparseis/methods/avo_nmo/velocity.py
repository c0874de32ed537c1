"""Ours: the velocity that leaves the least misfit, and a check that a gather has moveout."""

from functools import cache

import numpy as np

from sparseis._compute import Array
from sparseis.methods.avo_nmo.gather import normal_equations
from sparseis.methods.avo_nmo.geometry import NmoGeometry
from sparseis.physics.moveout import resample, semblance
from sparseis.solvers.banded import misfit
from sparseis.solvers.least_squares import fit_all, largest_diagonal

REACH, SCAN_STEP = 0.03, 0.0075  # shares of the velocity


def refined_velocity(gather: Array, geometry: NmoGeometry) -> Array:
    """RMS velocities times ``1 + a + b (t - t̄) / duration``, with t̄ the centre of the energy.

    A scan finds a, since a far trace can lock on to the wrong cycle. Newton's steps then find
    both. The angles are held, so that every trial is judged on the same samples.
    """
    energy = np.square(resample(gather * geometry.live, geometry.places)).sum(axis=0)
    if not energy.any():
        return geometry.rms
    tilt = (geometry.times - np.average(geometry.times, weights=energy)) / np.ptp(geometry.times)

    @cache
    def leftover(a: float, b: float) -> float:
        trial = geometry.with_velocity(geometry.rms * (1 + a + b * tilt))
        problem = normal_equations(gather, trial)
        return misfit(problem, fit_all(problem, 1e-3 * largest_diagonal(problem)).x.ravel())

    best = np.array(
        [min(np.arange(-REACH, 1.01 * REACH, SCAN_STEP), key=lambda a: leftover(a, 0.0)), 0]
    )
    noise = leftover(*best) / geometry.live.sum()
    for axis, step in ((0, SCAN_STEP), (0, 0.002), (1, 0.005), (0, 0.0005)):
        move = step * np.eye(2)[axis]
        before, here, after = (leftover(*(best + k * move)) for k in (-1, 0, 1))
        curvature = before - 2 * here + after
        # A tilt is taken only if it gains more than chance would.
        if curvature > 0 and (axis == 0 or (before - after) ** 2 / (8 * curvature) > 9 * noise):
            best = best + np.clip((before - after) / (2 * curvature), -4, 4) * move
    return np.asarray(geometry.rms * (1 + best[0] + best[1] * tilt))


def looks_flat(gather: Array, geometry: NmoGeometry) -> bool:
    """Whether the gather stacks far better as it is than after NMO."""
    within, samples = geometry.angles <= geometry.max_angle, gather.shape[1]
    moved = resample(gather, geometry.places)
    as_given, corrected = (semblance(g * within, samples)[samples // 2] for g in (gather, moved))
    return bool(as_given > 1.5 * corrected and as_given > 3 / len(gather))
