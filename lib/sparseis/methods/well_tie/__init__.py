"""What an inversion needs from a well: its log in time, the wavelet, and a trend."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array
from sparseis.methods.impedance.tradeoff import WHITE
from sparseis.physics.depth import two_way_times
from sparseis.physics.earths import gardner_density, mean_in_samples
from sparseis.physics.poststack import poststack_operator
from sparseis.physics.wavelets import Wavelet, check_wavelet, convolve, low_pass, rotate

POOR_TIE = 0.6
SPIKE_WINDOW = 2.0  # metres
LEAST_OVERLAP = 25  # samples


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


@dataclass(frozen=True, eq=False, kw_only=True)
class WellTie:
    """A well matched to a trace.

    `wavelet` has the data's scale, and was turned by `phase` (degrees). The log was delayed by
    `shift` (s). `impedance` is the log on the trace's time axis, NaN beyond its ends, and
    `synthetic` is its seismogram, which has the given `correlation` with the trace.
    `min_tradeoff` is the μ of total variation that half of their misfit calls for; the other half
    is laid to the log.
    """

    wavelet: Wavelet = field(repr=False)
    impedance: Array = field(repr=False)
    synthetic: Array = field(repr=False)
    shift: float
    phase: float
    correlation: float
    min_tradeoff: float

    def trend(
        self, cutoff: float = 5.0, *, horizon: ArrayLike | None = None, at_well: float | None = None
    ) -> Array:
        """The log's impedance below `cutoff` (Hz), held at its end values beyond the log.

        `horizon` gives the time (s) of one reflector on each trace, and `at_well` its time at the
        well. The trend then follows it, and has the shape (..., time).
        """
        dt, samples = self.wavelet.dt, np.arange(self.impedance.size)
        logged = samples[np.isfinite(self.impedance)]
        smooth = low_pass(np.log(self.impedance[logged]), check.positive("cutoff", cutoff), dt)
        if horizon is not None:
            if at_well is None:
                raise ValueError("horizon needs at_well, the horizon's time at the well")
            delays = (check.finite_array("horizon", horizon) - at_well) / dt
            if np.abs(delays).max() > 10 * samples.size:
                raise ValueError("horizon lies far from at_well; give both in seconds")
            samples = samples - delays[..., None]
        return np.exp(np.interp(samples, logged, smooth))


def tie_well(
    logs: WellLogs,
    trace: ArrayLike,
    wavelet: Wavelet,
    *,
    start_time: float = 0.0,
    checkshots: tuple[ArrayLike, ArrayLike] | None = None,
    log_start: float | None = None,
    max_shift: float = 0.04,
) -> WellTie:
    """Find the bulk shift, and the wavelet's phase and scale, that best match a well to a trace.

    Parameters
    ----------
    logs : Logs
        They are despiked and their gaps are bridged. Gardner's relation fills in for density.
    trace : array (time,)
        The stacked trace at the well, from `start_time` (s), sampled as the wavelet is.
    wavelet : Wavelet
        Gives the spectrum; `estimate_wavelet` makes one.
    checkshots : (depths in m, two-way times in s), optional
    log_start : float, optional
        Two-way time of the first sonic sample. With neither, the logs' time curve is used.
    max_shift : float
        Seconds. In a narrow band a shift resembles a turn of phase, so keep this small.

    A correlation under 0.6 gives a warning.
    """
    observed = check.finite_array("trace", trace, min_dims=1)
    if observed.ndim > 1:
        raise ValueError(f"trace has shape {observed.shape}; give the one trace at the well")
    dt = check_wavelet(wavelet).dt
    times = start_time + dt * np.arange(observed.size)
    log_times, impedance = impedance_log(logs, checkshots, log_start)
    pulses = rotate(wavelet, 0), rotate(wavelet, 90)

    def match(shift: float) -> tuple[float, Array, Array, Array]:
        # A reflection at sample i comes from the step to i + 1, so x[i] is the layer above it.
        x = mean_in_samples(log_times + shift, np.log(impedance[:-1]) / 2, times - dt / 2)
        used = (times >= log_times[0] + shift) & (times <= log_times[-1] + shift)
        parts = np.array([convolve(np.diff(x, append=x[-1]), pulse) for pulse in pulses])
        x[~used], used = np.nan, used & (observed != 0)
        if used.sum() < LEAST_OVERLAP or not parts[:, used].any():
            return -1.0, x, parts, np.zeros(2)
        mix = np.linalg.lstsq(parts[:, used].T, observed[used])[0]
        return (
            float(np.linalg.norm(mix @ parts[:, used]) / np.linalg.norm(observed[used])),
            x,
            parts,
            mix,
        )

    steps = int(4 * abs(float(check.finite_array("max_shift", max_shift))) / dt + 1e-9)
    shift = max((dt / 4 * k for k in range(-steps, steps + 1)), key=lambda s: match(s)[0])
    correlation, x, parts, mix = match(shift)
    if correlation <= 0:
        raise ValueError(
            f"the log ({log_times[0]:.3f} to {log_times[-1]:.3f} s) and the live part of the trace "
            f"({times[0]:g} to {times[-1]:g} s) share under {LEAST_OVERLAP} samples with "
            "reflections; check the log's times, and widen the window"
        )
    if correlation < POOR_TIE:
        check.warn(
            f"the well ties poorly (correlation {correlation:.2f}), so the wavelet's phase and "
            "scale are doubtful; check the well's place and times, or tie in another window"
        )
    # Least squares shrinks the wavelet by the correlation. That is right if noise spoils the tie,
    # but a poor tie is mostly the log's fault, and would inflate every contrast.
    mix = mix * max(0.8 / correlation, 1)
    tied = Wavelet(mix @ [pulse.samples for pulse in pulses], dt, origin=pulses[0].origin)
    used = np.isfinite(x) & (observed != 0)
    pull = poststack_operator(tied, x.shape).rmatvec((observed - mix @ parts) * used)
    return WellTie(
        wavelet=tied,
        impedance=np.exp(2 * x),
        synthetic=mix @ parts,
        shift=shift,
        phase=float(np.degrees(np.arctan2(mix[1], mix[0]))),
        correlation=correlation,
        min_tradeoff=float(WHITE * pull[used].std() / 2),
    )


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
    density = gardner_density(vp)
    if logs.density is not None and np.isfinite(logs.density[span]).any():
        density *= _bridge(depth, despike(depth, logs.density[span]) / density)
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


def _calibrated(depth: Array, times: Array, checkshots: tuple[ArrayLike, ArrayLike]) -> Array:
    """Stretch the sonic's `times` between the checkshots, and keep its pace beyond them."""
    depths, shots = (check.finite_array("checkshots", part, min_dims=1) for part in checkshots)
    if (
        depths.shape != shots.shape
        or min(np.diff([depths, shots]).min(initial=0), 30 - shots.max()) < 0
    ):
        raise ValueError("checkshots must be depths (m) and two-way times (s) that both increase")
    # The ends of the log are knots too, where the checkshots reach past them.
    knots = np.unique(np.clip(depths, depth[0], depth[-1]))
    if depths[0] > depth[-1] or depths[-1] < depth[0]:
        raise ValueError(
            f"checkshots ({depths[0]:g} to {depths[-1]:g} m) miss the sonic log ({depth[0]:g} to "
            f"{depth[-1]:g} m); check the units of both"
        )
    sonic, shots = np.interp(knots, depth, times), np.interp(knots, depths, shots)
    # Drift is a few percent. A factor of two or three is a mistake in what the times or depths are.
    if np.ptp(sonic) > 0.02 and not 0.65 < (ratio := np.ptp(shots) / np.ptp(sonic)) < 1.6:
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
