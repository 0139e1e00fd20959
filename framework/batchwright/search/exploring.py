"""The search by moves: propose, veto, rank, size and accept.

It is a best-first neighbourhood search: the best design whose moves are not all tried is always the next to
be expanded, even when it is dearer than the incumbent. Limits count work, never the clock, so the design does
not depend on the machine's speed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile

from attrs import evolve

from batchwright.foundation.errors import PluginError
from batchwright.hooks.plugin_set import PluginSet
from batchwright.plant.plant import Plant
from batchwright.rating.budget import work
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator
from batchwright.search.bound import PROOF_GAP
from batchwright.search.bounding import Bounds
from batchwright.search.frontier import Candidate, Solution, make_room
from batchwright.search.move import Move
from batchwright.search.ranking import RankedMove, ranked_moves, veto
from batchwright.search.screening import Screen
from batchwright.search.sizing import Sizer, next_sizes
from batchwright.search.trace import Trial

PATIENCE = 12
"""Dearer designs expanded in a row, without a better one, before the search ends."""
_AFTER_LOOKING_AHEAD = 4
"""A design from which a move has looked many steps ahead uses up this much of the patience."""
_FEWEST_EXPANDED = 2
"""Until so many have been, the search goes on for a whole turn without a better one."""
MOST_STEPS = 200
"""Moves in a row by a plugin that is not held to the recipe's choices, beyond which they have no end."""
_CONTENDER = 0.01
"""A trial within this share of the best objective may yet beat it, once polished."""
_STALLS_IN_A_TURN = 3
"""A turn is what the moves get where little is left to find, in allowances for a stall."""
_MOST_ALLOWANCES, _WORTH_ANOTHER = 2, 0.005
"""An allowance that lowers the objective by this share earns another."""


