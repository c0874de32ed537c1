"""Long-tailed priors. Each is a cost of u, a value over its scale, and the weight ``cost'(u) / u``.

All three are u² near zero, and grow more slowly beyond 1. The Cauchy weight is equation 4 of
Downton and Lines.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparseis._compute import Array

POWER = 0.8  # p of the Lp prior


class Prior(NamedTuple):
    cost: Callable[[Array], Array]
    weight: Callable[[Array], Array]


PRIORS = {
    "cauchy": Prior(lambda u: 2 * np.log1p(u**2 / 2), lambda u: 2 / (1 + u**2 / 2)),
    "huber": Prior(
        lambda u: np.where(np.abs(u) <= 1, u**2, 2 * np.abs(u) - 1),
        lambda u: 2 / np.maximum(np.abs(u), 1),
    ),
    # |u|^p, rounded at zero so that its weight stays finite.
    "lp": Prior(
        lambda u: 2 / POWER * ((1 + u**2) ** (POWER / 2) - 1),
        lambda u: 2 * (1 + u**2) ** (POWER / 2 - 1),
    ),
}
