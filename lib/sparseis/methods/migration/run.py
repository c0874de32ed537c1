"""Least-squares migration as a run that can be watched, stopped and taken up again.

The cost is ``||W (L P z - d)||² + μ² ||√Q S z||²`` and the gathers are P z (Wang and Sacchi,
equations 3 to 5). W drops the missing samples, P smooths along the ray parameter, and S stacks
over it. L is scaled to a gain of 1 and S to rows of unit length, so μ has no units.

That penalty leaves free whatever cancels in the stack. Ours is ``μ² ||√Q z||²``, with the same Q
for every ray parameter: it is equal on flat events, and makes each trace of a gather sparse.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from sparseis._compute import TINY, Array
from sparseis.methods.migration.dsr import DsrOperator
from sparseis.solvers.priors import PRIORS
from sparseis.solvers.reweighted import Penalty, State, dot, iterate

FIRST_TRADEOFF = 0.03  # μ while Q is the identity
SPARSE_TRADEOFF = 1.0  # μ of the first update; it is halved if the fit suffers
REACH = 0.02  # gain² of L below which the prior rules


class Plan(NamedTuple):
    """The options of `migrate` that steer the iterations."""

    tradeoff: float | None
    delta: float
    loops: int
    iterations: int
    smoothing: float
    published: bool


def smoother(count: int, share: float) -> Array:
    """P: a Hamming window over a `share` of the ray parameters. Gathers are even in p, so it is
    folded at zero. Each row adds up to 1."""
    p, half = np.arange(count), max(share * count / 2, 0.5)
    lags = np.abs([p[:, None] - p, p[:, None] + p])
    windows = (0.54 + 0.46 * np.cos(np.pi * lags / half)) * (lags <= half)
    matrix = windows[0] + windows[1] * (p > 0)
    return np.asarray(matrix / matrix.sum(axis=1, keepdims=True), np.float32)


class MigrationRun:
    """`recorded` (depth, p, midpoint) marks the ray parameters that the offsets can record.

    S stacks over those alone: at the others, z could cancel any stack without touching the data.
    """

    def __init__(
        self, operator: DsrOperator, data: Array, live: Array, recorded: Array, plan: Plan
    ) -> None:
        self.operator, self.live, self.plan = operator, live, plan
        self.smooth = smoother(operator.shape[1], plan.smoothing)
        self.stacker = (recorded / np.sqrt(recorded.sum(axis=1, keepdims=True))).astype(np.float32)
        self.projected, self.energy = self.smooth.T @ operator.adjoint(data), dot(data, data)
        modelled = operator.forward(self.smooth @ self.projected) * live
        self.gain = dot(modelled, modelled) / (dot(self.projected, self.projected) + TINY) or 1.0
        self.state = State.at_rest(self.projected)
        self.misfits: list[float] = []
        self.tradeoff, self.weights = 0.0, np.ones_like(self.stack(self.projected))

    @property
    def misfit(self) -> float:
        """The share of the data's energy that is not yet explained."""
        return self.state.misfit(self.projected, self.energy) / (self.energy or 1.0)

    def gathers(self) -> Array:
        return np.asarray(self.smooth @ self.state.x)

    def stack(self, z: Array) -> Array:
        return np.asarray(np.einsum("zpm,zpm->zm", self.stacker, z)[:, None])

    def finish(self, after_each: Callable[[], None] = lambda: None) -> None:
        """Do the iterations that are left."""
        for _ in iterate(
            self._normal, self.projected, self._reweight, self.plan.loops, self.state, 1e-5
        ):
            self.misfits.append(self.misfit)
            after_each()

    def snapshot(self) -> dict[str, Any]:
        """All that has changed since the start, as numbers and arrays."""
        return vars(self.state) | {
            name: getattr(self, name) for name in ("tradeoff", "weights", "misfits")
        }

    def restore(self, saved: Mapping[str, Array]) -> None:
        """Go on from a `snapshot`."""
        values: dict[str, Any] = {
            name: value if value.ndim else value.item() for name, value in saved.items()
        }
        self.state = State(**{name: values[name] for name in vars(self.state)})
        self.tradeoff, self.weights = values["tradeoff"], values["weights"]
        self.misfits = values["misfits"].tolist()

    def _normal(self, z: Array) -> Array:
        modelled = self.operator.forward(self.smooth @ z) * self.live
        return np.asarray(self.smooth.T @ self.operator.adjoint(modelled))

    def _reweight(self, state: State) -> Penalty:
        if state.iteration == 0:  # or else the run was taken up again, with its weights
            self._update(state)
        damping = (self.tradeoff**2 * self.weights).astype(np.float32)
        # Where Q is large the image moves in short steps, so that spikes grow in few iterations.
        held, gain = damping / (damping + REACH), np.float32(self.gain)
        if state.loop and not self.plan.published:
            return Penalty(
                lambda z: gain * damping * z, self.plan.iterations, lambda r: (1 - held) * r
            )
        return Penalty(
            lambda z: self.stacker * (gain * damping * self.stack(z)),
            self.plan.iterations,
            lambda r: r - self.stacker * (held * self.stack(r)),
        )

    def _update(self, state: State) -> None:
        stack = self.stack(state.x)
        scale = self.plan.delta * float(np.abs(stack).max())
        if scale == 0:
            self.tradeoff = self.plan.tradeoff or FIRST_TRADEOFF
            return
        self.weights = (
            PRIORS["cauchy"].weight(np.sqrt(np.float32(2)) * stack / scale) / 2
        )  # equation 5
        if self.plan.tradeoff is None:
            plain = self.misfits[: self.plan.iterations][-1]  # where least squares left it
            suffers = self.misfit > 1.1 * plain + 0.005
            self.tradeoff = SPARSE_TRADEOFF if state.loop == 1 else self.tradeoff / (1 + suffers)
