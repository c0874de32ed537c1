"""Reading and writing SEG-Y, on segyio."""

import codecs
import struct
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import segyio

from sparseis._checks import interval
from sparseis._compute import Array
from sparseis.io.text import FileName, existing_file

# The first byte, counted from 1, of each trace header word that we name.
HEADER_BYTES = {
    "cdp": 21,
    "trace_id": 29,
    "offset": 37,
    "source_x": 73,
    "source_y": 77,
    "group_x": 81,
    "group_y": 85,
    "cdp_x": 181,
    "cdp_y": 185,
    "inline": 189,
    "crossline": 193,
}
_COORDINATE_SCALAR, _DELAY, _SAMPLES, _INTERVAL, _TIME_SCALAR = 71, 109, 115, 117, 215
_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 16: 1}
_DEAD = 2


@dataclass(frozen=True, eq=False)
class Seismic:
    """Traces `data` (trace, time) in the file's order, every `dt` seconds from `start_time`.

    `headers` maps a name such as "cdp", "offset", "inline" or "cdp_x" to one value per trace.
    Coordinates have their scalar applied. Traces that are flagged as dead are zero.
    """

    data: Array = field(repr=False)
    dt: float
    start_time: float
    headers: dict[str, Array] = field(repr=False)

    @property
    def times(self) -> Array:
        """Time of each sample, in seconds."""
        return self.start_time + self.dt * np.arange(self.data.shape[-1])


def read_seismic(path: FileName, *, dt: float | None = None) -> Seismic:
    """Read a SEG-Y file of either byte order. `dt` (s) overrides the interval in its headers."""
    with open_seismic(path, dt=dt) as file:
        return Seismic(file.read(np.arange(file.count)), file.dt, file.start_time, file.headers)


class SeismicFile:
    """An open file: its headers are in memory, and its traces are read on request."""

    def __init__(self, path: Path, handle: Any, dt: float | None) -> None:
        self.path, self._handle = path, handle
        self.count, self.samples = handle.tracecount, len(handle.samples)
        self.dt = self._interval() if dt is None else interval(dt)
        self.start_time = self._start_time()
        self.headers = {name: self.word(byte) for name, byte in HEADER_BYTES.items()}
        scale = _scalar(self.word(_COORDINATE_SCALAR))
        self.headers |= {n: v * scale for n, v in self.headers.items() if n.endswith(("_x", "_y"))}

    @property
    def times(self) -> Array:
        return self.start_time + self.dt * np.arange(self.samples)

    @property
    def in_feet(self) -> bool:
        return bool(self._handle.bin[segyio.BinField.MeasurementSystem] == 2)

    def word(self, byte: int) -> Array:
        """One header word of every trace."""
        if byte not in map(int, segyio.TraceField.enums()):
            raise ValueError(f"no trace header word starts at byte {byte}; give its first byte")
        return np.asarray(self._handle.attributes(byte)[:], np.int64)

    def read(self, traces: Array) -> Array:
        """The `traces` with these indices, as float32."""
        data = np.empty((len(traces), self.samples), np.float32)
        for run in np.split(np.arange(len(traces)), np.flatnonzero(np.diff(traces) != 1) + 1):
            first = int(traces[run[0]])
            data[run] = self._handle.trace.raw[first : first + run.size]
        data[self.headers["trace_id"][traces] == _DEAD] = 0
        return data

    def write_like(self, path: Path, data: Array, traces: Array, text: Sequence[str]) -> None:
        """Write `data` (trace, time) on this file's time axis, with the headers of `traces`."""
        stacked = {HEADER_BYTES["offset"]: 0, HEADER_BYTES["trace_id"]: 1}
        headers = (dict(self._handle.header[int(trace)]) | stacked for trace in traces)
        write_segy(path, data, round(self.dt * 1e6), headers, text, feet=self.in_feet)

    def _interval(self) -> float:
        stated = {self._handle.bin[segyio.BinField.Interval], self._handle.header[0][_INTERVAL]}
        found = sorted(value % 65536 for value in stated - {0})
        if len(found) != 1:
            problem = f"disagree ({found[0]} and {found[1]} µs)" if found else "are silent"
            raise ValueError(
                f"{self.path}: its headers {problem} on the sample interval; "
                "give it in seconds with --dt (dt= in Python)"
            )
        return float(found[0] / 1e6)

    def _start_time(self) -> float:
        delays = self.word(_DELAY) * _scalar(self.word(_TIME_SCALAR)) / 1000
        live = delays[self.word(HEADER_BYTES["trace_id"]) != _DEAD]
        if live.size and np.ptp(live) > 1e-9:
            raise ValueError(
                f"{self.path}: its traces start at different times, {live.min():g} to "
                f"{live.max():g} s; shift them to one start time"
            )
        return float(live[0] if live.size else delays[0])


@contextmanager
def open_seismic(name: FileName, *, dt: float | None = None) -> Iterator[SeismicFile]:
    """Open a SEG-Y file, or say why it cannot be."""
    path = existing_file(name)
    endian = _byte_order(path)
    try:
        handle = segyio.open(str(path), ignore_geometry=True, endian=endian)
    except (RuntimeError, IndexError) as error:
        raise ValueError(
            f"{path} is cut short, or its traces differ in length: its size is not that of a "
            "whole number of traces"
        ) from error
    with handle:
        yield SeismicFile(path, handle, dt)


def write_segy(
    path: Path,
    data: Array,
    step: int,
    headers: Iterable[dict],
    text: Sequence[str],
    *,
    feet: bool = False,
) -> None:
    """Write `data` (trace, sample) as IEEE floats. `step` is in µs, or in mm for depth."""
    spec = segyio.spec()
    spec.format, spec.tracecount, spec.samples = 5, len(data), np.arange(data.shape[1])
    with segyio.create(str(path), spec) as output:
        output.text[0] = _text_header(text)
        output.bin.update(hdt=step, dto=step, mfeet=1 + feet, rev=1, trflag=1, ntrpr=1, nart=0)
        for i, header in enumerate(headers):
            output.header[i] = header | {
                1: i + 1,
                5: i + 1,
                _SAMPLES: data.shape[1],
                _INTERVAL: step,
            }
            output.trace[i] = np.ascontiguousarray(data[i], np.float32)


def is_seismic(name: FileName) -> bool:
    """Whether a file holds traces, and not text."""
    try:
        return bool(_byte_order(existing_file(name)))
    except ValueError:
        return False


def _byte_order(path: Path) -> str:
    """The byte order in which the binary header names a known sample format."""
    with path.open("rb") as file:
        head = file.read(3600)
    # In UTF-16 text, a tab or a line end would pass for a sample format.
    if len(head) == 3600 and not head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        for name, mark in (("big", ">"), ("little", "<")):
            if struct.unpack_from(mark + "H", head, 3224)[0] in _SAMPLE_BYTES:
                return name
    kind = "a LAS well log, not SEG-Y" if b"~V" in head[:1000].upper() else "not a SEG-Y file"
    raise ValueError(f"{path} is {kind}: it has no binary header with a known sample format")


def _scalar(values: Array) -> Array:
    """SEG-Y's scalars: a positive one multiplies, a negative one divides, and zero means 1."""
    size = np.maximum(np.abs(values), 1.0)
    return np.where(values < 0, 1 / size, size)


def _text_header(paragraphs: Sequence[str]) -> bytes:
    lines = [line for text in paragraphs for line in textwrap.wrap(text, 76)][:38]
    lines += [""] * (38 - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    cards = (f"C{number:2d} {line:<76}" for number, line in enumerate(lines, 1))
    return "".join(cards).encode("ascii", errors="replace")
