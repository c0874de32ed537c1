"""Reading a survey: its time window, a sample of its gathers, and all of them in chunks."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from tqdm import tqdm

from sparseis._checks import optional_positive, warn
from sparseis._compute import Array
from sparseis.io.layout import Gathers
from sparseis.io.logs import FOOT
from sparseis.io.seismic import SeismicFile

SAMPLE = 32  # gathers, spread over the survey, from which wavelet and trade-off are chosen
CHUNK_VALUES = 4_000_000  # samples inverted at a time
LEAST_SAMPLES = 8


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


def without_nan(data: Array) -> tuple[Array, int]:
    """Turn NaN and infinite samples into zeros, in place; and count them."""
    bad = ~np.isfinite(data)
    data[bad] = 0
    return data, int(bad.sum())


def report_nan(count: int, file: SeismicFile) -> None:
    if count:
        warn(f"{count} samples of {file.path} are NaN or infinite, and were set to zero")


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


def chunks(gathers: Gathers, window: slice) -> Iterator[slice]:
    """Split the survey into runs of gathers, with a progress bar if there is a terminal."""
    count, fold = gathers.traces.shape
    size = max(CHUNK_VALUES // (fold * (window.stop - window.start)), 1)
    with tqdm(total=count, unit="gather", disable=None, leave=False, delay=1) as progress:
        for first in range(0, count, size):
            yield slice(first, first + size)
            progress.update(min(size, count - first))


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
