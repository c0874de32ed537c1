"""`sparseis elastic`: P impedance, S impedance and Vp/Vs from gathers or partial stacks."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sparseis._checks import optional_positive
from sparseis._compute import Array
from sparseis._notes import note
from sparseis.methods.diagnostics.fit import check_impedance
from sparseis.methods.elastic import inversion
from sparseis.methods.elastic.at_wells import (
    GatherInversion,
    as_impedances,
    as_properties,
    calibration_logs,
)
from sparseis.methods.elastic.inversion import ElasticPrior
from sparseis.methods.wells.blind_test import Fold, WellModel
from sparseis.methods.wells.low_frequency import WELL_CUTOFF
from sparseis.physics.wavelets import Wavelet
from sparseis.survey.engine.gathers import GatherBlock, GatherSurvey
from sparseis.survey.engine.pictures import Lead, draw_elastic
from sparseis.survey.engine.run import Findings, Run
from sparseis.survey.engine.tiled import ASSUMED_NOISE_NOTE, TiledSurvey, after_scaling
from sparseis.survey.engine.volumes import ChunkedVolumes, chunk_threads
from sparseis.survey.options import ElasticOptions
from sparseis.survey.sources.angles import AngleRange, open_survey
from sparseis.survey.sources.elastic import ElasticSurvey
from sparseis.survey.sources.models import Model, label
from sparseis.survey.sources.tied_well import TiedWell, Ties, score, tie_outputs
from sparseis.survey.sources.wavelets import (
    SurveyWavelet,
    at_their_angles,
    scaled_to_reflectivity,
    wavelet_of,
)
from sparseis.survey.sources.well import tie_gathers
from sparseis.survey.sources.well_model import WellSurvey

REVISION, WELL_REVISION = 1, 2  # see `engine.progress.Progress` and `runner.revision_of`
LABELS = {"p_impedance": "P impedance", "vp_vs": "Vp/Vs"}


def outputs(options: ElasticOptions) -> list[str]:
    return [f"{name}.sgy" for name in _volumes(options)] + tie_outputs(options)


def _volumes(options: ElasticOptions) -> list[str]:
    names = ["p_impedance", "s_impedance", "vp_vs"]
    if options.p_trend is None:
        names += ["p_trend", "s_trend"]
    return names + [f"{name}_error" for name in LABELS if len(options.each_well) > 1]


def invert(run: Run[ElasticOptions]) -> Findings:
    """Reduce each gather to two traces as it is read, and invert those tile by tile."""
    options = run.options
    gathers, rule, used = open_survey(run.file, options)
    sample = gathers.sample(check=rule)
    rule.check_critical(sample)
    wavelet, ties, lines = _wavelet(run, gathers, rule, sample)
    data = ElasticSurvey(run, gathers, rule, sample)
    wells = None
    if ties:
        if options.p_trend is not None:
            ties = ties.in_unit_of(data.given_models[0])
        wells = WellSurvey(run, ties, data.stacked.grid, gathers.leaders, LABELS)
        found = _model_from_wells(wells, data, wavelet)
        prior = found.inversion.holding(found.cutoffs).prior
        models = wells.applied(found, data.stacked, as_impedances)
    else:
        models = data.stacked
        prior = _choose_prior(run, partial(_learn, data, wavelet, models.background, {}, False))
    survey = data.projected(models, wavelet, prior.frame)
    if any(each.is_guess for each in prior.priors):
        note(f"{run.file.path.name}: {ASSUMED_NOISE_NOTE}")
    solve = partial(inversion.solve, prior, threads=chunk_threads(options))
    volumes, results = survey.invert(run, solve, _volumes(options), item="gather", unknowns=2)
    results["scale_factor"] = prior.gains[0]
    _, backgrounds, extremes = survey.diagnostic_sample(volumes)
    check_impedance(extremes["p_impedance"], backgrounds[:, 0])

    if options.p_trend is not None and options.s_trend is not None:
        lines.append(f"Trends: {label(options.p_trend)} and {label(options.s_trend)}")
    elif wells:
        lines.append(f"Trends: {wells.describe(found)}")
    summary = [
        gathers.describe(),
        f"Grid: {survey.describe(volumes)}",
        f"Used: {used}, {gathers.times[0]:g} to {gathers.times[-1]:g} s; zero outside that window",
        *lines,
        *_method_lines(prior, results["explained"]),
    ]
    well, lead = None, Lead()
    if wells:
        well = wells.ties.shown
        verdicts, errors, lead = wells.assess(found, partial(_scores, volumes, survey))
        results |= errors
        summary = verdicts + summary
        wells.ties.write(run)
    draw = partial(draw_elastic, volumes, survey.grid, survey.read_items, well, lead)
    return Findings(summary, results, volumes.write, draw)


def _wavelet(
    run: Run[ElasticOptions], gathers: GatherSurvey, rule: AngleRange, sample: GatherBlock
) -> tuple[SurveyWavelet, Ties | None, list[str]]:
    """The wavelet with the data's scale, the ties that gave that scale, and lines of summary."""
    options, ties, lines = run.options, None, []
    data = rule(sample)[0]
    wavelet, source = wavelet_of(options, data, run.file.dt)
    wavelet = at_their_angles(wavelet, options, rule.lists())
    if options.has_wells:
        ties = tie_gathers(run, gathers, rule, wavelet)
        wavelet, source, lines = ties.wavelet, f"{source}; {ties.remark}", ties.summary()
    elif not options.wavelet and isinstance(wavelet, Wavelet):
        wavelet, lines = scaled_to_reflectivity(wavelet, data, options.reflectivity)
    wavelet, source = run.choose_wavelet(lambda: (wavelet, source))
    return wavelet, ties, [f"Wavelet: {source}", *lines]


