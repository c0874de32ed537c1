import json
import warnings
from functools import partial

import numpy as np
import pytest
from helpers import command, refusal, write_segy

import sparseis as sp
from sparseis.inputs.mutes import live_samples
from sparseis.methods.avo_nmo.geometry import NmoGeometry
from sparseis.methods.avo_nmo.operator import delay_table, gather_back, model_gather
from sparseis.papers import avo_nmo
from sparseis.physics import fatti, moveout
from sparseis.physics.depth import two_way_times
from sparseis.physics.earths import gardner_density, generated_log, mean_in_samples, mudrock_vs
from sparseis.physics.reflectivity import Rock, shuey_attributes, shuey_basis
from sparseis.physics.synthetic import (
    add_noise,
    gas_sands,
    layer_reflectors,
    moveout_gather,
    ray_traced_gather,
    relative_error,
)
from sparseis.physics.wavelets import convolve, ricker_at
from sparseis.solvers.priors import PRIORS

DT, VELOCITY, OFFSETS = 0.004, 2500.0, np.arange(0, 5001, 125.0)
TIMES, WAVELET, PULSE = (
    1.2 + DT * np.arange(420),
    sp.ricker(32.5, DT),
    partial(ricker_at, frequency=32.5),
)


def case(seed, snr=4, offsets=OFFSETS, curvature=0.8):
    """A gather, and the true intercept and gradient convolved with the wavelet."""
    t0, abc = gas_sands(seed, dt=1e-5)
    abc[2] = curvature * abc[0]
    angles = np.degrees(np.arctan(offsets[:, None] / (VELOCITY * t0)))
    amplitudes = np.einsum("ork,kr->or", shuey_basis(angles, 3), abc)
    gather = moveout_gather(amplitudes, np.hypot(t0, offsets[:, None] / VELOCITY), TIMES, PULSE)
    return add_noise(gather, snr, seed, rms=True), abc[:2] @ PULSE(TIMES - t0[:, None])


def invert(gather, offsets=OFFSETS, velocity=VELOCITY, **options):
    return sp.invert_avo_nmo(gather, offsets, WAVELET, velocity, TIMES[0], **options)


def error(result, truth):
    seen = result.gradient if result.method == "traditional" else convolve(result.gradient, WAVELET)
    return relative_error(seen[:200], truth[1][:200])


