"""P-wave reflection coefficients of a flat interface, exact and linearised."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sparseis._compute import Array


class Rock(NamedTuple):
    """Velocities in m/s and density in kg/m³: numbers, or arrays of one shape."""

    vp: Array
    vs: Array
    density: Array


def interfaces(layers: Rock) -> tuple[Rock, Rock]:
    """The rock above and the rock below each interface along the last axis."""
    upper = Rock(layers.vp[..., :-1], layers.vs[..., :-1], layers.density[..., :-1])
    lower = Rock(layers.vp[..., 1:], layers.vs[..., 1:], layers.density[..., 1:])
    return upper, lower


def shuey_basis(angles: ArrayLike, terms: int = 2) -> Array:
    """The functions g_k(θ) of ``R = A + B sin²θ + C (tan²θ - sin²θ)``, on a new last axis.

    Examples
    --------
    >>> shuey_basis([0, 30]).round(2)
    array([[1.  , 0.  ],
           [1.  , 0.25]])
    """
    theta = np.radians(angles)
    sin2 = np.sin(theta) ** 2
    functions = [np.ones_like(sin2), sin2, np.tan(theta) ** 2 - sin2]
    return np.stack(functions[:terms], axis=-1)


def shuey_attributes(upper: Rock, lower: Rock) -> Array:
    """Intercept A, gradient B and curvature C of Shuey (1985), on a new first axis.

    With Δ the change downward, and mean properties elsewhere: ``A = (Δvp/vp + Δρ/ρ) / 2``,
    ``B = Δvp/(2 vp) - 2 (vs/vp)² (Δρ/ρ + 2 Δvs/vs)`` and ``C = Δvp/(2 vp)``.
    """
    vp = (upper.vp + lower.vp) / 2
    vs = (upper.vs + lower.vs) / 2
    density = (upper.density + lower.density) / 2
    dvp = lower.vp - upper.vp
    dvs = lower.vs - upper.vs
    ddensity = lower.density - upper.density
    curvature = dvp / (2 * vp)
    # Multiplied out, so that a fluid (vs = 0) needs no special case.
    shear = 2 * (vs**2 * ddensity / density + 2 * vs * dvs) / vp**2
    intercept = curvature + ddensity / (2 * density)
    gradient = curvature - shear
    return np.array([intercept, gradient, curvature])


def zoeppritz(upper: Rock, lower: Rock, angles: ArrayLike) -> Array:
    """The exact P-to-P reflection coefficient at `angles` of incidence (degrees).

    The closed form is that of Aki and Richards (1980). It is complex, and past the critical
    angle its phase is for a time factor exp(+iωt), as in NumPy's inverse FFT. An increase in
    impedance is positive. `angles` broadcasts against the rock properties.

    Examples
    --------
    >>> float(zoeppritz(Rock(2000, 1000, 2000), Rock(3000, 1500, 2000), 0).real.round(3))
    0.2
    """
    p = np.sin(np.radians(angles)) / upper.vp
    # A fluid is the limit of a slow solid; this keeps the vertical slowness of S finite.
    vs1 = np.maximum(upper.vs, 1e-6)
    vs2 = np.maximum(lower.vs, 1e-6)
    qp1 = _vertical_slowness(upper.vp, p)
    qp2 = _vertical_slowness(lower.vp, p)
    qs1 = _vertical_slowness(vs1, p)
    qs2 = _vertical_slowness(vs2, p)
    d = 2 * (lower.density * vs2**2 - upper.density * vs1**2)
    a = lower.density - upper.density - d * p**2
    b = lower.density - d * p**2
    c = upper.density + d * p**2
    f = b * qs1 + c * qs2
    h = a - d * qp2 * qs1
    determinant = (b * qp1 + c * qp2) * f + (a - d * qp1 * qs2) * h * p**2
    return ((b * qp1 - c * qp2) * f - (a + d * qp1 * qs2) * h * p**2) / determinant


def _vertical_slowness(velocity: Array, p: Array) -> Array:
    """``sqrt(1 / v² - p²)``. Past the critical angle it is the root whose wave dies away."""
    return np.conj(np.sqrt(1 / np.square(velocity, dtype=float) - p**2 + 0j))
