"""All the structures that a scope leaves open from a plant, in the form that exact methods need."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property

from attrs import evolve, field, frozen

from batchwright import Clock, Design, Evaluator, Layout, Offer, Plant, Scope, Sizing, Stage
from batchwright.provisional import (
    chains,
    fixed_time,
    has_open_needs,
    is_scheduled,
    order_matters,
    runs_in_chains,
    steps_on_way,
    time_budgets,
    work,
)
from batchwright_plugins.exact.logmodel.batch_ratios import has_ratios
from batchwright_plugins.exact.logmodel.budget_rows import Order
from batchwright_plugins.exact.logmodel.places import (
    Places,
    crowded,
    every_placing,
    optional_tanks,
    places_of,
    steps_at,
    valid_places,
    ways_to_take,
)
from batchwright_plugins.exact.logmodel.pools import Pools, can_pool, pooled, routings
from batchwright_plugins.exact.logmodel.sorted_terms import NotCoveredError, SortedTerms, reads_batches
from batchwright_plugins.moves.campaign_orders import best_orders

MOST_VARIANTS = 64
_MOST_IN_EVERY_ORDER = 4
"""With overlap, a calendar or resources, each order of up to so many products is a variant: 24 of them. More
share one weaker bound."""
MOST_STEPS = 20_000
"""Beyond these, stating the programmes would take more than the tree's whole allowance, or too much
memory."""
STATING = 6
"""Passes over the steps of routes that it takes to state a programme."""


@frozen(eq=False)
class Variant:
    """One set of reuse options, laid out with every tank built that can be.

    `gates` are the optional tanks left to decide, and `counts` each stage's (in phase, out of phase) options.
    In `regrouped` stages each product picks its own counts from among the units bought. A per-product tank
    among the gates is laid out at all its `places`, of which each product takes at most one.

    With `needs_a_tank`, another variant has the plants without any. One with `pools` has stand-ins for the
    stages that steps are still to choose, so it only bounds designs.
    """

    evaluator: Evaluator
    terms: SortedTerms
    gates: frozenset[str]
    counts: Mapping[str, list[tuple[int, int]]]
    regrouped: frozenset[str]
    can_drop: bool
    chooses_loads: bool
    chooses_ratios: bool
    chooses_production: bool
    max_tanks: int | None
    max_new_units: int | None
    places: Places = field(factory=dict)
    needs_a_tank: bool = False
    order: Order = field(factory=Order)
    pools: Pools | None = None

    def is_stand_in(self, stage: str) -> bool:
        return bool(self.pools and stage in self.pools.choices)

    @property
    def layout(self) -> Layout:
        return self.evaluator.layout

    @cached_property
    def earlier(self) -> Mapping[str, str]:
        """In a plant that is bought in phases, each stage's copy in the phase before, if that is built."""
        pairs = (pair for chain in chains(self.layout.plant.recipe) for pair in itertools.pairwise(chain))
        return {after: before for before, after in pairs if before in self.counts}

    def is_phased(self, stage: str) -> bool:
        """Whether its size also serves in other phases, with other counts."""
        return stage in self.earlier or stage in self.earlier.values()

    @property
    def implies_batches(self) -> bool:
        """Whether there are tanks, and every zone does best with the least batch that keeps its pace."""
        layout, plant = self.layout, self.layout.plant
        if (
            not layout.crossings
            or layout.times_vary
            or len(time_budgets(layout)[0]) > 1
            or self.regrouped
            or self.places
            or self.pools
        ):
            return False
        terms = self.evaluator.terms
        other_limits = (limit.parts for limit in terms.other_limits)
        return not (
            plant.recipe.campaigns.whole_batches
            or any(product.may_fall_short for product in layout.products)
            or any(visit.step.loads.max > 1 for visit in layout.visits)
            or any(has_ratios(crossing.tank) for crossing in layout.crossings)
            or any(terms.min_batch[c.zone] != terms.min_batch[c.zone + 1] for c in layout.crossings)
            or any(not row.stage or fixed_time(layout.visits, row.span) <= 0 for row in layout.occupancies)
            or any(map(reads_batches, (*self.terms.running, *other_limits)))
        )

    def offer(self, stage: Stage) -> Offer:
        """What is on offer; installed units are one size, for nothing."""
        if stage.offer and not stage.existing:
            return stage.offer
        size = sum(map(sum, stage.existing)) / sum(map(len, stage.existing))
        return Offer(size, size)

    def gate(self, stage: Stage) -> str | None:
        """The undecided tank without which the stage is not built."""
        return next((name for name in (stage.name, stage.only_with) if name in self.gates), None)

    def moves_about(self, stage: Stage) -> bool:
        """Whether it is a per-product tank whose places are undecided, or goes with one."""
        gate = self.gate(stage)
        return gate is not None and self.layout.plant.stages[gate].position == "per_product"

    def idle_without(self, stage: Stage) -> list[str] | None:
        """The products that must all be dropped for the stage not to be built, if that can be."""
        plant = self.layout.plant
        users = [name for name in plant.users(stage.name) if name in plant.wanted]
        may_go = all(self.can_drop and plant.products[name].may_fall_short for name in users)
        return users if may_go and (self.can_drop or self.pools) and not stage.existing else None

    def plant(
        self,
        plant: Plant,
        counts: Mapping[str, tuple[int, int]],
        own_counts: Mapping[tuple[str, str], tuple[int, int]],
        dropped: set[str],
    ) -> Plant:
        """This variant's plant with these counts, by stage and by (product, stage). Other gates stay shut."""
        stages = []
        for stage in plant.built:
            if stage.name in counts:
                stage = stage if stage.existing else stage.with_counts(*counts[stage.name])
                own = {p: c for (p, name), c in own_counts.items() if name == stage.name and p not in dropped}
                stages.append(
                    stage.with_product_groups({p: stage.with_counts(*c).groups for p, c in own.items()})
                )
        tanks = plant.tanks - (self.gates - counts.keys())
        return plant.replace(*stages).with_choices(tanks=tanks, dropped=dropped if self.can_drop else ())


