import threading
import time
from concurrent.futures import Future

import psutil
import pytest
from helpers import graph


def windows_of(process):
    """The stimulus windows among a process's children."""
    alive = [child for child in process.children() if child.status() != psutil.STATUS_ZOMBIE]
    return [child for child in alive if "flowbci_blocks.display._window" in child.cmdline()]


class Live:
    """A run on a thread of this process. Its window is a real process."""

    def __init__(self, blocks, record, plugins, duration, stale, preview):
        self.run = graph(blocks, record, plugins).prepare(duration=duration)
        self.context, self.now, self.events = self.run.runner.context, 0, []
        self._record, self.context.preview = record or [], preview
        self.stepping, self._outcome = threading.Event(), Future()
        self.stepping.set()
        self.stale, self._wait = stale, self.run.runner.clock.wait
        self.run.runner.clock.wait = self._next_step
        self._thread = threading.Thread(target=self._execute)
        self._thread.start()

    def _next_step(self, *arguments):
        """The test, not the clock, says which steps are stale."""
        self.context.stale = False
        end = self._wait(*arguments)
        self.context.stale = self.stale
        return end

    def _execute(self):
        try:
            self._outcome.set_result(self.run.execute(observers=[self._see], accept_flicker=True))
        except Exception as error:
            self._outcome.set_exception(error)

    def _see(self, now, chunks):
        self.now = now
        for name in self._record:
            self.events += chunks[name] if isinstance(chunks.get(name), tuple) else []
        self.stepping.wait()

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert not self._outcome.done() or condition(), f"the run ended: {self.result()}"
            assert time.monotonic() < deadline
            time.sleep(0.005)

    def advance(self, seconds):
        end = self.now + seconds
        self.until(lambda: self.now >= end)

    def values(self, label):
        return [event.value for event in self.events if event.label == label]

    @property
    def windows(self):
        return windows_of(psutil.Process())

    def result(self):
        return self._outcome.result(60)

    def stop(self):
        self.end()
        return self.result()

    def end(self):
        self.stepping.set()
        self.run.stop()
        self._thread.join(60)


@pytest.fixture
def live(xvfb):
    """Start a run whose windows open on the virtual display. None may outlive it."""
    started = []

    def live(blocks, record=None, plugins=(), duration=120, stale=False, preview=None):
        started.append(Live(blocks, record, plugins, duration, stale, preview))
        return started[-1]

    with xvfb.for_children():
        yield live
        for one in started:
            one.end()
    assert not windows_of(psutil.Process())
