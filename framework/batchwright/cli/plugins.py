"""`batchwright plugins`."""

from __future__ import annotations

import shlex

import click

from batchwright.cli.options import json_option, plugin_options, print_json, warn
from batchwright.hooks.loading import load_plugins
from batchwright.hooks.plugin_set import HOOKS
from batchwright.presenting.wrapping import wrapped
from batchwright.scaffold.package import write_package

_KINDS = {
    "model_terms": "term",
    "propose_moves": "move",
    "rank_move": "rank rule",
    "veto_move": "veto rule",
    "estimate_plants": "estimate",
    "size_plant": "sizer",
    "refine_design": "refinement",
    "bound_designs": "bound",
    "sequence_batches": "sequencer",
    "suggest_changes": "suggestion",
    "write_report": "report",
}
_OTHER = "other plugin"


@click.group("plugins", invoke_without_command=True, short_help="List the plugins, or start a new one.")
@plugin_options
@json_option
@click.pass_context
def command(ctx: click.Context, plugins: tuple[str, ...], without: tuple[str, ...], as_json: bool) -> None:
    """List every term, move, rule, sizer, exact method, suggestion and report, with its origin.

    An installed plugin that cannot be loaded is named in a warning.
    """
    if ctx.invoked_subcommand:
        ctx.obj = as_json
        return
    found = load_plugins(plugins, without)
    hooks = {name: [hook for hook in HOOKS if name in found.implementing(hook)] for name in found.origins}
    kinds = {name: [_KINDS[h] for h in own if h in _KINDS] or [_OTHER] for name, own in hooks.items()}
    warn(*found.warnings)
    if as_json:
        listed = {
            name: {
                "kinds": kinds[name],
                "hooks": hooks[name],
                "origin": origin,
                "summary": found.summary(name),
            }
            for name, origin in found.origins.items()
        }
        off = sorted(found.turned_off)
        print_json({"format": 1, "plugins": listed, "turned_off": off, "warnings": found.warnings})
        return
    sections = []
    for kind in (*_KINDS.values(), _OTHER):
        names = [name for name in found.origins if kind in kinds[name]]
        entries = [_entry(name, found.origins[name], found.summary(name)) for name in names]
        if entries:
            sections.append("\n".join([click.style(f"{kind.capitalize()}s", bold=True), *entries]))
    if found.turned_off:
        sections.append(f"Turned off: {', '.join(sorted(found.turned_off))}")
    click.echo("\n\n".join(sections))


def _entry(name: str, origin: str, summary: str) -> str:
    return f"  {name} ({origin})\n{wrapped(' ' * 6 + summary, 80)}".rstrip()


@command.command("new", short_help="Write a plugin package with a working move.")
@click.argument("name")
@json_option
@click.pass_context
def new(ctx: click.Context, name: str, as_json: bool) -> None:
    """Write an installable package in the new folder NAME, with a working move, its test and a README.

    \b
    Example:
      batchwright plugins new my_move
    """
    files = write_package(name)
    module, folder = files[0], files[0].parent
    if as_json or ctx.obj:
        print_json({"format": 1, "name": module.stem, "folder": str(folder), "files": [*map(str, files)]})
        return
    # Without a slash, pip would take the folder for the name of a package to download.
    local = str(folder) if folder.is_absolute() else f"./{folder}"
    click.echo(f"Wrote {folder}: {', '.join(file.name for file in files)}.")
    click.echo(f"Try it:     batchwright design RECIPE --plugin {shlex.quote(str(module))}")
    click.echo(f"Test it:    python -m pytest {shlex.quote(local)}")
    click.echo(f"Install it: python -m pip install -e {shlex.quote(local)}")
