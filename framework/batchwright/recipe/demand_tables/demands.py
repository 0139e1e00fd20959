"""From `demands: FILE` to each product's `demand` and `seasonal`."""

from __future__ import annotations

import calendar
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache, partial
from pathlib import Path

from batchwright.foundation.errors import some_of
from batchwright.recipe.addresses import section, spelling
from batchwright.recipe.demand_tables.dates import When, months_named, read_when
from batchwright.recipe.demand_tables.figures import Figure, Grid
from batchwright.recipe.problems import Problems, UnreadableError, quoted
from batchwright.recipe.quantities.numerals import Quantity
from batchwright.recipe.quantities.units import rounded
from batchwright.recipe.step_tables.steps import Names
from batchwright.recipe.tables.sheets import TableFile, named_file
from batchwright.recipe.tree import Item

_LIKE_SHARES = 0.02
"""A season's share may differ by so much from one year to another without a warning."""
_Parts = dict[str, Item]


def inline_demands(root: Item, folder: Path, problems: Problems, replace: bool) -> list[Path]:
    """Put the table's figures in the recipe, and return the file read. With `replace`, the table wins."""
    item = root.entries.pop(spelling(root, "demands"), None)
    if item is None or item.value is None:
        return []
    products, before = section(root, "products").entries, len(problems)
    path, sheet = named_file(folder, str(item.value))
    try:
        if not isinstance(item.value, str):
            raise UnreadableError("this must be the path of a .csv or .xlsx file.")
        figures = _read(TableFile(path, sheet, problems), Names("product", products), _seasons(root))
        found = _by_product(figures, _seasons(root), item, problems) if len(problems) == before else {}
    except UnreadableError as error:
        problems.error(item.place, ("demands",), f"{path}: {error}" if item.is_single else str(error))
    for name, product in products.items():
        product.value = {} if product.value is None else product.value
        if not isinstance(product.value, dict):
            continue
        if len(problems) > before:
            product.value.setdefault(spelling(product, "demand"), Item("", product.heading, bad=True))
            continue
        for key, value in found.get(name, {}).items():
            if (own := section(product, key)).value is not None and not replace:
                problems.warn(
                    own.heading, ("products", name, key), f"this is used in place of what {item.value} has."
                )
            else:
                product.value[spelling(product, key)] = value
    return [path.absolute()]


def _seasons(root: Item) -> dict[str, range]:
    """The recipe's seasons by name, each with its months where those are known."""
    item = section(root, "seasons")
    count = int(item.value) if re.fullmatch(r"[0-9]{1,2}", str(item.value)) else 0
    each = 12 // count if count and not 12 % count else 0
    counted = {str(at + 1): range(at * each, (at + 1) * each) for at in range(count)}
    return counted or {name: months_named(name) for name in item.entries}


def _read(file: TableFile, products: Names, seasons: Mapping[str, range]) -> list[Figure]:
    found: list[tuple[Grid, Grid]] = []
    readers = [cache(partial(read_when, seasons=list(seasons), day_first=way)) for way in (False, True)]
    for sheet in sorted(file.sheets, key=lambda own: own.hidden):
        month_first, day_first = (Grid.find(sheet, products, reader) for reader in readers)
        if month_first and day_first and not (found and (sheet.hidden or sheet.separator)):
            found.append((month_first, day_first))
    if not found:
        raise file.refusal(
            f"no demand was found for {some_of(products.known)}. Give products down the side and years or "
            'months along the top, or the reverse; or columns for "product", "year", "month" and "demand".'
        )
    if others := [grid.sheet.name for grid, _ in found[1:]]:
        first = found[0][0].sheet.name
        advice = f'Name one after the file, with "#{first}".'
        raise UnreadableError(f"several sheets have demands: {some_of([first, *others])}. {advice}")
    fewer, grid = sorted(found[0], key=lambda own: len(own.times()))
    if len(fewer.times()) == len(grid.times()) and fewer.times() != grid.times():
        raise UnreadableError("its dates may have the day or the month first. Write them like 2030-01.")
    file.take(grid.sheet)
    file.warn_of_unread("demands")
    return list(grid.figures())


