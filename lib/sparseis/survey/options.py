"""Each command's options, stated once. The flags, --help, run.json and the keywords of `run_ava`
and its kin all come from these classes: the field `max_angle` is the flag ``--max-angle``.

Nothing here imports a method, since that would make --help slow. A test holds the choices and
defaults to those of the methods.
"""

import difflib
import inspect
import reprlib
from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from sparseis.survey.option_types import convert, flag, option

Pair = tuple[float, float]
AvaMethod = Literal[
    "refined", "adaptive", "fista", "fista-ls", "damped-ls", "prewhitened-ls", "regression"
]
USUAL_OFFSET_BYTE = 37
HEADERS = "a file whose headers are unusual or wrong"
WELL = "a well, for the wavelet and the trend"
WITH_WELL = {"group": WELL, "needs": "well"}
DATUM = {"group": "the well's datum, for a log with no checkshots", "needs": "rig_height"}
VELOCITY = "m/s, for offset gathers: a number, a table against time, or SEG-Y"
BY_NAME = "(default: found by the usual names)"
TREND = "impedance: SEG-Y, a table against time, or a number"
REFLECTIVITY = "sets the wavelet's scale if no well or file does"
NOISE = "its standard deviation (default: from the data)"


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """What every command takes that reads a file."""

    command: ClassVar[str]

    input: Path = option("SEG-Y, SU, LAS or a table", "FILE")
    dt: float | None = option(
        "sample interval, in place of the headers'", "SECONDS", default=None, group=HEADERS
    )
    header: tuple[str, ...] | None = option(
        "where a word lies, as in inline=9, offset=39:2 (two bytes) or delay=none",
        "NAME=BYTE",
        default=None,
        group=HEADERS,
    )
    sample_format: Literal["ibm", "ieee"] | None = option(
        "if the binary header has it wrong", default=None, group=HEADERS
    )
    length_unit: Literal["m", "ft"] | None = option(
        "of its offsets and coordinates, in place of the headers'", default=None, group=HEADERS
    )

    @classmethod
    def from_values(cls, values: dict[str, Any]) -> Self:
        """Check the names of the `values`, and bring each to its type."""
        known = {field.name: field for field in fields(cls)}
        for name in values.keys() - known.keys():
            similar = difflib.get_close_matches(name, known, n=1)
            advice = f"did you mean {similar[0]}?" if similar else f"it has {', '.join(known)}"
            raise ValueError(f"{cls.command} has no option {name!r}; {advice}")
        converted = {}
        for name, field in known.items():
            if name not in values and field.default is MISSING:
                raise ValueError(f"{cls.command} needs the option {name}: {field.metadata['help']}")
            value = values.get(name, field.default)
            try:
                converted[name] = convert(value, field.type)
            except ValueError as error:
                raise ValueError(f"{name} is {reprlib.repr(value)}; {error}") from None
        return cls(**converted)

    def pick(self, *names: str) -> dict[str, Any]:
        """Some of the options by name, to be passed on as keywords."""
        return {name: getattr(self, name) for name in names}

    def keywords_of(self, method: Callable[..., Any]) -> dict[str, Any]:
        """The options that are named as keyword-only arguments of a `method`."""
        keywords = inspect.getfullargspec(inspect.unwrap(method)).kwonlyargs
        return self.pick(*(name for name in keywords if name in vars(self)))

    @property
    def header_bytes(self) -> dict[str, int | str]:
        """The words of a trace header that lie in unusual places."""
        places = dict(item.partition("=")[::2] for item in self.header or ())
        if self.offset_word == USUAL_OFFSET_BYTE:
            return {**places}
        return {"offset": self.offset_word, **places}

    @property
    def offset_word(self) -> int:
        """The byte at which the offset or the angle lies, unless `header` names another."""
        return USUAL_OFFSET_BYTE


@dataclass(frozen=True, kw_only=True)
class CurveOptions:
    """What the commands take that read logs."""

    vp_curve: str | None = option(f"the sonic {BY_NAME}", "NAME", default=None, **WITH_WELL)
    vs_curve: str | None = option(f"the shear sonic {BY_NAME}", "NAME", default=None, **WITH_WELL)
    density_curve: str | None = option(f"the density {BY_NAME}", "NAME", default=None, **WITH_WELL)

    @property
    def curves(self) -> dict[str, str | None]:
        """The keywords of `read_logs`."""
        return {"vp": self.vp_curve, "vs": self.vs_curve, "density": self.density_curve}


