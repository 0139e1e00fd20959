"""The checked recipe. Every number is in the recipe's own `units`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from attrs import field, frozen

from batchwright.plant.calendar import Calendar
from batchwright.plant.product import Product, Reuse
from batchwright.plant.resources import Resource
from batchwright.plant.stage import Stage
from batchwright.recipe.measures import Units
from batchwright.recipe.settings import Context, Places, Settings


@frozen
class Rules:
    """How moves are ranked, and the limits that veto them."""

    rank: str = "cost_per_hour"
    max_tanks: int | None = None
    max_new_units: int | None = None


@frozen
class Campaigns:
    """How campaigns are timed, and in which order they run."""

    whole_batches: bool = False
    overlap: bool = False
    order: Literal["listed", "best"] = "listed"
    spread: Literal["even", "alternating"] | None = None
    cycles: int = 1
    side_by_side: bool = False
    mixed: bool = False


@frozen
class Season:
    """One of the equal parts of the calendar year, with its `share` of the horizon."""

    name: str
    share: float


@frozen
class Economics:
    """What turns prices into a yearly cost. `life` is in years, and `hourly_cost` for each unit of time."""

    life: float
    interest: float = 0.0
    installation: float = 1.0
    maintenance: float = 0.0
    hourly_cost: float = 0.0
    phased: bool = field(default=True, kw_only=True)
    later_premium: float = field(default=0.0, kw_only=True)
    # In one year of a plan, the capital that is charged for is not just that of the units in use.
    _capital_share: float = field(default=1.0, kw_only=True, repr=False)
    _extra_capital: float = field(default=0.0, kw_only=True, repr=False)

    @property
    def recovery(self) -> float:
        """The share of a capital that repays it, with interest, if paid at the end of each year of its life.

        >>> round(Economics(life=10, interest=0.1).recovery, 5), Economics(life=8).recovery
        (0.16275, 0.125)
        """
        if not self.interest:
            return 1 / self.life
        return self.interest / -math.expm1(-self.life * math.log1p(self.interest))

    def installation_at(self, stage: Stage) -> float:
        return self.installation if stage.installation is None else stage.installation


@frozen
class Uncertain:
    """One uncertain input: the key as written, its resolved path, and its distribution.

    A step is named by its position, as in `("products", "A", "route", 1, "time")`. Those of side routes
    come after the main line.
    """

    key: str
    path: tuple[str | int, ...]
    distribution: Literal["normal", "uniform", "triangular"]
    parameters: tuple[float, ...]


@frozen(slots=False)
class Future:
    """One way in which things may turn out: a `recipe` whose costs count by its `weight`.

    Where its products are copies of the user's, `origins` says of which. Where it does not share its units
    with all other futures, `stage_names` has what its stages are called beside theirs.
    """

    name: str
    weight: float
    recipe: Recipe = field(repr=False)
    origins: Mapping[str, str] = field(factory=dict, repr=False)
    stage_names: Mapping[str, str] = field(factory=dict, repr=False, kw_only=True)

    def stage(self, name: str) -> str:
        return self.stage_names.get(name, name)

    @cached_property
    def names(self) -> Mapping[str, str]:
        """What each product is called beside those of other futures."""
        return {product: f"{product} ({self.name})" for product in self.recipe.products}

    def copies_of(self, product: str) -> list[str]:
        return [name for name in self.recipe.products if self.origins.get(name, name) == product]


@frozen
class DesignFor:
    """The `scenarios` that one plant must serve, whose weights add up to 1; or its least chance."""

    scenarios: tuple[Future, ...] = ()
    confidence: float | None = None


@frozen
class Recipe:
    """Products, routes and equipment, read and checked by `batchwright.load`.

    `document` is the resolved recipe as plain JSON data: loading it again gives an equal recipe.
    `places` has the start of a message ("file:line:column: key") for `rules.rank` and each `plugins.NAME`.
    `folder` is where a step table named by a later override is looked for.
    `files` has the absolute path of each file that was read: the recipe, then its tables and price book.
    A search for several futures at once makes a recipe with a copy of every product for each of its
    `futures`. A product whose demand is given by year has the highest figure as its `demand`.
    """

    name: str
    horizon: float
    stages: Mapping[str, Stage]
    products: Mapping[str, Product]
    units: Units = field(default=Units())
    modes: Literal["shared", "per_product"] = "shared"
    reuse: Mapping[str, Reuse] = field(factory=dict)
    rules: Rules = Rules()
    scenarios: Mapping[str, Mapping[str, Any]] = field(factory=dict)
    uncertainty: tuple[Uncertain, ...] = ()
    plugins: Mapping[str, Any] = field(factory=dict)
    warnings: tuple[str, ...] = field(default=(), eq=False)
    document: Mapping[str, Any] = field(factory=dict, eq=False, repr=False)
    places: Mapping[str, str] = field(factory=dict, eq=False, repr=False)
    folder: str = field(default="", eq=False, repr=False)
    files: tuple[Path, ...] = field(default=(), eq=False, repr=False)
    _setting_places: Places = field(factory=dict, eq=False, repr=False)
    campaigns: Campaigns = field(default=Campaigns(), kw_only=True)
    economics: Economics | None = field(default=None, kw_only=True)
    design_for: DesignFor = field(default=DesignFor(), kw_only=True)
    futures: tuple[Future, ...] = field(default=(), repr=False, kw_only=True)
    seasons: tuple[Season, ...] = field(default=(), kw_only=True)
    calendar: Calendar | None = field(default=None, kw_only=True)
    resources: Mapping[str, Resource] = field(factory=dict, kw_only=True)
    _demands: Mapping[str, Mapping[int, float]] = field(factory=dict, repr=False, kw_only=True)

    def settings(self, plugin: str) -> Settings:
        """A reader for this plugin's entry under `plugins:`, which is empty if there is none."""
        if plugin not in self._settings:
            context = Context(
                self.units, self.stages, self._added_stages, self.products, self._setting_places
            )
            self._settings[plugin] = Settings(context, ("plugins", plugin), self.plugins.get(plugin))
        return self._settings[plugin]

    @property
    def _is_retrofit(self) -> bool:
        return any(stage.existing for stage in self.stages.values())

    def _order_matters(self, products: Iterable[str]) -> bool:
        is_timed = self.campaigns.overlap or self.campaigns.side_by_side or self._is_scheduled
        return is_timed or any(self.products[name].changeovers for name in products)

    @property
    def _is_scheduled(self) -> bool:
        """Whether batches move as early as they can, so that no equation gives their times."""
        return bool(
            self.calendar or self.resources or (self.campaigns.mixed and self.campaigns.whole_batches)
        )

    @property
    def _is_dispatched(self) -> bool:
        """Whether its schedule is so, even if it is sized in fractions of a batch."""
        return self._is_scheduled or self.campaigns.mixed

    @property
    def _is_paced(self) -> bool:
        """Whether batches are whole, and released at even times."""
        return self.campaigns.whole_batches and not self._is_scheduled

    @cached_property
    def _week(self) -> Calendar:
        """The calendar, or one that never stops."""
        return self.calendar or Calendar(self.units.week)

    @cached_property
    def _has_needs(self) -> bool:
        return any(product.needs for product in self.products.values())

    @cached_property
    def _twins(self) -> Mapping[str, Sequence[str]]:
        """For each product of several futures, its copies in all of them."""
        origins = {joint: own.origins.get(p, p) for own in self.futures for p, joint in own.names.items()}
        copies: dict[str, list[str]] = {}
        for joint, origin in origins.items():
            copies.setdefault(origin, []).append(joint)
        return {joint: copies[origin] for joint, origin in origins.items()}

    @cached_property
    def _chains(self) -> list[tuple[str, ...]]:
        """For each stage of a plant that is bought in phases, its copies from the first to the last."""
        stages = self.futures[0].stage_names if self.futures else ()
        return [tuple(dict.fromkeys(own.stage(name) for own in self.futures)) for name in stages]

    def _chain_of(self, stage: str) -> tuple[str, ...]:
        """A stage that has no copies is its own."""
        return next((chain for chain in self._chains if stage in chain), (stage,))

    @cached_property
    def _settings(self) -> dict[str, Settings]:
        """Not a field, so that neither a copy nor a pickle carries old readings."""
        return {}

    @cached_property
    def _added_stages(self) -> dict[str, Stage]:
        """The stages that moves have added to its plants, in whose units a plugin may read its settings."""
        return {}

    @cached_property
    def _remembered(self) -> dict[object, Any]:
        """Likewise for its least plant, and the terms of each process."""
        return {}


def is_scheduled(recipe: Recipe) -> bool:
    """Whether it has a calendar, resources, or whole batches that are mixed."""
    return recipe._is_scheduled


def order_matters(recipe: Recipe) -> bool:
    """Whether the time of the campaigns may depend on which follows which."""
    return recipe._order_matters(recipe.products)
