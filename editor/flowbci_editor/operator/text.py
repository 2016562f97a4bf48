"""The check of the electrodes in a terminal."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from flowbci_editor.operator.desk import Desk
from flowbci_editor.operator.readings import BAND, read_electrodes, tally
from flowbci_editor.scopes.history import Histories

_STYLES = {"good": "green", "warning": "yellow", "error": "bold red", "muted": "dim"}


def _printable(text: str) -> str:
    """A sender's label must not steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


class TextDesk(Desk):
    def __init__(self) -> None:
        self.histories = Histories()
        super().__init__(lambda message, droppable: self.histories.take(message))

    def page(self, hint: str = "") -> Group:
        """A live one has a `hint`. The tally is on top, as a terminal may be too short for all."""
        readings, remarks = read_electrodes(self.histories)
        table = Table("channel", "state", box=None, padding=(0, 2, 0, 0))
        for heading in (f"amplitude ({BAND[0]}-{BAND[1]} Hz)", "mains hum"):
            table.add_column(heading, justify="right")
        for reading in readings:
            cells = [Text(_printable(cell).replace("–", "-")) for cell in reading.cells()]
            cells[1].stylize(_STYLES[reading.level])
            table.add_row(*cells)
        line, level = tally(readings)
        with self.histories.lock:
            warnings = [
                f"{kind} at {time:.1f} s: {text}" for time, kind, text in self.histories.log
            ]
        top = [Text(hint)] * bool(hint) + [Text(_printable(line), _STYLES[level])] * bool(readings)
        below = [Text(_printable(text)) for text in (*remarks, *warnings[-5:] * bool(hint))]
        return Group(*top, *[table] * bool(readings), *below)

    def print(self) -> None:
        Console(highlight=False).print(self.page())

    @contextmanager
    def showing(self, hint: str) -> Iterator[None]:
        """A terminal has the page kept fresh. A pipe gets it whenever a channel changes state."""
        console, done = Console(stderr=True, highlight=False), threading.Event()

        def follow(live: Live | None) -> None:
            shown = None
            while not (done.wait(0.5) or self.decided.is_set()):
                states = [reading.state for reading in read_electrodes(self.histories)[0]]
                if live:
                    live.update(self.page(hint), refresh=True)
                elif states != shown and self.histories.stage and "measuring" not in states:
                    console.print(self.page(hint))
                    shown = states

        live = (
            Live(console=console, auto_refresh=False, transient=True)
            if console.is_terminal
            else None
        )
        thread = threading.Thread(target=follow, args=[live], daemon=True)
        try:
            if live:
                live.start()
            thread.start()
            yield
        finally:
            done.set()
            thread.join()
            if live:
                live.stop()

    def go_on_enter(self) -> None:
        """The end of the input cancels, so that a script never waits for good."""

        def listen() -> None:
            typed = b""
            with suppress(OSError, ValueError, AttributeError):
                # Not through sys.stdin, whose lock a waiting thread would hold at exit.
                while (typed := os.read(sys.stdin.fileno(), 1)) not in (b"", b"\n"):
                    pass
            self.take({"go" if typed == b"\n" else "stop": True})

        threading.Thread(target=listen, daemon=True).start()
