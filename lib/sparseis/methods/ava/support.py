"""A local search for the best support: which groups of unknowns should be non-zero.

The cost is ``||A x - s||² + Σ μ_k x_gk² + penalty × (number of non-zero groups)``. One kind of
move does everything: take out up to three neighbouring groups, and put back the best none, one
or two nearby. That drops, adds, moves, splits and merges. Each move refits the closest other
groups, and is made only if the cost falls, so the search must end.
"""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, helper, lean_kernel
from sparseis.solvers.banded import (
    Band,
    Problem,
    copy_submatrix,
    correlate_residual,
    eliminate,
    subtract_column,
)
from sparseis.solvers.least_squares import Fit, fit_groups

NEIGHBOURS = 3  # groups on either side that are refitted with a move
MOST_TAKEN = 3  # groups that one move takes out
MAX_SWEEPS = 200


class SupportSearch(NamedTuple):
    """What a move needs to know, and the arrays that it updates."""

    gram: Band
    penalty: float
    damping: Array
    x: Array
    correlation: Array  # A'(s - A x)
    member: Array  # whether each group is in the support


class Room(NamedTuple):
    """Where a move is worked out. Each array is as large as any move needs."""

    groups: Array  # those that stay and are refitted, then the candidates
    unknowns: Array  # the members of those groups
    system: Array  # their normal equations; the column after the last is the right side
    choice: Array  # places in `groups`
    small: Array  # the normal equations of a choice


def refine_support(
    problem: Problem, groups: Array, penalty: float, damping: Array, reach: int
) -> tuple[Fit, bool]:
    """Improve the support `groups`; return the fit on it, and whether no move was left.

    `reach` is how far a group may go in one move.
    """
    member = np.zeros(problem.gram.row.size, bool)
    member[groups] = True
    changed = np.zeros(member.size, np.int64)  # the last sweep that changed anything near each
    run = np.empty(MOST_TAKEN, np.int64)
    candidates = 4 * reach + 1  # a run spans up to 2 reach, and either end may move
    room = _make_room(min(candidates + 2 * NEIGHBOURS, member.size), damping.size)
    for sweep in range(MAX_SWEEPS):
        fit = fit_groups(problem, np.flatnonzero(member), damping)
        x = fit.x.flatten()
        correlation = correlate_residual(problem, x)
        search = SupportSearch(problem.gram, penalty, damping, x, correlation, member)
        if _sweep(search, room, run, reach, changed, sweep) == 0:
            return fit, True
    return fit_groups(problem, np.flatnonzero(member), damping), False


def _make_room(groups: int, size: int) -> Room:
    unknowns = groups * size
    return Room(
        groups=np.empty(groups, np.int64),
        unknowns=np.empty(unknowns, np.int64),
        system=np.empty((unknowns, unknowns + 1)),
        choice=np.empty(MOST_TAKEN, np.int64),
        small=np.empty((MOST_TAKEN * size, MOST_TAKEN * size + 1)),
    )


@lean_kernel
def _sweep(
    search: SupportSearch, room: Room, run: Array, reach: int, changed: Array, sweep: int
) -> int:
    """Try the moves wherever something has changed of late; return how many were made."""
    moves = 0
    member = search.member
    size = member.size
    for group in range(size):
        if changed[group] < sweep:
            continue
        length = 0
        for other in range(group, min(group + 2 * reach + 1, size)):
            if member[group] and member[other] and length < run.size:
                run[length] = other
                length += 1
        if length == 0 and not _worth_a_look(search, group, room.small):
            continue
        fewest = min(length, 1)  # a move at a member takes out that member at least
        for taken in range(length, fewest - 1, -1):
            last = run[taken - 1] if taken else group
            first = max(group - reach, 0)
            stop = min(last + reach + 1, size)
            count = _best_move(search, room, run[:taken], first, stop)
            if count >= 0:
                _apply(search, room, run[:taken], count)
                for near in range(max(group - 4 * reach, 0), min(last + 4 * reach + 1, size)):
                    changed[near] = sweep + 1
                moves += 1
                break
    return moves


@helper
def _worth_a_look(search: SupportSearch, group: int, work: Array) -> bool:
    """Whether the residual peaks here, strongly enough that a new group might pay its way."""
    gain = _lone_gain(search, group, work)
    if gain < search.penalty / 3:
        return False
    before = max(group - 1, 0)
    after = min(group + 1, search.member.size - 1)
    return gain >= _lone_gain(search, before, work) and gain >= _lone_gain(search, after, work)


