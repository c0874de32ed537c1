"""Minimising ``f(x) + 2 μ TV(x)`` by ADMM (Boyd et al. 2011), in about fifteen iterations (ours).

FISTA converges slowly at the frequencies where the wavelet is weak. ADMM introduces an auxiliary
variable z for the spatial gradient G x, and a dual variable u, and updates the three in turn:

    x  minimises  f(x) + ρ ||G x - z + u||²      which is a linear solve (`cosine_solver`)
    z  = G x + u, soft-thresholded by μ / ρ      sample by sample
    u  increases by  G x - z

Only the sum v = z + u is stored, since thresholding it gives z again. Missing samples would make
the linear system differ from trace to trace, so in that case A x gets an auxiliary variable too.
"""

from functools import partial

import numpy as np

from sparseis._compute import Array, helper, kernel, lean_kernel
from sparseis.methods.impedance.cosine_solver import (
    CosineSolver,
    TraceHessian,
    approximate_hessian,
)
from sparseis.methods.impedance.cost import (
    BackgroundPenalty,
    add_penalty_gradient,
    penalty_spectrum,
)
from sparseis.methods.impedance.team import Team, even_count, even_slices
from sparseis.physics.poststack import (
    Taps,
    apply_operator,
    back_project,
    gain_spectrum,
    model_trace,
)
from sparseis.solvers.tv_fista import TvSolution

# These constants were chosen by judgement. They affect the convergence, but not the minimum.
RHO_PER_MU = 50.0  # the penalty parameter ρ, divided by μ
RELAXATION = 1.7  # the over-relaxation factor
GAP_WEIGHT = 0.3  # the penalty parameter for A x, where samples are missing
COST_FRACTION = 0.1  # the last iteration may change the cost by this fraction of the tolerance
ROUNDING = 2e-7  # a change of x this small has reached the limit of single precision
VALUES_PER_THREAD = 120_000  # with fewer, handing work to a thread costs more than it saves
BLOCK_VALUES = 120_000  # samples that are updated together, while they are in the cache


