"""`sparseis lab`: the lessons, opened in JupyterLab."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from sparseis._checks import install_hint
from sparseis.io.package_files import course_files, package_folder

FIRST_LESSON = "00_start_here.ipynb"
USUAL_FOLDER = Path("sparseis-lessons")


def open_lab(folder: Path | None) -> str:
    """Write the lessons that `folder` lacks, compile, and run JupyterLab until it is stopped."""
    from sparseis.survey.commands.compile import compile_solvers  # slow to import

    if not all(map(find_spec, ("jupyterlab", "ipywidgets"))):
        raise ImportError(f"Jupyter is not installed; {install_hint('notebooks')}")
    if folder is None:
        folder = Path() if _first_lesson(Path()) else USUAL_FOLDER
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; give a folder for the notebooks")
    if _first_lesson(folder) != f"notebooks/{FIRST_LESSON}":  # a clone has all that it needs
        _write_missing(folder)
    compile_solvers()
    try:
        subprocess.run(lab_command(folder), check=True)
    except KeyboardInterrupt:  # the usual way to stop it
        pass
    except subprocess.CalledProcessError:
        raise OSError("JupyterLab stopped with an error; its message is above") from None
    return f"The lessons are in {folder.resolve()}"


def lab_command(folder: Path) -> list[str]:
    """Starts JupyterLab at the first lesson. Links cannot lead above the `folder`."""
    return [
        *(sys.executable, "-m", "jupyterlab"),
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--LabApp.default_url=/lab/tree/{_first_lesson(folder)}",
        # These settings let a slider answer while other cells still run.
        f"--LabApp.app_settings_dir={package_folder('data') / 'lab'}",
    ]


def _first_lesson(folder: Path) -> str:
    """Its path in a clone or in a copy of the course; empty if the `folder` is neither."""
    names = f"notebooks/{FIRST_LESSON}", FIRST_LESSON
    return next((name for name in names if (folder / name).exists()), "")


def _write_missing(folder: Path) -> None:
    """A file that is there may hold a student's work, and is left alone."""
    for name, content in course_files(solutions=True).items():
        if not (folder / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
