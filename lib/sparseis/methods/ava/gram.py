"""The normal matrix A'A of the convolutional AVA model.

Two reflectors interact only if their wavelets overlap, so A'A is banded, with a K × K block
for each pair of times t and u:

    Σ_a g_k(θ_at) g_j(θ_au) Σ_τ live_aτ w_a(τ - t) w_a(τ - u)

With one wavelet, fixed angles and no mute, this is the Kronecker product (G'G) ⊗ (W'W).
"""

import numpy as np

from sparseis._compute import Array, helper, kernel
from sparseis.physics.ava_operator import Geometry, is_separable


def gram_band(geometry: Geometry) -> tuple[Array, Array]:
    """Return A'A as the two arrays of a `solvers.banded.Band`."""
    basis, wavelets, origin, live, changing = geometry
    if is_separable(geometry) and (live == live[0]).all():
        # Only G'G matters. The K rows of the triangle in G = QR have the same G'G as all
        # the angles, and stand in for them.
        triangle = np.linalg.qr(basis[:, :, 0]).R
        basis, live = triangle[:, :, None].copy(), live[: len(triangle)]
    differs = np.ones(live.shape[1], bool)
    if basis.shape[2] == 1 and len(changing) == 0:
        differs = _near_an_edge(live, wavelets.shape[1], origin)
    geometry = geometry._replace(basis=basis, live=live)
    blocks = (
        _changing_blocks(geometry)
        if len(changing)
        else _build_blocks(geometry, np.flatnonzero(differs))
    )
    return blocks.swapaxes(2, 3).reshape(*blocks.shape[:2], -1).copy(), np.cumsum(differs) - 1


def _near_an_edge(live: Array, length: int, origin: int) -> Array:
    """Whether a wavelet at each time covers other live samples than one a sample earlier."""
    padded = np.pad(live, ((0, 0), (origin + 1, length - origin - 1)))
    edges = np.append(0, np.cumsum((padded[:, 1:] != padded[:, :-1]).any(axis=0)))
    differs = edges[length:] > edges[:-length]
    differs[0] = True
    return differs


@kernel
def _build_blocks(geometry: Geometry, times: Array) -> Array:
    """The rows of A'A at `times`, as (time, k, j, shift)."""
    basis, wavelets, origin, live, _ = geometry
    terms, length = basis.shape[1], wavelets.shape[1]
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
    """The same at every time, for a wavelet that changes with time."""
    basis, _, origin, live, changing = geometry
    (samples, length), terms = changing.shape, basis.shape[1]
    blocks = np.zeros((samples, terms, terms, 2 * length - 1))
    overlap, seen = np.zeros(2 * length - 1), np.zeros(length)
    for t in range(samples):
        for a in range(len(basis)):
            differs = a == 0  # from the angle before, whose overlaps otherwise serve again
            for lag in range(max(origin - t, 0), min(length, samples + origin - t)):
                differs |= live[a, t + lag - origin] != live[a - 1, t + lag - origin]
            if differs:
                for lag in range(length):
                    inside = 0 <= t + lag - origin < samples
                    seen[lag] = changing[t, lag] if inside and live[a, t + lag - origin] else 0.0
                _changing_overlap(seen, changing, t, overlap)
            _add_angle(blocks[t], overlap, basis[a], t)
    return blocks


@helper
def _changing_overlap(seen: Array, changing: Array, time: int, overlap: Array) -> None:
    for d in range(overlap.size):
        shift, total = d - (seen.size - 1), 0.0
        if 0 <= time + shift < len(changing):
            own, other = seen[max(shift, 0) :], changing[time + shift, max(-shift, 0) :]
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
    edges, count = np.zeros(live.size + 1, np.int64), 0
    for t in range(live.size + 1):
        if (t < live.size and live[t]) != (count % 2 == 1):
            edges[count] = t
            count += 1
    return edges[:count]


@helper
def _live_overlap(sums: Array, edges: Array, first: int, overlap: Array) -> bool:
    """Overlap, on live samples, of a wavelet that starts at `first` with each shifted copy."""
    length, found = len(sums) - 1, False
    for e in range(0, edges.size, 2):
        start, stop = max(edges[e] - first, 0), min(edges[e + 1] - first, length)
        if start < stop:
            for d in range(overlap.size):
                overlap[d] = (overlap[d] if found else 0.0) + sums[stop, d] - sums[start, d]
            found = True
    return found


@helper
def _add_angle(blocks: Array, overlap: Array, basis: Array, time: int) -> None:
    """Add one angle's share to the blocks (k, j, shift) of one time."""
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
