"""One choice of tanks and reuse: bounding its boxes, and turning one into a plant.

A *box* has one domain for each stage. It costs at least its domains' least costs, plus the least that its
products could lose and spend in sharing a time budget, each at its best in those domains.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from batchwright import BestCase, Evaluator, Floats, Plant, Sizing
from batchwright.provisional import (
    batches_interleave,
    best_shares,
    changeovers_along,
    least_changeover,
    runs_in_chains,
    time_budgets,
    work,
)
from batchwright_plugins.exact.logmodel.sorted_terms import NotCoveredError, SortedTerms
from batchwright_plugins.exact.spatial.domain_table import DomainTable, ragged
from batchwright_plugins.exact.spatial.domains import Options, Shaped
from batchwright_plugins.exact.spatial.sharing import NEVER, Lines, Plans, shared

_MOST_LOAD_CHOICES = 64
"""For one product. Each is compiled and rated by itself."""
_MOST_RIVALS = 6
"""Ways to run a product of which each is faster or cheaper than another. The last stands for all the rest."""
_SPLITS, _SPLITS_FOR_A_PLAN = 6, 30
_ROUNDING = 1e-8


class Rivals(NamedTuple):
    """Boxes × products × rivals: the `Prospects` of each, in a first axis; and which run it is.

    A *run* is a choice of loads and of a way at each stage. `ways` is by stage and run, and counts in the
    domain.
    """

    prospects: Floats
    run: np.ndarray
    ways: list[np.ndarray]


class _Budget(NamedTuple):
    """One of the budgets of a period: its time in every period, and the products that are `counted` in it."""

    number: int
    times: list[float]
    counted: np.ndarray


class BoxRelaxation:
    def __init__(self, plant: Plant, cutoff: float, scale: float) -> None:
        self.plant, self._loads = plant, _load_choices(plant)
        self._cases = [BestCase(plant.with_loads(loads)) for loads in self._loads]
        case = self._cases[0]
        for row in (row for case in self._cases for row in case.layout.occupancies if not row.span.exact):
            raise NotCoveredError(f"reuse that interleaves with other reuse (at {row.stage})")
        self._terms = terms = SortedTerms(case)
        self.tables = [
            DomainTable(Options(plant.stages[name], case, terms, cutoff, scale)) for name in case.stages
        ]
        self._products = products = case.layout.products
        # Stages × products; and columns by product.
        self._uses = np.array([[p.name in plant.users(name) for p in products] for name in case.stages])
        self._demand = np.array([p.demand for p in products])[:, None]
        self._is_optional = np.array([p.may_fall_short or not p.demand for p in products])[:, None]
        self._margin = np.array([terms.margin[p.name] for p in products])[:, None]
        changeovers = np.array([_least_changeovers(plant, p.name) for p in products])
        changeovers *= not batches_interleave(plant.recipe)  # They then hold up only some groups.
        self._periods = [own.products for own in case.layout.horizons if own.products]
        by_period = [own for own in time_budgets(case.layout) if any(budget.lines for budget in own)]
        # Without a free tank, each product has the line of its own number.
        self._changeovers, self._budgets = (
            changeovers,
            [
                _Budget(
                    at,
                    [b.time for b in own],
                    np.isin(range(len(products)), [x for b in own for x in b.lines]),
                )
                for at, own in enumerate(zip(*by_period, strict=True))
            ],
        )
        if runs_in_chains(plant.recipe):  # Those that share a stage run one at a time, in any order.
            users = np.unique(self._uses, axis=0)
            is_largest = ((users[:, None] <= users).all(axis=2).sum(axis=1) == 1).tolist()
            self._budgets = [self._budgets[0]._replace(counted=own) for own in users[is_largest]]
        hourly = {
            p: terms.hourly.get(at, 0.0) for at, own in enumerate(case.layout.horizons) for p in own.products
        }
        self._hourly = np.array([hourly[product] for product in range(len(products))])[:, None, None]
        self._effort = 0.0

    @property
    def effort(self) -> float:
        listing = work(steps=5 * sum(len(table.domains) for table in self.tables))
        return self._effort + listing + sum(case.effort for case in self._cases)

    def by_stage(self, boxes: np.ndarray, figure: str) -> Floats:
        """Boxes × stages: a figure of each domain."""
        return np.column_stack([table.figures[figure][boxes[:, at]] for at, table in enumerate(self.tables)])

    def runs(self, boxes: np.ndarray) -> Floats:
        """How many runs each box has to be rated in."""
        counts = [table.ways(boxes[:, at])[1] for at, table in enumerate(self.tables)]
        runs: Floats = np.prod(counts, axis=0, dtype=float) * len(self._cases)
        return runs

    def halved(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each box split at its most doubtful domain: the parts, and each one's parent."""
        stage = self.by_stage(boxes, "doubt").argmax(axis=1)
        first, count = np.zeros((2, len(boxes)), np.intp)
        for at in np.unique(stage).tolist():
            first[stage == at], count[stage == at] = self.tables[at].parts(boxes[stage == at, at])
        parents, place = ragged(count)
        parts = boxes[parents]
        parts[np.arange(len(parts)), stage[parents]] = first[parents] + place
        return parts, parents

    def running_cost(self, boxes: np.ndarray, enough: Floats) -> Floats:
        """A floor under all but the domains' costs, by the budget that asks most. It may stop at `enough`."""
        rivals = [self._rivals(boxes, own) for own in self._budgets]
        has_one_way = all(own.run.shape[-1] == 1 for own in rivals)
        if batches_interleave(self.plant.recipe) and self._is_optional.any() and has_one_way:
            return self._by_all_budgets(rivals, enough) + self._terms.constant
        plans = (self._plans(*pair, enough, _SPLITS) for pair in zip(rivals, self._budgets, strict=True))
        floor: Floats = np.max([own.bound for own in plans], axis=0) + self._terms.constant
        return floor

    def _by_all_budgets(self, rivals: list[Rivals], enough: Floats) -> Floats:
        """Where each stage has a budget, several may bind. So each period of a box gets a blend of them.

        In proportion to their dual prices it asks as much as they all do together (surrogate duality).
        """
        each = [
            self._lines(own.prospects, self._changeovers[:, None, None], budget.counted[:, None, None])
            for own, budget in zip(rivals, self._budgets, strict=True)
        ]
        # Boxes × budgets × products × lines × ends. The first line makes all, and the second less.
        times, floor = (
            np.array([own.times for own in self._budgets]).T * (1 + _ROUNDING),
            np.zeros(len(enough)),
        )
        hours, cost = (
            np.stack([own.hours for own in each], axis=1),
            np.min([own.cost for own in each], axis=0),
        )
        for products, time in zip(self._periods, times, strict=True):
            shares, own = hours[:, :, products] / time[:, None, None, None], cost[:, products]
            room = 1 - (shares[..., 0, 0] * ~self._is_optional[products, 0]).sum(axis=2)
            _, prices = best_shares(-np.diff(own[:, :, 1])[..., 0], np.diff(shares[..., 1, :])[..., 0], room)
            weights = np.where(
                (room < 0).any(axis=1, keepdims=True),
                room <= room.min(axis=1, keepdims=True),
                prices + 1e-200,
            )
            blend = np.einsum("nb,nb...->n...", weights / weights.sum(axis=1, keepdims=True), shares)
            floor += shared(
                Lines(blend, own, *(table[:, products] for table in each[0][2:])), 1.0, enough, _SPLITS
            ).bound
        self._effort += 4 * work(3 * hours.size, calls=2 * len(self._periods))
        return floor

    def _plans(self, rivals: Rivals, budget: _Budget, enough: Floats, splits: int) -> Plans:
        lines = self._lines(rivals.prospects, self._changeovers[:, None, None], budget.counted[:, None, None])
        passes = 4 if self._is_optional.any() else 1  # The price of an hour then has to be searched for.
        self._effort += passes * work(3 * lines.hours.size, calls=len(self._periods))
        plans = [
            shared(Lines(*(table[:, products] for table in lines)), time * (1 + _ROUNDING), enough, splits)
            for products, time in zip(self._periods, budget.times, strict=True)
        ]
        bounds, *by_product = zip(*plans, strict=True)
        return Plans(np.sum(bounds, axis=0), *map(np.hstack, by_product))

    def _rivals(self, boxes: np.ndarray, budget: _Budget) -> Rivals:
        listed = [table.ways(boxes[:, at]) for at, table in enumerate(self.tables)]
        counts = np.prod([count for _, count in listed], axis=0)
        owners, rest = ragged(counts)
        ways, groups = [], {}
        for table, (first, count) in zip(self.tables, listed, strict=True):
            rest, way = np.divmod(rest, count[owners])
            ways.append(way)
            groups[table.options.stage.name] = table.ranges(first[owners] + way)
        # Figures × runs × products, with a box's runs together.
        found = np.stack([np.array(case.rate(groups, budget.number)) for case in self._cases], axis=2)
        found = found.reshape(len(found), -1, len(self._products))
        found[2:, :, ~self._is_optional[:, 0]] = 0.0
        found[6] *= -1  # So that less is better in every figure.
        counts, owners = counts * len(self._cases), owners.repeat(len(self._cases))
        starts, numbers = np.cumsum(counts) - counts, np.arange(len(owners))[:, None]
        is_left = (found[0] < np.inf) & ~(self.by_stage(boxes, "is_off") @ self._uses)[owners]
        rivals: list[Floats] = []
        runs = []
        while not rivals or is_left.any():
            hours = np.where(is_left, found[0] + 1e-9 * found[4] * self._demand.T, np.inf)
            least = np.minimum.reduceat(hours, starts)
            runs.append(np.maximum.reduceat(np.where(hours == least[owners], numbers, 0), starts))
            if len(runs) < _MOST_RIVALS:
                rival = np.where(least < np.inf, found[:, runs[-1], np.arange(len(self._products))], np.inf)
            else:
                rival = np.minimum.reduceat(np.where(is_left, found, np.inf), starts, axis=1)
            rivals.append(rival)
            self._effort += work(found.size)
            is_left &= (
                (found * (1 + 1e-12 * np.sign(found)) < rival[:, owners]).any(axis=0)
                if counts.max() > 1
                else False
            )
        return Rivals(np.stack(rivals, axis=-1), np.stack(runs, axis=-1), ways)

    def _lines(self, prospects: Floats, changeovers: Floats, counted: np.ndarray) -> Lines:
        """For each rival the line of making all, and that of making less; and last, that of making none."""
        is_possible = prospects[0] < np.inf
        hours, cost, overhead, to_start, pace, unit_cost, lot = np.where(is_possible, prospects, 0.0)
        demand, is_optional, lot = self._demand + 0 * hours, self._is_optional, -lot
        lots = np.where(lot > 0, np.ceil(demand / np.maximum(lot, 1e-200) * (1 - 1e-7)) - 1, 0)
        # Making less ends one lot short of the demand, or else at it.
        amounts = np.stack([lot, np.where(lot > 0, lots * lot, demand)], axis=-1)
        lost = self._margin[..., None] * (demand[..., None] - amounts)
        kinds = [(np.stack([hours] * 2, -1), np.stack([cost] * 2, -1), np.stack([demand] * 2, -1), 0 * lots)]
        usable = [is_possible & (~is_optional | (lot > 0))]
        if is_optional.any():
            partly = overhead[..., None] + pace[..., None] * amounts
            spent = to_start[..., None] + unit_cost[..., None] * amounts + lost
            none, all_lost = np.zeros(lost[:, :, :1].shape), (self._margin * self._demand)[..., None]
            kinds += [(partly, spent, amounts, np.maximum(lots - 1, 0))]
            kinds += [(none - changeovers, none + all_lost, none, none[..., 0])]
            usable += [
                is_possible & is_optional & ((lot == 0) | (lots > 0)),
                is_optional & (none[..., 0] == 0),
            ]
        hours, cost, amounts, steps = (np.concatenate(own, axis=2) for own in zip(*kinds, strict=True))
        hours, is_usable = (hours + changeovers) * counted, np.concatenate(usable, axis=2)[..., None]
        cost = cost + self._hourly * hours
        return Lines(np.where(is_usable, hours, NEVER), np.where(is_usable, cost, NEVER), amounts, steps)

    def largest(self, box: np.ndarray) -> tuple[Evaluator, Sizing] | None:
        """The largest plant of a box of shaped domains, run as its bound would have it; if that is valid."""
        rivals = self._rivals(box[None], self._budgets[0])
        plans = self._plans(rivals, self._budgets[0], np.full(1, np.inf), _SPLITS_FOR_A_PLAN)
        rival = np.where(plans.line[0] < 2 * rivals.run.shape[-1], plans.line[0] % rivals.run.shape[-1], 0)
        names = [product.name for product in self._products]
        runs = dict(zip(names, rivals.run[0, np.arange(len(names)), rival].tolist(), strict=True))
        domains = [table.domains[domain] for table, domain in zip(self.tables, box.tolist(), strict=True)]
        off = [domain.options.stage.name for domain in domains if domain.is_off]
        plant = self.plant.with_dropped(
            p for name in off for p in self.plant.users(name) if p in self.plant.wanted
        )
        stages, sizes = [], {}
        for domain, ways in zip(domains, rivals.ways, strict=True):
            users = plant.wanted.intersection(plant.users(name := domain.options.stage.name))
            if isinstance(domain, Shaped) and users:
                own = {
                    product: domain.groupings[ways[runs[product] // len(self._cases)]] for product in users
                }
                stages.append(domain.shape.stage.with_product_groups(own))
                sizes[name] = iter([high for _, high in domain.ranges])
        loads = {
            (product, at): self._loads[runs[product] % len(self._cases)][product, at]
            for product, at in self._loads[0]
            if product in plant.wanted
        }
        plant = plant.replace(*stages).with_loads(loads)
        if plant.problem():
            return None
        evaluator, amounts = Evaluator(plant), dict(zip(names, plans.amount[0].tolist(), strict=True))
        return evaluator, Sizing(
            [next(sizes[variable.stage]) for variable in evaluator.variables],
            np.full(len(evaluator.layout.zones), np.inf),
            [amounts.get(name, 0.0) * (name in plant.wanted) for name in plant.products],
        )


def _load_choices(plant: Plant) -> list[dict[tuple[str, int], int]]:
    """Loads for every step, so that each product meets each of its own choices in some entry."""
    by_product = []
    for product in (name for name in plant.products if name in plant.wanted):
        limits = {task.position: task.step.loads for task in plant.tasks(product) if task.step.loads.max > 1}
        counts = [range(own.min, own.max + 1) for own in limits.values()]
        if math.prod(map(len, counts)) > _MOST_LOAD_CHOICES:
            raise NotCoveredError(f"a retrofit with over {_MOST_LOAD_CHOICES} choices of loads for {product}")
        keys = [(product, position) for position in limits]
        by_product.append([dict(zip(keys, own, strict=True)) for own in itertools.product(*counts)])
    return [
        {key: loads for own in by_product for key, loads in own[at % len(own)].items()}
        for at in range(max(map(len, by_product), default=1))
    ]


def _least_changeovers(plant: Plant, name: str) -> float:
    """Of all of a product's campaigns. Where the order is known and all are made, just those that it has."""
    campaigns = plant.recipe.campaigns
    if (
        campaigns.order == "best"
        or campaigns.side_by_side
        or any(plant.products[p].may_fall_short for p in plant.wanted)
    ):
        return plant.products[name].campaigns * least_changeover(plant.products[name])
    times = changeovers_along((plant.products[own], False) for own in plant.sequence)
    return sum(time for own, (time,) in zip(plant.sequence, times, strict=True) if own == name)
