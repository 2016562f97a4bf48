"""Printing that never waits. A terminal takes no output after Ctrl-S, nor a Windows console after
a click in it, nor a pipe that nobody reads."""

import io
import logging
import os
import stat
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from flowbci.cli import _relay


@contextmanager
def never_waiting() -> Iterator[None]:
    """Meanwhile all output is queued: ours, a library's and that of any process that inherits it.

    Enter it before anything that keeps `sys.stderr`, such as a progress bar. Leaving it waits
    until the queue is written.
    """
    with _relayed("stdout", 1), _relayed("stderr", 2):
        yield


class _StandIn(io.TextIOWrapper):
    """A pipe that passes for the stream to which it leads."""

    def __init__(self, pipe: int, stream: TextIO) -> None:
        super().__init__(io.FileIO(pipe, "w"), stream.encoding, stream.errors, write_through=True)
        self._terminal = stream.isatty()

    def isatty(self) -> bool:
        return self._terminal


def _can_hold_up(stream: TextIO, descriptor: int) -> bool:
    try:
        return stream.fileno() == descriptor and not stat.S_ISREG(os.fstat(descriptor).st_mode)
    except (AttributeError, OSError, ValueError):  # there is none, or it is in memory
        return False


def _replace(name: str, old: TextIO, new: TextIO) -> None:
    """In the logs too: on Windows a console's stream cannot write once it leads to a pipe."""
    setattr(sys, name, new)
    for log in [logging.root, *logging.root.manager.loggerDict.values()]:
        for handler in getattr(log, "handlers", ()):
            if vars(handler).get("stream") is old:
                handler.setStream(new)


@contextmanager
def _relayed(name: str, descriptor: int) -> Iterator[None]:
    stream: TextIO = getattr(sys, name)
    if not _can_hold_up(stream, descriptor):
        yield
        return
    stream.flush()
    original, (reading, writing) = os.dup(descriptor), os.pipe()
    relay = subprocess.Popen(
        [sys.executable, "-I", "-S", _relay.__file__],
        stdin=reading,
        stdout=original,
        stderr=subprocess.PIPE,
        start_new_session=True,
    )
    assert relay.stderr
    threading.Thread(target=relay.wait, daemon=True).start()
    os.close(reading)
    stand_in = _StandIn(writing, stream)
    _replace(name, stream, stand_in)
    os.dup2(writing, descriptor)
    try:
        yield
    finally:
        os.dup2(original, descriptor)
        os.close(original)
        _replace(name, stand_in, stream)
        # Closing would not tell the relay: a process started meanwhile may still hold the pipe.
        with relay.stderr as answer, suppress(OSError):
            os.write(writing, _relay.END)
            answer.read(1)
        os.dup2(descriptor, writing)  # for whoever has kept the stand-in
