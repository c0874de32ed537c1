"""Wave-equation modelling in midpoint and offset, and its exact adjoint (Kuehl and Sacchi 2003).

Reflectivity (depth, ray parameter, midpoint) is turned into local wavefields, which are carried
up, a frequency at a time, by the double square root with split-step corrections. By reciprocity
the field is even in the half-offset h, so only h >= 0 is kept, and its transform is a cosine
transform. That is a small matrix, with only as many rows as each frequency needs.

The field stays in the wavenumbers (kh, km), but for one correction in each of the `slabs`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from sparseis._compute import Array, map_threads, serial_blas, thread_count
from sparseis.methods.migration.dsr_kernels import cross_slab, split_step
from sparseis.methods.migration.slabs import Reference, Slab, divide_into_slabs
from sparseis.physics.wavelets import Wavelet, centred_spectrum, mean_frequency

BAND_LEVEL = 0.1  # of the wavelet's largest amplitude: weaker frequencies are left out
PAD_WAVELENGTHS = 3.0  # the width of the absorbing edges
ABSORPTION = 10.0  # and their strength
THICKEST_SLAB = 1 / 3  # of that width: they absorb once in a slab, and no wave may skip them
BLOCK_VALUES = 50_000  # of a field: frequencies are grouped so that it stays in the cache
EVANESCENT = 1.3  # of the largest wavenumber that travels in a layer: waves past it are dropped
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
    rays: tuple[Array, Array]  # from `radial_weights`
    cosines: Array  # (2, h, kh): from the even and the odd rows of kh to the first half of h
    shifts: Array  # each h, in midpoint steps
    damping: Array  # per metre of depth, over h
    recording: Array  # (offset, kh): from the field to the traces
    surface: Array  # (frequency, kh, km): the source, from `DsrOperator._surface`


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
        omega = 2 * np.pi * mean_frequency(wavelet)
        thickest = THICKEST_SLAB * self.pad
        self.slabs = divide_into_slabs(self.slowness, self.line, dz, references, omega, thickest)
        self._lay_out_frequencies(wavelet, 1 / velocity.T)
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
        self.damping = self._damping(spacing * np.maximum(-columns, columns - count + 1))

    def _damping(self, distance: Array) -> Array:
        """Per metre of depth, at a `distance` (m) into an absorbing edge."""
        share = np.clip(distance / self.pad, 0, 1)
        return np.asarray(ABSORPTION * share**2 / self.pad, np.float32)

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
            rows = int(self.omegas[stop - 1] * (ray_parameters[-1] + p_step) / kh_step) + 5
            rows += rows % 2  # the cosine transform takes them in pairs
            count = min(max(BLOCK_VALUES // (rows * self.width), 1), stop // 4 + 2)
            bins = slice(max(stop - count, self.band[0]), stop)
            kh = kh_step * np.arange(rows)
            h = np.linspace(0, np.pi / kh_step, rows)
            ends = np.sqrt([0.5, *np.ones(rows - 2), 0.5])
            cosines = np.sqrt(2 / (rows - 1)) * ends[:, None] * ends * np.cos(np.outer(kh, h))
            recording = kh_step / (2 * np.pi) * ends * np.cos(np.outer(half_offsets, kh))
            first_half = cosines[: rows // 2].astype(np.float32)
            yield FrequencyBlock(
                bins=bins,
                omegas=self.omegas[bins],
                rays=radial_weights(kh / self.omegas[bins, None] / p_step, ray_parameters.size),
                cosines=np.stack([first_half[:, 0::2], first_half[:, 1::2]]),
                shifts=np.rint(h / self.survey.spacing).astype(int),
                damping=self._damping(h - half_offsets.max()),
                recording=recording.astype(np.float32),
                surface=self._surface(bins, kh),
            )
            stop = bins.start

    @serial_blas
    def forward(self, image: Array) -> Array:
        """L m: model data (midpoint, offset, time) from an image (depth, p, midpoint)."""
        reflectivity = _to_wavenumbers(np.asarray(image, np.float32))
        count = self.line.stop - self.line.start
        spectra = np.zeros((self.omegas.size, self.survey.offsets.size, count), np.complex64)

        def model(block: FrequencyBlock) -> None:
            field = np.zeros_like(block.surface)
            for slab in reversed(self.slabs):
                field = self._up(field, reflectivity, block, slab)
            traces = _to_midpoints(_mix(block.recording, field * block.surface))
            spectra[block.bins] = traces[..., self.line]

        map_threads(model, self.blocks, self.threads)
        return np.ascontiguousarray(fft.irfft(spectra, self.size, axis=0)[: self.survey.samples].T)

    @serial_blas
    def adjoint(self, data: Array) -> Array:
        """L'd: migrate data (midpoint, offset, time) to an image (depth, p, midpoint)."""
        spectra = fft.rfft(np.asarray(data, np.float32), self.size).T
        edges = (0, 0), (0, 0), (self.line.start, self.width - self.line.stop)

        def migrate(blocks: list[FrequencyBlock]) -> Array:
            reflectivity = np.zeros(self.shape, np.complex64)
            for block in blocks:
                traces = _to_wavenumbers(np.pad(spectra[block.bins], edges))
                field = _mix(block.recording.T, traces) * block.surface.conj()
                for slab in self.slabs:
                    field = self._down(field, reflectivity, block, slab)
            return _to_midpoints(reflectivity).real

        workers = min(self.threads, len(self.blocks))
        shares = [self.blocks[k::workers] for k in range(workers)]
        images = map_threads(migrate, shares, self.threads)
        return np.asarray(sum(images)) * np.float32(2 / self.size)

    def coverage(self) -> Array:
        """How many wavenumbers of the band fall on each ray parameter; 1 is typical."""
        counts = np.zeros(self.shape[1])
        for block in self.blocks:
            lower_ray, weights = block.rays
            power = weights * np.abs(self.spectrum[block.bins, None, None]) ** 2
            power[:, 0] *= np.sqrt(0.5)
            np.add.at(counts, lower_ray[..., None] + [0, 1], power)
        return np.maximum(counts[:, None] / (np.median(counts) or 1), 0.1, dtype=np.float32)

    def _up(self, field: Array, reflectivity: Array, block: FrequencyBlock, slab: Slab) -> Array:
        """The field at the top of a slab, from the `field` under it, which is overwritten."""
        parts = []
        for reference in slab.references:
            part = field if reference is slab.references[-1] else field.copy()
            self._cross(part, reflectivity, block, slab, reference, adjoint=False)
            parts.append(self._correct(part, block, slab, reference, adjoint=False))
        return sum(parts[1:], parts[0])

    def _down(self, field: Array, reflectivity: Array, block: FrequencyBlock, slab: Slab) -> Array:
        """The adjoint of `_up`: its steps in reverse. It adds to the `reflectivity`."""
        parts = []
        for reference in slab.references:
            part = field if reference is slab.references[-1] else field.copy()
            part = self._correct(part, block, slab, reference, adjoint=True)
            self._cross(part, reflectivity, block, slab, reference, adjoint=True)
            parts.append(part)
        return sum(parts[1:], parts[0])

    def _cross(
        self,
        field: Array,
        reflectivity: Array,
        block: FrequencyBlock,
        slab: Slab,
        reference: Reference,
        adjoint: bool,
    ) -> None:
        """The phase shifts and the reflections of a slab's layers, in place."""
        layers = slab.thickness, reference.slowness, EVANESCENT * slab.slowest
        grid = self.step, self.stride
        image = reflectivity[slab.depths]
        cross_slab(field, image, block.omegas, block.rays, layers, grid, adjoint)

    def _correct(
        self, field: Array, block: FrequencyBlock, slab: Slab, reference: Reference, adjoint: bool
    ) -> Array:
        """To (h, m) for the split-step correction and the absorbing edges, and back."""
        delays = -reference.delays if adjoint else reference.delays
        path = np.float32(slab.path)
        tapers = np.exp(-path * self.damping), np.exp(-path * block.damping)
        # With km = 0 in the middle, each midpoint gains a phase here and loses it on the way back.
        in_space = fft.ifft(field, overwrite_x=True)
        # Cosines are even or odd about the middle of the h axis, in turn, which halves the work.
        pairs = in_space.view(np.float32).reshape(len(field), -1, 2, 2 * self.width).swapaxes(1, 2)
        parts = np.ascontiguousarray(block.cosines @ pairs)
        split_step(
            parts.view(np.complex64), block.omegas, delays, reference.share, block.shifts, tapers
        )
        np.matmul(block.cosines.swapaxes(1, 2), parts, out=pairs)
        return np.asarray(fft.fft(in_space, overwrite_x=True))

    def _surface(self, bins: slice, kh: Array) -> Array:
        """The wavelet, and a line source's 1 / (2 i K) for flat reflectors, over (kh, km).

        With dip it is ``(kz² + km²) / (4 i kz K_s K_r)``. Without it the image's phase is wrong.
        """
        km = self.step * (np.arange(self.width) - self.width // 2)
        k = self.omegas[bins, None, None] * self.slowness[0, self.line].mean()
        source, receiver = (
            np.sqrt(np.maximum(1 - ((km + s * kh[:, None]) / (2 * k)) ** 2, 0)) for s in (-1, 1)
        )
        fade = np.minimum(np.minimum(source, receiver) / (2 * GRAZING), 1) ** 2
        source, receiver = np.maximum(source, GRAZING), np.maximum(receiver, GRAZING)
        dip = np.minimum(1 + (km / k / (source + receiver)) ** 2, 2)
        gain = fade * dip * (source + receiver) / (4 * k * source * receiver)
        wavelet = -1j * self.spectrum[bins, None, None]
        return gain.astype(np.float32) * wavelet.astype(np.complex64)


def radial_weights(places: Array, count: int) -> tuple[Array, Array]:
    """Linear interpolation among `count` ray parameters, at `places` (frequency, kh) in steps.

    Returns the lower of two neighbours, and their weights as (frequency, kh, 2). Past the last
    ray parameter the reflectivity falls to zero.
    """
    lower_ray = np.minimum(places.astype(int), count - 2)
    neighbours = lower_ray[..., None] + [0, 1]
    weights = np.maximum(1 - np.abs(places[..., None] - neighbours), 0)
    weights[:, 0] *= np.sqrt(0.5)  # the orthonormal cosine transform counts its first row by half
    return lower_ray, weights.astype(np.float32)


def _to_wavenumbers(values: Array) -> Array:
    """From m to km along the last axis, with km = 0 in the middle."""
    return np.ascontiguousarray(fft.fftshift(fft.fft(values), axes=-1))


def _to_midpoints(values: Array) -> Array:
    return np.asarray(fft.ifft(fft.ifftshift(values, axes=-1), overwrite_x=True))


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
