from typing import Annotated

import typer

from flowbci.cli.output import print_pairs
from flowbci.errors import Unavailable, listed
from flowbci.files import to_json
from flowbci.units import show_rate


def _briefly(labels: tuple[str, ...]) -> str:
    numbered = len(labels) > 2 and labels[-1] == f"ch{len(labels)}"
    return f"{labels[0]} to {labels[-1]}" if numbered else listed(labels)


def _list_boards(as_json: bool) -> None:
    from flowbci_blocks.amplifiers.boards import RELAYS, Layout, board_ids

    found = {name: Layout(name).stream for name in sorted(board_ids()) if name not in RELAYS}
    if as_json:
        rows = [
            {"name": name, "rate": float(s.rate), "channels": s.labels, "units": s.units}
            for name, s in found.items()
        ]
        print(to_json({"boards": rows}), end="")
        return
    facts = [
        (name, f"{show_rate(s.rate)}; {_briefly(s.labels[: len(s.labels) - s.spare])}")
        for name, s in found.items()
    ]
    print_pairs(facts + [(name, "as its `master_board`") for name in RELAYS])


def command(
    wait: Annotated[
        float, typer.Option(min=0.1, max=60, metavar="SECONDS", help="How long to look.")
    ] = 1.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
    boards: Annotated[
        bool, typer.Option("--boards", help="List instead the boards that BrainFlow can read.")
    ] = False,
) -> None:
    """List the LSL streams that can be received here."""
    if boards:
        _list_boards(as_json)
        return
    from flowbci_blocks.lsl.library import Description, describe, lsl

    found = []
    for info in sorted(lsl().resolve_streams(wait), key=lambda info: info.name()):
        try:
            found.append(describe(info))
        except Unavailable as error:
            typer.echo(f"warning: {error}", err=True)
            found.append(Description.of(info))
    if as_json:
        rows = [
            {
                "name": s.name,
                "type": s.kind,
                "rate": float(s.rate),
                "channels": s.labels,
                "units": s.units,
                "source_id": s.source_id,
                "host": s.host,
            }
            for s in found
        ]
        print(to_json({"streams": rows}), end="")
        return
    for stream in found:
        rate = show_rate(stream.rate) if stream.rate else "irregular"
        unit = "text" if stream.text else listed(dict.fromkeys(filter(None, stream.units)))
        print(f"{stream.name!r}: type {stream.kind!r}, {rate}, on {stream.host!r}")
        facts = {
            "channels": listed(stream.labels),
            "units": unit,
            "source_id": stream.source_id or "none",
        }
        print_pairs(facts.items())
    if not found:
        print("No LSL stream is being sent. `flowbci doctor` checks that LSL works here.")
