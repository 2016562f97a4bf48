"""The engine's side of the operator's panel: what is asked there, done to the run. No Qt."""

import threading
from collections.abc import Callable
from typing import Self

from flowbci.api import Run
from flowbci.errors import InputError
from flowbci.processes import Child, Message

ORDERS = {"go", "pause", "note", "stop"}


class Cancelled(InputError):
    def __init__(self) -> None:
        super().__init__("cancelled before the go, so nothing was run or recorded")


class Desk:
    """Serves first a check, if there is one, and then the run. Any thread may call it."""

    def __init__(self, send: Callable[[Message, bool], None]) -> None:
        self.send = send
        self.run: Run | None = None
        self.check: Run | None = None
        self.decided, self.stopped = threading.Event(), False
        self._lock = threading.Lock()

    def take(self, order: Message) -> None:
        with self._lock:
            if "note" in order:
                if self.run:
                    self.run.note(order["note"])
            elif "pause" in order:
                if self.run and self.run.runner.clock.realtime:
                    self.run.pause(order["pause"])
            else:
                self.stopped |= "stop" in order
                self.decided.set()
                if check := self.check:
                    check.stop()
                if self.run and self.stopped:
                    self.run.stop()

    def stop(self) -> None:
        self.take({"stop": True})

    def hold(self, check: Run) -> None:
        """Have the go, or a stop, end this check."""
        with self._lock:
            self.check = check
            if self.decided.is_set():
                check.stop()

    def serve(self, run: Run) -> None:
        """Raises `Cancelled` if the operator has stopped it already."""
        with self._lock:
            if self.stopped:
                raise Cancelled
            self.run = run


class WindowDesk(Desk):
    """With the panel in a window of its own process, open for the length of a `with` block."""

    def __init__(self, title: str) -> None:
        super().__init__(lambda message, droppable: self.child.send(message, droppable))
        self._title = title

    def __enter__(self) -> Self:
        self.child = Child("flowbci_editor.scopes", {"title": self._title}, self.take, self._lost)
        try:
            self.child.wait_ready()
        except InputError as error:
            raise InputError(f"cannot open the operator's window: {error}") from None
        return self

    def __exit__(self, *_: object) -> None:
        self.child.close(timeout=0.5)

    def _lost(self, cause: str) -> None:
        """A run goes on without its window, but never starts or resumes by itself."""
        if not self.decided.is_set() and self.run is None:
            self.stop()
        elif self.run and self.run.runner.pause.wanted:
            self.run.runner.context.warn(
                "run/unattended",
                "the operator's window closed in a pause, so the run stays paused. Ctrl-C ends it",
            )