@dataclass(frozen=True, kw_only=True)
class WellOptions(CurveOptions):
    """What the commands take that tie a well."""

    well: Path | None = option(
        "LAS file or table with sonic and density", "LOGS", default=None, group=WELL
    )
    well_trace: int | None = option("its trace or gather, from 1", "N", default=None, **WITH_WELL)
    well_cdp: int | None = option("the well's CDP", "N", default=None, **WITH_WELL)
    well_inline: int | None = option("the well's inline", "N", default=None, **WITH_WELL)
    well_crossline: int | None = option("the well's crossline", "N", default=None, **WITH_WELL)
    checkshots: Path | None = option("table of depth and time", "FILE", default=None, **WITH_WELL)
    one_way: bool = option(
        "their times are one-way, whatever their name", default=False, **WITH_WELL
    )
    deviation: Path | None = option(
        "table of depth and inclination, or TVD", "FILE", default=None, **WITH_WELL
    )
    log_start: float | None = option(
        "two-way time of the first sonic sample", "SECONDS", default=None, **WITH_WELL
    )
    time_shift: float = option(
        "added to the well's times, if the data's datum differs",
        "SECONDS",
        default=0.0,
        **WITH_WELL,
    )
    tie_window: Pair | None = option(
        "seconds to tie in (default: --time)", ("START", "END"), default=None, **WITH_WELL
    )
    max_shift: float = option("of the log, in the tie", "SECONDS", default=0.04, **WITH_WELL)
    horizon: Path | None = option(
        "table of picks for the trend to follow", "FILE", default=None, **WITH_WELL
    )
    trend_cutoff: float | None = option(
        "top of the trend's band (with a well: 5)", "HZ", default=None
    )
    rig_height: float | None = option(
        "of the log's zero depth above sea level", "M", default=None, **DATUM | {"needs": "well"}
    )
    seismic_datum: float = option("height of time zero above sea level", "M", default=0.0, **DATUM)
    water_depth: float = option("from sea level to the sea floor", "M", default=0.0, **DATUM)
    water_velocity: float = option("in m/s", "V", default=1480.0, **DATUM)
    replacement_velocity: float | None = option(
        "m/s, of the rock above the log (default: from its top)", "V", default=None, **DATUM
    )


@dataclass(frozen=True, kw_only=True)
class InfoOptions(CurveOptions, ReadingOptions):
    """What a file holds, how it will be read, and which command fits it."""

    command: ClassVar[str] = "info"


@dataclass(frozen=True, kw_only=True)
class RunOptions(ReadingOptions):
    """What every command that inverts takes."""

    input: Path = option("a SEG-Y or SU file", "GATHERS")
    output: Path = option("folder for the results", "OUT")
    overwrite: bool = option("replace an earlier result in OUT", default=False)
    threads: int | None = option("default: one for each core", "N", default=None)
    time: Pair | None = option("window, in seconds", ("START", "END"), default=None)
    tradeoff: float | None = option("weight of the prior (default: from the data)", default=None)
    # A dict is a wavelet that was passed from Python, in the form in which run.json keeps it.
    wavelet: Path | dict | tuple[Path, ...] | None = option(
        "table of time and amplitude (default: estimate a wavelet from the data); "
        "ava takes a file or a column for each stack or angle",
        "FILE",
        default=None,
    )
    ricker: float | None = option("use a Ricker wavelet", "HZ", default=None)
    column: tuple[str, ...] = option(
        "take the column of this name, where several of a table fit", "NAME", default=()
    )

    def __post_init__(self) -> None:
        if self.wavelet is not None and self.ricker is not None:
            raise ValueError("--wavelet and --ricker each give the wavelet; keep one of them")

    def unused(self) -> list[str]:
        """Words for each option that was given without the one that it needs."""
        return [
            f"{flag(field.name)} has no effect without {flag(needs)}"
            for field in fields(self)
            if (needs := field.metadata["needs"]) in vars(self)
            and getattr(self, field.name) != field.default
            and not getattr(self, needs)
        ]

    @property
    def files(self) -> dict[str, Path]:
        """The input files, by the name of the option, and by their number if it has several."""
        paths: dict[str, Any] = {}
        for name, value in vars(self).items():
            if isinstance(value, tuple):
                paths |= {f"{name}_{k}": item for k, item in enumerate(value)}
            elif name != "output":
                paths[name] = value
        return {name: path for name, path in paths.items() if isinstance(path, Path)}


