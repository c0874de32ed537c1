"""Small tables that hold one curve: wavelets, and velocities against depth."""

import re

import numpy as np

from sparseis._checks import warn
from sparseis._compute import Array
from sparseis.io.logs import FOOT, depth_in_metres
from sparseis.io.tables import Column, Table, plain, read_table
from sparseis.io.text import FileName
from sparseis.physics.wavelets import Wavelet

TIME = ("(twt|twtt|twoway).*", "(owt|oneway).*", "t|t0|(time|tms|lag).*")
NAMES = {"velocity": "v.*|.*vel.*", "impedance": "(ai|ip|imp|trend|z).*"}
MOST_WAVELET_SECONDS = 4.0
_VELOCITY_UNITS = {"km(per)?s": 1e3, "(f|ft|feet)(per)?s": FOOT}


def read_wavelet(path: FileName, dt: float) -> Wavelet:
    """A wavelet at the interval `dt`, from columns of time (s or ms) and amplitude.

    A lone column holds amplitudes at `dt`, with time zero at the middle sample.
    """
    table = read_table(path)
    if table.width == 1:
        if table.find(*TIME):
            raise ValueError(f"{path} has times but no amplitudes; add them as a second column")
        return Wavelet(complete(table, table.columns)[0], dt)
    time, amplitude = pair(table, TIME, ("amp.*|wavelet|w|value",))
    times, samples = complete(table, [time, amplitude])
    steps = np.diff(times)
    if steps.size == 0 or steps[0] <= 0 or not np.allclose(steps, steps[0], rtol=0.02, atol=0):
        raise ValueError(f"{path}: the times must increase in equal steps")
    times = times * _seconds_per_unit(time, steps[0] >= 0.1)
    step = (times[-1] - times[0]) / steps.size
    if (
        times[0] > 0.05 * step
        or times[-1] < 0
        or not 2 * dt <= np.ptp(times) <= MOST_WAVELET_SECONDS
    ):
        raise ValueError(
            f"{path} runs from {times[0]:g} to {times[-1]:g} s; a wavelet holds time 0, and lasts "
            f"from three samples of the data to {MOST_WAVELET_SECONDS:g} s"
        )
    peak = int(np.abs(samples).argmax())
    if times[0] > -step / 2 and abs(peak - steps.size / 2) <= 1 < peak:
        warn(
            f"{path} starts at time 0 and peaks at {times[peak]:g} s, which moves every result up "
            "by as much; if it is zero phase, shift its times so that the peak is at 0"
        )
    origin = int(np.abs(times).argmin())
    if abs(step - dt) <= 1e-3 * dt and abs(times[origin]) <= 0.05 * dt:
        return Wavelet(samples, dt, origin=origin)
    return _resampled(times, samples, step, dt)


def _resampled(times: Array, samples: Array, step: float, dt: float) -> Wavelet:
    """By sinc interpolation, less the frequencies that the coarser interval cannot hold."""
    lags = np.arange(np.ceil(times[0] / dt - 0.05), np.floor(times[-1] / dt + 0.05) + 1)
    width = max(step, dt)
    values = [np.sinc((lag * dt - times) / width) @ samples * step / width for lag in lags]
    return Wavelet(np.array(values), dt, origin=int(-lags[0]))


def read_wavelet_angles(path: FileName) -> Array | None:
    """The angles (degrees) that name the columns of amplitudes, if they do."""
    return None


def read_depth_velocity(path: FileName, *, prefer: tuple[str, ...] = ()) -> tuple[Array, Array]:
    """Increasing depths (m), and the velocities (m/s) there."""
    table = read_table(path)
    depth, velocity = pair(table, ("(dept|tvd|z).*",), (NAMES["velocity"],))
    if re.fullmatch("|".join(TIME), plain(depth.name)):
        raise ValueError(f"{path} runs against {depth.name}, a time; give it against depth")
    complete(table, [depth, velocity])
    depths = depth_in_metres(depth, table.source, [])
    return np.sort(depths), in_si_units(velocity, "velocity")[np.argsort(depths)]


def in_si_units(column: Column, quantity: str) -> Array:
    """A velocity in m/s, which it is taken to be in unless it says. An impedance keeps its unit."""
    units = _VELOCITY_UNITS.items() if quantity == "velocity" else ()
    factors = (factor for spelling, factor in units if re.match(spelling, plain(column.unit)))
    return column.values * next(factors, 1.0)


def two_way_seconds(time: Column, one_way: bool = False) -> Array:
    """A column of traveltimes as two-way seconds. With no unit, values over 30 are milliseconds."""
    if re.match("dept|tvd|md", plain(time.name)) or plain(time.unit) in ("m", "ft", "feet"):
        raise ValueError(f"the column {time.name} is a depth, where a time is needed")
    said = (plain(words) for words in (time.name, time.unit, time.description))
    passes = 2 if one_way or any(re.search("^owt|owt$|oneway", words) for words in said) else 1
    return time.values * passes * _seconds_per_unit(time, np.abs(time.values).max() > 30)


def _seconds_per_unit(time: Column, looks_like_ms: bool) -> float:
    unit = plain(time.unit)
    if unit in ("s", "sec", "seconds"):
        return 1.0
    named = unit.startswith(("ms", "milli")) or re.search("[^a-z]ms(ec)?$", time.name.lower())
    return 1e-3 if looks_like_ms or named else 1.0


def pair(table: Table, first: tuple[str, ...], second: tuple[str, ...]) -> tuple[Column, Column]:
    """Two columns, found by name or else, if there are only two, by position."""
    a, b = table.find(*first), table.find(*second)
    if table.width == 2:
        left, right = table.columns
        return (right, left) if a is right or b is left else (left, right)
    if a is None or b is None or a is b:
        raise ValueError(
            f"{table.source}: cannot tell which two of its columns to use ({table.names}); "
            "keep only those two"
        )
    return a, b


def complete(table: Table, columns: list[Column]) -> list[Array]:
    """The values of `columns` that may have no gaps."""
    for column in columns:
        if np.isnan(column.values).any():
            row = int(np.isnan(column.values).argmax()) + 1
            raise ValueError(f"{table.source}: row {row} of the numbers lacks a value; fill it in")
    return [column.values for column in columns]
