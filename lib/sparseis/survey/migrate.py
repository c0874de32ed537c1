"""`sparseis migrate`: a depth image and its gathers from a prestack line."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from sparseis._checks import optional_positive, positive
from sparseis._compute import Array
from sparseis.io.binning import Bins, bin_line
from sparseis.io.outputs import load_checkpoint, save_checkpoint
from sparseis.io.segy_output import new_headers
from sparseis.io.seismic import LIVE, SeismicFile, report_nan
from sparseis.methods.migration import MigrationResult, migrate
from sparseis.methods.migration.run import MigrationRun
from sparseis.methods.migration.setup import check_memory
from sparseis.plot.panels import png
from sparseis.plot.qc import migration_qc
from sparseis.survey.depth_velocity import depth_velocity
from sparseis.survey.given import choose_wavelet, label
from sparseis.survey.job import Job
from sparseis.survey.record import describe_wavelet
from sparseis.survey.traces import SAMPLE, metres_per_unit, offsets_in_metres, time_window

SETTINGS = ["method", "tradeoff", "delta", "updates", "iterations", "smoothing", "max_angle"]
SETTINGS += ["ray_count", "references", "threads"]
CHECKPOINT = "checkpoint.npz"


def run(job: Job) -> list[str]:
    """Migrate the line, write the results, and return a summary."""
    file, options = job.file, job.options
    if positive("--dz", options.dz) > 32:
        raise ValueError(f"--dz is {options.dz:g} m, and SEG-Y can record at most 32; lower it")
    spacing = optional_positive("--midpoint-spacing", options.midpoint_spacing)
    offsets, used = offsets_in_metres(file, options, strict=False)
    bins = bin_line(file.headers, offsets, spacing, metres_per_unit(file))
    velocity, placed = depth_velocity(options, bins)
    window = time_window(file, options.time)
    check_memory(velocity.size * options.ray_count, len(velocity) * bins.offsets.size * window.stop)
    data, bad = _binned(file, bins, window)
    wavelet, source = choose_wavelet(options, data[:: len(data) // SAMPLE + 1], file.dt)
    settings = {name: getattr(options, name) for name in SETTINGS}
    watch = partial(_iterate, options.output / CHECKPOINT, job.store.key)
    result = migrate(
        data, bins.midpoints, bins.offsets, wavelet, velocity, options.dz, **settings, _watch=watch
    )

    summary = [
        f"Input: {file.path.name}, on {len(data)} midpoints {bins.midpoints[1]:g} m apart and "
        f"{bins.offsets.size} offsets; {np.mean(data.any(axis=-1)):.0%} of the bins are live",
        f"Used: {used}",
        f"Velocity: {label(options.velocity)}, {placed}",
        f"Wavelet: {source}",
        f"Image: DEPTH from 0 to {result.depths[-1]:g} m; the sample interval is in mm",
        "Gathers: the offset word holds the ray parameter in microseconds per metre",
        f"Method: {options.method}, tradeoff {result.tradeoff:.3g}",
        f"Explained: {result.explained:.1%} of the energy",
    ]
    _write(job, result, bins, summary)
    title = f"{file.path.name}: {options.method}, {result.explained:.1%} explained"
    figure = migration_qc(title, result, bins.midpoints, velocity)
    (job.folder / "qc.png").write_bytes(png(figure, dpi=100))
    chosen = settings | {"tradeoff": result.tradeoff, "dt": file.dt, "depth": result.depths[-1]}
    chosen |= {"midpoint_spacing": bins.midpoints[1], "offsets": bins.offsets}
    chosen |= {
        "ray_parameters": result.ray_parameters,
        "wavelet": describe_wavelet(wavelet, source),
    }
    results = {"explained": result.explained, "converged": result.converged, "nan_samples": bad}
    job.save_record(chosen, results | {"misfits": result.misfits})
    (options.output / CHECKPOINT).unlink(missing_ok=True)
    return summary


def _binned(file: SeismicFile, bins: Bins, window: slice) -> tuple[Array, int]:
    """The mean of the traces in each bin, from time zero; and the count of NaN samples."""
    first = file.times[window.start] / file.dt
    if abs(first - round(first)) > 0.01:
        raise ValueError(
            f"{file.path} starts at {file.start_time:g} s, between samples; resample it"
        )
    traces, spoilt = file.select(np.arange(file.count), window).read()
    report_nan(bad := int(spoilt.sum()), file.path)
    if not traces.any():
        raise ValueError(f"{file.path} is all zero in the chosen window; choose another")
    traces = np.pad(traces, ((0, 0), (max(round(first), 0), 0)))[:, max(-round(first), 0) :]
    total, fold = np.zeros((2, bins.midpoints.size, bins.offsets.size, traces.shape[1]), np.float32)
    for row, column, trace in zip(bins.row, bins.column, traces, strict=True):
        total[row, column] += trace
        fold[row, column] += trace != 0
    return total / np.maximum(fold, 1), bad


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


def _write(job: Job, result: MigrationResult, bins: Bins, summary: list[str]) -> None:
    x, y = np.rint(10 * bins.places.T).astype(int)
    rays = np.rint(1e6 * result.ray_parameters).astype(int)
    for name, offsets in (("stack", np.zeros(1, int)), ("gathers", rays)):
        row, column = np.divmod(np.arange(x.size * offsets.size), offsets.size)
        words = {"cdp": bins.cdps[row], "cdp_x": x[row], "cdp_y": y[row], "offset": offsets[column]}
        headers = new_headers(row.size, trace_id=LIVE, coordinate_scalar=-10, **words)
        output = job.output(name, result.depths.size, round(1000 * job.options.dz), summary)
        output.write(np.arange(row.size), headers, getattr(result, name).reshape(row.size, -1))
