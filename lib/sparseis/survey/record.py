"""What a command leaves behind: attributes as SEG-Y, and run.json."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from sparseis import __version__
from sparseis._compute import Array
from sparseis.io.outputs import write_record
from sparseis.io.seismic import SeismicFile
from sparseis.physics.wavelets import (
    AnyWavelet,
    VaryingRicker,
)


def input_files(options: Namespace) -> dict[str, Path]:
    """The files that the options name, by the name of the option."""
    named = vars(options).items()
    return {key: value for key, value in named if isinstance(value, Path) and key != "output"}


def text_header(content: str, options: Namespace, summary: list[str]) -> list[str]:
    return [f"sparseis {__version__} {options.command}: {content}", *summary]


def on_full_axis(values: Array, file: SeismicFile, window: slice) -> Array:
    """Put traces that cover only `window` on the file's time axis, with zeros outside it."""
    return np.pad(values, ((0, 0), (window.start, file.samples - window.stop)))


def write_attributes(
    file: SeismicFile,
    leaders: Array,
    window: slice,
    attributes: dict[str, Array],
    options: Namespace,
    summary: list[str],
    folder: Path,
) -> None:
    """One SEG-Y file for each attribute, with the headers of the traces `leaders`."""
    for name, values in attributes.items():
        text = text_header(name.replace("_", " "), options, summary)
        file.write_like(folder / f"{name}.sgy", on_full_axis(values, file, window), leaders, text)


def describe_wavelet(wavelet: AnyWavelet, source: str) -> dict[str, Any]:
    if isinstance(wavelet, VaryingRicker):
        return {"source": source, **vars(wavelet)}
    return {
        "source": source,
        "dt": wavelet.dt,
        "origin": wavelet.origin,
        "samples": wavelet.samples,
    }


def save_record(
    folder: Path, options: Namespace, chosen: dict[str, Any], results: dict[str, Any]
) -> None:
    """Write run.json: the options as given, what the run chose, and how it came out."""
    given = {key: value for key, value in vars(options).items() if key != "command"}
    record = {"sparseis_version": __version__, "command": options.command, "options": given}
    write_record(folder, input_files(options), record | {"chosen": chosen, "results": results})
