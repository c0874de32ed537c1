"""What is wrong with a log in depth: spikes, gaps, constant fill, and missing shear."""

import numpy as np

from sparseis._compute import Array
from sparseis.physics.earths import mudrock_vs

SPIKE_WINDOW = 2.0  # metres
LONG_GAP = 10.0  # metres, about the thinnest bed that seismic data show
LONG_FILL = 30.0  # metres, over which no measured curve keeps one value
SHEAR_REACH = 300.0  # metres, over which a shear log says something of the rock beyond it


def despike(depth: Array, curve: Array) -> Array:
    """Replace by the running median over 2 m the values that lie over 15% from it.

    A median keeps steps, so beds thicker than a metre survive. Gaps stay gaps.
    """
    from scipy.ndimage import median_filter  # slow to import

    half = int(SPIKE_WINDOW / 2 / max(np.median(np.diff(depth)), 1e-3))
    median = median_filter(bridge(depth, curve), 2 * half + 1, mode="mirror")
    return np.where(np.abs(curve - median) > 0.15 * median, median, curve)


def bridge(depth: Array, curve: Array) -> Array:
    known = np.isfinite(curve)
    return np.asarray(np.interp(depth, depth[known], curve[known]))


def long_gaps(depth: Array, curve: Array) -> Array:
    """Where a curve is missing over too long a way to be bridged unnoticed."""
    missing = ~np.isfinite(curve)
    if missing.all():
        return missing
    longest = max(LONG_GAP, 5 * np.median(np.diff(depth)))
    return missing & (_run_lengths(depth, missing) > longest)


def constant_fill(depth: Array, curve: Array) -> Array:
    """Where a measured curve keeps one value for long. A model of blocks has no fill."""
    constant = _run_lengths(depth, curve) > max(LONG_FILL, 5 * np.median(np.diff(depth)))
    changes = np.diff(curve[~constant & np.isfinite(curve)]) != 0
    return constant & (changes.sum() > max(0.25 * changes.size, 100))


def _run_lengths(depth: Array, values: Array) -> Array:
    """For each sample, the metres over which its neighbours have the same value."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    ends = np.append(starts[1:], values.size)
    return np.repeat(depth[ends - 1] - depth[starts], ends - starts)


def completed_shear(depth: Array, vp: Array, shear: Array) -> tuple[Array, Array]:
    """S velocity at every depth, and where it was not measured.

    There it follows the mudrock line, held to Vp/Vs from 1.6 to 5. The log's mean departure from
    that line fades with the distance, so that Vp/Vs does not jump where the log ends.
    """
    mudrock = np.clip(mudrock_vs(vp), vp / 5, vp / 1.6)
    sound = (shear > 0) & (shear < vp / 1.2) & ~constant_fill(depth, shear)
    if sound.sum() < 2:
        return mudrock, np.ones(depth.size, bool)
    departure = np.log(despike(depth, np.where(sound, shear, np.nan)) / mudrock)
    missing = long_gaps(depth, departure)
    logged, total = depth[sound], np.append(0, np.cumsum(departure[sound]))
    first, last = np.searchsorted(logged, [logged - LONG_FILL, logged + LONG_FILL])
    nearby = np.interp(depth, logged, (total[last] - total[first]) / (last - first))
    nearest = np.interp(depth, logged, np.arange(logged.size)).round().astype(int)
    faded = nearby * np.exp(-np.abs(depth - logged[nearest]) / SHEAR_REACH)
    return mudrock * np.exp(np.where(missing, faded, bridge(depth, departure))), missing
