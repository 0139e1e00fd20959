"""Costs and limits in logarithms. Each part of a term becomes the exponential of a linear expression."""

import itertools
import math
from collections.abc import Sequence
from typing import Protocol

from batchwright import Crossing, Part, Quantity, Span
from batchwright.provisional import Sum
from batchwright_plugins.exact.logmodel.budget_rows import BudgetRows
from batchwright_plugins.exact.logmodel.equipment import visit_of
from batchwright_plugins.exact.logmodel.last_batches import keep_last_batches
from batchwright_plugins.exact.logmodel.process_rows import NEGLIGIBLE, ProcessRows
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, total
from batchwright_plugins.exact.logmodel.sorted_terms import EQUIPMENT, SortedTerms, reads_batches


class Waits(Protocol):
    """Waits are not convex as the model has them. A bound takes them shorter, and a convex step longer."""

    def known_wait(self, span: Span) -> Span:
        """What is taken for a wait at a batch step, which the span may overstate."""

    def tank_holds(self, crossing: Crossing, process: ProcessRows) -> list[list[Affine]]:
        """Sums of exponentials, of which the longest is taken for a product's stay in a tank."""


class TermRows:
    """Adds costs and limits to the rows of a process and its budgets."""

    def __init__(self, terms: SortedTerms, process: ProcessRows, budgets: BudgetRows, waits: Waits) -> None:
        self._terms, self._process, self._budgets, self._waits = terms, process, budgets, waits
        self._layout, self._programme, self._equipment = process.layout, process.programme, process.equipment
        self._product_at = {product.name: index for index, product in enumerate(self._layout.products)}

    def running_cost(self, money: float, more: Sequence[Part] = (), most: float = math.inf) -> Affine:
        """The hourly and running costs, and `more` parts, in units of 1 ÷ `money`. None exceeds `most`."""
        costs = []
        for period, price in self._terms.hourly.items():
            used = self._programme.variable(0.0, 1.0)
            for hours in self._budgets.plant_hours(period):
                self._programme.at_most(hours, used)
            costs.append(used * (price * self._process.horizon * money))
        for parts in (*self._terms.running, more):
            turns = self._equipment.rotation(parts)
            vanished = -NEGLIGIBLE - math.log(money)
            logs = [x for turn in range(turns) for p in parts for x in self._logs(p, turn, False, vanished)]
            if logs:
                costs.append(self._programme.variable(0.0, most))
                self._programme.sum_at_most([log + math.log(money / turns) for log in logs], costs[-1])
        return total(costs)

    def state_limits(self, margin: float = 0.0) -> None:
        """Every limit, kept by a `margin`. One with nothing to choose is left to the evaluator."""
        floors: list[tuple[int, Affine]] = []
        for parts in self._terms.limits:
            if not self._process.has_batches and reads_batches(parts):
                continue
            if len(parts) == 1 and self._limits_hours(parts[0], margin):
                continue
            for turn in range(self._equipment.rotation(parts)):
                vanished = -NEGLIGIBLE * (len(parts) > 1)
                logs = [log + margin for part in parts for log in self._logs(part, turn, True, vanished)]
                if margin and not any(log.weights for log in logs):
                    continue
                if len(logs) == 1:
                    self._programme.seldom_binding.append(logs[0])
                    floors += self._least_batch(parts, logs[0])
                else:
                    self._programme.sum_at_most(logs)
        keep_last_batches(self._process, floors)

    def _least_batch(self, parts: Sequence[Part], log: Affine) -> list[tuple[int, Affine]]:
        """The zone and the log of the least batch that a limit sets by the equipment alone, if it does."""
        others = [pair for pair in parts[0].powers if pair[0].name not in {*EQUIPMENT, "size_factor"}]
        if len(parts) > 1 or len(others) != 1:
            return []
        ((quantity, exponent),) = others
        if quantity.name not in ("batch_size", "mean_batch") or exponent > 0:
            return []
        zone = visit_of(self._layout, quantity).zone
        return [(zone, self._process.batch[zone] - log * (1 / exponent))]

    def _limits_hours(self, part: Part, margin: float) -> bool:
        """State a limit on hours alone as it is, since in whole batches their logarithm is only bounded."""
        if len(part.powers) != 1 or part.stages or part.powers[0][0].name not in ("hours", "plant_hours"):
            return False
        ((quantity, exponent),) = part.powers
        most = Affine(part.coefficient ** (-1 / exponent) * (1 - margin) / self._process.horizon)
        product, budgets = self._product_at.get(quantity.product), self._budgets
        own = (hours for line, hours in budgets.line_hours.items() if self._layout.lines[line] == product)
        for hours in own if quantity.product else budgets.plant_hours(max(quantity.position, 0)):
            self._programme.at_most(hours, most)
        return True

    def _logs(self, part: Part, turn: int, is_limit: bool, vanished: float) -> list[Affine]:
        """Where the part does not count, each logarithm is at most `vanished`."""
        logs, gate = self._logs_and_gate(part, turn, is_limit)
        return [self._programme.relaxed(log, gate, vanished) for log in logs]

    def _logs_and_gate(self, part: Part, turn: int, is_limit: bool) -> tuple[list[Affine], Affine]:
        """The gate is at least 1 where the part does not count."""
        named = {*part.products, *[quantity.product for quantity, _ in part.powers if quantity.product]}
        if not all(self._product_at.get(name) in self._process.made for name in named):
            return [], ZERO
        summed = [q[1:] for q, exponent in part.powers if q.name == "units" and exponent > 0]
        factors = [self._power(q, power, turn, is_limit and q[1:] not in summed) for q, power in part.powers]
        logs = [total(choice) + math.log(part.coefficient) for choice in itertools.product(*factors)]
        # What is in proportion to an amount vanishes with it. The rest has to be switched off.
        gated = {*part.products, *(q.product for q, e in part.powers if e > 0 and q.product)}
        vanishing = ("amount", "hours") if self._process.count else ("amount", "hours", "batches")
        gated -= {q.product for q, e in part.powers if q.name in vanishing and e >= 1}
        gates = [self._equipment.dropped(self._product_at[name]) for name in sorted(gated)]
        return logs, total([*gates, *self._process.steps.without_equipment(part)])

    def _power_of_sum(self, parts: Sequence[Part], exponent: float, turn: int, worst: bool) -> list[Affine]:
        """A variable above the log of the sum, times a positive exponent; or nothing for an empty sum."""
        programme, found = self._programme, [self._logs_and_gate(part, turn, worst) for part in parts]
        terms = [(log, gate) for logs, gate in found for log in logs]
        if not terms:
            return []
        vanished = min(programme.least(log) for log, _ in terms) - NEGLIGIBLE / min(exponent, 1.0)
        most = max(programme.most(log) for log, _ in terms) + math.log(len(terms))
        log_sum = programme.variable(vanished, most)
        programme.sum_at_most([programme.relaxed(log, gate, vanished) - log_sum for log, gate in terms])
        return [log_sum * exponent]

    def _power(self, quantity: Quantity, exponent: float, turn: int, worst: bool) -> list[Affine]:
        name, process = quantity.name, self._process
        if isinstance(quantity, Sum):
            return self._power_of_sum(quantity.parts, exponent, turn, worst)
        if name in EQUIPMENT - {"loads"}:
            return self._equipment.power(quantity, exponent, turn, worst)
        if name in ("hours", "plant_hours"):
            product = self._product_at[quantity.product] if quantity.product else None
            return [self._budgets.log_hours(product, max(quantity.position, 0)) * exponent]
        if name in ("amount", "made"):
            return [process.made[self._product_at[quantity.product]] * exponent if name == "amount" else ZERO]
        at = self._layout.visit_at[quantity.product, quantity.position]
        return [log * exponent for log in self._of_step(name, at, turn, exponent > 0)]

    def _of_step(self, name: str, at: int, turn: int, rising: bool) -> list[Affine]:
        """The logarithm of a quantity of one visit; or nothing, where it is zero."""
        process, visit = self._process, self._layout.visits[at]
        match name:
            case "loads":
                return process.by_loads(at, float)
            case "hold":
                return self._hold(at)
            case "size_factor":
                return [Affine(math.log(visit.step.size_factor))]
            case "batch_size":
                return [self._equipment.batch_in_turn(visit.zone, turn, rising)]
            case "batches":
                return [process.log_batches(visit.zone)]
            case "cycle_time":
                return [process.pace[self._layout.zones[visit.zone].line] + process.batch[visit.zone]]
            case "transfer_pace":
                return [process.transfer[self._layout.subtrain_of[at]]]
        return [process.batch[visit.zone + (name == "next_batch")]]

    def _hold(self, at: int) -> list[Affine]:
        """The log of the longest wait at a visit; or nothing, where there can be none."""
        layout, programme, visit = self._layout, self._programme, self._layout.visits[at]
        if layout.plant.stages[visit.step.stage].kind == "storage":
            sums = self._waits.tank_holds(next(c for c in layout.crossings if c.visit == at), self._process)
        else:
            spans = layout.zones[visit.zone].timetable.waiting(at)
            sums = [self._process.span_logs(self._waits.known_wait(span), visit.zone) for span in spans]
        if not any(sums):
            return []
        most = max(programme.most(log) for logs in sums for log in logs) + math.log(max(map(len, sums)))
        hold = programme.variable(min(most, math.log(layout.plant.recipe.horizon)) - 3 * NEGLIGIBLE, most)
        for logs in sums:
            programme.sum_at_most([log - hold for log in logs])
        return [hold]
