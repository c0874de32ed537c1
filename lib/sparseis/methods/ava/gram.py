"""The normal matrix A'A of the convolutional AVA model.

Two reflectors interact only if their wavelets overlap, so A'A is banded. With K terms, it has a
K × K block for each pair of times t and u, which is a sum over the angles a and the samples τ:

    Σ_a g_k(θ_at) g_j(θ_au) Σ_τ live_aτ w_a(τ - t) w_a(τ - u)

With one wavelet and fixed angles, the sum over the angles can be taken first. With no mute
either, this is the Kronecker product (G'G) ⊗ (W'W).
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from sparseis._compute import Array, helper, kernel
from sparseis.inputs.angles import broadcasts, gather_angles
from sparseis.inputs.batch import GatherBatch
from sparseis.inputs.mutes import live_samples
from sparseis.physics.ava_operator import Geometry, is_separable, make_geometry, split_wavelet
from sparseis.physics.wavelets import VaryingRicker, Wavelet
from sparseis.solvers.banded import Band


class AvaOperators:
    """A and A'A for each gather of a batch.

    Gathers with equal angles, wavelet and mute share them.
    """

    def __init__(
        self, batch: GatherBatch, angles: ArrayLike, wavelet: Wavelet | VaryingRicker, terms: int
    ) -> None:
        gather_shape = batch.gathers.shape[1:]
        shape = batch.shape + gather_shape
        degrees = gather_angles(angles, shape, terms)
        steady, changing = split_wavelet(wavelet, shape[-1])
        pulses = np.atleast_2d(steady.samples)
        if not broadcasts(pulses.shape[:-1], shape[:-1]):
            raise ValueError(
                f"wavelet has shape {pulses.shape} but gathers has shape {shape}; give one "
                "wavelet, one per angle as (angle, time), or one per gather as (..., 1, time)"
            )
        angle_sets, self._angle_set = _numbered(degrees, batch)
        wavelet_sets, self._wavelet_set = _numbered(pulses, batch)

        @lru_cache(maxsize=8)
        def build(angle_set: int, wavelet_set: int, mask: bytes) -> tuple[Geometry, Band, int]:
            live = np.frombuffer(mask, bool).reshape(gather_shape).copy()
            own_angles = angle_sets[angle_set]
            own_wavelets = wavelet_sets[wavelet_set]
            geometry = make_geometry(own_angles, own_wavelets, steady.origin, live, terms, changing)
            live_angles = np.abs(own_angles[live.any(axis=1)])
            distinct = set(live_angles.sum(axis=1).tolist())
            return geometry, gram_band(geometry), len(distinct)

        self._build = build
        self._gathers = batch.gathers

    def of_gather(self, i: int) -> tuple[Geometry, Band, int]:
        """Gather i's A, its A'A, and the number of different angles at which it is live."""
        mask = live_samples(self._gathers[i]).tobytes()
        return self._build(self._angle_set[i], self._wavelet_set[i], mask)


def _numbered(values: Array, batch: GatherBatch) -> tuple[Array, list[int]]:
    """The items (last two axes) of `values`, and the number of the one that each gather uses."""
    items = values.reshape(-1, *values.shape[-2:])
    numbers = np.arange(len(items)).reshape(values.shape[:-2])
    return items, batch.broadcast(numbers, item_axes=0).tolist()


def gram_band(geometry: Geometry) -> Band:
    """The banded A'A. Times whose wavelets cover the same pattern of live samples share a row."""
    basis, wavelets, origin, live, changing = geometry
    differs = np.ones(live.shape[1], bool)
    if basis.shape[2] == 1 and len(changing) == 0:
        differs = _near_an_edge(live, wavelets.shape[1], origin)
    if len(changing):
        blocks = _changing_blocks(geometry)
    elif is_separable(geometry):
        blocks = _separable_blocks(geometry, np.flatnonzero(differs))
    else:
        blocks = _build_blocks(geometry, np.flatnonzero(differs))
    rows = blocks.swapaxes(2, 3).reshape(*blocks.shape[:2], -1).copy()
    row_of_time = np.cumsum(differs) - 1
    return Band(rows, row_of_time)


def _near_an_edge(live: Array, length: int, origin: int) -> Array:
    """Whether the pattern of live samples under the wavelet changes at each time."""
    padded = np.zeros((len(live), live.shape[1] + length), bool)
    padded[:, origin + 1 : origin + 1 + live.shape[1]] = live
    is_edge = np.zeros(padded.shape[1], bool)
    is_edge[1:] = (padded[:, 1:] != padded[:, :-1]).any(axis=0)
    edges = is_edge.cumsum()
    differs = edges[length:] > edges[:-length]
    differs[0] = True
    return differs


