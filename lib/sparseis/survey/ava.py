"""`sparseis ava`: intercept and gradient from gathers after NMO, or from partial stacks."""

from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np

from sparseis._checks import collected_warnings
from sparseis.methods.ava import WITH_ERRORS, AvaResult, invert_ava
from sparseis.methods.blind import invert_ava_blind
from sparseis.physics.wavelets import AnyWavelet
from sparseis.survey.ava_inputs import AngleRange, open_survey
from sparseis.survey.gather_run import Batch
from sparseis.survey.given import choose_wavelet
from sparseis.survey.job import Job
from sparseis.survey.record import describe_wavelet

BLIND_GATHERS = 8
TERMS = ("intercept", "gradient", "curvature")


def run(job: Job) -> list[str]:
    """Invert every gather, write the results, and return a summary."""
    options, dt = job.options, job.file.dt
    survey, rule, used = open_survey(job.file, options)
    sample, times = survey.sample(check=rule), survey.times
    wavelet, source = _choose_wavelet(options, sample, rule, dt)
    settings = _choose_settings(sample, rule, wavelet, options)
    invert = partial(_invert, rule, wavelet, settings, job.threads)
    names = list(TERMS[: options.terms])
    names += [f"{name}_error" for name in names if options.method in WITH_ERRORS]
    totals = survey.invert(job, invert, names, sample)

    chose = (f"{key} {settings[key]:.3g}" for key in ("noise", "tradeoff") if settings[key])
    summary = [
        survey.describe(),
        f"Used: {used}, {times[0]:g} to {times[-1]:g} s; zero outside that window",
        f"Wavelet: {source}",
        f"Method: {', '.join([options.method, *chose])}",
        f"Explained: {totals.explained:.1%} of the energy",
    ]
    if not options.wavelet:
        summary.append("Scale: that of the data; a wavelet tied to a well gives reflectivity")
    job.write_attributes(summary)

    shown = sample[[len(sample.data) // 2]]
    axis = ("Angle (°)", shown.values[0])
    if shown.velocity is not None or (np.diff(shown.values) <= 0).any():
        axis = ("Trace of the gather", np.arange(shown.values.size) + 1)
    title = f"{job.file.path.name}: {options.method}, {totals.explained:.1%} explained"
    with collected_warnings():  # they were given with its chunk
        fit = invert(shown)
    survey.draw(job, title, fit, axis, {name.title(): name for name in TERMS[:2]}, wavelet)
    angles = survey.gathers.values if survey.gathers.values.ndim == 1 else [rule.low, rule.high]
    chosen = settings | {"angles": angles, "time": times[[0, -1]], "dt": dt}
    chosen |= {"gather_key": survey.gathers.key}
    chosen |= {"threads": options.threads, "wavelet": describe_wavelet(wavelet, source)}
    job.save_record(chosen, totals.as_record())
    return summary


def _invert(
    rule: AngleRange, wavelet: AnyWavelet, settings: dict, threads: int | None, batch: Batch
) -> AvaResult:
    return invert_ava(*rule(batch), wavelet, **settings, threads=threads)


def _choose_wavelet(
    options: Namespace, sample: Batch, rule: AngleRange, dt: float
) -> tuple[AnyWavelet, str]:
    if not options.blind:
        return choose_wavelet(options, rule(sample)[0], dt)
    names = ("seed", "frequency_bounds", "noise", "threads")
    data, angles = rule(sample[:: -(-len(sample.data) // BLIND_GATHERS)])
    fit = invert_ava_blind(data, angles, dt, **{name: getattr(options, name) for name in names})
    errors = "{:.1f} and {:.1f} Hz, {:.0f} and {:.0f} degrees".format(
        *fit.frequency_error, *fit.phase_error
    )
    words = f"{fit.wavelet} over the window, from {len(data)} gather(s); standard errors {errors}"
    return fit.wavelet, words


def _choose_settings(
    sample: Batch, rule: AngleRange, wavelet: AnyWavelet, options: Namespace
) -> dict[str, Any]:
    """Fix noise and trade-off once, so that neighbouring gathers are treated alike."""
    settings = {name: getattr(options, name) for name in ("method", "terms", "noise", "tradeoff")}
    with collected_warnings():  # the chunks will give them
        trial = _invert(rule, wavelet, settings, options.threads, sample)
    for name in ("noise", "tradeoff"):
        value = float(np.median(getattr(trial, name)))
        settings[name] = value if value > 0 else None
    return settings
