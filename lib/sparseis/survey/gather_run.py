"""What `ava` and `avo-nmo` share: a survey of gathers, inverted chunk by chunk."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sparseis._checks import whole_number
from sparseis._compute import Array
from sparseis.io.layout import Gathers
from sparseis.io.seismic import SeismicFile, Selection
from sparseis.physics.wavelets import AnyWavelet
from sparseis.plot.panels import png
from sparseis.plot.qc import gather_qc
from sparseis.survey.chunks import Outcome
from sparseis.survey.given import Model
from sparseis.survey.job import Job, Totals
from sparseis.survey.traces import peaks, take_sample, wild_level

CHUNK_VALUES = 4_000_000  # samples inverted at a time
SHOWN_GATHERS = 800  # in the picture


@dataclass(frozen=True)
class Batch:
    """Gathers `data` (gather, column, time), their angles or offsets, and their velocities."""

    data: Array
    values: Array
    velocity: Array | None

    def __getitem__(self, rows: Any) -> "Batch":
        velocity = None if self.velocity is None else self.velocity[rows]
        return Batch(self.data[rows], self.values[rows], velocity)


Invert = Callable[[Batch], Any]  # gives one of the library's results


@dataclass(frozen=True)
class GatherSource:
    """Where some gathers lie: in one file, or with a column in each of several."""

    parts: list[Selection]
    values: Array
    velocity: Callable[[], Array] | None

    def read(self) -> tuple[Batch, Array]:
        """The gathers, and the count of NaN samples in each."""
        traces, spoilt = zip(*(part.read() for part in self.parts), strict=True)
        data = traces[0] if len(traces) == 1 else np.concatenate(traces, axis=1)
        batch = Batch(data, self.values, self.velocity() if self.velocity else None)
        return batch, np.concatenate(spoilt, axis=1).sum(axis=1)


@dataclass(frozen=True)
class GatherSurvey:
    """The `gathers` of one file, or of several `files` that each hold one column."""

    files: list[SeismicFile]
    gathers: Gathers
    leaders: Array  # for each gather, the trace of the first file whose header stands for it
    window: slice
    velocity: Model | None = None

    @property
    def times(self) -> Array:
        return self.files[0].times[self.window]

    def describe(self) -> str:
        names = ", ".join(file.path.name for file in self.files)
        return f"Input: {names}, {len(self.leaders)} gather(s) told apart by {self.gathers.key}"

    def source(self, indices: Array) -> GatherSource:
        columns = np.split(self.gathers.traces[indices], len(self.files), axis=1)
        parts = [f.select(part, self.window) for f, part in zip(self.files, columns, strict=True)]
        velocity = self.velocity(indices) if self.velocity else None
        return GatherSource(parts, self.gathers.values_of(indices), velocity)

    def sample(self, check: Callable[[Batch], object]) -> Batch:
        """Gathers from all over the survey, less those for which `check` raises ValueError."""

        def read(some: Array) -> Array:
            return replace(self.source(some), velocity=None).read()[0].data

        indices, data = take_sample(read, len(self.leaders), self.files[0].path)
        velocity = self.velocity(indices)() if self.velocity else None
        batch = Batch(data, self.gathers.values_of(indices), velocity)
        faults = [_fault(check, batch[[row]]) for row in range(indices.size)]
        if all(faults):
            raise ValueError(f"{self.files[0].path}, gather {indices[0] + 1}: {faults[0]}")
        return batch[[not fault for fault in faults]]

    def invert(self, job: Job, invert: Invert, names: Sequence[str], sample: Batch) -> Totals:
        """Invert every gather; the attributes `names` then wait in the job's store."""
        count, fold = self.gathers.traces.shape
        size = max(CHUNK_VALUES // (fold * self.times.size), 1)
        size = size if job.options.chunk is None else whole_number("--chunk", job.options.chunk)
        ceiling = wild_level(sample.data)

        def task(number: int) -> Callable[[], Outcome]:
            indices = np.arange(number * size, min((number + 1) * size, count))
            return partial(invert_chunk, self.source(indices), indices, invert, names, ceiling)

        return job.run(-(-count // size), task, self.leaders, self.window, names, "gather")

    def draw(
        self,
        job: Job,
        title: str,
        fit: Any,
        axis: tuple[str, Array],
        names: dict[str, str],
        wavelet: AnyWavelet,
    ) -> None:
        """Write qc.png: the `fit` of one gather, and the outputs `names` (by their titles)."""
        count = len(self.leaders)
        shown = np.arange(0, count, -(-count // SHOWN_GATHERS))
        sections = {
            label: job.read_output(name, shown, self.window) for label, name in names.items()
        }
        figure = gather_qc(title, fit, axis, self.times, (shown + 1, sections), wavelet)
        (job.folder / "qc.png").write_bytes(png(figure, dpi=100))


def invert_chunk(
    source: GatherSource, places: Array, invert: Invert, names: Sequence[str], ceiling: float
) -> Outcome:
    """Invert some gathers. One that is bad stays zero, with the reason under "faults"."""
    batch, spoilt = source.read()
    heights, faults = peaks(batch.data), np.full(places.size, "", object)
    faults[(heights == 0) & (spoilt > 0)] = "it holds only NaN"
    for row in np.flatnonzero(heights > ceiling):
        faults[row] = f"its amplitude of {heights[row]:.3g} is far beyond that of the survey"
    shape = places.size, batch.data.shape[-1]
    outcome: Outcome = {name: np.zeros(shape, np.float32) for name in names}
    outcome |= {name: np.zeros(places.size) for name in ("energy", "misfit")}
    outcome |= {"places": places, "nan": spoilt, "converged": np.ones(places.size, bool)}
    waiting = [np.flatnonzero((heights > 0) & (faults == ""))]
    while waiting and (rows := waiting.pop()).size:
        try:
            _keep(invert(batch if rows.size == places.size else batch[rows]), rows, names, outcome)
        except (ValueError, ArithmeticError) as error:
            if rows.size == 1:
                faults[rows] = str(error) or type(error).__name__
            else:  # halve the batch, until the gather at fault stands alone
                waiting += np.array_split(rows, 2)
    return outcome | {"faults": faults.astype(str), "live": (heights > 0) & (faults == "")}


def _keep(result: Any, rows: Array, names: Sequence[str], outcome: Outcome) -> None:
    if not all(np.isfinite(getattr(result, name)).all() for name in names):
        raise ValueError("its result is not finite")
    for name in names:
        outcome[name][rows] = getattr(result, name)
    for row, predicted, residual in zip(rows, result.predicted, result.residual, strict=True):
        outcome["energy"][row] = np.square(predicted + residual).sum()
        outcome["misfit"][row] = np.square(residual).sum()
    outcome["converged"][rows] = result.converged


def _fault(check: Callable[[Batch], object], batch: Batch) -> str:
    try:
        check(batch)
    except ValueError as error:
        return str(error)
    return ""
