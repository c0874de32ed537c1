"""Ours: which reflectors to keep. Spare ones soak up the wavelet's error, so they must go."""

import numpy as np

from sparseis._compute import Array
from sparseis.methods.blind.annealing import pick_peaks
from sparseis.methods.blind.fit import Spikes, polish
from sparseis.methods.blind.spike_model import pulses_and_slopes

MAX_ROUNDS = 60


def search(spikes: Spikes) -> tuple[Spikes, bool]:
    """Polish, drop, merge and add until nothing lowers the cost; and whether that was reached."""
    spikes = polish(spikes)
    for _ in range(MAX_ROUNDS):
        for change in (_drop, _merge, _add):
            if (better := change(spikes)) is not None:
                spikes = better
                break
        else:
            return spikes, True
    return spikes, False


def _period(spikes: Spikes) -> float:
    return float(1 / spikes.shape[:2].mean())


def _first_better(spikes: Spikes, trials: list[Array]) -> Spikes | None:
    for times in trials:
        trial = polish(Spikes(spikes.setting, spikes.shape, times))
        if trial.cost < spikes.cost - 0.01 * spikes.setting.penalty:
            return trial
    return None


def _drop(spikes: Spikes) -> Spikes | None:
    """Take out reflectors that the others, and the wavelet, could make up for (Wald's test)."""
    count = spikes.times.size
    if count == 0:
        return None
    blocks = np.einsum(
        "jajb->jab", spikes.covariance()[: 2 * count, : 2 * count].reshape(count, 2, count, 2)
    )
    worth = np.einsum("ja,jab,jb->j", spikes.amplitudes, np.linalg.inv(blocks), spikes.amplitudes)
    weak = [j for j in np.argsort(worth) if worth[j] < spikes.setting.penalty]
    # Those that lie far apart can go together, which saves time on a long window.
    together: list[int] = []
    for j in weak:
        if all(abs(spikes.times[j] - spikes.times[k]) > _period(spikes) for k in together):
            together.append(j)
    choices = [together] * (len(together) > 1) + [[j] for j in weak[:3]]
    return _first_better(spikes, [np.delete(spikes.times, choice) for choice in choices])


def _merge(spikes: Spikes) -> Spikes | None:
    """Replace a close pair, which can mimic a turned wavelet, by one reflector between them."""
    gaps, sizes = np.diff(spikes.times), np.abs(spikes.amplitudes[:, 0]) + 1e-30
    trials = []
    for j in np.argsort(gaps)[:3]:
        if gaps[j] < 0.5 * _period(spikes):
            middle = np.average(spikes.times[j : j + 2], weights=sizes[j : j + 2])
            trials.append(np.append(np.delete(spikes.times, [j, j + 1]), middle))
    return _first_better(spikes, trials)


def _add(spikes: Spikes) -> Spikes | None:
    """Put reflectors where the residual most resembles the wavelet, the strongest ones first."""
    setting = spikes.setting
    every = np.arange(setting.samples, dtype=float)
    gains = np.concatenate(
        [_gains(spikes, part) for part in np.array_split(every, every.size // 200 + 1)]
    )
    # A gain is found with all else held, and grows once the neighbours may move.
    gains[gains < max(setting.penalty / 3, 0.2 * gains.max())] = 0
    if not gains.any() or spikes.times.size >= setting.samples / 3:
        return None
    sure = pick_peaks(gains * (gains > setting.penalty), round(_period(spikes)))
    choices = [sure] * (sure.size > 1) + [every[[gains.argmax()]]]
    return _first_better(spikes, [np.append(spikes.times, choice) for choice in choices])


def _gains(spikes: Spikes, times: Array) -> Array:
    """By how much one more reflector at each of the `times` would lower the misfit."""
    setting = spikes.setting
    pulses = pulses_and_slopes(setting.gather.table, times, spikes.shape, setting.samples)[0]
    (a, b, c), (near, far) = setting.gather.weights @ pulses.T**2, spikes.leftover @ pulses.T
    a, c = a + setting.damping[0], c + setting.damping[1]
    return np.asarray((c * near**2 - 2 * b * near * far + a * far**2) / (a * c - b * b))
