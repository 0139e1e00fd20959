"""From a price book's file, in YAML or as a table, to items that are checked like a recipe's."""

from __future__ import annotations

import difflib
import re
from functools import partial
from pathlib import Path

from batchwright.recipe.addresses import section, spelling
from batchwright.recipe.problems import Problems, UnreadableError, quoted
from batchwright.recipe.quantities.money import is_money
from batchwright.recipe.shapes import Number
from batchwright.recipe.tables.cells import Row
from batchwright.recipe.tables.header import Header
from batchwright.recipe.tables.rows import Table, gathered
from batchwright.recipe.tables.sheets import TableFile, named_file
from batchwright.recipe.tables.titles import Field, Layout, names_unit
from batchwright.recipe.tree import Item
from batchwright.recipe.yaml.parser import read_yaml

_SIZE, _MONEY = Number("size", large=True), Number("money", large=True)
_TYPES = Layout(
    "type",
    {
        "type": Field("(?:equipment )?types?(?: name)?|equipment"),
        "unit": Field("(?:size )?units?|uom"),
        **{key: Field(key) for key in ("description", "currency", "source")},
        "index": Field("(?:cost |price )?index|cepci", Number()),
        "size.min": Field("(?:size )?min(?:imum)?(?: size)?", _SIZE),
        "size.max": Field("(?:size )?max(?:imum)?(?: size)?", _SIZE),
        "cost.at": Field("at(?: size)?|(?:quoted|reference|base) size", _SIZE),
        "cost.fixed": Field("(?:cost )?fixed(?: cost)?", _MONEY),
        "cost.factor": Field("(?:cost )?factor", _MONEY),
        "cost.price": Field("(?:quoted |reference |base )?(?:price|cost)", _MONEY),
        "cost.exponent": Field("(?:cost )?exponent", Number()),
    },
    required={"size.max": "max", "cost": "price"},
)
_NO_TABLE = (
    'no header was found. One row must name the columns: "type", "unit", "min" and "max", then '
    '"price", "at" and "exponent", or "fixed", "factor" and "exponent".'
)


def inline_price_book(root: Item, folder: Path, problems: Problems) -> list[Path]:
    """Put a named book in the recipe, so that a saved design has it too. Returns the files read."""
    economics, named = section(root, "economics"), section(root, "economics", "price_book")
    if named.bad or not isinstance(named.value, str):
        return []
    path, sheet = named_file(folder, named.value)
    try:
        economics.value[spelling(economics, "price_book")] = parse_price_book(path, sheet, problems)
    except UnreadableError as error:
        named.path = ("economics", "price_book")
        named.reject(problems, f"{path}: {error}")
        return []
    return [path.absolute()]


def parse_price_book(path: Path, sheet: str, problems: Problems) -> Item:
    """The book's items, unchecked. Raises `UnreadableError` if the file holds no book."""
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        book = read_yaml(path, problems)
    else:
        book = _read_tables(TableFile(path, sheet, problems))
    if spelling(book, "types") not in book:
        raise UnreadableError('this is not a price book, which lists its equipment under "types".')
    book.value.setdefault(spelling(book, "name"), Item(path.name, book.place))
    return book


def _read_tables(file: TableFile) -> Item:
    headers = file.headers(_TYPES, ("type",), hidden=False) or file.headers(_TYPES, ("type",), hidden=True)
    if not headers:
        raise file.refusal(_NO_TABLE)
    types = Item({}, headers[0].sheet.place(headers[0].main, 0))
    for header in headers:
        file.take(header.sheet)
        _refuse_misspelt(header)
        if (columns := header.columns(partial(_misfit, header))) is None:
            types.bad = True
        else:
            _add_types(Table(header, columns, _is_type), types.value)
    file.warn_of_unread("prices")
    return Item({"types": types}, types.place)


def _misfit(header: Header, at: int) -> str:
    """Beside "max", a column "max pressure" only begins with the same word."""
    title = header.titles[at]
    is_second = any(own.key == title.key for other, own in header.titles.items() if other != at)
    return "It is no part of a price." if is_second and not all(map(names_unit, title.units)) else ""


def _is_type(table: Table, row: Row) -> bool:
    """Each has at least its largest size and a price. One with a unit may be a "total condenser"."""
    return table.numbers_in(row) > 1 and (not table.cell(row, "unit").is_blank or not table.is_total(row))


def _add_types(table: Table, types: dict[str, Item]) -> None:
    for row in table.entries:
        place, numbers = table.place(row, "type"), table.read(row)
        cells = {key: table.cell(row, key) for key in table.columns if not _TYPES.number(key)}
        texts = {k: Item(c.shown or c.text, table.place(row, k)) for k, c in cells.items() if not c.is_blank}
        # Without a column of units, the law is in the one unit that its sizes have.
        sizes = [item.value for key, item in (numbers or {}).items() if _TYPES.number(key) is _SIZE]
        if len(units := {size.unit for size in sizes if size and size.unit}) == 1:
            texts.setdefault("unit", Item(units.pop(), place))
        name = texts.pop("type", None)
        entry = Item("", place, bad=True) if numbers is None else gathered(texts | numbers, place)
        if name is None:
            table.sheet.problems.error(place, (), "name the type.")
        elif types.setdefault(name.value, entry) is not entry:
            table.sheet.problems.error(place, (), f"{quoted(name.value)} is given twice. Keep one.")
    for row in table.notes if "money" in table.numbers.plain and "currency" not in table.columns else ():
        for at, cell in row.own.items():
            if any(map(is_money, re.findall(r"[^\s,.:;()]{2,20}|[$€£]", cell.text))):
                message = 'this speaks of money, but is not read. Say it in a title, as in "price (kEUR)".'
                table.sheet.warn(row, at, message)


def _refuse_misspelt(header: Header) -> None:
    """A part of a law that is left out counts as 0 or 1, so a slip of a letter or two must not pass."""
    present = {title.key for title in header.titles.values()}
    absent = [key.rpartition(".")[2] for key in _TYPES.fields if key not in present]
    for at, cell in header.main.own.items():
        near = difflib.get_close_matches(cell.text.casefold().partition(" ")[0], absent, n=1, cutoff=0.75)
        if near and not header.titles[at].key:
            message = f'no column is called {quoted(cell.text)}. Did you mean "{near[0]}"?'
            header.sheet.error(header.main, at, message)