def _model_from_wells(wells: WellSurvey, data: ElasticSurvey, wavelet: SurveyWavelet) -> WellModel:
    """The low-frequency models, and the inversion that the wells have calibrated."""
    run, has_models = wells.run, wells.run.options.p_trend is not None

    def given(indices: Array) -> Callable[[], Array]:
        return lambda: as_properties(data.stacked.read(indices)[1])

    def set_up(fold: Fold, first: Model) -> GatherInversion:
        own = fold.tie.wavelet if fold.left_out else wavelet
        models = data.stacked.background if has_models else wells.on_items(first, as_impedances)
        learn = partial(_learn, data, own, models, calibration_logs(fold.wells), fold.tie.is_poor)
        prior = learn() if fold.left_out else _choose_prior(run, learn)
        survey = data.projected(replace(data.stacked, background=models), own, prior.frame)
        return GatherInversion(lambda some, _: survey.read(some)[0], prior, run.options.threads)

    return wells.model(
        lambda some: data.stacked.read(some)[0], set_up, given if has_models else None
    )


def _learn(
    data: ElasticSurvey,
    wavelet: SurveyWavelet,
    backgrounds: Model,
    logs: dict[int, Array],
    is_poor: bool,
) -> ElasticPrior:
    options = data.run.options
    basis = data.basis(wavelet, backgrounds, [*logs.values()])
    survey = data.projected(replace(data.stacked, background=backgrounds), wavelet, basis)
    band = options.trend_cutoff or (WELL_CUTOFF if options.p_trend is None else None)
    return inversion.learn(
        data.alive,
        survey.read,
        basis,
        logs,
        tradeoff=optional_positive("--tradeoff", options.tradeoff),
        trend_band=optional_positive("--trend-cutoff", band),
        poor_tie=is_poor,
    )


def _choose_prior(run: Run[ElasticOptions], learn: Callable[[], ElasticPrior]) -> ElasticPrior:
    return ElasticPrior.from_record(run.choose(["prior"], lambda: [learn().as_record()])["prior"])


def _method_lines(prior: ElasticPrior, explained: float) -> list[str]:
    p_scale, ratio_scale = prior.gains
    lines = [
        "Density: tied to P impedance by Gardner's relation, since these angles do not resolve it",
        f"Method: elastic, scale factor {p_scale:.2f} on P impedance and "
        f"{ratio_scale:.2f} on Vp/Vs",
        f"Explained: {explained:.1%} of the energy that two AVA terms can fit"
        + after_scaling(p_scale),
    ]
    if prior.doubt:
        lines.append(f"Vp/Vs: mostly that of the low-frequency model, since {prior.doubt}")
    return lines


def _scores(
    volumes: ChunkedVolumes, survey: TiledSurvey, well: TiedWell
) -> tuple[list[str], dict[str, Any]]:
    backgrounds, logs = survey.read_items(np.array([well.index]))[1][0], well.logs
    p, ratio = (volumes.at(name, well.index) for name in LABELS)
    p_line, p_figures = score("P impedance", p, backgrounds[0], logs[0])
    line, figures = score("Vp/Vs", ratio, backgrounds[0] / backgrounds[1], logs[0] / logs[1])
    return [p_line, line], {"p_impedance": p_figures, "vp_vs": figures}
