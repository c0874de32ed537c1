"""What `sparseis info` says of SEG-Y and SU."""

import numpy as np

from sparseis._checks import quoted
from sparseis.io.segy.coordinates import ANGULAR
from sparseis.io.segy.headers import PLACES
from sparseis.io.segy.layout import find_gathers, find_grid, holds_gathers
from sparseis.io.segy.seismic import SeismicFile
from sparseis.survey.commands.info.text import span
from sparseis.survey.options import ReadingOptions
from sparseis.survey.sources.traces import matches_coordinates, reading_flags

SAMPLED_TRACES = 200
ADAPTIVE = "--method adaptive"  # the papers' methods suit synthetic models, and this one field data


def describe_seismic(file: SeismicFile, options: ReadingOptions) -> list[str]:
    flags = reading_flags(options)
    size = f"{file.count} of {file.storage.samples} samples"
    lines = [
        f"{file.path}: {file.storage}",
        f"Traces: {size}, {np.sum(~file.live)} dead or auxiliary",
    ]
    if file.domain == "depth" and not file.dt_is_given:
        return [
            *lines,
            f"Axis: depth, since {file.axis.evidence}",
            _amplitudes(file),
            *_header_fields(file),
            "Commands that fit:",
            f"  sparseis migrate LINE --velocity {quoted(file.path)} -o OUT"
            "    # if it holds velocities",
        ]
    if file.axis.domain == "depth":
        lines.append(f"Axis: read as time, though {file.axis.evidence}")
    try:
        times = file.times
    except ValueError as error:
        lines.append(f"Time: unknown. {error}")
        if options.dt is None:
            flags.append("--dt=SECONDS")
    else:
        late = "; traces that start late are shifted into place" if file.shifts.any() else ""
        lines.append(f"Time: {times[0]:g} to {times[-1]:g} s, every {1000 * file.dt:g} ms{late}")
        lines.append(_amplitudes(file))
    layout, commands = _gathers(file) if holds_gathers(file.headers) else _stack(file)
    start = " ".join([quoted(file.path), *flags])
    hints = (f"  sparseis {command.replace('FILE', start, 1)}" for command in commands)
    return [*lines, *_header_fields(file), f"Read as: {layout}", "Commands that fit:", *hints]


def _header_fields(file: SeismicFile) -> list[str]:
    lines = [
        f"Header {name} (byte {file.words[name].byte}): {span(file.headers[name])}"
        for name in PLACES
        if file.headers[name].any() and name != "trace_id"
    ]
    unit = {"m": "metres", "ft": "feet", None: "not stated, so taken as metres"}[file.length_unit]
    angles = f"; coordinates in {ANGULAR[file.angular_code]}" if file.angular_code else ""
    return [*lines, f"Lengths: {unit}{angles}"]


def _amplitudes(file: SeismicFile) -> str:
    some = np.arange(0, file.count, -(-file.count // SAMPLED_TRACES))
    data, nan_counts = file.as_stored(some).read()
    return (
        f"Amplitudes in {some.size} traces: {data.min():.4g} to {data.max():.4g}, "
        f"{np.mean(data == 0):.0%} zero, {nan_counts.sum()} NaN"
    )


def _stack(file: SeismicFile) -> tuple[str, list[str]]:
    grid = find_grid(file.headers)
    layout = "one stacked trace" if grid.size == 1 else f"a stacked line of {grid.size} traces"
    if grid.ndim == 2:
        layout = "a stacked cube of {} inlines by {} crosslines".format(*grid.shape)
        if grid.min() < 0:
            layout += f", with {np.sum(grid < 0)} locations empty"
    return layout, [
        f"impedance FILE {ADAPTIVE} --well LOGS -o OUT    # or --trend",
        f"ava FILE MID FAR --stack-angles 8 18 28 {ADAPTIVE} -o OUT    # if it is a near stack",
        "elastic FILE MID FAR --stack-angles 8 18 28 --well LOGS -o OUT    # likewise, for Vp/Vs",
    ]


def _gathers(file: SeismicFile) -> tuple[str, list[str]]:
    values = file.headers["offset"]
    try:
        gathers = find_gathers(file.headers, values, packed=True)
    except ValueError as error:
        return f"gathers, but {error}", ["info FILE --header cdp=BYTE"]
    fold = span((gathers.traces >= 0).sum(axis=1))
    layout = f"{len(gathers.traces)} gather(s) of {fold} traces, identified by {gathers.key}; "
    largest, distances = np.abs(values[file.live]).max(initial=0), matches_coordinates(file)
    if largest < 90 and not distances:
        commands = [f"ava FILE {ADAPTIVE} -o OUT", "elastic FILE --well LOGS -o OUT    # for Vp/Vs"]
        return layout + "the offset field holds angles in degrees", commands
    commands = [
        f"ava FILE --velocity V {ADAPTIVE} -o OUT    # after NMO",
        "avo-nmo FILE --velocity V -o OUT    # before NMO",
    ]
    if len(gathers.traces) > 1:
        commands.append("migrate FILE --velocity V -o OUT    # a 2D line")
    if distances or largest >= 9000:
        return layout + "the offset field holds offsets", commands
    commands.append(f"ava FILE --angle-scale 0.01 {ADAPTIVE} -o OUT    # hundredths of a degree")
    return layout + "the offset field holds offsets, or hundredths of a degree", commands
