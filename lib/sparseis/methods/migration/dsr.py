"""Wave-equation modelling in midpoint and offset, and its exact adjoint (Kuehl and Sacchi 2003).

Reflectivity (depth, ray parameter, midpoint) is turned into local wavefields, which are carried
up, a frequency at a time, by the double square root with split-step corrections. By reciprocity
the field is even in the half-offset h, so only h >= 0 is kept, and its transform is a cosine
transform. That is a small matrix, with only as many rows as each frequency needs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from sparseis._compute import Array, map_threads, serial_blas, thread_count
from sparseis.methods.migration.dsr_kernels import phase_shift, radial, split_step
from sparseis.physics.wavelets import Wavelet, centred_spectrum, mean_frequency

BAND_LEVEL = 0.02  # of the wavelet's largest amplitude: weaker frequencies are left out
PAD_WAVELENGTHS = 3.0  # the width of the absorbing edges
ABSORPTION = 10.0  # and their strength
BLOCK_VALUES = 50_000  # of a field: frequencies are grouped so that it stays in the cache
GRAZING = 0.2  # cosine of the angle past which waves at the surface are tapered away


class Acquisition(NamedTuple):
    """The recording: midpoint spacing and full offsets (m), and the number of time samples."""

    spacing: float
    offsets: Array
    samples: int


class FrequencyBlock(NamedTuple):
    """A group of neighbouring frequencies, and the half-offset grid that serves them."""

    bins: slice
    omegas: Array
    places: Array  # (frequency, kh): the ray parameter kh / ω, in steps
    cosines: Array  # the orthonormal transform between h and kh, which is its own inverse
    shifts: Array  # each h, in midpoint steps
    taper: Array  # over h
    recording: Array  # (offset, kh): from the field to the traces


class DsrOperator:
    """L, from reflectivity (depth, p, midpoint) to data (midpoint, offset, time).

    `velocity` is (midpoint, depth) every `dz` metres, and `ray_parameters` rise evenly from 0. A
    reflector of coefficient R is one sample of that size, and the source is a line of unit
    strength. With several `references`, each point takes the two nearest reference velocities.

    The reflectivity goes on past both ends of the `line`, since the traces there see it too.
    """

    def __init__(
        self,
        survey: Acquisition,
        wavelet: Wavelet,
        velocity: Array,
        dz: float,
        ray_parameters: Array,
        references: int = 1,
        threads: int | None = None,
    ) -> None:
        self.survey = survey
        self.dz = dz
        self.threads = thread_count(threads)
        self.pad = PAD_WAVELENGTHS * float(np.median(velocity[:, 0])) / mean_frequency(wavelet)
        self._lay_out_midpoints(velocity)
        self.shape = (velocity.shape[1], ray_parameters.size, self.width)
        inner = 1 / velocity.T
        spread = np.quantile(inner, (np.arange(references) + 0.5) / references, axis=1).T
        self.references = spread if references > 1 else inner.mean(axis=1, keepdims=True)
        self._lay_out_frequencies(wavelet, inner)
        self.blocks = list(self._blocks(ray_parameters))

    def _lay_out_midpoints(self, velocity: Array) -> None:
        """Pad the line so that the step of kh is a whole multiple of the step of km."""
        spacing = self.survey.spacing
        count = len(velocity)
        line = count * spacing + 2 * self.pad
        reach = np.abs(self.survey.offsets).max() / 2 + self.pad
        self.stride = max(round(line / (2 * reach)), 1)
        self.width = fft.next_fast_len(
            int(np.ceil(max(line, 2 * self.stride * reach) / spacing)), real=True
        )
        first = (self.width - count) // 2
        self.line = slice(first, first + count)
        self.step = 2 * np.pi / (self.width * spacing)
        columns = np.arange(self.width) - first
        self.slowness = np.ascontiguousarray(1 / velocity[np.clip(columns, 0, count - 1)].T)
        self.taper = self._absorber(spacing * np.maximum(-columns, columns - count + 1))

    def _absorber(self, distance: Array) -> Array:
        depth = np.clip(distance / self.pad, 0, 1)
        return np.exp(-ABSORPTION * depth**2 * self.dz / self.pad).astype(np.float32)

    def _lay_out_frequencies(self, wavelet: Wavelet, slowness: Array) -> None:
        """The time axis outlasts the latest reflection, which would otherwise wrap around."""
        vertical = 2 * self.dz * slowness.sum(axis=0).max()
        oblique = (np.abs(self.survey.offsets).max() + 2 * self.pad) * slowness.mean()
        latest = max(1.3 * np.hypot(vertical, oblique) / wavelet.dt, self.survey.samples)
        self.size = fft.next_fast_len(int(latest) + wavelet.samples.size, real=True)
        self.spectrum = centred_spectrum(wavelet, self.size)
        self.omegas = 2 * np.pi * fft.rfftfreq(self.size, wavelet.dt)
        strong = np.flatnonzero(np.abs(self.spectrum) >= BAND_LEVEL * np.abs(self.spectrum).max())
        self.band = max(strong[0], 1), min(strong[-1] + 1, (self.size + 1) // 2)

    def _blocks(self, ray_parameters: Array) -> Iterator[FrequencyBlock]:
        kh_step = self.stride * self.step
        p_step = ray_parameters[1]
        stop = self.band[1]
        half_offsets = np.abs(self.survey.offsets) / 2
        while stop > self.band[0]:
            rows = int(self.omegas[stop - 1] * (ray_parameters[-1] + p_step) / kh_step) + 6
            count = min(max(BLOCK_VALUES // (rows * self.width), 1), stop // 4 + 2)
            bins = slice(max(stop - count, self.band[0]), stop)
            kh = kh_step * np.arange(rows)
            h = np.linspace(0, np.pi / kh_step, rows)
            ends = np.sqrt([0.5, *np.ones(rows - 2), 0.5])
            cosines = np.sqrt(2 / (rows - 1)) * ends[:, None] * ends * np.cos(np.outer(kh, h))
            recording = kh_step / (2 * np.pi) * ends * np.cos(np.outer(half_offsets, kh))
            yield FrequencyBlock(
                bins,
                self.omegas[bins],
                kh / self.omegas[bins, None] / p_step,
                cosines.astype(np.float32),
                np.rint(h / self.survey.spacing).astype(int),
                self._absorber(h - half_offsets.max()),
                recording.astype(np.float32),
            )
            stop = bins.start

    @serial_blas
    def forward(self, image: Array) -> Array:
        """L m: model data (midpoint, offset, time) from an image (depth, p, midpoint)."""
        image = np.ascontiguousarray(image, np.float32)
        count = self.line.stop - self.line.start
        spectra = np.zeros((self.omegas.size, self.survey.offsets.size, count), np.complex64)

        def model(block: FrequencyBlock) -> None:
            field = np.zeros((block.omegas.size, len(block.cosines), self.width), np.complex64)
            for depth in range(len(image) - 1, -1, -1):
                radial(field, image[depth], block.places, False)
                if depth > 0:
                    field = self._up(field, block, depth - 1)
            field = fft.ifft(fft.fft(field) * self._surface(block))
            spectra[block.bins] = _mix(block.recording, field)[..., self.line]

        map_threads(model, self.blocks, self.threads)
        return np.ascontiguousarray(fft.irfft(spectra, self.size, axis=0)[: self.survey.samples].T)

    @serial_blas
    def adjoint(self, data: Array) -> Array:
        """L'd: migrate data (midpoint, offset, time) to an image (depth, p, midpoint)."""
        spectra = fft.rfft(np.asarray(data, np.float32), self.size).T
        edges = (0, 0), (0, 0), (self.line.start, self.width - self.line.stop)

        def migrate(blocks: list[FrequencyBlock]) -> Array:
            image = np.zeros(self.shape, np.float32)
            for block in blocks:
                field = _mix(block.recording.T, np.pad(spectra[block.bins], edges))
                field = fft.ifft(fft.fft(field) * self._surface(block).conj())
                for depth in range(len(image)):
                    if depth > 0:
                        field = self._down(field, block, depth - 1)
                    radial(field, image[depth], block.places, True)
            return image

        workers = min(self.threads, len(self.blocks))
        shares = [self.blocks[k::workers] for k in range(workers)]
        images = map_threads(migrate, shares, self.threads)
        return np.asarray(sum(images)) * np.float32(2 / self.size)

    def coverage(self) -> Array:
        """How many wavenumbers of the band fall on each ray parameter; 1 is typical."""
        counts = np.zeros((self.shape[1], 1), np.float32)
        for block in self.blocks:
            power = np.abs(self.spectrum[block.bins, None, None]) ** 2
            field = power * np.ones((len(block.cosines), 1))
            field[:, 0] *= np.sqrt(0.5)
            radial(field.astype(np.complex64), counts, block.places, True)
        return np.maximum(counts / (np.median(counts) or 1), 0.1, dtype=np.float32)

    def _up(self, field: Array, block: FrequencyBlock, layer: int) -> Array:
        """Through one layer, from (kh, m) to (kh, m)."""
        field = fft.fft(field, overwrite_x=True)
        parts = []
        for slowness, share in self._shares(block, layer):
            part = field if share is None else np.empty_like(field)
            phase_shift(field, part, block.omegas, slowness, (self.dz, self.step, self.stride), -1)
            part = _mix(block.cosines, fft.ifft(part, overwrite_x=True))
            self._correct(part, block, layer, slowness, -1)
            parts.append(part if share is None else part * share)
        return _mix(block.cosines, sum(parts[1:], parts[0]))

    def _down(self, field: Array, block: FrequencyBlock, layer: int) -> Array:
        """The adjoint of `_up`: its steps in reverse."""
        field = _mix(block.cosines, field)
        parts = []
        for slowness, share in self._shares(block, layer):
            part = field if share is None else field * share
            self._correct(part, block, layer, slowness, 1)
            part = fft.fft(_mix(block.cosines, part), overwrite_x=True)
            phase_shift(part, part, block.omegas, slowness, (self.dz, self.step, self.stride), 1)
            parts.append(part)
        return np.asarray(fft.ifft(sum(parts[1:], parts[0]), overwrite_x=True))

    def _correct(
        self, field: Array, block: FrequencyBlock, layer: int, slowness: float, sign: int
    ) -> None:
        delays = self.dz * (self.slowness[layer] - slowness)
        split_step(field, block.omegas, delays, block.shifts, (self.taper, block.taper), sign)

    def _shares(self, block: FrequencyBlock, layer: int) -> list[tuple[float, Array | None]]:
        """Each reference slowness, and its weight at each (h, m); None if it is the only one."""
        references = self.references[layer]
        if references[-1] - references[0] <= 0.01 * references[0]:
            return [(float(references.mean()), None)]
        references = np.unique(references)
        columns = np.arange(self.width)
        sides = (np.clip(columns + k * block.shifts[:, None], 0, self.width - 1) for k in (-1, 1))
        local = sum(self.slowness[layer][side] for side in sides) / 2
        hats = (np.interp(local, references, one) for one in np.eye(references.size))
        return [
            (float(s), np.asarray(hat, np.float32)) for s, hat in zip(references, hats, strict=True)
        ]

    def _surface(self, block: FrequencyBlock) -> Array:
        """The wavelet, and a line source's 1 / (2 i K) for flat reflectors, over (kh, km).

        With dip it is ``(kz² + km²) / (4 i kz K_s K_r)``. Without it the image's phase is wrong.
        """
        km = self.step * fft.fftfreq(self.width, 1 / self.width)
        kh = self.stride * self.step * np.arange(len(block.cosines))[:, None]
        k = block.omegas[:, None, None] * self.references[0].mean()
        source, receiver = (
            np.sqrt(np.maximum(1 - ((km + s * kh) / (2 * k)) ** 2, 0)) for s in (-1, 1)
        )
        fade = np.minimum(np.minimum(source, receiver) / (2 * GRAZING), 1) ** 2
        source, receiver = np.maximum(source, GRAZING), np.maximum(receiver, GRAZING)
        dip = np.minimum(1 + (km / k / (source + receiver)) ** 2, 2)
        gain = fade * dip * (source + receiver) / (4 * k * source * receiver)
        wavelet = -1j * self.spectrum[block.bins, None, None]
        return gain.astype(np.float32) * wavelet.astype(np.complex64)


def _mix(matrix: Array, field: Array) -> Array:
    """A real matrix times the rows of a complex field, as one real product."""
    return np.asarray(matrix @ np.ascontiguousarray(field).view(np.float32)).view(np.complex64)


def incidence_angle(ray_parameter: Array, velocity: Array | float, dip: float = 0.0) -> Array:
    """Degrees, from ``sin θ = v p / (2 cos dip)``, for p = kh / ω in s/m; NaN past 90.

    Examples
    --------
    >>> float(incidence_angle(np.array(0.0005), 2000).round())
    30.0
    """
    sine = np.asarray(velocity * np.asarray(ray_parameter) / (2 * np.cos(np.radians(dip))))
    return np.degrees(np.arcsin(np.where(sine <= 1, sine, np.nan)))
