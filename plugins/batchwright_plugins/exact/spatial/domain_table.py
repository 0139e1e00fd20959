"""One stage's domains in arrays, so that thousands of boxes are split and rated by a few numpy calls."""

from collections.abc import Sequence

import numpy as np

from batchwright import GroupRanges
from batchwright_plugins.exact.spatial.domains import Anything, Domain, Options

_FIGURES = ("cost", "doubt", "top_cost", "new_units", "is_off")


class DomainTable:
    """Domains are numbered from the root, 0. Their parts and ways are worked out when first asked for."""

    def __init__(self, options: Options) -> None:
        self.options, stage = options, options.stage
        self.domains: list[Domain] = []
        # By domain: its figures, and where its parts and its ways are listed. Those not known yet count -1.
        self.figures = {name: np.zeros(0, bool if name == "is_off" else float) for name in _FIGURES}
        self.figures |= {name: np.zeros(0, np.intp) for name in ("first_part", "parts", "first_way", "ways")}
        groups = stage.max_out_of_phase
        least = (1, 1) if options.is_plain else (groups, stage.max_in_phase)
        shapes = zip(GroupRanges._fields, [(groups,), least, (), (), (2,)], strict=True)
        self._ways = {
            name: np.zeros((0, *own), np.intp if name == "turns" else float) for name, own in shapes
        }
        self._way_count = 0
        self._add([Anything(options)])

    def _add(self, domains: Sequence[Domain]) -> None:
        new = slice(len(self.domains), len(self.domains) + len(domains))
        self.domains += domains
        _make_room(self.figures, len(self.domains))
        for name in _FIGURES:
            self.figures[name][new] = [getattr(domain, name) for domain in domains]
        self.figures["parts"][new] = self.figures["ways"][new] = -1

    def parts(self, domains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each domain, its first part and their number."""
        for domain in np.unique(domains[self.figures["parts"][domains] < 0]).tolist():
            first = len(self.domains)
            self._add(self.domains[domain].parts())
            self.figures["first_part"][domain], self.figures["parts"][domain] = (
                first,
                len(self.domains) - first,
            )
        return self.figures["first_part"][domains], self.figures["parts"][domains]

    def ways(self, domains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each domain, its first way and their number."""
        for domain in np.unique(domains[self.figures["ways"][domains] < 0]).tolist():
            found, first = self.domains[domain].ways(), self._way_count
            self._way_count += len(found.turns)
            _make_room(self._ways, self._way_count)
            for name, values in found._asdict().items():
                if name != "least" or not self.options.is_plain:
                    self._ways[name][first:][tuple(map(slice, values.shape))] = values
            self.figures["first_way"][domain], self.figures["ways"][domain] = first, len(found.turns)
        return self.figures["first_way"][domains], self.figures["ways"][domains]

    def ranges(self, ways: np.ndarray) -> GroupRanges:
        return GroupRanges(*(self._ways[name][ways] for name in GroupRanges._fields))


def _make_room(tables: dict[str, np.ndarray], rows: int) -> None:
    for name, table in tables.items():
        if len(table) < rows:
            tables[name] = np.concatenate([table, np.zeros((rows, *table.shape[1:]), table.dtype)])


def ragged(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For so many items of each owner: each item's owner, and its place among the owner's."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
