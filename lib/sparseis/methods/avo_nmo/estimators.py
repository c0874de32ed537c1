"""The methods for one gather before NMO, which `steps` calls on checked input."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sparseis._compute import TINY, Array
from sparseis.methods.avo_nmo.geometry import NmoGeometry
from sparseis.methods.avo_nmo.operator import NmoOperator, gather_back, model_gather
from sparseis.methods.avo_nmo.well import WellAverages, WellConstraints
from sparseis.methods.regression import regress
from sparseis.papers.avo_nmo import (
    FIRST_ITERATIONS,
    NOISE_FLOOR,
    TOLERANCE,
    Map,
    conjugate_gradients,
    normal_equations,
    reweighted_inversion,
)
from sparseis.physics.fatti import fatti_basis
from sparseis.physics.moveout import resample
from sparseis.physics.wavelets import derived_wavelet, mean_frequency
from sparseis.solvers.priors import PRIORS

# The final scale of the prior, as a fraction of the standard error of an isolated reflector. It was
# chosen by judgement, as was the relative change of L m below which IRLS has converged.
FINAL_SCALE = 0.4
CONVERGED_CHANGE = 0.02

# The remaining constants handle dense reflectivity. That part of the method was tuned on 540
# synthetic gathers from the logs of seven wells, at S/N from 4 to 300.
# Three measures of the modelling error enter μ with these weights. A weight can exceed 1, since
# that error is coherent between traces and is not reduced by the fold.
COHERENT_WEIGHT = 24
MOVEOUT_WEIGHT = 10
ANGLE_WEIGHT = 2
MIN_VARIANCE = 0.03  # against which a spike is tested, as a fraction of the data's mean square
SIGNIFICANCE = 2.0  # a spike is counted if it exceeds this many standard errors
# Spikes closer than this many periods of the wavelet are dense. Their spacing is about 0.35 for
# well logs, and 1.5 for sparse earth models.
DENSE_SPACING = 0.75
MIN_SPIKES = 6  # fewer spikes are only a thin bed or two, however close they are


class NmoSettings(NamedTuple):
    """The checked options of `invert_avo_nmo`."""

    method: str = "reweighted"
    prior: str = "cauchy"
    tradeoff: float | None = None
    scales: Array | None = None
    vs_vp: ArrayLike | None = None
    density: str | None = None
    max_angle: float = 45.0
    max_stretch: float = 0.5
    velocity_kind: str = "rms"
    moveout: str = "hyperbolic"
    refine_velocity: bool = False
    loops: int = 10
    iterations: int = 25
    threads: int | None = None
    well: WellAverages | None = None


class NmoEstimate(NamedTuple):
    """r_p and r_f as (time, 2), the data that they predict, and the samples that were used."""

    m: Array
    predicted: Array
    live: Array
    vs_vp: Array
    tradeoff: float = 0.0
    converged: bool = True
    damping: Array | None = None  # the diagonal of μ Q in the last outer iteration of a sparse fit


def _project(gather: Array, geometry: NmoGeometry) -> tuple[Array, float]:
    """L'd and d'd."""
    projected = gather_back(geometry.operator, gather).ravel()
    return projected, float(np.square(gather[geometry.live]).sum())


def reweighted_published(
    gather: Array, geometry: NmoGeometry, settings: NmoSettings, modelling_variance: float = 0.0
) -> NmoEstimate:
    """The paper's method, `papers.avo_nmo.reweighted_inversion`, with the banded L'L.

    `modelling_variance` is our addition. It is added to the variance of the residual in each outer
    iteration.
    """
    projected, energy = _project(gather, geometry)
    if not projected.any():
        return _zeros(gather, geometry)
    well = _well_constraints(geometry, settings)

    def preconditioner(mu_q: Array, mu: float) -> Map:
        diagonal = geometry.diagonal + mu_q
        return _with_well(lambda residual: residual / diagonal, well, mu)

    data = gather[geometry.live]
    if modelling_variance:  # it enters as one more sample, which no model can fit
        data = np.append(data, np.sqrt(modelling_variance * data.size))
    iterates = reweighted_inversion(
        geometry.normal,
        projected,
        data,
        loops=settings.loops,
        iterations=settings.iterations,
        scales=settings.scales,
        tradeoff=settings.tradeoff,
        weight=PRIORS[settings.prior].weight,
        well=well,
        preconditioner=preconditioner,
    )
    history = list(iterates)
    m, mu = history[-1]
    previous = history[-2][0] if len(history) > 1 else np.zeros_like(m)
    return _estimate(geometry, energy, m, previous, mu)


def reweighted(
    gather: Array, geometry: NmoGeometry, settings: NmoSettings, sparse: NmoEstimate | None = None
) -> NmoEstimate:
    """Ours: seek a sparse model, and fall back on the paper's milder prior if it is not sparse.

    L is linear in the contrasts, and its moveout is never exact. Where reflectors are dense, a
    sparse prior with a small μ fits that modelling error with large spikes that nearly cancel. So μ
    then includes the variance of the modelling error as well as that of the noise.

    `sparse` is the result of `sparse_fit` with these arguments, if the caller has it already.
    """
    estimate = sparse or sparse_fit(gather, geometry, settings)
    if settings.scales is not None or not is_dense(gather, geometry, estimate):
        return estimate
    error = _modelling_variance(gather, geometry)
    # A given μ may come from an earlier result, and then already includes that error.
    mu = None if settings.tradeoff is None else max(settings.tradeoff, error)
    loops = max(settings.loops // 2, 2)  # fixed scales need fewer: the paper's 5 for our 10
    mild = settings._replace(tradeoff=mu, loops=loops)
    return reweighted_published(gather, geometry, mild, modelling_variance=error)


def is_dense(gather: Array, geometry: NmoGeometry, estimate: NmoEstimate) -> bool:
    """Whether at least half of the significant spikes are within `DENSE_SPACING` of the next."""
    if not estimate.m.any():
        return False
    # Spikes must also exceed a fixed level, so that lower noise does not increase their number.
    variance = max(estimate.tradeoff, MIN_VARIANCE * np.mean(gather[geometry.live] ** 2))
    energy = np.sum(estimate.m**2 * geometry.diagonal.reshape(-1, 2), axis=1)
    middle = energy[1:-1]
    is_peak = (middle > energy[:-2]) & (middle >= energy[2:])
    spikes = np.flatnonzero(is_peak & (middle > SIGNIFICANCE**2 * variance))
    if spikes.size < MIN_SPIKES:
        return False
    gaps = np.diff(geometry.times[spikes]) * _frequency(geometry)
    return bool(np.mean(gaps < DENSE_SPACING) >= 0.5)


def sparse_fit(gather: Array, geometry: NmoGeometry, settings: NmoSettings) -> NmoEstimate:
    """The paper's equations, with a μ that allows for coloured noise and a direct solver.

    The scales of the prior decrease from one outer iteration to the next.
    """
    projected, energy = _project(gather, geometry)
    if not projected.any():
        return _zeros(gather, geometry)
    well = _well_constraints(geometry, settings)
    degrees_of_freedom = max(geometry.live.sum() - 1, 1)
    small = TOLERANCE * float(np.linalg.norm(projected))
    solve = partial(conjugate_gradients, small=small)

    previous = np.zeros_like(projected)
    mu, mu_q = 0.0, None
    m = solve(geometry.normal, projected, previous, np.copy, FIRST_ITERATIONS)
    initial_scales = np.sqrt(np.mean(m.reshape(-1, 2) ** 2, axis=0)) + 1e-12
    colour = _noise_colour(gather, geometry.operator, m)
    strength = _strength(geometry.diagonal)

    for outer in range(settings.loops - 1):
        misfit = energy - m @ (2 * projected - geometry.normal(m))
        noise_energy = max(colour * misfit, NOISE_FLOOR**2 * energy)
        variance = noise_energy / degrees_of_freedom
        mu = variance if settings.tradeoff is None else settings.tradeoff
        if settings.scales is None:
            progress = min(outer / max(0.6 * (settings.loops - 1), 1), 1)
            sigma = _decreasing_scales(initial_scales, np.sqrt(mu / strength), progress)
        else:
            sigma = np.tile(settings.scales, m.size // 2)
        mu_q = mu / sigma**2 * PRIORS[settings.prior].weight(m / sigma)
        # On data with little noise, CG would not converge far enough to make the result sparse.
        inverse = geometry.inverse(mu_q)
        previous = m
        if well is None:
            m = inverse(projected)
        else:  # the Woodbury identity loses digits, which CG restores
            matrix, right_side = normal_equations(geometry.normal, projected, mu_q, mu, well)
            m = solve(matrix, right_side, m, _with_well(inverse, well, mu), settings.iterations)
    return _estimate(geometry, energy, m, previous, mu)._replace(damping=mu_q)


def traditional(gather: Array, geometry: NmoGeometry, settings: NmoSettings) -> NmoEstimate:
    """NMO correction with a stretch mute, then a regression at each sample."""
    arrival_samples = geometry.arrival_samples
    samples = np.arange(gather.shape[1])
    flat = resample(gather, arrival_samples)

    slope = np.gradient(arrival_samples, axis=1)
    nearest = np.clip(np.rint(arrival_samples).astype(int), 0, samples[-1])
    live = geometry.angles <= geometry.max_angle
    live &= slope * (1 + settings.max_stretch) >= 1
    live &= arrival_samples <= samples[-1]
    live &= np.take_along_axis(geometry.recorded, nearest, axis=1)

    table, _ = geometry.delays
    wavelet = table[0]
    basis = fatti_basis(geometry.angles, geometry.ratio, geometry.density) * live[:, None]
    basis *= wavelet[np.abs(wavelet).argmax()]
    m = regress(flat * live, basis, live).x

    # Inverse NMO takes the fit back to the times of the data, where the two can be compared.
    used = geometry.recorded & (geometry.at_data_times(live.astype(float), 0.0) == 1)
    zero_offset = geometry.at_data_times(np.broadcast_to(samples, arrival_samples.shape), -1.0)
    fitted = np.einsum("okt,tk->ot", basis, m)
    return NmoEstimate(m, resample(fitted, zero_offset) * used, used, geometry.ratio)


def _well_constraints(geometry: NmoGeometry, settings: NmoSettings) -> WellConstraints | None:
    return None if settings.well is None else settings.well.constraints(geometry.ratio)


def _zeros(gather: Array, geometry: NmoGeometry) -> NmoEstimate:
    m = np.zeros((gather.shape[1], 2))
    return NmoEstimate(m, np.zeros_like(gather), geometry.live, geometry.ratio)


def _estimate(
    geometry: NmoGeometry, energy: float, m: Array, previous: Array, mu: float
) -> NmoEstimate:
    """The result of IRLS. It has converged if the last outer iteration hardly changed L m."""
    change = m - previous
    converged = change @ geometry.normal(change) <= CONVERGED_CHANGE**2 * energy
    m = m.reshape(-1, 2)
    predicted = model_gather(geometry.operator, m)
    return NmoEstimate(m, predicted, geometry.live, geometry.ratio, mu, bool(converged))


def _noise_colour(gather: Array, operator: NmoOperator, m: Array) -> float:
    """How much stronger the residual is in the wavelet's band than white noise would be."""
    residual = gather * operator.live - model_gather(operator, m.reshape(-1, 2))
    size = residual.shape[1] + operator.table.shape[1]
    power = np.sum(np.abs(np.fft.rfft(residual, size)) ** 2, axis=0)
    band = np.abs(np.fft.rfft(operator.table[0], size)) ** 2
    return float(power @ band / band.sum() / (power.mean() + TINY))


