"""Tables of numbers as people save them: any usual separator, titles, units, decimal commas."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparseis._compute import Array
from sparseis.io.text import FileName, read_lines

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?")
_COMMENT = re.compile(r"\s*(?!#N/A|#[A-Z/0]+[!?])[#%!]")  # but not a spreadsheet's error
_NULLS = (-999.25, -999.0, -9999.0, -9999.25, -99999.0, -999.99, -9999.99, -99999.99, 1e30, -1e30)


class Column(NamedTuple):
    """One column of numbers, NaN where a value is missing. Name and unit may be empty."""

    name: str
    unit: str
    values: Array
    description: str = ""
    fault: str = ""  # why its values could not be read


@dataclass(frozen=True)
class Table:
    """The columns of numbers in a file."""

    source: str
    columns: list[Column]

    def find(self, *patterns: str) -> Column | None:
        """The column whose name, in lower-case letters and digits, matches the earliest pattern."""
        matches = (c for p in patterns for c in self.columns if re.fullmatch(p, plain(c.name)))
        return next(matches, None)

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def names(self) -> str:
        return ", ".join(column.name or "(no name)" for column in self.columns)


def plain(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def without_nulls(values: Array) -> Array:
    """Replace the customary null values by NaN."""
    return np.where(np.isin(values, _NULLS) | ~np.isfinite(values), np.nan, values)


def read_table(name: FileName) -> Table:
    """Read the numeric columns of a text table. Text within them is an error, never a gap."""
    numbered = enumerate(read_lines(name), 1)
    lines = {n: line for n, line in numbered if line.strip(' \t,;|"')}
    body = {n: line for n, line in lines.items() if not _COMMENT.match(line)}
    separator = _separator(list(body.values()))
    rows = {n: _split(line, separator) for n, line in body.items()}
    numeric = [n for n, cells in rows.items() if _is_data(cells)]
    if not numeric:
        raise ValueError(f"{name} holds no rows of plain numbers, with no marks for thousands")
    width = Counter(len(rows[n]) for n in numeric).most_common(1)[0][0]
    # A first row with one spoilt value must not pass for a heading.
    before = max((n for n in rows if n < numeric[0]), default=0)
    if before and len(rows[before]) == width and _is_spoilt_data(rows[before]):
        numeric.insert(0, before)
    above = [line.lstrip("#%! ") for n, line in lines.items() if n < numeric[0]]
    names, units = _header(above, separator, width)
    rows = {n: cells for n, cells in rows.items() if n >= numeric[0] and cells != names}
    for n, cells in rows.items():
        # With a separator, a row may end early or with spare separators; with spaces, a row
        # that is short does not say which value it lacks.
        if any(cells[len(names) :]) or (separator is None and len(cells) != width):
            raise ValueError(f"{name}, line {n}: {len(cells)} values where {width} are expected")
    columns = []
    for i, (title, unit) in enumerate(zip(names, units, strict=True)):
        cells_by_line = {n: cells[i] if i < len(cells) else "" for n, cells in rows.items()}
        values = parse_numbers(cells_by_line, f"{name}", separator)
        if values is not None:
            columns.append(_column(title, unit, values))
    if not columns:
        raise ValueError(f"{name} holds no column of numbers")
    return Table(str(name), columns)


def _separator(lines: list[str]) -> str | None:
    """The separator that splits the rows into the most numbers; None stands for spaces."""
    sample = lines[-50:]

    def score(separator: str | None) -> int:
        rows = [_split(line, separator) for line in sample]
        # A cell such as "5;2" or "5 2" shows that the true separator is another one.
        broken = sum(bool(re.search(r"\d[;|\s]+[-+]?\d", c)) for row in rows for c in row)
        return sum(_is_data(row) and len(row) > 1 for row in rows) - broken

    return max(("\t", ";", "|", ",", None), key=lambda s: (score(s), s == "," and score(s) <= 0))


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a line too long to be a row
        return [line]
    return [cell.strip() for cell in cells]


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in _MISSING]
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
    return numbers > 0 and (numbers == len(filled) or numbers >= max(2, len(filled) / 2))


def _is_spoilt_data(cells: list[str]) -> bool:
    numberlike = all(re.search(r"\d|^#|^[-+]?inf", cell.lower()) for cell in cells)
    return numberlike and any(_NUMBER.fullmatch(cell) for cell in cells)


def _header(lines: list[str], separator: str | None, width: int) -> tuple[list[str], list[str]]:
    """Names and units, from the last lines above the numbers that are as wide as they are."""
    fitting = []
    for line in lines[-2:]:
        cells = _split(line, separator)
        if separator is None and len(cells) != width:  # names that hold spaces
            cells = re.split(r"\s{2,}|\t", line.strip())
        if separator is None and len(cells) != width:
            cells = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line)
        if len(cells) >= width and sum(map(bool, cells)) >= min(2, width - 1):
            fitting.append(cells if separator else cells[:width])
    if len(fitting) == 2 and _looks_like_units(fitting[1]):
        names, units = fitting
    else:
        names, units = fitting[-1] if fitting else [""] * width, []
    return names, (units + [""] * len(names))[: len(names)]


def _looks_like_units(cells: list[str]) -> bool:
    simple = {"m", "ft", "f", "s", "ms", "sec", "msec", "feet", "metres", "meters", "deg"}
    blank = not any(map(plain, cells))
    return blank or any("/" in cell or plain(cell) in simple for cell in cells)


def parse_numbers(cells: dict[int, str], source: str, separator: str | None) -> Array | None:
    """The numbers of one column, or None for a column of text."""
    filled = {n: cell for n, cell in cells.items() if cell.lower() not in _MISSING}
    wrong = [n for n, cell in filled.items() if not _NUMBER.fullmatch(cell)]
    if filled and len(wrong) == len(filled) and not re.match(r"[-+]?\d+[., ']\d", filled[wrong[0]]):
        return None
    if wrong:
        raise ValueError(
            f"{source}, line {wrong[0]}: {filled[wrong[0]]!r} is not a plain number; "
            "mend or remove it"
        )
    commas = [n for n, cell in filled.items() if "," in cell]
    thousands = all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", filled[n]) for n in commas)
    if commas and (any("." in c for c in filled.values()) or (thousands and separator != ";")):
        raise ValueError(
            f"{source}, line {commas[0]}: the comma in {filled[commas[0]]!r} may mark decimals "
            "or thousands; write the numbers with a decimal point and no thousands mark"
        )
    marks = str.maketrans(",dD", ".ee")
    return np.array([float(filled[n].translate(marks)) if n in filled else np.nan for n in cells])


def _column(title: str, unit: str, values: Array) -> Column:
    remark = ""
    if match := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", title):
        title, remark = match[1], match[2]
    return Column(title, (unit or remark).strip("()[] "), without_nulls(values), remark)
