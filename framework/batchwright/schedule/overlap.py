"""Which groups take a campaign's batches, and how early it can start while others are still running."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from attrs import define

from batchwright.dispatch.rotation import goes_on
from batchwright.plant.stage import Groups
from batchwright.rating.design import Design
from batchwright.schedule.campaign import Line


class Claim(NamedTuple):
    """What a line asks of a stage: when its first batches take groups, and when its last free theirs."""

    stage: str
    takes: list[float]
    frees: list[float]
    batches: int


class Stay(NamedTuple):
    """A campaign in one group: the `changeover` begins when it is `vacant`, and then it is in use."""

    stage: str
    group: int
    vacant: float
    changeover: float
    start: float
    end: float

    def delayed(self, time: float) -> Stay:
        return self._replace(vacant=self.vacant + time, start=self.start + time, end=self.end + time)


def claims(line: Line) -> Iterator[Claim]:
    for zone in line.zones:
        for stage, takes in zone.paced.takes.items():
            frees = [zone.start + time for time in zone.paced.frees[stage]]
            yield Claim(stage, [zone.start + time for time in takes], frees, zone.batches)
    for passage in line.passages:
        yield Claim(passage.tank, [float(passage.fill.starts[0])], [passage.emptied], 1)


@define
class _Rotation:
    """A stage's groups: when each is free and what it held, whose `turn` it is, and the `latest` product."""

    groups: Groups
    free: list[float]
    held: list[str | None]
    turn: int = 0
    latest: str | None = None


class Rotations:
    """The state of every stage between campaigns."""

    def __init__(self, design: Design) -> None:
        self._plant = design.plant
        self._stages: dict[str, _Rotation] = {}

    def start(self, product: str, asked: list[Claim], earliest: float) -> tuple[float, list[Stay]]:
        """Start a campaign as early as its groups are free and changed over. Returns when, and its stays."""
        into = self._plant.products[product].changeover_after
        firsts = []
        for claim in asked:
            rotation = self._rotation(claim.stage, product)
            for batch, take in enumerate(claim.takes):
                group = (rotation.turn + batch) % len(rotation.groups)
                firsts.append((claim, batch, group, rotation.free[group], into(rotation.held[group]), take))
        start = max(earliest, *(vacant + lost - take for *_, vacant, lost, take in firsts))
        stays = []
        for claim, batch, group, vacant, lost, take in firsts:
            rotation, end = self._stages[claim.stage], start + last_free(claim, batch)
            rotation.free[group], rotation.held[group] = end, product
            stays.append(Stay(claim.stage, group, vacant, lost, start + take, end))
        for claim in asked:
            rotation = self._stages[claim.stage]
            rotation.turn, rotation.latest = (rotation.turn + claim.batches) % len(rotation.groups), product
        return start, stays

    def _rotation(self, name: str, product: str) -> _Rotation:
        """The one that is running, for the same equal groups; or else a new one, once all are free."""
        stage = self._plant.stages[name]
        groups, last = stage.groups_for(product), self._stages.get(name, _Rotation((), [0.0], []))
        if not goes_on(stage, groups, last.groups):
            self._stages[name] = _Rotation(
                groups, [max(last.free)] * len(groups), [last.latest] * len(groups)
            )
        return self._stages[name]


def last_free(claim: Claim, batch: int) -> float:
    """When the group that takes one of the first batches is free after its last."""
    return claim.frees[(batch - claim.batches) % len(claim.frees)]
