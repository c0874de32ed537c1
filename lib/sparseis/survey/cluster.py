"""Running chunks on a Dask cluster. Its scheduler gives a lost worker's chunks to the others."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from sparseis._checks import optional_module

PATIENCE = 60  # seconds to wait for a first worker


def run_on_cluster(
    address: str, numbers: Sequence[int], task: Callable[[int], Callable[[], Any]]
) -> Iterator[tuple[int, Any]]:
    """Yield each of the `numbers` with what its task returns, in the order in which they finish."""
    distributed = optional_module("distributed", "distributed")
    for name in (
        "distributed",
        "distributed.client",
    ):  # a lost worker is no news; errors take a line
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, AssertionError) as error:
        raise OSError(f"no Dask scheduler answers at {address}; check --scheduler") from error
    with client:
        _check_workers(client, address)
        waiting = iter(numbers)
        running: dict[Any, int] = {}
        finished = distributed.as_completed(loop=client.loop)

        def top_up() -> None:
            # Results wait in the workers' memory, so only a few are asked for at a time.
            room = 2 * max(sum(client.nthreads().values()), 1) - len(running)
            for number in islice(waiting, max(room, 0)):
                future = client.submit(_call, task(number), pure=False)
                running[future] = number
                finished.add(future)

        top_up()
        for future in finished:
            yield running.pop(future), _result(future, distributed)
            future.release()
            top_up()


def _call(task: Callable[[], Any]) -> Any:
    return task()


def _result(future: Any, distributed: Any) -> Any:
    try:
        return future.result()
    except FileNotFoundError as error:
        raise OSError(
            f"a worker cannot find {error.filename}; every worker must see it at that path"
        ) from error
    except distributed.KilledWorker as error:
        raise OSError("workers keep dying on one chunk; give them more memory") from error
    except CancelledError as error:
        raise OSError("the scheduler was lost; the same command goes on from here") from error


def _check_workers(client: Any, address: str) -> None:
    def version() -> str:  # nested, so that it travels as code to a worker that lacks the package
        import importlib.util

        found = importlib.util.find_spec("sparseis")
        return str(importlib.import_module("sparseis").__version__) if found else "none"

    try:
        client.wait_for_workers(1, timeout=PATIENCE)
    except TimeoutError as error:
        raise OSError(f"the scheduler at {address} has no workers; start some") from error
    if others := set(client.run(version).values()) - {version()}:
        raise OSError(f"a worker's sparseis is {min(others)}; install {version()} on every worker")
