"""High-resolution AVO before NMO (Downton and Lines, CREWES research report)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array, map_threads, serial_blas
from sparseis.methods.avo_nmo import gather as nmo_gather
from sparseis.methods.avo_nmo.batch import NmoBatch
from sparseis.methods.avo_nmo.gather import Settings
from sparseis.methods.avo_nmo.velocity import looks_flat, refined_velocity
from sparseis.methods.avo_nmo.well import WellAverages
from sparseis.methods.result import AttributeResult, per_gather
from sparseis.physics import fatti
from sparseis.physics.wavelets import Wavelet
from sparseis.solvers.priors import PRIORS

METHODS = ("reweighted", "reweighted-published", "traditional")
DENSITIES = {"ignored": 0.0, "gardner": fatti.GARDNER}
SAMPLE = 3  # gathers from which the density's part is chosen


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class AvoNmoResult(AttributeResult):
    """Attributes of shape (..., zero-offset time). `intercept` equals `p_reflectivity`.

    `velocity` is the RMS velocity that was used, `vs_vp` the ratio and `density` its treatment.
    The impedances are None without a well. `predicted` and `residual` are zero in the mutes.
    """

    p_reflectivity: Array
    s_reflectivity: Array
    fluid_factor: Array
    p_impedance: Array | None
    s_impedance: Array | None
    velocity: Array
    vs_vp: Array
    density: str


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
    """Estimate P and S reflectivity and the fluid factor from gathers that still have moveout.

    It solves ``(L'L + μ Q) m = L'd``, where L weights each reflector by Fatti's approximation
    (`physics.fatti`), moves it to its arrival time and gives it the wavelet. Q holds the weights
    of a long-tailed prior. Runs of exact zeros are missing data.

    Parameters
    ----------
    gather : array (..., offset, time)
        Sampled as the wavelet is, from `start_time` (s), and corrected for spreading.
    offsets : array (offset,) or (..., offset)
        Source to receiver, in metres, in any order and of either sign.
    velocity : number, or array (time,) or (..., time)
        m/s at each zero-offset time: RMS, or with ``velocity_kind="interval"`` that of the layer
        above. Angles are always ray-traced; `moveout` is "hyperbolic" or "ray-traced".
    method : str
        - "reweighted" (ours): the prior's scales fall, over 10 `loops`, to the noise's level.
        - "reweighted-published": 5 loops with fixed `scales`. The paper gives none; left out,
          they are the RMS values after the first, unconstrained loop.
        - "traditional": NMO, a mute past `max_stretch`, and a regression at each sample. The
          attributes then hold the wavelet, divided by its peak.
    prior : "cauchy", "huber" or "lp"
    tradeoff : float, optional
        μ, the variance of the noise. Left out, it comes from the residual in each loop.
    scales : (float, float), optional
        σ_p and σ_f of the prior, for P reflectivity and fluid factor.
    vs_vp : number or array, optional
        Left out, it follows the mudrock line. It does not change intercept or gradient much.
    density : "ignored" or "gardner", optional
        The paper's two-term Fatti ignores it; "traditional" takes Gardner's relation, as Smith
        and Gidlow do. Ours takes the one that fits the data better.
    max_angle : float
        Degrees; data beyond are muted.
    refine_velocity : bool
        Ours: first correct each gather's velocity, by up to 3%, for the least misfit.
    well : array (2, time), optional
        P and S impedance on the time axis, NaN in gaps. The result then holds impedances, whose
        ln / 2 keeps the well's mean over each `well_interval` (s) to within `well_error`.

    Examples
    --------
    >>> from sparseis.physics.wavelets import ricker, ricker_at
    >>> offsets, times = np.arange(0, 2000, 100), np.arange(400) * 0.004
    >>> arrivals = np.hypot(1.0, offsets / 2500)[:, None]
    >>> gather = 0.1 * ricker_at(times - arrivals, 30) + 1e-9
    >>> result = invert_avo_nmo(gather, offsets, ricker(30, dt=0.004), velocity=2500)
    >>> int(result.intercept.argmax()), float(result.intercept.max().round(2))
    (250, 0.1)
    """
    for name, value, choices in (
        ("method", method, METHODS),
        ("prior", prior, PRIORS),
        ("density", density, (None, *DENSITIES)),
        ("velocity_kind", velocity_kind, ("rms", "interval")),
        ("moveout", moveout, ("hyperbolic", "ray-traced")),
    ):
        check.one_of(name, value, choices)
    batch = NmoBatch(gather, offsets, wavelet, start_time, max_angle, moveout == "ray-traced")
    batch.set_earth(velocity, velocity_kind == "interval", vs_vp)
    averages = None
    if well is not None:
        if method == "traditional":
            raise ValueError("well constrains only the reweighted methods; leave it out")
        length = max(round(check.positive("well_interval", well_interval) / wavelet.dt), 1)
        averages = WellAverages(
            well, batch.times.size, length, check.positive("well_error", well_error)
        )
    published = method == "reweighted-published"
    settings = Settings(
        published,
        prior,
        check.optional_positive("tradeoff", tradeoff),
        _scales(scales),
        check.whole_number("loops", (5 if published else 10) if loops is None else loops),
        check.whole_number("iterations", iterations),
        check.positive("max_stretch", max_stretch),
        averages,
    )
    sample = batch.sample(SAMPLE)
    if sample and all(looks_flat(batch.data[i], batch.geometry(i, 0.0)) for i in sample):
        check.warn("gather looks flat already; give it before NMO, or use invert_ava on angles")
    everyone = range(len(batch.data))
    if refine_velocity:
        found = map_threads(
            lambda i: refined_velocity(batch.data[i], batch.geometry(i, 0.0)), everyone, threads
        )
        batch.rms = np.array(found)
    if density is None and method == "reweighted":
        # The two differ in curvature alone, which a bias in the gradient almost makes up for.
        def misfit(name: str) -> float:
            pairs = ((batch.data[i], batch.geometry(i, DENSITIES[name])) for i in sample)
            return sum(nmo_gather.quick_misfit(*pair, settings) for pair in pairs)

        density = list(DENSITIES)[np.argmin(map_threads(misfit, DENSITIES, threads))]
    density = density or ("ignored" if published else "gardner")
    solve = nmo_gather.traditional if method == "traditional" else nmo_gather.reweighted

    def invert(i: int) -> tuple[nmo_gather.Estimate, Array]:
        geometry = batch.geometry(i, DENSITIES[density])
        return solve(batch.data[i], geometry, settings), geometry.ratio

    estimates, ratios = zip(*map_threads(invert, everyone, threads), strict=True)
    if batch.data.any() and not any(estimate.live.any() for estimate in estimates):
        raise ValueError(
            f"no live sample lies within max_angle, {max_angle:g} degrees; check that offsets are "
            "in metres, velocity in m/s and start_time in seconds"
        )
    if failed := sum(not estimate.converged for estimate in estimates):
        check.warn(
            f"{failed} of {len(estimates)} gathers still changed in the last loop; raise loops"
        )
    return _result(batch, estimates, np.array(ratios), method, density, averages)


def _scales(scales: Any) -> Array | None:
    if scales is None:
        return None
    pair = check.finite_array("scales", scales)
    if pair.shape != (2,) or pair.min() <= 0:
        raise ValueError(f"scales is {scales!r}; give two numbers above zero, for r_p and r_f")
    return pair


def _result(
    batch: NmoBatch,
    estimates: Any,
    ratios: Array,
    method: str,
    density: str,
    well: WellAverages | None,
) -> AvoNmoResult:
    shape = (*batch.shape[:-2], batch.shape[-1])
    p, fluid = (np.reshape([e.m[:, k] for e in estimates], shape) for k in (0, 1))
    ratios = ratios.reshape(shape)
    s = fatti.s_reflectivity(p, fluid, ratios)
    predicted = np.array([estimate.predicted for estimate in estimates])
    residual = batch.data * [estimate.live for estimate in estimates] - predicted
    return AvoNmoResult(
        method=method,
        p_reflectivity=p,
        s_reflectivity=s,
        fluid_factor=fluid,
        intercept=p.copy(),
        gradient=fatti.shuey_gradient(p, s, ratios, DENSITIES[density]),
        p_impedance=well.impedance(0, p) if well else None,
        s_impedance=well.impedance(1, s) if well else None,
        velocity=batch.rms.reshape(shape).copy(),
        vs_vp=ratios,
        density=density,
        predicted=predicted.reshape(batch.shape),
        residual=residual.reshape(batch.shape),
        tradeoff=per_gather([estimate.tradeoff for estimate in estimates], batch.shape[:-2]),
        converged=all(estimate.converged for estimate in estimates),
    )
