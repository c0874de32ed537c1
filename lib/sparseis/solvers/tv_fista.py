"""Monotone FISTA with total variation: Algorithm 1 of Pérez and Velis (2018).

It minimises ``f(x) + 2 μ TV(x)`` for a quadratic f, such as ``||A x - s||²``. The gradient
step ``F(x) = x - ∇f(x) / L`` is then affine, so F at FISTA's extrapolated point is the same
extrapolation of F at the two latest points. One application of A and one of A' therefore give
both the next step and the cost that the monotone test needs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import aslinearoperator

from sparseis import _checks as check
from sparseis._compute import Array, kernel, thread_pool
from sparseis.solvers.fista import Solution, largest_eigenvalue, next_momentum
from sparseis.solvers.tv_denoise import components, denoise_planes, make_grid, make_scratch

MOST_INNER = 32
CHECK_EVERY = 10
ROUNDING = 1e-5  # of the cost: a step that fails by less has only met the limit of precision
VALUES_PER_THREAD = 30_000  # with fewer, handing work to a thread costs more than it saves


class Smooth(NamedTuple):
    """The quadratic f. `descend(x, out, first, stop)` writes F(x) for those planes of the first
    axis into `out`, and returns their share of f(x). Arrays are (plane, sample)."""

    descend: Callable[[Array, Array, int, int], float]
    lipschitz: float


class Effort(NamedTuple):
    """When to stop, and how to denoise."""

    tolerance: float  # of the change in x over ten iterations, relative to its whole change
    max_iterations: int
    inner: int = 2  # iterations of the denoiser, at first
    warm: bool = True  # ours: keep the duals, iterate more if steps fail, and watch x, not the cost
    threads: int = 1


@dataclass(frozen=True)
class TvSolution(Solution):
    """A `Solution` with the cost after each iteration."""

    costs: Array


def tv_fista(
    operator: Any,
    data: ArrayLike,
    start: ArrayLike,
    tradeoff: float,
    *,
    tolerance: float = 1e-3,
    max_iterations: int = 5000,
) -> TvSolution:
    """Minimise ``||A x - s||² + 2 μ TV(x)`` for any real operator, with μ the `tradeoff`.

    `start` is the first x, and gives its shape: one, two or three axes. `operator` acts on it
    flattened. The run stops when ten iterations move x by `tolerance` times its whole change.

    Examples
    --------
    >>> tv_fista(np.eye(4), [0, 0, 3, 3], np.zeros(4), tradeoff=1.0).x.round(2)
    array([0.5, 0.5, 2.5, 2.5])
    """
    matrix, s = aslinearoperator(operator), check.finite_array("data", data).ravel()
    x = check.finite_array("start", start, min_dims=1)
    if x.ndim > 3 or matrix.shape != (s.size, x.size):
        raise ValueError(
            f"operator has shape {matrix.shape}, data {s.size} values and start shape {x.shape}; "
            "give a row per datum, and a column per value of a start with up to three axes"
        )
    alpha = 1.05 * largest_eigenvalue(matrix.H @ matrix) or 1.0

    def descend(x: Array, out: Array, *_: int) -> float:
        residual = matrix.matvec(x.ravel()) - s
        out[:] = x - matrix.rmatvec(residual).reshape(x.shape) / alpha
        return float(residual @ residual)

    limit = check.whole_number("max_iterations", max_iterations)
    effort = Effort(check.positive("tolerance", tolerance), limit)
    tradeoff = check.positive("tradeoff", tradeoff)
    solution = monotone_fista(Smooth(descend, 2 * alpha), x, tradeoff, (1, 1), effort)
    if not solution.converged:
        check.warn(f"FISTA did not converge in {limit} iterations; raise max_iterations")
    return solution


def monotone_fista(
    smooth: Smooth, start: Array, tradeoff: float, weights: tuple[float, float], effort: Effort
) -> TvSolution:
    """Minimise ``f(x) + 2 μ TV(x)`` from `start`, in its precision. See `tv_denoise` for TV."""
    state = _State(smooth, start, tradeoff, weights, effort.threads)
    origin = start.reshape(state.x.shape)
    earlier, t, momentum, inner = origin.copy(), 1.0, 0.0, effort.inner
    with thread_pool(len(state.spans)) as run:
        costs, converged, iteration, excess = [state.begin(run)], False, 0, 0.0
        while iteration < effort.max_iterations and not converged:
            cost = state.propose(run, momentum, inner, effort.warm)
            excess = max(cost - costs[-1], excess if iteration % CHECK_EVERY else 0.0)
            accepted, t_next = cost <= costs[-1], next_momentum(t)
            state.keep(accepted)
            costs.append(min(cost, costs[-1]))
            # Line 7 of the algorithm, written as kept + momentum × (kept - other).
            momentum, t = ((t - 1) / t_next if accepted else -t / t_next), t_next
            iteration += 1
            if iteration % CHECK_EVERY:
                continue
            latest = np.array(costs[-CHECK_EVERY - 1 :])
            change, whole = _progress(state.x, earlier, origin)
            if not effort.warm:  # the paper's test
                change, whole = latest[0] - latest[-1], latest[0]
            # Steps that fail while the denoiser is rough say nothing of convergence.
            stalled = np.mean(np.diff(latest) == 0) > 0.25 and excess > ROUNDING * cost
            if effort.warm and stalled and inner < MOST_INNER:
                inner *= 2
            else:
                converged = bool(effort.tolerance and change <= effort.tolerance * whole)
    return TvSolution(state.x.reshape(start.shape), iteration, converged, np.array(costs))


@kernel
def _progress(x: Array, earlier: Array, origin: Array) -> tuple[float, float]:
    """The distances of x from `earlier` and from `origin`; then `earlier` becomes x."""
    change, whole = 0.0, 0.0
    for i in range(len(x)):
        for j in range(x.shape[1]):
            change += (x[i, j] - earlier[i, j]) ** 2
            whole += (x[i, j] - origin[i, j]) ** 2
            earlier[i, j] = x[i, j]
    return np.sqrt(change), np.sqrt(whole)


class _State:
    """Every array of a run. Iterations swap them, and allocate nothing."""

    def __init__(
        self,
        smooth: Smooth,
        start: Array,
        tradeoff: float,
        weights: tuple[float, float],
        threads: int,
    ) -> None:
        shape = {1: (1, 1, start.size), 2: (len(start), 1, start.shape[-1])}.get(start.ndim)
        shape = shape or start.shape
        self.smooth, self.tradeoff = smooth, tradeoff
        self.grid = make_grid(shape, weights, start.dtype.type)
        self.x = start.reshape(shape[0], -1).copy()
        self.trial = np.empty_like(self.x)
        # F at the point that was kept, at the one that was not, and at the trial.
        self.kept, self.other, self.fresh = (np.zeros_like(self.x) for _ in range(3))
        dual_shape = (components(self.grid), *self.x.shape)
        self.duals = (np.zeros(dual_shape, start.dtype), np.zeros(dual_shape, start.dtype))
        count = max(min(threads, start.size // VALUES_PER_THREAD, shape[0]), 1)
        self.spans = list(pairwise(np.linspace(0, shape[0], count + 1).astype(int).tolist()))
        self.inner, self.scratch = -1, [np.zeros(0)]

    def begin(self, run: Callable) -> float:
        """Return the cost of the start."""
        self.kept[:] = self.x  # no denoising then gives the start back, and its TV
        cost = self.propose(run, 0.0, 0, warm=False)
        self.keep(True)
        return cost

    def propose(self, run: Callable, momentum: float, inner: int, warm: bool) -> float:
        """Lines 4 and 5: denoise the gradient step into `trial`, and return its cost."""
        if inner != self.inner:
            self.inner, self.scratch = inner, []
            self.scratch = [make_scratch(self.grid, len(self.x), inner) for _ in self.spans]
        image, alpha = (self.kept, self.other, momentum), 2 * self.tradeoff / self.smooth.lipschitz
        inner = inner if self.tradeoff else 0

        def work(k: int) -> float:
            span, scratch = self.spans[k], self.scratch[k]
            variation = denoise_planes(
                self.grid, image, alpha, inner, self.duals, span, self.trial, scratch
            )
            misfit = self.smooth.descend(self.trial, self.fresh, *span)
            return misfit + 2 * self.tradeoff * variation

        cost = sum(run(work))
        if warm:
            self.duals = self.duals[::-1]
        return float(cost)

    def keep(self, accepted: bool) -> None:
        if accepted:
            self.x, self.trial = self.trial, self.x
            self.kept, self.other, self.fresh = self.fresh, self.kept, self.other
        else:
            self.other, self.fresh = self.fresh, self.other
