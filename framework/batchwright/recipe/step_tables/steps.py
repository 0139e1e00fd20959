"""From cells to the names, numbers and steps of a recipe, in either layout of a table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from batchwright.recipe import limits
from batchwright.recipe.addresses import section
from batchwright.recipe.definitions import STEP_KEYS
from batchwright.recipe.problems import Place, Problems, UnreadableError, quoted, unknown
from batchwright.recipe.quantities.numerals import unmarked
from batchwright.recipe.quantities.units import factor, is_unit, powers_of
from batchwright.recipe.step_tables.titles import STEPS, read_caption, shape_of
from batchwright.recipe.tables.cells import Cell, Row, Sheet
from batchwright.recipe.tables.numbers import NumberReader
from batchwright.recipe.tables.rows import gathered
from batchwright.recipe.tree import Item, fold

Routes = dict[str, list[Item]]

# A unit of time that follows no number, as in "all times are in minutes" but not "250 days a year".
_TIMES_IN = re.compile(
    r"(?<!\d )\b(seconds|minutes|mins|hours|days|(?<=in )min|(?<=[(\[])min)\b", re.IGNORECASE
)
_BETWEEN_NAMES = re.compile(r"[,;/|\n]|\bor\b", re.IGNORECASE)
# A comma between digits is part of a number.
_BETWEEN_USES = re.compile(r"[;+&\n]|,(?!\d)|(?<!\d),|\band\b", re.IGNORECASE)
_GAPS = re.compile(r"\s*[:=]\s*|\s+(?:[x×]\s*)?")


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
        return (
            (cell.shown and self.find(cell.shown)) or self.find(cell.text) or self.find(unmarked(cell.text))
        )

    def listed(self, cell: Cell) -> list[str]:
        """The name in a cell; or several, as in "steel or glass", if at least one is known."""
        if name := self.in_cell(cell):
            return [name]
        parts = [own for part in _BETWEEN_NAMES.split(cell.text.strip("[]()")) if (own := part.strip(" \"'"))]
        return [self.find(part) or part for part in parts] if any(map(self.find, parts)) else []

    def spelt(self, cell: Cell) -> str:
        """A cell's text, in the recipe's spelling if it has one."""
        return self.in_cell(cell) or cell.text

    def unknown(self, text: str) -> str:
        return unknown(self.noun, text, self.known) if text else f"name the {self.noun}."


class Steps:
    """Makes steps for the recipe that a table belongs to, which says whether it `reads_yields`."""

    def __init__(self, root: Item, problems: Problems, reads_yields: bool) -> None:
        stages = section(root, "stages").entries
        self.problems, self.reads_yields = problems, reads_yields
        self.products = Names("product", section(root, "products").entries)
        self.stages = Names("stage", stages)
        self._time_unit = str(section(root, "units", "time").value or "h")
        self._kinds = {name: fold(str(section(own, "kind").value or "batch")) for name, own in stages.items()}
        self._resources = Names("resource", section(root, "resources").entries)
        self._has_calendar, self._count = bool(section(root, "calendar").entries), 0

    def count(self) -> None:
        """Count one more step against the limit, which holds for all tables together."""
        self._count += 1
        if self._count > limits.TABLE_ROWS:
            raise UnreadableError(f"there are more than {limits.TABLE_ROWS:,} steps, which is the limit.")

    def unasked(self, key: str) -> str:
        """Why numbers under a known title are left out, if they are."""
        advice = 'If they do not, write "routes: {file: ..., yields: true}".'
        return f"The factors may include the yields. {advice}" * (key == "yield" and not self.reads_yields)

    def unscheduled(self, key: str) -> str:
        """Why a column of shifts or resources is left out, if it is."""
        section, is_there = (
            ("calendar", self._has_calendar) if key == "off_shift" else ("resources", self._resources.known)
        )
        return "" if is_there else f'The recipe has no "{section}".'

    def uses(self, text: str, place: Place) -> Item:
        """From a cell such as "cip, 2 operators, steam: 500 kg/h". A name alone stands for one."""
        found: dict[str, Item] = {}
        for part in filter(None, map(str.strip, _BETWEEN_USES.split(text.strip("{}")))):
            halves = [(part[: gap.start()], part[gap.end() :]) for gap in _GAPS.finditer(part)]
            ways = [(part, "1"), *halves, *((name, need) for need, name in halves)]
            name, need = next(
                (own for own in ways if self._resources.find(own[0])), ways[part.count(":") == 1]
            )
            name = self._resources.find(name) or name
            if found.setdefault(name, own := Item(need, place)) is not own:
                own.reject(self.problems, f"{quoted(name)} is named twice in this cell.")
        return Item(found, place)

    def applies(self, key: str, stage: str) -> bool:
        return any(key.partition(".")[0] in keys for keys in STEP_KEYS.get(self._kinds.get(stage, ""), ()))

    def is_filler(self, key: str, stage: str, number: Item) -> bool:
        """Whether a number only fills a cell and says nothing: a time of 0 at a pump, or a single load."""
        shape = shape_of(key)
        if number.bad or number.value.number not in (0, shape.least):
            return False
        return shape.positive or shape.least > 0 or not self.applies(key, stage)

    def step(self, stage: Item, numbers: Mapping[str, Item]) -> Item:
        """A step as a recipe would have it. Beside another of its parts, a key takes its long form."""
        first = (stage.elements or [stage])[0].value
        kept = {key: item for key, item in numbers.items() if not self.is_filler(key, first, item)}
        in_parts = {key.partition(".")[0] for key in kept if "." in key}
        entries = {STEPS.same_as(key) if key in in_parts else key: item for key, item in kept.items()}
        return gathered({"stage": stage} | entries, stage.place)

    def warn_of_notes(self, sheet: Sheet, rows: Iterable[Row], numbers: NumberReader) -> None:
        """Warn where text outside the table says that its plain times are in another unit."""
        own = self._time_unit
        for row in rows if "time" in numbers.plain else ():
            for at, cell in row.own.items():
                found = _TIMES_IN.search(cell.text[: limits.NAME])
                is_title = is_unit(read_caption(cell.text).unit)
                if found and not is_title and factor(powers_of(found[1]), powers_of(own)) != 1:
                    cause = f"this speaks of times in {found[1]}, but those without a unit are read in {own}."
                    sheet.warn(row, at, f'{cause} Put the unit in their title, as in "Time ({found[1]})".')
