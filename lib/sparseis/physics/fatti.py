"""Fatti's approximation, in P-impedance reflectivity r_p and fluid factor r_f. With γ = Vs / Vp,

    R = (1 + tan²θ) r_p - 8 γ² sin²θ r_s - (tan²θ - 4 γ² sin²θ) r_d,    r_f = r_p - 1.16 γ r_s.

Density enters as ``r_d = k r_p``: k = 0 is the two-term form of Fatti et al. (1994), and k = 0.2
is Gardner's relation, which gives that of Smith and Gidlow (1987).
"""

import numpy as np

from sparseis._compute import Array

MUDROCK_SLOPE = 1.16
GARDNER = 0.2


def s_reflectivity(p: Array, fluid: Array, vs_vp: Array | float) -> Array:
    """r_s from r_p and r_f."""
    return (p - fluid) / (MUDROCK_SLOPE * vs_vp)


def fluid_factor(p: Array, s: Array, vs_vp: Array | float) -> Array:
    """r_f from r_p and r_s. It is zero where both follow the mudrock line."""
    return p - MUDROCK_SLOPE * vs_vp * s


def shuey_gradient(p: Array, s: Array, vs_vp: Array | float, density: float) -> Array:
    """B, the factor of sin²θ at small angles. The intercept is r_p itself."""
    return p * (1 - density * (1 - 4 * vs_vp**2)) - 8 * vs_vp**2 * s


def s_from_gradient(p: Array, gradient: Array, vs_vp: Array | float, density: float) -> Array:
    """The inverse of `shuey_gradient`."""
    return (shuey_gradient(p, 0 * p, vs_vp, density) - gradient) / (8 * vs_vp**2)


def fatti_basis(angles: Array, vs_vp: Array | float, density: float) -> Array:
    """The weights F of r_p and G of r_f for `angles` (offset, time), as (offset, 2, time)."""
    sin2 = np.sin(np.radians(angles)) ** 2
    tan2 = sin2 / np.maximum(1 - sin2, 1e-9)
    shear = 8 * vs_vp * sin2 / MUDROCK_SLOPE
    p_weight = 1 + tan2 - shear - density * (tan2 - 4 * vs_vp**2 * sin2)
    return np.stack([p_weight, shear], axis=1)
