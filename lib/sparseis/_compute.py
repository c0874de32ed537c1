"""How the library computes: kernels compiled by Numba, which run on Python threads."""

import gc
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator, suppress
from functools import cached_property
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from sparseis._checks import whole_number
from sparseis._kernel_cache import KernelCache
from sparseis._quick_compiler import HelperCompiler, KernelCompiler, pipeline

Array = NDArray[Any]
Item = TypeVar("Item")
Answer = TypeVar("Answer")

TINY = float(np.finfo(float).tiny)
# The address space that is allowed for each thread, in bytes. Its stack, its heap and the buffers
# of BLAS reserve about a quarter of this, and the rest is left for the libraries and the data.
SPACE_PER_THREAD = 2**29
BLAS_SPACE = 80 * 2**20  # bytes for the buffers of one thread, in NumPy and in SciPy

# Sums may be reordered, so that loops can use vector instructions. The full set of fast-math flags
# is not used, since it would change how NaN and infinity behave.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


COMPILING = "sparseis: compiling for this machine; later runs start faster"

_KERNELS: set[Callable[..., Any]] = set()


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on first use, cache the machine code, and release the GIL as it runs."""
    return _compiled(function)


def lean_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `kernel` that works only in the arrays that it is given, and compiles much faster.

    It does no reference counting, so neither it nor its helpers may allocate or return an array.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    _KERNELS.add(function)
    compiled: Any = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    with suppress(RuntimeError, OSError):  # with no folder to write to, every process compiles
        compiled._cache = KernelCache(function)  # cache=True would put Numba's own class here
    return compiled


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` only as part of the kernels that call it; elsewhere it is plain Python."""
    return register_jitable(**_OPTIONS)(function)


def quick_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `lean_kernel` whose loops are short. They are not unrolled, so it compiles faster still."""
    return _compiled(function, _nrt=False, pipeline_class=pipeline(KernelCompiler))


def quick_helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `helper` of a `quick_kernel`. It is optimised only once, as part of that kernel."""
    return register_jitable(pipeline_class=pipeline(HelperCompiler), **_OPTIONS)(function)


class _WhileCompiling(event.Listener):
    """Tells the user when the first kernel is compiled, and speeds up each compilation.

    The compiler creates millions of objects, which the garbage collector would scan repeatedly, so
    it is paused. Numba compiles under a lock, so these calls can nest but never overlap.
    """

    def __init__(self) -> None:
        self._has_announced = False
        self._was_collecting: list[bool] = []

    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func not in _KERNELS:
            return
        if not self._has_announced:
            self._has_announced = True
            _announce_compilation()
        self._was_collecting.append(gc.isenabled())
        gc.disable()

    def on_end(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func not in _KERNELS:
            return
        if self._was_collecting.pop():
            gc.enable()


def _announce_compilation() -> None:
    """Print to the real stderr, so that the line stays out of notebooks and captured output."""
    if "ipykernel" in sys.modules or sys.__stderr__ is None:
        return
    with suppress(OSError, ValueError):  # the stream is closed
        print(COMPILING, file=sys.__stderr__, flush=True)


event.register("numba:compile", _WhileCompiling())


def thread_count(threads: int | None) -> int:
    """Return `threads`, or by default Numba's setting: every core, or NUMBA_NUM_THREADS.

    It is lowered to fit a limit on the address space (``ulimit -v``), since BLAS can hang when a
    thread cannot have its buffer.
    """
    count = _numba_threads() if threads is None else whole_number("threads", threads)
    limit = _space_limit()
    return count if limit is None else min(count, max(limit // SPACE_PER_THREAD, 1))


def _space_limit() -> int | None:
    """The bytes that this process may reserve, if they are limited."""
    if sys.platform == "win32":
        return None
    import resource

    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=None)


def _reserve_blas_buffers() -> None:
    """Make BLAS take its buffers while there is room, or it could wait for them for ever."""
    from scipy import linalg

    try:
        np.empty(BLAS_SPACE, np.uint8)
    except MemoryError:
        raise MemoryError("the limit on memory is too low; raise ulimit -v or -d to 1 GB") from None
    for library in (np.linalg, linalg):  # each may have a BLAS of its own
        library.cholesky(np.eye(2))


def _numba_threads() -> int:
    """Numba's setting, without starting its threads, which fixes multiprocessing's start method."""
    try:
        numba.threading_layer()
    except ValueError:  # they have not been started, so set_num_threads has not been called
        return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    return int(numba.get_num_threads())


def map_threads(
    work: Callable[[Item], Answer], items: Iterable[Item], threads: int | None
) -> list[Answer]:
    """Apply `work` to each item on a pool of threads, and keep the order."""
    items = list(items)
    workers = min(thread_count(threads), len(items))
    if workers <= 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(workers)
    try:
        try:
            answers = pool.map(work, items)  # this starts the threads
        except RuntimeError as error:
            raise OSError(f"{workers} threads cannot be started; ask for fewer") from error
        return list(answers)
    finally:
        pool.shutdown(cancel_futures=True)  # Ctrl-C must not wait for the whole queue


class _SerialBlas(ContextDecorator):
    """Limits BLAS to one thread while any of our inversions runs.

    Our matrices are small, and we run threads of our own. The threads of BLAS busy-wait for each
    other, which on a loaded machine can cost fifty times as much as the work itself.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    @cached_property
    def _libraries(self) -> list[Any]:
        if _space_limit() is not None:
            _reserve_blas_buffers()
        return list(ThreadpoolController().select(user_api="blas").lib_controllers)

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._counts = [library.num_threads for library in self._libraries]
                for library in self._libraries:
                    library.set_num_threads(1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                for library, count in zip(self._libraries, self._counts, strict=True):
                    library.set_num_threads(count)


serial_blas = _SerialBlas()
