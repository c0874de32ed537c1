"""Ours: times and wavelet refined continuously, with the amplitudes projected out.

The cost is ``||A x - s||² + penalty × reflectors``, plus two weak priors. Units are those of
`methods.blind.spike_model`. Parameters are ordered: amplitudes, times, the wavelet's shape.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparseis._compute import Array
from sparseis.methods.blind.spike_model import Projected, pulses_and_slopes

MAX_STEPS = 40


@dataclass(frozen=True)
class Setting:
    """What stays fixed while one gather is fitted."""

    gather: Projected
    bounds: Array  # the least and the greatest shape; equal ones fix it
    noise: float
    penalty: float
    damping: Array  # of an intercept and of a gradient

    @property
    def samples(self) -> int:
        return int(self.gather.data.shape[1])

    @cached_property
    def steadiness(self) -> Array:
        """A weak prior that the wavelet does not change, for when the data cannot tell."""
        spreads = np.array([self.bounds[1, 0], 120.0])
        return np.kron(np.diag((self.noise / spreads) ** 2), [[1, -1], [-1, 1]])

    def weigh(self, series: Array) -> Array:
        """G'G at each time, applied to pairs of series (..., 2, time)."""
        (a, b, c), near, far = self.gather.weights, series[..., 0, :], series[..., 1, :]
        return np.stack([a * near + b * far, b * near + c * far], axis=-2)


class Spikes:
    """Reflectors at given times under a given wavelet, with their best amplitudes."""

    def __init__(self, setting: Setting, shape: Array, times: Array) -> None:
        self.setting, self.shape, self.times = setting, shape, np.sort(times)
        gather, count = setting.gather, times.size
        self.rows = pulses_and_slopes(gather.table, self.times, shape, setting.samples)
        pulses = self.rows[0]
        blocks = (pulses * gather.weights[:, None]) @ pulses.T
        self.gram = blocks[[[0, 1], [1, 2]]].transpose(2, 0, 3, 1).reshape(2 * count, 2 * count)
        self.gram = self.gram + np.diag(np.tile(setting.damping, count))
        right = (pulses @ gather.data.T).ravel()
        self.amplitudes = np.linalg.solve(self.gram, right).reshape(count, 2)
        misfit = gather.energy - right @ self.amplitudes.ravel()
        self.cost = float(misfit + shape @ setting.steadiness @ shape + setting.penalty * count)

    @cached_property
    def series(self) -> Array:
        """Intercept and gradient as the wavelet sees them, (2, time)."""
        return self.amplitudes.T @ self.rows[0]

    @cached_property
    def leftover(self) -> Array:
        """G' times the residual, (2, time)."""
        return np.asarray(self.setting.gather.data - self.setting.weigh(self.series))

    @cached_property
    def linearised(self) -> tuple[Array, Array]:
        """J'J and J'r of Gauss and Newton, over all the parameters."""
        pulses, by_time, by_frequency, by_phase = self.rows
        late = self.times / (self.setting.samples - 1)
        ends = np.stack([1 - late, late])[:, None] * self.amplitudes.T  # (end, term, reflector)
        moves = self.amplitudes[:, :, None] * by_time[:, None]
        slopes = np.concatenate([moves, ends @ by_frequency, ends @ by_phase])
        weighed, size = self.setting.weigh(slopes), 2 * self.times.size
        flat = slopes.reshape(len(slopes), -1)
        normal = np.empty((size + len(slopes), size + len(slopes)))
        normal[:size, :size] = self.gram
        normal[size:, :size] = (weighed @ pulses.T).transpose(0, 2, 1).reshape(len(slopes), size)
        normal[:size, size:] = normal[size:, :size].T
        normal[size:, size:] = flat @ weighed.reshape(flat.shape).T
        normal[-4:, -4:] += self.setting.steadiness
        descent = np.append(np.zeros(size), flat @ self.leftover.ravel())
        descent[-4:] -= self.setting.steadiness @ self.shape
        return normal, descent

    def solve(self, right: Array, held: Array, damping: float = 1e-10) -> Array:
        """(J'J)⁻¹ `right`, with the `held` members of the shape kept still.

        `damping` is Marquardt's. It spares the amplitudes, which are thereby projected out.
        """
        normal, size = self.linearised[0].copy(), 2 * self.times.size
        diagonal = np.einsum("ii->i", normal)
        diagonal[size:] = diagonal[size:] * (1 + damping) + 1e-12 * self.setting.noise**2
        diagonal[-4:][held] *= 1e20
        return np.linalg.solve(normal, right)

    def covariance(self) -> Array:
        """Of all the parameters, for noise of unit variance."""
        low, high = self.setting.bounds
        return self.solve(np.eye(3 * self.times.size + 4), low == high)


def polish(spikes: Spikes) -> Spikes:
    """Levenberg and Marquardt's descent to the nearest minimum within the bounds."""
    setting, damping = spikes.setting, 1e-3
    low, high = setting.bounds
    for _ in range(MAX_STEPS):
        descent = spikes.linearised[1]
        outward = np.where(descent[-4:] > 0, spikes.shape >= high, spikes.shape <= low)
        step = spikes.solve(descent, outward, damping)
        if step @ descent < 1e-3 * setting.penalty or damping > 1e3:
            break
        times = np.clip(spikes.times + step[2 * spikes.times.size : -4], 0, setting.samples - 1)
        trial = Spikes(setting, np.clip(spikes.shape + step[-4:], low, high), times)
        spikes, damping = (
            (trial, damping / 5) if trial.cost < spikes.cost else (spikes, damping * 8)
        )
    return spikes
