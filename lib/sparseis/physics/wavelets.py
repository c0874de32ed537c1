"""Source wavelets: given as samples, from a formula, or estimated from data."""

import numbers
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import dawsn

from sparseis._checks import finite_array, interval, positive
from sparseis._compute import Array


@dataclass(frozen=True, init=False, eq=False)
class Wavelet:
    """A wavelet sampled every `dt` seconds, with time zero at the index `origin`.

    Parameters
    ----------
    samples : array (..., time)
        Leading axes broadcast against those of the data: (angle, time) gives one wavelet per
        angle, and (location, 1, time) one per gather.
    dt : float
        Sample interval in seconds.
    origin : int, optional
        The index of time zero. Left out, it is the middle sample, ``length // 2``.

    Attributes
    ----------
    samples, dt, origin
        As above. The samples are a copy that cannot be changed.
    times : array (time,)
        Time of each sample, in seconds.

    Examples
    --------
    >>> Wavelet([0.0, 1.0, -0.5, 0.1], dt=0.004, origin=1).times
    array([-0.004,  0.   ,  0.004,  0.008])
    """

    samples: Array = field(repr=False)
    dt: float
    origin: int

    def __init__(self, samples: ArrayLike, dt: float, *, origin: int | None = None) -> None:
        values = finite_array("samples", samples, min_dims=1).copy()
        values.flags.writeable = False
        length = values.shape[-1]
        if not values.any(axis=-1).all():
            raise ValueError("samples holds a wavelet that is all zero; give one with energy")
        origin = length // 2 if origin is None else origin
        if not isinstance(origin, numbers.Integral) or not 0 <= int(origin) < length:
            raise ValueError(f"origin is {origin!r}; give the index of time 0, 0 to {length - 1}")
        object.__setattr__(self, "samples", values)
        object.__setattr__(self, "dt", interval(dt))
        object.__setattr__(self, "origin", int(origin))

    @property
    def times(self) -> Array:
        """Time of each sample, in seconds."""
        return (np.arange(self.samples.shape[-1]) - self.origin) * self.dt


@dataclass(frozen=True, init=False, repr=False)
class VaryingRicker:
    """A Ricker wavelet whose `frequency` (Hz) and `phase` (degrees) change linearly with time.

    Parameters
    ----------
    frequency : float or (float, float)
        Peak frequency in Hz, for a reflector at the data's first sample and at the last.
    dt : float
        Sample interval in seconds.
    phase : float or (float, float)
        Rotation in degrees, at the same two times.

    Attributes
    ----------
    frequency, phase : (float, float)
        At the first sample and at the last.
    dt : float
        Sample interval in seconds.

    References
    ----------
    Pérez, Velis and Sacchi (2013), Mecánica Computacional.

    Examples
    --------
    >>> VaryingRicker((30, 20), dt=0.002, phase=(20, 40))
    VaryingRicker(30.0 to 20.0 Hz, 20 to 40 degrees)
    """

    frequency: tuple[float, float]
    dt: float
    phase: tuple[float, float]

    def __init__(self, frequency: ArrayLike, dt: float, *, phase: ArrayLike = (0, 0)) -> None:
        object.__setattr__(self, "frequency", _first_and_last("frequency", frequency))
        object.__setattr__(self, "phase", _first_and_last("phase", phase))
        object.__setattr__(self, "dt", interval(dt))
        for end in self.frequency:
            ricker(end, dt)  # refuses an impossible frequency

    def __repr__(self) -> str:
        ends = *self.frequency, *self.phase
        return "VaryingRicker({:.1f} to {:.1f} Hz, {:z.0f} to {:z.0f} degrees)".format(*ends)

    def bank(self, samples: int) -> Wavelet:
        """The wavelet of a reflector at each of `samples` times, as (time, lag)."""
        longest = ricker(min(self.frequency), self.dt, phase=np.abs(self.phase).max())
        frequency = np.linspace(*self.frequency, samples)
        phase = np.linspace(*self.phase, samples)
        return Wavelet(ricker_at(longest.times, frequency[:, None], phase[:, None]), self.dt)


AnyWavelet = Wavelet | VaryingRicker


def _first_and_last(name: str, value: ArrayLike) -> tuple[float, float]:
    """A pair, or one number for both."""
    pair = finite_array(name, value)
    if pair.shape not in ((), (2,)):
        raise ValueError(f"{name} is {value!r}; give (at the first sample, at the last)")
    return float(pair.flat[0]), float(pair.flat[-1])


def check_wavelet(wavelet: object) -> Wavelet:
    """Refuse a bare array, which says nothing of its sampling or its time zero."""
    if isinstance(wavelet, VaryingRicker):
        raise ValueError("wavelet changes with time, which only AVA after NMO allows; give one")
    if not isinstance(wavelet, Wavelet):
        raise ValueError(
            f"wavelet is of type {type(wavelet).__name__}; wrap it as Wavelet(samples, dt=...)"
        )
    return wavelet


