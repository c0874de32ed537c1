"""Timing on a noisy machine: one thread each, the methods take turns and keep their best time."""

import time
import tracemalloc
from contextlib import contextmanager

import numba
from threadpoolctl import threadpool_limits

SHORTEST_TURN = 0.1  # seconds; quicker work is repeated until its turn has lasted this long
MOST_EFFORT = 10**9


@contextmanager
def one_thread():
    """Limit BLAS, OpenMP and Numba, whose count is also the default of our own functions."""
    before = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        with threadpool_limits(1):
            yield
    finally:
        numba.set_num_threads(before)


def seconds_of(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_times(calls, rounds=2):
    """The least seconds that each function in the dict `calls` takes."""
    times = {name: [] for name in calls}
    for _ in range(rounds):
        for name, work in calls.items():
            turn = [seconds_of(work)]
            while sum(turn) < SHORTEST_TURN:
                turn.append(seconds_of(work))
            times[name] += turn
    return {name: min(each) for name, each in times.items()}


def least_effort(is_enough):
    """The least whole number, to 5%, that `is_enough`."""
    low = 0
    high = 1
    while not is_enough(high):
        if high > MOST_EFFORT:
            raise RuntimeError("the other library never reaches the accuracy that is asked for")
        low = high
        high *= 2
    while high - low > max(0.05 * low, 1):
        middle = (low + high) // 2
        if is_enough(middle):
            high = middle
        else:
            low = middle
    return high


def peak_bytes(work):
    """The most memory that `work` holds at once, arrays made inside Numba kernels included."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
