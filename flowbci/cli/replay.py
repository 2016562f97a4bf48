from pathlib import Path
from typing import Annotated

import typer

from flowbci.cli.options import PluginOption, SetOption, settings_from
from flowbci.cli.output import print_pairs, print_wrapped
from flowbci.units import show_time


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    settings: SetOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the replay as a run folder.")
    ] = None,
    plugins: PluginOption = None,
) -> None:
    """Compute a run again from its recorded inputs, and compare; exit status 1 if it differs
    by more than rounding."""
    from flowbci.api.comparison import Verdict
    from flowbci.api.replay import replay

    done = replay(run, settings_from(settings), plugins or (), out, keep=False)
    print_pairs((name, str(comparison)) for name, comparison in done.streams.items())
    length = show_time(round(done.result.summary["timing"]["simulated_s"], 3))
    if not done.streams:
        print(f"Replayed {length}, but the run recorded nothing but its inputs to compare with.")
    elif done.identical:
        print(f"The replay of {length} is identical to the run.")
    elif done.verdict == Verdict.ROUNDING:
        size = max(stream.relative for stream in done.streams.values())
        print(
            f"The replay of {length} is equal to the run to rounding: "
            f"within {size:.2g} of each stream's scale."
        )
    else:
        print(f"The replay of {length} differs from the run.")
    changed, unknown = done.changes.changed, done.changes.unknown
    if changed:
        print("Changed since the run:")
        print_pairs((name, f"was {then}, is {now}") for name, (then, now) in changed.items())
    elif not done.identical:
        print("No version or fact of the computer is known to have changed since the run.")
    if unknown and not done.identical:
        print_wrapped(f"Not known for both the run and the replay: {', '.join(unknown)}.")
    if done.verdict == Verdict.DIFFERENT:
        raise typer.Exit(1)
