import itertools

import numpy as np
import pyproximal
import pytest

import sparseis as sp
from sparseis.solvers import tv_denoise


def denoised(image, alpha, iterations, weights=(1, 1), parts=1):
    """Run the kernel on an array of three axes; return the result and its TV."""
    grid, flat = tv_denoise.make_grid(image.shape, weights, float), image.reshape(len(image), -1)
    duals = tuple(np.zeros((tv_denoise.components(grid), *flat.shape)) for _ in range(2))
    result, scratch = np.empty_like(flat), tv_denoise.make_scratch(grid, len(flat), iterations)
    edges = np.linspace(0, len(flat), parts + 1).astype(int)
    arguments = grid, (flat, flat, 0.0), alpha, iterations, duals
    spans = itertools.pairwise(edges)
    variation = sum(tv_denoise.denoise_planes(*arguments, s, result, scratch) for s in spans)
    return result.reshape(image.shape), variation


def variation(u, weights=(1, 1)):
    steps = (np.diff(u, axis=k, append=np.take(u, [-1], k)) for k in range(3))
    return np.sqrt(sum((w * d) ** 2 for w, d in zip((*weights, 1), steps, strict=True))).sum()


@pytest.mark.parametrize("shape", [(20, 1, 30), (6, 7, 8)])
def test_denoiser_matches_pyproximal(shape):
    image = np.random.default_rng(0).standard_normal(shape)
    peer = pyproximal.TV(image.squeeze().shape, sigma=0.3, niter=3000, rtol=0)
    np.testing.assert_allclose(
        denoised(image, 0.3, 3000)[0].ravel(), peer.prox(image.ravel(), 1.0).ravel(), atol=2e-3
    )


def test_a_step_shrinks_by_the_closed_form():
    image = np.repeat([0.0, 1.0], [10, 30])[None, None]
    np.testing.assert_allclose(
        denoised(image, 0.5, 3000)[0].ravel(),
        np.repeat([0.5 / 10, 1 - 0.5 / 30], [10, 30]),
        atol=1e-5,
    )


@pytest.mark.parametrize("shape", [(90, 1, 700), (40, 30, 50)])
def test_blocks_equal_the_whole(shape, monkeypatch):
    image, weights = np.random.default_rng(1).standard_normal(shape), (0.5, 2)
    blocks, total = denoised(image, 0.3, 3, weights, parts=3)
    monkeypatch.setattr(tv_denoise, "BLOCK_VALUES", 10**9)
    np.testing.assert_allclose(blocks, denoised(image, 0.3, 3, weights)[0], atol=1e-12)
    assert total == pytest.approx(variation(blocks, weights))


def test_any_operator_reaches_pyproximals_minimum():
    import pylops

    rng = np.random.default_rng(2)
    matrix, data = rng.standard_normal((60, 48)), rng.standard_normal(60)
    found = sp.tv_fista(matrix, data, np.zeros((6, 8)), 0.7, tolerance=1e-6)
    peer = pyproximal.optimization.primal.ProximalGradient(
        pyproximal.L2(Op=pylops.MatrixMult(matrix), b=data),
        pyproximal.TV((6, 8), sigma=0.7, niter=40, rtol=0),
        np.zeros(48),
        tau=1 / np.linalg.norm(matrix, 2) ** 2,
        niter=300,
        acceleration="fista",
    )
    np.testing.assert_allclose(found.x.ravel(), peer, atol=2e-3)
    cost = np.sum((matrix @ peer - data) ** 2) + 1.4 * variation(peer.reshape(6, 1, 8))
    assert found.costs[-1] == pytest.approx(cost, rel=1e-4)
