"""P impedance and Vp/Vs, from gathers made with Zoeppritz's equations."""

import pickle

import numpy as np
import pytest
from helpers import command, refusal, write_segy

import sparseis as sp
from sparseis.methods.wells.calibration import cross_validated_scale
from sparseis.physics.earths import elastic_in_time, gardner_density
from sparseis.physics.reflectivity import Rock
from sparseis.physics.synthetic import add_noise, zoeppritz_gather
from sparseis.physics.wavelets import convolve, low_pass
from sparseis.survey.engine import chunks
from sparseis.survey.sources.wavelets import stacked

DT, ANGLES = 0.004, np.arange(0, 37, 4)
TIMES, WAVELET = 1 + DT * np.arange(140), sp.ricker(28, DT)
DELAYS = 0.5 * DT * np.arange(30)


def layers(seed):
    """Rock whose Vp/Vs changes on its own, and the times of its tops."""
    rng = np.random.default_rng(seed)
    tops = np.append(0, np.sort(rng.uniform(0.85, 1.65, 24)))
    vp = 2800 * np.exp(rng.normal(0, 0.06, tops.size))
    return Rock(vp, vp / rng.uniform(1.65, 2.2, tops.size), gardner_density(vp)), tops


def line(seed, delays=DELAYS, angles=ANGLES, hertz=28):
    """The truth and the low-frequency models (..., 2, time), and gathers at an RMS S/N of 4."""
    rock, tops = layers(seed)
    columns = [(rock, tops + delay) for delay in delays.flat]
    truth = elastic_in_time(columns, TIMES).reshape(*delays.shape, 2, -1)
    each = list(np.broadcast(angles, hertz))
    clean = [[zoeppritz_gather(*c, [a], TIMES, f)[0] for a, f in each] for c in columns]
    gathers = add_noise(np.reshape(clean, (*delays.shape, len(each), -1)), 4, seed, rms=True)
    return truth, np.exp(low_pass(np.log(truth), 4, DT)), gathers


def invert(gathers, backgrounds, wells=None, angles=ANGLES, wavelet=WAVELET):
    return sp.invert_elastic(gathers, angles, wavelet, *np.moveaxis(backgrounds, -2, 0), wells)


def error_ratios(p, s, truth, backgrounds):
    """The errors of ln P impedance and ln Vp/Vs, relative to those of the low-frequency models."""

    def errors(found):
        p_error, s_error = np.moveaxis(np.log(found / truth), -2, 0)
        return np.array([np.linalg.norm(p_error), np.linalg.norm(p_error - s_error)])

    return errors(np.stack([p, s], axis=-2)) / errors(backgrounds)


def assert_beats_the_backgrounds(result, truth, backgrounds, limit=0.6):
    assert (error_ratios(result.p_impedance, result.s_impedance, truth, backgrounds) < limit).all()


