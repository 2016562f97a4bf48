"""A sender of real LSL streams, for tests. Sample k has the value k on every channel."""

import threading
import uuid

import numpy as np
import pylsl
from helpers import wait_for


def unique(prefix="stream"):
    return f"{prefix}-{uuid.uuid4().hex[:8]}"


def begin_once_watched(run, screen="screen"):
    """Put off time 0 until the virtual participant has found the stream of that block's frames.
    Till then it sees nothing, and so gives no response."""
    clock, start = run.runner.clock, run.runner.clock.start

    def start_later(context):
        wait_for(run.program.parts[screen].block._outlet._outlet.have_consumers)
        start(context)

    clock.start = start_later


class Amplifier:
    """Streams from the moment that it has a consumer. `shape(index)` may change a chunk's values,
    or return None to lose it."""

    def __init__(
        self,
        name=None,
        rate=250,
        true_rate=None,
        labels=("Cz", "Pz"),
        unit="microvolts",
        chunk=5,
        shape=None,
        offset=0,
        source_id=None,
    ):
        self.name, self.rate, self.chunk, self.offset = (
            name or unique(),
            true_rate or rate,
            chunk,
            offset,
        )
        self.shape = shape or (lambda index: np.repeat(index[:, None], len(labels), 1))
        info = pylsl.StreamInfo(
            self.name,
            "EEG",
            len(labels),
            rate,
            "double64",
            unique() if source_id is None else source_id,
        )
        info.set_channel_labels(list(labels))
        info.set_channel_units(unit)
        self.outlet, self.sent, self.start = pylsl.StreamOutlet(info), 0, None
        self.paused, self._closing = False, threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)

    def stamp(self, index):
        return self.start + index / self.rate

    def _send(self):
        while not self.outlet.have_consumers():
            if self._closing.wait(0.005):
                return
        self.start = self.start or pylsl.local_clock()
        while not self._closing.wait(
            max(0.001 * self.paused, self.stamp(self.sent + self.chunk - 1) - pylsl.local_clock())
        ):
            if not self.paused:
                index = np.arange(self.sent, self.sent + self.chunk)
                if (values := self.shape(index)) is not None:
                    self.outlet.push_chunk(values, list(self.stamp(index) + self.offset))
                self.sent += self.chunk

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        self.outlet = None


class Listener:
    """Collects a stream that may not exist yet."""

    def __init__(self, name):
        self.name, self.samples, self.stamps, self.info = name, [], [], None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)

    def _listen(self):
        while not (found := pylsl.resolve_byprop("name", self.name, timeout=0.2)):
            if self._closing.is_set():
                return
        inlet = pylsl.StreamInlet(found[0])
        info = inlet.info(30)
        inlet.open_stream(30)
        self.info = info
        while not self._closing.is_set():
            samples, stamps = inlet.pull_chunk(0.05)
            self.stamps += stamps
            self.samples += samples

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