def _modelling_variance(gather: Array, geometry: NmoGeometry) -> float:
    """The variance that the error of L adds to μ.

    The model absorbs most of that error, so it is estimated from three indirect measures.
    """
    live = geometry.live
    # The terms that the two-term Fatti approximation omits grow as sin⁴θ.
    angles = np.radians(geometry.at_data_times(geometry.angles, 90.0)[live])
    left_out = np.mean(np.sin(angles) ** 4) ** 2 * np.sum(gather[live] ** 2)
    energy = ANGLE_WEIGHT * left_out
    energy += COHERENT_WEIGHT * _coherent_residual(gather, geometry)
    energy += MOVEOUT_WEIGHT * _moveout_misfit(gather, geometry)
    return float(energy / live.sum())


def _coherent_residual(gather: Array, geometry: NmoGeometry) -> float:
    """The energy that neighbouring traces of the least-squares residual share after NMO.

    Independent noise contributes nothing to it.
    """
    projected = gather_back(geometry.operator, gather).ravel()
    closest = geometry.inverse(1e-4 * geometry.diagonal.max())(projected)
    residual = gather * geometry.live - model_gather(geometry.operator, closest.reshape(-1, 2))
    flat = resample(residual, geometry.arrival_samples)[np.argsort(geometry.offsets)]
    flat = flat[flat.any(axis=1)]  # dead traces are skipped
    return max(float(np.sum(flat[1:] * flat[:-1])), 0.0)


