"""The search: size the least plant, then propose, veto, rank, size and accept.

Several lines stay open: the best design whose moves are not all tried is always the next to be expanded,
even when it is dearer than the best so far. Limits count estimated effort, never the clock, so the same
input gives the same design on any machine.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np
from attrs import define, frozen

from batchwright.foundation.errors import PluginError
from batchwright.hooks.plugin_set import PluginSet
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.guess import first_guess
from batchwright.rating.layout import LongRotationError
from batchwright.search.bound import PROOF_GAP, Scope
from batchwright.search.bounding import Bounds
from batchwright.search.move import Move
from batchwright.search.ranking import RankedMove, ranked_moves, veto
from batchwright.search.sizing import Sizer, cheaper
from batchwright.search.trace import Trial, differences

PATIENCE = 12
"""Dearer designs expanded in a row, without a better one, before the search ends."""
CONTENDER = 0.01
"""A trial within this share of the best objective is polished before it is judged."""
MOST_STEPS = 200
"""Moves in a row by one outside plugin, beyond which its proposals are taken to have no end."""
_MOST_BULK = 100_000
"""Steps of routes in all the designs that are kept open: about 200 MB."""
_AFTER_A_BOUND = 3
"""Once an exact method has answered, the moves get only this many times the allowance for a stall."""
_LARGE_FOR_OPENING = 100
_LARGE_FOR_LISTING = 40
"""Steps of routes beyond which the opening descent, or listing moves that are ruled out, takes too long."""


@frozen
class Progress:
    """How far a search has come."""

    trials: int
    objective: float | None
    lower_bound: float | None


@define(eq=False)
class Node:
    """A sized structure, the trial that made it, and its moves that are still to be tried."""

    design: Design
    trial: int | None
    veto: str | None = None
    streak: tuple[str, int] = ("", 0)
    waiting: Iterator[RankedMove] | None = None

    @property
    def allowed(self) -> bool:
        return self.design.feasible and not self.veto

    @property
    def merit(self) -> tuple[int, float, float]:
        """Lower is better: allowed designs by objective, the others by how far they are from feasible."""
        design = self.design
        if self.allowed:
            return 0, design.objective, 0.0
        return 2 if self.veto else 1, float(f"{design.rating.shortcoming[0]:.7g}"), design.objective

    def beats(self, other: Node) -> bool:
        if self.allowed and other.allowed:
            return self.design.objective < other.design.objective * (1 - 1e-7)
        return self.merit < other.merit


class Search:
    """One search. After `run`, `best`, `trials` and `bounds` hold its outcome."""

    def __init__(
        self,
        plugins: PluginSet,
        sizer: Sizer,
        start: Plant | Design,
        moves: Sequence[str],
        *,
        exact: bool,
        prove: bool = False,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self._plugins, self._sizer, self._clock, self._moves = plugins, sizer, sizer.clock, moves
        self._budget = self._clock.budget
        self._progress = progress or (lambda _: None)
        self._effort = self._effort_at_best = self._most_effort = 0.0
        self.trials: list[Trial] = []
        given = start if isinstance(start, Design) else None
        evaluator = Evaluator(start if isinstance(start, Plant) else start.plant)
        design = sizer.polish(sizer.size(evaluator, given.sizes if given else first_guess(evaluator)))
        design = cheaper(design, given) if given else design
        self._effort += evaluator.effort
        self.start = self.best = Node(design, None, veto(plugins, Move("start", None, design.plant), design))
        self._seen = {design.plant}
        self._open = [self.best]
        scope = Scope(
            frozenset(moves), frozenset(plugins.implementing("veto_move")), self._allows, prove, self._report
        )
        self.bounds = Bounds(plugins, sizer, scope, design.plant, exact)

    def run(self) -> None:
        if self.bounds.methods and not self._is_large(self.best, _LARGE_FOR_OPENING):
            self._explore(self._budget.opening, patience=0)
        while True:
            for method, design in self.bounds.tighten(lambda: self.best.design):
                self._adopt(method, design)
            bound = self.bounds.of_family(self.best.design.plant)
            if bound == math.inf:
                self._try_most_units()
            self._effort_at_best = self._effort
            # After an exact method there is little left for the moves to find.
            has_answer = bound == math.inf or (self.best.allowed and bound > 0)
            allowance = _AFTER_A_BOUND * self._budget.stall if has_answer else math.inf
            if bound == math.inf and self.bounds.is_closed:
                allowance = self._budget.stall / 2  # Nothing is feasible: this only looks for the nearest.
            self._explore(min(self._effort + allowance, self._budget.moves), PATIENCE)
            if not self.bounds.is_closed:
                before = self.best
                self._ask_outside_moves()
                if self.best is not before:
                    self._explore(min(self._effort + allowance, self._budget.moves), PATIENCE)
            # An outside move may have led to other stages or routes, which the exact methods can take up.
            if self._clock.expired or self.bounds.has_tried(self.best.design.plant):
                break
        self._try_most_units()

    def conclude(self, design: Design, fault: str | None) -> None:
        """End with the best design as it has been corrected to run, or with the fault that stands in its
        way."""
        before = self.best
        self.best = Node(design, before.trial, before.veto or fault)
        if design.plant != before.design.plant or not np.array_equal(design.sizes, before.design.sizes):
            detail = differences(before.design.plant, design.plant)
            self.trials.append(Trial("simulation", None, detail, "accepted", before.trial, accepted=True))
            self.trials[-1].record(design)
            self.best.trial = len(self.trials) - 1

    def _ask_outside_moves(self) -> None:
        """Put them to every design sized so far: one may apply only to a dearer design than the best."""
        names = [name for name in self._moves if not self._plugins.is_built_in(name)]
        give_up = self._most_effort = self._effort + _AFTER_A_BOUND * self._budget.stall
        for node in sorted(
            (node for node in self._open if node.waiting is None), key=lambda node: node.merit
        ):
            if self._effort > give_up or self._clock.expired:
                return
            for ranked in self._ranked(node, names):
                if self._effort <= give_up and not self._clock.expired:
                    self._try(ranked, node, follow=True)

    def _try_most_units(self) -> None:
        """With nothing feasible found, the largest plant is the likeliest design, or the nearest to one."""
        if not self.best.allowed and set(self._moves) == set(self._plugins.implementing("propose_moves")):
            compiling = self._budget.estimate("compiling", len(self.best.design.evaluator.layout.visits))
            evaluator = None
            with suppress(LongRotationError):
                for plant in self.best.design.plant.ever_larger():
                    if not self._clock._has_reserve(compiling):
                        break
                    evaluator = Evaluator(plant)
                    if evaluator.rate(evaluator.upper).spare_time[0] >= 0:
                        break
            if evaluator:
                self._adopt("most_units", self._sizer.size(evaluator, self.best.design.sizes_for(evaluator)))

    def _allows(self, plant: Plant) -> bool:
        return veto(self._plugins, Move("exact_method", None, plant), self.best.design) is None

    def _report(self, objective: float = math.inf, bound: float | None = None) -> None:
        best = min(objective, self.best.design.objective if self.best.allowed else math.inf)
        bound = self.bounds.lower_bound if bound is None else bound
        self._progress(Progress(len(self.trials), best if best < math.inf else None, bound))

    def _adopt(self, method: str, design: Design) -> None:
        """Take a design found in one jump as the outcome of a move."""
        parent = self.best if self.best.allowed else self.start
        move = Move(method, None, design.plant, differences(parent.design.plant, design.plant))
        node = Node(design, len(self.trials), veto(self._plugins, move, parent.design))
        if node.beats(self.best):
            trial = Trial(method, None, move.detail, "accepted", parent.trial, accepted=True)
            trial.record(design)
            self.trials.append(trial)
            self._seen.add(design.plant)
            self._open.append(node)
            self.best = node

    def _explore(self, most_effort: float, patience: int) -> None:
        stalled, self._most_effort = 0, most_effort
        while self._open and self._effort < most_effort and not self._clock.expired:
            node = min(self._open, key=lambda n: (n is not self.best, n.merit))
            if node is not self.best:
                stalled += 1
                out_of_effort = self._effort - self._effort_at_best > self._budget.stall
                if stalled > patience or out_of_effort or self._is_settled(node):
                    return
            before = self.best
            node.waiting = node.waiting or iter(self._ranked(node, self._moves))
            for ranked in node.waiting:
                self._try(ranked, node, follow=True)
                if self.best is not before or self._effort >= most_effort or self._clock.expired:
                    break
            else:
                self._open.remove(node)
            if self.best is not before:
                stalled = 0

    def _is_settled(self, node: Node) -> bool:
        """Whether a bound shows that no built-in move can lead from this node to a better design."""
        best = self.best.design.objective if self.best.allowed else math.inf
        return self.bounds.of_family(node.design.plant) >= best * (1 - PROOF_GAP) and self.bounds.is_closed

    def _ranked(self, node: Node, names: Sequence[str]) -> Sequence[RankedMove]:
        # Listing the moves that a proof has already ruled out is worth its time only on a small plant.
        if node.allowed and self._is_settled(node) and self._is_large(node, _LARGE_FOR_LISTING):
            names = [name for name in names if not self._plugins.is_built_in(name)]
        node.design.evaluator.effort = 0.0
        ranked = ranked_moves(
            self._plugins, node.design, names, self._seen, self._clock, self._budget.stall / 2
        )
        self._effort += node.design.evaluator.effort + sum(r.evaluator.effort for r in ranked)
        for r in ranked:
            r.evaluator.effort = 0.0
            self.bounds.note_move(r.plugin, r.move.plant, node.design.plant, r.veto)
        return ranked

    @staticmethod
    def _is_large(node: Node, steps: int) -> bool:
        return len(node.design.evaluator.layout.visits) > steps

    def _try(self, ranked: RankedMove, parent: Node, follow: bool) -> Node | None:
        move = ranked.move
        if move.plant in self._seen:
            return None
        trial = Trial(move.name, move.stage, move.detail, "vetoed", parent.trial, ranked.rank)
        trial.added_cost, trial.hours_gained, trial.reason = (
            ranked.added_cost,
            ranked.hours_gained,
            ranked.veto,
        )
        self.trials.append(trial)
        if ranked.veto:
            return None
        self._seen.add(move.plant)
        if (floor := self._floor(ranked, parent, follow)) is not None:
            trial.outcome, trial.reason = "ruled_out", f"it cannot cost less than {floor:,.0f}"
            return None

        design = self._sizer.size(ranked.evaluator, ranked.start)
        if not self.best.allowed or design.objective < self.best.design.objective * (1 + CONTENDER):
            design = self._sizer.polish(design)
        self._effort += ranked.evaluator.effort
        steps = parent.streak[1] + 1 if parent.streak[0] == ranked.plugin else 1
        if steps > MOST_STEPS and not self._plugins.is_built_in(ranked.plugin):
            raise PluginError(f'Plugin "{ranked.plugin}" proposes without end: {MOST_STEPS} moves in a row.')
        node = Node(design, len(self.trials) - 1, streak=(ranked.plugin, steps))
        self._keep_open(node)
        trial.record(design)
        trial.accepted = node.beats(self.best)
        trial.outcome = "accepted" if trial.accepted else "dearer" if design.feasible else "infeasible"
        if trial.accepted:
            self.best, self._effort_at_best = node, self._effort
        self._report()
        if follow and move.follow_up:
            self._descend(node, [name for name in self._moves if name in move.follow_up])
        return node

    def _keep_open(self, node: Node) -> None:
        """In a very large plant, the dearest lines that have not been started make room for it."""
        most = max(int(_MOST_BULK / max(node.design.evaluator._bulk, 1)), 2)
        if len(self._open) >= most:
            unstarted = [other for other in self._open if other.waiting is None and other is not self.best]
            for other in sorted(unstarted, key=lambda other: other.merit)[most // 2 :]:
                self._open.remove(other)
        self._open.append(node)

    def _floor(self, ranked: RankedMove, parent: Node, follow: bool) -> float | None:
        """A bound that rules the move out unsized, if any. But a dear design may suit an outside move."""
        if not self.best.allowed or (not self.bounds.is_closed and self._plugins.is_built_in(ranked.plugin)):
            return None
        best, plant = self.best.design.objective, ranked.move.plant
        floor = self.bounds.of_family(plant) if self._plugins.is_built_in(ranked.plugin) else -math.inf
        if floor >= best * (1 - PROOF_GAP):
            return floor
        # A structure that is too dear as it stands may still lead somewhere, if the move asks for more steps.
        if follow and ranked.move.follow_up and plant.new_units < parent.design.plant.new_units:
            return None
        floor = ranked.evaluator.least_objective
        if floor >= best:
            return floor
        if self._plugins.is_built_in(ranked.plugin) and self.bounds.has_run:
            self._effort += self._budget.estimate("screening", len(ranked.evaluator.layout.visits))
            if (floor := self.bounds.of_structure(plant)) >= best * (1 - PROOF_GAP):
                return floor
        return None

    def _descend(self, node: Node, names: Sequence[str]) -> None:
        """Follow the first of these plugins' moves that improves on the node, for as long as one does."""
        give_up = self._effort + (self._budget.stall if self.bounds.has_run else self._budget.opening)
        give_up = min(give_up, self._most_effort + self._budget.opening)
        while names:
            for ranked in self._ranked(node, names):
                if self._clock.expired or self._effort > give_up:
                    return
                child = self._try(ranked, node, follow=False)
                if child and child.beats(node):
                    node = child
                    break
            else:
                return
