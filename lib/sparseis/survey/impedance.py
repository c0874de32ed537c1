"""`sparseis impedance`: acoustic impedance from a stacked trace, line or cube."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sparseis._checks import collected_warnings, warn, whole_number
from sparseis._compute import Array
from sparseis.io.layout import find_grid, holds_gathers, varying_key
from sparseis.io.seismic import SeismicFile, Selection
from sparseis.methods.impedance import invert_impedance, sample_runs
from sparseis.methods.impedance.checks import weights
from sparseis.physics.wavelets import Wavelet
from sparseis.plot.panels import png
from sparseis.plot.qc import impedance_qc
from sparseis.survey.chunks import Outcome, Task
from sparseis.survey.impedance_inputs import WELL_CUTOFF, Inputs, prepare
from sparseis.survey.job import Job
from sparseis.survey.record import describe_wavelet
from sparseis.survey.tiles import Tile, cut_tiles
from sparseis.survey.traces import take_sample, time_window, wild_level

OUTPUTS = ("impedance", "residual")
SHOWN_TRACES = 1500


@dataclass(frozen=True)
class Patch:
    """Where to find the traces and the trend of some places of the grid."""

    traces: Selection
    trend: Callable[[], Array]
    ceiling: float  # of a sound amplitude

    def read(self) -> tuple[Array, Array, Array, Array]:
        """Data and trend (..., time); and each trace's count of NaN, and what is wrong with it."""
        data, spoilt = self.traces.read()
        trend, faults = self.trend().reshape(data.shape), np.full(data.shape[:-1], "", object)
        heights, sound = np.abs(data).max(axis=-1), (trend > 0).all(axis=-1)
        faults[(heights == 0) & (spoilt > 0)] = "it holds only NaN"
        faults[heights > self.ceiling] = "its amplitude is far beyond that of the survey"
        faults[~sound & (heights > 0)] = "its trend has zero or negative values"
        data[faults != ""] = 0
        if not sound.all():  # such traces are written as dead, and must not pull their neighbours
            trend[~sound] = trend[sound].mean(axis=0) if sound.any() else 1
        return data, trend, spoilt, faults


def run(job: Job) -> list[str]:
    """Invert the file, write the results, and return a summary."""
    file, options = job.file, job.options
    _check(file, options)
    grid, window = find_grid(file.headers), time_window(file, options.time)
    times, present = file.times[window], grid[grid >= 0]
    sample = take_sample(lambda k: file.select(present[k], window).read()[0], file.count, file.path)
    inputs, ceiling = prepare(file, options, window, sample[1]), wild_level(sample[1])

    def patch(places: Array) -> Patch:
        return Patch(file.select(places, window), inputs.trend(_filled(places).ravel()), ceiling)

    settings = _settings(options, inputs, file.dt)
    settings["tradeoff"] = _choose_tradeoff(grid, sample[0], patch, inputs.wavelet, settings)
    side = None if options.chunk is None else whole_number("--chunk", options.chunk)
    tiles = [t for t in cut_tiles(grid.shape, times.size, side) if grid[t.whole][t.core].max() >= 0]

    def task(number: int) -> Task:
        places, given = grid[tiles[number].whole], settings | {"threads": job.threads}
        return partial(invert_tile, patch(places), places, tiles[number], inputs.wavelet, given)

    totals = job.run(len(tiles), task, np.arange(file.count), window, OUTPUTS, "trace")
    summary = [
        f"Input: {file.path.name}, {' x '.join(map(str, grid.shape))} trace(s)"
        + (f" in {len(tiles)} tiles" if len(tiles) > 1 else ""),
        f"Used: {times[0]:g} to {times[-1]:g} s; zero outside that window",
        f"Wavelet: {inputs.source}",
        *inputs.notes,
        f"Method: {options.method}, tradeoff {settings['tradeoff']:.3g}",
        f"Explained: {totals.explained:.1%} of the energy",
    ]
    job.write_attributes(summary)
    title = f"{file.path.name}: {options.method}, {totals.explained:.1%} explained"
    _draw(job, title, grid, window, patch, inputs)
    chosen = settings | {"time": times[[0, -1]], "notes": inputs.notes, "tiles": len(tiles)}
    chosen["wavelet"] = describe_wavelet(inputs.wavelet, inputs.source)
    if inputs.tie:
        chosen["tie"] = {key: getattr(inputs.tie, key) for key in ("shift", "phase", "correlation")}
    job.save_record(chosen, totals.as_record())
    return summary


