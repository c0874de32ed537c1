"""Tables of picks at places of a survey: horizons, and velocities or trends against time."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sparseis._compute import Array
from sparseis.io.curves import NAMES, TIME, complete, in_si_units, pair, two_way_seconds
from sparseis.io.tables import Column, Table, read_table
from sparseis.io.text import FileName

_PLACES = {
    "inline": "i(n)?l(ine)?(no|number)?",
    "crossline": "(xl(ine)?|crossline)(no|number)?",
    "cdp": "(cdp|cmp)(no|number)?",
    "trace": "trace(no|number)?",
}


def read_horizon(
    path: FileName, headers: dict[str, Array], *, prefer: tuple[str, ...] = ()
) -> Array:
    """The two-way time (s) of a horizon at each trace, between picks and held beyond them.

    Beside a column of times, the table has columns named inline, crossline, cdp or trace (counted
    from 1). Times alone must have one row for each trace.
    """
    table, count = read_table(path), len(headers["cdp"])
    named, rest = _split(table)
    time = rest.find(*TIME, "z|horizon|pick") or (rest.columns[0] if rest.width == 1 else None)
    if time is not None and table.width == 1 and time.values.size == count:
        named = {"trace": Column("trace", "", np.arange(count) + 1.0)}
    if time is None or not named:
        raise ValueError(
            f"{path} has the columns {table.names}; a horizon needs one named TIME, and one named "
            "INLINE, CROSSLINE, CDP or TRACE that varies along the data"
        )
    picks, places = _locations(table, named, headers)
    picked = np.isfinite(time.values) & np.isfinite(picks).all(axis=1)
    if not picked.any():
        raise ValueError(f"{path} holds no picks")
    times = two_way_seconds(time._replace(values=np.abs(time.values[picked])))
    return between_picks(picks[picked], times, places)


def read_time_curves(
    path: FileName,
    quantity: str,
    times: Array,
    headers: dict[str, Array],
    *,
    prefer: tuple[str, ...] = (),
) -> Callable[[Array], Callable[[], Array]]:
    """A table of "velocity" or "impedance" against two-way time, at `times` (s).

    It holds one curve, or with columns for places as a horizon has, a curve at each of several.
    The result takes indices of traces, and gives a function that makes their curves.
    """
    table, quantity = read_table(path), quantity.split()[-1]
    named, rest = _split(table)
    time, column = pair(rest, TIME, (NAMES[quantity],))
    complete(table, [time, column, *named.values()])
    knots, values = two_way_seconds(time), in_si_units(column, quantity)

    def curve(rows: Array) -> Array:
        order = rows[np.argsort(knots[rows])]
        if (np.diff(knots[order]) == 0).any():
            raise ValueError(f"{path} gives a time twice; name a column CDP if it has many curves")
        return np.asarray(np.interp(times, knots[order], values[order]))

    if not any(np.ptp(column.values) for column in named.values()):
        return lambda some: partial(np.tile, curve(np.arange(knots.size)), (len(some), 1))
    picks, places = _locations(table, named, headers)
    picks, owner = np.unique(picks, axis=0, return_inverse=True)
    curves = np.array([curve(np.flatnonzero(owner == k)) for k in range(len(picks))])
    return lambda some: partial(between_picks, picks, curves, places[some])


def _split(table: Table) -> tuple[dict[str, Column], Table]:
    """The columns that give places, and a table of the others."""
    named = {key: column for key, name in _PLACES.items() if (column := table.find(name))}
    rest = [column for column in table.columns if all(column is not c for c in named.values())]
    return named, Table(table.source, rest)


def _locations(
    table: Table, named: dict[str, Column], headers: dict[str, Array]
) -> tuple[Array, Array]:
    """The places (row, axis) of the table's rows, and those of the data's traces."""
    places = headers | {"trace": np.arange(len(headers["cdp"])) + 1}
    keys = [key for key in named if places[key].any()]
    # A line along one inline still needs that number, to find its picks in a horizon of a cube.
    if keys[:2] != ["inline", "crossline"]:
        keys = [key for key in keys if np.ptp(places[key]) > 0 or places[key].size == 1]
    keys = keys[:2] if keys[:2] == ["inline", "crossline"] else keys[:1]
    if not keys:
        raise ValueError(
            f"{table.source} places its rows by {' and '.join(named)}, which does not vary in the "
            "data's headers; use another of INLINE, CROSSLINE, CDP or TRACE, or see --header"
        )
    picks = np.column_stack([named[key].values for key in keys])
    return picks, np.column_stack([places[key] for key in keys])


def between_picks(picks: Array, values: Array, places: Array) -> Array:
    """The `values` at the `places`: linear between the `picks`, and held beyond them."""
    if np.linalg.matrix_rank(picks - picks[0]) == 2:
        from scipy.interpolate import griddata  # slow to import

        inside = griddata(picks, values, places)
        return np.where(np.isnan(inside), griddata(picks, values, places, "nearest"), inside)
    axis = np.ptp(picks, axis=0).argmax()  # they lie along one line
    order = np.argsort(picks[:, axis])
    between = np.interp(places[:, axis], picks[order, axis], np.arange(order.size))
    below, above = (values[order[pick(between).astype(int)]] for pick in (np.floor, np.ceil))
    return np.asarray(below + ((above - below).T * (between % 1)).T)
