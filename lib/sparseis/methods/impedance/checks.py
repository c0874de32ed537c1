"""What `invert_impedance` asks of its arguments."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array, thread_count
from sparseis.methods.gathers import broadcasts, with_zero_mutes
from sparseis.methods.impedance.problem import ImpedanceSettings
from sparseis.methods.inputs import check_band, check_scale, check_traces
from sparseis.physics.wavelets import Wavelet, single_samples

METHODS = ("tv", "tv-published", "l2", "l1", "adaptive", "coloured")


def checked_settings(
    wavelet: Wavelet,
    lateral_axes: int,
    *,
    method: str,
    lateral_weight: Any,
    noise: float | None,
    min_tradeoff: float,
    trend_cutoff: float | None,
    threads: int | None,
    damping: float | None = None,
    tolerance: float | None = None,
    max_iterations: int = 2000,
) -> ImpedanceSettings:
    """The options, for a section with this many `lateral_axes`."""
    check.one_of("method", method, METHODS)
    if tolerance is None:
        tolerance = 1e-3 if method == "tv-published" else 0.01
    return ImpedanceSettings(
        wavelet=wavelet,
        method=method,
        weights=_weights(lateral_weight, lateral_axes),
        noise=check.optional_positive("noise", noise),
        min_tradeoff=float(check.finite_array("min_tradeoff", min_tradeoff)),
        trend_cutoff=check.optional_positive("trend_cutoff", trend_cutoff),
        damping=check.optional_positive("damping", damping),
        tolerance=0.0 if tolerance == 0 else check.positive("tolerance", tolerance),
        max_iterations=check.whole_number("max_iterations", max_iterations),
        threads=thread_count(threads),
    )


def checked_section(values: ArrayLike, wavelet: Wavelet, dt: float | None) -> Array:
    """The data, if they can belong to the `wavelet`."""
    single_samples(wavelet)
    data = with_zero_mutes(check.finite_array("section", values, min_dims=1))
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
    check_traces("section", data, wavelet)
    if data.any():
        check_scale("section", data, wavelet)
        check_band("section", data, wavelet, dt_is_known=dt is not None)
    return data


def checked_trend(trend: ArrayLike, shape: tuple[int, ...]) -> Array:
    """The trend, if it is positive and broadcasts to `shape` along whole traces."""
    impedance = check.finite_array("trend", trend)
    fills_last_axes = impedance.shape == shape[len(shape) - impedance.ndim :]
    has_all_axes = impedance.ndim == len(shape) and impedance.shape[-1] == shape[-1]
    if not (fills_last_axes or (has_all_axes and broadcasts(impedance.shape, shape))):
        raise ValueError(
            f"trend has shape {impedance.shape} but section has shape {shape}; give that shape, "
            "one trace, or one number"
        )
    check.impedances("trend", impedance)
    return impedance


def _weights(lateral_weight: Any, axes: int) -> tuple[float, ...]:
    weights = check.finite_array("lateral_weight", lateral_weight)
    if weights.shape not in ((), (axes,)) or weights.min() < 0:
        raise ValueError(
            f"lateral_weight is {lateral_weight!r}; give a number that is 0 or more, or one for "
            f"each of the {axes} lateral axes"
        )
    return tuple(np.broadcast_to(weights, axes).tolist())
