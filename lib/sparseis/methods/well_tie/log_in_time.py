"""A well's impedance against two-way time: despiked, bridged, and calibrated to checkshots."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array
from sparseis._notes import note
from sparseis.physics.depth import two_way_times
from sparseis.physics.earths import gardner_density

SPIKE_WINDOW = 2.0  # metres
LONG_GAP = 10.0  # metres, about the thinnest bed that seismic data show


class WellLogs(Protocol):
    """The curves that `read_logs` gives."""

    @property
    def depth(self) -> Array: ...
    @property
    def vp(self) -> Array | None: ...
    @property
    def density(self) -> Array | None: ...
    @property
    def time(self) -> Array | None: ...


def impedance_log(
    logs: WellLogs, checkshots: tuple[ArrayLike, ArrayLike] | None, log_start: float | None
) -> tuple[Array, Array]:
    """Two-way times (s) and impedances over the span of the sonic log."""
    if logs.vp is None or np.isfinite(logs.vp).sum() < 2:
        raise ValueError("logs has no sonic curve; an impedance needs one")
    known = np.flatnonzero(np.isfinite(logs.vp))
    span = slice(known[0], known[-1] + 1)
    depth = logs.depth[span]
    vp = 1 / _bridge(depth, 1 / despike(depth, logs.vp[span]))
    _report_gaps("sonic", depth, logs.vp[span], "bridged by straight lines", doubt=True)
    density = gardner_density(vp)
    if logs.density is not None and np.isfinite(logs.density[span]).any():
        density *= _bridge(depth, despike(depth, logs.density[span]) / density)
        _report_gaps("density", depth, logs.density[span], "filled by Gardner's relation")
    else:
        note("the log: with no density beside the sonic, Gardner's relation gives it")
    times = two_way_times(depth, vp)
    if checkshots is not None and log_start is not None:
        raise ValueError("checkshots and log_start both fix the log's times; give one of them")
    if log_start is not None:
        return times + float(check.finite_array("log_start", log_start)), vp * density
    if checkshots is None:
        if logs.time is None:
            raise ValueError(
                "the logs have no time curve; give checkshots (--checkshots), or the two-way "
                "time of the first sonic sample as log_start (--log-start)"
            )
        checkshots = logs.depth[np.isfinite(logs.time)], logs.time[np.isfinite(logs.time)]
    return _calibrated(depth, times, checkshots), vp * density


def _report_gaps(name: str, depth: Array, curve: Array, cure: str, doubt: bool = False) -> None:
    """Note the long gaps of a curve, and with `doubt`, warn if they make up a quarter of it."""
    known = np.concatenate([depth[:1], depth[np.isfinite(curve)], depth[-1:]])
    lengths = np.diff(known)
    long = lengths > max(LONG_GAP, 5 * np.median(np.diff(depth)))
    if not long.any():
        return
    top, missing = lengths.argmax(), lengths[long].sum()
    message = (
        f"the log: the {name} lacks {missing:.0f} of {np.ptp(depth):.0f} m, {cure}; "
        f"the longest gap is from {known[top]:.0f} to {known[top + 1]:.0f} m"
    )
    if doubt and missing > 0.25 * np.ptp(depth):
        check.warn(message)
    else:
        note(message)


def _calibrated(depth: Array, times: Array, checkshots: tuple[ArrayLike, ArrayLike]) -> Array:
    """Stretch the sonic's `times` between the checkshots, and keep its pace beyond them."""
    depths, shots = (check.finite_array("checkshots", part, min_dims=1) for part in checkshots)
    increase = (np.diff(depths) >= 0).all() and (np.diff(shots) >= 0).all()
    if depths.shape != shots.shape or not increase or shots.max() > 30:
        raise ValueError("checkshots must be depths (m) and two-way times (s) that both increase")
    # The ends of the log are knots too, where the checkshots reach past them.
    knots = np.unique(np.clip(depths, depth[0], depth[-1]))
    if depths[0] > depth[-1] or depths[-1] < depth[0]:
        raise ValueError(
            f"checkshots ({depths[0]:g} to {depths[-1]:g} m) miss the sonic log ({depth[0]:g} to "
            f"{depth[-1]:g} m); check the units of both"
        )
    if knots[0] - depth[0] > 10 * LONG_GAP or depth[-1] - knots[-1] > 10 * LONG_GAP:
        note(
            f"the log: beyond {knots[0]:.0f} to {knots[-1]:.0f} m, the sonic alone gives its times"
        )
    sonic = np.interp(knots, depth, times)
    shots = np.interp(knots, depths, shots)
    ratio = np.ptp(shots) / np.ptp(sonic) if np.ptp(sonic) > 0.02 else 1.0
    # Drift is a few percent. A factor of two or three is a mistake in what the times or depths are.
    if not 0.65 < ratio < 1.6:
        check.warn(
            f"the checkshots take {ratio:.2f} times as long as the sonic log over the same depths; "
            "if their times are one-way, double them (--one-way), or else check their units"
        )
    return np.asarray(times + np.interp(times, sonic, shots - sonic))


def despike(depth: Array, curve: Array) -> Array:
    """Replace by the running median over 2 m the values that lie over 15% from it.

    A median keeps steps, so beds thicker than a metre survive. Gaps stay gaps.
    """
    from scipy.ndimage import median_filter  # slow to import

    half = int(SPIKE_WINDOW / 2 / max(np.median(np.diff(depth)), 1e-3))
    median = median_filter(_bridge(depth, curve), 2 * half + 1, mode="mirror")
    return np.where(np.abs(curve - median) > 0.15 * median, median, curve)


def _bridge(depth: Array, curve: Array) -> Array:
    known = np.isfinite(curve)
    return np.asarray(np.interp(depth, depth[known], curve[known]))
