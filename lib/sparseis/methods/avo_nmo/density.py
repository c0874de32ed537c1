"""The choice between two treatments of density, from sparse fits of a few gathers (ours)."""

from functools import partial
from typing import NamedTuple

import numpy as np

from sparseis._compute import TINY, Array, map_threads
from sparseis.methods.avo_nmo.estimators import NmoEstimate, NmoSettings, is_dense, sparse_fit
from sparseis.methods.avo_nmo.geometry import NmoGeometries, NmoGeometry
from sparseis.methods.avo_nmo.operator import gather_back, model_gather
from sparseis.physics.fatti import GARDNER

DENSITIES = {"ignored": 0.0, "gardner": GARDNER}


class Trial(NamedTuple):
    """A gather, its geometry with one treatment of density, and its sparse fit."""

    gather: Array
    geometry: NmoGeometry
    fit: NmoEstimate


class Trials:
    """Sparse fits of single gathers. They are kept, since the inversion usually needs the same."""

    def __init__(self, geometries: NmoGeometries) -> None:
        self._geometries = geometries
        self._kept: dict[tuple, Trial] = {}

    def choose_density(self, sample: list[int], settings: NmoSettings) -> str:
        """The treatment that better fits the gathers with the numbers in `sample`."""
        plain = settings._replace(loops=10, well=None, tradeoff=None, scales=None)

        def attempt(i: int, density: str) -> Trial:
            gather = self._geometries.gathers[i]
            geometry = self._geometries.of_gather(i, DENSITIES[density])
            trial = Trial(gather, geometry, sparse_fit(gather, geometry, plain))
            self._kept[_key(i, plain._replace(density=density))] = trial
            return trial

        def are_dense(trials: list[Trial]) -> bool:
            return all(is_dense(*trial) for trial in trials)

        each = partial(map_threads, threads=settings.threads)
        with_gardner = each(partial(attempt, density="gardner"), sample)
        # With fine layering the misfit is mostly modelling error, and says little about density.
        if are_dense(with_gardner) and are_dense(each(partial(attempt, density="ignored"), sample)):
            return "ignored"
        return "gardner" if sum(each(_cost_of_ignoring, with_gardner)) > 0 else "ignored"

    def find(self, i: int, settings: NmoSettings) -> Trial | None:
        """The trial of gather i, if one has been made with these `settings`."""
        return self._kept.get(_key(i, settings))


def _key(i: int, settings: NmoSettings) -> tuple:
    """What distinguishes the sparse fits of one batch."""
    is_plain = settings.well is None and settings.scales is None
    return i, settings.density, settings.prior, settings.loops, settings.tradeoff, is_plain


def _cost_of_ignoring(trial: Trial) -> float:
    """How much the cost of a fit with Gardner's relation would rise if density were ignored.

    Ignoring it adds e to the predicted data. The two treatments differ only in the AVO curvature,
    which a biased gradient can almost imitate, so a new fit of m takes back most of e. For the
    residual r, the cost rises by ``e'e - 2 r'e - e'L (L'L + μ Q)⁻¹ L'e``.
    """
    gather, geometry, fit = trial
    if fit.damping is None:  # the gather has no live data
        return 0.0
    # Weights that hold r_f at zero would favour the treatment under which they were found. So both
    # terms of a reflector are damped as little as the freer one, in proportion to their diagonal.
    freedom = (geometry.diagonal / (fit.damping + TINY)).reshape(-1, 2).max(axis=1)
    inverse = geometry.inverse(geometry.diagonal / (np.repeat(freedom, 2) + TINY))
    operator = geometry.operator
    sparse = fit.m.ravel()
    m = inverse(geometry.normal(sparse) + fit.damping * sparse)  # its equations give L'd back

    difference = geometry.with_density(0.0).operator.basis - operator.basis
    change = model_gather(operator._replace(basis=difference), m.reshape(-1, 2))
    projected = gather_back(operator, change).ravel()
    with_residual = np.vdot(gather, change) - m @ projected
    return float(np.vdot(change, change) - 2 * with_residual - projected @ inverse(projected))
