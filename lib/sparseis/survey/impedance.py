"""`sparseis impedance`: acoustic impedance from a stacked trace, line or cube."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sparseis._checks import collected_warnings, positive, warn, whole_number
from sparseis._compute import Array
from sparseis.io.layout import find_grid, holds_gathers, varying_key
from sparseis.io.seismic import SeismicFile, Selection
from sparseis.methods.impedance import invert_impedance
from sparseis.methods.impedance.checks import checked_section, checked_settings
from sparseis.methods.impedance.tradeoff import choose_tradeoff
from sparseis.physics.wavelets import Wavelet
from sparseis.plot.qc import impedance_qc
from sparseis.survey.chunks import Chunk, Task
from sparseis.survey.impedance_inputs import WELL_CUTOFF, ImpedanceInputs, prepare
from sparseis.survey.options import ImpedanceOptions
from sparseis.survey.run import Findings, Run
from sparseis.survey.screening import amplitude_faults, peaks, take_sample, wild_level
from sparseis.survey.tiles import Tile, cut_tiles
from sparseis.survey.traces import time_window
from sparseis.survey.volumes import ChunkedVolumes, chunk_threads

REVISION = 2  # see `progress.Progress`
VOLUMES = ("impedance", "residual")
SHOWN_TRACES = 1500
SCANNED_TRACES = 1000  # at a time, in the search for live ones


class PatchData(NamedTuple):
    """Data and trend (..., time); and each trace's count of NaN, and what is wrong with it."""

    data: Array
    trend: Array
    nan_counts: Array
    faults: Array


@dataclass(frozen=True)
class Patch:
    """Where to find the traces and the trend of some places of the grid."""

    traces: Selection
    trend: Callable[[], Array]
    ceiling: float  # of a sound amplitude

    def read(self) -> PatchData:
        data, nan_counts = self.traces.read()
        heights = peaks(data.reshape(-1, data.shape[-1])).reshape(nan_counts.shape)
        faults = amplitude_faults(heights, nan_counts, self.ceiling)
        trend = self.trend().reshape(data.shape)
        sound = (trend > 0).all(axis=-1)
        faults[~sound & (heights > 0)] = "its trend has zero or negative values"
        data[faults != ""] = 0
        if not sound.all():  # such traces are written as dead, and must not pull their neighbours
            trend[~sound] = trend[sound].mean(axis=0) if sound.any() else 1
        return PatchData(data, trend, nan_counts, faults)


def outputs(options: ImpedanceOptions) -> list[str]:
    return [f"{name}.sgy" for name in VOLUMES]


def invert(run: Run[ImpedanceOptions]) -> Findings:
    """Invert the file tile by tile, with one trade-off for all."""
    file, options = run.file, run.options
    _check(file, options)
    grid = find_grid(file.headers)
    window = time_window(file, options.time)
    times = file.times[window]
    present = grid[grid >= 0]
    _, sample = take_sample(
        lambda some: file.select(present[some], window).read()[0], file.count, file.path
    )
    inputs = prepare(run, window, sample)
    ceiling = wild_level(sample)

    def patch(places: Array) -> Patch:
        return Patch(file.select(places, window), inputs.trend(_filled(places).ravel()), ceiling)

    settings = _settings(options, inputs)
    automatic = partial(_tradeoff, options, grid, patch, inputs.wavelet, settings)
    settings = settings | run.choose(["tradeoff"], automatic) | {"dt": file.dt}
    side = None if options.chunk is None else whole_number("--chunk", options.chunk)
    tiles = cut_tiles(grid.shape, times.size, side)
    tiles = [tile for tile in tiles if grid[tile.whole][tile.core].max() >= 0]
    run.chosen |= settings | {"time": times[[0, -1]], "tiles": len(tiles)}
    settings["threads"] = chunk_threads(options)

    def task(number: int) -> Task:
        places = grid[tiles[number].whole]
        return partial(invert_tile, patch(places), places, tiles[number], inputs.wavelet, settings)

    volumes = ChunkedVolumes(run, VOLUMES, np.arange(file.count), window, len(tiles), "trace")
    results = volumes.compute(task)
    tiling = f" in {len(tiles)} tiles" if len(tiles) > 1 else ""
    summary = [
        f"Input: {file.path.name}, {' x '.join(map(str, grid.shape))} trace(s){tiling}",
        f"Used: {times[0]:g} to {times[-1]:g} s; zero outside that window",
        *inputs.summary,
        f"Method: {options.method}, tradeoff {settings['tradeoff']:.3g}",
        f"Explained: {results['explained']:.1%} of the energy",
    ]
    return Findings(summary, results, volumes.write, partial(_draw, volumes, grid, patch, inputs))


