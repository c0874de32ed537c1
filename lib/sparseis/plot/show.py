"""`show`, which draws the quality-control figure of a result in memory."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from sparseis._checks import interval
from sparseis._compute import Array
from sparseis.inputs.wells import log_on_axes
from sparseis.methods.impedance import ImpedanceResult
from sparseis.methods.migration import MigrationResult
from sparseis.methods.result import AttributeResult, explained_energy
from sparseis.physics.axes import Axes
from sparseis.physics.wavelets import AnyWavelet
from sparseis.plot.panels import ANGLE, TIME
from sparseis.plot.qc import pictures
from sparseis.plot.qc.places import Places, Volume
from sparseis.plot.qc.sheet import Axis

_ELASTIC_ATTRIBUTES = (*pictures.ELASTIC.values(), "predicted", "residual")


def show(
    result: Any,
    *,
    dt: float | None = None,
    times: ArrayLike | None = None,
    angles: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    wavelet: AnyWavelet | None = None,
    trend: Any = None,
    wells: Mapping[Any, ArrayLike] | None = None,
) -> Figure:
    """Draw the quality-control figure of a result, like the qc.png that a command writes.

    A single trace or gather is drawn as curves, and a line as sections. A cube is shown by an
    inline, a crossline and a map. Locations are counted from 0, like array indices. The figure's
    ``show`` displays it, in a notebook or from a script, and its ``savefig`` writes it to a file.

    Parameters
    ----------
    result : result of an inversion
        What one of the ``invert_`` functions or `migrate` returned.
    dt : float, optional
        The sample interval in seconds. Without it or `times`, the axis counts samples.
    times : array (time,), optional
        The time of each sample in seconds, in place of `dt`.
    angles, offsets : array (trace,), optional
        The angles in degrees, or the offsets in metres, of the traces of a gather.
    wavelet : Wavelet or VaryingRicker, optional
        The wavelet to draw beside the fit of a gather. A blind result shows its own.
    trend : array, optional
        The low-frequency model that was given to `invert_impedance`, or the pair
        ``(p_trend, s_trend)`` that was given to `invert_elastic`.
    wells : dict, optional
        The well logs, as for those two functions. The sections pass through the first well.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is not registered with pyplot until its ``show`` is called.

    References
    ----------
    Castagna, J. P., Swan, H. W. and Foster, D. J. (1998). Framework for AVO gradient and intercept
    interpretation. Geophysics 63, 948-956. It explains how to read the crossplot.

    Examples
    --------
    >>> import numpy as np
    >>> import sparseis as sp
    >>> angles, wavelet = np.array([0, 10, 20, 30]), sp.ricker(30, dt=0.004)
    >>> trace = np.pad(wavelet.samples, 30)
    >>> gather = np.outer(0.1 - 0.2 * np.sin(np.radians(angles)) ** 2, trace)
    >>> gather += np.random.default_rng(0).normal(0, 0.001, gather.shape)
    >>> result = sp.invert_ava(gather, angles, wavelet, method="damped-ls")
    >>> figure = sp.show(result, angles=angles, wavelet=wavelet)
    >>> [ax.get_title("left") for ax in figure.axes[:3]]
    ['a) Data of one gather', 'b) Predicted', 'c) Residual']
    """
    is_elastic = all(hasattr(result, name) for name in _ELASTIC_ATTRIBUTES)
    if not is_elastic and not isinstance(
        result, AttributeResult | ImpedanceResult | MigrationResult
    ):
        raise ValueError(
            f"result is of type {type(result).__name__}; give what an inversion or migrate returns"
        )
    explained = explained_energy(result.predicted + result.residual, result.residual)
    title = f"{getattr(result, 'method', 'elastic')}, {explained:.1%} explained"
    if isinstance(result, MigrationResult):
        return pictures.migration_picture(title, result, _index_axis("Midpoint", len(result.stack)))
    is_stack = isinstance(result, ImpedanceResult)
    shape, samples = result.residual.shape[: -1 if is_stack else -2], result.residual.shape[-1]
    axes = getattr(result, "_axes", None) or Axes()
    if times is None and dt is None:
        times = axes.times
    if wells:
        wells = {at: log_on_axes("wells", log, axes) for at, log in wells.items()}
    wavelet = wavelet or getattr(result, "wavelet", None)
    down = _time_axis(samples, times, dt if dt is not None or wavelet is None else wavelet.dt)
    well, log = _first_well(wells, shape, (2, samples) if is_elastic else (samples,))
    places = _locations(shape, down, well)
    at_mark = partial(_trend_at_mark, places, shape, axes)
    if is_stack:
        volumes = _volumes(result, "impedance", "residual")
        predicted, residual = _rows(result.predicted), volumes["residual"]
        volumes["data"] = lambda items: predicted(items) + residual(items)
        return pictures.impedance_picture(title, places, volumes, at_mark(trend), log)
    index = np.unravel_index(places.item[0], shape) if shape else ()
    across = _gather_axis(result.residual.shape[-2], angles, offsets)
    fit = pictures.fit_panels(result.predicted[index], result.residual[index], across, down)
    if is_elastic:
        if trend is not None and (np.isscalar(trend) or len(trend) != 2):
            raise ValueError("trend is not a pair; give trend=(p_trend, s_trend)")
        trends = [None, None] if trend is None else [at_mark(part) for part in trend]
        logs = [None, None] if log is None else list(log)
        volumes = _volumes(result, *pictures.ELASTIC.values())
        return pictures.elastic_picture(title, places, volumes, trends, logs, fit)
    shown = {"Intercept": "intercept", "Gradient": "gradient"}
    volumes = _volumes(result, *shown.values(), "intercept_error", "gradient_error", "fluid_factor")
    if "fluid_factor" in volumes:
        shown = {"P reflectivity": "intercept", "Fluid factor": "fluid_factor"}
    return pictures.gather_picture(title, places, volumes, shown, fit, wavelet)


def _rows(values: Array) -> Volume:
    return values.reshape(-1, values.shape[-1]).__getitem__


def _volumes(result: Any, *names: str) -> dict[str, Volume]:
    arrays = {name: getattr(result, name, None) for name in names}
    return {name: _rows(values) for name, values in arrays.items() if values is not None}


def _index_axis(name: str, count: int) -> Axis:
    return Axis(name, np.arange(count))


def _given(name: str, values: ArrayLike, count: int) -> Array:
    array = np.asarray(values, float)
    if array.shape != (count,):
        raise ValueError(f"{name} has shape {array.shape}; give {count} values, or leave it out")
    return array


def _time_axis(samples: int, times: ArrayLike | None, dt: float | None) -> Axis:
    if times is not None:
        return Axis(TIME, _given("times", times, samples))
    if dt is not None:
        return Axis(TIME, interval(dt) * np.arange(samples))
    return _index_axis("Sample", samples)


def _gather_axis(traces: int, angles: ArrayLike | None, offsets: ArrayLike | None) -> Axis:
    if angles is not None:
        return Axis(ANGLE, _given("angles", angles, traces))
    if offsets is not None:
        return Axis("Offset (m)", _given("offsets", offsets, traces))
    return _index_axis("Trace of the gather", traces)


def _locations(shape: tuple[int, ...], down: Axis, well: int | None) -> Places:
    """Arrange the results as a line or a cube. Extra leading axes are merged into the inlines."""
    grid = np.arange(np.prod(shape, dtype=int)).reshape(shape).squeeze()
    if grid.ndim < 2:
        return Places(grid.ravel(), (_index_axis("Trace", grid.size),), down, well)
    grid = grid.reshape(-1, grid.shape[-1])
    return Places(grid, tuple(map(_index_axis, ("Inline", "Crossline"), grid.shape)), down, well)


def _first_well(
    wells: Mapping[Any, ArrayLike] | None, shape: tuple[int, ...], log_shape: tuple[int, ...]
) -> tuple[int | None, Array | None]:
    """The flat index of the first well's location, and its log."""
    if not wells:
        return None, None
    location, log = next(iter(wells.items()))
    items = np.arange(np.prod(shape, dtype=int)).reshape(shape or 1)
    try:
        return items[location].item(), np.asarray(log, float).reshape(log_shape)
    except (IndexError, ValueError):
        raise ValueError(
            f"wells has a log of shape {np.shape(log)} at {location!r}; give one of shape "
            f"{log_shape}, at an index within {items.shape}"
        ) from None


def _trend_at_mark(
    places: Places, shape: tuple[int, ...], axes: Axes, trend: ArrayLike | None
) -> Array | None:
    """The low-frequency model at the marked location."""
    if trend is None:
        return None
    whole = (*shape, places.down.values.size)
    try:
        spread = np.broadcast_to(axes.along_time("trend", trend), whole)
    except ValueError:
        raise ValueError(f"trend has shape {np.shape(trend)}; give one that fits {whole}") from None
    return np.asarray(spread[np.unravel_index(places.item[0], shape) if shape else ()])
