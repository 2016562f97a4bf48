import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from flowbci.cli.attendance import attend
from flowbci.cli.options import (
    FlickerOption,
    PluginOption,
    ReportOption,
    ScopeOption,
    TextOption,
    WaitOption,
)


def command(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="The folder of the run that was broken off.")
    ],
    at: Annotated[
        str | None,
        typer.Option(
            metavar="PHASE",
            help="A top-level phase, such as set[3]. By default the last one begun.",
        ),
    ] = None,
    report: ReportOption = True,
    plugins: PluginOption = None,
    accept_flicker: FlickerOption = False,
    scope: ScopeOption = False,
    wait: WaitOption = False,
    text: TextOption = False,
) -> None:
    """Go on with a protocol that was broken off, keeping its calibration."""
    from flowbci.api.resume import prepare_resumption

    prepare = partial(prepare_resumption, run, at, plugins or (), partial(print, file=sys.stderr))
    attend(prepare, report, accept_flicker, wait, text, scope)