def test_operator_adjoint_and_gram_are_the_published_matrix():
    rng, offsets = np.random.default_rng(0), np.array([700.0, 0, -333, 150])
    data, times = rng.standard_normal((4, 90)), 0.3 + DT * np.arange(90)
    data[0, :60] = 0
    rms, vs_vp = np.full(90, 2000.0), np.full(90, 0.5)
    delays = delay_table(WAVELET)
    geometry = NmoGeometry(np.abs(offsets), times, rms, data != 0, vs_vp, delays, 60, False, 0.0)
    expected = avo_nmo.nmo_matrix(offsets, times, 2000, 0.5, PULSE) * geometry.live.reshape(-1, 1)
    dense = np.array(
        [model_gather(geometry.operator, m.reshape(90, 2)).ravel() for m in np.eye(180)]
    ).T
    np.testing.assert_allclose(dense, expected, atol=3e-4)
    np.testing.assert_allclose(
        gather_back(geometry.operator, data).ravel(), dense.T @ data.ravel(), atol=1e-12
    )
    m = rng.standard_normal(180)
    np.testing.assert_allclose(geometry.normal(m), dense.T @ dense @ m, atol=1e-10)
    np.testing.assert_allclose(geometry.diagonal, np.diag(dense.T @ dense), atol=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_the_normal_matrix_is_exact_with_gaps_and_crossing_arrivals(seed):
    rng, times = np.random.default_rng(seed), DT * np.arange(120)
    recorded = np.repeat(rng.random((5, 12)) < 0.85, 10, axis=1)
    rms = moveout.rms_velocity(np.repeat(rng.uniform(1500, 4000, 12), 10), times)
    delays = delay_table(sp.ricker(40, DT, phase=60 * (seed % 2)))
    offsets = rng.uniform(0, 600, 5)
    geometry = NmoGeometry(offsets, times, rms, recorded, None, delays, 50, seed < 3, 0.2)
    units = np.eye(240)
    rows = np.array([model_gather(geometry.operator, m.reshape(-1, 2)).ravel() for m in units])
    normal = rows @ rows.T
    np.testing.assert_allclose([geometry.normal(m) for m in units], normal, atol=1e-10)
    right_side = normal @ rng.standard_normal(240)
    for damping in (1e-6, 0.1):  # more damping lets more of the band be left out
        expected = np.linalg.solve(normal + damping * units, right_side)
        assert relative_error(geometry.inverse(damping)(right_side), expected) < 0.01


def test_rays_in_a_constant_velocity():
    rays = moveout.trace_rays(OFFSETS, np.full(TIMES.size, VELOCITY), TIMES)
    np.testing.assert_allclose(
        rays.arrivals, np.hypot(TIMES, OFFSETS[:, None] / VELOCITY), atol=1e-6
    )
    np.testing.assert_allclose(
        np.tan(np.radians(rays.angles)), OFFSETS[:, None] / (VELOCITY * TIMES), atol=1e-4
    )


def test_rays_in_a_linear_gradient():
    v0, k, times, x = 1600.0, 0.6, 0.001 * np.arange(2001), np.arange(0, 4001, 500.0)
    interval = v0 * np.exp(k * (times - 0.0005) / 2)
    rays, v = moveout.trace_rays(x, interval, times), v0 * np.exp(k)
    z = (v - v0) / k
    expected = 2 / k * np.arccosh(1 + k**2 * (x**2 / 4 + z**2) / (2 * v0 * v))
    np.testing.assert_allclose(rays.arrivals[:, -1], expected, atol=1e-5)
    p = k * x / (v0 * v * np.sinh(k * expected / 2)) / 2  # the slope of that curve
    np.testing.assert_allclose(rays.angles[:, -1], np.degrees(np.arcsin(p * v)), atol=0.02)
    np.testing.assert_allclose(
        moveout.interval_velocity(moveout.rms_velocity(interval, times), times), interval
    )


def test_resampling_is_accurate_between_samples():
    positions = np.linspace(10, 50, 333)[None]
    found = moveout.resample(PULSE((np.arange(60) - 30) * DT)[None], positions)
    np.testing.assert_allclose(found, PULSE((positions - 30) * DT), atol=2e-3)


@pytest.mark.parametrize("name", PRIORS)
def test_weights_are_the_slope_of_the_cost(name):
    u, prior = np.linspace(-9, 9, 40), PRIORS[name]
    np.testing.assert_allclose(
        u * prior.weight(u), (prior.cost(u + 1e-6) - prior.cost(u - 1e-6)) / 2e-6, rtol=1e-6
    )


@pytest.mark.parametrize("name", PRIORS)
def test_reweighting_reaches_a_stationary_point(name):
    rng = np.random.default_rng(1)
    matrix, data = rng.standard_normal((30, 20)), rng.standard_normal(30)
    x = sp.reweighted_cg(matrix, data, 0.3, 0.1, prior=name, loops=300).x
    slope = (PRIORS[name].cost((x + 1e-7) / 0.1) - PRIORS[name].cost((x - 1e-7) / 0.1)) / 2e-7
    np.testing.assert_allclose(matrix.T @ (data - matrix @ x), 0.3 * slope, atol=1e-3)


def test_a_mudrock_reflector_has_no_fluid_factor():
    vp = np.array([2900.0, 3100])
    vs, rho = mudrock_vs(vp), gardner_density(vp)
    a, b, _ = shuey_attributes(
        *(Rock(*p) for p in zip(vp, vs, np.full(2, rho.mean()), strict=True))
    )
    ratio = vs.mean() / vp.mean()
    s = fatti.s_from_gradient(a, b, ratio, 0.0)
    assert s == pytest.approx(np.diff(vs)[0] / vs.sum())
    assert fatti.fluid_factor(a, s, ratio) == pytest.approx(0, abs=1e-12)
    result = invert(case(0, snr=1e6)[0], vs_vp=0.5)
    seen = convolve(result.fluid_factor, WAVELET)
    assert np.abs(seen[:60]).max() < 0.01 * np.abs(seen).max()


@pytest.mark.parametrize("curvature, density", [(0.8, "gardner"), (1.0, "ignored")])
def test_clean_data_give_under_two_percent(curvature, density):
    for seed in range(3):
        gather, truth = case(seed, snr=1e6, curvature=curvature)
        result = invert(gather)
        assert error(result, truth) < 0.02 and result.density == density


@pytest.mark.parametrize("curvature, density", [(0.8, "gardner"), (1.0, "ignored")])
def test_noise_favours_neither_treatment_of_density(curvature, density):
    chosen = [invert(case(seed, curvature=curvature)[0]).density for seed in range(6)]
    assert chosen.count(density) >= 5


@pytest.mark.parametrize("options", [{}, {"loops": 7}, {"tradeoff": 1e-3}, {"prior": "huber"}])
@pytest.mark.filterwarnings("ignore::sparseis.SparseisWarning")
def test_a_chosen_density_gives_the_result_of_the_same_one_given(options):
    gathers = np.array([case(seed)[0] for seed in range(2)])
    chosen = invert(gathers, threads=2, **options)
    given = invert(gathers, threads=1, density=chosen.density, **options)
    np.testing.assert_array_equal(chosen.gradient, given.gradient)


def test_a_fifth_of_the_traditional_error():
    gathers, truths = zip(*map(case, range(8)), strict=True)
    ours, old = (
        np.median([error(invert(g, method=m), t) for g, t in zip(gathers, truths, strict=True)])
        for m in ("reweighted", "traditional")
    )
    assert ours < old / 5
    traditional = invert(case(0, snr=1e6)[0], method="traditional")
    assert relative_error(traditional.intercept, truths[0][0]) < 0.15


@pytest.mark.parametrize(
    "options",
    [
        {"method": "reweighted-published"},
        {"prior": "huber"},
        {"prior": "lp"},
    ],
)
def test_each_variant_beats_the_traditional_route(options):
    gather, truth = case(1)
    result = invert(gather, **options)
    assert error(result, truth) < error(invert(gather, method="traditional"), truth) / 2
    assert relative_error(result.gradient, invert(gather).gradient) > 1e-3


@pytest.mark.filterwarnings("ignore::sparseis.SparseisWarning")
def test_ray_traced_moveout_fits_a_velocity_gradient_and_a_hyperbola_does_not():
    """Arrivals and angles are the closed forms for v = v0 + k z."""
    v0, k, t0 = 1600.0, 1.5, 0.8
    times, offsets = DT * np.arange(320), np.arange(0, 1701, 100.0)
    v = v0 * np.exp(k * t0 / 2)
    distance = np.hypot(offsets / 2, (v - v0) / k)
    arrivals = 2 / k * np.arccosh(1 + (k * distance) ** 2 / (2 * v0 * v))
    sines = k * offsets / (2 * v0 * np.sinh(k * arrivals / 2))
    amplitudes = shuey_basis(np.degrees(np.arcsin(sines)), 3) @ [0.1, -0.1, 0.08]
    gather = add_noise(amplitudes[:, None] * PULSE(times - arrivals[:, None]), 1e3, 0)
    interval = v0 * np.exp(k * (times - DT / 2) / 2)
    options = {"velocity_kind": "interval", "max_angle": 60}
    traced, hyperbolic = (
        sp.invert_avo_nmo(gather, offsets, WAVELET, interval, 0.0, moveout=kind, **options)
        for kind in ("ray-traced", "hyperbolic")
    )
    assert np.sum(traced.residual**2) < 0.2 * np.sum(hyperbolic.residual**2)


def test_refinement_corrects_a_wrong_velocity():
    gather, truth = case(2)
    refined = invert(gather, velocity=1.01 * VELOCITY, refine_velocity=True)
    np.testing.assert_allclose(refined.velocity, VELOCITY, rtol=1e-3)
    assert error(refined, truth) < 1.5 * error(invert(gather), truth)


def test_awkward_offsets_batches_and_scales():
    offsets = np.random.default_rng(3).uniform(-5000, 5000, 50)
    gather, truth = case(3, offsets=offsets)
    gather[::7] = 0
    alone = invert(gather, offsets)
    assert error(alone, truth) < 0.2
    both = invert([1e8 * gather[::-1], 0 * gather], [offsets[::-1], offsets])
    np.testing.assert_allclose(both.gradient[0] / 1e8, alone.gradient, atol=1e-4)
    assert not both.gradient[1].any()


def test_impedance_honours_the_wells_averages():
    gather, _ = case(4)
    t0, (a, b, _) = gas_sands(4, dt=1e-5)
    steps = np.array([a, (a - b) / 2]) @ (t0[:, None] + DT / 2 < TIMES)
    logs = np.exp(2 * steps + 0.3 * TIMES) * [[5e6], [2e6]]  # with a slow rise that no data show
    logs[1, 300:330] = np.nan
    result = invert(gather, vs_vp=0.5, well=logs, well_error=1e-4)
    misses = np.log([result.p_impedance, result.s_impedance] / logs)[:, :400] / 2
    assert np.nanmax(np.abs(misses.reshape(2, 16, 25).mean(axis=-1))) < 1e-3


@pytest.mark.parametrize("method", ["reweighted", "reweighted-published"])
def test_a_dead_gather_gets_the_wells_level(method):
    result = invert(np.zeros((41, 420)), method=method, well=np.full((2, 420), 5e6))
    assert not result.gradient.any()
    np.testing.assert_allclose(result.p_impedance, 5e6)


@pytest.mark.filterwarnings("ignore:.*still changed")
def test_a_flat_gather_warns():
    with pytest.warns(sp.SparseisWarning, match="flat already"):
        invert(np.tile(case(0)[0][0], (OFFSETS.size, 1)))


@pytest.mark.parametrize(
    "change, message",
    [
        ({"velocity": 2.5}, "looks like km/s"),
        ({"velocity": np.where(TIMES < 1.499, 2500, 2400)}, r"to 2400 m/s at 1\.500 s"),
        ({"velocity": np.ones(7)}, "velocity has shape"),
        ({"offsets": OFFSETS[1:]}, "offsets has shape"),
        ({"offsets": OFFSETS / 1000}, "in metres"),
        ({"offsets": OFFSETS + 1e5}, "no live sample"),
        ({"vs_vp": 2}, "Vs over Vp"),
        ({"well": np.ones(420)}, "well has shape"),
    ],
)
def test_impossible_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        invert(np.ones((41, 420)), **change)


@pytest.mark.usefixtures("unrendered")
def test_command_takes_velocities_in_each_form(tmp_path, capsys):
    offsets = np.concatenate([OFFSETS, OFFSETS[3:] + 31])
    first, truth = case(0)
    second, second_truth = case(1, offsets=offsets[41:])
    headers = {"cdp": np.repeat([5, 6], [41, 38]), "offset": offsets, "delrt": 1200}
    path = write_segy(tmp_path / "in.sgy", np.concatenate([first, second]), DT, **headers)
    (tmp_path / "v.txt").write_text("time velocity\n0 2500\n3 2500\n")
    write_segy(tmp_path / "v.sgy", np.full((3, 200), 2500.0), 0.02, cdp=[6, 5, 4])
    for k, velocity in enumerate((2500, tmp_path / "v.txt", tmp_path / "v.sgy")):
        assert (
            command(
                "avo-nmo", path, "-o", tmp_path / f"{k}", "--velocity", velocity, "--ricker", 32.5
            )
            == 0
        )
        gradient = sp.read_seismic(tmp_path / f"{k}/gradient.sgy").data
        assert len(gradient) == 2 and relative_error(convolve(gradient[0], WAVELET), truth[1]) < 0.2
        assert relative_error(convolve(gradient[1], WAVELET), second_truth[1]) < 0.3
    assert json.loads((tmp_path / "2/run.json").read_text())["chosen"]["density"] == "gardner"
    capsys.readouterr()
    assert "gather 1: velocity is 2.5 at 1.200 s" in refusal(
        capsys, "avo-nmo", path, "-o", tmp_path / "x", "--velocity", 2.5
    )


def finely_layered(seed):
    """Zoeppritz and rays from a log: the gather, its offsets and velocities, and the gradient."""
    depth, log = generated_log(seed)
    log_tops = two_way_times(depth, log.vp, start=1.3)
    beds = np.arange(1.3, 1.6, 0.001)
    layers = Rock(*(mean_in_samples(np.append(log_tops, 9), curve, beds) for curve in log))
    tops = np.append(0, beds[1:])
    offsets, times = np.arange(0, 2401, 100.0), TIMES[:160]
    interval = mean_in_samples(np.append(tops, 9), layers.vp, times - DT / 2)
    gather = ray_traced_gather(layers, tops, offsets, times, PULSE)
    gradient = layer_reflectors(layers, tops).filtered(times, 32.5)[1]
    return gather, offsets, moveout.rms_velocity(interval, times), gradient


@pytest.mark.filterwarnings("ignore::sparseis.SparseisWarning")
@pytest.mark.parametrize(
    "seed, kind",
    [
        (0, "ray-traced"),
        (0, "hyperbolic"),
        (5, "ray-traced"),
        (5, "hyperbolic"),
    ],
)
def test_less_noise_does_no_harm_on_a_log(seed, kind):
    """On log 5, a sparse fit mistakes the error of hyperbolic moveout for a gradient."""
    clean, offsets, rms, gradient = finely_layered(seed)

    def miss(snr, **options):
        gather = add_noise(clean, snr, 0, rms=True)
        result = invert(gather, offsets, rms, moveout=kind, max_angle=35, **options)
        return relative_error(convolve(result.gradient, WAVELET), gradient)

    limit = 1.1 * min(miss(4), miss(300, method="reweighted-published"))
    assert miss(300) < limit < 1
    assert miss(300, tradeoff=np.mean(clean**2) / 300**2) < limit  # as the command passes it


@pytest.mark.filterwarnings("ignore:.*residual moveout")
@pytest.mark.filterwarnings("ignore:.*energy is explained")  # the velocity is not the data's
def test_a_coarse_hyperbola_warns_and_the_advice_helps():
    gather = case(0)[0]
    rising = {"velocity": 1500 + 900 * TIMES, "method": "traditional"}
    with pytest.warns(sp.SparseisWarning, match="moveout to ray-traced, or lower max_angle"):
        invert(gather, **rising)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "hyperbolic moveout")
        invert(gather, moveout="ray-traced", **rising)
        invert(gather, max_angle=15, **rising)
        invert(gather, max_angle=70, method="traditional")  # a constant velocity