class Family:
    """The variants within a scope. `whole` if the scope rules out nothing that the recipe allows.

    Each way along the routes has its own, unless lists of stages `may_pool`.
    """

    def __init__(self, design: Design, scope: Scope, clock: Clock, may_pool: bool = False) -> None:
        self._design, self._scope, self._clock, self.whole = design, scope, clock, True
        if has_open_needs(design.plant.recipe):
            raise NotCoveredError("intermediates of products that may fall short")
        today = evolve(design.plant.with_dropped(()), delay=0.0)
        plants, pools = [today], may_pool and can_pool(today)
        if is_open := bool(today.route_choices) and self._may({"routes"}, True):
            plants = list(itertools.islice(routings(today, not pools), MOST_VARIANTS + 1))
        if len(plants) > MOST_VARIANTS:
            raise NotCoveredError(f"more than {MOST_VARIANTS} combinations of the choices along these routes")
        self.variants: list[Variant] = []
        steps = 0
        for plant in plants:
            for variant in self.variants_of(*pooled(plant) if is_open and pools else (plant, None)):
                self.variants.append(variant)
                steps += len(variant.layout.visits)
                if steps > MOST_STEPS:
                    raise NotCoveredError(
                        f"more than {MOST_STEPS:,} steps of routes, over all choices of reuse"
                    )
                if clock.remaining < work(steps=STATING * steps):
                    raise NotCoveredError("a plant this large in the time that was left")

    def variants_of(self, plant: Plant, pools: Pools | None = None) -> Iterator[Variant]:
        """Those that keep to a plant's routes."""
        variants = (one for choice in self._choices(plant) for one in self._by_tanks(*choice, pools))
        return (one for each in variants for one in self._by_order(each))

    def _may(self, choices: set[str], matters: bool) -> bool:
        allowed = bool(choices & self._scope.choices)
        self.whole &= allowed or not matters
        return allowed

    def _choices(self, today: Plant) -> Iterator[tuple[Plant, list[str], Places]]:
        """Each plant that needs a programme of its own, with the tanks and places that are left to it."""
        options = list(today.recipe.reuse)
        tanks, roaming = optional_tanks(today, "fixed"), optional_tanks(today, "per_product")
        if not self._may({"reuse"}, bool(options)):
            options = []
        if not self._may({"tanks"}, bool(tanks)):
            tanks = []
        if not self._may({"tank_places"}, bool(roaming)):
            roaming = []
        today = today.with_placed(()) if roaming else today
        # Only a transfer unit that is used once can be switched off inside one programme.
        candidates = (data["candidates"] for *_, data in today.graph.edges(data=True))
        merged = {stage for own in candidates if len(own) > 1 for stage in own}
        every_tank = today.with_tanks(stage.name for stage in today.stages.values() if stage.optional)
        for product in today.products:
            visits = Counter(task.step.stage for task in every_tank.tasks(product))
            merged |= {stage for stage, count in visits.items() if count > 1}
        tied = {s.only_with for s in today.stages.values() if s.kind != "semicontinuous" or s.name in merged}
        tied |= _beside_loads_or_joins(today) if tanks or roaming else set()
        tied |= crowded(today).intersection(roaming) if roaming else set()
        listed = [tank for tank in tanks if tank in tied]
        listed_places = places_of(today, [tank for tank in roaming if tank in tied])
        free_places = places_of(today, [tank for tank in roaming if tank not in tied])
        if 2 ** (len(options) + len(listed)) * ways_to_take(listed_places) > MOST_VARIANTS:
            what = "reuse options, tied tanks and places" if listed_places else "reuse options and tied tanks"
            raise NotCoveredError(f"more than {MOST_VARIANTS} combinations of {what}")
        for taken in itertools.product([False, True], repeat=len(options) + len(listed)):
            reused = today.reused - set(options) | set(itertools.compress(options, taken))
            built = today.tanks - set(tanks) | set(itertools.compress(listed, taken[len(options) :]))
            plant = today.with_choices(reused=reused, tanks=built)
            if plant.problem():
                if not plant.with_dropped(
                    p for p, found in plant.products.items() if found.may_fall_short
                ).problem():
                    self.whole = False  # These choices are valid only while certain products are dropped.
                continue
            for placed in every_placing(plant, listed_places):
                free, places = [tank for tank in tanks if tank not in listed], free_places
                if options or merged or placed.placed:
                    free = [tank for tank in free if not placed.with_tanks({*placed.tanks, tank}).problem()]
                    places = valid_places(placed, places)
                yield placed, free, places

    def _by_tanks(
        self, plant: Plant, free: list[str], places: Places, pools: Pools | None
    ) -> Iterator[Variant]:
        """Whole batches are timed exactly only without tanks, so those plants get a variant of their own."""
        full = plant.with_tanks({*plant.tanks, *free})
        if problem := full.problem():
            raise NotCoveredError(f"optional tanks that cannot all be built together ({problem})")
        full = full.with_placed(full.placed | steps_at(places)) if places else full
        gates = full.tanks & {*free, *(tank for _, tank in places)}
        tanks = {stage.name for stage in full.built if stage.kind == "storage"}
        apart = bool(plant.recipe.campaigns.whole_batches and gates and gates == tanks)
        if apart:
            yield self._variant(plant, frozenset(), pools)
        yield evolve(self._variant(full, gates, pools), places=places, needs_a_tank=apart)

    def _by_order(self, variant: Variant) -> Iterator[Variant]:
        plant, design, clock = variant.layout.plant, self._design, self._clock
        campaigns, wanted = plant.recipe.campaigns, [name for name in plant.products if name in plant.wanted]
        is_timed = campaigns.overlap or is_scheduled(plant.recipe)
        matters = len(wanted) > 1 and order_matters(plant.recipe)
        if campaigns.order != "best" or campaigns.mixed or not matters or not self._may({"order"}, True):
            yield variant
        elif is_timed and len(wanted) <= _MOST_IN_EVERY_ORDER and not plant.recipe.futures:
            for products in itertools.permutations(wanted):
                yield evolve(variant, evaluator=Evaluator(plant.with_order(products)))
        elif runs_in_chains(plant.recipe):
            yield evolve(variant, order=Order(is_open=True))
        else:
            is_like = (
                design.plant.wanted == plant.wanted and design.plant.route_choices == plant.route_choices
            )
            whole_demand = design if is_like else _at_largest(variant.evaluator)
            (best,) = best_orders(whole_demand, clock)
            may_differ = bool(plant.recipe.futures or plant.recipe.seasons)
            may_differ |= any(plant.products[name].may_fall_short for name in wanted)
            is_known = not campaigns.overlap and not may_differ
            is_open = is_timed or not is_known or best.least_time < best.time - 1e-9 * plant.recipe.horizon
            order = Order(is_open, best.least_time if is_known else None)
            yield evolve(variant, evaluator=Evaluator(plant.with_order(best.products)), order=order)

    def _variant(self, plant: Plant, gates: frozenset[str], pools: Pools | None) -> Variant:
        listed = [plant.stages[name] for name in pools.stages] if pools else []
        plant = plant.replace(*(stage.with_least_units() for stage in listed if not stage.units))
        needed = {stage.name for stage in plant.built if plant.wanted.intersection(plant.users(stage.name))}
        needed.update(stage.name for stage in listed)
        for chain in chains(plant.recipe):  # What has been bought stands, even if it is idle.
            needed.update(list(itertools.dropwhile(lambda name: name not in needed, chain)))
        used = [stage for stage in plant.built if stage.name in needed]
        counts = {stage.name: self._counts(stage) for stage in used}
        several = [s for s in used if s.kind == "batch" and max(m * n for m, n in counts[s.name]) > 1]
        regrouped = []
        if plant.recipe.modes == "per_product" and self._may({"groupings"}, bool(several)):
            regrouped = [stage.name for stage in several if not (pools and stage.name in pools.choices)]
        for stage in used:
            sizes = {size for group in stage.existing for size in group}
            if stage.kind == "batch" and max(len(sizes), len(set(map(len, stage.existing)))) > 1:
                raise NotCoveredError(f"installed units of unequal size or groups (at {stage.name})")
        plant = plant.replace(*(stage.with_product_groups({}) for stage in used))
        today = self._design.plant
        evaluator = self._design.evaluator if plant == today and not today.delay else Evaluator(plant)
        for row in evaluator.layout.occupancies:
            if not row.span.exact:
                raise NotCoveredError(f"reuse that interleaves with other reuse (at {row.stage})")
        optional = any(plant.products[name].may_fall_short for name in plant.wanted)
        rules, in_force = plant.recipe.rules, self._scope.enforced
        return Variant(
            evaluator,
            _with_pools(SortedTerms(evaluator), pools),
            gates,
            counts,
            frozenset(regrouped),
            self._may({"products"}, optional),
            self._may({"loads"}, any(v.step.loads.min < v.step.loads.max for v in evaluator.layout.visits)),
            self._may({"batch_ratios"}, any(has_ratios(c.tank) for c in evaluator.layout.crossings)),
            self._may({"production"}, bool(plant.recipe.seasons)) and bool(plant.recipe.seasons),
            rules.max_tanks if "max_tanks" in in_force else None,
            rules.max_new_units if "max_new_units" in in_force else None,
            pools=pools,
        )

    def _counts(self, stage: Stage) -> list[tuple[int, int]]:
        if stage.existing:
            has_room = stage.can_add_group or any(map(stage.can_add_unit, range(stage.out_of_phase)))
            grows = self._may({"in_phase", "out_of_phase"}, has_room) and has_room
            expands = self._may({"expansions"}, bool(stage.expansion)) and stage.expansion
            if (
                grows
                or expands
                or stage != stage.as_installed().with_product_groups(dict(stage.product_groups))
            ):
                raise NotCoveredError(f"new units or expansions beside installed units (at {stage.name})")
            return [(stage.in_phase, stage.out_of_phase)]
        in_phase = range(stage.min_in_phase, stage.max_in_phase + 1)
        groups = range(stage.min_out_of_phase, stage.max_out_of_phase + 1)
        if not self._may({"in_phase"}, len(in_phase) > 1):
            in_phase = range(stage.in_phase, stage.in_phase + 1)
        if not self._may({"out_of_phase"}, len(groups) > 1):
            groups = range(stage.out_of_phase, stage.out_of_phase + 1)
        return list(itertools.product(in_phase, groups))


