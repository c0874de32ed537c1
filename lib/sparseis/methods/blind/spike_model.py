"""A gather as a few reflectors at any times, under a Ricker wavelet that changes with time:

    s(θ, t) = Σ_j (A_j + B_j sin²θ) w(t - τ_j; f(τ_j), φ(τ_j))

Times count samples. `shape` is (f at the first sample, f at the last, φ at the first, φ at the
last), in cycles per sample and degrees (Pérez et al. 2013, equations 1 to 11).
"""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array, helper, kernel
from sparseis.physics.wavelets import ricker_at

# Looking the wavelet up in u = π f t is ten times faster than its formula, and good to 3e-6.
# It is cut 4 periods from its centre, where the tail of its Hilbert transform is 3e-4.
REACH = 4 * np.pi
PER_UNIT = 512  # rows of the table for each unit of u
_U = np.arange(int(2 * REACH * PER_UNIT) + 3) / PER_UNIT - REACH
TABLE = np.column_stack([ricker_at(_U, 1 / np.pi, phase) for phase in (0, 90)])


class ProjectedGather(NamedTuple):
    """All that a misfit needs of a gather. G is the matrix of 1 and sin²θ at the live angles."""

    weights: Array  # (3, time): the elements 00, 01 and 11 of G'G
    data: Array  # (2, time): G's
    energy: float  # s's
    table: Array  # TABLE, which a kernel must be handed


def project_gather(gather: Array, basis: Array, live: Array) -> ProjectedGather:
    """Sum over angles once, for a `basis` (angle, 2, time or 1)."""
    seen = basis * live[:, None]
    pairs = (0, 0), (0, 1), (1, 1)
    weights = [np.sum(seen[:, k] * seen[:, j], axis=0) for k, j in pairs]
    data = np.sum(seen * gather[:, None], axis=0)
    return ProjectedGather(np.array(weights), data, float(np.square(gather).sum()), TABLE)


@helper
def local_shape(shape: Array, time: float, samples: int) -> tuple[float, float]:
    """Frequency and phase (radians) at one time."""
    share = time / (samples - 1)
    frequency = shape[0] + share * (shape[1] - shape[0])
    phase = shape[2] + share * (shape[3] - shape[2])
    return frequency, phase * (np.pi / 180)


@helper
def _span(time: float, frequency: float, samples: int) -> tuple[int, int]:
    half = REACH / (np.pi * frequency)
    first = max(int(np.ceil(time - half)), 0)
    stop = min(int(np.floor(time + half)) + 1, samples)
    return first, stop


@helper
def _look_up(table: Array, time: float, frequency: float, t: int) -> tuple[float, ...]:
    """The wavelet and its turn by 90 degrees at sample t, and their slopes in u."""
    place = max((np.pi * frequency * (t - time) + REACH) * PER_UNIT, 0.0)
    i = np.uint64(place)
    j = i + np.uint64(1)
    rest = place - i
    rise = table[j, 0] - table[i, 0]
    turned_rise = table[j, 1] - table[i, 1]
    value = table[i, 0] + rest * rise
    turned = table[i, 1] + rest * turned_rise
    return value, turned, rise * PER_UNIT, turned_rise * PER_UNIT


@helper
def fill_pulses(table: Array, times: Array, shape: Array, pulses: Array, spans: Array) -> None:
    """Write each reflector's wavelet into its row of `pulses`, and where it lies into `spans`."""
    samples = pulses.shape[1]
    for j in range(times.size):
        frequency, phase = local_shape(shape, times[j], samples)
        cosine, sine = np.cos(phase), np.sin(phase)
        spans[j, 0], spans[j, 1] = _span(times[j], frequency, samples)
        for t in range(np.uint64(spans[j, 0]), np.uint64(spans[j, 1])):
            value, turned, _, _ = _look_up(table, times[j], frequency, t)
            pulses[j, t] = cosine * value + sine * turned


@helper
def fill_system(gather: ProjectedGather, pulses: Array, spans: Array, system: Array) -> None:
    """The upper triangle of the amplitudes' normal equations, with the right side as last column.

    Unknown 2 j is reflector j's intercept, and 2 j + 1 its gradient.
    """
    weights = gather.weights
    data = gather.data
    count = len(spans)
    for i in range(count):
        near, far = 0.0, 0.0
        for t in range(np.uint64(spans[i, 0]), np.uint64(spans[i, 1])):
            near += pulses[i, t] * data[0, t]
            far += pulses[i, t] * data[1, t]
        system[2 * i, 2 * count] = near
        system[2 * i + 1, 2 * count] = far
        for j in range(i, count):
            a, b, c = 0.0, 0.0, 0.0
            first = max(spans[i, 0], spans[j, 0])
            stop = min(spans[i, 1], spans[j, 1])
            for t in range(np.uint64(first), np.uint64(stop)):
                overlap = pulses[i, t] * pulses[j, t]
                a += overlap * weights[0, t]
                b += overlap * weights[1, t]
                c += overlap * weights[2, t]
            system[2 * i, 2 * j] = a
            system[2 * i + 1, 2 * j + 1] = c
            system[2 * i, 2 * j + 1] = system[2 * i + 1, 2 * j] = b


@kernel
def pulses_and_slopes(table: Array, times: Array, shape: Array, samples: int) -> Array:
    """Each wavelet, and its derivatives in τ, f and φ (degrees), as (4, reflector, time)."""
    rows = np.zeros((4, times.size, samples))
    # A reflector that moves also meets another frequency and phase.
    df = (shape[1] - shape[0]) / (samples - 1)
    dphase = (shape[3] - shape[2]) / (samples - 1)
    for j in range(times.size):
        frequency, phase = local_shape(shape, times[j], samples)
        cosine, sine = np.cos(phase), np.sin(phase)
        first, stop = _span(times[j], frequency, samples)
        for t in range(first, stop):
            value, turned, rise, turned_rise = _look_up(table, times[j], frequency, t)
            slope = np.pi * (cosine * rise + sine * turned_rise)
            rows[0, j, t] = cosine * value + sine * turned
            rows[2, j, t] = slope * (t - times[j])
            rows[3, j, t] = (cosine * turned - sine * value) * (np.pi / 180)
            rows[1, j, t] = df * rows[2, j, t] + dphase * rows[3, j, t] - slope * frequency
    return rows
