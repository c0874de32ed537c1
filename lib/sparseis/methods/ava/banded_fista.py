"""Our FISTA for banded problems. It finds the same minimum as `papers.sparse_ava.fista`.

A sparse solution leaves most unknowns at zero, and a banded matrix couples only neighbours. So
FISTA runs on small dense patches of an active set, which holds the unknowns that are non-zero or
violate the optimality condition. Each patch has its own step lengths and stopping criterion. The
duality gap of the whole problem decides when to stop.
"""

from typing import NamedTuple

import numpy as np

from sparseis._compute import TINY, Array, quick_helper, quick_kernel
from sparseis.solvers.banded import Problem, copy_submatrix, subtract_column
from sparseis.solvers.fista import cost_and_bound, next_momentum

# These constants were chosen by judgement. They set the speed, and do not change the minimum.
PATCH = 32  # the initial number of unknowns in a patch, whose matrix then fits in the L1 cache
LARGEST_PATCH = 256
PATCH_ITERATIONS = 2000
SWEEPS_PER_SIZE = 32  # sweeps before the patches are doubled in size
CONTINUATION = 0.3  # each sweep multiplies the threshold by this factor, until it reaches λ/2


class Patch(NamedTuple):
    """The workspace for the dense problem of one patch."""

    matrix: Array
    x: Array
    descent: Array  # A'r at the extrapolated point
    z: Array  # the extrapolated point
    step: Array
    alpha: Array  # a bound on the curvature along each unknown
    length: Array  # 1 / alpha


def banded_fista(
    problem: Problem, tradeoff: float, tolerance: float, max_sweeps: int
) -> tuple[Array, bool]:
    """Minimise ``||A x - s||² + λ ||x||₁``; return x, and whether it met the `tolerance`."""
    x = np.zeros(problem.projected.size)
    correlation = problem.projected.copy()
    active = np.empty(x.size, np.int64)
    threshold = float(np.abs(correlation).max())
    size = PATCH
    for done in range(0, max_sweeps, SWEEPS_PER_SIZE):
        workspace = Patch(np.zeros((size, size)), *np.zeros((6, size)))
        count = min(SWEEPS_PER_SIZE, max_sweeps - done)
        if _sweeps(
            problem, float(tradeoff), tolerance, count, threshold, x, correlation, active, workspace
        ):
            return x, True
        threshold *= CONTINUATION**SWEEPS_PER_SIZE
        # Slow progress means that the patches are strongly coupled, so they are enlarged.
        size = min(2 * size, LARGEST_PATCH)
    return x, False


@quick_kernel
def _sweeps(
    problem: Problem,
    tradeoff: float,
    tolerance: float,
    count: int,
    threshold: float,
    x: Array,
    correlation: Array,
    active: Array,
    workspace: Patch,
) -> bool:
    """Update x and its `correlation` A'r patch by patch, and return whether x has converged."""
    gram, projected, energy = problem
    size = len(workspace.matrix)
    for sweep in range(count):
        misfit, penalty, bound = cost_and_bound(x, correlation, projected, energy, tradeoff)
        if misfit + penalty <= (1 + tolerance) * bound:
            return True
        # Lowering the threshold in steps admits strong events before their side lobes.
        threshold = max(CONTINUATION * threshold, tradeoff / 2)
        # A violation of the optimality condition below `slack` cannot keep the duality gap open.
        fraction = min(tolerance * (misfit + penalty) / (penalty + TINY), np.sqrt(tolerance))
        slack = 0.35 * fraction * threshold
        found = _working_set(x, correlation, threshold + slack, gram.rows.shape[1], active)
        # The edges of the patches move, so that no pair of neighbours is always kept apart.
        stagger = size // 2 if sweep % 2 else 0
        for start in range(-stagger, found, size):
            patch = active[max(start, 0) : min(start + size, found)]
            violation = _load_patch(
                patch, x, correlation, threshold, workspace.x, workspace.descent
            )
            if violation <= slack:
                continue
            copy_submatrix(gram, patch, workspace.matrix)
            _bound_curvature(workspace.matrix, patch.size, workspace.length, workspace.alpha)
            # An exact solve would be wasted while the patch's members and neighbours still change.
            _dense_fista(workspace, patch.size, threshold, max(0.02 * violation, 0.5 * slack))
            for a in range(patch.size):
                change = workspace.x[a] - x[patch[a]]
                if change != 0:
                    subtract_column(gram, patch[a], change, correlation)
                    x[patch[a]] = workspace.x[a]
    return False


