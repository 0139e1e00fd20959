"""Working on with a design whose plugins may be gone, or may have other settings now."""

from __future__ import annotations

from attrs import evolve

from batchwright.designing.result import Result
from batchwright.foundation.errors import InputError, some_of
from batchwright.hooks.plugin_set import PluginSet
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.recipe.values import Recipe, Rules


def check_plugins(plugins: PluginSet, recipe: Recipe, design: Design | None = None) -> list[str]:
    """Raise `InputError` unless the plugins suit the recipe, and the design if there is one.

    The plugins that made the design may be missing. Returns warnings about those.
    """
    if design is None:
        plugins.check(recipe)
        return []
    _refuse_if_stale(plugins, recipe, design.plant)
    made_under = design.plant.recipe
    absent = [name for name in made_under.plugins if name not in plugins.origins]
    for name in absent:
        plugins.do_without(name)
    if made_under.rules.rank not in plugins.origins:
        # A rank rule only orders the moves, so any will do.
        plugins.do_without(made_under.rules.rank, stand_in=Rules().rank)
    plugins.check(recipe)
    return [
        f'The plugin "{name}" is not loaded. What it built stands, and so do its costs and limits as '
        "they were saved, but its moves and rules are not used."
        for name in absent
        if name in recipe.plugins and name not in plugins.turned_off
    ]


def timed_in_whole_batches(recipe: Recipe) -> Recipe:
    """The recipe as if it had `campaigns.whole_batches` on."""
    written = {**(recipe.document.get("campaigns") or {}), "whole_batches": True}
    campaigns = evolve(recipe.campaigns, whole_batches=True)
    scenarios = tuple(
        evolve(own, recipe=timed_in_whole_batches(own.recipe)) for own in recipe.design_for.scenarios
    )
    design_for, document = (
        evolve(recipe.design_for, scenarios=scenarios),
        {**recipe.document, "campaigns": written},
    )
    return evolve(recipe, campaigns=campaigns, design_for=design_for, document=document)


def timed_like(recipe: Recipe, design: Result | Design | None) -> Recipe:
    """A design that was fitted to whole batches is still timed in them, though its recipe's file does not say
    so."""
    is_fitted = isinstance(design, Result) and design.whole_batches is not None
    return timed_in_whole_batches(recipe) if is_fitted else recipe


def rewritten_routes(plant: Plant) -> list[str]:
    """The products whose steps a move has changed from the recipe's."""
    return [name for name, product in plant.products.items() if plant.steps(name) != product.route]


def _refuse_if_stale(plugins: PluginSet, recipe: Recipe, plant: Plant) -> None:
    """Stages and routes that a move wrote hold the settings of that time, and only a search can renew them.

    A design does not record which move wrote them, so any plugin that may have is held to its settings.
    A recipe that says nothing of a plugin contradicts nothing.
    """
    own = plant.recipe.stages
    written = [f"the route of {name}" for name in rewritten_routes(plant) if name in recipe.products]
    written += [f"the stage {s.name}" for s in plant.built if s.without_units() != own.get(s.name)]
    # A name that is neither loaded nor in the design is a mistake of its own, which the plugins report.
    movers = {*plugins.implementing("propose_moves"), *(plant.recipe.plugins.keys() - plugins.origins.keys())}
    for name, settings in recipe.plugins.items() if written else ():
        if name in movers and ({} if settings is None else settings) != plant.settings(name):
            place = recipe.places.get(f"plugins.{name}", f"plugins.{name}")
            raise InputError(
                f"{place}: these settings have changed since "
                f"the design was made, in which a move wrote {some_of(written, 3)}. Design again, or put the "
                "settings back."
            )
