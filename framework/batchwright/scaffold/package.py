"""Writing a new plugin package from the templates."""

from __future__ import annotations

import importlib.metadata
import keyword
import os
import re
import shutil
import sys
from importlib import resources
from pathlib import Path
from string import Template

from batchwright.foundation.errors import InputError
from batchwright.foundation.files import cannot_write, draft_beside, write_atomically

_FILES = {
    "move.py.template": "{name}.py",
    "test_move.py.template": "test_{name}.py",
    "pyproject.toml.template": "pyproject.toml",
    "README.md.template": "README.md",
}
_RESERVED = ("all", "none", "conftest")
"""Words that `--moves` and pytest give a meaning of their own."""


def write_package(path: str) -> list[Path]:
    """Write the whole package into a new folder, whose name is the plugin's, or nothing.

    Returns its files, the module first.
    """
    folder = Path(path)
    name = folder.name.replace("-", "_")
    if os.path.lexists(folder):
        raise InputError(f"{folder}: this exists already, and nothing is overwritten. Choose another name.")
    if problem := _problem_with(name):
        raise InputError(f'"{folder.name}" cannot be the name of a plugin: {problem}')
    if not os.path.isdir(folder.parent):
        raise cannot_write(folder, f"the folder {folder.parent} does not exist")

    words = {"name": name, "package": f"batchwright-{name.replace('_', '-')}"}
    files = {template: file.format(name=name) for template, file in _FILES.items()}
    draft = draft_beside(folder)
    try:
        draft.mkdir()
        for template, file in files.items():
            text = resources.files("batchwright.scaffold").joinpath(template).read_text(encoding="utf-8")
            write_atomically(draft / file, Template(text).substitute(words))
        draft.rename(folder)
    except OSError as error:
        raise cannot_write(folder, error.strerror) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return [folder / file for file in files.values()]


def _problem_with(name: str) -> str | None:
    if not re.fullmatch(r"[a-z]([a-z0-9_]{0,58}[a-z0-9])?", name):
        return (
            "use up to 60 lower-case letters, digits and underscores, starting with a letter, as in my_move."
        )
    if name in importlib.metadata.entry_points(group="batchwright").names:
        return "an installed plugin has that name."
    if keyword.iskeyword(name) or name in _RESERVED:
        return "the word is reserved."
    modules = {*sys.stdlib_module_names, *importlib.metadata.packages_distributions()}
    if name in modules | {"batchwright", "batchwright_plugins"}:
        return "it would hide the Python module of that name."
    return None