def single_samples(wavelet: Wavelet) -> Array:
    """The samples (time,) of a wavelet, for a method that takes one for all its traces."""
    samples = check_wavelet(wavelet).samples
    if samples.size != samples.shape[-1]:
        raise ValueError(f"wavelet has shape {samples.shape}; give a single wavelet")
    return samples.ravel()


def centred_spectrum(wavelet: Wavelet, size: int) -> Array:
    """The real FFT on `size` points of a single wavelet, with its time zero on the first."""
    samples = single_samples(wavelet)
    padded = np.pad(samples, (0, size - samples.size))
    return np.asarray(fft.rfft(np.roll(padded, -wavelet.origin)))


def significant_lags(samples: Array, origin: int, level: float) -> tuple[slice, int]:
    """The lags at which any wavelet (row) exceeds `level` times its peak, and time 0 in them."""
    matters = np.abs(samples) > level * np.abs(samples).max(axis=1, keepdims=True)
    lags = np.append(np.flatnonzero(matters.any(axis=0)), origin)
    return slice(lags.min(), lags.max() + 1), origin - int(lags.min())


def mean_frequency(wavelet: Wavelet) -> float:
    """The centre of the power spectrum, in Hz."""
    samples = wavelet.samples.reshape(-1, wavelet.samples.shape[-1])
    size = max(1024, samples.shape[1])
    power = np.mean(np.abs(fft.rfft(samples, size)) ** 2, axis=0)
    return float(fft.rfftfreq(size, wavelet.dt) @ power / power.sum())


def ricker_at(times: ArrayLike, frequency: ArrayLike, phase: ArrayLike = 0.0) -> Array:
    """The Ricker wavelet at any `times` (s), of peak `frequency` (Hz), turned by `phase` (°).

    With u = π f t it is ``w = (1 - 2u²) exp(-u²)``, and turned ``w cos p - H[w] sin p``. The
    Hilbert transform is ``H[w] = (2u + (2 - 4u²) D(u)) / √π``, with D Dawson's function.
    """
    u = np.pi * np.asarray(frequency) * np.asarray(times)
    turn = np.radians(phase)
    wavelet = (1 - 2 * u**2) * np.exp(-(u**2)) * np.cos(turn)
    if np.any(turn):
        wavelet = wavelet - (2 * u + (2 - 4 * u**2) * dawsn(u)) / np.sqrt(np.pi) * np.sin(turn)
    return wavelet


def ricker(frequency: float, dt: float, *, phase: float = 0.0) -> Wavelet:
    """A Ricker wavelet of peak `frequency` (Hz), with a peak of 1 before it is turned.

    It is cut 1.5 periods either side of zero, at 1e-8 of its peak. A `phase` (degrees) other
    than zero gives it tails that fall only as 1/t³, so it is then cut at 3 periods, at 7e-4.

    Parameters
    ----------
    frequency : float
        Peak frequency f in Hz, of ``w = (1 - 2 (π f t)²) exp(-(π f t)²)``.
    dt : float
        Sample interval in seconds.
    phase : float
        Rotation p in degrees: ``w cos p - H[w] sin p``, with H the Hilbert transform.

    Returns
    -------
    Wavelet
        With time zero at its middle sample.

    References
    ----------
    Ricker (1953), Geophysics 18(1), 10-40.

    Examples
    --------
    >>> ricker(30, dt=0.004).samples[11:16].round(2)
    array([-0.08,  0.62,  1.  ,  0.62, -0.08])
    """
    frequency = positive("frequency", frequency)
    dt = interval(dt)
    if frequency >= 0.5 / dt:
        raise ValueError(
            f"frequency is {frequency:g} Hz, at or past Nyquist ({0.5 / dt:g} Hz); lower it or dt"
        )
    phase = float(finite_array("phase", phase))
    periods = 3.0 if phase else 1.5
    half = int(np.ceil(periods / (frequency * dt) - 1e-9))
    return Wavelet(ricker_at(np.arange(-half, half + 1) * dt, frequency, phase), dt)


def ormsby_at(
    times: ArrayLike, corners: tuple[float, float, float, float], length: float = 0.4
) -> Array:
    """The zero-phase wavelet of peak 1 whose spectrum is a trapezium with these `corners` (Hz).

    Its tails fall slowly, so they are tapered to zero at half its `length` (s).
    """
    t = np.asarray(times)
    a, b, c, d = corners

    def passing_below(f: float, g: float) -> Array:
        """The pulse whose spectrum is flat up to f, and falls to zero at g."""
        return ((g * np.sinc(g * t)) ** 2 - (f * np.sinc(f * t)) ** 2) / (g - f)

    low = passing_below(a, b)
    high = passing_below(c, d)
    taper = np.cos(np.pi * np.minimum(np.abs(t) / length, 0.5)) ** 2
    return np.asarray((high - low) / (c + d - a - b) * taper)


