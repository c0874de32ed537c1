"""`sparseis repeat`: the command line that a run.json records."""

import json
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from sparseis import __version__
from sparseis._checks import warn
from sparseis.io.outputs import RUN_FORMAT, identity
from sparseis.io.text import read_lines

COMMANDS = ("ava", "impedance", "avo-nmo", "migrate")
_NOT_REPEATED = ("input", "stacks", "output", "overwrite", "threads", "scheduler")


def read_record(path: Path) -> dict[str, Any]:
    """The content of a run.json."""
    try:
        record = json.loads("\n".join(read_lines(path)))
        version, inputs = int(record["format_version"]), record["inputs"]
        described = all({"path", "bytes", "sha256"} <= set(entry) for entry in inputs.values())
        whole = described and "input" in inputs and isinstance(record["options"], dict)
    except (ValueError, KeyError, TypeError, AttributeError, ArithmeticError, RecursionError):
        version, whole = 0, False
    if version > RUN_FORMAT:
        raise ValueError(f"{path} has format {version}; it takes a newer sparseis")
    if not whole or record.get("command") not in COMMANDS:
        raise ValueError(f"{path} is not the run.json of a sparseis command")
    return dict(record)


def recorded_arguments(name: Path, folder: Path | None) -> list[str]:
    """The run's arguments, less its output. Inputs that have moved are looked for in `folder`."""
    path = name / "run.json" if name.is_dir() else name
    record = read_record(path)
    if (version := record.get("sparseis_version")) != __version__:
        warn(f"{path} is from sparseis {version} and this is {__version__}; results may differ")
    folders = [folder] if folder else [path.resolve().parent, path.resolve().parent.parent, Path()]
    files = {role: str(_locate(entry, folders)) for role, entry in record["inputs"].items()}
    arguments = [record["command"], files["input"]]
    arguments += [file for role, file in files.items() if role.startswith("stacks_")]
    for key, value in record["options"].items():
        if key not in _NOT_REPEATED:
            arguments += _option("--" + key.replace("_", "-"), files.get(key, value))
    return arguments


def _option(flag: str, value: Any) -> list[str]:
    if value is None or isinstance(value, bool):
        return [flag] if value else []
    if flag == "--header" and isinstance(value, list):
        return [f"{flag}={item}" for item in value]
    if isinstance(value, list):  # argparse would take -1e-05 for an option
        return [
            flag,
            *(np.format_float_positional(v) if type(v) is float else str(v) for v in value),
        ]
    return [f"{flag}={value}"]


def _locate(entry: dict[str, Any], folders: list[Path]) -> Path:
    """The file with the recorded content: where it was, or under its name in one of `folders`."""
    recorded = str(entry["path"])
    name = PureWindowsPath(recorded).name  # it splits at either kind of slash
    found = [p for p in (Path(recorded), *(folder / name for folder in folders)) if p.is_file()]
    for path in found:
        if path.stat().st_size == entry["bytes"] and identity(path)["sha256"] == entry["sha256"]:
            return path.resolve()
    if found:
        raise ValueError(f"{found[-1]} has changed since that run, so it cannot be repeated")
    raise ValueError(f"{recorded} is gone; name the folder that now holds it with --inputs")
