"""The groups of a stage, which take batches in turn."""

from __future__ import annotations

from typing import NamedTuple

from batchwright.plant.stage import Groups, Stage


class Group(NamedTuple):
    """When it is `free`, the product that it `held`, and whether it `is_ready` for the running campaign."""

    number: int
    free: float
    held: str | None
    is_ready: bool = False


class Rotation(NamedTuple):
    """The `queue` has the next group first. The latest batch, of this product, has `taken` the stage."""

    groups: Groups
    queue: tuple[Group, ...]
    taken: float = 0.0
    product: str | None = None

    @property
    def free(self) -> float:
        return max(group.free for group in self.queue)

    def delayed(self, time: float) -> Rotation:
        queue = tuple(group._replace(free=group.free + time) for group in self.queue)
        return self._replace(queue=queue, taken=self.taken + time)


UNUSED = Rotation((), (Group(0, 0.0, None),))


def goes_on(stage: Stage, groups: Groups, before: Groups) -> bool:
    """Whether a campaign that overlaps the one before carries on its rotation: in the same, equal groups.

    Beside installed units a new or enlarged one is sized by itself, so it is unlike any other.
    """
    if groups != before or not stage.existing or len(groups) == 1:
        return groups == before
    units = [[stage.units[index] for index in group] for group in groups]
    return all(own == units[0] and not any(unit.is_new or unit.expanded for unit in own) for own in units)
