"""What the rows of a plant ask of whoever states them: its equipment and amounts, as a programme has them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from batchwright import Crossing, Layout, Part, Quantity, Visit
from batchwright_plugins.exact.logmodel.batch_counts import BatchCount
from batchwright_plugins.exact.logmodel.programme import Affine


class Counts(NamedTuple):
    """The logarithms of the units in phase and of the groups."""

    in_phase: Affine
    groups: Affine


class Purchase(NamedTuple):
    """What is bought for a stage. `off` is 1 where it is not built, and `units` counts its units.

    `log_price` gives the logarithm of one unit's price, or more. Where the stage is not built, `size` is at
    least `size_if_off`.
    """

    size: Affine
    counts: Counts
    cost: Affine
    off: Affine
    units: Affine
    log_price: Callable[[], Affine]
    size_if_off: float


class TankTimes(NamedTuple):
    """Shares of the horizon. The `wait` is from the start of the first delivery until the first draw's end.

    Pairs are for the two sides, upstream first: the time from the first batch to the last, that of `passing`
    into or out of the tank, and the log of what a downstream batch would take through that side's pumps, if
    there are any. The ratio is the upstream batch ÷ the downstream one, whose cycle is meant.
    """

    wait: Affine
    log_ratio: Affine
    log_cycle: Affine
    cycles: Sequence[Affine]
    passing: Sequence[Affine]
    log_transfers: Sequence[Affine | None]
    in_loads: bool


class Equipment(Protocol):
    """A superstructure leaves its counts open, and a convex step has those of one design."""

    def capacity(self, visit: Visit) -> Affine:
        """The logarithm of the size of the visit's group."""

    def share(self, visit: Visit) -> Affine:
        """The logarithm of the largest share of a batch that one unit takes."""

    def turns(self, product: str, stage: str) -> Affine:
        """The logarithm of the number of groups."""

    def power(self, quantity: Quantity, exponent: float, turn: int, worst: bool) -> list[Affine]:
        """Logarithms whose exponentials add up to a power of a quantity of equipment, or to more.

        Over unequal units in phase it is their mean, or the `worst` of them.
        """

    def amount(self, product: int) -> Affine | None:
        """The logarithm of the amount made, or None to leave the product out."""

    def dropped(self, product: int) -> Affine:
        """1 where the product is not made."""

    def add_batch(self, zone: int, floor: float) -> tuple[Affine, Affine]:
        """The logarithms of the zone's mean batch and of its largest, which fit its vessels."""

    def add_count(self, zone: int, log_needed: Affine) -> BatchCount:
        """The whole batches of one campaign in a zone."""

    def add_made(self, zones: Sequence[int], asked: Affine, forced: Sequence[Affine]) -> Affine | None:
        """The log of what a campaign makes in these zones, if that is known: what is `asked`, unless its
        batches at their least are `forced` to make more."""

    def add_wait(self, crossing: Crossing, times: TankTimes) -> None:
        """Hold the wait at a matched tank to what the ratio of its batches implies."""

    def rotation(self, parts: Sequence[Part]) -> int:
        """The number of batches after which these parts of a term repeat."""

    def batch_in_turn(self, zone: int, turn: int, rising: bool) -> Affine:
        """The log of one batch of a rotation: no less if the term is `rising` with it, else no more."""

    def unless_absent(self, fill: Affine, crossing: Crossing, down_to: float) -> Affine:
        """The logarithm of a share of a tank's size, lowered to at most `down_to` where it is not used."""

    def unusual_credit(self, crossing: Crossing, side: int) -> Affine:
        """log(1 − θ/t) beside a reused vessel, whose busy time is stated or is the longest of several."""


class Steps(Protocol):
    """Whether each step is taken, in how many loads, and at which ratio of batches if it is at a tank."""

    def load_options(self, visit: int) -> Sequence[int]:
        """The numbers of loads that a visit may have."""

    def at_loads(self, visit: int, values: Sequence[float]) -> Affine:
        """The value, of one for each of the visit's `load_options`, that is chosen."""

    def tie_batches(self, crossing: Crossing, log_ratio: Affine) -> None:
        """Keep the upstream batch ÷ the downstream one to what the tank allows."""

    def absent(self, visit: int) -> Affine:
        """1 where a step is not taken, since its tank is not built or stands elsewhere."""

    def is_optional(self, stage: str) -> bool:
        """Whether a product that is made may yet pass the stage by."""

    def without_equipment(self, part: Part) -> list[Affine]:
        """Expressions of which one is 1 where a stage of the part is not built, or a step of it not taken."""


def visit_of(layout: Layout, quantity: Quantity) -> Visit:
    return layout.visits[layout.visit_at[quantity.product, quantity.position]]
