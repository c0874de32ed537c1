import numpy as np
import pytest
from helpers import dense_convolution
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, sparse

import sparseis as sp
from sparseis.methods.impedance import METHODS, admm, cosine_solver
from sparseis.methods.impedance.team import Team
from sparseis.papers import tv_impedance
from sparseis.physics.earths import faulted_earth, impedance_in_time
from sparseis.physics.reflectivity import Rock
from sparseis.physics.synthetic import add_noise, decibels, stacked_section
from sparseis.physics.wavelets import low_pass, ormsby_at

DT = 0.004
WAVELET = sp.ricker(30, DT)
ROCK = Rock(*(grid[30:90] for grid in faulted_earth(3, (120, 351))))
TRUTH = impedance_in_time(ROCK, 10, 1 + DT * np.arange(200))
BACKGROUND = np.exp(low_pass(np.log(TRUTH), 3, DT))
DATA = add_noise(stacked_section(TRUTH, WAVELET), 10, 0, band=WAVELET)


def invert(data=DATA, background=BACKGROUND, **options):
    return sp.invert_impedance(data, WAVELET, background, **options)


def dense_poststack(wavelet, count):
    difference = np.eye(count, k=1) - np.eye(count)
    difference[-1] = 0
    return dense_convolution(wavelet.samples, wavelet.origin, count) @ difference


@pytest.mark.parametrize("shape", [(30,), (3, 30), (2, 3, 30)])
@pytest.mark.parametrize("length, origin", [(7, None), (8, 0), (16, 15), (71, 40)])
def test_operator_and_adjoint_are_the_dense_matrix(shape, length, origin):
    rng = np.random.default_rng(0)
    wavelet = sp.Wavelet(rng.standard_normal(length), DT, origin=origin)
    operator, dense = sp.poststack_operator(wavelet, shape), dense_poststack(wavelet, 30)
    x, y = rng.standard_normal((2, *shape))
    np.testing.assert_allclose(operator.matvec(x.ravel()), (x @ dense.T).ravel(), atol=1e-12)
    np.testing.assert_allclose(operator.rmatvec(y.ravel()), (y @ dense).ravel(), atol=1e-12)


def test_l2_matches_a_dense_solve_with_a_mute():
    trace, matrix, start = DATA[0].copy(), dense_poststack(WAVELET, 200), np.log(BACKGROUND[0]) / 2
    trace[:30] = matrix[:30] = 0
    normal = matrix.T @ matrix + 0.1 * np.eye(200)
    expected = start + np.linalg.solve(normal, matrix.T @ (trace - matrix @ start))
    result = invert(trace, BACKGROUND[0], method="l2", tradeoff=0.1, tolerance=1e-4)
    np.testing.assert_allclose(np.log(result.impedance) / 2, expected, atol=2e-4)


@pytest.mark.parametrize("method", ["tv-published", "l1"])
def test_costs_are_the_papers(method):
    result = invert(method=method, tradeoff=0.02, damping=0.01)
    x = np.log(result.impedance) / 2
    down, across = np.diff(x, append=x[:, -1:]), np.diff(x, axis=0, append=x[-1:])
    penalty = 0.04 * np.hypot(down, across).sum()
    if method == "l1":
        penalty = 0.02 * np.abs(down).sum() + 0.01 * np.sum((x - np.log(BACKGROUND) / 2) ** 2)
    misfit = np.sum((x @ dense_poststack(WAVELET, 200).T - DATA) ** 2)
    assert result.costs[-1] == pytest.approx(misfit + penalty, rel=1e-4)


@pytest.mark.filterwarnings("ignore::sparseis.SparseisWarning")  # few steps explain little
def test_the_published_cost_never_rises():
    """Here momentum overshoots after some ten steps, and line 5 of Algorithm 1 must refuse."""
    data, matrix, costs = DATA[:4, :30], dense_poststack(WAVELET, 30), []
    options = {"method": "tv-published", "tradeoff": 3, "tolerance": 0}
    for count in range(1, 25):
        x = np.log(invert(data, BACKGROUND[:4, :30], max_iterations=count, **options).impedance) / 2
        costs.append(tv_impedance.cost(x, matrix, data, 3))
    assert np.diff(costs).max() <= 1e-5 * costs[-1] and costs[-1] < 0.9 * costs[0]


def low_pass_matrix(period, count):
    """L: a row for each Hann window that overlaps the trace, four to a period."""
    hop = round(period / 4)
    window = np.sin(np.pi * (np.arange(4 * hop) + 0.5) / (4 * hop)) ** 2
    starts = range(-3 * hop, count, hop)
    rows = [np.interp(np.arange(count) - k, np.arange(4 * hop), window, 0, 0) for k in starts]
    return np.array(rows) * np.sqrt(hop) / window.sum()


