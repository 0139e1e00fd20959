"""The parts of an .xlsx file that its sheets share: their list, the texts and the styles.

The XML is read as a stream. openpyxl's own stream leaves out merged cells and hidden rows, and its full
model takes gigabytes for a workbook that is within the limits.
"""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Iterator, Mapping
from typing import NamedTuple
from xml.parsers import expat

from batchwright.recipe import limits
from batchwright.recipe.decoding import clean, one_line
from batchwright.recipe.problems import UnreadableError

Attributes = Mapping[str, str]
Element = tuple[list[str], Attributes, str]
"""The names from the root down to an element, its attributes, and its text."""

_CHUNK_BYTES = 1 << 16
_LONGEST_FORMAT = 255  # As in Excel.
# The formats that a file need not spell out, by number (ECMA-376, 18.8.30). The rest show a plain number.
_BUILT_IN_FORMATS = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((14, 15, 16, 17, 22, *range(27, 32), 36, *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys((18, 19, 20, 21, 32, 33, 34, 35), "h:mm:ss"),
    **dict.fromkeys((45, 47), "mm:ss"),
    46: "[h]:mm:ss",
}


class Style(NamedTuple):
    number_format: str = "General"
    struck: bool = False


PLAIN = Style()


class Text(NamedTuple):
    """A cell's text, and whether it has parts that are struck through, plain, or in the cell's font."""

    text: str
    has_struck: bool = False
    has_plain: bool = False
    follows_cell: bool = False


_NO_TEXT = Text("")


class SheetEntry(NamedTuple):
    name: str
    part: str
    hidden: bool


class TextBuilder:
    """Gathers a text from the elements under an `si` or an `is`."""

    def __init__(self) -> None:
        self._pieces: list[str] = []
        self._struck: set[bool | None] = set()
        self._run_struck: bool | None = None

    def add(self, path: list[str], attributes: Attributes, text: str) -> None:
        if path[-1] == "strike":
            self._run_struck = is_on(attributes.get("val", "1"))
        elif path[-1] == "rPr":  # A run with a font of its own does not take the cell's.
            self._run_struck = bool(self._run_struck)
        elif path[-1] == "t" and path[-2] != "rPh":  # That one holds a pronunciation.
            self._pieces.append(text)
            self._struck |= {self._run_struck} if text.strip() else set()
            self._run_struck = None

    def take(self) -> Text:
        text = Text(tidy("".join(self._pieces)), *(mark in self._struck for mark in (True, False, None)))
        self._pieces, self._struck = [], set()
        return text if text.text else _NO_TEXT


class Package:
    """An open .xlsx file."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
            most = limits.WORKBOOK_BYTES // 10**6
            raise UnreadableError(f"the workbook unpacks to more than {most} MB, which is the limit.")
        main = next((part for kind, part in self._links("").values() if kind == "officeDocument"), "")
        if not main.endswith(".xml"):
            raise UnreadableError(
                "this is not an .xlsx workbook, but another kind such as .ods. Save it as .xlsx."
            )
        links = self._links(main)
        self.sheets: list[SheetEntry] = []
        self.awaits_calculation = False
        self._read_contents(main, links)
        parts = dict(links.values())
        self.texts = list(self._texts(parts["sharedStrings"])) if "sharedStrings" in parts else []
        self.styles: list[Style] = []
        self.telling_rules: set[int] = set()
        """The conditional styles that strike a cell through or change its number format."""
        if "styles" in parts:
            self._read_styles(parts["styles"])

    def elements(self, part: str) -> Iterator[Element]:
        """Each element of a part as it ends, without namespaces."""
        path: list[str] = []
        opened: list[Attributes] = []
        pieces: list[str] = []
        ended: list[Element] = []

        def start(name: str, attributes: Attributes) -> None:
            if len(path) >= limits.NESTING:
                raise ValueError("it is nested too deeply")
            path.append(name.rpartition(":")[2])
            opened.append(attributes)
            pieces.clear()

        def end(_name: str) -> None:
            ended.append((path.copy(), opened.pop(), "".join(pieces)))
            path.pop()
            pieces.clear()

        def refuse(*_declaration: object) -> None:
            raise ValueError("it declares a document type")

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = pieces.append, refuse
        with self._archive.open(self._names[part.lower()]) as stream:
            while True:
                chunk = stream.read(_CHUNK_BYTES)
                parser.Parse(chunk, not chunk)
                yield from ended
                ended.clear()
                if not chunk:
                    return

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by its id."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        found = self.elements(listing) if listing.lower() in self._names else ()
        links = {}
        for link in (attributes for path, attributes, _ in found if path[-1] == "Relationship"):
            target = posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/")
            links[link["Id"]] = link["Type"].rpartition("/")[2], target
        return {
            key: link for key, link in links.items() if link[1].lower() in self._names or "sheet" in link[0]
        }

    def _read_contents(self, main: str, links: Mapping[str, tuple[str, str]]) -> None:
        for path, attributes, _ in self.elements(main):
            if path[-1] == "calcPr":
                self.awaits_calculation = is_on(attributes.get("fullCalcOnLoad"))
            elif path[-2:] == ["sheets", "sheet"]:
                key = next((value for name, value in attributes.items() if name.endswith(":id")), "")
                kind, part = links.get(key, ("", ""))
                if kind == "worksheet":
                    hidden = attributes.get("state", "visible") != "visible"
                    self.sheets.append(SheetEntry(tidy(attributes["name"]), part, hidden))

    def _texts(self, part: str) -> Iterator[Text]:
        builder = TextBuilder()
        for path, attributes, text in self.elements(part):
            if path[-1] == "si":
                yield builder.take()
            else:
                builder.add(path, attributes, text)

    def _read_styles(self, part: str) -> None:
        formats = dict(_BUILT_IN_FORMATS)
        struck_fonts: set[int] = set()
        fonts = rules = 0
        for path, attributes, _ in self.elements(part):
            name, group = path[-1], path[1] if len(path) > 2 else ""
            strikes = name == "strike" and is_on(attributes.get("val", "1"))
            if group == "numFmts":
                formats[int(attributes["numFmtId"])] = attributes["formatCode"][:_LONGEST_FORMAT]
            elif group == "fonts":
                struck_fonts |= {fonts} if strikes else set()
                fonts += name == "font"
            elif group == "dxfs":
                self.telling_rules |= {rules} if strikes or name == "numFmt" else set()
                rules += name == "dxf"
            elif group == "cellXfs" and name == "xf":
                code = formats.get(int(attributes.get("numFmtId", 0)), "General")
                style = Style(code, int(attributes.get("fontId", 0)) in struck_fonts)
                self.styles.append(PLAIN if style == PLAIN else style)


def is_on(flag: str | None) -> bool:
    return flag in ("1", "true")


def tidy(text: str) -> str:
    """One line of clean text. A workbook writes control characters as in _x000D_."""
    return one_line(clean(re.sub("_x00[01][0-9A-Fa-f]_", " ", text)))
