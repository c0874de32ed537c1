"""The choice between two treatments of density, from sparse fits of a few gathers (ours)."""

from functools import partial

import numpy as np

from sparseis._compute import TINY, Array, map_threads
from sparseis.methods.avo_nmo.estimators import NmoEstimate, NmoSettings, is_dense, sparse_fit
from sparseis.methods.avo_nmo.geometry import NmoGeometries, NmoGeometry
from sparseis.methods.avo_nmo.operator import gather_back, model_gather
from sparseis.physics.fatti import GARDNER

DENSITIES = {"ignored": 0.0, "gardner": GARDNER}


class Trials:
    """Sparse fits of single gathers. They are kept, since the inversion usually needs the same."""

    def __init__(self, geometries: NmoGeometries) -> None:
        self._geometries = geometries
        self._fits: dict[tuple, NmoEstimate] = {}

    def choose_density(self, sample: list[int], settings: NmoSettings) -> str:
        """The treatment that better fits the gathers with the numbers in `sample`."""
        plain = settings._replace(loops=10, well=None, tradeoff=None, scales=None)

        def attempt(i: int, density: str) -> tuple[Array, NmoGeometry, NmoEstimate]:
            gather = self._geometries.gathers[i]
            geometry = self._geometries.of_gather(i, DENSITIES[density])
            fit = sparse_fit(gather, geometry, plain)
            self._fits[_key(i, plain._replace(density=density))] = fit
            return gather, geometry, fit

        def is_dense_without(i: int) -> bool:
            return is_dense(*attempt(i, "ignored"))

        def cost(i: int) -> float:
            return _cost_of_ignoring(*trials[i], self._geometries.of_gather(i))

        fits = map_threads(partial(attempt, density="gardner"), sample, settings.threads)
        trials = dict(zip(sample, fits, strict=True))
        # With fine layering the misfit is mostly modelling error, and says little about density.
        all_dense = all(is_dense(*trial) for trial in fits)
        if all_dense and all(map_threads(is_dense_without, sample, settings.threads)):
            return "ignored"
        return "gardner" if sum(map_threads(cost, sample, settings.threads)) > 0 else "ignored"

    def fit_of(self, i: int, settings: NmoSettings) -> NmoEstimate | None:
        """The sparse fit of gather i, if one has been made with these `settings`."""
        return self._fits.get(_key(i, settings))


def _key(i: int, settings: NmoSettings) -> tuple:
    """What distinguishes the sparse fits of one batch."""
    is_plain = settings.well is None and settings.scales is None
    return i, settings.density, settings.prior, settings.loops, settings.tradeoff, is_plain


def _cost_of_ignoring(
    gather: Array, geometry: NmoGeometry, fit: NmoEstimate, ignoring: NmoGeometry
) -> float:
    """How much the cost of a `fit` with Gardner's relation would rise if density were ignored.

    The geometry `ignoring` it adds e to the predicted data. The two treatments differ only in the
    AVO curvature, which a biased gradient can almost imitate, so a new fit of m takes back most of
    e. For the residual r, the cost rises by ``e'e - 2 r'e - e'L (L'L + μ Q)⁻¹ L'e``.
    """
    if fit.damping is None:  # the gather has no live data
        return 0.0
    # Weights that hold r_f at zero would favour the treatment under which they were found. So both
    # terms of a reflector are damped as little as the freer one, in proportion to their diagonal.
    freedom = (geometry.diagonal / (fit.damping + TINY)).reshape(-1, 2).max(axis=1)
    inverse = geometry.inverse(geometry.diagonal / (np.repeat(freedom, 2) + TINY))
    operator = geometry.operator
    sparse = fit.m.ravel()
    m = inverse(geometry.normal(sparse) + fit.damping * sparse)  # its equations give L'd back

    difference = ignoring.operator.basis - operator.basis
    change = model_gather(operator._replace(basis=difference), m.reshape(-1, 2))
    projected = gather_back(operator, change).ravel()
    with_residual = np.vdot(gather, change) - m @ projected
    return float(np.vdot(change, change) - 2 * with_residual - projected @ inverse(projected))
