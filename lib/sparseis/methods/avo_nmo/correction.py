"""A correction of one gather's moveout, and its smoothing along a line (ours)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sparseis._compute import Array
from sparseis.physics.moveout import hyperbola

ANGLE_SMOOTHING = 0.05  # s, the standard deviation of the Gaussian that gives the smooth part
SLOWEST = 0.5  # no interval velocity is corrected to less than this fraction of the given one
NEIGHBOURS = 2  # gathers on either side, over which a correction is averaged


class Correction(NamedTuple):
    """Four functions of zero-offset time, each a fraction of the given RMS velocity.

    The moveout velocity at offset x is ``v (1 + beds + velocity + quartic x² / (x² + v² t0²))``,
    so `quartic` adds a term in x⁴ to the squared arrival time. `beds` is predicted from the
    reflectivity, and `velocity` is fitted to the moveout, with the standard error `error`.
    """

    velocity: Array
    quartic: Array
    error: Array
    beds: Array

    def rms(self, given: Array, times: Array) -> Array:
        """The corrected RMS velocity, in m/s."""
        return _changed(given, self.beds + self.velocity, times)

    def smooth_rms(self, given: Array, times: Array) -> Array:
        """The RMS velocity for the angles. Dix's equation would amplify a rough fit."""
        width = ANGLE_SMOOTHING / (times[1] - times[0])
        smooth = gaussian_filter1d(self.velocity, width, mode="nearest")
        return _changed(given, self.beds + smooth, times)

    def delays(self, offsets: Array, given: Array, times: Array) -> Array:
        """What it adds (s) to the arrival times of `smooth_rms`, as (offset, time)."""
        far = self.quartic * squared_sines(offsets, given, times)
        corrected = hyperbola(offsets, given * (1 + self.beds + self.velocity + far), times)
        return np.asarray(corrected - hyperbola(offsets, self.smooth_rms(given, times), times))


def squared_sines(offsets: Array, rms: Array, times: Array) -> Array:
    """``x² / (x² + v² t0²)``, which is sin²θ of a straight ray, as (offset, time)."""
    squares = offsets[:, None] ** 2
    return np.asarray(squares / (squares + (rms * times) ** 2 + 1e-9))


def along_line(line: Sequence[Correction | None]) -> list[Correction | None]:
    """Average each correction with those of its neighbours. A dead gather has None.

    A neighbour counts less the further away it is. It hardly counts if the two corrections differ
    by much more than their errors, since they then differ for a reason, such as a bad pick.
    """

    def averaged(i: int, own: Correction) -> Correction:
        near = range(max(i - NEIGHBOURS, 0), min(i + NEIGHBOURS + 1, len(line)))
        others = {j: other for j in near if (other := line[j]) is not None}
        weights = [(NEIGHBOURS + 1 - abs(j - i)) * _trust(own, c) for j, c in others.items()]
        return Correction(*np.average(np.array(list(others.values())), axis=0, weights=weights))

    return [None if own is None else averaged(i, own) for i, own in enumerate(line)]


def _trust(own: Correction, other: Correction) -> float:
    """A weight that is near 1 for corrections within two standard errors, and then falls fast."""
    precision = 1 / (own.error**2 + other.error**2)
    chi_square = np.average((own.velocity - other.velocity) ** 2 * precision, weights=precision)
    return float(1 / (1 + (chi_square / 4) ** 2))


def _changed(rms: Array, change: Array, times: Array) -> Array:
    """``rms (1 + change)``, altered wherever Dix's equation would give too slow a layer."""
    # The product v² t is the running sum of the squared interval velocities. What it has beyond
    # the share of the slowest layers must therefore never fall.
    sums = rms**2 * np.maximum(times, 0)
    spare = sums * ((1 + change) ** 2 - SLOWEST**2)
    spare = (np.maximum.accumulate(spare) + np.minimum.accumulate(spare[::-1])[::-1]) / 2
    ratios = np.divide(spare, sums, out=(1 + change) ** 2 - SLOWEST**2, where=sums > 0)
    return np.asarray(rms * np.sqrt(ratios + SLOWEST**2))