class Explorer:
    """The `solutions` and `trials` so far, and the `best`. `report` is called after each sizing."""

    def __init__(
        self,
        plugins: PluginSet,
        sizer: Sizer,
        bounds: Bounds,
        moves: Sequence[str],
        start: Design,
        report: Callable[[], None],
    ) -> None:
        self._plugins, self._sizer, self._bounds, self._moves = plugins, sizer, bounds, moves
        self._clock, self._budget, self._report = sizer.clock, sizer.clock.budget, report
        self.turn = _STALLS_IN_A_TURN * self._budget.stall
        self._effort = self._effort_at_best = self._most_effort = 0.0
        self.trials: list[Trial] = []
        self.start = self.best = Solution(start, None, veto(plugins, Move("start", None, start.plant), start))
        self.solutions = [self.start]
        self._put_off: list[Candidate] = []
        self._seen, self._ruled_out = {start.plant}, set[Plant]()
        self._screen, self._added = Screen(plugins), list[str]()

    def add_moves(self, names: Sequence[str]) -> None:
        """Go on with these plugins too, and with a new allowance. A bound may no longer hold for them."""
        self._added, self._moves, self._effort = [*names], [*self._moves, *names], 0.0
        self._seen -= self._ruled_out
        for own in (self.start, self.best):
            own.asked, own.is_open = set(), True

    def keep_to_the_process_of(self, plant: Plant) -> None:
        self._put_off = [own for own in self._put_off if own.ranked.move.plant.same_process(plant)]
        for own in self.solutions:
            own.is_open &= own.design.plant.same_process(plant)

    def explore_while_it_pays(self, allowance: float) -> None:
        self._effort_at_best = self._effort
        for _ in range(_MOST_ALLOWANCES):
            before, self._most_effort = self.best, min(self._effort + allowance, self._budget.moves)
            self._explore()
            has_paid = self.best.design.objective < before.design.objective * (1 - _WORTH_ANOTHER)
            if self._effort < self._most_effort or not (has_paid and before.allowed):
                return

    def ask_added_moves(self) -> None:
        """Put them to every design sized so far: one may apply only to a dearer design than the best."""
        self._most_effort = self._effort + self.turn
        for own in sorted(self.solutions, key=lambda own: (own is not self.start, own.merit)):
            if self._must_stop():
                return
            for ranked in self._unasked(own, self._added):
                if not self._must_stop():
                    self._try(ranked, own, follow=True)

    def adopt(self, method: str, design: Design, parent: Solution) -> None:
        """Take a design found in one jump from the parent as the outcome of a move."""
        parent = parent if parent.allowed or parent is not self.best else self.start
        move = Move(method, None, design.plant, parent.design.plant.changes_to(design.plant))
        found = Solution(design, len(self.trials), veto(self._plugins, move, parent.design))
        if found.beats(self.best):
            self.trials.append(Trial(method, None, move.detail, "accepted", parent.trial, accepted=True))
            self.trials[-1].record(design)
            self._seen.add(design.plant)
            self.solutions.append(found)
            self.best = found

    def polish_best(self) -> None:
        """Size the best design to the last step, unless a refinement did so at once."""
        if not self._sizer.refiners and self.best.trial is not None:
            self.best.design = self._sizer.polish(self.best.design)
            self.trials[self.best.trial].record(self.best.design)

    def cheaper_steps(self, here: Solution) -> Iterator[Solution]:
        """The cheaper designs that are a size or a plain move away from this one.

        A move whose structure has been sized to no avail, or that comes after the allowance is spent, is
        rated as it stands, and sized only if that is cheaper. After the allowance, an estimate that is no
        cheaper rules it out.
        """
        if not here.allowed or self._is_settled(here.design.plant):
            return
        self.best, design = here, here.design
        if design.plant.delay > 0:  # A neighbour may run without it.
            design = Design.rated(Evaluator(evolve(design.plant, delay=0.0)), design.sizing)
        for step in takewhile(lambda _: not self._clock.expired, next_sizes(design)):
            self.adopt("next_size", step, here)
            if self.best is not here:
                yield self.best
                self.best = here
        dearer = {own.design.plant for own in self.solutions if not own.beats(here)}
        for ranked in takewhile(lambda _: not self._clock.expired, self._plain_moves(design)):
            is_worth_sizing = not self._must_stop() and ranked.move.plant not in dearer
            if is_worth_sizing or Solution(ranked.unsized, None).beats(here):
                self._try(ranked, here, follow=True, screened=False)
            if self.best is not here:
                self.polish_best()
                yield self.best
                self.best = here

    def _plain_moves(self, design: Design) -> Iterator[RankedMove]:
        """All that neither a rule nor a bound excludes. While work is left, estimates only order them."""
        moves = self._ranked(design, self._plugins.single_steps(self._moves), True)
        moves.sort(key=lambda own: own.estimate.objective if own.estimate else own.cost)
        self._most_effort = self._effort + self._budget.steps
        while moves:
            ranked = moves.pop(0)  # And let go, since a compiled structure may be large.
            move, estimate, ranked.estimate = ranked.move, ranked.estimate, None
            if ranked.veto or (self._must_stop() and estimate and estimate.objective >= design.objective):
                continue
            floor = self._floor(ranked, follow=True)
            self._effort += ranked.take_effort()
            if floor is not None:
                continue
            yield ranked
            # The sizer may have spent the saving on larger units, where running them otherwise would do.
            if ranked.added_cost < 0 and not self._must_stop():
                free = self._plugins.buying_nothing(self._follow_ups(move))
                for own in self._ranked(ranked.unsized, free, every=True):
                    if not own.veto:
                        yield evolve(ranked, move=evolve(move, plant=own.move.plant))

    def _must_stop(self) -> bool:
        return self._effort >= self._most_effort or self._clock.expired

    @property
    def _bounds_hold(self) -> bool:
        """Otherwise even a design that is too dear may be the one that an added move needs."""
        return not self._added or self._bounds.is_closed

    def _is_settled(self, plant: Plant) -> bool:
        """Whether a bound shows that no move can lead from this plant to a better design."""
        return self._bounds_hold and self._bounds.of_family(plant) >= self.best.to_beat * (1 - PROOF_GAP)

    def _explore(self) -> None:
        stalled, stall = 0, self._budget.stall
        while not self._must_stop():
            before, idle = self.best, self._effort - self._effort_at_best
            still_open = (own for own in self.solutions if own.is_open)
            sized = min(still_open, key=lambda own: (own is not self.best, own.merit), default=None)
            put_off = min(self._put_off, key=self._screen.merit, default=None)
            if sized is self.best:
                self._expand(self.best)
            elif put_off and (not sized or self._screen.merit(put_off) < sized.merit):
                is_spent = stalled >= PATIENCE and self._screen.merit(put_off) > self.best.merit
                if idle > stall or is_spent or self._is_settled(put_off.ranked.move.plant):
                    return
                self._size_and_follow(put_off)
            else:
                # Where sizing is slow, the best design's own moves can use up a whole stall.
                is_stalled = stalled >= PATIENCE or idle > (
                    self.turn if stalled < _FEWEST_EXPANDED else stall
                )
                if not sized or is_stalled or self._is_settled(sized.design.plant):
                    return
                self._expand(sized)
                stalled += _AFTER_LOOKING_AHEAD if sized.was_looked_ahead_from else 1
            if self.best is not before:
                stalled = 0

    def _expand(self, solution: Solution) -> None:
        """Try its moves until one is the best so far.

        Those that are already estimated cost next to nothing, and are then put off: a better design's own
        moves come first. After the allowance, one that is cheaper as it stands is still taken.
        """
        before, for_sizing = self.best, self.turn
        moves, solution.waiting = [*solution.waiting, *self._unasked(solution, self._moves)], []
        for ranked in moves:
            is_spent = self._must_stop() and (self._clock.expired or ranked.cost >= self.best.to_beat)
            if (self.best is not before and not ranked.estimate) or is_spent:
                solution.waiting.append(ranked)
            else:
                started, may_size = self._effort, self.best is before and for_sizing >= 0
                if self._try(ranked, solution, follow=True, may_size=may_size):
                    for_sizing -= self._effort - started
        solution.is_open = bool(solution.waiting)

    def _unasked(self, solution: Solution, names: Sequence[str]) -> list[RankedMove]:
        names = [name for name in names if name not in solution.asked]
        solution.asked.update(names)
        ranked = self._ranked(solution.design, names)
        if solution.design.plant.recipe._is_scheduled:  # Times then jump, and a rank says little.
            ranked.sort(key=lambda own: not self._plugins.declares(own.plugin, "LOOKS_AHEAD", False))
        looks_ahead = any(self._plugins.declares(name, "LOOKS_AHEAD", False) for name in names)
        solution.was_looked_ahead_from |= looks_ahead and any(own.is_recount for own in ranked)
        return ranked

    def _ranked(self, design: Design, names: Sequence[str], every: bool = False) -> list[RankedMove]:
        is_proved = self.best.allowed and self._is_settled(design.plant)
        # After a proof, moves are only for show: why the start stands, or what a plugin of this run does.
        is_shown = not self.trials or self._added or not self._plugins.are_all_installed
        if not names or (is_proved and not is_shown):
            return []
        most_effort = self._budget.opening if is_proved else self._budget.stall / 2
        plugins, before = self._plugins, design.evaluator.effort
        later = [name for name in plugins.wrapping("propose_moves") if name not in self._moves]
        seen, most_effort = (set(), self._budget.steps) if every else (self._seen, most_effort)
        ranked = ranked_moves(plugins, design, names, seen, self._clock, most_effort, later)
        if not self._clock.expired:
            self._screen.estimate(design, [own for own in ranked if own.is_recount and not own.veto])
        self._effort += design.evaluator.effort - before + work(calls=1 + len(ranked))
        design.evaluator.effort = before
        for own in ranked:
            if not (own.veto or own.is_recount):
                self._bounds.note_move(own.plugin, own.move.plant, design.plant)
        return ranked

    def _try(
        self,
        ranked: RankedMove,
        parent: Solution | Candidate,
        follow: bool,
        may_size: bool = True,
        screened: bool = True,
    ) -> Solution | None:
        """Returns the sized design, unless the move is vetoed, ruled out or put off.

        One that can be estimated is always put off unless it `may_size`. One that is not `screened` is
        never put off, nor passed over as known.
        """
        move = ranked.move
        if screened and move.plant in self._seen:
            return None
        worth = (ranked.rank, ranked.added_cost, ranked.hours_gained)
        trial = Trial(move.name, move.stage, move.detail, "vetoed", parent.trial, *worth, reason=ranked.veto)
        self.trials.append(trial)
        if ranked.veto:
            return None
        self._seen.add(move.plant)
        steps = parent.streak[1] + 1 if parent.streak[0] == ranked.plugin else 1
        if steps > MOST_STEPS and not self._plugins.makes_choices(ranked.plugin):
            raise PluginError(f'Plugin "{ranked.plugin}" proposes without end: {MOST_STEPS} moves in a row.')
        if (floor := self._floor(ranked, follow)) is not None:
            trial.outcome, trial.reason = "ruled_out", f"it cannot cost less than {floor:,.0f}"
            self._ruled_out.add(move.plant)
            return None

        unsized = parent if isinstance(parent, Candidate) else None
        candidate = Candidate(ranked, len(self.trials) - 1, (ranked.plugin, steps), follow, unsized)
        trial.outcome = "screened"
        trial.reason = (
            self._screen.objection(candidate, self.best if may_size else None) if screened else None
        )
        if not (trial.reason and ranked.estimate):
            return self._size_and_follow(candidate)
        self._put_off.append(candidate)
        if follow and move.follow_up and not ranked.is_recount:
            # The moves that follow it up may well make it pay, and they can start from its estimate.
            before, candidate.follow = self.best, False
            design = Design.rated(ranked.evaluator, Sizing(ranked.estimate.sizes))
            for step in self._ranked(design, self._follow_ups(move)):
                if not self._clock.expired:
                    self._try(step, candidate, follow=False, may_size=self.best is before)
        self._effort += ranked.take_effort()
        return None

    def _size(self, candidate: Candidate) -> Solution:
        ranked, trial = candidate.ranked, self.trials[candidate.trial]
        if candidate in self._put_off:
            self._put_off.remove(candidate)
        design = self._sizer.size(
            ranked.evaluator, ranked.estimate.sizes if ranked.estimate else ranked.start
        )
        may_win = not self.best.allowed or design.objective < self.best.design.objective * (1 + _CONTENDER)
        if may_win and self._sizer.refiners:
            design = self._sizer.polish(design)
        self._effort += ranked.take_effort()
        self._screen.learn(ranked.estimate, design)
        candidate.is_sized, found = True, Solution(design, candidate.trial, streak=candidate.streak)
        self.solutions.append(found)
        make_room(self.solutions, self.best)
        trial.record(design)
        trial.accepted, trial.reason = found.beats(self.best), None
        trial.outcome = "accepted" if trial.accepted else "dearer" if design.feasible else "infeasible"
        if trial.accepted:
            self.best, self._effort_at_best = found, self._effort
            if candidate.parent and not candidate.parent.is_sized:
                self._size(candidate.parent)  # Every step on the way to a design has its cost.
        self._report()
        return found

    def _size_and_follow(self, candidate: Candidate) -> Solution:
        """Then follow the first of its follow-up moves that improves on it, for as long as one does."""
        found = here = self._size(candidate)
        names = self._follow_ups(candidate.ranked.move) if candidate.follow else []
        give_up = min(self._effort + self._budget.stall, self._most_effort + self._budget.opening)
        while True:
            for ranked in self._ranked(here.design, names):
                if self._clock.expired or self._effort > give_up:
                    return found
                if (child := self._try(ranked, here, follow=False)) and child.beats(here):
                    here = child
                    break
            else:
                return found

    def _follow_ups(self, move: Move) -> list[str]:
        return [name for name in self._moves if name in move.follow_up]

    def _floor(self, ranked: RankedMove, follow: bool) -> float | None:
        """A bound that rules the move out unsized, if any."""
        is_choice = self._plugins.makes_choices(ranked.plugin)
        if not self.best.allowed or (is_choice and not self._bounds_hold):
            return None
        best, plant = self.best.design.objective, ranked.move.plant
        if is_choice and self._is_settled(plant):
            return self._bounds.of_family(plant)
        # A structure that is too dear as it stands may still lead somewhere, if the move asks for more steps.
        if follow and ranked.move.follow_up and plant.new_units < ranked.parent.plant.new_units:
            return None
        # An estimate says more than this floor, and needs no compiling.
        if not ranked.estimate and (floor := ranked.evaluator.least_objective) >= best:
            return floor
        if is_choice and (screen := self._bounds.screen_for(plant)):
            self._effort += work(steps=len(ranked.parent.evaluator.layout.visits), calls=3)
            if (floor := screen(plant)) >= best * (1 - PROOF_GAP):
                return floor
        return None
