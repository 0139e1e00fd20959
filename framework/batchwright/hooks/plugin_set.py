"""The plugins of one run, and calling them so that a fault is always put down to its plugin."""

from __future__ import annotations

import inspect
import itertools
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pluggy

from batchwright.foundation.errors import InputError, PluginError, did_you_mean
from batchwright.hooks import specs
from batchwright.hooks.blame import blamed_on
from batchwright.hooks.installed import BUILT_IN

if TYPE_CHECKING:
    from batchwright.recipe.values import Recipe

HOOKS = tuple(name for name, spec in vars(specs).items() if hasattr(spec, "batchwright_spec"))
_MOST_PROBLEMS = 100
T = TypeVar("T")


class PluginSet:
    """The plugins of one run, by name. `faults` has the name and fault of each one left out."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("batchwright")
        self._manager.add_hookspecs(specs)
        self.origins: dict[str, str] = {}
        self.turned_off: frozenset[str] = frozenset()
        self.faults: list[tuple[str, str]] = []
        self._stand_ins: dict[str, str | None] = {}
        # By name, the hook of each plugin that is not loaded yet, and how to load it.
        self._deferred: dict[str, tuple[str, Callable[[], object]]] = {}

    @property
    def warnings(self) -> list[str]:
        return [f"{fault.rstrip('.')}. It is left out." for _, fault in self.faults]

    @property
    def files(self) -> list[Path]:
        """The source files of the outside plugins."""
        plugins = (self.plugin(name) for name in self.origins if not self.is_built_in(name))
        modules = (plugin if inspect.ismodule(plugin) else inspect.getmodule(plugin) for plugin in plugins)
        return [Path(file).absolute() for module in modules if (file := getattr(module, "__file__", None))]

    def add(self, name: str, plugin: object, origin: str) -> None:
        if name in self.origins:
            if _is_same(self.plugin(name), plugin):
                return
            raise PluginError(
                f'Two plugins are called "{name}": {self.origins[name]} and {origin}. Rename one.'
            )
        try:
            if origin != BUILT_IN:  # The tests check those, and it would slow every start.
                _check_marks(plugin)
            self._manager.register(plugin, name)
        except (pluggy.PluginValidationError, ValueError) as error:
            if self.plugin(name) is plugin:
                self._manager.unregister(name=name)
            raise PluginError(f'Plugin "{name}" ({origin}) cannot be used: {error}') from error
        self.origins[name] = origin

    def defer(self, name: str, hook: str, load: Callable[[], object]) -> None:
        """Add a built-in plugin that has only this hook. It is loaded if it comes to be used."""
        self.origins[name], self._deferred[name] = BUILT_IN, (hook, load)

    def plugin(self, name: str) -> object:
        """The module or object of this name."""
        if name in self._deferred:
            with blamed_on(name, f"to load ({BUILT_IN})"):
                self._manager.register(self._deferred[name][1](), name)
            del self._deferred[name]
        return self._manager.get_plugin(name)

    def implementing(self, hook: str) -> list[str]:
        """The plugins with this hook, in the order of their names."""
        loaded = [impl.plugin_name for impl in getattr(self._manager.hook, hook).get_hookimpls()]
        return sorted([*loaded, *(name for name, (own, _) in self._deferred.items() if own == hook)])

    def summary(self, name: str) -> str:
        """The first line of the plugin's docstring."""
        return (inspect.getdoc(self.plugin(name)) or "").partition("\n")[0]

    def declares(self, name: str, attribute: str, default: T) -> T:
        """A fact that a plugin states about itself as a plain attribute, such as `BUYS_NOTHING = True`."""
        value: T = getattr(self.plugin(name), attribute, default)
        return value

    def is_built_in(self, name: str) -> bool:
        return self.origins[name] == BUILT_IN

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

    def _implementation(self, name: str, hook: str) -> pluggy.HookImpl:
        plugin = self.plugin(name)
        found: list[pluggy.HookImpl] = getattr(self._manager.hook, hook).get_hookimpls()
        return next(impl for impl in found if impl.plugin is plugin)

    def function(self, name: str, hook: str) -> Callable[..., Any]:
        """One plugin's implementation of a hook that has one argument, to be kept and called later."""
        impl = self._implementation(name, hook)
        return impl.function if impl.argnames or impl.kwargnames else lambda _: impl.function()

    def call(self, name: str, hook: str, **arguments: Any) -> Any:
        """Call one plugin's implementation of a hook, with those of the arguments that it takes."""
        name = self._stand_ins.get(name) or name
        impl = self._implementation(name, hook)
        with blamed_on(name, f"in {hook}"):
            optional = {key: arguments[key] for key in impl.kwargnames if key in arguments}
            return impl.function(*(arguments[key] for key in impl.argnames), **optional)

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
            elif settings and name in self.origins and self.is_built_in(name):
                problems.append(f"{place}: this plugin takes no settings.")
            elif name not in self.origins and name not in self.turned_off:
                hint = "Install it, or load it with --plugin."
                close = did_you_mean(name, self.origins)
                problems.append(f'{place}: no plugin is called "{name}". {hint}{close * ("?" in close)}')
        if problems:
            raise InputError("\n".join(problems))

    def _settings_problems(self, name: str, recipe: Recipe) -> list[str]:
        settings = {} if recipe.plugins[name] is None else recipe.plugins[name]
        with blamed_on(name, "in check_settings"):
            found = self.call(name, "check_settings", settings=settings, recipe=recipe) or ()
            return [found] if isinstance(found, str) else list(itertools.islice(found, _MOST_PROBLEMS))


def _check_marks(plugin: object) -> None:
    """Raise `ValueError` for the mistakes that would leave a function never called, or wrongly called."""
    marked: list[str] = []
    for name, function in inspect.getmembers(plugin, inspect.isroutine):
        mark = getattr(function, "batchwright_impl", None)
        if not isinstance(mark, dict):
            is_own = not inspect.ismodule(plugin) or inspect.getmodule(function) in (plugin, None)
            if name in HOOKS and is_own:
                raise ValueError(f"{name} is not marked with @hookimpl.")
            continue
        hook = mark["specname"] or name
        if hook not in HOOKS:
            raise ValueError(f'no hook is called "{hook}".{did_you_mean(hook, HOOKS)}')
        if hook in marked or mark["wrapper"] or mark["hookwrapper"]:
            raise ValueError(f"{hook} must be one plain function, not a wrapper or several.")
        offered = list(inspect.signature(getattr(specs, hook)).parameters)
        for key, parameter in inspect.signature(function).parameters.items():
            is_plain = parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
            if is_plain and parameter.default is parameter.empty and key not in offered:
                raise ValueError(f'{hook} has no argument "{key}".{did_you_mean(key, offered)}')
        marked.append(hook)
    if not marked:
        raise ValueError("it implements no hook. Mark its function with @hookimpl.")


def _is_same(plugin: object, other: object) -> bool:
    """Whether one plugin has come by two ways, such as by its package and by its file."""
    files = [getattr(each, "__file__", None) for each in (plugin, other)]
    return plugin is other or (all(files) and len({os.path.realpath(str(file)) for file in files}) == 1)
