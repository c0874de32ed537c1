"""Solving ``(H + ρ G'G) x = g``, which is the inner step of `admm` (ours).

G takes differences along every axis, and H acts on each trace in the same way. A cosine transform
diagonalises G'G. H is a filter, so the transform would diagonalise it too, were it not for the two
ends of the trace. Their effect on H has low rank, and the Woodbury identity restores it. A solve
therefore takes n log n operations for a trace of n samples, where the eigenvectors of H would take
n².

The first axis needs no transform. Once the others are transformed, the system along it is
tridiagonal, and Gaussian elimination solves that in two passes.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from sparseis._compute import Array, kernel, lean_kernel
from sparseis.methods.impedance.team import Team, even_count, even_slices

END_TOLERANCE = 0.1  # end effects that change H by a smaller fraction are ignored; by judgement
PROBES = 24  # random vectors with which the search for those effects starts
SHORT_AXIS = 256  # up to this length, a matrix product is faster than the fast transform
# Threads share the frequencies in bands, of about this many values and frequencies or more.
BAND_VALUES = 200_000
BAND_WIDTH = 200


class Piece(NamedTuple):
    """A `band` of frequencies in one `trace` of every line, and its factorised systems."""

    trace: int
    band: slice
    inverse_pivots: Array  # (line, frequency)


class TraceHessian(NamedTuple):
    """``H ≈ spectrum + U S U'`` in the cosine domain. `ends` is U', and `strengths` is S."""

    spectrum: Array
    ends: Array
    strengths: Array


class CosineSolver:
    """The solver for arrays (line, trace, time) of `shape`. `weights` scale G's lateral parts.

    A solve is `transform`, `solve_across` and `transform_back`. The transforms take any block of
    lines, so that the caller can do its own work on that block while it is in the cache.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        weights: tuple[float, float],
        rho: float,
        hessian: TraceHessian,
    ) -> None:
        self.ends = hessian.ends
        self.link = rho * weights[0] ** 2  # minus the matrix's entry between neighbouring lines
        beside = rho * weights[1] ** 2 * _difference_spectrum(shape[1])
        self.couples_traces = bool(beside.any())
        diagonal = np.add.outer(beside, hessian.spectrum + rho * _difference_spectrum(shape[2]))
        count = min(shape[0] * shape[2] / BAND_VALUES, shape[2] / BAND_WIDTH)
        self.pieces = [
            Piece(j, band, _factorise(diagonal[j, band], self.link, shape[0]))
            for j in range(shape[1])
            for band in even_slices(shape[2], even_count(count))
        ]
        # Woodbury: (D + U S U')⁻¹ = D⁻¹ - D⁻¹ U (S⁻¹ + U'D⁻¹U)⁻¹ U'D⁻¹, for each wavenumber's D.
        # Along an axis that has no weight, one D serves for all.
        across = self.link * _difference_spectrum(shape[0] if self.link else 1)
        distinct = diagonal if self.couples_traces else diagonal[:1]
        inverse = 1 / np.add(across[:, None], distinct[:, None], dtype=np.float32)
        overlaps = np.tensordot(inverse, self.ends[:, None] * self.ends, axes=(-1, -1))
        self.coupling = np.linalg.inv(overlaps + np.diag(1 / hessian.strengths)).astype(np.float32)

    def transform(self, lines: Array) -> None:
        """Overwrite some `lines` of g with their transform along time and along the traces."""
        spectra = fft.dct(lines, norm="ortho", overwrite_x=True)
        lines[:] = _lateral_transform(spectra, False) if self.couples_traces else spectra

    def solve_across(self, values: Array, team: Team) -> None:
        """Overwrite the transform of g with that of x."""
        lines, traces, _ = values.shape
        parts = np.array(team.map(partial(self._solve_without_ends, values), self.pieces))
        amounts = parts.reshape(traces, len(parts) // traces, lines, len(self.ends)).sum(axis=1)
        if self.link:  # each wavenumber has its own coupling, so these few columns are transformed
            amounts = _lateral_transform(amounts, False)
        amounts = (self.coupling @ amounts[..., None])[..., 0]
        if self.link:
            amounts = _lateral_transform(amounts, True)
        team.map(partial(self._correct_for_ends, values, amounts), self.pieces)

    def transform_back(self, lines: Array) -> Array:
        """The inverse of `transform`. It may overwrite the `lines`."""
        spectra = _lateral_transform(lines, True) if self.couples_traces else lines
        return np.asarray(fft.idct(spectra, norm="ortho", overwrite_x=True))

    def _solve_without_ends(self, values: Array, piece: Piece) -> Array:
        """Apply D⁻¹ to a piece of the `values`, and return its part of U'D⁻¹g."""
        j, band, inverse_pivots = piece
        _eliminate(inverse_pivots, np.float32(self.link), values, j, band.start)
        return np.asarray(values[:, j, band] @ self.ends[:, band].T)

    def _correct_for_ends(self, values: Array, amounts: Array, piece: Piece) -> None:
        """Subtract ``D⁻¹ U amounts`` from a piece of the `values`."""
        j, band, inverse_pivots = piece
        correction = amounts[j] @ self.ends[:, band]
        _eliminate(inverse_pivots, np.float32(self.link), correction[:, None], 0, 0)
        values[:, j, band] -= correction


@kernel
def _factorise(diagonal: Array, link: float, lines: int) -> Array:
    """The inverse pivots (line, frequency) of ``diagonal + link Δ'Δ``, for differences Δ of lines.

    Each pivot but the last is `link` plus an excess. Updating only the excess avoids a subtraction,
    which would lose a small diagonal to rounding.
    """
    inverse_pivots = np.empty((lines, diagonal.size), np.float32)
    excess = diagonal.copy()
    for i in range(lines):
        link_to_next = link if i + 1 < lines else 0.0
        for k in range(diagonal.size):
            inverse = 1 / (excess[k] + link_to_next)
            inverse_pivots[i, k] = inverse
            excess[k] = diagonal[k] + link * excess[k] * inverse
    return inverse_pivots


@lean_kernel
def _eliminate(inverse_pivots: Array, link: float, x: Array, j: int, first: int) -> None:
    """Solve the tridiagonal systems of trace j in place, for the band that starts at `first`."""
    lines, frequencies = inverse_pivots.shape
    for k in range(frequencies):
        x[0, j, first + k] *= inverse_pivots[0, k]
    for i in range(1, lines):
        here, before = x[i, j, first:], x[i - 1, j, first:]
        for k in range(frequencies):
            here[k] = (here[k] + link * before[k]) * inverse_pivots[i, k]
    if not link:
        return
    for i in range(lines - 2, -1, -1):
        here, after = x[i, j, first:], x[i + 1, j, first:]
        for k in range(frequencies):
            here[k] += link * inverse_pivots[i, k] * after[k]


def _lateral_transform(values: Array, back: bool) -> Array:
    """The cosine transform along the last axis but one, or its inverse."""
    if values.shape[-2] <= SHORT_AXIS:
        cosines = _cosine_matrix(values.shape[-2])
        return np.asarray((cosines.T if back else cosines) @ values)
    transform = fft.idct if back else fft.dct
    return np.asarray(transform(values, axis=-2, norm="ortho", overwrite_x=True))


@lru_cache(maxsize=8)
def _cosine_matrix(size: int) -> Array:
    return np.asarray(fft.dct(np.eye(size), axis=0, norm="ortho"), np.float32)


def _difference_spectrum(size: int) -> Array:
    """The eigenvalues of D'D, for the differences D along an axis of this `size`."""
    return 4 * np.sin(np.pi * np.arange(size) / (2 * size)) ** 2


def approximate_hessian(
    hessian: Callable[[Array], Array], spectrum: Array, rho: float
) -> TraceHessian:
    """H in a form that is accurate enough for this ρ, and for any larger one.

    `hessian` applies H to traces (trace, time). `spectrum` is the response of H far from their
    ends, at the frequencies of the cosine transform. The end effects are the leading eigenpairs of
    H minus that spectrum, scaled by the diagonal of the system. A randomised range finder computes
    them (Halko, Martinsson and Tropp 2011).
    """
    scale = np.sqrt(spectrum + rho * _difference_spectrum(spectrum.size))

    def remainder(rows: Array) -> Array:
        traces = fft.idct(rows / scale, norm="ortho").astype(np.float32)
        return (fft.dct(hessian(traces), norm="ortho") - spectrum * rows / scale) / scale

    count = PROBES
    while True:
        probes = np.random.default_rng(0).standard_normal((min(count, scale.size), scale.size))
        basis = np.linalg.qr(remainder(probes).T).Q.T
        eigenvalues, vectors = np.linalg.eigh(remainder(basis) @ basis.T)
        strong = np.abs(eigenvalues) > END_TOLERANCE
        # Otherwise some may have been missed.
        if strong.sum() <= count * 2 / 3 or count >= scale.size:
            break
        count *= 2
    ends = (vectors[:, strong].T @ basis * scale).astype(np.float32)
    # At -1, rounding could make the system singular.
    return TraceHessian(spectrum, ends, np.maximum(eigenvalues[strong], -0.99))
