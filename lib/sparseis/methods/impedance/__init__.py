"""Blocky acoustic impedance by total variation (Pérez and Velis 2018)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array, thread_count
from sparseis.methods.gathers import live_samples
from sparseis.methods.impedance import checks as checked
from sparseis.methods.impedance.cost import Terms, hann_window, smooth_part
from sparseis.methods.impedance.noise import StackNoise, estimate_stack_noise
from sparseis.methods.impedance.tradeoff import choose_tradeoff
from sparseis.methods.result import Result
from sparseis.physics.poststack import apply_operator, gain_spectrum, make_taps
from sparseis.physics.wavelets import Wavelet, check_wavelet, mean_frequency
from sparseis.solvers.pareto import discrepancy_tradeoff
from sparseis.solvers.tv_fista import Effort, TvSolution, monotone_fista

METHODS = ("tv", "tv-published", "l2", "l1")
HOLD = 0.1  # β, as a share of the largest gain² of A
HOLD_BELOW = 1 / 16  # of the wavelet's mean frequency
PUBLISHED_INNER = 20  # the paper does not say
SAMPLE_RUNS, RUN_TRACES = 4, 48  # the part of a long line on which μ is chosen


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ImpedanceResult(Result):
    """`impedance` in the trend's units, the `costs` at the start and after each iteration, and
    the RMS `noise`, which is NaN if the run had no need of it."""

    impedance: Array
    costs: Array
    noise: float

    def _details(self) -> list[str]:
        return [f"{self.costs.size - 1} iterations"]


def invert_impedance(
    section: ArrayLike,
    wavelet: Wavelet,
    trend: ArrayLike,
    *,
    method: str = "tv",
    tradeoff: float | None = None,
    min_tradeoff: float = 0.0,
    noise: float | None = None,
    lateral_weight: float | tuple[float, float] = 1.0,
    trend_cutoff: float | None = None,
    damping: float | None = None,
    dt: float | None = None,
    tolerance: float | None = None,
    max_iterations: int = 2000,
    threads: int | None = None,
) -> ImpedanceResult:
    """Estimate acoustic impedance Z from stacked data.

    With x = ln(Z) / 2, the model is ``s = A x = w * (x[i+1] - x[i])``: an increase in impedance is
    a positive peak. Runs of exact zeros (mutes and dead traces) are missing data.

    Parameters
    ----------
    section : array (time,), (trace, time) or (line, trace, time)
    wavelet : Wavelet
        With the scale of the data: a reflection coefficient of 0.1 gives 0.1 times the wavelet.
    trend : array
        Impedance at the low frequencies that the data lack. It has the shape of `section`, or is
        one trace or one number for all. T is its ln / 2.
    method : str
        What is minimised besides ``||A x - s||²``, with μ the `tradeoff`:

        - "tv" (ours): ``2 μ TV(x) + β ||L (x - T)||²``. L is a low-pass filter that holds the
          trend. Left out, μ is chosen for the least error.
        - "tv-published": ``2 μ TV(x)``, by Algorithms 1 and 2. The trend is only the start.
        - "l2": ``μ ||x - T||²``.
        - "l1": ``μ ||D x||₁ + λ ||x - T||²``, each trace on its own, with λ the `damping`.

        For the last three, μ left out comes from the discrepancy principle.
    min_tradeoff : float
        The least μ to choose. Migrated data have noise that runs on from trace to trace and so
        goes unseen; `WellTie.min_tradeoff` allows for it.
    noise : float, optional
        Standard deviation of the noise, which is then taken to be white.
    lateral_weight : float or (float, float)
        Weight in TV of a step between traces, for each lateral axis. Lower it for wide spacing.
    trend_cutoff : float, optional
        Hz below which "tv" holds the trend; by default 1/16 of the wavelet's mean frequency.
    damping : float, optional
        λ of "l1"; by default a thousandth of the largest eigenvalue of A'A.
    dt : float, optional
        The section's sample interval in seconds, to be checked against the wavelet's.
    tolerance, max_iterations
        Stop when ten iterations move x by this share of its distance from the trend (0.01).
        "tv-published" stops when they lower the cost by this share (0.001). 0 never stops early.

    Examples
    --------
    >>> from sparseis import ricker
    >>> wavelet, step = ricker(30, dt=0.004), np.arange(200) == 99
    >>> trace = 0.1 * np.convolve(step, wavelet.samples, "same")
    >>> trend = 5e6 * np.exp(0.1 * np.tanh((np.arange(200) - 99.5) / 20))
    >>> z = invert_impedance(trace + 1e-9, wavelet, trend).impedance
    >>> int(np.diff(z).argmax()), float(np.log(z[102] / z[97]).round(1) / 2)
    (99, 0.1)
    """
    check.one_of("method", method, METHODS)
    tradeoff, noise = map(check.optional_positive, ("tradeoff", "noise"), (tradeoff, noise))
    # Single precision is twice as fast. It needs amplitudes near 1, and x near 0.
    unit = float(np.abs(check_wavelet(wavelet).samples).max())
    data = checked.section(section, wavelet, dt, unit)
    start, level = checked.log_trend(trend, data.shape)
    taps = make_taps(Wavelet(wavelet.samples / unit, wavelet.dt, origin=wavelet.origin), np.float32)
    largest = float(gain_spectrum(taps, 1024).max() ** 2)
    cutoff = check.optional_positive("trend_cutoff", trend_cutoff)
    period = 1 / ((cutoff or HOLD_BELOW * mean_frequency(wavelet)) * wavelet.dt)
    damping = (check.optional_positive("damping", damping) or 1e-3 * largest * unit**2) / unit**2
    traces = data.reshape(-1, data.shape[-1])
    terms = Terms(
        taps,
        traces,
        live_samples(traces),
        start.reshape(traces.shape),
        damping if method == "l1" else 0.0,
        HOLD * largest if method == "tv" else 0.0,
        hann_window(min(period, 4 * data.shape[-1]), np.float32),
    )
    effort = _effort(method, tolerance, max_iterations, threads)
    problem = _Problem(
        method, terms, data.shape, checked.weights(lateral_weight, data.ndim), effort
    )
    chosen, rms = tradeoff and tradeoff / unit**2, (noise or np.nan) / unit
    if chosen is None:
        chosen, rms = problem.choose(noise and noise / unit) if traces.any() else (0.0, 0.0)
        chosen = max(chosen, float(check.finite_array("min_tradeoff", min_tradeoff)) / unit**2)
    solution = problem.solve(chosen)
    if not solution.converged and effort.tolerance:
        check.warn(f"no convergence in {max_iterations} iterations; raise max_iterations")
    predicted = problem.predict(solution.x).reshape(data.shape).astype(float) * unit
    return ImpedanceResult(
        method=method,
        impedance=np.exp(2 * (solution.x.astype(float) + level)),
        predicted=predicted,
        residual=np.asarray(section) - predicted,
        tradeoff=tradeoff or chosen * unit**2,
        converged=solution.converged,
        costs=solution.costs * unit**2,
        noise=rms * unit,
    )


def sample_runs(line: Array) -> Array:
    """A few runs of neighbours from a `line` of indices: the traces on which μ is chosen."""
    if line.size <= SAMPLE_RUNS * RUN_TRACES:
        return line
    firsts = np.linspace(0, line.size - RUN_TRACES, SAMPLE_RUNS).astype(int)
    return np.asarray(line[firsts[:, None] + np.arange(RUN_TRACES)].ravel())


def _effort(method: str, tolerance: Any, max_iterations: int, threads: int | None) -> Effort:
    published = method == "tv-published"
    if tolerance is None:
        tolerance = 1e-3 if published else 0.01
    return Effort(
        0.0 if tolerance == 0 else check.positive("tolerance", tolerance),
        check.whole_number("max_iterations", max_iterations),
        inner=PUBLISHED_INNER if published else 2,
        warm=not published,
        threads=thread_count(threads),
    )


@dataclass(frozen=True)
class _Problem:
    """An inversion in the solver's units, for any trade-off."""

    method: str
    terms: Terms
    shape: tuple[int, ...]
    weights: tuple[float, float]
    effort: Effort

    def solve(self, tradeoff: float) -> TvSolution:
        terms, weights = self.terms, self.weights
        if self.method == "l2":
            terms, tradeoff = terms._replace(damping=tradeoff), 0.0
        elif self.method == "l1":  # TV along time alone is ||D x||₁
            tradeoff, weights = tradeoff / 2, (0.0, 0.0)
        smooth = smooth_part(terms, self.shape[0] if len(self.shape) > 1 else 1)
        start = terms.trend.reshape(self.shape)
        return monotone_fista(smooth, start, tradeoff, weights, self.effort)

    def predict(self, x: Array) -> Array:
        taps, data, live = self.terms[:3]
        return np.asarray(apply_operator(taps, x.reshape(data.shape), False) * live)

    def choose(self, level: float | None) -> tuple[float, float]:
        """The trade-off and the RMS noise, from a sample of the traces."""
        samples = self._sample_lines()
        noises = [estimate_stack_noise(s.terms.data, s.terms.live, s.terms.taps) for s in samples]
        # Along an axis on which the traces hardly differ, no noise can be seen.
        line, noise = max(zip(samples, noises, strict=True), key=lambda pair: pair[1].rms)
        if level:
            noise = StackNoise(np.full(noise.power.size, level**2), True)
        if self.method != "tv":
            return line._discrepancy(noise.rms), noise.rms

        def rough_solve(data: Array, tradeoff: float) -> Array:
            # A fixed count of iterations makes the result a smooth function of the data.
            effort = Effort(0.0, 80, inner=3, threads=self.effort.threads)
            rough = replace(line, terms=line.terms._replace(data=data), effort=effort)
            return rough.solve(tradeoff).x

        return choose_tradeoff(line.terms, noise, rough_solve), noise.rms

    def _sample_lines(self) -> list["_Problem"]:
        """For each lateral axis, runs of traces along the line with the most live ones."""
        index = np.arange(len(self.terms.data)).reshape((*self.shape[:-1], 1, 1)[:2])
        alive, samples = np.asarray(self.terms.live.any(axis=1)), []
        for lines, weight in zip(
            (index.T, index), self.weights[: len(self.shape) // 3 + 1], strict=False
        ):
            middle_first = np.argsort(np.abs(np.arange(len(lines)) - len(lines) / 2))
            line = max(lines[middle_first], key=lambda traces: alive[traces].sum())
            line = sample_runs(line[alive[line]])
            parts = {name: getattr(self.terms, name)[line] for name in ("data", "live", "trend")}
            terms, shape = self.terms._replace(**parts), parts["data"].shape
            samples.append(replace(self, terms=terms, shape=shape, weights=(weight, 0.0)))
        return samples

    def _discrepancy(self, noise: float) -> float:
        def misfit(tradeoff: float) -> float:
            return float(np.square(self.predict(self.solve(tradeoff).x) - self.terms.data).sum())

        taps, data, live = self.terms[:3]
        largest = float(np.abs(apply_operator(taps, data, True)).max())
        if self.method == "l2":
            largest = 10 * float(gain_spectrum(taps, 1024).max() ** 2)
        return discrepancy_tradeoff(misfit, live.sum() * noise**2, 1e-4 * largest, largest)
