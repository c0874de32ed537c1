"""A local search for the best support, which is the set of times that have a reflector.

The unknowns at one time (intercept, gradient and perhaps curvature) form a *group*. The cost is
``||A x - s||² + Σ μ_k x_gk² + penalty × (number of non-zero groups)``. There is one kind of move:
remove up to three neighbouring groups, and insert the best zero, one or two groups nearby. Such a
move can drop, add, shift, split or merge reflectors. Each move refits the closest other groups, and
is accepted only if the cost falls, so the search must end.
"""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, quick_helper, quick_kernel
from sparseis.methods.ava.choice import best_choice, cost_reduction
from sparseis.solvers.banded import Band, Problem, correlate_residual, eliminate, subtract_column
from sparseis.solvers.least_squares import Fit, fit_groups

# The extent of the search was chosen by judgement.
NEIGHBOURS = 3  # groups on either side that are refitted with a move
MAX_REMOVED = 3  # the most groups that one move removes
MAX_SWEEPS = 200


class SupportSearch(NamedTuple):
    """What a move needs to know, and the arrays that it updates."""

    gram: Band
    penalty: float
    damping: tuple[float, ...]  # a tuple, so that its length is a constant to the compiler
    x: Array
    correlation: Array  # A'(s - A x)
    member: Array  # whether each group is in the support


class MoveWorkspace(NamedTuple):
    """The scratch arrays for evaluating a move. Each is large enough for any move."""

    groups: Array  # those that stay and are refitted, then the candidates
    system: Array  # their normal equations, with the right-hand side as the last column
    choice: Array  # indices into `groups`
    small: Array  # the normal equations of a choice


def refine_support(
    problem: Problem, groups: Array, penalty: float, damping: Array, max_move: int
) -> tuple[Fit, bool]:
    """Improve the support `groups`. Return the fit on it, and whether the search converged.

    `max_move` is the number of samples by which a group may shift in one move.
    """
    member = np.zeros(problem.gram.row.size, bool)
    member[groups] = True
    changed = np.zeros(member.size, np.int64)  # the last sweep that changed anything near each
    run = np.empty(MAX_REMOVED, np.int64)
    candidates = 4 * max_move + 1  # a run spans up to 2 max_move, and either end may move
    workspace = _make_workspace(min(candidates + 2 * NEIGHBOURS, member.size), damping.size)
    for sweep in range(MAX_SWEEPS):
        fit = fit_groups(problem, np.flatnonzero(member), damping)
        x = fit.x.flatten()
        correlation = correlate_residual(problem, x)
        search = SupportSearch(problem.gram, penalty, tuple(damping), x, correlation, member)
        if _sweep_moves(search, workspace, run, max_move, changed, sweep) == 0:
            return fit, True
    return fit_groups(problem, np.flatnonzero(member), damping), False


def _make_workspace(groups: int, size: int) -> MoveWorkspace:
    unknowns = groups * size
    return MoveWorkspace(
        groups=np.empty(groups, np.int64),
        system=np.empty((unknowns, unknowns + 1)),
        choice=np.empty(MAX_REMOVED, np.int64),
        small=np.empty((MAX_REMOVED * size, MAX_REMOVED * size + 1)),
    )


@quick_kernel
def _sweep_moves(
    search: SupportSearch,
    workspace: MoveWorkspace,
    run: Array,
    max_move: int,
    changed: Array,
    sweep: int,
) -> int:
    """Try moves wherever the last sweep changed something, and return how many were accepted."""
    moves = 0
    member = search.member
    size = member.size
    for group in range(size):
        if changed[group] < sweep:
            continue
        length = 0
        for other in range(group, min(group + 2 * max_move + 1, size)):
            if member[group] and member[other] and length < run.size:
                run[length] = other
                length += 1
        if length == 0 and not _is_candidate(search, group, workspace.small):
            continue
        fewest = min(length, 1)  # a move at a member removes at least that member
        for removed in range(length, fewest - 1, -1):
            last = run[removed - 1] if removed else group
            first = max(group - max_move, 0)
            stop = min(last + max_move + 1, size)
            count = _best_move(search, workspace, run[:removed], first, stop)
            if count >= 0:
                _apply(search, run[:removed], workspace.groups[:count], workspace.system)
                for near in range(max(group - 4 * max_move, 0), min(last + 4 * max_move + 1, size)):
                    changed[near] = sweep + 1
                moves += 1
                break
    return moves