class Admm:
    """ADMM on `data` (line, trace, time) in single precision, starting from the `background`.

    `weights` multiply the differences along each of the two lateral axes. Each `run` goes on from
    the last, and in between `tradeoff` may be set to any value that is no less than its first.
    """

    def __init__(
        self,
        taps: Taps,
        data: Array,
        live: Array,
        background: Array,
        penalty: BackgroundPenalty,
        tradeoff: float,
        weights: tuple[float, float],
    ) -> None:
        self.taps, self.data, self.live, self.background = taps, data, live, background
        self.penalty, self.tradeoff, self.weights = penalty, tradeoff, weights
        self.has_gaps = not live.all()
        self.data_weight = GAP_WEIGHT if self.has_gaps else 1.0
        self.x = background.copy()
        self.gradient = np.empty_like(background)
        self.v = np.zeros((3 if data.shape[1] > 1 else 2, *data.shape), np.float32)
        self.v_data = data
        if self.has_gaps:
            modelled = apply_operator(taps, _traces(background), False).reshape(data.shape)
            self.v_data = np.where(live, data, modelled)
        self.blocks = even_slices(len(data), even_count(data.size / BLOCK_VALUES))
        # G' couples each line to the next. Each block adds this to the line that follows it.
        self.passed_on = {block.stop: np.zeros_like(background[0]) for block in self.blocks}
        self.hessian = self._approximate_hessian()

    @property
    def rho(self) -> float:
        return RHO_PER_MU * self.tradeoff

    def run(self, tolerance: float, max_iterations: int, threads: int) -> TvSolution:
        """Iterate until x and the cost have settled, or for `max_iterations`.

        x has settled when an iteration changes it by less than `tolerance` times its distance from
        the low-frequency model.
        """
        solver = CosineSolver(self.data.shape, self.weights, self.rho, self.hessian)
        rounding = ROUNDING**2 * self.x.size
        converged = False
        with Team(max(min(threads, self.x.size // VALUES_PER_THREAD), 1)) as team:
            costs = [sum(team.map(partial(self._update_auxiliary, 0.0), self.blocks))]
            while len(costs) <= max_iterations and not converged:
                team.map(partial(self._transform_gradient, solver), self.blocks)
                solver.solve_across(self.gradient, team)
                change, distance = np.sum(
                    team.map(partial(self._move, solver), self.blocks), axis=0
                )
                cost = sum(team.map(partial(self._update_auxiliary, RELAXATION), self.blocks))
                # On noise-free blocky data, x drifts on long after its steps have become small.
                cost_has_settled = abs(costs[-1] - cost) <= COST_FRACTION * tolerance * cost
                has_settled = cost_has_settled and change <= tolerance**2 * distance
                converged = bool(tolerance and (has_settled or change <= rounding))
                costs.append(cost)
        return TvSolution(self.x, len(costs) - 1, converged, np.array(costs))

    def _approximate_hessian(self) -> TraceHessian:
        size = 2 * self.data.shape[-1]
        spectrum = self.data_weight * gain_spectrum(self.taps, size) ** 2
        spectrum += penalty_spectrum(self.penalty, size)
        return approximate_hessian(self._hessian, spectrum[:-1], self.rho)

    def _hessian(self, traces: Array) -> Array:
        """Apply H, which is the matrix of the linear solve without its term ρ G'G."""
        modelled = apply_operator(self.taps, traces, False)
        result = np.float32(self.data_weight) * apply_operator(self.taps, modelled, True)
        add_penalty_gradient(self.penalty, traces, np.zeros_like(traces), result)
        return np.asarray(result)

    def _update_auxiliary(self, relaxation: float, block: slice) -> float:
        """Update v, store half the gradient of the x-subproblem, and return the cost at x."""
        x, data, live, v_data, background, gradient = (
            _traces(part[block])
            for part in (self.x, self.data, self.live, self.v_data, self.background, self.gradient)
        )
        cost = _fit_data(self.taps, x, data, live, v_data, self.has_gaps, relaxation, gradient)
        cost += add_penalty_gradient(self.penalty, x, background, gradient)
        if self.tradeoff:
            arrays = self.x, self.v, self.gradient, self.passed_on[block.stop]
            numbers = np.array([*self.weights, self.rho, 1 / RHO_PER_MU, relaxation], np.float32)
            cost += 2 * self.tradeoff * _shrink(*arrays, block.start, block.stop, numbers)
        return float(cost)

    def _transform_gradient(self, solver: CosineSolver, block: slice) -> None:
        if block.start:
            self.gradient[block.start] += self.passed_on[block.start]
        solver.transform(self.gradient[block])

    def _move(self, solver: CosineSolver, block: slice) -> tuple[float, float]:
        step = solver.transform_back(self.gradient[block])
        return _take_step(*map(_traces, (self.x[block], step, self.background[block])))


def _traces(block: Array) -> Array:
    return block.reshape(-1, block.shape[-1])


@lean_kernel
def _take_step(x: Array, step: Array, background: Array) -> tuple[float, float]:
    """Update x. Return the squared norms of the step and of x minus the low-frequency model."""
    change = distance = 0.0
    for i in range(len(x)):
        trace_change = trace_distance = np.float32(0)
        for t in range(x.shape[1]):
            x[i, t] -= step[i, t]
            departure = x[i, t] - background[i, t]
            trace_change += step[i, t] * step[i, t]
            trace_distance += departure * departure
        change += float(trace_change)
        distance += float(trace_distance)
    return change, distance


@kernel
def _fit_data(
    taps: Taps,
    x: Array,
    data: Array,
    live: Array,
    v: Array,
    has_gaps: bool,
    relaxation: float,
    gradient: Array,
) -> float:
    """Write half the gradient of the data's term into `gradient`, and return the misfit."""
    residual = np.zeros(x.shape[1], np.float32)
    padded = np.zeros(x.shape[1] + 2 * taps.forward.size, np.float32)
    misfit = 0.0
    for i in range(len(x)):
        model_trace(taps, x[i], padded, residual)
        if has_gaps:
            misfit += _split_data(residual, data[i], live[i], v[i], relaxation)
        else:
            misfit += _subtract_data(residual, data[i])
        back_project(taps, residual, padded, gradient[i])
    return misfit


@helper
def _subtract_data(modelled: Array, data: Array) -> float:
    """Turn a `modelled` trace into the residual, and return the misfit."""
    misfit = np.float32(0)
    for t in range(data.size):
        modelled[t] -= data[t]
        misfit += modelled[t] * modelled[t]
    return float(misfit)


@helper
def _split_data(modelled: Array, data: Array, live: Array, v: Array, relaxation: float) -> float:
    """Update y, the auxiliary variable for A x, on one trace, and return the misfit.

    `modelled` holds A x on entry, and the weighted residual for the next linear solve on exit.
    """
    misfit = np.float32(0)
    gamma, over_relaxation = np.float32(GAP_WEIGHT), np.float32(relaxation)
    for t in range(data.size):
        recorded = np.float32(live[t])
        misfit += recorded * (modelled[t] - data[t]) ** 2
        data_fraction = recorded / (np.float32(1) + gamma)  # y goes this far from v to the data
        v[t] += over_relaxation * (modelled[t] - v[t] - data_fraction * (data[t] - v[t]))
        y = v[t] + data_fraction * (data[t] - v[t])
        modelled[t] = gamma * (modelled[t] + v[t] - y - y)
    return float(misfit)


@kernel
def _shrink(
    x: Array,
    v: Array,
    gradient: Array,
    passed_on: Array,
    first: int,
    stop: int,
    numbers: Array,
) -> float:
    """Update z and u on some lines, add ``ρ G'(G x - z + u)`` to `gradient`, and return TV(x).

    The contribution to the line after them is left in `passed_on`.
    """
    weight_across, weight_beside, rho, threshold, relaxation = numbers
    lines, traces, samples = x.shape
    down = np.zeros(samples + 1, np.float32)  # the differences of x in time, and then G x - z + u
    across, beside = np.zeros(samples, np.float32), np.zeros(samples, np.float32)
    none = np.zeros(samples, np.float32)
    variation = 0.0
    passed_on.fill(0)
    for i in range(first, stop):
        for j in range(traces):
            here = x[i, j]
            _difference(here[1:], here, np.float32(1), down[1:samples])
            _difference(x[min(i + 1, lines - 1), j], here, weight_across, across)
            _difference(x[i, min(j + 1, traces - 1)], here, weight_beside, beside)
            sums = v[0, i, j], v[1, i, j], v[2, i, j] if traces > 1 else none
            variation += _shrink_trace((down[1:], across, beside), sums, threshold, relaxation)
            own, passed, after = gradient[i, j], passed_on[j], down[1:]
            for t in range(samples):
                received = passed[t]
                passed[t] = rho * weight_across * across[t]
                beside[t] *= rho * weight_beside
                own[t] += rho * (down[t] - after[t]) + received - passed[t] - beside[t]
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
    """Update v (`sums`) from G x (`steps`), overwrite `steps` with ``G x - z + u``; return TV."""
    (a, b, c), (p, q, r) = steps, sums
    variation = np.float32(0)
    for t in range(p.size):
        variation += np.sqrt(a[t] * a[t] + b[t] * b[t] + c[t] * c[t])
        kept = _shrinkage_factor(p[t], q[t], r[t], threshold)  # z = kept × v
        p[t] += relaxation * (a[t] - kept * p[t])
        q[t] += relaxation * (b[t] - kept * q[t])
        r[t] += relaxation * (c[t] - kept * r[t])
        factor = np.float32(1) - np.float32(2) * _shrinkage_factor(p[t], q[t], r[t], threshold)
        a[t] += factor * p[t]
        b[t] += factor * q[t]
        c[t] += factor * r[t]
    return float(variation)


@helper
def _shrinkage_factor(p: float, q: float, r: float, threshold: float) -> np.float32:
    """The factor by which soft thresholding multiplies the vector (p, q, r)."""
    length = np.sqrt(p * p + q * q + r * r)
    return np.float32(1) - threshold / max(length, threshold)
