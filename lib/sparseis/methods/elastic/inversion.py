"""The inversion of the two components as stacks with common dips, and its calibration at wells."""

from typing import Any, NamedTuple

import numpy as np

from sparseis._checks import warn
from sparseis._compute import Array, serial_blas, thread_count
from sparseis.inputs.wells import MIN_LOG_SAMPLES
from sparseis.methods.elastic.components import ComponentBasis
from sparseis.methods.steered_tv.inversion import Guide, SteeredInversion
from sparseis.methods.steered_tv.prior import StackPrior, learn_prior
from sparseis.methods.steered_tv.sampling import Read, around, trial_lines
from sparseis.methods.wells.calibration import (
    LOW_SCALE,
    calibrate,
    cross_validated_scale,
    departure,
)
from sparseis.physics.poststack import model_traces

# These two constants were chosen by judgement.
MIN_ANGLE_SPREAD = 0.03  # the standard deviation of sin²θ for angles from 0 to about 17 degrees
UNSUPPORTED_FRACTION = 0.2  # how much of the departure of Vp/Vs is kept if it is poorly constrained


class ElasticPrior(NamedTuple):
    """All that is estimated before the inversion. The names of the fields are keys of run.json.

    `frame` is the basis of the components, and `priors` has one prior for each. `gains` are the
    scale factors on the departures of ln P impedance and ln Vp/Vs from their low-frequency models.
    """

    frame: ComponentBasis
    priors: list[StackPrior]
    gains: tuple[float, float] = (1.0, 1.0)
    doubt: str = ""  # the warning's reason why Vp/Vs stays near its low-frequency model

    def as_record(self) -> dict[str, Any]:
        priors = [prior._asdict() for prior in self.priors]
        return self._asdict() | {"frame": self.frame.as_record(), "priors": priors}

    @classmethod
    def from_record(cls, entry: dict[str, Any]) -> "ElasticPrior":
        priors = [StackPrior.from_record(prior) for prior in entry["priors"]]
        return cls(
            ComponentBasis.from_record(entry["frame"]), priors, entry["gains"], entry["doubt"]
        )


class ElasticSolution(NamedTuple):
    """P and S impedance and their ratio (..., time); the components' traces (..., 2, time)."""

    p_impedance: Array
    s_impedance: Array
    vp_vs: Array
    predicted: Array
    residual: Array
    p_trend: Array
    s_trend: Array
    converged: bool = True


class _Components:
    """The components of a line or a cube. The second is solved with the dips of the first."""

    def __init__(
        self, basis: ComponentBasis, stacks: Array, backgrounds: Array, threads: int = 1
    ) -> None:
        self.basis, self.shape, self.threads = basis, stacks.shape, threads
        grid = (*stacks.shape[:-2], 1, 1)[:2] + stacks.shape[-2:]
        self.data = stacks.reshape(grid)
        self.log_backgrounds = basis.to_components(
            np.log(backgrounds, dtype=np.float32).reshape(grid) / 2
        )
        self.x = np.zeros(grid, np.float32)
        self.guide: Guide | None = None

    def solve(self, k: int, prior: StackPrior) -> Array:
        """Solve component k. Return half the departures of ln P impedance and of ln Vp/Vs."""
        data, log_background = self.data[:, :, k], self.log_backgrounds[:, :, k]
        if data.any():
            arrays = data, data != 0, log_background
            inversion = SteeredInversion(*arrays, self.basis.wavelet, prior, threads=self.threads)
            self.x[:, :, k] = inversion.run(self.guide if k else None)
            self.guide = inversion.guide
        return with_ratio(self.basis.to_elastic(self.x)).reshape(self.shape)


@serial_blas
def solve(
    prior: ElasticPrior, stacks: Array, backgrounds: Array, threads: int | None
) -> ElasticSolution:
    """Invert the components' `stacks` about the low-frequency models, both (..., 2, time)."""
    components = _Components(prior.frame, stacks, backgrounds, thread_count(threads))
    for k, own in enumerate(prior.priors):
        x = components.solve(k, own)
    p_scale, ratio_scale = prior.gains
    p = backgrounds[..., 0, :] * np.exp(2 * p_scale * x[..., 0, :])
    ratio = backgrounds[..., 0, :] / backgrounds[..., 1, :] * np.exp(2 * ratio_scale * x[..., 1, :])
    delivered = np.log(np.stack([p, p / ratio], axis=-2), dtype=float) / 2
    predicted = model_traces(prior.frame.to_components(delivered), prior.frame.wavelet)
    residual = (stacks - predicted) * (stacks != 0)
    trends = backgrounds[..., 0, :], backgrounds[..., 1, :]
    return ElasticSolution(p, p / ratio, ratio, predicted, residual, *trends)


