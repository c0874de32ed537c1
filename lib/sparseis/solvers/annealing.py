"""Very fast simulated annealing (Ingber 1989): a random search for the least of many minima.

A step moves a parameter by a share y of its range, drawn with the density

    g(y) = 1 / (2 (|y| + T) ln(1 + 1/T)),   -1 <= y <= 1.

Most steps are tiny and a few are long, so the temperature can fall as fast as
``T(k) = exp(-c k^(1/D))``, for D parameters, and the search can still leave a valley. A second
temperature, the tolerance, says how large a rise of the cost is likely to be accepted.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sparseis import _checks as check
from sparseis._compute import Array, helper


class Schedule(NamedTuple):
    """How the two temperatures fall, as q, the share of the search that is done, goes to 1.

    Steps are drawn at ``T = last_heat^(q^(1/D))``. The tolerance is ``warmth * cooling^q`` times
    the size of the first cost.
    """

    last_heat: float
    warmth: float
    cooling: float
    one_at_a_time: bool  # whether a step moves one parameter, in turn, or all of them


def quench(parameters: int) -> Schedule:
    """A cold schedule for a few thousand evaluations, which are too few to forget the start.

    More parameters need a lower heat, or some would always take a long step and spoil the rest.
    """
    last_heat = np.exp(-2 * min(parameters + 4, 100))
    return Schedule(last_heat, warmth=0.003, cooling=np.exp(-10), one_at_a_time=False)


class AnnealingResult(NamedTuple):
    """Where a search ended.

    Attributes
    ----------
    x : array
        The best point that it met.
    cost : float
        The cost there.
    evaluations : int
        How many costs were evaluated.
    """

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
) -> AnnealingResult:
    """Minimise `cost` between the bounds, until it reaches `target` or the evaluations run out.

    Parameters
    ----------
    cost : function of an array (parameter,)
        A cost of infinity or NaN marks a point as forbidden.
    start, lower, upper : array (parameter,)
        The first point, and the bounds.
    seed : int
        Of the random numbers.
    max_evaluations : int
        Of the cost. The cooling is spread over this many.
    target : float
        A cost that is low enough.

    Returns
    -------
    AnnealingResult
        The best point `x`, its `cost`, and the number of `evaluations`.

    References
    ----------
    Ingber, L. (1989). Very fast simulated re-annealing. Mathematical and Computer Modelling 12,
    967-973.

    Examples
    --------
    >>> anneal(lambda x: x[0] ** 2 - np.cos(9 * x[0]), [2.0], [-3], [3]).x.round(2) + 0
    array([0.])
    """
    x = check.finite_array("start", start)
    low = check.finite_array("lower", lower)
    high = check.finite_array("upper", upper)
    if x.ndim != 1 or not x.shape == low.shape == high.shape or ((x < low) | (x > high)).any():
        raise ValueError(
            f"start is {x}, lower {low} and upper {high}; give one value of each per parameter, "
            "with lower <= start <= upper"
        )

    def comparable_cost(point: Array, _: None) -> float:
        value = float(cost(point))
        return np.inf if np.isnan(value) else value  # no step from a NaN would ever be accepted

    limit = check.whole_number("max_evaluations", max_evaluations)
    rng = np.random.default_rng(seed)
    found = annealer(comparable_cost)(None, x, low, high, quench(x.size), rng, limit, target)
    if not np.isfinite(found.cost):
        check.warn(
            f"the least cost is {found.cost} after {found.evaluations} evaluations; give a start "
            "and bounds where cost is finite"
        )
    return found


def annealer(cost: Callable[[Array, Any], float]) -> Callable[..., AnnealingResult]:
    """The search for one `cost(x, data)`. It runs as Python, or compiled as a `helper`."""

    def search(
        data: Any,
        start: Array,
        lower: Array,
        upper: Array,
        schedule: Schedule,
        rng: Any,
        limit: int,
        target: float,
    ) -> AnnealingResult:
        x = start.copy()
        best = start.copy()
        value = least = cost(x, data)
        typical = abs(value) if abs(value) < np.inf else 1.0  # sets the scale of acceptance
        count = 1
        while count < limit and least > target:
            heat = schedule.last_heat ** ((count / limit) ** (1 / x.size))
            trial = x.copy()
            for i in range(x.size):
                if not schedule.one_at_a_time or i == (count - 1) % x.size:
                    trial[i] = generate(rng, x[i], lower[i], upper[i], heat)
            trial_value = cost(trial, data)
            count += 1
            # Metropolis' rule: a rise is accepted with the probability exp(-rise / temperature).
            tolerance = schedule.warmth * typical * schedule.cooling ** (count / limit)
            if trial_value <= value - tolerance * np.log(1 - rng.random()):
                x = trial
                value = trial_value
            if value < least:
                best = x
                least = value
        return AnnealingResult(best, least, count)

    return search


@helper
def generate(rng: Any, value: float, lower: float, upper: float, heat: float) -> float:
    """A step from `value` with the density g, drawn again until it lands within the bounds."""
    while True:
        u = 2 * rng.random() - 1
        share = np.sign(u) * heat * ((1 + 1 / heat) ** abs(u) - 1)
        moved = value + share * (upper - lower)
        if lower <= moved <= upper:
            return moved
