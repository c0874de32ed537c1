"""Regression against angle at each sample: the conventional AVA analysis."""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, quick_helper, quick_kernel


class AngleRegression(NamedTuple):
    """The fit at each sample of one gather."""

    x: Array  # (time, term): the attributes, still convolved with the wavelet
    variance: Array  # (time, term): their variance, for noise of unit variance
    residual: Array  # (angle, time)
    degrees_of_freedom: int  # the number of live samples minus that of the fitted unknowns


def regress(gather: Array, basis: Array, live: Array) -> AngleRegression:
    """Fit ``s(θ) = Σ_k x_k g_k(θ)`` to the live angles at each time.

    `basis` holds g as (angle, term, time). Modified Gram-Schmidt orthogonalisation runs on all
    times at once. A term that the live angles cannot separate from the earlier ones is left at
    zero.
    """
    count, samples = gather.shape
    terms = basis.shape[1]
    orthonormal = np.empty((terms, count, samples))
    orthonormal[:] = basis.swapaxes(0, 1)
    live_count = int(np.count_nonzero(live))
    if live_count < live.size:
        orthonormal *= live
    transform = np.zeros((terms, terms, samples))  # orthonormal[k] = Σ_j transform[k, j] g_j
    for k in range(terms):
        transform[k, k] = 1.0
    residual = gather.copy()
    projections = np.empty((terms, samples))
    fitted = _gram_schmidt(orthonormal, transform, residual, projections, np.empty(samples))
    x = np.einsum("kt,kjt->jt", projections, transform).T.copy()
    variance = np.einsum("kjt,kjt->jt", transform, transform).T.copy()
    return AngleRegression(x, variance, residual, live_count - fitted)


@quick_kernel
def _gram_schmidt(
    orthonormal: Array, transform: Array, residual: Array, projections: Array, initial_norms: Array
) -> int:
    """Orthonormalise the basis over the angles at each time, and record the steps in `transform`.

    Each direction is projected out of `residual`, and its coefficient is left in `projections`.
    Returns the number of independent directions, summed over all times.
    """
    fitted = 0
    for k in range(len(orthonormal)):
        direction = orthonormal[k]
        combination = transform[k]
        projection = projections[k]
        _dot(direction, direction, initial_norms)
        for j in range(k):
            _dot(direction, orthonormal[j], projection)
            _remove(direction, orthonormal[j], projection)
            _remove(combination, transform[j], projection)
        _dot(direction, direction, projection)
        for t in range(projection.size):
            is_new = projection[t] > 1e-12 * initial_norms[t]
            projection[t] = 1 / np.sqrt(projection[t]) if is_new else 0.0
            fitted += is_new
        _scale(direction, projection)
        _scale(combination, projection)
        _dot(residual, direction, projection)
        _remove(residual, direction, projection)
    return fitted


@quick_helper
def _dot(first: Array, second: Array, total: Array) -> None:
    for t in range(total.size):
        total[t] = 0.0
    for a in range(len(first)):
        for t in range(total.size):
            total[t] += first[a, t] * second[a, t]


@quick_helper
def _remove(target: Array, direction: Array, projection: Array) -> None:
    for a in range(len(target)):
        for t in range(projection.size):
            target[a, t] -= projection[t] * direction[a, t]


@quick_helper
def _scale(target: Array, factor: Array) -> None:
    for a in range(len(target)):
        for t in range(factor.size):
            target[a, t] *= factor[t]
