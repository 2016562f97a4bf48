"""The BrainFlow part of `flowbci doctor`. It opens no board."""

from flowbci.diagnosis import Finding
from flowbci.errors import Unavailable
from flowbci_blocks.amplifiers.boards import board_ids


def diagnose() -> list[Finding]:
    try:
        return [Finding("BrainFlow", "ok", f"it knows {len(board_ids())} boards")]
    except Unavailable as error:
        return [Finding("BrainFlow", "warning", "needed only for `--set board=NAME`", str(error))]
