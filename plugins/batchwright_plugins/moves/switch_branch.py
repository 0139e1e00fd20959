"""Send a product along another branch of a `one_of`; or all the products that have a branch of that name."""

from collections.abc import Iterator

from batchwright import Design, Move, RouteChoice, hookimpl
from batchwright_plugins.moves.rerouting import rerouted

OPENS_CHOICES = ("routes",)


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    by_name: dict[str, dict[RouteChoice, str]] = {}
    for choice, taken in design.plant.route_choices.items():
        for branch in choice.options if choice.position is None else ():
            if branch != taken:
                by_name.setdefault(branch, {})[choice] = branch
                yield from rerouted("switch_branch", design, None, {choice: branch})
    for options in (options for options in by_name.values() if len(options) > 1):
        yield from rerouted("switch_branch", design, None, options)
