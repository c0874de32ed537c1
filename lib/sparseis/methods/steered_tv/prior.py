"""The prior of the dip-steered inversion. It is learnt once, and shared by a survey's tiles."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from sparseis._compute import Array
from sparseis.inputs.mutes import live_samples
from sparseis.methods.noise.independent import MIN_TRACES
from sparseis.methods.noise.stacks import LineNoise, measure_noise
from sparseis.physics.poststack import make_taps
from sparseis.physics.wavelets import Wavelet, mean_frequency

# These limits were chosen by judgement. The first two are the lowest noise that is assumed, as a
# fraction of the data's energy, for a line and for a few traces.
MIN_NOISE = 1e-4
FEW_TRACES_MIN_NOISE = 0.02
MAX_CUTOFF = 8.0  # Hz: the highest estimate of the low-frequency model's cutoff


class StackPrior(NamedTuple):
    """The noise and the signal level of a stack. The names of the fields are keys of run.json.

    `independent` and `correlated` are noise powers as in `LineNoise`, in the units of the data.
    """

    independent: Array
    correlated: Array
    lengths: tuple[float, ...]  # of the noise's correlation along each lateral axis, in traces
    is_guess: bool  # whether the noise could not be measured, and was assumed
    contrast: float  # the RMS reflectivity that the data imply
    trend_band: float  # the cutoff of the low-frequency model, in Hz
    tradeoff: float = 1.0  # the regularisation parameter, which multiplies the noise's power
    gain: float = 1.0  # the scale factor on the departure from the low-frequency model
    blend: float = 0.0  # the fraction of the coloured result, for an earth model that is not blocky
    slope: float = -1.0  # of the amplitude spectrum of ln Z, on logarithmic axes

    @property
    def noise(self) -> float:
        """The RMS level of the noise."""
        return float(np.sqrt(np.mean(np.add(self.independent, self.correlated))))

    @classmethod
    def from_record(cls, entry: dict[str, Any]) -> "StackPrior":
        """Rebuild a prior from the output of `_asdict`, as it is read back from JSON."""
        try:
            prior = cls(**entry)
            independent, correlated = np.array([prior.independent, prior.correlated], float)
            return prior._replace(independent=independent, correlated=correlated)
        except (KeyError, TypeError):
            raise ValueError(
                "the recorded prior is damaged; run the original command again"
            ) from None


def learn_prior(
    lines: Sequence[tuple[Array, Array]],
    wavelet: Wavelet,
    noise: float | None = None,
    trend_band: float | None = None,
) -> StackPrior:
    """Learn the prior from one line along each lateral axis.

    Each of the `lines` is a pair of arrays (trace, time): the data and the low-frequency model.
    `noise` is the RMS level of white noise and `trend_band` is that model's cutoff in Hz, if they
    are known.
    """
    taps = make_taps(wavelet, np.float64)
    found = [measure_noise(data, live_samples(data), taps) for data, _ in lines]
    # Noise cannot be measured along an axis on which the traces hardly differ, so take the larger.
    axis = max(range(len(found)), key=lambda k: (not found[k].is_guess, found[k].variance))
    measured, (data, background) = found[axis], lines[axis]
    if noise is not None:
        measured = LineNoise(np.full(measured.independent.size, noise**2), 0 * measured.correlated)
    energy = float(np.mean(np.square(data[data != 0], dtype=float)))
    least = energy * (MIN_NOISE if noise or len(data) >= MIN_TRACES else FEW_TRACES_MIN_NOISE)
    signal = max(energy - measured.variance, 0.1 * energy)
    return StackPrior(
        independent=measured.independent + max(least - measured.variance, 0),
        correlated=measured.correlated,
        lengths=tuple(each.length for each in found),
        is_guess=bool(measured.is_guess),
        contrast=float(np.sqrt(signal) / np.linalg.norm(wavelet.samples)),
        trend_band=trend_band or _estimate_cutoff(np.broadcast_to(background, data.shape), wavelet),
    )


def _estimate_cutoff(background: Array, wavelet: Wavelet) -> float:
    """The median frequency of the model's second derivative, which is near its low-pass cutoff."""
    least = mean_frequency(wavelet) / 12
    curvature = np.diff(np.log(background, dtype=float), 2)
    if np.abs(curvature).max() < 1e-5:  # the model is a constant or a ramp, up to rounding
        return least
    size = 4 * curvature.shape[-1]
    power = np.sum(np.abs(fft.rfft(curvature * np.hanning(size // 4), size)) ** 2, axis=0)
    median = fft.rfftfreq(size, wavelet.dt)[np.searchsorted(np.cumsum(power), power.sum() / 2)]
    return float(max(min(median, MAX_CUTOFF), least))
