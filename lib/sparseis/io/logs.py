"""Well logs from LAS files and tables, in SI units."""

import io
import logging
import re
from dataclasses import dataclass, field

import numpy as np

from sparseis._compute import Array
from sparseis.io.tables import Column, Table, plain, read_table, without_nulls
from sparseis.io.text import FileName, read_lines

FOOT = 0.3048

# Patterns for the names of curves, the most trusted first.
_DEPTH = ("dept|depth|md|mdepth|measureddepth", "tvd.*", "(dept|depth|md)(m|ft|f|\\d)")
_VP = (
    "dtccs|velcs",  # calibrated to checkshots
    "vp|pvel|velp|pwave|pvelocity|vpms",
    "dt|dtc|dtco|dtp|dt4p|ac|batc|sonic|dtl|dtln|dtlf|dt24|dtcomp",
    "(vp|dt|dtc|dtco|ac)(\\d|log|ed|edit|fin|final|cor|corr|raw)|vel|velocity",
)
_VS = (
    "vs|svel|vels|swave|svelocity|vsms",
    "dts|dtsm|dtsh|dt4s|acs|bats|dtshear|shear",
    "(vs|dts|dtsm)(\\d|log|ed|edit|fin|final|cor|corr|raw)",
)
_DENSITY = (
    "rhocs",
    "rhob|rhoz|rho|den|dens|density|zden|zdnc|rho8|bulkdensity",
    "(rhob|rhoz|rho|den)(\\d|log|old|ed|edit|fin|final|cor|corr|raw)",
)
_TIME = ("twt|twtt|twowaytime|time",)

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
    """Well logs against increasing `depth` (m): `vp` and `vs` in m/s, `density` in kg/m³.

    `time` is two-way time in seconds, if the file has such a curve. Gaps are NaN, and a curve
    that the file lacks is None. `notes` says which curves were used, and what was assumed.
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

    Curves are found by their usual names; `vp`, `vs` and `density` name others. Units come from
    the file, are checked against the values, and are inferred from them where there are none.
    """
    lines = read_lines(path)
    is_las = any(re.match(r"\s*~[VvWwCc]", line) for line in lines[:200])
    table = _read_las(lines, str(path)) if is_las else read_table(path)
    notes: list[str] = []
    depth = _depth(table, is_las, notes)
    curves = [
        _curve(table, "vp", vp, _VP, notes),
        _curve(table, "vs", vs, _VS, notes),
        _curve(table, "density", density, _DENSITY, notes),
    ]
    if all(curve is None for curve in curves):
        raise ValueError(
            f"{path} has no sonic, shear or density curve that we know among {table.names}; "
            "name them with vp=, vs= and density="
        )
    curves.append(_time(table, notes))
    known = np.flatnonzero(np.isfinite(depth))
    order = known[np.argsort(depth[known], kind="stable")]
    vp_, vs_, density_, time = (None if curve is None else curve[order] for curve in curves)
    return Logs(depth[order], vp_, vs_, density_, time, tuple(notes))


def _read_las(lines: list[str], source: str) -> Table:
    import lasio  # slow to import, and only LAS files need it

    logging.getLogger("lasio").setLevel(logging.ERROR)
    text = "\n".join(line.rstrip() for line in lines if line.strip()) + "\n"
    try:
        las = lasio.read(io.StringIO(text), ignore_header_errors=True, engine="normal")
    except Exception as error:  # lasio raises many kinds
        cause = str(error).strip().splitlines()[-1:] or [type(error).__name__]
        raise ValueError(f"{source} cannot be read as LAS: {cause[0][:200]}") from error
    numeric = [curve for curve in las.curves if curve.data.dtype.kind in "fi" and curve.data.size]
    if not numeric or numeric[0] is not las.curves[0]:
        raise ValueError(f"{source} has no numbers for its first curve; check its ~A section")
    columns = [Column(c.original_mnemonic, c.unit, without_nulls(c.data * 1.0)) for c in numeric]
    if not columns[0].unit and "STRT" in las.well:
        columns[0] = columns[0]._replace(unit=las.well["STRT"].unit)
    return Table(source, columns)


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


def _depth(table: Table, is_las: bool, notes: list[str]) -> Array:
    column = table.find(*_DEPTH) or (table.columns[0] if is_las else None)
    if column is None:
        raise ValueError(f"{table.source} has no depth among {table.names}; name a column DEPTH")
    return depth_in_metres(column, table.source, notes)


def _time(table: Table, notes: list[str]) -> Array | None:
    column = table.find(*_TIME)
    if column is None or not np.isfinite(column.values).any():
        return None
    unit = plain(column.unit) or ("ms" if np.nanmax(column.values) > 30 else "s")
    if unit not in ("s", "sec", "ms", "msec"):
        return None  # a clock time, not a traveltime
    notes.append(f"two-way time from {column.name}, in {unit}")
    return column.values * (1e-3 if unit.startswith("m") else 1.0)


def _curve(
    table: Table, kind: str, name: str | None, patterns: tuple[str, ...], notes: list[str]
) -> Array | None:
    filled = Table(table.source, [c for c in table.columns if (c.values > 0).any()])
    column = filled.find(*patterns) if name is None else filled.find(re.escape(plain(name)))
    if column is None:
        if name is not None:
            raise ValueError(f"{table.source} has no values for {name!r}; it has {filled.names}")
        return None
    unit, assumed = _unit(column, kind, table.source)
    values = _convert(column.values, unit)
    low, high = _RANGES[kind][1]
    outside = (values < low) | (values > high)
    notes.append(f"{kind} from {column.name}, in {unit}{assumed}")
    if outside.any():
        notes[-1] += f"; {outside.sum()} impossible values left out"
    return np.where(outside, np.nan, values)


def _convert(values: Array, unit: str) -> Array:
    slowness, factor = (_SONIC_UNITS | _DENSITY_UNITS)[unit]
    scaled = np.where(values > 0, values * factor, np.nan)
    return 1 / scaled if slowness else scaled


def _unit(column: Column, kind: str, source: str) -> tuple[str, str]:
    """The unit of a curve, and a remark if it had to be inferred from the values."""
    units = list(_DENSITY_UNITS if kind == "density" else _SONIC_UNITS)
    spelt = plain(column.unit.replace("µ", "u").replace("μ", "u"))
    stated = next((unit for unit in units if re.fullmatch(_SPELLINGS[unit], spelt)), None)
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
