"""Step 4 of `published.py`, compiled: annealing moves the reflectors and the wavelet."""

from typing import Any, NamedTuple

import numpy as np

from sparseis._compute import TINY, Array, helper, kernel
from sparseis.methods.blind.spike_model import ProjectedGather, fill_pulses, fill_system
from sparseis.solvers.annealing import AnnealingResult, Schedule, annealer
from sparseis.solvers.banded import eliminate

# The paper gives no temperatures. A turned wavelet and shifted reflectors look much alike, and
# only a search that stays warm can trade the one for the other, a reflector at a time.
WARM = Schedule(last_heat=0.01, warmth=0.2, cooling=0.2, one_at_a_time=True)
SWEEPS = 2000  # over all the parameters, which that schedule needs


class MisfitWorkspace(NamedTuple):
    """A gather, and the arrays that each evaluation of its misfit writes over."""

    gather: ProjectedGather
    times: Array
    pulses: Array
    spans: Array
    system: Array


def make_workspace(gather: ProjectedGather, count: int) -> MisfitWorkspace:
    """Room for `count` reflectors."""
    return MisfitWorkspace(
        gather=gather,
        times=np.zeros(count),
        pulses=np.zeros((count, gather.data.shape[1])),
        spans=np.zeros((count, 2), np.int64),
        system=np.zeros((2 * count, 2 * count + 1)),
    )


@helper
def misfit(x: Array, work: MisfitWorkspace) -> float:
    """``||A x - s||²`` with the best amplitudes (equations 10 and 11), less the energy that no
    model explains. x holds the wavelet's shape, then the times, which are rounded to samples."""
    gather, times, pulses, spans, system = work
    for j in range(times.size):
        times[j] = np.rint(x[4 + j])
        for i in range(j):
            if abs(times[i] - times[j]) < 2:  # side by side, which the paper forbids
                return np.inf
    fill_pulses(gather.table, times, x, pulses, spans)
    fill_system(gather, pulses, spans, system)
    for a in range(len(system)):  # a reflector under a mute would make the system singular
        system[a, a] += 1e-12 * system[a - a % 2, a - a % 2] + TINY
    return gather.energy - eliminate(system, len(system), len(system))


_search = helper(annealer(misfit))


@kernel
def _anneal(
    work: MisfitWorkspace,
    start: Array,
    lower: Array,
    upper: Array,
    schedule: Schedule,
    rng: Any,
    limit: int,
    target: float,
) -> AnnealingResult:
    return _search(work, start, lower, upper, schedule, rng, limit, target)


def anneal_spikes(
    gather: ProjectedGather,
    shape: Array,
    times: Array,
    bounds: Array,
    schedule: Schedule,
    rng: Any,
    limit: int,
    target: float,
) -> AnnealingResult:
    """Anneal from `shape` and `times` until the misfit is down to `target`.

    `bounds` holds the least and the greatest shape. The result's x is the shape, then the times.
    """
    lower = np.append(bounds[0], np.zeros(times.size))
    upper = np.append(bounds[1], np.full(times.size, gather.data.shape[1] - 1.0))
    # Most of the misfit may be noise. Without it, its size gives the scale for accepting a rise.
    work = make_workspace(gather._replace(energy=gather.energy - target), times.size)
    found = _anneal(work, np.append(shape, times), lower, upper, schedule, rng, limit, 0.0)
    x = np.append(found.x[:4], np.sort(np.rint(found.x[4:])))
    return AnnealingResult(x, found.cost + target, found.evaluations)
