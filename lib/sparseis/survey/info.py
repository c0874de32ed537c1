"""`sparseis info`: what a file holds, how it will be read, and which command fits it."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np

from sparseis._compute import Array
from sparseis.io.layout import find_gathers, find_grid, holds_gathers
from sparseis.io.logs import is_las, read_logs
from sparseis.io.seismic import SeismicFile
from sparseis.io.tables import read_table
from sparseis.io.text import FileName, looks_like_text, read_lines
from sparseis.survey.options import ReadingOptions
from sparseis.survey.record import read_record
from sparseis.survey.traces import matches_coordinates, open_input, reading_flags

SAMPLED_TRACES = 200


def describe_file(path: FileName, **options: Any) -> str:
    """What `sparseis info` says of a file. The `options` are `dt`, `header` and `sample_format`."""
    return "\n".join(_description(ReadingOptions.from_values(options | {"input": path})))


def _description(options: ReadingOptions) -> list[str]:
    path = options.input
    if not looks_like_text(path):
        return _seismic(open_input(path, options), options)
    lines = read_lines(path)
    if "".join(lines[:5]).lstrip().startswith("{"):
        return _record(path)
    try:
        return _logs(path)
    except ValueError:
        if is_las(lines):
            raise
        return _table(path)


def _seismic(file: SeismicFile, options: ReadingOptions) -> list[str]:
    flags = reading_flags(options)
    size = f"{file.count} of {file.storage.samples} samples"
    lines = [
        f"{file.path}: {file.storage}",
        f"Traces: {size}, {np.sum(~file.live)} flagged as dead",
    ]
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
    for name, values in file.headers.items():
        if values.any() and name != "trace_id":
            lines.append(f"Header {name} (byte {file.words[name].byte}): {_span(values)}")
    unit = {"m": "metres", "ft": "feet", None: "not stated, so taken as metres"}[file.length_unit]
    layout, commands = _gathers(file) if holds_gathers(file.headers) else _stack(file)
    start = " ".join([shlex.quote(str(file.path)), *flags])
    hints = (f"  sparseis {command.replace('FILE', start, 1)}" for command in commands)
    return [*lines, f"Lengths: {unit}", f"Read as: {layout}", "Commands that fit:", *hints]


def _amplitudes(file: SeismicFile) -> str:
    some = np.arange(0, file.count, -(-file.count // SAMPLED_TRACES))
    data, spoilt = file.select(some).read()
    return (
        f"Amplitudes in {some.size} traces: {data.min():.4g} to {data.max():.4g}, "
        f"{np.mean(data == 0):.0%} zero, {spoilt.sum()} NaN"
    )


def _span(values: Array) -> str:
    low, high = np.nanmin(values), np.nanmax(values)
    return f"{low:.10g}" + (f" to {high:.10g}" if high > low else "")


def _stack(file: SeismicFile) -> tuple[str, list[str]]:
    grid = find_grid(file.headers)
    layout = "one stacked trace" if grid.size == 1 else f"a stacked line of {grid.size} traces"
    if grid.ndim == 2:
        layout = "a stacked cube of {} inlines by {} crosslines".format(*grid.shape)
        if grid.min() < 0:
            layout += f", with {np.sum(grid < 0)} places empty"
    return layout, [
        "impedance FILE --well LOGS -o OUT    # or --trend",
        "ava FILE MID FAR --stack-angles 8 18 28 -o OUT    # if it is a near stack",
    ]


def _gathers(file: SeismicFile) -> tuple[str, list[str]]:
    values = file.headers["offset"]
    try:
        gathers = find_gathers(file.headers, values, packed=True)
    except ValueError as error:
        return f"gathers, but {error}", ["info FILE --header cdp=BYTE"]
    fold = _span((gathers.traces >= 0).sum(axis=1))
    layout = f"{len(gathers.traces)} gather(s) of {fold} traces, told apart by {gathers.key}; "
    largest, distances = np.abs(values[file.live]).max(initial=0), matches_coordinates(file)
    if largest < 90 and not distances:
        return layout + "the offset word holds angles in degrees", ["ava FILE -o OUT"]
    commands = [
        "ava FILE --velocity V -o OUT    # after NMO",
        "avo-nmo FILE --velocity V -o OUT    # before NMO",
    ]
    if len(gathers.traces) > 1:
        commands.append("migrate FILE --velocity V -o OUT    # a 2D line")
    if distances or largest >= 9000:
        return layout + "the offset word holds offsets", commands
    commands.append("ava FILE --angle-scale 0.01 -o OUT    # hundredths of a degree")
    return layout + "the offset word holds offsets, or hundredths of a degree", commands


def _logs(path: Path) -> list[str]:
    logs = read_logs(path)
    lines = [f"{path}: well logs, {logs.depth.size} rows, {_span(logs.depth.round(2))} m"]
    lines += [f"Read: {note}" for note in logs.notes]
    for name, unit in (("vp", "m/s"), ("vs", "m/s"), ("density", "kg/m3")):
        curve = getattr(logs, name)
        if curve is None:
            lines.append(f"{name}: none")
        else:
            depths = logs.depth[np.isfinite(curve)]
            lines.append(f"{name}: {_span(curve.round())} {unit}, at {_span(depths.round(2))} m")
    times = "" if logs.time is not None else " --checkshots TABLE"
    command = f"  sparseis impedance STACK --well {shlex.quote(str(path))}{times} -o OUT"
    return [*lines, *(["Commands that fit:", command] if logs.vp is not None else [])]


def _table(path: Path) -> list[str]:
    columns = read_table(path).columns
    lines = [f"{path}: a table of {columns[0].values.size} rows"]
    for column in columns:
        span = _span(column.values) if np.isfinite(column.values).any() else "empty"
        lines.append(f"Column {column.name or '(no name)'}: {span} {column.unit}".rstrip())
    return [
        *lines,
        "Times with no unit are read as ms if any exceeds 30, and as two-way unless named OWT",
        "Options that take a table: --wavelet, --velocity, --checkshots, --horizon, --trend",
    ]


def _record(path: Path) -> list[str]:
    record = read_record(path)
    return [
        f"{path}: the record of sparseis {record['command']}",
        *(f"Input {role}: {entry['path']}" for role, entry in record["inputs"].items()),
        "Commands that fit:",
        f"  sparseis repeat {shlex.quote(str(path))} -o OUT",
    ]
