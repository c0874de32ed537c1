"""The pointwise steps of double-square-root continuation, on fields (frequency, row, midpoint).

A row is a half-offset h, or its wavenumber kh. `sign` is -1 going up (a delay, for NumPy's
exp(+iωt)) and +1 for the adjoint. No factor is stored: each is a product of two short tables.
"""

import numpy as np

from sparseis._compute import Array, helper, kernel


@helper
def _turn(angle: float) -> np.complex64:
    return np.complex64(complex(np.cos(np.float32(angle)), np.sin(np.float32(angle))))


@helper
def _multiply(source: Array, first: Array, second: Array, target: Array) -> None:
    for j in range(target.size):
        target[j] = source[j] * (first[j] * second[j])


@kernel
def phase_shift(
    field: Array,
    out: Array,
    omegas: Array,
    slowness: float,
    grid: tuple[float, float, int],
    sign: int,
) -> None:
    """Multiply (kh, km) by ``exp(±i kz dz)``, where ``kz = K((km - kh)/2) + K((km + kh)/2)`` and
    ``K(k) = sqrt(ω² s² - k²)``. Evanescent waves, whose K is imaginary, die away in both senses.

    `grid` holds dz, the step of km, and the step of kh as a whole multiple of that.
    """
    dz, step, stride = grid
    rows, width = field.shape[1], field.shape[2]
    half = (width + 1) // 2
    middle = half + stride * rows
    table = np.zeros(2 * middle + 1, np.complex64)
    for f in range(len(field)):
        for n in range(middle + 1):
            square = (omegas[f] * slowness) ** 2 - (n * step / 2) ** 2
            size = np.sqrt(abs(square)) * dz
            table[middle + n] = (
                _turn(sign * size) if square > 0 else np.exp(np.float32(-size)) * (size < 9)
            )
            table[middle - n] = table[middle + n]
        for k in range(rows):
            low = middle - stride * k
            high = middle + stride * k
            back = width - half
            # The FFT lists the wavenumbers from 0 up, and then the negative ones.
            _multiply(field[f, k], table[low:], table[high:], out[f, k, :half])
            _multiply(
                field[f, k, half:], table[low - back :], table[high - back :], out[f, k, half:]
            )


@kernel
def split_step(
    field: Array,
    omegas: Array,
    delays: Array,
    shifts: Array,
    tapers: tuple[Array, Array],
    sign: int,
) -> None:
    """Multiply (h, m) by ``exp(±iω (delay(m - h) + delay(m + h)))`` and by the edges' tapers.

    `delays` is dz times the slowness less its reference, and `shifts` is h in midpoint steps.
    """
    width = field.shape[2]
    margin = shifts[-1]
    screen = np.zeros(width + 2 * margin, np.complex64)
    along, across = tapers
    for f in range(len(field)):
        for j in range(width):
            screen[margin + j] = _turn(sign * omegas[f] * delays[j])
        for j in range(margin):
            screen[j], screen[margin + width + j] = screen[margin], screen[margin + width - 1]
        for i in range(shifts.size):
            row = field[f, i]
            source = screen[margin - shifts[i] :]
            receiver = screen[margin + shifts[i] :]
            for j in range(width):
                value = row[j] * (source[j] * receiver[j])
                weight = along[j] * across[i]
                row[j] = complex(value.real * weight, value.imag * weight)


@kernel
def radial(field: Array, image: Array, places: Array, adjoint: bool) -> None:
    """The radial transform: add the reflectivity (p, midpoint) at ``p = kh / ω`` to the field.

    `places` (frequency, kh) is p in steps; past the last step the reflectivity falls to zero.
    The adjoint adds the field to the image instead.
    """
    count = len(image)
    width = np.uint64(image.shape[1])
    parts = field.view(np.float32)  # real and imaginary, in turn
    two = np.uint64(2)
    for f in range(len(field)):
        for k in range(field.shape[1]):
            below = int(places[f, k])
            for p in range(below, min(below + 2, count)):
                # The orthonormal cosine transform counts its first row by half.
                weight = np.float32((1 - abs(places[f, k] - p)) * (1.0 if k else np.sqrt(0.5)))
                if adjoint:
                    for j in range(width):
                        image[p, j] += weight * parts[f, k, two * j]
                else:
                    for j in range(width):
                        field[f, k, j] += np.complex64(weight * image[p, j])
