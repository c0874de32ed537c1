"""A user's operator A, checked once before a solver trusts it.

The dot test: for any x and y, a true adjoint gives ``y'(A x) = (A'y)'x``. With Gaussian x and y
either side is about ``||A x||`` in size, so their difference over that is the adjoint's error.
"""

from typing import Any

import numpy as np
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from sparseis._checks import warn
from sparseis._compute import Array

PROBES = 4
ROUNDING = 1e-3  # an error that single precision stays far below
WRONG = 0.1  # an adjoint with a smaller error may be an approximation that its author chose


def real_operator(operator: Any) -> LinearOperator:
    """`operator` with real output, if it keeps real vectors real and passes the dot test."""
    given = aslinearoperator(operator)
    matrix = LinearOperator(
        given.shape,
        matvec=lambda x: _real(given.matvec(x)),
        rmatvec=lambda y: _real(given.rmatvec(y)),
        dtype=float,
    )
    rng = np.random.default_rng(0)
    probe = given.matvec(rng.standard_normal(given.shape[1]))
    if not np.isfinite(probe).all():
        raise ValueError("operator gives NaN or infinite values; look for them in its elements")
    if np.abs(probe.imag).max() > ROUNDING * np.abs(probe).max():
        raise ValueError(
            "operator turns real values into complex ones; give its real and imaginary parts as "
            "rows of one real operator"
        )
    if not (isinstance(operator, np.ndarray) or issparse(operator)):  # a transpose cannot be wrong
        _test_adjoint(matrix, rng)
    return matrix


def check_bounded(value: float, limit: float = np.inf) -> None:
    """Stop a solver whose cost or step has become NaN, or has grown past `limit`."""
    if not (np.isfinite(value) and value <= limit):
        raise ValueError(
            "the solver diverged; check that operator is linear, that rmatvec is its adjoint, "
            "and that neither overflows"
        )


def _real(values: Array) -> Array:
    """A real filter that is built from FFTs leaves rounding errors in an imaginary part."""
    return np.ascontiguousarray(np.real(values))


def _test_adjoint(matrix: LinearOperator, rng: np.random.Generator) -> None:
    differences, sizes = [], []
    for _ in range(PROBES):
        y, x = (rng.standard_normal(size) for size in matrix.shape)
        forward = matrix.matvec(x.copy())
        try:
            backward = matrix.rmatvec(y.copy())
        except NotImplementedError:
            raise ValueError("operator has no adjoint; give it an rmatvec") from None
        differences.append(y @ forward - backward @ x)
        sizes.append(max(np.linalg.norm(forward), np.linalg.norm(backward)))
    error = np.linalg.norm(differences) / (np.linalg.norm(sizes) or 1.0)
    message = f"operator fails the dot test by {error:.1%}; make rmatvec the adjoint of matvec"
    if not error < WRONG:
        raise ValueError(message)
    if error > ROUNDING:
        warn(message)
