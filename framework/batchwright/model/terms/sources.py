"""Asking the term plugins for a plant's costs and limits, once for all structures with the same process."""

from __future__ import annotations

import itertools
import pickle
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import cache
from typing import Any

import cloudpickle
from attrs import astuple, evolve, field, fields, frozen

from batchwright.foundation.errors import InputError, PluginError
from batchwright.hooks.calling import Caller, Implementation
from batchwright.hooks.loading import FILE_MODULE_PREFIX, load_plugins
from batchwright.hooks.plugin_set import PluginSet
from batchwright.model.scenarios import plant_in
from batchwright.model.terms.expressions import factors
from batchwright.model.terms.quantities import Call, Model
from batchwright.model.terms.recorded import RecordedTerms
from batchwright.model.terms.stated import (
    Collected,
    Stated,
    scaled,
    stated_call,
    stated_cost,
    stated_limit,
    tied_to_place,
)
from batchwright.model.terms.term import Cost, Limit
from batchwright.model.terms.weighted import weighted
from batchwright.plant.plant import Plant
from batchwright.plant.route import numbered
from batchwright.recipe.values import Recipe

MOST_TERMS = 1_000_000
"""From one plugin: several for each step of the largest recipe. Beyond it, they are taken to have no end."""
_MOST_REMEMBERED = 64
"""Sets of terms kept for one recipe: one for each combination of reuse options that a bound covers."""
_ONLY_AT = {
    "next_batch": ("storage",),
    "transfer_pace": ("semicontinuous",),
    "size_factor": ("batch", "storage"),
    "hold": ("batch", "storage"),
}

_ADVICE = "Load the plugin with --plugin, so that they are worked out anew."


@frozen(eq=False)
class TermSources:
    """The `model_terms` hooks that a recipe is rated with, by plugin, and the `wrappers` around them.

    `outside` names those whose terms the recipe's own keys do not tell, and which a saved design must
    therefore hold. `turned_off` names those that a user has set aside, and `eased` has a factor on the
    settings of some keys of limits.
    """

    hooks: Mapping[str, Implementation | RecordedTerms]
    wrappers: Sequence[Implementation] = ()
    outside: frozenset[str] = frozenset()
    turned_off: frozenset[str] = frozenset()
    eased: Mapping[str, float] = field(factory=dict)

    @classmethod
    def of(cls, plugins: PluginSet) -> TermSources:
        caller = plugins.caller("model_terms")
        hooks = {own.plugin: own for own in caller.plain}
        # A wrapper may change any term.
        own_keys = [] if caller.wrappers else [n for n in hooks if plugins.declared([n], "RECIPE_KEYS")]
        outside = frozenset([*hooks, *plugins.wrapping("model_terms")]).difference(own_keys)
        return cls(hooks, caller.wrappers, outside, plugins.turned_off)

    def __reduce__(self) -> tuple[object, ...]:
        # A plugin loaded from a file cannot be imported by name in another process, so its code travels.
        files = [module for name, module in sys.modules.copy().items() if name.startswith(FILE_MODULE_PREFIX)]
        with ExitStack() as stack:
            for module in files:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            return _arrived, (cloudpickle.dumps(astuple(self, recurse=False)),)


def _arrived(parcel: bytes) -> TermSources:
    return TermSources(*pickle.loads(parcel))


@frozen(eq=False)
class _RecipeWithTerms(Recipe):
    """A recipe in a run. Plugins call `Evaluator(plant)` too, so the run's terms must go where a plant goes.

    It equals the plain recipe, and `evolve` keeps the terms.
    """

    sources: TermSources = field(repr=False, kw_only=True)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Recipe):
            return NotImplemented
        names = (own.name for own in fields(Recipe) if own.eq)
        return self is other or all(getattr(self, name) == getattr(other, name) for name in names)


@cache
def _installed() -> TermSources:
    return TermSources.of(load_plugins())


def sources_of(recipe: Recipe, otherwise: TermSources | None = None) -> TermSources:
    """Those that the recipe was given; or else these, or the installed ones."""
    return recipe.sources if isinstance(recipe, _RecipeWithTerms) else otherwise or _installed()


def has_outside_terms(recipe: Recipe) -> bool:
    """Whether any cost or limit is not one that the recipe's own keys tell."""
    return any(sources_of(own).outside for own in (recipe, *(future.recipe for future in recipe.futures)))


def with_sources(recipe: Recipe, sources: TermSources) -> Recipe:
    plain = {str(own.alias): getattr(recipe, own.name) for own in fields(Recipe) if own.init}
    return _RecipeWithTerms(**plain, sources=sources)


def with_plugins(recipe: Recipe, plugins: PluginSet) -> Recipe:
    return with_sources(recipe, TermSources.of(plugins))