@dataclass(frozen=True, kw_only=True)
class ChunkOptions(RunOptions):
    """What the commands take that work through a survey piece by piece."""

    chunk: int | None = option("gathers in a chunk (default: by their size)", "N", default=None)
    scheduler: str | None = option("run the chunks on this Dask cluster", "ADDRESS", default=None)


@dataclass(frozen=True, kw_only=True)
class OffsetOptions(RunOptions):
    """What the commands take that read offsets."""

    offset_byte: int = option("where the offset lies", "BYTE", default=USUAL_OFFSET_BYTE)
    offset_scale: float | None = option(
        "metres of full offset per unit of that word (default: by the file's units)",
        "X",
        default=None,
        needs="velocity",
    )

    @property
    def offset_word(self) -> int:
        return self.offset_byte


@dataclass(frozen=True, kw_only=True)
class GatherOptions(WellOptions, OffsetOptions, ChunkOptions):
    """What the commands take that read gathers after NMO, or partial stacks."""

    stacks: tuple[Path, ...] = option("more partial stacks, if that is one", "STACK", default=())
    stack_angles: tuple[float, ...] | None = option(
        "one for each stack, or for each trace of a gather", "DEGREES", default=None
    )
    angles: Pair | None = option(
        "angles to use, in degrees (default: all; for offset gathers 0 40)",
        ("MIN", "MAX"),
        default=None,
    )
    angle_byte: int = option("where the angle lies", "BYTE", default=USUAL_OFFSET_BYTE)
    angle_scale: float | None = option(
        "degrees per unit of that word (default: 1)", "X", default=None
    )
    velocity: float | Path | None = option(VELOCITY, "V", default=None)
    velocity_kind: Literal["rms", "interval"] = option(
        "what --velocity holds", default="rms", needs="velocity"
    )

    @property
    def offset_word(self) -> int:
        return self.offset_byte if self.angle_byte == USUAL_OFFSET_BYTE else self.angle_byte


