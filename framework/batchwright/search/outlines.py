"""Looking ahead once from each outline: a new plant's tanks, routes and loads, whatever its unit counts.

Many moves lead to the same outline with other counts. A move that looks ahead finds much the same design from
each of them, and that search is the dearest part of trying one.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from batchwright.hooks.plugin_set import PluginSet
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.rating.refit import Refit
from batchwright.search.ranking import RankedMove


class Outlines:
    def __init__(self, plugins: PluginSet) -> None:
        self._plugins = plugins
        self._surveyed: set[Plant] = set()
        # By outline and plugin, the outlines to which its moves lead. None stands for any other kind of move.
        self._reach: dict[Plant, dict[str, set[Plant | None]]] = {}

    def looks_ahead(self, plugins: Iterable[str]) -> bool:
        return any(self._plugins.declares(name, "LOOKS_AHEAD", False) for name in plugins)

    def worth_asking(self, design: Design, names: Sequence[str]) -> list[str]:
        """These plugins, without those that would only repeat what looking ahead does, or has done."""
        if not (Refit.covers(design) and self.looks_ahead(names)):
            return list(names)
        names = [
            name for name in names if not self._plugins.declares(name, "_YIELDS_TO_LOOKING_AHEAD", False)
        ]
        reach = self._reach.get(design.plant.with_least_units(), {})
        return [name for name in names if not reach.get(name, {None}) <= self._surveyed]

    def note(self, design: Design, names: Sequence[str], ranked: Sequence[RankedMove]) -> None:
        """That these plugins were asked for their moves from a design, and gave these."""
        if Refit.covers(design) and self.looks_ahead(names):
            outline = design.plant.with_least_units()
            self._surveyed.add(outline)
            reach = self._reach.setdefault(outline, {})
            for move in ranked:
                reach.setdefault(move.plugin, set()).add(self._other_outline(move))

    def is_repeat(self, ranked: RankedMove) -> bool:
        """Whether it would only look ahead again where that has been done."""
        return self._other_outline(ranked) in self._surveyed

    def _other_outline(self, ranked: RankedMove) -> Plant | None:
        """Where a built-in move leads, if it asks for a look ahead from there."""
        is_own = self._plugins.makes_choices(ranked.plugin) and not ranked.veto
        if is_own and not ranked.prospect.is_recount and self.looks_ahead(ranked.move.follow_up):
            return ranked.move.plant.with_least_units()
        return None
