"""Sparse least-squares wave-equation migration (Wang and Sacchi)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array, serial_blas
from sparseis.methods.gathers import live_samples
from sparseis.methods.migration import setup
from sparseis.methods.migration.dsr import DsrOperator, incidence_angle
from sparseis.methods.migration.run import MigrationRun, Plan
from sparseis.methods.result import Result
from sparseis.physics.wavelets import Wavelet, single_samples
from sparseis.solvers.reweighted import dot

METHODS = ("adjoint", "least-squares", "sparse", "sparse-published")
SETTLED = 0.01  # of the data's energy: the most that the last iteration may still gain


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MigrationResult(Result):
    """`gathers` (midpoint, ray parameter, depth), and their `stack` (midpoint, depth).

    `ray_parameters` are kh / ω in s/m, with h the half-offset. `recorded` has the gathers' shape,
    and marks the ray parameters that the offsets reach; the stack is the mean over those.
    `reconstructed` is `predicted` with the missing traces filled in. `misfits` holds the share
    of the energy left after each iteration.
    """

    gathers: Array
    stack: Array
    ray_parameters: Array
    depths: Array
    recorded: Array
    reconstructed: Array
    misfits: Array

    def angles(self, velocity: ArrayLike, dip: float = 0.0) -> Array:
        """The ray parameters as angles of incidence (degrees), under a `velocity` (m/s) and on a
        reflector of some `dip` (degrees): ``sin θ = v p / (2 cos dip)``. NaN past 90 degrees."""
        return incidence_angle(self.ray_parameters, np.asarray(velocity)[..., None], dip)


@serial_blas
def migrate(
    data: ArrayLike,
    midpoints: ArrayLike,
    offsets: ArrayLike,
    wavelet: Wavelet,
    velocity: ArrayLike,
    dz: float = 10.0,
    *,
    method: str = "sparse",
    tradeoff: float | None = None,
    delta: float = 0.025,
    updates: int = 3,
    iterations: int = 12,
    smoothing: float = 0.3,
    max_angle: float = 60.0,
    ray_count: int = 25,
    references: int = 1,
    threads: int | None = None,
    _watch: Callable[[MigrationRun], None] | None = None,
) -> MigrationResult:
    """Image a prestack line in depth, as gathers of reflectivity against ray parameter.

    The data are taken as primaries from a line source, with the direct wave removed. An increase
    in impedance is a positive peak. Runs of exact zeros (mutes and dead traces) are missing data.

    Parameters
    ----------
    data : array (midpoint, offset, time)
        Sampled as the wavelet is, from time zero.
    midpoints, offsets : arrays
        Metres. Midpoints are evenly spaced. Offsets are full ones, in any order and of either sign.
    velocity : array (midpoint, depth), or (depth,)
        Smooth interval velocities in m/s, every `dz` metres from depth 0, as deep as the image.
    method : str
        With L the modelling operator, P a smoother along the ray parameter and S the stack:

        - "adjoint": L'd, evened out over the ray parameters, and scaled to fit the data best.
        - "least-squares": lower ``||L P z - d||² + μ² ||S z||²`` in `iterations`; P z is shown.
        - "sparse-published": go on with `updates` more loops, each with the stack weighted by
          ``Q = 1 / (1 + (S z / σ)²)``, where σ is `delta` times the stack's largest value.
        - "sparse" (ours): the same Q weights each trace of the gathers, and not only their stack.
    tradeoff : float, optional
        μ, for an L of unit gain, so it has no units. Left out (ours), it is 0.03 in the first
        loop, then 1, and halved whenever the fit falls behind that loop's. Too much loses weak
        events.
    smoothing : float
        The length of P, as a share of the ray parameters. It must bridge the gaps in offset.
    max_angle, ray_count
        There are `ray_count` ray parameters, up to this angle (degrees) at the surface. Keep it
        well above the recorded angles: a trace needs the plane waves on both sides of its own.
    references : int
        Ours: reference velocities at each depth, for strong lateral contrast. Each costs time.

    The number of iterations is itself a regulariser. `converged` says that the last of them gained
    under 1% of the data's energy.
    """
    check.one_of("method", method, METHODS)
    shape, dz = np.shape(data), check.positive("dz", dz)
    survey = setup.survey_of(shape, midpoints, offsets)
    model = setup.velocity_model(velocity, shape[0], dz)
    if (
        check.whole_number("ray_count", ray_count) < 2
        or not 2 < check.positive("max_angle", max_angle) < 90
    ):
        raise ValueError(
            f"ray_count is {ray_count} and max_angle {max_angle:g}; give 2 or more, and below 90"
        )
    single_samples(wavelet)
    plan = Plan(
        check.optional_positive("tradeoff", tradeoff),
        check.positive("delta", delta),
        1 + (check.whole_number("updates", updates) if "sparse" in method else 0),
        check.whole_number("iterations", iterations),
        smoothing and check.positive("smoothing", smoothing),
        method == "sparse-published",
    )
    setup.check_memory(model.size * ray_count, int(np.prod(shape)))
    traces = check.finite_array("data", data)
    setup.warn_of_aliasing(survey, wavelet, float(model.min()), dz)
    # Single precision needs amplitudes near 1.
    unit, peak = float(np.abs(traces).max()) or 1.0, float(np.abs(wavelet.samples).max())
    live, traces = live_samples(traces), (traces / unit).astype(np.float32)
    pulse = Wavelet(wavelet.samples / peak, wavelet.dt, origin=wavelet.origin)
    rays = np.linspace(0, 2 * np.sin(np.radians(max_angle)) / np.median(model[:, 0]), ray_count)
    operator = DsrOperator(
        survey, pulse, model, dz, rays, check.whole_number("references", references), threads
    )
    recorded = setup.recorded_rays(
        1 / operator.slowness.T, dz, rays, float(np.abs(survey.offsets).max())
    )
    if method == "adjoint":
        image, chosen, misfits = operator.adjoint(traces) / operator.coverage(), 0.0, []
    else:
        run = MigrationRun(operator, traces, live, recorded, plan)
        (_watch or MigrationRun.finish)(run)
        image, chosen, misfits = run.gathers(), run.tradeoff, run.misfits
    modelled = operator.forward(image)
    best = (
        dot(modelled, traces) / (dot(modelled, modelled * live) or 1.0)
        if method == "adjoint"
        else 1.0
    )
    recorded = recorded[..., operator.line]
    gathers, modelled = (
        image[..., operator.line].T * np.float64(best * unit / peak),
        modelled * np.float64(best * unit),
    )
    converged = not misfits or [1.0, *misfits][-2] - misfits[-1] < SETTLED
    if not converged:
        check.warn("the misfit was still falling fast in the last iteration; raise iterations")
    return MigrationResult(
        method=method,
        gathers=gathers,
        stack=np.sum(gathers * recorded.T, axis=1) / recorded.T.sum(axis=1),
        ray_parameters=rays,
        depths=dz * np.arange(model.shape[1]),
        recorded=recorded.T,
        predicted=modelled * live,
        residual=np.asarray(data) - modelled * live,
        reconstructed=modelled,
        tradeoff=chosen,
        misfits=np.array(misfits),
        converged=converged,
    )
