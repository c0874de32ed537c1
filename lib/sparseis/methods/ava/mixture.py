"""A prior that can be sparse or not, and how it is learnt. This is ours, not the paper's.

The attributes x = (A, B) at each sample are drawn from ``Σ_j w_j N(0, s_j C)``. The scales s_j
are fixed. The weights w_j say how sparse the earth is, and the covariance C how the gradient
goes with the intercept. Rocks come in quiet and in busy intervals, so each sample's weights lean
to the scales found near it.
"""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array

SCALES = np.array([1e-4, 1e-2, 0.2, 1.0, 6.0, 40.0, 400.0])
FIRST_WEIGHTS = np.array([0.2, 0.2, 0.25, 0.25, 0.088, 0.01, 0.002])
# Where the data say little, C leans to that of common rocks: B is -A, give or take 1.6 times
# the intercept's RMS. In well logs that scatter runs from 0.5 to 4.
USUAL_COVARIANCE = np.array([[1.0, -1.0, 0.7], [-1.0, 3.5, -0.7], [0.7, -0.7, 0.7]])
COVARIANCE_TRUST = 2.0  # the number of well-measured reflectors that this leaning is worth
WEIGHT_TRUST = 10.0  # the number of samples that the first weights are worth
WEIGHT_STEPS = 4
NEARBY = 21  # samples, among which strong or weak reflectors make their like more probable
NEARBY_STEPS = 2  # more would fit so few samples too closely, and make the intervals too narrow
OVERALL = 0.1  # the part of a sample's weights that its neighbours cannot change


class Mixture(NamedTuple):
    """The weights w of the `SCALES`, and the covariance C (K, K).

    A learnt C is itself uncertain, so errors are those under ``W C W'``, with W the `widening`.
    """

    weights: Array
    covariance: Array
    widening: Array | None = None


class Beliefs(NamedTuple):
    """A Gaussian for each sample: ``exp(x'b - x'P x / 2)``."""

    precision: Array  # P: (time, K, K)
    pull: Array  # b: (time, K)


class Components(NamedTuple):
    """Each sample's posterior under each scale, along axes on which it is uncorrelated.

    The attributes are ``x = chol(C) axes u``, and the moments are those of u.
    """

    axes: Array  # (time, K, K)
    means: Array  # (time, K, scale)
    variances: Array  # (time, K, scale)
    likelihood: Array  # (time, scale), up to a factor for each time

    def shares(self, weights: Array) -> Array:
        """The probability (time, scale) that a sample was drawn from each scale."""
        from scipy.ndimage import uniform_filter1d  # slow to import

        shares = _normalised(self.likelihood * weights)
        for _ in range(NEARBY_STEPS):
            nearby = uniform_filter1d(shares, NEARBY, axis=0)
            shares = _normalised(self.likelihood * (OVERALL * weights + (1 - OVERALL) * nearby))
        return shares


def _normalised(rows: Array) -> Array:
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))


def usual_mixture(variance: float, terms: int) -> Mixture:
    """The prior that learning starts from, for intercepts of this `variance`."""
    return Mixture(FIRST_WEIGHTS, variance * USUAL_COVARIANCE[:terms, :terms])


def split(evidence: Beliefs, covariance: Array) -> Components:
    """Multiply what the data say of each sample by each of the prior's Gaussians."""
    root = np.linalg.cholesky(covariance)
    precision, axes = np.linalg.eigh(root.T @ evidence.precision @ root)
    pull = np.einsum("tk,tkj->tj", evidence.pull @ root, axes)[..., None]
    variances = 1 / (np.maximum(precision, 0)[..., None] + 1 / SCALES)
    means = variances * pull
    log_likelihood = (means * pull + np.log(variances / SCALES)).sum(axis=1) / 2
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    return Components(axes, means, variances, likelihood)


def moments(parts: Components, prior: Mixture) -> tuple[Array, Array, Array]:
    """Each sample's mean (time, K), covariance (time, K, K) and expected scale (time, 1)."""
    shares = parts.shares(prior.weights)[:, None]
    mean = (shares * parts.means).sum(axis=2)
    spread = parts.means - mean[..., None]
    covariance = (shares * spread) @ spread.mT
    covariance += (shares * parts.variances).sum(axis=2)[..., None] * np.eye(mean.shape[1])
    back = np.linalg.cholesky(prior.covariance) @ parts.axes
    return np.einsum("tkj,tj->tk", back, mean), back @ covariance @ back.mT, shares @ SCALES


def improved(parts: Components, prior: Mixture) -> Mixture:
    """A prior under which the data are more probable.

    The weights take steps of expectation-maximisation. C takes MacKay's (1992) faster step: the
    sum of the squared estimates, over the number of them that the data determine.
    """
    weights = prior.weights
    for _ in range(WEIGHT_STEPS):
        counts = weights * ((1 / (parts.likelihood @ weights)) @ parts.likelihood)
        counts += WEIGHT_TRUST * FIRST_WEIGHTS
        weights = counts / counts.sum()
    shares = parts.shares(weights)[:, None]
    means = parts.axes @ parts.means
    squares = np.tensordot(means * shares / SCALES, means, ([0, 2], [0, 2]))
    known = (shares * (1 - parts.variances / SCALES)).sum(axis=2)[:, None]
    determined = np.tensordot(parts.axes * known, parts.axes, ([0, 2], [0, 2]))

    terms = len(squares)
    root = np.linalg.cholesky(prior.covariance)
    usual = usual_mixture(prior.covariance[0, 0], terms).covariance
    squares += COVARIANCE_TRUST * np.linalg.solve(root, np.linalg.solve(root, usual).T)
    values, vectors = np.linalg.eigh(determined + COVARIANCE_TRUST * np.eye(terms))
    step = root @ (vectors / np.sqrt(values)) @ vectors.T
    # With C learnt from n values, x follows Student's t, whose variance is about 1 + (K + 1) / n
    # times as large.
    wider = (vectors * np.sqrt(1 + (terms + 1) / values)) @ vectors.T
    return Mixture(weights, step @ squares @ step.T, root @ wider @ np.linalg.inv(root))
