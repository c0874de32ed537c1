"""Compiling kernels, their cache, and the threads that run them."""

import errno
import os
import subprocess
import sys

import numba
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from sparseis._compute import COMPILING, kernel, map_threads, serial_blas, thread_count

PROGRAM = """
import gc
import numba
from sparseis._compute import kernel, lean_kernel, quick_helper, quick_kernel

@lean_kernel
def double(x):
    return 2 * x

@kernel
def quadruple(x):
    return double(double(x))

@quick_helper
def square(x):
    return x * x

@quick_helper
def cube(x):
    return x * square(x)

@quick_kernel
def powers(x):
    return square(x) + cube(x)

print(numba.njit(lambda: 1)(), quadruple(2), double(1.5), powers(3), gc.isenabled())
"""


def test_a_process_says_once_that_it_compiles_and_not_when_the_cache_serves(tmp_path):
    """The lambda is a user's own function, which compiles in both runs and is not announced."""
    (tmp_path / "program.py").write_text(PROGRAM)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for expected in (COMPILING + "\n", ""):
        run = subprocess.run(
            [sys.executable, tmp_path / "program.py"],
            capture_output=True,
            text=True,
            env=environment,
        )
        assert run.stderr == expected
        assert run.stdout == "1 8 3.0 36 True\n"


def tiny_kernel(folder, factor):
    """A new kernel from a source file, as a new process would make it."""
    source, path = f"def scaled(x):\n    return {factor} * x\n", folder / "tiny.py"
    if not path.exists() or path.read_text() != source:
        path.write_text(source)
    namespace = {"__name__": __name__}
    exec(compile(source, str(path), "exec"), namespace)
    return kernel(namespace["scaled"])


@pytest.fixture
def cached(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    assert tiny_kernel(tmp_path, 2)(4) == 8
    return tmp_path


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", ["emptied", "cut", "holed"])
def test_a_damaged_cache_is_mended(cached, suffix, damage):
    (path,) = cached.rglob(f"*.{suffix}")
    raw = path.read_bytes()
    holed = raw[:100] + bytes(40) + raw[140:]  # in a data file, this hits the machine code
    path.write_bytes({"emptied": b"", "cut": raw[:100], "holed": holed}[damage])
    for hits in (0, 1):
        scaled = tiny_kernel(cached, 2)
        assert scaled(4) == 8 and len(scaled.stats.cache_hits) == hits


def test_a_full_disk_neither_stops_a_run_nor_revives_older_code(cached, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("numba.core.caching.IndexDataCacheFile._save_data", full)
        assert tiny_kernel(cached, 30)(4) == 120
    assert tiny_kernel(cached, 30)(4) == 120


def test_blas_has_one_thread_during_an_inversion_and_its_own_count_afterwards():
    def counts():
        libraries = {each.filepath for each in serial_blas._libraries}
        return {each["num_threads"] for each in threadpool_info() if each["filepath"] in libraries}

    with threadpool_limits(2, user_api="blas"):
        before = counts()
        with serial_blas:
            with serial_blas:
                pass
            assert counts() <= {1}
        assert counts() == before


def test_the_start_method_of_multiprocessing_stays_open():
    program = (
        "import multiprocessing; from sparseis._compute import map_threads\n"
        "from sparseis.survey.engine.chunks import _Bar\n"
        "map_threads(abs, _Bar([1, 2]), None); multiprocessing.set_start_method('spawn')"
    )
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)


@pytest.mark.parametrize(("gigabytes", "threads"), [(0.4, 1), (4, 8), (100, 64)])
def test_threads_fit_a_limit_on_the_address_space(monkeypatch, gigabytes, threads):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (int(gigabytes * 2**30), -1))
    assert thread_count(64) == threads


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
def test_a_limit_with_no_room_for_blas_is_reported():
    program = (
        "import resource as r, scipy.linalg; from sparseis._compute import serial_blas\n"
        "size = int(open('/proc/self/statm').read().split()[0]) * r.getpagesize()\n"
        "r.setrlimit(r.RLIMIT_AS, (size + 2**24,) * 2)\n"
        "with serial_blas: pass"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "MemoryError: the limit on memory is too low" in run.stderr


def test_threads_that_cannot_start_are_reported(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr("threading.Thread.start", refuse)
    with pytest.raises(OSError, match="2 threads cannot be started"):
        map_threads(abs, [1, 2], 2)
