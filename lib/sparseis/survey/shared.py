"""What the commands have in common: windows, wavelets, chunks and the record of a run."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from sparseis import __version__
from sparseis._checks import optional_positive, velocities, warn
from sparseis._compute import Array
from sparseis.io.curves import read_time_curve, read_wavelet
from sparseis.io.layout import Gathers, matching_traces
from sparseis.io.logs import FOOT
from sparseis.io.outputs import write_record
from sparseis.io.seismic import SeismicFile, is_seismic, open_seismic
from sparseis.physics.moveout import interval_velocity
from sparseis.physics.wavelets import (
    AnyWavelet,
    VaryingRicker,
    Wavelet,
    estimate_wavelet,
    mean_frequency,
    ricker,
)

SAMPLE = 32  # gathers, spread over the survey, from which wavelet and trade-off are chosen
CHUNK_VALUES = 4_000_000  # samples inverted at a time
LEAST_SAMPLES = 8


def input_files(options: Namespace) -> dict[str, Path]:
    """The files that the options name, by the name of the option."""
    named = vars(options).items()
    return {key: value for key, value in named if isinstance(value, Path) and key != "output"}


def label(source: float | Path) -> str:
    """A file's name, or the number that was given in its place."""
    return source.name if isinstance(source, Path) else f"{source:g}"


def time_window(file: SeismicFile, limits: list[float] | None) -> slice:
    """The samples from one time to another, both in seconds and both included."""
    times = file.times
    start, end = limits or (times[0], times[-1])
    inside = np.flatnonzero((times >= start - 1e-9) & (times <= end + 1e-9))
    if inside.size < LEAST_SAMPLES:
        raise ValueError(
            f"the window from {start:g} to {end:g} s holds {inside.size} samples of {file.path}, "
            f"which runs from {times[0]:g} to {times[-1]:g} s; give --time START END in seconds, "
            f"with at least {LEAST_SAMPLES} samples"
        )
    return slice(int(inside[0]), int(inside[-1]) + 1)


def on_full_axis(values: Array, file: SeismicFile, window: slice) -> Array:
    """Put traces that cover only `window` on the file's time axis, with zeros outside it."""
    return np.pad(values, ((0, 0), (window.start, file.samples - window.stop)))


def without_nan(data: Array) -> tuple[Array, int]:
    """Turn NaN and infinite samples into zeros, in place; and count them."""
    bad = ~np.isfinite(data)
    data[bad] = 0
    return data, int(bad.sum())


def report_nan(count: int, file: SeismicFile) -> None:
    if count:
        warn(f"{count} samples of {file.path} are NaN or infinite, and were set to zero")


def chunks(gathers: Gathers, window: slice) -> Iterator[slice]:
    """Split the survey into runs of gathers, with a progress bar if there is a terminal."""
    count, fold = gathers.traces.shape
    size = max(CHUNK_VALUES // (fold * (window.stop - window.start)), 1)
    with tqdm(total=count, unit="gather", disable=None, leave=False, delay=1) as progress:
        for first in range(0, count, size):
            yield slice(first, first + size)
            progress.update(min(size, count - first))


def sample_indices(file: SeismicFile, gathers: Gathers, window: slice) -> Array:
    """Live gathers from all over the survey."""
    count = len(gathers.traces)
    stride = -(-count // SAMPLE)
    for first in range(stride):  # goes on past the first pass only if all of it is dead
        some = np.arange(first, count, stride)
        if (live := without_nan(gathers.read(file, some, window))[0].any(axis=(1, 2))).any():
            return some[live]
    raise ValueError(f"{file.path} is all zero in the chosen window; choose another")


def sample_gathers(file: SeismicFile, gathers: Gathers, window: slice) -> Array:
    """The data of `sample_indices`."""
    return without_nan(gathers.read(file, sample_indices(file, gathers, window), window))[0]


def invert_gathers(
    file: SeismicFile,
    gathers: Gathers,
    window: slice,
    invert: Callable[[Array, Array], Any],
    names: list[str],
) -> tuple[dict[str, Array], dict[str, Any]]:
    """Call `invert(data, indices)` on each chunk; return the fields `names`, and how it went."""
    parts: dict[str, list[Array]] = {}
    energy, misfit, bad, converged = 0.0, 0.0, 0, True
    for chunk in chunks(gathers, window):
        data, count = without_nan(gathers.read(file, chunk, window))
        result = invert(data, np.arange(len(gathers.traces))[chunk])
        for name in names:
            if (values := getattr(result, name)) is not None:
                parts.setdefault(name, []).append(values.astype(np.float32))
        energy += np.square(result.predicted + result.residual).sum()
        misfit += np.square(result.residual).sum()
        bad, converged = bad + count, converged and result.converged
    report_nan(bad, file)
    results = {"explained": 1 - misfit / energy, "converged": converged, "nan_samples": bad}
    return {name: np.concatenate(values) for name, values in parts.items()}, results


def write_attributes(
    file: SeismicFile,
    leaders: Array,
    window: slice,
    attributes: dict[str, Array],
    options: Namespace,
    summary: list[str],
    folder: Path,
) -> None:
    """One SEG-Y file for each attribute, with the headers of the traces `leaders`."""
    for name, values in attributes.items():
        text = text_header(name.replace("_", " "), options, summary)
        file.write_like(folder / f"{name}.sgy", on_full_axis(values, file, window), leaders, text)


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


def choose_wavelet(options: Namespace, traces: Array, dt: float) -> tuple[Wavelet, str]:
    """The wavelet that the options ask for, and words that say where it came from."""
    if options.wavelet:
        return read_wavelet(options.wavelet, dt), f"from {options.wavelet.name}"
    if options.ricker is not None:
        return ricker(options.ricker, dt), f"Ricker, {options.ricker:g} Hz, peak 1"
    wavelet = estimate_wavelet(traces, dt)
    centre = mean_frequency(wavelet)
    return wavelet, f"zero phase, estimated from the data, centred on {centre:.0f} Hz, peak 1"


def describe_wavelet(wavelet: AnyWavelet, source: str) -> dict[str, Any]:
    if isinstance(wavelet, VaryingRicker):
        return {"source": source, **vars(wavelet)}
    return {
        "source": source,
        "dt": wavelet.dt,
        "origin": wavelet.origin,
        "samples": wavelet.samples,
    }


def text_header(content: str, options: Namespace, summary: list[str]) -> list[str]:
    return [f"sparseis {__version__} {options.command}: {content}", *summary]


def save_record(
    folder: Path, options: Namespace, chosen: dict[str, Any], results: dict[str, Any]
) -> None:
    """Write run.json: the options as given, what the run chose, and how it came out."""
    given = {key: value for key, value in vars(options).items() if key != "command"}
    record = {"sparseis_version": __version__, "command": options.command, "options": given}
    write_record(folder, input_files(options), record | {"chosen": chosen, "results": results})


def offsets_in_metres(file: SeismicFile, options: Namespace) -> Array:
    """The full offset of each trace."""
    scale = optional_positive("--offset-scale", options.offset_scale) or (
        FOOT if file.in_feet else 1
    )
    offsets = file.word(options.offset_byte) * scale
    if np.ptp(offsets) == 0:
        raise ValueError(
            f"{file.path}: header byte {options.offset_byte} is {offsets[0]:g} on every trace, "
            "so this looks like a stack; give gathers, or name its byte with --offset-byte"
        )
    return offsets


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
