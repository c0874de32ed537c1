"""Reading SEG-Y and SU files: whole, or a few traces at a time."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from sparseis._checks import interval, one_of, warn
from sparseis._compute import Array
from sparseis.io import headers as words
from sparseis.io.storage import IBM, SAMPLE_FORMATS, Storage, detect
from sparseis.io.text import FileName

MOST_SAMPLES = 65_535
DEAD, LIVE = 2, 1  # SEG-Y's codes for a trace


@dataclass(frozen=True, eq=False)
class Seismic:
    """The traces of a file on one time axis, and their header words.

    Attributes
    ----------
    data : array (trace, time)
        In the file's order. Traces that are flagged as dead are zero.
    dt : float
        Sample interval in seconds.
    start_time : float
        Time of the first sample, in seconds.
    times : array (time,)
        Time of each sample, in seconds.
    headers : dict
        Maps a name such as "cdp", "offset", "inline" or "cdp_x" to one value per trace.
        Coordinates have their scalar applied.
    """

    data: Array = field(repr=False)
    dt: float
    start_time: float
    headers: dict[str, Array] = field(repr=False)

    @property
    def times(self) -> Array:
        """Time of each sample, in seconds."""
        return self.start_time + self.dt * np.arange(self.data.shape[-1])


def read_seismic(
    path: FileName,
    *,
    dt: float | None = None,
    header_bytes: words.Overrides | None = None,
    sample_format: str | None = None,
) -> Seismic:
    """Read a SEG-Y or SU file, whatever its name and byte order.

    NaN samples are reported, and marked as missing: they and their two neighbours become zero.

    Parameters
    ----------
    path : str or Path
        The file to read.
    dt : float, optional
        Sample interval in seconds, in place of that in the headers.
    header_bytes : dict, optional
        Where header words lie, as in ``{"inline": 9, "offset": "39:2", "delay": "none"}``: the
        first byte, with the size if no standard word starts there; or "none" to ignore the word.
    sample_format : "ibm" or "ieee", optional
        For a file whose binary header names the wrong kind of float.

    Returns
    -------
    Seismic
        The traces (trace, time), their time axis and their header words.

    References
    ----------
    Norris and Faichney (2002), SEG Y rev 1 data exchange format, Society of Exploration
    Geophysicists.
    """
    file = SeismicFile(path, dt=dt, header_bytes=header_bytes, sample_format=sample_format)
    step = file.dt  # a doubt about it should not wait for the traces
    data, spoilt = file.select(np.arange(file.count)).read()
    report_nan(int(spoilt.sum()), path)
    kinds = {name: float if name in words.COORDINATES else np.int64 for name in file.headers}
    headers = {name: values.astype(kinds[name]) for name, values in file.headers.items()}
    return Seismic(data, step, file.start_time, headers)


@dataclass(frozen=True)
class Selection:
    """Some traces of a file and a window of time: all that a worker needs to read them itself."""

    storage: Storage
    traces: Array  # indices of any shape, with -1 for a trace that is absent or dead
    shifts: Array  # samples by which each starts late
    window: slice

    def read(self) -> tuple[Array, Array]:
        """The data (..., time), zero where they are missing; and each trace's count of NaN."""
        present, window = self.traces >= 0, self.window
        traces, shifts = self.storage.read(self.traces[present]), self.shifts[present]
        shape = (*present.shape, window.stop - window.start)
        if present.all() and not shifts.any() and window.stop <= self.storage.samples:
            data = traces[:, window].reshape(shape)
        else:
            data = np.zeros(shape, np.float32)
            for shift in np.unique(shifts).tolist():
                part = traces[shifts == shift, max(window.start - shift, 0) :]
                first = max(shift - window.start, 0)
                part = part[:, : max(shape[-1] - first, 0)]
                data[present & (self.shifts == shift), first : first + part.shape[1]] = part
        return data, mark_missing(data)


def mark_missing(data: Array) -> Array:
    """Zero NaN and infinite samples in place, and return their count on each trace.

    Their neighbours go too, since it takes three zeros in a row to mark missing data.
    """
    bad = ~np.isfinite(data)
    if not bad.any():
        return np.zeros(data.shape[:-1], int)
    data[bad] = data[..., 1:][bad[..., :-1]] = data[..., :-1][bad[..., 1:]] = 0
    return np.asarray(bad.sum(axis=-1))


def report_nan(count: int, source: object) -> None:
    if count:
        warn(f"{count} samples of {source} are NaN or infinite, and count as missing")


