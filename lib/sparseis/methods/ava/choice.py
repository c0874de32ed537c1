"""The best one or two groups for a move of the search in `support`, from its dense equations.

A `system` holds the upper triangle of H in the normal equations H x = b, with b as the column after
the last unknown. Each group has `size` unknowns in a row. Fitting some of the groups lowers the
cost by b' H⁻¹ b, taken over their unknowns.
"""

import numpy as np

from sparseis._compute import Array, quick_helper
from sparseis.solvers.banded import eliminate


@quick_helper
def cost_reduction(system: Array, choice: Array, size: int, work: Array) -> float:
    """The reduction in cost from fitting the groups at the increasing indices `choice`."""
    count = choice.size * size
    for a in range(choice.size):
        for k in range(size):
            row = choice[a] * size + k
            for b in range(a, choice.size):
                for j in range(size):
                    work[a * size + k, b * size + j] = system[row, choice[b] * size + j]
            work[a * size + k, count] = system[row, len(system)]
    return eliminate(work, count, count)


@quick_helper
def best_choice(
    system: Array, first: int, size: int, penalty: float, choice: Array, work: Array
) -> tuple[int, int, int, float]:
    """Try no group, each single group from the index `first` on, and each pair of them.

    Returns two indices, how many of them are in the best choice, and that choice's reduction in
    cost minus its penalty.
    """
    stop = len(system) // size
    best = (first, first, 0, 0.0)
    for a in range(first, stop):
        for b in range(a, stop):
            length = 1 if a == b else 2
            if size == 2:
                reduction = two_term_reduction(system, a, b)
            else:
                choice[0] = a
                choice[1] = b
                reduction = cost_reduction(system, choice[:length], size, work)
            net_reduction = reduction - length * penalty
            if net_reduction > best[3]:
                best = (a, b, length, net_reduction)
    return best


@quick_helper
def two_term_reduction(system: Array, one: int, other: int) -> float:
    """`cost_reduction` written out for two groups of two unknowns, which most of the search needs.

    The unknowns are i and j in the group `one`, and k and m in the `other`. If those are the same
    group, it is fitted alone. Unsigned indices spare Numba its test for negative ones.
    """
    i, j = np.uint64(2 * one), np.uint64(2 * one + 1)
    k, m = np.uint64(2 * other), np.uint64(2 * other + 1)
    right = np.uint64(len(system))
    # Eliminate i from the equation of j, and fit the two.
    inverse_i = 1 / system[i, i]
    ratio = system[i, j] * inverse_i
    inverse_j = 1 / (system[j, j] - ratio * system[i, j])
    b_i = system[i, right]
    b_j = system[j, right] - ratio * b_i
    alone = b_i * b_i * inverse_i + b_j * b_j * inverse_j
    if one == other:
        return alone
    # Eliminate both from the equations of k and m, and solve those by Cramer's rule.
    h_ik = system[i, k]
    h_im = system[i, m]
    h_jk = system[j, k] - ratio * h_ik
    h_jm = system[j, m] - ratio * h_im
    h_kk = system[k, k] - inverse_i * h_ik * h_ik - inverse_j * h_jk * h_jk
    h_km = system[k, m] - inverse_i * h_ik * h_im - inverse_j * h_jk * h_jm
    h_mm = system[m, m] - inverse_i * h_im * h_im - inverse_j * h_jm * h_jm
    b_k = system[k, right] - inverse_i * b_i * h_ik - inverse_j * b_j * h_jk
    b_m = system[m, right] - inverse_i * b_i * h_im - inverse_j * b_j * h_jm
    determinant = h_kk * h_mm - h_km * h_km
    return alone + (b_k * b_k * h_mm - 2 * b_k * b_m * h_km + b_m * b_m * h_kk) / determinant
