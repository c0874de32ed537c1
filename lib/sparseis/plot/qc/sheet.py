"""A page of lettered panels, and the kinds of panel on it. Time and depth run downward."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context, rcParams, style
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sparseis._compute import Array
from sparseis.plot.panels import (
    BLACK,
    BLUE,
    COLOURS,
    GREY,
    RED,
    RENDERING,
    image,
    png,
    stems,
    wiggles,
)

WIDTH, ROW, HEAD = 14.0, 4.0, 0.4  # inches
LEFT, RIGHT, BELOW, ABOVE, BAR = 0.8, 0.15, 0.6, 0.4, 0.85  # inches around a panel
FEW_TRACES = 16  # a gather with at most this many traces is drawn as wiggles
LEAST_COLUMNS = 200  # traces are repeated to fill this many columns, so that they do not blur
MOST_POINTS = 5000  # in a crossplot
STYLES = {"Log": (BLACK, 0.7), "Trend": (RED, 1.2), "Predicted": (RED, 0.9), "Data": (BLACK, 0.9)}
STYLES["Other logs"] = RED, 0.6

Limits = float | tuple[float, float]  # of a colour scale; one number gives a signed scale


class Axis(NamedTuple):
    """The label of an axis, and the coordinate of each sample or trace along it."""

    name: str
    values: Array


class Panel(NamedTuple):
    """One panel of a sheet, with its title, its relative `width` and the label of its colour `bar`.

    `draw` takes the Matplotlib axes. If there is a colour bar, it must return the image for it.
    """

    title: str
    draw: Callable[[Any], Any]
    width: float = 1.0
    bar: str = ""


@contextmanager
def default_style() -> Iterator[None]:
    """Set the user's Matplotlib settings aside, but for those of the file that they may save."""
    of_files = ("savefig.dpi", "savefig.format", "pdf.", "ps.", "svg.", "pgf.")
    with RENDERING:  # the settings are shared by all threads
        kept: Any = {name: rcParams[name] for name in rcParams if name.startswith(of_files)}
        with style.context(["default", kept]):
            yield


class Sheet(Figure):
    """A figure that a notebook shows as a cell's value, whether or not pyplot is in use.

    Matplotlib reads some settings only as it renders, so that too is done in the default style.
    """

    @default_style()
    def draw(self, renderer: Any) -> None:
        super().draw(renderer)

    @default_style()
    def savefig(self, *arguments: Any, **options: Any) -> None:
        super().savefig(*arguments, **options)

    def show(self, warn: bool = True) -> None:
        """Display the figure in a notebook, or in a window until that is closed."""
        from matplotlib import pyplot  # importing it sooner would slow every command

        adopt: Any = lambda **_: self  # noqa: E731 (pyplot takes this in place of a new figure)
        pyplot.figure(FigureClass=adopt)
        pyplot.show()

    def _repr_png_(self) -> bytes:
        return png(self, dpi=72, small=True)


@default_style()
@rc_context({"axes.formatter.useoffset": False, "axes.formatter.limits": (-3, 5)})
def sheet(title: str, rows: Sequence[Sequence[Panel]]) -> Figure:
    """Lay out the panels row by row. Margins are fixed, since fitting them is slow."""
    height = HEAD + ROW * max(len(rows), 1.5)
    figure, row_height = Sheet(figsize=(WIDTH, height)), (height - HEAD) / len(rows)
    figure.suptitle(title, y=1 - 0.1 / height, parse_math=False)
    letters = map(chr, count(ord("a")))

    def add(left: float, bottom: float, width: float) -> Any:
        tall = (row_height - BELOW - ABOVE) / height
        ax = figure.add_axes((left / WIDTH, bottom / height, width / WIDTH, tall))
        ax.tick_params(labelsize=9)
        return ax

    for number, row in enumerate(rows, 1):
        room = WIDTH - sum(LEFT + RIGHT + BAR * bool(panel.bar) for panel in row)
        left, bottom = LEFT, height - HEAD - number * row_height + BELOW
        for panel in row:
            width = room * panel.width / sum(panel.width for panel in row)
            ax = add(left, bottom, width)
            ax.set_prop_cycle(color=COLOURS)
            ax.xaxis.set_major_locator(MaxNLocator(max(int(width / 0.7), 3), steps=[1, 2, 5, 10]))
            name = f"{next(letters)}) {panel.title}"
            ax.set_title(name, loc="left", y=1, fontsize=10, parse_math=False)
            drawn = panel.draw(ax)
            if panel.bar:
                figure.colorbar(drawn, cax=add(left + width + 0.08, bottom, 0.12), label=panel.bar)
            left += width + LEFT + RIGHT + BAR * bool(panel.bar)
    return figure


