"""The refinement of the velocity in AVO before NMO, on gathers from logs by Zoeppritz and rays."""

import warnings
from functools import cache, partial

import numpy as np
import pytest
from helpers import write_segy

import sparseis as sp
from sparseis.methods.avo_nmo.correction import Correction, along_line
from sparseis.methods.avo_nmo.picks import anchors, between_picks, find_picks, is_picked
from sparseis.physics.depth import two_way_times
from sparseis.physics.earths import generated_log, mean_in_samples
from sparseis.physics.moveout import interval_velocity, rms_velocity
from sparseis.physics.reflectivity import Rock
from sparseis.physics.synthetic import (
    add_noise,
    layer_reflectors,
    ray_traced_gather,
    relative_error,
)
from sparseis.physics.wavelets import convolve, ricker_at
from sparseis.survey.commands import avo_nmo as command_module

DT, OFFSETS = 0.004, np.arange(0, 2801, 100.0)
TIMES, WAVELET = 1.2 + DT * np.arange(220), sp.ricker(30, DT)
WAVE = 1.02 + 0.01 * np.sin(2 * np.pi * TIMES / 0.6)


@cache
def earth(seed):
    """The clean gather of a log, its exact RMS velocity, and its filtered gradient."""
    depth, log = generated_log(seed)
    edges, beds = np.append(two_way_times(depth, log.vp, start=1.3), 9), np.arange(1.3, 1.7, 0.001)
    layers = Rock(*(mean_in_samples(edges, curve, beds) for curve in log))
    tops = np.append(0, beds[1:])
    sums = np.append(0, np.cumsum(layers.vp**2 * np.diff(tops, append=9)))
    rms = np.sqrt(np.interp(TIMES, np.append(tops, 9), sums) / TIMES)
    gather = ray_traced_gather(layers, tops, OFFSETS, TIMES, partial(ricker_at, frequency=30))
    return gather, rms, layer_reflectors(layers, tops).filtered(TIMES, 30)[1]


def noisy(seed, noise_seed=0, snr=4):
    return add_noise(earth(seed)[0], snr, noise_seed, rms=True)


def invert(gather, velocity, **options):
    options = {"moveout": "ray-traced", "max_angle": 35} | options
    return sp.invert_avo_nmo(gather, OFFSETS, WAVELET, velocity, TIMES[0], **options)


def error(result, seed):
    return relative_error(convolve(result.gradient, WAVELET), earth(seed)[2])


@pytest.mark.parametrize("kind", ["ray-traced", "hyperbolic"])
def test_a_refined_velocity_is_nearly_as_good_as_the_exact_one(kind):
    ratios = []
    for seed in (20, 21, 22):
        gather, rms = noisy(seed), earth(seed)[1]
        exact = error(invert(gather, rms), seed)  # with no warning, which would be an error here
        picks = np.interp(TIMES, TIMES[::50], rms[::50])
        for velocity in (rms, picks, 0.97 * rms, WAVE * rms):
            result = invert(gather, velocity, moveout=kind, refine_velocity=True)
            ratios.append(error(result, seed) / exact)
            np.testing.assert_allclose(result.velocity[35:115], rms[35:115], rtol=0.004)
            assert interval_velocity(result.velocity, TIMES).min() > 1000
    ratios = np.reshape(ratios, (3, 4))
    assert ratios[:, 0].max() < 1.1 and ratios.max() < 1.4


@pytest.mark.parametrize("factor", [1.005, WAVE])
def test_residual_moveout_warns_and_names_the_option(factor):
    with warnings.catch_warnings(record=True, action="always") as warned:
        result = invert(noisy(20), factor * earth(20)[1])
    assert sum("refine_velocity=True" in str(each.message) for each in warned) == 1
    assert error(result, 20) > 1.4 * error(invert(noisy(20), earth(20)[1]), 20)


def test_picks_that_double_the_error_warn():
    has_warned = []
    for seed in (20, 21, 22):
        gather, rms = noisy(seed), earth(seed)[1]
        for step in (50, 75, 100):
            picks = np.interp(TIMES, TIMES[::step], rms[::step])
            with warnings.catch_warnings(record=True, action="always") as warned:
                unrefined = error(invert(gather, picks), seed)
            if unrefined > 2 * error(invert(gather, picks, refine_velocity=True), seed):
                has_warned.append(any("residual moveout" in str(each.message) for each in warned))
    assert len(has_warned) >= 3 and all(has_warned)


def test_picks_are_found_between_samples_and_in_single_precision():
    picked = np.array([1.0, 1.351, 1.55, 1.802, 2.2])
    rms = np.interp(TIMES, picked, [2000, 2100, 2250, 2300, 2500]).astype(np.float32).astype(float)
    np.testing.assert_allclose(TIMES[find_picks(rms, TIMES)], picked[1:-1], atol=DT)
    assert is_picked(rms, TIMES)
    assert not any(is_picked(other, TIMES) for other in (earth(20)[1], 1000 * TIMES, 2000 * WAVE))


