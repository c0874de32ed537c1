"""The posterior under the prior of `mixture.py`, by expectation propagation (Minka 2001).

Each sample's prior is replaced by a Gaussian stand-in, its *site*. The posterior is then
Gaussian, with the banded precision ``A'A / σ² + sites``. In each round every site is taken out,
the true prior is put in its place, and the site is refitted to give the same mean and covariance.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.linalg.lapack import dtbtrs

from sparseis._compute import Array, map_threads
from sparseis.methods.ava import mixture
from sparseis.methods.ava.mixture import SCALES, Beliefs, Components, Mixture
from sparseis.solvers.banded import Band, Problem, inverse_band, lower_band

# Each round's share of the way to the refitted sites. Whole steps swing to and fro, and equal
# ones never come to rest where a reflector could lie at either of two samples.
STEPS = np.geomspace(0.6, 0.2, 12)
SETTLED = 0.02  # the change of the mean in a round, in standard errors
NEGLIGIBLE = 0.1  # of the weakest site: so much may be cut from a row of the band


class Posterior(NamedTuple):
    """The mean (time, K) and covariance (time, K, K) at each sample, and the sites behind them."""

    mean: Array
    covariance: Array
    sites: Beliefs

    @property
    def error(self) -> Array:
        return np.sqrt(np.einsum("tkk->tk", self.covariance))


class Likelihood:
    """What one gather says of its attributes: A'A / σ² and A's / σ²."""

    def __init__(self, gram: Band, projected: Array, noise: float) -> None:
        self.terms = gram.rows.shape[1]
        self.band = lower_band(gram, np.arange(projected.size)) / noise**2
        self.pull = projected.reshape(-1, self.terms) / noise**2
        # The most that a row holds in each diagonal and all those beyond it.
        self._tails = 2 * np.cumsum(np.abs(self.band).max(axis=0)[::-1])[::-1]

    def factor(self, precision: Array, weakest: float = 0.0) -> Array:
        """The posterior precision's Cholesky factor, for sites of at least the `weakest`."""
        width = max(np.count_nonzero(self._tails > NEGLIGIBLE * weakest), self.terms)
        band = self.band[:, :width].copy()
        band[:, 0] *= 1 + 1e-12  # lest rounding spoil a nearly singular matrix
        for k, j in zip(*np.tril_indices(self.terms), strict=True):
            band[j :: self.terms, k - j] += precision[:, k, j]
        return cholesky_banded(band.T, lower=True, overwrite_ab=True, check_finite=False)

    def posterior(self, sites: Beliefs, prior: Mixture) -> Posterior:
        weakest = 1 / (SCALES[-1] * np.trace(prior.covariance))
        factor = self.factor(sites.precision, weakest)
        pull = (self.pull + sites.pull).ravel()
        mean = cho_solve_banded((factor, True), pull, check_finite=False)
        inverse = inverse_band(factor.T)
        covariance = np.empty_like(sites.precision)
        for k, j in zip(*np.tril_indices(self.terms), strict=True):
            covariance[:, k, j] = covariance[:, j, k] = inverse[j :: self.terms, k - j]
        return Posterior(mean.reshape(-1, self.terms), covariance, sites)

    def start(self, prior: Mixture) -> Posterior:
        """The posterior under one Gaussian with the prior's covariance."""
        precision = np.linalg.inv(prior.weights @ SCALES * prior.covariance)
        sites = Beliefs(np.tile(precision, (len(self.pull), 1, 1)), np.zeros_like(self.pull))
        return self.posterior(sites, prior)

    def widened(self, posterior: Posterior, prior: Mixture) -> Posterior:
        """The same mean, with a spread that allows for the uncertainty of a learnt prior."""
        if prior.widening is None:
            return posterior
        inverse = np.linalg.inv(prior.widening)
        sites = posterior.sites._replace(precision=inverse.T @ posterior.sites.precision @ inverse)
        return self.posterior(sites, prior)._replace(mean=posterior.mean)

    def draw(self, precision: Array, count: int, rng: np.random.Generator) -> Array:
        """Departures (count, K, time) from the mean: L'⁻¹ z has the covariance (L L')⁻¹."""
        white = rng.standard_normal((count, self.pull.size))
        departures, _ = dtbtrs(self.factor(precision), white.T, uplo="L", trans="T")
        return np.asarray(departures.T.reshape(count, -1, self.terms).mT)


