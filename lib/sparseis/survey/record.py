"""What identifies a run: its input files, the key of its checkpoints, and its wavelet."""

import hashlib
import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from sparseis import __version__
from sparseis.io.outputs import identity
from sparseis.physics.wavelets import AnyWavelet, VaryingRicker

_NO_EFFECT = ("output", "overwrite", "threads", "scheduler")
# These count only when given, so that a checkpoint from a release without them still fits.
_IF_GIVEN = ("header", "sample_format")


def input_files(options: Namespace) -> dict[str, Path]:
    """The files that the options name, by the name of the option."""
    named = vars(options).items()
    files = {key: value for key, value in named if isinstance(value, Path) and key != "output"}
    return files | {f"stacks_{k}": path for k, path in enumerate(getattr(options, "stacks", ()))}


def run_key(options: Namespace) -> str:
    """Stands for all that a result depends on: the version, the inputs' content and the options."""
    given = {
        name: value
        for name, value in vars(options).items()
        if name not in (*_NO_EFFECT, "stacks") and not (name in _IF_GIVEN and value is None)
    }
    given |= {name: identity(path)["sha256"] for name, path in input_files(options).items()}
    return hashlib.sha256(json.dumps([__version__, given], sort_keys=True).encode()).hexdigest()


def describe_wavelet(wavelet: AnyWavelet, source: str) -> dict[str, Any]:
    if isinstance(wavelet, VaryingRicker):
        return {"source": source, **vars(wavelet)}
    return {"source": source} | {key: getattr(wavelet, key) for key in ("dt", "origin", "samples")}
