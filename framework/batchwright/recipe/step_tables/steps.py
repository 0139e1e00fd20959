"""From cells to the names, numbers and steps of a recipe, in either layout of a table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from batchwright.foundation.errors import did_you_mean, some_of
from batchwright.recipe import limits
from batchwright.recipe.addresses import entry_of
from batchwright.recipe.containers import Either
from batchwright.recipe.definitions import STEP, STEP_KEYS
from batchwright.recipe.problems import Place, Problems, UnreadableError, quoted
from batchwright.recipe.quantities.numerals import Quantity, decimal_mark, read_quantity
from batchwright.recipe.quantities.units import factor, is_unit, powers_of
from batchwright.recipe.shapes import Number
from batchwright.recipe.step_tables.cells import Cell, Row, Sheet
from batchwright.recipe.step_tables.titles import read_caption
from batchwright.recipe.tree import Node, fold

Routes = dict[str, list[Node]]

_SECTIONS = ("products", "stages", "units")
# A unit of time that follows no number, as in "all times are in minutes" but not "250 days a year".
_TIMES_IN = re.compile(
    r"(?<!\d )\b(seconds|minutes|mins|hours|days|(?<=in )min|(?<=[(\[])min)\b", re.IGNORECASE
)


class Names:
    """The recipe's stages or products, found in any letter case where that leaves no doubt."""

    def __init__(self, noun: str, names: Iterable[str]) -> None:
        self.noun = noun
        self.known = dict.fromkeys(names)
        self._by_folded: dict[str, list[str]] = {}
        for name in self.known:
            self._by_folded.setdefault(name.casefold(), []).append(name)

    def find(self, text: str) -> str:
        """The name as the recipe spells it, or empty text."""
        if text in self.known:
            return text
        fitting = self._by_folded.get(text[: limits.NAME + 1].casefold(), ())
        return fitting[0] if len(fitting) == 1 else ""

    def in_cell(self, cell: Cell) -> str:
        return self.find(cell.shown) or self.find(cell.text) if cell.shown else self.find(cell.text)

    def unknown(self, text: str) -> str:
        if not text:
            return f"name the {self.noun}."
        return f"no {self.noun} is called {quoted(text)}.{did_you_mean(text[: limits.NAME], self.known)}"


class StatedUnit(NamedTuple):
    """A unit that a title gives to many cells, and where it does so."""

    text: str = ""
    place: Place | None = None


class Steps:
    """Makes steps for the recipe that a table belongs to."""

    def __init__(self, root: Node, problems: Problems) -> None:
        products, stages, units = (entry_of(root, key) or Node(None, root.place) for key in _SECTIONS)
        self.problems = problems
        self.products = Names("product", products.entries)
        self.stages = Names("stage", stages.entries)
        self.time_unit = _written(units, "time", "h")
        self._kinds = {name: fold(_written(node, "kind", "batch")) for name, node in stages.entries.items()}
        self._count = 0

    def count(self) -> None:
        """Count one more step against the limit, which holds for all tables together."""
        self._count += 1
        if self._count > limits.TABLE_ROWS:
            raise UnreadableError(f"there are more than {limits.TABLE_ROWS:,} steps, which is the limit.")

    def is_filler(self, key: str, stage: str, number: Node) -> bool:
        """Whether a number only fills a cell and says nothing: a time of 0 at a pump, or a single load."""
        shape = _shape(key)
        if number.bad or number.value.number not in (0, shape.least):
            return False
        needed, allowed = STEP_KEYS.get(self._kinds.get(stage, ""), ((), ()))
        return shape.positive or shape.least > 0 or key.partition(".")[0] not in (*needed, *allowed)

    def step(self, stage: Node, numbers: Mapping[str, Node]) -> Node:
        """A step as a recipe would have it, with dotted keys gathered into their long forms."""
        entries = {"stage": stage} | {key: node for key, node in numbers.items() if "." not in key}
        forms: dict[str, dict[str, Node]] = {}
        for key, node in numbers.items():
            whole, _, part = key.partition(".")
            if part:
                forms.setdefault(whole, {})[part] = node
        for whole, parts in forms.items():
            short = {long_key(whole).partition(".")[2]: entries[whole]} if whole in entries else {}
            entries[whole] = Node(parts | short, next(iter(parts.values())).place)
        return Node(entries, stage.place)


