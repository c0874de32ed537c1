"""Whole files through the commands: forms of data, chunks, bad gathers, and what is written."""

import errno
import json
import shutil
import subprocess
import sys
import time

import numpy as np
import obspy
import pytest
import segyio
from helpers import as_su, command, patch_bytes, refusal, write_segy

import sparseis as sp
from sparseis._compute import COMPILING
from sparseis.io.segy.output import SegyOutput
from sparseis.physics.earths import faulted_earth, impedance_in_time
from sparseis.physics.reflectivity import shuey_basis
from sparseis.physics.synthetic import add_noise, random_reflectors, shuey_gather, stacked_section
from sparseis.physics.wavelets import ricker_at
from sparseis.survey.engine.progress import Progress
from sparseis.survey.engine.tiles import cut_tiles

ANGLES, TIMES, COUNT = np.arange(0, 37, 6), np.arange(151) * 0.004, 12
EARTHS = [random_reflectors(seed, dt=0.004, count=8) for seed in range(COUNT)]
DATA = np.array([add_noise(shuey_gather(e, ANGLES, TIMES), 100, k) for k, e in enumerate(EARTHS)])
GRADIENT = np.array([earth.on_grid(0.004, TIMES.size)[1] for earth in EARTHS])
CDP, ANGLE = np.repeat(np.arange(COUNT) + 1, ANGLES.size), np.tile(ANGLES, COUNT)


def write(path, data=DATA, **headers):
    headers = {"cdp": CDP, "offset": ANGLE, "ns": 151, "dt": 4000} | headers
    return write_segy(path, data.reshape(-1, TIMES.size), 0.004, **headers)


def gradient(path, out, *options):
    assert command("ava", path, *options, "-o", out, "--ricker", 30) == 0
    return sp.read_seismic(out / "gradient.sgy").data


def outputs(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "run.json"}


def record(folder):
    return json.loads((folder / "run.json").read_text())


@pytest.fixture
def survey(tmp_path):
    return write(tmp_path / "in.sgy")


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    found = gradient(write(folder / "in.sgy"), folder / "out")
    np.testing.assert_allclose(found, GRADIENT, atol=0.15)
    return found


