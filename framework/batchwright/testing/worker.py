"""Running a move in a fresh process, as a sweep's workers do."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from types import ModuleType

from batchwright.foundation.errors import PluginError
from batchwright.hooks.blame import blamed_on
from batchwright.hooks.loading import import_file
from batchwright.hooks.plugin_set import PluginSet
from batchwright.rating.design import Design
from batchwright.search.move import Move
from batchwright.search.ranking import proposals

_SENDING = "to travel to a worker process and back"


def own_moves(plugins: PluginSet, name: str, design: Design) -> list[Move]:
    return [move for plugin, move in proposals(plugins, [name], design) if plugin == name]


def proposals_in_worker(plugins: PluginSet, name: str, designs: list[Design]) -> list[list[Move]]:
    """What the plugin proposes from each design, in a process whose sets have another order."""
    plugin = plugins.plugin(name)
    source = (
        (plugin.__name__, getattr(plugin, "__file__", None)) if isinstance(plugin, ModuleType) else plugin
    )
    environment = {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "PYTHONHASHSEED": "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1",
    }
    with tempfile.TemporaryDirectory() as folder, blamed_on(name, _SENDING):
        parcel = Path(folder, "parcel.pickle")
        parcel.write_bytes(pickle.dumps((source, designs)))
        command = [sys.executable, "-c", f"from {__name__} import serve; serve()", name, str(parcel)]
        done = subprocess.run(command, env=os.environ | environment, capture_output=True)
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip() or f"exit code {done.returncode}"
            raise PluginError(f'Plugin "{name}" does not work in a worker process.\n{cause}')
        moves: list[list[Move]] = pickle.loads(parcel.read_bytes())
    return moves


def serve() -> None:
    """The worker's side: replace the parcel's designs with their moves."""
    name, parcel = sys.argv[1], Path(sys.argv[2])
    try:
        with blamed_on(name, _SENDING):
            source, designs = pickle.loads(parcel.read_bytes())
            plugins = PluginSet()
            plugins.add(name, _module(*source) if isinstance(source, tuple) else source, "passed in")
            parcel.write_bytes(pickle.dumps([own_moves(plugins, name, design) for design in designs]))
    except PluginError as error:
        sys.exit(str(error).splitlines()[0])


def _module(name: str, file: str | None) -> object:
    try:
        return import_module(name)
    except ModuleNotFoundError:
        if file is None:
            raise
        return import_file(Path(file))
