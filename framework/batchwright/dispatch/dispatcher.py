"""Campaigns in their order: one at a time, side by side, or overlapping; or else mixed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from attrs import evolve

from batchwright.dispatch.campaign import Campaign
from batchwright.dispatch.mixing import Mixer
from batchwright.dispatch.placing import Site
from batchwright.dispatch.rotation import UNUSED, Group, Rotation, goes_on
from batchwright.dispatch.work import Ran, Work
from batchwright.plant.sequence import Turn

if TYPE_CHECKING:
    from batchwright.plant.plant import Plant


class Cycle(NamedTuple):
    """How each campaign ran, and the `tries` that it took to find that."""

    campaigns: list[Ran]
    finish: float
    tries: int


def dispatch(plant: Plant, works: Sequence[Work], in_full: bool = False, turns: Sequence[Turn] = ()) -> Cycle:
    """The shortest schedule found. Mixed batches go by rule, in these `turns`, or in campaigns that overlap.

    Without `in_full`, only the campaigns' starts and ends are to be relied on.
    """
    dispatcher = Dispatcher(plant, in_full)
    cycles = [Cycle(list(map(dispatcher.run, works)), dispatcher.finish, dispatcher.site.tries)]
    for own in dict.fromkeys([(), tuple(turns)]) if plant.recipe.campaigns.mixed else ():
        mixer = Mixer(plant, works)
        cycles.append(Cycle(mixer.run(own), mixer.finish, mixer.site.tries))
    return min(cycles, key=lambda own: own.finish)._replace(tries=sum(own.tries for own in cycles))


class Dispatcher:
    """Runs a cycle from an empty plant, until its `finish`. Earlier batches have first call on resources."""

    def __init__(self, plant: Plant, in_full: bool = False) -> None:
        self._plant, self._in_full, campaigns = plant, in_full, plant.recipe.campaigns
        self._settings = evolve(campaigns, overlap=True) if campaigns.mixed else campaigns
        self.site = Site(plant.recipe._week, plant.resource_limits)
        self._rotations: dict[str, Rotation] = {}
        # When each product's campaigns have ended, and the last that used each stage.
        self._ended, self._left = dict[str, float](), dict[str, float]()
        self._last: str | None = None
        self.finish = 0.0

    def run(self, work: Work) -> Ran:
        product, settings = work.product, self._settings
        earliest = max((self._ended.get(needed, 0.0) for needed, _ in product.needs), default=0.0)
        counts = {**work.groups, **{tank.stage: 1 for tank in work.tanks}}
        for stage, count in counts.items():
            self._rotations[stage] = rotation = self._rotation(stage, product.name, count)
            if not settings.overlap:  # It starts once all its stages can have been changed over.
                first = rotation.queue[0]
                earliest = max(
                    earliest, self.site.calendar.after(first.free, product.changeover_after(first.held))
                )
        campaign = Campaign(work, self.site, self._rotations, earliest, self.finish)
        # A later campaign that runs beside this one must see all that it has used.
        is_alone = not (self.site.profiles and (settings.overlap or settings.side_by_side))
        ran = campaign.run(skips=is_alone and not self._in_full)
        self.site.taken.clear()
        self._ended[product.name] = max(ran.end, self._ended.get(product.name, 0.0))
        self._left |= dict.fromkeys(counts, ran.end)
        self.finish, self._last = max(self.finish, ran.end), product.name
        return ran

    def _rotation(self, name: str, product: str, count: int) -> Rotation:
        """The one that is running, or else a new one."""
        stage, last = self._plant.stages[name], self._rotations.get(name, UNUSED)
        groups = stage.groups_for(product)
        if self._settings.overlap and len(last.queue) == count and goes_on(stage, groups, last.groups):
            return last._replace(queue=tuple(group._replace(is_ready=False) for group in last.queue))
        if self._settings.overlap:
            vacant, held = last.free, last.product
        elif self._settings.side_by_side:
            vacant, held = self._left.get(name, 0.0), last.product
        else:
            vacant, held = self.finish, self._last
        return Rotation(groups, tuple(Group(number, vacant, held) for number in range(count)))
