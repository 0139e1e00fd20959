"""Reading a recipe: text, overrides, step table, checks and values, in that order."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from attrs import evolve

from batchwright.plant.stage import Limits
from batchwright.recipe.addresses import follow, section
from batchwright.recipe.calendar import read_calendar
from batchwright.recipe.campaigns import in_cycles, read_campaigns, with_campaign_lengths
from batchwright.recipe.contradictions import check_contradictions
from batchwright.recipe.decoding import OTHER_WORKBOOKS
from batchwright.recipe.definitions import FORMAT, RECIPE, RULES
from batchwright.recipe.demand_tables.demands import inline_demands
from batchwright.recipe.design_for import read_design_for
from batchwright.recipe.economics import read_economics
from batchwright.recipe.idle_keys import warn_of_idle_keys
from batchwright.recipe.measures import Measures, Units
from batchwright.recipe.needs import with_needs
from batchwright.recipe.overrides import Override, Overrides, apply, read_overrides, scenario_overrides
from batchwright.recipe.prices.files import inline_price_book
from batchwright.recipe.prices.pricing import Pricing
from batchwright.recipe.problems import Place, Problems, RecipeError, UnreadableError, located, quoted
from batchwright.recipe.products import ProductReader, read_reuse
from batchwright.recipe.quantities.units import is_time
from batchwright.recipe.resources import ResourceReader
from batchwright.recipe.scheduling import check_scheduling
from batchwright.recipe.seasons import read_seasons, with_seasons
from batchwright.recipe.settings import Places, places_of_settings
from batchwright.recipe.shapes import check
from batchwright.recipe.stages import read_parallel, read_stage
from batchwright.recipe.step_tables.routes import inline_step_tables
from batchwright.recipe.tree import Item, fold, from_python
from batchwright.recipe.uncertainty import (
    Origins,
    distribution_numbers,
    for_finished_product,
    read_uncertainty,
)
from batchwright.recipe.values import Recipe, Rules
from batchwright.recipe.warnings import warn_of_likely_mistakes
from batchwright.recipe.yaml.parser import read_yaml
from batchwright.recipe.years import check_years, read_demands

Source = str | os.PathLike[str] | Mapping[str, Any] | Recipe


class _Context(NamedTuple):
    """A recipe's default name, the folder of its tables, the files read, and its settings' earlier places."""

    name: str
    folder: Path
    files: list[Path]
    places: Places


def load(source: Source, overrides: Overrides = (), *, scenario: str | None = None) -> Recipe:
    """Read and check a recipe from a YAML file, from parsed data, or from another `Recipe`.

    `overrides` are "dotted.key=YAML" strings, or a mapping of dotted keys to values where None removes the
    key. They apply after the `scenario`. Bad input raises one `RecipeError` that lists every problem.
    """
    problems = Problems()
    root, context = _open(source, problems)
    changes = [] if scenario is None else scenario_overrides(root, scenario)
    weights = section(root, "design_for", "scenarios")
    if scenario in (*weights.entries, *(name.value or "" for name in weights.elements)):
        # To choose one of the scenarios that a plant is designed for is to look at it alone.
        changes.insert(0, Override("design_for", Item(None, root.place)))
    return _read(root, [changes, [*read_overrides(overrides, problems)]], context, problems)


def _read(root: Item, changes: Iterable[Sequence[Override]], context: _Context, problems: Problems) -> Recipe:
    """`changes` has the overrides of a scenario, and then those that come on top of it."""
    name, folder, files, earlier = context
    origins = _change(root, changes, folder, files, problems)
    _check_format(root)
    check(RECIPE, root, (), problems)
    recipe = _build(root, name, origins, problems)
    check_contradictions(recipe, root, problems)
    problems.raise_any()
    recipe = with_campaign_lengths(recipe)
    uncertainty = tuple(for_finished_product(entry, recipe.products) for entry in recipe.uncertainty)

    def in_scenario(scenario: str) -> Recipe:
        own = root.copy()
        del own.value["scenarios"], own.value["design_for"]
        alone = [*scenario_overrides(root, scenario), Override("design_for", Item(None, root.place))]
        return _read(own, [alone], context, Problems())

    design_for = read_design_for(recipe, root, in_scenario, problems)
    recipe = evolve(recipe, uncertainty=uncertainty, design_for=design_for)
    check_years(recipe, root, problems)
    check_scheduling(recipe, root, problems)
    problems.raise_any()
    warn_of_likely_mistakes(recipe, root, problems)
    warn_of_idle_keys(recipe, root, problems)
    places = {f"plugins.{plugin}": item.heading for plugin, item in root["plugins"].entries.items()}
    places["rules.rank"] = root["rules"]["rank"].place
    return evolve(
        recipe,
        warnings=problems.warnings,
        document={"format": FORMAT, "name": recipe.name} | root.plain() | {"name": recipe.name},
        places={key: located(place, key, "") for key, place in places.items()},
        folder=str(folder.absolute()),
        files=tuple(dict.fromkeys(files)),
        setting_places=places_of_settings(root["plugins"], earlier),
    )


def _open(source: Source, problems: Problems) -> tuple[Item, _Context]:
    if isinstance(source, Recipe):
        context = _Context(source.name, Path(source.folder), [*source.files], source._setting_places)
        return from_python(source.document, Place(), problems), context
    if isinstance(source, Mapping):
        return from_python(source, Place(), problems), _Context("recipe", Path(), [], {})
    if not isinstance(source, str | os.PathLike):
        raise Place().refusal(f"a recipe is a file's path or a mapping, not a {type(source).__name__}.")
    path = Path(source)
    place = Place(str(path))
    if (suffix := path.suffix.lower()) in (".csv", ".xlsx", ".xlsm", *OTHER_WORKBOOKS):
        file = f"{path.stem}.xlsx" if suffix in OTHER_WORKBOOKS else path.name
        advice = "Name" if file == path.name else "Save it as .xlsx, and name"
        raise place.refusal(f'this is a table, not a recipe. {advice} it in a recipe with "routes: {file}".')
    try:
        root = read_yaml(path, problems)
    except UnreadableError as error:
        raise place.refusal(str(error)) from None
    if root.value is None:
        raise place.refusal('the file is empty. "batchwright init" writes a recipe to start from.')
    if not isinstance(root.value, dict):
        raise root.place.refusal("this is not a recipe, which has keys such as horizon and stages.")
    name = "".join(char if char.isprintable() else " " for char in path.stem)
    return root, _Context(" ".join(name.split()) or "recipe", path.parent, [path.absolute()], {})


def _change(
    root: Item, changes: Iterable[Sequence[Override]], folder: Path, files: list[Path], problems: Problems
) -> Origins:
    """Apply the overrides, and add the tables and price book read to `files`.

    A table is read only when an override needs it, so that an earlier one may swap it.
    """
    swapped, origins = set[str](), dict[Item, Item]()
    for overrides in filter(None, changes):
        if numbers := [number for number in distribution_numbers(root) if number not in origins]:
            origins |= dict.fromkeys(numbers, _as_it_stands(root, folder, swapped))
        for override in overrides:
            if _changes_known_product(root, override.key):
                files += _inline_tables(root, folder, problems, swapped)
            if fold(override.key).startswith("economics.pricebook."):
                files += inline_price_book(root, folder, problems)
            swapped.add(fold(override.key).partition(".")[0])
            apply(root, override, problems)
    files += _inline_tables(root, folder, problems, swapped) + inline_price_book(root, folder, problems)
    return origins


def _inline_tables(root: Item, folder: Path, problems: Problems, swapped: set[str]) -> list[Path]:
    """A table whose key an override has `swapped` replaces what the products have."""
    files = inline_step_tables(root, folder, problems, "routes" in swapped)
    return files + inline_demands(root, folder, problems, "demands" in swapped)


def _as_it_stands(root: Item, folder: Path, swapped: set[str]) -> Item:
    """A checked copy. Its faults are not told, since the overrides to come may mend them."""
    copy = root.copy()
    with suppress(RecipeError):
        _inline_tables(copy, folder, Problems(), swapped)
        check(RECIPE, copy, (), Problems())
        return copy
    return Item(None, root.place)


def _changes_known_product(root: Item, key: str) -> bool:
    if not fold(key).startswith(("products.", "products[")):
        return False
    try:
        return str(follow(root, key, may_add=True)[1].usual) in section(root, "products")
    except UnreadableError:
        return True  # It may name a step, which only the table has.


def _check_format(root: Item) -> None:
    """Another format's keys mean other things, so nothing more is said about them."""
    item = section(root, "format")
    if item.value is not None and str(item.value) not in (f"{FORMAT}", f"{FORMAT}.0"):
        shown = quoted(item.value) if item.is_single else "this"
        message = f"{shown} is not a supported format: this version of Batchwright reads format {FORMAT}."
        raise item.place.refusal(message, ("format",))


