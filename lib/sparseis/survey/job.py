"""One run of a command: its chunks, their totals, and the files that are made from them."""

import re
import shutil
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sparseis import __version__
from sparseis._checks import warn
from sparseis._compute import Array
from sparseis.io.headers import STANDARD
from sparseis.io.outputs import write_record
from sparseis.io.segy_output import SegyOutput
from sparseis.io.seismic import DEAD, LIVE, SeismicFile, report_nan
from sparseis.io.storage import TRACE_HEADER
from sparseis.survey.chunks import ChunkStore, Outcome, Task, run_chunks
from sparseis.survey.record import input_files

MOST_LISTED = 1000  # bad gathers, in run.json


@dataclass
class Totals:
    """How a run went, summed over its chunks in the order of their places."""

    energy: Array
    misfit: Array
    converged: bool = True
    nan_samples: int = 0
    faults: dict[int, str] = field(default_factory=dict)
    warnings: dict[str, list[str]] = field(default_factory=dict)  # by their words, less numbers

    def add(self, outcome: Outcome) -> None:
        places, faults = outcome["places"], outcome["faults"]
        self.energy[places], self.misfit[places] = outcome["energy"], outcome["misfit"]
        self.converged &= bool(outcome["converged"].all())
        self.nan_samples += int(outcome["nan"].sum())
        self.faults |= {int(places[k]) + 1: str(faults[k]) for k in np.flatnonzero(faults)}
        for message in dict.fromkeys(outcome["warnings"].tolist()):
            self.warnings.setdefault(re.sub(r"[-+.\d]+", "", message), []).append(message)

    @property
    def explained(self) -> float:
        return float(1 - self.misfit.sum() / self.energy.sum())

    def as_record(self) -> dict[str, Any]:
        listed = [
            {"number": k, "reason": self.faults[k]} for k in sorted(self.faults)[:MOST_LISTED]
        ]
        results = {key: getattr(self, key) for key in ("explained", "converged", "nan_samples")}
        return results | {"bad_count": len(self.faults), "bad": listed}


@dataclass
class Job:
    """One run of a command on a `file`. Its results go into `folder`, its chunks into `store`."""

    file: SeismicFile
    options: Namespace
    folder: Path
    store: ChunkStore
    _plan: tuple[int, Array, slice, Sequence[str]] = field(init=False)  # from `run`, for writing

    @property
    def threads(self) -> int | None:
        """For one chunk. A cluster's worker runs a chunk on each of its own threads."""
        return self.options.threads or (1 if self.options.scheduler else None)

    def run(
        self,
        count: int,
        make_task: Callable[[int], Task],
        leaders: Array,
        window: slice,
        names: Sequence[str],
        item: str,
    ) -> Totals:
        """Run `count` chunks, which give the attributes `names` at the traces `leaders`."""
        self._plan = count, leaders, window, names
        self._check_room(len(leaders) * len(names), window)
        run_chunks(self.store, count, make_task, self.options.scheduler)
        totals = Totals(np.zeros(len(leaders)), np.zeros(len(leaders)))
        for outcome in self.store.outcomes(count):
            totals.add(outcome)
        first = min(totals.faults, default=0)
        if not totals.energy.any():
            cause = f"; {item} {first}: {totals.faults[first]}" if first else ""
            raise ValueError(f"no {item} of {self.file.path} could be inverted{cause}")
        report_nan(totals.nan_samples, self.file.path)
        for messages in totals.warnings.values():
            where = f"in {len(messages)} of {count} chunks, such as this one: " if count > 1 else ""
            warn(where + messages[0])
        if first:
            warn(
                f"{len(totals.faults)} bad {item}(s) were written as dead, and run.json lists "
                f"them; the first is number {first}: {totals.faults[first]}"
            )
        return totals

    def write_attributes(self, summary: list[str]) -> None:
        """One SEG-Y file for each attribute of the finished chunks, on the input's time axis."""
        count, leaders, window, names = self._plan
        samples, step = self.file.times.size, round(self.file.dt * 1e6)
        outputs = {name: self.output(name, samples, step, summary) for name in names}
        for outcome in self.store.outcomes(count):
            headers = self.file.output_headers(leaders[outcome["places"]])
            STANDARD["trace_id"].put(headers, np.where(outcome["live"], LIVE, DEAD))
            for name, output in outputs.items():
                values = np.pad(outcome[name], ((0, 0), (window.start, samples - window.stop)))
                output.write(outcome["places"], headers, values)

    def output(self, name: str, samples: int, step: int, summary: list[str]) -> SegyOutput:
        """A new file whose text header says what it holds."""
        title = f"sparseis {__version__} {self.options.command}: {name.replace('_', ' ')}"
        feet = self.file.length_unit == "ft"
        return SegyOutput(self.folder / f"{name}.sgy", samples, step, [title, *summary], feet=feet)

    def read_output(self, name: str, places: Array, window: slice) -> Array:
        """Some traces of a written attribute, so that the picture shows what the file holds."""
        return SeismicFile(self.folder / f"{name}.sgy").select(places, window).read()[0]

    def save_record(self, chosen: dict[str, Any], results: dict[str, Any]) -> None:
        """Write run.json: the options as given, what the run chose, and how it came out."""
        given = {key: value for key, value in vars(self.options).items() if key != "command"}
        record = {"sparseis_version": __version__, "command": self.options.command}
        record |= {"options": given, "chosen": chosen, "results": results}
        write_record(self.folder, input_files(self.options), record)

    def _check_room(self, traces: int, window: slice) -> None:
        """A disk that is too small should say so now, and not after hours."""
        kept = sum(path.stat().st_size for path in self.store.folder.glob("*.npz"))
        chunks = max(4 * traces * (window.stop - window.start) - kept, 0)
        needed = chunks + traces * (TRACE_HEADER + 4 * self.file.times.size)
        if needed > (free := shutil.disk_usage(self.folder).free):
            raise OSError(
                f"{self.options.output} has {free / 1e6:.1f} MB free, and the run needs "
                f"{needed / 1e6:.1f} MB; make room, or choose another -o"
            )
