"""The command line. Each command is a module here, which is imported when it is called."""

from __future__ import annotations

import importlib
import os
import sys
from typing import Any

import click

from batchwright.cli.options import print_json
from batchwright.foundation.errors import OUR_FAULT, BatchwrightError, StoppedError, did_you_mean
from batchwright.search.clock import ctrl_c_pressed

COMMANDS = {
    "design": "Find the cheapest plant for a recipe.",
    "rate": "Show what a plant can make with nothing bought.",
    "explain": "Show what limits a design, and that it can run.",
    "schedule": "Show a week or a campaign, unit by unit.",
    "report": "Write reports from a saved design.",
    "moves": "List the moves open from a design, and take some.",
    "suggest": "Try changes that the recipe does not offer.",
    "compare": "Put scenarios or saved designs side by side.",
    "sweep": "Design anew for each of some values.",
    "risk": "Give the chance that a plant meets all demand.",
    "init": "Write a starter recipe, or a bundled example.",
    "check": "Check a recipe without designing.",
    "schema": "Print the recipe format as JSON Schema.",
    "prices": "List a price book, with its ranges and sources.",
    "plugins": "List the plugins, or start a new one.",
}
"""Listed here, so that `--help` need not import them."""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            ctx.fail(f'No command is called "{cmd_name}".{did_you_mean(cmd_name, COMMANDS)}')
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        ctrl_c_pressed.clear()
        try:
            try:
                return super().invoke(ctx)
            except KeyboardInterrupt:
                raise StoppedError("Stopped by Ctrl-C.") from None
        except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
            raise
        except Exception as error:
            if ctx.params["debug"] or ctx.meta.get("debug"):
                raise
            known = isinstance(error, BatchwrightError)
            message = str(error) if known else f"Internal error: {error!r}.\n{OUR_FAULT}"
            click.echo(message, err=True)
            if ctx.meta.get("json"):
                print_json({"format": 1, "status": "error", "errors": message.splitlines()})
            ctx.exit(error.exit_code if isinstance(error, BatchwrightError) else 1)
        finally:
            if ctrl_c_pressed.is_set():
                ctx.exit(StoppedError.exit_code)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="batchwright", message="batchwright %(version)s")
@click.option("--debug", is_flag=True, help="Show a traceback when something fails.")
def cli(debug: bool) -> None:
    """Design multiproduct batch plants from a YAML recipe.

    \b
    To begin:
      batchwright init plant.yaml
      batchwright design plant.yaml

    Exit codes: 0 done, 1 a fault of Batchwright or a plugin, 2 bad input, 3 no feasible design, 130 stopped
    by Ctrl-C.
    """


def main() -> None:
    """The `batchwright` command."""
    # The arrays are small, so threads cost more to start than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A name must not crash a legacy console.
    cli(prog_name="batchwright")
