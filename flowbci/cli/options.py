"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

GraphArgument = Annotated[
    str,
    typer.Argument(
        metavar="GRAPH", help="A graph file, or a shipped name such as ssvep/envelope_control."
    ),
]
RigOption = Annotated[
    str | None, typer.Option("--rig", metavar="NAME", help="One of the graph's rigs.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Set a param, or BLOCK.PARAMETER. May be repeated."
    ),
]
PluginOption = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="A Python file with blocks of your own."),
]
ReportOption = Annotated[bool, typer.Option("--report/--no-report", help="Write report.html.")]
FlickerOption = Annotated[
    bool, typer.Option("--accept-flicker", help="Accept the photosensitivity warning unasked.")
]
WaitOption = Annotated[
    bool, typer.Option("--wait", help="Show the electrodes, and wait for the operator's go.")
]
ScopeOption = Annotated[
    bool,
    typer.Option("--scope", help="Open the operator's window, with scopes."),
]
TextOption = Annotated[
    bool, typer.Option("--text", help="Show the electrodes in the terminal, not in a window.")
]


def settings_from(texts: list[str] | None) -> dict[str, Any]:
    from flowbci.graph.yaml_io import parse_setting

    return dict(map(parse_setting, texts or []))
