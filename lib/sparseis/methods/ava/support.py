"""A local search for the best support: which groups of unknowns should be non-zero.

The cost is ``||A x - s||² + Σ μ_k x_gk² + penalty × (number of non-zero groups)``. One kind of
move does everything: take out up to three neighbouring groups, and put back the best none, one
or two nearby. That drops, adds, moves, splits and merges. Each move refits the closest other
groups, and is made only if the cost falls, so the search must end.
"""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, helper, kernel
from sparseis.solvers.banded import (
    Problem,
    copy_submatrix,
    correlate_residual,
    eliminate,
    subtract_column,
)
from sparseis.solvers.least_squares import Fit, fit_groups

NEIGHBOURS = 3  # groups on either side that are refitted with a move
MAX_SWEEPS = 200


class SupportSearch(NamedTuple):
    """What a move needs to know, and the arrays that it updates."""

    problem: Problem
    penalty: float
    damping: Array
    reach: int  # how far a group may go in one move
    x: Array
    correlation: Array  # A'(s - A x)
    member: Array  # whether each group is in the support
    changed: Array  # the last sweep that changed anything near each group


def refine_support(
    problem: Problem, groups: Array, penalty: float, damping: Array, reach: int
) -> tuple[Fit, bool]:
    """Improve the support `groups`; return the fit on it, and whether no move was left."""
    member = np.zeros(problem.gram.row.size, bool)
    member[groups] = True
    changed = np.zeros(member.size, np.int64)
    for sweep in range(MAX_SWEEPS):
        fit = fit_groups(problem, np.flatnonzero(member), damping)
        x = fit.x.flatten()
        correlation = correlate_residual(problem, x)
        search = SupportSearch(problem, penalty, damping, reach, x, correlation, member, changed)
        if _sweep(search, sweep) == 0:
            return fit, True
    return fit_groups(problem, np.flatnonzero(member), damping), False


@kernel
def _sweep(search: SupportSearch, sweep: int) -> int:
    """Try the moves wherever something has changed of late; return how many were made."""
    moves = 0
    reach = search.reach
    size = search.member.size
    run = np.zeros(3, np.int64)
    for group in range(size):
        if search.changed[group] < sweep:
            continue
        length = 0
        for other in range(group, min(group + 2 * reach + 1, size)):
            if search.member[group] and search.member[other] and length < run.size:
                run[length] = other
                length += 1
        if length == 0 and not _worth_a_look(search, group):
            continue
        fewest = min(length, 1)  # a move at a member takes out that member at least
        for taken in range(length, fewest - 1, -1):
            last = run[taken - 1] if taken else group
            if _move(search, run[:taken], max(group - reach, 0), min(last + reach + 1, size)):
                for near in range(max(group - 4 * reach, 0), min(last + 4 * reach + 1, size)):
                    search.changed[near] = sweep + 1
                moves += 1
                break
    return moves


@helper
def _worth_a_look(search: SupportSearch, group: int) -> bool:
    """Whether the residual peaks here, strongly enough that a new group might pay its way."""
    gain = _lone_gain(search, group)
    if gain < search.penalty / 3:
        return False
    before = max(group - 1, 0)
    after = min(group + 1, search.member.size - 1)
    return gain >= _lone_gain(search, before) and gain >= _lone_gain(search, after)


@helper
def _lone_gain(search: SupportSearch, group: int) -> float:
    """How far the cost falls if `group` is fitted with all else held, for up to three members."""
    gram = search.problem.gram
    size = search.damping.size
    middle = (gram.rows.shape[2] - size) // 2
    work = np.zeros((size + 1, size + 1))
    for k in range(size):
        for j in range(size):
            work[k, j] = gram.rows[gram.row[group], k, middle + j]
        work[k, k] += search.damping[k]
        work[k, size] = search.correlation[group * size + k]
    return eliminate(work, size, size)


@helper
def _move(search: SupportSearch, taken: Array, first: int, stop: int) -> bool:
    """Replace the groups `taken` by the best choice from first:stop, if that lowers the cost."""
    size = search.damping.size
    groups, kept = _neighbourhood(search, taken, first, stop)
    system, unknowns = _local_system(search, groups)
    # What remains after this is the problem of the candidates, with the kept groups refitted.
    eliminate(system, kept * size, unknowns.size)
    current = np.zeros(taken.size, np.int64)
    for a in range(taken.size):
        for b in range(kept, groups.size):
            if groups[b] == taken[a]:
                current[a] = b
    work = np.zeros((3 * size + 1, 3 * size + 1))
    to_beat = _gain(system, current, size, work) - search.penalty * taken.size
    best, profit = _best_choice(system, kept, groups.size, size, search.penalty, work)
    if profit <= to_beat + 1e-3 * search.penalty:
        return False
    for a in range(best.size):
        groups[kept + a] = groups[best[a]]
    _apply(search, taken, groups[: kept + best.size])
    return True


