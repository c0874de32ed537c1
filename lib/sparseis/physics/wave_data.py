"""Prestack data that owe nothing to the migration's operator: closed forms, and finite differences.

Both solve ``u_tt / v² - ∇²u = w(t) δ(x) δ(z)``: constant density, a line source, no free surface.
"""

import numpy as np
from scipy import fft
from scipy.special import hankel2

from sparseis._compute import Array, kernel, map_threads
from sparseis.physics.wavelets import Wavelet, centred_spectrum, ricker_at

SPONGE = 40  # cells of absorbing edge
SURFACE = SPONGE + 15  # its row: waves that graze a sponge are not absorbed cleanly
APERTURE = 50  # cells that a shot's grid reaches past its source and its farthest receiver
STENCIL = np.array([-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560], np.float32)  # eighth order


def green_traces(distances: Array, velocity: float, wavelet: Wavelet, samples: int) -> Array:
    """The wave at `distances` (m) from a line source, ``-i/4 H₀⁽²⁾(ω r / v)``, as (..., time)."""
    last_arrival = int(distances.max() / velocity / wavelet.dt)
    size = fft.next_fast_len(2 * max(samples, last_arrival), real=True)
    spectrum = centred_spectrum(wavelet, size)
    omegas = 2 * np.pi * fft.rfftfreq(size, wavelet.dt)
    used = np.abs(spectrum) > 1e-4 * np.abs(spectrum).max()
    used[0] = False
    waves = np.zeros((*distances.shape, omegas.size), complex)
    phases = omegas[used] * distances[..., None] / velocity
    waves[..., used] = -0.25j * hankel2(0, phases) * spectrum[used]
    return np.asarray(fft.irfft(waves, size)[..., :samples])


def mirror_paths(midpoints: Array, offsets: Array, depth: float, dip: float) -> tuple[Array, Array]:
    """Path lengths (m) and angles of incidence (degrees), as (midpoint, offset), for a plane
    that lies at `depth` under x = 0 and falls toward +x by `dip` degrees."""
    slope = np.radians(dip)
    normal = (depth + midpoints[:, None] * np.tan(slope)) * np.cos(slope)
    along = np.abs(offsets) * np.cos(slope)
    lengths = np.hypot(2 * normal, along)
    angles = np.degrees(np.arctan2(along, 2 * normal))
    return lengths, angles


def finite_difference_line(
    velocity: Array,
    spacing: float,
    sources: Array,
    receivers: Array,
    frequency: float,
    dt: float,
    samples: int,
) -> Array:
    """Traces (..., time) for `sources` and `receivers`, which are equal arrays of columns of the
    grid `velocity` (x, z). The source is a Ricker wavelet of peak `frequency` (Hz)."""
    stable_step = 0.5 * spacing / velocity.max()
    accurate_step = 0.015 / frequency
    substeps = int(np.ceil(dt / min(stable_step, accurate_step)))
    lead = int(np.ceil(1.5 / (frequency * dt)))  # samples before time zero
    step_times = (np.arange((lead + samples) * substeps) / substeps - lead) * dt
    pulse = ricker_at(step_times, frequency)
    traces = np.zeros((*sources.shape, samples), np.float32)

    def shoot(source: int) -> None:
        listening = sources == source
        columns = np.append(receivers[listening], source)
        left = columns.min() - APERTURE - SPONGE
        right = columns.max() + APERTURE + SPONGE
        part = velocity[np.clip(np.arange(left, right + 1), 0, len(velocity) - 1)]
        courant = np.pad(part, ((0, 0), (SURFACE, SPONGE)), "edge") * dt / substeps / spacing
        x = _depth_in_sponge(courant.shape[0])
        z = _depth_in_sponge(courant.shape[1])
        friction = 12 / SPONGE * courant * (x[:, None] ** 2 + z**2)
        gain = (courant**2).astype(np.float32)
        record = _march(gain, friction.astype(np.float32), pulse, columns - left, substeps)
        traces[listening] = record[:-1, lead:]

    map_threads(shoot, np.unique(sources), None)
    return traces


def _depth_in_sponge(cells: int) -> Array:
    """For a row of `cells`: 0 inside, rising to 1 at either end."""
    from_edge = np.minimum(np.arange(cells), np.arange(cells)[::-1])
    return np.maximum(SPONGE - from_edge, 0) / SPONGE


@kernel
def _march(gain: Array, friction: Array, pulse: Array, columns: Array, substeps: int) -> Array:
    """Leapfrog in time. The source is at the last of the `columns`, and all are at the surface."""
    # A faint constant keeps the numbers out of the subnormal range, where arithmetic is slow.
    now = np.full(gain.size, 1e-20, np.float32)
    other = np.full(gain.size, 1e-20, np.float32)
    record = np.zeros((columns.size, pulse.size // substeps), np.float32)
    row = gain.shape[1]
    keep = (np.float32(1) / (np.float32(1) + friction)).ravel()
    gain = gain.ravel()
    c0, c1, c2, c3, c4 = STENCIL
    two = np.float32(2)
    for step in range(pulse.size):
        if step % substeps == 0:
            for k in range(columns.size):
                record[k, step // substeps] = now[columns[k] * row + SURFACE]
        for i in range(np.uint64(4 * row), np.uint64(gain.size - 4 * row)):
            curve = two * c0 * now[i]
            for n, c in ((1, c1), (2, c2), (3, c3), (4, c4)):
                near = np.uint64(n)
                far = np.uint64(n * row)
                curve += c * (now[i - near] + now[i + near] + now[i - far] + now[i + far])
            other[i] += keep[i] * (two * (now[i] - other[i]) + gain[i] * curve)
        source = columns[-1] * row + SURFACE
        other[source] += gain[source] * pulse[step]
        now, other = other, now
    return record
