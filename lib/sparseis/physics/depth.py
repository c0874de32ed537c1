"""From depth to two-way time."""

import numpy as np

from sparseis._compute import Array


def two_way_times(depth: Array, vp: Array, start: float = 0.0) -> Array:
    """Two-way time (s) at each `depth` (m), from `start` at the first; `vp` holds below each."""
    steps = np.cumsum(2 * np.diff(depth) / vp[..., :-1], axis=-1)
    return start + np.concatenate([np.zeros_like(steps[..., :1]), steps], axis=-1)


def vertical_depth(measured: Array, stations: Array, inclination: Array) -> Array:
    """Vertical depth (m) at `measured` depths, from a survey's inclinations (degrees)."""
    cosine = np.cos(np.radians(inclination))
    descent = np.cumsum(np.diff(stations) * (cosine[1:] + cosine[:-1]) / 2)
    return along_path(measured, stations, stations[0] + np.append(0, descent), cosine[-1])


def along_path(
    measured: Array, stations: Array, vertical: Array, cosine: float | None = None
) -> Array:
    """Vertical depth (m) at `measured` depths, from those of the `stations`.

    Above them the well is vertical. Below them it runs straight: at the inclination of that
    `cosine`, or else as over its last 30 m.
    """
    end = stations[-1]
    if cosine is None:
        length = min(30.0, end - stations[0]) or 1.0
        cosine = (vertical[-1] - np.interp(end - length, stations, vertical)) / length
    above, below = np.minimum(measured - stations[0], 0), np.maximum(measured - end, 0)
    return np.asarray(np.interp(measured, stations, vertical) + above + below * cosine)
