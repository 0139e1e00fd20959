"""The plugins of one run: what they implement, what they declare, and whether they suit a recipe."""

from __future__ import annotations

import copy
import inspect
import itertools
import os
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any, TypeVar

import pluggy
from attrs import astuple, define, field

from batchwright.foundation.errors import InputError, PluginError, did_you_mean
from batchwright.hooks import specs
from batchwright.hooks.calling import Caller, new_manager
from batchwright.recipe.values import Recipe

HOOKS = tuple(name for name, spec in vars(specs).items() if hasattr(spec, "batchwright_spec"))
SHIPPED = "built in"
"""The origin of the plugins that come with Batchwright. It matters only to what the user is told."""
_ARGUMENTS = {hook: list(inspect.signature(getattr(specs, hook)).parameters) for hook in HOOKS}
_MOST_PROBLEMS = 100
T = TypeVar("T")


@define
class PluginSet:
    """The plugins of one run, by name. `faults` has the name and fault of each one left out."""

    origins: dict[str, str] = field(factory=dict)
    installed: frozenset[str] = frozenset()
    turned_off: frozenset[str] = frozenset()
    faults: list[tuple[str, str]] = field(factory=list)
    _plugins: dict[str, object] = field(factory=dict)
    _callers: dict[str, Caller] = field(factory=lambda: {hook: Caller(hook, (), ()) for hook in HOOKS})
    _stand_ins: dict[str, str | None] = field(factory=dict)

    def copy(self) -> PluginSet:
        return PluginSet(*map(copy.copy, astuple(self, recurse=False)))

    @property
    def warnings(self) -> list[str]:
        return [f"{fault.rstrip('.')}. It is left out." for _, fault in self.faults]

    @property
    def are_all_installed(self) -> bool:
        return self.installed.issuperset(self.origins)

    @property
    def files(self) -> list[Path]:
        """The source files that the user has supplied."""
        plugins = (self.plugin(name) for name, origin in self.origins.items() if origin != SHIPPED)
        modules = (plugin if inspect.ismodule(plugin) else inspect.getmodule(plugin) for plugin in plugins)
        return [Path(file).absolute() for module in modules if (file := getattr(module, "__file__", None))]

    def add(self, name: str, plugin: object, origin: str) -> None:
        if name in self.origins:
            if _is_same(self.plugin(name), plugin):
                return
            raise PluginError(
                f'Two plugins are called "{name}": {self.origins[name]} and {origin}. Rename one.'
            )
        manager = new_manager()
        try:
            _check_marks(plugin)
            _check_declarations(plugin)
            manager.register(plugin, name)
        except (pluggy.PluginValidationError, ValueError) as error:
            cause = " ".join(str(error).split())
            raise PluginError(f'Plugin "{name}" ({origin}) cannot be used: {cause}') from error
        self.origins[name], self._plugins[name] = origin, plugin
        for hook in HOOKS:
            for own in getattr(manager.hook, hook).get_hookimpls():
                self._callers[hook] = self._callers[hook].including(own)

    def plugin(self, name: str) -> object:
        """The module or object of this name."""
        return self._plugins.get(name)

    def caller(self, hook: str, names: Collection[str] | None = None) -> Caller:
        """For these plugins, or else all."""
        every = self._callers[hook]
        if names is None:
            return every
        return Caller(hook, [own for own in every.plain if own.plugin in names], every.wrappers)

    def implementing(self, hook: str) -> list[str]:
        """The plugins that answer this hook, in the order in which they are called."""
        return [own.plugin for own in self.caller(hook).plain]

    def wrapping(self, hook: str) -> list[str]:
        return [own.plugin for own in self.caller(hook).wrappers]

    def call(self, name: str, hook: str, **arguments: Any) -> Any:
        """One plugin's answer, as the wrappers leave it."""
        answers = self.caller(hook, [self._stand_ins.get(name) or name]).answers(**arguments)
        return answers[0][1] if answers else None

    def summary(self, name: str) -> str:
        """The first line of the plugin's docstring."""
        return (inspect.getdoc(self.plugin(name)) or "").partition("\n")[0]

    def declares(self, name: str, attribute: str, default: T) -> T:
        """A fact that a plugin states about itself as a plain attribute, such as `BUYS_NOTHING = True`."""
        value: T = getattr(self.plugin(name), attribute, default)
        return value

    def makes_choices(self, name: str) -> bool:
        """Whether a move declares `OPENS_CHOICES`, and so changes nothing but what the recipe leaves open."""
        return hasattr(self.plugin(name), "OPENS_CHOICES")

    def single_steps(self, moves: Iterable[str]) -> list[str]:
        """Those of these moves that do not look ahead."""
        return [name for name in moves if not self.declares(name, "LOOKS_AHEAD", False)]

    def buying_nothing(self, moves: Iterable[str]) -> list[str]:
        """Those that change only how a plant is run."""
        return [name for name in moves if self.declares(name, "BUYS_NOTHING", False)]

    def declared(self, names: Iterable[str], attribute: str) -> frozenset[str]:
        """All the words that these plugins list under the attribute."""
        return frozenset(word for name in names for word in getattr(self.plugin(name), attribute, ()))

    def do_without(self, name: str, stand_in: str | None = None) -> None:
        """Let a recipe name a plugin that is not here. Calls to it go to the `stand_in`."""
        self._stand_ins[name] = stand_in

    def require(self, name: str, hook: str, what: str, place: str) -> None:
        """Raise `InputError` unless a plugin of this name has the hook."""
        known = self.implementing(hook)
        if name not in known:
            self._require_sound(name, place)
            hint = " It is turned off." if name in self.turned_off else did_you_mean(name, known)
            raise InputError(f'{place}: no {what} is called "{name}".{hint}')

    def _require_sound(self, name: str, place: str) -> None:
        """A plugin that is asked for by name cannot just be left out."""
        for faulty, fault in self.faults:
            if faulty == name and name not in self.origins:
                raise PluginError(f"{fault}\nIt is needed by {place}.")

    def check(self, recipe: Recipe) -> None:
        """Raise `InputError` unless the recipe's rank rule and plugin settings suit these plugins."""
        rank = self._stand_ins.get(recipe.rules.rank) or recipe.rules.rank
        self.require(rank, "rank_move", "rank rule", recipe.places.get("rules.rank", "rules.rank"))
        problems = []
        for name, settings in recipe.plugins.items():
            place = recipe.places.get(f"plugins.{name}", f"plugins.{name}")
            if name in self._stand_ins:
                continue
            self._require_sound(name, place)
            if name in self.implementing("check_settings"):
                problems += [f"{place}: {problem}" for problem in self._settings_problems(name, recipe)]
            elif settings and self.origins.get(name) == SHIPPED:
                problems.append(f"{place}: this plugin takes no settings.")
            elif name not in self.origins and name not in self.turned_off:
                hint = "Install it, or load it with --plugin."
                close = did_you_mean(name, self.origins)
                problems.append(f'{place}: no plugin is called "{name}". {hint}{close * ("?" in close)}')
        if problems:
            raise InputError("\n".join(problems))

    def _settings_problems(self, name: str, recipe: Recipe) -> list[str]:
        settings = {} if recipe.plugins[name] is None else recipe.plugins[name]

        def read(_: str, ask: Callable[[], Any]) -> list[str]:
            found = ask() or ()
            return [found] if isinstance(found, str) else list(itertools.islice(found, _MOST_PROBLEMS))

        problems = self.caller("check_settings", [name]).items(read, settings=settings, recipe=recipe)
        return [problem for _, problem in problems]


