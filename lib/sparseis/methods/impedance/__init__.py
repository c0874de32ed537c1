"""Blocky acoustic impedance by total variation (Pérez and Velis 2018).

`published` holds the paper's algorithm. Read that first.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array, serial_blas
from sparseis.methods import doubts
from sparseis.methods.impedance.checks import METHODS as METHODS
from sparseis.methods.impedance.checks import checked_section, checked_settings, checked_trend
from sparseis.methods.impedance.noise import estimate_stack_noise
from sparseis.methods.impedance.problem import ImpedanceProblem, ImpedanceSettings
from sparseis.methods.impedance.tradeoff import RUN_TRACES, TradeoffChoice, choose_tradeoff
from sparseis.methods.result import Result
from sparseis.physics.wavelets import Wavelet

__all__ = ["ImpedanceResult", "invert_impedance"]

CROWDED = 0.6  # the share of samples with a step, above which a model is not blocky


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ImpedanceResult(Result):
    """What `invert_impedance` returns.

    Attributes
    ----------
    impedance : array
        In the shape of the section and the units of the trend.
    costs : array
        The cost at the start, and after each iteration.
    noise : float
        Its RMS level in the units of the data; NaN if the run had no need of it.
    """

    impedance: Array
    costs: Array
    noise: float

    def _details(self) -> list[str]:
        return [f"{self.costs.size - 1} iterations"]


@serial_blas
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
        Stacked data, sampled as the wavelet is.
    wavelet : Wavelet
        With the scale of the data: a reflection coefficient of 0.1 gives 0.1 times the wavelet.
    trend : array
        Impedance at the low frequencies that the data lack. It has the shape of `section`, or is
        one trace or one number for all. T is its ln / 2.
    method : str
        What is minimised besides ``||A x - s||²``, with μ the `tradeoff`:

        - "tv" (ours): ``2 μ TV(x) + β ||L (x - T)||²``. L is a low-pass filter that holds the
          trend. Left out, μ is chosen for the least error. ADMM solves it, and the rivals.
        - "tv-published": ``2 μ TV(x)``, by Algorithms 1 and 2. The trend is only the start.
        - "l2": ``μ ||x - T||²``.
        - "l1": ``μ ||D x||₁ + λ ||x - T||²``, each trace on its own, with λ the `damping`.

        For the last three, μ left out comes from the discrepancy principle.
    tradeoff : float, optional
        μ.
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
        Stop when x has settled to this share of its distance from the trend (0.01): when one
        iteration of ADMM moves it by less, and changes the cost by under a tenth of that share.
        "tv-published" stops when ten iterations lower the cost by this share (0.001). 0 never
        stops early.
    threads : int, optional
        By default one for each core.

    Returns
    -------
    ImpedanceResult

    References
    ----------
    Pérez, D. O., and D. R. Velis, 2018, Simple and fast gradient-based impedance inversion using
    total variation regularization: Journal of Seismic Exploration, 27, 473-486.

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
    data = checked_section(section, wavelet, dt)
    background = checked_trend(trend, data.shape)
    settings = checked_settings(
        wavelet,
        data.ndim - 1,
        method=method,
        lateral_weight=lateral_weight,
        noise=noise,
        min_tradeoff=min_tradeoff,
        trend_cutoff=trend_cutoff,
        damping=damping,
        tolerance=tolerance,
        max_iterations=max_iterations,
        threads=threads,
    )
    if tradeoff is None:
        choice = _choose(data, background, settings)
    else:
        choice = TradeoffChoice(check.positive("tradeoff", tradeoff), settings.noise or np.nan)
    problem = ImpedanceProblem(data, background, settings)
    solution = problem.solve(choice.tradeoff / settings.unit**2)
    if not solution.converged and settings.tolerance:
        check.warn(
            f"no convergence within the limit of {max_iterations} iterations; check tradeoff and "
            "the wavelet's scale"
        )
    predicted = np.multiply(problem.predict(solution.x), settings.unit, dtype=float)
    result = ImpedanceResult(
        method=method,
        impedance=problem.impedance(solution.x),
        predicted=predicted,
        residual=data - predicted,
        tradeoff=choice.tradeoff,
        converged=solution.converged,
        costs=solution.costs * settings.unit**2,
        noise=choice.noise,
    )
    _warn_of_doubts(result, background, settings)
    return result


def _warn_of_doubts(result: ImpedanceResult, trend: Array, settings: ImpedanceSettings) -> None:
    fit = doubts.sample_fit(result)
    doubts.check_underfit(fit, "the wavelet and its scale, or lower tradeoff")
    doubts.check_overfit(fit, settings.noise or _noise_if_suspect(result, fit, settings))
    doubts.check_impedance(result.impedance, trend)


def _noise_if_suspect(
    result: ImpedanceResult, fit: doubts.FitSample, settings: ImpedanceSettings
) -> float:
    """The data's noise, if total variation fits all of them with a model that is not blocky.

    Steep reflections pass for noise in this measure, so it is no sign of trouble on its own.
    """
    if not (settings.method.startswith("tv") and fit.energy and fit.explained > 0.999):
        return np.nan
    line = fit.data[len(fit.data) // 2]
    first = max(len(line) - RUN_TRACES, 0) // 2
    run = slice(first, first + RUN_TRACES)
    impedance = result.impedance.reshape(-1, *line.shape)[fit.numbers[len(fit.data) // 2], run]
    steps = np.diff(np.log(impedance))
    if np.mean(np.abs(steps) > 0.1 * steps.std()) < CROWDED or not line[run].any():
        return np.nan
    return estimate_stack_noise(line[run], line[run] != 0, settings.taps).rms


def _choose(data: Array, trend: Array, settings: ImpedanceSettings) -> TradeoffChoice:
    if not data.any():
        return TradeoffChoice(settings.min_tradeoff, 0.0)
    section = np.atleast_2d(data)
    background = np.broadcast_to(trend, section.shape)

    def read(places: Array) -> tuple[Array, Array]:
        index = np.unravel_index(places, section.shape[:-1])
        return section[index], background[index]

    return choose_tradeoff(np.asarray(section.any(axis=-1)), read, settings)
