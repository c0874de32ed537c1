"""Regression against angle at each sample: the conventional AVA analysis."""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, helper, lean_kernel


class AngleRegression(NamedTuple):
    """The fit at each sample of one gather."""

    x: Array  # (time, K), still shaped by the wavelet
    variance: Array  # (time, K), for noise of unit variance
    residual: Array  # (angle, time)
    freedom: int  # live samples less fitted unknowns


def regress(gather: Array, basis: Array, live: Array) -> AngleRegression:
    """Fit ``s(θ) = Σ_k x_k g_k(θ)`` to the live angles at each time, for `basis` (angle, K, time).

    Modified Gram-Schmidt runs on all times at once. A term that the live angles cannot tell from
    the earlier ones is left at zero.
    """
    count, samples = gather.shape
    terms = basis.shape[1]
    unit = np.empty((terms, count, samples))
    unit[:] = basis.swapaxes(0, 1)
    live_count = int(np.count_nonzero(live))
    if live_count < live.size:
        unit *= live
    mix = np.zeros((terms, terms, samples))  # unit[k] = Σ_j mix[k, j] g_j
    for k in range(terms):
        mix[k, k] = 1.0
    residual = gather.copy()
    shares = np.empty((terms, samples))
    fitted = _gram_schmidt(unit, mix, residual, shares, np.empty(samples))
    x = np.einsum("kt,kjt->jt", shares, mix).T.copy()
    variance = np.einsum("kjt,kjt->jt", mix, mix).T.copy()
    return AngleRegression(x, variance, residual, live_count - fitted)


@lean_kernel
def _gram_schmidt(unit: Array, mix: Array, residual: Array, shares: Array, before: Array) -> int:
    """Make `unit` orthonormal over the angles at each time, and do the same steps to `mix`.

    Each direction is taken out of `residual`, and its amount is left in `shares`. Returns how
    many directions there are, over all times.
    """
    fitted = 0
    for k in range(len(unit)):
        direction = unit[k]
        recipe = mix[k]
        share = shares[k]
        _dot(direction, direction, before)
        for j in range(k):
            _dot(direction, unit[j], share)
            _remove(direction, unit[j], share)
            _remove(recipe, mix[j], share)
        _dot(direction, direction, share)
        for t in range(share.size):
            is_new = share[t] > 1e-12 * before[t]
            share[t] = 1 / np.sqrt(share[t]) if is_new else 0.0
            fitted += is_new
        _scale(direction, share)
        _scale(recipe, share)
        _dot(residual, direction, share)
        _remove(residual, direction, share)
    return fitted


@helper
def _dot(first: Array, second: Array, total: Array) -> None:
    for t in range(total.size):
        total[t] = 0.0
    for a in range(len(first)):
        for t in range(total.size):
            total[t] += first[a, t] * second[a, t]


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
