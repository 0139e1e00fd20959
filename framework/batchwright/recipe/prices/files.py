"""From a price book's file, in YAML or CSV, to nodes that are checked like a recipe's."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from batchwright.foundation.errors import did_you_mean
from batchwright.recipe.addresses import entry_of, spelling
from batchwright.recipe.problems import Problems, UnreadableError, quoted
from batchwright.recipe.tree import Node, fold
from batchwright.recipe.yaml.parser import read_yaml

if TYPE_CHECKING:
    from batchwright.recipe.step_tables.cells import Row, Sheet

_COLUMNS = {
    **{title: (title,) for title in ("type", "description", "unit", "currency", "index", "source")},
    **{title: ("size", title) for title in ("min", "max")},
    **{title: ("cost", title) for title in ("fixed", "factor", "exponent", "price", "at")},
}
"""The title of each column of a CSV book, and the key that it holds."""


def inline_price_book(root: Node, folder: Path, problems: Problems) -> list[Path]:
    """Put a named book in the recipe, so that a saved design has it too. Returns the files read."""
    economics = entry_of(root, "economics")
    named = economics and entry_of(economics, "price_book")
    if not economics or not named or named.bad or not isinstance(named.value, str):
        return []
    path = folder / named.value.replace("\\", "/")
    try:
        if path.exists() and not path.is_file():
            raise UnreadableError("this is not a file.")
        book = parse_price_book(path, problems)
    except (UnreadableError, OSError) as error:
        named.path = ("economics", "price_book")
        named.reject(problems, f"{path}: {getattr(error, 'strerror', error)}")
        return []
    economics.value[spelling(economics, "price_book")] = book
    return [path.absolute()]


def parse_price_book(path: Path, problems: Problems) -> Node:
    """The book's nodes, unchecked. Raises `UnreadableError` if the file holds no book."""
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        book = _parse_table(path, problems)
    elif path.suffix.lower() in (".yaml", ".yml", ".json"):
        book = read_yaml(path, problems)
    else:
        raise UnreadableError("a price book is a .yaml or a .csv file. Save it as one of those.")
    if entry_of(book, "types") is None:
        raise UnreadableError('this is not a price book, which lists its equipment under "types".')
    book.value.setdefault(spelling(book, "name"), Node(path.name, book.place))
    return book


def _parse_table(path: Path, problems: Problems) -> Node:
    from batchwright.recipe.step_tables.sheets import read_sheets  # Spares most recipes its start-up.

    for sheet in read_sheets(path, "", problems):
        for at, row in enumerate(sheet.rows):
            if {"type", "unit"} <= {fold(cell.text) for cell in row.cells.values()}:
                if sheet.fault:
                    raise UnreadableError(sheet.fault)
                place = sheet.place(row, 0)
                return Node({"types": Node(_types(sheet, at, problems), place)}, place)
    raise UnreadableError(f"no header was found. One row must name the columns: {', '.join(_COLUMNS)}.")


def _types(sheet: Sheet, header_at: int, problems: Problems) -> dict[str, Node]:
    header, types = sheet.rows[header_at], dict[str, Node]()
    columns = _columns(sheet, header, problems)
    for row in sheet.rows[header_at + 1 :]:
        if row.cells[min(row.cells)].text.startswith("#"):
            continue
        entry = Node({}, sheet.place(row, 0))
        for at, (*sections, key) in columns.items():
            if not row.cell(at).is_blank:
                owner = entry.value.setdefault(sections[0], Node({}, entry.place)) if sections else entry
                owner.value[key] = Node(row.cell(at).text, sheet.place(row, at), bare=True)
        name = entry.value.pop("type", None)
        if max(row.cells) >= header.width:
            message = "this row has more cells than its header. Put text with a comma in quotes, and "
            problems.error(entry.place, (), f"{message}write numbers like 61500 or 0.8.")
            entry.bad = True
        if name is None:
            problems.error(entry.place, (), "name the type.")
        elif types.setdefault(name.value, entry) is not entry:
            problems.error(name.place, (), f"{quoted(name.value)} is given twice. Keep one.")
    return types


def _columns(sheet: Sheet, header: Row, problems: Problems) -> dict[int, tuple[str, ...]]:
    columns: dict[int, tuple[str, ...]] = {}
    for at, cell in header.cells.items():
        key, place = _COLUMNS.get(fold(cell.text)), sheet.place(header, at)
        if key is None:
            # A column that is passed over could be part of a price.
            message = f"no column is called {quoted(cell.text)}.{did_you_mean(cell.text, _COLUMNS)}"
            problems.error(place, (), message)
        elif key in columns.values():
            problems.error(place, (), f"the column {quoted(cell.text)} is given twice. Keep one.")
        else:
            columns[at] = key
    return columns
