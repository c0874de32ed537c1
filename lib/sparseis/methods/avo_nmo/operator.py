"""The convolutional model of a gather before NMO: ``d = W N [F G] m`` (Downton and Lines, eq. 1).

Each reflector is weighted for its angle, moved to its arrival time, and only then convolved with
the wavelet, which is therefore not stretched. W N is applied in one step, from a table of the
wavelet at fractional delays. The model m is (zero-offset time, 2). The tests compare this operator
with `papers.avo_nmo.nmo_matrix`.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from sparseis._compute import Array, helper, lean_kernel
from sparseis.physics.wavelets import Wavelet, significant_lags, single_samples

DELAY_STEPS = 64  # fractional delays in the table, between which it is interpolated linearly


class NmoOperator(NamedTuple):
    """All that defines the operator of one gather."""

    arrival_samples: Array  # (offset, time): each arrival, in samples of the data
    basis: Array  # (offset, 2, time): F and G, and zero for a reflector that is left out
    live: Array  # (offset, time): the samples of the data that are fitted
    table: Array  # (DELAY_STEPS + 1, lag): the wavelet, delayed by 0 to 1 sample
    origin: int


def delay_table(wavelet: Wavelet) -> tuple[Array, int]:
    """The `table` and the `origin` of an `NmoOperator`."""
    lags, origin = significant_lags(single_samples(wavelet)[None], wavelet.origin, 1e-5)
    samples = np.pad(wavelet.samples.ravel()[lags], (1, 2))
    size = 4 * samples.size
    delays = np.linspace(0, 1, DELAY_STEPS + 1)[:, None]
    phase_shifts = np.exp(-2j * np.pi * fft.rfftfreq(size) * delays)
    delayed = fft.irfft(fft.rfft(samples, size) * phase_shifts, size)
    return delayed[:, : samples.size].copy(), origin + 1


@helper
def locate(arrival: float, origin: int) -> tuple[int, int, float]:
    """A wavelet's first sample, its row of the table, and the weight of the next row."""
    whole = np.floor(arrival)
    steps = (arrival - whole) * DELAY_STEPS
    row = min(int(steps), DELAY_STEPS - 1)
    return int(whole) - origin, row, steps - row


# In the kernels below, unsigned indices spare Numba its test for negative ones, so that the inner
# loops vectorise.


def model_gather(operator: NmoOperator, m: Array) -> Array:
    """L m, as (offset, time)."""
    gather = np.zeros(operator.live.shape)
    _add_wavelets(operator, np.ascontiguousarray(m), gather)
    gather *= operator.live
    return gather


@lean_kernel
def _add_wavelets(operator: NmoOperator, m: Array, gather: Array) -> None:
    arrival_samples, basis, _, table, origin = operator
    for j in range(len(m)):
        if m[j, 0] == 0 and m[j, 1] == 0:
            continue
        for i in range(len(gather)):
            amplitude = basis[i, 0, j] * m[j, 0] + basis[i, 1, j] * m[j, 1]
            if amplitude == 0:
                continue
            first, row, weight = locate(arrival_samples[i, j], origin)
            start, stop = max(-first, 0), max(min(table.shape[1], len(m) - first), 0)
            for k in range(np.uint64(start), np.uint64(stop)):
                value = table[row, k] + weight * (table[row + 1, k] - table[row, k])
                gather[i, np.uint64(first + np.int64(k))] += amplitude * value


def gather_back(operator: NmoOperator, gather: Array) -> Array:
    """L'd, as (time, 2)."""
    m = np.zeros((gather.shape[1], 2))
    _correlate_wavelets(operator, gather * operator.live, m)
    return m


@lean_kernel
def _correlate_wavelets(operator: NmoOperator, gather: Array, m: Array) -> None:
    arrival_samples, basis, _, table, origin = operator
    for i in range(len(gather)):
        for j in range(len(m)):
            if basis[i, 0, j] != 0 or basis[i, 1, j] != 0:
                first, row, weight = locate(arrival_samples[i, j], origin)
                total = correlation(gather[i], first, table, row, weight)
                m[j, 0] += basis[i, 0, j] * total
                m[j, 1] += basis[i, 1, j] * total


@helper
def correlation(trace: Array, first: int, table: Array, row: int, weight: float) -> float:
    """The inner product of a `trace` with the wavelet that `locate` has placed on it."""
    start, stop = max(-first, 0), max(min(table.shape[1], trace.size - first), 0)
    total = 0.0
    for k in range(np.uint64(start), np.uint64(stop)):
        value = table[row, k] + weight * (table[row + 1, k] - table[row, k])
        total += trace[np.uint64(first + np.int64(k))] * value
    return total
