"""Running a survey's chunks, here or on a cluster, and keeping each one that is finished."""

import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from sparseis._checks import collected_warnings
from sparseis.io.outputs import load_checkpoint, save_checkpoint
from sparseis.survey.cluster import run_on_cluster

Outcome = dict[str, Any]  # arrays by name
Task = Callable[[], Outcome]  # it is pickled for a cluster, and reads its own data

FOLDER = ".chunks"


class ChunkStore:
    """The finished chunks of the run that `key` stands for, as files in `folder`."""

    def __init__(self, folder: Path, key: str) -> None:
        self.folder, self.key = folder, key

    def load(self, number: int) -> Outcome | None:
        """A chunk's outcome, unless it is absent, damaged or from another run."""
        return load_checkpoint(self._path(number), self.key)

    def save(self, number: int, outcome: Outcome) -> None:
        self.folder.mkdir(exist_ok=True)
        save_checkpoint(self._path(number), self.key, outcome)

    def outcomes(self, count: int) -> Iterator[Outcome]:
        for number in range(count):
            if (outcome := self.load(number)) is None:
                raise OSError(f"{self._path(number)} changed during the run; start it again")
            yield outcome

    def _path(self, number: int) -> Path:
        return self.folder / f"{self.key[:16]}-{number:07d}.npz"


@contextmanager
def chunk_store(output: Path, key: str) -> Iterator[ChunkStore]:
    """A store that outlasts a run which is cut off, and goes when the results are in place."""
    folder, is_new = output / FOLDER, not output.exists()
    try:
        yield ChunkStore(folder, key)
    except Exception:  # after a mistake, a lone chunk is not worth leaving a folder behind for
        if len(kept := list(folder.glob(f"{key[:16]}-*"))) == 1:
            kept[0].unlink()
        raise
    else:
        shutil.rmtree(folder, ignore_errors=True)
    finally:
        for place in (folder, output) if is_new else (folder,):
            with suppress(OSError):  # it goes only if it is empty
                place.rmdir()


def run_chunks(
    store: ChunkStore, count: int, make_task: Callable[[int], Task], scheduler: str | None
) -> None:
    """Run those of the `count` chunks that the `store` lacks, and put them in it."""
    todo = [number for number in range(count) if store.load(number) is None]
    if len(todo) < count:
        print(f"Going on after {count - len(todo)} of {count} chunks", file=sys.stderr)

    def task(number: int) -> Task:
        return partial(_with_warnings, make_task(number))

    finished = run_on_cluster(scheduler, todo, task) if scheduler else _run_here(todo, task)
    shown = {"unit": "chunk", "disable": None, "leave": False}  # None: only on a terminal
    for number, outcome in tqdm(finished, total=count, initial=count - len(todo), **shown):
        store.save(number, outcome)


def _run_here(numbers: Sequence[int], task: Callable[[int], Task]) -> Iterator[tuple[int, Outcome]]:
    """One chunk after another. The cores share each, so that more cores need no more memory."""
    for number in numbers:
        yield number, task(number)()


def _with_warnings(task: Task) -> Outcome:
    """A warning on a worker would go unheard, so it travels with the outcome."""
    with collected_warnings() as messages:
        outcome = task()
    return outcome | {"warnings": np.array(messages, str)}
