"""From the bytes of a file to clean text, whichever editor saved it."""

from __future__ import annotations

import math
import os
import re
import unicodedata
from pathlib import Path

from charset_normalizer import from_bytes

from batchwright.recipe import limits
from batchwright.recipe.problems import Place, Problems, UnreadableError, near_miss

OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".fods", ".numbers")
"""Suffixes of files that are neither text nor a workbook that can be read."""
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_LINE_END = re.compile("\r*\n|[\r\x85\u2028\u2029]")
_SPACE = re.compile("[\xa0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\xad]")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# Windows-1252 that was once taken for Latin-1 has control characters for its quotes, dashes and euro sign.
_MISCONVERTED = {code: bytes([code]).decode("cp1252", "replace") for code in range(0x80, 0xA0)}


def read_bytes(path: Path) -> bytes:
    """The content of a file within the size limit."""
    if os.path.isdir(path):
        raise UnreadableError("this is a folder. Name a file.")
    try:
        with path.open("rb") as stream:
            data = stream.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        near = near_miss(path.name, (p.name for p in path.parent.glob("*.*")))
        raise UnreadableError(f"no such file.{near}") from None
    except (OSError, ValueError) as error:
        raise UnreadableError(f"cannot read this file: {getattr(error, 'strerror', error)}.") from None
    if len(data) > limits.FILE_BYTES:
        raise UnreadableError(f"the file is larger than {limits.FILE_BYTES // 10**6} MB, which is the limit.")
    return data


def decode(data: bytes, source: str, problems: Problems) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF", b"{\\rtf", b"\x1f\x8b")):
        raise UnreadableError("this is not a plain text file. Save it as UTF-8 text.")
    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    # The ranking is made for prose: it prefers Windows-1252 for sound UTF-8 that has many symbols.
    match = min(matches, key=lambda m: m.encoding != "utf_8" or "\0" in str(m).rstrip("\0"), default=None)
    if match is None:
        raise UnreadableError("this is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")
    # A file does not say which code page it is in, and a wrong guess garbles names.
    if match.encoding == "cp1252" and re.search("(?m)^[^#\n]*[À-ÿŒœŠšŽž]", str(match)):
        message = "not UTF-8, so read as Windows-1252. If names look garbled, save the file as UTF-8."
        problems.warn(Place(source), (), message)
    return clean(str(match))


def clean(text: str) -> str:
    """One kind of line end and of space, and nothing invisible."""
    text = _LINE_END.sub("\n", text.rstrip("\x1a\x00")).translate(_MISCONVERTED)
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", _SPACE.sub(" ", text)))


def one_line(text: str) -> str:
    """Clean text with a single space for each gap or control character, as a cell shows it."""
    return " ".join(_CONTROL.sub(" ", text).split())


def refuse_controls(text: str) -> None:
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise UnreadableError(
            f"line {line} has the control character U+{ord(found[0]):04X}. Remove it, and save as UTF-8 text."
        )
