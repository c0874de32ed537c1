"""Getting data ready: which samples are missing, and supergathers."""

import numpy as np
from numpy.typing import ArrayLike

from sparseis._checks import finite_array, incidence_angles
from sparseis._compute import Array

FAINT = 2e-3  # of a gather's mean amplitude: what fills a mute is weaker than this
SHORTEST_RUN = 10  # faint samples in a row; noise does not give so many by chance
EDGE = 4  # samples, within which the tail of a wavelet dies away
CLIFF = 30  # the drop in amplitude into a mute that is not at the top of its trace
ROUNDING = 1e-10  # of a faint sample: what a convolution leaves beyond the wavelet's end
LEAST_DATA = 32  # samples for each faint run; with fewer, the data are lone wavelets


def live_samples(traces: Array) -> Array:
    """False in mutes and dead traces: runs of zeros at either end, or of 3 or more inside.

    One or two zeros inside a trace are observations: integer samples cross zero that way. Where
    a gather's mutes hold tiny values, those count as zeros: see `mute_level`.

    Examples
    --------
    >>> live_samples(np.array([0, 2, 0, 1, 0, 0, 0, 3])).astype(int)
    array([0, 1, 1, 1, 0, 0, 0, 1])
    """
    live = traces != 0
    for place in np.ndindex(traces.shape[:-2]):
        level = mute_level(traces[place])
        if level > 0:
            live[place] = np.abs(traces[place]) > level
    if live.all():
        return live
    zero = np.ones((*live.shape[:-1], live.shape[-1] + 4), bool)  # silent beyond both ends
    np.logical_not(live, out=zero[..., 2:-2])
    triple = zero[..., :-2] & zero[..., 1:-1] & zero[..., 2:]
    return ~(triple[..., :-2] | triple[..., 1:-1] | triple[..., 2:])


def with_zero_mutes(traces: Array) -> Array:
    """`traces` with exact zeros in their mutes. They are copied only if that changes them."""
    if any(mute_level(traces[place]) for place in np.ndindex(traces.shape[:-2])):
        return np.asarray(traces * live_samples(traces))
    return traces


def mute_level(gather: Array) -> float:
    """The amplitude up to which a sample of `gather` (trace, time) stands for a zero.

    A filter that is run after a mute leaves tiny values in it. They are told from weak data by
    how they meet the rest of the trace. Data without gain fade slowly with time, and the events
    of a synthetic without noise die away within a few samples: for both, the level is 0.
    """
    traces = np.atleast_2d(gather)
    # Most gathers are cleared here, by a look at a quarter of their samples.
    probes = np.abs(traces[:, ::4])
    limit = FAINT * float(probes.sum()) / max(probes.size, 1)
    is_tiny = (probes < limit) & (probes > 0)
    if not (is_tiny[:, 1:] & is_tiny[:, :-1]).any():
        return 0.0

    # The traces go end to end, and a loud sample on either side keeps their runs apart.
    width = traces.shape[1] + 2
    values = np.pad(traces.astype(float), ((0, 0), (1, 1)), constant_values=limit).ravel()
    sizes = np.abs(values)
    runs = np.flatnonzero(np.diff(sizes < limit)).reshape(-1, 2) + 1
    starts, stops = runs[runs[:, 1] - runs[:, 0] >= SHORTEST_RUN].T
    lengths = stops - starts
    heights = _largest(sizes, starts, stops)
    inner_heights = _largest(sizes, starts + EDGE, stops - EDGE)
    at_top = starts % width == 1
    meets_data = lengths < traces.shape[1]

    # The tail of a wavelet dies away at once. Or it is long, keeps its sign, and is then cut off.
    steps = np.arange(SHORTEST_RUN)
    places = np.where(at_top[:, None], stops[:, None] + steps, starts[:, None] - 1 - steps)
    beside = values.take(places, mode="clip")
    keeps_sign = np.ptp(np.sign(beside), axis=1) == 0
    is_cut_off = sizes[(starts + stops) // 2] < ROUNDING * limit
    is_tail = (heights > 3 * inner_heights) | (keeps_sign & is_cut_off)
    if is_tail.sum() > meets_data.sum() / 2:
        return 0.0
    if traces.size - lengths.sum() < LEAST_DATA * meets_data.sum():
        return 0.0

    is_cliff = np.abs(beside).max(axis=1) > CLIFF * heights
    is_mute = ~is_tail & (inner_heights > 0) & (at_top | is_cliff)
    if not is_mute.any():
        return 0.0
    level = min(2 * inner_heights[is_mute].max(), limit)
    # If as much of the rest is as weak, this is the level of the data's own noise.
    weak_count = np.count_nonzero((sizes > 0) & (sizes < level))
    return float(level) if weak_count < 2 * lengths[is_mute].sum() else 0.0


def _largest(values: Array, starts: Array, stops: Array) -> Array:
    """The largest of ``values[start:stop]``, for each start and stop."""
    bounds = np.column_stack([starts, stops]).ravel()
    return np.maximum.reduceat(values, bounds)[::2]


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
    total = correlate1d(data * live, taps, axis=-3, mode="constant")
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
