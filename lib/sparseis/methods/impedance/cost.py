"""The quadratic part of the impedance inversion's cost:

    f(x) = ||M (A x - s)||² + λ ||x - T||² + β ||L (x - T)||²

M drops the missing samples, and T is the trend. L takes running means under Hann windows, so it
passes only the frequencies that the wavelet lacks. That last term is ours.
"""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, helper, kernel
from sparseis.physics.poststack import Taps, gain_spectrum

OVERLAP = 4  # windows over each sample: enough that L'L hardly depends on time


class TrendPenalty(NamedTuple):
    """``λ ||x - T||² + β ||L (x - T)||²``."""

    damping: float  # λ
    hold: float  # β
    window: Array  # of L


def hann_window(period: float) -> Array:
    """The window whose L'L has a gain of 1 at zero frequency, and 1/4 at `period` samples."""
    hop = max(round(period / OVERLAP), 1)
    window = np.sin(np.pi * (np.arange(OVERLAP * hop) + 0.5) / (OVERLAP * hop)) ** 2
    return np.asarray(window * np.sqrt(hop) / window.sum(), np.float32)


def penalty_spectrum(penalty: TrendPenalty, size: int) -> Array:
    """``λ + β |L|²`` far from a trace's ends, at the frequencies of a real FFT of `size`."""
    gain = gain_spectrum(Taps(penalty.window, penalty.window, 0), size, difference=False)
    return penalty.damping + penalty.hold * gain**2 * OVERLAP / penalty.window.size


@kernel
def add_trend_pull(penalty: TrendPenalty, x: Array, trend: Array, gradient: Array) -> float:
    """Add half the penalty's gradient to `gradient` (trace, time), and return the penalty."""
    window, samples = penalty.window, x.shape[1]
    damping = np.float32(penalty.damping)
    drift = np.zeros(samples + 2 * window.size, np.float32)  # zero beyond the trace's ends
    pull = np.zeros(drift.size, np.float32)
    drift_inside, pull_inside = drift[window.size :], pull[window.size :]
    total = 0.0
    for i in range(len(x)):
        distance = np.float32(0)
        for t in range(samples):
            difference = x[i, t] - trend[i, t]
            drift_inside[t] = difference
            pull_inside[t] = damping * difference
            distance += difference * difference
        total += float(damping * distance)
        if penalty.hold:
            total += _hold(window, np.float32(penalty.hold), drift, pull)
        for t in range(samples):
            gradient[i, t] += pull_inside[t]
    return total


@helper
def _hold(window: Array, weight: float, drift: Array, pull: Array) -> float:
    """Add ``β L'L drift`` to `pull`, and return ``β ||L drift||²``."""
    total = 0.0
    hop = window.size // OVERLAP
    for start in range(hop, drift.size - window.size, hop):
        covered, pulled = drift[start:], pull[start:]
        mean = np.float32(0)
        for t in range(window.size):
            mean += window[t] * covered[t]
        total += float(weight * mean * mean)
        for t in range(window.size):
            pulled[t] += weight * mean * window[t]
    return total
