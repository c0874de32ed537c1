"""Choosing the regularisation parameter μ from the data alone, on a sample of the traces.

The paper uses the discrepancy principle, whereas our rule aims at the least error in the model.
Noise n affects the model only through A'n, so μ is made proportional to the RMS of A'n.

- For white noise, the factor of proportionality is a constant.
- Band-limited noise leaves the weak flanks of the spectrum usable, and the best factor then depends
  on the earth model. We try three on a typical run of traces, and interpolate to the least
  estimated error.
- Noise that is correlated between traces does not average out laterally, and has its own factor.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from sparseis._compute import Array, serial_blas
from sparseis.methods.impedance.problem import ImpedanceProblem, ImpedanceSettings
from sparseis.methods.noise.independent import MIN_TRACES, StackNoise, estimate_stack_noise
from sparseis.methods.noise.stacks import LineNoise, measure_noise
from sparseis.methods.steered_tv.prior import MIN_NOISE
from sparseis.methods.steered_tv.sampling import RUN_TRACES, Read, trial_lines
from sparseis.physics.poststack import gain_spectrum
from sparseis.solvers.pareto import discrepancy_tradeoff, tv_tradeoff

# The ratios of μ to the RMS of A'n that are tried for band-limited noise. They were tuned on random
# windows of Marmousi2 and of generated earth models.
TRIALS = 2.0 ** np.array([-3.5, -1.5, -0.5])

# The remaining constants were chosen by judgement.
# The same ratio for laterally correlated noise, if that was measured and if it was assumed.
CORRELATED_FACTOR = 0.9
ASSUMED_FACTOR = 0.3
# The lowest μ as a fraction of the RMS of A's, for a section and for a few traces.
FLOOR = 0.005
FEW_TRACES_FLOOR = 0.05
PERTURBATION = 0.3  # the finite-difference step in `_risks`, as a fraction of the noise
STABILISATION = 1e-5  # of the inverse of A in `_risks`, as a fraction of the peak of A'A


class TradeoffChoice(NamedTuple):
    """μ and the RMS noise, in the user's units."""

    tradeoff: float
    noise: float
    noise_is_guess: bool = False


@serial_blas
def choose_tradeoff(alive: Array, read: Read, settings: ImpedanceSettings) -> TradeoffChoice:
    """One μ for a whole line or cube, in which `alive` marks the traces that hold data."""
    lines = [read(indices) for indices in trial_lines(alive)]
    candidates = []
    for (data, background), weight in zip(lines, settings.weights or (0.0,), strict=True):
        line = ImpedanceProblem(data, background, replace(settings, weights=(weight,)))
        candidates.append((line, estimate_stack_noise(line.data, line.live, settings.taps)))
    # Noise cannot be measured along an axis on which the traces hardly differ, so take the larger.
    line, noise = max(candidates, key=lambda candidate: candidate[1].rms)
    unit, is_guess = settings.unit, False
    rule: Callable[[ImpedanceProblem, StackNoise], float]
    rule = _least_error if settings.method == "tv" else _discrepancy
    if settings.noise:
        noise = StackNoise(np.full(noise.power.size, (settings.noise / unit) ** 2), white=True)
    elif len(line.data) >= MIN_TRACES and (found := _correlated_noise(candidates)):
        noise = StackNoise(found.independent + found.correlated, white=False)
        is_guess = bool(found.is_guess)
        if settings.method == "tv":
            rule = partial(_for_correlated_noise, ASSUMED_FACTOR if is_guess else CORRELATED_FACTOR)
    tradeoff = max(rule(line, noise) * unit**2, settings.min_tradeoff)
    return TradeoffChoice(tradeoff, noise.rms * unit, is_guess)


def _correlated_noise(candidates: list[tuple[ImpedanceProblem, StackNoise]]) -> LineNoise | None:
    """The noise of some lines, if it matters and most of it is correlated between traces."""
    measured = [
        (line, measure_noise(line.data, line.live, line.settings.taps, independent))
        for line, independent in candidates
    ]
    line, noise = max(measured, key=lambda each: (not each[1].is_guess, each[1].variance))
    negligible = MIN_NOISE / 2 * np.vdot(line.data, line.data) / line.live.sum()
    return noise if noise.correlated.mean() > max(noise.independent.mean(), negligible) else None


