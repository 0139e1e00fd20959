"""One stage's kits in arrays, so that thousands of boxes are split and rated by a few numpy calls."""

from collections.abc import Sequence

import numpy as np

from batchwright import Budget, GroupRanges
from batchwright_plugins.exact.spatial.kits import Anything, Kit, Options

_OF_A_KIT = ("cost", "doubt", "top_cost", "new_units", "is_off")


class Shelf:
    """Kits are numbered from the root, 0. Their parts and ways are worked out when first asked for."""

    def __init__(self, options: Options) -> None:
        self.options, stage = options, options.stage
        self.kits: list[Kit] = []
        # By kit: its figures, and where its parts and its ways are listed. Those not known yet count -1.
        self.table = {name: np.zeros(0, bool if name == "is_off" else float) for name in _OF_A_KIT}
        self.table |= {name: np.zeros(0, np.intp) for name in ("first_part", "parts", "first_way", "ways")}
        groups = stage.max_out_of_phase
        least = (1, 1) if options.is_plain else (groups, stage.max_in_phase)
        shapes = zip(GroupRanges._fields, [(groups,), least, (), (), (2,)], strict=True)
        self._ways = {
            name: np.zeros((0, *own), np.intp if name == "turns" else float) for name, own in shapes
        }
        self._way_count, self.effort = 0, 0.0
        self._add([Anything(options)])

    def _add(self, kits: Sequence[Kit]) -> None:
        new = slice(len(self.kits), len(self.kits) + len(kits))
        self.kits += kits
        _make_room(self.table, len(self.kits))
        for name in _OF_A_KIT:
            self.table[name][new] = [getattr(kit, name) for kit in kits]
        self.table["parts"][new] = self.table["ways"][new] = -1
        self.effort += Budget.estimate("kit", len(kits))

    def parts(self, kits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each kit, its first part and their number."""
        for kit in np.unique(kits[self.table["parts"][kits] < 0]).tolist():
            first = len(self.kits)
            self._add(self.kits[kit].parts())
            self.table["first_part"][kit], self.table["parts"][kit] = first, len(self.kits) - first
        return self.table["first_part"][kits], self.table["parts"][kits]

    def ways(self, kits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each kit, its first way and their number."""
        for kit in np.unique(kits[self.table["ways"][kits] < 0]).tolist():
            found, first = self.kits[kit].ways(), self._way_count
            self._way_count += len(found.turns)
            _make_room(self._ways, self._way_count)
            for name, values in found._asdict().items():
                if name != "least" or not self.options.is_plain:
                    self._ways[name][first:][tuple(map(slice, values.shape))] = values
            self.table["first_way"][kit], self.table["ways"][kit] = first, len(found.turns)
            self.effort += Budget.estimate("kit", 2)
        return self.table["first_way"][kits], self.table["ways"][kits]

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
