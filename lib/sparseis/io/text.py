"""Turning the bytes of a text file into lines, whatever wrote them."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

FileName = str | os.PathLike[str]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def existing_file(name: FileName) -> Path:
    """Return the path of a file that is there and is not empty."""
    path = Path(name)
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such file")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; give a file")
    if path.stat().st_size == 0:
        raise ValueError(f"{path} is empty")
    return path


def read_lines(name: FileName) -> list[str]:
    """The lines of a file in UTF-8, UTF-16, UTF-32 or a Windows code page."""
    raw = existing_file(name).read_bytes()
    encoding = next((code for mark, code in _MARKS.items() if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8":  # UTF-16 with no mark shows as a zero in every other byte
        even, odd = raw[0:400:2], raw[1:400:2]
        if odd.count(0) > 0.8 * len(odd) and not even.count(0):
            encoding = "utf-16-le"
        elif even.count(0) > 0.8 * len(even) and not odd.count(0):
            encoding = "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:  # code pages differ only in letters, and numbers are what we read
        text = raw.decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise ValueError(f"{name} is not a text file; give a table or a LAS file")
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\ufeff", "")
    return re.split(r"\r*\n|\r", text)
