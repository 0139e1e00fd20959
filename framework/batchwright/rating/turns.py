"""One compiled structure, rated with other groups at its stages for each candidate.

Compiling an evaluator for each of thousands of structures would take far longer than rating them. But the
equations see a stage only as the groups that take turns at it, so those can be written out by candidate.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from batchwright.rating.arrays import Arrays
from batchwright.rating.packing import Floats, Indexes

_CHUNK_NUMBERS = 200_000
"""The entries in the largest working array of one call: few enough to stay in the processor's cache."""


class Turns:
    """`groupings` lists each (stage, groups) that some product uses. `of_visit` has each visit's."""

    def __init__(self, arrays: Arrays, by_product: bool = False) -> None:
        """`by_product` keeps the groupings of two products apart, even where they are alike."""
        self._arrays, layout = arrays, arrays.layout
        stages, visits = layout.plant.stages, layout.visits
        keys = [
            (v.step.stage, stages[v.step.stage].groups_for(v.product), v.product * by_product) for v in visits
        ]
        number = {key: at for at, key in enumerate(dict.fromkeys(keys))}
        self.groupings = [key[:2] for key in number]
        self.of_visit = np.array([number[key] for key in keys], dtype=np.intp)
        at_stage = {(v.zone, v.step.stage): number[key] for v, key in zip(visits, keys, strict=True)}
        # A subtrain belongs to no stage, and takes every batch: it points at an extra row of ones.
        rows = layout.occupancies
        self._of_row = [len(number) if r.stage is None else at_stage[r.zone, r.stage] for r in rows]

    def parts(self, rotations: Indexes) -> Iterator[tuple[Indexes, int]]:
        """The candidates to rate together, which have one length of rotation."""
        for rotation in sorted(set(rotations.tolist())):
            own = np.flatnonzero(rotations == rotation)
            size = max(_CHUNK_NUMBERS // max(len(self.of_visit) * rotation, 1), 1)
            yield from ((own[at : at + size], rotation) for at in range(0, len(own), size))

    def arrays(self, units: Sequence[Floats], turns: Sequence[Indexes]) -> Arrays:
        """By grouping: the units that take each batch (batches × units × candidates), and its groups."""
        rotation, _, count = units[0].shape
        width = max(own.shape[1] for own in units)
        members = np.zeros((len(units), rotation, width, count))
        for at, own in enumerate(units):
            members[at, :, : own.shape[1]] = own
        return self.of_table(members, np.array(turns))

    def of_table(self, members: Floats, turns: Indexes) -> Arrays:
        """The same in one array of each, with zeros for the units that a grouping lacks."""
        groupings, rotation, width, count = members.shape
        groups = np.concatenate([turns, np.ones((1, count))], dtype=float)
        arrays = copy.copy(self._arrays)
        arrays.member_installed = members.reshape(-1, width, count)
        arrays.member_variable = np.zeros((groupings * rotation, width), dtype=np.intp)
        arrays.arrangement_groups = np.arange(groupings * rotation).reshape(-1, rotation)
        # The groups are in their order of rotation already, and one rank tells `Equipment` not to sort them.
        arrays.rank_in_turn = np.zeros((groupings, 1), dtype=np.intp)
        arrays.visit_arrangement = np.append(self.of_visit, 0)
        arrays.visit_group = self.of_visit * rotation
        arrays.row_turns, arrays.visit_turns = groups[self._of_row], groups[self.of_visit]
        return arrays
