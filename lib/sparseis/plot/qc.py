"""The pictures by which a user judges a command's result."""

from typing import Any

import numpy as np

from sparseis._compute import Array
from sparseis.methods.migration import MigrationResult
from sparseis.methods.result import Result
from sparseis.physics.wavelets import AnyWavelet, VaryingRicker
from sparseis.plot.panels import BLACK, DEPTH, RAY, TIME, clip_level, image, letter, panels, stems


def gather_qc(
    title: str,
    fit: Result,
    axis: tuple[str, Array],
    times: Array,
    attributes: tuple[Array, dict[str, Array]],
    wavelet: AnyWavelet,
) -> Any:
    """One gather with its prediction and residual; the gathers' numbers and two `attributes`
    (gather, time); and the wavelet."""
    numbers, sections = attributes
    figure, axes = panels(2, 3, (12, 10))
    figure.suptitle(title, parse_math=False)
    label, positions = axis
    predicted = fit.predicted.reshape(-1, times.size)
    residual = fit.residual.reshape(-1, times.size)
    data = predicted + residual
    for ax, gather in zip(axes[0], (data, predicted, residual), strict=True):
        drawn = image(ax, gather, positions, times, clip_level(data))
        ax.set(xlabel=label, ylabel=TIME)
    figure.colorbar(drawn, ax=axes[0, 2], label="Amplitude")
    for ax, (name, values) in zip(axes[1, :2], sections.items(), strict=True):
        if len(values) == 1:
            stems(ax, times, values[0])
            ax.set(xlabel=name, ylabel=TIME)
            ax.locator_params(axis="x", nbins=5)
        else:
            drawn = image(ax, values, numbers, times, clip_level(values, 97))
            figure.colorbar(drawn, ax=ax, label=name)
            ax.set(xlabel="Gather", ylabel=TIME)
    ends = wavelet.bank(2) if isinstance(wavelet, VaryingRicker) else wavelet
    lines = axes[1, 2].plot(ends.times, ends.samples.T)
    if isinstance(wavelet, VaryingRicker):
        axes[1, 2].legend(lines, ["First sample", "Last sample"])
    axes[1, 2].set(xlabel=TIME, ylabel="Amplitude")
    axes[1, 2].locator_params(axis="x", nbins=4)
    letter(axes, ["Data", "Predicted", "Residual", *sections, "Wavelet"])
    return figure


def impedance_qc(
    title: str,
    sections: tuple[Array, Array, Array],
    numbers: Array,
    times: Array,
    curves: dict[str, Array],
    place: int,
) -> Any:
    """Data, impedance and residual of the traces `numbers`, and the `curves` at one `place`."""
    figure, axes = panels(2, 2, (13, 10), sharey=True)
    figure.suptitle(title, parse_math=False)
    data, impedance, _ = sections
    low, high = np.nanpercentile(impedance, [1, 99])
    for ax, section in zip(axes.flat[:3], sections, strict=True):
        limit = (float(low), float(high)) if section is impedance else clip_level(data)
        drawn = image(ax, section, numbers, times, limit)
        figure.colorbar(drawn, ax=ax, label="Impedance" if section is impedance else "Amplitude")
        ax.set(xlabel="Trace", ylabel=TIME)
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    if "Log" in curves and len(data) > 1:  # the log in the section's own colours
        half = max(len(data) / 60, 0.5)
        edges = (place - half, place + half)
        strip = np.tile(curves["Log"], (2, 1)).T
        axes[0, 1].pcolormesh(edges, times, strip, vmin=low, vmax=high)
        axes[0, 1].set_xlim(numbers[0] - 0.5, numbers[-1] + 0.5)
    for name, curve in curves.items():
        colour = {"color": BLACK, "linewidth": 0.7} if name == "Log" else {}
        axes[1, 1].plot(curve, times, label=name, **colour)
    axes[1, 1].set(xlabel="Impedance", ylim=(times[-1], times[0]))
    axes[1, 1].legend()
    letter(axes, ["Data", "Impedance", "Residual", f"Trace {place}"])
    return figure


def migration_qc(title: str, result: MigrationResult, midpoints: Array, velocity: Array) -> Any:
    """The stack, the middle gather, the velocity, and the misfit of each iteration."""
    figure, axes = panels(2, 2, (13, 9), width_ratios=(2, 1))
    figure.suptitle(title, parse_math=False)
    middle = len(midpoints) // 2
    limit = clip_level(result.stack)
    pictures: tuple[tuple[Array, Array, Any, str, str], ...] = (
        (result.stack, midpoints, limit, "Midpoint (m)", "Reflectivity"),
        (result.gathers[middle], 1e3 * result.ray_parameters, limit, RAY, "Reflectivity"),
        (velocity, midpoints, (velocity.min() - 1, velocity.max() + 1), "Midpoint (m)", "m/s"),
    )
    for ax, (values, across, limits, name, unit) in zip(axes.flat[:3], pictures, strict=True):
        drawn = image(ax, values, across, result.depths, limits)
        figure.colorbar(drawn, label=unit)
        ax.set(xlabel=name, ylabel=DEPTH)
    misfits = result.misfits if result.misfits.size else [1 - result.explained]
    axes[1, 1].plot([1, *misfits], ".-")
    axes[1, 1].set(xlabel="Iteration", ylabel="Share of the energy left", ylim=(0, 1.02))
    letter(axes, ["Stack", f"Gather at {midpoints[middle]:g} m", "Velocity", "Misfit"])
    return figure
