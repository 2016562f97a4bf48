"""Loading BrainFlow, and what it knows of a board without opening it."""

import re
import warnings
from fractions import Fraction
from typing import Any

from flowbci.engine import InputError
from flowbci.errors import Unavailable, unknown
from flowbci_blocks.live.stream import Stream

RELAYS = ("playback_file", "streaming")  # they pass on the data of a `master_board`
_ELECTRODES = ("eeg", "exg", "ecg", "emg", "eog")
_SENSORS = (
    "accel",
    "gyro",
    "magnetometer",
    "rotation",
    "analog",
    "ppg",
    "optical",
    "eda",
    "temperature",
    "resistance",
    "other",
)


def brainflow() -> Any:
    try:
        with warnings.catch_warnings():  # on Python 3.11 it uses the deprecated pkg_resources
            warnings.simplefilter("ignore")
            from brainflow import board_shim

            board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        needed = "brainflow" + ' "setuptools<81"' * ("pkg_resources" in str(error))
        raise Unavailable(
            f"BrainFlow could not be loaded ({error}). Install it: pip install {needed}"
        ) from None
    return board_shim


def plain_name(name: str) -> str:
    """`cyton_daisy` for `CYTON_DAISY_BOARD` or `Cyton Daisy`."""
    return re.sub(r"[\s-]+", "_", name.strip().casefold()).replace("_board", "")


def board_ids() -> dict[str, int]:
    return {
        plain_name(one.name): one.value for one in brainflow().BoardIds if one.name != "NO_BOARD"
    }


def board_named(given: str, parameter: str) -> str:
    """The plain name of a board that is given by any spelling, or by its number."""
    ids = board_ids()
    name = {str(number): name for name, number in ids.items()}.get(given, plain_name(given))
    if name not in ids:
        problem = unknown("board", name, ids)
        raise InputError(f"{problem} `flowbci streams --boards` lists them all.", parameter)
    return name


class Layout:
    """The meaning of the rows that a board gives."""

    def __init__(self, board: str) -> None:
        about = brainflow().BoardShim.get_board_descr(board_ids()[board])
        self.size, self.stamps = about["num_rows"], about["timestamp_channel"]
        self.counter: int | None = about.get("package_num_channel")
        names = about["eeg_names"].split(",") if about.get("eeg_names") else []
        named = dict(zip(about.get("eeg_channels", ()), names, strict=False))
        rows: dict[int, tuple[str, str]] = {}  # label and kind; a row may be listed under several
        for kind in _ELECTRODES + _SENSORS:
            own = [row for row in about.get(f"{kind}_channels", ()) if row not in rows]
            stem = "ch" if kind in ("eeg", "exg") else kind.upper() if kind in _ELECTRODES else kind
            for number, row in enumerate(own, 1):
                rows[row] = named.get(row, f"{stem}{number}"), kind
        labels, kinds = zip(*rows.values(), strict=True)
        units = tuple("uV" * (kind in _ELECTRODES) for kind in kinds)
        self.rows = [*rows, about["marker_channel"]]
        self.stream = Stream(
            board,
            "",
            Fraction(about["sampling_rate"]),
            False,
            labels,
            units,
            kinds=kinds,
            spare=units.count("") * any(units),
            marked=True,
        )
