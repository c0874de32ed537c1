"""Checks of arguments. Each error names the argument, its value, and how to correct it."""

import importlib
import numbers
import re
import shlex
import sys
import traceback
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparseis._notes import WARNING_PREFIX, note

HUGE = 1e20  # only a null value, such as 1e30, is as large as this
# These thresholds were chosen by judgement.
PADDING_RUN = 8  # this many equal samples at the end of a trace are padding
MAX_AMPLITUDE_RATIO = 1e5  # an amplitude this many times the usual peak can only be corrupt
SUSPECT_AMPLITUDE_RATIO = 100  # no wavelet rises this far above its neighbouring samples

_EXTRAS = {
    "xarray": "xarray",
    "notebooks": "jupyterlab ipywidgets papermill",
    "distributed": "distributed",
}
_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


class SparseisWarning(UserWarning):
    """The warning that is given when a result is returned but may not be reliable.

    Input that cannot be right raises `ValueError` instead. Python's warning filters can turn this
    category into an error, or silence it.

    Attributes
    ----------
    args : tuple of str
        The message, which names the symptom and its likely causes.

    References
    ----------
    The Python Standard Library, "warnings: Warning control",
    https://docs.python.org/3/library/warnings.html.

    Examples
    --------
    A wavelet that is longer than the traces suggests a wrong sample interval:

    >>> import warnings
    >>> import numpy as np
    >>> import sparseis as sp
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = sp.invert_ava(np.zeros((2, 30)), [10, 30], sp.ricker(8, dt=0.004))
    >>> caught[0].category.__name__, "longer than the 30 samples" in str(caught[0].message)
    ('SparseisWarning', True)
    """