def inheriting(recipe: Recipe, made_for: Recipe) -> Recipe:
    """The recipe with those outside terms too that a design was made with, and whose plugins are not
    loaded."""
    sources, old = sources_of(recipe), sources_of(made_for)
    missing = sorted(old.outside - sources.outside - sources.turned_off)
    gone = [name for name in missing if name not in sources.hooks]
    if not gone:
        return recipe  # It keeps the terms that it has collected.
    for name in (name for name in gone if isinstance(old.hooks.get(name), RecordedTerms)):
        if recipe.plugins.get(name) != made_for.plugins.get(name):
            raise InputError(
                f"plugins.{name}: these settings differ from those of the design, whose costs and limits "
                f"were saved with it. {_ADVICE}"
            )
        # Under a wrapper the recipe's own terms were saved too, with its numbers in them.
        if _places(recipe) != _places(made_for) or (gone != missing and recipe != made_for):
            raise InputError(
                f'The costs and limits of "{name}" were saved with the design, for other products, stages '
                f"or routes than this recipe has. {_ADVICE}"
            )
    hooks = {**sources.hooks, **{name: old.hooks[name] for name in missing if name in old.hooks}}
    wrappers = [*sources.wrappers, *(own for own in old.wrappers if own.plugin in gone)]
    outside = sources.outside.union(missing)
    return with_sources(recipe, evolve(sources, hooks=hooks, wrappers=wrappers, outside=outside))


def _places(recipe: Recipe) -> tuple[set[str], dict[str, list[str]]]:
    """All that a term can be stated for."""
    routes = {name: [task.step.stage for task in numbered(p.route)] for name, p in recipe.products.items()}
    return set(recipe.stages), routes


def with_recorded(recipe: Recipe, recorded: Mapping[str, Any]) -> Recipe:
    """The recipe with the terms of its own keys, and the outside ones that were saved with a design."""
    plugins = load_plugins()
    hooks = {n: hook for n, hook in _installed().hooks.items() if plugins.declared([n], "RECIPE_KEYS")}
    hooks |= {name: RecordedTerms.from_data(data) for name, data in recorded.items()}
    return with_sources(recipe, TermSources(hooks, outside=frozenset(recorded)))


def with_eased(recipe: Recipe, key: str, factor: float) -> Recipe:
    """The recipe with the setting of every limit of this key times a factor."""
    sources = sources_of(recipe)
    return with_sources(
        recipe, evolve(sources, eased={**sources.eased, key: factor * sources.eased.get(key, 1.0)})
    )


def collected(plant: Plant) -> Collected:
    remembered, key = (
        plant.recipe._remembered,
        (plant._process_key, plant.reused, plant._ways, plant._supplies),
    )
    if key not in remembered:
        if len(remembered) >= _MOST_REMEMBERED:
            remembered.clear()
        sources, futures = sources_of(plant.recipe), plant.recipe.futures
        by_future = (
            (
                own,
                _collect(plant_in(plant, own), evolve(sources_of(own.recipe, sources), eased=sources.eased)),
            )
            for own in futures
        )
        remembered[key] = weighted(by_future) if futures else _collect(plant, sources)
    found: Collected = remembered[key]
    return found


def _collect(plant: Plant, sources: TermSources) -> Collected:
    found, calls = Collected(), list[Call]()
    model = Model(plant, calls)

    def read(plugin: str, ask: Callable[[], Iterable[object] | None]) -> list[object]:
        terms = list(itertools.islice(ask() or (), MOST_TERMS + 1))
        if len(terms) > MOST_TERMS:
            raise PluginError(f'Plugin "{plugin}" yielded over {MOST_TERMS:,} terms.')
        found.calls.extend(stated_call(plugin, call) for call in calls[len(found.calls) :])
        return terms

    # The recipe's own terms come first, so that tables begin with the equipment.
    hooks = [sources.hooks[name] for name in sorted(sources.hooks, key=sources.outside.__contains__)]
    loaded = [hook for hook in hooks if isinstance(hook, Implementation)]
    for plugin, term in Caller("model_terms", loaded, sources.wrappers).items(read, model=model):
        if isinstance(term, Cost):
            found.costs.append(tied_to_place(stated_cost(plugin, term), plant))
        elif isinstance(term, Limit):
            found.limits.append(tied_to_place(stated_limit(plugin, term, model), plant))
        else:
            raise PluginError(f'Plugin "{plugin}" must yield a Cost or a Limit, not {term!r}.')
    for stated in (*found.costs, *found.limits, *(own for call in found.calls for own in call.arguments)):
        _check_kinds(plant, stated)
    for hook in (hook for hook in hooks if isinstance(hook, RecordedTerms)):
        found.costs.extend(hook.costs)
        found.limits.extend(hook.limits)
    found.limits[:] = [scaled(limit, sources.eased.get(limit.key, 1.0)) for limit in found.limits]
    return found


def _check_kinds(plant: Plant, term: Stated) -> None:
    for quantity, _ in factors(term.parts):
        stage = plant.stages.get(quantity.stage)
        if stage and stage.kind not in _ONLY_AT.get(quantity.name, (stage.kind,)):
            name = quantity.name.replace("transfer_pace", "transfer_time")
            raise PluginError(f'Plugin "{term.plugin}" uses {name} at {stage.name}, a {stage.kind} stage.')
