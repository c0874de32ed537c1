"""The argument `wells`: its checks, and the trend that it gives where there is no other."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sparseis._compute import Array
from sparseis.physics.wavelets import low_pass

LEAST_SAMPLES = 20
WELL_CUTOFF = 5.0  # Hz
OTHER_UNIT = 2.5  # a log and a trend that differ by this factor are not of the same thing


def checked_wells(wells: Any, alive: Array, shape: tuple[int, ...]) -> dict[int, Array]:
    """The logs, each of `shape`, by their index in the flattened grid of traces `alive`."""
    if wells is None:
        return {}
    if not isinstance(wells, Mapping):
        raise ValueError("wells must map the index of a trace to its log, as in {200: log}")
    checked = {}
    for place, values in wells.items():
        try:
            index = int(np.arange(alive.size).reshape(alive.shape)[place].item())
        except (IndexError, ValueError, TypeError):
            raise ValueError(
                f"wells has the index {place!r}, but the traces have the shape {alive.shape}; give "
                "a whole number for each of those axes, counted from 0"
            ) from None
        if not alive.flat[index]:
            raise ValueError(f"wells[{place!r}] lies where the data are dead; name a live place")
        checked[index] = _checked_log(f"wells[{place!r}]", values, shape)
    return checked


def _checked_log(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    log = np.array(values, float)
    if log.shape != shape:
        raise ValueError(
            f"{name} has shape {log.shape}; give {shape}, on the data's time axis, with NaN where "
            "there is no log"
        )
    known = log[~np.isnan(log)]
    if known.size and not 0 < known.min() <= known.max() < 1e20:
        raise ValueError(f"{name} runs from {known.min():g} to {known.max():g}; mark gaps by NaN")
    if np.isfinite(np.atleast_2d(log)[0]).sum() < LEAST_SAMPLES:
        raise ValueError(f"{name} has under {LEAST_SAMPLES} samples of log; give a longer one")
    return log


def departure(log: Array, trend: Array) -> Array:
    """``ln(log / trend) / 2``, less its mean, which the data cannot know."""
    x = np.log(log / trend) / 2
    if np.isnan(x).all():
        return x
    factor = np.exp(2 * np.nanmean(x))
    if not 1 / OTHER_UNIT < factor < OTHER_UNIT:
        raise ValueError(f"a well's log is {factor:.3g} times the trend; give both in one unit")
    return np.asarray(x - np.nanmean(x))


def trend_of_wells(wells: dict[int, Array], lateral: tuple[int, ...], dt: float) -> Array:
    """Flat layers: the logs' low frequencies, weighted by the inverse square of the distance."""
    places = np.indices(lateral).reshape(len(lateral), -1).T
    weights = np.array([1 / (np.square(places - places[k]).sum(axis=1) + 1e-6) for k in wells])
    smooth = []
    for log in wells.values():
        known = np.flatnonzero(np.isfinite(log))
        bridged = np.interp(np.arange(log.size), known, np.log(log[known]))
        smooth.append(low_pass(bridged, WELL_CUTOFF, dt))
    return np.exp((weights / weights.sum(axis=0)).T @ smooth).reshape(*lateral, -1)
