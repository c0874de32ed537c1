"""The `sparseis` command: parse, call, report."""

import argparse
import atexit
import gc
import shlex
import sys
import warnings
from collections.abc import Sequence
from importlib.util import find_spec

from sparseis._arguments import make_parser
from sparseis._checks import SparseisWarning, install_hint
from sparseis.io.package_files import write_notebooks


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    options = make_parser().parse_args(arguments)
    atexit.register(gc.freeze)  # or sweeping up after Numba and Matplotlib takes 0.4 s at the exit
    said: set[str] = set()

    def say(message: object, *_: object) -> None:
        """At once, since a long run should not end before its user hears of a doubt."""
        if str(message) not in said:
            said.add(str(message))
            print(f"sparseis: warning: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings(action="always", category=SparseisWarning):
            warnings.showwarning = say  # type: ignore[assignment]
            summary = _run(options)
    except (ValueError, OSError, MemoryError, ImportError) as error:
        print(f"sparseis: error: {_one_line(error, options)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("sparseis: interrupted; the same command goes on from here", file=sys.stderr)
        return 130
    encoding = sys.stdout.encoding or "utf-8"  # a name need not fit the terminal's
    print("\n".join(summary).encode(encoding, "backslashreplace").decode(encoding))
    return 0


def _run(options: argparse.Namespace) -> list[str]:
    if options.command == "notebooks":
        return _notebooks(options)
    # Imported only now, so that --help does not wait for Numba and Matplotlib.
    from sparseis.survey import info, repeat, run

    if options.command == "info":
        return info.run(options)
    if options.command == "repeat":
        arguments = repeat.recorded_arguments(options.input, options.inputs)
        arguments += [f"--output={options.output}", *["--overwrite"] * options.overwrite]
        for name in ("threads", "scheduler"):
            arguments += [f"--{name}={value}"] if (value := getattr(options, name)) else []
        options = make_parser().parse_args(arguments)
    return run.run(options)


def _notebooks(options: argparse.Namespace) -> list[str]:
    paths = write_notebooks(
        options.output, solutions=options.solutions, overwrite=options.overwrite
    )
    opening = f"Open them with: jupyter lab {shlex.quote(str(options.output))}"
    if not all(map(find_spec, ("jupyterlab", "ipywidgets"))):
        opening = f"Jupyter is not installed; {install_hint('notebooks')}"
    return [f"Wrote {len(paths)} notebooks to {options.output}", opening]


def _one_line(error: Exception, options: argparse.Namespace) -> str:
    if isinstance(error, OSError) and error.strerror:
        # A write that fails, as on a full disk, does not name its file.
        place = error.filename or getattr(options, "output", None) or options.input
        return f"{place}: {error.strerror}"
    return " ".join(str(error).split()) or "out of memory; narrow --time, or lower --chunk"
