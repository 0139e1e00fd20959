"""A scratch folder with a small recipe, in which plugins are written and commands run."""

import importlib.metadata
import json
import sys
import textwrap
from pathlib import Path

import pytest
from click.testing import CliRunner

from batchwright.cli import cli
from batchwright.hooks.loading import installed_plugins
from batchwright.testing import line_recipe

HEAD = "from attrs import evolve\nfrom batchwright import Bound, Move, PowerLaw, Sizing, hookimpl\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plant.yaml").write_text(json.dumps(line_recipe({"reactor": 16, "dryer": 8}).document))
    return tmp_path


@pytest.fixture
def run(folder):
    def run(*words, code=0):
        done = CliRunner().invoke(cli, [str(word) for word in words], catch_exceptions=False)
        assert done.exit_code == code, done.output
        assert "Traceback" not in done.output and "Internal error" not in done.output
        return done

    return run


@pytest.fixture
def write_plugin(folder):
    """Write a plugin's file. Its source starts on line 3, after imports of the names that tests use."""

    def write_plugin(source, name="faulty"):
        path = Path(f"{name}.py")
        path.write_text(HEAD + textwrap.dedent(source).lstrip("\n"))
        return path

    return write_plugin


@pytest.fixture
def install(write_plugin, folder, monkeypatch):
    """Make a plugin look installed, by the files that an installer would leave on the import path."""
    modules = []

    def install(source, name="faulty", package="acme"):
        modules.append(module := f"{package}_{name}")
        write_plugin(source, module)
        record = folder / f"{package}-1.0.dist-info"
        record.mkdir()
        (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (record / "entry_points.txt").write_text(f"[batchwright]\n{name} = {module}\n")
        monkeypatch.syspath_prepend(folder)
        importlib.metadata.MetadataPathFinder().invalidate_caches()
        installed_plugins.cache_clear()

    yield install
    installed_plugins.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)
