"""When campaigns run, in a sequence whose repeats are folded away.

Of a block that repeats, the first and the last have variables, and so has the mean of all. A row that holds
in every block holds for their mean too, so the programme does not grow with the repeats.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from batchwright.provisional import Folded
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine


class Use(NamedTuple):
    """A zone of the campaign at this place in a folded sequence."""

    place: int
    zone: int


class Starts:
    """`left` has the time at which each use's first batch leaves its zone.

    `zones` are by product, and `placed` gives new such times for one campaign in them.
    """

    def __init__(
        self,
        sequence: Folded,
        zones: Mapping[int, Sequence[int]],
        placed: Callable[[Sequence[int]], Sequence[Affine]],
    ) -> None:
        def times(places: range) -> Iterator[tuple[Use, Affine]]:
            for place in places:
                own = zones[sequence.products[place]]
                yield from zip((Use(place, zone) for zone in own), placed(own), strict=True)

        self.left, self._mean = dict(times(range(len(sequence.products)))), dict[Use, Affine]()
        self._in_first = {place: fold for fold in sequence.folds for place in fold.first}
        self._in_last = {place: fold for fold in sequence.folds for place in fold.last}
        for fold in sequence.folds:
            for use, time in times(fold.first):
                self._mean[use] = self._mean[Use(use.place + len(fold.first), use.zone)] = time

    def pairs(self, use: Use, earlier: Use | None) -> list[tuple[Affine, Affine]]:
        """Times of the two for which a row between them holds. Without an `earlier`, that is the opening.

        There are none if blocks that are folded away come between them.
        """
        place = earlier.place if earlier else -1
        fold, left, mean = self._in_last.get(use.place), self.left, self._mean
        if fold and earlier and place in fold.last:
            return [(left[use], left[earlier]), (mean[use], mean[earlier])]
        if fold and earlier and place in fold.first:
            # From each block into the next: the means without the first block, and without the last.
            first, last = Use(use.place - len(fold.last), use.zone), Use(place + len(fold.last), earlier.zone)
            later, sooner = (mean[own] * fold.blocks - left[own] for own in (first, last))
            return [(later * (1 / (fold.blocks - 1)), sooner * (1 / (fold.blocks - 1)))]
        if fold or self._in_first.get(place) not in (None, self._in_first.get(use.place)):
            return []
        return [(left[use], left[earlier] if earlier else ZERO)]
