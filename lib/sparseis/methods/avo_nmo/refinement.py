"""Fitting a correction of the moveout to one gather, by Gauss-Newton steps (ours).

The unknowns c are the values of a `Correction` at `knots` in time. Each step linearises the data
about the present arrival times, ``d = L m + J δc``, and eliminates the reflectivity m (variable
projection). A small delay looks much like a gradient, so the priors of m and c decide between the
two. What the moveout cannot measure between `picks` is predicted from the reflectivity.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from sparseis._compute import TINY, Array
from sparseis.methods.avo_nmo.correction import Correction, squared_sines
from sparseis.methods.avo_nmo.geometry import NmoGeometry
from sparseis.methods.avo_nmo.knots import Knots, Likelihood, Part
from sparseis.methods.avo_nmo.operator import DELAY_STEPS, gather_back, model_gather
from sparseis.methods.avo_nmo.picks import anchors, between_picks, find_picks, has_beds
from sparseis.physics.moveout import hyperbola, resample

# These constants were tuned on four real and four generated logs, and on the Elf gather.
MUTES = (12.0, 18.0, 25.0, 33.0)  # degrees; far traces would skip a cycle if they entered at once
FINAL_STEPS = 5  # at most, with the user's mute, after one step with each narrower one
GRADIENT_ANGLE = 20.0  # degrees; a narrower mute says too little about the gradient
MIN_VARIANCE = 0.03  # of the noise, as a fraction of the data's mean square: L is never exact
FLUID_SCALE = 0.75  # the scale of the prior of the fluid factor, over that of the P reflectivity
SCALE_TIME = 0.04  # s, the standard deviation of the window in which that scale is measured
SCALE_FLOOR = 0.1  # the fraction of the whole trace's mean square that is added in every window
LARGEST = 0.06  # no fitted correction exceeds this fraction of the velocity
SETTLED = 0.5  # a step of fewer standard errors than this is the last
BEDS_ODDS = 3.0  # the logarithm of the prior odds that picks lack beds, or that other curves do not


class _Fit(NamedTuple):
    """The reflectivity as (time, 2), the variance of the noise, and ``(L'L + μ Q)⁻¹``."""

    m: Array
    variance: float
    inverse: Callable[[Array], Array]


def fit_correction(gather: Array, geometry: NmoGeometry) -> Correction | None:
    """The correction of the `geometry` that best explains the gather, or None if it is dead."""
    if not gather[geometry.live].any():
        return None
    knots = Knots(geometry.times, has_quartic=not geometry.ray_traced)
    parts, values, beds = knots.parts, np.zeros(knots.count), np.zeros(geometry.times.size)
    correction = None
    stages = [(angle, 1) for angle in MUTES if angle < geometry.max_angle - 3]
    for angle, steps in [*stages, (geometry.max_angle, FINAL_STEPS)]:
        m = None
        for number in range(steps):
            trial = replace(geometry, max_angle=angle).corrected(correction)
            if not gather_back(trial.operator, gather).any():
                break
            fit = _reflectivity(gather, trial, m)
            m = fit.m
            likelihood = _linearised(gather, trial, fit, knots).about(-values)
            if number == 0 and angle > GRADIENT_ANGLE:
                geometry = replace(geometry, vs_vp=_uncorrelated_ratio(trial.ratio, m))
            if number == 0 and angle == geometry.max_angle:
                beds, parts = _missing_beds(geometry, m[:, 0], likelihood, knots)
                origin = knots.nearest(beds)  # from now on, the unknowns are added to the beds
                likelihood, values = likelihood.about(origin), values - origin
            step = np.clip(likelihood.likeliest(parts)[0], -LARGEST, LARGEST) - values
            values = values + step
            correction = knots.correction(values, likelihood, beds)
            if step @ likelihood.curvature @ step < SETTLED**2:
                break
    return correction


def _missing_beds(
    geometry: NmoGeometry, reflectivity: Array, likelihood: Likelihood, knots: Knots
) -> tuple[Array, list[Part]]:
    """The correction that the P `reflectivity` predicts, and the prior of what is then left.

    It is zero if the velocity has its beds already, or if the moveout contradicts it, as it does
    where the wavelet has the wrong polarity.
    """
    rms, times = geometry.rms, geometry.times
    if not has_beds(rms, times, reflectivity):
        picks = find_picks(rms, times)
        kept = anchors(picks, times)
        beds = between_picks(rms, times, kept, reflectivity)
        parts = knots.parts + knots.parts_of_picks(times[kept])
        _, with_beds = likelihood.about(knots.nearest(beds)).likeliest(parts)
        _, without = likelihood.likeliest(knots.parts)
        if with_beds + (BEDS_ODDS if picks.size else -BEDS_ODDS) > without:
            return beds, parts
    return np.zeros(times.size), knots.parts


def _uncorrelated_ratio(vs_vp: Array, m: Array) -> Array:
    """The Vs/Vp at which the fluid factor would not correlate with the P reflectivity.

    The prior takes the two as independent. For rocks off the mudrock line it would otherwise pull
    the gradient towards that line, and the velocity would make up for it.
    """
    p, fluid = m.T
    return np.asarray(vs_vp * (1 - np.clip(p @ fluid / (p @ p + TINY), -1, 0.5)))


def _delay_rates(geometry: NmoGeometry) -> Array:
    """Raising the velocity by a fraction c delays an arrival at t by c times ``-t sin²θ`` (s)."""
    where = geometry.offsets, geometry.rms, geometry.times
    return np.asarray(-squared_sines(*where) * hyperbola(*where))


def _reflectivity(gather: Array, geometry: NmoGeometry, m: Array | None) -> _Fit:
    """One IRLS step from `m` under a mild Cauchy prior."""
    projected = gather_back(geometry.operator, gather).ravel()
    if m is None:
        m = geometry.inverse(0.01 * geometry.diagonal.max())(projected).reshape(-1, 2)
    residual = gather * geometry.live - model_gather(geometry.operator, m)
    floor = MIN_VARIANCE * np.sum(gather[geometry.live] ** 2)
    unexplained = max(np.sum(residual**2), floor)
    variance = unexplained / geometry.live.sum() * _redundancy(residual, geometry, floor)
    # A strong reflection may have a strong gradient, so the scales follow the reflectivity.
    power = gaussian_filter1d(m[:, 0] ** 2, SCALE_TIME / (geometry.times[1] - geometry.times[0]))
    scales = np.outer(np.sqrt(power + SCALE_FLOOR * power.mean()), [1, FLUID_SCALE])
    inverse = geometry.inverse(np.ravel(2 * variance / (scales**2 + m**2 / 2)))
    return _Fit(inverse(projected).reshape(-1, 2), variance, inverse)


def _redundancy(residual: Array, geometry: NmoGeometry, floor: float) -> float:
    """How many traces of the residual count as one: (1 + ρ) / (1 - ρ), for a correlation ρ.

    Multiples are coherent from trace to trace. Taken as independent noise, they would be strong
    evidence for a wrong velocity. The residual is taken to have at least the energy `floor`.
    """
    flat = resample(residual, geometry.arrival_samples)[np.argsort(geometry.offsets)]
    flat = flat[flat.any(axis=1)]  # dead traces are skipped
    energy = max(np.sum(flat**2), floor)
    correlation = np.clip(np.sum(flat[1:] * flat[:-1]) / energy, 0, 0.9)
    return float((1 + correlation) / (1 - correlation))


def _linearised(gather: Array, geometry: NmoGeometry, fit: _Fit, knots: Knots) -> Likelihood:
    """The likelihood of a step from the `geometry`, for which `fit` is the best reflectivity.

    Its curvature is ``(J'J - J'L (L'L + μ Q)⁻¹ L'J) / variance``: the effect of a correction on the
    data, less what a change of the reflectivity can imitate.
    """
    operator, times, m = geometry.operator, geometry.times, fit.m
    sines = squared_sines(geometry.offsets, geometry.rms, times)
    delays = _delay_rates(geometry) / (times[1] - times[0])  # in samples
    derivative = np.gradient(operator.table, 1 / DELAY_STEPS, axis=0)
    terms = [
        operator._replace(table=derivative, basis=operator.basis * (delays * sines**k)[:, None])
        for k in range(len(knots.hats))
    ]

    def to_times(data: Array) -> Array:
        """J' times the `data`, if every sample were a knot, as (term, time)."""
        return np.array([np.sum(m * gather_back(term, data), axis=1) for term in terms])

    def to_knots(sums: Array) -> Array:
        return np.concatenate([hats @ each for hats, each in zip(knots.hats, sums, strict=True)])

    reach = geometry.lower.shape[1] // 2  # samples between reflectors whose wavelets overlap
    own = np.zeros((knots.count, knots.count))  # J'J
    shared = np.zeros((knots.count, m.size))  # J'L
    for term, hats, first in zip(terms, knots.hats, (0, len(knots.hats[0])), strict=False):
        near = maximum_filter1d(hats > 0, 2 * reach + 1)
        # Knots that affect no reflector in common are modelled together, and told apart afterwards.
        stride = near.sum(axis=0).max()
        for group in range(stride):
            column = model_gather(term, m * hats[group::stride].sum(axis=0)[:, None])
            sums, back = to_times(column), gather_back(operator, column)
            for k in range(group, len(hats), stride):
                own[first + k] = to_knots(sums * near[k])
                shared[first + k] = np.ravel(back * near[k, :, None])
    imitated = shared @ np.array([fit.inverse(row) for row in shared]).T
    residual = gather * geometry.live - model_gather(operator, m)
    slope = to_knots(to_times(residual))
    return Likelihood((own - imitated) / fit.variance, slope / fit.variance)
