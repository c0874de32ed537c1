"""The panels that every figure is made of. Time and depth run downward."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.figure import Figure
from PIL import Image

from sparseis._compute import Array

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLACK = "#000000"
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#999999"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY)
SIGNED = "RdBu"  # a positive peak is blue
POSITIVE = "viridis"
TIME = "Time (s)"
ANGLE = "Angle (°)"
DEPTH = "Depth (m)"
RAY = "Ray parameter (ms/m)"


def panels(rows: int, columns: int, size: tuple[float, float], **options: Any) -> tuple[Any, Any]:
    """A figure of `size` inches and its axes. It needs no screen, and pyplot never holds it."""
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for ax in figure.axes:
        ax.set_prop_cycle(color=COLOURS)
    return figure, axes


def letter(axes: Any, titles: Sequence[str]) -> None:
    """Title the `axes` "a) ...", "b) ...", as the papers do."""
    for i, (ax, title) in enumerate(zip(np.ravel(axes), titles, strict=True)):
        size = rcParams["font.size"]
        ax.set_title(f"{chr(ord('a') + i)}) {title}", loc="left", fontsize=size, parse_math=False)


def outer_labels(axes: Any, across: str, down: str) -> None:
    """Label the bottom row and the left column of a grid of `axes`."""
    for ax in np.ravel(axes):
        place = ax.get_subplotspec()
        ax.set_xlabel(across if place.is_last_row() else "")
        ax.set_ylabel(down if place.is_first_col() else "")


def stems(ax: Any, times: Array, series: Array, *, truth: Array | None = None) -> None:
    """Spikes against time, with circles at the non-zero values of `truth`."""
    spikes = series != 0
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.hlines(times[spikes], 0, series[spikes], color=BLUE, linewidth=1.5)
    if truth is not None:
        real = truth != 0
        ax.plot(truth[real], times[real], "o", color=RED, fillstyle="none", markersize=5)
    ax.set_ylim(times[-1], times[0])


def wiggles(ax: Any, gather: Array, positions: Array, times: Array, peak: float) -> None:
    """Traces with filled peaks; an amplitude of `peak` reaches the next trace."""
    spacing = np.ptp(positions) / max(len(positions) - 1, 1)
    for trace, position in zip(gather, positions, strict=True):
        line = position + trace * spacing / peak
        ax.plot(line, times, color=BLACK, linewidth=0.5)
        ax.fill_betweenx(times, position, np.maximum(line, position), color=BLACK, linewidth=0)
    ax.set_ylim(times[-1], times[0])


def model_and_gathers(
    axes: Any,
    attributes: Array,
    gathers: Iterable[Array],
    angles: Array,
    times: Array,
    traces: slice = slice(None),
    truth: Array | None = None,
) -> None:
    """Intercept and gradient of about unit size on the first two `axes`, then the `gathers`."""
    for k, name in enumerate(("Intercept", "Gradient")):
        stems(axes[k], times, attributes[k], truth=None if truth is None else truth[k])
        axes[k].set(xlabel=name, xlim=(-1.4, 1.4))
    for ax, gather in zip(axes[2:], gathers, strict=False):
        wiggles(ax, gather[traces], angles[traces], times, peak=1.0)
        ax.set_xlabel(ANGLE)
    axes[0].set_ylabel(TIME)


def spike_grid(columns: dict[str, Array], truth: Array, times: Array) -> Any:
    """A column for each estimate: intercept above gradient, with rings on the true values."""
    figure, axes = panels(2, len(columns), (12, 6.5), sharex=True, sharey=True)
    for pair, estimate in zip(axes.T, columns.values(), strict=True):
        model_and_gathers(pair, estimate, [], np.zeros(0), times, truth=truth)
        pair[0].set_ylabel("")
    for ax in axes[:, 0]:
        ax.set_ylabel(TIME)
    letter(axes, 2 * list(columns))
    return figure


def image(
    ax: Any, data: Array, positions: Array, times: Array, limits: float | tuple[float, float]
) -> Any:
    """An image of `data` (position, time). One number for `limits` gives a signed colour scale."""
    if isinstance(limits, tuple):
        style = {"cmap": POSITIVE, "vmin": limits[0], "vmax": limits[1]}
    else:
        style = {"cmap": SIGNED, "vmin": -limits, "vmax": limits}
    steps = np.diff(positions)
    if steps.size and np.ptp(steps) > 0.01 * np.abs(steps).max():
        drawn = ax.pcolormesh(positions, times, data.T, **style)
        ax.set_ylim(times[-1], times[0])
        return drawn
    dx = steps[0] if steps.size else 1
    dt = times[1] - times[0]
    extent = positions[0] - dx / 2, positions[-1] + dx / 2, times[-1] + dt / 2, times[0] - dt / 2
    return ax.imshow(data.T, extent=extent, aspect="auto", **style)


def clip_level(data: Array, percentile: float = 99.5) -> float:
    """A limit for a colour scale that a few large values do not rule."""
    sizes = np.abs(data[data != 0])
    return float(np.percentile(sizes, percentile)) if sizes.size else 1.0


def png(figure: Figure, dpi: int, *, small: bool = False) -> bytes:
    """The figure as a PNG. A `small` one has 256 colours and a third of the size."""
    raw = io.BytesIO()
    figure.savefig(raw, format="png", dpi=dpi, metadata={"Software": None})
    if small:
        with Image.open(raw) as picture:
            reduced = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2000)
        raw = io.BytesIO()
        reduced.save(raw, "png")
    return raw.getvalue()


def gather_row(gathers: dict[str, Array], offsets: Array, times: Array, title: str = "") -> Any:
    """Images of offset gathers (m) side by side, on the colour scale of the first."""
    width = 1.5 + 3.5 * len(gathers)
    figure, axes = panels(1, len(gathers), (width, 4.5), sharey=True, squeeze=False)
    limit = clip_level(next(iter(gathers.values())))
    for ax, gather in zip(axes[0], gathers.values(), strict=True):
        drawn = image(ax, gather, offsets / 1000, times, limit)
    figure.colorbar(drawn, ax=axes, label="Amplitude")
    outer_labels(axes, "Offset (km)", TIME)
    letter(axes, list(gathers))
    figure.suptitle(title)
    return figure


def against_truth(
    axes: Any, curves: dict[str, tuple[Array, Array]], times: Array, *, truth: str = "True"
) -> None:
    """On each of the `axes`, an estimate and what it should be, which is named `truth`."""
    for ax, (name, (estimate, wanted)) in zip(axes, curves.items(), strict=True):
        ax.plot(wanted, times, color=RED, linewidth=2.2, alpha=0.6, label=truth)
        ax.plot(estimate, times, color=BLUE, linewidth=1, label="Estimate")
        ax.set(xlabel=name, ylim=(times[-1], times[0]))
        ax.locator_params(axis="x", nbins=4, prune="upper" if len(axes) > 3 else None)
    axes[0].set_ylabel(TIME)
    axes[0].figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
