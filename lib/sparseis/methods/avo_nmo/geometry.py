"""From offsets and velocities to the operator of a gather before NMO."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from threading import Lock, RLock
from typing import Any, Generic, TypeVar, cast

import numpy as np

from sparseis._compute import TINY, Array
from sparseis.inputs.mutes import live_samples
from sparseis.methods.avo_nmo.correction import Correction
from sparseis.methods.avo_nmo.normal_matrix import normal_band
from sparseis.methods.avo_nmo.operator import NmoOperator, delay_table
from sparseis.physics import moveout
from sparseis.physics.earths import mudrock_vs
from sparseis.physics.fatti import fatti_basis
from sparseis.physics.wavelets import Wavelet
from sparseis.solvers.banded import cholesky, multiply, solve_factored

# These limits were chosen by judgement.
ANGLE_MARGIN = 12.0  # degrees beyond the mute, from which a wavelet can still reach the live data
MAX_MODELLED_ANGLE = 75.0  # degrees, at which that margin is cut off
MIN_SLOPE = 0.2  # of arrival time against zero-offset time; below it reflections cross
NEGLIGIBLE = 0.01  # a part of L'L whose norm is under this fraction of the least damping


Value = TypeVar("Value")


class _built_once(Generic[Value]):
    """A `functools.cached_property` that locks one geometry while its value is being built.

    In Python 3.11 that has one lock for all instances, so threads would build their gathers in
    turn. From 3.12 it has none, so they would all build the L'L that they have in common.
    """

    def __init__(self, build: Callable[[Any], Value]) -> None:
        self._build, self.__doc__ = build, build.__doc__

    def __get__(self, geometry: Any, owner: type | None = None) -> Value:
        if geometry is None:
            return self  # type: ignore[return-value]
        values, name = vars(geometry), self._build.__name__
        with geometry._lock:
            if name not in values:
                values[name] = self._build(geometry)  # which hides this descriptor from now on
        return cast(Value, values[name])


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
    shifts: Array | None = None  # (offset, time): seconds that a correction adds to the arrivals
    _lock: Any = field(default_factory=RLock, init=False, repr=False)

    @_built_once
    def interval(self) -> Array:
        """Interval velocities, in m/s."""
        return moveout.interval_velocity(self.rms, self.times)

    @_built_once
    def ratio(self) -> Array:
        """Vs / Vp.

        It is clipped, since the mudrock line fails in water, where any value will do.
        """
        if self.vs_vp is None:
            return np.clip(mudrock_vs(self.interval) / self.interval, 0.15, 0.65)
        return self.vs_vp

    @_built_once
    def rays(self) -> moveout.Rays:
        return moveout.trace_rays(self.offsets, self.interval, self.times)

    @_built_once
    def arrival_samples(self) -> Array:
        """The arrival times in samples of the data, as (offset, zero-offset time)."""
        if self.ray_traced:
            arrivals = self.rays.arrivals
        else:
            arrivals = moveout.hyperbola(self.offsets, self.rms, self.times)
        if self.shifts is not None:
            arrivals = arrivals + self.shifts
        return np.asarray((arrivals - self.times[0]) / (self.times[1] - self.times[0]))

    @_built_once
    def earliest(self) -> Array:
        """The earliest arrival from each zero-offset time or any later one. It never decreases."""
        return np.minimum.accumulate(self.arrival_samples[:, ::-1], axis=1)[:, ::-1]

    @_built_once
    def angles(self) -> Array:
        """The ray-traced angles, with 90 degrees for an arrival that a deeper one overtakes."""
        deeper = np.append(self.earliest[:, 1:], self.earliest[:, -1:] + 1, axis=1)
        ordered = deeper - self.arrival_samples >= MIN_SLOPE
        return np.where(ordered & (self.times > 0), self.rays.angles, 90.0)

    def at_data_times(self, values: Array, outside: float) -> Array:
        """Interpolate `values` (offset, zero-offset time) to the samples of the data."""
        samples = np.arange(self.times.size)
        pairs = zip(self.earliest, values, strict=True)
        return np.array(
            [
                np.interp(samples, arrival_samples, row, left=outside)
                for arrival_samples, row in pairs
            ]
        )

    @_built_once
    def live(self) -> Array:
        """The recorded samples within the angle mute."""
        return self.recorded & (self.at_data_times(self.angles, 90.0) <= self.max_angle)

    @_built_once
    def operator(self) -> NmoOperator:
        """The modelling operator L."""
        table, origin = self.delays
        widest = min(self.max_angle + ANGLE_MARGIN, MAX_MODELLED_ANGLE)
        used = self.angles <= max(widest, self.max_angle)
        used &= self.arrival_samples < self.times.size + origin
        used &= self.live.any(axis=1, keepdims=True)
        basis = fatti_basis(self.angles, self.ratio, self.density) * used[:, None]
        return NmoOperator(self.arrival_samples, basis, self.live, table, origin)

    @_built_once
    def lower(self) -> Array:
        """The lower band of the normal matrix L'L."""
        return normal_band(self.operator)

    @_built_once
    def _tails(self) -> Array:
        """For each width, a bound on the norm of the part of L'L outside a band of that width."""
        largest = np.abs(self.lower).max(axis=0)
        return np.asarray(2 * np.cumsum(largest[::-1])[::-1])

    @_built_once
    def diagonal(self) -> Array:
        """The diagonal of L'L."""
        return self.lower[:, 0].copy()

    def normal(self, m: Array) -> Array:
        """L'L m for a flattened m."""
        return multiply(self.lower, m)

    def inverse(self, damping: Array | float) -> Callable[[Array], Array]:
        """``(L'L + D)⁻¹`` as a function, for the diagonal `damping` D, by Cholesky's method.

        The cost grows as the square of the band's width, and the outer diagonals hold only products
        of the wavelet's tails. They are left out as far as they are negligible beside D.
        """
        damping = damping + 1e-12 * self.diagonal.max() + TINY  # L'L alone is singular
        width = max(np.count_nonzero(self._tails > NEGLIGIBLE * np.min(damping)), 1)
        band = self.lower[:, :width].copy()
        band[:, 0] += damping
        return partial(solve_factored, cholesky(band))

    def with_density(self, density: float) -> "NmoGeometry":
        """The geometry for another treatment of density. It has the same rays and the same mute."""
        if density == self.density:
            return self
        other = replace(self, density=density)
        shared = {"interval", "ratio", "rays", "arrival_samples", "earliest", "angles", "live"}
        vars(other).update({name: vars(self)[name] for name in shared if name in vars(self)})
        return other

    def corrected(self, correction: Correction | None) -> "NmoGeometry":
        """The geometry with a `correction` of its arrivals, whose smooth part moves its angles."""
        if correction is None or not np.any(
            [correction.velocity, correction.quartic, correction.beds]
        ):
            return self
        shifts = correction.delays(self.offsets, self.rms, self.times)
        return replace(self, rms=correction.smooth_rms(self.rms, self.times), shifts=shifts)


