"""Running the exact methods, and keeping track of what their bounds are valid for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from attrs import evolve

from batchwright.foundation.errors import PluginError, some_of
from batchwright.foundation.wording import money
from batchwright.hooks.blame import blamed_on
from batchwright.hooks.plugin_set import PluginSet
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.rating.evaluator import Evaluator
from batchwright.recipe.values import Recipe
from batchwright.search.bound import PROOF_GAP, Bound, Scope
from batchwright.search.ranking import require_valid
from batchwright.search.sizing import Sizer, rerated


def keeps_process(plugins: PluginSet, move: str, recipe: Recipe) -> bool:
    """Whether a move plugin declares that it changes no stage or route of this recipe."""
    declared: object = plugins.makes_choices(move) or plugins.declares(move, "KEEPS_PROCESS", False)
    with blamed_on(move, "in KEEPS_PROCESS"):
        return bool(declared(recipe) if callable(declared) else declared)


class Bounds:
    """The best bound of each *family*: the plants that share their stages and routes.

    The recipe's own family is that of the starting plant. A move may leave it, from a design that the search
    never sees, so the recipe has no bound unless each plugin declares `OPENS_CHOICES` or `KEEPS_PROCESS`.
    """

    def __init__(self, plugins: PluginSet, sizer: Sizer, scope: Scope, start: Plant, exact: bool) -> None:
        self._plugins, self._sizer, self._scope = plugins, sizer, scope
        self._home = Plant.from_recipe(start.recipe)
        self.methods = plugins.implementing("bound_designs") if exact else []
        self._families: list[tuple[Plant, Bound]] = []
        moves = sorted(scope.moves)
        self._outsiders = {f'"{own}"': None for own in moves if not keeps_process(plugins, own, start.recipe)}
        self._paused: dict[str, Callable[[Design], Bound]] = {}
        if not start.same_process(self._home):
            self._outsiders["that made the starting design"] = None

    @property
    def is_closed(self) -> bool:
        """Whether all moves stay within the recipe's family."""
        return not self._outsiders

    @property
    def lower_bound(self) -> float | None:
        """The bound for the whole recipe, if there is one."""
        bound = self._find(self._home)
        return bound.value if bound and bound.whole and self.is_closed else None

    @property
    def partial_bound(self) -> str | None:
        """What a bound does cover, where moves may escape it."""
        bound = self._find(self._home)
        if self.is_closed or not bound or not bound.whole or bound.value is None:
            return None
        verdict = "is feasible" if bound.value == math.inf else f"costs less than {money(bound.value)}"
        return (
            f"No design with the recipe's own stages and routes {verdict}. That bound does not cover the "
            f"move {some_of(self._outsiders)}, which may change them, so nothing is called optimal."
        )

    @property
    def why_no_bound(self) -> str:
        if self._outsiders:
            return f"the exact methods do not cover the move {some_of(self._outsiders)}"
        bound = self._find(self._home)
        if bound and bound.value is not None and not bound.whole:
            return "some moves that the recipe allows were turned off"
        return bound.note if bound and bound.note else "no exact method answered in time"

    @property
    def note(self) -> str:
        bound = self._find(self._home)
        return bound.note if bound else ""

    @property
    def is_paused(self) -> bool:
        """Whether a method waits to go on from a better design."""
        return bool(self._paused)

    def note_move(self, plugin: str, plant: Plant, parent: Plant) -> None:
        if not plant.same_process(parent):
            self._outsiders[f'"{plugin}"'] = None

    def of_family(self, plant: Plant) -> float:
        bound = self._find(plant)
        return -math.inf if bound is None or bound.value is None else bound.value

    def screen_for(self, plant: Plant) -> Callable[[Plant], float] | None:
        bound = self._find(plant)
        return bound.screen if bound else None

    def tighten(self, best: Callable[[], Design]) -> Iterator[tuple[str, Design]]:
        """Ask each method in turn until the gap is closed, or resume those that paused.

        Yields the designs they find, rated afresh.
        """
        paused, self._paused = self._paused, {}
        family, known = self._families.pop() if paused else (best().plant, Bound(None))
        for method in paused or self.methods:
            design = best()
            target = design.objective if design.feasible and self._scope.allows(design.plant) else math.inf
            is_proved = known.value is not None and known.value >= target * (1 - PROOF_GAP)
            if is_proved or self._sizer.clock.expired or not design.plant.same_process(family):
                break
            try:
                bound, found = self._ask(method, design, paused.get(method))
                bound = bound and self._checked(method, bound, target)
            except PluginError as error:
                self._sizer.warn(f"{str(error).splitlines()[0]} The search goes on without it.")
                continue
            if bound and bound.resume and not paused:
                self._paused[method] = bound.resume
            if found:
                yield method, found
            if bound and bound.value is not None and (known.value is None or bound.value > known.value):
                known = evolve(bound, screen=bound.screen or known.screen)
            elif bound and not known.note:
                known = evolve(known, note=bound.note)
        self._families.append((family, known))

    def _ask(
        self, method: str, design: Design, resume: Callable[[Design], Bound] | None
    ) -> tuple[Bound | None, Design | None]:
        bound: object
        if resume:
            with blamed_on(method, "to resume"):
                bound = resume(design)
        else:
            arguments = {"design": design, "scope": self._scope, "clock": self._sizer.clock}
            bound = self._plugins.call(method, "bound_designs", **arguments)
        if not isinstance(bound, Bound | None):
            raise PluginError(f'Plugin "{method}" must return a Bound or None, not {type(bound).__name__}.')
        if bound is None or bound.best is None:
            return bound, None
        with blamed_on(method, "to give a design"):
            best = bound.best
            require_valid(method, best.plant, design.plant)
            sizing = best.sizing
        # The method's evaluator may be of its own making.
        return bound, rerated(method, Evaluator(best.plant), sizing)

    def _checked(self, method: str, bound: Bound, target: float) -> Bound:
        """A wrong bound would rule out good moves, so one that a known design disproves is refused."""
        with blamed_on(method, "to give a number as a bound"):
            value = None if bound.value is None else float(bound.value)
        if value is not None and not value <= target * (1 + PROOF_GAP) + 1e-9:
            raise PluginError(f'Plugin "{method}" gave a bound of {value:g}, but a design costs {target:g}.')

        def screen(plant: Plant) -> float:
            try:
                with blamed_on(method, "to screen a structure"):
                    return float(bound.screen(plant)) if bound.screen else -math.inf
            except PluginError as error:
                self._sizer.warn(f"{str(error).splitlines()[0]} The search goes on without it.")
                return -math.inf

        return evolve(bound, value=value, screen=screen if bound.screen else None)

    def _find(self, plant: Plant) -> Bound | None:
        return next((bound for member, bound in self._families if member.same_process(plant)), None)
