from importlib import import_module

import typer

from flowbci.cli.output import print_pairs

_SUBJECTS = ("lsl", "amplifiers", "audio", "display")


def command() -> None:
    """Check LSL, BrainFlow, sound and the display, and say how to mend each."""
    broken = False
    for subject in _SUBJECTS:
        for finding in import_module(f"flowbci_blocks.{subject}.diagnose").diagnose():
            broken |= finding.status == "problem"
            rows = [(finding.status, f"{finding.subject}: {finding.detail}")]
            print_pairs(rows + [("", f"-> {finding.cure}")] * bool(finding.cure), 0, len("warning"))
    if broken:
        print("\nSimulation and recordings work all the same; only a live rig needs these.")
        raise typer.Exit(1)