class NumberReader:
    """Reads the numbers of one sheet. `cells` are all of them, which settle the decimal mark."""

    def __init__(self, sheet: Sheet, cells: Iterable[Cell], steps: Steps) -> None:
        self._sheet = sheet
        self._steps = steps
        marks = {decimal_mark(cell.value) for cell in cells if isinstance(cell.value, str)}
        self._decimal_comma = "," in marks or (sheet.separator == ";" and "." not in marks)
        self._has_plain_time = False

    def read(self, row: Row, at: int, key: str, unit: StatedUnit) -> Node:
        """A cell's number. A unit in the cell or in its format comes before that of a title."""
        cell, place = row.cell(at), self._sheet.place(row, at)
        try:
            quantity = self._quantity(cell, unit)
        except UnreadableError as error:
            self._steps.problems.error(place, (key,), str(error))
            return Node("", place, bad=True)
        self._has_plain_time |= _shape(key).unit == "time" and not quantity.unit
        return Node(quantity, place)

    def warn_of_notes(self, rows: Iterable[Row]) -> None:
        """Warn where text outside the table says that its plain times are in another unit."""
        own = self._steps.time_unit
        for row in rows if self._has_plain_time else ():
            for at, cell in row.own.items():
                found = _TIMES_IN.search(cell.text[: limits.NAME])
                if (
                    found
                    and not is_unit(read_caption(cell.text).unit)
                    and factor(powers_of(found[1]), powers_of(own)) != 1
                ):
                    cause = f"this speaks of times in {found[1]}, but those without a unit are read in {own}."
                    message = f'{cause} Put the unit in their title, as in "Time ({found[1]})".'
                    self._steps.problems.warn(self._sheet.place(row, at), (), message)

    def _quantity(self, cell: Cell, unit: StatedUnit) -> Quantity:
        if cell.struck:
            raise UnreadableError(
                "this cell is struck through, but its whole step is not. Delete it, or remove the line."
            )
        if cell.fault:
            raise UnreadableError(cell.fault)
        value = cell.value
        quantity = read_quantity(value, self._decimal_comma) if isinstance(value, str) else Quantity(value)
        if quantity.clock and unit.text and powers_of(unit.text)[:1] != powers_of("h"):
            raise UnreadableError(
                f"{quoted(value)} is unclear in a column of {unit.text}. Write a plain number."
            )
        if own := quantity.unit or cell.unit:
            return Quantity(quantity.number, own, quantity.clock and not unit.text)
        return Quantity(quantity.number, unit.text, unit_place=unit.place)


def warn_of_unseen(
    sheet: Sheet, rows: Sequence[Row], columns: Iterable[int], header: Row, problems: Problems
) -> None:
    """Warn of the rows and columns that are read although they are hidden, as a filter hides rows too."""
    hidden_rows = [(sheet.place(row, min(row.cells)), row.number) for row in rows if row.hidden]
    hidden = sorted(sheet.hidden_columns.intersection(columns))
    hidden_columns = [(sheet.place(header, at), column_title(sheet, header, at)) for at in hidden]
    for noun, found in (("row", hidden_rows), ("column", hidden_columns)):
        _warn_of_lines(noun, found, "hidden, but read all the same. Delete what is not meant.", problems)


def warn_of_struck(
    sheet: Sheet, rows: Sequence[Row], columns: Iterable[int], header: Row, problems: Problems
) -> None:
    struck_rows = [(sheet.place(row, min(row.cells)), row.number) for row in rows]
    struck_columns = [(sheet.place(header, at), column_title(sheet, header, at)) for at in columns]
    for noun, found in (("row", struck_rows), ("column", struck_columns)):
        _warn_of_lines(noun, found, "struck through, and so left out.", problems)


def column_title(sheet: Sheet, header: Row, at: int) -> str:
    title = header.cell(at).text
    return f"{sheet.column_name(at)} ({quoted(title)})" if title else sheet.column_name(at)


def long_key(key: str) -> str:
    """What a key's plain number is short for: `time` is `time.fixed`."""
    shape = STEP.keys[key].shape if key in STEP.keys else None
    return f"{key}.{shape.short_for[0]}" if isinstance(shape, Either) and shape.short_for else key


def takes_unit(key: str) -> bool:
    return bool(_shape(key).unit)


def _shape(key: str) -> Number:
    whole, _, part = key.partition(".")
    shape = STEP.keys[whole].shape
    if isinstance(shape, Either):
        shape = shape.record.keys[part].shape if part and shape.record else shape.single
    return shape if isinstance(shape, Number) else Number()


def _warn_of_lines(noun: str, found: Sequence[tuple[Place, object]], state: str, problems: Problems) -> None:
    if found:
        names = some_of(name for _, name in found)
        subject = f"{noun} {names} is" if len(found) == 1 else f"{noun}s {names} are"
        problems.warn(found[0][0], (), f"{subject} {state}")


def _written(node: Node, key: str, default: str) -> str:
    """A value of the recipe before it is checked."""
    entry = entry_of(node, key)
    return entry.value if entry and isinstance(entry.value, str) else default
