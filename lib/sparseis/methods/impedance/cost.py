"""The quadratic part of the impedance inversion's cost:

    f(x) = ||M (A x - s)||² + λ ||x - T||² + β ||L (x - T)||²

M drops the missing samples, and T is the trend. L takes running means under Hann windows, so it
passes only the frequencies that the wavelet lacks. That last term is ours.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, helper, kernel
from sparseis.physics.poststack import Taps, back_project, gain_spectrum, model_trace
from sparseis.solvers.tv_fista import Smooth

OVERLAP = 4  # windows over each sample: enough that L'L hardly depends on time


class Terms(NamedTuple):
    """All that defines f. Arrays of traces are (trace, time)."""

    taps: Taps
    data: Array
    live: Array
    trend: Array
    damping: float  # λ
    hold: float  # β
    window: Array


def hann_window(period: float, dtype: type) -> Array:
    """The window whose L'L has a gain of 1 at zero frequency, and 1/4 at `period` samples."""
    hop = max(round(period / OVERLAP), 1)
    window = np.sin(np.pi * (np.arange(OVERLAP * hop) + 0.5) / (OVERLAP * hop)) ** 2
    return np.asarray(window * np.sqrt(hop) / window.sum(), dtype)


def smooth_part(terms: Terms, planes: int) -> Smooth:
    """f as the solver takes it, for traces that form `planes` planes."""
    # The two gains peak at different frequencies, so they hardly add up.
    size = 16 * max(terms.taps.forward.size, terms.window.size)
    low_pass = np.abs(np.fft.rfft(terms.window, size)) ** 2 * OVERLAP / terms.window.size
    curvature = gain_spectrum(terms.taps, size) ** 2 + terms.hold * low_pass + terms.damping
    largest = 1.02 * float(curvature.max())
    return Smooth(partial(_descend, terms, 1 / largest, len(terms.data) // planes), 2 * largest)


@kernel
def _descend(
    terms: Terms, step: float, per_plane: int, x: Array, out: Array, first: int, stop: int
) -> float:
    """Write ``x - step ∇f / 2`` for the planes from `first` to `stop`; return their f."""
    taps, data, live, trend, damping, hold, window = terms
    real, count = data.dtype.type, data.shape[1]
    x, out = x.reshape(data.shape), out.reshape(data.shape)
    padded = np.zeros(count + 2 * taps.forward.size, data.dtype)
    residual, gradient = np.zeros(count, data.dtype), np.zeros(count, data.dtype)
    drift = np.zeros(count + 2 * window.size, data.dtype)
    pull = np.zeros(drift.size, data.dtype)
    drift_inside, pull_inside = drift[window.size :], pull[window.size :]
    total, weight, length = 0.0, real(damping), real(step)
    for i in range(first * per_plane, stop * per_plane):
        model_trace(taps, x[i], padded, residual)
        misfit, distance = real(0), real(0)
        for t in range(count):
            residual[t] = residual[t] - data[i, t] if live[i, t] else real(0)
        for t in range(count):
            misfit += residual[t] * residual[t]
        for t in range(count):
            difference = x[i, t] - trend[i, t]
            drift_inside[t], pull_inside[t] = difference, weight * difference
            distance += difference * difference
        total += misfit + damping * distance
        total += _hold(window, real(hold), drift, pull) if hold else 0
        back_project(taps, residual, padded, gradient)
        for t in range(count):
            out[i, t] = x[i, t] - length * (gradient[t] + pull_inside[t])
    return total


@helper
def _hold(window: Array, weight: float, drift: Array, pull: Array) -> float:
    """Add ``β L'L drift`` to `pull`, and return ``β ||L drift||²``."""
    total, size = 0.0, np.uint64(window.size)
    for start in range(window.size // OVERLAP, drift.size - window.size, window.size // OVERLAP):
        mean, at = drift.dtype.type(0), np.uint64(start)
        for t in range(size):
            mean += window[t] * drift[at + t]
        total += weight * mean * mean
        for t in range(size):
            pull[at + t] += weight * mean * window[t]
    return total
