"""A change to a recipe that a plugin thinks worth trying."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from attrs import evolve, field, frozen

from batchwright.foundation.errors import InputError, PluginError
from batchwright.hooks.blame import blamed_on
from batchwright.hooks.plugin_set import PluginSet
from batchwright.rating.design import Design
from batchwright.recipe.overrides import Overrides, as_typed


@frozen(eq=False)
class Change:
    """A change of some `kind`, at a `stage` (or None), that the overrides in `set` make to the recipe.

    `assumes` says, in whole sentences, what must be true of the process for it to work. `set` is a mapping
    of dotted keys to values, or "KEY=YAML" strings. Where the overrides only allow something, `is_taken`
    tells whether a design makes use of it. `unpriced_tank` names a tank that they add at no cost: the saving
    is then reported as the most that the tank is worth paying.
    """

    kind: str
    stage: str | None
    assumes: str
    set: Overrides
    is_taken: Callable[[Design], bool] | None = field(default=None, kw_only=True, repr=False)
    unpriced_tank: str | None = field(default=None, kw_only=True)


def proposed_changes(plugins: PluginSet, plugin: str, design: Design) -> Iterator[Change]:
    """One plugin's changes as it gives them, each checked, and with its `set` as it would be typed."""
    with blamed_on(plugin, "in suggest_changes"):
        answers = plugins.caller("suggest_changes", [plugin]).answers(design=design)
        for change in (change for _, changes in answers for change in changes):
            if not isinstance(change, Change):
                shape = "Change(kind, stage, assumes, set)"
                raise PluginError(f'Plugin "{plugin}" must yield {shape}, not {change!r}.')
            if not all(isinstance(text, str) and text for text in (change.kind, change.assumes)):
                raise PluginError(f'Plugin "{plugin}" must give a change\'s kind and assumes as text.')
            if change.stage is not None and change.stage not in design.plant.stages:
                raise PluginError(
                    f'Plugin "{plugin}" gave a change at "{change.stage}", which is not a stage.'
                )
            try:
                typed = as_typed(change.set)
            except InputError as error:
                raise PluginError(
                    f'Plugin "{plugin}" gave overrides that cannot be typed: {error}'
                ) from error
            if not typed:
                raise PluginError(f'Plugin "{plugin}" gave a change without any override.')
            yield evolve(change, set=typed)
