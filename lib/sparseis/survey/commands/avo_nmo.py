"""`sparseis avo-nmo`: reflectivities and fluid factor from a file of gathers before NMO."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sparseis._compute import Array
from sparseis.methods.avo_nmo import AvoNmoResult, invert_avo_nmo, steps
from sparseis.methods.avo_nmo.correction import Correction
from sparseis.methods.avo_nmo.estimators import NmoSettings
from sparseis.physics.wavelets import Wavelet
from sparseis.survey.engine.gathers import GatherBlock, GatherSurvey, draw_gathers
from sparseis.survey.engine.neighbours import CorrectedBlock, CorrectedSurvey
from sparseis.survey.engine.run import Findings, Run
from sparseis.survey.engine.screening import amplitude_limit
from sparseis.survey.engine.volumes import chunk_threads
from sparseis.survey.options import AvoNmoOptions
from sparseis.survey.sources.models import interval_velocities, label, velocity_model
from sparseis.survey.sources.traces import gathers_of, offsets_in_metres, time_window
from sparseis.survey.sources.wavelets import wavelet_of

REVISION, REFINED_REVISION = 3, 4  # see `engine.progress.Progress` and `runner.revision_of`
TRIAL_GATHERS = 5
VOLUMES = ("p_reflectivity", "s_reflectivity", "fluid_factor", "intercept", "gradient")


def outputs(options: AvoNmoOptions) -> list[str]:
    return [f"{name}.sgy" for name in _volumes(options)]


def _volumes(options: AvoNmoOptions) -> list[str]:
    return [*VOLUMES, "velocity"] if options.refine_velocity else [*VOLUMES]


def invert(run: Run[AvoNmoOptions]) -> Findings:
    """Invert every gather, with one treatment of density and one μ for the survey."""
    file, options = run.file, run.options
    offsets, used = offsets_in_metres(file, options)
    gathers = gathers_of(file, offsets, packed=True)
    window = time_window(file, options.time)
    velocity = velocity_model(options, file, window, gathers.leaders)
    survey = GatherSurvey([file], gathers, gathers.leaders, window, velocity)
    times = survey.times
    sample = survey.sample(check=partial(_check, times, options.velocity_kind))
    wavelet, source = run.choose_wavelet(partial(wavelet_of, options, sample.data, file.dt))

    few = sample.thinned(TRIAL_GATHERS)
    keywords = options.keywords_of(invert_avo_nmo)
    settings = steps.check_settings(**keywords)
    checked = steps.check(*_arguments(wavelet, times, settings, few), dt=file.dt)
    keywords |= run.choose(["density", "tradeoff"], partial(_estimate, checked, settings))
    run.chosen |= keywords
    settings = steps.check_settings(**keywords | {"threads": chunk_threads(options)})
    solve = partial(_solve, wavelet, times, settings)
    if options.refine_velocity:
        fit_each = partial(_corrections, wavelet, times, settings)
        limit = amplitude_limit(sample.data)
        survey = CorrectedSurvey(**vars(survey), fit=fit_each, max_amplitude=limit)
    volumes, results = survey.invert(run, solve, _volumes(options), sample)
    fit = solve(survey.diagnostic_sample(volumes))
    steps.diagnose(checked, replace(fit, converged=results["converged"]))

    tradeoff = f"{settings.tradeoff:.3g}" if settings.tradeoff else "for each gather"
    summary = [
        survey.describe(),
        f"Used: {used}, up to {options.max_angle:g} degrees, {times[0]:g} to {times[-1]:g} s; "
        "zero outside that window",
        f"Wavelet: {source}",
        f"Velocity: {label(options.velocity)} ({options.velocity_kind})",
        f"Method: {options.method}, tradeoff {tradeoff}, density {settings.density}",
        f"Explained: {results['explained']:.1%} of the energy within the mute",
    ]
    shown = few.middle()
    axis = "Offset (m)", shown.values[0]
    sections = {"P reflectivity": "p_reflectivity", "Fluid factor": "fluid_factor"}
    draw = partial(draw_gathers, volumes, sections, partial(solve, shown), axis, wavelet)
    return Findings(summary, results, volumes.write, draw)


def _estimate(few: steps.NmoGathers, settings: NmoSettings) -> list[Any]:
    """The treatment of density and the regularisation parameter, from a `few` gathers."""
    settings = steps.estimate(few, settings)
    if settings.method != "reweighted":  # as published, each gather estimates its own
        return [settings.density, settings.tradeoff]
    return [settings.density, float(np.median(steps.solve(few, settings).tradeoff))]


def _check(times: Array, velocity_kind: str, block: GatherBlock) -> Array:
    """Refuse gathers that cannot be inverted; return the velocities of those that can."""
    assert block.velocity is not None
    interval_velocities(block.velocity, times, velocity_kind)
    for offsets, gather in zip(block.values, block.data, strict=True):
        if np.ptp(np.abs(offsets[gather.any(axis=-1)])) == 0:
            raise ValueError("it is live at only one offset, so its gradient is not constrained")
    return block.velocity


def _arguments(wavelet: Wavelet, times: Array, settings: NmoSettings, block: GatherBlock) -> tuple:
    velocity = _check(times, settings.velocity_kind, block)
    return block.data, block.values, wavelet, velocity, times[0], settings


def _corrections(
    wavelet: Wavelet, times: Array, settings: NmoSettings, block: GatherBlock
) -> list[Correction | None]:
    gathers = steps.NmoGathers(*_arguments(wavelet, times, settings, block))
    return steps.fit_corrections(gathers, settings)


def _solve(
    wavelet: Wavelet, times: Array, settings: NmoSettings, block: GatherBlock
) -> AvoNmoResult:
    gathers = steps.NmoGathers(*_arguments(wavelet, times, settings, block))
    if isinstance(block, CorrectedBlock):
        gathers.geometries.corrections = block.corrections
    else:
        steps.estimate(gathers, settings)  # it only refines the velocity, if that was requested
    result = steps.solve(gathers, settings)
    if not (result.predicted + result.residual).any(axis=(1, 2)).all():
        raise ValueError(f"none of its samples lies within {settings.max_angle:g} degrees")
    return result
