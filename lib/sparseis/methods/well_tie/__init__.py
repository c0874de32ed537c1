"""What an inversion needs from a well: its log in time, the wavelet, and a trend."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array
from sparseis.methods.well_tie.log_in_time import WellLogs, impedance_log
from sparseis.physics.earths import mean_in_samples
from sparseis.physics.poststack import poststack_operator
from sparseis.physics.wavelets import Wavelet, check_wavelet, convolve, low_pass, rotate
from sparseis.solvers.pareto import tv_tradeoff

__all__ = ["WellTie", "tie_well"]

POOR_TIE = 0.6
LEAST_OVERLAP = 25  # samples


@dataclass(frozen=True, eq=False, kw_only=True)
class WellTie:
    """A well matched to a trace.

    Attributes
    ----------
    wavelet : Wavelet
        With the scale and the phase of the data.
    impedance : array (time,)
        The log on the trace's time axis; NaN beyond its ends.
    synthetic : array (time,)
        The log's seismogram.
    shift : float
        Seconds by which the log was delayed.
    phase : float
        Degrees by which the wavelet was turned.
    correlation : float
        Of the synthetic with the trace.
    min_tradeoff : float
        The μ of total variation that half of their misfit calls for. The other half is laid to
        the log.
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
    _shift: float | None = None,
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
    start_time : float
        Seconds at the trace's first sample.
    checkshots : (array, array), optional
        Depths in metres, and two-way times in seconds.
    log_start : float, optional
        Two-way time of the first sonic sample. With neither, the logs' time curve is used.
    max_shift : float
        Seconds. In a narrow band a shift resembles a turn of phase, so keep this small.

    Returns
    -------
    WellTie
        A correlation under 0.6 gives a warning.
    """
    observed = check.finite_array("trace", trace, min_dims=1)
    if observed.ndim > 1:
        raise ValueError(f"trace has shape {observed.shape}; give the one trace at the well")
    dt = check_wavelet(wavelet).dt
    times = start_time + dt * np.arange(observed.size)
    log_times, impedance = impedance_log(logs, checkshots, log_start)
    pulses = rotate(wavelet, 0), rotate(wavelet, 90)

    def match(shift: float) -> _Match:
        return _match(observed, times, log_times + shift, impedance, pulses)

    shift = _shift
    if shift is None:
        steps = int(4 * abs(float(check.finite_array("max_shift", max_shift))) / dt + 1e-9)
        shifts = [dt / 4 * k for k in range(-steps, steps + 1)]
        shift = max(shifts, key=lambda trial: match(trial).correlation)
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
        min_tradeoff=tv_tradeoff(float(pull[used].std())) / 2,
    )


class _Match(NamedTuple):
    """The best fit of a log to a trace, at one shift."""

    correlation: float  # -1 if they hardly overlap
    x: Array  # ln(impedance) / 2 on the trace's samples
    parts: Array  # the log's seismograms for the wavelet, and for the wavelet turned by 90 degrees
    mix: Array  # their weights


def _match(
    observed: Array, times: Array, log_times: Array, impedance: Array, pulses: tuple[Wavelet, ...]
) -> _Match:
    # A reflection at sample i comes from the step to i + 1, so x[i] is the layer above it.
    x = mean_in_samples(log_times, np.log(impedance[:-1]) / 2, times - pulses[0].dt / 2)
    reflectivity = np.diff(x, append=x[-1])
    parts = np.array([convolve(reflectivity, pulse) for pulse in pulses])
    logged = (times >= log_times[0]) & (times <= log_times[-1])
    x[~logged] = np.nan
    used = logged & (observed != 0)
    if used.sum() < LEAST_OVERLAP or not parts[:, used].any():
        return _Match(-1.0, x, parts, np.zeros(2))
    mix = np.linalg.lstsq(parts[:, used].T, observed[used])[0]
    correlation = np.linalg.norm(mix @ parts[:, used]) / np.linalg.norm(observed[used])
    return _Match(float(correlation), x, parts, mix)
