"""Threads that share the many short stages of one iterative solve."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

from sparseis._compute import Answer, Item


class Team:
    """The calling thread and some workers, which last as long as the ``with`` block.

    `map_threads` starts new threads for each call, which takes as long as a stage of ADMM does.
    """

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._workers = ThreadPoolExecutor(max(threads - 1, 1))  # they start on first use

    def __enter__(self) -> "Team":
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.shutdown()

    def map(self, work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        """Apply `work` to each item, and keep the order. Each thread takes one run of them."""

        def work_through(run: slice) -> list[Answer]:
            return [work(item) for item in items[run]]

        own, *others = even_slices(len(items), self.threads)
        try:
            pending = [self._workers.submit(work_through, run) for run in others]
        except RuntimeError as error:
            raise OSError(f"{self.threads} threads cannot be started; ask for fewer") from error
        return work_through(own) + [answer for run in pending for answer in run.result()]


def even_count(least: float) -> int:
    """A number of pieces of work that is 1, or else even, so that two threads finish together.

    It does not depend on the number of threads, and therefore neither does the result.
    """
    return 1 if least <= 1 else 2 * math.ceil(least / 2)


def even_slices(size: int, count: int) -> list[slice]:
    """Cut ``range(size)`` into `count` equal slices, or into fewer so that none is empty."""
    count = min(count, size)
    return [slice(*ends) for ends in pairwise(k * size // count for k in range(count + 1))]
