"""`flowbci export`: a recording in another format."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from flowbci.cli.read_flags import with_read_flags
from flowbci.recording.read_options import ReadOptions


@with_read_flags
def command(
    file: Annotated[Path, typer.Argument(help="A recording, or the folder of a run.")],
    out: Annotated[Path, typer.Argument(help="The file to write: .csv, .edf or .fif.")],
    force: Annotated[bool, typer.Option("--force", help="Replace OUT if it exists.")] = False,
    *,
    options: ReadOptions,
) -> None:
    """Write a recording's main signal and its markers as CSV, EDF or FIF.

    EDF and FIF also get a BAD_ annotation for each stretch of invalid data.
    """
    from flowbci.recording.export import check_target, export
    from flowbci.recording.readers import open_recording
    from flowbci.recording.readers.timing import counted

    check_target(out, force)  # before the wait for a long recording
    recording = open_recording(file, options)
    for note in (*recording.notes, *export(recording, out, force)):
        print(f"note: {note}", file=sys.stderr)
    signal = recording.signal()
    channels, samples = counted(len(signal.channels), "channel"), counted(signal.samples, "sample")
    print(f"wrote {out}: {channels}, {samples}")
