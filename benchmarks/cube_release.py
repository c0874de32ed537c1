"""The large cube against the release, which needs so long for it that this is a part of its own."""

from benchmarks import cube

AT_LEAST = {"gain": 4}


def measure(tiny):
    if tiny:
        return cube.race(10, 200)
    return cube.race(cube.LARGE, cube.SAMPLES)
