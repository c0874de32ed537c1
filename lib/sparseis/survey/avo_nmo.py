"""`sparseis avo-nmo`: reflectivities and fluid factor from a file of gathers before NMO."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from sparseis._compute import Array
from sparseis.io.layout import find_gathers
from sparseis.io.seismic import SeismicFile
from sparseis.methods.avo_nmo import AvoNmoResult, invert_avo_nmo
from sparseis.methods.result import typical
from sparseis.plot.panels import png
from sparseis.plot.qc import gather_qc
from sparseis.survey.given import choose_wavelet, label, velocity_on_gathers
from sparseis.survey.record import describe_wavelet, save_record, write_attributes
from sparseis.survey.traces import (
    invert_gathers,
    offsets_in_metres,
    sample_gathers,
    sample_indices,
    time_window,
)

OUTPUTS = ["p_reflectivity", "s_reflectivity", "fluid_factor", "intercept", "gradient"]
SETTINGS = (
    "method",
    "prior",
    "tradeoff",
    "max_angle",
    "vs_vp",
    "density",
    "velocity_kind",
    "moveout",
    "refine_velocity",
    "threads",
)


def run(file: SeismicFile, options: Namespace, folder: Path) -> list[str]:
    """Invert every gather, write the results into `folder`, and return a summary."""
    offsets = offsets_in_metres(file, options)
    if np.abs(offsets).max() < 90:
        raise ValueError(
            f"{file.path}: its offsets reach only {np.abs(offsets).max():g}, which looks like "
            "angles; use sparseis ava, or give --offset-scale"
        )
    gathers, window = (
        find_gathers(file.headers, offsets, packed=True),
        time_window(file, options.time),
    )
    times, picks = file.times[window], sample_indices(file, gathers, window)
    sample = sample_gathers(file, gathers, window)
    wavelet, source = choose_wavelet(options, sample, file.dt)
    velocity = velocity_on_gathers(options, file, gathers, window)
    settings = {name: getattr(options, name) for name in SETTINGS}

    def invert(data: Array, indices: Array) -> AvoNmoResult:
        return invert_avo_nmo(
            data, gathers.values[indices], wavelet, velocity(indices), times[0], **settings
        )

    # Fixed once, so that neighbouring gathers are treated alike.
    few = np.s_[:: -(-picks.size // 5)]
    trial = invert(sample[few], picks[few])
    settings["density"] = trial.density
    if options.method == "reweighted":
        settings["tradeoff"] = float(np.median(trial.tradeoff))
    names = OUTPUTS + ["velocity"] * options.refine_velocity
    attributes, results = invert_gathers(file, gathers, window, invert, names)

    summary = [
        f"Input: {file.path.name}, {len(gathers.traces)} gather(s) told apart by {gathers.key}",
        f"Used: offsets {offsets.min():g} to {offsets.max():g} m, up to {options.max_angle:g} "
        f"degrees, {times[0]:g} to {times[-1]:g} s; zero outside that window",
        f"Wavelet: {source}",
        f"Velocity: {label(options.velocity)} ({options.velocity_kind})",
        f"Method: {options.method}, tradeoff {typical(trial.tradeoff)}, density {trial.density}",
        f"Explained: {results['explained']:.1%} of the energy within the mute",
    ]
    write_attributes(file, gathers.leaders, window, attributes, options, summary, folder)

    middle = picks.size // 2
    shown = invert(sample[[middle]], picks[[middle]])
    sections = {
        "P reflectivity": attributes["p_reflectivity"],
        "Fluid factor": attributes["fluid_factor"],
    }
    title = f"{file.path.name}: {options.method}, {results['explained']:.1%} explained"
    axis = "Trace, in order of offset", np.arange(sample.shape[1]) + 1
    (folder / "qc.png").write_bytes(
        png(gather_qc(title, shown, axis, times, sections, wavelet), dpi=100)
    )
    chosen = settings | {"time": times[[0, -1]], "dt": file.dt, "gather_key": gathers.key}
    save_record(folder, options, chosen | {"wavelet": describe_wavelet(wavelet, source)}, results)
    return summary
