"""What `migrate` asks of its arguments, and the grids that it lays out from them."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array
from sparseis.methods.migration.dsr import Survey
from sparseis.physics.wavelets import Wavelet, mean_frequency

MODEL_COPIES, DATA_COPIES = 16, 14  # in single precision, at the peak of a run


def survey_of(shape: tuple[int, ...], midpoints: ArrayLike, offsets: ArrayLike) -> Survey:
    """Check the axes of data of `shape`."""
    places, spread = map(check.finite_array, ("midpoints", "offsets"), (midpoints, offsets))
    if len(shape) != 3 or (places.shape, spread.shape) != (shape[:1], shape[1:2]):
        raise ValueError(
            f"data has shape {shape}, midpoints {places.shape} and offsets {spread.shape}; give "
            "data as (midpoint, offset, time), with a value for each midpoint and each offset"
        )
    steps = np.diff(places)
    if steps.size == 0 or np.ptp(steps) > 0.02 * abs(steps.mean()) or steps[0] == 0:
        raise ValueError(
            "midpoints are not evenly spaced; put the data on an even grid of two or more, with "
            "zeros for missing traces"
        )
    if abs(steps.mean()) < 0.2 or 0 < np.abs(spread).max() < 10:
        raise ValueError("midpoints or offsets look like kilometres; give them in metres")
    return Survey(float(abs(steps.mean())), spread, shape[2])


def velocity_model(velocity: ArrayLike, midpoints: int, dz: float) -> Array:
    """The interval velocities as (midpoint, depth)."""
    model = check.finite_array("velocity", velocity, min_dims=1)
    if model.shape[:-1] not in ((), (1,), (midpoints,)) or model.shape[-1] < 2:
        raise ValueError(
            f"velocity has shape {model.shape}; give ({midpoints}, depth), or one column (depth,)"
        )
    model = np.broadcast_to(model, (midpoints, model.shape[-1]))
    check.velocities(model, lambda place: f"at midpoint {place[0] + 1}, depth {place[1] * dz:g} m")
    return model


def recorded_rays(velocity: Array, dz: float, ray_parameters: Array, offset: float) -> Array:
    """Whether a flat reflector sends each ray back within `offset`, as (depth, p, midpoint)."""
    sines = np.minimum(velocity.T[:, None] * ray_parameters[:, None] / 2, 0.9999, dtype=np.float32)
    reach = np.cumsum(2 * dz * sines / np.sqrt(1 - sines**2), axis=0)
    return np.asarray(reach <= offset)


def warn_of_aliasing(survey: Survey, wavelet: Wavelet, slowest: float, dz: float) -> None:
    """Each axis must hold two samples per wavelength, for dips and angles of 30 degrees."""
    wavelength, spread = (
        slowest / (1.5 * mean_frequency(wavelet)),
        np.unique(np.abs(survey.offsets)),
    )
    steps = {
        "midpoints": (survey.spacing, wavelength / 2),
        "offsets": (np.median(np.diff(spread)) if spread.size > 1 else 0, wavelength),
        "depths": (dz, wavelength / 4),
    }
    for name, (step, limit) in steps.items():
        if step > limit:
            check.warn(
                f"{name} are {step:g} m apart, which will alias at {slowest:g} m/s; use at most "
                f"{limit:.0f} m, or a wavelet of lower frequency"
            )


def check_memory(model_values: int, data_values: int) -> None:
    """Refuse a run that cannot fit, before anything large is made."""
    needed, available = 4 * (MODEL_COPIES * model_values + DATA_COPIES * data_values), _memory()
    if needed > available:
        raise MemoryError(
            f"this migration needs about {needed / 1e9:.1f} GB, and the machine has "
            f"{available / 1e9:.1f} GB; use fewer midpoints, depths or ray parameters"
        )


def _memory() -> float:
    """Bytes of memory: the machine's, or its container's if that is less."""
    if not hasattr(os, "sysconf"):
        return np.inf
    total, limit = (
        os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"),
        Path("/sys/fs/cgroup/memory.max"),
    )
    text = limit.read_text().strip() if limit.exists() else ""
    return min(total, int(text)) if text.isdigit() else total
