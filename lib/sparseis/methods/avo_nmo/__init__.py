"""High-resolution AVO before NMO (Downton and Lines), in its fast and automatic forms.

The paper's algorithm is in `sparseis.papers.avo_nmo`. Here, `steps` has the four steps of the
inversion, and `estimators` each method for one gather. `geometry` and `operator` hold the compiled
L, and `normal_matrix` builds L'L. `density` chooses the treatment of density, `well` has the
constraints from a well, and `velocity` the checks of the moveout. Our refinement of the velocity is
in `refinement`, with `knots` and `picks`, and it returns a `correction`.
"""

from dataclasses import replace

from numpy.typing import ArrayLike

from sparseis._compute import serial_blas
from sparseis.methods.avo_nmo import steps
from sparseis.methods.avo_nmo.result import AvoNmoResult
from sparseis.methods.avo_nmo.steps import METHODS
from sparseis.physics.wavelets import Wavelet

__all__ = ["METHODS", "AvoNmoResult", "invert_avo_nmo"]


@serial_blas
def invert_avo_nmo(
    gather: ArrayLike,
    offsets: ArrayLike,
    wavelet: Wavelet,
    velocity: ArrayLike,
    start_time: float = 0.0,
    *,
    method: str = "reweighted",
    prior: str = "cauchy",
    tradeoff: float | None = None,
    scales: tuple[float, float] | None = None,
    vs_vp: ArrayLike | None = None,
    density: str | None = None,
    max_angle: float = 45.0,
    max_stretch: float = 0.5,
    velocity_kind: str = "rms",
    moveout: str = "hyperbolic",
    refine_velocity: bool = False,
    well: ArrayLike | None = None,
    well_interval: float = 0.1,
    well_error: float = 0.005,
    loops: int | None = None,
    iterations: int = 25,
    threads: int | None = None,
) -> AvoNmoResult:
    """Estimate P and S reflectivity and the fluid factor from gathers before NMO correction.

    The method solves ``(L'L + μ Q) m = L'd`` by iteratively reweighted least squares (IRLS). The
    operator L weights each reflector by Fatti's approximation, moves it to its arrival time, and
    convolves it with the wavelet, so there is no NMO stretch. The diagonal matrix Q holds the
    weights of a long-tailed prior. Mutes, which hold zeros or tiny values, are treated as missing
    data.

    Parameters
    ----------
    gather : array (..., offset, time)
        The data at the wavelet's sample interval, corrected for geometrical spreading.
    offsets : array (offset,) or (..., offset)
        Source-receiver distances in metres, in any order and of either sign.
    wavelet : Wavelet
        One wavelet for all traces.
    velocity : number, or array (time,) or (..., time)
        The velocity in m/s at each zero-offset time.
    start_time : float
        The time of the first sample, in seconds.
    method : str
        - "reweighted" (ours): the scales of the prior decrease to the noise level over 10 outer
          iterations. If the resulting spikes are dense, as they are for real logs, the gather is
          inverted again by the published method, with the variance of the modelling error added to
          μ.
        - "reweighted-published": the paper's 5 outer iterations, with fixed `scales`.
        - "traditional": NMO correction, a stretch mute, and a regression at each sample. The
          attributes are then still convolved with the wavelet, divided by its peak.
    prior : "cauchy", "huber" or "lp"
        The long-tailed distribution of the reflectivity.
    tradeoff : float, optional
        The regularisation parameter μ, which is the variance of the noise. By default it is
        estimated from the residual in each outer iteration. For dense reflectivity, "reweighted"
        raises even a given μ to the variance of the modelling error, unless `scales` are given.
    scales : (float, float), optional
        The scales σ_p and σ_f of the prior, for P reflectivity and fluid factor. The paper gives no
        values. By default the published method takes the RMS values of its first, unregularised
        solution.
    vs_vp : number or array, optional
        The background Vs/Vp, by default from the mudrock line. It has little effect on the
        intercept and the gradient.
    density : "ignored" or "gardner", optional
        The treatment of the density term. By default the published method ignores it, and
        "traditional" uses Gardner's relation, as Smith and Gidlow do. "reweighted" takes whichever
        fits the data better, and ignores density if the reflectivity is dense.
    max_angle : float
        Data beyond this angle of incidence, in degrees, are muted.
    max_stretch : float
        For "traditional", samples whose relative NMO stretch exceeds this are muted.
    velocity_kind : "rms" or "interval"
        Whether `velocity` is the RMS velocity, or that of the layer above each sample.
    moveout : "hyperbolic" or "ray-traced"
        How arrival times are computed. Angles are always ray-traced. Without refinement, there is a
        warning if the hyperbola misses the ray-traced times by a tenth of the wavelet's period.
    refine_velocity : bool
        Whether to first correct each gather's velocity (ours). Set it for picked velocities. It
        fits errors of up to about 3% that vary with time, and a fourth-order term if the moveout is
        hyperbolic. Between picks it predicts the velocity from the P reflectivity, so the wavelet
        should have its true scale and polarity. Neighbours along the last leading axis of `gather`
        are taken as a line, and their corrections are averaged where they agree within their
        errors. Without it, there is a warning if a gather from the middle of the batch shows
        residual moveout.
    well : array (2, time), optional
        Logs of P and S impedance on the data's time axis, with NaN in gaps. They constrain the low
        frequencies, and the result then includes impedances.
    well_interval : float
        The length in seconds of the intervals over which the result must match the well's mean.
    well_error : float
        The standard error of that match, in units of ln(impedance) / 2.
    loops : int, optional
        The number of outer (IRLS) iterations. The default depends on the method.
    iterations : int
        The largest number of inner (conjugate-gradient) iterations in each outer one. The sparse
        fit of "reweighted" solves its equations directly, unless there is a `well`.
    threads : int, optional
        The number of gathers that are inverted at a time, by default one per core. It does not
        change the result.

    Returns
    -------
    AvoNmoResult
        The reflectivities and attributes, of shape (..., time), and the predicted gathers.

    References
    ----------
    Downton, J. E. and Lines, L. R. High resolution AVO NMO. CREWES, University of Calgary.

    Fatti, J. L., Smith, G. C., Vail, P. J., Strauss, P. J. and Levitt, P. R. (1994). Detection of
    gas in sandstone reservoirs using AVO analysis: a 3-D seismic case history using the Geostack
    technique. Geophysics 59, 1362-1376.

    Smith, G. C. and Gidlow, P. M. (1987). Weighted stacking for rock property estimation and
    detection of gas. Geophysical Prospecting 35, 993-1014.

    Examples
    --------
    Recover a reflector at 1 s from its hyperbola:

    >>> import numpy as np
    >>> import sparseis as sp
    >>> from sparseis.physics.wavelets import ricker_at
    >>> offsets, times = np.arange(0, 2000, 100), np.arange(400) * 0.004
    >>> arrivals = np.hypot(1.0, offsets / 2500)[:, None]
    >>> gather = 0.1 * ricker_at(times - arrivals, 30) + 1e-9  # exact zeros would be a mute
    >>> result = sp.invert_avo_nmo(gather, offsets, sp.ricker(30, dt=0.004), velocity=2500)
    >>> int(result.intercept.argmax()), float(result.intercept.max().round(2))
    (250, 0.1)
    """
    settings = steps.check_settings(
        method=method,
        prior=prior,
        tradeoff=tradeoff,
        scales=scales,
        vs_vp=vs_vp,
        density=density,
        max_angle=max_angle,
        max_stretch=max_stretch,
        velocity_kind=velocity_kind,
        moveout=moveout,
        refine_velocity=refine_velocity,
        loops=loops,
        iterations=iterations,
        threads=threads,
    )
    gathers = steps.check(gather, offsets, wavelet, velocity, start_time, settings)
    if well is not None:
        settings = steps.check_well(well, well_interval, well_error, gathers, settings)
    settings = steps.estimate(gathers, settings)
    result = steps.solve(gathers, settings)
    steps.diagnose(gathers, result)
    return replace(result, _axes=gathers.axes)
