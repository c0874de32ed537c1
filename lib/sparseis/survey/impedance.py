"""`sparseis impedance`: acoustic impedance from a stacked trace, line or cube."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from sparseis._compute import Array
from sparseis.io.layout import BY_ORDER, Gathers, find_gathers, find_grid
from sparseis.io.seismic import SeismicFile
from sparseis.methods.impedance import invert_impedance
from sparseis.plot.panels import png
from sparseis.plot.qc import impedance_qc
from sparseis.survey.impedance_inputs import WELL_CUTOFF, Inputs, prepare
from sparseis.survey.record import describe_wavelet, save_record, write_attributes
from sparseis.survey.traces import report_nan, sample_gathers, time_window, without_nan


def run(file: SeismicFile, options: Namespace, folder: Path) -> list[str]:
    """Invert the file, write the results into `folder`, and return a summary."""
    _check(file, options)
    grid, window = find_grid(file.headers), time_window(file, options.time)
    times, places = file.times[window], Gathers(grid.reshape(-1, 1), np.zeros(1), "")
    inputs = prepare(file, options, window, sample_gathers(file, places, window)[:, 0])
    data, bad = without_nan(places.read(file, slice(None), window))
    report_nan(bad, file)
    data = data.reshape(*grid.shape, -1)
    settings = _settings(options, inputs)
    settings["dt"] = file.dt
    trend = inputs.trend(np.maximum(grid, 0).ravel()).reshape(data.shape)
    result = invert_impedance(data, inputs.wavelet, trend, **settings)

    summary = [
        f"Input: {file.path.name}, {' x '.join(map(str, grid.shape))} trace(s)",
        f"Used: {times[0]:g} to {times[-1]:g} s; zero outside that window",
        f"Wavelet: {inputs.source}",
        *inputs.notes,
        f"Method: {options.method}, tradeoff {result.tradeoff:.3g}",
        f"Explained: {result.explained:.1%} of the energy",
    ]
    order = np.argsort(grid.ravel())[-file.count :]
    outputs = {
        n: getattr(result, n).reshape(grid.size, -1)[order] for n in ("impedance", "residual")
    }
    write_attributes(file, np.arange(file.count), window, outputs, options, summary, folder)

    sections = data, result.impedance, result.residual, trend
    title = f"{file.path.name}: {options.method}, {result.explained:.1%} explained"
    (folder / "qc.png").write_bytes(png(_picture(title, sections, grid, times, inputs), dpi=100))
    chosen = settings | {"tradeoff": result.tradeoff, "time": times[[0, -1]], "notes": inputs.notes}
    chosen["wavelet"] = describe_wavelet(inputs.wavelet, inputs.source)
    if inputs.tie:
        chosen["tie"] = {key: getattr(inputs.tie, key) for key in ("shift", "phase", "correlation")}
    results = {"explained": result.explained, "converged": result.converged, "nan_samples": bad}
    save_record(folder, options, chosen, results)
    return summary


def _check(file: SeismicFile, options: Namespace) -> None:
    if options.trend is None and not options.well:
        raise ValueError(
            "seismic data lack the low frequencies that set the level of impedance; "
            "give them with --trend or --well"
        )
    gathers = find_gathers(file.headers, file.headers["offset"])
    one_place = not any(
        np.ptp(file.headers[name]) for name in ("cdp", "inline", "crossline", "cdp_x")
    )
    if (gathers.key != BY_ORDER or one_place) and np.ptp(gathers.values) > 0:
        raise ValueError(
            f"{file.path} holds gathers, with several traces at a place; stack them first"
        )


def _settings(options: Namespace, inputs: Inputs) -> dict[str, Any]:
    settings = {name: getattr(options, name) for name in ("method", "tradeoff", "noise", "threads")}
    weights = options.lateral_weight
    settings["lateral_weight"] = weights[0] if len(weights) == 1 else tuple(weights)
    settings["trend_cutoff"] = options.trend_cutoff or (None if options.trend else WELL_CUTOFF)
    if inputs.tie and options.method == "tv":
        settings["min_tradeoff"] = inputs.tie.min_tradeoff
    return settings


def _picture(
    title: str, cubes: tuple[Array, ...], grid: Array, times: Array, inputs: Inputs
) -> Any:
    """The line through the well, or else through the middle."""
    lines = np.atleast_2d(grid)
    chosen = grid.max() // 2 if inputs.well_trace is None else inputs.well_trace
    row, place = np.argwhere(lines == chosen)[0]
    data, impedance, residual, trend = (cube.reshape(*lines.shape, -1)[row] for cube in cubes)
    curves = {"Log": inputs.tie.impedance} if inputs.tie else {}
    curves |= {"Trend": trend[place], "Inverted": impedance[place]}
    return impedance_qc(title, (data, impedance, residual), times, curves, place)