def warn(message: str) -> None:
    """Give a `SparseisWarning` that points at the user's line that called the library."""
    messages = _collected.get()
    if messages is not None:
        messages.append(message)
        return
    if not note(WARNING_PREFIX + message):  # a command may read a file twice, but warns once
        return
    level = 1
    for frame, _ in traceback.walk_stack(sys._getframe()):
        module = frame.f_globals.get("__name__", "")
        if not module.startswith(("sparseis", "contextlib")):
            break
        level += 1
    warnings.warn(message, SparseisWarning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings in a list, instead of showing them.

    `warnings.catch_warnings` cannot be used for this, since it affects every thread.
    """
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def optional_module(name: str, extra: str) -> Any:
    """Import a module that comes with one of the package's extras, or say how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(f"{name} is not installed; {install_hint(extra)}") from error


def install_hint(extra: str) -> str:
    """How to install an `extra`. The package is on no index, so pip cannot find it by name."""
    return f'run pip install ".[{extra}]" in a clone of sparseis, or pip install {_EXTRAS[extra]}'


def quoted(path: object) -> str:
    """A `path` as it is typed in a command. Windows' shell knows only double quotes."""
    if sys.platform == "win32":
        return str(path) if re.fullmatch(r"[\w.:/\\-]+", str(path)) else f'"{path}"'
    return shlex.quote(str(path))


def real_array(name: str, values: Any) -> NDArray[Any]:
    """Return `values` as a float64 array."""
    try:
        array = np.asarray(values)
        if not np.iscomplexobj(array):
            return np.asarray(array, dtype=float)
    except (TypeError, ValueError):
        found = type(values).__name__
        raise ValueError(f"{name} must be a regular array of numbers, not this {found}") from None
    raise ValueError(f"{name} is complex; pass its real part")


def finite_array(name: str, values: ArrayLike, *, min_dims: int = 0) -> NDArray[Any]:
    """Return `values` as a contiguous float64 array that is real, finite and not empty."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} is a masked array; fill it first, since it may have no gaps")
    array = np.asarray(real_array(name, values), order="C")
    if array.ndim < min_dims or array.size == 0:
        raise ValueError(
            f"{name} has shape {array.shape}; give at least {min_dims} axes, none of them empty"
        )
    # One sum finds any NaN or infinity without a second array of the same size.
    with np.errstate(invalid="ignore", over="ignore"):
        suspect = not np.isfinite(array.sum())
    if not suspect:
        return array
    bad = np.argwhere(~np.isfinite(np.atleast_1d(array)))
    if len(bad):  # if there is none, only the sum overflowed
        raise ValueError(
            f"{name} holds {len(bad)} NaN or infinite values (or masked ones), the first at index "
            f"{tuple(bad[0].tolist())}; replace them (in seismic data, zeros mark missing samples)"
        )
    return array


def check_placeholders(name: str, data: NDArray[Any]) -> None:
    """Look for placeholders, such as -999.25 or 1e30, among seismic `data` (..., time)."""
    advice = "replace it with zeros, which mark missing samples"
    if fill := _padding(data):
        message = f"{name} has traces that are padded with {fill:g}, which looks like a placeholder"
        if abs(fill) >= HUGE:
            raise ValueError(f"{message}; {advice}")
        warn(f"{message}; {advice}")
    peak = max(data.max(), -data.min())
    if peak < 999 or peak == abs(fill):  # 999 is the smallest of the usual placeholders
        return
    index = np.unravel_index(data.argmax() if data.max() == peak else data.argmin(), data.shape)
    trace = np.abs(data[index[:-1]])
    others = trace[trace < peak].max(initial=0) or peak
    message = (
        f"{name} has samples of size {peak:g}, as at index {tuple(map(int, index))}, which look "
        "like placeholders; replace them with zeros, which mark missing samples"
    )
    is_huge = peak >= HUGE and np.median(np.abs(data[data != 0])) < HUGE
    if is_huge or peak > MAX_AMPLITUDE_RATIO * others:
        raise ValueError(message)
    if peak > SUSPECT_AMPLITUDE_RATIO * others:
        warn(message)


def _padding(data: NDArray[Any]) -> float:
    """The constant that fills some traces or pads their ends, or 0 if there is none."""
    if data.shape[-1] < PADDING_RUN:
        return 0.0
    for end in (data[..., :PADDING_RUN], data[..., -PADDING_RUN:]):
        value = end[..., 0]
        suspect = (value == end[..., -1]) & (value != 0)
        if not suspect.any():
            continue
        fill = float(max(value[suspect & (np.ptp(end, axis=-1) == 0)], key=abs, default=0.0))
        # A small constant is only a bias in a quiet zone, and does no harm.
        if abs(fill) >= HUGE or (
            fill**2 > 0.01 * np.vdot(data, data) / data.size and np.ptp(data) > 0
        ):
            return fill
    return 0.0


def positive(name: str, value: Any) -> float:
    """Return `value` as a float, if it is one finite number above zero."""
    is_number = np.ndim(value) == 0 and np.asarray(value).dtype.kind in "iuf"
    if not (is_number and 0 < value < np.inf):
        raise ValueError(f"{name} is {value!r}; give one finite number above zero")
    return float(value)


def optional_positive(name: str, value: Any) -> float | None:
    """As `positive`, for an argument that is estimated when left out."""
    return None if value is None else positive(name, value)


def whole_number(name: str, value: Any) -> int:
    """Return `value` as an int, if it is 1 or more."""
    if not isinstance(value, numbers.Integral) or int(value) < 1:
        raise ValueError(f"{name} is {value!r}; give a whole number, 1 or more")
    return int(value)


def interval(dt: Any) -> float:
    """Return `dt` as a sample interval in seconds, and refuse one that looks like milliseconds."""
    seconds = positive("dt", dt)
    if seconds >= 0.1:
        raise ValueError(f"dt is {seconds:g}, which looks like milliseconds; give it in seconds")
    return seconds


def one_of(name: str, value: Any, choices: Collection[Any]) -> None:
    """Refuse a `value` that is not among `choices`."""
    if value not in tuple(choices):
        raise ValueError(f"{name} is {value!r}; choose from {', '.join(map(repr, choices))}")


def incidence_angles(angles: ArrayLike) -> NDArray[Any]:
    """Return angles of incidence as an array, and refuse those that cannot be in degrees."""
    degrees = finite_array("angles", angles, min_dims=1)
    largest = np.abs(degrees).max()
    if largest >= 90:
        raise ValueError(
            f"angles reach {largest:g}, which looks like offsets or hundredths of a degree; "
            "give angles of incidence in degrees, below 90"
        )
    if 0 < largest <= np.pi / 2:
        raise ValueError(
            f"angles reach only {largest:g}, which looks like radians; "
            "convert them with numpy.degrees"
        )
    return degrees


def impedances(name: str, values: NDArray[Any]) -> None:
    """Refuse `values` that cannot be impedances in any single unit. NaN marks a gap."""
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if low <= 0:
        raise ValueError(
            f"{name} has {np.sum(values <= 0)} zero or negative values, down to {low:g}; give an "
            "impedance, which is positive everywhere"
        )
    if high >= HUGE or high > 500 * low:  # the impedances of rocks differ by a factor of 20 at most
        raise ValueError(
            f"{name} runs from {low:g} to {high:g}, which looks like a placeholder or mixed "
            "units; give impedances in one unit"
        )


def velocities(values: NDArray[Any], where: Callable[[tuple[int, ...]], str]) -> None:
    """Refuse `values` that cannot be P velocities in m/s. `where` describes an array index."""
    wrong = (values < 200) | (values > 9000)
    if wrong.any():
        index = tuple(np.argwhere(wrong)[0].tolist())
        hint = ""
        if not 0 < values[index] < 50_000:
            raise ValueError(
                f"velocity is {values[index]:g} {where(index)}, which looks like a placeholder; "
                "give it in m/s, with no gaps"
            )
        if values[index] < 10:
            hint = ", which looks like km/s"
        elif values[index] > 9000:
            hint = ", which looks like ft/s"
        raise ValueError(f"velocity is {values[index]:g} {where(index)}{hint}; give it in m/s")