def muted(gather, fill):
    """With a top mute, a bottom mute and a dead trace, which hold noise of `fill` times the RMS."""
    samples = np.arange(gather.shape[1])
    live = (samples >= 4 * np.arange(len(gather))[:, None]) & (samples < samples.size - 30)
    live[5] = False
    tiny = fill * gather.std() * np.random.default_rng(0).standard_normal(gather.shape)
    return np.where(live, gather, tiny), live


@pytest.mark.parametrize("fill", [1e-4, 1e-8, 1e-30])
def test_a_mute_of_tiny_values_is_a_mute(fill):
    gather, live = muted(case(0)[0], fill)
    found = live_samples(gather)
    assert not found[~live].any() and found[live].mean() > 0.9999


def test_a_mute_that_fades_upward_is_a_mute():
    """As in the Elf gather, whose mute falls from 1e-3 of the data by 7% a sample."""
    gather = np.random.default_rng(0).standard_normal((20, 400))
    gather[:, :150] = (
        1e-3 * np.sin(0.1 * np.arange(150) + gather[:, :1]) / 1.07 ** np.arange(150)[::-1]
    )
    live = live_samples(gather)
    assert not live[:, :145].any() and live[:, 150:].mean() > 0.999


def test_quiet_and_weak_data_are_no_mute():
    for snr in (300, 1e3, 1e6, 1e12):
        assert live_samples(case(0, snr)[0]).all()
    assert live_samples(case(0)[0] * np.logspace(0, -7, TIMES.size)).all()  # without gain
    assert live_samples(PULSE(TIMES - 2) + 1e-9).all()


@pytest.mark.filterwarnings("ignore::sparseis.SparseisWarning")
@pytest.mark.parametrize(
    "run",
    [
        partial(invert, offsets=OFFSETS[:12]),
        partial(sp.invert_ava, angles=np.arange(12) * 3, wavelet=WAVELET),
        partial(sp.invert_impedance, wavelet=WAVELET, trend=np.full(420, 5e6), max_iterations=10),
    ],
    ids=["avo_nmo", "ava", "impedance"],
)
def test_methods_treat_tiny_mutes_as_they_do_zeros(run):
    tiny, zeros = (run(muted(case(0)[0][:12], fill)[0]) for fill in (1e-7, 0))
    np.testing.assert_array_equal(tiny.predicted, zeros.predicted)
    np.testing.assert_array_equal(tiny.residual, zeros.residual)
