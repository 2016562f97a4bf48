"""A script that copies its input to its output, and keeps reading while the output is held up.

It is a process, not a thread, so that it also serves a library that prints while it holds the
interpreter, and delivers the last words of one that crashes.
"""

import os
import signal
import sys
import threading
from collections import deque
from contextlib import suppress

END = b"\0end of the run\0"  # answered with a byte on stderr, once all before it is written

_MOST_BYTES = 4_000_000
_READ_BYTES = 2**20  # more than a pipe holds, so that no read splits END
_LOST = b"\nnote: the terminal was held up for long, so some output is left out here\n"


def _allow_escape_codes() -> None:
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        console, mode = ctypes.c_void_p(msvcrt.get_osfhandle(1)), ctypes.c_ulong()
        if ctypes.windll.kernel32.GetConsoleMode(console, ctypes.byref(mode)):
            ctypes.windll.kernel32.SetConsoleMode(console, mode.value | 0x4)


def main() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):  # it ends when its input does
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    if sys.platform != "win32" and os.fork():  # it may outlive the run, so it is not its child
        os._exit(0)
    _allow_escape_codes()
    waiting, arrived = deque[bytes](), threading.Semaphore(0)
    written = 0

    def write() -> None:
        nonlocal written
        while arrived.acquire() and (text := waiting.popleft()):
            with suppress(OSError):  # a terminal that is gone must not end the run
                sys.stdout.buffer.write(text.replace(END, b""))
                sys.stdout.buffer.flush()
            written += len(text)
            if END in text:
                with suppress(OSError):
                    os.write(2, b".")
        os._exit(0)

    threading.Thread(target=write).start()
    queued, losing = 0, False
    while text := os.read(0, _READ_BYTES):
        lost_before, losing = losing, queued - written > _MOST_BYTES
        if losing:
            text = _LOST * (not lost_before) + END * (END in text)
        if text:
            queued += len(text)
            waiting.append(text)
            arrived.release()
    waiting.append(b"")
    arrived.release()


if __name__ == "__main__":
    main()
