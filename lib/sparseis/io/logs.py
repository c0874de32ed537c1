"""Well logs from LAS files and tables, in SI units."""

import re
from dataclasses import dataclass, field

import numpy as np

from sparseis._compute import Array
from sparseis.io.las import is_las, read_las
from sparseis.io.tables import Column, Table, plain, read_table
from sparseis.io.text import FileName, read_lines

FOOT = 0.3048

# Patterns for the names of curves, the most trusted first.
_DEPTH = ("dept|depth|md|mdepth|measureddepth", "tvd.*", "(dept|depth|md)(m|ft|f|\\d)")
_VP = (
    "dtccs|velcs",  # calibrated to checkshots
    "vp|pvel|velp|pwave|pvelocity|vpms",
    "dt|dtc|dtco|dtp|dt4p|ac|aco|batc|sonic|son|dtl|dtln|dtlf|dt24|dtcomp|dtbc|delt",
    "(vp|dt|dtc|dtco|ac)(\\d|log|ed|edit|fin|final|cor|corr|raw)|vel|velocity",
)
_VS = (
    "vs|svel|vels|swave|svelocity|vsms",
    "dts|dtsm|dtsh|dt4s|acs|bats|dtshear|shear|dtsd|dtsx|dtsy|dtsfast",
    "(vs|dts|dtsm)(\\d|log|ed|edit|fin|final|cor|corr|raw)",
)
_DENSITY = (
    "rhocs",
    "rhob|rhoz|rho|den|dens|density|zden|zdnc|rho8|bulkdensity|denb|bden|hden|robb|sbd2",
    "(rhob|rhoz|rho|den)(\\d|log|old|ed|edit|fin|final|cor|corr|raw)",
)
_TIME = ("twt|twtt|twowaytime|time|owt|onewaytime",)
# What the description of a curve with another name must say, and what it must not.
_DESCRIPTIONS = {
    "vp": ("compression|sonic|acoustic|p.?wave", "shear|stoneley|s.wave|mud|fluid|matrix"),
    "vs": ("shear|\\bs.?wave", "stoneley|matrix"),
    "density": ("bulk.?density", "correction|standard dev"),
}

# For each unit: whether it is a slowness, and its factor to m/s, s/m or kg/m³.
_SONIC_UNITS = {
    "us/ft": (True, 1e-6 / FOOT),
    "us/m": (True, 1e-6),
    "m/s": (False, 1.0),
    "km/s": (False, 1e3),
    "ft/s": (False, FOOT),
}
_DENSITY_UNITS = {"g/cm3": (False, 1e3), "kg/m3": (False, 1.0)}
_SPELLINGS = {
    "us/ft": "(u|micro)s(ec)?(per)?(f|ft|foot|feet)",
    "us/m": "(u|micro)s(ec)?(per)?m(etre|eter)?",
    "m/s": "m(per)?s(ec)?",
    "km/s": "km(per)?s(ec)?",
    "ft/s": "(f|ft|feet)(per)?s(ec)?",
    "g/cm3": "gm?(cc|cm3|c3|cm)",
    "kg/m3": "kg?m3?",
}
# The range of a whole log's median, then that of single samples, in SI units.
_RANGES = {
    "vp": ((1400, 8500), (300, 10_000)),
    "vs": ((200, 4200), (50, 6000)),
    "density": ((1000, 3500), (800, 5500)),
}


@dataclass(frozen=True, eq=False)
class Logs:
    """Well logs in SI units. Gaps are NaN, and a curve that the file lacks is None.

    Attributes
    ----------
    depth : array
        In metres, increasing.
    vp, vs : array or None
        P and S velocity in m/s.
    density : array or None
        In kg/m³.
    time : array or None
        Two-way time in seconds.
    notes : tuple of str
        Which curves were used, and what was assumed.
    """

    depth: Array = field(repr=False)
    vp: Array | None = field(repr=False)
    vs: Array | None = field(repr=False)
    density: Array | None = field(repr=False)
    time: Array | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()


def read_logs(
    path: FileName, *, vp: str | None = None, vs: str | None = None, density: str | None = None
) -> Logs:
    """Read sonic, shear and density logs from a LAS file or a table.

    Units come from the file, are checked against the values, and are inferred from them where
    there are none.

    Parameters
    ----------
    path : str or Path
        A LAS file, or a table of text with a column for each curve.
    vp, vs, density : str, optional
        The name of the curve to use. Left out, it is found among the usual names.

    Returns
    -------
    Logs
        The curves against increasing depth, in SI units.

    References
    ----------
    Canadian Well Logging Society, Log ASCII Standard (LAS), version 2.0.
    """
    lines = read_lines(path)
    table = read_las(lines, str(path)) if is_las(lines) else read_table(path)
    notes: list[str] = []
    depth = _depth(table, is_las(lines), notes)
    curves = [
        _curve(table, "vp", vp, _VP, notes),
        _curve(table, "vs", vs, _VS, notes),
        _curve(table, "density", density, _DENSITY, notes),
    ]
    if all(curve is None for curve in curves):
        raise ValueError(
            f"{path} has no sonic, shear or density curve that we know among {table.names}; "
            "name them with --vp-curve and --density-curve (vp=, vs= and density= in Python)"
        )
    curves.append(_time(table, notes))
    known = np.flatnonzero(np.isfinite(depth))
    if known.size < depth.size:
        notes.append(f"{depth.size - known.size} rows with no depth left out")
    order = known[np.argsort(depth[known], kind="stable")]
    vp_, vs_, density_, time = (None if curve is None else curve[order] for curve in curves)
    return Logs(depth[order], vp_, vs_, density_, time, tuple(notes))


