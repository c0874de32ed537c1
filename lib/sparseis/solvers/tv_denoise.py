"""Total-variation denoising by fast gradient projection on the dual (Beck and Teboulle 2009).

This is Algorithm 2 of Pérez and Velis (2018). It minimises ``||u - b||² + 2 α TV(u)``, with

    TV(u) = Σ sqrt((Δ₂u)² + (w₀ Δ₀u)² + (w₁ Δ₁u)²)

over every sample of an array of three axes. Δ is the forward difference, and zero at the far
edge. The answer is ``u = b + α div p``, for dual variables p that stay in the unit ball.

One iteration carries news by one plane of the first axis. So a few planes with a margin around
them can take all their iterations while they sit in the processor's cache, and come out as
they would from iterating on the whole array.
"""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, helper, kernel
from sparseis.solvers.fista import next_momentum

BLOCK_VALUES = 16_000  # samples denoised at a time, without their margin


class Grid(NamedTuple):
    """The weights of the differences. Arrays hold one flat plane, and are zero at the far edge."""

    across: float  # w₀
    along: Array  # 1
    beside: Array  # w₁; empty if the second axis has length 1
    length: int  # of the last axis


def make_grid(shape: tuple[int, ...], weights: tuple[float, float], dtype: type) -> Grid:
    """The `Grid` of an array of three axes, for the `weights` w₀ and w₁."""
    along: Array = np.ones(shape[1:], dtype)
    beside: Array = np.full(shape[1:], weights[1], dtype)
    along[:, -1], beside[-1] = 0, 0
    beside = beside.ravel() if shape[1] > 1 else np.zeros(0, dtype)
    return Grid(float(weights[0]) * (shape[0] > 1), along.ravel(), beside, shape[2])


def components(grid: Grid) -> int:
    """How many dual variables each sample has."""
    return 3 if grid.beside.size else 2


