import numpy as np
import pytest
from helpers import write_segy

import sparseis as sp
from sparseis.io.curves import read_checkshots, read_wavelet

LAS = """~Version
VERS. 2.0 :
WRAP. NO :
~Well
NULL. -999.25 :
~Curve
DEPT.FT :
DT.US/F :
RHOB.G/CC :
~A
1002 100 2.3
1001 -999.25 2.2
1000 80 2.1
"""


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("sample_format", [1, 3, 5])
def test_segy_in_each_form(tmp_path, endian, sample_format):
    data = np.arange(60.0).reshape(3, 20) - 30
    form = {"endian": endian, "sample_format": sample_format}
    path = write_segy(tmp_path / "a", data, 0.002, **form, delrt=100, cdpx=1234, scalco=-10)
    seismic = sp.read_seismic(path)
    np.testing.assert_array_equal(seismic.data, data)
    assert (seismic.dt, seismic.start_time) == (0.002, 0.1)
    np.testing.assert_allclose(seismic.headers["cdp_x"], 123.4)


def test_public_segy_files_agree(formats):
    names = ("f3.sgy", "f3-lsb.sgy", "Format1msb.sgy", "Format5lsb.sgy")
    files = [sp.read_seismic(formats / "segyio" / name) for name in names]
    for file in files:
        assert (file.data.shape, file.dt, file.start_time) == ((414, 75), 0.004, 0.004)
        np.testing.assert_array_equal(file.data, files[0].data)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_las_comes_out_in_si_units_and_increasing_depth(tmp_path, encoding):
    (tmp_path / "a.las").write_text(LAS, encoding=encoding)
    logs = sp.read_logs(tmp_path / "a.las")
    np.testing.assert_allclose(logs.depth, np.array([1000, 1001, 1002]) * 0.3048)
    np.testing.assert_allclose(logs.vp, [3810, np.nan, 3048])
    np.testing.assert_allclose(logs.density, [2100, 2200, 2300])
    assert logs.vs is None


@pytest.mark.parametrize("name", ["encodings_cp1252", "encodings_utf16lebom", "comma_decimal_mark"])
def test_public_las_files(formats, name):
    logs = sp.read_logs(formats / "lasio" / f"{name}.las")
    assert logs.depth[-1] == 1670
    np.testing.assert_allclose(logs.vp, 1e6 / 123.45)


@pytest.mark.parametrize(
    "text",
    [
        "DEPTH,VP,VS,RHO\n10,2500,1200.5,2.2\n11,2600,1300,2.3\n",
        "A well\nDepth;Vp;Vs;Rho\nm;km/s;km/s;g/cc\n10;2,5;1,2005;2,2\n\n11;2,6;1,3;2,3\n",
        "md  vp  vs  density\n11 2600 1300 2300\n10 2500 1200.5 2200\n",
    ],
)
def test_logs_in_tables(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    logs = sp.read_logs(tmp_path / "a.csv")
    expected = [[2500, 2600], [1200.5, 1300], [2200, 2300]]
    np.testing.assert_allclose([logs.vp, logs.vs, logs.density], expected)


def test_text_among_the_numbers_is_an_error(tmp_path):
    (tmp_path / "a.csv").write_text("DEPTH,VP,RHO\n10,2500,2.2\n11,26OO,2.3\n")
    with pytest.raises(ValueError, match="line 3: '26OO'"):
        sp.read_logs(tmp_path / "a.csv")


@pytest.mark.parametrize("cell", ["inf", "#DIV/0!", "about 500"])
def test_a_spoilt_first_row_is_no_heading(tmp_path, cell):
    (tmp_path / "a.csv").write_text(f"depth,twt\n{cell},480\n1000,900\n2000,1650\n")
    with pytest.raises(ValueError, match="line 2"):
        read_checkshots(tmp_path / "a.csv")


def test_wavelet_and_checkshot_tables(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("time (ms), amplitude\n-4, 0.2\n0, 1\n4, -0.5\n8, 0.1\n")
    wavelet = read_wavelet(path, 0.004)
    assert wavelet.origin == 1 and wavelet.samples.tolist() == [0.2, 1, -0.5, 0.1]
    with pytest.raises(ValueError, match="resample"):
        read_wavelet(path, 0.002)
    path.write_text("OWT\tDepth\n500\t1000\n900\t2000\n")
    np.testing.assert_allclose(read_checkshots(path), [[1000, 2000], [1, 1.8]])
