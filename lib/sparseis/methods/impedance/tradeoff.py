"""Choosing μ from the data alone. This is ours; the paper uses the discrepancy principle.

Noise moves the model only through A'n, so μ scales with the spread of that. For white noise one
factor serves. Band-limited noise leaves the weak flanks of the spectrum usable, and the best μ
then depends on the earth: we try a few, and keep the one with the least estimated error.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from sparseis._compute import Array
from sparseis.methods.impedance.cost import Terms
from sparseis.methods.impedance.noise import FEWEST, StackNoise
from sparseis.physics.poststack import apply_operator, gain_spectrum

# In units of the spread of A'n. Set on random windows of Marmousi2 and of generated earths.
WHITE = 0.75
TRIALS = 2.0 ** np.array([-3.5, -2.25, -1.25, -0.5])
# No data are trusted to be cleaner than this share of A's: a section, and a lone trace.
FLOOR, LONE_FLOOR = 0.005, 0.05
NUDGE = 0.3  # of the noise, added to see how closely the result follows it
REACH = 1e-5  # of the largest gain², below which a frequency counts as unseen


def choose_tradeoff(
    terms: Terms, noise: StackNoise, rough_solve: Callable[[Array, float], Array]
) -> float:
    """μ for one line, where `rough_solve(data, μ)` gives x (trace, time)."""
    gain = gain_spectrum(terms.taps, terms.data.shape[1])
    spread = np.sqrt(np.mean(noise.power * gain**2))
    signal = np.sqrt(np.mean(apply_operator(terms.taps, terms.data, True)[terms.live] ** 2))
    least = signal * (FLOOR if terms.live.any(axis=1).sum() >= FEWEST else LONE_FLOOR)
    if noise.white or spread * TRIALS[-1] <= least:
        return float(max(WHITE * spread, least))
    probe = _noise_like(terms, noise)
    risks = [_risk(terms, probe, rough_solve, float(spread * trial)) for trial in TRIALS]
    best = int(np.clip(np.argmin(risks), 1, TRIALS.size - 2))
    near = np.log(TRIALS[best - 1 : best + 2])
    fine = np.linspace(near[0], near[-1], 50)
    curve = np.polyval(np.polyfit(near, risks[best - 1 : best + 2], 2), fine)
    return float(max(spread * np.exp(fine[curve.argmin()]), least))


def _noise_like(terms: Terms, noise: StackNoise) -> Array:
    """New noise with the spectrum of that in the data. The seed is fixed, so runs repeat."""
    white = fft.rfft(np.random.default_rng(0).standard_normal(terms.data.shape, np.float32))
    coloured = fft.irfft(white * np.sqrt(noise.power, dtype=np.float32), terms.data.shape[1])
    return np.asarray(coloured * terms.live, terms.data.dtype)


def _risk(
    terms: Terms, probe: Array, rough_solve: Callable[[Array, float], Array], tradeoff: float
) -> float:
    """Stein's unbiased estimate of the squared error in x, up to a constant.

    With F the inverse of A, it is ``||F (A x - s)||² + 2 (F n)' F A (∂x/∂s) n``: the misfit, and
    how closely x follows noise n. The derivative is a finite difference along the `probe`.
    """
    count = terms.data.shape[1]
    gain = gain_spectrum(terms.taps, count)
    inverse = (gain / (gain**2 + REACH * gain.max() ** 2)).astype(np.float32)
    # F magnifies low frequencies, into which the cut ends of a trace would leak.
    taper = np.sqrt(np.hanning(count + 2)[1:-1], dtype=np.float32) * terms.live

    def undone(traces: Array) -> Array:
        return fft.rfft(traces * taper) * inverse

    plain, nudged = (
        undone(apply_operator(terms.taps, rough_solve(data, tradeoff), False) - terms.data)
        for data in (terms.data, terms.data + NUDGE * probe)
    )
    following = np.vdot(undone(probe), nudged - plain).real / NUDGE
    return float(np.vdot(plain, plain).real + 2 * following)
