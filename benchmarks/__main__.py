"""Run the parts that are named, or all of them, and print each one's table in Markdown."""

import importlib
import os
import platform
import sys
from importlib.metadata import version

# Where these are set they hold NumPy to slow kernels, which would flatter us.
for variable in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(variable, None)

PARTS = ("ava", "blind", "impedance", "avo_nmo", "migration", "surveys", "interactive")
PACKAGES = ("numpy", "scipy", "numba", "pylops", "pyproximal", "skglm")


def main(names):
    if unknown := set(names) - set(PARTS):
        sys.exit(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(f"{name} {version(name)}" for name in PACKAGES))
    for name in names or PARTS:
        print(f"\n## {name}\n\n| Measure | Result | Target |\n|---|---|---|")
        for row in importlib.import_module(f"benchmarks.{name}").rows():
            print("| " + " | ".join(row) + " |", flush=True)


main(sys.argv[1:])
