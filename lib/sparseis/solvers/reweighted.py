"""Iteratively reweighted least squares, with conjugate gradients inside.

A long-tailed prior is replaced, in each outer loop, by the quadratic ``x'Qx`` that touches it at
the present x. The inner loop then lowers ``||L x - d||² + x'Qx`` by solving ``(L'L + Q) x = L'd``.
Large values get small weights and grow, while small ones get large weights and vanish.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import aslinearoperator

from sparseis import _checks as check
from sparseis._compute import Array
from sparseis.solvers.fista import Solution
from sparseis.solvers.priors import PRIORS

Map = Callable[[Array], Array]


class Penalty(NamedTuple):
    """One outer loop: Q, a rough inverse of L'L + Q, and the most iterations."""

    apply: Map
    iterations: int
    precondition: Map = lambda residual: residual
    pull: Array | float = 0.0  # added to L'd, if the penalty is not least at zero


@dataclass
class State:
    """Where the loops of `iterate` stand."""

    x: Array
    normal_x: Array  # L'L x, kept up to date so that a restart needs no application of L
    direction: Array
    overlap: float = 0.0  # of the residual with its preconditioned self, one iteration ago
    loop: int = 0
    iteration: int = 0
    settled: bool = False  # whether the latest loop met its tolerance

    @classmethod
    def at_rest(cls, projected: Array) -> "State":
        zeros = np.zeros_like(projected)
        return cls(x=zeros, normal_x=zeros.copy(), direction=zeros.copy())

    def misfit(self, projected: Array, energy: float) -> float:
        """``||L x - d||²``, where `energy` is d'd."""
        return max(energy - 2 * dot(self.x, projected) + dot(self.x, self.normal_x), 0.0)


def dot(first: Array, second: Array) -> float:
    """An inner product that is summed in double precision, in a fixed order."""
    return float(np.einsum("i,i", first.ravel(), second.ravel(), dtype=float))


def iterate(
    normal: Map,
    projected: Array,
    reweight: Callable[[State], Penalty],
    loops: int,
    state: State,
    tolerance: float = 1e-6,
) -> Iterator[State]:
    """Advance `state` in place, and yield it after each iteration.

    `normal` applies L'L, and `projected` is L'd. `reweight` is called at the start of each loop.
    A loop also ends when the residual is down to `tolerance` times `projected`.
    """
    small = tolerance**2 * dot(projected, projected)
    while state.loop < loops:
        penalty = reweight(state)
        while state.iteration < penalty.iterations:
            residual = projected + penalty.pull - state.normal_x - penalty.apply(state.x)
            state.settled = dot(residual, residual) <= small
            if state.settled:
                break
            descent = penalty.precondition(residual)
            overlap = dot(residual, descent)
            carry = overlap / state.overlap if state.iteration else 0.0
            direction = descent + carry * state.direction
            normal_direction = normal(direction)
            curvature = dot(direction, normal_direction) + dot(direction, penalty.apply(direction))
            step = overlap / curvature
            state.x = state.x + step * direction
            state.normal_x = state.normal_x + step * normal_direction
            state.direction = direction
            state.overlap = overlap
            state.iteration += 1
            yield state
        state.loop += 1
        state.iteration = 0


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
        L.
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
        `x`, the iterations taken in all, and whether the last loop converged.

    References
    ----------
    Sacchi, M. D. and Ulrych, T. J. (1995). High-resolution velocity gathers and offset space
    reconstruction. Geophysics 60, 1169-1177.

    Examples
    --------
    >>> reweighted_cg(np.eye(2), [5.0, 0.2], tradeoff=0.5, scale=0.3, loops=20).x.round(1)
    array([4.6, 0. ])
    """
    check.one_of("prior", prior, PRIORS)
    matrix = aslinearoperator(operator)
    d = check.finite_array("data", data).ravel()
    if d.size != matrix.shape[0]:
        raise ValueError(f"data has {d.size} values; give one per row of {matrix.shape} operator")
    tradeoff = check.positive("tradeoff", tradeoff)
    scale = check.positive("scale", scale)
    loops = check.whole_number("loops", loops)
    iterations = check.whole_number("iterations", iterations)
    projected = matrix.rmatvec(d)

    def reweight(state: State) -> Penalty:
        weights = tradeoff / scale**2 * PRIORS[prior].weight(state.x / scale)
        return Penalty(lambda x: weights * x, iterations)

    normal = (matrix.H @ matrix).matvec
    state = State.at_rest(projected)
    count = 0
    for _ in iterate(normal, projected, reweight, loops, state):
        count += 1
    return Solution(state.x, count, state.settled)
