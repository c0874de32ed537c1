"""Regression against angle at each sample: the conventional AVA analysis."""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, helper, kernel


class AngleRegression(NamedTuple):
    """The fit at each sample of one gather."""

    x: Array  # (time, K), still shaped by the wavelet
    variance: Array  # (time, K), for noise of unit variance
    residual: Array  # (angle, time)
    freedom: int  # live samples less fitted unknowns


@kernel
def regress(gather: Array, basis: Array, live: Array) -> AngleRegression:
    """Fit ``s(θ) = Σ_k x_k g_k(θ)`` to the live angles at each time, for `basis` (angle, K, time).

    Modified Gram-Schmidt runs on all times at once. A term that the live angles cannot tell from
    the earlier ones is left at zero.
    """
    count = len(gather)
    terms = basis.shape[1]
    samples = gather.shape[1]
    unit = np.zeros((terms, count, samples))  # orthonormal over the live angles at each time
    mix = np.zeros((terms, terms, samples))  # unit[k] = Σ_j mix[k, j] g_j
    x = np.zeros((samples, terms))
    variance = np.zeros((samples, terms))
    residual = gather.copy()
    freedom = live.sum()
    for k in range(terms):
        for a in range(count):
            for t in range(samples):
                unit[k, a, t] = basis[a, k, t if basis.shape[2] > 1 else 0] * live[a, t]
        for t in range(samples):
            mix[k, k, t] = 1.0
        before = _dot(unit[k], unit[k])
        for j in range(k):
            share = _dot(unit[k], unit[j])
            _remove(unit[k], unit[j], share)
            _remove(mix[k], mix[j], share)
        scale = _dot(unit[k], unit[k])
        for t in range(samples):
            scale[t] = 1 / np.sqrt(scale[t]) if scale[t] > 1e-12 * before[t] else 0.0
            freedom -= scale[t] > 0
        _scale(unit[k], scale)
        _scale(mix[k], scale)
        share = _dot(residual, unit[k])
        _remove(residual, unit[k], share)
        for j in range(terms):
            for t in range(samples):
                x[t, j] += share[t] * mix[k, j, t]
                variance[t, j] += mix[k, j, t] ** 2
    return AngleRegression(x, variance, residual, freedom)


@helper
def _dot(first: Array, second: Array) -> Array:
    total = np.zeros(first.shape[1])
    for a in range(len(first)):
        for t in range(total.size):
            total[t] += first[a, t] * second[a, t]
    return total


@helper
def _remove(target: Array, direction: Array, share: Array) -> None:
    for a in range(len(target)):
        for t in range(share.size):
            target[a, t] -= share[t] * direction[a, t]


@helper
def _scale(target: Array, factor: Array) -> None:
    for a in range(len(target)):
        for t in range(factor.size):
            target[a, t] *= factor[t]
