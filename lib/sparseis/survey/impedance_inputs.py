"""The wavelet and the trend of `sparseis impedance`, from a well or from what stands in for one."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sparseis._checks import positive, warn
from sparseis._compute import Array
from sparseis.io.logs import read_logs
from sparseis.io.picks import read_horizon
from sparseis.io.seismic import SeismicFile
from sparseis.io.wells import place_well
from sparseis.methods.well_tie import WellTie, tie_well
from sparseis.physics.wavelets import Wavelet
from sparseis.survey.inputs import Model, label, model_on_traces
from sparseis.survey.option_types import convert
from sparseis.survey.options import ImpedanceOptions
from sparseis.survey.run import Run
from sparseis.survey.wavelets import wavelet_of

WELL_CUTOFF = 5.0  # Hz


class ImpedanceInputs(NamedTuple):
    """What the inversion needs besides the data, and lines that say where it came from."""

    wavelet: Wavelet
    trend: Model
    tie: WellTie | None
    well_trace: int | None
    summary: list[str]


def prepare(run: Run[ImpedanceOptions], window: slice, sample: Array) -> ImpedanceInputs:
    """Read the files that the options name; `sample` holds traces from all over the survey."""
    file, options = run.file, run.options
    wavelet, source = wavelet_of(options, sample, file.dt)
    tie, place = None, None
    if options.well:
        place = _well_trace(file, options)
        tie, notes = _tie(run, options.well, window, wavelet, place)
        wavelet = tie.wavelet
    elif options.wavelet:
        notes = ["Scale: that of the wavelet as it was given"]
    else:
        wavelet, notes = _scaled_to_reflectivity(wavelet, sample, options.reflectivity)
    if options.trend is not None:
        if options.horizon:
            raise ValueError("--horizon shapes a trend from a well; leave out it or --trend")
        trend = model_on_traces(options.trend, "impedance", file, window, prefer=options.column)
        notes.append(f"Trend: {label(options.trend)}")
    elif tie is None or place is None:
        trend = model_on_traces(1.0, "impedance", file, window)
        notes.append(
            "Trend: none, so the result is RELATIVE impedance, a ratio to the unknown trend; "
            "--trend or --well gives its level"
        )
    else:
        trend = _well_trend(file, options, tie, place)
        shape = f"following {options.horizon.name}" if options.horizon else "flat along the data"
        notes.append(f"Trend: the log below {options.trend_cutoff or WELL_CUTOFF:g} Hz, {shape}")
    # A repeated run keeps the wavelet of its record, and with it the words on its scale.
    wavelet, source = run.choose_wavelet(lambda: (wavelet, source))
    notes = convert(run.choose(["notes"], lambda: [notes])["notes"], tuple[str, ...])
    return ImpedanceInputs(wavelet, trend, tie, place, [f"Wavelet: {source}", *notes])


def _scaled_to_reflectivity(
    wavelet: Wavelet, sample: Array, reflectivity: float
) -> tuple[Wavelet, list[str]]:
    rms = np.sqrt(np.mean(np.square(sample[sample != 0], dtype=float)))
    scale = rms / positive("--reflectivity", reflectivity) / np.linalg.norm(wavelet.samples)
    note = (
        f"Scale: no well fixes it, so the wavelet was multiplied by {scale:.3g} to give an RMS "
        f"reflectivity of {reflectivity:g}; contrasts are only relative"
    )
    return Wavelet(scale * wavelet.samples, wavelet.dt, origin=wavelet.origin), [note]


def _well_trace(file: SeismicFile, options: ImpedanceOptions) -> int:
    places = file.headers | {"trace": np.arange(file.count) + 1}
    matches = ~file.headers["unplaced"]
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
    run: Run[ImpedanceOptions], well: Path, window: slice, wavelet: Wavelet, place: int
) -> tuple[WellTie, list[str]]:
    file, options = run.file, run.options
    recorded = convert(run.recorded.get("tie", {}), dict)
    logs = read_logs(well, **options.curves)
    logs, shots = place_well(
        logs, options.checkshots, options.deviation, one_way=options.one_way, prefer=options.column
    )
    tie = tie_well(
        logs,
        file.select(np.array([place]), window).read()[0][0],
        wavelet,
        start_time=float(file.times[window.start]),
        checkshots=shots,
        log_start=options.log_start,
        max_shift=options.max_shift,
        _shift=convert(recorded.get("shift"), float | None),
    )
    found = {"shift": tie.shift, "phase": tie.phase, "correlation": tie.correlation}
    run.choose(["tie"], lambda: [found])
    return tie, [
        f"Well: {well.name} at trace {place + 1}",
        f"Tie: correlation {tie.correlation:.2f}, log delayed by {1000 * tie.shift:g} ms, wavelet "
        f"turned by {tie.phase:.0f} degrees and scaled to the well",
    ]


def _well_trend(file: SeismicFile, options: ImpedanceOptions, tie: WellTie, place: int) -> Model:
    cutoff = WELL_CUTOFF if options.trend_cutoff is None else options.trend_cutoff
    picks = np.zeros(file.count)
    if options.horizon:
        picks = read_horizon(options.horizon, file.headers, prefer=options.column)
        if picks.min() > file.times[-1] or picks.max() < file.times[0]:
            warn(
                f"{options.horizon} lies at {picks.min():g} to {picks.max():g} s, outside the "
                "data's times; check that it holds two-way times, and no depths"
            )
    return lambda some: partial(tie.trend, cutoff, horizon=picks[some], at_well=picks[place])
