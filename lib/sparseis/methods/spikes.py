"""What the two sparse AVA methods assume of a spike: its price, and its likely size."""

import numpy as np

from sparseis._compute import Array
from sparseis.physics.ava_operator import Geometry


def spike_penalty(noise: float, terms: int, samples: int) -> float:
    """Bayes' information criterion: σ² ln n for each amplitude of a spike, and for its time."""
    return float((terms + 1) * noise**2 * np.log(max(samples, 8)))


def vague_prior(geometry: Geometry, peak: float, noise: float) -> Array:
    """Damping which says that no one term is likely to exceed the data's `peak`.

    It is negligible where the data fix a spike. It stops a spike under a mute, or a pair that
    almost cancels, from growing without limit.
    """
    gain = np.abs(geometry.basis).max(axis=(0, 2)) * np.abs(geometry.wavelets).max()
    return np.asarray((noise * gain / peak) ** 2)
