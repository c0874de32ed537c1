"""AVO before NMO: 76 offsets x 1200 samples, S/N 4, inverted to 45 degrees.

The peer is the published algorithm built from PyLops operators, with its sparse interpolation for
the moveout. Both do the same loops and iterations, so they reach the same error. Each is timed
with its set-up, on one gather and on eight that share their geometry.
"""

import warnings
from functools import partial

import numpy as np
import pylops
from scipy import sparse
from threadpoolctl import threadpool_limits

import sparseis as sp
from benchmarks.timing import best_times, growth, notebook_row
from sparseis.physics.fatti import fatti_basis, s_reflectivity, shuey_gradient
from sparseis.physics.reflectivity import shuey_basis
from sparseis.physics.synthetic import add_noise, gas_sands, moveout_gather, relative_error
from sparseis.physics.wavelets import convolve, ricker_at

DT, VELOCITY, OFFSETS = 0.002, 2500.0, np.arange(0, 7501, 100.0)
TIMES, WAVELET = 1.2 + DT * np.arange(1200), sp.ricker(32.5, DT)
PULSE = partial(ricker_at, frequency=32.5)


def make_gather(seed, times=TIMES):
    t0, abc = gas_sands(seed)
    angles = np.degrees(np.arctan(OFFSETS[:, None] / (VELOCITY * t0)))
    amplitudes = np.einsum("ork,kr->or", shuey_basis(angles, 3), abc) * (angles < 65)
    gather = moveout_gather(amplitudes, np.hypot(t0, OFFSETS[:, None] / VELOCITY), times, PULSE)
    return add_noise(gather, 4, seed, rms=True), abc[1] @ PULSE(times - t0[:, None])


def pylops_operator():
    """Mute, wavelet, and one sparse matrix for weights and moveout: the fastest form found."""
    count, size = OFFSETS.size, TIMES.size
    places = (np.hypot(TIMES, OFFSETS[:, None] / VELOCITY) - TIMES[0]) / DT
    angles = np.degrees(np.arctan(OFFSETS[:, None] / (VELOCITY * TIMES)))
    i, j = np.nonzero((angles < 57) & (places >= 1) & (places < size - 2))
    taps = np.floor(places[i, j])[:, None] + np.arange(-1, 3)
    lags = taps - places[i, j, None]
    kernel = np.sinc(lags) * np.sinc(lags / 2)
    kernel /= kernel.sum(axis=1, keepdims=True)
    rows, columns = (i[:, None] * size + taps).ravel().astype(int), np.repeat(j, 4)
    blocks = [
        sparse.csr_array(((kernel * w[i, j, None]).ravel(), (rows, columns)), (count * size, size))
        for w in fatti_basis(angles, 0.5, 0.0).swapaxes(0, 1)
    ]
    live = OFFSETS[:, None] / VELOCITY <= TIMES * np.sin(np.pi / 4)
    filters = pylops.signalprocessing.Convolve1D(
        (count, size), WAVELET.samples, offset=WAVELET.origin, axis=-1
    )
    return pylops.Diagonal(live.ravel() * 1.0) @ filters @ pylops.MatrixMult(
        sparse.hstack(blocks, format="csr")
    ), live


def with_pylops(gathers):
    operator, live = pylops_operator()
    normal, gradients = operator.H @ operator, []
    for gather in gathers:
        d = (gather * live).ravel()
        projected = operator.rmatvec(d)
        m = pylops.optimization.basic.cg(normal, projected, niter=10, tol=0)[0].ravel()
        scales = np.repeat(np.sqrt(np.mean(m.reshape(2, -1) ** 2, axis=1)), TIMES.size)
        for _ in range(4):
            mu = np.sum((operator.matvec(m) - d) ** 2) / (live.sum() - 1)
            system = normal + pylops.Diagonal(2 * mu / (scales**2 + m**2 / 2))
            m = pylops.optimization.basic.cg(system, projected, x0=m, niter=25, tol=0)[0].ravel()
        p, fluid = m.reshape(2, -1)
        gradients.append(shuey_gradient(p, s_reflectivity(p, fluid, 0.5), 0.5, 0.0))
    return np.array(gradients)


def ours(gathers, **options):
    return sp.invert_avo_nmo(
        gathers, OFFSETS, WAVELET, VELOCITY, TIMES[0], vs_vp=0.5, **options
    ).gradient


def rows():
    gathers, truths = map(np.array, zip(*map(make_gather, range(8)), strict=True))
    solvers = {
        "PyLops": with_pylops,
        "as published": partial(ours, method="reweighted-published"),
        "default": ours,
        "traditional": partial(ours, method="traditional"),
    }
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        seen = {name: convolve(solvers[name](gathers), WAVELET) for name in list(solvers)[:3]}
        errors = (f"{n} {relative_error(b[:, :400], truths[:, :400]):.3f}" for n, b in seen.items())
        yield "Error of the filtered gradient", ", ".join(errors), ""
        for count in (1, 8):
            s = best_times(
                {n: partial(solve, gathers[:count]) for n, solve in solvers.items()}, rounds=2
            )
            yield (
                f"ms per gather, {count} at a time",
                ", ".join(f"{n} {1000 * v / count:.0f}" for n, v in s.items()),
                "",
            )
            yield (
                f"The same algorithm against PyLops, {count} at a time",
                f"{s['PyLops'] / s['as published']:.0f}×",
                "20",
            )
        times = (s[name] / s["traditional"] for name in ("as published", "default"))
        yield (
            "Against our traditional route",
            "as published {:.1f}× as long, default {:.1f}×".format(*times),
            "paper: 8",
        )
        long = make_gather(0, 1.2 + DT * np.arange(12_000))[0]
        yield growth("samples", partial(ours, gathers[0]), partial(ours, long))
    yield notebook_row("05_avo_nmo", "120 s")
