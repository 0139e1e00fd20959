"""Asking the term plugins for a plant's costs and limits, once for all structures with the same process."""

from __future__ import annotations

import itertools
import pickle
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

from attrs import evolve, field, fields, frozen

from batchwright.foundation.errors import InputError, PluginError
from batchwright.hooks.blame import blamed_on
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
from batchwright.model.terms.term import Cost, Limit, Term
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

Hook = Callable[[Model], Iterable[Term]] | RecordedTerms


@frozen(eq=False)
class TermSources:
    """The `model_terms` hooks that a recipe is rated with, by plugin.

    `outside` names those that are not built in, `turned_off` those that a user has set aside, and `eased` has
    a factor on the settings of some keys of limits.
    """

    hooks: Mapping[str, Hook]
    outside: frozenset[str] = frozenset()
    turned_off: frozenset[str] = frozenset()
    eased: Mapping[str, float] = field(factory=dict)

    @classmethod
    def of(cls, plugins: PluginSet) -> TermSources:
        names = plugins.implementing("model_terms")
        # Built-in terms come first, so that tables begin with the equipment.
        names.sort(key=lambda name: not plugins.is_built_in(name))
        hooks: dict[str, Hook] = {name: plugins.function(name, "model_terms") for name in names}
        return cls(
            hooks, frozenset(name for name in names if not plugins.is_built_in(name)), plugins.turned_off
        )

    def __reduce__(self) -> tuple[object, ...]:
        # A plugin loaded from a file cannot be imported by name in another process, so its code travels.
        travelling = {
            name: _by_value(hook) if name in self.outside else hook for name, hook in self.hooks.items()
        }
        return _arrived, (travelling, self.outside, self.turned_off, self.eased)


def _by_value(hook: Hook) -> bytes:
    import cloudpickle

    module = sys.modules.get(getattr(hook, "__module__", ""))
    is_file = module is not None and module.__name__.startswith(FILE_MODULE_PREFIX)
    if is_file:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(hook))
    finally:
        if is_file:
            cloudpickle.unregister_pickle_by_value(module)


def _arrived(hooks: Mapping[str, Hook | bytes], *rest: Any) -> TermSources:
    return TermSources({n: pickle.loads(h) if isinstance(h, bytes) else h for n, h in hooks.items()}, *rest)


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


def with_sources(recipe: Recipe, sources: TermSources) -> Recipe:
    plain = {own.alias: getattr(recipe, own.name) for own in fields(Recipe) if own.init}
    return _RecipeWithTerms(**plain, sources=sources)


def with_plugins(recipe: Recipe, plugins: PluginSet) -> Recipe:
    return with_sources(recipe, TermSources.of(plugins))


def inheriting(recipe: Recipe, made_for: Recipe) -> Recipe:
    """The recipe with those outside terms too that a design was made with, and whose plugins are not
    loaded."""
    sources, old = sources_of(recipe), sources_of(made_for)
    missing = {
        name: old.hooks[name] for name in sorted(old.outside - sources.hooks.keys() - sources.turned_off)
    }
    advice = "Load the plugin with --plugin, so that they are worked out anew."
    for name in (name for name, hook in missing.items() if isinstance(hook, RecordedTerms)):
        if recipe.plugins.get(name) != made_for.plugins.get(name):
            raise InputError(
                f"plugins.{name}: these settings differ from those of the design, whose costs and limits "
                f"were saved with it. {advice}"
            )
        if _places(recipe) != _places(made_for):
            raise InputError(
                f'The costs and limits of "{name}" were saved with the design, for other products, stages '
                f"or routes than this recipe has. {advice}"
            )
    if not missing:
        return recipe  # It keeps the terms that it has collected.
    hooks = {**sources.hooks, **missing}
    return with_sources(recipe, evolve(sources, hooks=hooks, outside=sources.outside | missing.keys()))


def _places(recipe: Recipe) -> tuple[set[str], dict[str, list[str]]]:
    """All that a term can be stated for."""
    routes = {name: [task.step.stage for task in numbered(p.route)] for name, p in recipe.products.items()}
    return set(recipe.stages), routes


def with_recorded(recipe: Recipe, recorded: Mapping[str, Any]) -> Recipe:
    """The recipe with the built-in terms, and the outside ones that were saved with a design."""
    installed = _installed()
    hooks = {name: hook for name, hook in installed.hooks.items() if name not in installed.outside}
    hooks |= {name: RecordedTerms.from_data(data) for name, data in recorded.items()}
    return with_sources(recipe, TermSources(hooks, frozenset(recorded)))


def with_eased(recipe: Recipe, key: str, factor: float) -> Recipe:
    """The recipe with the setting of every limit of this key times a factor."""
    sources = sources_of(recipe)
    return with_sources(
        recipe, evolve(sources, eased={**sources.eased, key: factor * sources.eased.get(key, 1.0)})
    )


def collected(plant: Plant) -> Collected:
    remembered, key = plant.recipe._remembered, (plant._process_key, plant.reused)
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
    for plugin, hook in sources.hooks.items():
        if isinstance(hook, RecordedTerms):
            found.costs.extend(hook.costs)
            found.limits.extend(scaled(x, sources.eased.get(x.key, 1.0)) for x in hook.limits)
            continue
        with blamed_on(plugin, "in model_terms"):
            terms = list(itertools.islice(hook(model) or (), MOST_TERMS + 1))
        if len(terms) > MOST_TERMS:
            raise PluginError(f'Plugin "{plugin}" yielded over {MOST_TERMS:,} terms.')
        for term in terms:
            if isinstance(term, Cost):
                found.costs.append(tied_to_place(stated_cost(plugin, term), plant))
            elif isinstance(term, Limit):
                limit = tied_to_place(stated_limit(plugin, term, model), plant)
                found.limits.append(scaled(limit, sources.eased.get(limit.key, 1.0)))
            else:
                raise PluginError(f'Plugin "{plugin}" must yield a Cost or a Limit, not {term!r}.')
        found.calls.extend(stated_call(plugin, call) for call in calls[len(found.calls) :])
    arguments = (argument for call in found.calls for argument in call.arguments)
    for stated in (*found.costs, *found.limits, *arguments):
        if stated.plugin in sources.outside:
            _check_kinds(plant, stated)
    return found


def _check_kinds(plant: Plant, term: Stated) -> None:
    for quantity, _ in factors(term.parts):
        stage = plant.stages.get(quantity.stage)
        if stage and stage.kind not in _ONLY_AT.get(quantity.name, (stage.kind,)):
            name = quantity.name.replace("transfer_pace", "transfer_time")
            raise PluginError(f'Plugin "{term.plugin}" uses {name} at {stage.name}, a {stage.kind} stage.')
