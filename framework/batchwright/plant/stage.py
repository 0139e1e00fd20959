"""A stage: what the recipe allows there, and the units it has now."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Literal

from attrs import evolve, frozen

from batchwright.plant.calendar import OffShift
from batchwright.plant.offer import Offer, PowerLaw
from batchwright.plant.resources import Uses

Kind = Literal["batch", "semicontinuous", "storage"]
Groups = tuple[tuple[int, ...], ...]
"""Out-of-phase groups, each the indexes of its in-phase units."""


@frozen
class Limits:
    """The least and most allowed of a count."""

    min: int = 1
    max: int = 4


@frozen
class Unit:
    """One piece of equipment. A new unit has no `installed` size: the sizer chooses one."""

    installed: float | None = None
    expanded: bool = False

    @property
    def is_new(self) -> bool:
        return self.installed is None

    @property
    def state(self) -> Literal["new", "expanded", "existing"]:
        return "new" if self.is_new else "expanded" if self.expanded else "existing"


def equal_groups(in_phase: int, out_of_phase: int) -> Groups:
    """Number units group by group.

    >>> equal_groups(2, 3)
    ((0, 1), (2, 3), (4, 5))
    """
    return tuple(tuple(range(g * in_phase, (g + 1) * in_phase)) for g in range(out_of_phase))


@frozen(cache_hash=True)
class Stage:
    """A batch, semicontinuous or storage stage. Its `with_…` methods return an edited copy.

    `units`, `groups` and `product_groups` are the structure that moves change, and the other fields come from
    the recipe. A stage without `units` is not built. A per-product tank is `optional` too.
    """

    name: str
    kind: Kind = "batch"
    offer: Offer | None = None
    size_unit: str = ""
    in_phase_limits: Limits = Limits()
    out_of_phase_limits: Limits = Limits()
    existing: tuple[tuple[float, ...], ...] = ()
    expansion: Offer | None = None
    availability: float = 1.0
    cleaning: float = 0.0
    optional: bool = False
    rule: Literal["sum", "largest", "transfer_credit"] = "sum"
    balance: Literal["matched", "free"] = "matched"
    max_batch_ratio: float | None = None
    only_with: str | None = None
    units: tuple[Unit, ...] = ()
    groups: Groups = ()
    product_groups: tuple[tuple[str, Groups], ...] = ()
    installation: float | None = None
    batch_cost: PowerLaw | None = None
    min_fill: float = 0.0
    turnaround: float = 0.0
    whole_ratio: bool = False
    max_hold: float | None = None
    position: Literal["fixed", "per_product"] = "fixed"
    off_shift: OffShift = "never"
    uses: Uses = ()
    turnaround_uses: Uses = ()

    @property
    def in_phase(self) -> int:
        """Units in the largest group."""
        return max(map(len, self.groups), default=0)

    @property
    def out_of_phase(self) -> int:
        return len(self.groups)

    @property
    def new_units(self) -> int:
        return sum(unit.is_new for unit in self.units)

    @property
    def max_in_phase(self) -> int:
        """The most units a group may have. What is installed is always allowed."""
        allowed = 1 if self.kind == "storage" else self.in_phase_limits.max
        return max([allowed, *map(len, self.existing)])

    @property
    def max_out_of_phase(self) -> int:
        """The most groups allowed. Only batch stages can have several."""
        return max(self.out_of_phase_limits.max if self.kind == "batch" else 1, len(self.existing))

    @property
    def min_in_phase(self) -> int:
        return 1 if self.kind == "storage" else self._least(self.in_phase_limits, map(len, self.existing))

    @property
    def min_out_of_phase(self) -> int:
        return self._least(self.out_of_phase_limits, [len(self.existing)]) if self.kind == "batch" else 1

    def _least(self, limits: Limits, installed: Iterable[int]) -> int:
        return limits.min if self.offer else min([limits.min, *installed])

    @property
    def can_add_group(self) -> bool:
        return self.offer is not None and self.out_of_phase < self.max_out_of_phase

    def can_add_unit(self, group: int = 0) -> bool:
        return self.offer is not None and len(self.groups[group]) < self.max_in_phase

    def groups_for(self, product: str) -> Groups:
        """The product's own grouping, or else the one that all share."""
        return next((groups for name, groups in self.product_groups if name == product), self.groups)

    def as_installed(self) -> Stage:
        """Only the existing units, in their existing groups."""
        units = tuple(Unit(size) for group in self.existing for size in group)
        index = iter(range(len(units)))
        groups = tuple(tuple(next(index) for _ in group) for group in self.existing)
        return evolve(self, units=units, groups=groups, product_groups=())

    def with_least_units(self) -> Stage:
        """What is installed, and no more new units than the limits demand."""
        if not self.existing:
            return self.with_counts(self.min_in_phase, self.min_out_of_phase)
        stage = self.as_installed()
        while stage.out_of_phase < stage.min_out_of_phase:
            stage = stage.with_group()
        for group in range(stage.out_of_phase):
            while len(stage.groups[group]) < stage.min_in_phase:
                stage = stage.with_unit(group)
        return stage

    def with_most_units(self, up_to: int | None = None) -> Stage:
        """Every installed unit expanded, and every group and unit that the limits allow: `up_to` so many."""
        in_phase, out_of_phase = (
            min(most, up_to or most) for most in (self.max_in_phase, self.max_out_of_phase)
        )
        units, groups = list(self.units), [list(group) for group in self.groups]
        if self.offer and not self.existing:
            counts = (max(in_phase, self.in_phase), max(out_of_phase, self.out_of_phase))
            return self if counts == (self.in_phase, self.out_of_phase) else self.with_counts(*counts)
        if self.offer:
            groups += [[] for _ in range(out_of_phase - len(groups))]
            for group in groups:
                added = max(in_phase, self.min_in_phase) - len(group)
                group += range(len(units), len(units) + added)
                units += [Unit()] * added
        own = self.product_groups if len(units) == len(self.units) else ()
        grown = (Unit(unit.installed, bool(self.expansion) and not unit.is_new) for unit in units)
        return evolve(self, units=tuple(grown), groups=tuple(map(tuple, groups)), product_groups=own)

    def fixed_at(self, sizes: Sequence[float]) -> Stage:
        """The stage once it stands: its units installed at these sizes, and nothing more on offer."""
        existing = tuple(tuple(sizes[i] for i in group) for group in self.groups)
        units = tuple(Unit(size) for size in sizes)
        return evolve(self, offer=None, expansion=None, existing=existing, units=units)

    def without_units(self) -> Stage:
        """The stage not built."""
        return self._bare

    @cached_property
    def _bare(self) -> Stage:
        return evolve(self, units=(), groups=(), product_groups=()) if self.units or self.groups else self

    def with_counts(self, in_phase: int, out_of_phase: int) -> Stage:
        """Equal groups of identical new units, for a stage with nothing installed."""
        units = (Unit(),) * (in_phase * out_of_phase)
        return evolve(self, units=units, groups=equal_groups(in_phase, out_of_phase), product_groups=())

    def with_group(self) -> Stage:
        """One more out-of-phase group."""
        if not self.existing:
            return self.with_counts(self.in_phase, self.out_of_phase + 1)
        added = tuple(range(len(self.units), len(self.units) + self.min_in_phase))
        units = self.units + (Unit(),) * len(added)
        return evolve(self, units=units, groups=(*self.groups, added), product_groups=())

    def with_unit(self, group: int = 0) -> Stage:
        """One more unit in phase: in `group` beside installed units, otherwise in every group."""
        if not self.existing:
            return self.with_counts(self.in_phase + 1, self.out_of_phase)
        groups = tuple((*g, len(self.units)) if at == group else g for at, g in enumerate(self.groups))
        return evolve(self, units=(*self.units, Unit()), groups=groups, product_groups=())

    def without_new(self, indexes: Iterable[int]) -> Stage:
        """Without these new units, for a stage with installed ones. A group left empty goes too."""
        gone = set(indexes)
        kept = {old: new for new, old in enumerate(i for i in range(len(self.units)) if i not in gone)}
        groups = (tuple(kept[i] for i in group if i in kept) for group in self.groups)
        units = tuple(self.units[i] for i in kept)
        return evolve(self, units=units, groups=tuple(filter(None, groups)), product_groups=())

    def with_expansion(self, unit: int, expanded: bool = True) -> Stage:
        """An installed unit enlarged under the stage's `expansion` offer, or left as it is."""
        units = (evolve(u, expanded=expanded) if at == unit else u for at, u in enumerate(self.units))
        return evolve(self, units=tuple(units))

    def with_product_groups(self, groupings: Mapping[str, Groups]) -> Stage:
        """Each named product's own grouping, for `modes: per_product`."""
        own = tuple(sorted((name, groups) for name, groups in groupings.items() if groups != self.groups))
        return self if own == self.product_groups else evolve(self, product_groups=own)


def run_as(stage: Stage, other: Stage | None) -> Stage:
    """The stage with what may differ between the scenarios of one plant, as another has it."""
    own = other or stage
    return evolve(
        stage,
        availability=own.availability,
        batch_cost=own.batch_cost,
        min_fill=own.min_fill,
        turnaround=own.turnaround,
    )
