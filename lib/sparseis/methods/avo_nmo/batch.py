"""Gathers before NMO, checked. Those with the same geometry share their tables."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array
from sparseis.methods.avo_nmo.geometry import NmoGeometry
from sparseis.methods.avo_nmo.operator import delay_table
from sparseis.methods.gathers import live_samples
from sparseis.physics.moveout import rms_velocity
from sparseis.physics.wavelets import Wavelet, check_wavelet


class NmoBatch:
    """`data` as (gather, offset, time), with offsets and velocities for each gather."""

    def __init__(
        self,
        gather: ArrayLike,
        offsets: ArrayLike,
        wavelet: Wavelet,
        start_time: float,
        max_angle: float,
        ray_traced: bool,
    ) -> None:
        data = check.finite_array("gather", gather, min_dims=2)
        self.shape, self.data = (
            data.shape,
            np.require(data.reshape(-1, *data.shape[-2:]), requirements="W"),
        )
        if data.shape[-1] < 8:
            raise ValueError(f"gather has {data.shape[-1]} samples of time; give at least 8")
        self.offsets = np.abs(self._per_gather("offsets", offsets, data.shape[-2], min_dims=1))
        if np.ptp(self.offsets, axis=1).max() == 0 or self.offsets.max() < 20:
            raise ValueError(
                f"offsets run from {self.offsets.min():g} to {self.offsets.max():g}; give at least "
                "two different ones, in metres"
            )
        if abs(start := float(check.finite_array("start_time", start_time))) > 30:
            raise ValueError(
                f"start_time is {start:g}, which looks like milliseconds; give seconds"
            )
        if not 2 < check.positive("max_angle", max_angle) < 90:
            raise ValueError(f"max_angle is {max_angle:g}; give degrees, below 90")
        self.times = times = start + check_wavelet(wavelet).dt * np.arange(data.shape[-1])
        delays = delay_table(wavelet)

        @lru_cache(maxsize=4)
        def build(
            offsets: bytes, rms: bytes, ratio: bytes, mask: bytes, density: float
        ) -> NmoGeometry:
            recorded = np.frombuffer(mask, bool).reshape(data.shape[-2:])
            earth = np.frombuffer(rms), recorded, np.frombuffer(ratio) if ratio else None
            return NmoGeometry(
                np.frombuffer(offsets), times, *earth, delays, max_angle, ray_traced, density
            )

        self._build = build

    def set_earth(self, velocity: ArrayLike, is_interval: bool, vs_vp: ArrayLike | None) -> None:
        speeds = self._per_gather("velocity", velocity, self.times.size)
        check.velocities(speeds, lambda place: f"at {self.times[place[-1]]:.3f} s")
        self.rms = (
            np.array([rms_velocity(v, self.times) for v in speeds]) if is_interval else speeds
        )
        self.ratios = np.zeros((len(self.data), 0))
        if vs_vp is not None:
            self.ratios = self._per_gather("vs_vp", vs_vp, self.times.size)
            if not 0 < self.ratios.min() <= self.ratios.max() < 0.87:
                raise ValueError(
                    f"vs_vp runs from {self.ratios.min():g} to {self.ratios.max():g}; give Vs over "
                    "Vp, which lies above 0 and is about 0.5"
                )

    def geometry(self, i: int, density: float) -> NmoGeometry:
        parts = self.offsets[i], self.rms[i], self.ratios[i], live_samples(self.data[i])
        return self._build(*(part.tobytes() for part in parts), density)

    def sample(self, count: int) -> list[int]:
        """A few live gathers, from all over the batch."""
        live = np.flatnonzero(self.data.any(axis=(1, 2)))
        return live[np.linspace(0, live.size - 1, min(count, live.size)).astype(int)].tolist()

    def _per_gather(self, name: str, given: ArrayLike, size: int, min_dims: int = 0) -> Array:
        values = check.finite_array(name, given, min_dims=min_dims)
        try:
            return np.broadcast_to(values, (*self.shape[:-2], size)).reshape(-1, size)
        except ValueError:
            raise ValueError(
                f"{name} has shape {values.shape} but gather has shape {self.shape}, read as "
                f"(..., offset, time); give {size} values, or as many for each gather"
            ) from None