def invert_tile(
    patch: Patch, places: Array, tile: Tile, wavelet: Wavelet, settings: dict[str, Any]
) -> Chunk:
    """Invert a tile, and keep its core. A trace that is bad is zero there."""
    data, trend, nan_counts, faults = patch.read()
    kept = np.zeros(places.shape, bool)
    kept[tile.core] = places[tile.core] >= 0
    impedance = np.zeros_like(data[kept])
    residual = np.zeros_like(impedance)
    converged = True
    try:
        result = invert_impedance(data, wavelet, trend, **settings)
    except ValueError as error:
        faults[faults == ""] = str(error)
    else:
        impedance[:] = result.impedance[kept]
        residual[:] = result.residual[kept]
        converged = result.converged
    live = faults[kept] == ""
    return {
        "impedance": impedance * live[:, None],
        "residual": residual,
        "places": places[kept],
        "live": live,
        "converged": np.array(converged),
        "energy": np.square(data[kept], dtype=float).sum(axis=1) * live,
        "misfit": np.square(residual, dtype=float).sum(axis=1),
        "nan": nan_counts[kept],
        "faults": faults[kept].astype(str),
    }


def _filled(places: Array) -> Array:
    """The `places`, with the nearest trace standing in where the grid has none."""
    if places.min() >= 0:
        return places
    from scipy.ndimage import distance_transform_edt  # slow to import

    nearest = distance_transform_edt(places < 0, return_distances=False, return_indices=True)
    return np.asarray(places[tuple(nearest)])


def _check(file: SeismicFile, options: ImpedanceOptions) -> None:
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


def _settings(options: ImpedanceOptions, inputs: ImpedanceInputs) -> dict[str, Any]:
    """The keywords of `invert_impedance`, but for the trade-off."""
    settings = options.pick("method", "noise", "threads", "lateral_weight", "trend_cutoff")
    if len(options.lateral_weight) == 1:
        settings["lateral_weight"] = options.lateral_weight[0]
    if options.trend_cutoff is None and options.trend is None:
        settings["trend_cutoff"] = WELL_CUTOFF
    settings["min_tradeoff"] = 0.0
    if inputs.tie and options.method == "tv":
        settings["min_tradeoff"] = inputs.tie.min_tradeoff
    return settings


def _tradeoff(
    options: ImpedanceOptions,
    grid: Array,
    patch: Callable[[Array], Patch],
    wavelet: Wavelet,
    settings: dict[str, Any],
) -> list[float]:
    """The μ that `invert_impedance` would choose if it had the whole file in memory."""
    checked = checked_settings(wavelet, grid.ndim, **settings)
    if options.tradeoff is not None:
        return [positive("--tradeoff", options.tradeoff)]
    traces = grid.ravel()
    alive = np.zeros(traces.size, bool)
    present = np.flatnonzero(traces >= 0)
    for some in np.array_split(present, present.size // SCANNED_TRACES + 1):
        alive[some] = patch(traces[some]).read().data.any(axis=-1)
    if not alive.any():
        raise ValueError("--trend has zero or negative values; give an impedance")

    def read(places: Array) -> tuple[Array, Array]:
        line = patch(traces[places]).read()
        return checked_section(line.data, wavelet, wavelet.dt), line.trend

    with collected_warnings():  # the tiles will give them
        return [choose_tradeoff(alive.reshape(grid.shape), read, checked).tradeoff]


def _draw(
    volumes: ChunkedVolumes,
    grid: Array,
    patch: Callable[[Array], Patch],
    inputs: ImpedanceInputs,
    title: str,
) -> Any:
    """The figure of qc.png: the line through the well, or else through the middle."""
    lines = np.atleast_2d(grid)
    marked = grid.max() // 2 if inputs.well_trace is None else inputs.well_trace
    row, place = np.argwhere(lines == marked)[0]
    first = max(min(place - SHOWN_TRACES // 2, lines.shape[1] - SHOWN_TRACES), 0)
    shown = lines[row, first : first + SHOWN_TRACES]
    line = patch(shown).read()
    impedance = volumes.read("impedance", shown)
    impedance[impedance == 0] = np.nan
    sections = line.data, impedance, volumes.read("residual", shown)
    curves = {"Log": inputs.tie.impedance} if inputs.tie else {}
    curves |= {"Trend": line.trend[place - first], "Inverted": impedance[place - first]}
    numbers = first + 1 + np.arange(shown.size)
    times = volumes.run.file.times[volumes.window]
    return impedance_qc(title, sections, numbers, times, curves, place + 1)