@pytest.mark.usefixtures("unrendered")
def test_each_form_of_angle_gathers_gives_the_same_result(tmp_path, reference):
    by_angle = np.argsort(ANGLE, kind="stable")
    sorted_ = {"offset": ANGLE[by_angle], "cdp": 0}
    forms = [
        [as_su(write(tmp_path / "su", endian="little"))],
        [write(tmp_path / "no key", DATA.reshape(-1, 151)[by_angle], **sorted_)],
        [write(tmp_path / "cube", cdp=0, iline=(CDP - 1) // 4, xline=(CDP - 1) % 4)],
        [
            write(tmp_path / "100", offset=0, fldr=100 * ANGLE),
            "--angle-byte",
            9,
            "--angle-scale",
            0.01,
        ],
    ]
    for k, (path, *options) in enumerate(forms):
        np.testing.assert_array_equal(gradient(path, tmp_path / f"{k}", *options), reference)


def test_partial_stacks_are_paired_by_their_headers(tmp_path, capsys):
    indices = np.arange(COUNT)
    files = [
        write(tmp_path / f"{k}.sgy", DATA[order, k], cdp=order + 1, offset=0)
        for k, order in ((1, indices), (4, indices[::-1]), (6, indices[1:]))
    ]
    assert "--stack-angles" in refusal(capsys, "ava", *files, "-o", tmp_path / "out")
    found = gradient(files[0], tmp_path / "out", *files[1:], "--stack-angles", 6, 24, 36)
    np.testing.assert_allclose(found, GRADIENT, atol=0.2)
    assert command("repeat", tmp_path / "out", "-o", tmp_path / "again") == 0
    assert outputs(tmp_path / "again") == outputs(tmp_path / "out")


def test_offset_gathers_need_a_velocity(tmp_path, capsys):
    """Straight rays give the angles in closed form. The offsets are negative, and in feet."""
    feet, earth = -np.arange(1, 21) * 300, EARTHS[0]
    angles = np.degrees(np.arctan(0.3048 * feet[:, None] / (2000 * (1 + earth.times))))
    amplitudes = earth.intercept + earth.gradient * shuey_basis(angles.ravel())[:, 1].reshape(
        20, -1
    )
    data = add_noise(amplitudes @ ricker_at(TIMES - earth.times[:, None], 30), 300, 0)
    path = write(tmp_path / "in.sgy", data, cdp=1, offset=feet, delrt=1000)
    patch_bytes(path, 3254, b"\0\2")
    assert "--velocity" in refusal(capsys, "ava", path, "-o", tmp_path / "out")
    found = gradient(path, tmp_path / "out", "--velocity", 2000)
    np.testing.assert_allclose(found[0], GRADIENT[0], atol=0.05)


def test_short_offsets_are_not_taken_for_angles(tmp_path, capsys):
    path = write(tmp_path / "in.sgy", sx=100, gx=100 + ANGLE)
    assert "source to receiver" in refusal(capsys, "ava", path, "-o", tmp_path / "out")


def test_chunk_size_and_threads_change_no_byte(survey, tmp_path):
    for name, options in (("a", []), ("b", ["--chunk", 5, "--threads", 1])):
        assert command("ava", survey, "-o", tmp_path / name, *options) == 0
    assert outputs(tmp_path / "a") == outputs(tmp_path / "b")
    assert record(tmp_path / "a")["results"] == record(tmp_path / "b")["results"]


def test_bad_gathers_are_reported_and_written_as_dead(tmp_path, capsys):
    data = DATA.copy()
    data[1], data[4, 2, 50], data[6, 1:], data[9] = np.nan, 1e30, 0, 0
    data[3, 2, 40:60:3] = np.nan  # only missing samples
    found = gradient(write(tmp_path / "in.sgy", data), tmp_path / "out")
    warnings = capsys.readouterr().err
    assert "3 bad gather(s)" in warnings and f"{7 * 151 + 7} samples" in warnings
    assert [bad["number"] for bad in record(tmp_path / "out")["results"]["bad"]] == [2, 5, 7]
    dead = sp.read_seismic(tmp_path / "out/gradient.sgy").headers["trace_id"] == 2
    assert np.flatnonzero(dead).tolist() == [1, 4, 6, 9]
    np.testing.assert_allclose(found[~dead], GRADIENT[~dead], atol=0.15)


@pytest.mark.parametrize("flags", [[], ["--refine-velocity"]])
def test_a_bad_velocity_costs_only_its_own_gather(flags, tmp_path):
    offsets, velocity = np.arange(1, 9) * 100, np.full((3, 151), 2000.0)
    velocity[1] = 0
    data = np.tile(ricker_at(TIMES - np.hypot(0.4, offsets / 2000)[:, None], 30), (3, 1))
    headers = {"cdp": np.repeat([1, 2, 3], 8), "offset": np.tile(offsets, 3)}
    path = write(tmp_path / "in.sgy", add_noise(data, 100, 0), **headers)
    model = write(tmp_path / "v.sgy", velocity, cdp=[1, 2, 3], offset=0)
    for name, size in (("a", 3), ("b", 1)):
        options = ["--velocity", model, "--ricker", 30, "--chunk", size, *flags]
        assert command("avo-nmo", path, "-o", tmp_path / name, *options) == 0
    intercept = sp.read_seismic(tmp_path / "a/intercept.sgy").data
    assert intercept[[0, 2]].argmax(axis=1).tolist() == [100, 100] and not intercept[1].any()
    assert outputs(tmp_path / "a") == outputs(tmp_path / "b")


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.usefixtures("unrendered")
def test_outputs_read_the_same_in_segyio_and_obspy(tmp_path, endian):
    headers = {"delrt": -40, "scalco": -100, "cdpx": 1000 * CDP, "fldr": 50 + CDP, "ep": 9}
    path = write(tmp_path / "ré $x_$.sgy", endian=endian, **headers)  # not valid as mathematics
    ours = gradient(path, tmp_path / "out", "--header", "inline=9")
    with segyio.open(tmp_path / "out/gradient.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], ours)
        assert file.samples[:2].tolist() == [-40, -36]
        assert b"ava: gradient" in file.text[0] and b"re $x_$.sgy" in file.text[0]
    stream = obspy.read(str(tmp_path / "out/gradient.sgy"))
    np.testing.assert_array_equal([trace.data for trace in stream], ours)
    header = stream[2].stats.segy.trace_header
    assert (stream[2].stats.delta, header.delay_recording_time) == (0.004, -40)
    assert (header.ensemble_number, header.energy_source_point_number) == (3, 9)
    assert header.x_coordinate_of_ensemble_position_of_this_trace == 3000
    assert header.scalar_to_be_applied_to_all_coordinates == -100
    assert header.for_3d_poststack_data_this_field_is_for_in_line_number == 53


@pytest.mark.usefixtures("unrendered")
def test_a_run_is_repeated_only_from_the_same_inputs(survey, tmp_path, capsys):
    gradient(
        survey, tmp_path / "out", "--time", "-0.00001", 0.5, "--header", "cdp=21", "--terms", 3
    )
    (tmp_path / "moved").mkdir()
    moved, again = survey.rename(tmp_path / "moved/in.sgy"), ["-o", tmp_path / "again"]
    capsys.readouterr()
    assert "--inputs" in refusal(capsys, "repeat", tmp_path / "out", *again)
    assert command("repeat", tmp_path / "out", *again, "--inputs", moved.parent) == 0
    assert outputs(tmp_path / "again") == outputs(tmp_path / "out")
    patch_bytes(moved, 5000, b"1234")
    capsys.readouterr()
    assert "has changed" in refusal(capsys, "repeat", tmp_path / "again", "-o", tmp_path / "x")


def test_an_input_is_never_overwritten(tmp_path, capsys):
    path = write(tmp_path / "gradient.sgy")
    before = path.read_bytes()
    assert "is an input" in refusal(capsys, "ava", path, "-o", tmp_path, "--overwrite")
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("change", ["nothing", "option", "input", "a chunk"])
@pytest.mark.usefixtures("unrendered")
def test_an_interrupted_run_resumes(survey, tmp_path, monkeypatch, capsys, change):
    save, start = Progress.save, ["ava", survey, "--chunk", 3]

    def interrupt(progress, path, values):
        if path == progress.chunk(2):
            raise KeyboardInterrupt
        save(progress, path, values)

    with monkeypatch.context() as patch:
        patch.setattr(Progress, "save", interrupt)
        assert command(*start, "-o", tmp_path / "out") == 130
    assert [path.name for path in (tmp_path / "out").iterdir()] == [".chunks"]
    if change == "option":
        start += ["--ricker", 25]
    elif change == "input":
        write(survey, -DATA)
    elif change == "a chunk":
        patch_bytes(next((tmp_path / "out/.chunks").iterdir()), 2000, b"damage")
    assert command(*start, "-o", tmp_path / "out") == command(*start, "-o", tmp_path / "whole") == 0
    assert outputs(tmp_path / "out") == outputs(tmp_path / "whole")
    going_on = [line for line in capsys.readouterr().err.splitlines() if "Going on" in line]
    kept = {"nothing": [2], "a chunk": [1]}.get(change, [])
    assert going_on == [f"Going on after {count} of 4 chunks" for count in kept]


def start_long_run(tmp_path, *options):
    """Start a command of 180 chunks, and return once it has finished five."""
    headers = {"cdp": np.arange(15 * CDP.size) // ANGLES.size, "offset": np.tile(ANGLE, 15)}
    path = write(tmp_path / "long.sgy", np.tile(DATA, (15, 1, 1)), **headers)
    assert command("ava", path, "-o", tmp_path / "whole") == 0
    arguments = ["ava", str(path), "-o", str(tmp_path / "out"), "--chunk", "1", *options]
    run = subprocess.Popen([sys.executable, "-m", "sparseis", *arguments], stderr=subprocess.PIPE)
    while len(list(tmp_path.glob("out/.chunks/*.npz"))) < 5:
        assert run.poll() is None, run.stderr.read()
        time.sleep(0.005)
    return run, arguments


def test_a_killed_run_resumes(tmp_path, capsys):
    run, arguments = start_long_run(tmp_path)
    run.kill()
    run.communicate()
    assert not list(tmp_path.glob("out/*.sgy"))
    assert command(*arguments) == 0 and "Going on after" in capsys.readouterr().err
    assert outputs(tmp_path / "out") == outputs(tmp_path / "whole")


def test_a_cluster_that_loses_a_worker_gives_the_local_result(tmp_path):
    from distributed import LocalCluster

    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=0, host="127.0.0.1", **quiet) as cluster:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        start += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
        workers = [subprocess.Popen(start, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=120)
            run, _ = start_long_run(tmp_path, "--scheduler", cluster.scheduler_address)
            workers[0].kill()
            assert run.poll() is None
            said = run.communicate(timeout=300)[1].decode().splitlines()
            assert said in ([], [COMPILING]) and run.returncode == 0
            assert len(cluster.scheduler.workers) == 1
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert outputs(tmp_path / "out") == outputs(tmp_path / "whole")


def test_a_missing_extra_names_its_install_command(survey, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    said = refusal(capsys, "ava", survey, "-o", tmp_path / "out", "--scheduler", "127.0.0.1:1")
    assert 'pip install ".[distributed]"' in said and not (tmp_path / "out").exists()


def test_a_disk_that_is_full_or_read_only_leaves_no_result(survey, tmp_path, monkeypatch, capsys):
    def failing(code):
        def fail(*_, **__):
            raise OSError(code, errno.errorcode[code])

        return fail

    small = shutil.disk_usage(tmp_path)._replace(free=1000)
    for target, replacement, message in (
        ("shutil.disk_usage", lambda _: small, "the run needs"),
        ("pathlib.Path.mkdir", failing(errno.EROFS), "cannot be written to"),
        (f"{SegyOutput.__module__}.SegyOutput.write", failing(errno.ENOSPC), "ENOSPC"),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(target, replacement)
            assert message in refusal(capsys, "ava", survey, "-o", tmp_path / "out")
        assert {path.name for path in tmp_path.glob("out/*")} <= {".chunks"}


@pytest.mark.parametrize(
    "shape, side", [((1,), None), ((70,), 7), ((50, 9), 20), ((900, 700), None)]
)
def test_the_cores_of_tiles_cover_the_grid_once(shape, side):
    covered = np.zeros(shape, int)
    for tile in cut_tiles(shape, 1000, side):
        covered[tile.whole][tile.core] += 1
        assert covered[tile.whole].size <= 8000
    assert (covered == 1).all()


@pytest.mark.parametrize("shape, side", [((240,), 60), ((70, 8), 35)])
@pytest.mark.usefixtures("unrendered")
def test_tiles_leave_no_seams(tmp_path, shape, side):
    indices = np.indices(shape).reshape(len(shape), -1)[:, 3:]  # with a ragged corner
    truth = impedance_in_time(faulted_earth(1, (250, 200)), 10, 0.8 + TIMES)[indices.sum(axis=0)]
    data = add_noise(stacked_section(truth, sp.ricker(30, 0.004)), 5, 0, rms=True)
    data[9] = np.nan
    path = write(tmp_path / "in.sgy", data, cdp=0, offset=0, iline=indices[0], xline=indices[-1])
    background = write(tmp_path / "trend.sgy", truth.mean(axis=0), cdp=0, offset=0)
    for name, options in (("whole", []), ("tiled", ["--chunk", side])):
        assert (
            command("impedance", path, "--trend", background, "-o", tmp_path / name, *options) == 0
        )
    whole, tiled = (
        sp.read_seismic(tmp_path / n / "impedance.sgy").data for n in ("whole", "tiled")
    )
    assert record(tmp_path / "tiled")["chosen"]["tiles"] == shape[0] // side
    assert record(tmp_path / "tiled")["results"]["bad"][0]["number"] == 10 and not tiled[9].any()
    live = whole[:, 0] > 0
    seams = np.isin(indices[0] % side, (0, side - 1))[live]
    change = tiled[live] / whole[live] - 1
    at_seams = np.sqrt(np.mean(change[seams] ** 2))
    elsewhere = np.sqrt(np.mean(change[~seams] ** 2))
    # Tiles that do not overlap differ at least twice as much at their seams as elsewhere.
    assert at_seams < 0.005 and at_seams < 1.6 * elsewhere
