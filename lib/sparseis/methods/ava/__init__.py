"""Sparse AVA inversion (Pérez, Velis and Sacchi 2013), in its fast and automatic forms.

The paper's algorithm is in `sparseis.papers.sparse_ava`. Here, `steps` has the four steps of the
inversion, `levels` estimates the noise and the regularisation parameter, and `estimators` has each
method for one gather. They use the banded normal matrix A'A of `gram`, the compiled FISTA of
`banded_fista`, and our search for the reflectors in `support` and `choice`. The adaptive method has
its prior in `mixture` and its posterior in `propagation`, and `learning` estimates one prior for a
whole survey.
"""

from dataclasses import replace

from numpy.typing import ArrayLike

from sparseis._compute import serial_blas
from sparseis.methods.ava import steps
from sparseis.methods.ava.estimators import METHODS
from sparseis.methods.ava.result import AvaResult
from sparseis.physics.wavelets import VaryingRicker, Wavelet

__all__ = ["METHODS", "AvaResult", "invert_ava"]


@serial_blas
def invert_ava(
    gathers: ArrayLike,
    angles: ArrayLike,
    wavelet: Wavelet | VaryingRicker,
    *,
    method: str = "refined",
    tradeoff: float | None = None,
    noise: float | None = None,
    terms: int = 2,
    prewhitening: float = 0.01,
    tolerance: float = 1e-4,
    max_iterations: int = 5000,
    threads: int | None = None,
) -> AvaResult:
    """Estimate the AVA intercept and gradient from NMO-corrected angle gathers.

    The model is ``s(θ) = w * (A + B sin²θ)``, where w is the wavelet, A the intercept and B the
    gradient. As a linear system it is written ``s = A x``. An increase in impedance gives a
    positive intercept. The attributes are reflection coefficients if the wavelet has the scale of
    the data. Runs of exact zeros (mutes and dead traces) are treated as missing data.

    Parameters
    ----------
    gathers : array (..., angle, time)
        The data, at the wavelet's sample interval. Each gather is inverted independently.
    angles : array (angle,), or any shape that broadcasts against `gathers`
        Angles of incidence in degrees. With the shape (angle, time) they vary with time, and with
        (location, angle, 1) they vary with location.
    wavelet : Wavelet or VaryingRicker
        One wavelet for all traces, one per angle, one per gather, or one that varies with time.
    method : str
        The regularisation that is added to the misfit ``||A x - s||²``, where λ is `tradeoff`:

        - "refined" (ours): a penalty of λ for each reflector. By default, λ = (terms + 1) σ²
          ln(samples).
        - "adaptive" (ours, for field data): returns the posterior mean under a prior whose sparsity
          and covariance of A and B are learnt from the gather. It gives standard errors at every
          sample, and realisations. Here λ multiplies σ², and is 1 by default.
        - "fista" (the paper's first stage): ``λ ||x||₁``, with λ by default from the discrepancy
          principle.
        - "fista-ls" (the paper's method): the same, followed by debiasing, which is a least-squares
          fit at the times that FISTA found.
        - "damped-ls" (ours, for reflectivity that is not sparse): ``λ ||x||²``, with λ by default
          estimated from the data.
        - "prewhitened-ls" (conventional): the same, with λ = `prewhitening` × max(A'A).
        - "regression" (conventional): a fit against angle at each sample, divided by the wavelet's
          peak. It has no regularisation, and does not deconvolve the wavelet.
    tradeoff : float, optional
        The regularisation parameter λ. By default each method chooses it as described above.
    noise : float, optional
        σ, the standard deviation of the noise in the units of the data. By default it is estimated
        from each gather.
    terms : int
        The number of Shuey's terms, 2 or 3. The third is the curvature, ``C (tan²θ - sin²θ)``.
    prewhitening : float
        The fraction of the largest element of A'A that "prewhitened-ls" adds to its diagonal.
    tolerance : float
        FISTA stops once the duality gap shows its cost to be within this fraction of the minimum.
    max_iterations : int
        The largest number of sweeps that FISTA makes over the trace.
    threads : int, optional
        The number of gathers that are inverted at a time, by default one per core. It does not
        change the result.

    Returns
    -------
    AvaResult
        `intercept` and `gradient` of shape (..., time), their standard errors, and the predicted
        gathers.

    References
    ----------
    Pérez, D. O., Velis, D. R. and Sacchi, M. D. (2013). High-resolution prestack seismic inversion
    using a hybrid FISTA least-squares strategy. Geophysics 78(5), R185-R195.

    Shuey, R. T. (1985). A simplification of the Zoeppritz equations. Geophysics 50, 609-614.

    Minka, T. P. (2001). Expectation propagation for approximate Bayesian inference. Proceedings of
    the 17th Conference on Uncertainty in Artificial Intelligence, 362-369.

    Examples
    --------
    Recover one reflector from a noise-free gather:

    >>> import numpy as np
    >>> import sparseis as sp
    >>> angles, wavelet = np.arange(0, 37, 3), sp.ricker(30, dt=0.002)
    >>> truth = np.zeros((2, 200))
    >>> truth[:, 80] = 0.1, -0.2
    >>> gather = (sp.ava_operator(angles, wavelet, 200) @ truth.ravel()).reshape(13, 200)
    >>> result = sp.invert_ava(gather, angles, wavelet)
    >>> np.flatnonzero(result.intercept), float(result.gradient[80].round(3))
    (array([80]), -0.2)
    """
    settings = steps.check_settings(
        method=method,
        tradeoff=tradeoff,
        noise=noise,
        prewhitening=prewhitening,
        tolerance=tolerance,
        max_iterations=max_iterations,
        threads=threads,
    )
    checked = steps.check(gathers, angles, wavelet, terms)
    levels = steps.estimate(settings)
    result = steps.solve(checked, settings, levels)
    steps.diagnose(checked, result)
    return replace(result, _axes=checked.axes)
