"""Finding plugins, and calling them so that a fault is always put down to its plugin."""

from __future__ import annotations

import importlib.metadata
import importlib.util
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pluggy

from batchwright import hooks
from batchwright.errors import BatchwrightError, InputError, PluginError, did_you_mean

if TYPE_CHECKING:
    from batchwright.recipe.values import Recipe

HOOKS = tuple(name for name, spec in vars(hooks).items() if hasattr(spec, "batchwright_spec"))
PluginSource = str | os.PathLike[str] | object


@contextmanager
def blamed_on(plugin: str, doing: str) -> Iterator[None]:
    """Turn whatever a plugin raises into an error that names it."""
    try:
        yield
    except BatchwrightError:
        raise
    except (Exception, SystemExit) as error:
        message = f'Plugin "{plugin}" failed {doing}: {type(error).__name__}: {error}'
        raise PluginError(f"{message}\nMend it, or turn it off with --without {plugin}.") from error


class PluginSet:
    """The plugins of one run, by name. `warnings` names the installed ones that could not be loaded."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("batchwright")
        self._manager.add_hookspecs(hooks)
        self.origins: dict[str, str] = {}
        self.turned_off: frozenset[str] = frozenset()
        self.warnings: list[str] = []

    def add(self, name: str, plugin: object, origin: str) -> None:
        if name in self.origins:
            raise PluginError(
                f'Two plugins are called "{name}": {self.origins[name]} and {origin}. Rename one.'
            )
        try:
            self._manager.register(plugin, name)
            marked = [caller.name for caller in self._manager.get_hookcallers(plugin) or []]
            for hook in sorted(set(marked) - set(HOOKS)):
                raise ValueError(f'no hook is called "{hook}".{did_you_mean(hook, HOOKS)}')
            if not marked:
                raise ValueError("it implements no hook. Mark its function with @hookimpl.")
        except (pluggy.PluginValidationError, ValueError) as error:
            if self._manager.get_plugin(name) is plugin:
                self._manager.unregister(name=name)
            raise PluginError(f'Plugin "{name}" ({origin}) cannot be used: {error}') from error
        self.origins[name] = origin

    def implementing(self, hook: str) -> list[str]:
        """The plugins with this hook, in the order of their names."""
        return sorted(impl.plugin_name for impl in getattr(self._manager.hook, hook).get_hookimpls())

    def summary(self, name: str) -> str:
        """The first line of the plugin's docstring."""
        return (inspect.getdoc(self._manager.get_plugin(name)) or "").partition("\n")[0]

    def is_built_in(self, name: str) -> bool:
        return self.origins[name] == "built in"

    def require(self, name: str, hook: str, what: str, place: str) -> None:
        """Raise `InputError` unless a plugin of this name has the hook."""
        known = self.implementing(hook)
        if name not in known:
            hint = " It is turned off." if name in self.turned_off else did_you_mean(name, known)
            raise InputError(f'{place}: no {what} is called "{name}".{hint}')

    def call(self, name: str, hook: str, **arguments: Any) -> Any:
        """Call one plugin's implementation of a hook, with those of the arguments that it takes."""
        impl = next(i for i in getattr(self._manager.hook, hook).get_hookimpls() if i.plugin_name == name)
        with blamed_on(name, f"in {hook}"):
            return impl.function(*(arguments[argument] for argument in impl.argnames))

    def check(self, recipe: Recipe) -> None:
        """Raise `InputError` unless the recipe's rank rule and plugin settings suit these plugins."""
        self.require(
            recipe.rules.rank, "rank_move", "rank rule", recipe.places.get("rules.rank", "rules.rank")
        )
        problems = []
        for name, settings in recipe.plugins.items():
            place = recipe.places.get(f"plugins.{name}", f"plugins.{name}")
            if name in self.implementing("check_settings"):
                with blamed_on(name, "in check_settings"):
                    found = list(self.call(name, "check_settings", settings=settings) or ())
                problems += [f"{place}: {problem}" for problem in found]
            elif name not in self.origins and name not in self.turned_off:
                hint = "Install it, or load it with --plugin."
                close = did_you_mean(name, self.origins)
                problems.append(f'{place}: no plugin is called "{name}". {hint}{close * ("?" in close)}')
        if problems:
            raise InputError("\n".join(problems))


def load_plugins(extra: Iterable[PluginSource] = (), without: Iterable[str] = ()) -> PluginSet:
    """The installed plugins and the `extra` ones (files, modules or objects), less those named in `without`.

    An installed plugin that cannot be loaded is left out with a warning, so that it does not stop every
    command. An extra one was asked for, so its fault is an error.
    """
    plugins = PluginSet()
    plugins.turned_off = frozenset(without)
    found: list[tuple[str, str, Callable[[], object], bool]] = [
        (point.name, origin, point.load, False) for origin, point in _entry_points()
    ]
    found += [(*_described(source), True) for source in extra]
    for name in sorted(plugins.turned_off - {name for name, *_ in found}):
        raise InputError(
            f'--without: no plugin is called "{name}".{did_you_mean(name, [f[0] for f in found])}'
        )
    for name, origin, load, asked_for in found:
        if name in plugins.turned_off:
            continue
        try:
            with blamed_on(name, f"to load ({origin})"):
                plugin = load()
            plugins.add(name, plugin, origin)
        except PluginError as error:
            if asked_for or origin == "built in":
                raise
            plugins.warnings.append(f"{str(error).splitlines()[0]} It is left out.")
    return plugins


@cache
def _entry_points() -> list[tuple[str, importlib.metadata.EntryPoint]]:
    """Each entry point with its origin, the built-in ones first so that they keep their names."""
    points = importlib.metadata.entry_points(group="batchwright")
    packages = {dist: dist.name for dist in {point.dist for point in points} if dist}
    named = [
        (packages.get(point.dist, point.module) if point.dist else point.module, point) for point in points
    ]
    named.sort(key=lambda pair: (pair[0] != "batchwright", pair[0], pair[1].name))
    return [("built in" if name == "batchwright" else f"package {name}", point) for name, point in named]


def _described(source: PluginSource) -> tuple[str, str, Callable[[], object]]:
    if not isinstance(source, str | os.PathLike):
        name = getattr(source, "__name__", type(source).__name__).rpartition(".")[2]
        return name, "passed in", lambda: source
    path = Path(source)
    if not path.is_file() or path.suffix != ".py":
        raise InputError(f"--plugin: {path} is not a Python file.")
    return path.stem, f"file {path}", lambda: _import_file(path)


def _import_file(path: Path) -> object:
    spec = importlib.util.spec_from_file_location(f"batchwright_file_plugin_{path.stem}", path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
