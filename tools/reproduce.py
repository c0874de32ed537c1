"""Regenerate the figures and the verdicts without make: `python -m tools.reproduce`.

It runs what `make reproduce-all` runs, but does not skip the notebooks that are up to date.
"""

import argparse
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "notebooks"
# The claims take longest, so they start first.
PATHS = [*sorted(FOLDER.glob("claims/*.ipynb")), *sorted(FOLDER.glob("*.ipynb"))]
NAMES = [path.relative_to(FOLDER).with_suffix("").as_posix() for path in PATHS]


def run_notebook(name: str) -> bool:
    """Run a notebook at the paper's size, into figures/, and return whether it succeeded."""
    executed = ROOT / "build" / f"{name}.run.ipynb"
    executed.parent.mkdir(parents=True, exist_ok=True)
    papermill = [sys.executable, "-m", "papermill", f"notebooks/{name}.ipynb", executed]
    options = ["--kernel", "python3", "--no-progress-bar", "--log-level", "ERROR"]
    parameters = ["-p", "size", "paper", "-r", "output_dir", f"figures/{name}"]
    # Two notebooks run side by side, and the idle threads of their BLAS would slow each other.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    status = subprocess.call([*papermill, *options, *parameters], cwd=ROOT, env=environment)
    print(f"{name}: {f'failed; see {executed}' if status else 'done'}", flush=True)
    return status == 0


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.reproduce", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NOTEBOOK", help="by default, all of them")
    names = parser.parse_args().names or NAMES
    for name in set(names) - set(NAMES):
        parser.error(f"there is no notebook {name!r}; choose from {', '.join(NAMES)}")
    print(f"Running {len(names)} notebook(s) into {ROOT / 'figures'}", flush=True)
    with ThreadPoolExecutor(2) as pool:
        succeeded = list(pool.map(run_notebook, names))
    if not all(succeeded):
        return 1
    return subprocess.call([sys.executable, "-m", "tools.reproduction", "--after-run"], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
