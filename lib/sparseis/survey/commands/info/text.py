"""What `sparseis info` says of logs and tables."""

from pathlib import Path

import numpy as np

from sparseis._checks import quoted
from sparseis._compute import Array
from sparseis.io.tables.table import read_table
from sparseis.io.wells.las import is_las
from sparseis.io.wells.logs import read_logs
from sparseis.survey.options import InfoOptions

MOST_COLUMNS = 30  # that are listed


def describe_text(options: InfoOptions, lines: list[str]) -> list[str]:
    try:
        return _logs(options)
    except ValueError:
        if is_las(lines) or any(options.curves.values()):
            raise
        return _table(options.input)


def span(values: Array) -> str:
    low, high = np.nanmin(values), np.nanmax(values)
    return f"{low:.10g}" + (f" to {high:.10g}" if high > low else "")


def _logs(options: InfoOptions) -> list[str]:
    path = options.input
    logs = read_logs(path, **options.curves)
    lines = [f"{path}: well logs, {logs.depth.size} rows, {span(logs.depth.round(2))} m"]
    for name, unit in (("vp", "m/s"), ("vs", "m/s"), ("density", "kg/m3")):
        curve = getattr(logs, name)
        if curve is None:
            lines.append(f"{name}: none")
        else:
            depths = logs.depth[np.isfinite(curve)]
            lines.append(f"{name}: {span(curve.round())} {unit}, at {span(depths.round(2))} m")
    times = "" if logs.time is not None else " --checkshots TABLE"
    well = f"--well {quoted(path)}{times} -o OUT"
    if logs.vp is not None:
        lines += ["Commands that fit:", f"  sparseis impedance STACK --method adaptive {well}"]
        if logs.vs is not None:
            lines.append(f"  sparseis elastic GATHERS {well}")
    return lines


def _table(path: Path) -> list[str]:
    table = read_table(path)
    columns = table.columns
    lines = [f"{path}: a table of {columns[0].values.size} rows"]
    for column in columns[:MOST_COLUMNS]:
        found = span(column.values) if np.isfinite(column.values).any() else "empty"
        lines.append(f"Column {table.label(column)}: {found} {column.unit}".rstrip())
    if len(columns) > MOST_COLUMNS:
        lines.append(f"And {len(columns) - MOST_COLUMNS} more columns")
    return [
        *lines,
        "Times with no unit are read as ms if any exceeds 30, and as two-way unless named OWT",
        "Options that take a table: --wavelet, --velocity, --checkshots, --deviation, --horizon, "
        "--trend",
    ]
