"""Products that all conflict run one at a time in any order, so their hours add up.

Where routes are open, two products conflict only while both choose some stage. Each such choice that is given
up frees the row of one product, which takes at most the whole horizon.
"""

from functools import lru_cache
from itertools import combinations

import networkx as nx
import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.cuts.separator import Found, dense
from batchwright_plugins.exact.logmodel.chain_rows import ChainRows
from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.logmodel.programme import Affine, total

_MOST_CLIQUES = 2000
"""Their number can grow exponentially. Thirty products that each conflict with half the rest have 300."""
_MOST_ROWS = 4
"""In one round. The heaviest sets have most of their products in common."""
_REMEMBERED = 10_000


class CliqueCuts:
    def __init__(self, hull: Hull, rows: ChainRows) -> None:
        self._rows, layout, place = (
            rows,
            hull.layout,
            {own.name: at for at, own in enumerate(rows.products.values())},
        )
        # Each stage that a product may take, with what is 1 if it does.
        self._uses = [
            (place[visit.product], stage, weight)
            for visit in layout.visits
            if visit.product in place
            for stage, weight in hull.model.pools.stages_for(visit).items()
        ]
        needs = nx.DiGraph(
            [(place[x], place[p.name]) for p in rows.products.values() for x, _ in p.needs if x in place]
        )
        is_single = all(own.campaigns_in_cycle == 1 for own in rows.products.values())
        self._before = set(nx.transitive_closure_dag(needs).edges) if is_single else set()
        self._changeovers = [
            (Affine(1.0) - rows.dropped[at]) * rows.least_changeovers(at) for at in rows.products
        ]
        self._figures = dense(
            [*rows.hours.values(), *self._changeovers, *(own for *_, own in self._uses), rows.finish]
        )
        self._cliques = lru_cache(_REMEMBERED)(self._new_cliques)
        self.size = len(place) ** 3

    def _new_cliques(self, taken: tuple[int, ...]) -> tuple[Floats, dict[tuple[int, int], tuple[int, int]]]:
        """Cliques × the products' hours and changeovers; and the uses by which each pair conflicts."""
        count, reasons = len(self._changeovers), dict[tuple[int, int], tuple[int, int]]()
        by_stage: dict[str, list[int]] = {}
        for use in taken:
            by_stage.setdefault(self._uses[use][1], []).append(use)
        pairs = (pair for uses in by_stage.values() for pair in combinations(uses, 2))
        for pair in sorted(pairs, key=lambda pair: -sum(bool(self._uses[use][2].weights) for use in pair)):
            a, b = sorted(self._uses[use][0] for use in pair)
            reasons |= {(a, b): pair} if a != b else {}
        graph = nx.Graph([*reasons, *self._before])
        graph.add_nodes_from(range(count))
        cliques = [own for own, _ in zip(nx.find_cliques(graph), range(_MOST_CLIQUES), strict=False)]
        table = np.zeros((len(cliques), 2, count))
        for row, clique in zip(table, cliques, strict=True):
            row[:, clique] = 1.0
            # A product may be changed over while it waits for an intermediate that shares no stage with it.
            row[1, [b for a, b in self._before if a in clique and (min(a, b), max(a, b)) not in reasons]] = (
                0.0
            )
        return table.reshape(len(cliques), -1), reasons

    def violated_by(self, point: Floats, tolerance: float) -> Found:
        figures, count = self._figures.at(point), len(self._changeovers)
        times, weights, finish = figures[: 2 * count], figures[2 * count : -1], figures[-1]
        table, reasons = self._cliques(tuple(np.flatnonzero(weights > 0.5).tolist()))
        excess, cuts = table @ times - finish, []
        for at in (at for at in np.argsort(-excess)[:_MOST_ROWS] if excess[at] > 1e-7):
            parts = [*self._rows.hours.values(), *self._changeovers]
            clique = np.flatnonzero(table[at, :count]).tolist()
            uses = {use for pair in combinations(clique, 2) for use in reasons.get(pair, ())}
            if excess[at] - sum(1 - weights[use] for use in uses) > 1e-7:
                own = total(parts[part] for part in np.flatnonzero(table[at]))
                cuts.append(own + total(self._uses[use][2] - 1.0 for use in uses) - self._rows.finish)
        return Found([dense(cuts)] if cuts else [], bool(cuts))
