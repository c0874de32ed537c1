"""A command's view of its file: the time window, the offsets and the gathers."""

from pathlib import Path

import numpy as np

from sparseis._checks import optional_positive, warn
from sparseis._compute import Array
from sparseis.io.layout import BY_ORDER, Gathers, find_gathers, varying_key
from sparseis.io.logs import FOOT
from sparseis.io.seismic import SeismicFile
from sparseis.survey.options import OffsetOptions, ReadingOptions

LEAST_SAMPLES = 8


def open_input(path: Path, options: ReadingOptions) -> SeismicFile:
    """Open a file of data as the options ask."""
    return SeismicFile(path, **options.pick("dt", "header_bytes", "sample_format"))


def reading_flags(options: ReadingOptions) -> list[str]:
    """The options that say how a file is to be read, as they are typed."""
    named = {"--dt": options.dt, "--sample-format": options.sample_format}
    flags = [f"{flag}={value}" for flag, value in named.items() if value]
    return flags + [f"--header={item}" for item in options.header or ()]


def time_window(file: SeismicFile, limits: tuple[float, float] | None) -> slice:
    """The samples from one time to another, both in seconds and both included."""
    times = file.times
    start, end = limits or (times[0], times[-1])
    if not np.isfinite([start, end]).all():
        raise ValueError(f"--time is {start:g} {end:g}; give two finite times in seconds")
    inside = np.flatnonzero((times >= start - 1e-9) & (times <= end + 1e-9))
    if inside.size < LEAST_SAMPLES:
        raise ValueError(
            f"the window from {start:g} to {end:g} s holds {inside.size} samples of {file.path}, "
            f"which runs from {times[0]:g} to {times[-1]:g} s; give --time START END in seconds, "
            f"with at least {LEAST_SAMPLES} samples"
        )
    return slice(int(inside[0]), int(inside[-1]) + 1)


def offset_word(file: SeismicFile, option: str) -> Array:
    """The word that holds offsets or angles, and that `option` can move; dead traces count not."""
    values = file.headers["offset"]
    live = values[file.live] if file.live.any() else values
    if live.min() == live.max():
        raise ValueError(
            f"{file.path}: header byte {file.words['offset'].byte} is {live[0]} on every trace, so "
            f"this looks like a stack; give gathers, or name their byte with {option}"
        )
    return values if file.live.all() else np.clip(values, live.min(), live.max())


def matches_coordinates(file: SeismicFile) -> bool:
    """Whether the offset word is the distance from source to receiver."""
    some = np.flatnonzero(file.live)[:: file.count // 1000 + 1]
    headers = {name: values[some] for name, values in file.headers.items()}
    distance = np.hypot(*(headers[f"group_{a}"] - headers[f"source_{a}"] for a in "xy"))
    close = np.abs(distance - np.abs(headers["offset"])) <= 1 + 0.02 * distance
    return bool(distance.any() and close.mean() > 0.9)


def offsets_in_metres(
    file: SeismicFile, options: OffsetOptions, *, strict: bool = True
) -> tuple[Array, str]:
    """The full offset of each trace, and words for their range and their unit.

    Offsets that look like angles are refused if `strict`, and else give a warning.
    """
    scale = optional_positive("--offset-scale", options.offset_scale)
    offsets = offset_word(file, "--offset-byte") * (scale or metres_per_unit(file))
    largest = np.abs(offsets).max()
    if largest < 90 and not scale and not matches_coordinates(file):
        doubt = (
            f"{file.path}: its offsets reach only {largest:g}, which looks like angles; use "
            "sparseis ava without --velocity, or confirm the unit with --offset-scale"
        )
        if strict:
            raise ValueError(doubt)
        warn(doubt)
    remark = {"m": "", "ft": " (from feet)", None: " (assumed; for feet: --offset-scale 0.3048)"}
    unit = "" if scale else remark[file.length_unit]
    return offsets, f"offsets {offsets.min():g} to {offsets.max():g} m{unit}"


def metres_per_unit(file: SeismicFile) -> float:
    return FOOT if file.length_unit == "ft" else 1.0


def gathers_of(file: SeismicFile, values: Array, *, packed: bool = False) -> Gathers:
    """Sort the file's traces into gathers, by the angle or offset in `values`."""
    try:
        gathers = find_gathers(file.headers, values, packed=packed)
    except ValueError as error:
        raise ValueError(f"{file.path}: {error}") from None
    if gathers.key == BY_ORDER and (key := varying_key(file.headers)):
        warn(
            f"each trace of {file.path} has its own {key}, as in a stack; it was read as "
            f"{len(gathers.traces)} gather(s) by the order of its traces"
        )
    return gathers
