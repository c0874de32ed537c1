"""`sparseis avo-nmo`: reflectivities and fluid factor from a file of gathers before NMO."""

from functools import partial

import numpy as np

from sparseis._checks import collected_warnings
from sparseis._compute import Array
from sparseis.methods.avo_nmo import AvoNmoResult, invert_avo_nmo
from sparseis.methods.result import typical
from sparseis.physics.wavelets import Wavelet
from sparseis.survey.gather_run import Batch, GatherSurvey
from sparseis.survey.given import choose_wavelet, interval_velocities, label, model_on_traces
from sparseis.survey.job import Job
from sparseis.survey.record import describe_wavelet
from sparseis.survey.traces import gathers_of, offsets_in_metres, time_window

TRIAL_GATHERS = 5
OUTPUTS = ["p_reflectivity", "s_reflectivity", "fluid_factor", "intercept", "gradient"]
SETTINGS = ["method", "prior", "tradeoff", "max_angle", "vs_vp", "density"]
SETTINGS += ["velocity_kind", "moveout", "refine_velocity"]


def run(job: Job) -> list[str]:
    """Invert every gather, write the results, and return a summary."""
    file, options = job.file, job.options
    offsets, used = offsets_in_metres(file, options)
    gathers, window = gathers_of(file, offsets, packed=True), time_window(file, options.time)
    velocity = model_on_traces(options.velocity, "velocity", file, window, gathers.leaders)
    survey = GatherSurvey([file], gathers, gathers.leaders, window, velocity)
    times = survey.times
    sample = survey.sample(check=partial(_check, times, options.velocity_kind))
    wavelet, source = choose_wavelet(options, sample.data, file.dt)

    # Fixed once, so that neighbouring gathers are treated alike.
    settings = {name: getattr(options, name) for name in SETTINGS}
    few = sample[:: -(-len(sample.data) // TRIAL_GATHERS)]
    with collected_warnings():  # the chunks will give them
        trial = _invert(wavelet, times, settings, options.threads, few)
    settings["density"] = trial.density
    if options.method == "reweighted":
        settings["tradeoff"] = float(np.median(trial.tradeoff))
    invert = partial(_invert, wavelet, times, settings, job.threads)
    names = OUTPUTS + ["velocity"] * options.refine_velocity
    totals = survey.invert(job, invert, names, sample)

    summary = [
        survey.describe(),
        f"Used: {used}, up to {options.max_angle:g} degrees, {times[0]:g} to {times[-1]:g} s; "
        "zero outside that window",
        f"Wavelet: {source}",
        f"Velocity: {label(options.velocity)} ({options.velocity_kind})",
        f"Method: {options.method}, tradeoff {typical(trial.tradeoff)}, density {trial.density}",
        f"Explained: {totals.explained:.1%} of the energy within the mute",
    ]
    job.write_attributes(summary)

    with collected_warnings():
        fit = invert(few[[len(few.data) // 2]])
    title = f"{file.path.name}: {options.method}, {totals.explained:.1%} explained"
    axis = "Trace, in order of offset", np.arange(gathers.traces.shape[1]) + 1
    shown = {"P reflectivity": "p_reflectivity", "Fluid factor": "fluid_factor"}
    survey.draw(job, title, fit, axis, shown, wavelet)
    chosen = settings | {"time": times[[0, -1]], "dt": file.dt, "gather_key": gathers.key}
    chosen |= {"threads": options.threads, "wavelet": describe_wavelet(wavelet, source)}
    job.save_record(chosen, totals.as_record())
    return summary


def _check(times: Array, velocity_kind: str, batch: Batch) -> Array:
    """Refuse gathers that cannot be inverted; return the velocities of those that can."""
    assert batch.velocity is not None
    interval_velocities(batch.velocity, times, velocity_kind)
    for offsets, gather in zip(batch.values, batch.data, strict=True):
        if np.ptp(np.abs(offsets[gather.any(axis=-1)])) == 0:
            raise ValueError("it is live at only one offset, so its gradient is not fixed")
    return batch.velocity


def _invert(
    wavelet: Wavelet, times: Array, settings: dict, threads: int | None, batch: Batch
) -> AvoNmoResult:
    velocity = _check(times, settings["velocity_kind"], batch)
    result = invert_avo_nmo(
        batch.data, batch.values, wavelet, velocity, times[0], **settings, threads=threads
    )
    if not (result.predicted + result.residual).any(axis=(1, 2)).all():
        raise ValueError(f"none of its samples lies within {settings['max_angle']:g} degrees")
    return result
