"""Run Windows' Python on this checkout, under Wine: `python -m tools.wine -m pytest`.

It needs Debian's wine, wine64 and binutils, and micromamba. The first run builds build/wine.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parents[1]
HOME = ROOT / "build/wine"
PYTHON = HOME / "python"
PACKAGES = PYTHON / "Lib/site-packages"
VERSION = "3.11.7"  # Python 3.12 does not start under Wine 8
WINDOWS = {
    "os_name": "nt",
    "sys_platform": "win32",
    "platform_system": "Windows",
    "python_version": "3.11",
    "python_full_version": VERSION,
}
NOT_NEEDED = {"playwright", "ruff", "mypy", "skglm", "scikit-fmm"}  # no unit test uses these
# Windows' clock ticks every 16 ms, and Dask waits for two equal readings, which Wine's never gives.
COARSE_CLOCK = "import time; time.time = lambda now=time.time: round(64 * now()) / 64"


def windows_path(path: Path | str) -> str:
    """Wine shows the whole file system as the drive Z:."""
    return "Z:" + str(Path(path).resolve()).replace("/", "\\")


def environment() -> dict[str, str]:
    data = {name: os.environ.get(name) for name in ("SPARSEIS_DATA", "SPARSEIS_FORMATS")}
    return os.environ | {
        "WINEPREFIX": str(HOME / "prefix"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "ucrtbase=n,b",  # Wine's own C library lacks functions that NumPy calls
        "WINEPATH": f"{windows_path(PYTHON)};{windows_path(PYTHON / 'Library/bin')}",
        "PYTHONPATH": "",
        "NUMBA_CACHE_DIR": windows_path(HOME / "numba"),
        **{name: windows_path(folder) for name, folder in data.items() if folder},
    }


def pins() -> list[str]:
    """The lock file as Windows reads it. Pip would judge its markers by this machine."""
    lines = (ROOT / "requirements.lock").read_text(encoding="utf-8").splitlines()
    return [
        f"{each.name}{each.specifier}"
        for each in map(Requirement, lines)
        if each.name not in NOT_NEEDED and (not each.marker or each.marker.evaluate(WINDOWS))
    ]


def add_random_numbers() -> None:
    """Wheels made with Rust ask for a library that Wine 8 lacks. This one forwards to its equal."""
    exports = HOME / "bcryptprimitives.def"
    exports.write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n", encoding="utf-8")
    library = PYTHON / "bcryptprimitives.dll"
    link = ["ld", "-m", "i386pep", "--shared", "--entry", "0", "-o", library, exports]
    subprocess.run(link, check=True)


def install() -> None:
    for program in ("wine", "micromamba", "ld"):
        if not shutil.which(program):
            sys.exit(f"{program} is not on the PATH; see CONTRIBUTING.md")
    shutil.rmtree(HOME, ignore_errors=True)
    create = ["micromamba", "create", "--yes", "--quiet", "--prefix", PYTHON, "-c", "conda-forge"]
    subprocess.run([*create, "--platform", "win-64", f"python={VERSION}"], check=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
    wheels = ["--platform", "win_amd64", "--python-version", VERSION, "--only-binary", ":all:"]
    subprocess.run([*pip, *wheels, "--target", HOME / "wheels", *pins()], check=True)
    shutil.copytree(HOME / "wheels/share", PYTHON / "share", dirs_exist_ok=True)  # Jupyter's files
    subprocess.run([*pip, "--target", HOME / "wheels", ROOT], check=True)  # for its metadata
    shutil.rmtree(HOME / "wheels/sparseis")
    PACKAGES.mkdir(exist_ok=True)
    lines = windows_path(HOME / "wheels"), windows_path(ROOT / "lib"), COARSE_CLOCK
    (PACKAGES / "sparseis.pth").write_text("\n".join(lines), encoding="utf-8")
    add_random_numbers()
    subprocess.run(["winecfg", "-v", "win10"], env=environment(), check=True)
    shutil.copy(ROOT / "requirements.lock", HOME)


def run(arguments: list[str]) -> int:
    """Python under Wine cannot write to a terminal or a file of Linux, so its output is piped."""
    command = ["wine", PYTHON / "python.exe", "-u", *arguments]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, env=environment(), **pipes) as process:
        while text := process.stdout.read1():
            os.write(sys.stdout.fileno(), text)
    return process.returncode


if __name__ == "__main__":
    installed = HOME / "requirements.lock"
    if not installed.exists() or installed.read_bytes() != (ROOT / installed.name).read_bytes():
        install()
    sys.exit(run(sys.argv[1:]))
