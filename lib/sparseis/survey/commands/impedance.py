"""`sparseis impedance`: acoustic impedance from a stacked trace, line or cube."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sparseis._checks import impedances, positive, warn
from sparseis._compute import Array, thread_count
from sparseis._notes import note
from sparseis.inputs.mutes import with_zero_mutes
from sparseis.inputs.sections import checked_section
from sparseis.io.segy.layout import find_grid, holds_gathers, varying_key
from sparseis.io.segy.seismic import SeismicFile
from sparseis.methods.impedance import ImpedanceResult, adaptive, at_wells, steps
from sparseis.methods.impedance.at_wells import StackInversion
from sparseis.methods.impedance.problem import ImpedanceSettings
from sparseis.methods.impedance.tradeoff import TradeoffChoice
from sparseis.methods.result import Result
from sparseis.methods.steered_tv.prior import StackPrior
from sparseis.methods.steered_tv.sampling import Read, trial_lines
from sparseis.methods.wells.blind_test import Fold, WellModel
from sparseis.methods.wells.low_frequency import WELL_CUTOFF
from sparseis.survey.engine.pictures import Lead, draw_stack
from sparseis.survey.engine.run import Findings, Run
from sparseis.survey.engine.screening import amplitude_limit, take_sample
from sparseis.survey.engine.tiled import ASSUMED_NOISE_NOTE, TiledSurvey, after_scaling
from sparseis.survey.engine.volumes import ChunkedVolumes, chunk_threads
from sparseis.survey.options import ImpedanceOptions
from sparseis.survey.sources.impedance import ImpedanceInputs, prepare
from sparseis.survey.sources.models import Model
from sparseis.survey.sources.tied_well import TiedWell, Ties, score, tie_outputs
from sparseis.survey.sources.traces import time_window
from sparseis.survey.sources.well_model import WellSurvey

REVISION, WELL_REVISION = 3, 4  # see `engine.progress.Progress` and `runner.revision_of`


def outputs(options: ImpedanceOptions) -> list[str]:
    return [f"{name}.sgy" for name in _volumes(options)] + tie_outputs(options)


def _volumes(options: ImpedanceOptions) -> list[str]:
    names = ["impedance", "residual"]
    if options.has_wells and options.trend is None:
        names.append("trend")
    return names + ["impedance_error"] * (len(options.each_well) > 1)


def invert(run: Run[ImpedanceOptions]) -> Findings:
    """Invert the file tile by tile, with one regularisation parameter or prior for all."""
    file, options = run.file, run.options
    _check(file)
    grid = find_grid(file.headers)
    window = time_window(file, options.time)
    present = grid[grid >= 0]
    _, sample = take_sample(
        lambda some: file.select(present[some], window).read()[0], present.size, file.path
    )
    inputs = prepare(run, window, sample)
    survey = TiledSurvey(
        grid=grid,
        leaders=np.arange(file.count),
        window=window,
        source=lambda some: file.select(some, window).read,
        background=inputs.background,
        max_amplitude=amplitude_limit(sample),
    )
    keywords = _keywords(options, inputs)
    settings = steps.check_settings(
        inputs.wavelet, grid.ndim, tradeoff=options.tradeoff, **keywords
    )
    alive = survey.alive(partial(impedances, "the low-frequency model"))
    checked_section(survey.read(trial_lines(alive)[-1])[0], inputs.wavelet, file.dt)
    run.chosen |= keywords
    summary, wells = inputs.summary, None
    if inputs.ties:
        wells = WellSurvey(run, inputs.ties, grid, survey.leaders, {"impedance": "impedance"})
        found = _model_from_wells(wells, survey, alive, settings)
        choice = found.inversion.holding(found.cutoffs).choice
        survey = wells.applied(found, survey, at_wells.as_impedance)
        if not any(line.startswith("Trend:") for line in summary):
            summary.append(f"Trend: {wells.describe(found)}")
    else:
        choice = _choose(run, partial(steps.estimate, alive, _reader(survey), [], settings))
    solve = partial(_solve, settings, choice, chunk_threads(options))
    volumes, results = survey.invert(run, solve, _volumes(options), item="trace")
    results["scale_factor"] = gain = choice.gain if isinstance(choice, StackPrior) else 1.0
    _diagnose(survey, volumes, settings, results["converged"], gain)

    times = file.times[window]
    summary = [
        f"Input: {file.path.name}, {survey.describe(volumes)}",
        f"Used: {times[0]:g} to {times[-1]:g} s; zero outside that window",
        *summary,
        f"Method: {options.method}, {_describe(run, choice)}",
        f"Explained: {results['explained']:.1%} of the energy{after_scaling(gain)}",
    ]
    if options.method != "adaptive":
        summary.append("For field data, try --method adaptive")
    well, lead = None, Lead()
    if wells:
        well = wells.ties.shown
        verdicts, errors, lead = wells.assess(found, partial(_scores, volumes, survey))
        results |= errors
        summary = verdicts + summary
        wells.ties.write(run)
    draw = partial(draw_stack, volumes, grid, survey.read_items, well, lead)
    return Findings(summary, results, volumes.write, draw)


def _scores(
    volumes: ChunkedVolumes, survey: TiledSurvey, well: TiedWell
) -> tuple[list[str], dict[str, Any]]:
    background = survey.read_items(np.array([well.index]))[1][0]
    found = volumes.at("impedance", well.index)
    line, figures = score("impedance", found, background, well.p_impedance)
    return [line], figures


def _model_from_wells(
    wells: WellSurvey, survey: TiledSurvey, alive: Array, settings: ImpedanceSettings
) -> WellModel:
    """The low-frequency model, and the inversion that the wells have calibrated."""
    run, read_both = wells.run, _reader(survey)
    has_model = run.options.trend is not None

    def read(indices: Array) -> Array:
        return read_both(indices)[0]

    def given(indices: Array) -> Callable[[], Array]:
        return lambda: np.log(survey.read(indices)[1])[..., None, :]

    def set_up(fold: Fold, _: Model) -> StackInversion:
        own = settings
        if fold.left_out:
            least = _min_tradeoff(run.options, fold.tie)
            own = replace(settings, wavelet=fold.tie.wavelet, min_tradeoff=least)
        patches = at_wells.well_patches(fold.wells, read_both, alive.shape, own, has_model)
        estimate = partial(steps.estimate, alive, read_both, [*patches.values()], own)
        return StackInversion(read, own, estimate() if fold.left_out else _choose(run, estimate))

    return wells.model(read, set_up, given if has_model else None)


def _solve(
    settings: ImpedanceSettings,
    choice: steps.Choice,
    threads: int | None,
    data: Array,
    background: Array,
) -> ImpedanceResult:
    settings = replace(settings, threads=thread_count(threads))  # a worker counts its own cores
    return steps.solve(with_zero_mutes(data.astype(float)), background, settings, choice)


def _diagnose(
    survey: TiledSurvey,
    volumes: ChunkedVolumes,
    settings: ImpedanceSettings,
    converged: bool,
    gain: float,
) -> None:
    """Diagnose a sample of traces from the extreme tiles, as if they formed one line."""
    data, background, found = survey.diagnostic_sample(volumes)
    residual = found["residual"]
    fit = Result(
        method=settings.method,
        predicted=data - residual,
        residual=residual,
        tradeoff=0.0,
        converged=converged,
    )
    steps.diagnose(fit, found["impedance"], background, settings, gain)


def _check(file: SeismicFile) -> None:
    if holds_gathers(file.headers):
        raise ValueError(
            f"{file.path} holds gathers, with several offsets at each location; stack them first, "
            "or if it is a stack, add --header offset=none"
        )
    if np.ptp(file.headers["cdp"]) > 0 and not varying_key(file.headers):
        warn(f"traces of {file.path} share their CDP, as gathers do; it was read as a stacked line")


def _keywords(options: ImpedanceOptions, inputs: ImpedanceInputs) -> dict[str, Any]:
    """The keywords of `invert_impedance`, except for those that are estimated from the data."""
    settings = options.pick("method", "noise", "threads", "lateral_weight", "trend_cutoff")
    if len(options.lateral_weight) == 1:
        settings["lateral_weight"] = options.lateral_weight[0]
    if options.trend_cutoff is None and options.trend is None:
        settings["trend_cutoff"] = WELL_CUTOFF
    return settings | {"min_tradeoff": _min_tradeoff(options, inputs.ties)}


def _min_tradeoff(options: ImpedanceOptions, ties: Ties | None) -> float:
    if ties is None or options.method != "tv":
        return 0.0
    return float(np.median([well.tie.min_tradeoff for well in ties.wells]))


def _choose(run: Run[ImpedanceOptions], estimate: Callable[[], Any]) -> steps.Choice:
    """What `invert_impedance` would choose with the whole file in memory, or the recorded value."""
    if run.options.method in adaptive.LEARNING:
        entry = run.choose(["prior"], lambda: [estimate()._asdict()])["prior"]
        return StackPrior.from_record(entry)

    def automatic() -> list[float]:
        choice = estimate()
        if choice.noise_is_guess:
            note(f"{run.file.path.name}: {ASSUMED_NOISE_NOTE}")
        return [choice.tradeoff]

    tradeoff = run.choose(["tradeoff"], automatic)["tradeoff"]
    return TradeoffChoice(positive("the regularisation parameter", tradeoff), np.nan)


def _describe(run: Run[ImpedanceOptions], choice: steps.Choice) -> str:
    """The `choice` for the summary. A noise level that had to be assumed also gets a note."""
    if not isinstance(choice, StackPrior):
        return f"tradeoff {choice.tradeoff:.3g}"
    has_wells, logs = run.options.has_wells, "logs" if run.options.wells else "log"
    is_calibrated = has_wells and choice.gain != 1
    if run.options.method != "adaptive":
        fitted = f"scale factor {choice.gain:.2f} fitted to the {logs}"
        return fitted if is_calibrated else "scale from the wavelet"
    description = f"noise {choice.noise:.3g}, tradeoff {choice.tradeoff:g}"
    if is_calibrated:
        description += f" and scale factor {choice.gain:.2f} by cross-validation on the {logs}"
    if choice.blend:
        description += f"; {choice.blend:.0%} of the coloured result blended in"
    if choice.is_guess:
        advice = "" if has_wells else "; --well would check it"
        note(f"{run.file.path.name}: {ASSUMED_NOISE_NOTE}{advice}")
    return description


def _reader(survey: TiledSurvey) -> Read:
    """Reads the survey's traces in the form in which `invert_impedance` holds them."""

    def read(indices: Array) -> tuple[Array, Array]:
        data, background = survey.read(indices)
        return with_zero_mutes(data.astype(float)), background

    return read