def rotate(wavelet: Wavelet, phase: float) -> Wavelet:
    """``w cos p - H[w] sin p`` for a `phase` p in degrees, with room for the longer tails."""
    length = wavelet.samples.shape[-1]
    pad = length // 4
    size = 16 * length
    zeros = np.zeros((*wavelet.samples.shape[:-1], pad))
    padded = np.concatenate([zeros, wavelet.samples], axis=-1)
    turned = fft.irfft(fft.rfft(padded, size) * np.exp(1j * np.radians(phase)), size)
    return Wavelet(turned[..., : length + 2 * pad], wavelet.dt, origin=wavelet.origin + pad)


def estimate_wavelet(
    traces: ArrayLike, dt: float, *, length: float = 0.2, per_gather: bool = False
) -> Wavelet:
    """A zero-phase wavelet of peak 1, with the smoothed amplitude spectrum of `traces`.

    If the reflectivity is white, the data's autocorrelation is the wavelet's (Robinson and
    Treitel 2002). The data fix neither its phase nor its scale: that takes a well.

    Parameters
    ----------
    traces : array (..., time)
        The data, best in a window around the target.
    dt : float
        Sample interval in seconds.
    length : float
        Duration of the wavelet in seconds. A shorter one has a smoother spectrum.
    per_gather : bool
        For `traces` of shape (..., angle, time), estimate one wavelet for each gather.

    Returns
    -------
    Wavelet
        Its samples are (time,), or (..., 1, time) with `per_gather`.

    References
    ----------
    Robinson and Treitel (2002), Geophysical Signal Analysis, Society of Exploration Geophysicists.
    """
    data = finite_array("traces", traces, min_dims=2 if per_gather else 1)
    dt = interval(dt)
    count = data.shape[-1]
    half = min(round(positive("length", length) / (2 * dt)), (count - 1) // 2)
    if half < 2:
        raise ValueError(
            f"length {length:g} s and traces of {count} samples leave under 5 samples for the "
            "wavelet; give more of either"
        )
    if not data.any():
        raise ValueError("traces are all zero, so they hold no wavelet; give live traces")
    size = fft.next_fast_len(4 * count, real=True)
    if per_gather:
        gathers = data.reshape(-1, *data.shape[-2:])
        shape = (*data.shape[:-2], 1, -1)
    else:
        gathers = data.reshape(1, -1, count)
        shape = (-1,)
    power = np.array([_signal_power(gather, size) for gather in gathers])
    power[~power.any(axis=-1)] = power.mean(axis=0)  # a dead gather borrows from the rest
    samples = _zero_phase(power, size, half)
    return Wavelet(samples.reshape(shape), dt)


def _signal_power(traces: Array, size: int) -> Array:
    """Power spectrum summed over `traces`, a few at a time to bound the memory."""
    blocks = np.array_split(traces, len(traces) // 256 + 1)
    return np.sum([(np.abs(fft.rfft(block, size)) ** 2).sum(axis=0) for block in blocks], axis=0)


def _zero_phase(power: Array, size: int, half: int) -> Array:
    """Zero-phase wavelets of 2 half + 1 samples, from power spectra on `size` points."""
    lags = np.abs(fft.fftfreq(size, 1 / size))
    taper = np.cos(np.pi / 2 * np.minimum(lags / (2 * half), 1)) ** 2
    # Long lags belong to the earth and not to the wavelet; tapering them smooths the spectrum.
    smooth = fft.rfft(fft.irfft(power, size) * taper).real
    # White noise lifts the whole spectrum, and would put a spike at the wavelet's centre.
    floor = np.quantile(smooth, 0.1, axis=-1, keepdims=True)
    floor = np.where(floor < 0.5 * smooth.max(axis=-1, keepdims=True), floor, 0)
    pulse = fft.irfft(np.sqrt(np.maximum(smooth - floor, 0)), size)
    offsets = np.arange(-half, half + 1)
    edge = np.clip(2 * np.abs(offsets) / (half + 1) - 1, 0, 1)
    samples = pulse[:, offsets] * np.cos(np.pi / 2 * edge) ** 2
    return samples / samples[:, [half]]


def convolve(series: ArrayLike, wavelet: Wavelet) -> Array:
    """Convolve along time with one wavelet, on the series' own time axis."""
    series = np.asarray(series, float)
    size = fft.next_fast_len(series.shape[-1] + wavelet.samples.shape[-1], real=True)
    full = fft.irfft(fft.rfft(series, size) * fft.rfft(wavelet.samples, size), size)
    return full[..., wavelet.origin : wavelet.origin + series.shape[-1]]


def low_pass(series: Array, cutoff: float, dt: float) -> Array:
    """A zero-phase filter along time, with a Butterworth gain of ``1 / (1 + (f / cutoff)⁴)``.

    The cosine transform mirrors the series at its ends, so they do not droop.
    """
    frequencies = np.arange(series.shape[-1]) / (2 * series.shape[-1] * dt)
    return np.asarray(fft.idct(fft.dct(series) / (1 + (frequencies / cutoff) ** 4)))