def _separable_blocks(geometry: Geometry, times: Array) -> Array:
    """The rows of A'A at `times`, as (time, k, j, shift), for one wavelet and fixed angles."""
    basis, (wavelet,), origin, live, _ = geometry
    count, terms, _ = basis.shape
    length = wavelet.size
    pairs = (basis * basis.swapaxes(1, 2)).reshape(count, terms * terms)
    weights = np.zeros((terms * terms, live.shape[1] + length - 1))
    weights[:, origin : origin + live.shape[1]] = pairs.T @ live  # Σ_a g_k g_j live_aτ
    lags = np.arange(length)
    covered = weights[:, times[:, None] + lags].swapaxes(0, 1)
    padded = np.zeros(3 * length - 2)
    padded[length - 1 : 2 * length - 1] = wavelet
    shifted = padded[lags[:, None] + np.arange(2 * length - 2, -1, -1)]  # w[lag - shift]
    blocks = covered.reshape(-1, length) @ (wavelet[:, None] * shifted)
    return blocks.reshape(times.size, terms, terms, -1)


@kernel
def _build_blocks(geometry: Geometry, times: Array) -> Array:
    """The rows of A'A at `times`, for angles that vary with time or a wavelet for each angle."""
    basis, wavelets, origin, live, _ = geometry
    terms = basis.shape[1]
    length = wavelets.shape[1]
    width = 2 * length - 1
    blocks = np.zeros((times.size, terms, terms, width))
    overlap = np.zeros(width)
    sums = _running_overlaps(wavelets[0])
    for a in range(len(basis)):
        if 0 < a < len(wavelets):
            sums = _running_overlaps(wavelets[a])
        edges = _live_edges(live[a])
        for r in range(times.size):
            if _live_overlap(sums, edges, times[r] - origin, overlap):
                _add_angle(blocks[r], overlap, basis[a], times[r])
    return blocks


@kernel
def _changing_blocks(geometry: Geometry) -> Array:
    """The rows of A'A at every time, for a wavelet that varies with time."""
    basis, _, origin, live, changing = geometry
    samples, length = changing.shape
    terms = basis.shape[1]
    blocks = np.zeros((samples, terms, terms, 2 * length - 1))
    overlap = np.zeros(2 * length - 1)
    live_part = np.zeros(length)
    for t in range(samples):
        for a in range(len(basis)):
            differs = a == 0  # if the mute equals the previous angle's, its overlaps are reused
            for lag in range(max(origin - t, 0), min(length, samples + origin - t)):
                differs |= live[a, t + lag - origin] != live[a - 1, t + lag - origin]
            if differs:
                for lag in range(length):
                    inside = 0 <= t + lag - origin < samples
                    live_part[lag] = (
                        changing[t, lag] if inside and live[a, t + lag - origin] else 0.0
                    )
                _changing_overlap(live_part, changing, t, overlap)
            _add_angle(blocks[t], overlap, basis[a], t)
    return blocks


@helper
def _changing_overlap(live_part: Array, changing: Array, time: int, overlap: Array) -> None:
    """Write the `overlap` of the live part of the wavelet at one `time` with each neighbour's."""
    for d in range(overlap.size):
        shift = d - (live_part.size - 1)
        total = 0.0
        if 0 <= time + shift < len(changing):
            own = live_part[max(shift, 0) :]
            other = changing[time + shift, max(-shift, 0) :]
            for i in range(min(own.size, other.size)):
                total += own[i] * other[i]
        overlap[d] = total


@helper
def _running_overlaps(wavelet: Array) -> Array:
    """``sums[i, d] = Σ_{m < i} w[m] w[m - shift]``, for shift = d - (length - 1)."""
    length = wavelet.size
    sums = np.zeros((length + 1, 2 * length - 1))
    for m in range(length):
        for d in range(2 * length - 1):
            sums[m + 1, d] = sums[m, d]
        for other in range(length):
            sums[m + 1, m - other + length - 1] += wavelet[m] * wavelet[other]
    return sums


@helper
def _live_edges(live: Array) -> Array:
    """The start and the stop of each run of live samples, in turn."""
    edges = np.zeros(live.size + 1, np.int64)
    count = 0
    for t in range(live.size + 1):
        is_live = t < live.size and live[t]
        in_a_run = count % 2 == 1
        if is_live != in_a_run:
            edges[count] = t
            count += 1
    return edges[:count]


@helper
def _live_overlap(sums: Array, edges: Array, first: int, overlap: Array) -> bool:
    """Overlap, on live samples, of a wavelet that starts at `first` with each shifted copy."""
    length = len(sums) - 1
    found = False
    for e in range(0, edges.size, 2):
        start = max(edges[e] - first, 0)
        stop = min(edges[e + 1] - first, length)
        if start < stop:
            for d in range(overlap.size):
                overlap[d] = (overlap[d] if found else 0.0) + sums[stop, d] - sums[start, d]
            found = True
    return found


@helper
def _add_angle(blocks: Array, overlap: Array, basis: Array, time: int) -> None:
    """Add one angle's contribution to the blocks (k, j, shift) of one time."""
    terms, samples = basis.shape
    first = time - overlap.size // 2
    for k in range(terms):
        for j in range(terms):
            if samples == 1:
                weight = basis[k, 0] * basis[j, 0]
                for d in range(overlap.size):
                    blocks[k, j, d] += weight * overlap[d]
            else:
                for d in range(max(-first, 0), min(overlap.size, samples - first)):
                    blocks[k, j, d] += basis[k, time] * basis[j, first + d] * overlap[d]
