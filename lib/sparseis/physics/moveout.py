"""Traveltimes and angles of reflections in flat layers, and moving samples along them."""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, kernel

RAYS = 768
SINC_TAPS = 8
SINC_PHASES = 1024
_LAGS = np.arange(SINC_TAPS) - (SINC_TAPS // 2 - 1) - np.linspace(0, 1, SINC_PHASES + 1)[:, None]
_SINC = np.sinc(_LAGS) * np.i0(6 * np.sqrt(1 - (2 * _LAGS / SINC_TAPS) ** 2))  # Kaiser's window
_SINC /= _SINC.sum(axis=1, keepdims=True)


class Rays(NamedTuple):
    """For each offset and zero-offset time: the arrival time (s), and the angle (degrees) at the
    reflector, which is 90 where no ray gets there."""

    arrivals: Array
    angles: Array


def interval_velocity(rms: Array, times: Array) -> Array:
    """Dix's velocity of the layer above each time: ``v² = Δ(v_rms² t) / Δt``."""
    times = np.maximum(times, 0)
    steps = np.diff(times, prepend=0)
    squares = np.divide(np.diff(rms**2 * times, prepend=0), steps, out=rms**2, where=steps > 1e-9)
    if (squares <= 0).any():
        i = int(np.argmax(squares <= 0))
        raise ValueError(
            f"velocity falls from {rms[i - 1]:.0f} to {rms[i]:.0f} m/s at {times[i]:.3f} s, too "
            "fast for any real interval velocity; smooth the RMS velocities, or mend that pick"
        )
    return np.sqrt(squares)


def rms_velocity(interval: Array, times: Array) -> Array:
    """The inverse of `interval_velocity`. The first layer reaches up to time zero."""
    times = np.maximum(times, 0)
    sums = np.cumsum(interval**2 * np.diff(times, prepend=0))
    return np.sqrt(np.divide(sums, times, out=interval**2, where=times > 1e-9))


def hyperbola(offsets: Array, rms: Array | float, times: Array) -> Array:
    """``t = sqrt(t0² + x² / v²)``, as (offset, time)."""
    return np.sqrt(times**2 + (offsets[:, None] / rms) ** 2)


def trace_rays(offsets: Array, interval: Array, times: Array) -> Rays:
    """Shoot a fan of rays through the layers, and interpolate between them at the `offsets` (m)."""
    durations = np.diff(np.maximum(times, 0), prepend=0)
    arrivals, sines = _shoot(np.abs(offsets).astype(float), np.array(interval, float), durations)
    return Rays(arrivals, np.degrees(np.arcsin(sines)))


@kernel
def _shoot(offsets: Array, interval: Array, durations: Array) -> tuple[Array, Array]:
    """A ray keeps its p = sin θ / v. A layer adds v Δt tan θ to its offset, and Δt cos θ to its
    intercept time τ. Its arrival time is p x + τ."""
    spacing = 1 / (interval.min() * RAYS)
    reach = np.zeros(RAYS)
    tau = np.zeros(RAYS)
    count = RAYS
    arrivals = np.zeros((offsets.size, interval.size))
    sines = np.ones((offsets.size, interval.size))
    for j, v in enumerate(interval):
        count = min(count, int(0.9999 / (v * spacing)) + 1)  # the others have turned back
        for k in range(count):
            cosine = np.sqrt(1 - (k * spacing * v) ** 2)
            reach[k] += durations[j] * v * (k * spacing * v) / cosine
            tau[k] += durations[j] * cosine
        for i, x in enumerate(offsets):
            k = min(np.searchsorted(reach[:count], x, side="right"), count) - 1
            p = k * spacing
            if k < count - 1:
                p += spacing * (x - reach[k]) / (reach[k + 1] - reach[k])
                sines[i, j] = p * v
            # From ray k on, time grows with offset at the mean of the two ray parameters.
            arrivals[i, j] = (
                k * spacing * reach[k] + tau[k] + (x - reach[k]) * (k * spacing + p) / 2
            )
    return arrivals, sines


def resample(traces: Array, places: Array) -> Array:
    """Each trace at its own `places`, in samples, by a windowed sinc; zero beyond its ends.

    Linear interpolation would damp high frequencies by an amount that changes with offset.
    """
    return _resample(np.ascontiguousarray(traces, float), np.ascontiguousarray(places), _SINC)


@kernel
def _resample(traces: Array, places: Array, table: Array) -> Array:
    result = np.zeros(places.shape)
    for i in range(len(traces)):
        for j in range(places.shape[1]):
            if 0 <= places[i, j] <= traces.shape[1] - 1:
                whole = int(places[i, j])
                phase = int((places[i, j] - whole) * SINC_PHASES + 0.5)
                first = whole - (SINC_TAPS // 2 - 1)
                for k in range(max(-first, 0), min(SINC_TAPS, traces.shape[1] - first)):
                    result[i, j] += table[phase, k] * traces[i, first + k]
    return result


def semblance(flat: Array, window: int) -> Array:
    """The share of a gather's energy that stacks, in a running `window` of samples."""
    fold = np.count_nonzero(flat, axis=0)
    box = np.ones(min(window, flat.shape[1]))
    stacked = np.convolve(flat.sum(axis=0) ** 2 / np.maximum(fold, 1), box, "same")
    total = np.convolve(np.square(flat).sum(axis=0), box, "same")
    return np.divide(stacked, total, out=np.zeros_like(total), where=total > 0)
