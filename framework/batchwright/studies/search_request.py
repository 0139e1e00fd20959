"""The options of a search, checked once and packed so that any worker can follow them."""

from __future__ import annotations

import hashlib
import inspect
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import cloudpickle
from attrs import frozen

from batchwright.designing.design import check_options, design
from batchwright.designing.result import Result
from batchwright.designing.searching import chosen_moves
from batchwright.foundation.errors import InputError
from batchwright.hooks.loading import PluginSource, load_plugins
from batchwright.hooks.plugin_set import HOOKS, PluginSet
from batchwright.recipe.values import Recipe
from batchwright.search.engine import Progress
from batchwright.studies.executors import Workers


@frozen
class _PluginFile:
    """A plugin's source, since a worker on another machine does not have the file."""

    path: Path
    source: bytes

    def on_this_machine(self, stack: ExitStack) -> Path:
        if os.path.isfile(self.path) and self.path.read_bytes() == self.source:
            return self.path
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / self.path.name
        copy.write_bytes(self.source)
        return copy


@frozen
class _Pickled:
    """A plugin on its way to another process. It is unpacked within a task, where a failure has a message."""

    data: bytes

    @classmethod
    def of(cls, plugin: object) -> _Pickled:
        """What was defined in a notebook or a script travels as its code, since no worker can import it."""
        if plugin is sys.modules["__main__"]:
            own = {key: x for key, x in vars(plugin).items() if key in HOOKS or key.isupper()}
            plugin = SimpleNamespace(__name__="__main__", **own)
        try:
            return cls(cloudpickle.dumps(plugin))
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise InputError(
                f"The plugin {plugin!r} cannot be sent to other processes: {error}. Give it as a file."
            ) from error


@frozen
class SearchRequest:
    """The keywords of `batchwright.design`, with the plugins in a form that travels."""

    options: Mapping[str, Any]
    plugins: tuple[object, ...]

    @classmethod
    def checked(cls, keywords: Mapping[str, Any], workers: Workers) -> tuple[SearchRequest, PluginSet]:
        """Refuse now what every task would otherwise refuse on its own."""
        call = inspect.signature(design).bind_partial(**keywords)
        call.apply_defaults()
        options = {key: value for key, value in call.arguments.items() if key != "progress"}
        given = options.pop("plugins")
        sources = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
        plugin_set = load_plugins(sources, options["without"])
        options["without"] = sorted(plugin_set.turned_off)
        plugin_set.require(options["sizer"], "size_plant", "sizer", "--sizer")
        if options["moves"] is not None:
            options["moves"] = chosen_moves(plugin_set, options["moves"])
        check_options(options["time_limit"], options["prove"], options["exact"])
        packed = (
            _PluginFile(Path(source).absolute(), Path(source).read_bytes())
            if isinstance(source, str | os.PathLike)
            else source
            for source in sources
        )
        request = cls(options, tuple(packed))
        if workers.are_elsewhere:
            pickle.dumps(request)
        return request, plugin_set

    def __reduce__(self) -> tuple[object, ...]:
        packed = (p if isinstance(p, _PluginFile | _Pickled) else _Pickled.of(p) for p in self.plugins)
        return SearchRequest, (self.options, tuple(packed))

    def describe(self) -> dict[str, Any]:
        """Plain data that differs when the search would."""
        plugins = [
            [plugin.path.name, hashlib.sha256(plugin.source).hexdigest()]
            if isinstance(plugin, _PluginFile)
            else [getattr(plugin, "name", getattr(plugin, "__name__", type(plugin).__name__))]
            for plugin in self.plugins
        ]
        return {**self.options, "plugins": plugins}

    @contextmanager
    def plugin_sources(self) -> Iterator[list[PluginSource]]:
        with ExitStack() as stack:
            yield [
                plugin.on_this_machine(stack)
                if isinstance(plugin, _PluginFile)
                else pickle.loads(plugin.data)
                if isinstance(plugin, _Pickled)
                else plugin
                for plugin in self.plugins
            ]

    def design(self, recipe: Recipe, progress: Callable[[Progress], None] | None = None) -> Result:
        with self.plugin_sources() as plugins:
            return design(recipe, plugins=plugins, progress=progress, **self.options)
