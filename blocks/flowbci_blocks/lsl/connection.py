"""An inlet that never blocks longer than asked, and finds its stream again when that is lost.

liblsl's own clock correction can block a pull for seconds, and its dejittering hides gaps. So
both are off, and a thread of ours fetches the correction.
"""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from flowbci.engine import InputError, host_clock
from flowbci.errors import Unavailable
from flowbci_blocks.live.stream import Chunk, Warn
from flowbci_blocks.lsl.library import (
    ANSWER_S,
    LOOK_S,
    Description,
    Query,
    clock_offset,
    inlet_for,
    lsl,
)

_WATCH_EVERY_S = 0.5
_SEARCH_AFTER_S = 1.0
_RENEW_AFTER_S = 15.0  # a connection that the sender dropped while the network was down stays mute
_MOST_VALUES_PER_PULL = 1 << 16


class Connection:
    """`accept` raises InputError for a stream that cannot take the place of the first."""

    finished = False

    def __init__(self, query: Query, accept: Callable[[Description], None], warn: Warn) -> None:
        self.query, self._accept, self._warn = query, accept, warn
        self.inlet: Any = None
        self.description: Description | None = None
        self.heard = host_clock()  # when data last came
        self._uid, self._refused, self._shift, self._joined = "", set[str](), 0.0, 0.0
        self._newest, self._applied = math.nan, 0.0
        self._closing, self._swapping = threading.Event(), threading.Lock()
        self._ready: tuple[Any, Description, str, float] | None = None

    def prepare(self, info: Any) -> None:
        """The slow part of connecting. No sample flows yet."""
        inlet = inlet_for(info)
        try:
            # Without this first call, a pull hangs if the source dies before it.
            description = Description.of(inlet.info(ANSWER_S))
            self._accept(description)
            self._ready = inlet, description, info.uid(), inlet.time_correction(ANSWER_S)
        except RuntimeError:
            raise Unavailable(
                f"the {self.query} stopped answering; is its program still running?"
            ) from None

    def _subscribe(self) -> None:
        if self._ready:
            (inlet, description, self._uid, correction), self._ready = self._ready, None
            inlet.open_stream(ANSWER_S)
            self._most = (
                max(16, _MOST_VALUES_PER_PULL // len(description.labels))
                if description.rate
                else 64
            )
            with self._swapping:
                self._shift, self._joined = correction - clock_offset(), host_clock()
                self.description, self.inlet = description, inlet

    def begin(self) -> None:
        try:
            self._subscribe()
        except RuntimeError:
            raise InputError(f"the {self.query} went away as the run began") from None
        self.heard = host_clock()
        threading.Thread(target=self._watch, name="lsl watch", daemon=True).start()

    def pull(self, timeout: float) -> list[Chunk]:
        """Chunks with their stamps on the host's clock: all that is there, or the first to come."""
        with self._swapping:
            inlet, description, chunks = self.inlet, self.description, []
        if inlet is None or description is None:
            time.sleep(timeout)
            return []
        try:
            while timeout or inlet.samples_available():
                values, stamps = inlet.pull_chunk(timeout, self._most, min_samples=1, as_numpy=True)
                if len(stamps):
                    # A new correction must not make stamps that stand still seem to advance.
                    if (newest := stamps.item(-1)) != self._newest:
                        self._newest, self._applied = newest, self._shift
                    chunks.append(Chunk(description, values, stamps + self._applied))
                    self.heard = host_clock()
                if len(stamps) < self._most:
                    break
                timeout = 0.0
        except lsl().util.LostError:
            self._drop(inlet)
        return chunks

    def _drop(self, inlet: Any) -> None:
        with self._swapping:
            self.inlet = None if self.inlet is inlet else self.inlet

    def close(self) -> None:
        self._closing.set()
        if inlet := self.inlet:
            self.inlet = None
            inlet.close_stream()

    def _watch(self) -> None:
        while not self._closing.is_set():
            # pylsl raises RuntimeError for every time-out and loss; the next round tries again.
            with suppress(RuntimeError):
                if self._silent_for(_SEARCH_AFTER_S):
                    self._search()
                if inlet := self.inlet:
                    try:
                        self._shift = inlet.time_correction(LOOK_S) - clock_offset()
                    except lsl().util.LostError:
                        self._drop(inlet)
            self._closing.wait(_WATCH_EVERY_S if self.inlet else 0.05)

    def _silent_for(self, seconds: float) -> bool:
        if (inlet := self.inlet) is None:
            return True
        quiet = host_clock() - max(self.heard, self._joined) > seconds
        return quiet and not inlet.samples_available()

    def _search(self) -> None:
        """A restarted program may have another source_id. But a stream from another computer may
        be another person, and is never taken."""
        known, present = self.description, lsl().resolve_streams(LOOK_S)
        found = [i for i in present if self.query.fits(i) and i.uid() not in self._refused]
        if known:
            named = [info for info in found if info.name() == known.name]
            found = [info for info in named if info.hostname() == known.host]
            for info in [] if found else named:
                self._refuse(info, f"it is now sent from {info.hostname()}, not {known.host}")
        if len(found) != 1 or self._closing.is_set():
            return
        same = found[0].uid() == self._uid
        if same and self.inlet and not (known and known.rate):
            return  # an irregular stream may be silent for as long as it likes
        if not self._silent_for(patience := _RENEW_AFTER_S if same else _SEARCH_AFTER_S):
            return
        try:
            self.prepare(found[0])
        except Unavailable:
            return
        except InputError as error:
            self._refuse(found[0], str(error))
        if self._silent_for(patience) and not self._closing.is_set():
            self._subscribe()
        self._ready = None

    def _refuse(self, info: Any, reason: str) -> None:
        self._refused.add(info.uid())
        self._warn("lsl/refused", f"{info.name()!r} is not used: {reason}")
