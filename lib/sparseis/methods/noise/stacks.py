"""The noise of a stacked line, which may be correlated from trace to trace. This is ours.

Three kinds of noise are tried in turn:

1. Noise at frequencies that the wavelet lacks. There its power and its correlation between
   traces can be measured without any signal.
2. Noise that is independent from trace to trace, which `noise.independent` measures.
3. If neither is found, the noise may be as band-limited and as laterally smooth as the
   reflections, as it is after migration. It cannot then be separated from them, so a cautious
   fraction of the data's energy is assumed.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from sparseis._compute import TINY, Array
from sparseis.methods.noise.independent import MIN_TRACES, StackNoise, estimate_stack_noise
from sparseis.physics.poststack import Taps, gain_spectrum

# These constants were chosen by judgement. The assumed noise has this fraction of the data's
# energy, and this correlation length in traces.
CAUTIOUS_FRACTION = 0.15
CAUTIOUS_LENGTH = 3.5
MIN_CREDIBLE_FRACTION = 0.02  # of the quiet zones' energy; a lower estimate has missed some noise
MIN_STATIONARITY = 0.65  # for noise, the ratio of the energy in the quiet zones to the mean energy
QUIET_FRACTION = 0.05  # the fraction of the samples that make up the quiet zones


class LineNoise(NamedTuple):
    """Noise powers at the frequencies of a real FFT, scaled so that white noise has σ².

    Between traces h apart, the `correlated` part has the correlation ``exp(-h² / 2 length²)``.
    `is_guess` says that the noise could not be measured, and was assumed.
    """

    independent: Array
    correlated: Array
    length: float = 0.0
    is_guess: bool = False

    @property
    def variance(self) -> float:
        return float(np.mean(self.independent + self.correlated))


def measure_noise(
    line: Array, live: Array, taps: Taps, found: StackNoise | None = None
) -> LineNoise:
    """The noise of a `line` (trace, time), whose wavelet has these `taps`.

    `found` is the result of `estimate_stack_noise`, if the caller has it already.
    """
    response = gain_spectrum(taps, line.shape[1], difference=False)
    response = response / response.max()
    energy = float(np.mean(np.square(line[live], dtype=float)))
    # Noise is present everywhere, so it has no more energy than the quietest zones.
    ceiling = _quiet_level(_local_energy(fft.rfft(line), line.shape[1])[live], QUIET_FRACTION)
    nothing = np.zeros(response.size)

    broad, length = _outside_the_band(line, response)
    if length and broad.mean() > max(MIN_CREDIBLE_FRACTION * ceiling, 1e-3 * energy):
        return LineNoise(nothing, broad, length)

    found = found or estimate_stack_noise(line, live, taps)
    independent, is_white, is_stationary = _between_traces(line, live, found, response)
    credible = MIN_CREDIBLE_FRACTION / 4 if is_white else MIN_CREDIBLE_FRACTION
    if (is_white or is_stationary) and independent.mean() > credible * ceiling:
        return LineNoise(independent, nothing)

    level = min(CAUTIOUS_FRACTION * energy, 0.6 * ceiling)
    guess = level * response**2 / np.mean(response**2)
    return LineNoise(independent, guess, CAUTIOUS_LENGTH, level > independent.mean())


def _outside_the_band(line: Array, response: Array) -> tuple[Array, float]:
    """The noise's power, interpolated across the band, and its correlation length in traces."""
    taper = np.hanning(line.shape[1] + 2)[1:-1]
    spectra = fft.rfft(line * (taper / np.linalg.norm(taper)).astype(line.dtype))
    power = np.mean(np.square(np.abs(spectra), dtype=float), axis=0)
    bins = np.arange(response.size)
    below = (response < 0.03) & (bins < response.argmax())
    above = (response <= max(0.003, np.quantile(response[response.argmax() :], 0.2))) & (
        bins >= response.argmax()
    )
    nearest = np.flatnonzero(above)[: max(response.size // 8, 3)]
    # The taper spreads each frequency of the reflections over three.
    spread = np.convolve(np.pad(response**2, 1, "reflect"), [1 / 6, 2 / 3, 1 / 6], "valid")
    leaked = spread * power[response > 0.3].sum() / np.sum(response[response > 0.3] ** 2)
    low = (power - 3 * leaked)[below].mean() if below.any() else 0.0
    high = power[nearest].mean() + TINY
    if low < 3 * high:
        low = high = power[above].mean() + TINY
    gaussian = low * (high / low) ** np.minimum((bins / max(nearest.mean(), 1)) ** 2, 1)
    smooth = np.convolve(np.pad(power, 2, "reflect"), np.ones(5) / 5, "valid")
    length = _correlation_length(spectra[:, below | above].astype(complex))
    return np.minimum(gaussian, 2 * smooth), length


def _correlation_length(spectra: Array) -> float:
    """The correlation length from the differences of neighbouring traces; 0 if negligible."""
    if len(spectra) < MIN_TRACES:
        return 0.0
    changes = np.sum(np.abs(np.diff(spectra, axis=0)) ** 2, axis=1)
    # A few large jumps, where the line was spliced together, must not dominate.
    change = np.minimum(changes, 10 * np.median(changes)).mean()
    correlation = 1 - change / (2 * np.sum(np.abs(spectra) ** 2) / len(spectra) + TINY)
    if correlation < 0.3:
        return 0.0
    return float(np.sqrt(-0.5 / np.log(min(correlation, 0.985))))


def _between_traces(
    line: Array, live: Array, found: StackNoise, response: Array
) -> tuple[Array, bool, bool]:
    """The power of independent noise, whether it is white, and whether it is stationary."""
    floor = np.minimum(found.power, np.median(found.power[response <= np.quantile(response, 0.25)]))
    flank = (np.arange(response.size) < response.argmax()) & (response > 0.05) & (response < 0.8)
    seen = live[2:] & live[1:-1] & live[:-2]
    margin = line.shape[1] // 10
    seen[:, :margin] = seen[:, line.shape[1] - margin :] = False
    if len(line) < MIN_TRACES or not (flank.any() and seen.any()):
        return found.power, found.white, False
    # Rough reflectors raise the mean energy as noise does, but not that of the quiet zones.
    weights = flank / np.maximum(response, 0.05)
    rough = fft.rfft(np.diff(line, 2, axis=0)) * weights.astype(line.dtype)
    energies = _local_energy(rough, line.shape[1])[seen]
    expected = 6 * np.mean(found.power * weights**2) + TINY  # 6 = 1² + 2² + 1²
    power = np.maximum(found.power * min(_quiet_level(energies, 0.15) / expected, 1), floor)
    is_stationary = _quiet_level(energies, 0.25) > MIN_STATIONARITY * energies.mean()
    if power.mean() < 4 * floor.mean():
        return floor, True, is_stationary
    return power, found.white and is_stationary, is_stationary


def _local_energy(spectra: Array, samples: int) -> Array:
    """Half the square of the envelope, whose mean is the variance, from traces' real FFTs."""
    analytic = fft.ifft(spectra, samples)  # the negative frequencies are filled with zeros
    return np.asarray(2 * np.abs(analytic) ** 2)


def _quiet_level(energies: Array, quantile_level: float) -> float:
    """The variance of Gaussian noise whose local energy has the same quantile as `energies`."""
    # Sorting is several times as fast as the selection in `np.quantile`.
    below, fraction = divmod(quantile_level * (energies.size - 1), 1)
    quantile = np.quantile(np.sort(energies)[int(below) :][:2], fraction)
    return float(quantile / -np.log1p(-quantile_level))
