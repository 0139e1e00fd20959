"""The search by moves: propose, veto, rank, size and accept.

Several lines stay open: the best design whose moves are not all tried is always the next to be expanded,
even when it is dearer than the best so far. Limits count estimated effort, never the clock, so the same
input gives the same design on any machine.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from batchwright.foundation.errors import PluginError
from batchwright.hooks.plugin_set import PluginSet
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design, Sizing
from batchwright.rating.refit import Refit
from batchwright.search.bound import PROOF_GAP
from batchwright.search.bounding import Bounds
from batchwright.search.lines import CONTENDER, Lead, Node, make_room
from batchwright.search.move import Move
from batchwright.search.outlines import Outlines
from batchwright.search.ranking import RankedMove, ranked_moves, veto
from batchwright.search.screening import Screen
from batchwright.search.sizing import Sizer
from batchwright.search.trace import Trial

PATIENCE = 12
"""Dearer designs expanded in a row, without a better one, before the search ends."""
_FEWEST_LINES = 2
"""Until so many have been, the search goes on for a whole turn without a better one."""
MOST_STEPS = 200
"""Moves in a row by one outside plugin, beyond which its proposals are taken to have no end."""
_STALLS_IN_A_TURN = 3
"""A turn is what the moves get where little is left to find, in allowances for a stall."""
_MOST_ALLOWANCES, _WORTH_ANOTHER = 2, 0.005
"""An allowance that lowers the objective by this share earns another."""
_AFTER_LOOKING_AHEAD = 4
"""A design from which a move has looked many steps ahead uses up this much of the patience."""


def steps_in(design: Design) -> int:
    """Those of all its routes, which is what the work on a design grows with."""
    return len(design.evaluator.layout.visits)


class Explorer:
    """The open lines, the `best` design and the `trials` so far. `report` is called after each sizing."""

    def __init__(
        self,
        plugins: PluginSet,
        sizer: Sizer,
        bounds: Bounds,
        moves: Sequence[str],
        start: Design,
        effort: float,
        report: Callable[[], None],
    ) -> None:
        """`effort` is what the start has taken."""
        self._plugins, self._sizer, self._bounds, self._moves = plugins, sizer, bounds, moves
        self._clock, self._budget, self._report = sizer.clock, sizer.clock.budget, report
        self.turn = _STALLS_IN_A_TURN * self._budget.stall
        self._effort, self._effort_at_best, self._most_effort = effort, 0.0, 0.0
        self.trials: list[Trial] = []
        self.start = self.best = Node(start, None, veto(plugins, Move("start", None, start.plant), start))
        self._seen, self._outlines, self._screen = {start.plant}, Outlines(plugins), Screen(plugins)
        self._open = [self.best]
        self._leads: list[Lead] = []

    def open_with_a_descent(self) -> None:
        """A short one by plain moves. The exact methods that follow look further ahead, and sooner."""
        moves = self._moves
        self._moves = [name for name in moves if not self._outlines.looks_ahead([name])]
        self._explore(self._budget.opening, patience=0)
        self._moves = moves

    def explore_while_it_pays(self, allowance: float) -> None:
        self._effort_at_best = self._effort
        for _ in range(_MOST_ALLOWANCES):
            before, most = self.best, min(self._effort + allowance, self._budget.moves)
            self._explore(most, PATIENCE)
            has_paid = self.best.design.objective < before.design.objective * (1 - _WORTH_ANOTHER)
            if self._effort < most or not (has_paid and before.allowed):
                return

    def ask_outside_moves(self) -> None:
        """Put them to every design sized so far: one may apply only to a dearer design than the best."""
        names = [name for name in self._moves if not self._plugins.makes_choices(name)]
        give_up = self._most_effort = self._effort + self.turn
        for node in sorted(
            (node for node in self._open if node.waiting is None), key=lambda node: node.merit
        ):
            if self._effort > give_up or self._clock.expired:
                return
            for ranked in self._ranked(node.design, names):
                if self._effort <= give_up and not self._clock.expired:
                    self._try(ranked, node, follow=True)

    def adopt(self, method: str, design: Design) -> None:
        """Take a design found in one jump as the outcome of a move."""
        parent = self.best if self.best.allowed else self.start
        move = Move(method, None, design.plant, parent.design.plant.changes_to(design.plant))
        node = Node(design, len(self.trials), veto(self._plugins, move, parent.design))
        if node.beats(self.best):
            trial = Trial(method, None, move.detail, "accepted", parent.trial, accepted=True)
            trial.record(design)
            self.trials.append(trial)
            self._seen.add(design.plant)
            self._open.append(node)
            self.best = node

    def is_contender(self, design: Design) -> bool:
        return not self.best.allowed or design.objective < self.best.design.objective * (1 + CONTENDER)

    def is_settled(self, plant: Plant) -> bool:
        """Whether a bound shows that no built-in move can lead from this plant to a better design."""
        best = self.best.design.objective if self.best.allowed else math.inf
        return self._bounds.of_family(plant) >= best * (1 - PROOF_GAP) and self._bounds.is_closed

    def _explore(self, most_effort: float, patience: int) -> None:
        stalled, self._most_effort = 0, most_effort
        while (self._open or self._leads) and self._effort < most_effort and not self._clock.expired:
            node = min(self._open, key=lambda n: (n is not self.best, n.merit), default=None)
            lead, merit = min(self._leads, key=self._screen.merit, default=None), self._screen.merit
            before = self.best
            idle, stall = self._effort - self._effort_at_best, self._budget.stall
            if (
                lead
                and node is not self.best
                and (not node or self._screen.goes_before(lead, node, self.best))
            ):
                is_spent = stalled >= patience and merit(lead) > self.best.merit
                if idle > stall or is_spent or self.is_settled(lead.ranked.move.plant):
                    return
                self._follow(self._size(lead), lead)
            elif node:
                # Where sizing is slow, the best design's own moves can use up a whole stall.
                is_stalled = idle > (stall if stalled >= _FEWEST_LINES else self.turn)
                is_dearer = node is not self.best
                if is_dearer and (stalled >= patience or is_stalled or self.is_settled(node.design.plant)):
                    return
                self._expand(node)
                stalled += self._patience_used_on(node) if is_dearer else 0
            if self.best is not before:
                stalled = 0

    def _expand(self, node: Node) -> None:
        """Try its moves until one is the best so far.

        Those that are already estimated cost next to nothing, and are then put off: a better design's own
        moves come first.
        """
        before, left, for_sizing = self.best, [], self.turn
        moves = self._ranked(node.design, self._moves) if node.waiting is None else node.waiting
        for ranked in moves:
            must_wait = self.best is not before and ranked.prospect.fit is None
            if must_wait or self._effort >= self._most_effort or self._clock.expired:
                left.append(ranked)
            else:
                started, may_size = self._effort, self.best is before and for_sizing >= 0
                if self._try(ranked, node, follow=True, may_size=may_size):
                    for_sizing -= self._effort - started
        node.waiting = left
        if not left:
            self._open.remove(node)

    def _patience_used_on(self, node: Node) -> int:
        looks_ahead = Refit.covers(node.design) and self._outlines.looks_ahead(self._moves)
        return _AFTER_LOOKING_AHEAD if looks_ahead else 1

    def _ranked(self, design: Design, names: Sequence[str]) -> list[RankedMove]:
        if design.feasible and self.best.allowed and self.is_settled(design.plant):
            names = [name for name in names if not self._plugins.makes_choices(name)]
        before, names = design.evaluator.effort, self._outlines.worth_asking(design, names)
        ranked = ranked_moves(self._plugins, design, names, self._seen, self._clock, self._budget.stall / 2)
        self._outlines.note(design, names, ranked)
        if not self._clock.expired:
            self._screen.estimate_recounts(design, ranked)
        self._effort += design.evaluator.effort - before + self._budget.estimate("listing", len(ranked))
        design.evaluator.effort = before
        for r in ranked:
            self._bounds.note_move(r.plugin, r.move.plant, design.plant, r.veto)
        return ranked

    def _try(
        self, ranked: RankedMove, parent: Node | Lead, follow: bool, may_size: bool = True
    ) -> Node | None:
        """Returns the sized design, unless the move is vetoed, ruled out or put off.

        One that can be estimated is always put off unless it `may_size`.
        """
        move = ranked.move
        if move.plant in self._seen or self._outlines.is_repeat(ranked):
            return None
        trial = Trial(move.name, move.stage, move.detail, "vetoed", parent.trial, ranked.rank)
        trial.added_cost, trial.hours_gained = ranked.added_cost, ranked.hours_gained
        trial.reason = ranked.veto
        self.trials.append(trial)
        if ranked.veto:
            return None
        self._seen.add(move.plant)
        steps = parent.streak[1] + 1 if parent.streak[0] == ranked.plugin else 1
        if steps > MOST_STEPS and not self._plugins.makes_choices(ranked.plugin):
            raise PluginError(f'Plugin "{ranked.plugin}" proposes without end: {MOST_STEPS} moves in a row.')
        if (floor := self._floor(ranked, follow)) is not None:
            trial.outcome, trial.reason = "ruled_out", f"it cannot cost less than {floor:,.0f}"
            return None

        earlier = parent if isinstance(parent, Lead) else None
        lead = Lead(ranked, len(self.trials) - 1, (ranked.plugin, steps), follow, earlier)
        if self._screen.passes(lead, trial, self.best if may_size else None):
            self._follow(node := self._size(lead), lead)
            return node
        self._leads.append(lead)
        if follow and move.follow_up and not ranked.prospect.is_recount:
            # The moves that follow it up may well make it pay, and they can start from its estimate.
            before = self.best
            lead.follow, design = False, Design.rated(ranked.evaluator, Sizing(ranked.prospect.best_start))
            for step in self._ranked(design, [name for name in self._moves if name in move.follow_up]):
                if not self._clock.expired:
                    self._try(step, lead, follow=False, may_size=self.best is before)
        self._effort += ranked.prospect.take_effort()
        return None

    def _size(self, lead: Lead) -> Node:
        ranked, trial = lead.ranked, self.trials[lead.trial]
        if lead in self._leads:
            self._leads.remove(lead)
        design = self._sizer.size(ranked.evaluator, ranked.prospect.best_start)
        if self.is_contender(design) and self._sizer.refiners:
            design = self._sizer.polish(design)
        self._effort += ranked.prospect.take_effort()
        self._screen.learn(lead, design)
        lead.node = node = Node(design, lead.trial, streak=lead.streak)
        self._open.append(node)
        make_room(self._open, self.best)
        trial.record(design)
        trial.accepted, trial.reason = node.beats(self.best), None
        trial.outcome = "accepted" if trial.accepted else "dearer" if design.feasible else "infeasible"
        if trial.accepted:
            self.best, self._effort_at_best = node, self._effort
            if lead.lead and not lead.lead.node:
                self._size(lead.lead)  # Every step on the way to a design has its cost.
        self._report()
        return node

    def _follow(self, node: Node, lead: Lead) -> None:
        if lead.follow and lead.ranked.move.follow_up:
            self._descend(node, [name for name in self._moves if name in lead.ranked.move.follow_up])

    def _floor(self, ranked: RankedMove, follow: bool) -> float | None:
        """A bound that rules the move out unsized, if any. But a dear design may suit an outside move."""
        if not self.best.allowed or (
            not self._bounds.is_closed and self._plugins.makes_choices(ranked.plugin)
        ):
            return None
        best, plant = self.best.design.objective, ranked.move.plant
        floor = self._bounds.of_family(plant) if self._plugins.makes_choices(ranked.plugin) else -math.inf
        if floor >= best * (1 - PROOF_GAP):
            return floor
        # A structure that is too dear as it stands may still lead somewhere, if the move asks for more steps.
        prospect = ranked.prospect
        if follow and ranked.move.follow_up and plant.new_units < prospect.parent.plant.new_units:
            return None
        # An estimate says more than this floor, and needs no compiling.
        if prospect.fit is None and (floor := ranked.evaluator.least_objective) >= best:
            return floor
        if self._plugins.makes_choices(ranked.plugin) and self._bounds.can_screen(plant):
            self._effort += self._budget.estimate("screening", steps_in(prospect.parent))
            if (floor := self._bounds.of_structure(plant)) >= best * (1 - PROOF_GAP):
                return floor
        return None

    def _descend(self, node: Node, names: Sequence[str]) -> None:
        """Follow the first of these plugins' moves that improves on the node, for as long as one does."""
        give_up = self._effort + (self._budget.stall if self._bounds.has_run else self._budget.opening)
        give_up = min(give_up, self._most_effort + self._budget.opening)
        while names:
            for ranked in self._ranked(node.design, names):
                if self._clock.expired or self._effort > give_up:
                    return
                child = self._try(ranked, node, follow=False)
                if child and child.beats(node):
                    node = child
                    break
            else:
                return
