"""From the bytes of a file to clean text, whichever editor saved it."""

from __future__ import annotations

import codecs
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from batchwright.foundation.errors import did_you_mean
from batchwright.recipe import limits
from batchwright.recipe.problems import Place, Problems, UnreadableError

OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".fods", ".numbers")
"""Suffixes of files that are neither text nor a workbook that can be read."""
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LINE_END = re.compile("\r*\n|[\r\x85\u2028\u2029]")
_SPACE = re.compile("[\xa0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\xad]")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def read_bytes(path: Path) -> bytes:
    """The content of a file within the size limit."""
    try:
        if path.is_dir():
            raise UnreadableError("this is a folder. Name a file.")
        with path.open("rb") as stream:
            data = stream.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        near = did_you_mean(path.name, (p.name for p in path.parent.glob("*.*")))
        raise UnreadableError(f"no such file.{near if near.endswith('?') else ''}") from None
    except UnreadableError:
        raise
    except (OSError, ValueError) as error:
        raise UnreadableError(f"cannot read this file: {getattr(error, 'strerror', error)}.") from None
    if len(data) > limits.FILE_BYTES:
        raise UnreadableError(f"the file is larger than {limits.FILE_BYTES // 10**6} MB, which is the limit.")
    return data


def decode(data: bytes, source: str, problems: Problems) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF", b"{\\rtf", b"\x1f\x8b")):
        raise UnreadableError("this is not a plain text file. Save it as UTF-8 text.")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        return clean(data.decode(marked or "utf-8"))
    except UnicodeDecodeError:
        if marked and marked != "utf-8-sig":
            raise UnreadableError(f"the {marked.upper()} text is damaged. Save it again, as UTF-8.") from None
    # Line by line, because a UTF-8 file that was touched in an old editor has some lines of each.
    lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
    return clean(
        "".join(_legacy_line(line, Place(source, at, 1), problems) for at, line in enumerate(lines, 1))
    )


def clean(text: str) -> str:
    """One kind of line end and of space, and nothing invisible."""
    text = _LINE_END.sub("\n", text.rstrip("\x1a\x00"))
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", _SPACE.sub(" ", text)))
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise UnreadableError(
            f"line {line} has the control character U+{ord(found[0]):04X}. Remove it, and save as UTF-8 text."
        )
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:200]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return None


def _legacy_line(data: bytes, place: Place, problems: Problems) -> str:
    with suppress(UnicodeDecodeError):
        return data.decode()
    try:
        line = data.decode("cp1252")
    except UnicodeDecodeError:
        raise UnreadableError(
            f"line {place.line} is not text in UTF-8, UTF-16 or Windows-1252. Save the file as UTF-8."
        ) from None
    # A file does not say which code page it is in, and a wrong guess garbles names.
    if re.search("[À-ÿŒœŠšŽž]", line.partition("#")[0]):
        message = "not UTF-8, so read as Windows-1252. If names look garbled, save the file as UTF-8."
        problems.warn(Place(place.source), (), message)
    return line