def _read_units(item: Item, problems: Problems) -> Units:
    if "time" in item and not is_time(item.get("time", "h")):
        cause = f"{quoted(item['time'].value)} is not a unit of time."
        item["time"].reject(problems, f"{cause} Use s, min, h or d.")
    return Units(**{key: item.get(key) for key in item.entries if item.get(key)})


def _build(root: Item, default_name: str, origins: Origins, problems: Problems) -> Recipe:
    measures = Measures(_read_units(root["units"], problems), problems)
    parallel = read_parallel(root["parallel"], (Limits(), Limits()), problems)
    (horizon, seasons), pricing = read_seasons(root, measures), Pricing(root["economics"], measures)
    resources = ResourceReader(root, measures)
    stages = {
        name: read_stage(name, item, parallel, measures, pricing, resources)
        for name, item in root["stages"].entries.items()
    }
    products = ProductReader(root, measures, resources)
    recipe = Recipe(
        name=root.get("name") or default_name,
        horizon=horizon,
        stages=stages,
        products={name: products.product(name, item) for name, item in root["products"].entries.items()},
        units=measures.units,
        modes=root.get("modes", "shared"),
        reuse={name: read_reuse(name, item, measures) for name, item in root["reuse"].entries.items()},
        rules=Rules(**measures.plain_entries(root["rules"], RULES)),
        scenarios=root["scenarios"].plain() or {},
        uncertainty=read_uncertainty(root, products.factors, measures, origins),
        plugins=root["plugins"].plain() or {},
        campaigns=read_campaigns(root, measures),
        calendar=read_calendar(root["calendar"], measures),
        resources=resources.resources(pricing),
        economics=read_economics(root, horizon, measures),
        seasons=seasons,
        demands=read_demands(root["products"], measures),
    )
    pricing.warn()
    recipe = with_needs(recipe, root["products"], problems)
    return with_seasons(in_cycles(recipe, root["campaigns"], problems), root, measures)
