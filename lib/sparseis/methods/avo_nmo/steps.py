"""The four steps of AVO before NMO: check, estimate, solve and diagnose."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparseis._checks import one_of, optional_positive, positive, warn, whole_number
from sparseis._compute import Array, serial_blas
from sparseis.inputs.batch import GatherBatch, evenly_spread
from sparseis.inputs.mutes import with_zero_mutes
from sparseis.inputs.traces import checked_traces
from sparseis.inputs.wells import checked_log
from sparseis.methods.avo_nmo import checks, estimators
from sparseis.methods.avo_nmo.correction import Correction, along_line
from sparseis.methods.avo_nmo.density import DENSITIES, Trials
from sparseis.methods.avo_nmo.estimators import NmoEstimate, NmoSettings
from sparseis.methods.avo_nmo.geometry import NmoGeometries
from sparseis.methods.avo_nmo.refinement import fit_correction
from sparseis.methods.avo_nmo.result import AvoNmoResult
from sparseis.methods.avo_nmo.velocity import has_residual_moveout, hyperbola_error, looks_flat
from sparseis.methods.avo_nmo.well import WellAverages
from sparseis.methods.diagnostics.fit import (
    check_cancelling,
    check_reflectivity,
    check_underfit,
    sample_fit,
)
from sparseis.methods.diagnostics.gathers import (
    check_balance,
    check_critical_angles,
    check_trace_scales,
)
from sparseis.physics import fatti
from sparseis.physics.axes import Axes
from sparseis.physics.units import SPEED
from sparseis.physics.wavelets import Wavelet, check_wavelet, mean_frequency
from sparseis.solvers.priors import PRIORS

ESTIMATORS: dict[str, Callable[..., NmoEstimate]] = {
    "reweighted": estimators.reweighted,
    "reweighted-published": estimators.reweighted_published,
    "traditional": estimators.traditional,
}
METHODS = tuple(ESTIMATORS)
SAMPLE = 3  # gathers on which the moveout is checked
TRIALS = 4  # gathers on which the treatment of density is chosen; an even number suits two threads
MOVEOUT_ERROR = 0.1  # periods of the wavelet; a larger timing error biases the gradient


class NmoGathers:
    """Gathers (..., offset, time) with their geometries. Invalid input raises `ValueError`."""

    def __init__(
        self,
        gather: Array,
        offsets: ArrayLike,
        wavelet: Wavelet,
        velocity: ArrayLike,
        start_time: float,
        settings: NmoSettings,
    ) -> None:
        self.batch = batch = GatherBatch(with_zero_mutes(np.ascontiguousarray(gather, float)))
        self.wavelet = wavelet
        self.times = times = checks.time_axis(batch, start_time, wavelet)
        self.geometries = NmoGeometries(
            batch.gathers,
            offsets=checks.distances(batch, offsets),
            times=times,
            rms=checks.rms_velocities(batch, velocity, settings.velocity_kind, times),
            vs_vp=checks.velocity_ratios(batch, settings.vs_vp),
            wavelet=wavelet,
            max_angle=settings.max_angle,
            ray_traced=settings.moveout == "ray-traced",
        )
        self.has_known_fault = False  # set by `check`, if the gathers are flat or unbalanced
        self.is_refined = settings.refine_velocity
        self.axes = Axes()
        self.trials = Trials(self.geometries)


def check_settings(**options: Any) -> NmoSettings:
    """Step 1, for the options. Those that are left out take their defaults."""
    given = NmoSettings(**options)
    one_of("method", given.method, METHODS)
    one_of("prior", given.prior, PRIORS)
    one_of("density", given.density, (None, *DENSITIES))
    one_of("velocity_kind", given.velocity_kind, ("rms", "interval"))
    one_of("moveout", given.moveout, ("hyperbolic", "ray-traced"))
    loops = options.get("loops")
    if loops is None:
        loops = 5 if given.method == "reweighted-published" else 10
    return given._replace(
        tradeoff=optional_positive("tradeoff", given.tradeoff),
        scales=checks.prior_scales(given.scales),
        loops=whole_number("loops", loops),
        iterations=whole_number("iterations", given.iterations),
        max_angle=checks.mute_angle(given.max_angle),
        max_stretch=positive("max_stretch", given.max_stretch),
    )


def check_well(
    well: ArrayLike, interval: float, error: float, gathers: NmoGathers, settings: NmoSettings
) -> NmoSettings:
    """Step 1, for a well: add its means over each `interval` (s) to the `settings`."""
    if settings.method == "traditional":
        raise ValueError("well constrains only the reweighted methods; leave it out")
    length = max(round(positive("well_interval", interval) / gathers.wavelet.dt), 1)
    logs = checked_log("well", well, (2, gathers.times.size), gathers.axes)
    averages = WellAverages(logs, gathers.times.size, length, positive("well_error", error))
    return settings._replace(well=averages)


@serial_blas
def check(
    gather: ArrayLike,
    offsets: ArrayLike,
    wavelet: Wavelet,
    velocity: ArrayLike,
    start_time: float,
    settings: NmoSettings,
    *,
    dt: float | None = None,
) -> NmoGathers:
    """Step 1: check that the input is consistent, and warn if its moveout is not as modelled."""
    data, axes = checked_traces("gather", gather, check_wavelet(wavelet), dt=dt, min_samples=8)
    if settings.vs_vp is not None:
        settings = settings._replace(vs_vp=axes.along_time("vs_vp", settings.vs_vp))
    offsets = axes.across("offsets", offsets, "offset")
    velocity = axes.along_time("velocity", velocity, SPEED)
    start_time = checks.first_time(start_time, axes)
    gathers = NmoGathers(data, offsets, wavelet, velocity, start_time, settings)
    gathers.axes = axes
    sample = _live_sample(gathers.batch)
    gathers.has_known_fault = _check_flatness(gathers.geometries, sample) or (
        bool(sample) and _check_after_nmo(gathers, sample[len(sample) // 2])
    )
    if settings.moveout == "hyperbolic" and not settings.refine_velocity:
        _warn_if_not_hyperbolic(gathers.geometries, sample, wavelet)
    return gathers


@serial_blas
def estimate(gathers: NmoGathers, settings: NmoSettings) -> NmoSettings:
    """Step 2: correct the velocities if that was requested, and choose how to treat density.

    The noise is estimated in `solve`, since the paper takes it from the residual of each outer
    iteration.
    """
    batch, geometries = gathers.batch, gathers.geometries
    if settings.refine_velocity:
        corrections = fit_corrections(gathers, settings)
        length = batch.shape[-1] if batch.shape else 1  # a line runs along the last leading axis
        lines = (corrections[first : first + length] for first in range(0, len(batch), length))
        geometries.corrections = [each for line in lines for each in along_line(line)]
    density = settings.density or _choose_density(gathers, settings)
    return settings._replace(density=density)


@serial_blas
def fit_corrections(gathers: NmoGathers, settings: NmoSettings) -> list[Correction | None]:
    """The correction of each gather's moveout, from that gather alone."""

    def fit(i: int) -> Correction | None:
        geometry = gathers.geometries.of_gather(i, fatti.GARDNER)
        return fit_correction(gathers.batch.gathers[i], geometry)

    return gathers.batch.map(fit, settings.threads)


