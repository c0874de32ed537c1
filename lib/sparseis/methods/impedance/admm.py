"""Ours: the minimum of ``f(x) + 2 μ TV(x)`` by ADMM (Boyd et al. 2011), in some fifteen iterations.

FISTA creeps along the frequencies that the wavelet hardly holds. ADMM gives the gradient G x a
name of its own, z, and then takes turns:

    x  minimises  f(x) + ρ ||G x - z + u||²      which is a linear solve (`cosine_solver`)
    z  = G x + u, shrunk toward zero by μ / ρ     sample by sample
    u  grows by  G x - z

Only the sum v = z + u is stored, since shrinking it gives z again. Missing samples would make the
linear solve differ from trace to trace, so then A x gets a name of its own in the same way.
"""

from functools import partial

import numpy as np

from sparseis._compute import Array, helper, kernel, map_threads
from sparseis.methods.impedance.cosine_solver import CosineSolver
from sparseis.methods.impedance.cost import TrendPenalty, add_trend_pull, penalty_spectrum
from sparseis.physics.poststack import Taps, apply_operator, gain_spectrum
from sparseis.solvers.tv_fista import TvSolution

RHO_PER_MU = 50.0
RELAXATION = 1.7  # each turn goes this much further than it is told to
GAP_WEIGHT = 0.3  # what ρ is to G x, this is to A x
COST_SHARE = 0.1  # of the tolerance: how far the last iteration may change the cost
ROUNDING = 2e-7  # of x: a step this small has met the limit of single precision
VALUES_PER_THREAD = 500_000  # with fewer, handing work to a thread costs more than it saves
BLOCK_VALUES = 120_000  # samples that go through a turn together, while they are in the cache


