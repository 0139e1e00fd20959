"""Which moves are worth sizing now, by their estimates."""

from __future__ import annotations

import math
from collections.abc import Sequence

from batchwright.hooks.plugin_set import PluginSet
from batchwright.rating.design import Design
from batchwright.search.lines import CONTENDER, Lead, Merit, Node
from batchwright.search.prospects import estimate_recounts
from batchwright.search.ranking import RankedMove
from batchwright.search.trace import Trial

_LEAST_MARGIN = 0.002
"""The share by which an estimate is taken to be too high, until a sizing shows that it can be more."""


class Screen:
    def __init__(self, plugins: PluginSet) -> None:
        self._plugins, self._margin, self._least_estimate = plugins, _LEAST_MARGIN, math.inf
        self._rises: list[float] = []

    def estimate_recounts(self, design: Design, ranked: Sequence[RankedMove]) -> None:
        own = [r.prospect for r in ranked if not r.veto and self._plugins.makes_choices(r.plugin)]
        self._least_estimate = min(self._least_estimate, estimate_recounts(design, own))

    def merit(self, lead: Lead) -> Merit:
        """What it may come to once sized."""
        fit = lead.ranked.prospect.fit
        assert fit is not None
        if fit.missing[0]:
            return 1, float(fit.missing[0]) / lead.ranked.move.plant.recipe.horizon, 0.0
        return 0, float(fit.objective[0]) / (1 + self._margin), 0.0

    def goes_before(self, lead: Lead, node: Node, best: Node) -> bool:
        """Whether it is taken to beat a `node` that is dearer than `best`.

        An estimate takes catalogues for ranges, so most sizings may come to several percent more. One that is
        close to the best gets the benefit of the doubt.
        """
        from statistics import median

        kind, least, _ = self.merit(lead)
        is_close = (kind, least / (1 + CONTENDER), 0.0) < best.merit
        usual = 1.0 if kind or is_close or not self._rises else max(median(self._rises), 1.0)
        return (kind, least * usual, 0.0) < node.merit

    def passes(self, lead: Lead, trial: Trial, best: Node | None) -> bool:
        """Whether its estimate leaves it a chance to beat `best`. If not, the trial says why.

        A move without an estimate always passes, as outside ones do. Without `best`, no other does.
        """
        prospect = lead.ranked.prospect
        if not self._plugins.makes_choices(lead.ranked.plugin):
            return True
        prospect.estimate()
        if prospect.fit is None:
            return True
        objective = float(prospect.fit.objective[0])
        self._least_estimate = min(self._least_estimate, objective)
        if best and objective <= self._least_estimate * (1 + self._margin) and self.merit(lead) < best.merit:
            return True
        trial.outcome = "screened"
        trial.reason = (
            f"it would cost about {objective:,.0f}" if objective < math.inf else "it would lack time"
        )
        return False

    def learn(self, lead: Lead, design: Design) -> None:
        """From what it came to once sized."""
        fit = lead.ranked.prospect.fit
        if fit and design.feasible and design.objective > 0 and 0 < fit.objective[0] < math.inf:
            self._rises.append(design.objective / float(fit.objective[0]))
            self._margin = max(self._margin, min(1 / self._rises[-1] - 1, 1.0))
