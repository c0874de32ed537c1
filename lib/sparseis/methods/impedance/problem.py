"""A section's inversion in the solver's units, ready to be solved for any value of μ.

Single precision is twice as fast, and needs numbers near 1. So the data are divided by the
wavelet's peak, and the Z in x = ln(Z) / 2 by the mean of the low-frequency model.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparseis._compute import Array
from sparseis.inputs.mutes import live_samples
from sparseis.methods.impedance.admm import Admm
from sparseis.methods.impedance.cost import BackgroundPenalty, hann_window
from sparseis.physics.poststack import Taps, apply_operator, gain_spectrum, make_taps
from sparseis.physics.wavelets import Wavelet, derived_wavelet, mean_frequency
from sparseis.solvers.tv_fista import Quadratic, TvSolution, monotone_fista, with_three_axes

# These constants were chosen by judgement.
LOW_PASS_WEIGHT = 0.1  # β, as a fraction of the largest eigenvalue of A'A
CUTOFF_FRACTION = 1 / 16  # the cutoff of L, as a fraction of the wavelet's mean frequency
# Iterations of ADMM while μ is chosen: for the first value, and for each that follows it.
FIRST_ITERATIONS = 5
FURTHER_ITERATIONS = 3


@dataclass(frozen=True)
class ImpedanceSettings:
    """The checked options of `invert_impedance`, in the user's units."""

    wavelet: Wavelet
    method: str
    weights: tuple[float, ...]  # of the differences along each lateral axis
    tradeoff: float | None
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
        scaled = derived_wavelet(wavelet.samples / self.unit, wavelet.dt, origin=wavelet.origin)
        return make_taps(scaled, np.float32)

    @cached_property
    def largest_eigenvalue(self) -> float:
        """The largest eigenvalue of A'A, in the solver's units."""
        return float(gain_spectrum(self.taps, 1024).max() ** 2)

    def low_pass_window(self, samples: int) -> Array:
        """The window of the low-pass filter L."""
        cutoff = self.trend_cutoff or CUTOFF_FRACTION * mean_frequency(self.wavelet)
        period = 1 / (cutoff * self.wavelet.dt)
        return hann_window(min(period, 4 * samples))


class ImpedanceProblem:
    """The scaled problem. `data`, `live` and `background` all have the section's shape."""

    def __init__(self, section: Array, background: Array, settings: ImpedanceSettings) -> None:
        self.settings = settings
        self.data = np.divide(section, settings.unit, out=np.empty(section.shape, np.float32))
        self.live = live_samples(self.data)
        self.level = float(np.mean(background))
        self.background = np.divide(background, self.level, out=np.empty(section.shape, np.float32))
        np.log(self.background, out=self.background)
        self.background /= 2

    def part(self, traces: slice) -> "ImpedanceProblem":
        """The same problem on some `traces` of a line."""
        part = copy(self)
        part.data, part.live = self.data[traces], self.live[traces]
        part.background = self.background[traces]
        return part

    def impedance(self, x: Array) -> Array:
        return np.multiply(np.exp(2 * x), self.level, dtype=float)

    def model(self, values: Array, *, adjoint: bool = False) -> Array:
        """Apply A to the `values`, or its adjoint A'."""
        traces = values.reshape(-1, values.shape[-1])
        return np.asarray(apply_operator(self.settings.taps, traces, adjoint).reshape(values.shape))

    def predict(self, x: Array) -> Array:
        return np.asarray(self.model(x) * self.live)

    def solve(self, tradeoff: float) -> TvSolution:
        settings = self.settings
        if tradeoff == 0:  # μ is 0 only where there are no data
            return TvSolution(self.background, 0, True, np.zeros(1))
        if settings.method == "tv-published":
            solution = self._as_published(tradeoff)
        else:
            admm = self._admm(self.data, self.live, self.background, tradeoff)
            solution = admm.run(settings.tolerance, settings.max_iterations, settings.threads)
        return replace(solution, x=solution.x.reshape(self.data.shape))

    def solve_roughly(self, versions: Array, tradeoffs: Sequence[float]) -> Iterator[Array]:
        """An approximate x for each of some rising `tradeoffs`, each starting from the last.

        The `versions` of a line's data, and x, are (version, trace, time). A fixed number of
        iterations makes x a smooth function of the data.
        """
        # They are solved side by side, as a cube whose second axis has no weight.
        data, live, background = (
            np.broadcast_to(part, versions.shape).swapaxes(0, 1).copy()
            for part in (versions, self.live, self.background)
        )
        admm = self._admm(data, live, background, tradeoffs[0])
        for k, tradeoff in enumerate(tradeoffs):
            admm.tradeoff = tradeoff
            solution = admm.run(0.0, FURTHER_ITERATIONS if k else FIRST_ITERATIONS, threads=1)
            yield solution.x.swapaxes(0, 1).copy()

    @property
    def _weights(self) -> tuple[float, float]:
        first, second, *_ = *self.settings.weights, 0.0, 0.0
        return first, second

    def _admm(self, data: Array, live: Array, background: Array, tradeoff: float) -> Admm:
        settings = self.settings
        window = settings.low_pass_window(data.shape[-1])
        arrays = with_three_axes(data), with_three_axes(live), with_three_axes(background)
        if settings.method == "l2":  # equation 5
            return Admm(
                settings.taps, *arrays, BackgroundPenalty(tradeoff, 0.0, window), 0.0, (0, 0)
            )
        if settings.method == "l1":  # equation 6; TV along time alone is ||D x||₁
            damping = 1e-3 * settings.largest_eigenvalue
            if settings.damping:
                damping = settings.damping / settings.unit**2
            penalty = BackgroundPenalty(damping, 0.0, window)
            return Admm(settings.taps, *arrays, penalty, tradeoff / 2, (0, 0))
        penalty = BackgroundPenalty(0.0, LOW_PASS_WEIGHT * settings.largest_eigenvalue, window)
        return Admm(settings.taps, *arrays, penalty, tradeoff, self._weights)

    def _as_published(self, tradeoff: float) -> TvSolution:
        data, live = with_three_axes(self.data), with_three_axes(self.live)
        # The peak of the spectrum approximates the largest eigenvalue, so a margin is added.
        largest = 1.02 * self.settings.largest_eigenvalue

        def descend(x: Array) -> tuple[Array, float]:
            residual = (self.model(x) - data) * live
            misfit = np.square(residual).sum(dtype=float)
            return x - self.model(residual, adjoint=True) / largest, float(misfit)

        return monotone_fista(
            Quadratic(descend, 2 * largest),
            with_three_axes(self.background),
            tradeoff,
            weights=self._weights,
            tolerance=self.settings.tolerance,
            max_iterations=self.settings.max_iterations,
            as_published=True,
        )