def _moveout_misfit(gather: Array, geometry: NmoGeometry) -> float:
    """The energy of ``2π f δt d``, where δt is the error of L's arrivals against ray tracing."""
    if geometry.shifts is not None:  # arrivals that were fitted to the data are better than rays
        return 0.0
    dt = geometry.times[1] - geometry.times[0]
    delays = geometry.times[0] + dt * geometry.arrival_samples - geometry.rays.arrivals
    delays = np.where(geometry.angles <= geometry.max_angle, delays, 0.0)
    phases = 2 * np.pi * _frequency(geometry) * geometry.at_data_times(delays, 0.0)
    return float(np.sum((phases * gather)[geometry.live] ** 2))


def _frequency(geometry: NmoGeometry) -> float:
    """The wavelet's mean frequency, in Hz."""
    table, _ = geometry.delays
    return mean_frequency(
        derived_wavelet(table[0], geometry.times[1] - geometry.times[0], origin=0)
    )


def _strength(diagonal: Array) -> Array:
    """The inverse variance of an isolated reflector under noise of variance 1, as (time, 2)."""
    # Low fold raises the standard error of a reflector. The floor limits that increase.
    by_term = diagonal.reshape(-1, 2)
    strength = np.maximum(by_term, 0.02 * by_term.max(axis=0))
    return np.asarray(strength + 1e-12 * strength.max() + TINY)


def _decreasing_scales(initial_scales: Array, standard_error: Array, progress: float) -> Array:
    """σ_p and σ_f at each time. They decrease to the noise level as `progress` goes from 0 to 1."""
    final = FINAL_SCALE * standard_error
    first = np.maximum(initial_scales, 3 * final)
    return np.ravel(first ** (1 - progress) * final**progress)


def _with_well(inverse: Map, well: WellConstraints | None, mu: float) -> Map:
    """Add the well's term, μ P'P, to an `inverse` of the other terms, by the Woodbury identity."""
    if well is None:
        return inverse
    rows = np.sqrt(mu) * well.matrix
    solved_rows = np.array([inverse(row) for row in rows])
    core = np.linalg.solve(np.eye(len(rows)) + solved_rows @ rows.T, solved_rows)
    return lambda residual: inverse(residual) - core @ residual @ solved_rows
