"""Traveltimes and incidence angles in flat layers, and the interpolation that NMO needs."""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, kernel

RAYS = 768  # in the fan; this and the size of the interpolator were chosen by judgement
SINC_TAPS = 8  # the length of the interpolator
SINC_PHASES = 1024  # the number of fractional shifts for which it is tabulated
_LAGS = np.arange(SINC_TAPS) - (SINC_TAPS // 2 - 1) - np.linspace(0, 1, SINC_PHASES + 1)[:, None]
_SINC = np.sinc(_LAGS) * np.i0(6 * np.sqrt(1 - (2 * _LAGS / SINC_TAPS) ** 2))  # Kaiser's window
_SINC /= _SINC.sum(axis=1, keepdims=True)


class Rays(NamedTuple):
    """The reflected rays for each offset and zero-offset time.

    Attributes
    ----------
    arrivals : array (offset, time)
        Two-way traveltimes in seconds.
    angles : array (offset, time)
        Angles of incidence at the reflector in degrees, or 90 where no ray reaches that offset.
    """

    arrivals: Array
    angles: Array


def interval_velocity(rms: Array, times: Array) -> Array:
    """Convert RMS velocity to interval velocity by Dix's equation, ``v² = Δ(v_rms² t) / Δt``.

    Parameters
    ----------
    rms : array (time,)
        RMS velocities in m/s.
    times : array (time,)
        Increasing two-way times in seconds.

    Returns
    -------
    array (time,)
        The velocity of the layer above each time, in m/s.
    """
    times = np.maximum(times, 0)
    steps = np.diff(times, prepend=0)
    squares = np.divide(np.diff(rms**2 * times, prepend=0), steps, out=rms**2, where=steps > 1e-9)
    if (squares <= 0).any():
        i = int(np.argmax(squares <= 0))
        raise ValueError(
            f"velocity falls from {rms[i - 1]:.0f} to {rms[i]:.0f} m/s at {times[i]:.3f} s, too "
            "fast for any real interval velocity; smooth the RMS velocities, or correct that pick"
        )
    return np.sqrt(squares)


def rms_velocity(interval: Array, times: Array) -> Array:
    """Convert interval velocity to RMS velocity: ``v_rms² = Σ v² Δt / t``.

    Parameters
    ----------
    interval : array (time,)
        The velocity of the layer above each time, in m/s. The first layer starts at time zero.
    times : array (time,)
        Increasing two-way times in seconds.

    Returns
    -------
    array (time,)
        RMS velocities in m/s.
    """
    times = np.maximum(times, 0)
    sums = np.cumsum(interval**2 * np.diff(times, prepend=0))
    return np.sqrt(np.divide(sums, times, out=interval**2, where=times > 1e-9))


def hyperbola(offsets: Array, rms: Array | float, times: Array) -> Array:
    """Hyperbolic moveout, ``t = sqrt(t0² + x² / v²)``, in s, m and m/s, as (offset, time)."""
    return np.sqrt(times**2 + (offsets[:, None] / rms) ** 2)


def trace_rays(offsets: Array, interval: Array, times: Array) -> Rays:
    """Trace reflections through flat layers, by interpolating within a fan of rays.

    Parameters
    ----------
    offsets : array (offset,)
        Source-receiver offsets in metres.
    interval : array (time,)
        The velocity of the layer above each reflector, in m/s.
    times : array (time,)
        The zero-offset two-way time of each reflector, in seconds.

    Returns
    -------
    Rays
        Traveltimes (s) and angles of incidence (degrees), each of the shape (offset, time).
    """
    durations = np.diff(np.maximum(times, 0), prepend=0)
    arrivals, sines = _shoot(np.abs(offsets).astype(float), np.array(interval, float), durations)
    return Rays(arrivals, np.degrees(np.arcsin(sines)))


@kernel
def _shoot(offsets: Array, interval: Array, durations: Array) -> tuple[Array, Array]:
    """Return the traveltimes and the sines of the incidence angles, as (offset, layer).

    The ray parameter p = sin θ / v is constant along a ray. Each layer adds v Δt tan θ to the ray's
    offset x, and Δt cos θ to its intercept time τ. The traveltime is p x + τ.
    """
    spacing = 1 / (interval.min() * RAYS)
    ray_offsets = np.zeros(RAYS)
    tau = np.zeros(RAYS)
    count = RAYS
    nearest = np.full(offsets.size, RAYS)  # the last ray that emerges within each offset
    arrivals = np.zeros((offsets.size, interval.size))
    sines = np.ones((offsets.size, interval.size))
    for j, v in enumerate(interval):
        count = min(count, int(0.9999 / (v * spacing)) + 1)  # the other rays are postcritical
        for k in range(count):
            cosine = np.sqrt(1 - (k * spacing * v) ** 2)
            ray_offsets[k] += durations[j] * v * (k * spacing * v) / cosine
            tau[k] += durations[j] * cosine
        for i, x in enumerate(offsets):
            # Each layer carries the rays further, so the search goes on from the layer above.
            k = min(nearest[i], count - 1)
            while ray_offsets[k] > x:
                k -= 1
            nearest[i] = k
            p = k * spacing
            if k < count - 1:
                p += spacing * (x - ray_offsets[k]) / (ray_offsets[k + 1] - ray_offsets[k])
                sines[i, j] = p * v
            # The slope dt/dx is p, so time is integrated from ray k by the trapezoidal rule.
            arrivals[i, j] = (
                k * spacing * ray_offsets[k] + tau[k] + (x - ray_offsets[k]) * (k * spacing + p) / 2
            )
    return arrivals, sines


def resample(traces: Array, places: Array) -> Array:
    """Interpolate traces between their samples with a windowed sinc.

    Linear interpolation would damp high frequencies by an amount that changes with offset.

    Parameters
    ----------
    traces : array (trace, time)
        The data.
    places : array (trace, position)
        The positions at which to evaluate each trace, in samples from its start.

    Returns
    -------
    array (trace, position)
        The interpolated values, which are zero beyond the ends of a trace.
    """
    return _resample(np.ascontiguousarray(traces, float), np.ascontiguousarray(places), _SINC)


@kernel
def _resample(traces: Array, positions: Array, table: Array) -> Array:
    result = np.zeros(positions.shape)
    for i in range(len(traces)):
        for j in range(positions.shape[1]):
            if 0 <= positions[i, j] <= traces.shape[1] - 1:
                whole = int(positions[i, j])
                phase = int((positions[i, j] - whole) * SINC_PHASES + 0.5)
                first = whole - (SINC_TAPS // 2 - 1)
                total = 0.0
                for k in range(SINC_TAPS):  # a loop of fixed length is unrolled
                    if 0 <= first + k < traces.shape[1]:
                        total += table[phase, k] * traces[i, np.uint64(first + k)]
                result[i, j] = total
    return result


def semblance(flat: Array, window: int) -> Array:
    """The semblance of a gather: the fraction of its energy that stacks coherently.

    Parameters
    ----------
    flat : array (offset, time)
        A gather after NMO correction. Samples that are zero count as muted.
    window : int
        The length of the running window, in samples.

    Returns
    -------
    array (time,)
        The semblance, from 0 to 1.
    """
    fold = np.count_nonzero(flat, axis=0)
    box = np.ones(min(window, flat.shape[1]))
    stacked = np.convolve(flat.sum(axis=0) ** 2 / np.maximum(fold, 1), box, "same")
    total = np.convolve(np.square(flat).sum(axis=0), box, "same")
    return np.divide(stacked, total, out=np.zeros_like(total), where=total > 0)
