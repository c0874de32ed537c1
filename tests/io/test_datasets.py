import functools
import hashlib
import http.server
import socket
import sys
import threading
from unittest import mock

import pytest
import requests

from sparseis.io import datasets

CONTENT = b"some public data"


@pytest.fixture
def faults():
    """The ways in which the server fails, one for each request, before it works."""
    return []


@pytest.fixture
def listed(tmp_path, monkeypatch, faults):
    """A catalogue of one file, which a server on the loopback address holds."""

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            fault = faults.pop(0) if faults else None
            if fault is None:
                super().do_GET()
            elif isinstance(fault, int):
                self.send_error(fault)
            else:
                self.wfile.write(fault)

    monkeypatch.setattr(datasets, "PAUSES", (0, 0))
    monkeypatch.setattr(datasets, "_unreachable", {})
    (tmp_path / "served").mkdir()
    (tmp_path / "served" / "a.bin").write_bytes(CONTENT)
    handler = functools.partial(Handler, directory=tmp_path / "served")
    server = http.server.HTTPServer(("127.0.0.1", 0), handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}/a.bin"
    entry = {"url": url, "sha256": hashlib.sha256(CONTENT).hexdigest()}
    monkeypatch.setattr(datasets, "catalogue", lambda: {"set": {"files": {"a.bin": entry}}})
    monkeypatch.setenv("SPARSEIS_DATA", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("SPARSEIS_OFFLINE")
    yield entry
    server.shutdown()
    server.server_close()


def test_a_file_is_downloaded_once_and_replaced_if_damaged(listed, tmp_path):
    path = datasets.fetch("set/a.bin")
    assert path == tmp_path / "cache/set/a.bin" and path.read_bytes() == CONTENT
    path.write_bytes(b"damaged")
    assert datasets.fetch("set/a.bin").read_bytes() == CONTENT
    (tmp_path / "served/a.bin").unlink()
    assert datasets.fetch("set/a.bin").read_bytes() == CONTENT


def test_a_wrong_checksum_keeps_nothing(listed, tmp_path):
    listed["sha256"] = "0" * 64
    with pytest.raises(datasets.DataUnavailableError, match="wrong checksum"):
        datasets.fetch("set/a.bin")
    assert not list((tmp_path / "cache/set").iterdir())


def test_an_absent_file_or_server_is_reported(listed):
    listed["url"] += "x"
    with pytest.raises(datasets.DataUnavailableError, match="404"):
        datasets.fetch("set/a.bin")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        listed["url"] = f"http://127.0.0.1:{silent.getsockname()[1]}/a.bin"
        with pytest.raises(datasets.DataUnavailableError, match="cannot be reached"):
            datasets.fetch("set/a.bin")


DROPPED, CUT = b"", b"HTTP/1.0 200 OK\r\nContent-Length: 16\r\n\r\nsome"


@pytest.mark.parametrize("fault", [503, 429, DROPPED, CUT, b"HTTP/1.0 200 OK\r\n\r\nsome"])
def test_a_download_is_tried_three_times_and_can_be_asked_for_again(listed, faults, fault):
    faults += [fault] * 2
    datasets.fetch("set/a.bin").unlink()
    faults += [fault] * 3
    with pytest.raises(datasets.DataUnavailableError):
        datasets.fetch("set/a.bin")
    assert datasets.fetch("set/a.bin").read_bytes() == CONTENT


def test_an_absent_file_is_asked_for_once(listed, faults):
    faults.append(404)
    with pytest.raises(datasets.DataUnavailableError, match="404"):
        datasets.fetch("set/a.bin")


def test_a_silent_server_is_waited_for_once_and_tried_again_later(listed, monkeypatch):
    with mock.patch("pooch.retrieve", side_effect=requests.ConnectTimeout) as retrieve:
        for _ in range(2):
            with pytest.raises(datasets.DataUnavailableError, match="cannot be reached"):
                datasets.fetch("set/a.bin")
    assert retrieve.call_count == 1
    monkeypatch.setattr(datasets, "MEMORY", 0)
    assert datasets.fetch("set/a.bin").read_bytes() == CONTENT


def test_synthetic_substitutes_are_labelled(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARSEIS_DATA", str(tmp_path))
    for *_, rock, label in (datasets.marmousi2(), datasets.qsi_well()):
        assert label.startswith("STAND-IN")
        assert (rock.vp > 1.4 * rock.vs).all() and (rock.vs >= 0).all()


def test_every_data_set_has_credit_terms_and_checksums():
    for entry in datasets.catalogue().values():
        assert entry["credit"] and entry["terms"]
        assert all(len(file["sha256"]) == 64 for file in entry["files"].values())


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_a_download_can_be_shared(listed, tmp_path):
    (tmp_path / "cache/set").mkdir(parents=True)
    (tmp_path / "cache/set").chmod(0o755)
    assert datasets.fetch("set/a.bin").stat().st_mode & 0o777 == 0o644
