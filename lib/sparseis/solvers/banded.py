"""Least-squares problems whose normal matrix A'A is banded.

Since ``||A x - s||² = s's - 2 x'A's + x'(A'A) x``, a solver needs only s's, A's and A'A, however
many rows A has. The unknowns come in groups of K, and unknown k of group g has the index g K + k.
"""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, kernel, lean_kernel, quick_helper

PANEL = 16  # columns that `cholesky` eliminates at a time; it was the fastest of 4 to 32


class Band(NamedTuple):
    """A symmetric block-banded matrix, in which a group is coupled to h groups on either side.

    ``rows[row[g], k]`` holds row g K + k, over the K (2 h + 1) columns that begin at (g - h) K.
    Groups whose rows are equal use the same storage, so a Toeplitz matrix fits in the CPU's cache.
    """

    rows: Array
    row: Array


class Problem(NamedTuple):
    """The normal equations of one least-squares problem: A'A, A's and s's."""

    gram: Band
    projected: Array
    energy: float


@quick_helper
def locate_row(gram: Band, i: int) -> tuple[int, int, int]:
    """The two indices of row i in `gram.rows`, and its first column, which may be negative."""
    _, size, width = gram.rows.shape
    group = i // size
    start = group * size - (width - size) // 2
    return gram.row[group], i - group * size, start


@quick_helper
def subtract_column(gram: Band, i: int, amount: float, vector: Array) -> None:
    """Subtract `amount` times column i from `vector`, in place."""
    shared, k, start = locate_row(gram, i)
    source = gram.rows[shared, k, max(-start, 0) :]
    target = vector[max(start, 0) : start + gram.rows.shape[2]]
    for j in range(target.size):
        target[j] -= amount * source[j]


def correlate_residual(problem: Problem, x: Array) -> Array:
    """Return A'(s - A x), in a time that is proportional to the number of non-zero unknowns."""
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


@quick_helper
def copy_submatrix(gram: Band, chosen: Array, dense: Array) -> None:
    """Write the `chosen` rows and columns into the top left corner of `dense`."""
    for a in range(chosen.size):
        shared, k, start = locate_row(gram, chosen[a])
        row = gram.rows[shared, k]
        for b in range(chosen.size):
            column = chosen[b] - start
            dense[a, b] = row[column] if 0 <= column < row.size else 0.0


def lower_band(gram: Band, chosen: Array) -> Array:
    """The lower band of the submatrix with the increasing indices `chosen`.

    Element (a + d, a) of the submatrix is stored at [a, d].
    """
    bandwidth = (gram.rows.shape[2] + gram.rows.shape[1]) // 2
    within_band = chosen.searchsorted(chosen + bandwidth) - np.arange(chosen.size)
    band = np.zeros((chosen.size, within_band.max(initial=1)))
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


def multiply(band: Array, x: Array) -> Array:
    """The product of x and the symmetric matrix of which `band` is the `lower_band`."""
    product = np.zeros(x.size)
    _multiply(band, np.ascontiguousarray(x, float), product)
    return product


@lean_kernel
def _multiply(band: Array, x: Array, product: Array) -> None:
    size, width = band.shape
    for a in range(size):
        own, total = x[a], 0.0
        for d in range(np.uint64(min(width, size - a))):
            total += band[a, d] * x[np.uint64(a) + d]
            product[np.uint64(a) + d] += band[a, d] * own
        product[a] += total - band[a, 0] * own  # the loop has counted the diagonal twice


def cholesky(band: Array) -> Array:
    """Overwrite the `lower_band` of a positive definite matrix with its Cholesky factor L.

    SciPy's `cholesky_banded` gives the same result and needs no compiling. But it holds the GIL,
    so threads cannot run it side by side, and it is slower for a band of about a hundred.
    """
    width = band.shape[1]
    work = np.zeros((PANEL, PANEL + width)), np.zeros((PANEL, width)), np.zeros((width, width))
    _factorise(band, *work)
    if not (band[:, 0] > 0).all():
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return band


@kernel
def _factorise(band: Array, panel: Array, below: Array, update: Array) -> None:
    size, width = band.shape
    for first in range(0, size, PANEL):
        # Finish a panel of columns. panel[p, e] is element (first + e, first + p) of L.
        for p in range(min(PANEL, size - first)):
            a, shift = first + p, np.uint64(p)
            for q in range(p):
                amount = panel[q, p]
                for d in range(np.uint64(width)):
                    band[a, d] -= amount * panel[q, shift + d]
            scale = 1 / np.sqrt(band[a, 0])
            for d in range(np.uint64(width)):
                band[a, d] *= scale
                panel[p, shift + d] = band[a, d]
            for d in range(np.uint64(width)):
                below[p, d] = panel[p, np.uint64(PANEL) + d]
        # Eliminate them from all later columns at once, since BLAS multiplies matrices fastest.
        np.dot(below.T, below, update)
        for e in range(min(width, size - first - PANEL)):
            for d in range(np.uint64(width - e)):
                band[first + PANEL + e, d] -= update[e, np.uint64(e) + d]


def solve_factored(factor: Array, right_side: Array) -> Array:
    """Solve ``L L' x = b``, for a Cholesky factor L that is stored as in `lower_band`."""
    x = np.array(right_side, float)
    _substitute(factor, x)
    return x


@lean_kernel
def _substitute(factor: Array, x: Array) -> None:
    size, width = factor.shape
    for a in range(size):
        x[a] /= factor[a, 0]
        column, later, known = factor[a, 1:], x[a + 1 : a + width], x[a]
        for d in range(later.size):
            later[d] -= known * column[d]
    for a in range(size - 1, -1, -1):
        column, later, total = factor[a, 1:], x[a + 1 : a + width], 0.0
        for d in range(later.size):
            total += column[d] * later[d]
        x[a] = (x[a] - total) / factor[a, 0]


def inverse_diagonal(factor: Array) -> Array:
    """The diagonal of (L L')⁻¹, from a Cholesky factor L that is stored as in `lower_band`."""
    return inverse_band(factor)[:, 0]


def inverse_band(factor: Array) -> Array:
    """The elements of (L L')⁻¹ within the band of the Cholesky factor L, in the same storage.

    Takahashi's recurrence works upwards from the last row and never leaves the band, so its cost is
    linear in the size of the matrix.
    """
    inverse = np.zeros(factor.shape)
    _invert_within_band(factor, inverse)
    return inverse


@lean_kernel
def _invert_within_band(factor: Array, inverse: Array) -> None:
    size, width = factor.shape
    for a in range(size - 1, -1, -1):
        count = min(width, size - a)
        # Multiply the known block of the inverse by column a. The block is symmetric, so each
        # stored element is used twice.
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


@quick_helper
def eliminate(system: Array, pivots: int, count: int) -> float:
    """Eliminate the first `pivots` of `count` unknowns from H x = b, by Gaussian elimination.

    `system` holds the upper triangle of H, with b in column `count`, and is changed in place. The
    result is b' H⁻¹ b over those unknowns, which is the reduction in cost from fitting them.
    """
    reduction = 0.0
    for p in range(pivots):
        inverse = 1 / system[p, p]
        reduction += system[p, count] ** 2 * inverse
        for a in range(p + 1, count):
            ratio = system[p, a] * inverse
            if ratio == 0:
                continue
            # Unsigned indices spare Numba its test for negative ones, so the loop vectorises.
            for b in range(np.uint64(a), np.uint64(count + 1)):
                system[a, b] -= ratio * system[p, b]
    return reduction
