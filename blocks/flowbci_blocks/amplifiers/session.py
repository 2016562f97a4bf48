"""An open BrainFlow board."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any

from flowbci.engine import Array, host_clock
from flowbci.errors import Unavailable
from flowbci_blocks.amplifiers.boards import Layout, board_ids, brainflow
from flowbci_blocks.amplifiers.counter import PacketCounter
from flowbci_blocks.live.stream import Chunk, Stream

_POLL_S = 0.001  # BrainFlow has no call that waits for data
_BUFFER_S = 120
_ADVICE = {
    "INVALID_ARGUMENTS_ERROR": "It needs `serial_port`, `mac_address` or `ip_address`, or one of "
    "them is wrong; BrainFlow's page of supported boards says which",
    "UNABLE_TO_OPEN_PORT_ERROR": "Check the port's name, that you may use it, and that no other "
    "program has it open",
    "ANOTHER_BOARD_IS_CREATED_ERROR": "Another block already reads it",
}


class Session:
    def __init__(
        self, board: str, settings: Mapping[str, Any], layout: Layout, stream: Stream
    ) -> None:
        """`settings` are BrainFlow's input parameters."""
        self._name, self._layout, self._stream = board, layout, stream
        self._counter = PacketCounter(float(1 / stream.rate))
        self.heard = host_clock()
        self.unplayed: Array | None = None  # if it plays a file, each coming sample's marker
        parameters = brainflow().BrainFlowInputParams()
        vars(parameters).update(settings)
        self._board = brainflow().BoardShim(board_ids()[board], parameters)
        self._opened = False

    @property
    def finished(self) -> bool:
        return self.unplayed is not None and not len(self.unplayed)

    @contextmanager
    def _trying(self, what: str) -> Iterator[None]:
        try:
            yield
        except brainflow().BrainFlowError as error:
            code = brainflow().BrainFlowExitCodes(error.exit_code).name
            advice = _ADVICE.get(code, "Check that it is on, in range, and not in use")
            raise Unavailable(f"the board '{self._name}' {what} ({code}). {advice}") from None

    def open(self, commands: Sequence[str]) -> None:
        with self._trying("could not be opened"):
            self._board.prepare_session()
        self._opened = True
        for command in commands:
            with self._trying(f"refused the command {command!r}"):
                self._board.config_board(command)

    def begin(self) -> None:
        with self._trying("did not start"):
            self._board.start_stream(int(_BUFFER_S * self._stream.rate))
        self.heard = host_clock()

    def pull(self, timeout: float) -> list[Chunk]:
        deadline, layout = host_clock() + timeout, self._layout
        with self._trying("could not be read"):
            while not self._board.get_board_data_count():
                if host_clock() >= deadline:
                    return []
                time.sleep(_POLL_S)
            rows = self._board.get_board_data()
        # In this order, an interruption makes the stamps late, which does no harm.
        unix, self.heard = time.time(), host_clock()
        values, stamps = rows[layout.rows].T, rows[layout.stamps] + (self.heard - unix)
        if self.unplayed is not None:
            markers, self.unplayed = self.unplayed[: len(stamps)], self.unplayed[len(stamps) :]
            values[: len(markers), -1] = markers
        lost = {0: 0}
        if layout.counter is not None:
            counts = map(self._counter.lost_before, rows[layout.counter].tolist(), stamps.tolist())
            lost |= {index: count for index, count in enumerate(counts) if count}
        return [
            Chunk(self._stream, values[a:b], stamps[a:b], lost[a], self._counter.cycle)
            for a, b in pairwise([*lost, len(stamps)])
        ]

    def close(self) -> None:
        if self._opened:
            with suppress(brainflow().BrainFlowError):  # a board that is gone cannot be told
                self._board.release_session()
