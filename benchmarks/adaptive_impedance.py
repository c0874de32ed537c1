"""Adaptive impedance with three wells against PyLops, on a published test, and at field wells."""

import itertools
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import sparseis as sp
from benchmarks import field, lines
from benchmarks.impedance import DT, as_impedance, pylops_blocky, tune
from benchmarks.timing import best_times
from sparseis.io import datasets
from sparseis.physics.synthetic import decibels, romero_test

AT_LEAST = {"romero": 23.5, "romero_well": 24.4, "coverage": 0.85}
AT_MOST = {"mean_ratio": 0.4, "against_constant_time": 1, "cost": 10, "coverage": 0.95}
AT_MOST |= {"time_ratio": 8, "against_coloured": 1.1, "against_trend": 1.0}
TUNING_TRACES = 40


def pylops_error(line):
    """PyLops' blocky inversion about the same wells, with its weights tuned on the truth."""
    data, truth, start = line.gathers[:, 0], line.truth[:, 0], line.low_frequencies()[:, 0]

    def invert(weights, part):
        found = pylops_blocky(data[part], start[part], weights, 10, 8, wavelet=line.wavelet)
        return as_impedance(found, data[part].shape)

    middle = sum(line.wells[:2]) // 2
    part = slice(max(middle - TUNING_TRACES // 2, 0), middle + TUNING_TRACES // 2)
    weights = tune(lambda trial: decibels(invert(trial, part), truth[part]), (16, 2, 0.25))
    return line.error(invert(weights, slice(None)), truth)


def with_wells(line):
    """The errors as fractions of that of the interpolated logs, and the cost of the choice."""
    truth = line.truth[:, 0]
    invert = partial(sp.invert_impedance, line.gathers[:, 0], line.wavelet, method="adaptive")
    wells = {index: truth[index] for index in line.wells}
    result, logs = invert(wells=wells), line.error(line.interpolated()[:, 0], truth)
    flat = invert(wells=wells, interpolation="constant-time")
    rivals = {"whole": partial(invert, wells=wells), "plain": partial(invert, trend=result.trend)}
    seconds = best_times(rivals, rounds=1)
    return {
        "logs": logs,
        "pylops": pylops_error(line) / logs,
        "constant_time": line.error(flat.impedance, truth) / logs,
        "ours": line.error(result.impedance, truth) / logs,
        "coverage": line.coverage(result.impedance, result.impedance_error, truth),
        "cost": seconds["whole"] / seconds["plain"],
    }


def several_wells(count, traces):
    rows, every = [], []
    for earth, is_hard in itertools.product(lines.EARTHS, (False, True)):
        made = (lines.make_line(earth, is_hard, seed, traces=traces) for seed in range(count))
        found = [with_wells(line) for line in made]
        means = {name: np.mean([each[name] for each in found]) for name in found[0]}
        rows.append({"name": earth, "data": "hard" if is_hard else "easy", **means})
        every += found
    ours, coverages = ([each[name] for each in every] for name in ("ours", "coverage"))
    return {
        "count": count,
        "traces": traces,
        "earths": rows,
        "mean_ratio": np.mean(ours),
        "worst_ratio": max(ours),
        "pylops_ratio": np.mean([each["pylops"] for each in every]),
        "against_constant_time": max(each["ours"] / each["constant_time"] for each in every),
        "coverage": np.mean(coverages),
        "least_coverage": min(coverages),
        "most_coverage": max(coverages),
        "cost": np.median([each["cost"] for each in every]),
    }


def at_f3(folder):
    path, table = field.f3(folder)
    run = sp.run_impedance(path, folder / "out", wells=table, time=(0.6, 1.45), overwrite=True)
    ties = [tie["correlation"] for tie in run.record["chosen"]["ties"].values()]
    return run.record["results"]["blind"]["impedance"] | {"least": min(ties), "most": max(ties)}


def published_test(draws):
    model, _ = datasets.romero_model()
    qualities = []
    for seed in range(100, 100 + draws):
        invert = partial(sp.invert_impedance, *romero_test(model, seed))
        well = int(np.random.default_rng(seed).integers(len(model)))
        ways = {}, {"method": "adaptive"}, {"method": "adaptive", "wells": {well: model[well]}}
        qualities.append([decibels(invert(**way).impedance, model) for way in ways])
    tv, adaptive, with_well = np.mean(qualities, axis=0)
    rivals = {"tv": invert, "adaptive": partial(invert, method="adaptive")}
    seconds = best_times(rivals | {"given": partial(invert, tradeoff=invert().tradeoff)})
    return {
        "draws": draws,
        "romero_tv": tv,
        "romero": adaptive,
        "romero_well": with_well,
        "romero_least": np.min(qualities, axis=0)[1],
        "time_ratio": seconds["adaptive"] / seconds["tv"],
        "solve_ratio": seconds["adaptive"] / seconds["given"],
    }


def at_wells(folder):
    gather = sp.read_seismic(field.volve_gather()).data.reshape(41, -1)
    sp.write_seismic(folder / "volve.sgy", gather[6:21].mean(axis=0, keepdims=True), dt=DT)
    sites = {
        "Torosa-1": (datasets.fetch("poseidon/Torosa1_seismic_alongwell_0_0.sgy"), field.torosa()),
        "Volve 15/9-19 A, 6 to 20°": (folder / "volve.sgy", field.volve()),
        "Boreas-1, near stack": (field.poseidon_stacks()[0], field.boreas()),
        "Penobscot L-30": (datasets.fetch("penobscot/penobscot_xl1155.sgy"), field.l30()),
    }
    rows = []
    for name, (path, options) in sites.items():
        row = {"name": name}
        for method in ("tv", "coloured", "adaptive"):
            run = sp.run_impedance(path, folder / "out", method=method, overwrite=True, **options)
            errors, tie = run.record["results"]["well"], run.record["chosen"]["tie"]
            row |= {
                method: errors["error"],
                "trend": errors["trend_error"],
                "tie": tie["correlation"],
            }
        rows.append(row)
    return rows


def measure(tiny):
    headline = several_wells(*((1, 160) if tiny else (3, 300)))
    with tempfile.TemporaryDirectory() as folder:
        wells, f3 = at_wells(Path(folder)), at_f3(Path(folder))
    return (
        headline
        | published_test(1 if tiny else 6)
        | {
            "f3": f3,
            "wells": wells,
            "against_coloured": max(row["adaptive"] / row["coloured"] for row in wells),
            "against_trend": max(row["adaptive"] / row["trend"] for row in wells),
        }
    )
