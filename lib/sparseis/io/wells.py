"""A well's logs, checkshots and path, brought to one kind of depth."""

import re
from dataclasses import replace

import numpy as np

from sparseis._checks import warn
from sparseis._compute import Array
from sparseis.io.curves import TIME, complete, pair, two_way_seconds
from sparseis.io.logs import Logs, depth_in_metres
from sparseis.io.tables import plain, read_table
from sparseis.io.text import FileName
from sparseis.physics.depth import vertical_depth

Checkshots = tuple[Array, Array]  # increasing depths (m), and two-way times (s)

_MEASURED, _VERTICAL = "(md|measured).*", ("tvd", "tvd(kb|rkb|rt|df|m|ft)", "tvd.*")


def place_well(
    logs: Logs,
    checkshots: FileName | None = None,
    deviation: FileName | None = None,
    *,
    one_way: bool = False,
    prefer: tuple[str, ...] = (),
) -> tuple[Logs, Checkshots | None]:
    """The `logs` and their checkshots: in vertical depth if a `deviation` survey is given."""
    path = read_deviation(deviation) if deviation else None
    if path is not None:
        logs = _vertical_logs(logs, path)
    return logs, read_checkshots(checkshots, one_way=one_way, path=path) if checkshots else None


def read_deviation(name: FileName) -> tuple[Array, Array]:
    """Measured and vertical depths (m), from columns MD and TVD, or MD and inclination (degrees).

    Columns with no names are taken in the usual order: depth, inclination, azimuth.
    """
    table = read_table(name)
    measured, vertical = table.find(_MEASURED, "dept.*"), table.find(*_VERTICAL[:2])
    inclination = table.find("inc.*|dev.*")
    if table.width >= 2 and not any(column.name for column in table.columns):
        measured, inclination = table.columns[:2]
    if measured is None or (other := vertical or inclination) is None:
        raise ValueError(f"{name} has the columns {table.names}; give MD, with TVD or INCLINATION")
    complete(table, [measured, other])
    stations = depth_in_metres(measured, table.source, [])
    if (np.diff(stations) < 0).any() or (vertical is None and np.abs(other.values).max() > 180):
        raise ValueError(f"{name}: its depths must increase, and its inclinations be in degrees")
    if vertical is not None:
        return stations, depth_in_metres(vertical, table.source, [])
    return stations, vertical_depth(stations, stations, other.values)


def read_checkshots(
    name: FileName, *, one_way: bool = False, path: tuple[Array, Array] | None = None
) -> Checkshots:
    """Checkshots from columns of depth and time. Times are `one_way` also if their name says so.

    Measured depth is preferred to vertical depth, and is made vertical if there is a `path`.
    """
    table = read_table(name)
    depth, time = pair(table, (_MEASURED, "(dept|z).*", *_VERTICAL), TIME)
    depths, times = complete(table, [depth, time])
    order = np.argsort(np.abs(depths), kind="stable")
    depths = depth_in_metres(depth._replace(values=np.abs(depths[order])), table.source, [])
    times = two_way_seconds(time._replace(values=np.abs(times[order])), one_way)
    if times.size < 2 or (np.diff(times) < 0).any():
        raise ValueError(f"{name}: give at least two rows, with times that increase with depth")
    is_vertical = plain(depth.name).startswith("tvd")
    if re.match("tvd(ss|msl|srd)", plain(depth.name)):
        warn(
            f"{name} gives {depth.name}; if the log is measured from the rig floor, add its height"
        )
    elif is_vertical and path is None:
        warn(f"{name} gives vertical depths; if the well is not vertical, add --deviation")
    return (depths if is_vertical or path is None else np.interp(depths, *path)), times


def _vertical_logs(logs: Logs, path: tuple[Array, Array]) -> Logs:
    """Samples beyond the survey's end go, and so do those where the well runs level or rises."""
    depth = np.interp(logs.depth, *path, left=-np.inf, right=-np.inf)
    keep = depth > np.append(-np.inf, np.maximum.accumulate(depth)[:-1])
    if keep.sum() < 2:
        raise ValueError(
            f"the deviation survey ({path[0][0]:g} to {path[0][-1]:g} m) misses the logs "
            f"({logs.depth[0]:g} to {logs.depth[-1]:g} m); check the units of both"
        )
    curves = {name: getattr(logs, name) for name in ("vp", "vs", "density", "time")}
    kept = {name: curve[keep] for name, curve in curves.items() if curve is not None}
    notes = (*logs.notes, "depths made vertical by the deviation survey")
    return replace(logs, depth=depth[keep], notes=notes, **kept)