class SeismicFile:
    """A file whose header words are in memory, and whose traces are read on request."""

    def __init__(
        self,
        name: FileName,
        *,
        dt: float | None = None,
        header_bytes: words.Overrides | None = None,
        sample_format: str | None = None,
    ) -> None:
        one_of("sample_format", sample_format, (None, *SAMPLE_FORMATS))
        self.path, self.words = Path(name), words.find_words(header_bytes or {})
        self.storage = detect(name, sample_format)
        self.count, self._dt = self.storage.count, None if dt is None else interval(dt)
        self.raw = words.scan(self.storage, self.words)
        self.headers = {name: self.raw[name] for name in words.PLACES}
        for key in words.COORDINATES:
            self.headers[key] = words.scaled(self.raw[key], self.raw["coordinate_scalar"])
        self.live = self.raw["trace_id"] != DEAD
        self._check(sample_format)
        self._delays = self._read_delays()
        self.start_time = float(self._delays.min())

    @cached_property
    def dt(self) -> float:
        """The sample interval in seconds."""
        if self._dt is not None:
            return self._dt
        found = self.stated_intervals()
        if len(found) != 1:
            problem = f"disagree ({found[0]} and {found[1]} µs)" if found else "are silent"
            raise ValueError(
                f"{self.path}: its headers {problem} on the sample interval; "
                "give it in seconds with --dt (dt= in Python)"
            )
        return float(found[0] / 1e6)

    def stated_intervals(self) -> list[int]:
        """Each sample interval, in µs, that the binary header or a live trace states."""
        stated = {self.storage.binary_word(3217), *self._live_values("interval").tolist()}
        return sorted({value % 2**16 for value in stated} - {0})

    @cached_property
    def shifts(self) -> Array:
        """For each trace, the samples by which it starts after the earliest."""
        late = (self._delays - self.start_time) / self.dt
        between = np.abs(late - np.rint(late)).max() > 0.01
        if between or late.max() + self.storage.samples > MOST_SAMPLES:
            raise ValueError(
                f"{self.path}: its traces start from {self.start_time:g} to "
                f"{self._delays.max():g} s, which no one time axis holds; resample them, or ignore "
                "the delays with --header delay=none"
            )
        return words.compact(np.rint(late).astype(np.int32))

    @cached_property
    def times(self) -> Array:
        """The time axis, in seconds, that holds every trace."""
        return self.start_time + self.dt * np.arange(self.storage.samples + self.shifts.max())

    @property
    def length_unit(self) -> str | None:
        """Of offsets and coordinates: "m", "ft", or None if the file does not say."""
        return {1: "m", 2: "ft"}.get(self.storage.binary_word(3255))

    def select(self, traces: Array, window: slice | None = None) -> Selection:
        """The `traces` with these indices, where -1 stands for none, in a `window` of samples."""
        present = np.where((traces >= 0) & self.live[traces], traces, -1)
        window = window or slice(0, self.times.size)
        return Selection(self.storage, present, self.shifts[traces], window)

    def output_headers(self, traces: Array) -> Array:
        """Headers for traces that stand for these: big-endian, every word in its usual place."""
        headers = words.big_endian(self.storage.headers(traces), self.storage.order, self.words)
        if self.storage.is_su:
            headers[:, words.FIRST_SPARE - 1 :] = 0
        self.words["offset"].put(headers, 0)
        for name in (*words.PLACES, "coordinate_scalar"):
            words.STANDARD[name].put(headers, 0 if name == "offset" else self.raw[name][traces])
        for name in ("delay", "time_scalar"):
            words.STANDARD[name].put(headers, self.raw[name][self._earliest])
        return headers

    @cached_property
    def _earliest(self) -> int:
        return int(np.argmax(self.live & (self._delays == self.start_time)))

    def _live_values(self, name: str) -> Array:
        """The distinct values of a word. Dead traces often have junk in their headers."""
        return np.unique(self.raw[name][self.live] if self.live.any() else self.raw[name])

    def _read_delays(self) -> Array:
        """The time of each trace's first sample, in seconds."""
        delays, scalars = self.raw["delay"], self.raw["time_scalar"]
        known = np.isin(np.abs(scalars), (0, 1, 10, 100, 1000, 10_000))
        if (junk := ~known & self.live & (delays != 0)).any():
            raise ValueError(
                f"{self.path}: its delays have the scalar {scalars[junk][0]}, which is no power of "
                "ten; if they are in ms, add --header time_scalar=none"
            )
        seconds = words.scaled(delays, scalars) / 1000
        first = seconds[self.live].min() if self.live.any() else seconds[0]
        return words.compact(np.where(self.live, seconds, first))

    def _check(self, sample_format: str | None) -> None:
        if np.count_nonzero(self._live_values("samples")) > 1:
            raise ValueError(
                f"{self.path}: by their headers its traces differ in length; pad them to one, or "
                "if the headers are wrong, add --header samples=none"
            )
        if not self.live.any():
            warn(f"every trace of {self.path} is flagged as dead; see --header trace_id=none")
        if self.storage.code == IBM and sample_format is None:
            # An IBM float's first hexadecimal digit is seldom 0. An IEEE float's is, 1 time in 16.
            fractions = self.storage.values(next(self.storage.blocks())) & 0xFFFFFF
            if np.sum((fractions > 0) & (fractions < 2**20)) > 0.02 * np.sum(fractions > 0):
                warn(
                    f"many IBM floats of {self.path} are not normalised, as when IEEE floats are "
                    "labelled IBM; they were read as IBM. Settle it with --sample-format"
                )
