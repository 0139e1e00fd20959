"""A plant of fixed structure, before sizing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from attrs import asdict, evolve, field, frozen

from batchwright.plant.changes import differences
from batchwright.plant.graph import Network, ProcessGraph, Walk
from batchwright.plant.needs import with_intermediates
from batchwright.plant.phases import in_step
from batchwright.plant.places import placed_like, places_in, placing, steps_by_place
from batchwright.plant.product import Product, Reuse, Step
from batchwright.plant.route import Edit, Task, bypassing, edited, merging, numbered
from batchwright.plant.routing import as_chosen, choosing_options, on_valid_ways, open_choices, way_of
from batchwright.plant.seasons import Shares
from batchwright.plant.sequence import Turn, in_turn
from batchwright.plant.settling import run_like, settled
from batchwright.plant.stage import Stage
from batchwright.plant.validity import problems
from batchwright.plant.ways import RouteChoice

if TYPE_CHECKING:
    from batchwright.recipe.values import Recipe

_LADDER = (4, 10, 100)
_MOST_SINGLE_UNITS = 5000
"""Each new unit beside installed ones has a size of its own to choose."""


@frozen(slots=False)
class Plant:
    """The process graph with its stages' units, and the choices made of tanks, reuse and products.

    Every edit returns a new plant, in which exactly the stages that some product needs are built.
    Plants with the same structure are equal, and hash alike.
    """

    recipe: Recipe = field(eq=False, repr=False)
    _process: ProcessGraph = field(repr=False)
    _stages: tuple[Stage, ...] = field(repr=False)
    tanks: frozenset[str] = frozenset()
    reused: frozenset[str] = frozenset()
    dropped: frozenset[str] = frozenset()
    # Loads and batch ratios that differ from the default, as (product, position, value).
    _step_choices: frozenset[tuple[str, int, float]] = field(default=frozenset(), repr=False)
    # The order of the campaigns, where it is not the recipe's.
    _order: tuple[str, ...] = field(default=(), repr=False)
    # How much longer the campaigns take in the simulation than in the equations, where those are not exact.
    delay: float = field(default=0.0, eq=False, repr=False)
    # By tank, how many times more room it needs there than its rule gives.
    _tank_margins: tuple[tuple[str, float], ...] = field(default=(), eq=False, repr=False)
    # Whether whole batches are counted in fractions, as a step on the way to a design.
    _relaxed: bool = field(default=False, eq=False, repr=False)
    # The (product, position) of each place at which a per-product tank is used.
    placed: frozenset[tuple[str, int]] = field(default=frozenset(), kw_only=True)
    # By product, the share that each season makes, where that is not what is due in it.
    _production: frozenset[tuple[str, Shares]] = field(default=frozenset(), repr=False, kw_only=True)
    # The (product, key, number of the option) of each choice along a route that does not take its first.
    _ways: frozenset[tuple[str, str, int]] = field(default=frozenset(), repr=False, kw_only=True)
    # The size of each resource on offer of which less than the most is bought.
    _supplies: frozenset[tuple[str, float]] = field(default=frozenset(), repr=False, kw_only=True)
    # An order of mixed batches to try beside the dispatcher's own, and the batches that it was found for.
    _turns: tuple[Turn, ...] = field(default=(), eq=False, repr=False, kw_only=True)
    _turns_for: str = field(default="", eq=False, repr=False, kw_only=True)

    @classmethod
    def from_recipe(cls, recipe: Recipe) -> Plant:
        """The least plant allowed: no optional tank, no reuse, no product dropped, and first choices."""
        if cls not in recipe._remembered:
            process = ProcessGraph.of(
                recipe.stages, {name: own.route for name, own in recipe.products.items()}
            )
            recipe._remembered[cls] = on_valid_ways(
                settled(cls(recipe, process, tuple(recipe.stages.values())))
            )
        least: Plant = recipe._remembered[cls]
        return least

    def __getstate__(self) -> dict[str, Any]:
        # The cached views are read-only, which pickle cannot carry.
        return asdict(self, recurse=False)

    @cached_property
    def graph(self) -> Network:
        """The routes as written, with every stage. A node holds its `stage`, and "" is the feed.

        The edge keyed `(product, position)` leads into a stage, and holds the `step` taken there and the
        `candidates` for it: the stages that it lists, then those that a reuse option offers in their place.
        """
        takers: dict[str, list[str]] = {}
        for stage, taker in dict.fromkeys(pair for own in self.recipe.reuse.values() for pair in own.merge):
            takers.setdefault(stage, []).append(taker)
        return self._process.holding(self._stages, takers)

    @cached_property
    def flowsheet(self) -> Network:
        """Like `graph`, but as built: one path for each product, with its stages chosen and reuse applied."""
        return self._flow.holding(self.built, {})

    @cached_property
    def stages(self) -> Mapping[str, Stage]:
        """Every stage by name, built or not."""
        return MappingProxyType({stage.name: stage for stage in self._stages})

    @property
    def products(self) -> Mapping[str, Product]:
        return self.recipe.products

    @property
    def built(self) -> tuple[Stage, ...]:
        return tuple(stage for stage in self._stages if stage.units)

    @property
    def new_units(self) -> int:
        return sum(stage.new_units for stage in self._stages)

    @cached_property
    def wanted(self) -> frozenset[str]:
        """The products that have a demand and are not dropped, and their intermediates."""
        sold = (name for name, own in self.products.items() if own.own_demand and name not in self.dropped)
        return with_intermediates(self.products, sold) if self.recipe._has_needs else frozenset(sold)

    @cached_property
    def order(self) -> tuple[str, ...]:
        """All products, in the order of their first campaigns."""
        return self._order or tuple(self.products)

    @cached_property
    def sequence(self) -> tuple[str, ...]:
        """The campaigns of the wanted products in one cycle, in turn."""
        years = [set(future.names.values()) for future in self.recipe.futures] or [set(self.order)]
        orders = ([name for name in self.order if name in own] for own in years)
        return tuple(name for order in orders for name in in_turn(self, order))

    @cached_property
    def production(self) -> Mapping[str, Shares]:
        """By product, the share of its year's amount that each season makes. A plain year is one season."""
        return {name: own.seasonal or (1.0,) for name, own in self.products.items()} | dict(self._production)

    @cached_property
    def resource_limits(self) -> Mapping[str, float]:
        """By resource, the most that may be in use at once. Of one on offer, that is the size bought."""
        return {name: own.limit for name, own in self.recipe.resources.items()} | dict(self._supplies)

    def with_resource_limits(self, sizes: Mapping[str, float]) -> Plant:
        """With these sizes bought, of those resources that are on offer."""
        every, on_offer = {**self.resource_limits, **sizes}, self.recipe.resources.values()
        chosen = (
            (own.name, every[own.name]) for own in on_offer if own.offer and every[own.name] != own.limit
        )
        return evolve(self, supplies=frozenset(chosen))

    @property
    def _resource_prices(self) -> dict[str, float]:
        offered = (own for own in self.recipe.resources.values() if own.offer)
        return {own.name: own.price(self.resource_limits[own.name]) for own in offered}

    def settings(self, plugin: str) -> Any:
        """What the recipe's `plugins:` section holds for this plugin, or an empty mapping."""
        found = self.recipe.plugins.get(plugin)
        return {} if found is None else found

    def steps(self, product: str) -> tuple[Step, ...]:
        """The product's whole walk through the graph, before reuse, with every optional stage and branch."""
        return self._process.routes[product]

    @cached_property
    def route_choices(self) -> Mapping[RouteChoice, str]:
        """Each choice that a wanted product meets on its way, with the option that it takes."""
        return open_choices(self)

    def with_route_choices(self, options: Mapping[RouteChoice, str]) -> Plant:
        """With these options taken. A product takes the same in every year and scenario."""
        return choosing_options(self, options)

    def route(self, product: str) -> tuple[Step, ...]:
        """The steps the product takes in this plant: reuse applied, and only at built stages."""
        return tuple(step for _, step in self.numbered_route(product))

    def numbered_route(self, product: str) -> list[tuple[int, Step]]:
        """`route`, each step with its position in `steps`."""
        return [(task.position, task.step) for task in self.tasks(product) if task.joins is None]

    def tasks(self, product: str) -> list[Task]:
        """Every step that the product takes in this plant, by position: the main line, then the side
        routes."""
        return [task for task in self._flow.walks.get(product, ()) if self.stages[task.step.stage].units]

    def can_make(self, product: str) -> bool:
        """Whether every stage the product needs is built."""
        return product in self.wanted or len(self.tasks(product)) == len(self._flow.walks.get(product, ()))

    def loads(self, product: str, position: int) -> int:
        """The loads in which a step takes each batch: the fewest allowed, unless others have been chosen."""
        limits = self._process.walks[product][position].step.loads
        return min(max(int(self._chosen.get((product, position), 0)), limits.min), limits.max)

    def batch_ratio(self, product: str, position: int) -> float | None:
        """At a tank, the batch that fills it ÷ the one drawn from it; or None if they are free to differ."""
        tank = self.stages[self._process.walks[product][position].step.stage]
        if not tank.whole_ratio and tank.max_hold is None:
            return None
        return self._chosen.get((product, position), 1.0 if tank.whole_ratio else None)

    @cached_property
    def _chosen(self) -> Mapping[tuple[str, int], float]:
        return {(product, position): value for product, position, value in self._step_choices}

    def places(self, product: str, tank: str) -> tuple[int, ...]:
        """The positions at which a product's `steps` name a tank."""
        return places_in(self.steps(product), tank)

    def place_of(self, product: str, position: int) -> int | None:
        """The place of a per-product tank without which a step is not taken: its own, or that of its tank."""
        return self._steps_by_place.get((product, position))

    @cached_property
    def _steps_by_place(self) -> Mapping[tuple[str, int], int]:
        if all(stage.position == "fixed" for stage in self._stages):
            return {}
        routes = self._process.routes.items()
        return {(p, at): to for p, route in routes for at, to in steps_by_place(route, self.stages).items()}

    def users(self, stage: str) -> tuple[str, ...]:
        """The products that visit a stage, in the recipe's order."""
        named = self._flow.users.get(stage, frozenset())
        return tuple(product for product in self.products if product in named)

    def in_flow_order(self, stages: Sequence[str]) -> list[str]:
        """These stages, upstream first."""
        return self._process.in_flow_order(stages) if len(stages) > 1 else list(stages)

    @property
    def reuse_taken(self) -> tuple[Reuse, ...]:
        return tuple(option for name, option in self.recipe.reuse.items() if name in self.reused)

    def cleaning(self, stage: str) -> float:
        """The time to clean a stage after each task of a batch that visits it twice."""
        merged = (o.cleaning for o in self.reuse_taken if any(taker == stage for _, taker in o.merge))
        return max([self.stages[stage].cleaning, *merged])

    def stated_occupancy(self, product: str, stage: str) -> float | None:
        """How long a batch holds a reused stage, where the recipe says so outright."""
        stated = (t for o in self.reuse_taken for p, s, t in o.occupancy if (p, s) == (product, stage))
        return max(stated, default=None)

    def replace(self, *stages: Stage) -> Plant:
        """With these stages in place of those of the same names."""
        new = {stage.name: stage for stage in stages}
        if unknown := new.keys() - self.stages.keys():
            raise ValueError(f"no stage is called {min(unknown)!r}: add a new one with Plant.with_stage")
        return evolve(self, stages=in_step(self, {**self.stages, **new}.values(), new))

    def with_stage(self, stage: Stage, routes: Mapping[str, Sequence[Step]], after: str = "") -> Plant:
        """With a new stage, listed after the stage named, and the `steps` of the products that use it."""
        if stage.name in self.stages or not stage.name:
            raise ValueError(f"a new stage needs a name of its own, not {stage.name!r}")
        self.recipe._added_stages[stage.name] = stage
        at = list(self.stages).index(after) + 1 if after else len(self._stages)
        return evolve(self, stages=(*self._stages[:at], stage, *self._stages[at:])).with_routes(routes)

    def with_routes(self, routes: Mapping[str, Sequence[Step]]) -> Plant:
        """With new `steps` for these products."""
        for product, route in routes.items():
            if product not in self.products or not route:
                raise ValueError(f"{product!r} is not a product, or its new route is empty")
            if (
                unknown := {own for task in numbered(route) for own in task.step.candidates}
                - self.stages.keys()
            ):
                raise ValueError(f"the route of {product} names no stage of the plant: {min(unknown)!r}")
        process = ProcessGraph.of(self.stages, {**self._process.routes, **routes})
        # Positions mean other steps in a new route.
        moved = {name for name in routes if process.routes[name] != self._process.routes[name]}
        kept = frozenset(choice for choice in self._step_choices if choice[0] not in moved)
        changed = evolve(self, process=process, step_choices=kept)
        return settled(evolve(changed, placed=placed_like(changed, self)))

    def insert(
        self,
        stage: Stage | str,
        between: tuple[str, str] | None = None,
        step: Step | Mapping[str, Step] | None = None,
    ) -> Plant:
        """With a stage put in between two neighbours of the flowsheet, for every product that goes that way.

        `step` is what is done there: one for all, or by product for those that are to use it. An optional
        tank needs only its name, since the routes say where it stands.
        """
        name = stage if isinstance(stage, str) else stage.name
        if between is None or step is None:
            if name not in self.stages or not self.stages[name].optional:
                raise ValueError(f"{name!r} is not an optional tank, so say where it goes, and its step")
            return self.with_tanks({*self.tanks, name})
        if not self.flowsheet.has_edge(*between):
            raise ValueError(f"no product goes from {between[0]!r} straight to {between[1]!r}")
        routes: dict[str, list[Step]] = {}
        edges: Iterable[Any] = self.flowsheet[between[0]][between[1]]
        for product, position in sorted(edges, reverse=True):
            if not 0 <= position < len(self.steps(product)):
                raise ValueError(f"a side route of {product} goes that way: edit it with substitute")
            if own := step if isinstance(step, Step) else step.get(product):
                route = routes.setdefault(product, list(self.steps(product)))
                route.insert(position, evolve(own, stage=name, branches=route[position].branches))
        return (
            self.with_routes(routes) if isinstance(stage, str) else self.with_stage(stage, routes, between[0])
        )

    def bypass(self, stage: str, products: Iterable[str] | None = None) -> Plant:
        """With these products, or all, going past a stage. An optional tank that all go past is left out."""
        if products is None and self.stages[stage].optional:
            return self.with_tanks(self.tanks - {stage})
        return self.with_routes(self._edited(bypassing({stage}), products))

    def merge(self, stage: str, into: str) -> Plant:
        """With one stage's tasks done in another: by the recipe's option for just that, if it has one."""
        for name, option in self.recipe.reuse.items():
            if option.merge == ((stage, into),):
                return self.with_reuse({*self.reused, name})
        return self.with_routes(self._edited(merging({stage: into})))

    def substitute(self, stage: str, steps: Callable[[Step], Sequence[Step]], *new: Stage) -> Plant:
        """With each step at a stage replaced by those that `steps` makes of it, perhaps at `new` stages."""
        routes, plant = self._edited(lambda step: steps(step) if step.stage == stage else (step,)), self
        for added in reversed(new):
            plant = plant.with_stage(added, {}, after=stage)
        return settled(plant.with_routes(routes).replace(*(added for added in new if added.units)))

    def _edited(self, edit: Edit, products: Iterable[str] | None = None) -> dict[str, tuple[Step, ...]]:
        names = self.products if products is None else products
        return {name: edited(self.steps(name), as_chosen(self, name, edit)) for name in names}

    def with_tanks(self, tanks: Iterable[str]) -> Plant:
        """With exactly these optional tanks."""
        return self.with_choices(tanks=tanks)

    def with_reuse(self, options: Iterable[str]) -> Plant:
        """With exactly these reuse options."""
        return self.with_choices(reused=options)

    def with_dropped(self, products: Iterable[str]) -> Plant:
        """With exactly these products not made at all."""
        return self.with_choices(dropped=products)

    def with_choices(self, **choices: Iterable[str]) -> Plant:
        """Change `tanks`, `reused` and `dropped` in one edit."""
        changes: dict[str, Any] = {key: frozenset(names) for key, names in choices.items()}
        return settled(evolve(self, **changes))

    def with_placed(self, places: Iterable[tuple[str, int]]) -> Plant:
        """With the per-product tanks at exactly these (product, position). An unused one is not bought."""
        return settled(placing(self, frozenset(places)))

    def with_loads(self, loads: Mapping[tuple[str, int], int]) -> Plant:
        """With these numbers of loads, by (product, position)."""
        steps = self._process.walks
        return self._choosing(
            {(p, at): k if k != steps[p][at].step.loads.min else None for (p, at), k in loads.items()}
        )

    def with_batch_ratios(self, ratios: Mapping[tuple[str, int], float | None]) -> Plant:
        """With these ratios at tanks, by (product, position): each a whole number, the inverse of one, or
        None."""
        plain = evolve(self, step_choices=frozenset())
        return self._choosing({key: r if r != plain.batch_ratio(*key) else None for key, r in ratios.items()})

    def with_order(self, products: Iterable[str]) -> Plant:
        """With the campaigns in this order, under `campaigns.order: best`. Products not named come last."""
        order = tuple(dict.fromkeys([*products, *self.products]))
        return evolve(self, order=() if order == tuple(self.products) else order)

    def with_production(self, shares: Mapping[str, Iterable[float]]) -> Plant:
        """With these products made in these shares, season by season."""
        every = {**dict(self._production), **{name: tuple(own) for name, own in shares.items()}}
        own = frozenset(pair for pair in every.items() if pair[1] != self.products[pair[0]].seasonal)
        return evolve(self, production=own)

    def run_like(self, other: Plant) -> Plant:
        """With another plant's order and production, and its loads, ratios and places at like steps."""
        return run_like(self, other)

    def _choosing(self, changes: Mapping[tuple[str, int], float | None]) -> Plant:
        chosen = {**self._chosen, **changes}
        return evolve(self, step_choices=frozenset((*key, value) for key, value in chosen.items() if value))

    def with_least_units(self) -> Plant:
        """The same choices, with no more parallel units than the limits demand."""
        return self.replace(*(stage.with_least_units() for stage in self.built))

    def with_most_units(self, up_to: int | None = None) -> Plant:
        """The same choices, with all the parallel units and expansions allowed, or `up_to` so many each
        way."""
        return self.replace(*(stage.with_most_units(up_to) for stage in self.built))

    def ever_larger(self) -> Iterator[Plant]:
        """With up to 4, 10 and 100 units each way, for as long as that adds any and leaves few enough to
        size."""
        last = None
        for up_to in _LADDER:
            beside_installed = sum(bool(stage.existing and stage.offer) for stage in self.built)
            if last is not None and beside_installed * up_to**2 > _MOST_SINGLE_UNITS:
                return
            if (larger := self.with_most_units(up_to)) == last:
                return
            yield (last := larger)

    def problem(self) -> str | None:
        """The first reason why this plant cannot be built or rated, or None."""
        return next(problems(self), None)

    def changes_to(self, other: Plant) -> str:
        """What another structure changes, in a few words."""
        return differences(self, other)

    def same_process(self, other: Plant) -> bool:
        """Whether the two have the same stages and routes, whatever is bought and however it is run."""
        return self._process_key == other._process_key

    @cached_property
    def _process_key(self) -> tuple[ProcessGraph, tuple[Stage, ...]]:
        return self._process, tuple(stage.without_units() for stage in self._stages)

    @cached_property
    def _merges(self) -> Mapping[str, str]:
        """By stage, the other candidate that is chosen for its steps."""
        return {dropped: taker for option in self.reuse_taken for dropped, taker in option.merge}

    def is_open(self, stage: str) -> bool:
        """Whether a stage is part of its routes: not an optional tank left out, nor tied to one."""
        gates = (self.stages.get(name or "") for name in (stage, self.stages[stage].only_with))
        return not any(gate and gate.optional and gate.name not in self.tanks for gate in gates)

    @cached_property
    def _closed(self) -> frozenset[str]:
        return frozenset(name for name in self.stages if not self.is_open(name))

    @cached_property
    def _skipped(self) -> frozenset[tuple[str, int]]:
        """The steps at places where a per-product tank does not stand."""
        return frozenset(key for key, to in self._steps_by_place.items() if (key[0], to) not in self.placed)

    @cached_property
    def _flow(self) -> ProcessGraph:
        """The graph as built, short of stages that only dropped products need."""
        return self._paths.flowsheet(self._closed, self._merges, self._skipped)

    @cached_property
    def _paths(self) -> ProcessGraph:
        """The graph of the ways that the products have chosen."""
        return self._process.along({name: way_of(self, name) for name in self._process.choices})

    def _possible_steps(self, product: str) -> Walk:
        """The steps that a product would take with every optional tank built, at every place."""
        return self._paths.flowsheet(frozenset(), self._merges).walks[product]