@dataclass(frozen=True, kw_only=True)
class AvaOptions(GatherOptions):
    """Intercept and gradient from gathers after NMO, or from partial stacks."""

    command: ClassVar[str] = "ava"

    method: AvaMethod | None = option(
        "as in invert_ava (default: refined, and adaptive with --well)", default=None
    )
    terms: Literal[2, 3] = option("3 adds Shuey's curvature", default=2)
    noise: float | None = option(NOISE, default=None)
    blind: bool = option(
        "fit a Ricker wavelet that changes with time to some gathers; use it on all", default=False
    )
    seed: int = option("of the annealing in --blind", default=0, needs="blind")
    frequency_bounds: Pair = option(
        "Hz, for --blind", ("MIN", "MAX"), default=(10.0, 60.0), needs="blind"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.blind and (self.wavelet is not None or self.ricker is not None):
            raise ValueError("--blind finds the wavelet; leave out --wavelet and --ricker")
        if self.blind and self.well:
            raise ValueError("--blind and --well each find the wavelet; keep one of them")
        if self.method is None:
            object.__setattr__(self, "method", "adaptive" if self.well else "refined")

    def unused(self) -> list[str]:
        idle = ["--horizon has no effect, since ava needs no trend"] if self.horizon else []
        return super().unused() + idle


@dataclass(frozen=True, kw_only=True)
class ElasticOptions(GatherOptions):
    """P impedance, S impedance and Vp/Vs from gathers after NMO, or from partial stacks."""

    command: ClassVar[str] = "elastic"
    method: ClassVar[str] = "elastic"
    terms: ClassVar[int] = 2

    chunk: int | None = option(
        "gathers along each side of a tile (default: by their size)", "N", default=None
    )
    tradeoff: float | None = option(
        "factor on the noise (default: 1, or by the well)", default=None
    )
    p_trend: float | Path | None = option(f"P {TREND}", default=None)
    s_trend: float | Path | None = option(f"S {TREND}", default=None)
    reflectivity: float = option(REFLECTIVITY, "RMS", default=0.04)

    def __post_init__(self) -> None:
        super().__post_init__()
        missing = [self.p_trend, self.s_trend].count(None)
        if missing == 1:
            raise ValueError("--p-trend and --s-trend go together; give both, or only --well")
        if missing and not self.well:
            raise ValueError(
                "seismic data lack the low frequencies of the impedances; give them with --well, "
                "or with both --p-trend and --s-trend"
            )
        if self.horizon and not missing:
            raise ValueError("--horizon shapes the trends from a well; leave out it or the trends")


@dataclass(frozen=True, kw_only=True)
class ImpedanceOptions(WellOptions, ChunkOptions):
    """Acoustic impedance from stacked data."""

    command: ClassVar[str] = "impedance"

    input: Path = option("a SEG-Y or SU file", "STACK")
    chunk: int | None = option(
        "traces along each side of a tile (default: by their size)", "N", default=None
    )
    trend: float | Path | None = option(TREND, default=None)
    method: Literal["tv", "adaptive", "coloured", "tv-published", "l2", "l1"] = option(
        "as in invert_impedance", default="tv"
    )
    noise: float | None = option(NOISE, default=None)
    lateral_weight: tuple[float, ...] = option(
        "of a step between traces; two for inlines and crosslines", "W", default=(1.0,)
    )
    reflectivity: float = option(REFLECTIVITY, "RMS", default=0.04)


@dataclass(frozen=True, kw_only=True)
class AvoNmoOptions(OffsetOptions, ChunkOptions):
    """P and S reflectivity and fluid factor from offset gathers before NMO."""

    command: ClassVar[str] = "avo-nmo"

    velocity: float | Path = option(VELOCITY, "V")
    velocity_kind: Literal["rms", "interval"] = option(
        "what --velocity holds", default="rms", needs="velocity"
    )
    refine_velocity: bool = option("correct it by up to 3% for the best fit", default=False)
    moveout: Literal["hyperbolic", "ray-traced"] = option("of the arrivals", default="hyperbolic")
    method: Literal["reweighted", "reweighted-published", "traditional"] = option(
        "as in invert_avo_nmo", default="reweighted"
    )
    prior: Literal["cauchy", "huber", "lp"] = option("of the reflectivity", default="cauchy")
    max_angle: float = option("data beyond it are muted", "DEGREES", default=45.0)
    vs_vp: float | None = option("default: from the mudrock line", "RATIO", default=None)
    density: Literal["ignored", "gardner"] | None = option(
        "default: the one that fits better", default=None
    )


@dataclass(frozen=True, kw_only=True)
class MigrationOptions(OffsetOptions):
    """A depth image and its gathers from a prestack line."""

    command: ClassVar[str] = "migrate"

    velocity: float | Path = option("interval velocity in depth, m/s: SEG-Y, a table, or a number")
    velocity_dz: float | None = option(
        "its step (default: SEG-Y's interval, as mm)", "M", default=None
    )
    dz: float = option("depth step", "M", default=10.0)
    depth: float | None = option("of the image (default: that of the velocity)", "M", default=None)
    midpoint_spacing: float | None = option("default: from the coordinates", "M", default=None)
    method: Literal["adjoint", "least-squares", "sparse", "sparse-published"] = option(
        "as in migrate", default="sparse"
    )
    iterations: int = option(
        "in each loop; if the fit is poor, sparse cuts later loops to a third (at least 4)",
        default=12,
    )
    updates: int = option("of the sparse weights", default=3)
    delta: float = option("scale of the prior over the largest value", default=0.025)
    smoothing: float = option("share of the ray parameters", default=0.3)
    max_angle: float = option("degrees at the surface", default=60.0)
    ray_count: int = option("ray parameters", default=25)
    references: int = option("velocities at each depth", default=1)


COMMANDS: dict[str, type[RunOptions]] = {
    options.command: options
    for options in (AvaOptions, ImpedanceOptions, ElasticOptions, AvoNmoOptions, MigrationOptions)
}


@dataclass(frozen=True, kw_only=True)
class RepeatOptions:
    """Run again what a run.json records."""

    command: ClassVar[str] = "repeat"

    input: Path = option("a run.json, or its folder", "RECORD")
    output: Path = option("folder for the results", "OUT")
    overwrite: bool = option("replace an earlier result in OUT", default=False)
    threads: int | None = option("default: one for each core", "N", default=None)
    inputs: Path | None = option("where the inputs are, if they have moved", "DIR", default=None)
    scheduler: str | None = option("run the chunks on this Dask cluster", "ADDRESS", default=None)