@helper
def _lone_gain(search: SupportSearch, group: int, work: Array) -> float:
    """How far the cost falls if `group` is fitted with all else held, for up to three members."""
    gram = search.gram
    size = search.damping.size
    middle = (gram.rows.shape[2] - size) // 2
    for k in range(size):
        for j in range(size):
            work[k, j] = gram.rows[gram.row[group], k, middle + j]
        work[k, k] += search.damping[k]
        work[k, size] = search.correlation[group * size + k]
    return eliminate(work, size, size)


@helper
def _best_move(search: SupportSearch, room: Room, taken: Array, first: int, stop: int) -> int:
    """Find the best choice from first:stop in place of the groups `taken`.

    If it lowers the cost, list the groups to fit in `room.groups` and return their number.
    Otherwise return -1.
    """
    groups, _, system, choice, small = room
    size = search.damping.size
    kept, count = _neighbourhood(search, taken, first, stop, groups)
    unknowns = _local_system(search, room, count)
    # What remains after this is the problem of the candidates, with the kept groups refitted.
    eliminate(system, kept * size, unknowns)
    candidates = system[:unknowns]
    for a in range(taken.size):
        for b in range(kept, count):
            if groups[b] == taken[a]:
                choice[a] = b
    to_beat = _gain(candidates, choice[: taken.size], size, small) - search.penalty * taken.size
    one, other, length, profit = _best_choice(candidates, kept, size, search.penalty, choice, small)
    if profit <= to_beat + 1e-3 * search.penalty:
        return -1
    if length > 0:
        groups[kept] = groups[one]
    if length > 1:
        groups[kept + 1] = groups[other]
    return kept + length


@helper
def _neighbourhood(
    search: SupportSearch, taken: Array, first: int, stop: int, groups: Array
) -> tuple[int, int]:
    """List the groups that stay and are refitted, then the candidates; count the former and all."""
    member = search.member
    coupled = (search.gram.rows.shape[2] // search.damping.size - 1) // 2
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
    return kept, count


@helper
def _mark(member: Array, groups: Array, value: bool) -> None:
    for group in groups:
        member[group] = value


@helper
def _local_system(search: SupportSearch, room: Room, groups: int) -> int:
    """Normal equations of the room's first `groups`, all others held; return their number."""
    size = search.damping.size
    count = groups * size
    unknowns = room.unknowns[:count]
    system = room.system
    for a in range(groups):
        for k in range(size):
            unknowns[a * size + k] = room.groups[a] * size + k
    copy_submatrix(search.gram, unknowns, system)
    for a in range(count):
        total = search.correlation[unknowns[a]]
        for b in range(count):
            total += system[a, b] * search.x[unknowns[b]]
        system[a, count] = total
        system[a, a] += search.damping[a % size]
    return count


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
    system: Array, first: int, size: int, penalty: float, choice: Array, work: Array
) -> tuple[int, int, int, float]:
    """Try no group, each one from the place `first` on, and each pair.

    Returns two places, how many of them are in the best choice, and its gain less its penalty.
    """
    stop = len(system) // size
    best = (first, first, 0, 0.0)
    for a in range(first, stop):
        for b in range(a, stop):
            choice[0] = a
            choice[1] = b
            length = 1 if a == b else 2
            profit = _gain(system, choice[:length], size, work) - length * penalty
            if profit > best[3]:
                best = (a, b, length, profit)
    return best


@helper
def _apply(search: SupportSearch, room: Room, taken: Array, groups: int) -> None:
    """Set the groups `taken` to zero, and then fit the room's first `groups`, all others held."""
    size = search.damping.size
    for group in taken:
        for i in range(group * size, (group + 1) * size):
            _set(search, i, 0.0)
    _mark(search.member, taken, False)
    _mark(search.member, room.groups[:groups], True)
    count = _local_system(search, room, groups)
    system = room.system
    eliminate(system, count, count)
    for a in range(count - 1, -1, -1):
        total = system[a, count]
        for b in range(a + 1, count):
            total -= system[a, b] * search.x[room.unknowns[b]]
        _set(search, room.unknowns[a], total / system[a, a])


@helper
def _set(search: SupportSearch, i: int, value: float) -> None:
    subtract_column(search.gram, i, value - search.x[i], search.correlation)
    search.x[i] = value
