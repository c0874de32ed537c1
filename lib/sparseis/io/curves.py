"""Small tables that hold one curve: wavelets, checkshots, horizons and trends."""

import re

import numpy as np

from sparseis._compute import Array
from sparseis.io.logs import depth_in_metres
from sparseis.io.tables import Column, Table, plain, read_table
from sparseis.io.text import FileName
from sparseis.physics.wavelets import Wavelet

_TIME = ("(twt|twtt|twoway).*", "(owt|oneway).*", "t|t0|(time|tms|lag).*")
_PLACES = {
    "inline": "i(n)?l(ine)?",
    "crossline": "xl(ine)?|crossline",
    "cdp": "cdp|cmp",
    "trace": "trace(no|number)?",
}


def read_wavelet(path: FileName, dt: float) -> Wavelet:
    """A wavelet at the interval `dt`, from columns of time (s or ms) and amplitude.

    A lone column holds amplitudes at `dt`, with time zero at the middle sample.
    """
    table = read_table(path)
    if len(table.columns) == 1:
        return Wavelet(_complete(table, table.columns)[0], dt)
    time, amplitude = _pair(table, _TIME, ("amp.*|wavelet|w|value",))
    times, samples = _complete(table, [time, amplitude])
    steps = np.diff(times)
    if steps.size == 0 or steps[0] <= 0 or not np.allclose(steps, steps[0], rtol=0.02):
        raise ValueError(f"{path}: the times must increase in equal steps")
    times = times * _seconds_per_unit(time, steps[0] >= 0.1)
    step = (times[-1] - times[0]) / steps.size
    if abs(step - dt) > 1e-3 * dt:
        raise ValueError(f"{path} is sampled at {step:g} s and the data at {dt:g} s; resample it")
    origin = int(np.abs(times).argmin())
    if abs(times[origin]) > 0.05 * dt:
        raise ValueError(f"{path} has no sample at time 0; shift its times so that one is")
    return Wavelet(samples, dt, origin=origin)


def read_checkshots(path: FileName) -> tuple[Array, Array]:
    """Increasing depths (m) and two-way times (s), from columns of depth and time.

    Measured depth is preferred to vertical depth. Times are one-way only if their name says so.
    """
    table = read_table(path)
    depth, time = _pair(table, ("(md|measured).*", "(dept|z).*", "tvd", "tvd.*"), _TIME)
    depths, times = _complete(table, [depth, time])
    order = np.argsort(np.abs(depths), kind="stable")
    depths = depth_in_metres(depth._replace(values=np.abs(depths[order])), table.source, [])
    times = two_way_seconds(time._replace(values=np.abs(times[order])))
    if times.size < 2 or (np.diff(times) < 0).any():
        raise ValueError(f"{path}: give at least two rows, with times that increase with depth")
    return depths, times


def read_horizon(path: FileName, headers: dict[str, Array]) -> Array:
    """The two-way time (s) of a horizon at each trace, between picks and held beyond them.

    Beside a column of times, the table has columns named inline, crossline, cdp or trace (counted
    from 1). Times alone must have one row for each trace.
    """
    table, count = read_table(path), len(headers["cdp"])
    places = headers | {"trace": np.arange(count) + 1}
    named = {key: column for key, name in _PLACES.items() if (column := table.find(name))}
    rest = [column for column in table.columns if all(column is not c for c in named.values())]
    time = table.find(*_TIME, "z|horizon|pick") or (rest[0] if len(rest) == 1 else None)
    if time is not None and len(table.columns) == 1 and time.values.size == count:
        named = {"trace": Column("trace", "", places["trace"])}
    keys = [key for key in named if np.ptp(places[key]) > 0 or count == 1]
    keys = keys[:2] if keys[:2] == ["inline", "crossline"] else keys[:1]
    if time is None or not keys:
        raise ValueError(
            f"{path} has the columns {table.names}; a horizon needs one named TIME, and one named "
            "INLINE, CROSSLINE, CDP or TRACE that varies along the data"
        )
    picks = np.column_stack([named[key].values for key in keys])
    picked = np.isfinite(time.values) & np.isfinite(picks).all(axis=1)
    if not picked.any():
        raise ValueError(f"{path} holds no picks")
    times = two_way_seconds(time._replace(values=np.abs(time.values[picked])))
    return _between_picks(picks[picked], times, np.column_stack([places[key] for key in keys]))


def _between_picks(picks: Array, times: Array, places: Array) -> Array:
    from scipy.interpolate import griddata  # slow to import

    if np.linalg.matrix_rank(picks - picks[0]) < 2:  # they lie along one line
        axis = np.ptp(picks, axis=0).argmax()
        order = np.argsort(picks[:, axis])
        return np.asarray(np.interp(places[:, axis], picks[order, axis], times[order]))
    inside = griddata(picks, times, places)
    return np.where(np.isnan(inside), griddata(picks, times, places, "nearest"), inside)


def read_time_curve(path: FileName, times: Array, names: str) -> Array:
    """A table of two-way time and one quantity, whose name may match `names`, at `times` (s)."""
    table = read_table(path)
    time, quantity = _pair(table, _TIME, (names,))
    _, values = _complete(table, [time, quantity])
    knots = two_way_seconds(time)
    order = np.argsort(knots)
    if (np.diff(knots[order]) == 0).any():
        raise ValueError(f"{path} gives a time twice; give one curve, with a row for each time")
    return np.asarray(np.interp(times, knots[order], values[order]))


def read_depth_curve(path: FileName, names: str) -> tuple[Array, Array]:
    """Increasing depths (m), and the values of one quantity whose name may match `names`."""
    table = read_table(path)
    depth, quantity = _pair(table, ("(dept|tvd|z).*",), (names,))
    if re.fullmatch("|".join(_TIME), plain(depth.name)):
        raise ValueError(f"{path} runs against {depth.name}, a time; give it against depth")
    _, values = _complete(table, [depth, quantity])
    depths = depth_in_metres(depth, table.source, [])
    return np.sort(depths), values[np.argsort(depths)]


def two_way_seconds(time: Column) -> Array:
    """A column of traveltimes as two-way seconds. With no unit, values over 30 are milliseconds."""
    passes = 2 if plain(time.name).startswith(("owt", "oneway")) else 1
    return time.values * passes * _seconds_per_unit(time, np.abs(time.values).max() > 30)


def _seconds_per_unit(time: Column, looks_like_ms: bool) -> float:
    unit = plain(time.unit)
    if unit in ("s", "sec", "seconds"):
        return 1.0
    return 1e-3 if looks_like_ms or unit.startswith(("ms", "milli")) else 1.0


def _pair(table: Table, first: tuple[str, ...], second: tuple[str, ...]) -> tuple[Column, Column]:
    """Two columns, found by name or else, if there are only two, by position."""
    a, b = table.find(*first), table.find(*second)
    if len(table.columns) == 2:
        left, right = table.columns
        return (right, left) if a is right or b is left else (left, right)
    if a is None or b is None or a is b:
        raise ValueError(
            f"{table.source}: cannot tell which two of its columns to use ({table.names}); "
            "keep only those two"
        )
    return a, b


def _complete(table: Table, columns: list[Column]) -> list[Array]:
    for column in columns:
        if np.isnan(column.values).any():
            row = int(np.isnan(column.values).argmax()) + 1
            raise ValueError(f"{table.source}: row {row} of the numbers lacks a value; fill it in")
    return [column.values for column in columns]