def _discrepancy(line: ImpedanceProblem, noise: StackNoise) -> float:
    """The paper's rule: the largest μ that fits the data to their noise."""

    def misfit(tradeoff: float) -> float:
        return float(np.square(line.predict(line.solve(tradeoff).x) - line.data).sum())

    largest = float(np.abs(line.model(line.data, adjoint=True)).max())
    if line.settings.method == "l2":
        largest = 10 * line.settings.largest_eigenvalue
    return discrepancy_tradeoff(misfit, line.live.sum() * noise.rms**2, 1e-4 * largest, largest)


def _rms_and_floor(line: ImpedanceProblem, noise: StackNoise) -> tuple[float, float]:
    """The RMS of A'n, and the least μ that is ever chosen."""
    response = gain_spectrum(line.settings.taps, line.data.shape[1])
    rms = float(np.sqrt(np.mean(noise.power * response**2)))
    signal = float(np.sqrt(np.mean(line.model(line.data, adjoint=True)[line.live] ** 2)))
    return rms, signal * (FLOOR if len(line.data) >= MIN_TRACES else FEW_TRACES_FLOOR)


def _for_correlated_noise(factor: float, line: ImpedanceProblem, noise: StackNoise) -> float:
    rms, least = _rms_and_floor(line, noise)
    return max(factor * rms, least)


def _least_error(line: ImpedanceProblem, noise: StackNoise) -> float:
    rms, least = _rms_and_floor(line, noise)
    if noise.white or rms * TRIALS[-1] <= least:
        return max(tv_tradeoff(rms), least)
    run = line.part(_typical_run(line.data))
    risks = _risks(run, _noise_like(run, noise), (rms * TRIALS).tolist())
    return max(rms * _lowest_point(risks), least)


def _typical_run(data: Array) -> slice:
    """The run of neighbouring traces whose energy is nearest to the mean of all.

    The sample of a long line is spliced from such runs, and a splice would look like a fault.
    """
    energies = np.square(data).sum(axis=1)
    firsts = range(0, max(len(data) - RUN_TRACES, 0) + 1, RUN_TRACES)
    runs = [slice(first, first + RUN_TRACES) for first in firsts]
    return min(runs, key=lambda run: abs(energies[run].mean() - energies.mean()))


def _lowest_point(risks: list[float]) -> float:
    """The factor with the least risk, on a parabola through the trials."""
    tried = np.log(TRIALS)
    parabola = np.polyfit(tried, risks, 2)
    fine = np.linspace(tried[0], tried[-1], 50)
    return float(np.exp(fine[np.polyval(parabola, fine).argmin()]))


def _noise_like(line: ImpedanceProblem, noise: StackNoise) -> Array:
    """New noise with the spectrum of that in the data. The seed is fixed, so runs repeat."""
    white = fft.rfft(np.random.default_rng(0).standard_normal(line.data.shape, np.float32))
    coloured = fft.irfft(white * np.sqrt(noise.power, dtype=np.float32), line.data.shape[1])
    return np.asarray(coloured * line.live, line.data.dtype)


def _risks(line: ImpedanceProblem, probe: Array, tradeoffs: list[float]) -> list[float]:
    """Stein's unbiased risk estimate (SURE) of the squared error in x for each μ, up to a constant.

    With F the inverse of A, it is ``||F (A x - s)||² + 2 (F n)' F A (∂x/∂s) n``. The first term is
    the misfit, and the second measures how closely x follows the noise n. The derivative is a
    finite difference along the `probe`.
    """
    count = line.data.shape[1]
    response = gain_spectrum(line.settings.taps, count)
    inverse = (response / (response**2 + STABILISATION * response.max() ** 2)).astype(np.float32)
    # F amplifies low frequencies, into which the abrupt ends of a trace would leak.
    taper = np.sqrt(np.hanning(count + 2)[1:-1], dtype=np.float32) * line.live

    def inverted(traces: Array) -> Array:
        return fft.rfft(traces * taper) * inverse

    inverted_probe = inverted(probe)
    versions = np.array([line.data, line.data + PERTURBATION * probe])
    risks = []
    for x in line.solve_roughly(versions, tradeoffs):
        plain, perturbed = inverted(line.model(x) - line.data)
        divergence = np.vdot(inverted_probe, perturbed - plain).real / PERTURBATION
        risks.append(float(np.vdot(plain, plain).real + 2 * divergence))
    return risks