@helper
def _neighbourhood(search: SupportSearch, taken: Array, first: int, stop: int) -> tuple[Array, int]:
    """List the groups that stay and are refitted, then the candidates; and count the former."""
    member = search.member
    coupled = (search.problem.gram.rows.shape[2] // search.damping.size - 1) // 2
    groups = np.zeros(stop - first + 2 * NEIGHBOURS, np.int64)
    count = 0
    centre = taken[0] if taken.size else (first + stop) // 2
    _mark(member, taken, False)
    for start, end, step in ((centre - 1, first - coupled, -1), (centre, stop + coupled, 1)):
        limit = count + NEIGHBOURS
        for group in range(start, min(max(end, -1), member.size), step):
            if member[group] and count < limit:
                groups[count] = group
                count += 1
    kept = count
    for group in range(first, stop):
        if not member[group]:
            groups[count] = group
            count += 1
    _mark(member, taken, True)
    return groups[:count], kept


@helper
def _mark(member: Array, groups: Array, value: bool) -> None:
    for group in groups:
        member[group] = value


@helper
def _local_system(search: SupportSearch, groups: Array) -> tuple[Array, Array]:
    """Normal equations of `groups` with all others held; the last column is the right side."""
    size = search.damping.size
    unknowns = np.zeros(groups.size * size, np.int64)
    for a in range(groups.size):
        for k in range(size):
            unknowns[a * size + k] = groups[a] * size + k
    count = unknowns.size
    system = np.zeros((count, count + 1))
    copy_submatrix(search.problem.gram, unknowns, system)
    for a in range(count):
        total = search.correlation[unknowns[a]]
        for b in range(count):
            total += system[a, b] * search.x[unknowns[b]]
        system[a, count] = total
        system[a, a] += search.damping[a % size]
    return system, unknowns


@helper
def _gain(system: Array, choice: Array, size: int, work: Array) -> float:
    """By how much fitting the groups at the increasing places `choice` lowers the cost."""
    count = choice.size * size
    for a in range(choice.size):
        for k in range(size):
            row = choice[a] * size + k
            for b in range(a, choice.size):
                for j in range(size):
                    work[a * size + k, b * size + j] = system[row, choice[b] * size + j]
            work[a * size + k, count] = system[row, len(system)]
    return eliminate(work, count, count)


@helper
def _best_choice(
    system: Array, first: int, stop: int, size: int, penalty: float, work: Array
) -> tuple[Array, float]:
    """Try no group, each one and each pair; return the best and its gain less its penalty."""
    best = np.zeros(2, np.int64)
    length = 0
    profit = 0.0
    one = np.zeros(1, np.int64)
    two = np.zeros(2, np.int64)
    for a in range(first, stop):
        one[0] = a
        two[0] = a
        trial = _gain(system, one, size, work) - penalty
        if trial > profit:
            best[0] = a
            length = 1
            profit = trial
        for b in range(a + 1, stop):
            two[1] = b
            trial = _gain(system, two, size, work) - 2 * penalty
            if trial > profit:
                best[0] = a
                best[1] = b
                length = 2
                profit = trial
    return best[:length], profit


@helper
def _apply(search: SupportSearch, taken: Array, groups: Array) -> None:
    """Set the groups `taken` to zero, and then fit `groups` with all others held."""
    size = search.damping.size
    for group in taken:
        for i in range(group * size, (group + 1) * size):
            _set(search, i, 0.0)
    _mark(search.member, taken, False)
    _mark(search.member, groups, True)
    system, unknowns = _local_system(search, groups)
    count = unknowns.size
    eliminate(system, count, count)
    for a in range(count - 1, -1, -1):
        total = system[a, count]
        for b in range(a + 1, count):
            total -= system[a, b] * search.x[unknowns[b]]
        _set(search, unknowns[a], total / system[a, a])


@helper
def _set(search: SupportSearch, i: int, value: float) -> None:
    subtract_column(search.problem.gram, i, value - search.x[i], search.correlation)
    search.x[i] = value
