"""The unknowns of a correction of the moveout, their prior and their likelihood (ours).

The prior is a sum of parts, from constant to rough, whose sizes maximise the evidence. If the
velocity is right, that choice is usually no correction at all.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from sparseis._compute import Array
from sparseis.methods.avo_nmo.correction import Correction
from sparseis.methods.avo_nmo.picks import spline

# These constants were tuned on four real and four generated logs. Sizes are fractions of velocity.
KNOT_SPACING = 0.04  # s
QUARTIC_SPACING = 0.5  # s, between the knots of the fourth-order term
SIZES = (0.0, 0.0003, 0.001, 0.003, 0.01, 0.03)  # that a part may have
SMOOTH_PARTS = ((10.0, 0.03), (0.4, 0.01), (0.08, 0.003))  # correlation time (s), and largest size
QUARTIC_SIZE = PICK_SIZE = 0.01  # the largest, of the fourth-order term and of each pick's error
BEDS_TIME, BEDS_SIZE = 0.1, 0.002  # of the error that the predicted beds leave between picks
PENALTY = 2.0  # the increase in the logarithm of the evidence for which a part is let in
TYPICAL_SIZE = 0.003  # of every part, in the fixed prior of the standard errors


class Part(NamedTuple):
    """A part of the prior: its covariance at a size of 1, and the sizes that it may have."""

    covariance: Array
    sizes: tuple[float, ...]


class Knots:
    """The unknowns: the velocity's correction at knots, and then the fourth-order term's."""

    def __init__(self, times: Array, has_quartic: bool) -> None:
        self.times, hats = _hats(times, KNOT_SPACING)
        coarse, coarse_hats = _hats(times, QUARTIC_SPACING)
        # For each term, the interpolation from its knots, as (knot, time).
        self.hats = [hats, coarse_hats] if has_quartic else [hats]
        self.count = sum(map(len, self.hats))
        self.parts = [
            self._part(_correlation(self.times, self.times, length), largest)
            for length, largest in SMOOTH_PARTS
        ]
        if has_quartic:
            # The term is weighted by sin²θ once more, so it may be three times as large.
            quartic = 3**2 * _correlation(coarse, coarse, 2 * QUARTIC_SPACING)
            self.parts.append(self._part(np.pad(quartic, (len(hats), 0)), QUARTIC_SIZE))

    def parts_of_picks(self, picks: Array) -> list[Part]:
        """Two more parts: an error of each of the `picks` (s), and one that is zero at them."""
        each = spline(picks, np.eye(picks.size), self.times)
        shared = _correlation(self.times, picks, BEDS_TIME)
        known = shared @ np.linalg.solve(_correlation(picks, picks, BEDS_TIME), shared.T)
        between = self._part(_correlation(self.times, self.times, BEDS_TIME) - known, BEDS_SIZE)
        return [self._part(each @ each.T, PICK_SIZE), between._replace(sizes=(BEDS_SIZE,))]

    def nearest(self, velocity: Array) -> Array:
        """The unknowns that come closest to a correction of the `velocity` at every sample."""
        hats = self.hats[0]
        values = np.linalg.solve(hats @ hats.T, hats @ velocity)
        return np.pad(values, (0, self.count - values.size))

    def correction(self, values: Array, likelihood: "Likelihood", beds: Array) -> Correction:
        """Interpolate the `values` at the knots, and their standard errors, to every sample."""
        errors = likelihood.errors(_covariance(self.parts, (TYPICAL_SIZE,) * len(self.parts)))
        hats, first = self.hats[0], len(self.hats[0])
        velocity = values[:first] @ hats
        quartic = values[first:] @ self.hats[1] if len(self.hats) > 1 else np.zeros_like(velocity)
        return Correction(velocity, quartic, errors[:first] @ hats, beds)

    def _part(self, covariance: Array, largest: float) -> Part:
        padded = np.pad(covariance, (0, self.count - len(covariance)))
        return Part(padded, tuple(size for size in SIZES if size <= largest))


class Likelihood(NamedTuple):
    """The log likelihood of the unknowns c, ``level + slope' c - c' curvature c / 2``."""

    curvature: Array
    slope: Array
    level: float = 0.0

    def about(self, origin: Array) -> "Likelihood":
        """The same likelihood, as a function of ``c - origin``."""
        slope = self.slope - self.curvature @ origin
        return Likelihood(self.curvature, slope, self.level + origin @ (self.slope + slope) / 2)

    def posterior(self, covariance: Array) -> tuple[Array, float]:
        """The likeliest c under a Gaussian prior, and the logarithm of the evidence."""
        matrix = np.eye(self.slope.size) + self.curvature @ covariance
        values = covariance @ np.linalg.solve(matrix, self.slope)
        return values, self.level + float(self.slope @ values - np.linalg.slogdet(matrix)[1]) / 2

    def likeliest(self, parts: list[Part]) -> tuple[Array, float]:
        """The `posterior` of the greatest evidence, from two searches of each part's size."""

        @cache
        def penalised(sizes: tuple[float, ...]) -> tuple[Array, float]:
            values, evidence = self.posterior(_covariance(parts, sizes))
            let_in = sum(size > part.sizes[0] for size, part in zip(sizes, parts, strict=True))
            return values, evidence - PENALTY * let_in

        best = tuple(part.sizes[0] for part in parts)
        for k in 2 * list(range(len(parts))):
            trials = [(*best[:k], size, *best[k + 1 :]) for size in parts[k].sizes]
            best = max(trials, key=lambda sizes: penalised(sizes)[1])
        return penalised(best)

    def errors(self, covariance: Array) -> Array:
        """The posterior standard error of each unknown."""
        matrix = np.eye(self.slope.size) + covariance @ self.curvature
        return np.sqrt(np.abs(np.diag(np.linalg.solve(matrix, covariance))))


def _covariance(parts: list[Part], sizes: tuple[float, ...]) -> Array:
    pairs = zip(sizes, parts, strict=True)
    return np.asarray(sum(size**2 * part.covariance for size, part in pairs))


def _hats(times: Array, spacing: float) -> tuple[Array, Array]:
    """Knots about `spacing` (s) apart, and the linear interpolation from them, as (knot, time)."""
    count = np.clip(round(np.ptp(times) / spacing) + 1, 2, times.size)
    knots = np.linspace(times[0], times[-1], count)
    return knots, np.array([np.interp(times, knots, row) for row in np.eye(count)])


def _correlation(first: Array, second: Array, length: float) -> Array:
    """Matérn's correlation of order 3/2, whose functions have a slope, as Dix's equation needs."""
    lags = np.sqrt(3) * np.abs(first[:, None] - second) / length
    return np.asarray((1 + lags) * np.exp(-lags))
