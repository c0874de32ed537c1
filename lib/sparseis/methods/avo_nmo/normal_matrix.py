"""The banded normal matrix L'L of the operator before NMO.

Two reflectors are coupled only if their wavelets overlap on some trace. Moveout brings their
arrivals closer together, so it widens the band. Away from the mutes, the inner product of two
wavelets depends only on their delays, so it is interpolated from the correlations between the rows
of the wavelet's table. That is exact, since L interpolates the wavelets linearly too.
"""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, helper, lean_kernel
from sparseis.methods.avo_nmo.operator import NmoOperator, correlation, locate


class _Wavelets(NamedTuple):
    """Where the wavelet of each reflector lies on each trace. All are (offset, time)."""

    first: Array  # the three results of `locate`
    row: Array
    weight: Array
    column: Array  # first and row as one index, whose differences are columns of the correlations
    live_count: Array  # of its samples; zero for a reflector that is left out
    reach: Array  # the number of reflectors, from this one on, that it may overlap


def normal_band(operator: NmoOperator) -> Array:
    """The lower band of L'L, stored as in `solvers.banded.lower_band`."""
    table, shape = operator.table, operator.live.shape
    first, row, column, live_count, reach = np.zeros((5, *shape), np.int32)
    wavelets = _Wavelets(first, row, np.zeros(shape), column, live_count, reach)
    _place_wavelets(operator, wavelets)

    length = table.shape[1]
    correlations = np.empty((len(table), length, len(table)))  # (row, lag, the later one's row)
    for lag in range(length):
        np.matmul(table[:, lag:], table[:, : length - lag].T, out=correlations[:, lag])

    width = max(reach.max(), 1)
    band = np.zeros((2 * shape[1], 2 * width))
    work = np.zeros(length), np.zeros(width), np.zeros((2, 2, width))
    _sum_over_traces(operator, wavelets, correlations.reshape(len(table), -1), band, *work)
    return band


@lean_kernel
def _place_wavelets(operator: NmoOperator, wavelets: _Wavelets) -> None:
    arrival_samples, basis, live, table, origin = operator
    first, row, weight, column, live_count, reach = wavelets
    samples, length = live.shape[1], table.shape[1]
    for i in range(len(live)):
        last = samples - 1  # the last reflector whose wavelet overlaps that of reflector j
        for j in range(samples - 1, -1, -1):
            first[i, j], row[i, j], weight[i, j] = locate(arrival_samples[i, j], origin)
            column[i, j] = first[i, j] * len(table) + row[i, j]
            if basis[i, 0, j] == 0 and basis[i, 1, j] == 0:
                continue
            start, stop = max(first[i, j], 0), max(min(first[i, j] + length, samples), 0)
            count = 0
            for t in range(np.uint64(start), np.uint64(stop)):
                count += live[i, t]
            if count:
                live_count[i, j] = count
                while live_count[i, last] == 0 or first[i, last] >= first[i, j] + length:
                    last -= 1
                reach[i, j] = last - j + 1


@lean_kernel
def _sum_over_traces(
    operator: NmoOperator,
    wavelets: _Wavelets,
    correlations: Array,
    band: Array,
    pulse: Array,
    overlaps: Array,
    blocks: Array,
) -> None:
    """``blocks[a, b, d]`` couples term a of reflector j to term b of reflector j + d."""
    basis = operator.basis
    for j in range(basis.shape[2]):
        for i in range(len(basis)):
            count = wavelets.reach[i, j]
            if count == 0:
                continue
            _whole_overlaps(wavelets, i, j, correlations, overlaps)
            if wavelets.live_count[i, j] < pulse.size:
                _muted_overlaps(operator, wavelets, i, j, pulse, overlaps)
            f, g = basis[i, 0, j], basis[i, 1, j]
            for d in range(np.uint64(count)):
                later_f = overlaps[d] * basis[i, 0, np.uint64(j) + d]
                later_g = overlaps[d] * basis[i, 1, np.uint64(j) + d]
                blocks[0, 0, d] += f * later_f
                blocks[0, 1, d] += f * later_g
                blocks[1, 0, d] += g * later_f
                blocks[1, 1, d] += g * later_g
        for a in range(2):
            for b in range(2):
                for e in range(overlaps.size):
                    if 2 * e + b >= a:
                        band[2 * j + a, 2 * e + b - a] = blocks[a, b, e]
                    blocks[a, b, e] = 0.0


@helper
def _whole_overlaps(
    wavelets: _Wavelets, i: int, j: int, correlations: Array, overlaps: Array
) -> None:
    """The inner products of wavelet j on trace i with the later ones, as if none were muted."""
    column, weight = wavelets.column[i, j:], wavelets.weight[i, j:]
    before, after = correlations[wavelets.row[i, j]], correlations[wavelets.row[i, j] + 1]
    own_weight, start = weight[0], wavelets.first[i, j] * len(correlations)
    for d in range(np.uint64(wavelets.reach[i, j])):
        low = np.uint64(column[d] - start)
        if low < np.uint64(before.size):  # only a reflector that is left out can be out of order
            high = low + np.uint64(1)
            at_low = before[low] + own_weight * (after[low] - before[low])
            at_high = before[high] + own_weight * (after[high] - before[high])
            overlaps[d] = at_low + weight[d] * (at_high - at_low)


@helper
def _muted_overlaps(
    operator: NmoOperator, wavelets: _Wavelets, i: int, j: int, pulse: Array, overlaps: Array
) -> None:
    """Correct the `overlaps` where a mute cuts both wavelets. `pulse` takes j's live part."""
    first, row, weight = wavelets.first[i, j:], wavelets.row[i, j:], wavelets.weight[i, j:]
    table, live = operator.table, operator.live[i]
    for k in range(pulse.size):
        t = first[0] + k
        value = table[row[0], k] + weight[0] * (table[row[0] + 1, k] - table[row[0], k])
        pulse[k] = value if 0 <= t < live.size and live[t] else 0.0
    for d in range(wavelets.reach[i, j]):
        if wavelets.live_count[i, j + d] < pulse.size:
            overlaps[d] = correlation(pulse, first[d] - first[0], table, row[d], weight[d])
