"""Marker streams, alone or beside a signal."""

import math
import threading
from fractions import Fraction
from typing import Any

import numpy as np

from flowbci.engine import Duration, Event, Events, Inbox, Label, host_clock, param
from flowbci.engine.clocks import Device
from flowbci.errors import Unavailable
from flowbci.recording.readers.cells import number_label
from flowbci_blocks.live.sender_clock import IrregularClock
from flowbci_blocks.live.stream import Stream, Warn
from flowbci_blocks.lsl.connection import Connection
from flowbci_blocks.lsl.library import Query, lsl

_LISTEN_S = 0.05


def _plain(number: float) -> float | None:
    return None if not math.isfinite(number) else int(number) if number == int(number) else number


def _labelled(sample: Any, stream: Stream) -> list[tuple[str, Any]]:
    """The first channel is the label, and any others are the value."""
    if stream.text:
        label, *rest = (cell.decode(errors="replace") for cell in sample)
    elif stream.kind == "annotations":
        # mne-lsl has a channel for each label, which holds the duration, or -1 for none.
        return [(stream.labels[index], None) for index in np.flatnonzero(sample)]
    elif stream.rate and len(sample) > 1:  # trigger lines, which idle at 0
        lines = zip(stream.labels, map(_plain, sample.tolist()), strict=True)
        return [(label, level) for label, level in lines if level]
    else:
        code, *rest = map(_plain, sample.tolist())
        if code is None or (stream.rate and not code):
            return []
        label = number_label(code) or "0"
    return [(label, rest[0] if len(rest) == 1 else rest or None)]


class MarkerInlet:
    """Listens in a thread: liblsl throws away what is unread when the sender ends, and a marker's
    time of arrival may be all there is to place it by."""

    def __init__(self, query: Query, inbox: Inbox, warn: Warn) -> None:
        self.connection, self.inbox = Connection(query, lambda description: None, warn), inbox
        self._clock, self._closing = IrregularClock(warn, "the markers' time stamps"), False
        self._thread = threading.Thread(target=self._listen, name="lsl markers", daemon=True)

    def begin(self) -> None:
        self.connection.begin()
        self._thread.start()

    def _listen(self) -> None:
        while not self._closing:
            for stream, values, stamps, *_ in self.connection.pull(_LISTEN_S):
                now = host_clock()
                for sample, stamp in zip(values, stamps.tolist(), strict=True):
                    time = now if self._clock.refutes(stamp, now, stream.ours) else stamp
                    for label, value in _labelled(sample, stream):
                        self.inbox.put(time, label, value)

    def close(self) -> None:
        self._closing = True
        if self._thread.is_alive():
            self._thread.join()
        self.connection.close()


class LslDevice(Device):
    """How a source names its stream and waits for it."""

    stream: Label | None = param(
        None, "The stream's name, as `flowbci streams` lists it.", key="name"
    )
    kind: Label | None = param(None, "The stream's type. With no name either: EEG, or Markers.")
    source_id: Label | None = param(None, "The stream's source_id, to tell apart two of one name.")
    wait: Duration = param(15, "How long to wait for the stream before the run.")
    optional: bool = param(False, "Start without the stream, and take it up whenever it appears.")

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self._found: dict[Query, Any] = {}

    def query(self, usual_kind: str) -> Query:
        kind = self.kind or (None if self.stream or self.source_id else usual_kind)
        return Query(self.stream, kind, self.source_id)

    def look_for(self, query: Query) -> Any:
        """None if the stream is optional. A check looks only briefly, and set-up only once."""
        if query not in self._found:
            lsl()
            wait = float(self.wait) if self.context.starting else 0
            try:
                self._found[query] = None if self.optional else query.find(wait, self.context.say)
            except Unavailable as error:
                self._found[query] = error
        if isinstance(found := self._found[query], Unavailable):
            raise found
        return found

    def warn(self, label: str, message: str) -> None:
        self.context.warn(label, f"{self.name}: {message}")

    def marker_inlet(self, query: Query, inbox: Inbox) -> MarkerInlet:
        inlet = MarkerInlet(query, inbox, self.warn)
        if info := self.look_for(query):
            inlet.connection.prepare(info)
        return inlet


class LslMarkers(LslDevice, name="lsl_markers"):
    """Events from an LSL marker stream, each placed by its corrected time stamp."""

    outputs = {"out": Events}
    _inlet: MarkerInlet | None = None

    def setup(self) -> Events:
        self.look_for(self.query("Markers"))
        return Events()

    def open(self) -> None:
        self._inlet = self.marker_inlet(self.query("Markers"), Inbox(self.context.timeline))

    def begin(self) -> None:
        assert self._inlet
        self._inlet.begin()

    def pull(self, end: Fraction) -> list[Event]:
        assert self._inlet
        return self._inlet.inbox.take(end)

    def close(self) -> None:
        if self._inlet:
            self._inlet.close()
