"""The starter recipe, and the examples that ship with Batchwright."""

from __future__ import annotations

from pathlib import Path

STARTER = "starter"


def examples() -> dict[str, str]:
    """The text of each bundled recipe by name, the starter first."""
    starter = Path(__file__).with_name("starter.yaml").read_text(encoding="utf-8")
    files = sorted(_bundled_folder().glob("*.yaml"))
    return {STARTER: starter} | {file.stem: file.read_text(encoding="utf-8") for file in files}


def _bundled_folder() -> Path:
    # In a checkout the recipes are read where they are edited: an editable install's copy goes stale.
    package = Path(__file__).parents[1]
    checkout = package.parents[1] / "recipes"
    if package.parent.name == "framework" and checkout.is_dir():
        return checkout
    return package.parent / "batchwright_recipes"