@pytest.mark.parametrize("shape", [(), (6,), (3, 4)])
@pytest.mark.parametrize("gaps", [False, True])
def test_admm_reaches_the_minimum_that_fista_finds_on_dense_matrices(shape, gaps):
    count, wavelet = int(np.prod(shape)), sp.ricker(30, DT, phase=50)
    data, background = DATA[:count, 60:120].copy(), BACKGROUND[:count, 60:120]
    if gaps:
        data[0, :15], data[2:3] = 0, 0
    largest = np.abs(np.fft.rfft(np.diff(np.pad(wavelet.samples, 1)), 1024)).max() ** 2
    model = np.kron(np.eye(count), dense_poststack(wavelet, 60)) * (data.reshape(-1, 1) != 0)
    low_pass_term = np.kron(np.eye(count), np.sqrt(0.1 * largest) * low_pass_matrix(40, 60))
    start = np.log(background / background.mean()).reshape(*shape, 60) / 2
    stacked = sparse.csr_array(np.vstack([model, low_pass_term]))
    expected = sp.tv_fista(
        stacked, np.append(data, low_pass_term @ start.ravel()), start, 0.02, tolerance=1e-4
    )

    parts = data.reshape(start.shape), wavelet, background.reshape(start.shape)
    options = {"tradeoff": 0.02, "trend_cutoff": 1 / (40 * DT), "dt": DT}
    result = sp.invert_impedance(*parts, tolerance=1e-5, **options)
    np.testing.assert_allclose(
        np.log(result.impedance / background.mean()) / 2, expected.x, atol=1e-3
    )
    assert result.costs[-1] == pytest.approx(expected.costs[-1], rel=1e-3)
    assert sp.invert_impedance(*parts, **options).costs.size < 30


@pytest.mark.filterwarnings("ignore::sparseis.SparseisWarning")  # the extremes give warnings
@pytest.mark.parametrize("method", ["tv", "l2", "l1"])
@pytest.mark.parametrize("tradeoff", [1e-7, 1e-3, 1e3])
@pytest.mark.parametrize("length, samples", [(5, 8), (41, 30), (101, 200)])
def test_admm_is_stable_for_any_wavelet_and_tradeoff(method, tradeoff, length, samples):
    wavelet = sp.Wavelet(np.random.default_rng(length).standard_normal(length), DT, origin=1)
    data = add_noise(stacked_section(TRUTH[:5, :samples], wavelet), 10, 0)
    data[1] = 0
    options = {"method": method, "tradeoff": tradeoff, "tolerance": 0, "max_iterations": 200}
    costs = sp.invert_impedance(data, wavelet, BACKGROUND[:5, :samples], dt=DT, **options).costs
    assert costs[-1] <= costs[0] * (1 + 1e-4)


