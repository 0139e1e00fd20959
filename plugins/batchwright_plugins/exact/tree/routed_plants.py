"""Where a node of a pooled plant has chosen every stage, the tree goes on in the real plant."""

from collections.abc import Callable, Sequence

from batchwright import Plant, RouteChoice
from batchwright_plugins.exact.tree.branching import Region
from batchwright_plugins.exact.tree.relaxation import Relaxation


class RoutedPlants:
    """`relaxations` gives those of a plant with its routes decided. They cover all its counts and sizes."""

    def __init__(self, relaxations: Callable[[Plant], Sequence[Relaxation]]) -> None:
        self._relaxations, self._covered = relaxations, set[object]()

    def covers(self, pooled: Relaxation, region: Region) -> bool:
        return bool(pooled.model.variant.pools) and self._key(pooled, region) in self._covered

    def cover(self, pooled: Relaxation, region: Region) -> None:
        self._covered.add(self._key(pooled, region))

    def below(self, pooled: Relaxation, region: Region) -> Sequence[Relaxation]:
        pools = pooled.model.variant.pools
        assert pools is not None
        return self._relaxations(pools.plant.with_route_choices(_decided(pooled, region)))

    def _key(self, pooled: Relaxation, region: Region) -> object:
        pools = pooled.model.variant.pools
        return pools and (pools.plant, *_decided(pooled, region).items())


def _decided(pooled: Relaxation, region: Region) -> dict[RouteChoice, str]:
    left = {
        choice: [stage for stage, weight in weights.items() if region.columns[weight.variable]]
        for choice, weights in pooled.model.pools.weights.items()
    }
    return {choice: stages[0] for choice, stages in left.items() if len(stages) == 1}