def invert_tile(
    patch: Patch, places: Array, tile: Tile, wavelet: Wavelet, settings: dict[str, Any]
) -> Outcome:
    """Invert a tile, and keep its core. A trace that is bad is zero there."""
    data, trend, spoilt, faults = patch.read()
    kept = np.zeros(places.shape, bool)
    kept[tile.core] = places[tile.core] >= 0
    impedance, residual, converged = np.zeros_like(data[kept]), data[kept], True
    try:
        result = invert_impedance(data, wavelet, trend, **settings)
        impedance[:], residual[:] = result.impedance[kept], result.residual[kept]
        converged = result.converged
    except ValueError as error:
        faults[faults == ""], residual[:] = str(error), 0
    live = faults[kept] == ""
    outcome = {"impedance": impedance * live[:, None], "residual": residual, "live": live}
    outcome |= {"energy": np.square(data[kept], dtype=float).sum(axis=1) * live}
    outcome |= {"misfit": np.square(residual, dtype=float).sum(axis=1), "nan": spoilt[kept]}
    outcome |= {"places": places[kept], "faults": faults[kept].astype(str)}
    return outcome | {"converged": np.array(converged)}


def _filled(places: Array) -> Array:
    """The `places`, with the nearest trace standing in where the grid has none."""
    if places.min() >= 0:
        return places
    from scipy.ndimage import distance_transform_edt  # slow to import

    nearest = distance_transform_edt(places < 0, return_distances=False, return_indices=True)
    return np.asarray(places[tuple(nearest)])


def _check(file: SeismicFile, options: Namespace) -> None:
    if options.trend is None and not options.well:
        raise ValueError(
            "seismic data lack the low frequencies that set the level of impedance; "
            "give them with --trend or --well"
        )
    if holds_gathers(file.headers):
        raise ValueError(
            f"{file.path} holds gathers, with several offsets at a place; stack them first, or if "
            "it is a stack, add --header offset=none"
        )
    if np.ptp(file.headers["cdp"]) > 0 and not varying_key(file.headers):
        warn(f"traces of {file.path} share their CDP, as gathers do; it was read as a stacked line")


def _settings(options: Namespace, inputs: Inputs, dt: float) -> dict[str, Any]:
    settings = {name: getattr(options, name) for name in ("method", "tradeoff", "noise", "threads")}
    given = options.lateral_weight
    settings["lateral_weight"] = given[0] if len(given) == 1 else tuple(given)
    settings["trend_cutoff"] = options.trend_cutoff or (None if options.trend else WELL_CUTOFF)
    if inputs.tie and options.method == "tv":
        settings["min_tradeoff"] = inputs.tie.min_tradeoff
    return settings | {"dt": dt}


def _choose_tradeoff(
    grid: Array, live: Array, patch: Callable[[Array], Patch], wavelet: Wavelet, settings: dict
) -> float:
    """One μ for all tiles, from a line along each axis through one of the `live` traces."""
    centre = np.argwhere(grid >= 0)[live[live.size // 2]]
    lines = [grid] if grid.ndim == 1 else [grid[:, centre[1]], grid[centre[0]]]
    trials = []
    for line, weight in zip(
        lines, weights(settings["lateral_weight"], grid.ndim + 1), strict=False
    ):
        places = line[line >= 0]
        data, trend, *_ = patch(sample_runs(places)).read()
        if not data.any():  # the runs have missed the live part
            near = np.flatnonzero(places == grid[tuple(centre)])[0]
            data, trend, *_ = patch(places[max(near - 96, 0) : near + 96]).read()
        if not data.any():
            raise ValueError("--trend has zero or negative values; give an impedance")
        with collected_warnings():  # only μ is wanted, and "tv" has it before its first iteration
            brief = {"max_iterations": 1} if settings["method"] == "tv" else {}
            given: dict[str, Any] = settings | {"lateral_weight": weight} | brief
            trials.append(invert_impedance(data, wavelet, trend, **given))
    # Along an axis on which the traces hardly differ, no noise can be seen.
    return float(max(trials, key=lambda trial: trial.noise).tradeoff)


def _draw(
    job: Job,
    title: str,
    grid: Array,
    window: slice,
    patch: Callable[[Array], Patch],
    inputs: Inputs,
) -> None:
    """Write qc.png: the line through the well, or else through the middle."""
    lines = np.atleast_2d(grid)
    marked = grid.max() // 2 if inputs.well_trace is None else inputs.well_trace
    row, place = np.argwhere(lines == marked)[0]
    first = max(min(place - SHOWN_TRACES // 2, lines.shape[1] - SHOWN_TRACES), 0)
    shown = lines[row, first : first + SHOWN_TRACES]
    data, trend, *_ = patch(shown).read()
    impedance, residual = (job.read_output(name, shown, window) for name in OUTPUTS)
    impedance[impedance == 0] = np.nan
    curves = {"Log": inputs.tie.impedance} if inputs.tie else {}
    curves |= {"Trend": trend[place - first], "Inverted": impedance[place - first]}
    sections, numbers = (data, impedance, residual), first + 1 + np.arange(shown.size)
    figure = impedance_qc(title, sections, numbers, job.file.times[window], curves, place + 1)
    (job.folder / "qc.png").write_bytes(png(figure, dpi=100))
