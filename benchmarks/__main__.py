"""Run the parts that are named, or all of them. Print and save their figures."""

import argparse
import importlib
import json
import os
import platform
import re
import time
import warnings
from importlib.metadata import version
from pathlib import Path

from tools import benchmarks as pages

from benchmarks.timing import one_thread

PACKAGES = ("sparseis", "NumPy", "SciPy", "Numba", "PyLops", "PyProximal", "skglm")


def machine():
    processor = platform.machine()
    details = Path("/proc/cpuinfo")
    if details.exists():
        names = re.findall(r"model name\s*: (.+)", details.read_text())
        processor = names[0] if names else processor
    return f"{os.cpu_count()} cores of {processor}, {platform.system()}"


def save(name, figures):
    versions = {"Python": platform.python_version()}
    versions |= {package: version(package) for package in PACKAGES}
    result = {"machine": machine(), "versions": versions, "figures": figures}
    text = json.dumps(result, indent=1, ensure_ascii=False, default=float)
    pages.RESULTS.mkdir(exist_ok=True)
    (pages.RESULTS / f"{name}.json").write_text(text + "\n", encoding="utf-8")


def print_targets(part, figures):
    for name, target in getattr(part, "AT_LEAST", {}).items():
        verdict = "met" if figures[name] >= target else "MISSED"
        print(f"{verdict}: {name} is {figures[name]:.3g}; the target is at least {target:g}")
    for name, target in getattr(part, "AT_MOST", {}).items():
        verdict = "met" if figures[name] <= target else "MISSED"
        print(f"{verdict}: {name} is {figures[name]:.3g}; the target is at most {target:g}")


def run(name, tiny):
    start = time.perf_counter()
    part = importlib.import_module(f"benchmarks.{name}")
    with one_thread(), warnings.catch_warnings(action="ignore"):
        figures = part.measure(tiny)
    if figures is None:
        return
    if not tiny:
        save(name, figures)
        pages.write_pages()
    print(f"\n{pages.section(name, figures)}\n")
    print_targets(part, figures)
    print(f"{name} took {time.perf_counter() - start:.0f} s", flush=True)


def main():
    known = pages.part_names()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(known))
    parser.add_argument("--tiny", action="store_true", help="try the code, and save nothing")
    arguments = parser.parse_args()
    for name in arguments.parts:
        if name not in known:
            parser.error(f"unknown part {name!r}; choose from {', '.join(known)}")
    for name in arguments.parts or known:
        run(name, arguments.tiny)


if __name__ == "__main__":
    main()