@serial_blas
def solve(gathers: NmoGathers, settings: NmoSettings) -> AvoNmoResult:
    """Step 3: invert each gather. It gives no warning, so it can run on any chunk of a survey."""
    batch, geometries, density = gathers.batch, gathers.geometries, settings.density
    assert density is not None  # `estimate` has chosen it

    def invert(i: int) -> NmoEstimate:
        if settings.method == "reweighted" and (trial := gathers.trials.find(i, settings)):
            return estimators.reweighted(trial.gather, trial.geometry, settings, trial.fit)
        geometry = geometries.of_gather(i, DENSITIES[density])
        return ESTIMATORS[settings.method](batch.gathers[i], geometry, settings)

    estimates = batch.map(invert, settings.threads)
    if batch.gathers.any() and not any(found.live.any() for found in estimates):
        raise ValueError(
            f"no live sample lies within max_angle, {settings.max_angle:g} degrees; check that "
            "offsets are in metres, velocity in m/s and the start time in seconds"
        )
    velocities = geometries.velocities()
    return _result(batch, estimates, settings.method, density, velocities, settings.well)


@serial_blas
def diagnose(gathers: NmoGathers, result: AvoNmoResult) -> None:
    """Step 4: warn of any problem with the input that the `result` reveals."""
    if not result.converged:
        warn(
            "one or more gathers still changed in the last outer iteration; check the velocity "
            "and the wavelet"
        )
    if gathers.has_known_fault:  # `check` has already warned of the cause of a poor fit
        return
    fit = sample_fit(result)
    is_tied = result.p_impedance is not None
    check_reflectivity(result.intercept, gathers.wavelet, tied=is_tied)
    if not check_trace_scales(fit):
        # A very large error of the velocity can escape the check for residual moveout.
        hint = "" if gathers.is_refined else " (refine_velocity corrects a few percent)"
        check_underfit(fit, f"the velocity{hint}, the offsets, the start time and the wavelet")
        check_cancelling(result.intercept, fit, gathers.wavelet)
        if not gathers.is_refined:
            _warn_of_residual_moveout(gathers, DENSITIES[result.density])


