"""`sparseis migrate`: a depth image and its gathers from a prestack line."""

import hashlib
import json
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from sparseis import __version__
from sparseis._checks import optional_positive, positive
from sparseis._compute import Array
from sparseis.io.binning import Bins, bin_line
from sparseis.io.logs import FOOT
from sparseis.io.outputs import identity, load_checkpoint, save_checkpoint
from sparseis.io.seismic import HEADER_BYTES, SeismicFile, write_segy
from sparseis.methods.migration import MigrationResult, migrate
from sparseis.methods.migration_run import MigrationRun
from sparseis.methods.migration_setup import check_memory
from sparseis.plot.panels import png
from sparseis.plot.qc import migration_qc
from sparseis.survey.depth_velocity import depth_velocity
from sparseis.survey.given import choose_wavelet, label
from sparseis.survey.record import describe_wavelet, input_files, save_record, text_header
from sparseis.survey.traces import SAMPLE, offsets_in_metres, report_nan, time_window, without_nan

SETTINGS = (
    "method",
    "tradeoff",
    "delta",
    "updates",
    "iterations",
    "smoothing",
    "max_angle",
    "ray_count",
    "references",
    "threads",
)
CHECKPOINT = "checkpoint.npz"


def run(file: SeismicFile, options: Namespace, folder: Path) -> list[str]:
    """Migrate the line, write the results into `folder`, and return a summary."""
    if positive("--dz", options.dz) > 32:
        raise ValueError(f"--dz is {options.dz:g} m, and SEG-Y can record at most 32; lower it")
    spacing = optional_positive("--midpoint-spacing", options.midpoint_spacing)
    offsets = offsets_in_metres(file, options)
    bins = bin_line(file.headers, offsets, spacing, FOOT if file.in_feet else 1)
    velocity, placed = depth_velocity(options, bins)
    window = time_window(file, options.time)
    check_memory(velocity.size * options.ray_count, len(velocity) * bins.offsets.size * window.stop)
    data, bad = _binned(file, bins, window)
    wavelet, source = choose_wavelet(options, data[:: len(data) // SAMPLE + 1], file.dt)
    settings = {name: getattr(options, name) for name in SETTINGS}
    watch = partial(_iterate, options.output / CHECKPOINT, _key(options))
    result = migrate(
        data, bins.midpoints, bins.offsets, wavelet, velocity, options.dz, **settings, _watch=watch
    )

    summary = [
        f"Input: {file.path.name}, on {len(data)} midpoints {bins.midpoints[1]:g} m apart and "
        f"{bins.offsets.size} offsets; {np.mean(data.any(axis=-1)):.0%} of the bins are live",
        f"Velocity: {label(options.velocity)}, {placed}",
        f"Wavelet: {source}",
        f"Image: DEPTH from 0 to {result.depths[-1]:g} m; the sample interval is in mm",
        "Gathers: the offset word holds the ray parameter in microseconds per metre",
        f"Method: {options.method}, tradeoff {result.tradeoff:.3g}",
        f"Explained: {result.explained:.1%} of the energy",
    ]
    _write(folder, result, bins, options, summary, file.in_feet)
    title = f"{file.path.name}: {options.method}, {result.explained:.1%} explained"
    (folder / "qc.png").write_bytes(
        png(migration_qc(title, result, bins.midpoints, velocity), dpi=100)
    )
    chosen = settings | {"tradeoff": result.tradeoff, "dt": file.dt, "depth": result.depths[-1]}
    chosen |= {"midpoint_spacing": bins.midpoints[1], "offsets": bins.offsets}
    chosen |= {
        "ray_parameters": result.ray_parameters,
        "wavelet": describe_wavelet(wavelet, source),
    }
    results = {"explained": result.explained, "converged": result.converged, "nan_samples": bad}
    save_record(folder, options, chosen, results | {"misfits": result.misfits})
    (options.output / CHECKPOINT).unlink(missing_ok=True)
    return summary


def _binned(file: SeismicFile, bins: Bins, window: slice) -> tuple[Array, int]:
    """The mean of the traces in each bin, from time zero; and the count of NaN samples."""
    first = file.times[window.start] / file.dt
    if abs(first - round(first)) > 0.01:
        raise ValueError(
            f"{file.path} starts at {file.start_time:g} s, between samples; resample it"
        )
    traces, bad = without_nan(file.read(np.arange(file.count))[:, window])
    report_nan(bad, file)
    if not traces.any():
        raise ValueError(f"{file.path} is all zero in the chosen window; choose another")
    traces = np.pad(traces, ((0, 0), (max(round(first), 0), 0)))[:, max(-round(first), 0) :]
    total, fold = np.zeros((2, bins.midpoints.size, bins.offsets.size, traces.shape[1]), np.float32)
    for row, column, trace in zip(bins.row, bins.column, traces, strict=True):
        total[row, column] += trace
        fold[row, column] += trace != 0
    return total / np.maximum(fold, 1), bad


def _key(options: Namespace) -> str:
    """Stands for all that the iterations depend on."""
    given = {
        name: value
        for name, value in vars(options).items()
        if name not in ("output", "overwrite", "threads")
    }
    given |= {name: identity(path)["sha256"] for name, path in input_files(options).items()}
    return hashlib.sha256(json.dumps([__version__, given], sort_keys=True).encode()).hexdigest()


def _iterate(checkpoint: Path, key: str, run: MigrationRun) -> None:
    if saved := load_checkpoint(checkpoint, key):
        run.restore(saved)
        print(f"Going on after iteration {len(run.misfits)}", file=sys.stderr)
    total = run.plan.loops * run.plan.iterations
    with tqdm(total=total, initial=len(run.misfits), disable=None, leave=False) as progress:

        def after_each() -> None:
            save_checkpoint(checkpoint, key, run.snapshot())
            progress.set_postfix_str(f"misfit {run.misfit:.1%}")
            progress.update()

        run.finish(after_each)


def _write(
    folder: Path,
    result: MigrationResult,
    bins: Bins,
    options: Namespace,
    summary: list[str],
    feet: bool,
) -> None:
    byte, step = HEADER_BYTES, round(1000 * options.dz)
    places = [
        {
            byte["cdp"]: int(cdp),
            byte["trace_id"]: 1,
            71: -10,
            byte["cdp_x"]: round(10 * x),
            byte["cdp_y"]: round(10 * y),
        }
        for cdp, (x, y) in zip(bins.cdps, bins.places, strict=True)
    ]
    rays = (
        place | {byte["offset"]: round(1e6 * p)} for place in places for p in result.ray_parameters
    )
    for name, headers in (("stack", iter(places)), ("gathers", rays)):
        traces, text = (
            getattr(result, name).reshape(-1, result.depths.size),
            text_header(name, options, summary),
        )
        write_segy(folder / f"{name}.sgy", traces, step, headers, text, feet=feet)
