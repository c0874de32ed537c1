"""Our tuned FISTA for banded problems. It finds the same minimum as `published.fista`.

A sparse solution leaves most unknowns at zero, and a banded matrix couples only neighbours.
So FISTA runs on small dense patches of the unknowns that are non-zero or want to be. Each
patch takes the long steps that it allows, and stops when it is done. The duality gap of the
whole problem decides when to stop.
"""

from typing import NamedTuple

import numpy as np

from sparseis._compute import TINY, Array, helper, lean_kernel
from sparseis.solvers.banded import Problem, copy_submatrix, subtract_column
from sparseis.solvers.fista import cost_and_bound, next_momentum

PATCH = 32  # unknowns in a patch at first: its matrix fits in the fastest cache
LARGEST_PATCH = 256
PATCH_ITERATIONS = 2000
STAGE = 32  # sweeps with patches of one size
COOLING = 0.3  # the share of the threshold that is left after a sweep, until it reaches λ/2


class Patch(NamedTuple):
    """Room for the dense problem of one patch."""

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
    for done in range(0, max_sweeps, STAGE):
        room = Patch(np.zeros((size, size)), *np.zeros((6, size)))
        count = min(STAGE, max_sweeps - done)
        if _sweeps(
            problem, float(tradeoff), tolerance, count, threshold, x, correlation, active, room
        ):
            return x, True
        threshold *= COOLING**STAGE
        # Slow progress means that patches hinder each other, so they grow.
        size = min(2 * size, LARGEST_PATCH)
    return x, False


@lean_kernel
def _sweeps(
    problem: Problem,
    tradeoff: float,
    tolerance: float,
    count: int,
    threshold: float,
    x: Array,
    correlation: Array,
    active: Array,
    room: Patch,
) -> bool:
    """Improve x patch by patch, with its `correlation` A'r; return whether it has converged."""
    gram, projected, energy = problem
    size = len(room.matrix)
    for sweep in range(count):
        misfit, penalty, bound = cost_and_bound(x, correlation, projected, energy, tradeoff)
        if misfit + penalty <= (1 + tolerance) * bound:
            return True
        # Coming down to λ in steps lets strong events in before their side lobes.
        threshold = max(COOLING * threshold, tradeoff / 2)
        # Missing the optimality condition by this much cannot keep the duality gap open.
        share = min(tolerance * (misfit + penalty) / (penalty + TINY), np.sqrt(tolerance))
        slack = 0.35 * share * threshold
        found = _working_set(x, correlation, threshold + slack, gram.rows.shape[1], active)
        # The edges of the patches move, so that no pair of neighbours is always kept apart.
        stagger = size // 2 if sweep % 2 else 0
        for start in range(-stagger, found, size):
            patch = active[max(start, 0) : min(start + size, found)]
            violation = _load_patch(patch, x, correlation, threshold, room.x, room.descent)
            if violation <= slack:
                continue
            copy_submatrix(gram, patch, room.matrix)
            _bound_curvature(room.matrix, patch.size, room.length, room.alpha)
            # Solving a patch exactly is wasted while its neighbours and its members still change.
            _dense_fista(room, patch.size, threshold, max(0.02 * violation, 0.5 * slack))
            for a in range(patch.size):
                change = room.x[a] - x[patch[a]]
                if change != 0:
                    subtract_column(gram, patch[a], change, correlation)
                    x[patch[a]] = room.x[a]
    return False


@helper
def _working_set(x: Array, correlation: Array, threshold: float, stride: int, active: Array) -> int:
    """List the non-zero unknowns, and the peaks of correlation that may join them; count them."""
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
    return count


@helper
def _load_patch(
    patch: Array, x: Array, correlation: Array, threshold: float, values: Array, descent: Array
) -> float:
    """Copy the patch's x and A'r; return how far they miss the condition A'r = (λ/2) sign(x)."""
    violation = 0.0
    for a in range(patch.size):
        values[a] = x[patch[a]]
        descent[a] = correlation[patch[a]]
        allowed = threshold if values[a] == 0 else 0.0
        violation = max(violation, abs(descent[a] - threshold * np.sign(values[a])) - allowed)
    return violation


@helper
def _dense_fista(room: Patch, size: int, threshold: float, target: float) -> None:
    """FISTA in place, with a step length per unknown, restarted when momentum points uphill."""
    matrix, x, descent, z, step, alpha, length = room
    for a in range(size):
        z[a] = x[a]
        length[a] = 1 / alpha[a]
    for a in range(size, step.size):  # what a larger patch has left behind
        step[a] = 0.0
        descent[a] = 0.0
    t = 1.0
    for _ in range(PATCH_ITERATIONS):
        uphill = 0.0
        unsettled = 0
        for a in range(size):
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
        for a in range(size):
            step[a] = x[a] + momentum * step[a] - z[a]  # equation 11, as a change of z
            z[a] += step[a]
        for quad in range((size + 3) // 4):  # four rows at a time, to store less often
            a = 4 * quad
            p = step[a]
            q = step[a + 1]
            r = step[a + 2]
            s = step[a + 3]
            for b in range(descent.size):
                near = p * matrix[a, b] + q * matrix[a + 1, b]
                descent[b] -= near + r * matrix[a + 2, b] + s * matrix[a + 3, b]


@helper
def _bound_curvature(matrix: Array, size: int, weights: Array, alpha: Array) -> None:
    """Write a diagonal that exceeds `matrix` (Gershgorin) into `alpha`; plain FISTA has one α."""
    for a in range(size):
        weights[a] = 1 / np.sqrt(matrix[a, a] + TINY)
    for a in range(size):
        total = 0.0
        for b in range(size):
            total += abs(matrix[a, b]) * weights[b]
        alpha[a] = total / weights[a] + TINY
