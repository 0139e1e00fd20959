"""One call of a hook: the chosen plugins answer inside any wrappers, and a fault is put down to its own."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any

import pluggy
from attrs import evolve, field, frozen

from batchwright.foundation.errors import PluginError
from batchwright.hooks import specs
from batchwright.hooks.blame import blamed_on

Reader = Callable[[str, Callable[[], Any]], Any]
"""Takes a plugin's name and its call, and returns the answer. So it can stop a generator that has no end."""


@frozen(order=True)
class Implementation:
    """A plugin's function for a hook, and the arguments that it takes.

    They are called in the order of their names, between those marked `tryfirst` and `trylast`.
    """

    turn: int
    plugin: str
    function: Callable[..., Any] = field(order=False)
    required: tuple[str, ...] = field(order=False)
    optional: tuple[str, ...] = field(order=False)

    def __call__(self, arguments: Mapping[str, Any]) -> Any:
        optional = {key: arguments[key] for key in self.optional if key in arguments}
        return self.function(*(arguments[key] for key in self.required), **optional)


@frozen
class Caller:
    """The `plain` implementations of a hook that are to answer, in order, and all its `wrappers`."""

    hook: str
    plain: Sequence[Implementation]
    wrappers: Sequence[Implementation]

    def including(self, found: pluggy.HookImpl) -> Caller:
        turn = found.trylast - found.tryfirst
        own = Implementation(turn, found.plugin_name, found.function, found.argnames, found.kwargnames)
        if found.wrapper or found.hookwrapper:
            return evolve(self, wrappers=sorted([*self.wrappers, own]))
        return evolve(self, plain=sorted([*self.plain, own]))

    def answers(self, **arguments: Any) -> list[tuple[str, Any]]:
        """Each answer that is not None, with its plugin. One that a wrapper has made is the wrapper's."""
        given, results = self._call(lambda _, ask: ask(), arguments)
        return self._attributed(given, [result for result in results if result is not None])

    def items(self, read: Reader, /, **arguments: Any) -> list[tuple[str, Any]]:
        """Likewise for the items of the answers, which `read` makes lists of."""
        given, results = self._call(read, arguments)
        items = [(plugin, item) for plugin, answer in given for item in answer]
        if not self.wrappers:
            return items
        with blamed_on(wrapper := self.wrappers[0].plugin, f"in {self.hook}"):
            left = [item for result in results for item in read(wrapper, partial(iter, result or ()))]
        return self._attributed(items, left)

    def _attributed(self, given: list[tuple[str, Any]], left: list[Any]) -> list[tuple[str, Any]]:
        owners = {id(value): plugin for plugin, value in reversed(given)}
        return [(owners.get(id(value)) or self.wrappers[0].plugin, value) for value in left]

    def _call(self, read: Reader, arguments: Mapping[str, Any]) -> tuple[list[tuple[str, Any]], list[Any]]:
        """What each plugin gave, and the results as the wrappers leave them."""
        given: list[tuple[str, Any]] = []
        culprits: dict[int, str] = {}

        def ask(own: Implementation) -> Any:
            try:
                answer = read(own.plugin, partial(own, arguments))
            except BaseException as error:
                culprits[id(error)] = own.plugin
                raise
            given.append((own.plugin, answer))
            return answer

        asks: list[Callable[..., Any]] = [lambda own=own: ask(own) for own in self.plain]
        try:
            return given, self._wrapped(asks, arguments) if self.wrappers else [each() for each in asks]
        except (Exception, SystemExit) as error:
            # Blame comes last, so that a wrapper sees the exception as it was raised.
            with blamed_on(culprits.get(id(error)) or self._wrapper_that_raised(error), f"in {self.hook}"):
                raise

    def _wrapped(self, asks: Sequence[Callable[..., Any]], arguments: Mapping[str, Any]) -> list[Any]:
        """Pluggy calls the last that it is given first."""
        manager = new_manager()
        for own in reversed(self.wrappers):
            manager.register(SimpleNamespace(**{self.hook: own.function}), f"{own.plugin} {id(own)}")
        results = getattr(manager.hook, self.hook).call_extra(asks[::-1], arguments)
        if not isinstance(results, list):
            names = " or ".join(dict.fromkeys(f'"{own.plugin}"' for own in self.wrappers))
            raise PluginError(
                f"Plugin {names} must return the list of results from its wrapper of {self.hook}, "
                f"not {type(results).__name__}."
            )
        return results

    def _wrapper_that_raised(self, error: BaseException) -> str:
        names = {getattr(own.function, "__code__", None): own.plugin for own in self.wrappers}
        codes = [frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__)]
        return next((names[code] for code in reversed(codes) if code in names), self.wrappers[0].plugin)


def new_manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager("batchwright")
    manager.add_hookspecs(specs)
    return manager