@quick_helper
def _is_candidate(search: SupportSearch, group: int, work: Array) -> bool:
    """Whether the residual has a peak here that is strong enough to justify trying a new group."""
    reduction = _single_reduction(search, group, work)
    if reduction < search.penalty / 3:
        return False
    before = max(group - 1, 0)
    after = min(group + 1, search.member.size - 1)
    return reduction >= _single_reduction(search, before, work) and reduction >= _single_reduction(
        search, after, work
    )


@quick_helper
def _single_reduction(search: SupportSearch, group: int, work: Array) -> float:
    """The reduction in cost from fitting `group` alone, with all other unknowns fixed."""
    gram = search.gram
    size = len(search.damping)
    middle = (gram.rows.shape[2] - size) // 2
    for k in range(size):
        for j in range(size):
            work[k, j] = gram.rows[gram.row[group], k, middle + j]
        work[k, k] += search.damping[k]
        work[k, size] = search.correlation[group * size + k]
    return eliminate(work, size, size)


@quick_helper
def _best_move(
    search: SupportSearch, workspace: MoveWorkspace, removed: Array, first: int, stop: int
) -> int:
    """Find the best groups in first:stop to replace the groups that are `removed`.

    If the replacement lowers the cost, list the groups to fit in `workspace.groups` and return
    their number. Otherwise return -1.
    """
    groups, system, choice, small = workspace
    size = len(search.damping)
    kept, count = _neighbourhood(search, removed, first, stop, groups)
    _local_system(search, groups[:count], system)
    candidates = system[: count * size]
    # What remains after this is the problem of the candidates, with the kept groups refitted.
    eliminate(system, kept * size, count * size)
    for a in range(removed.size):
        for b in range(kept, count):
            if groups[b] == removed[a]:
                choice[a] = b
    to_beat = cost_reduction(candidates, choice[: removed.size], size, small)
    to_beat -= search.penalty * removed.size
    one, other, length, net_reduction = best_choice(
        candidates, kept, size, search.penalty, choice, small
    )
    if net_reduction <= to_beat + 1e-3 * search.penalty:
        return -1
    if length > 0:
        groups[kept] = groups[one]
    if length > 1:
        groups[kept + 1] = groups[other]
    return kept + length


@quick_helper
def _neighbourhood(
    search: SupportSearch, removed: Array, first: int, stop: int, groups: Array
) -> tuple[int, int]:
    """List the neighbours to refit and then the candidates. Count the neighbours, and the total."""
    member = search.member
    coupled = (search.gram.rows.shape[2] // len(search.damping) - 1) // 2
    count = 0
    centre = removed[0] if removed.size else (first + stop) // 2
    _mark(member, removed, False)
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
    _mark(member, removed, True)
    return kept, count


@quick_helper
def _mark(member: Array, groups: Array, value: bool) -> None:
    for group in groups:
        member[group] = value


@quick_helper
def _local_system(search: SupportSearch, groups: Array, system: Array) -> None:
    """Form in `system` the normal equations of the `groups`, with all others fixed."""
    (rows, row_of_group), _, damping, x, correlation, _ = search
    size = len(damping)
    width = rows.shape[2]
    count = groups.size * size
    for a in range(count):
        group = groups[a // size]
        k = a % size
        row = rows[row_of_group[group], k]
        start = group * size - (width - size) // 2
        total = correlation[group * size + k]
        for b in range(groups.size):
            column = groups[b] * size
            is_coupled = 0 <= column - start < width
            for j in range(size):
                element = row[np.uint64(column - start + j)] if is_coupled else 0.0
                system[a, np.uint64(b * size + j)] = element
                total += element * x[np.uint64(column + j)]
        system[a, count] = total
        system[a, a] += damping[k]


@quick_helper
def _apply(search: SupportSearch, removed: Array, groups: Array, system: Array) -> None:
    """Set the `removed` groups to zero, and fit the `groups` with all others fixed."""
    size = len(search.damping)
    for a in range(removed.size * size):
        _set(search, removed[a // size] * size + a % size, 0.0)
    _mark(search.member, removed, False)
    _mark(search.member, groups, True)
    count = groups.size * size
    _local_system(search, groups, system)
    eliminate(system, count, count)
    for a in range(count - 1, -1, -1):  # back substitution, which leaves x in the last column
        for b in range(a + 1, count):
            system[a, count] -= system[a, b] * system[b, count]
        system[a, count] /= system[a, a]
        _set(search, groups[a // size] * size + a % size, system[a, count])


@quick_helper
def _set(search: SupportSearch, i: int, value: float) -> None:
    subtract_column(search.gram, i, value - search.x[i], search.correlation)
    search.x[i] = value