def test_gardner_s_reflectivity_gives_the_velocity_between_picks():
    interval = 2500 * np.exp(0.1 * np.sin(2 * np.pi * TIMES / 0.15))
    reflectivity = np.diff(np.log(interval**1.25), append=np.log(interval[-1] ** 1.25)) / 2
    rms = rms_velocity(interval, TIMES)
    picked = [0, 50, 100, 150, TIMES.size - 1]
    given = np.interp(TIMES, TIMES[picked], rms[picked])
    change = between_picks(given, TIMES, anchors(find_picks(given, TIMES), TIMES), reflectivity)
    assert np.std(given * (1 + change) - rms) < 0.2 * np.std(given - rms)


@pytest.mark.parametrize("scale", [-1, 1e3])
def test_a_wavelet_of_the_wrong_polarity_or_scale_does_not_spoil_the_velocity(scale):
    rms = earth(20)[1]
    picks = np.interp(TIMES, TIMES[::50], rms[::50])
    with warnings.catch_warnings(action="ignore"):  # that the reflectivity is too large
        result = invert(scale * noisy(20), picks, refine_velocity=True)
    np.testing.assert_allclose(result.velocity[35:115], rms[35:115], rtol=0.004)


def test_the_fourth_order_term_fits_what_a_hyperbola_cannot():
    t0 = np.array([1.3, 1.42, 1.55, 1.7])[:, None]
    squares = (OFFSETS / 2200) ** 2
    arrivals = np.sqrt(t0**2 + squares - 0.08 * squares**2 / (t0**2 + squares))
    gather = add_noise(
        0.1 * ricker_at(TIMES - arrivals[..., None], 30).sum(axis=0), 30, 0, rms=True
    )
    with warnings.catch_warnings(action="ignore"):  # in a constant velocity, rays give hyperbolas
        with_term, without = (
            invert(gather, 2200, moveout=kind, max_angle=45, refine_velocity=True)
            for kind in ("hyperbolic", "ray-traced")
        )
    assert np.sum(with_term.residual**2) < 0.5 * np.sum(without.residual**2)
    np.testing.assert_allclose(with_term.velocity[25:125], 2200, rtol=0.003)


def test_any_correction_gives_a_valid_rms_velocity():
    times = DT * np.arange(-10, 1000)
    given = 1500 + 500 * np.maximum(times, 0)
    rough = Correction(*np.random.default_rng(0).uniform(-0.1, 0.1, (4, times.size)))
    slowest = interval_velocity(rough.rms(given, times), times) / interval_velocity(given, times)
    assert slowest.min() == pytest.approx(0.5)


def test_a_line_shares_its_corrections_but_not_a_bad_pick():
    gathers = np.array([noisy(20, k, snr=2) for k in range(6)])
    rms = earth(20)[1]
    velocities = np.outer([1, 1, 1, 1, 1, 0.98], WAVE * rms)
    line = invert(gathers, velocities, refine_velocity=True).velocity[:, 35:115]
    apart = invert(gathers[:, None], velocities[:, None], refine_velocity=True).velocity
    jumps = [np.diff(each[:5], axis=0).std() for each in (line, apart[:, 0, 35:115])]
    assert jumps[0] < 0.5 * jumps[1]
    assert np.abs(line / rms[35:115] - 1).max() < 0.004


def test_a_dead_gather_has_no_correction_and_gives_none():
    own = Correction(*np.full((4, 5), 0.01))
    first, second = along_line([None, own])
    assert first is None and np.allclose(second, own)
    result = invert(np.zeros((OFFSETS.size, TIMES.size)), 2500, refine_velocity=True)
    assert (result.velocity == 2500).all()


@pytest.mark.usefixtures("unrendered")
def test_the_command_smooths_as_the_function_does_in_any_chunks(tmp_path, monkeypatch):
    gathers = np.array([noisy(20, k) for k in range(6)], np.float32)
    gathers[1] = 0
    headers = {"cdp": np.repeat(np.arange(6) + 1, OFFSETS.size), "offset": np.tile(OFFSETS, 6)}
    path = write_segy(tmp_path / "in.sgy", np.concatenate(gathers), DT, delrt=1200, **headers)
    speed = round(1.01 * earth(20)[1][75])
    options = {"moveout": "ray-traced", "max_angle": 35, "refine_velocity": True}

    def run(name, chunk):
        folder = tmp_path / name
        done = sp.run_avo_nmo(path, folder, velocity=speed, wavelet=WAVELET, chunk=chunk, **options)
        return [sp.read_seismic(done.paths[name]).data for name in ("velocity", "gradient")]

    whole = run("whole", 6)
    solve, blocks = command_module._solve, []

    def interrupted(*arguments):
        blocks.append(arguments[-1])
        if len(blocks) == 2:
            raise KeyboardInterrupt
        return solve(*arguments)

    monkeypatch.setattr(command_module, "_solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run("parts", 2)
    np.testing.assert_array_equal(run("parts", 2), whole)
    live = [0, 2, 3, 4, 5]
    expected = invert(gathers, speed, **options).velocity
    np.testing.assert_allclose(whole[0][live], expected[live], rtol=1e-5)
