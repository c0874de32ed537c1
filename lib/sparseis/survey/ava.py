"""`sparseis ava`: intercept and gradient from a file of angle gathers."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from sparseis._compute import Array
from sparseis.io.layout import Gathers, find_gathers
from sparseis.io.seismic import SeismicFile
from sparseis.methods.ava import invert_ava
from sparseis.methods.blind import invert_ava_blind
from sparseis.physics.wavelets import AnyWavelet
from sparseis.plot.panels import png
from sparseis.plot.qc import gather_qc
from sparseis.survey.given import choose_wavelet
from sparseis.survey.record import describe_wavelet, save_record, write_attributes
from sparseis.survey.traces import invert_gathers, sample_gathers, time_window

BLIND_GATHERS = 8
OUTPUTS = [term + end for end in ("", "_error") for term in ("intercept", "gradient", "curvature")]


def run(file: SeismicFile, options: Namespace, folder: Path) -> list[str]:
    """Invert every gather, write the results into `folder`, and return a summary."""
    everything = _angle_gathers(file, options)
    gathers, window = _narrow(everything, options), time_window(file, options.time)
    angles, times = gathers.values, file.times[window]
    sample = sample_gathers(file, gathers, window)
    wavelet, source = _choose_wavelet(options, sample, angles, file.dt)
    settings = _choose_settings(sample, angles, wavelet, options)
    attributes, results = invert_gathers(
        file,
        gathers,
        window,
        lambda data, _: invert_ava(data, angles, wavelet, **settings),
        OUTPUTS,
    )

    chose = (f"{key} {settings[key]:.3g}" for key in ("noise", "tradeoff") if settings[key])
    summary = [
        f"Input: {file.path.name}, {len(gathers.traces)} gather(s) told apart by {gathers.key}",
        f"Used: {angles.size} angles from {angles[0]:g} to {angles[-1]:g} degrees (header byte "
        f"{options.angle_byte}), {times[0]:g} to {times[-1]:g} s; zero outside that window",
        f"Wavelet: {source}",
        f"Method: {', '.join([options.method, *chose])}",
        f"Explained: {results['explained']:.1%} of the energy",
    ]
    if not options.wavelet:
        summary.append("Scale: that of the data; a wavelet tied to a well gives reflectivity")
    write_attributes(file, everything.leaders, window, attributes, options, summary, folder)

    shown = invert_ava(sample[len(sample) // 2], angles, wavelet, **settings)
    sections = {name.title(): attributes[name] for name in ("intercept", "gradient")}
    title = f"{file.path.name}: {options.method}, {results['explained']:.1%} explained"
    figure = gather_qc(title, shown, ("Angle (degrees)", angles), times, sections, wavelet)
    (folder / "qc.png").write_bytes(png(figure, dpi=100))
    chosen = {"angles": angles, "time": times[[0, -1]], "dt": file.dt, "gather_key": gathers.key}
    chosen |= settings | {"wavelet": describe_wavelet(wavelet, source)}
    save_record(folder, options, chosen, results)
    return summary


def _angle_gathers(file: SeismicFile, options: Namespace) -> Gathers:
    angles = file.word(options.angle_byte) * options.angle_scale
    where = f"{file.path}: header byte {options.angle_byte}"
    if np.ptp(angles) == 0:
        raise ValueError(
            f"{where} is {angles[0]:g} on every trace, so this looks like a stack; "
            "give angle gathers, or name the angle's byte with --angle-byte"
        )
    if np.abs(angles).max() >= 90:
        raise ValueError(
            f"{where} reaches {np.abs(angles).max():g}, which is no angle in degrees; for "
            "hundredths add --angle-scale 0.01, and convert offsets to angles first"
        )
    return find_gathers(file.headers, angles)


def _narrow(gathers: Gathers, options: Namespace) -> Gathers:
    low, high = options.angles or (0, 90)
    keep = (np.abs(gathers.values) >= low - 1e-9) & (np.abs(gathers.values) <= high + 1e-9)
    if np.unique(np.abs(gathers.values[keep])).size < options.terms:
        raise ValueError(
            f"fewer than {options.terms} angles lie from {low:g} to {high:g} degrees; the file has "
            f"{gathers.values[0]:g} to {gathers.values[-1]:g}, so widen --angles MIN MAX"
        )
    return Gathers(gathers.traces[:, keep], gathers.values[keep], gathers.key)


def _choose_wavelet(
    options: Namespace, sample: Array, angles: Array, dt: float
) -> tuple[AnyWavelet, str]:
    if not options.blind:
        return choose_wavelet(options, sample, dt)
    names = ("seed", "frequency_bounds", "noise", "threads")
    some = sample[:: -(-len(sample) // BLIND_GATHERS)]
    fit = invert_ava_blind(some, angles, dt, **{name: getattr(options, name) for name in names})
    errors = "{:.1f} and {:.1f} Hz, {:.0f} and {:.0f} degrees".format(
        *fit.frequency_error, *fit.phase_error
    )
    return (
        fit.wavelet,
        f"{fit.wavelet} over the window, from {len(some)} gather(s); standard errors {errors}",
    )


def _choose_settings(
    sample: Array, angles: Array, wavelet: AnyWavelet, options: Namespace
) -> dict[str, Any]:
    """Fix noise and trade-off once, so that neighbouring gathers are treated alike."""
    names = ("method", "terms", "noise", "tradeoff", "threads")
    settings = {name: getattr(options, name) for name in names}
    trial = invert_ava(sample, angles, wavelet, **settings)
    for name in ("noise", "tradeoff"):
        value = float(np.median(getattr(trial, name)))
        settings[name] = value if value > 0 else None
    return settings
