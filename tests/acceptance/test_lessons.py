"""The lessons in a student's hands: cells run again, sliders at their ends, other parameters."""

import copy
import subprocess
import sys
from contextlib import contextmanager

import nbformat
import pytest
from course import LESSONS, PAPER_PARAMETERS, PAPERS, each
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from tools.nbval_tolerance import has_public_data
from tools.outputs import differences

from sparseis.plot.digest import MIME_TYPE

# An error in a slider's callback fails no cell, so nbval would miss it.
TRY_SLIDERS = """
import warnings
from sparseis.plot.digest import figure_digest

warnings.simplefilter("ignore")  # the ends of a slider are meant to be bad
def try_sliders(draw, sliders):
    start = {name: slider.value for name, slider in sliders.items()}
    for name, slider in sliders.items():
        low, high = (draw(**start | {name: value}) for value in (slider.low, slider.high))
        assert figure_digest(low) != figure_digest(high), name
    return True

assert [try_sliders(*panel) for panel in report.panels.values()]
"""
# Prints each kernel that the process has called, with the types of its arguments.
LIST_KERNELS = """
import sys
from numba.core.dispatcher import Dispatcher

for module in [module for name, module in list(sys.modules.items()) if name.startswith("sparseis")]:
    for each in [each for each in vars(module).values() if isinstance(each, Dispatcher)]:
        for types in each.signatures:
            print(each.__module__, each.__name__, types)
"""


@pytest.fixture(scope="module")
def compiled():
    """The kernels that `sparseis compile` leaves ready."""
    program = "from sparseis.cli import main\nassert main(['compile']) == 0" + LIST_KERNELS
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert b"5 of 5" in run.stderr
    return set(run.stdout.decode().splitlines())


@contextmanager
def kernel(folder):
    """Yields a function that runs a cell's source, and returns its outputs."""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell()])
    client = NotebookClient(notebook, resources={"metadata": {"path": folder}})

    def run(source):
        return copy.deepcopy(client.execute_cell(nbformat.v4.new_code_cell(source), 0).outputs)

    with client.setup_kernel():
        yield run


def code_of(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def figures_of(outputs):
    return [output for output in outputs if MIME_TYPE in output.get("data", {})]


def with_parameters(run, path, parameters):
    """Run a lesson as papermill does, and yield the outputs of each cell after its parameters."""
    first, *rest = code_of(path)
    assert "parameters" in first.metadata.tags
    run("%reset -f")
    run(first.source)
    run("# Parameters\n" + "\n".join(f"{name} = {value!r}" for name, value in parameters.items()))
    return (run(cell.source) for cell in rest)


@each(LESSONS)
def test_any_cell_runs_again_with_the_same_result_and_every_slider_acts(path, tmp_path, compiled):
    """A paper's lesson runs with its parameters changed, and must still draw every figure."""
    # Each paper has its own scale of the trade-off, and too large a value leaves only zeros.
    parameters = PAPER_PARAMETERS | {"tradeoff": None} if path in PAPERS else {"size": "classroom"}
    cells = code_of(path)[1:]
    with kernel(tmp_path) as run:
        first = list(with_parameters(run, path, parameters))
        run(TRY_SLIDERS)
        called = "".join(output.text for output in run(LIST_KERNELS)).splitlines()
        assert set(called) - compiled == set(), "add these calls to `sparseis compile`"
        for cell, outputs in zip(cells[::-1], first[::-1], strict=True):
            assert differences(run(cell.source), outputs) == [], cell.source
            if has_public_data():
                assert len(figures_of(outputs)) == len(figures_of(cell.outputs)), cell.source


@pytest.mark.skipif(not has_public_data(), reason="the stored figures show the public data")
@each(PAPERS)
def test_the_figures_follow_each_parameter_and_a_bad_value_is_named(path, tmp_path):
    stored = [figures_of(cell.outputs) for cell in code_of(path)[1:]]
    with kernel(tmp_path) as run:
        for name, value in PAPER_PARAMETERS.items():
            pairs = zip(with_parameters(run, path, {name: value}), stored, strict=True)
            assert any(differences(figures_of(now), then) for now, then in pairs), name
            with pytest.raises(CellExecutionError, match=f"ValueError.*{name} is -1000"):
                list(with_parameters(run, path, {name: -1000}))
