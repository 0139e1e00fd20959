"""Add units at all the stages that limit a product together, where adding at one would gain nothing."""

import itertools
from collections.abc import Iterable, Iterator

from batchwright import Design, Move, Stage, hookimpl
from batchwright_plugins.moves.follow_ups import PARALLEL_UNITS, regrouping

OPENS_CHOICES = ("in_phase", "out_of_phase", "expansions")

_NEARLY_LIMITING = (0.95, 0.75, 0.55)
_MOST_PRODUCTS = 4


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant
    wanted = [name for name in plant.products if name in plant.wanted]
    for product in sorted(wanted, key=lambda name: -_hours(design, name))[:_MOST_PRODUCTS]:
        zones = design.campaigns[product].zones
        for share in _NEARLY_LIMITING:
            slow = [plant.stages[name] for zone in zones for name, busy in zone.busy.items() if busy >= share]
            full = [plant.stages[name] for zone in zones for name, fill in zone.fill.items() if fill >= share]
            grown = [stage.with_group() for stage in slow if stage.can_add_group]
            widened = [_widened(stage) for stage in full if _is_at_its_limit(design, stage, share)]
            yield from _together(design, grown, "a group more at")
            yield from _together(design, widened, "more in phase at")
    if not design.feasible:
        # The least of the large plants that has more units, so that limits of 100 each way do not swamp the
        # search.
        for larger in itertools.islice((larger for larger in plant.ever_larger() if larger != plant), 1):
            yield Move("debottleneck", None, larger, "many more units", follow_up=PARALLEL_UNITS)


def _hours(design: Design, product: str) -> float:
    zones = design.campaigns[product].zones
    return design.plant.products[product].demand * max(zone.cycle_time / zone.batch_size for zone in zones)


def _together(design: Design, stages: Iterable[Stage], words: str) -> Iterator[Move]:
    changed = [stage for stage in stages if stage != design.plant.stages[stage.name]]
    if len(changed) > 1:
        detail = f"{words} {', '.join(stage.name for stage in changed)}"
        yield Move("debottleneck", None, design.plant.replace(*changed), detail, follow_up=regrouping(design))


def _is_at_its_limit(design: Design, stage: Stage, share: float) -> bool:
    """Whether the stage's units could not simply be larger."""
    if stage.kind != "batch":
        return False
    if stage.offer and stage.new_units:
        return max(design.bought(stage.name)) >= share * stage.offer.max_size
    return True


def _widened(stage: Stage) -> Stage:
    """One more unit in every group, or else every installed unit expanded."""
    if stage.offer is None:
        return stage.with_most_units()
    for group in range(stage.out_of_phase if stage.existing else 1):
        stage = stage.with_unit(group) if stage.can_add_unit(group) else stage
    return stage
