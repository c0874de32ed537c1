"""One prior and one noise level for a whole survey, from a sample of its gathers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import serial_blas
from sparseis.methods.ava.estimators import AvaGather, measure_noise
from sparseis.methods.ava.gram import AvaOperators
from sparseis.methods.ava.propagation import propagate
from sparseis.methods.batch import GatherBatch, evenly_spread
from sparseis.methods.gather_noise import has_scatter, level_from_well, note_cautious_level
from sparseis.physics.wavelets import VaryingRicker, Wavelet

ENOUGH = 20_000  # time samples, over all gathers: more would add time and memory, and little else


@serial_blas
def learn_prior(
    gathers: ArrayLike,
    angles: ArrayLike,
    wavelet: Wavelet | VaryingRicker,
    *,
    terms: int = 2,
    noise: float | None = None,
    threads: int | None = None,
    well_noise: float | None = None,
) -> dict[str, Any]:
    """The "weights", "covariance" and "noise" that `invert_ava` takes as `_prior`, fit for JSON.

    `well_noise` is the RMS misfit of a well tie. If `noise` is left out and the angles are too
    few to tell it, that misfit may raise it.
    """
    check.one_of("terms", terms, (2, 3))
    noise = check.optional_positive("noise", noise)
    batch = GatherBatch(check.finite_array("gathers", gathers, min_dims=2))
    operators = AvaOperators(batch, angles, wavelet, int(terms))
    live = np.flatnonzero(batch.gathers.any(axis=(1, 2))).tolist()
    if not live:
        raise ValueError("gathers holds only zeros, so no prior can be learnt; give live gathers")
    sample = []
    for i in evenly_spread(live, ENOUGH // batch.gathers.shape[-1] + 1):
        geometry, gram, _ = operators.of_gather(i)
        sample.append(AvaGather.project(batch.gathers[i] * geometry.live, geometry, gram))
    if noise is None:
        noise = float(np.median([_level(gather, well_noise) for gather in sample]))
        if np.mean([has_scatter(gather.geometry) for gather in sample]) < 0.5:
            note_cautious_level()
    _, prior = propagate([gather.problem for gather in sample], noise, threads=threads)
    return {
        "weights": prior.weights.tolist(),
        "covariance": prior.covariance.tolist(),
        "noise": noise,
    }


def _level(gather: AvaGather, well_noise: float | None) -> float:
    measured = measure_noise(gather).in_band
    return max(measured, level_from_well(well_noise or 0.0, gather.data, gather.geometry))
