"""Let each product group a stage's units in its own way (`modes: per_product`).

Combinations across stages are never listed: there are too many. The move works in three steps.

1. For a given cycle time, each stage's best grouping is the roomiest one that is fast enough. So one sweep
   over the cycle times that a product could have gives its candidates.
2. Beside installed units, or where a term minds the units used, roomiest is not always best. There each
   stage's other groupings are tried too, one stage at a time.
3. If nothing beats today's groupings at today's sizes, the nearest losers are offered, since the sizes may
   then follow them.

Products do not affect each other at fixed sizes, so each rating tries one candidate for every product.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from batchwright import Design, Evaluator, Floats, Groups, Move, Plant, hookimpl
from batchwright.provisional import factors
from batchwright_plugins.moves.groupings import groupings

OPENS_CHOICES = ("groupings",)
BUYS_NOTHING = True

Choice = dict[str, Groups]
"""One product's grouping, by stage."""
_RUNNERS_UP = 3
_NEAR_ENOUGH = 1.3
"""A grouping that is up to 30% slower can be made up for by one step of a usual catalogue."""
_BROKEN_LIMIT = 20
"""The power of its breach by which a candidate that breaks a limit is set back: 10% outweighs any speed."""
_TIE_BREAK = 1e-3
"""The weight of the zones that do not limit, so that they too get their best groupings."""


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant
    stages = [stage for stage in plant.built if stage.kind == "batch" and len(stage.units) > 1]
    if plant.recipe.modes != "per_product" or not stages:
        return
    terms = design.evaluator.terms
    parts = (part for term in (*terms.costs, *terms.limits) for part in term.parts)
    minded = {q.stage for q, _ in factors(parts) if q.name in ("units", "unit_size", "capacity", "groups")}
    options = {s.name: groupings(s, design.unit_sizes(s.name), s.name in minded) for s in stages}
    products = [name for name in plant.products if name in plant.wanted]
    today = {p: {s.name: s.groups_for(p) for s in stages if p in plant.users(s.name)} for p in products}
    best = _Best(design, today)
    best.try_all({p: list(_by_cycle_time(design, p, today[p], options)) for p in products})
    for stage, choices in options.items():
        if plant.stages[stage].existing or stage in minded:
            best.try_all(
                {p: [{**c, stage: g} for g in choices] for p, c in best.choices.items() if stage in c}
            )
    yield from _move(design, today, best.choices)

    # A grouping that loses a little at today's sizes can win once the sizes follow it.
    if best.choices == today:
        for _, product, choice in sorted(best.runners_up(), key=lambda entry: entry[:2])[:_RUNNERS_UP]:
            yield from _move(design, today, {**today, product: choice})


def _move(design: Design, today: Mapping[str, Choice], choices: Mapping[str, Choice]) -> Iterator[Move]:
    changed = [product for product in today if choices[product] != today[product]]
    if changed:
        stages = {stage for p in changed for stage in today[p] if today[p][stage] != choices[p][stage]}
        stage = min(stages) if len(stages) == 1 else None
        yield Move("regroup_products", stage, _regrouped(design.plant, choices), ", ".join(changed))


def _regrouped(plant: Plant, choices: Mapping[str, Choice]) -> Plant:
    by_stage: dict[str, dict[str, Groups]] = {}
    for product, choice in choices.items():
        for stage, groups in choice.items():
            by_stage.setdefault(stage, {})[product] = groups
    return plant.replace(*(plant.stages[name].with_product_groups(own) for name, own in by_stage.items()))


def _by_cycle_time(
    design: Design, product: str, today: Choice, options: Mapping[str, Sequence[Groups]]
) -> Iterator[Choice]:
    """For each zone and each cycle time it could have, the roomiest groupings that reach it."""
    zones = design.campaigns[product].zones
    held = {
        s: zone.busy[s] * zone.cycle_time * len(today[s]) for zone in zones for s in zone.stages if s in today
    }
    for zone in zones:
        stages = [stage for stage in zone.stages if stage in today]
        for cycle in sorted({held[stage] / len(groups) for stage in stages for groups in options[stage]}):
            choice = dict(today)
            for stage in stages:
                sizes = design.unit_sizes(stage)
                fast = [g for g in options[stage] if held[stage] / len(g) <= cycle * (1 + 1e-9)]
                fastest = max(options[stage], key=len)
                choice[stage] = max(fast, key=lambda g: _room(g, sizes), default=fastest)
            yield choice


def _room(groups: Groups, sizes: Sequence[float]) -> tuple[float, int]:
    return min(sum(sizes[i] for i in group) for group in groups), len(groups)


class _Best:
    """Each product's fastest choice so far, at the design's sizes."""

    def __init__(self, design: Design, today: Mapping[str, Choice]) -> None:
        self._design, self.choices = design, dict(today)
        self._index = {name: index for index, name in enumerate(design.plant.products)}
        self._demand = [p.demand * (name in today) for name, p in design.plant.products.items()]
        # Costs fall with about the 0.6th power of the time allowed, which prices an hour well enough to rank.
        self._hour_price = max(0.6 * design.objective, 1e-9) / design.plant.recipe.horizon
        paces = self._paces(today)
        self._tried = {p: [(float(paces[self._index[p]]), choice)] for p, choice in today.items()}

    def _paces(self, choices: Mapping[str, Choice]) -> Floats:
        """By product, in the recipe's order: the time for a unit made, with running costs counted as time."""
        evaluator = Evaluator(_regrouped(self._design.plant, choices))
        rating = evaluator.rate(self._design.sizes, amounts=self._demand)
        paces: Floats = rating.pace[0].sum(axis=0)
        for cost, value in zip(evaluator.terms.costs, rating.costs[0].tolist(), strict=True):
            if cost.where.stage and (row := self._index.get(cost.where.product)) is not None and value:
                paces[row] += value / self._demand[row] / self._hour_price
        paces *= np.minimum(rating.undersize[0], 1e9) ** _BROKEN_LIMIT
        if evaluator.layout.crossings:
            batches, cycles = evaluator.zones_alone(self._design.sizes)
            layout = evaluator.layout
            owners = [self._index[layout.products[zone.product].name] for zone in layout.zones]
            np.add.at(paces, owners, _TIE_BREAK * cycles / batches)
        self._design.evaluator.effort += evaluator.effort
        return paces

    def try_all(self, candidates: Mapping[str, Sequence[Choice]]) -> None:
        fresh: dict[str, list[Choice]] = {}
        for product, choices in candidates.items():
            known = [choice for _, choice in self._tried[product]]
            fresh[product] = [c for at, c in enumerate(choices) if c not in known and c not in choices[:at]]
        for turn in range(max(map(len, fresh.values()), default=0)):
            trial = {product: choices[turn] for product, choices in fresh.items() if turn < len(choices)}
            paces = self._paces({**self.choices, **trial})
            for product, choice in trial.items():
                pace, tried = float(paces[self._index[product]]), self._tried[product]
                if pace < min(known for known, _ in tried) * (1 - 1e-7):
                    self.choices[product] = choice
                tried.append((pace, choice))

    def runners_up(self) -> Iterator[tuple[float, str, Choice]]:
        """Each product's next best choice, with the hours that it would lose."""
        for product, tried in self._tried.items():
            least = min(pace for pace, _ in tried)
            slower = [
                (pace, choice) for pace, choice in tried if least * (1 + 1e-6) < pace < least * _NEAR_ENOUGH
            ]
            if slower:
                pace, choice = min(slower, key=lambda entry: entry[0])
                yield (pace - least) * self._design.plant.products[product].demand, product, choice