def test_default_beats_l2_and_preserves_the_background():
    result = invert()
    quality = decibels(result.impedance, TRUTH)
    assert quality > 3 + max(
        decibels(invert(method="l2", tradeoff=t).impedance, TRUTH) for t in (0.01, 0.1, 1)
    )
    longer = invert(tradeoff=result.tradeoff, tolerance=0, max_iterations=10 * result.costs.size)
    assert decibels(longer.impedance, TRUTH) == pytest.approx(quality, abs=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_noise_in_a_wider_band_than_the_wavelets_is_not_fitted(seed):
    band = sp.Wavelet(ormsby_at(DT * np.arange(-50, 51), (3, 7, 75, 85)), DT)
    data = add_noise(stacked_section(TRUTH, WAVELET), 5, seed, band=band)
    best = max(decibels(invert(data, tradeoff=mu).impedance, TRUTH) for mu in (0.01, 0.03, 0.1))
    assert decibels(invert(data).impedance, TRUTH) > best - 1


def test_a_cube_of_equal_lines_gives_the_lines_result():
    line = invert()
    for axis in (0, 1):
        cube = invert(*(np.stack(4 * [part], axis) for part in (DATA, BACKGROUND)))
        assert cube.tradeoff == pytest.approx(line.tradeoff)
        assert decibels(np.take(cube.impedance, 2, axis), line.impedance) > 55


def test_no_lateral_weight_leaves_traces_alone():
    together = invert(tradeoff=0.02, lateral_weight=0, tolerance=1e-3).impedance
    assert (
        decibels(
            invert(DATA[7], BACKGROUND[7], tradeoff=0.02, tolerance=1e-3).impedance, together[7]
        )
        > 50
    )


@pytest.mark.parametrize("shape", [(60, 200), (10, 6, 200)])
def test_threads_and_blocks_change_nothing(shape, monkeypatch):
    data, background = DATA.reshape(shape), BACKGROUND.reshape(shape)
    whole = invert(data, background, tradeoff=0.02, threads=1).impedance
    monkeypatch.setattr(admm, "VALUES_PER_THREAD", 1000)
    monkeypatch.setattr(admm, "BLOCK_VALUES", 2500)
    monkeypatch.setattr(cosine_solver, "BAND_VALUES", 500)
    monkeypatch.setattr(cosine_solver, "BAND_WIDTH", 50)
    shared = invert(data, background, tradeoff=0.02, threads=2).impedance
    np.testing.assert_allclose(shared, whole, rtol=1e-5)
    for threads in (1, 3):
        other = invert(data, background, tradeoff=0.02, threads=threads).impedance
        np.testing.assert_array_equal(other, shared)


@pytest.mark.parametrize("shape", [(1, 1, 12), (7, 1, 12), (5, 3, 12), (260, 1, 4)])
@pytest.mark.parametrize("weights", [(1.0, 0.5), (2.0, 0.0), (0.0, 0.0)])
@pytest.mark.parametrize("rank", [0, 2])
def test_the_linear_solve_agrees_with_a_dense_one(shape, weights, rank):
    random, samples, rho = np.random.default_rng(0), shape[-1], 3.0
    ends = random.standard_normal((rank, samples)).astype(np.float32)
    hessian = cosine_solver.TraceHessian(random.uniform(0.1, 1, samples), ends, np.ones(rank))
    cosines = fft.dct(np.eye(samples), axis=0, norm="ortho")
    on_a_trace = cosines.T @ (np.diag(hessian.spectrum) + ends.T @ ends) @ cosines
    matrix = np.kron(np.eye(shape[0] * shape[1]), on_a_trace)
    identity = np.eye(len(matrix)).reshape(*shape, -1)
    for axis, weight in enumerate((*weights, 1.0)):
        differences = weight * np.diff(identity, axis=axis).reshape(-1, len(matrix))
        matrix += rho * differences.T @ differences
    values = random.standard_normal(shape).astype(np.float32)
    expected = np.linalg.solve(matrix, values.ravel())
    solver = cosine_solver.CosineSolver(shape, weights, rho, hessian)
    solver.transform(values)
    solver.solve_across(values, Team(1))
    np.testing.assert_allclose(solver.transform_back(values).ravel(), expected, atol=1e-4)


def test_dead_traces_and_mutes_are_filled_from_their_neighbours():
    holed = DATA.copy()
    holed[20], holed[40, :80] = 0, 0
    result = invert(holed)
    assert not result.predicted[20].any() and not result.residual[40, :80].any()
    assert decibels(result.impedance[20], TRUTH[20]) > decibels(BACKGROUND[20], TRUTH[20]) + 3


@given(st.integers(-20, 20), st.integers(-6, 3))
def test_scales_change_nothing(exponent, background_exponent):
    scale, unit, part = 10.0**exponent, 10.0**background_exponent, np.s_[:12]
    wavelet = sp.Wavelet(scale * WAVELET.samples, DT)
    scaled = sp.invert_impedance(scale * DATA[part], wavelet, unit * BACKGROUND[part]).impedance
    assert decibels(scaled / unit, invert(DATA[part], BACKGROUND[part]).impedance) > 55


@pytest.mark.parametrize("method", METHODS)
def test_no_data_give_the_background(method):
    np.testing.assert_allclose(invert(0 * DATA, method=method).impedance, BACKGROUND, rtol=1e-5)


@pytest.mark.parametrize("method", ["tv", "l2", "l1"])
def test_a_background_that_is_already_the_answer_converges(method):
    result = invert(0 * DATA[:8], 5e6, method=method, tradeoff=0.02)
    assert result.converged and np.allclose(result.impedance, 5e6, rtol=1e-5)


def test_no_convergence_and_a_wrong_sample_interval_warn():
    with pytest.warns(sp.SparseisWarning, match="no convergence"):
        assert not invert(tradeoff=0.02, max_iterations=3).converged
    with pytest.warns(sp.SparseisWarning, match="sample interval"):
        sp.invert_impedance(DATA, sp.ricker(30, 0.002), BACKGROUND, tradeoff=0.05)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"trend": 0 * BACKGROUND}, "trend has 12000 zero or negative"),
        ({"trend": -BACKGROUND}, "zero or negative"),
        ({"trend": np.nan * BACKGROUND}, "trend holds 12000 NaN"),
        ({"trend": BACKGROUND.T}, "trend has shape"),
        ({"trend": BACKGROUND[:, :1]}, "trend has shape"),
        ({"dt": 0.002}, "resample the wavelet"),
        ({"section": 1e4 * DATA}, "far off the scale"),
        ({"section": 1e-4 * DATA}, "far off the scale"),
        ({"section": np.where(DATA.max() == DATA, 1e30, DATA)}, "look like placeholders"),
        ({"section": DATA[None, None]}, "a trace, a line or a cube"),
        ({"lateral_weight": (1, 2)}, "lateral_weight"),
        ({"wavelet": sp.Wavelet(np.ones((2, 5)), DT)}, "single wavelet"),
    ],
)
def test_impossible_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        sp.invert_impedance(**{"section": DATA, "wavelet": WAVELET, "trend": BACKGROUND} | change)
