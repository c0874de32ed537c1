"""Sparse AVA inversion (Pérez, Velis and Sacchi 2013, Geophysics 78(5))."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array, map_threads, serial_blas
from sparseis.methods.ava import estimators
from sparseis.methods.ava.estimators import Estimate, Gather, Settings
from sparseis.methods.ava.gram import gram_band
from sparseis.methods.gathers import broadcasts, gather_angles, live_samples
from sparseis.methods.result import AttributeResult, per_gather, typical
from sparseis.physics.ava_operator import Geometry, make_geometry, predict, project, split_wavelet
from sparseis.physics.wavelets import VaryingRicker, Wavelet
from sparseis.solvers.banded import Band, Problem

METHODS = {
    "refined": estimators.refined,
    "fista": estimators.fista_only,
    "fista-ls": estimators.fista_ls,
    "damped-ls": estimators.damped_ls,
    "prewhitened-ls": estimators.prewhitened_ls,
    "regression": estimators.regression,
}
WITH_ERRORS = ("refined", "fista-ls", "regression")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class AvaResult(AttributeResult):
    """Shuey's attributes, of shape (..., time), and their standard errors.

    `curvature` is None for two terms. The errors are None for the methods that shrink amplitudes,
    and zero where there is no spike. They assume that the times, the wavelet and the angles are
    right, and that the noise is Gaussian, of one level, and independent from trace to trace.
    `noise` and `tradeoff` hold one value per gather; `noise` is NaN if the method needed none.
    """

    curvature: Array | None
    intercept_error: Array | None
    gradient_error: Array | None
    curvature_error: Array | None
    noise: float | Array

    def _details(self) -> list[str]:
        spikes = np.count_nonzero((self.intercept != 0) | (self.gradient != 0))
        noise = [] if np.isnan(self.noise).any() else [f"noise {typical(self.noise)}"]
        return [f"{spikes} non-zero times", *noise]


@serial_blas
def invert_ava(
    gathers: ArrayLike,
    angles: ArrayLike,
    wavelet: Wavelet | VaryingRicker,
    *,
    method: str = "refined",
    tradeoff: float | None = None,
    noise: float | None = None,
    terms: int = 2,
    prewhitening: float = 0.01,
    tolerance: float = 1e-4,
    max_iterations: int = 5000,
    threads: int | None = None,
) -> AvaResult:
    """Estimate intercept and gradient from angle gathers after NMO.

    The model is ``s(θ) = w * (A + B sin²θ)``, written ``s = A x``. An increase in impedance is a
    positive intercept. The attributes are reflection coefficients if the wavelet has the scale of
    the data. Runs of exact zeros (mutes and dead traces) are missing data.

    Parameters
    ----------
    gathers : array (..., angle, time)
        Sampled as the wavelet is. Each gather is inverted on its own.
    angles : array (angle,), or any shape that broadcasts against `gathers`
        Degrees. (angle, time) lets them vary with time, (location, angle, 1) with location.
    wavelet : Wavelet or VaryingRicker
        One for all, one per angle, one per gather, or one that changes with time.
    method : str
        What is minimised, besides the misfit ``||A x - s||²``, with the `tradeoff` named λ:

        - "refined" (ours): λ per reflector. Left out, λ = (terms + 1) σ² ln(samples).
        - "fista" (the paper's first stage): ``λ ||x||₁``.
        - "fista-ls" (the paper's method): the same, then least squares at the times found.
          For both, λ left out comes from the discrepancy principle.
        - "damped-ls" (ours, for an earth that is not sparse): ``λ ||x||²``, λ from the data.
        - "prewhitened-ls" (conventional): the same, λ = `prewhitening` × max(A'A).
        - "regression" (conventional): a fit at each sample, divided by the wavelet's peak.
    noise : float, optional
        σ, the standard deviation of the noise in the units of the data.
    terms : int
        3 adds the curvature, ``C (tan²θ - sin²θ)``.
    tolerance, max_iterations
        FISTA stops once its cost is proved to be within this fraction of the minimum, or after
        this many sweeps over the trace.
    threads : int, optional
        Gathers inverted at a time; by default one per core. It does not change the result.

    Examples
    --------
    >>> from sparseis import ava_operator, ricker
    >>> angles, wavelet = np.arange(0, 37, 3), ricker(30, dt=0.002)
    >>> truth = np.zeros((2, 200))
    >>> truth[:, 80] = 0.1, -0.2
    >>> gather = (ava_operator(angles, wavelet, 200) @ truth.ravel()).reshape(13, 200)
    >>> result = invert_ava(gather, angles, wavelet)
    >>> np.flatnonzero(result.intercept), float(result.gradient[80].round(3))
    (array([80]), -0.2)
    """
    check.one_of("method", method, METHODS)
    check.one_of("terms", terms, (2, 3))
    if method == "regression" and tradeoff is not None:
        raise ValueError(f"tradeoff is {tradeoff!r}, but regression has none; leave it out")
    settings = Settings(
        check.optional_positive("tradeoff", tradeoff),
        check.optional_positive("noise", noise),
        check.positive("prewhitening", prewhitening),
        check.positive("tolerance", tolerance),
        check.whole_number("max_iterations", max_iterations),
    )
    batch = _Batch(check.finite_array("gathers", gathers, min_dims=2), angles, wavelet, int(terms))
    estimates = map_threads(lambda i: batch.invert(i, method, settings), range(batch.size), threads)
    if batch.too_few_angles:
        check.warn(
            f"{len(batch.too_few_angles)} gathers (the first is {min(batch.too_few_angles)}) are "
            f"live at fewer than {terms} angles, so the data do not fix their gradient"
        )
    if failed := sum(not estimate.converged for estimate in estimates):
        check.warn(
            f"{failed} of {batch.size} gathers did not converge; raise tradeoff or max_iterations"
        )
    return batch.result(estimates, method)


def _shared(values: Array, batch: tuple[int, ...]) -> tuple[Array, list[int]]:
    """The distinct items (last two axes) of `values`, and which of them each gather uses."""
    items = values.reshape(-1, *values.shape[-2:])
    owner = np.broadcast_to(np.arange(len(items)).reshape(values.shape[:-2]), batch)
    return items, owner.ravel().tolist()


class _Batch:
    """Many gathers, and room for their predictions. Equal geometries share their A'A."""

    def __init__(
        self, data: Array, angles: ArrayLike, wavelet: Wavelet | VaryingRicker, terms: int
    ) -> None:
        self.shape, self.terms = data.shape, terms
        degrees = gather_angles(angles, data.shape, terms)
        wavelet, changing = split_wavelet(wavelet, data.shape[-1])
        pulses, origin = np.atleast_2d(wavelet.samples), wavelet.origin
        if not broadcasts(pulses.shape[:-1], data.shape[:-1]):
            raise ValueError(
                f"wavelet has shape {pulses.shape} but gathers has shape {data.shape}; give one "
                "wavelet, one per angle as (angle, time), or one per gather as (..., 1, time)"
            )
        self.data = np.require(data.reshape(-1, *data.shape[-2:]), requirements="W")
        self.size = len(self.data)
        self.predicted, self.residual = np.empty_like(self.data), np.empty_like(self.data)
        self.too_few_angles: list[int] = []
        angle_sets, self._angles = _shared(degrees, data.shape[:-2])
        wavelet_sets, self._wavelets = _shared(pulses, data.shape[:-2])

        @lru_cache(maxsize=8)
        def operator(angles: int, wavelets: int, mask: bytes) -> tuple[Geometry, Band, int]:
            live = np.frombuffer(mask, bool).reshape(data.shape[-2:]).copy()
            degrees = angle_sets[angles]
            geometry = make_geometry(degrees, wavelet_sets[wavelets], origin, live, terms, changing)
            seen = np.unique(np.abs(degrees[live.any(axis=1)]).sum(axis=1))
            return geometry, Band(*gram_band(geometry)), seen.size

        self._operator = operator

    def invert(self, i: int, method: str, settings: Settings) -> Estimate:
        data = self.data[i]
        mask = live_samples(data).tobytes()
        geometry, gram, live_angles = self._operator(self._angles[i], self._wavelets[i], mask)
        if 0 < live_angles < self.terms:
            self.too_few_angles.append(i)
        energy = float(np.einsum("at,at", data, data))
        problem = Problem(gram, project(geometry, data).ravel(), energy)
        if problem.projected.any():
            estimate = METHODS[method](Gather(data, geometry, problem), settings)
        else:
            zeros = np.zeros((data.shape[1], self.terms))
            estimate = Estimate(zeros, zeros, settings.tradeoff or 0.0, settings.noise or 0.0)
        model = estimators.without_wavelet(geometry) if method == "regression" else geometry
        predict(model, estimate.x, self.predicted[i])
        np.subtract(data, self.predicted[i], out=self.residual[i])
        return estimate

    def result(self, estimates: list[Estimate], method: str) -> AvaResult:
        def by_term(parts: list) -> list:
            stacked = np.array([part.T for part in parts])
            shape = (*self.shape[:-2], self.shape[-1])
            return [stacked[:, k].reshape(shape).copy() for k in range(self.terms)] + [None]

        values = by_term([estimate.x for estimate in estimates])
        errors = by_term([e.error for e in estimates]) if method in WITH_ERRORS else [None] * 3
        return AvaResult(
            method=method,
            intercept=values[0],
            gradient=values[1],
            curvature=values[2],
            intercept_error=errors[0],
            gradient_error=errors[1],
            curvature_error=errors[2],
            predicted=self.predicted.reshape(self.shape),
            residual=self.residual.reshape(self.shape),
            tradeoff=per_gather([e.tradeoff for e in estimates], self.shape[:-2]),
            noise=per_gather([e.noise for e in estimates], self.shape[:-2]),
            converged=all(estimate.converged for estimate in estimates),
        )