def _by_product(
    figures: Sequence[Figure], seasons: Mapping[str, range], named: Item, problems: Problems
) -> dict[str, _Parts]:
    times = {own.when for own in figures}
    if sum(len(when.months) for when in times) == 12 == len({at for when in times for at in when.months}):
        figures = [
            own._replace(when=own.when._replace(year=None)) for own in figures
        ]  # July to June is a year too.
    _check_whole_years({own.when for own in figures}, seasons)
    by_product = defaultdict[str, dict[When, Item]](dict)
    given = {(own.product, own.when.year) for own in figures if own.item}
    for product, when, item, place in figures:
        if not item and (product, when.year) in given:
            problems.warn(
                place, (), f"{quoted(product)} has no figure here, so nothing is due. If so, write 0."
            )
        if item and by_product[product].setdefault(when, item) is not item:
            first = by_product[product][when].place.line
            problems.error(
                item.place, (), f"{quoted(product)} has a figure for this time in line {first} too. Keep one."
            )
    is_divided = any(when.season or when.months for when in times)
    if is_divided and not seasons:
        problems.warn(
            named.place, ("demands",), 'each year\'s parts are added up. To plan for them, give "seasons".'
        )
    has_years = len({own.when.year for own in figures}) > 1
    return {
        name: {"demand": _demand(own, has_years)}
        | ({"seasonal": _seasonal(name, own, seasons, problems)} if is_divided and seasons else {})
        for name, own in by_product.items()
    }


def _check_whole_years(times: set[When], seasons: Mapping[str, range]) -> None:
    """A part that is left out would pass for a smaller year."""
    years = {when.year for when in times}
    if None in years and len(years) > 1:
        raise UnreadableError("some figures have a year and some have none. Give each its year.")
    for year in sorted(years, key=lambda own: own or 0):
        own = [when for when in times if when.year == year]
        months, named = (
            [at for when in own for at in when.months],
            [when.season for when in own if when.season],
        )
        lacking = [calendar.month_abbr[at + 1] for at in range(12) if months and at not in months]
        lacking += [name for name in seasons if named and name not in named]
        if len(months) > 12 or (months and named) or (len(own) > 1 and When(year) in own):
            raise UnreadableError(f"{year or 'the year'} is given in parts that overlap. Keep one kind.")
        if lacking:
            raise UnreadableError(
                f"{year or 'the year'} lacks {some_of(lacking)}. Give 0 where nothing is due."
            )


def _demand(figures: Mapping[When, Item], has_years: bool) -> Item:
    years = defaultdict[str, list[Item]](list)
    for when, item in figures.items():
        years[str(when.year)].append(item)
    sums = {}
    for year, (first, *others) in years.items():
        if len({item.value.unit for item in (first, *others) if item.value.number}) > 1:
            raise UnreadableError(
                f"the figures from line {first.place.line} on are in several units. Use one."
            )
        quantity: Quantity = max((item.value for item in (first, *others)), key=lambda own: own.number)
        unit = re.sub(r"(?i)(/| per )(month|quarter|season)$", "", quantity.unit) if others else quantity.unit
        total = rounded(sum(item.value.number for item in (first, *others)))
        sums[year] = Item(quantity._replace(number=total, unit=unit), first.place)
    first = next(iter(sums.values()))
    return Item(sums, first.place) if has_years else first


def _seasonal(
    product: str, figures: Mapping[When, Item], seasons: Mapping[str, range], problems: Problems
) -> Item:
    """A product has one pattern for all years: that of their sum."""
    years, place = (
        defaultdict[int | None, dict[str, float]](lambda: dict.fromkeys(seasons, 0.0)),
        next(iter(figures.values())).place,
    )
    for when, item in figures.items():
        if item.value.number < 0:
            problems.error(item.place, (), f"{item.value.number:g} is negative. It must be 0 or more.")
        within = (name for name, months in seasons.items() if when.months and {*when.months} <= {*months})
        if season := when.season or next(within, ""):
            years[when.year][season] += item.value.number
        elif when.months:
            raise UnreadableError(
                f"its months or quarters do not fall into the seasons {some_of(seasons)}. Give figures by "
                "season, or as seasons a count that divides them evenly, such as 4."
            )
    totals = {name: rounded(sum(own[name] for own in years.values())) for name in seasons}
    whole = sum(totals.values())
    shares = (
        own[name] / sum(own.values()) - totals[name] / whole
        for own in years.values()
        if any(own.values())
        for name in own
    )
    if whole and max(map(abs, shares)) > _LIKE_SHARES:
        problems.warn(
            place,
            (),
            f"the seasons' shares of {quoted(product)} differ by year. Those of all years together are used.",
        )
    return Item({name: Item(total if whole else 1, place) for name, total in totals.items()}, place)
