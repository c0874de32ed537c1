"""Least-squares problems whose normal matrix is banded.

``||A x - s||² = s's - 2 x'A's + x'(A'A) x``, so a solver needs only s's, A's and A'A, however
many rows A has. Unknowns come in groups of K: unknown k of group g has the index g K + k.
"""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, helper, lean_kernel


class Band(NamedTuple):
    """A symmetric matrix in which a group is coupled to h groups on either side.

    ``rows[row[g], k]`` is row g K + k, over the K (2 h + 1) columns that begin at (g - h) K.
    Groups with equal rows share them, so a Toeplitz matrix stays in the processor's cache.
    """

    rows: Array
    row: Array


class Problem(NamedTuple):
    """The normal equations of one least-squares problem: A'A, A's and s's."""

    gram: Band
    projected: Array
    energy: float


@helper
def locate_row(gram: Band, i: int) -> tuple[int, int, int]:
    """Row i's two indices in `gram.rows`, and the column at which it starts (maybe negative)."""
    _, size, width = gram.rows.shape
    group = i // size
    start = group * size - (width - size) // 2
    return gram.row[group], i - group * size, start


@helper
def subtract_column(gram: Band, i: int, amount: float, vector: Array) -> None:
    """Take `amount` times column i from `vector`, in place."""
    shared, k, start = locate_row(gram, i)
    source = gram.rows[shared, k, max(-start, 0) :]
    target = vector[max(start, 0) : start + gram.rows.shape[2]]
    for j in range(target.size):
        target[j] -= amount * source[j]


def correlate_residual(problem: Problem, x: Array) -> Array:
    """Return A'(s - A x). Only the non-zero unknowns cost time."""
    correlation = problem.projected.copy()
    _subtract_product(problem.gram, x, correlation)
    return correlation


@lean_kernel
def _subtract_product(gram: Band, x: Array, vector: Array) -> None:
    for i in range(x.size):
        if x[i] != 0:
            subtract_column(gram, i, x[i], vector)


def misfit(problem: Problem, x: Array) -> float:
    """Return ``||A x - s||²``."""
    return problem.energy - float(x @ (problem.projected + correlate_residual(problem, x)))


@helper
def copy_submatrix(gram: Band, chosen: Array, dense: Array) -> None:
    """Write the `chosen` rows and columns into the top left corner of `dense`."""
    for a in range(chosen.size):
        shared, k, start = locate_row(gram, chosen[a])
        row = gram.rows[shared, k]
        for b in range(chosen.size):
            column = chosen[b] - start
            dense[a, b] = row[column] if 0 <= column < row.size else 0.0


def lower_band(gram: Band, chosen: Array) -> Array:
    """The submatrix of increasing indices `chosen`: element (a + d, a) is stored at [a, d]."""
    reach = (gram.rows.shape[2] + gram.rows.shape[1]) // 2
    within_reach = chosen.searchsorted(chosen + reach) - np.arange(chosen.size)
    band = np.zeros((chosen.size, within_reach.max(initial=1)))
    _fill_band(gram, chosen, band)
    return band


@lean_kernel
def _fill_band(gram: Band, chosen: Array, band: Array) -> None:
    for a in range(chosen.size):
        shared, k, start = locate_row(gram, chosen[a])
        row = gram.rows[shared, k]
        for d in range(min(band.shape[1], chosen.size - a)):
            column = chosen[a + d] - start
            if column < row.size:
                band[a, d] = row[column]


def inverse_diagonal(factor: Array) -> Array:
    """Diagonal of (L L')⁻¹, from a Cholesky factor stored as in `lower_band`."""
    return inverse_band(factor)[:, 0]


def inverse_band(factor: Array) -> Array:
    """The elements of (L L')⁻¹ within the band of its Cholesky factor, stored as that is.

    Takahashi's recurrence works up from the last row and never leaves the band, so the cost
    grows with the size and not with its square.
    """
    inverse = np.zeros(factor.shape)
    _invert_within_band(factor, inverse)
    return inverse


@lean_kernel
def _invert_within_band(factor: Array, inverse: Array) -> None:
    size, width = factor.shape
    for a in range(size - 1, -1, -1):
        count = min(width, size - a)
        # The block of the inverse that is known, times column a. Each element serves twice.
        for d in range(1, count):
            known = inverse[a + d, 1 : count - d]
            column = factor[a, d + 1 : count]
            product = inverse[a, d + 1 : count]
            amount = factor[a, d]
            total = amount * inverse[a + d, 0]
            for e in range(known.size):
                total += known[e] * column[e]
                product[e] += known[e] * amount
            inverse[a, d] += total
        diagonal = 1 / factor[a, 0]
        for d in range(1, count):
            inverse[a, d] /= -factor[a, 0]
            diagonal -= factor[a, d] * inverse[a, d]
        inverse[a, 0] = diagonal / factor[a, 0]


@helper
def eliminate(system: Array, pivots: int, count: int) -> float:
    """Gaussian elimination of the first `pivots` of `count` unknowns, in the upper triangle.

    Returns b' H⁻¹ b over those unknowns: by how much fitting them lowers the cost.
    """
    gain = 0.0
    for p in range(pivots):
        inverse = 1 / system[p, p]
        gain += system[p, count] ** 2 * inverse
        for a in range(p + 1, count):
            ratio = system[p, a] * inverse
            if ratio == 0:
                continue
            # Unsigned indices spare Numba its test for negative ones, so the loop vectorises.
            for b in range(np.uint64(a), np.uint64(count + 1)):
                system[a, b] -= ratio * system[p, b]
    return gain