class NmoGeometries:
    """The geometry of each gather of a batch. Equal ones are built once, and share their L'L.

    `offsets`, `rms` and `vs_vp` have one row for each of the `gathers` (gather, offset, time).
    """

    def __init__(
        self,
        gathers: Array,
        offsets: Array,
        times: Array,
        rms: Array,
        vs_vp: Array | None,
        wavelet: Wavelet,
        max_angle: float,
        ray_traced: bool,
    ) -> None:
        self.gathers = gathers
        self.offsets = offsets
        self.rms = rms
        self.vs_vp = vs_vp
        self.times = times
        self.corrections: list[Correction | None] = [None] * len(gathers)
        delays = delay_table(wavelet)

        # An array cannot be the key of a cache, but its bytes can.
        @lru_cache(maxsize=4)
        def build(offsets: bytes, rms: bytes, vs_vp: bytes | None, recorded: bytes) -> NmoGeometry:
            return NmoGeometry(
                offsets=np.frombuffer(offsets),
                times=times,
                rms=np.frombuffer(rms),
                recorded=np.frombuffer(recorded, bool).reshape(gathers.shape[1:]),
                vs_vp=None if vs_vp is None else np.frombuffer(vs_vp),
                delays=delays,
                max_angle=max_angle,
                ray_traced=ray_traced,
                density=0.0,
            )

        self._build = build
        self._with_density = lru_cache(maxsize=4)(NmoGeometry.with_density)
        self._lock = Lock()  # without it, two threads could each cache a geometry of their own

    def of_gather(self, i: int, density: float = 0.0) -> NmoGeometry:
        """Gather i's geometry, with a density reflectivity of `density` times r_p."""
        vs_vp = None if self.vs_vp is None else self.vs_vp[i].tobytes()
        recorded = live_samples(self.gathers[i]).tobytes()
        with self._lock:
            given = self._build(self.offsets[i].tobytes(), self.rms[i].tobytes(), vs_vp, recorded)
            given = self._with_density(given, density)
        return given.corrected(self.corrections[i])

    def velocities(self) -> Array:
        """The RMS velocities after any correction, as (gather, time)."""
        pairs = zip(self.rms, self.corrections, strict=True)
        return np.array([rms if c is None else c.rms(rms, self.times) for rms, c in pairs])