def _with_pools(terms: SortedTerms, pools: Pools | None) -> SortedTerms:
    """What a term minds of a stand-in, it minds of the stages that this stands for."""
    for name, choice in pools.choices.items() if pools else ():
        terms.minded.update(choice.options if name in terms.minded else ())
    return terms


def _at_largest(evaluator: Evaluator) -> Design:
    return Design.rated(evaluator, Sizing(evaluator.upper))


def _beside_loads_or_joins(plant: Plant) -> set[str]:
    """The tanks without which a vessel would be held for another's loads, or wait for another feed."""
    found: set[str] = set()
    for product in plant.products:
        steps = [
            own for own in steps_on_way(plant, product) if plant.stages[own.stage].kind != "semicontinuous"
        ]
        for one, other in itertools.pairwise(steps):
            if other.fed_by or max(one.loads.max, other.loads.max) > 1:
                found |= {one.stage, other.stage}
    return found


def own_counts(stage: Stage, most_units: int) -> list[tuple[int, int]]:
    """The (in phase, out of phase) counts that one product can make of at most so many units."""
    in_phase = range(stage.min_in_phase, stage.max_in_phase + 1)
    groups = range(stage.min_out_of_phase, stage.max_out_of_phase + 1)
    return [pair for pair in itertools.product(in_phase, groups) if math.prod(pair) <= most_units]
