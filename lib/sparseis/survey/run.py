"""Running one of the commands that invert, from its options to its published results."""

import importlib
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor

from sparseis._checks import warn
from sparseis.io.outputs import staged_folder
from sparseis.io.segy_output import LONGEST_STEP
from sparseis.io.seismic import SeismicFile
from sparseis.io.text import existing_file
from sparseis.survey.chunks import chunk_store
from sparseis.survey.job import Job
from sparseis.survey.record import input_files, run_key
from sparseis.survey.traces import open_input


def run(options: Namespace) -> list[str]:
    """Return a summary of what was done."""
    inputs = [existing_file(path) for path in input_files(options).values()]
    file = open_input(options.input, options)
    _check_interval(file)
    with ThreadPoolExecutor(1) as pool:  # the inputs are hashed while the method is imported
        key = pool.submit(run_key, options)
        command = importlib.import_module(f"sparseis.survey.{options.command.replace('-', '_')}")
    with (
        chunk_store(options.output, key.result()) as store,
        staged_folder(options.output, inputs, options.overwrite) as folder,
    ):
        summary = command.run(Job(file, options, folder, store))
        written = ", ".join(sorted(path.name for path in folder.iterdir()))
    return [*summary, f"Wrote to {options.output}: {written}"]


def _check_interval(file: SeismicFile) -> None:
    """SEG-Y records it in whole microseconds."""
    step = file.dt * 1e6
    if not 1 <= round(step) <= LONGEST_STEP:
        raise ValueError(
            f"{file.path} has a sample interval of {file.dt:g} s, outside the 0.000001 to 0.032767 "
            "s that SEG-Y records; give the right one with --dt"
        )
    if abs(step - round(step)) > 1e-6 * step:
        warn(f"the outputs will state the interval of {step:g} µs as {round(step)} µs")
