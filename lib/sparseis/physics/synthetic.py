"""Synthetic data, made from formulas and not with the operators that invert them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sparseis._compute import TINY, Array
from sparseis.physics.moveout import trace_rays
from sparseis.physics.reflectivity import (
    Rock,
    interfaces,
    shuey_attributes,
    shuey_basis,
    zoeppritz,
)
from sparseis.physics.wavelets import Wavelet, convolve, ricker, ricker_at

MUDROCK_RATIO = 1 - 4 / 1.16  # B / A where the fluid factor is zero and Vs / Vp is 1/2


class Reflectors(NamedTuple):
    """A sparse earth: the time (s), intercept and gradient of each reflector."""

    times: Array
    intercept: Array
    gradient: Array

    def on_grid(self, dt: float, samples: int) -> Array:
        """Intercept and gradient as (2, time), each reflector at its nearest sample."""
        series = np.zeros((samples, 2))
        nearest = np.rint(self.times / dt).astype(int)
        np.add.at(series, nearest, np.column_stack([self.intercept, self.gradient]))
        return series.T

    def filtered(self, times: Array, frequency: float) -> Array:
        """Intercept and gradient as (2, time), seen through a Ricker wavelet."""
        pulses = ricker_at(times - self.times[:, None], frequency)
        return np.array([self.intercept, self.gradient]) @ pulses


def layer_reflectors(layers: Rock, tops: Array) -> Reflectors:
    """The interfaces between `layers` whose `tops` are two-way times."""
    upper, lower = interfaces(layers)
    intercept, gradient, _ = shuey_attributes(upper, lower)
    return Reflectors(tops[1:], intercept, gradient)


def random_reflectors(
    seed: int | np.random.Generator,
    *,
    count: int = 12,
    duration: float = 0.6,
    gap: float = 0.02,
    dt: float | None = 0.002,
    margin: float = 0.04,
    weakest: float = 0.3,
) -> Reflectors:
    """Reflectors at least `gap` seconds apart and `margin` from the ends, on a grid unless `dt`
    is None. Intercepts and gradients have either sign, and sizes from `weakest` to 1."""
    rng = np.random.default_rng(seed)
    spare = duration - 2 * margin - (count - 1) * gap
    if spare < 0:
        raise ValueError(f"{count} reflectors {gap:g} s apart do not fit in {duration:g} s")
    times = margin + np.sort(rng.uniform(0, spare, count)) + gap * np.arange(count)
    if dt is not None:
        times = np.rint(times / dt) * dt
    sizes = rng.uniform(weakest, 1, (2, count))
    signs = rng.choice([-1, 1], (2, count))
    intercept, gradient = sizes * signs
    return Reflectors(times, intercept, gradient)


def shuey_gather(
    reflectors: Reflectors,
    angles: ArrayLike,
    times: Array,
    frequency: ArrayLike = 30.0,
    phase: ArrayLike = 0.0,
) -> Array:
    """A gather (angle, time): a Ricker wavelet at the exact time of each reflector.

    `frequency` (Hz) and `phase` (degrees) are numbers, or hold one value per reflector.
    """
    pulses = ricker_at(times[:, None] - reflectors.times, frequency, phase)
    amplitudes = shuey_basis(angles) @ np.array([reflectors.intercept, reflectors.gradient])
    return amplitudes @ pulses.T


def varying_gather(
    reflectors: Reflectors, angles: ArrayLike, times: Array, frequency: ArrayLike, phase: ArrayLike
) -> Array:
    """As `shuey_gather`, for a `frequency` and a `phase` given at the first and the last time."""
    ends = times[[0, -1]]
    frequencies = np.interp(reflectors.times, ends, np.array(frequency))
    phases = np.interp(reflectors.times, ends, np.array(phase))
    return shuey_gather(reflectors, angles, times, frequencies, phases)


def zoeppritz_gather(
    layers: Rock, tops: Array, angles: ArrayLike, times: Array, frequency: float = 30.0
) -> Array:
    """A gather (angle, time) of exact coefficients, for `layers` whose `tops` are two-way times."""
    upper, lower = interfaces(layers)
    coefficients = zoeppritz(upper, lower, np.asarray(angles)[:, None])
    lags = times - tops[1:, None]
    gather = coefficients.real @ ricker_at(lags, frequency)
    if coefficients.imag.any():  # past the critical angle the wavelet is turned
        gather += coefficients.imag @ ricker_at(lags, frequency, 90)
    return gather


def add_noise(
    data: Array,
    snr: float,
    seed: int | np.random.Generator,
    *,
    band: Wavelet | None = None,
    rms: bool = False,
    along: float = 0.0,
) -> Array:
    """Add Gaussian noise with σ = peak amplitude / `snr`, or RMS amplitude / `snr`.

    The noise is white, or has the spectrum of the wavelet `band`. Traces are independent,
    unless it is smoothed `along` the line by a Gaussian of so many traces.
    """
    rng = np.random.default_rng(seed)
    if band is None:
        noise = rng.standard_normal(data.shape)
    else:
        pad = band.samples.size  # so that the noise is as strong at the ends
        white = rng.standard_normal((*data.shape[:-1], data.shape[-1] + 2 * pad))
        noise = convolve(white, band)[..., pad:-pad] / np.linalg.norm(band.samples)
    if along:
        from scipy.ndimage import gaussian_filter1d  # slow to import

        noise = gaussian_filter1d(noise, along, axis=0, mode="wrap")
        noise /= noise.std()
    level = np.sqrt(np.mean(data**2)) if rms else np.abs(data).max()
    return data + level / snr * noise


def relative_error(estimate: ArrayLike, truth: ArrayLike) -> float:
    """``||estimate - truth|| / ||truth||``."""
    return float(np.linalg.norm(np.subtract(estimate, truth)) / np.linalg.norm(truth))


def decibels(estimate: ArrayLike, truth: ArrayLike) -> float:
    """The S/N of an estimate, ``-20 log10`` of its `relative_error`: higher is better."""
    return float(-20 * np.log10(relative_error(estimate, truth) + TINY))


def stacked_section(impedance: Array, wavelet: Wavelet) -> Array:
    """Convolve the exact reflection coefficients ``(Z' - Z) / (Z' + Z)`` with the wavelet."""
    steps = np.diff(impedance, append=impedance[..., -1:])
    return convolve(steps / (2 * impedance + steps), wavelet)


def romero_test(impedance: Array, seed: int) -> tuple[Array, Wavelet, Array]:
    """Data, wavelet and trend of the test of Romero, Corrales, Luiken and Ravasi (2022).

    The modelling is linear, and the noise is smoothed over 5 samples and 10 traces.
    """
    from scipy.signal import filtfilt  # slow to import

    def smoothed(values: Array, traces: int, samples: int) -> Array:
        down = filtfilt(np.ones(samples) / samples, 1, values, axis=1)
        return np.asarray(filtfilt(np.ones(traces) / traces, 1, down, axis=0))

    wavelet, x = ricker(15, 0.004), np.log(impedance)
    noise = smoothed(np.random.default_rng(seed).normal(0, 0.1, x.shape), 10, 5)
    data = convolve(np.diff(x, append=x[:, -1:]) / 2, wavelet) + noise
    return data, wavelet, np.exp(smoothed(x, 50, 60))


def moveout_gather(
    amplitudes: Array, arrivals: Array, times: Array, pulse: Callable[[Array], Array]
) -> Array:
    """A gather (offset, time): the function `pulse` at the exact `arrivals` (offset, reflector)."""
    pairs = zip(amplitudes, arrivals, strict=True)
    return np.array([row @ pulse(times - late[:, None]) for row, late in pairs])


def ray_traced_gather(
    layers: Rock, tops: Array, offsets: Array, times: Array, pulse: Callable[[Array], Array]
) -> Array:
    """A gather (offset, time) of exact coefficients and arrival times, up to 50 degrees.

    The `tops` of the `layers` are two-way times (s), and the first is 0. `offsets` are in metres.
    """
    rays = trace_rays(offsets, layers.vp[:-1], tops[1:])
    coefficients = zoeppritz(*interfaces(layers), np.minimum(rays.angles, 89))
    amplitudes = coefficients.real * (rays.angles < 50)
    near = (tops[1:] > times[0] - 0.1) & (tops[1:] < times[-1])
    return moveout_gather(amplitudes[:, near], rays.arrivals[:, near], times, pulse)


def gas_sands(seed: int | None, dt: float = 0.002) -> tuple[Array, Array]:
    """Times, and (A, B, C), of class III and IV events among reflectors on the mudrock line.

    At 1.5 to 1.8 s lie an isolated and a tuned event of each class. Density follows Gardner, so
    C = 0.8 A. With a `seed`, the times and sizes vary at random.
    """
    anomalies = np.array([1.5, 1.6, 1.612, 1.7, 1.8, 1.812])
    background = np.array([1.3, 1.36, 1.43, 1.55, 1.655, 1.75, 1.87, 1.93])
    a = np.array([-1, -1, 1, -1, -1, 1, 0.5, -0.4, 0.6, 0.4, -0.3, 0.4, -0.5, 0.6]) / 10
    slope = np.append([1, 1, 1, -0.5, -0.5, -0.5], np.full(background.size, MUDROCK_RATIO))
    if seed is not None:
        rng = np.random.default_rng(seed)
        anomalies[[2, 5]] += rng.uniform(-0.004, 0.006, 2)
        background += rng.uniform(-0.012, 0.012, 8)
        event = [0, 1, 1, 2, 3, 3]  # the top and the base of a tuned event vary together
        a[:6] *= rng.uniform(0.6, 1.4, 4)[event]
        a[6:] *= rng.uniform(0.5, 1.5, 8)
        a[6:] *= rng.choice([-1, 1], 8)
        slope[:6] *= rng.uniform(0.5, 1.5, 4)[event]
    times = np.rint(np.append(anomalies, background) / dt) * dt
    return times, np.array([a, slope * a, 0.8 * a])
