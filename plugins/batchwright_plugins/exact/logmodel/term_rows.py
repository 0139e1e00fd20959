"""Costs and limits in logarithms. Each part of a term becomes the exponential of a linear expression."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence

from batchwright import Crossing, Evaluator, Part, Quantity, Span, Visit
from batchwright.provisional import Sum
from batchwright_plugins.exact.logmodel.campaign_rows import CampaignRows
from batchwright_plugins.exact.logmodel.overlap_rows import OverlapRows
from batchwright_plugins.exact.logmodel.process_rows import NEGLIGIBLE, ProcessRows
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, total
from batchwright_plugins.exact.logmodel.sorted_terms import EQUIPMENT, SortedTerms, reads_batches


class TermRows(ProcessRows):
    """Adds the terms to the plant's equations. Subclasses express the quantities of equipment."""

    def __init__(self, evaluator: Evaluator, terms: SortedTerms) -> None:
        super().__init__(evaluator)
        self.terms = terms
        self._product_at = {product.name: index for index, product in enumerate(self.layout.products)}
        # As shares of the horizon: the time used in each future on each side, and that of each line.
        self.side_hours: list[list[Affine]] = []
        self._line_hours: Mapping[int, Affine] = {}
        self._log_hours: dict[tuple[str, int], Affine] = {}

    @abstractmethod
    def equipment_power(self, quantity: Quantity, exponent: float, turn: int, worst: bool) -> list[Affine]:
        """Logarithms whose exponentials add up to a power of a quantity of equipment, or to more.

        Over unequal units in phase it is their mean, or the `worst` of them.
        """

    def batch_in_turn(self, zone: int, turn: int, rising: bool) -> Affine:
        """The log of one batch of a rotation: no less if the term is `rising` with it, else no more."""
        return self.batch[zone]

    def period(self, parts: Sequence[Part]) -> int:
        """The number of batches after which these parts repeat."""
        return 1

    def without_equipment(self, part: Part) -> list[Affine]:
        """Expressions of which one is 1 where a stage of the part is not built, or a step of it not taken."""
        return []

    def state(self, horizon: float) -> None:
        super().state(horizon)
        campaigns = self.layout.plant.recipe.campaigns
        if campaigns.whole_batches and self.made:
            timing = (OverlapRows if campaigns.overlap else CampaignRows)(self)
            self.side_hours = list(map(timing.side_hours, self.sequences))
            products = [self.layout.products[product] for product in self.layout.lines]
            self._line_hours = {line: x * products[line].campaigns for line, x in timing.length.items()}
        else:
            self.side_hours, self._line_hours = list(map(self.fractional_hours, self.sequences)), self.hours
        for hours in self.hours_with_time_off():
            self.programme.at_most(hours, Affine(1.0))

    def hours_with_time_off(self) -> list[Affine]:
        futures = zip(self.side_hours, self.layout.horizons, strict=True)
        return [hours + own.time_off / self.horizon for sides, own in futures for hours in sides]

    def visit_of(self, quantity: Quantity) -> Visit:
        return self.layout.visits[self.layout.visit_at[quantity.product, quantity.position]]

    def running_cost(self, money: float, more: Sequence[Part] = (), most: float = math.inf) -> Affine:
        """The hourly and running costs, and `more` parts, in units of 1 ÷ `money`. None exceeds `most`."""
        costs = []
        for future, price in self.terms.hourly.items():
            used = self.programme.variable(0.0, 1.0)
            for side in self.side_hours[future]:
                self.programme.at_most(side, used)
            costs.append(used * (price * self.horizon * money))
        for parts in (*self.terms.running, more):
            period = self.period(parts)
            vanished = -NEGLIGIBLE - math.log(money)
            logs = [x for turn in range(period) for p in parts for x in self._logs(p, turn, False, vanished)]
            if logs:
                costs.append(self.programme.variable(0.0, most))
                self.programme.sum_at_most([log + math.log(money / period) for log in logs], costs[-1])
        return total(costs)

    def state_limits(self, margin: float = 0.0) -> None:
        """Every limit, kept by a `margin`. One with nothing to choose is left to the evaluator."""
        for parts in self.terms.limits:
            if not self.has_batches and reads_batches(parts):
                continue
            if len(parts) == 1 and self._limits_hours(parts[0], margin):
                continue
            for turn in range(self.period(parts)):
                vanished = -NEGLIGIBLE * (len(parts) > 1)
                logs = [log + margin for part in parts for log in self._logs(part, turn, True, vanished)]
                if margin and not any(log.weights for log in logs):
                    continue
                if len(logs) == 1:
                    self.programme.seldom_binding.append(logs[0])
                else:
                    self.programme.sum_at_most(logs)

    def _limits_hours(self, part: Part, margin: float) -> bool:
        """State a limit on hours alone as it is, since in whole batches their logarithm is only bounded."""
        if len(part.powers) != 1 or part.stages or part.powers[0][0].name not in ("hours", "plant_hours"):
            return False
        ((quantity, exponent),) = part.powers
        most = Affine(part.coefficient ** (-1 / exponent) * (1 - margin) / self.horizon)
        own = (
            x
            for line, x in self._line_hours.items()
            if self.layout.lines[line] == self._product_at.get(quantity.product)
        )
        for hours in own if quantity.product else self.side_hours[max(quantity.position, 0)]:
            self.programme.at_most(hours, most)
        return True

    def _logs(self, part: Part, turn: int, is_limit: bool, vanished: float) -> list[Affine]:
        """Where the part does not count, each logarithm is at most `vanished`."""
        logs, gate = self._logs_and_gate(part, turn, is_limit)
        return [self.programme.relaxed(log, gate, vanished) for log in logs]

    def _logs_and_gate(self, part: Part, turn: int, is_limit: bool) -> tuple[list[Affine], Affine]:
        """The gate is at least 1 where the part does not count."""
        named = {*part.products, *[quantity.product for quantity, _ in part.powers if quantity.product]}
        if not all(self._product_at.get(name) in self.made for name in named):
            return [], ZERO
        summed = [q[1:] for q, exponent in part.powers if q.name == "units" and exponent > 0]
        factors = [self._power(q, power, turn, is_limit and q[1:] not in summed) for q, power in part.powers]
        logs = [total(choice) + math.log(part.coefficient) for choice in itertools.product(*factors)]
        # What is in proportion to an amount vanishes with it. The rest has to be switched off.
        gated = {*part.products, *(q.product for q, e in part.powers if e > 0 and q.product)}
        vanishing = ("amount", "hours") if self.count else ("amount", "hours", "batches")
        gated -= {q.product for q, e in part.powers if q.name in vanishing and e >= 1}
        gates = [self.dropped(self._product_at[name]) for name in sorted(gated)]
        return logs, total([*gates, *self.without_equipment(part)])

    def _power_of_sum(self, parts: Sequence[Part], exponent: float, turn: int, worst: bool) -> list[Affine]:
        """A variable above the log of the sum, times a positive exponent; or nothing for an empty sum."""
        programme, found = self.programme, [self._logs_and_gate(part, turn, worst) for part in parts]
        terms = [(log, gate) for logs, gate in found for log in logs]
        if not terms:
            return []
        vanished = min(programme.least(log) for log, _ in terms) - NEGLIGIBLE / min(exponent, 1.0)
        most = max(programme.most(log) for log, _ in terms) + math.log(len(terms))
        log_sum = programme.variable(vanished, most)
        programme.sum_at_most([programme.relaxed(log, gate, vanished) - log_sum for log, gate in terms])
        return [log_sum * exponent]

    def _power(self, quantity: Quantity, exponent: float, turn: int, worst: bool) -> list[Affine]:
        name = quantity.name
        if isinstance(quantity, Sum):
            return self._power_of_sum(quantity.parts, exponent, turn, worst)
        if name in ("loads", "hold"):
            at = self.layout.visit_at[quantity.product, quantity.position]
            return [
                log * exponent for log in (self.by_loads(at, float) if name == "loads" else self._hold(at))
            ]
        if name in EQUIPMENT:
            return self.equipment_power(quantity, exponent, turn, worst)
        if name in ("hours", "plant_hours"):
            return [self._hours(quantity.product, max(quantity.position, 0)) * exponent]
        amount = self.amount(self._product_at[quantity.product])
        assert amount is not None
        if name in ("amount", "made"):
            return [amount * exponent if name == "amount" else ZERO]
        visit = self.visit_of(quantity)
        zone = visit.zone + (name == "next_batch")
        if name == "size_factor":
            log = Affine(math.log(visit.step.size_factor))
        elif name == "batch_size":
            log = self.batch_in_turn(zone, turn, exponent > 0)
        elif name == "batches" and self.count:
            log = self.count[zone].log + math.log(self.layout.plant.products[quantity.product].campaigns)
        elif name == "batches":
            log = amount - self.batch[zone]
        elif name == "cycle_time":
            log = self.pace[self.layout.zones[zone].line] + self.batch[zone]
        elif name == "transfer_pace":
            log = self.transfer[
                self.layout.subtrain_of[self.layout.visit_at[quantity.product, quantity.position]]
            ]
        else:
            log = self.batch[zone]
        return [log * exponent]

    def _hold(self, at: int) -> list[Affine]:
        """The log of the longest wait at a visit; or nothing, where there can be none."""
        layout, programme, visit = self.layout, self.programme, self.layout.visits[at]
        if layout.plant.stages[visit.step.stage].kind == "storage":
            sums = self.tank_holds(next(c for c in layout.crossings if c.visit == at))
        else:
            spans = layout.zones[visit.zone].timetable.waiting(at)
            sums = [self.span_logs(self.known_wait(span), visit.zone) for span in spans]
        if not any(sums):
            return []
        most = max(programme.most(log) for logs in sums for log in logs) + math.log(max(map(len, sums)))
        hold = programme.variable(min(most, math.log(layout.plant.recipe.horizon)) - 3 * NEGLIGIBLE, most)
        for logs in sums:
            programme.sum_at_most([log - hold for log in logs])
        return [hold]

    def known_wait(self, span: Span) -> Span:
        """What is taken for a wait at a batch step, which may be overstated."""
        return span

    @abstractmethod
    def tank_holds(self, crossing: Crossing) -> list[list[Affine]]:
        """Sums of exponentials, of which the longest is taken for a product's stay in a tank."""

    def back_to_back(self, zone: int, log_count: Affine) -> list[list[Affine]]:
        """The time for so many of a zone's own least cycles: a sum for each occupancy, of which the
        longest."""
        return [[log + log_count for log in logs] for logs in self.cycle_logs(zone)]

    def _hours(self, product: str, future: int) -> Affine:
        """The log of a product's hours on its slowest side; without a product, that of a future's."""
        if (product, future) not in self._log_hours:
            layout, programme = self.layout, self.programme
            most = math.log(layout.plant.recipe.horizon)
            self._log_hours[product, future] = log = programme.variable(most - 2 * NEGLIGIBLE, most)
            # Campaigns that overlap may take less than their sum.
            for side in layout.sides if product or not layout.plant.recipe.campaigns.overlap else ():
                parts = []
                for index in [self._product_at[product]] if product else layout.horizons[future].products:
                    if (amount := self.amount(index)) is not None:
                        parts.append(amount + self.pace[side[index]])
                        least = self.least_changeover(index).constant * layout.products[index].campaigns
                        if least and not product:
                            lost = Affine(math.log(least))
                            parts.append(programme.relaxed(lost, self.dropped(index), most - 3 * NEGLIGIBLE))
                programme.sum_at_most([part - log for part in parts])
        return self._log_hours[product, future]
