"""Products, their routes, and the reuse options that change routes."""

from __future__ import annotations

import math

from attrs import evolve, field, frozen

from batchwright.plant.calendar import OffShift
from batchwright.plant.offer import PowerLaw
from batchwright.plant.resources import Uses
from batchwright.plant.stage import Limits, Stage

ONE_LOAD = Limits(1, 1)
Branches = tuple[tuple[str, str], ...]
"""From the outermost in: the key of each `one_of`, and the name of one of its branches."""


@frozen
class Step:
    """One visit to a stage: `size_factor` and `time` (batch), `duty_factor`, or `size_factor` (storage).

    `batch_cost`, `min_fill` and `turnaround` replace the stage's unless they are None. `fed_by` has the side
    routes that end as this step begins, each with its name. The factors are for each amount of finished
    product, so they already allow for `step_yield` and for the yields of later steps.

    Any of the `other_stages` may do the step instead, and it is taken only within its `branches`. One that
    was read from a recipe has its `address` within the product.
    """

    stage: str
    size_factor: float = 0.0
    duty_factor: float = 0.0
    time: PowerLaw = PowerLaw()
    batch_cost: PowerLaw | None = None
    min_fill: float | None = None
    turnaround: float | None = None
    loads: Limits = ONE_LOAD
    fed_by: tuple[tuple[str, tuple[Step, ...]], ...] = ()
    max_time: float | None = None
    max_hold: float | None = None
    step_yield: float = 1.0
    other_stages: tuple[str, ...] = ()
    branches: Branches = ()
    address: str = field(default="", eq=False, repr=False)
    off_shift: OffShift | None = None
    uses: Uses = ()
    turnaround_uses: Uses = ()

    def at(self, stage: Stage) -> Step:
        """With the stage's `off_shift` and uses, wherever it has none of its own."""
        return evolve(
            self,
            off_shift=self.off_shift or stage.off_shift,
            uses=tuple((dict(stage.uses) | dict(self.uses)).items()),
            turnaround_uses=tuple((dict(stage.turnaround_uses) | dict(self.turnaround_uses)).items()),
        )

    @property
    def candidates(self) -> tuple[str, ...]:
        """The stages that can do it."""
        return self.stage, *self.other_stages

    def surviving(self, share: float) -> Step:
        """With the factors that it needs if only this share of what passes becomes finished product."""
        return evolve(self, size_factor=self.size_factor / share, duty_factor=self.duty_factor / share)


@frozen(cache_hash=True)
class Product:
    """A product and its market. Without a `shortfall_cost` it must be made in full.

    `changeovers` has the times that replace `changeover` after certain other products. Its `campaigns` are
    those of the whole horizon, shared equally among so many `cycles`. With seasons, `seasonal` has the share
    of its demand that is due in each. Each amount `needs` so much of some others, whose `demand` includes
    that.
    """

    name: str
    demand: float
    route: tuple[Step, ...]
    shortfall_cost: float | None = None
    min_batch: float = 0.0
    max_batch: float = math.inf
    changeover: float = 0.0
    changeovers: tuple[tuple[str, float], ...] = ()
    campaigns: int = 1
    price: float | None = None
    material_cost: float | None = None
    shelf_life: float = math.inf
    cycles: int = 1
    seasonal: tuple[float, ...] = ()
    holding_cost: float = 0.0
    # How many seasons early its shelf life lets it be made.
    _seasons_kept: int = field(default=0, repr=False)
    # An estimate from the recipe alone, by which repeated campaigns are put in sequence.
    _campaign_length: float = field(default=1.0, eq=False, repr=False)
    needs: tuple[tuple[str, float], ...] = field(default=(), kw_only=True)
    _consumed: float = field(default=0.0, repr=False, kw_only=True)

    @property
    def own_demand(self) -> float:
        """Without what other products consume of it."""
        return max(self.demand - self._consumed, 0.0)

    @property
    def may_fall_short(self) -> bool:
        return self.shortfall_cost is not None

    @property
    def campaigns_in_cycle(self) -> int:
        return self.campaigns // self.cycles

    def changeover_after(self, previous: str | None) -> float:
        return next((time for name, time in self.changeovers if name == previous), self.changeover)


@frozen
class Reuse:
    """An option to let some stages take over the tasks of others.

    `merge` holds (dropped stage, stage that takes over); `occupancy` holds (product, stage, time).
    """

    name: str
    merge: tuple[tuple[str, str], ...]
    cleaning: float = 0.0
    occupancy: tuple[tuple[str, str, float], ...] = ()


def turnaround_of(step: Step, stage: Stage) -> float:
    """The step's own, or else that of the stage which takes it."""
    return stage.turnaround if step.turnaround is None else step.turnaround
