"""Damped least squares on a banded problem, over all its unknowns or some of them."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from sparseis._compute import TINY, Array
from sparseis.solvers.banded import Problem, inverse_diagonal, lower_band


class Fit(NamedTuple):
    """A solution (group, K), the unknowns that were free, and their matrix's Cholesky factor."""

    x: Array
    free: Array
    factor: Array

    def variance(self) -> Array:
        """Variance of each unknown for white noise of unit variance; zero where it was fixed."""
        variance = np.zeros(self.x.size)
        variance[self.free] = inverse_diagonal(self.factor)
        return variance.reshape(self.x.shape)


def fit_groups(problem: Problem, groups: Array, damping: float | Array = 0.0) -> Fit:
    """Minimise ``||A x - s||² + Σ μ_k x_gk²``, with x zero outside the increasing `groups`.

    `damping` is μ: one number, or one for each of the K members of a group.
    """
    size = problem.gram.rows.shape[1]
    free = (groups[:, None] * size + np.arange(size)).ravel()
    band = lower_band(problem.gram, free)
    x = np.zeros(problem.projected.size)
    if free.size:
        # A trace of damping, at the level of rounding, lets a singular problem be factorised.
        rounding = 1e-13 * band[:, 0].max() + TINY
        band.reshape(groups.size, size, -1)[:, :, 0] += damping + rounding
        factor = cholesky_banded(band.T, lower=True, overwrite_ab=True, check_finite=False)
        x[free] = cho_solve_banded((factor, True), problem.projected[free], check_finite=False)
        band = factor.T
    return Fit(x.reshape(-1, size), free, band)


def fit_all(problem: Problem, damping: float) -> Fit:
    """Minimise ``||A x - s||² + μ ||x||²``."""
    return fit_groups(problem, np.arange(problem.gram.row.size), damping)


def largest_diagonal(problem: Problem) -> float:
    """The largest element of A'A, which sets the scale of a damping."""
    return float(problem.gram.rows.max())


def likeliest_damping(problem: Problem, noise: float) -> float:
    """The μ under which the data are most probable (MacKay's evidence).

    With white noise of level σ and independent Gaussian unknowns of variance σ²/μ,
    ``-2 ln p(s | μ) = -x'A's / σ² + ln det(I + A'A / μ)`` plus a constant.
    """
    from scipy.optimize import minimize_scalar  # slow to import, and only this method needs it

    scale = largest_diagonal(problem)

    def surprise(exponent: float) -> float:
        damping = scale * 10**exponent
        fit = fit_all(problem, damping)
        log_determinant = np.log(fit.factor[:, 0] ** 2 / damping).sum()
        return log_determinant - fit.x.ravel() @ problem.projected / noise**2

    best = minimize_scalar(surprise, bounds=(-8, 4), method="bounded", options={"xatol": 0.02})
    return scale * 10 ** round(float(best.x), 2)