def with_ratio(x: Array) -> Array:
    """From the logarithms (..., 2, time) of P and S impedance to those of P impedance and Vp/Vs.

    It is its own inverse.
    """
    return np.stack([x[..., 0, :], x[..., 0, :] - x[..., 1, :]], axis=-2)


@serial_blas
def learn(
    alive: Array,
    read: Read,
    basis: ComponentBasis,
    wells: dict[int, Array],
    *,
    tradeoff: float | None = None,
    trend_band: float | None = None,
    poor_tie: bool = False,
) -> ElasticPrior:
    """One prior for a line or a cube. `read` gives the components and the low-frequency models."""
    lines = [read(indices) for indices in trial_lines(alive)]
    priors = _component_priors(lines, basis, trend_band)
    prior = ElasticPrior(basis, [each._replace(tradeoff=tradeoff or 1.0) for each in priors])
    has_shear = any(np.isfinite(log).all(axis=0).sum() >= MIN_LOG_SAMPLES for log in wells.values())
    if wells:
        prior = _calibrated(prior, alive.shape, read, wells, has_shear, tradeoff is not None)
    p_scale, ratio_scale = prior.gains
    reasons = {
        "the range of angles is narrow": basis.reach < MIN_ANGLE_SPREAD,
        "there is no shear log to check it": bool(wells) and not has_shear,
        "the well ties poorly": poor_tie or p_scale < LOW_SCALE,
        "the data fail to predict it at the well": ratio_scale < LOW_SCALE,
    }
    reason = next((text for text, applies in reasons.items() if applies), "")
    if reason:
        also = "; so is P impedance: check the tie and the polarity" if p_scale < LOW_SCALE else ""
        warn(f"Vp/Vs is mostly that of the low-frequency model, since {reason}{also}")
        ratio_scale = min(ratio_scale, UNSUPPORTED_FRACTION * p_scale)
        prior = prior._replace(gains=(p_scale, ratio_scale), doubt=reason)
    return prior


def _component_priors(
    lines: list[tuple[Array, Array]], basis: ComponentBasis, band: float | None
) -> list[StackPrior]:
    """A prior for each component.

    The second component is so weak that its energy may be nearly all noise, so its signal level is
    derived from that of the first.
    """
    first = learn_prior(
        [(data[:, 0], background[:, 0]) for data, background in lines], basis.wavelet, None, band
    )
    weak = [(data[:, 1], background[:, 0]) for data, background in lines if data[:, 1].any()]
    if len(weak) < len(lines):
        return [first]
    second = learn_prior(weak, basis.wavelet, None, band)
    contrast = float(first.contrast * basis.strengths[1] / basis.strengths[0])
    if second.is_guess:  # then any energy above that signal level is taken to be noise
        excess = max(second.contrast**2 - contrast**2, 0) * np.sum(basis.wavelet.samples**2)
        second = second._replace(
            correlated=second.correlated * (1 + excess / second.correlated.mean())
        )
    return [first, second._replace(contrast=contrast)]


def _calibrated(
    prior: ElasticPrior,
    shape: tuple[int, ...],
    read: Read,
    wells: dict[int, Array],
    has_shear: bool,
    fixed: bool,
) -> ElasticPrior:
    """Calibrate the first component on the wells' P impedance, and the second on their Vp/Vs."""
    neighbourhoods = [around(well, shape) for well in wells]
    patches = [(*read(indices), centre) for indices, centre in neighbourhoods]
    pairs = zip(wells.values(), patches, strict=True)
    logs = np.hstack([_log_departures(log, background[at]) for log, (_, background, at) in pairs])

    solvers = [(_Components(prior.frame, data, background), at) for data, background, at in patches]

    def at_wells(k: int, trial: StackPrior) -> Array:
        return np.hstack([solver.solve(k, trial)[at] for solver, at in solvers])

    priors, ratio_scale = list(prior.priors), 1.0
    priors[0] = calibrate(priors[0], lambda trial: at_wells(0, trial)[0], logs[0], fixed=fixed)
    found = at_wells(0, priors[0])
    for k in range(1, len(priors)):
        if has_shear:
            priors[k] = calibrate(priors[k], lambda p: at_wells(1, p)[1], logs[1], fixed=fixed)
        found = at_wells(k, priors[k])
    known = np.isfinite(logs)
    p_scale = cross_validated_scale(found[0, known[0]], logs[0, known[0]]).scale
    if has_shear:
        ratio_scale = cross_validated_scale(found[1, known[1]], logs[1, known[1]]).scale
    return prior._replace(priors=priors, gains=(p_scale, ratio_scale))


def _log_departures(log: Array, background: Array) -> Array:
    """The departures of a log's P impedance and Vp/Vs from the low-frequency models."""
    departure(log[1], background[1])  # raises an error if the units differ
    return np.array(
        [
            departure(log[0], background[0]),
            departure(log[0] / log[1], background[0] / background[1]),
        ]
    )
