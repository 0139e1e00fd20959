"""The options of a search, as `design` and the studies take them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable

from attrs import field, frozen

from batchwright.designing.searching import Searcher
from batchwright.foundation.errors import InputError
from batchwright.hooks.loading import PluginSource, load_plugins
from batchwright.search.clock import Clock
from batchwright.search.engine import Progress
from batchwright.search.sizing import DEFAULT_SIZER


def _sources(given: PluginSource | Iterable[PluginSource]) -> tuple[PluginSource, ...]:
    return (
        (given,) if isinstance(given, str | os.PathLike) or not isinstance(given, Iterable) else tuple(given)
    )


def _names(given: Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(sorted(given))


def _moves(given: Iterable[str] | None) -> tuple[str, ...] | None:
    words = ["all"] if given is None else given.split(",") if isinstance(given, str) else given
    names = tuple(filter(None, map(str.strip, words)))
    return None if names == ("all",) else () if names == ("none",) else names


@frozen
class SearchOptions:
    """The keywords of `design`. Raises `InputError` for those that no search could follow."""

    moves: tuple[str, ...] | None = field(default=None, converter=_moves)
    sizer: str = DEFAULT_SIZER
    exact: bool | None = None
    prove: bool = False
    time_limit: float | None = None
    plugins: tuple[PluginSource, ...] = field(default=(), converter=_sources)
    without: tuple[str, ...] = field(default=(), converter=_names)

    def __attrs_post_init__(self) -> None:
        if self.time_limit is not None and not self.time_limit >= 0:
            raise InputError(f"--time-limit: {self.time_limit} is not a number of seconds.")
        if self.prove and self.exact is False:
            raise InputError("--prove needs the exact methods, so it cannot go with --no-exact.")

    def searcher(self, clock: Clock, progress: Callable[[Progress], None] | None = None) -> Searcher:
        """Load the plugins. Unless told, the exact methods run with the default sizer, or for a proof."""
        plugins = load_plugins(self.plugins, self.without)
        plugins.require(self.sizer, "size_plant", "sizer", "--sizer")
        for name in self.moves or ():
            plugins.require(name, "propose_moves", "move", "--moves")
        moves = [
            name for name in plugins.implementing("propose_moves") if self.moves is None or name in self.moves
        ]
        exact = (self.prove or self.sizer == DEFAULT_SIZER) if self.exact is None else self.exact
        return Searcher(plugins, clock, moves, self.sizer, exact, self.prove, progress)
