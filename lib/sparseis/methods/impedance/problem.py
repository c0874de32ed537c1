"""A section's inversion in the solver's units, ready to be solved for any trade-off.

Single precision is twice as fast, and needs numbers near 1. So the data are divided by the
wavelet's peak, and x = ln(Z) / 2 has the trend's mean level taken out.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparseis._compute import Array
from sparseis.methods.gathers import live_samples
from sparseis.methods.impedance.cost import Terms, hann_window, smooth_part
from sparseis.physics.poststack import Taps, apply_operator, gain_spectrum, make_taps
from sparseis.physics.wavelets import Wavelet, mean_frequency
from sparseis.solvers.tv_fista import Effort, TvSolution, monotone_fista

HOLD = 0.1  # β, as a share of the largest gain² of A
HOLD_BELOW = 1 / 16  # of the wavelet's mean frequency
PUBLISHED_INNER = 20  # the paper does not say


@dataclass(frozen=True)
class ImpedanceSettings:
    """The checked options of `invert_impedance`, in the user's units."""

    wavelet: Wavelet
    method: str
    weights: tuple[float, ...]  # of a step along each lateral axis
    noise: float | None
    min_tradeoff: float
    trend_cutoff: float | None
    damping: float | None
    tolerance: float
    max_iterations: int
    threads: int

    @cached_property
    def unit(self) -> float:
        """The wavelet's peak."""
        return float(np.abs(self.wavelet.samples).max())

    @cached_property
    def taps(self) -> Taps:
        wavelet = self.wavelet
        scaled = Wavelet(wavelet.samples / self.unit, wavelet.dt, origin=wavelet.origin)
        return make_taps(scaled, np.float32)

    @cached_property
    def largest_gain(self) -> float:
        """The largest eigenvalue of A'A, in the solver's units."""
        return float(gain_spectrum(self.taps, 1024).max() ** 2)

    def hold_window(self, samples: int) -> Array:
        """The window of the low-pass filter L."""
        cutoff = self.trend_cutoff or HOLD_BELOW * mean_frequency(self.wavelet)
        period = 1 / (cutoff * self.wavelet.dt)
        return hann_window(min(period, 4 * samples), np.float32)


class ImpedanceProblem:
    """`data`, `live` and `trend` have the section's shape."""

    def __init__(self, section: Array, trend: Array, settings: ImpedanceSettings) -> None:
        self.settings = settings
        self.data = (section / settings.unit).astype(np.float32)
        self.live = live_samples(self.data)
        logs = np.log(trend) / 2
        self.level = float(logs.mean())
        self.trend = np.broadcast_to(logs - self.level, section.shape).astype(np.float32, order="C")

    def impedance(self, x: Array) -> Array:
        return np.exp(2 * (x.astype(float) + self.level))

    def model(self, values: Array, *, adjoint: bool = False) -> Array:
        """A x, or A's."""
        traces = values.reshape(-1, values.shape[-1])
        return np.asarray(apply_operator(self.settings.taps, traces, adjoint).reshape(values.shape))

    def predict(self, x: Array) -> Array:
        return np.asarray(self.model(x) * self.live)

    def solve(self, tradeoff: float) -> TvSolution:
        settings = self.settings
        effort = Effort(settings.tolerance, settings.max_iterations, threads=settings.threads)
        if settings.method == "tv-published":
            effort = effort._replace(inner=PUBLISHED_INNER, warm=False)
        return self._solve(self.data, tradeoff, effort)

    def solve_roughly(self, data: Array, tradeoff: float) -> Array:
        """x for other `data`. A fixed count of iterations makes it a smooth function of them."""
        return self._solve(
            data, tradeoff, Effort(0.0, 80, inner=3, threads=self.settings.threads)
        ).x

    def _solve(self, data: Array, tradeoff: float, effort: Effort) -> TvSolution:
        settings, samples = self.settings, data.shape[-1]
        weights = (*settings.weights, 0.0, 0.0)[:2]
        damping, hold = 0.0, 0.0
        if settings.method == "tv":
            hold = HOLD * settings.largest_gain
        elif settings.method == "l2":
            damping, tradeoff = tradeoff, 0.0
        elif settings.method == "l1":  # TV along time alone is ||D x||₁
            damping = 1e-3 * settings.largest_gain
            if settings.damping:
                damping = settings.damping / settings.unit**2
            tradeoff, weights = tradeoff / 2, (0.0, 0.0)
        traces = (part.reshape(-1, samples) for part in (data, self.live, self.trend))
        terms = Terms(settings.taps, *traces, damping, hold, settings.hold_window(samples))  # type: ignore
        smooth = smooth_part(terms, len(data) if data.ndim > 1 else 1)
        return monotone_fista(smooth, self.trend, tradeoff, (weights[0], weights[1]), effort)