def positions(axis: Any, numbers: Axis) -> Array:
    """Label a Matplotlib `axis`, and return the positions at which to draw the traces along it.

    Traces with evenly spaced numbers are drawn at those numbers. Others are drawn side by side,
    with ticks that give their numbers.
    """
    axis.set_label_text(numbers.name)
    values, steps = numbers.values, np.diff(numbers.values)
    if steps.size and steps[0] and np.allclose(steps, steps[0]):
        axis.get_major_locator().set_params(integer=bool((values % 1 == 0).all()))
        return values
    ticks = np.unique(np.linspace(0, values.size - 1, 4).round().astype(int))
    axis.set_ticks(ticks, [f"{value:.7g}" for value in values[ticks].round(2)])
    return np.arange(values.size)


def section(ax: Any, data: Array, across: Axis, down: Axis, limits: Limits) -> Any:
    """An image of `data` (trace, sample), in which each trace keeps its own column."""
    centres = positions(ax.xaxis, across)
    repeats = -(-LEAST_COLUMNS // len(data))
    step = (centres[1] - centres[0] if centres.size > 1 else 1) / repeats
    columns = centres[0] + step * (np.arange(repeats * len(data)) - (repeats - 1) / 2)
    ax.set(ylabel=down.name, facecolor="0.85")
    return image(ax, np.repeat(data, repeats, axis=0), columns, down.values, limits)


def gather(ax: Any, data: Array, across: Axis, down: Axis, limit: float) -> Any:
    """Traces as wiggles if they are few, and else as an image."""
    if len(data) > FEW_TRACES:
        return section(ax, data, across, down, limit)
    slots = np.arange(len(data))
    if len(data) == 1:
        return curves(ax, {"Data": data[0]}, "Amplitude", down)
    wiggles(ax, data, slots, down.values, 1.5 * limit)
    ticks = slots[:: -(-len(data) // 6)]
    ax.set_xticks(ticks, [f"{value:.4g}" for value in across.values[ticks]])
    ax.set(xlabel=across.name, ylabel=down.name, xlim=(-0.9, len(data) - 0.1))
    return None


def curves(ax: Any, named: dict[str, Array], label: str, down: Axis) -> None:
    """Curves against time. Beside a short log, only the times around it are shown."""
    times = down.values
    rows = np.flatnonzero(np.isfinite(named.get("Log", times)))
    margin = max(rows.size // 2, 10)
    shown = slice(max(rows[0] - margin, 0), rows[-1] + margin) if rows.size else slice(None)
    for name, curve in named.items():
        colour, width = STYLES.get(name, (BLUE, 1.2))
        ax.plot(curve[shown], times[shown], color=colour, linewidth=width, label=name)
    ax.set(xlabel=label, ylabel=down.name, ylim=times[shown][[-1, 0]])
    if len(named) > 1:
        ax.legend(loc="upper right", fontsize=8)


def series(ax: Any, values: Array, error: Array | None, label: str, down: Axis) -> None:
    """Spikes as stems, and a dense series as a curve; each with its standard `error`."""
    times, live = down.values, values != 0
    is_dense = np.sum(live[1:-1] & live[2:] & live[:-2]) > 0.8 * live.sum()
    if is_dense:
        ax.axvline(0, color=GREY, linewidth=0.6)
        ax.plot(values, times, color=BLUE, linewidth=1)
    else:
        stems(ax, times, values)
    if error is not None:
        low, high = values - error, values + error
        style = {"color": RED, "alpha": 0.35, "label": "± 1 standard error"}
        if is_dense:
            ax.fill_betweenx(times, low, high, linewidth=0, **style)
        else:
            ax.hlines(times[live], low[live], high[live], linewidth=4, **style)
        ax.legend(loc="upper right", fontsize=8)
    ax.set(xlabel=label, ylabel=down.name, ylim=times[[-1, 0]])


def crossplot(ax: Any, across: Axis, up: Axis, down: Axis) -> Any:
    """Crossplot the live samples of two sets of traces, coloured by their time."""
    x, y = across.values.ravel(), up.values.ravel()
    live = np.flatnonzero(np.isfinite(x + y) & ((x != 0) | (y != 0)))
    # A regular stride could pick the same few times on every trace.
    live = np.random.default_rng(0).permutation(live)[:MOST_POINTS]
    times, size = down.values, 4 if live.size > 500 else 14
    ax.set(xlabel=across.name, ylabel=up.name)
    colours = {"c": times[live % times.size], "vmin": times[0], "vmax": times[-1]}
    return ax.scatter(x[live], y[live], size, cmap="viridis", linewidths=0, **colours)
