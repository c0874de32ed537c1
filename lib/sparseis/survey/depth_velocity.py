"""A velocity model in depth, from a number, a table or SEG-Y, on the grid of a migration."""

from pathlib import Path

import numpy as np

from sparseis._checks import optional_positive
from sparseis._compute import Array
from sparseis.io.binning import Bins, map_places
from sparseis.io.curves import read_depth_velocity
from sparseis.io.seismic import read_seismic
from sparseis.io.text import looks_like_text
from sparseis.survey.options import MigrationOptions


def depth_velocity(options: MigrationOptions, bins: Bins) -> tuple[Array, str]:
    """The velocities (midpoint, depth), and words that say how they were placed."""
    source, depth = options.velocity, optional_positive("--depth", options.depth)
    placed = "the same at every midpoint"
    if not isinstance(source, Path):
        if depth is None:
            raise ValueError("a constant --velocity says nothing of the image's depth; add --depth")
        knots, columns = np.zeros(1), np.full((1, 1), source)
    elif not looks_like_text(source):
        knots, columns, placed = _from_segy(source, bins, options.velocity_dz)
    else:
        knots, values = read_depth_velocity(source)
        columns = values[None]
    depths = np.arange(0, (depth or knots[-1]) + options.dz / 2, options.dz)
    model = np.array([np.interp(depths, knots, column) for column in columns])
    return np.broadcast_to(model, (bins.midpoints.size, depths.size)), placed


def _from_segy(path: Path, bins: Bins, dz: float | None) -> tuple[Array, Array, str]:
    dz = optional_positive("--velocity-dz", dz)
    file = read_seismic(path, dt=0.001 if dz else None)
    model, headers, step = file.data, file.headers, dz or 1000 * file.dt
    if step < 0.5:
        raise ValueError(
            f"{path} gives a depth step of {step:g} m; give the true one with --velocity-dz"
        )
    knots, places = step * np.arange(model.shape[1]), map_places(headers)
    direction = bins.places[-1] - bins.places[0]
    if len(model) == 1:
        return knots, model, f"every {step:g} m, the same at every midpoint"
    if direction.any() and np.ptp(places @ direction) > 0:
        own, wanted, how = places @ direction, bins.places @ direction, "coordinates"
    elif np.ptp(headers["cdp"]) > 0:
        own, wanted, how = headers["cdp"], bins.cdps, "CDP numbers"
    elif len(model) == bins.cdps.size:
        return knots, model, f"every {step:g} m, a trace for each midpoint"
    else:
        raise ValueError(
            f"{path} has {len(model)} traces with no coordinates or CDP numbers, for "
            f"{bins.cdps.size} midpoints; give it those headers, or a trace for each midpoint"
        )
    if np.mean((wanted >= own.min()) & (wanted <= own.max())) < 0.5:
        raise ValueError(f"by its {how}, {path} covers under half of the line; check its headers")
    order = np.argsort(own)
    rows = [np.interp(wanted, own[order], row[order]) for row in model.T]
    return knots, np.transpose(rows), f"every {step:g} m, placed by its {how}"
