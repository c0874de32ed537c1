"""The wavelet and the trend of `sparseis impedance`, from a well or from what stands in for one."""

from argparse import Namespace
from functools import partial
from typing import NamedTuple

import numpy as np

from sparseis._checks import positive
from sparseis._compute import Array
from sparseis.io.logs import read_logs
from sparseis.io.picks import read_horizon
from sparseis.io.seismic import SeismicFile
from sparseis.io.wells import place_well
from sparseis.methods.well_tie import WellTie, tie_well
from sparseis.physics.wavelets import Wavelet
from sparseis.survey.given import Model, choose_wavelet, label, model_on_traces

WELL_CUTOFF = 5.0  # Hz


class Inputs(NamedTuple):
    """What the inversion needs besides the data, and lines that say where it came from."""

    wavelet: Wavelet
    trend: Model
    tie: WellTie | None
    well_trace: int | None
    source: str  # of the wavelet
    notes: list[str]


def prepare(file: SeismicFile, options: Namespace, window: slice, sample: Array) -> Inputs:
    """Read the files that the options name; `sample` holds traces from all over the survey."""
    wavelet, source = choose_wavelet(options, sample, file.dt)
    tie, place = None, None
    if options.well:
        place = _well_trace(file, options)
        tie, notes = _tie(file, options, window, wavelet, place)
        wavelet = tie.wavelet
    elif options.wavelet:
        notes = ["Scale: that of the wavelet's file"]
    else:
        rms = np.sqrt(np.mean(np.square(sample[sample != 0], dtype=float)))
        scale = (
            rms / positive("--reflectivity", options.reflectivity) / np.linalg.norm(wavelet.samples)
        )
        wavelet = Wavelet(scale * wavelet.samples, wavelet.dt, origin=wavelet.origin)
        notes = [
            f"Scale: no well fixes it, so the wavelet was multiplied by {scale:.3g} to give an RMS "
            f"reflectivity of {options.reflectivity:g}; contrasts are only relative"
        ]
    if options.trend is not None:
        if options.horizon:
            raise ValueError("--horizon shapes a trend from a well; leave out it or --trend")
        trend = model_on_traces(options.trend, "impedance", file, window)
        notes.append(f"Trend: {label(options.trend)}")
    else:
        assert tie is not None and place is not None  # the command has checked
        trend = _well_trend(file, options, tie, place)
        shape = f"following {options.horizon.name}" if options.horizon else "flat along the data"
        notes.append(f"Trend: the log below {options.trend_cutoff or WELL_CUTOFF:g} Hz, {shape}")
    return Inputs(wavelet, trend, tie, place, source, notes)


def _well_trace(file: SeismicFile, options: Namespace) -> int:
    places = file.headers | {"trace": np.arange(file.count) + 1}
    matches = np.ones(file.count, bool)
    for name in ("trace", "cdp", "inline", "crossline"):
        if (number := getattr(options, f"well_{name}")) is not None:
            matches &= places[name] == number
            if not matches.any():
                raise ValueError(
                    f"no trace of {file.path} has {name} {number}; they run from "
                    f"{places[name].min()} to {places[name].max()}"
                )
    if matches.sum() > 1:
        raise ValueError(
            f"the well may be at any of {matches.sum()} traces; say which with --well-trace, "
            "--well-cdp, or --well-inline and --well-crossline"
        )
    return int(matches.argmax())


def _tie(
    file: SeismicFile, options: Namespace, window: slice, wavelet: Wavelet, place: int
) -> tuple[WellTie, list[str]]:
    logs = read_logs(options.well, vp=options.vp_curve, density=options.density_curve)
    logs, shots = place_well(logs, options.checkshots, options.deviation, one_way=options.one_way)
    tie = tie_well(
        logs,
        file.select(np.array([place]), window).read()[0][0],
        wavelet,
        start_time=float(file.times[window.start]),
        checkshots=shots,
        log_start=options.log_start,
        max_shift=options.max_shift,
    )
    gardner = ["density from Gardner's relation"] if logs.density is None else []
    return tie, [
        f"Well: {options.well.name} at trace {place + 1}; {', '.join([*logs.notes, *gardner])}",
        f"Tie: correlation {tie.correlation:.2f}, log delayed by {1000 * tie.shift:g} ms, wavelet "
        f"turned by {tie.phase:.0f} degrees and scaled to the well",
    ]


def _well_trend(file: SeismicFile, options: Namespace, tie: WellTie, place: int) -> Model:
    cutoff = WELL_CUTOFF if options.trend_cutoff is None else options.trend_cutoff
    picks = read_horizon(options.horizon, file.headers) if options.horizon else np.zeros(file.count)
    return lambda some: partial(tie.trend, cutoff, horizon=picks[some], at_well=picks[place])
