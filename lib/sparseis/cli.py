"""The `sparseis` command: parse, call, report."""

import argparse
import importlib
import sys
import warnings
from collections.abc import Sequence

from sparseis import SparseisWarning
from sparseis._arguments import make_parser
from sparseis.io.outputs import staged_folder
from sparseis.io.seismic import open_seismic
from sparseis.survey.record import input_files


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    options = make_parser().parse_args(arguments)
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
    except (ValueError, OSError, MemoryError) as error:
        print(f"sparseis: error: {_one_line(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("sparseis: interrupted; no result was written", file=sys.stderr)
        return 130
    print(*summary, sep="\n")
    return 0


def _run(options: argparse.Namespace) -> list[str]:
    # Imported only now, so that --help does not wait for Matplotlib.
    command = importlib.import_module(f"sparseis.survey.{options.command.replace('-', '_')}")
    inputs = input_files(options).values()
    with (
        open_seismic(options.input, dt=options.dt) as file,
        staged_folder(options.output, inputs, options.overwrite) as folder,
    ):
        summary = command.run(file, options, folder)
        written = ", ".join(sorted(path.name for path in folder.iterdir()))
    return [*summary, f"Wrote to {options.output}: {written}"]


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return " ".join(str(error).split()) or "out of memory; narrow --time"