def depth_in_metres(column: Column, source: str, notes: list[str]) -> Array:
    """A column of depths in metres or feet, converted to metres."""
    unit = plain(column.unit) or ("ft" if plain(column.name).endswith(("ft", "feet")) else "")
    if re.fullmatch("f|ft|feet|foot", unit):
        notes.append(f"depth from {column.name}, in feet")
        return column.values * FOOT
    if unit and not re.fullmatch("m|met(re|er)s?", unit):
        raise ValueError(f"{source}: depth {column.name} is in {column.unit!r}; give it in m or ft")
    notes.append(f"depth from {column.name}, in metres" + ("" if unit else " (assumed)"))
    return column.values


def _depth(table: Table, indexed: bool, notes: list[str]) -> Array:
    column = table.find(*_DEPTH) or (table.columns[0] if indexed else None)
    if column is None:
        raise ValueError(f"{table.source} has no depth among {table.names}; name a column DEPTH")
    return depth_in_metres(column, table.source, notes)


def _time(table: Table, notes: list[str]) -> Array | None:
    column = table.find(*_TIME)
    if column is None or not np.isfinite(column.values).any():  # text, such as a clock time
        return None
    unit = plain(column.unit) or ("ms" if np.nanmax(column.values) > 30 else "s")
    if unit not in ("s", "sec", "ms", "msec"):
        return None  # a clock time, not a traveltime
    one_way = re.search("^owt|oneway", plain(column.name + column.description))
    notes.append(f"{'one' if one_way else 'two'}-way time from {column.name}, in {unit}")
    return column.values * (1e-3 if unit.startswith("m") else 1.0) * (2 if one_way else 1)


def _curve(
    table: Table, kind: str, name: str | None, patterns: tuple[str, ...], notes: list[str]
) -> Array | None:
    filled = Table(table.source, [c for c in table.columns if c.fault or (c.values > 0).any()])
    column = filled.find(*patterns) if name is None else filled.find(re.escape(plain(name)))
    if column is None and name is None:
        column = next((c for c in filled.columns if _described_as(kind, c)), None)
    if column is None:
        if name is not None:
            raise ValueError(f"{table.source} has no values for {name!r}; it has {filled.names}")
        return None
    if column.fault:
        raise ValueError(column.fault)
    unit, assumed = _unit(column, kind, table.source)
    values = _convert(column.values, unit)
    low, high = _RANGES[kind][1]
    outside = (values < low) | (values > high)
    notes.append(f"{kind} from {column.name}, in {unit}{assumed}")
    if np.isnan(values[~outside]).all():
        raise ValueError(f"{table.source}: no value of {column.name} is a possible {kind}")
    if outside.any():
        notes[-1] += f"; {outside.sum()} impossible values left out"
    return np.where(outside, np.nan, values)


def _described_as(kind: str, column: Column) -> bool:
    """For a name that we do not know: whether the description and the unit both fit."""
    wanted, unwanted = _DESCRIPTIONS[kind]
    text = column.description.lower()
    fits = re.search(wanted, text) and not re.search(unwanted, text)
    return bool(fits and _stated_unit(column, kind))


def _stated_unit(column: Column, kind: str) -> str | None:
    spelt = plain(column.unit.replace("µ", "u").replace("μ", "u"))
    units = _DENSITY_UNITS if kind == "density" else _SONIC_UNITS
    return next((unit for unit in units if re.fullmatch(_SPELLINGS[unit], spelt)), None)


def _convert(values: Array, unit: str) -> Array:
    slowness, factor = (_SONIC_UNITS | _DENSITY_UNITS)[unit]
    scaled = np.where(values > 0, values * factor, np.nan)
    return 1 / scaled if slowness else scaled


def _unit(column: Column, kind: str, source: str) -> tuple[str, str]:
    """The unit of a curve, and a remark if it had to be inferred from the values."""
    units = list(_DENSITY_UNITS if kind == "density" else _SONIC_UNITS)
    stated = _stated_unit(column, kind)
    low, high = _RANGES[kind][0]
    possible = [u for u in units if low <= np.nanmedian(_convert(column.values, u)) <= high]
    if stated in possible:
        return stated, ""
    # 3000 m/s and 3000 µs/m can both be shear waves: only unit or name tells which is meant.
    slowness = "us" in stated if stated else not re.match("v|.*vel|[ps]wave", plain(column.name))
    possible = [unit for unit in possible if ("us" in unit) == slowness] or possible
    if not possible:
        raise ValueError(
            f"{source}: {column.name} has a median of {np.nanmedian(column.values):g} "
            f"{column.unit}, which is no {kind} in any of {', '.join(units)}; name another curve"
        )
    doubt = f", not the stated {column.unit}" if column.unit else ""
    others = f"; {' or '.join(possible[1:])} would fit too" if possible[1:] else ""
    return possible[0], f" (assumed from its values{doubt}{others})"
