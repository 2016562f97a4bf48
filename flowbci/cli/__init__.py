"""The `flowbci` command. Each command is one thin module, which imports its work on use."""

import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from flowbci import __version__
from flowbci.errors import InputError, RunError

COMMANDS = (
    "run",
    "edit",
    "check",
    "blocks",
    "graphs",
    "new",
    "schema",
    "report",
    "resume",
    "replay",
    "streams",
    "signal",
    "doctor",
    "identify",
    "sweep",
    "tune",
    "info",
    "export",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"flowbci {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Closed-loop EEG experiments as graphs of blocks. Try: flowbci run ssvep/envelope_control"""


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in COMMANDS:
        app.command(name)(import_module(f"flowbci.cli.{name}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe cannot encode every label
            stream.reconfigure(errors="backslashreplace")
    try:
        build_app()(arguments, prog_name="flowbci")
    except (InputError, RunError) as error:
        for line in str(error).splitlines():
            print(line if line.startswith(" ") else f"error: {line}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
