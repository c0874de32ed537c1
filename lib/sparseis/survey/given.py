"""What the options give besides the data: a wavelet, a trend, velocities in time."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np

from sparseis._checks import velocities
from sparseis._compute import Array
from sparseis.io.curves import read_time_curve, read_wavelet
from sparseis.io.layout import Gathers, matching_traces
from sparseis.io.seismic import SeismicFile, is_seismic, open_seismic
from sparseis.physics.moveout import interval_velocity
from sparseis.physics.wavelets import (
    Wavelet,
    estimate_wavelet,
    mean_frequency,
    ricker,
)


def label(source: float | Path) -> str:
    """A file's name, or the number that was given in its place."""
    return source.name if isinstance(source, Path) else f"{source:g}"


def choose_wavelet(options: Namespace, traces: Array, dt: float) -> tuple[Wavelet, str]:
    """The wavelet that the options ask for, and words that say where it came from."""
    if options.wavelet:
        return read_wavelet(options.wavelet, dt), f"from {options.wavelet.name}"
    if options.ricker is not None:
        return ricker(options.ricker, dt), f"Ricker, {options.ricker:g} Hz, peak 1"
    wavelet = estimate_wavelet(traces, dt)
    centre = mean_frequency(wavelet)
    return wavelet, f"zero phase, estimated from the data, centred on {centre:.0f} Hz, peak 1"


def model_on_traces(
    source: float | Path,
    file: SeismicFile,
    window: slice,
    names: str,
    places: Array | slice = slice(None),
) -> Callable[[Array], Array]:
    """A function from indices into `places` (traces of the data) to a model (trace, time).

    `source` is a number, a table against time whose other column may match `names`, or a SEG-Y
    file with one trace, or with one for each of the data's.
    """
    times = file.times[window]
    if not isinstance(source, Path):
        return lambda traces: np.full((len(traces), times.size), source)
    if not is_seismic(source):
        curve = read_time_curve(source, times, names)
        return lambda traces: np.tile(curve, (len(traces), 1))
    headers = {name: values[places] for name, values in file.headers.items()}
    with open_seismic(source) as model:
        partner, knots = matching_traces(headers, model.headers, source), model.times
    if knots[0] > times[0] + model.dt or knots[-1] < times[-1] - model.dt:
        raise ValueError(
            f"{source} runs from {knots[0]:g} to {knots[-1]:g} s, but the window from "
            f"{times[0]:g} to {times[-1]:g} s; narrow --time"
        )

    def read(traces: Array) -> Array:
        with open_seismic(source) as model:
            return np.array([np.interp(times, knots, row) for row in model.read(partner[traces])])

    return read


def velocity_on_gathers(
    options: Namespace, file: SeismicFile, gathers: Gathers, window: slice
) -> Callable[[Array], Array]:
    """A function from indices of gathers to their velocities (gather, time), which it checks."""
    model = model_on_traces(options.velocity, file, window, "v.*|.*vel.*", gathers.leaders)
    times = file.times[window]

    def read(indices: Array) -> Array:
        values = model(indices)
        for index, curve in zip(indices, values, strict=True):
            try:
                velocities(curve, lambda place: f"at {times[place[0]]:.3f} s")
                if options.velocity_kind == "rms":
                    interval_velocity(curve, times)
            except ValueError as error:
                raise ValueError(
                    f"--velocity {options.velocity}, gather {index + 1}: {error}"
                ) from None
        return values

    return read
