"""`batchwright init`."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Mapping
from pathlib import Path

import click

from batchwright.cli.options import json_option, print_json
from batchwright.foundation.errors import InputError, did_you_mean
from batchwright.foundation.files import cannot_write, write_atomically
from batchwright.foundation.outputs import check_outputs
from batchwright.recipe.examples import STARTER, examples


@click.command("init")
@click.argument("words", nargs=-1, metavar="[EXAMPLE] [FILE]")
@click.option("--example", metavar="NAME", help="The bundled example to write, instead of the starter.")
@click.option("--list", "list_only", is_flag=True, help="List the bundled examples, and write nothing.")
@json_option
def command(words: tuple[str, ...], example: str | None, list_only: bool, as_json: bool) -> None:
    """Write a commented starter recipe, or a bundled example. It never overwrites a file.

    \b
      batchwright init                      the starter, as plant.yaml
      batchwright init mine.yaml            the starter, as mine.yaml
      batchwright init penicillin           an example, as penicillin.yaml
      batchwright init penicillin mine.yaml an example, as mine.yaml
    """
    texts = examples()
    if list_only:
        _list(texts, as_json)
        return
    name, file = _choose(list(words), example, texts)
    default = "plant.yaml" if name == STARTER else f"{name}.yaml"
    target = Path(file or default)
    target = target / default if os.path.isdir(target) else target
    _write_new(target, texts[name])
    if as_json:
        print_json({"format": 1, "example": name, "file": str(target)})
    else:
        click.echo(f"Wrote {target}. Next: batchwright design {shlex.quote(str(target))}")


def _list(texts: Mapping[str, str], as_json: bool) -> None:
    titles = {name: "".join(re.findall(r"(?m)^name: *(.*)", text)[:1]) for name, text in texts.items()}
    if as_json:
        print_json({"format": 1, "examples": titles})
        return
    for name, title in titles.items():
        click.echo(f"{name:<{max(map(len, titles)) + 2}}{title}")


def _choose(words: list[str], example: str | None, texts: Mapping[str, str]) -> tuple[str, str | None]:
    """The example and the file that were asked for. A word with no dot or slash names an example."""
    if example is None and words:
        is_path = re.search(r"[./\\]", words[0]) or (os.path.isdir(words[0]) and words[0] not in texts)
        example = words.pop(0) if len(words) > 1 or not is_path else None
    if len(words) > 1:
        raise click.UsageError("Give at most one example and one file.")
    name = STARTER if example is None else example.casefold().replace("-", "_").removesuffix(".yaml")
    if name not in texts:
        raise InputError(
            f'No example is called "{example}".{did_you_mean(name, texts)} '
            f'To write the starter recipe, name a file, such as "{name}.yaml".'
        )
    return name, next(iter(words), None)


def _write_new(target: Path, text: str) -> None:
    taken = InputError(f"{target}: this file exists already, and init never overwrites. Name another file.")
    if os.path.lexists(target):
        raise taken
    try:
        check_outputs([target])
        target.touch(exist_ok=False)  # Claims the name, in case another program wants it at the same moment.
    except FileExistsError:
        raise taken from None
    except OSError as error:
        raise cannot_write(target, error.strerror) from error
    try:
        write_atomically(target, text)
    except InputError:
        target.unlink()
        raise
