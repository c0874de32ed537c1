"""Impedance in tiles against one solve of the whole, on the traces where the tiles meet."""

import numpy as np

import sparseis as sp
from sparseis.io import datasets
from sparseis.physics.earths import impedance_in_time
from sparseis.physics.synthetic import add_noise, stacked_section
from sparseis.physics.wavelets import low_pass
from sparseis.survey.engine.tiles import cut_tiles

AT_MOST = {"rms": 0.005}
DT = 0.004
WAVELET = sp.ricker(30, DT)
WINDOWS = {100: 10, 1000: 2}  # the first trace of each, and its signal-to-noise ratio


def seam_errors(data, trend, side):
    """The relative differences on each trace that has a neighbour in another tile."""
    whole = sp.invert_impedance(data, WAVELET, trend)
    tiled = np.empty_like(data)
    owners = np.empty(data.shape[:-1], int)
    for number, tile in enumerate(cut_tiles(owners.shape, data.shape[-1], side)):
        part = sp.invert_impedance(
            data[tile.whole], WAVELET, trend[tile.whole], tradeoff=whole.tradeoff
        )
        tiled[tile.whole][tile.core] = part.impedance[tile.core]
        owners[tile.whole][tile.core] = number
    on_seam = np.any([np.gradient(owners, axis=axis) != 0 for axis in range(owners.ndim)], axis=0)
    return (tiled / whole.impedance - 1)[on_seam]


def from_three_wells(section):
    """The low-frequency model of a user who has a well at each end and one in the middle."""
    traces = np.arange(len(section))
    wells = traces[[0, len(traces) // 2, -1]]
    weights = np.array([np.interp(traces, wells, row) for row in np.eye(len(wells))])
    return np.exp(weights.T @ low_pass(np.log(section[wells]), 5, DT))


def worst_seams(name, impedance, places, side):
    errors = []
    for first, snr in WINDOWS.items():
        clean = stacked_section(impedance[first + places], WAVELET)
        data = add_noise(clean, snr, first, rms=True)
        trend = from_three_wells(impedance[first : first + places.max() + 1])
        errors.append(seam_errors(data, trend[places], side))
    return {
        "name": f"{name} of {' × '.join(map(str, data.shape))}",
        "rms": max(np.sqrt(np.mean(each**2)) for each in errors),
        "worst": max(np.abs(each).max() for each in errors),
    }


def measure(tiny):
    length, side, samples = (80, 8, 60) if tiny else (600, 96, 150)
    rock, earth = datasets.marmousi2()
    impedance = impedance_in_time(rock, 10, 0.8 + DT * np.arange(400))
    skewed = np.add.outer(np.arange(side) // 2, np.arange(side))
    kinds = [
        worst_seams("Lines", impedance, np.arange(length), length // 6),
        worst_seams("Cubes", impedance[:, :samples], skewed, side // 2),
    ]
    return {"earth": earth, "kinds": kinds, "rms": max(kind["rms"] for kind in kinds)}
