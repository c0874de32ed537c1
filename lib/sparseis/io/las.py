"""LAS files as tables, on lasio, with the checks that it leaves out."""

import io
import logging
import re
from itertools import pairwise
from typing import Any

import numpy as np

from sparseis._checks import warn
from sparseis.io.tables import Column, Table, parse_numbers, without_nulls

# Values that fill their width run together, as in 1670.0-999.25. A date, 2001-12-31, is one cell.
_CELL = r'"[^"]*"|[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?(?=-\d)|\S+'
# LAS 3 has further sections, such as ~Core_Definition, that start with the same letters.
_HEADERS = {"~Version": "v", "~Well": "w", "~Curve": "curve|c(?!\\w*_|ore)|log_def"}


def is_las(lines: list[str]) -> bool:
    return any(re.match(r"\s*~[VvWwCc]", line) for line in lines[:200])


def read_las(lines: list[str], source: str) -> Table:
    """The curves of a LAS file, the first of which is its index."""
    import lasio  # slow to import, and only LAS files need it

    logging.getLogger("lasio").setLevel(logging.CRITICAL)
    rows_of_text = _section(lines, "a(?!\\w*_(def|par))|log_data")
    if rows_of_text is None:
        raise ValueError(f"{source} has no ~A section, and may be cut short")
    # lasio gets the headers alone. Given a row with a value too few, it would shift the rest.
    text = "".join(
        "\n".join([title, *(_section(lines, pattern) or {}).values(), ""])
        for title, pattern in _HEADERS.items()
    )
    try:
        las = lasio.read(io.StringIO(text), ignore_header_errors=True, ignore_data=True)
    except Exception as error:  # lasio raises many kinds
        cause = str(error).strip().splitlines()[-1:] or [type(error).__name__]
        raise ValueError(f"{source} cannot be read as LAS: {cause[0][:200]}") from error
    if not las.curves:
        raise ValueError(f"{source} names no curves; check its ~C section")
    rows = _rows(rows_of_text, las, source)
    null = _stated(las, "NULL")
    columns = [_column(curve, k, rows, null, source) for k, curve in enumerate(las.curves)]
    if columns[0].fault or np.isnan(columns[0].values).all():
        raise ValueError(columns[0].fault or f"{source} has no depths; check its ~A section")
    if not columns[0].unit and "STRT" in las.well:
        columns[0] = columns[0]._replace(unit=las.well["STRT"].unit)
    _compare_ends(columns[0], las, source)
    return Table(source, columns)


def _column(curve: Any, k: int, rows: dict[int, list[str]], null: float, source: str) -> Column:
    """Text in a curve is a fault, which matters only if that curve is used."""
    # LAS has no mark for thousands, and Fortran prints stars for a number that does not fit.
    cells = {n: row[k].replace(",", ".").strip("*") for n, row in rows.items()}
    try:
        values, fault = parse_numbers(cells, source, None), ""
    except ValueError as error:
        values, fault = None, str(error)
    if values is None:
        values = np.full(len(rows), np.nan)
    values = without_nulls(np.where(values == null, np.nan, values))
    return Column(curve.original_mnemonic, curve.unit, values, curve.descr, fault)


def _section(lines: list[str], title: str) -> dict[int, str] | None:
    """The filled lines, by their numbers, of the first section whose name matches `title`."""
    starts = [n for n, line in enumerate(lines) if line.lstrip().startswith("~")]
    for start, stop in pairwise([*starts, len(lines)]):
        if re.match(rf"\s*~({title})", lines[start].lower()):
            filled = (n for n in range(start + 1, stop) if lines[n].strip()[:1] not in ("", "#"))
            return {n + 1: lines[n].rstrip() for n in filled}
    return None


def _rows(lines: dict[int, str], las: Any, source: str) -> dict[int, list[str]]:
    """The cells of each row, by the number of its first line."""
    stated = {item.mnemonic: str(item.value).upper() for item in las.version}
    pattern = r"[^,]+|(?<![^,])(?![^,])" if stated.get("DLM") == "COMMA" else _CELL
    wrapped, width = stated.get("WRAP") == "YES", len(las.curves)
    rows: dict[int, list[str]] = {}
    row: list[str] = []
    for number, line in lines.items():
        cells = [cell.strip() for cell in re.findall(pattern, line)]
        if not (wrapped and 0 < len(row) < width):
            rows[number] = row = []
        row += cells
    if wrong := [number for number, row in rows.items() if len(row) != width]:
        cause = "it may be cut short" if wrong[0] == max(rows) else "mend the row"
        cause = "check the ~C section, and WRAP" if len(wrong) == len(rows) > 1 else cause
        found = f"{len(rows[wrong[0]])} values for {width} curves"
        raise ValueError(f"{source}, line {wrong[0]}: {found}; {cause}")
    if not rows:
        raise ValueError(f"{source} has no rows in its ~A section, and may be cut short")
    return rows


def _stated(las: Any, name: str) -> float:
    try:
        return float(str(las.well[name].value).replace(",", "."))
    except (KeyError, ValueError):
        return np.nan


def _compare_ends(depth: Column, las: Any, source: str) -> None:
    """A file that was cut at the end of a row shows only by its STOP."""
    known = depth.values[np.isfinite(depth.values)]
    start, stop = _stated(las, "STRT"), _stated(las, "STOP")
    lost = (stop - known[-1]) * np.sign(stop - start)
    if known.size > 10 and lost > max(0.01 * abs(stop - start), 2 * np.ptp(known) / known.size):
        warn(f"{source} ends at depth {known[-1]:g}, but its STOP is {stop:g}; it may be cut short")
