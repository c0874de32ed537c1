"""The routines for a lower band, against dense matrices."""

import numpy as np
import pytest

from sparseis.solvers import banded

SHAPES = [(2, 2), (6, 10), (16, 4), (50, 18), (70, 40)]  # on either side of a panel's size


def positive_matrix(size, width):
    """A matrix that couples pairs of unknowns, and its lower band."""
    groups = np.arange(size) // 2
    apart = groups[:, None] - groups
    factor = np.random.default_rng(size).normal(size=(size, size))
    factor *= (apart >= 0) & (apart < width // 2)
    dense = factor @ factor.T + np.eye(size)
    return dense, band_of(dense, width)


def band_of(dense, width):
    diagonals = (np.diag(dense, -d) for d in range(width))
    return np.column_stack([np.pad(each, (0, len(dense) - each.size)) for each in diagonals])


@pytest.mark.parametrize("size, width", SHAPES)
def test_the_factor_and_the_solution_are_the_dense_ones(size, width):
    dense, band = positive_matrix(size, width)
    factor, right_side = banded.cholesky(band), np.cos(np.arange(size))
    np.testing.assert_allclose(factor, band_of(np.linalg.cholesky(dense), width), atol=1e-11)
    solution = banded.solve_factored(factor, right_side)
    np.testing.assert_allclose(solution, np.linalg.solve(dense, right_side), atol=1e-11)


@pytest.mark.parametrize("size, width", SHAPES)
def test_a_band_gives_the_dense_product(size, width):
    dense, band = positive_matrix(size, width)
    x = np.cos(np.arange(size))
    np.testing.assert_allclose(banded.multiply(band, x), dense @ x, atol=1e-11)


def test_an_indefinite_matrix_is_refused():
    with pytest.raises(np.linalg.LinAlgError, match="not positive definite"):
        banded.cholesky(np.array([[1.0, 2.0], [1.0, 0.0]]))
