"""What `invert_impedance` asks of its arguments."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from sparseis import _checks as check
from sparseis._compute import Array
from sparseis.physics.wavelets import Wavelet, mean_frequency


def section(values: ArrayLike, wavelet: Wavelet, dt: float | None, unit: float) -> Array:
    """The data in single precision, in units of the wavelet's peak."""
    data = check.finite_array("section", values, min_dims=1)
    if data.ndim > 3 or data.shape[-1] < 8:
        raise ValueError(
            f"section has shape {data.shape}; give a trace, a line or a cube, with at least 8 "
            "samples of time on the last axis"
        )
    if dt is not None and abs(check.interval(dt) - wavelet.dt) > 1e-3 * dt:
        raise ValueError(
            f"wavelet has a sample interval of {wavelet.dt:g} s and section one of {dt:g} s; "
            "resample the wavelet"
        )
    if data.any():
        _compare_scales(data, wavelet, unit)
        if dt is None:
            _compare_bands(data.reshape(-1, data.shape[-1]), wavelet)
    return (data / unit).astype(np.float32)


def _compare_scales(data: Array, wavelet: Wavelet, unit: float) -> None:
    typical = np.sqrt(np.vdot(data, data) / np.count_nonzero(data)) / np.linalg.norm(
        wavelet.samples
    )
    largest = max(data.max(), -data.min()) / unit
    if typical > 0.5 or largest < 1e-3:
        raise ValueError(
            f"wavelet is far off the scale of section: together they imply reflection "
            f"coefficients of about {typical:.2g}, where rocks give 0.01 to 0.2. Multiply the "
            f"wavelet by about {typical / 0.05:.2g}, or take its scale from a well with tie_well"
        )


def _compare_bands(traces: Array, wavelet: Wavelet) -> None:
    """An array has no sample interval, but a wrong one shows as a spectrum in the wrong place."""
    some = traces[:: len(traces) // 64 + 1]
    power = np.mean(np.abs(fft.rfft(some)) ** 2, axis=0)
    power = np.maximum(power - 3 * np.quantile(power, 0.2), 0)  # less any white noise
    if power.any():
        found = fft.rfftfreq(traces.shape[1], wavelet.dt) @ power / power.sum()
        expected = mean_frequency(wavelet)
        if not 1 / 1.65 < found / expected < 1.65:
            check.warn(
                f"wavelet is centred on {expected:.0f} Hz but section on {found:.0f} Hz, if both "
                f"have a sample interval of {wavelet.dt:g} s; check it, and confirm it with dt="
            )


def log_trend(trend: ArrayLike, shape: tuple[int, ...]) -> tuple[Array, float]:
    """ln(trend) / 2 less a level near its mean, in single precision; and that level."""
    impedance = check.finite_array("trend", trend)
    if impedance.shape != shape[len(shape) - impedance.ndim :] and not (
        impedance.ndim == len(shape)
        and impedance.shape[-1] == shape[-1]
        and all(own in (1, other) for own, other in zip(impedance.shape, shape, strict=True))
    ):
        raise ValueError(
            f"trend has shape {impedance.shape} but section has shape {shape}; give that shape, "
            "one trace, or one number"
        )
    if impedance.min() <= 0:
        raise ValueError(
            f"trend has {np.sum(impedance <= 0)} zero or negative values, down to "
            f"{impedance.min():g}; give an impedance, which is positive everywhere"
        )
    logs = np.log(impedance) / 2
    level = float(logs.mean())
    return np.broadcast_to(logs - level, shape).astype(np.float32, order="C"), level


def weights(lateral_weight: Any, dimensions: int) -> tuple[float, float]:
    """One weight for each lateral axis."""
    given = check.finite_array("lateral_weight", lateral_weight)
    if given.shape not in ((), (dimensions - 1,)) or given.min() < 0:
        raise ValueError(
            f"lateral_weight is {lateral_weight!r}; give a number that is 0 or more, or one for "
            f"each of the {dimensions - 1} lateral axes"
        )
    return float(given.flat[0]), float(given.flat[-1])
