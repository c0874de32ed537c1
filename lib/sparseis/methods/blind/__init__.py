"""AVA inversion with an unknown wavelet (Pérez, Velis and Sacchi 2013, Mecánica Computacional)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array, map_threads, serial_blas
from sparseis.methods.blind.gather import BlindGather, Options, Outcome
from sparseis.methods.gathers import gather_angles
from sparseis.methods.result import AttributeResult, per_gather
from sparseis.physics.wavelets import VaryingRicker

METHODS = ("refined", "fista-vfsa")
NAMES = ("the first frequency", "the last frequency", "the first phase", "the last phase")
VAGUE_FREQUENCY, VAGUE_PHASE = 0.15, 20.0  # standard errors that say little: a share, and degrees


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BlindResult(AttributeResult):
    """`intercept` and `gradient` (..., time), with each reflector at its nearest sample.

    `frequency` (Hz), `phase` (degrees) and their standard errors are pairs: at the first sample
    and at the last. The errors assume that the wavelet is a Ricker, and that the reflectors are
    all found. `wavelet` can be passed to `invert_ava`. `times` holds the reflectors' exact times
    (s from the first sample), as one array for each gather.
    """

    frequency: tuple[float, float]
    phase: tuple[float, float]
    frequency_error: tuple[float, float]
    phase_error: tuple[float, float]
    wavelet: VaryingRicker
    times: tuple[Array, ...]
    noise: float | Array

    def _details(self) -> list[str]:
        return [str(self.wavelet), f"{sum(map(len, self.times))} reflectors"]


@serial_blas
def invert_ava_blind(
    gather: ArrayLike,
    angles: ArrayLike,
    dt: float,
    *,
    seed: int = 0,
    method: str = "refined",
    tradeoff: float | None = None,
    noise: float | None = None,
    frequency_bounds: tuple[float, float] = (10.0, 60.0),
    phase_bounds: tuple[float, float] = (-90.0, 90.0),
    start_frequency: float | None = None,
    runs: int = 1,
    max_evaluations: int = 2000,
    sample: int = 8,
    threads: int | None = None,
) -> BlindResult:
    """Estimate intercept, gradient and the wavelet together, from angle gathers after NMO.

    The wavelet is a Ricker of peak 1, whose frequency and phase change linearly with time. The
    earth must be sparse. Turning the wavelet by 180 degrees and negating every reflector fits
    equally well, so `phase_bounds` picks the polarity.

    Parameters
    ----------
    gather : array (..., angle, time)
        Several gathers share one wavelet, which is estimated from `sample` of them.
    angles : array (angle,), or any shape that broadcasts against `gather`
        Degrees.
    dt : float
        Sample interval in seconds.
    method : str
        - "fista-vfsa" (the paper's): FISTA with a rough wavelet gives the reflectors. Annealing
          moves them and the wavelet until the misfit is at the noise level, or for
          `max_evaluations`. `converged` says which; neither is a fault, so there is no warning.
        - "refined" (ours): from there, and from five fixed phases, it refines times and wavelet
          continuously, and drops and adds reflectors at a price of 3 σ² ln(samples) each.
    tradeoff : float, optional
        λ of the FISTA that starts the search: ``||A x - s||² + λ ||x||₁``.
    noise : float, optional
        σ, the standard deviation of the noise.
    start_frequency : float, optional
        Hz of the rough, zero-phase wavelet; by default from the data's spectrum.
    runs : int
        Annealing runs, of which the best is kept. `threads` does not change the result.

    Examples
    --------
    >>> from sparseis.physics.synthetic import random_reflectors, shuey_gather
    >>> earth, angles = random_reflectors(0, count=4, duration=0.3, gap=0.04), np.arange(31)
    >>> gather = shuey_gather(earth, angles, np.arange(151) * 0.002, frequency=25, phase=30)
    >>> invert_ava_blind(gather, angles, dt=0.002).wavelet
    VaryingRicker(25.0 to 25.0 Hz, 30 to 30 degrees)
    """
    check.one_of("method", method, METHODS)
    data, dt = check.finite_array("gather", gather, min_dims=2), check.interval(dt)
    batch, count = data.shape[:-2], data.shape[-1]
    if count < 16:
        raise ValueError(f"gather has {count} samples of time; give at least 16")
    degrees = gather_angles(angles, data.shape, 2)
    degrees = np.broadcast_to(degrees, (*batch, *degrees.shape[-2:]))
    options = Options(
        dt,
        _bounds(frequency_bounds, phase_bounds, dt),
        check.optional_positive("tradeoff", tradeoff),
        check.optional_positive("noise", noise),
        check.optional_positive("start_frequency", start_frequency),
        check.whole_number("max_evaluations", max_evaluations),
    )
    gathers = [BlindGather(data[i], degrees[i], options) for i in np.ndindex(batch)]
    signals = [each for each in gathers if each.has_signal]
    if not signals:
        raise ValueError(
            "gather holds no reflection that stands above its noise, so it says nothing of a "
            "wavelet; give a window with reflections"
        )
    picks = np.linspace(
        0, len(signals) - 1, min(check.whole_number("sample", sample), len(signals))
    )
    seeds = np.random.SeedSequence(seed).spawn(check.whole_number("runs", runs))
    fits = [signals[round(i)].estimate(method, seeds, threads) for i in picks]
    shape, information = fits[0].spikes.shape, fits[0].information()
    if len(gathers) > 1:
        shape, information = _shared_shape([signals[round(i)] for i in picks], fits, threads)
        fits = map_threads(lambda each: each.with_shape(shape), gathers, threads)
    if method == "refined" and not all(fit.converged for fit in fits):
        check.warn("the search for reflectors did not settle; the earth may not be sparse")
    units = np.array([1 / dt, 1 / dt, 1, 1])
    errors = np.sqrt(np.diag(np.linalg.inv(information))) * units
    values = shape * units
    _warn_of_doubts(values, errors, options.bounds * units)
    series, predicted = zip(
        *(g.model(f.spikes) for g, f in zip(gathers, fits, strict=True)), strict=True
    )
    terms, wavelet = np.array(series), VaryingRicker(values[:2], dt, phase=values[2:])
    return BlindResult(
        method=method,
        intercept=terms[:, 0].reshape(*batch, count),
        gradient=terms[:, 1].reshape(*batch, count),
        frequency=wavelet.frequency,
        phase=wavelet.phase,
        frequency_error=(float(errors[0]), float(errors[1])),
        phase_error=(float(errors[2]), float(errors[3])),
        wavelet=wavelet,
        times=tuple(fit.spikes.times * dt for fit in fits),
        predicted=np.reshape(predicted, data.shape),
        residual=data - np.reshape(predicted, data.shape),
        tradeoff=per_gather([each.tradeoff for each in gathers], batch),
        noise=per_gather([each.noise for each in gathers], batch),
        converged=all(fit.converged for fit in fits),
    )


def _bounds(frequency: Any, phase: Any, dt: float) -> Array:
    """The least and the greatest shape, in cycles per sample and degrees."""
    pairs = []
    for name, given in (("frequency_bounds", frequency), ("phase_bounds", phase)):
        pair = check.finite_array(name, given)
        if pair.shape != (2,) or pair[0] > pair[1]:
            raise ValueError(f"{name} is {given!r}; give (lowest, highest), in that order")
        pairs.append(pair)
    if pairs[0][0] <= 0 or pairs[0][1] >= 0.5 / dt:
        raise ValueError(
            f"frequency_bounds is {frequency!r}; keep it above 0 and below Nyquist, {0.5 / dt:g} Hz"
        )
    return np.column_stack([pairs[0] * dt, pairs[0] * dt, pairs[1], pairs[1]])


def _shared_shape(
    gathers: list[BlindGather], fits: list[Outcome], threads: int | None
) -> tuple[Array, Array]:
    """One shape for all, and its information: the median, then Gauss-Newton on the summed cost."""
    shape = np.median([fit.spikes.shape for fit in fits], axis=0)
    for _ in range(3):
        fits = map_threads(lambda each, fixed=shape: each.with_shape(fixed), gathers, threads)  # type: ignore[misc]
        information = np.sum([fit.information() for fit in fits], axis=0)
        pull = np.sum([fit.pull() for fit in fits], axis=0)
        shape = np.clip(shape + np.linalg.solve(information, pull), *gathers[0].options.bounds)
    return shape, information


def _warn_of_doubts(values: Array, errors: Array, bounds: Array) -> None:
    def listed(which: Array) -> str:
        return " and ".join(np.array(NAMES)[which])

    free = bounds[0] < bounds[1]
    if (
        stuck := free & (np.abs(values - bounds).min(axis=0) <= 1e-3 * np.ptp(bounds, axis=0))
    ).any():
        check.warn(f"{listed(stuck)} ended on a bound; widen the bounds, or doubt the wavelet")
    limits = np.append(VAGUE_FREQUENCY * values[:2], [VAGUE_PHASE, VAGUE_PHASE])
    if (vague := free & (errors > limits)).any():
        check.warn(
            f"the data cannot fix {listed(vague)}; that takes clear reflectors both early and "
            "late in the window"
        )
