"""Child processes for what must stay out of the engine's: windows, sound, a run under the editor.

A message is a JSON object and, optionally, raw bytes. It travels over the child's standard input
or output, so no port is opened, and the pipe closing tells a child that its parent is gone even
if that was killed.
"""

import io
import json
import os
import signal
import struct
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any

from flowbci.errors import InputError

Message = dict[str, Any]  # raw bytes, if any, are under the key "data"

_HEAD = struct.Struct("<II")
_MOST_QUEUED = 2000
_GRACE_S = 3.0
_STD_INPUT_HANDLE = -10


def _encoded(message: Message) -> bytes:
    data = message.get("data", b"")
    text = json.dumps({key: value for key, value in message.items() if key != "data"}).encode()
    return _HEAD.pack(len(text), len(data)) + text + bytes(data)


def _messages(pipe: IO[bytes]) -> Iterator[Message]:
    with suppress(OSError, ValueError):
        while len(head := pipe.read(_HEAD.size)) == _HEAD.size:
            text_size, data_size = _HEAD.unpack(head)
            message, data = json.loads(pipe.read(text_size)), pipe.read(data_size)
            if len(data) == data_size:
                yield (message | {"data": data}) if data else message


class Sender:
    """Writes from a thread, so that `send` never waits for the other process."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe, self._closing = pipe, False
        self._queue: deque[bytes] = deque()
        self._work = threading.Event()
        self.dropped = 0
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def send(self, message: Message, droppable: bool = False) -> None:
        """A droppable message is lost, and counted, if the other side is far behind."""
        if droppable and len(self._queue) > _MOST_QUEUED:
            self.dropped += 1
        elif self._thread.is_alive():
            self._queue.append(_encoded(message))  # here, so that the sender hears of a bad one
            self._work.set()

    def close(self, timeout: float = _GRACE_S) -> None:
        """Send what is queued, then close the pipe."""
        self._closing = True
        self._work.set()
        self._thread.join(timeout)

    def _serve(self) -> None:
        with suppress(OSError, ValueError), self._pipe:
            while self._queue or not self._closing:
                self._work.wait()
                self._work.clear()
                while self._queue:
                    self._pipe.write(self._queue.popleft())
                self._pipe.flush()


class Child:
    """Runs `python -m module`, whose `main` makes a `Parent`.

    `on_message` and `on_exit` are called from a reader thread. `on_exit` gets the cause, and is
    called only if the child ends after it was ready and before `close`.
    """

    def __init__(
        self,
        module: str,
        settings: Message,
        on_message: Callable[[Message], None],
        on_exit: Callable[[str], None],
    ) -> None:
        self._on_message, self._on_exit = on_message, on_exit
        self._greeting: Message | None = None
        self._error, self._closing = "", False
        self._answered = threading.Event()
        self._last_words: deque[str] = deque(maxlen=8)
        pipe = subprocess.PIPE
        # -P keeps the working folder's files from shadowing modules. A session of its own keeps
        # the terminal's signals away: Ctrl-Z would freeze a window with its pattern showing.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # that, on Windows
        )
        assert self.process.stdin
        self._sender = Sender(self.process.stdin)
        self.send = self._sender.send
        self.send(settings)
        self._threads = [
            threading.Thread(target=job, daemon=True) for job in (self._listen, self._read)
        ]
        for thread in self._threads:
            thread.start()

    def wait_ready(self, timeout: float = 60) -> Message:
        """What the child passed to `Parent.ready`. Raises `InputError` if it could not start."""
        if not self._answered.wait(timeout):
            self._error = f"its process did not start within {timeout:g} s"
        if self._greeting is None:
            cause = self._cause()
            self.close()
            raise InputError(cause)
        return self._greeting

    def close(self, timeout: float = _GRACE_S) -> None:
        """Ask the child to end, take its last messages, and kill it if it will not."""
        self._closing = True
        self._sender.close(timeout / 3)
        try:
            self.process.wait(timeout)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        for thread in self._threads:
            if thread is not threading.current_thread():
                thread.join(timeout)

    def kill(self, cause: str) -> None:
        """End the child now. `on_exit` gets the cause."""
        self._error = self._error or cause
        self.process.kill()

    def _cause(self) -> str:
        words = " ".join(list(self._last_words)[-3:])
        return (
            self._error or f"its process ended with status {self.process.poll()}. {words}".strip()
        )

    def _listen(self) -> None:
        assert self.process.stderr
        with self.process.stderr as lines:
            self._last_words.extend(line.decode(errors="replace").strip() for line in lines)

    def _read(self) -> None:
        assert self.process.stdout
        with self.process.stdout as pipe:
            for message in _messages(pipe):
                if "_ready" in message:
                    self._greeting = message["_ready"]
                    self._answered.set()
                elif "_error" in message:
                    self._error = message["_error"]
                else:
                    try:
                        self._on_message(message)
                    except Exception as error:  # unread, the child would run on unwatched
                        self.kill(f"a message from its process was mishandled: {error!r}")
        self.process.wait()
        self._threads[0].join(1)
        self._answered.set()
        if self._greeting is not None and not self._closing:
            self._on_exit(self._cause())


def _take_stdin() -> IO[bytes]:
    """The pipe, with the null device left in its place.

    On Windows, a library that looks at stdin as it loads (OpenBLAS, so numpy and scipy) hangs for
    as long as another thread waits to read it. Nor can a plug-in's `input` eat a message.
    """
    pipe, nothing = os.fdopen(os.dup(0), "rb"), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(0))
        ctypes.windll.kernel32.SetStdHandle(_STD_INPUT_HANDLE, handle)
    return pipe


class Parent:
    """A child's end of the connection. Make it first thing, before any library can print.

    `on_message` and `on_close` are called from a reader thread, once `listen` has been called.
    When the parent closes the pipe or dies, the child has `grace` seconds to end by itself.
    """

    def __init__(self) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
        if sys.platform == "win32":
            import msvcrt

            signal.signal(signal.SIGBREAK, signal.SIG_IGN)
            for descriptor in (0, 1):
                msvcrt.setmode(descriptor, os.O_BINARY)
        self._sender = Sender(os.fdopen(os.dup(1), "wb"))
        self.send = self._sender.send
        self._incoming = _messages(_take_stdin())
        os.dup2(2, 1)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # a Windows pipe cannot encode every label
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")
        settings = next(self._incoming, None)
        if settings is None:
            os._exit(0)
        self.settings: Message = settings

    def listen(
        self, on_message: Callable[[Message], None], on_close: Callable[[], None], grace: float = 2
    ) -> None:
        def read() -> None:
            try:
                for message in self._incoming:
                    on_message(message)
            except Exception as error:
                self.exit(f"{type(error).__name__}: {error}")
            deadline = threading.Timer(grace, os._exit, [1])
            deadline.daemon = True
            deadline.start()
            on_close()

        threading.Thread(target=read, daemon=True).start()

    def ready(self, greeting: Message | None = None) -> None:
        self.send({"_ready": greeting or {}})

    def exit(self, error: str = "") -> None:
        """Deliver what is queued and end the process at once, with a message for the user."""
        if error:
            self.send({"_error": error})
        self._sender.close(1)
        os._exit(1 if error else 0)