def make_scratch(grid: Grid, planes: int, iterations: int) -> Array:
    """Room for one block with its margins: b, u, the duals p, and their extrapolation r."""
    block = max(BLOCK_VALUES // grid.along.size, 2 * iterations + 2)
    size = min(block + 2 * iterations + 3, planes) + 2
    return np.zeros((8, size * grid.along.size), grid.along.dtype)


@kernel
def denoise_planes(
    grid: Grid,
    image: tuple[Array, Array, float],
    alpha: float,
    iterations: int,
    duals: tuple[Array, Array],
    span: tuple[int, int],
    result: Array,
    scratch: Array,
) -> float:
    """Denoise the planes in `span` into `result` (plane, sample); return their share of TV(u).

    `image` is (a, c, m) for ``b = a + m (a - c)``, the form in which FISTA has it. `duals` holds
    those to start from, (component, plane, sample), and an array for those that are reached.
    """
    planes, size = result.shape
    room = scratch.shape[1] // size - 2
    block = planes if room >= planes else room - 2 * iterations - 3
    variation = 0.0
    for first in range(span[0], span[1], block):
        stop = min(first + block, span[1])
        low, high = max(first - iterations - 1, 0), min(stop + iterations + 2, planes)
        _load(image, duals[0], low, high, scratch)
        t = 1.0
        for left in range(iterations, -1, -1):
            # Plane i of the array is plane i - low + 1 of the scratch: plane 0 holds zeros.
            start, end = max(first - left, 0) - low + 1, min(stop + left + 1, planes) - low + 1
            _primal(grid, alpha, scratch, start, min(end + 1, high - low + 1), left > 0)
            if left > 0:
                t_next = next_momentum(t)
                _ascend(grid, alpha, (t - 1) / t_next, scratch, start, end, planes - low)
                t = t_next
        for i in range(first, stop):
            variation += _variation(grid, scratch[1], (i - low + 1) * size, i < planes - 1)
        at = (first - low + 1) * size
        _copy(scratch[1, at:], result[first:stop].ravel())
        for k in range(len(duals[1])):
            _copy(scratch[2 + 2 * k, at:], duals[1][k][first:stop].ravel())
    return variation


@helper
def _copy(source: Array, target: Array) -> None:
    for j in range(target.size):
        target[j] = source[j]


@helper
def _load(
    image: tuple[Array, Array, float], duals: Array, low: int, high: int, scratch: Array
) -> None:
    kept, other = image[0][low:high].ravel(), image[1][low:high].ravel()
    size, momentum = image[0].shape[1], scratch.dtype.type(image[2])
    b = scratch[0, size:]
    for j in range(kept.size):
        b[j] = kept[j] + momentum * (kept[j] - other[j])
    for k in range(len(duals)):
        source, p, r = (
            duals[k][low:high].ravel(),
            scratch[2 + 2 * k, size:],
            scratch[3 + 2 * k, size:],
        )
        for j in range(source.size):
            p[j] = r[j] = source[j]


@helper
def _primal(grid: Grid, alpha: float, scratch: Array, start: int, end: int, ahead: bool) -> None:
    """``u = b + α div p``, or the same of r if `ahead`. Duals are zero at the far edges."""
    real, size = scratch.dtype.type, np.uint64(grid.along.size)
    one, length = np.uint64(1), np.uint64(grid.length)  # unsigned indices let loops vectorise
    b, u, p, q = scratch[0], scratch[1], scratch[2 + ahead], scratch[4 + ahead]
    gain, gain_across = real(alpha), real(alpha * grid.across)
    for j in range(np.uint64(start) * size, np.uint64(end) * size):
        u[j] = b[j] + gain * (p[j] - p[j - one]) + gain_across * (q[j] - q[j - size])
    if grid.beside.size:
        s, gain_beside = scratch[6 + ahead], real(alpha * grid.beside[0])
        for j in range(np.uint64(start) * size, np.uint64(end) * size):
            u[j] += gain_beside * (s[j] - s[j - length])


@helper
def _ascend(
    grid: Grid, alpha: float, momentum: float, scratch: Array, start: int, end: int, last: int
) -> None:
    """Step r along the gradient of u, project it on the unit ball to get p, and extrapolate."""
    real, size = scratch.dtype.type, np.uint64(grid.along.size)
    one, length, along, beside = np.uint64(1), np.uint64(grid.length), grid.along, grid.beside
    # The paper's 1 / (8 α), for any weights.
    step = real(0.25 / alpha / (1 + grid.across**2 + (beside[0] ** 2 if beside.size else 0)))
    u, p, p_ahead, q, q_ahead = scratch[1], scratch[2], scratch[3], scratch[4], scratch[5]
    s, s_ahead, carry, unit = scratch[6], scratch[7], real(momentum), real(1)
    # A line has its own loop, without s: the compiler vectorises neither if they are one.
    for plane in range(start, end):
        at, across = np.uint64(plane) * size, real(step * grid.across * (plane < last))
        if beside.size == 0:
            for k in range(size):
                j = at + k
                new_p = p_ahead[j] + step * along[k] * (u[j + one] - u[j])
                new_q = q_ahead[j] + across * (u[j + size] - u[j])
                shrink = unit / np.sqrt(max(new_p * new_p + new_q * new_q, unit))
                p[j], p_ahead[j] = _advance(p[j], shrink * new_p, carry)
                q[j], q_ahead[j] = _advance(q[j], shrink * new_q, carry)
        for k in range(np.uint64(beside.size)):
            j = at + k
            new_p = p_ahead[j] + step * along[k] * (u[j + one] - u[j])
            new_q = q_ahead[j] + across * (u[j + size] - u[j])
            new_s = s_ahead[j] + step * beside[k] * (u[j + length] - u[j])
            shrink = unit / np.sqrt(max(new_p * new_p + new_q * new_q + new_s * new_s, unit))
            p[j], p_ahead[j] = _advance(p[j], shrink * new_p, carry)
            q[j], q_ahead[j] = _advance(q[j], shrink * new_q, carry)
            s[j], s_ahead[j] = _advance(s[j], shrink * new_s, carry)


@helper
def _advance(old: float, new: float, momentum: float) -> tuple[float, float]:
    return new, new + momentum * (new - old)


@helper
def _variation(grid: Grid, u: Array, start: int, has_next: bool) -> float:
    """One plane's share of TV(u)."""
    real, size = u.dtype.type, np.uint64(grid.along.size)
    one, length, along, beside = np.uint64(1), np.uint64(grid.length), grid.along, grid.beside
    total, across = real(0), real(grid.across * has_next)
    for k in range(size):
        j = np.uint64(start) + k
        down, over = along[k] * (u[j + one] - u[j]), across * (u[j + size] - u[j])
        side = beside[k] * (u[j + length] - u[j]) if beside.size else real(0)
        total += np.sqrt(down * down + over * over + side * side)
    return total
