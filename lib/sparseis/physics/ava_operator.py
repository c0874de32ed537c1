"""The convolutional model of an angle gather.

Trace a is ``s_a = w_a * Σ_k g_k(θ_a) x_k`` (Pérez et al. 2013, equations 1 to 6), kept on the
time axis of the attributes x_k, and zero where the data are missing.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from sparseis._checks import incidence_angles, one_of, whole_number
from sparseis._compute import Array, lean_kernel
from sparseis.physics.reflectivity import shuey_basis
from sparseis.physics.wavelets import VaryingRicker, Wavelet, check_wavelet, significant_lags


class Geometry(NamedTuple):
    """All that defines the operator of one gather. An axis of length 1 is shared."""

    basis: Array  # g_k: (angle, K, time or 1)
    wavelets: Array  # (angle or 1, lag)
    origin: int
    live: Array  # (angle, time), False where a sample is missing
    changing: Array  # (time, lag) if the wavelet changes with time, or else no rows


def split_wavelet(wavelet: Wavelet | VaryingRicker, samples: int) -> tuple[Wavelet, Array | None]:
    """A wavelet that stands for all times, and the one at each time if they differ."""
    if not isinstance(wavelet, VaryingRicker):
        return check_wavelet(wavelet), None
    changing = wavelet.bank(samples).samples
    return Wavelet(changing[samples // 2], wavelet.dt), changing


def make_geometry(
    angles: Array,
    samples: Array,
    origin: int,
    live: Array,
    terms: int,
    changing: Array | None = None,
) -> Geometry:
    """Build a `Geometry` from angles (angle, time or 1) and wavelets (angle or 1, lag)."""
    basis = np.ascontiguousarray(shuey_basis(angles, terms).transpose(0, 2, 1))
    changing = samples[:0] if changing is None else changing
    # The band is as wide as the wavelet is long, so tails at the level of rounding are cut.
    kept, origin = significant_lags(np.concatenate([samples, changing]), origin, 1e-12)
    return Geometry(basis, samples[:, kept].copy(), origin, live, changing[:, kept].copy())


def ava_operator(
    angles: ArrayLike, wavelet: Wavelet | VaryingRicker, samples: int, *, terms: int = 2
) -> LinearOperator:
    """The matrix A that turns attributes (term, time) into a gather (angle, time), both flat.

    The trace at the angle θ is ``s = w * (A + B sin²θ + C (tan²θ - sin²θ))``.

    Parameters
    ----------
    angles : array (angle,) or (angle, time)
        Angles of incidence in degrees.
    wavelet : Wavelet or VaryingRicker
        One for all angles, one for each, or one that changes with time.
    samples : int
        Length of the time axis.
    terms : int
        2 for Shuey's intercept and gradient; 3 adds the curvature.

    Returns
    -------
    scipy.sparse.linalg.LinearOperator
        Of shape (angles × samples, terms × samples), with its adjoint.

    References
    ----------
    Pérez, Velis and Sacchi (2013), Geophysics 78(5), equations 1 to 6.

    Shuey (1985), Geophysics 50(4), 609-614.

    Examples
    --------
    >>> operator = ava_operator([0, 30], Wavelet([0.5, 1, 0.5], dt=0.004), samples=3)
    >>> (operator @ np.array([0, 1, 0, 0, -2, 0])).reshape(2, 3).round(2)
    array([[0.5 , 1.  , 0.5 ],
           [0.25, 0.5 , 0.25]])
    """
    one_of("terms", terms, (2, 3))
    degrees = incidence_angles(angles)
    samples = whole_number("samples", samples)
    if degrees.shape[1:] not in ((), (samples,)):
        raise ValueError(f"angles has shape {degrees.shape}; give (angle,) or (angle, {samples})")
    count = len(degrees)
    wavelet, changing = split_wavelet(wavelet, samples)
    pulses = np.atleast_2d(wavelet.samples)
    if pulses.shape[:-1] not in ((1,), (count,)):
        raise ValueError(f"wavelet has shape {pulses.shape}; give one, or one for each angle")
    live = np.ones((count, samples), bool)
    geometry = make_geometry(
        degrees.reshape(count, -1), pulses, wavelet.origin, live, terms, changing
    )

    def forward(x: Array) -> Array:
        gather = np.empty(live.shape)
        predict(geometry, np.ascontiguousarray(x.reshape(terms, samples).T, float), gather)
        return gather.ravel()

    def adjoint(gather: Array) -> Array:
        return project(geometry, np.array(gather.reshape(live.shape), float)).T.ravel()

    return LinearOperator((live.size, terms * samples), forward, adjoint, dtype=float)


def is_separable(geometry: Geometry) -> bool:
    """Whether angle and time separate, so that K filters do the work of one per angle."""
    return len(geometry.wavelets) == 1 and geometry.basis.shape[2] == 1


def predict(geometry: Geometry, x: Array, gather: Array) -> None:
    """Write A x into `gather` (angle, time), for attributes `x` (time, K)."""
    series = x.T.copy()
    if is_separable(geometry):
        np.matmul(geometry.basis[:, :, 0], _filter(geometry, series, 1), out=gather)
    else:
        reflectivity = np.einsum("akt,kt->at", geometry.basis, series, order="C")
        gather[:] = _filter(geometry, reflectivity, 1)
    if not geometry.live.all():
        gather *= geometry.live


def project(geometry: Geometry, gather: Array) -> Array:
    """Return A's as (time, K), for a `gather` that is zero where it is not live."""
    if is_separable(geometry):
        series = _filter(geometry, geometry.basis[:, :, 0].T @ gather, -1)
    else:
        series = np.einsum("akt,at->kt", geometry.basis, _filter(geometry, gather, -1))
    return series.T.copy()


def _filter(geometry: Geometry, rows: Array, direction: int) -> Array:
    """As `filter_rows`, with the geometry's wavelets, which may change with time."""
    if len(geometry.changing) == 0:
        return filter_rows(rows, geometry.wavelets, geometry.origin, direction)
    filtered = np.zeros(rows.shape)
    _add_changing(rows, geometry.changing, geometry.origin, direction, filtered)
    return filtered


def filter_rows(rows: Array, wavelets: Array, origin: int, direction: int) -> Array:
    """Convolve the rows (direction 1) or correlate them (-1) with `wavelets` (row or 1, lag)."""
    filtered = np.zeros(rows.shape)
    _add_steady(rows, wavelets, origin, direction, filtered)
    return filtered


@lean_kernel
def _add_steady(rows: Array, wavelets: Array, origin: int, direction: int, total: Array) -> None:
    for r in range(len(rows)):
        for lag in range(wavelets.shape[1]):
            amount = wavelets[r % len(wavelets), lag]
            shift = direction * (lag - origin)
            source = rows[r, max(-shift, 0) :]
            target = total[r, max(shift, 0) :]
            for t in range(min(source.size, target.size)):
                target[t] += amount * source[t]


@lean_kernel
def _add_changing(rows: Array, changing: Array, origin: int, direction: int, total: Array) -> None:
    samples, length = changing.shape
    for r in range(len(rows)):
        for t in range(samples):
            for lag in range(max(origin - t, 0), min(length, samples + origin - t)):
                if direction == 1:
                    total[r, t + lag - origin] += changing[t, lag] * rows[r, t]
                else:
                    total[r, t] += changing[t, lag] * rows[r, t + lag - origin]