class Admm:
    """A run on `data` (line, trace, time) in single precision, starting from the `trend`.

    `weights` are those of a step along each of the two lateral axes.
    """

    def __init__(
        self,
        taps: Taps,
        data: Array,
        live: Array,
        trend: Array,
        penalty: TrendPenalty,
        tradeoff: float,
        weights: tuple[float, float],
    ) -> None:
        self.taps, self.data, self.live, self.trend = taps, data, live, trend
        self.penalty, self.tradeoff, self.weights = penalty, tradeoff, weights
        self.rho = RHO_PER_MU * tradeoff
        self.has_gaps = not live.all()
        self.data_weight = GAP_WEIGHT if self.has_gaps else 1.0
        self.x = trend.copy()
        self.gradient = np.empty_like(trend)
        self.v = np.zeros((3 if data.shape[1] > 1 else 2, *data.shape), np.float32)
        self.pull_across = np.zeros_like(trend)
        self.v_data = data
        if self.has_gaps:
            modelled = apply_operator(taps, _traces(trend), False).reshape(data.shape)
            self.v_data = np.where(live, data, modelled)
        samples = data.shape[-1]
        spectrum = self.data_weight * gain_spectrum(taps, 2 * samples) ** 2
        spectrum += penalty_spectrum(penalty, 2 * samples)
        self.solver = CosineSolver(data.shape, weights, self.rho, self._curvature, spectrum[:-1])

    def run(self, tolerance: float, max_iterations: int, threads: int) -> TvSolution:
        """Stop when an iteration moves x by `tolerance` times its distance from the trend, and
        hardly changes the cost."""
        threads = max(min(threads, self.x.size // VALUES_PER_THREAD), 1)
        lines = len(self.x)
        step = max(BLOCK_VALUES // self.x[0].size, 1)
        blocks = [slice(first, min(first + step, lines)) for first in range(0, lines, step)]

        def turn(relaxation: float) -> float:
            cost = sum(map_threads(partial(self._take_turn, relaxation), blocks, threads))
            self.gradient[1:] += self.pull_across[:-1]  # G' reaches from each line into the next
            return cost

        rounding = ROUNDING**2 * self.x.size
        costs = [turn(0.0)]
        converged = False
        while len(costs) <= max_iterations and not converged:
            self.solver.solve(self.gradient, blocks, threads)
            change, distance = np.sum(map_threads(self._move, blocks, threads), axis=0)
            costs.append(turn(RELAXATION))
            # On clean data from a blocky earth, x creeps on long after its steps have become short.
            is_level = abs(costs[-2] - costs[-1]) <= COST_SHARE * tolerance * costs[-1]
            has_settled = is_level and change <= tolerance**2 * distance
            converged = bool(tolerance and (has_settled or change <= rounding))
        return TvSolution(self.x, len(costs) - 1, converged, np.array(costs))

    def _curvature(self, traces: Array) -> Array:
        """H, the matrix of the linear solve less ρ G'G."""
        modelled = apply_operator(self.taps, traces, False)
        result = np.float32(self.data_weight) * apply_operator(self.taps, modelled, True)
        add_trend_pull(self.penalty, traces, np.zeros_like(traces), result)
        return np.asarray(result)

    def _take_turn(self, relaxation: float, block: slice) -> float:
        """Update v, and write half the gradient of what x must minimise; return the cost at x."""
        x, data, trend = (_traces(part[block]) for part in (self.x, self.data, self.trend))
        residual = apply_operator(self.taps, x, False)
        if self.has_gaps:
            state = _traces(self.live[block]), _traces(self.v_data[block])
            cost = _split_data(residual, data, *state, self.data_weight, relaxation)
        else:
            residual -= data
            cost = float(np.vdot(residual, residual))
        gradient = _traces(self.gradient[block])
        gradient[:] = apply_operator(self.taps, residual, True)
        cost += add_trend_pull(self.penalty, x, trend, gradient)
        if self.tradeoff:
            arrays = self.x, self.v, self.gradient, self.pull_across
            numbers = np.array([*self.weights, self.rho, 1 / RHO_PER_MU, relaxation], np.float32)
            cost += 2 * self.tradeoff * _shrink(*arrays, block.start, block.stop, numbers)
        return float(cost)

    def _move(self, block: slice) -> Array:
        """Take the step; return its square, and that of x's distance from the trend."""
        step, x = self.gradient[block], self.x[block]
        x -= step
        drift = x - self.trend[block]
        return np.array([np.vdot(step, step), np.vdot(drift, drift)], float)


def _traces(block: Array) -> Array:
    return block.reshape(-1, block.shape[-1])


@kernel
def _split_data(
    modelled: Array, data: Array, live: Array, v: Array, weight: float, relaxation: float
) -> float:
    """The turn of y, which stands for A x. Turn `modelled` into its pull, and return the misfit."""
    misfit = 0.0
    gamma, stride = np.float32(weight), np.float32(relaxation)
    for i in range(len(data)):
        trace_misfit = np.float32(0)
        for t in range(data.shape[1]):
            recorded = np.float32(live[i, t])
            trace_misfit += recorded * (modelled[i, t] - data[i, t]) ** 2
            trust = recorded / (np.float32(1) + gamma)  # how far y goes from v toward the data
            v[i, t] += stride * (modelled[i, t] - v[i, t] - trust * (data[i, t] - v[i, t]))
            y = v[i, t] + trust * (data[i, t] - v[i, t])
            modelled[i, t] = gamma * (modelled[i, t] + v[i, t] - y - y)
        misfit += float(trace_misfit)
    return misfit


@kernel
def _shrink(
    x: Array, v: Array, gradient: Array, pull_across: Array, first: int, stop: int, numbers: Array
) -> float:
    """The turn of z and u for some lines. Add ``ρ G'(G x - z + u)`` to `gradient`; return TV(x).

    What falls on the next line is left in `pull_across`.
    """
    weight_across, weight_beside, rho, threshold, relaxation = numbers
    lines, traces, samples = x.shape
    down = np.zeros(samples + 1, np.float32)  # the steps of x, and then their pulls
    across, beside = np.zeros(samples, np.float32), np.zeros(samples, np.float32)
    none = np.zeros(samples, np.float32)
    variation = 0.0
    for i in range(first, stop):
        for j in range(traces):
            here = x[i, j]
            _difference(here[1:], here, np.float32(1), down[1:samples])
            _difference(x[min(i + 1, lines - 1), j], here, weight_across, across)
            _difference(x[i, min(j + 1, traces - 1)], here, weight_beside, beside)
            sums = v[0, i, j], v[1, i, j], v[2, i, j] if traces > 1 else none
            variation += _shrink_trace((down[1:], across, beside), sums, threshold, relaxation)
            own, passed, after = gradient[i, j], pull_across[i, j], down[1:]
            for t in range(samples):
                passed[t] = rho * weight_across * across[t]
                beside[t] *= rho * weight_beside
                own[t] += rho * (down[t] - after[t]) - passed[t] - beside[t]
            if j + 1 < traces:
                neighbour = gradient[i, j + 1]
                for t in range(samples):
                    neighbour[t] += beside[t]
    return variation


@helper
def _difference(after: Array, before: Array, weight: float, out: Array) -> None:
    for t in range(out.size):
        out[t] = weight * (after[t] - before[t])


@helper
def _shrink_trace(steps: tuple, sums: tuple, threshold: float, relaxation: float) -> float:
    """Move v, the `sums`, toward G x, the `steps`; turn these into ``G x - z + u``; return TV."""
    (a, b, c), (p, q, r) = steps, sums
    variation = np.float32(0)
    for t in range(p.size):
        variation += np.sqrt(a[t] * a[t] + b[t] * b[t] + c[t] * c[t])
        kept = _kept_share(p[t], q[t], r[t], threshold)  # z = kept × v
        p[t] += relaxation * (a[t] - kept * p[t])
        q[t] += relaxation * (b[t] - kept * q[t])
        r[t] += relaxation * (c[t] - kept * r[t])
        pull = np.float32(1) - np.float32(2) * _kept_share(p[t], q[t], r[t], threshold)
        a[t] += pull * p[t]
        b[t] += pull * q[t]
        c[t] += pull * r[t]
    return float(variation)


@helper
def _kept_share(p: float, q: float, r: float, threshold: float) -> np.float32:
    """What is left of the vector (p, q, r) once its length is cut by the `threshold`."""
    length = np.sqrt(p * p + q * q + r * r)
    return np.float32(1) - threshold / max(length, threshold)