def _check_marks(plugin: object) -> None:
    """Raise `ValueError` for the mistakes that would leave a function never called, or wrongly called."""
    marked: list[str] = []
    plain: set[str] = set()
    for name, function in inspect.getmembers(plugin, inspect.isroutine):
        mark = getattr(function, "batchwright_impl", None)
        if not isinstance(mark, dict):
            is_own = not inspect.ismodule(plugin) or inspect.getmodule(function) in (plugin, None)
            if name in HOOKS and is_own:
                raise ValueError(f"{name} is not marked with @hookimpl.")
            continue
        hook = mark["specname"] or name
        marked.append(hook)
        if hook not in HOOKS and mark["optionalhook"]:
            continue
        if hook not in HOOKS:
            raise ValueError(f'no hook is called "{hook}".{did_you_mean(hook, HOOKS)}')
        if not (mark["wrapper"] or mark["hookwrapper"]):
            if hook in plain:
                raise ValueError(f"{hook} must be one function, not several.")
            plain.add(hook)
        offered = _ARGUMENTS[hook]
        for key, parameter in inspect.signature(function).parameters.items():
            is_plain = parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
            if is_plain and parameter.default is parameter.empty and key not in offered:
                raise ValueError(f'{hook} has no argument "{key}".{did_you_mean(key, offered)}')
    if not marked:
        raise ValueError("it implements no hook. Mark its function with @hookimpl.")


def _check_declarations(plugin: object) -> None:
    """A misspelt word would silently cost a proof."""
    for attribute, known in specs.WORDS.items():
        words = getattr(plugin, attribute, ())
        if isinstance(words, str) or not isinstance(words, Collection):
            raise ValueError(f"{attribute} must be a tuple of words, not {words!r}.")
        for word in (word for word in words if word not in known):
            raise ValueError(f'{attribute} cannot hold "{word}".{did_you_mean(str(word), sorted(known))}')


def _is_same(plugin: object, other: object) -> bool:
    """Whether one plugin has come by two ways, such as by its package and by its file."""
    files = [getattr(each, "__file__", None) for each in (plugin, other)]
    return plugin is other or (all(files) and len({os.path.realpath(str(file)) for file in files}) == 1)