def propagate(
    problems: list[Problem], noise: float, prior: Mixture | None = None, threads: int | None = 1
) -> tuple[list[Posterior], Mixture]:
    """The posterior of each gather, and their one prior, which is learnt unless it is given."""
    gathers = [Likelihood(problem.gram, problem.projected, noise) for problem in problems]
    learn = prior is None
    prior = prior or _first_prior(gathers)
    posteriors = [gather.start(prior) for gather in gathers]
    for step in STEPS:
        posteriors, prior, change = _round(gathers, posteriors, prior, step, learn, threads)
        if change < SETTLED:
            break
    pairs = zip(gathers, posteriors, strict=True)
    return [gather.widened(posterior, prior) for gather, posterior in pairs], prior


def _round(
    gathers: list[Likelihood],
    before: list[Posterior],
    prior: Mixture,
    step: float,
    learn: bool,
    threads: int | None,
) -> tuple[list[Posterior], Mixture, float]:
    """Refit every site, and the prior too if we `learn`. Also says how far the means moved."""
    evidence = [_without_sites(posterior) for posterior in before]
    parts = [mixture.split(each, prior.covariance) for each in evidence]
    if learn:
        pooled = Components(*map(np.concatenate, zip(*parts, strict=True)))
        prior = mixture.improved(pooled, prior)
        parts = [mixture.split(each, prior.covariance) for each in evidence]

    def update(i: int) -> Posterior:
        refitted = _refit(evidence[i], parts[i], prior)
        pairs = zip(before[i].sites, refitted, strict=True)
        sites = Beliefs(*(old + step * (new - old) for old, new in pairs))
        return gathers[i].posterior(sites, prior)

    after = map_threads(update, range(len(gathers)), threads)
    moves = [(new.mean - old.mean) / new.error for old, new in zip(before, after, strict=True)]
    return after, prior, float(np.sqrt(np.mean(np.square(moves))))


def _without_sites(posterior: Posterior) -> Beliefs:
    """What the data and the other samples' sites say of each sample (the "cavity")."""
    precision = np.linalg.inv(posterior.covariance)
    pull = np.einsum("tkj,tj->tk", precision, posterior.mean)
    return Beliefs(precision - posterior.sites.precision, pull - posterior.sites.pull)


def _refit(evidence: Beliefs, parts: Components, prior: Mixture) -> Beliefs:
    """The sites that, times the `evidence`, have the moments that the true prior gives."""
    mean, covariance, scale = mixture.moments(parts, prior)
    precision = np.linalg.inv(covariance) - evidence.precision
    # A sample that may or may not be a reflector asks for a very wide site, or a negative one,
    # which lets its neighbours fit noise. So none may be wider than the scale that it expects.
    root = np.linalg.cholesky(prior.covariance)
    values, vectors = np.linalg.eigh(root.T @ precision @ root)
    vectors = np.linalg.inv(root).T @ vectors
    precision = (vectors * np.maximum(values, 1 / scale)[:, None]) @ vectors.mT
    pull = np.einsum("tkj,tj->tk", precision + evidence.precision, mean) - evidence.pull
    return Beliefs(precision, pull)


def _first_prior(gathers: list[Likelihood]) -> Mixture:
    """Intercepts of variance v give A's / σ² a mean square of about v Σ (A'A / σ²)²."""
    terms = gathers[0].terms
    power = sum(np.square(gather.pull[:, 0]).sum() for gather in gathers)
    gain = sum(2 * np.square(gather.band[::terms, ::terms]).sum() for gather in gathers)
    return mixture.usual_mixture(power / gain, terms)
