"""`batchwright schema`."""

from __future__ import annotations

import click

from batchwright.cli.options import json_option, print_json
from batchwright.recipe.definitions import json_schema


@click.command("schema")
@json_option
def command(as_json: bool) -> None:
    """Print the recipe format as JSON Schema, for completion in an editor.

    \b
    Save it beside a recipe:
      batchwright schema > recipe.schema.json
    and begin the recipe with:
      # yaml-language-server: $schema=recipe.schema.json
    """
    print_json(json_schema())
