"""`sparseis info`: what a file holds, how it will be read, and which command fits it."""

from pathlib import Path
from typing import Any

from sparseis._checks import quoted
from sparseis._notes import as_lines, collected_notes
from sparseis.io.text import FileName, looks_like_text, read_lines
from sparseis.survey.commands.info.seismic import describe_seismic
from sparseis.survey.commands.info.text import describe_text
from sparseis.survey.engine.record import read_record
from sparseis.survey.options import InfoOptions
from sparseis.survey.sources.traces import open_input


def describe_file(path: FileName, **options: Any) -> str:
    """What `sparseis info` says of a file. The `options` are its flags, with _ for -."""
    with collected_notes() as notes:
        first, *rest = _description(InfoOptions.from_values(options | {"input": path}))
    return "\n".join([first, *as_lines(notes), *rest])


def _description(options: InfoOptions) -> list[str]:
    path = options.input
    if not looks_like_text(path):
        return describe_seismic(open_input(path, options), options)
    lines = read_lines(path)
    if "".join(lines[:5]).lstrip().startswith("{"):
        return _record(path)
    return describe_text(options, lines)


def _record(path: Path) -> list[str]:
    record = read_record(path)
    return [
        f"{path}: the record of sparseis {record['command']}",
        *(f"Input {role}: {entry['path']}" for role, entry in record["inputs"].items()),
        "Commands that fit:",
        f"  sparseis repeat {quoted(path)} -o OUT",
    ]
