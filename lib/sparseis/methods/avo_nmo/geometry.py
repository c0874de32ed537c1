"""From offsets and velocities to the operator of a gather before NMO."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparseis._compute import Array
from sparseis.methods.avo_nmo.operator import Spread, normal_rows
from sparseis.physics import moveout
from sparseis.physics.earths import mudrock_vs
from sparseis.physics.fatti import fatti_basis
from sparseis.solvers.banded import Band, lower_band

MARGIN, STEEPEST = 12.0, 75.0  # degrees: reflectors just past the mute still reach into the data
LEAST_SLOPE = 0.2  # of arrival time against zero-offset time; below it reflections cross


@dataclass(frozen=True, eq=False)
class NmoGeometry:
    """One gather's offsets (m), times (s), RMS velocities (m/s) and live samples, and options."""

    offsets: Array
    times: Array
    rms: Array
    recorded: Array
    vs_vp: Array | None  # None: from the mudrock line
    delays: tuple[Array, int]  # the wavelet's table and origin
    max_angle: float
    ray_traced: bool
    density: float
    held: "NmoGeometry | None" = None  # another whose angles and mute are kept

    @cached_property
    def interval(self) -> Array:
        return moveout.interval_velocity(self.rms, self.times)

    @cached_property
    def ratio(self) -> Array:
        """Vs / Vp. The mudrock line gives none in water, where any value serves."""
        if self.vs_vp is None:
            return np.clip(mudrock_vs(self.interval) / self.interval, 0.15, 0.65)
        return self.vs_vp

    @cached_property
    def rays(self) -> moveout.Rays:
        return moveout.trace_rays(self.offsets, self.interval, self.times)

    @cached_property
    def places(self) -> Array:
        """Each arrival in samples of the data, (offset, zero-offset time)."""
        arrivals = (
            self.rays.arrivals
            if self.ray_traced
            else moveout.hyperbola(self.offsets, self.rms, self.times)
        )
        return np.asarray((arrivals - self.times[0]) / (self.times[1] - self.times[0]))

    @cached_property
    def earliest(self) -> Array:
        """The earliest of the `places` from each zero-offset time on, which never falls."""
        return np.minimum.accumulate(self.places[:, ::-1], axis=1)[:, ::-1]

    @cached_property
    def angles(self) -> Array:
        """As in `rays`, and 90 degrees for an arrival that a deeper one overtakes."""
        deeper = np.append(self.earliest[:, 1:], self.earliest[:, -1:] + 1, axis=1)
        ordered = deeper - self.places >= LEAST_SLOPE
        angles = (self.held or self).rays.angles
        return np.where(ordered & (self.times > 0), angles, 90.0)

    def at_data_times(self, values: Array, outside: float) -> Array:
        """Move `values` (offset, zero-offset time) to the samples of the data, linearly."""
        samples, pairs = np.arange(self.times.size), zip(self.earliest, values, strict=True)
        return np.array([np.interp(samples, places, row, left=outside) for places, row in pairs])

    @cached_property
    def live(self) -> Array:
        """The recorded samples within the angle mute."""
        if self.held:
            return self.held.live
        return self.recorded & (self.at_data_times(self.angles, 90.0) <= self.max_angle)

    @cached_property
    def spread(self) -> Spread:
        table, origin = self.delays
        used = self.angles <= max(min(self.max_angle + MARGIN, STEEPEST), self.max_angle)
        used &= (self.places < self.times.size + origin) & self.live.any(axis=1, keepdims=True)
        basis = fatti_basis(self.angles, self.ratio, self.density) * used[:, None]
        return Spread(self.places, basis, self.live, table, origin)

    @cached_property
    def gram(self) -> Band:
        return Band(normal_rows(self.spread), np.arange(self.times.size))

    @cached_property
    def lower(self) -> Array:
        """The lower triangle of `gram`, ready to be factorised."""
        return np.asarray(lower_band(self.gram, np.arange(2 * self.times.size)))

    def with_velocity(self, rms: Array) -> "NmoGeometry":
        """Other arrival times, with the same angles and mute, so that misfits can be compared."""
        return replace(self, rms=rms, held=self)