@quick_helper
def _working_set(x: Array, correlation: Array, threshold: float, stride: int, active: Array) -> int:
    """List the non-zero unknowns and the peaks of `correlation` in `active`; count them."""
    count = 0
    for i in range(x.size):
        magnitude = abs(correlation[i])
        if x[i] == 0:
            if magnitude <= threshold:
                continue
            if i >= stride and x[i - stride] == 0 and abs(correlation[i - stride]) > magnitude:
                continue
            after = i + stride
            if after < x.size and x[after] == 0 and abs(correlation[after]) > magnitude:
                continue
        active[count] = i
        count += 1
    return count


@quick_helper
def _load_patch(
    patch: Array, x: Array, correlation: Array, threshold: float, values: Array, descent: Array
) -> float:
    """Copy the patch's x and A'r, and return how far they violate ``A'r = (λ/2) sign(x)``."""
    violation = 0.0
    for a in range(patch.size):
        values[a] = x[patch[a]]
        descent[a] = correlation[patch[a]]
        allowed = threshold if values[a] == 0 else 0.0
        violation = max(violation, abs(descent[a] - threshold * np.sign(values[a])) - allowed)
    return violation


@quick_helper
def _dense_fista(workspace: Patch, size: int, threshold: float, target: float) -> None:
    """FISTA in place, with one step length per unknown, and a restart when momentum goes uphill."""
    matrix, x, descent, z, step, alpha, length = workspace
    for a in range(size):
        z[a] = x[a]
        length[a] = 1 / alpha[a]
    for a in range(size, step.size):  # clears what a larger patch left behind
        step[a] = 0.0
        descent[a] = 0.0
    t = 1.0
    for _ in range(PATCH_ITERATIONS):
        uphill = 0.0
        unsettled = 0
        for a in range(size):
            unthresholded = alpha[a] * z[a] + descent[a]
            # Soft thresholding, by equations 8 and 9.
            new = (unthresholded - min(max(unthresholded, -threshold), threshold)) * length[a]
            gradient_map = alpha[a] * (z[a] - new)
            uphill += gradient_map * (new - x[a])
            unsettled += abs(gradient_map) > target
            step[a] = new - x[a]
            x[a] = new
        if unsettled == 0:
            return
        if uphill > 0:
            t = 1.0
        t_next = next_momentum(t)  # equation 10
        momentum = (t - 1) / t_next
        t = t_next
        for a in range(size):
            step[a] = x[a] + momentum * step[a] - z[a]  # equation 11, as a change of z
            z[a] += step[a]
        for quad in range((size + 3) // 4):  # four rows at a time, to reduce writes to memory
            a = 4 * quad
            p = step[a]
            q = step[a + 1]
            r = step[a + 2]
            s = step[a + 3]
            for b in range(descent.size):
                near = p * matrix[a, b] + q * matrix[a + 1, b]
                descent[b] -= near + r * matrix[a + 2, b] + s * matrix[a + 3, b]


@quick_helper
def _bound_curvature(matrix: Array, size: int, weights: Array, alpha: Array) -> None:
    """Write into `alpha` a diagonal that bounds `matrix` (Gershgorin). Plain FISTA has one α."""
    for a in range(size):
        weights[a] = 1 / np.sqrt(matrix[a, a] + TINY)
    for a in range(size):
        total = 0.0
        for b in range(size):
            total += abs(matrix[a, b]) * weights[b]
        alpha[a] = total / weights[a] + TINY
