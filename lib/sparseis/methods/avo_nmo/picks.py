"""The velocity between picks, predicted from the P reflectivity (ours).

Picks give only the mean interval velocity between them. The beds in between bend the RMS velocity
by a few tenths of a percent, which spoils the gradient, but is too little for the moveout to
measure. Those beds also reflect. By Gardner's relation ``Δ ln v = 1.6 r_p``, so the sum of the
reflectivity gives the fine structure of the interval velocity, and the picks give the rest.
"""

from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter

from sparseis._compute import TINY, Array
from sparseis.physics.fatti import GARDNER
from sparseis.physics.moveout import interval_velocity

SMALLEST_JUMP = 0.002  # of ln(interval velocity), that marks a pick
ROUNDING = 3e-7  # the most that single precision bends a straight line, relative to its value
CLOSEST_PICKS = 0.04  # s
WIDEST_GAP, FILLED_GAP = 0.8, 0.2  # s; a smooth velocity is taken as picked at the second interval
LOW_CUT = 0.1  # s, the standard deviation of the Gaussian whose frequencies the data lack
HIGH_CUT = 0.004  # s, the same for those that are compared with the given velocity
LARGEST_RMS = 0.25  # of the fine structure of ln v; more shows that the wavelet's scale is wrong
KNOWN_BEDS = 0.6  # the correlation with the reflectivity above which a velocity has its beds


def find_picks(rms: Array, times: Array) -> Array:
    """The samples where the RMS velocity has a corner, and so the interval velocity a jump."""
    jumps = _jumps(rms, times)
    jumps = np.abs(jumps - median_filter(jumps, 5, mode="mirror"))
    reach = round(CLOSEST_PICKS / (times[1] - times[0]))
    is_largest = jumps == maximum_filter1d(jumps, 2 * reach + 1)
    return np.flatnonzero(is_largest & (jumps > SMALLEST_JUMP))


def is_picked(rms: Array, times: Array) -> bool:
    """Whether the RMS velocity has picks, and is linear between them."""
    bends = np.count_nonzero(np.abs(np.diff(rms, 2)) > ROUNDING * rms[1:-1])
    # A pick between two samples bends both, and a pick that is nearly in line is not found.
    return bool(0 < bends <= 4 * find_picks(rms, times).size)


def anchors(picks: Array, times: Array) -> Array:
    """The samples at which the given velocity is kept: the picks, the ends, and some in gaps."""
    dt, first, last = times[1] - times[0], np.searchsorted(times, 0), times.size - 1
    margin = CLOSEST_PICKS / dt
    inner = picks[(picks > first + margin) & (picks < last - margin)]
    edges = np.array([first, *inner, last])
    kept = [edges]
    for top, base in pairwise(edges):
        if (base - top) * dt > WIDEST_GAP:
            kept.append(np.linspace(top, base, round((base - top) * dt / FILLED_GAP) + 1))
    return np.unique(np.concatenate(kept).astype(int))


def has_beds(rms: Array, times: Array, reflectivity: Array) -> bool:
    """Whether the velocity already jumps at the reflections, as that of a log does."""
    width = HIGH_CUT / (times[1] - times[0])
    given, found = (
        gaussian_filter1d(each, width, order=1) for each in (_jumps(rms, times), reflectivity)
    )
    norms = np.linalg.norm(given) * np.linalg.norm(found)
    return bool(abs(given @ found) > KNOWN_BEDS * norms + TINY)


def between_picks(rms: Array, times: Array, kept: Array, reflectivity: Array) -> Array:
    """The relative change of `rms` that gives it the beds of the P `reflectivity`.

    It is zero at the `kept` samples. The product v² t is the running sum of the squared interval
    velocities, and a cubic spline brings that sum back to its given value at each of them.
    """
    dt = times[1] - times[0]
    beds = 2 * (1 - GARDNER) * (np.cumsum(reflectivity) - reflectivity)
    beds -= gaussian_filter1d(beds, LOW_CUT / dt, mode="nearest")
    if beds.std() > LARGEST_RMS:
        beds[:] = 0
    smooth = gaussian_filter1d(interval_velocity(rms, times), LOW_CUT / dt, mode="nearest")
    given = rms**2 * times
    change = np.cumsum((smooth * np.exp(beds)) ** 2) * dt - given
    change -= spline(times[kept], change[kept], times)
    return np.divide(change, 2 * given, out=np.zeros_like(given), where=times > times[kept[0]])


def spline(nodes: Array, values: Array, times: Array) -> Array:
    """The natural cubic spline through `values` (node, ...) at the `nodes`, as (time, ...)."""
    from scipy.interpolate import CubicSpline  # slow to import

    return np.asarray(CubicSpline(nodes, values, bc_type="natural")(times))


def _jumps(rms: Array, times: Array) -> Array:
    """The change of ln(interval velocity) at each sample. The first layer is the overburden."""
    logarithm = np.log(interval_velocity(rms, times)[1:])
    return np.pad(np.diff(logarithm), 1)
