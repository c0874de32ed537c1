"""One application of the migration's operator: 161 midpoints, 41 offsets, 40 depths, Ricker 15 Hz.

"Its own transforms" are the FFTs along the midpoints and the cosine transforms along the offsets
that it really does. The textbook form is the same step on a full field (midpoint, ±offset) at
every frequency, with two 2D FFTs; plain NumPy computes that form's phase factors on the whole grid.
"""

import numpy as np
from scipy import fft
from threadpoolctl import threadpool_limits

import sparseis as sp
from benchmarks.timing import best_times, notebook_row, peak_bytes
from sparseis.methods.migration.dsr import Acquisition, DsrOperator, _mix

DZ, WAVELET, RAYS = 12.5, sp.ricker(15, 0.004), np.linspace(0, 9.4e-4, 25)
VELOCITY = np.linspace(1500, 3000, 40) * np.linspace(1, 1.3, 161)[:, None]
SURVEY = Acquisition(25.0, np.arange(0, 2001, 50.0), 550)


def own_transforms(operator):
    for block in operator.blocks:
        field = np.ones((block.omegas.size, len(block.cosines), operator.width), np.complex64)
        for _ in range(operator.shape[0] - 1):
            field = fft.ifft(fft.fft(field, overwrite_x=True), overwrite_x=True)
            field = _mix(block.cosines, _mix(block.cosines, field))


def textbook_ffts(operator):
    rows = fft.next_fast_len(2 * len(operator.blocks[0].cosines) - 2)
    field = np.ones((rows, operator.width), np.complex64)
    for _ in range((operator.band[1] - operator.band[0]) * (operator.shape[0] - 1)):
        field = fft.ifft2(fft.fft2(field, overwrite_x=True), overwrite_x=True)


def plain_numpy(operator, image):
    """The continuation of `DsrOperator.forward` on its own reduced grids, in single precision."""
    km = (operator.step * np.fft.fftfreq(operator.width, 1 / operator.width)).astype(np.float32)
    columns, fields = np.arange(operator.width), []
    for block in operator.blocks:
        rows = np.arange(len(block.cosines), dtype=np.float32)[:, None]
        kh, omega = (
            np.float32(operator.stride * operator.step) * rows,
            block.omegas[:, None, None].astype(np.float32),
        )
        weights = np.maximum(1 - np.abs(block.places[..., None] - np.arange(RAYS.size)), 0)
        weights = (weights * np.where(rows, 1, np.sqrt(0.5))).astype(np.float32)
        sides = [np.clip(columns + k * block.shifts[:, None], 0, columns[-1]) for k in (-1, 1)]
        field, taper = weights @ image[-1], block.taper[:, None] * operator.taper
        for layer in range(len(image) - 2, -1, -1):
            s, slowness = (
                np.float32(operator.references[layer, 0]),
                operator.slowness[layer].astype(np.float32),
            )
            kz = sum(
                np.conj(np.sqrt((omega * s) ** 2 - (km + k * kh) ** 2 / 4 + 0j)) for k in (-1, 1)
            )
            field = _mix(block.cosines, fft.ifft(fft.fft(field) * np.exp(-1j * DZ * kz)))
            field *= (
                np.exp(-1j * DZ * omega * (slowness[sides[0]] + slowness[sides[1]] - 2 * s)) * taper
            )
            field = _mix(block.cosines, field) + weights @ image[layer]
        fields.append(_mix(block.recording, fft.ifft(fft.fft(field) * operator._surface(block))))
    spectra = np.zeros((operator.omegas.size, *fields[0].shape[1:]), np.complex64)
    spectra[slice(*operator.band)] = np.concatenate(fields[::-1])
    return fft.irfft(spectra, operator.size, axis=0)[: SURVEY.samples, :, operator.line].T


def whole_marmousi():
    """Every array of a run exists after two iterations, so the peak is reached by then."""
    data, velocity = (
        np.random.default_rng(0).standard_normal((369, 41, 750), np.float32),
        np.full((369, 240), 2000.0),
    )
    velocity[:, 0] = 1500
    options = {"iterations": 1, "updates": 1, "max_angle": 45}
    return peak_bytes(
        lambda: sp.migrate(
            data, 25 * np.arange(369), SURVEY.offsets, WAVELET, velocity, DZ, **options
        )
    )


def rows():
    one, two = (DsrOperator(SURVEY, WAVELET, VELOCITY, DZ, RAYS, threads=n) for n in (1, 2))
    image = np.random.default_rng(0).standard_normal(one.shape, np.float32)
    with threadpool_limits(1):
        ours = one.forward(image)
        differ = np.linalg.norm(plain_numpy(one, image) - ours) / np.linalg.norm(ours)
        rivals = {
            "ours": lambda: one.forward(image),
            "two threads": lambda: two.forward(image),
            "its own transforms": lambda: own_transforms(one),
            "textbook FFTs": lambda: textbook_ffts(one),
            "plain NumPy": lambda: plain_numpy(one, image),
        }
        s = best_times(rivals, rounds=3)
    yield "Seconds", ", ".join(f"{name} {value:.2f}" for name, value in s.items()), ""
    yield (
        "Against its own bare transforms",
        f"{s['ours'] / s['its own transforms']:.2f}× as long",
        "at most 2",
    )
    yield (
        "Against the textbook form's bare FFTs",
        f"{s['ours'] / s['textbook FFTs']:.2f}× as long",
        "",
    )
    yield (
        f"Against plain NumPy (results differ by {differ:.0e})",
        f"{s['plain NumPy'] / s['ours']:.1f}×",
        "6",
    )
    yield "Two threads", f"{s['ours'] / s['two threads']:.2f}×", "1.7"
    yield "Peak memory at the whole Marmousi's size", f"{whole_marmousi() / 1e9:.2f} GB", "4"
    yield notebook_row("04_sparse_migration", "720 s")
