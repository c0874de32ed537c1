"""The methods for one gather before NMO. `methods.avo_nmo` checks the input and calls them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from sparseis._compute import TINY, Array
from sparseis.methods.avo_nmo.geometry import NmoGeometry
from sparseis.methods.avo_nmo.operator import gather_back, model_gather
from sparseis.methods.avo_nmo.well import Constraints, WellAverages
from sparseis.methods.regression import regress
from sparseis.physics.fatti import fatti_basis
from sparseis.physics.moveout import resample
from sparseis.solvers.banded import Problem, correlate_residual
from sparseis.solvers.priors import PRIORS
from sparseis.solvers.reweighted import Penalty, State, iterate

FIRST_ITERATIONS = 10  # of the unconstrained loop: more would put in detail that cannot be undone
NOISE_FLOOR = 0.003  # of the RMS amplitude
FINAL_SCALE = 0.4  # of the prior, as a share of the error of a lone reflector
SETTLED = 0.02  # change in the last loop, relative to the predicted data


class Settings(NamedTuple):
    """The options of `invert_avo_nmo` that reach a single gather."""

    published: bool
    prior: str
    tradeoff: float | None
    scales: Array | None
    loops: int
    iterations: int
    max_stretch: float
    well: WellAverages | None


class Estimate(NamedTuple):
    """r_p and r_f as (time, 2), the data that they predict, and the samples that were used."""

    m: Array
    predicted: Array
    live: Array
    tradeoff: float = 0.0
    converged: bool = True


def normal_equations(gather: Array, geometry: NmoGeometry) -> Problem:
    """L'L, L'd and d'd."""
    energy = float(np.square(gather[geometry.live]).sum())
    return Problem(geometry.gram, gather_back(geometry.spread, gather).ravel(), energy)


def reweighted(gather: Array, geometry: NmoGeometry, settings: Settings) -> Estimate:
    """Solve ``(L'L + μ Q) m = L'd`` (equation 5), with the well's term (equation 9) if given."""
    run = _Run(gather, geometry, settings)
    if not run.problem.projected.any() and not settings.well:
        return Estimate(np.zeros((gather.shape[1], 2)), 0 * gather, geometry.live)
    state = State.at_rest(run.problem.projected)
    for _ in iterate(run.normal, run.problem.projected, run.reweight, settings.loops, state):
        pass
    m, change = state.x.reshape(-1, 2), state.x - run.before
    settled = change @ run.normal(change) <= SETTLED**2 * run.problem.energy
    return Estimate(m, model_gather(geometry.spread, m), geometry.live, run.tradeoff, bool(settled))