@pytest.mark.parametrize("with_well", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_a_line(seed, with_well):
    truth, backgrounds, gathers = line(seed)
    result = invert(gathers, backgrounds, {10: truth[10]} if with_well else None)
    assert_beats_the_backgrounds(result, truth, backgrounds)
    np.testing.assert_allclose(result.vp_vs, result.p_impedance / result.s_impedance, rtol=1e-6)
    inner = np.s_[..., 12:-12]  # the ends hold the tails of reflections from outside the window
    unexplained = np.sum(result.residual[inner] ** 2) / np.sum(gathers[inner] ** 2)
    assert 0.04 < unexplained < 0.1  # the noise has 6% of the energy
    assert len(sp.show(result, times=TIMES).axes) > 3


def test_a_gas_sand_that_outweighs_the_rest_of_the_log_is_believed():
    background = np.random.default_rng(0).normal(0, 0.01, 200)
    sand = -0.4 * (np.abs(np.arange(200) - 100) < 4)
    assert cross_validated_scale(sand - background, sand + background).scale > 0.8
    # The log has no such sand.
    assert cross_validated_scale(sand - background, background).scale < 0.05


def test_one_gather_and_a_cube():
    truth, backgrounds, gathers = line(2, DT * np.indices((7, 6)).sum(axis=0) / 3)
    assert_beats_the_backgrounds(
        invert(gathers, backgrounds, {(3, 2): truth[3, 2]}), truth, backgrounds
    )
    assert_beats_the_backgrounds(
        invert(gathers[0, 0], backgrounds[0, 0]), truth[0, 0], backgrounds[0, 0], 0.9
    )


def test_a_wavelet_for_each_angle_and_a_mute():
    hertz = np.linspace(32, 22, ANGLES.size)
    truth, backgrounds, gathers = line(3, hertz=hertz)
    gathers[:, np.arange(TIMES.size) < 8 * (np.arange(ANGLES.size)[:, None] - 5)] = 0
    gathers[7] = 0
    result = invert(gathers, backgrounds, wavelet=stacked([sp.ricker(f, DT) for f in hertz]))
    assert_beats_the_backgrounds(result, truth, backgrounds, 0.7)
    assert not result.predicted[gathers == 0].any()


@pytest.mark.parametrize("flaw", ["no shear", "narrow", "poorly"])
def test_vp_vs_stays_near_the_background_if_nothing_supports_it(flaw):
    angles = ANGLES / 3 if flaw == "narrow" else ANGLES
    truth, backgrounds, gathers = line(4, angles=angles)
    log = {"no shear": truth[10] * [[1], [np.nan]], "poorly": backgrounds[10] ** 2 / truth[10]}
    with pytest.warns(sp.SparseisWarning, match=f"mostly that of the low.*{flaw}"):
        result = invert(gathers, backgrounds, {10: log.get(flaw, truth[10])}, angles)
    ratios = (z[:, 0] / z[:, 1] for z in (backgrounds, truth))
    background, true = map(np.log, ratios)
    assert np.std(np.log(result.vp_vs) - background) < 0.3 * np.std(true - background)


def test_bad_input_is_refused():
    _, backgrounds, gathers = line(0, DELAYS[:2])
    with pytest.raises(ValueError, match="in that order"):
        invert(gathers, backgrounds[:, ::-1])
    with pytest.raises(ValueError, match="p_trend has shape"):
        invert(gathers, backgrounds[..., 1:])
    with pytest.raises(ValueError, match="off the scale"):
        invert(1e4 * gathers, backgrounds)
    with pytest.raises(ValueError, match=r"give \(2, 140\)"):
        invert(gathers, backgrounds, {0: backgrounds[0, 0]})
    with pytest.raises(ValueError, match="give P first"):
        invert(gathers, backgrounds, {0: backgrounds[0, ::-1]})
    with pytest.raises(ValueError, match="below the sea floor"):
        invert(gathers, backgrounds * [np.ones(TIMES.size), TIMES > 1.1])
    gathers[0] = 0
    with pytest.raises(ValueError, match="data are dead"):
        invert(gathers, backgrounds, {0: backgrounds[0]})


def test_angles_that_may_be_critical_warn_unless_they_are_muted():
    angles = 2 * ANGLES
    _, backgrounds, gathers = line(0, DELAYS[:2], angles)
    with pytest.warns(sp.SparseisWarning, match="angles reach 72"):
        invert(gathers, backgrounds, angles=angles)
    gathers[:, angles > 40] = 0
    invert(gathers, backgrounds, angles=angles)


def test_a_well_that_the_data_contradict_gives_both_backgrounds_and_warns():
    truth, backgrounds, gathers = line(0, DELAYS[:2])
    with pytest.warns(sp.SparseisWarning, match="so is P impedance"):
        result = invert(-gathers, backgrounds, {0: truth[0]})
    np.testing.assert_allclose(result.p_impedance, backgrounds[:, 0])


def test_an_estimate_of_zero_in_single_precision_has_a_scale_factor_of_zero():
    log = np.sin(np.arange(50, dtype=np.float32))
    assert cross_validated_scale(0 * log, log).scale == 0


@pytest.fixture
def survey(tmp_path):
    """Gathers in the units of some recorder, and the log at the first."""
    truth, backgrounds, gathers = line(5)
    fields = {"cdp": np.repeat(np.arange(30) + 1, ANGLES.size), "offset": np.tile(ANGLES, 30)}
    path = write_segy(
        tmp_path / "g.sgy", 500 * gathers.reshape(-1, TIMES.size), DT, delrt=1000, **fields
    )
    rock, tops = layers(5)
    times = np.arange(0.9, 1.64, 0.0004)
    curves = np.array(rock)[:, np.searchsorted(tops, times) - 1]
    depth = 1000 + np.cumsum(curves[0] * 0.0002)
    table = np.column_stack([depth, *curves, 1000 * times])
    np.savetxt(tmp_path / "well.csv", table, delimiter=",", header="DEPTH,VP,VS,RHOB,TWT")
    np.savetxt(tmp_path / "top.txt", np.c_[np.arange(30) + 1, 1.2 + DELAYS], header="CDP TIME")
    well = {"well": tmp_path / "well.csv", "well_cdp": 1, "horizon": tmp_path / "top.txt"}
    return path, well, truth, backgrounds


def volumes(folder):
    return [sp.read_seismic(folder / f"{name}_impedance.sgy").data for name in "ps"]


def test_the_command_ties_a_well_works_in_tiles_and_repeats(survey, tmp_path, monkeypatch):
    path, well, truth, backgrounds = survey
    run = sp.run_elastic(path, tmp_path / "a", ricker=28, chunk=15, **well)
    assert (error_ratios(*volumes(tmp_path / "a"), truth, backgrounds) < 0.7).all()
    assert run.summary.startswith("At the well: P impedance") and "2 tiles" in run.summary
    assert {"vp_vs", "qc", "tie", "wavelet", "trend"} < run.paths.keys()

    def as_on_a_cluster(numbers, task):
        return ((number, pickle.loads(pickle.dumps(task(number)))()) for number in numbers)

    monkeypatch.setattr(chunks, "_run_here", as_on_a_cluster)
    monkeypatch.setattr("sparseis.survey.runner.png", lambda figure, dpi: b"")
    assert command("repeat", tmp_path / "a", "-o", tmp_path / "b") == 0
    assert (tmp_path / "b/vp_vs.sgy").read_bytes() == run.paths["vp_vs"].read_bytes()

    tables = {"wavelet": run.paths["wavelet"]} | dict.fromkeys(
        ["p_trend", "s_trend"], run.paths["trend"]
    )
    sp.run_elastic(path, tmp_path / "c", **tables)
    p, s = volumes(tmp_path / "c")
    assert (error_ratios(p[0], s[0], truth[0], backgrounds[0]) < 0.8).all()


def test_the_command_needs_both_low_frequency_models(survey, tmp_path, capsys):
    said = refusal(capsys, "elastic", survey[0], "--p-trend", 6e6, "-o", tmp_path / "out")
    assert "--s-trend go together" in said


@pytest.mark.usefixtures("unrendered")
def test_the_command_says_when_it_guesses_the_noise(tmp_path):
    gathers = convolve(np.random.default_rng(0).normal(0, 0.03, (2, 400)), WAVELET)
    path = write_segy(tmp_path / "g.sgy", gathers, DT, offset=[5, 35])
    run = sp.run_elastic(path, tmp_path / "a", wavelet=WAVELET, p_trend=6e6, s_trend=3e6)
    assert "cautious level" in run.summary
