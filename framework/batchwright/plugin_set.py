"""Finding plugins, and calling them so that a fault is always put down to its plugin."""

from __future__ import annotations

import importlib.metadata
import importlib.util
import inspect
import itertools
import os
import sys
import traceback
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
MOST_OBJECTIONS = 100
PluginSource = str | os.PathLike[str] | object


@contextmanager
def blamed_on(plugin: str, doing: str) -> Iterator[None]:
    """Turn whatever a plugin raises into an error that names it."""
    try:
        yield
    except BatchwrightError:
        raise
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        advice = f"Mend it{_where(error)}, or turn it off with --without {plugin}."
        raise PluginError(f'Plugin "{plugin}" failed {doing}: {cause}\n{advice}') from error


def _where(error: BaseException) -> str:
    """The last line that ran in the plugin's file: the first one that is neither ours nor the importer's."""
    machinery = ("<", *(str(Path(module.__file__ or "").parent) + os.sep for module in (hooks, importlib)))
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(machinery)]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    return f" at {own[-1].filename}:{own[-1].lineno}" if own else ""


class PluginSet:
    """The plugins of one run, by name. `faults` has the name and fault of each one left out."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("batchwright")
        self._manager.add_hookspecs(hooks)
        self.origins: dict[str, str] = {}
        self.turned_off: frozenset[str] = frozenset()
        self.faults: list[tuple[str, str]] = []

    @property
    def warnings(self) -> list[str]:
        return [f"{fault.rstrip('.')}. It is left out." for _, fault in self.faults]

    def add(self, name: str, plugin: object, origin: str) -> None:
        if name in self.origins:
            if _is_same(self.plugin(name), plugin):
                return
            raise PluginError(
                f'Two plugins are called "{name}": {self.origins[name]} and {origin}. Rename one.'
            )
        try:
            _check_marks(plugin)
            self._manager.register(plugin, name)
        except (pluggy.PluginValidationError, ValueError) as error:
            if self.plugin(name) is plugin:
                self._manager.unregister(name=name)
            raise PluginError(f'Plugin "{name}" ({origin}) cannot be used: {error}') from error
        self.origins[name] = origin

    def plugin(self, name: str) -> object:
        """The module or object of this name."""
        return self._manager.get_plugin(name)

    def implementing(self, hook: str) -> list[str]:
        """The plugins with this hook, in the order of their names."""
        return sorted(impl.plugin_name for impl in getattr(self._manager.hook, hook).get_hookimpls())

    def summary(self, name: str) -> str:
        """The first line of the plugin's docstring."""
        return (inspect.getdoc(self.plugin(name)) or "").partition("\n")[0]

    def is_built_in(self, name: str) -> bool:
        return self.origins[name] == "built in"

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

    def call(self, name: str, hook: str, **arguments: Any) -> Any:
        """Call one plugin's implementation of a hook, with those of the arguments that it takes."""
        impl = next(i for i in getattr(self._manager.hook, hook).get_hookimpls() if i.plugin_name == name)
        with blamed_on(name, f"in {hook}"):
            optional = {key: arguments[key] for key in impl.kwargnames if key in arguments}
            return impl.function(*(arguments[key] for key in impl.argnames), **optional)

    def check(self, recipe: Recipe) -> None:
        """Raise `InputError` unless the recipe's rank rule and plugin settings suit these plugins."""
        self.require(
            recipe.rules.rank, "rank_move", "rank rule", recipe.places.get("rules.rank", "rules.rank")
        )
        problems = []
        for name, settings in recipe.plugins.items():
            place = recipe.places.get(f"plugins.{name}", f"plugins.{name}")
            self._require_sound(name, place)
            if name in self.implementing("check_settings"):
                problems += [f"{place}: {problem}" for problem in self._objections(name, recipe)]
            elif settings and name in self.origins and self.is_built_in(name):
                problems.append(f"{place}: this plugin takes no settings.")
            elif name not in self.origins and name not in self.turned_off:
                hint = "Install it, or load it with --plugin."
                close = did_you_mean(name, self.origins)
                problems.append(f'{place}: no plugin is called "{name}". {hint}{close * ("?" in close)}')
        if problems:
            raise InputError("\n".join(problems))

    def _objections(self, name: str, recipe: Recipe) -> list[str]:
        settings = {} if recipe.plugins[name] is None else recipe.plugins[name]
        with blamed_on(name, "in check_settings"):
            found = self.call(name, "check_settings", settings=settings, recipe=recipe) or ()
            return [found] if isinstance(found, str) else list(itertools.islice(found, MOST_OBJECTIONS))


def _check_marks(plugin: object) -> None:
    """Raise `ValueError` for the slips that would leave a function never called, or wrongly called."""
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
        offered = list(inspect.signature(getattr(hooks, hook)).parameters)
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


def load_plugins(extra: Iterable[PluginSource] = (), without: Iterable[str] = ()) -> PluginSet:
    """The installed plugins and the `extra` ones (files, modules or objects), less those named in `without`.

    An installed plugin that cannot be loaded is left out with a warning, so that it does not stop every
    command. An extra one was asked for, so its fault is an error.
    """
    plugins = PluginSet()
    plugins.turned_off = frozenset([without] if isinstance(without, str) else without)
    extra = [extra] if isinstance(extra, str | os.PathLike) or not isinstance(extra, Iterable) else extra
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
                plugins.add(name, load(), origin)
        except BatchwrightError as error:
            if asked_for or origin == "built in":
                raise
            heading = "" if isinstance(error, PluginError) else f'Plugin "{name}" ({origin}) failed to load: '
            plugins.faults.append((name, heading + str(error).partition("\n")[0]))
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


def name_of(source: PluginSource) -> str:
    """A plugin that has no entry point is called after its file, its module or its class."""
    if isinstance(source, str | os.PathLike):
        return Path(source).stem
    name: str = getattr(source, "__name__", type(source).__name__)
    return name.rpartition(".")[2]


def _described(source: PluginSource) -> tuple[str, str, Callable[[], object]]:
    if not isinstance(source, str | os.PathLike):
        return name_of(source), "passed in", lambda: source
    path = Path(source)
    if not path.is_file() or path.suffix != ".py":
        cause = "is not a Python file. Name a file that ends in .py" if path.exists() else "does not exist"
        raise InputError(f"--plugin: {path} {cause}.")
    return name_of(path), f"file {path}", lambda: import_file(path)


def import_file(path: Path) -> object:
    spec = importlib.util.spec_from_file_location(f"batchwright_file_plugin_{path.stem}", path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
