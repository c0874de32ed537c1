"""Getting data ready: which samples are missing, and supergathers."""

import numpy as np
from numpy.typing import ArrayLike

from sparseis._checks import finite_array, incidence_angles
from sparseis._compute import Array


def live_samples(traces: Array) -> Array:
    """False in mutes and dead traces: runs of exact zeros at either end, or of 3 or more inside.

    One or two zeros inside a trace are observations: integer samples cross zero that way.

    Examples
    --------
    >>> live_samples(np.array([0, 2, 0, 1, 0, 0, 0, 3])).astype(int)
    array([0, 1, 1, 1, 0, 0, 0, 1])
    """
    live = traces != 0
    if live.all():
        return live
    zero = np.ones((*live.shape[:-1], live.shape[-1] + 4), bool)  # silent beyond both ends
    np.logical_not(live, out=zero[..., 2:-2])
    triple = zero[..., :-2] & zero[..., 1:-1] & zero[..., 2:]
    return ~(triple[..., :-2] | triple[..., 1:-1] | triple[..., 2:])


def supergathers(gathers: ArrayLike, *, weights: ArrayLike = (1, 2, 3, 2, 1)) -> Array:
    """Replace each gather of a line (location, angle, time) by a weighted mean of its neighbours.

    This lowers the noise and smears dips. The paper averages five gathers and does not give its
    weights; ours are a triangle. Missing samples and the ends of the line count for nothing, and
    a sample that is missing in the centre gather stays missing.

    Parameters
    ----------
    gathers : array (..., location, angle, time)
    weights : array
        An odd number of them, centred on the gather that is replaced. Their scale is free.

    Returns
    -------
    array
        The averaged gathers, in the shape of `gathers`.

    References
    ----------
    Pérez, D. O., Velis, D. R. and Sacchi, M. D. (2013). High-resolution prestack seismic
    inversion using a hybrid FISTA least-squares strategy. Geophysics 78(5).

    Examples
    --------
    >>> supergathers([[[3.0]], [[6.0]], [[12.0]]], weights=[1, 1, 1]).ravel()
    array([4.5, 7. , 9. ])
    """
    data = finite_array("gathers", gathers, min_dims=3)
    taps = finite_array("weights", weights, min_dims=1)
    if taps.ndim != 1 or taps.size % 2 == 0 or taps.min() < 0 or taps[taps.size // 2] == 0:
        raise ValueError(
            f"weights are {taps.tolist()}; give an odd number, none negative, the middle above 0"
        )
    from scipy.ndimage import correlate1d  # slow to import, and seldom needed

    live = live_samples(data)
    total = correlate1d(data, taps, axis=-3, mode="constant")
    weight = correlate1d(live.astype(float), taps, axis=-3, mode="constant")
    return np.divide(total, weight, out=np.zeros_like(data), where=live)


def gather_angles(angles: ArrayLike, shape: tuple[int, ...], terms: int) -> Array:
    """Check angles against data of `shape`; return them as (..., angle, time or 1)."""
    degrees = incidence_angles(angles)
    original_shape = degrees.shape
    if degrees.ndim == 1:
        degrees = degrees[:, None]
    if degrees.shape[-2] != shape[-2] or not broadcasts(degrees.shape, shape):
        raise ValueError(
            f"angles has shape {original_shape} but gathers has shape {shape}, read as "
            f"(..., angle, time); give {shape[-2]} angles, or an array that broadcasts to the "
            "gathers, or transpose"
        )
    steps = np.diff(np.sort(np.abs(degrees), axis=-2), axis=-2)
    distinct = 1 + (steps > 1e-6).sum(axis=-2).max(axis=-1).min()
    if distinct < terms:
        raise ValueError(
            f"angles has {distinct} distinct value(s) in a gather; {terms} terms need at least "
            f"{terms} different angles"
        )
    return degrees


def broadcasts(shape: tuple[int, ...], target: tuple[int, ...]) -> bool:
    """Whether an array of `shape` can be broadcast to `target`."""
    pairs = zip(shape[::-1], target[::-1], strict=False)
    return len(shape) <= len(target) and all(own in (1, other) for own, other in pairs)
