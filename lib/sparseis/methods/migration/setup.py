"""Checks of the arguments of `migrate`, and the grids and the operator that they define."""

import ctypes
import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array
from sparseis.inputs.mutes import live_samples
from sparseis.methods.migration.dsr import Acquisition, DsrOperator
from sparseis.physics.wavelets import Wavelet, derived_wavelet, mean_frequency, single_samples

# The number of single-precision arrays of each size that a run holds at its peak.
MODEL_COPIES = 16
DATA_COPIES = 14


class PreparedLine(NamedTuple):
    """A line and its operator. Data and wavelet have a peak of 1, which single precision needs."""

    operator: DsrOperator
    traces: Array  # (midpoint, offset, time)
    live: Array  # False where samples are missing
    ray_parameters: Array
    recorded: Array  # (depth, p, midpoint): the ray parameters that the offsets can record
    data_peak: float  # what the data were divided by
    wavelet_peak: float  # what the wavelet was divided by


def prepare_line(
    data: ArrayLike,
    midpoints: ArrayLike,
    offsets: ArrayLike,
    wavelet: Wavelet,
    velocity: ArrayLike,
    dz: float,
    max_angle: float,
    ray_count: int,
    references: int,
    threads: int | None,
) -> PreparedLine:
    """Check these arguments of `migrate` against its checked `data`, and build the operator."""
    traces = np.asarray(data, float)
    shape = traces.shape
    dz = check.positive("dz", dz)
    references = check.whole_number("references", references)
    survey = survey_of(shape, midpoints, offsets)
    model = velocity_model(velocity, shape[0], dz)
    check_rays(ray_count, max_angle)
    single_samples(wavelet)  # refuses a wavelet that changes with angle or time
    check_memory(model.size * ray_count, int(np.prod(shape)))
    warn_of_aliasing(survey, wavelet, float(model.min()), dz)

    data_peak = float(np.abs(traces).max()) or 1.0
    wavelet_peak = float(np.abs(wavelet.samples).max())
    unit_wavelet = derived_wavelet(
        wavelet.samples / wavelet_peak, wavelet.dt, origin=wavelet.origin
    )
    largest_ray = 2 * np.sin(np.radians(max_angle)) / np.median(model[:, 0])
    rays = np.linspace(0, largest_ray, ray_count)
    operator = DsrOperator(survey, unit_wavelet, model, dz, rays, references, threads)
    longest_offset = float(np.abs(survey.offsets).max())
    return PreparedLine(
        operator=operator,
        traces=(traces / data_peak).astype(np.float32),
        live=live_samples(traces),
        ray_parameters=rays,
        recorded=recorded_rays(1 / operator.slowness.T, dz, rays, longest_offset),
        data_peak=data_peak,
        wavelet_peak=wavelet_peak,
    )


def check_rays(ray_count: int, max_angle: float) -> None:
    check.whole_number("ray_count", ray_count)
    check.positive("max_angle", max_angle)
    if ray_count < 2 or not 2 < max_angle < 90:
        raise ValueError(
            f"ray_count is {ray_count} and max_angle {max_angle:g}; give at least 2 ray "
            "parameters, and an angle between 2 and 90 degrees"
        )


def survey_of(shape: tuple[int, ...], midpoints: ArrayLike, offsets: ArrayLike) -> Acquisition:
    """Check that `midpoints` and `offsets` describe data of this `shape`."""
    positions = check.finite_array("midpoints", midpoints)
    spread = check.finite_array("offsets", offsets)
    if len(shape) != 3 or (positions.shape, spread.shape) != (shape[:1], shape[1:2]):
        raise ValueError(
            f"data has shape {shape}, midpoints {positions.shape} and offsets {spread.shape}; give "
            "data as (midpoint, offset, time), with a value for each midpoint and each offset"
        )
    steps = np.diff(positions)
    if steps.size == 0 or np.ptp(steps) > 0.02 * abs(steps.mean()) or steps[0] == 0:
        raise ValueError(
            "midpoints are not evenly spaced; put the data on an even grid of two or more, with "
            "zeros for missing traces"
        )
    if abs(steps.mean()) < 0.2 or 0 < np.abs(spread).max() < 10:
        raise ValueError("midpoints or offsets look like kilometres; give them in metres")
    return Acquisition(float(abs(steps.mean())), spread, shape[2])


def velocity_model(velocity: ArrayLike, midpoints: int, dz: float) -> Array:
    """The interval velocities as (midpoint, depth)."""
    model = check.finite_array("velocity", velocity, min_dims=1)
    if model.shape[:-1] not in ((), (1,), (midpoints,)) or model.shape[-1] < 2:
        raise ValueError(
            f"velocity has shape {model.shape}; give ({midpoints}, depth), or one column (depth,)"
        )
    model = np.broadcast_to(model, (midpoints, model.shape[-1]))
    check.velocities(model, lambda index: f"at midpoint {index[0] + 1}, depth {index[1] * dz:g} m")
    return model


def recorded_rays(velocity: Array, dz: float, ray_parameters: Array, offset: float) -> Array:
    """Whether each ray returns from a flat reflector within `offset`, as (depth, p, midpoint)."""
    sines = np.minimum(velocity.T[:, None] * ray_parameters[:, None] / 2, 0.9999, dtype=np.float32)
    emergence_offsets = np.cumsum(2 * dz * sines / np.sqrt(1 - sines**2), axis=0)
    return np.asarray(emergence_offsets <= offset)


def warn_of_aliasing(survey: Acquisition, wavelet: Wavelet, slowest: float, dz: float) -> None:
    """Warn if an axis has under two samples per wavelength, for dips and angles of 30 degrees."""
    wavelength = slowest / (1.5 * mean_frequency(wavelet))
    spread = np.unique(np.abs(survey.offsets))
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
    """Refuse a run that cannot fit in memory, before any large array is allocated."""
    needed = 4 * (MODEL_COPIES * model_values + DATA_COPIES * data_values)
    available = _memory()
    if needed > available:
        raise MemoryError(
            f"this migration needs about {needed / 1e9:.1f} GB, and the machine has "
            f"{available / 1e9:.1f} GB; use fewer midpoints, depths or ray parameters"
        )


def _memory() -> float:
    """Bytes of memory: the machine's, or its container's if that is less."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its size, and then the physical memory
        return status[1] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else np.inf
    total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    limit = Path("/sys/fs/cgroup/memory.max")
    text = limit.read_text().strip() if limit.exists() else ""
    return min(total, int(text)) if text.isdigit() else total
