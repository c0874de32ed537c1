"""The pictures by which a user judges a command's result."""

from typing import Any

import numpy as np

from sparseis._compute import Array
from sparseis.methods.result import Result
from sparseis.physics.wavelets import Wavelet
from sparseis.plot.panels import TIME, clip_level, image, letter, panels, stems


def gather_qc(
    title: str,
    fit: Result,
    axis: tuple[str, Array],
    times: Array,
    attributes: dict[str, Array],
    wavelet: Wavelet,
) -> Any:
    """One gather with its prediction and residual, the `attributes` (gather, time), the wavelet."""
    figure, axes = panels(2, 3, (12, 10))
    figure.suptitle(title, parse_math=False)
    data = fit.predicted + fit.residual
    for ax, gather in zip(axes[0], (data, fit.predicted, fit.residual), strict=True):
        drawn = image(ax, gather, axis[1], times, clip_level(data))
        ax.set(xlabel=axis[0], ylabel=TIME)
    figure.colorbar(drawn, ax=axes[0, 2], label="Amplitude")
    for ax, (name, values) in zip(axes[1, :2], attributes.items(), strict=True):
        if len(values) == 1:
            stems(ax, times, values[0])
            ax.set(xlabel=name, ylabel=TIME)
            ax.locator_params(axis="x", nbins=5)
        else:
            drawn = image(ax, values, np.arange(len(values)) + 1, times, clip_level(values, 97))
            figure.colorbar(drawn, ax=ax, label=name)
            ax.set(xlabel="Gather", ylabel=TIME)
    axes[1, 2].plot(wavelet.times, wavelet.samples)
    axes[1, 2].set(xlabel=TIME, ylabel="Amplitude")
    letter(axes, ["Data", "Predicted", "Residual", *attributes, "Wavelet"])
    return figure
