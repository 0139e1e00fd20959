"""A layout packed into arrays, once for each structure.

Ragged lists become padded index arrays, so that one gather and one reduction replace a loop. A name such as
`zone_tasks` reads "for each zone, its tasks": zones × the most tasks that any has. Padding repeats a row's
first entry where the reduction is a max or a min, and points at an extra row of zeros where it is a sum.
A *row* is an occupancy, and an *arrangement* a list of groups that take batches in turn. Columns of figures
end in an axis of length 1, because the last axis of every working array runs over candidates.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from batchwright.model.layout import Layout
from batchwright.model.periods import periods
from batchwright.model.time_budgets import occupancies_at, time_budgets
from batchwright.plant.route import growth_of_factors
from batchwright.plant.seasons import mean_stock
from batchwright.rating.durations import SpanTable
from batchwright.rating.intermediates import Intermediates
from batchwright.rating.packing import Flags, Floats, Indexes, column, members_of, padded

InputPath: TypeAlias = tuple[str | int, ...]


@frozen
class Inputs:
    """The recipe's numbers: by product, and by visit with one extra row of zeros for padding.

    The `demand` is a product's `own_demand`, and what all of the others' would consume of it.
    """

    horizon: Floats
    demand: Floats
    own_demand: Floats
    changeover: Floats
    shortfall_cost: Floats
    size_factor: Floats
    duty_factor: Floats
    fixed_time: Floats
    time_factor: Floats
    delay: float = 0.0


class Arrays:
    """The index arrays of one structure. `max_batch` and `max_ratio` are those of its `Terms`."""

    def __init__(
        self, layout: Layout, max_batch: Sequence[float], max_ratio: Sequence[Sequence[float]]
    ) -> None:
        self.layout = layout
        self._pack_inputs()
        self._pack_groups()
        self._pack_zones()
        self._pack_occupancies()
        self._pack_tanks()
        self._pack_periods()
        self._pack_budgets()
        self.max_batch = column(max_batch)
        chosen = [
            (c.ratio, 1 / c.ratio) if c.ratio else most
            for c, most in zip(layout.crossings, max_ratio, strict=True)
        ]
        self._pack_ratios(np.array(chosen, dtype=float))

    def _pack_inputs(self) -> None:
        plant = self.layout.plant
        products, steps = list(plant.products.values()), [visit.step for visit in self.layout.visits]
        self.intermediates, own_demand = (
            Intermediates(plant.products),
            column([p.own_demand for p in products]),
        )
        self.inputs = Inputs(
            np.array([plant.recipe.horizon], dtype=float),
            self.intermediates.made_for(own_demand),
            own_demand,
            column([p.changeover for p in products]),
            column([p.shortfall_cost or 0.0 for p in products]),
            column([*(step.size_factor for step in steps), 0]),
            column([*(step.duty_factor for step in steps), 0]),
            column([*(step.time.fixed for step in steps), 0]),
            column([*(step.time.factor for step in steps), 0]),
            plant.delay,
        )
        self.exponent = column([*(step.time.exponent for step in steps), 1])
        self.product_row = {product.name: index for index, product in enumerate(products)}
        # The layout numbers only the products that can be made; `made` has their rows among all.
        self.made = np.array([self.product_row[p.name] for p in self.layout.products], dtype=np.intp)
        self.campaigns = column([p.campaigns for p in products])
        self.required = np.array([not p.may_fall_short for p in products])
        self.offered = np.array([plant.can_make(p.name) and p.name not in plant.dropped for p in products])

    def _pack_groups(self) -> None:
        """A unit's size is its installed size plus its variable; the row after the variables is zero."""
        layout, none = self.layout, len(self.layout.variables)
        members = [group.members for group in layout.groups]
        self.member_variable = padded([[none if v is None else v for _, v in m] for m in members], none)
        self.member_installed = np.zeros((*self.member_variable.shape, 1))
        for row, group in enumerate(members):
            self.member_installed[row, : len(group), 0] = [size for size, _ in group]

        # The same by stage, for its own quantities. Where nothing is installed one unit stands for all.
        self.first_unit: dict[str, int] = {}
        units: list[tuple[float, int | None]] = []
        counts: list[int] = []
        for stage, own in layout.members.items():
            self.first_unit[stage] = len(units)
            units += own if layout.plant.stages[stage].existing else own[:1]
            counts += [len(own)] * (len(units) - len(counts))
        self.unit_variable = np.array([none if v is None else v for _, v in units], dtype=np.intp)
        self.unit_installed = column([size for size, _ in units])
        self.unit_count = column(counts)

        visits = layout.visits
        arrangements = {groups: at for at, groups in enumerate(dict.fromkeys(v.groups for v in visits))}
        self.arrangement_groups = padded(list(arrangements), len(members))
        periods = np.array([len(groups) for groups in arrangements], dtype=np.intp)
        # Arrangements × turns: the place, by falling capacity, of the group that takes each batch.
        self.rank_in_turn = np.arange(layout.rotation)[None, :] % periods[:, None]
        self.visit_arrangement = np.array([*(arrangements[v.groups] for v in visits), 0], dtype=np.intp)
        self.visit_group = np.array([visit.groups[0] for visit in visits], dtype=np.intp)
        self.visit_loads = column([*(visit.loads for visit in visits), 1])
        self.visit_turns = column([visit.turns for visit in visits])

    def _pack_zones(self) -> None:
        layout, zones = self.layout, self.layout.zones
        self.visit_zone = np.array([visit.zone for visit in layout.visits], dtype=np.intp)
        self.zone_tasks = padded([zone.tasks for zone in zones])
        self.zone_line = np.array([zone.line for zone in zones], dtype=np.intp)
        self.zone_product = np.array([zone.product for zone in zones], dtype=np.intp)
        self.line_zones = padded(members_of(self.zone_line, len(layout.lines)))
        self.product_zones = padded(members_of(self.zone_product, len(layout.products)))
        self.subtrain_visits = padded(layout.subtrains)
        self.visit_subtrain = np.full(len(layout.visits), len(layout.subtrains))
        for visit, subtrain in layout.subtrain_of.items():
            self.visit_subtrain[visit] = subtrain

    def _pack_occupancies(self) -> None:
        layout = self.layout
        rows = layout.occupancies
        self.rows = SpanTable(layout, [row.span for row in rows], [row.zone for row in rows])
        self.row_zone = self.rows.zone
        self.zone_rows = padded(members_of(self.row_zone, len(layout.zones)))
        self.row_turns = column([row.turns for row in rows])

    def _pack_periods(self) -> None:
        """Each period's products stand together, from its `first_product` on."""
        table = periods(self.layout.plant.recipe)
        counts = [len(period.products) for period in table]
        self.product_period = np.repeat(np.arange(len(counts)), counts)
        self.first_product = np.cumsum([0, *counts[:-1]])
        self.product_weight = column([period.weight for period in table])[self.product_period]

    def _pack_budgets(self) -> None:
        """A *duration* is a line's; or, after those, that of one stage in a line, which has `stage_rows`.

        `budget_duration` is the budgets of a season × the products of all periods. It is −1, for a row of
        zeros, where a product takes none of a budget's time. `is_makespan` runs over all budgets, and
        `season_share` is seasons × products.
        """
        layout, by_period = self.layout, time_budgets(self.layout)
        budgets = [budget for own in by_period for budget in own]
        recipe, production = layout.plant.recipe, layout.plant.production
        self.season_share = np.array(list(production.values())).T[..., None]
        self.mean_stock = column([mean_stock(recipe.products[name], own) for name, own in production.items()])
        self._time = column([budget.time for budget in budgets])
        self._share = column([recipe.seasons[b.season].share if recipe.seasons else 1.0 for b in budgets])
        by_period = [[budget for budget in own if not budget.season] for own in by_period]
        self.is_makespan = np.array([[budget.stage is None] for budget in budgets])
        self.budget_duration = np.full((len(by_period[0]), len(self.required)), -1)
        line_product, stage_rows = self.made[layout.lines], list[list[int]]()
        for own in by_period:
            for durations, (_, lines, stage, *_) in zip(self.budget_duration, own, strict=True):
                first = len(layout.lines) + len(stage_rows)
                durations[line_product[list(lines)]] = range(first, first + len(lines)) if stage else lines
                stage_rows += [occupancies_at(layout, line, stage) for line in lines] if stage else []
        self.stage_rows = padded(stage_rows)
        self.stage_zone = self.row_zone[[rows[0] for rows in stage_rows]]
        self.in_budget = (self.budget_duration >= 0)[..., None]
        # Budgets of a season × products: which count changeovers, and which are those of one stage.
        counted, self.is_of_stage = (
            np.array(table).T[:, self.product_period, None]
            for table in (
                [[budget.changeovers for budget in own] for own in by_period],
                [[budget.stage is not None for budget in own] for own in by_period],
            )
        )
        self.changes_all, self.changes_one = (
            self.in_budget & (counted == own) for own in ("each_group", "one_group")
        )

    def time_off(self, inputs: Inputs) -> Floats:
        """All budgets × candidates: what each lacks of the horizon. Seasons share any change in that."""
        return inputs.horizon - self._time - self._share * (inputs.horizon - self.inputs.horizon)

    def in_seasons(self, by_budget: Floats, each_in_full: bool = False) -> Floats:
        """From a figure for a season's budgets × products, to those of all seasons by what they make."""
        if len(self.season_share) == 1:
            return by_budget
        shares = self.season_share > 0 if each_in_full else self.season_share
        figures: Floats = (shares[:, None] * by_budget).reshape(-1, *by_budget.shape[1:])
        return figures

    def by_budget(self, by_line: Floats, by_stage: Floats) -> Floats:
        """From a figure of each duration to a season's budgets × products × candidates."""
        durations = np.concatenate([by_line, by_stage, np.zeros((1, by_line.shape[1]))])
        figures: Floats = durations[self.budget_duration]
        return figures

    @cached_property
    def waits(self) -> tuple[SpanTable, Indexes]:
        """The spans for which material may wait at batch steps; and for each visit its own, or else a zero
        row."""
        layout = self.layout
        own = [(t, span) for zone in layout.zones for t in zone.tasks for span in zone.timetable.waiting(t)]
        table = SpanTable(layout, [span for _, span in own], [layout.visits[task].zone for task, _ in own])
        return table, padded(members_of([task for task, _ in own], len(layout.visits)), len(own))

    @cached_property
    def tank_passing(self) -> tuple[SpanTable, Flags, Flags]:
        """How long a batch takes to fill each crossing's tank, then to be drawn from each; and by crossing,
        whether either goes in loads, and whether the small batches are free to run back to back."""
        layout, crossings = self.layout, self.layout.crossings
        zones = [c.zone + side for side in (0, 1) for c in crossings]
        spans = [
            layout.zones[c.zone + side].timetable.at_ends()[1 - side] for side in (0, 1) for c in crossings
        ]
        in_loads = np.array([any(layout.visits[task].loads > 1 for task in span.repeats) for span in spans])
        either: Flags = in_loads[: len(crossings)] | in_loads[len(crossings) :]
        may_hurry: Flags = np.array([layout.may_hurry(crossing) for crossing in crossings])
        return SpanTable(layout, spans, zones), either[:, None], may_hurry[:, None]

    def _pack_tanks(self) -> None:
        """These run over crossings: one for each product at each tank, between `tank_zone` and the next."""
        layout = self.layout
        crossings = layout.crossings
        self.tank_visit = np.array([c.visit for c in crossings], dtype=np.intp)
        self.tank_zone = np.array([c.zone for c in crossings], dtype=np.intp)
        self.is_largest = np.array([c.tank.rule == "largest" for c in crossings], dtype=bool)[:, None]
        self.has_credit = np.array([c.tank.rule == "transfer_credit" for c in crossings], dtype=bool)[:, None]
        crossing_product = self.zone_product[self.tank_zone]
        self.product_tanks = padded(members_of(crossing_product, len(layout.products)), len(crossings))
        self.zone_has_tank = np.isin(self.zone_product, crossing_product)[:, None]

        # Upstream ÷ downstream where that is chosen, and otherwise 0. Lots stay whole only if batches are
        # equal.
        self.tank_ratio = column([c.ratio or 0.0 for c in crossings])
        in_step = [c.zone + side for c in crossings if c.ratio for side in (0, 1)]
        self.even_zones = np.array(sorted(set(in_step)), dtype=np.intp)
        # Beside a whole ratio only a zone's last batch may be smaller.
        whole = [c.zone + side for c in crossings if c.ratio or c.tank.whole_ratio for side in (0, 1)]
        self.keeps_size = np.isin(np.arange(len(layout.zones)), whole)[:, None]
        # For the upstream and the downstream side: the subtrain, and for a credit the vessel's occupancies.
        blank = len(layout.subtrains)
        self.tank_subtrain = [
            np.array([blank if c.subtrains[s] is None else c.subtrains[s] for c in crossings], dtype=np.intp)
            for s in (0, 1)
        ]
        if self.has_credit.any():
            rows: dict[tuple[int, str | None], list[int]] = {}
            for index, row in enumerate(layout.occupancies):
                rows.setdefault((row.zone, row.stage), []).append(index)
            self.tank_rows = [padded([rows[c.zone + s, c.vessels[s]] for c in crossings]) for s in (0, 1)]

    def _pack_ratios(self, max_ratio: Floats) -> None:
        """For each crossing with a limit, upstream first: its zone, and (up ÷ down, down ÷ up) at most."""
        limited = np.isfinite(max_ratio).any(axis=-1) if max_ratio.size else np.zeros(0, dtype=bool)
        depth = self.tank_zone - self.product_zones[self.zone_product[self.tank_zone], :1].reshape(-1)
        # The first tanks of all products are independent, then the second ones, and so on.
        self.ratio_rounds = [
            (self.tank_zone[here], max_ratio[here, :1], max_ratio[here, 1:])
            for here in (limited & (depth == level) for level in sorted(set(depth[limited].tolist())))
        ]

    def has_one_plant(self, inputs: Inputs) -> bool:
        """Whether all candidates have the same units installed, and the same steps."""
        steps = (inputs.size_factor, inputs.duty_factor, inputs.fixed_time, inputs.time_factor)
        return all(table.shape[-1] == 1 for table in (*steps, self.member_installed))

    def varied(self, changes: Mapping[InputPath, ArrayLike]) -> Inputs:
        """The inputs with some of them given a value for each candidate."""
        tables: dict[str, Any] = {}
        yields: dict[str, dict[int, Floats]] = {}
        count = max(np.size(values) for values in changes.values())

        def table(name: str) -> Any:
            if name not in tables:
                tables[name] = np.repeat(getattr(self.inputs, name), count, axis=-1)
            return tables[name]

        for path, values in changes.items():
            name, row = "horizon", slice(None)
            match path:
                case ("horizon",):
                    pass
                case ("products", str(product), "demand" | "changeover" | "shortfall_cost" as key):
                    name, at = "own_demand" if key == "demand" else key, self.product_row[product]
                    row = slice(at, at + 1)
                case ("products", str(product), "route", int(position), "yield"):
                    yields.setdefault(product, {})[position] = np.asarray(values, dtype=float)
                    continue
                case ("products", str(product), "route", int(position), *rest) if tuple(rest) in _STEP_INPUTS:
                    if (product, position) not in self.layout.visit_at:
                        continue  # The step is at a stage that is not built.
                    name, at = _STEP_INPUTS[tuple(rest)], self.layout.visit_at[product, position]
                    row = slice(at, at + 1)
                case _:
                    raise ValueError(f"{'.'.join(map(str, path))} is not an input that can be varied")
            table(name)[row] = np.multiply(values, self._beyond_written(path))
        for product, changed in yields.items():
            taken = {task.position for task in self.layout.plant._paths.walks[product]}
            for position, growth in growth_of_factors(
                self.layout.plant.steps(product), changed, taken
            ).items():
                if (visit := self.layout.visit_at.get((product, position))) is not None:
                    table("size_factor")[visit] *= growth
                    table("duty_factor")[visit] *= growth
        if "own_demand" in tables:
            tables["demand"] = self.intermediates.made_for(tables["own_demand"])
        return evolve(self.inputs, **tables)

    def _beyond_written(self, path: InputPath) -> float:
        """By how much the losses in the branches that are taken raise a step's factor."""
        match path:
            case ("products", str(product), "route", int(position), "size_factor" | "duty_factor" as key):
                plant = self.layout.plant
                taken, written = (
                    own._tasks[product, position].step for own in (plant._paths, plant._process)
                )
                return float(getattr(taken, key) / (getattr(written, key) or 1.0))
        return 1.0


_STEP_INPUTS: Mapping[tuple[object, ...], str] = {
    ("size_factor",): "size_factor",
    ("duty_factor",): "duty_factor",
    ("time",): "fixed_time",
    ("time", "fixed"): "fixed_time",
    ("time", "factor"): "time_factor",
}
