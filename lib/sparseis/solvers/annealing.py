"""Very fast simulated annealing (Ingber 1989): a random search for the least of many minima.

Each step moves every parameter by a share y of its range, drawn with the density

    g(y) = 1 / (2 (|y| + T) ln(1 + 1/T)),   -1 <= y <= 1.

Most steps are tiny and a few are long, so the temperature can fall as fast as
``T(k) = exp(-c k^(1/D))``, for D parameters, and the search can still leave a valley.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array, helper

COOLING = 2.0
# The rise that is tolerated at first, as a share of the first cost. A hotter search forgets its
# start, and a few thousand evaluations are too few to find a better one.
WARMTH = 0.003


class Annealed(NamedTuple):
    """The best point that a search met, its cost, and how many costs were evaluated."""

    x: Array
    cost: float
    evaluations: int


def anneal(
    cost: Callable[[Array], float],
    start: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    seed: int = 0,
    max_evaluations: int = 2000,
    target: float = -np.inf,
) -> Annealed:
    """Minimise `cost` between the bounds, until it reaches `target` or the evaluations run out.

    A cost of infinity marks a point as forbidden.

    Examples
    --------
    >>> anneal(lambda x: x[0] ** 2 - np.cos(9 * x[0]), [2.0], [-3], [3]).x.round(2) + 0
    array([0.])
    """
    x, low, high = map(check.finite_array, ("start", "lower", "upper"), (start, lower, upper))
    if x.ndim != 1 or not x.shape == low.shape == high.shape or ((x < low) | (x > high)).any():
        raise ValueError(
            f"start is {x}, lower {low} and upper {high}; give one value of each per parameter, "
            "with lower <= start <= upper"
        )
    search = annealer(lambda point, _: float(cost(point)))
    limit = check.whole_number("max_evaluations", max_evaluations)
    return search(None, x, low, high, np.random.default_rng(seed), limit, target)


def annealer(cost: Callable[[Array, Any], float]) -> Callable[..., Annealed]:
    """The search for one `cost(x, data)`. It runs as Python, or compiled as a `helper`."""

    def search(
        data: Any, start: Array, lower: Array, upper: Array, rng: Any, limit: int, target: float
    ) -> Annealed:
        x, best = start.copy(), start.copy()
        value = least = cost(x, data)
        typical = abs(value) if abs(value) < np.inf else 1.0  # sets the scale of acceptance
        count = 1
        while count < limit and least > target:
            heat = temperature(count, limit, x.size)
            trial = x.copy()
            for i in range(x.size):
                trial[i] = generate(rng, x[i], lower[i], upper[i], heat)
            new, count = cost(trial, data), count + 1
            # Metropolis' rule: a rise is accepted with the probability exp(-rise / temperature).
            tolerance = WARMTH * typical * temperature(count, limit, 1)
            if new <= value - tolerance * np.log(1 - rng.random()):
                x, value = trial, new
            if value < least:
                best, least = x, value
        return Annealed(best, least, count)

    return search


@helper
def temperature(count: int, limit: int, size: int) -> float:
    """Ingber's schedule, with c set so that it ends at a chosen temperature.

    More parameters need a lower one, or some would always take a long step and spoil the rest.
    """
    return np.exp(-COOLING * min(size + 4, 100) * (count / limit) ** (1 / size))


@helper
def generate(rng: Any, value: float, lower: float, upper: float, heat: float) -> float:
    """A step from `value` with the density g, drawn again until it lands within the bounds."""
    while True:
        u = 2 * rng.random() - 1
        moved = value + np.sign(u) * heat * ((1 + 1 / heat) ** abs(u) - 1) * (upper - lower)
        if lower <= moved <= upper:
            return moved
