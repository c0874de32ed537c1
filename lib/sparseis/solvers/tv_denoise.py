"""Total-variation denoising by fast gradient projection on the dual (Beck and Teboulle 2009).

This is Algorithm 2 of Pérez and Velis (2018), compiled. It minimises ``||u - b||² + 2 α TV(u)``,

    TV(u) = Σ sqrt((w₀ Δ₀u)² + (w₁ Δ₁u)² + (Δ₂u)²)

over every sample of an array of three axes. Δ is the forward difference, and zero at the far
edge. The answer is ``u = b + α div p``, for dual variables p that stay in the unit ball.
"""

import numpy as np

from sparseis._compute import Array, helper, kernel
from sparseis.solvers.fista import next_momentum


def zero_duals(image: Array) -> Array:
    """p at the start: its parts along axis 2, axis 0 and, unless that has length 1, axis 1."""
    return np.zeros((3 if image.shape[1] > 1 else 2, *image.shape), image.dtype)


@kernel
def denoise(
    b: Array, alpha: float, weights: tuple[float, float], iterations: int, duals: Array
) -> Array:
    """u after some `iterations`. They start from the `duals`, and leave theirs there."""
    real = b.dtype.type
    across = real(weights[0] if b.shape[0] > 1 else 0)
    beside = real(weights[1] if b.shape[1] > 1 else 0)
    step = real(0.25 / alpha / (1 + across**2 + beside**2))  # the paper's 1 / (8 α), in a line
    u, ahead = np.empty_like(b), duals.copy()
    t = 1.0
    for iteration in range(iterations + 1):
        is_last = iteration == iterations
        t_next = next_momentum(t)
        # A plane of p can move as soon as the next plane of u is known, while both are in cache.
        for i in range(len(b) + 1):
            if i < len(b):
                _primal(b, duals if is_last else ahead, real(alpha), across, beside, i, u)
            if i > 0 and not is_last:
                _ascend(u, step, across, beside, real((t - 1) / t_next), i - 1, duals, ahead)
        t = t_next
    return u


@helper
def _primal(
    b: Array, p: Array, alpha: float, across: float, beside: float, i: int, u: Array
) -> None:
    """``u = b + α div p`` in plane i."""
    earlier = max(i - 1, 0)
    from_earlier = across if i > 0 else b.dtype.type(0)
    for j in range(b.shape[1]):
        for t in range(b.shape[2]):
            lateral = across * p[1, i, j, t] - from_earlier * p[1, earlier, j, t]
            u[i, j, t] = b[i, j, t] + alpha * (p[0, i, j, t] + lateral)
        for t in range(b.shape[2] - 1):
            u[i, j, t + 1] -= alpha * p[0, i, j, t]
        if beside:
            for t in range(b.shape[2]):
                u[i, j, t] += alpha * beside * p[2, i, j, t]
        if beside and j > 0:
            for t in range(b.shape[2]):
                u[i, j, t] -= alpha * beside * p[2, i, j - 1, t]


@helper
def _ascend(
    u: Array,
    step: float,
    across: float,
    beside: float,
    carry: float,
    i: int,
    p: Array,
    ahead: Array,
) -> None:
    """In plane i: step along the gradient of u, project on the unit ball, and extrapolate."""
    planes, rows, samples = u.shape
    one = u.dtype.type(1)
    next_plane = min(i + 1, planes - 1)
    for j in range(rows):
        next_row = min(j + 1, rows - 1)
        for t in range(samples - 1):
            ahead[0, i, j, t] += step * (u[i, j, t + 1] - u[i, j, t])
        # A line has its own loop, without the third part: the compiler vectorises neither if one.
        if rows == 1:
            for t in range(samples):
                a = ahead[0, i, j, t]
                b = ahead[1, i, j, t] + step * across * (u[next_plane, j, t] - u[i, j, t])
                shrink = one / np.sqrt(max(a * a + b * b, one))
                p[0, i, j, t], ahead[0, i, j, t] = _advance(p[0, i, j, t], shrink * a, carry)
                p[1, i, j, t], ahead[1, i, j, t] = _advance(p[1, i, j, t], shrink * b, carry)
        else:
            for t in range(samples):
                a = ahead[0, i, j, t]
                b = ahead[1, i, j, t] + step * across * (u[next_plane, j, t] - u[i, j, t])
                c = ahead[2, i, j, t] + step * beside * (u[i, next_row, t] - u[i, j, t])
                shrink = one / np.sqrt(max(a * a + b * b + c * c, one))
                p[0, i, j, t], ahead[0, i, j, t] = _advance(p[0, i, j, t], shrink * a, carry)
                p[1, i, j, t], ahead[1, i, j, t] = _advance(p[1, i, j, t], shrink * b, carry)
                p[2, i, j, t], ahead[2, i, j, t] = _advance(p[2, i, j, t], shrink * c, carry)


@helper
def _advance(old: float, new: float, momentum: float) -> tuple[float, float]:
    return new, new + momentum * (new - old)


def total_variation(u: Array, weights: tuple[float, float]) -> float:
    """TV(u), for an array of three axes."""
    squares = np.zeros_like(u)
    squares[:-1] += (weights[0] * np.diff(u, axis=0)) ** 2
    squares[:, :-1] += (weights[1] * np.diff(u, axis=1)) ** 2
    squares[..., :-1] += np.diff(u) ** 2
    return float(np.sqrt(squares).sum(dtype=float))
