"""Our tuned FISTA for banded problems. It finds the same minimum as `published.fista`.

A sparse solution leaves most unknowns at zero, and a banded matrix couples only neighbours.
So FISTA runs on small dense patches of the unknowns that are non-zero or want to be. Each
patch takes the long steps that it allows, and stops when it is done. The duality gap of the
whole problem decides when to stop.
"""

import numpy as np

from sparseis._compute import TINY, Array, helper, kernel
from sparseis.solvers.banded import Band, Problem, copy_submatrix, subtract_column
from sparseis.solvers.fista import cost_and_bound, next_momentum

PATCH = 32  # unknowns in a patch at first: its matrix fits in the fastest cache
LARGEST_PATCH = 256
PATCH_ITERATIONS = 2000


def banded_fista(
    problem: Problem, tradeoff: float, tolerance: float, max_sweeps: int
) -> tuple[Array, bool]:
    """Minimise ``||A x - s||² + λ ||x||₁``; return x, and whether it met the `tolerance`."""
    x = np.zeros(problem.projected.size)
    correlation = problem.projected.copy()
    converged = _sweeps(problem, float(tradeoff), tolerance, max_sweeps, x, correlation)
    return x, converged


@kernel
def _sweeps(
    problem: Problem, tradeoff: float, tolerance: float, count: int, x: Array, correlation: Array
) -> bool:
    gram, projected, energy = problem
    threshold = 0.0
    for value in projected:
        threshold = max(threshold, abs(value))
    for sweep in range(count):
        misfit, penalty, bound = cost_and_bound(x, correlation, projected, energy, tradeoff)
        if misfit + penalty <= (1 + tolerance) * bound:
            return True
        # Coming down to λ in steps lets strong events in before their side lobes.
        threshold = max(0.3 * threshold, tradeoff / 2)
        # Missing the optimality condition by this much cannot keep the duality gap open.
        share = min(tolerance * (misfit + penalty) / (penalty + TINY), np.sqrt(tolerance))
        slack = 0.35 * share * threshold
        active = _working_set(x, correlation, threshold + slack, gram.rows.shape[1])
        # Slow progress means that patches hinder each other, so they grow. Their edges move
        # from sweep to sweep, so that no pair of neighbours is always kept apart.
        doublings = min(sweep // 32, 8)
        size = min(PATCH * 2**doublings, LARGEST_PATCH)
        matrix = np.zeros((size, size))
        stagger = size // 2 if sweep % 2 else 0
        for start in range(-stagger, active.size, size):
            patch = active[max(start, 0) : start + size]
            _improve_patch(gram, patch, threshold, slack, x, correlation, matrix)
    return False


@helper
def _working_set(x: Array, correlation: Array, threshold: float, stride: int) -> Array:
    """The non-zero unknowns, and the peaks of correlation that are high enough to join them."""
    active = np.zeros(x.size, np.int64)
    count = 0
    for i in range(x.size):
        height = abs(correlation[i])
        if x[i] == 0:
            if height <= threshold:
                continue
            if i >= stride and x[i - stride] == 0 and abs(correlation[i - stride]) > height:
                continue
            after = i + stride
            if after < x.size and x[after] == 0 and abs(correlation[after]) > height:
                continue
        active[count] = i
        count += 1
    return active[:count]


@helper
def _improve_patch(
    gram: Band,
    patch: Array,
    threshold: float,
    slack: float,
    x: Array,
    correlation: Array,
    matrix: Array,
) -> None:
    """Lower the cost over the unknowns in `patch`, and keep `correlation` (A'r) up to date."""
    values = np.zeros(patch.size)
    descent = np.zeros(len(matrix))
    violation = 0.0  # of the optimality condition A'r = (λ/2) sign(x)
    for a in range(patch.size):
        values[a] = x[patch[a]]
        descent[a] = correlation[patch[a]]
        allowed = threshold if values[a] == 0 else 0.0
        violation = max(violation, abs(descent[a] - threshold * np.sign(values[a])) - allowed)
    if violation <= slack:
        return
    copy_submatrix(gram, patch, matrix)
    # Solving a patch exactly is wasted while its neighbours and its members still change.
    _dense_fista(matrix, descent, values, threshold, max(0.02 * violation, 0.5 * slack))
    for a in range(patch.size):
        if values[a] != x[patch[a]]:
            subtract_column(gram, patch[a], values[a] - x[patch[a]], correlation)
            x[patch[a]] = values[a]


@helper
def _dense_fista(matrix: Array, descent: Array, x: Array, threshold: float, target: float) -> None:
    """FISTA in place, with a step length per unknown, restarted when momentum points uphill.

    `descent` is A'r at the extrapolated point z, which starts at x.
    """
    alpha = _curvature_bounds(matrix, x.size)
    z = np.zeros(x.size)
    length = np.zeros(x.size)
    step = np.zeros(len(matrix))
    for a in range(x.size):
        z[a] = x[a]
        length[a] = 1 / alpha[a]
    t = 1.0
    for _ in range(PATCH_ITERATIONS):
        uphill = 0.0
        unsettled = 0
        for a in range(x.size):
            pull = alpha[a] * z[a] + descent[a]
            new = (pull - min(max(pull, -threshold), threshold)) * length[a]  # equations 8, 9
            force = alpha[a] * (z[a] - new)
            uphill += force * (new - x[a])
            unsettled += abs(force) > target
            step[a] = new - x[a]
            x[a] = new
        if unsettled == 0:
            return
        if uphill > 0:
            t = 1.0
        t_next = next_momentum(t)  # equation 10
        momentum = (t - 1) / t_next
        t = t_next
        for a in range(x.size):
            step[a] = x[a] + momentum * step[a] - z[a]  # equation 11, as a change of z
            z[a] += step[a]
        for quad in range((x.size + 3) // 4):  # four rows at a time, to store less often
            a = 4 * quad
            p = step[a]
            q = step[a + 1]
            r = step[a + 2]
            s = step[a + 3]
            for b in range(descent.size):
                near = p * matrix[a, b] + q * matrix[a + 1, b]
                descent[b] -= near + r * matrix[a + 2, b] + s * matrix[a + 3, b]


@helper
def _curvature_bounds(matrix: Array, size: int) -> Array:
    """A diagonal that exceeds `matrix` (Gershgorin), in place of the one α of plain FISTA."""
    weights = np.zeros(size)
    alpha = np.zeros(size)
    for a in range(size):
        weights[a] = 1 / np.sqrt(matrix[a, a] + TINY)
    for a in range(size):
        total = 0.0
        for b in range(size):
            total += abs(matrix[a, b]) * weights[b]
        alpha[a] = total / weights[a] + TINY
    return alpha
