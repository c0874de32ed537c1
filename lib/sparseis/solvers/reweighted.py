"""Iteratively reweighted least squares, with conjugate gradients inside.

A long-tailed prior is replaced, in each outer loop, by the quadratic ``x'Qx`` that touches it at
the present x. The inner loop then lowers ``||L x - d||² + x'Qx`` by solving ``(L'L + Q) x = L'd``.
Large values get small weights and grow, while small ones get large weights and vanish.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array
from sparseis.solvers.fista import Solution
from sparseis.solvers.operators import check_bounded, real_operator
from sparseis.solvers.priors import PRIORS

SOLVED = 1e-6  # of L'd: the residual at which an inner loop ends
BALANCED = 1e-3  # of the prior's pull Q x: how closely the data's pull must match it at a minimum


def reweighted_cg(
    operator: Any,
    data: ArrayLike,
    tradeoff: float,
    scale: float,
    *,
    prior: str = "cauchy",
    loops: int = 5,
    iterations: int = 50,
) -> Solution:
    """Lower ``||L x - d||² + 2 μ Σ cost(x_i / scale)`` for any real operator L.

    The first loop starts from zero, where every weight is the same.

    Parameters
    ----------
    operator : matrix or LinearOperator
        L. Its adjoint must pass the dot test.
    data : array
        d, with one value for each row of L.
    tradeoff : float
        μ.
    scale : float
        Values of x well below it are damped, and those well above it are left nearly free.
    prior : str
        The cost: "cauchy", "huber" or "lp" (see `solvers.priors`).
    loops, iterations : int
        How often the weights are set, and the most conjugate-gradient iterations each time.

    Returns
    -------
    Solution
        `x`, the iterations taken in all, and whether it `converged`: whether the cost's slope at
        `x` is under a thousandth of the prior's. If not, there is a warning. The cost may have
        other minima.

    References
    ----------
    Sacchi, M. D. and Ulrych, T. J. (1995). High-resolution velocity gathers and offset space
    reconstruction. Geophysics 60, 1169-1177.

    Examples
    --------
    >>> found = reweighted_cg(np.eye(2), [5.0, 0.2], tradeoff=0.5, scale=0.3, loops=20)
    >>> found.x.round(2), found.converged
    (array([4.57, 0.02]), True)
    """
    check.one_of("prior", prior, PRIORS)
    matrix = real_operator(operator)
    d = check.finite_array("data", data).ravel()
    if d.size != matrix.shape[0]:
        raise ValueError(f"data has {d.size} values; give one per row of {matrix.shape} operator")
    tradeoff = check.positive("tradeoff", tradeoff)
    scale = check.positive("scale", scale)
    loops = check.whole_number("loops", loops)
    iterations = check.whole_number("iterations", iterations)
    projected = matrix.rmatvec(d)
    normal = (matrix.H @ matrix).matvec
    small = SOLVED * float(np.linalg.norm(projected))

    def weights_at(x: Array) -> Array:
        return tradeoff / scale**2 * PRIORS[prior].weight(x / scale)

    x = np.zeros(matrix.shape[1])
    count = 0
    for _ in range(loops):
        x, steps = _conjugate_gradients(normal, weights_at(x), projected, x, iterations, small)
        count += steps

    # A loop that solves its own system proves nothing: the weights must have settled too.
    pull = weights_at(x) * x
    slope = np.abs(projected - normal(x) - pull).max()
    check_bounded(slope)
    converged = bool(slope <= max(BALANCED * np.abs(pull).max(), small))
    if not converged:
        advice = "loops" if steps < iterations else "loops and iterations"
        check.warn(f"the reweighting did not converge in {loops} loops; raise {advice}")
    return Solution(x, count, converged)


def _conjugate_gradients(
    normal: Callable[[Array], Array],
    weights: Array,
    projected: Array,
    x: Array,
    iterations: int,
    small: float,
) -> tuple[Array, int]:
    """Go from `x` towards the solution of ``(L'L + Q) x = L'd``, and count the steps."""
    residual = projected - normal(x) - weights * x
    direction = residual
    energy = dot(residual, residual)
    for count in range(iterations):
        check_bounded(energy)
        if energy <= small**2:
            return x, count
        image = normal(direction) + weights * direction
        step = energy / dot(direction, image)
        x = x + step * direction
        residual = residual - step * image
        energy, previous = dot(residual, residual), energy
        direction = residual + energy / previous * direction
    return x, iterations


def dot(first: Array, second: Array) -> float:
    """An inner product that is summed in double precision, in a fixed order."""
    return float(np.einsum("i,i", first.ravel(), second.ravel(), dtype=float))
