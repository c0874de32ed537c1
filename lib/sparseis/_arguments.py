"""The commands' options."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from sparseis import __version__

# The methods' names are repeated here, since importing the methods would make --help slow.
CHOICES = {
    "ava": ("refined", "fista", "fista-ls", "damped-ls", "prewhitened-ls", "regression"),
    "impedance": ("tv", "tv-published", "l2", "l1"),
    "avo_nmo": ("reweighted", "reweighted-published", "traditional"),
    "migration": ("adjoint", "least-squares", "sparse", "sparse-published"),
    "priors": ("cauchy", "huber", "lp"),
    "densities": ("ignored", "gardner"),
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="sparseis", description="High-resolution seismic inversion.")
    parser.add_argument("--version", action="version", version=f"sparseis {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _add_info(commands)
    _add_ava(commands)
    _add_impedance(commands)
    _add_avo_nmo(commands)
    _add_migrate(commands)
    _add_repeat(commands)
    _add_notebooks(commands)
    return parser


def _command(commands: Any, name: str, data: str, purpose: str) -> tuple[Any, Any]:
    """A command with the options that all share, and its group of rival sources for a wavelet."""
    parser = commands.add_parser(name, help=purpose, description=purpose)
    add = parser.add_argument
    add("input", type=Path, metavar=data, help="a SEG-Y or SU file")
    _output_options(add)
    add("--time", type=float, nargs=2, metavar=("START", "END"), help="window, in seconds")
    add("--tradeoff", type=float, help="weight of the prior (default: from the data)")
    _reading_options(parser)
    wavelet = parser.add_mutually_exclusive_group()
    wavelet.add_argument(
        "--wavelet",
        type=Path,
        metavar="FILE",
        help="table of time and amplitude (default: estimate a wavelet from the data)",
    )
    wavelet.add_argument("--ricker", type=float, metavar="HZ", help="use a Ricker wavelet")
    return parser, wavelet


def _output_options(add: Any) -> None:
    add("-o", "--output", type=Path, required=True, metavar="OUT", help="folder for the results")
    add("--overwrite", action="store_true", help="replace an earlier result in OUT")
    add("--threads", type=int, metavar="N", help="default: one for each core")


def _reading_options(parser: Any) -> None:
    add = parser.add_argument_group("a file whose headers are unusual or wrong").add_argument
    add("--dt", type=float, metavar="SECONDS", help="sample interval, in place of the headers'")
    add(
        "--header",
        action="append",
        metavar="NAME=BYTE",
        help="where a word lies, as in inline=9, offset=39:2 (two bytes) or delay=none",
    )
    add("--sample-format", choices=("ibm", "ieee"), help="if the binary header has it wrong")


def _survey_options(add: Any, chunk: str | None) -> None:
    if chunk:
        add("--chunk", type=int, metavar="N", help=f"{chunk} (default: by their size)")
    add("--scheduler", metavar="ADDRESS", help="run the chunks on this Dask cluster")


def _velocity_options(add: Any, required: bool) -> None:
    meaning = "m/s, for offset gathers: a number, a table against time, or SEG-Y"
    add("--velocity", type=_number_or_file, required=required, metavar="V", help=meaning)
    add("--velocity-kind", choices=("rms", "interval"), default="rms", help="default: %(default)s")
    _offset_options(add)


def _add_info(commands: Any) -> None:
    purpose = "what a file holds, how it will be read, and which command fits it"
    parser = commands.add_parser("info", help=purpose, description=purpose)
    parser.add_argument("input", type=Path, metavar="FILE", help="SEG-Y, SU, LAS or a table")
    _reading_options(parser)


def _add_repeat(commands: Any) -> None:
    purpose = "run again what a run.json records"
    add = commands.add_parser("repeat", help=purpose, description=purpose).add_argument
    add("input", type=Path, metavar="RECORD", help="a run.json, or its folder")
    _output_options(add)
    add("--inputs", type=Path, metavar="DIR", help="where the inputs are, if they have moved")
    _survey_options(add, None)


def _add_notebooks(commands: Any) -> None:
    purpose = "write the notebooks into a folder"
    add = commands.add_parser("notebooks", help=purpose, description=purpose).add_argument
    add("output", type=Path, metavar="DIR", help="it is made if need be")
    add("--solutions", action="store_true", help="add the solutions of the exercises")
    add("--overwrite", action="store_true", help="replace notebooks that have been changed")


def _add_ava(commands: Any) -> None:
    purpose = "intercept and gradient from gathers after NMO, or from partial stacks"
    parser, wavelet = _command(commands, "ava", "GATHERS", purpose)
    wavelet.add_argument(
        "--blind",
        action="store_true",
        help="fit a Ricker wavelet that changes with time to some gathers; use it on all",
    )
    add = parser.add_argument
    add("stacks", type=Path, nargs="*", metavar="STACK", help="more partial stacks, if that is one")
    add("--stack-angles", type=float, nargs="+", metavar="DEGREES", help="one for each stack")
    add(
        "--angles",
        type=float,
        nargs=2,
        metavar=("MIN", "MAX"),
        help="angles to use, in degrees (default: all; for offset gathers 0 40)",
    )
    add("--method", choices=CHOICES["ava"], default="refined", help="default: %(default)s")
    add("--terms", type=int, choices=(2, 3), default=2, help="3 adds Shuey's curvature")
    add("--noise", type=float, help="its standard deviation (default: from the data)")
    add("--seed", type=int, default=0, help="of the annealing in --blind")
    add(
        "--frequency-bounds",
        type=float,
        nargs=2,
        default=[10.0, 60.0],
        metavar=("MIN", "MAX"),
        help="Hz, for --blind (default: 10 60)",
    )
    add("--angle-byte", type=int, default=37, metavar="BYTE", help="default: 37, the offset word")
    add("--angle-scale", type=float, metavar="X", help="degrees per unit of that word (default: 1)")
    _velocity_options(add, required=False)
    _survey_options(add, "gathers in a chunk")


def _number_or_file(text: str) -> float | Path:
    try:
        return float(text)
    except ValueError:
        return Path(text)


def _add_impedance(commands: Any) -> None:
    parser, _ = _command(commands, "impedance", "STACK", "acoustic impedance from stacked data")
    add = parser.add_argument
    add("--trend", type=_number_or_file, help="impedance: SEG-Y, a table against time, or a number")
    add("--method", choices=CHOICES["impedance"], default="tv", help="default: %(default)s")
    add("--noise", type=float, help="its standard deviation (default: from the data)")
    add(
        "--lateral-weight",
        type=float,
        nargs="+",
        default=[1.0],
        metavar="W",
        help="of a step between traces; two for inlines and crosslines (default: 1)",
    )
    add("--trend-cutoff", type=float, metavar="HZ", help="top of the trend's band (with a well: 5)")
    add(
        "--reflectivity",
        type=float,
        default=0.04,
        metavar="RMS",
        help="sets the wavelet's scale if no well or file does (default: %(default)s)",
    )
    _survey_options(add, "traces along each side of a tile")
    add = parser.add_argument_group("a well, for the wavelet and the trend").add_argument
    add("--well", type=Path, metavar="LOGS", help="LAS file or table with sonic and density")
    for name in ("trace", "cdp", "inline", "crossline"):
        add(f"--well-{name}", type=int, metavar="N", help=f"the well's {name} number")
    add("--checkshots", type=Path, metavar="FILE", help="table of depth and time")
    add("--one-way", action="store_true", help="their times are one-way, whatever their name")
    add("--deviation", type=Path, metavar="FILE", help="table of depth and inclination, or TVD")
    add("--log-start", type=float, metavar="SECONDS", help="two-way time of the first sonic sample")
    add("--max-shift", type=float, default=0.04, metavar="SECONDS", help="default: %(default)s")
    add("--horizon", type=Path, metavar="FILE", help="table of picks for the trend to follow")
    for name in ("vp", "density"):
        add(f"--{name}-curve", metavar="NAME", help="default: found by the usual names")


def _offset_options(add: Any) -> None:
    add("--offset-byte", type=int, default=37, metavar="BYTE", help="default: 37")
    add(
        "--offset-scale",
        type=float,
        metavar="X",
        help="metres of full offset per unit of that word (default: by the file's units)",
    )


def _add_avo_nmo(commands: Any) -> None:
    purpose = "P and S reflectivity and fluid factor from offset gathers before NMO"
    add = _command(commands, "avo-nmo", "GATHERS", purpose)[0].add_argument
    _velocity_options(add, required=True)
    add("--refine-velocity", action="store_true", help="correct it by up to 3%% for the best fit")
    add(
        "--moveout",
        choices=("hyperbolic", "ray-traced"),
        default="hyperbolic",
        help="default: %(default)s",
    )
    add("--method", choices=CHOICES["avo_nmo"], default="reweighted", help="default: %(default)s")
    add("--prior", choices=CHOICES["priors"], default="cauchy", help="default: %(default)s")
    add("--max-angle", type=float, default=45.0, metavar="DEGREES", help="default: %(default)s")
    add("--vs-vp", type=float, metavar="RATIO", help="default: from the mudrock line")
    add("--density", choices=CHOICES["densities"], help="default: the one that fits better")
    _survey_options(add, "gathers in a chunk")


def _add_migrate(commands: Any) -> None:
    purpose = "a depth image and its gathers from a prestack line"
    add = _command(commands, "migrate", "GATHERS", purpose)[0].add_argument
    add(
        "--velocity",
        type=_number_or_file,
        required=True,
        help="interval velocity in depth, m/s: SEG-Y, a table, or a number",
    )
    add(
        "--velocity-dz", type=float, metavar="M", help="its step (default: SEG-Y's interval, as mm)"
    )
    add("--dz", type=float, default=10.0, metavar="M", help="depth step (default: %(default)s)")
    add("--depth", type=float, metavar="M", help="of the image (default: that of the velocity)")
    add("--midpoint-spacing", type=float, metavar="M", help="default: from the coordinates")
    add("--method", choices=CHOICES["migration"], default="sparse", help="default: %(default)s")
    for name, default, meaning in (
        ("iterations", 12, "in each loop"),
        ("updates", 3, "of the sparse weights"),
        ("delta", 0.025, "scale of the prior over the largest value"),
        ("smoothing", 0.3, "share of the ray parameters"),
        ("max-angle", 60.0, "degrees at the surface"),
        ("ray-count", 25, "ray parameters"),
        ("references", 1, "velocities at each depth"),
    ):
        add(
            f"--{name}", type=type(default), default=default, help=f"{meaning} (default: {default})"
        )
    _offset_options(add)
