"""The `sparseis` command, which parses its arguments, runs a subcommand and prints a summary."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sparseis._checks import SparseisWarning, install_hint, quoted
from sparseis.io.package_files import write_notebooks
from sparseis.survey.commands.lab import open_lab
from sparseis.survey.options import COMMANDS, RepeatOptions
from sparseis.survey.options.parser import make_parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    values = vars(make_parser().parse_args(arguments))
    command = values.pop("command")
    atexit.register(gc.freeze)  # saves 0.4 s of garbage collection when the process exits
    shown: set[str] = set()

    def show_warning(message: object, *_: object) -> None:
        """Print each warning at once, so that the user need not wait for a long run to end."""
        if str(message) not in shown:
            shown.add(str(message))
            print(f"sparseis: warning: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings(action="always", category=SparseisWarning):
            warnings.showwarning = show_warning  # type: ignore[assignment]
            summary = _run(command, values)
    except (ValueError, OSError, MemoryError, ImportError) as error:
        print(f"sparseis: error: {_one_line(error, values)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("sparseis: interrupted; run the same command to resume", file=sys.stderr)
        return 130
    encoding = sys.stdout.encoding or "utf-8"  # the terminal may be unable to show a file's name
    try:
        print(summary.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:  # the reader, such as head, has closed the pipe
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _run(command: str, values: dict[str, Any]) -> str:
    """Run the command, and return its summary."""
    # The commands are imported only here, so that --help does not wait for Numba and Matplotlib.
    if command == "notebooks":
        return _notebooks(**values)
    if command == "lab":
        return open_lab(values["folder"])
    if command == "compile":
        from sparseis.survey.commands.compile import compile_solvers

        return compile_solvers()
    if command == "info":
        from sparseis.survey.commands.info import describe_file

        reading = {name: value for name, value in values.items() if name != "input"}
        return describe_file(values["input"], **reading)
    if command == "repeat":
        from sparseis.survey.commands.repeat import repeat

        return repeat(RepeatOptions(**values)).summary
    from sparseis.survey.runner import run_command

    return run_command(COMMANDS[command].from_values(values)).summary


def _notebooks(output: Path, solutions: bool, overwrite: bool) -> str:
    paths = write_notebooks(output, solutions=solutions, overwrite=overwrite)
    opening = f"Open them with: jupyter lab {quoted(output)}"
    if not all(map(find_spec, ("jupyterlab", "ipywidgets"))):
        opening = f"Jupyter is not installed; {install_hint('notebooks')}"
    return f"Wrote {len(paths)} notebooks to {output}\n{opening}"


def _one_line(error: Exception, values: dict[str, Any]) -> str:
    """The message of an `error` on one line, with the file that it concerns."""
    if isinstance(error, OSError) and error.strerror:
        # A write that fails, as on a full disk, does not name its file.
        subject = error.filename or values.get("output") or values.get("input")
        return f"{subject}: {error.strerror}" if subject else error.strerror
    return " ".join(str(error).split()) or "out of memory; narrow --time, or lower --chunk"
