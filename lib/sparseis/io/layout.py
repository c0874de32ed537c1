"""Which traces of a file belong together."""

from typing import NamedTuple

import numpy as np

from sparseis._compute import Array
from sparseis.io.seismic import SeismicFile

_KEYS = (("inline", "crossline"), ("cdp",), ("cdp_x", "cdp_y"))
BY_ORDER = "their order in the file"


class Gathers(NamedTuple):
    """Traces sorted into gathers, with one column for each angle or offset."""

    traces: Array  # (gather, column): index in the file, or -1 where there is no trace
    values: Array  # (column,): its angle or offset, increasing; or (gather, column) if packed
    key: str  # how the gathers were told apart

    def read(self, file: SeismicFile, gathers: Array | slice, window: slice) -> Array:
        """Some of the gathers, as (gather, column, time); absent traces are zero."""
        traces = self.traces[gathers]
        data = np.zeros((*traces.shape, window.stop - window.start), np.float32)
        if (traces >= 0).any():
            data[traces >= 0] = file.read(traces[traces >= 0])[:, window]
        return data

    @property
    def leaders(self) -> Array:
        """One trace of each gather, whose header stands for it."""
        return np.asarray(self.traces[np.arange(len(self.traces)), (self.traces >= 0).argmax(1)])


def find_gathers(headers: dict[str, Array], values: Array, *, packed: bool = False) -> Gathers:
    """Group traces in any order by inline and crossline, CDP or position, or else by `values`.

    Offsets may differ from gather to gather. A `packed` column is then the n-th trace of each.
    """
    best = None
    for names in _KEYS:
        labels = _labels(np.column_stack([headers[name] for name in names]))
        repeats = _repeats(labels, values)
        # A key that differs on every trace is a counter, and one that never does says nothing.
        if 1 < labels.max() + 1 <= 0.75 * values.size and (best is None or repeats.sum() < best[0]):
            best = repeats.sum(), labels, repeats, " and ".join(names)
    if best is None:
        # With no key, the n-th trace that has a given value belongs to the n-th gather, unless
        # few values come twice, as they do in one split spread.
        labels = _repeats(np.zeros(values.size, int), values)
        if np.mean(labels > 0) < 0.2:
            return _arrange(np.zeros_like(labels), labels, values, BY_ORDER, packed)
        best = 0, labels, np.zeros(values.size, int), BY_ORDER
    _, labels, repeats, key = best
    return _arrange(labels, repeats, values, key, packed)


def _arrange(labels: Array, repeats: Array, values: Array, key: str, packed: bool) -> Gathers:
    if packed:
        order = np.argsort(values, kind="stable")
        column = np.empty(values.size, int)
        column[order] = _repeats(labels[order], np.zeros(values.size))
        traces = np.full((labels.max() + 1, column.max() + 1), -1)
        traces[labels, column] = np.arange(values.size)
        return Gathers(traces, np.where(traces >= 0, values[traces], 0), key)
    slots, column = np.unique(np.column_stack([values, repeats]), axis=0, return_inverse=True)
    traces = np.full((labels.max() + 1, len(slots)), -1)
    traces[labels, column.ravel()] = np.arange(values.size)
    return Gathers(traces, slots[:, 0], key)


def find_grid(headers: dict[str, Array]) -> Array:
    """The index of the stacked trace at each place: (inline, crossline), with -1 where there is
    none, or (trace,) in the file's order for a line."""
    (lines, rows), (crossings, columns) = (
        np.unique(headers[name], return_inverse=True) for name in ("inline", "crossline")
    )
    count = rows.size
    # A line that cuts across a survey has many inlines and crosslines, and fills next to none.
    if min(lines.size, crossings.size) > 1 and 0.2 * lines.size * crossings.size <= count:
        grid = np.full((lines.size, crossings.size), -1)
        grid[rows, columns] = np.arange(count)
        if (grid >= 0).sum() == count > max(grid.shape):
            return grid
    return np.arange(count)


def matching_traces(data: dict[str, Array], model: dict[str, Array], source: object) -> Array:
    """For each trace of the `data`, the trace of a `model` at the same place, by their headers."""
    count, available = len(data["cdp"]), len(model["cdp"])
    if available == 1:
        return np.zeros(count, int)
    for names in _KEYS:
        own, wanted = (np.column_stack([h[name] for name in names]) for h in (model, data))
        labels = _labels(np.concatenate([own, wanted]))
        if labels[available - 1] == available - 1 and labels.max() < available:
            return labels[available:]
    if available != count:
        raise ValueError(
            f"{source} has {available} traces and the data {count}, and their inline, crossline "
            "and CDP numbers do not match; give one trace, or one for each place"
        )
    return np.arange(count)


def _labels(keys: Array) -> Array:
    """Number the distinct rows of `keys` in the order in which they first appear."""
    _, first, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse.ravel()]


def _repeats(labels: Array, values: Array) -> Array:
    """For each trace, how many earlier ones have both its label and its value."""
    pairs = _labels(np.column_stack([labels, values]))
    order = np.argsort(pairs, kind="stable")
    repeats = np.empty(pairs.size, int)
    repeats[order] = np.arange(pairs.size) - np.searchsorted(pairs[order], pairs[order])
    return repeats