def _warn_of_residual_moveout(gathers: NmoGathers, density: float) -> None:
    """Check one gather from the middle of the batch."""
    sample = _live_sample(gathers.batch)
    if not sample:
        return
    i = sample[len(sample) // 2]
    geometry = gathers.geometries.of_gather(i, density)
    if has_residual_moveout(gathers.batch.gathers[i], geometry, gathers.wavelet):
        warn(
            "the velocity leaves residual moveout, which the inversion mistakes for a gradient; "
            "set refine_velocity=True (--refine-velocity), or pick the velocity again"
        )


def _live_sample(batch: GatherBatch, count: int = SAMPLE) -> list[int]:
    """The numbers of a few live gathers, from all over the batch."""
    live = np.flatnonzero(batch.gathers.any(axis=(1, 2)))
    return evenly_spread(live.tolist(), count, rounding=math.floor)


def _check_flatness(geometries: NmoGeometries, sample: list[int]) -> bool:
    """Warn, and return True, if the gathers seem to be NMO-corrected already."""
    each = (looks_flat(geometries.gathers[i], geometries.of_gather(i)) for i in sample)
    is_flat = bool(sample) and all(each)
    if is_flat:
        warn(
            "gather looks flat already; give it before NMO correction, or use invert_ava "
            "(sparseis ava)"
        )
    return is_flat


def _check_after_nmo(gathers: NmoGathers, i: int) -> bool:
    """Flatten gather i, and check it as `invert_ava` would. Return True if it is unbalanced."""
    geometry, samples = gathers.geometries.of_gather(i), np.arange(gathers.times.size)
    pairs = zip(geometry.arrival_samples, gathers.batch.gathers[i] * geometry.live, strict=True)
    flat = np.array([np.interp(arrivals, samples, trace, right=0) for arrivals, trace in pairs])
    flat *= geometry.angles <= geometry.max_angle
    angles, energy = geometry.angles * (flat != 0), np.square(flat).sum(axis=0)
    check_critical_angles(angles, geometry.interval, energy, gathers.wavelet.dt)
    return check_balance(flat[None], np.minimum(geometry.angles, geometry.max_angle)[None])


def _warn_if_not_hyperbolic(geometries: NmoGeometries, sample: list[int], wavelet: Wavelet) -> None:
    distinct = {geometries.of_gather(i) for i in sample}
    seconds = max(map(hyperbola_error, distinct), default=0.0)
    if seconds * mean_frequency(wavelet) > MOVEOUT_ERROR:
        warn(
            "hyperbolic moveout misses the ray-traced times of the far traces by more than "
            f"{MOVEOUT_ERROR:g} of the wavelet's period, which biases the gradient; set moveout "
            "to ray-traced, or lower max_angle"
        )


def _choose_density(gathers: NmoGathers, settings: NmoSettings) -> str:
    """The treatment of density that goes with the method. Ours takes the one that fits better."""
    if settings.method == "reweighted-published":
        return "ignored"
    if settings.method == "traditional":
        return "gardner"
    return gathers.trials.choose_density(_live_sample(gathers.batch, TRIALS), settings)


def _result(
    batch: GatherBatch,
    estimates: list[NmoEstimate],
    method: str,
    density: str,
    rms: Array,
    well: WellAverages | None,
) -> AvoNmoResult:
    p = batch.restore([found.m[:, 0] for found in estimates])
    fluid = batch.restore([found.m[:, 1] for found in estimates])
    vs_vp = batch.restore([found.vs_vp for found in estimates])
    s = fatti.s_reflectivity(p, fluid, vs_vp)
    live = batch.restore([found.live for found in estimates])
    predicted = batch.restore([found.predicted for found in estimates])
    residual = batch.restore(batch.gathers) * live
    residual -= predicted
    return AvoNmoResult(
        method=method,
        p_reflectivity=p,
        s_reflectivity=s,
        fluid_factor=fluid,
        intercept=p.copy(),
        gradient=fatti.shuey_gradient(p, s, vs_vp, DENSITIES[density]),
        p_impedance=well.impedance(0, p) if well else None,
        s_impedance=well.impedance(1, s) if well else None,
        velocity=batch.restore(rms).copy(),
        vs_vp=vs_vp,
        density=density,
        predicted=predicted,
        residual=residual,
        tradeoff=batch.restore([found.tradeoff for found in estimates]),
        converged=all(found.converged for found in estimates),
    )
