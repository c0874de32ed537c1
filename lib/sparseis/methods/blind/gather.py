"""The blind methods for one gather. `methods.blind` checks the input and calls them."""

from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sparseis._compute import TINY, Array, map_threads
from sparseis.methods.ava import invert_ava
from sparseis.methods.blind.annealing import anneal_spikes, pick_peaks
from sparseis.methods.blind.fit import Setting, Spikes, polish
from sparseis.methods.blind.search import search
from sparseis.methods.blind.spike_model import project_gather
from sparseis.methods.gather_noise import NOISE_FLOOR, estimate_noise
from sparseis.methods.gathers import live_samples
from sparseis.methods.spikes import spike_penalty, vague_prior
from sparseis.physics.ava_operator import make_geometry, project
from sparseis.physics.wavelets import estimate_wavelet, mean_frequency, ricker

RICKER_MEAN = 1.064  # a Ricker wavelet's mean frequency over its peak frequency
START_SHARE = 0.15  # λ of the start, as a share of the λ that leaves nothing
# At the first sample and at the last, as shares of the way between the bounds.
START_PHASES = ((0.25, 0.25), (0.5, 0.5), (0.75, 0.75), (0.25, 0.75), (0.75, 0.25))


class Options(NamedTuple):
    """The options of `invert_ava_blind` that reach a single gather."""

    dt: float
    bounds: Array
    tradeoff: float | None
    noise: float | None
    start_frequency: float | None
    max_evaluations: int


class Outcome(NamedTuple):
    """Where one search ended."""

    spikes: Spikes
    converged: bool

    def information(self) -> Array:
        """The inverse covariance of the shape, with amplitudes and times left free."""
        spikes, noise = self.spikes, self.spikes.setting.noise
        unit = np.eye(3 * spikes.times.size + 4)[:, -4:]
        return np.linalg.inv(spikes.solve(unit, np.zeros(4, bool))[-4:]) / noise**2

    def pull(self) -> Array:
        """The slope of the log-likelihood in the shape."""
        return self.spikes.linearised[1][-4:] / self.spikes.setting.noise**2


class BlindGather:
    """One gather, with its noise level and its rough wavelet."""

    def __init__(self, data: Array, angles: Array, options: Options) -> None:
        self.data, self.angles, self.options = np.array(data), angles, options
        dt, (low, high) = options.dt, options.bounds[:, 0] / options.dt
        self.frequency = options.start_frequency or (low + high) / 2
        if data.any() and not options.start_frequency:
            stack = estimate_wavelet(data.sum(axis=0) if data.sum(axis=0).any() else data, dt)
            self.frequency = mean_frequency(stack) / RICKER_MEAN
        self.frequency = float(np.clip(self.frequency, low, high))
        rough, live = ricker(self.frequency, dt), live_samples(self.data)
        self.geometry = geometry = make_geometry(angles, rough.samples[None], rough.origin, live, 2)
        peak = np.abs(data).max() or 1.0
        levels = estimate_noise(self.data, geometry) if data.any() else (0, 0)
        self.rms, self.noise = (options.noise or max(n, NOISE_FLOOR * peak) for n in levels)
        penalty = spike_penalty(self.noise, 2, data.shape[1])
        gather, damping = (
            project_gather(data, geometry.basis, live),
            vague_prior(geometry, peak, self.noise),
        )
        self.setting = Setting(gather, options.bounds, self.noise, penalty, damping + TINY)
        largest = 2 * np.abs(project(geometry, self.data)).max()
        # Noise alone stays below this λ, as in the default of `invert_ava`.
        quiet = 2 * np.sqrt(penalty * len(data) * np.square(rough.samples).sum())
        self.has_signal = bool(largest > quiet)
        self.tradeoff = options.tradeoff or float(
            min(max(START_SHARE * largest, quiet), 0.9 * largest)
        )

    def estimate(self, method: str, seeds: list, threads: int | None) -> Outcome:
        """The best outcome over all starts."""
        starts = [partial(self._anneal, seed) for seed in seeds]
        if method == "fista-vfsa":
            outcomes = map_threads(lambda start: start(), starts, threads)
        else:
            starts += [partial(self._greedy, shares) for shares in START_PHASES]
            outcomes = map_threads(lambda start: Outcome(*search(start().spikes)), starts, threads)
        return min(outcomes, key=lambda outcome: outcome.spikes.cost)

    def with_shape(self, shape: Array) -> Outcome:
        """The reflectors for a wavelet that is known."""
        setting = replace(self.setting, bounds=np.array([shape, shape]))
        return Outcome(*search(Spikes(setting, shape, np.zeros(0))))

    def model(self, spikes: Spikes) -> tuple[Array, Array]:
        """The attributes (2, time) on the samples, and the predicted gather."""
        series = np.zeros((self.setting.samples, 2))
        np.add.at(series, np.rint(spikes.times).astype(int), spikes.amplitudes)
        return series.T, np.sum(self.geometry.basis * spikes.series, axis=1) * self.geometry.live

    def _shape(self, phases: ArrayLike) -> Array:
        cycles = self.frequency * self.options.dt
        return np.clip(np.append([cycles, cycles], phases), *self.options.bounds)

    def _fista(self, phase: float) -> Array:
        """The size of FISTA's reflector at each time, for the rough wavelet turned by `phase`."""
        wavelet = ricker(self.frequency, self.options.dt, phase=phase)
        found = invert_ava(
            self.data, self.angles, wavelet, method="fista", tradeoff=self.tradeoff, tolerance=1e-3
        )
        return np.hypot(found.intercept, found.gradient)

    @cached_property
    def first_times(self) -> Array:
        """The paper's start."""
        times = pick_peaks(self._fista(0), 2)
        if times.size == 0:
            raise ValueError(f"tradeoff is {self.tradeoff:g}, which leaves no reflector; lower it")
        return times

    def _anneal(self, seed: np.random.SeedSequence) -> Outcome:
        target, rng = self.geometry.live.sum() * self.rms**2, np.random.default_rng(seed)
        start = self.setting.gather, self._shape((0, 0)), self.first_times, self.options.bounds
        found = anneal_spikes(*start, rng, self.options.max_evaluations, float(target))
        return Outcome(Spikes(self.setting, found.x[:4], found.x[4:]), found.cost <= target)

    def _greedy(self, shares: tuple[float, float]) -> Outcome:
        """Only reflectors that lie well apart, so that the wavelet itself must take the error."""
        low, high = self.options.bounds[:, 2]
        phases = low + np.array(shares) * (high - low)
        times = pick_peaks(
            self._fista(phases.mean()), round(0.7 / (self.frequency * self.options.dt))
        )
        return Outcome(polish(Spikes(self.setting, self._shape(phases), times)), True)
