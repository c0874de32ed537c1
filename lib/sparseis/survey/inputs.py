"""What the options give besides the data: a wavelet, a trend, velocities in time."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sparseis._checks import velocities, warn
from sparseis._compute import Array
from sparseis.io.curves import read_wavelet
from sparseis.io.layout import partners
from sparseis.io.picks import read_time_curves
from sparseis.io.seismic import SeismicFile, Selection
from sparseis.io.text import looks_like_text
from sparseis.physics.moveout import interval_velocity
from sparseis.physics.wavelets import estimate_wavelet, mean_frequency, ricker
from sparseis.survey.options import RunOptions
from sparseis.survey.record import wavelet_from_record

# From indices of places to a small function that gives their values (place, time). It is that
# function which goes to a worker, and not the model of the whole survey.
Model = Callable[[Array], Callable[[], Array]]


def label(source: float | Path) -> str:
    """A file's name, or the number that was given in its place."""
    return source.name if isinstance(source, Path) else f"{source:g}"


def wavelet_of(options: RunOptions, traces: Array, dt: float) -> tuple[Any, str]:
    """The wavelet that the options ask for, and words that say where it came from."""
    if isinstance(options.wavelet, dict):
        return wavelet_from_record(options.wavelet, dt), "as passed from Python"
    if options.wavelet:
        return read_wavelet(options.wavelet, dt), f"from {options.wavelet.name}"
    if options.ricker is not None:
        return ricker(options.ricker, dt), f"Ricker, {options.ricker:g} Hz, peak 1"
    wavelet = estimate_wavelet(traces, dt)
    centre = mean_frequency(wavelet)
    return wavelet, f"zero phase, estimated from the data, centred on {centre:.0f} Hz, peak 1"


def model_on_traces(
    source: float | Path,
    quantity: str,
    file: SeismicFile,
    window: slice,
    places: Array | slice = slice(None),
) -> Model:
    """A `quantity`, "velocity" or "impedance", at the traces `places` of the `file`.

    `source` is a number, a table against time, or a seismic file with one trace or one per place.
    """
    times = file.times[window]
    if not isinstance(source, Path):
        return lambda some: partial(np.full, (len(some), times.size), source)
    headers = {name: values[places] for name, values in file.headers.items()}
    if looks_like_text(source):
        return read_time_curves(source, quantity, times, headers)
    model = SeismicFile(source)
    partner, knots = _matching_traces(headers, model), model.times
    if knots[0] > times[0] + model.dt or knots[-1] < times[-1] - model.dt:
        raise ValueError(
            f"{source} runs from {knots[0]:g} to {knots[-1]:g} s, but the window from "
            f"{times[0]:g} to {times[-1]:g} s; narrow --time"
        )
    return lambda some: partial(_resampled, model.select(partner[some]), knots, times)


def _matching_traces(headers: dict[str, Array], model: SeismicFile) -> Array:
    count = len(headers["cdp"])
    if model.count == 1:
        return np.zeros(count, int)
    found = partners(headers, model.headers)
    if found is not None and found.min() >= 0:
        return found
    if found is not None and model.count == count:
        warn(f"the numbers of {model.path} match the data's only in part; it was paired by order")
    elif found is not None:
        raise ValueError(
            f"{model.path} has no trace at {np.sum(found < 0)} of the data's {count} places, the "
            f"first being number {found.argmin() + 1}; extend it, or give a table of picks"
        )
    if model.count != count:
        raise ValueError(
            f"{model.path} has {model.count} traces and the data {count} places, and their inline, "
            "crossline and CDP numbers do not match; give one trace, or one for each place"
        )
    return np.arange(count)


def _resampled(traces: Selection, knots: Array, times: Array) -> Array:
    return np.array([np.interp(times, knots, row) for row in traces.read()[0]])


def interval_velocities(curves: Array, times: Array, kind: str) -> Array:
    """Check `curves` (gather, time) of this `kind`, and return them as interval velocities."""
    velocities(curves, lambda place: f"at {times[place[-1]]:.3f} s")
    return np.array([interval_velocity(v, times) for v in curves]) if kind == "rms" else curves