class _Run:
    """The weights of each outer loop."""

    def __init__(self, gather: Array, geometry: NmoGeometry, settings: Settings) -> None:
        self.gather, self.geometry, self.settings = gather, geometry, settings
        self.problem = normal_equations(gather, geometry)
        self.diagonal, size = geometry.lower[:, 0], 2 * gather.shape[1]
        self.well = Constraints(np.zeros((0, size)), np.zeros(0))
        if settings.well:
            self.well = settings.well.constraints(geometry.ratio)
        self._product = self.problem._replace(projected=np.zeros(size))
        self.tradeoff, self.colour, self.before = 0.0, 1.0, np.zeros(size)
        self.first_scales = np.ones(2)

    def normal(self, m: Array) -> Array:
        return np.asarray(-correlate_residual(self._product, m))

    def reweight(self, state: State) -> Penalty:
        self.before, settings = state.x, self.settings
        if state.loop == 0:
            return Penalty(np.zeros_like, FIRST_ITERATIONS)
        count = max(self.geometry.live.sum() - 1, 1)
        misfit = state.misfit(self.problem.projected, self.problem.energy)
        if state.loop == 1:
            self.first_scales = np.sqrt(np.mean(state.x.reshape(-1, 2) ** 2, axis=0)) + 1e-12
            self.colour = 1.0 if settings.published else self._colour(state.x)
        variance = max(self.colour * misfit, NOISE_FLOOR**2 * self.problem.energy) / count
        self.tradeoff = settings.tradeoff or variance or 1.0
        scales = self._scales(state.loop)
        weights = self.tradeoff / scales**2 * PRIORS[settings.prior].weight(state.x / scales)
        return self._penalty(weights)

    def _scales(self, loop: int) -> Array:
        """σ_p and σ_f at each time. Ours come down, loop by loop, to where noise is rejected."""
        given, samples = self.settings.scales, self.gather.shape[1]
        first = np.tile(self.first_scales if given is None else given, samples)
        if given is not None or self.settings.published:
            return first
        # Where the fold is low, a reflector is less sure; but never far less than is typical.
        strength = np.maximum(
            self.diagonal, 0.02 * np.tile(self.diagonal.reshape(-1, 2).max(axis=0), samples)
        )
        final = FINAL_SCALE * np.sqrt(self.tradeoff / (strength + 1e-12 * strength.max() + TINY))
        progress = min((loop - 1) / max(0.6 * (self.settings.loops - 1), 1), 1)
        return np.asarray(np.maximum(first, 3 * final) ** (1 - progress) * final**progress)

    def _colour(self, m: Array) -> float:
        """How much stronger the residual is in the wavelet's band than white noise would be."""
        spread = self.geometry.spread
        residual = self.gather * spread.live - model_gather(spread, m.reshape(-1, 2))
        size = residual.shape[1] + spread.table.shape[1]
        power = np.sum(np.abs(np.fft.rfft(residual, size)) ** 2, axis=0)
        band = np.abs(np.fft.rfft(spread.table[0], size)) ** 2
        return float(power @ band / band.sum() / (power.mean() + TINY))

    def _penalty(self, weights: Array) -> Penalty:
        """μ Q, and the well's few rows, which Woodbury's identity takes into the preconditioner."""
        inverse, limit = self._inverse(weights), self.settings.iterations
        if not self.well.values.size:
            return Penalty(lambda m: weights * m, limit, inverse)
        rows, values = (np.sqrt(self.tradeoff) * part for part in self.well)
        pushed = np.array([inverse(row) for row in rows])
        core = np.linalg.solve(np.eye(len(rows)) + pushed @ rows.T, pushed)
        return Penalty(
            lambda m: weights * m + rows @ m @ rows,
            limit,
            lambda r: inverse(r) - core @ r @ pushed,
            values @ rows,
        )

    def _inverse(self, weights: Array) -> Callable[[Array], Array]:
        """The preconditioner. Ours is exact, and costs as much as twenty plain iterations: on clean
        data, those would not get far enough to make the result sparse."""
        if self.settings.published:
            return lambda residual: residual / (self.diagonal + weights)
        band = self.geometry.lower.copy()
        band[:, 0] += weights + 1e-12 * self.diagonal.max()
        factor = cholesky_banded(band.T, lower=True, overwrite_ab=True, check_finite=False)
        return lambda residual: cho_solve_banded((factor, True), residual, check_finite=False)


def traditional(gather: Array, geometry: NmoGeometry, settings: Settings) -> Estimate:
    """NMO with a stretch mute, then a regression at each sample. The wavelet stays in."""
    places, samples = geometry.places, np.arange(gather.shape[1])
    flat, slope = resample(gather, places), np.gradient(places, axis=1)
    live = (geometry.angles <= geometry.max_angle) & (slope * (1 + settings.max_stretch) >= 1)
    nearest = np.clip(np.rint(places).astype(int), 0, samples[-1])
    live &= (places <= samples[-1]) & np.take_along_axis(geometry.recorded, nearest, axis=1)
    pulse = geometry.delays[0][0]
    basis = fatti_basis(geometry.angles, geometry.ratio, geometry.density) * live[:, None]
    basis *= pulse[np.abs(pulse).argmax()]
    m = regress(flat * live, basis, live).x
    used = geometry.recorded & (geometry.at_data_times(live * 1.0, 0.0) == 1)
    zero_offset = geometry.at_data_times(np.broadcast_to(samples, places.shape), -1.0)
    return Estimate(m, resample(np.einsum("okt,tk->ot", basis, m), zero_offset) * used, used)


def quick_misfit(gather: Array, geometry: NmoGeometry, settings: Settings) -> float:
    """The misfit after a few loops, by which to choose between two operators."""
    found = reweighted(
        gather, geometry, settings._replace(loops=4, well=None, tradeoff=None, scales=None)
    )
    return float(np.square(gather * found.live - found.predicted).sum())
