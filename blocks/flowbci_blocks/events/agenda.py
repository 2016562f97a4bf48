"""Acting on events and timers in order of time, wherever the steps happen to end."""

import heapq
import itertools
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

from flowbci.engine import Event

_TIMER = 1000  # at one moment, timers come after all inputs


class Agenda:
    def __init__(self) -> None:
        self._waiting: list[tuple[Fraction, int, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = itertools.count()
        self._made: list[Event] = []
        self.now = Fraction(0)

    def hear(
        self,
        events: Iterable[Event] | None,
        action: Callable[[Event], None],
        rank: int = 0,
        delay: Fraction = Fraction(0),
    ) -> None:
        """Call `action` with each event when it is due. Give each input a `rank` of its own."""
        for event in events or ():
            entry = event.due + delay, rank, next(self._order), action, (event,)
            heapq.heappush(self._waiting, entry)

    def at(self, time: Fraction, action: Callable[..., None], *arguments: Any) -> None:
        entry = max(time, self.now), _TIMER, next(self._order), action, arguments
        heapq.heappush(self._waiting, entry)

    def cancel_timers(self) -> None:
        self._waiting = sorted(entry for entry in self._waiting if entry[1] != _TIMER)

    def emit(self, label: str, value: Any = None) -> None:
        self._made.append(Event(self.now, label, value))

    def run(self, end: Fraction) -> list[Event]:
        """Do all that is due before `end`, and return what that emitted."""
        while self._waiting and self._waiting[0][0] < end:
            self.now, _, _, action, arguments = heapq.heappop(self._waiting)
            action(*arguments)
        made, self._made = self._made, []
        return made
